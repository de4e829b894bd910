"""64-bit JAX for the length of one call, leaving the user's own setting alone."""

from contextlib import AbstractContextManager
from typing import Any


def float64() -> AbstractContextManager[Any]:
    import jax

    context: AbstractContextManager[Any] = jax.enable_x64(True)
    return context
