"""The one place that configures numba."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from runtime.kernel_cache import fingerprint, guard_cache

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])
Heap = list[tuple[float, int, int]]

# Within a kernel, a literal True, False or 0 compiles the callee once more for that value. These do not.
YES: bool = cast(bool, np.True_)
NO: bool = cast(bool, np.False_)
ZERO: int = cast(int, np.int64(0))

OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: FunctionT) -> FunctionT:
    """Compiles on first call, and caches beside the source or else in the user's cache folder."""
    # numba names the cache after the function and watches only its own file, so after an edit or an upgrade
    # it would run stale copies of whatever the function takes from other files.
    function.__qualname__ += f"_{fingerprint(function.__module__):08x}"
    try:
        compiled = numba.njit(function, cache=True, **OPTIONS)
    except RuntimeError:  # neither folder is writable, so every process compiles afresh
        return cast(FunctionT, numba.njit(function, **OPTIONS))
    guard_cache(compiled, function.__qualname__)
    return cast(FunctionT, compiled)


def inner_kernel(function: FunctionT) -> FunctionT:
    """A kernel that only kernels call. It is cached inside them, and compiles sooner with no entry from Python."""
    return cast(FunctionT, register_jitable(**OPTIONS)(function))


def subkernel(function: FunctionT) -> FunctionT:
    """An inner kernel that neither allocates nor returns an array.

    It counts no references, so slices are free, and it may reorder sums, so loops vectorise. It is inlined, which
    spares copying its tuples of arrays. Infinities keep their meaning.
    """
    options = {**OPTIONS, "fastmath": {"reassoc"}, "forceinline": True, **_without_reference_counts()}
    return cast(FunctionT, register_jitable(**options)(function))


def _without_reference_counts() -> dict[str, bool]:
    """The one private option in use: runs with exact inference take about a fifth longer without it.

    A release of numba that lacks it gives the same answers.
    """
    try:
        return {"_nrt": False} if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt") else {}
    except AttributeError:
        return {}


@inner_kernel
def empty_heap() -> Heap:
    """A list for ``heapq``. Every heap has these entries, so that its functions are compiled only once."""
    heap = [(0.0, 0, 0)]  # numba takes the type from an entry
    heap.pop()
    return heap


def announcing_compilation(announce: Callable[[], None]) -> AbstractContextManager[object]:
    """Within the block, calls ``announce`` whenever a kernel turns out not to be cached."""

    class Listener(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            announce()

        def on_end(self, event: object) -> None:
            """Required by numba."""

    context: AbstractContextManager[object] = numba.core.event.install_listener("numba:compile", Listener())
    return context
