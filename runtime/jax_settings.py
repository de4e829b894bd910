"""How afeg runs JAX, with the user's own settings left alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# XLA's YNNPACK kernels crash on some float64 products in jaxlib 0.12, and on some reductions in 0.10 and 0.11.
WITHOUT_YNNPACK = {"xla_cpu_experimental_ynn_fusion_type": ""}


@contextmanager
def float64() -> Iterator[None]:
    """64-bit arithmetic within the block, with NumPy's rules for mixing types and shapes."""
    import jax

    with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """``jax.jit``, with our compiler options."""
    import jax

    return jax.jit(function, compiler_options=_compiler_options(), **options)


@cache
def _compiler_options() -> dict[str, Any]:
    import jax

    try:
        jax.jit(lambda: 0, compiler_options=WITHOUT_YNNPACK).lower().compile()
    except jax.errors.JaxRuntimeError:  # this release has no such option
        return {}
    return WITHOUT_YNNPACK
