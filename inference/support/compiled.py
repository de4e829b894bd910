"""The one place that configures numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def kernel(function: FunctionT) -> FunctionT:
    """Compiles on first call, and caches beside the source or else in the user's cache folder."""
    try:
        return cast(FunctionT, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # neither folder is writable, so every process compiles afresh
        return cast(FunctionT, numba.njit(function, nogil=True, error_model="numpy"))


def subkernel(function: FunctionT) -> FunctionT:
    """A function that only kernels call, and that allocates nothing.

    It is cached inside its callers. It counts no references, so slices are free, and it may reorder sums,
    so loops vectorise. Infinities keep their meaning.
    """
    register = numba.extending.register_jitable(error_model="numpy", fastmath={"reassoc"}, _nrt=False)
    return cast(FunctionT, register(function))
