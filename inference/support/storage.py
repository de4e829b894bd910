"""Writing files so that a failure leaves the earlier version whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from inference.support.errors import AfegError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Opens a draft beside ``path`` that takes its place, in one step, only if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise AfegError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    draft = target.with_name(f".afeg-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise AfegError(
            f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, is writable and "
            "has room, and that no other program holds the file open. Any earlier version is unchanged."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Writes the whole file or nothing. Text is UTF-8."""
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
