"""Reading files with clear errors, and writing them so that a failure leaves the earlier version whole."""

import codecs
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from runtime.drafts import Draft, put_in_place
from runtime.errors import AfegError, AfegWarning, TooLargeError
from runtime.notes import note
from runtime.wording import describe_bytes

PathLike = str | os.PathLike[str]


BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


OWNER_ALONE = (
    "/inheritance:r",
    "/grant:r",
    "*S-1-3-4:F",
    "*S-1-5-18:F",
    "*S-1-5-32-544:F",
)  # and system, administrators


@note("file-not-private", "warning")
def file_not_private(path: str) -> str:
    """A new file of health data could not be closed to the computer's other users."""
    return f"{path} could not be closed to other users of this computer. Keep it in a folder that only you can open."


def create_private(path: PathLike) -> None:
    """Makes an empty file that only its owner can read, or warns that it cannot. A file that exists is left alone.

    Windows ignores a file's mode, and gives it the access list of its folder, so there the list is replaced.
    """
    if Path(path).exists():
        os.close(os.open(path, os.O_RDWR))
        return
    os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
    if not (_closed_on_windows(path) if sys.platform == "win32" else Path(path).stat().st_mode & 0o077 == 0):
        warnings.warn(file_not_private(str(path)), AfegWarning, stacklevel=2)


def _closed_on_windows(path: PathLike) -> bool:
    program = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "icacls.exe")
    try:
        return subprocess.run([program, Path(path).absolute(), *OWNER_ALONE], capture_output=True).returncode == 0
    except OSError:
        return False


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The whole file, unless it is larger than ``limit`` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise AfegError(f"Give the name of the file to read, as text or a Path, not a {type(path).__name__}.")
    try:
        with Path(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            content = b"" if size > limit else stream.read(size + 1 if size else limit + 1)
    except OSError as error:
        raise AfegError(
            f"Cannot read {path}: {error.strerror or error}. Check the file's name, its folder and your "
            "permission to read it."
        ) from None
    if max(size, len(content)) > limit:
        raise TooLargeError(
            f"{path} is larger than the limit of {describe_bytes(limit)} for such a file. Check that it is "
            "the right one, or leave out what is not needed."
        )
    return content


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of unmarked UTF-16 betray."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_marked(content: bytes, errors: str = "replace") -> str:
    """Text that is UTF-8 unless it shows otherwise."""
    return content.decode(marked_encoding(content) or "utf-8", errors)


def check_format(document: object, name: str, newest: int, path: PathLike) -> int:
    """The ``format_version`` of a stored JSON object, if it is of this ``format`` and not from the future."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise AfegError(f'{path} is not an "{name}" file. Check that it is the one that afeg wrote.')
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise AfegError(f"{path} is damaged: its format version is {version!r}. Restore a copy, or write it again.")
    if version > newest:
        raise AfegError(
            f"{path} has format version {version}, and this afeg reads up to {newest}. It was written by a "
            "newer release: upgrade afeg."
        )
    return version


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Opens a draft beside ``path`` that takes its place, in one step, only if the block succeeds."""
    draft = Draft(path)
    try:
        with draft.writing() as stream:
            yield stream
        draft.take_place()
    finally:
        draft.clean_up()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Writes the whole file or nothing. Text is UTF-8."""
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Writes all of the files, or leaves all of them as they were."""
    drafts = [Draft(path) for path in files]
    try:
        for draft, content in zip(drafts, files.values(), strict=True):
            with draft.writing() as stream:
                stream.write(content)
        put_in_place(drafts)
    finally:
        for draft in drafts:
            draft.clean_up()


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AfegError(f"Cannot make the folder {path}: {error.strerror}. Choose another.") from None
    return path
