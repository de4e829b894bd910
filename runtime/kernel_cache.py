"""numba's cache of compiled kernels, made safe against damage and against stale copies."""

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any, cast

import numpy as np


def guard_cache(dispatcher: Any, name: str) -> None:
    """Puts a ``GuardedCache`` around the dispatcher's own, for which numba has no public hook.

    If a release of numba arranges things otherwise, its cache is left as it is.
    """
    with suppress(AttributeError):
        own = dispatcher._cache
        dispatcher._cache = GuardedCache(own, _loader(own), own.save_overload, Path(own.cache_path), name)


def _loader(own: Any) -> Callable[..., Any]:
    """Before it loads machine code, numba imports the whole of its compiler. The code needs only its runtime."""
    try:
        from numba.core.runtime import rtsys

        initialize, load = rtsys.initialize, own._load_overload
    except (ImportError, AttributeError):
        return cast(Callable[..., Any], own.load_overload)

    def load_alone(signature: Any, context: Any) -> Any:
        initialize(context)
        return load(signature, context)

    return load_alone


class GuardedCache:
    """Discards a kernel's files if they are damaged, and carries on if they cannot be written.

    Damaged machine code can load and then crash the process, so a checksum is stored beside the files.
    """

    def __init__(self, own: Any, load: Callable[..., Any], save: Callable[..., Any], folder: Path, name: str) -> None:
        self._own, self._load, self._save = own, load, save
        self._folder, self._name = folder, name
        self._seal = folder / f"{name}.crc"

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._own, attribute)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        try:
            if not self._seal.exists() or self._seal.read_bytes() == self._checksum():
                return self._load(*arguments, **keywords)
        except Exception:  # unpickling raises many kinds
            pass
        self._discard()
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        try:
            self._seal.unlink(missing_ok=True)  # or another process would take the new files for damage
            self._save(*arguments, **keywords)
            self._seal.write_bytes(self._checksum())
        except Exception:  # a full disk, or damage that could not be discarded
            self._discard()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ic]"))

    def _checksum(self) -> bytes:
        return b"%08x" % zlib.crc32(b"".join(file.read_bytes() for file in self._files()))

    def _discard(self) -> None:
        with suppress(OSError):
            for file in (*self._files(), self._seal):
                file.unlink(missing_ok=True)


@cache
def fingerprint(name: str) -> int:
    """A checksum of all that a module's kernels are compiled from.

    That is its source, the constants and named tuples that it imports, and the same for each module of kernels
    that it imports from. The options are among them, since the decorators' module counts as one of those.
    """
    module = sys.modules[name]
    imported = {key: value for key, value in vars(module).items() if not key.startswith("__")}
    parts = [_frozen_into_kernels(value) for value in imported.values()]
    homes = {getattr(inspect.getmodule(value), "__name__", name) for value in imported.values()}
    parts += [str(fingerprint(home)) for home in sorted(homes - {name}) if _has_kernels(home)]
    return zlib.crc32(Path(inspect.getfile(module)).read_bytes() + "".join(parts).encode())


def _has_kernels(name: str) -> bool:
    return any(decorator in vars(sys.modules[name]) for decorator in ("kernel", "inner_kernel", "subkernel"))


def _frozen_into_kernels(value: object) -> str:
    """What numba would copy from a global into the machine code: a constant, or the order of a tuple's fields."""
    if isinstance(value, Number | np.generic | np.ndarray):
        return f"{np.asarray(value).tolist()!r};"
    if isinstance(value, tuple):
        return f"({''.join(map(_frozen_into_kernels, value))})"
    if isinstance(value, type) and issubclass(value, tuple):
        nested = map(_frozen_into_kernels, inspect.get_annotations(value).values())
        return f"{getattr(value, '_fields', ())}{''.join(nested)}"
    return ""
