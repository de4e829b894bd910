"""Drafts: files written beside their targets, which then take the targets' places all together or not at all."""

import os
import secrets
import shutil
import stat
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from runtime.errors import AfegError, AfegWarning
from runtime.notes import note

ACCESS_LIST = "system.posix_acl_access"


@note("group-lost-access", "warning")
def group_lost_access(path: str) -> str:
    """A file that was written again could not keep its group, whose members can no longer open it."""
    return f"{path} cannot keep its group, so the group has lost its access. Ask a member to restore it."


def require_unprotected(path: str | os.PathLike[str]) -> None:
    """A rename would replace a write-protected file, since it asks only the folder. Even root is refused."""
    if Path(path).is_file() and not (Path(path).stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise AfegError(f"Cannot write {path}: it is write-protected. Choose another name, or allow writing to it.")


class Draft:
    """The next version of one file. ``clean_up`` must follow, whatever happens."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise AfegError(f"Give the name of the file to write, as text or a Path, not a {type(path).__name__}.")
        self.name = path
        with self._explaining():
            self._target = Path(path).resolve()
            self._replaces = self._target.exists()
            if self._replaces and not self._target.is_file():
                raise AfegError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
            require_unprotected(path)
        stem = f".afeg-{secrets.token_hex(6)}"
        self._later, self._earlier = self._target.with_name(f"{stem}.part"), self._target.with_name(f"{stem}.old")
        self._leftovers = [self._later, self._earlier]

    @contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        with self._explaining(), self._creating(self._later) as stream:
            yield stream

    def keep_earlier(self) -> None:
        """Gives the earlier version a second name, from which ``roll_back`` can restore it."""
        if not self._replaces:
            return
        with self._explaining():
            if not _link_own_file(self._target, self._earlier):
                with self._target.open("rb") as source, self._creating(self._earlier) as copy:
                    shutil.copyfileobj(source, copy)
                times = self._target.stat()
                os.utime(self._earlier, ns=(times.st_atime_ns, times.st_mtime_ns))

    def take_place(self) -> None:
        with self._explaining():
            self._later.replace(self._target)

    @property
    def in_place(self) -> bool:
        return not self._later.exists()

    def roll_back(self) -> str | None:
        """Undoes ``take_place``. If it cannot, it returns what the user must do instead."""
        try:
            if self._replaces:
                self._earlier.replace(self._target)
            else:
                self._target.unlink()
        except OSError:
            self._leftovers.remove(self._earlier)
            remedy = f"its earlier version is {self._earlier}" if self._replaces else "delete it"
            return f"{self.name} was written and could not be taken back: {remedy}."
        return None

    def clean_up(self) -> None:
        for path in self._leftovers:
            with suppress(OSError):
                path.unlink()

    @contextmanager
    def _creating(self, path: Path) -> Iterator[BinaryIO]:
        """A new file that the target's readers alone can read, and that is on the disk when the block ends."""
        mode = 0o600 if self._replaces else 0o666
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            if self._replaces:
                _copy_access(self._target, path)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise AfegError(
                f"Cannot write {self.name}: {error.strerror or error}. Check that its folder exists, is writable and "
                "has room, and that no other program holds the file open. Any earlier version is unchanged."
            ) from None


def put_in_place(drafts: Sequence[Draft]) -> None:
    """Renames each written draft to its target. If the last is not reached, the others are taken back."""
    for draft in drafts[:-1]:
        draft.keep_earlier()
    try:
        for draft in drafts:
            draft.take_place()
    except BaseException as error:
        if drafts[-1].in_place:  # an interrupt that came too late to matter
            raise
        remedies = [remedy for draft in drafts if draft.in_place and (remedy := draft.roll_back())]
        if remedies:
            raise AfegError(" ".join([str(error), *remedies]).strip()) from None
        raise


def _link_own_file(path: Path, link: Path) -> bool:
    """False on a disk without hard links, and for another user's file, whose link we might not get to delete."""
    if hasattr(os, "geteuid") and os.geteuid() not in (0, path.stat().st_uid):
        return False
    try:
        link.hardlink_to(path)
    except (OSError, NotImplementedError):
        return False
    return True


def _copy_access(source: Path, copy: Path) -> None:
    """The group, mode and access list, and the owner where the system allows it."""
    earlier = source.stat()
    mode = stat.S_IMODE(earlier.st_mode)
    if hasattr(os, "chown"):
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with suppress(OSError):
                os.chown(copy, owner, group)
    if hasattr(os, "getxattr"):
        with suppress(OSError):  # most files have none
            os.setxattr(copy, ACCESS_LIST, os.getxattr(source, ACCESS_LIST))
    beyond_others = mode & stat.S_IRWXG & ~((mode & stat.S_IRWXO) << 3)
    if copy.stat().st_gid != earlier.st_gid and beyond_others:
        mode &= ~beyond_others  # or a different group would gain them
        warnings.warn(group_lost_access(str(source)), AfegWarning, stacklevel=2)
    copy.chmod(mode)
