"""How afeg runs JAX, with the user's own settings left alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# XLA's YNNPACK kernels crash on some float64 products in jaxlib 0.12, and on some reductions in 0.10 and 0.11.
WITHOUT_YNNPACK = {"xla_cpu_experimental_ynn_fusion_type": ""}
HASTY = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}


@contextmanager
def float64() -> Iterator[None]:
    """64-bit arithmetic within the block, with NumPy's rules for mixing types and shapes."""
    import jax

    with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def jit(function: Callable[..., Any], hasty: bool = False, **options: Any) -> Callable[..., Any]:
    """``jax.jit``, with our compiler options.

    ``hasty`` code compiles in about a quarter of the time, and runs about half as fast. That suits small arrays.
    """
    import jax

    return jax.jit(function, compiler_options=_compiler_options(hasty), **options)


@cache
def _compiler_options(hasty: bool) -> dict[str, Any]:
    if _accepts(*(WITHOUT_YNNPACK | HASTY).items()):
        return WITHOUT_YNNPACK | HASTY if hasty else WITHOUT_YNNPACK
    return dict(filter(_accepts, (WITHOUT_YNNPACK | HASTY if hasty else WITHOUT_YNNPACK).items()))


@cache
def _accepts(*options: tuple[str, Any]) -> bool:
    import jax

    try:
        jax.jit(lambda: (), compiler_options=dict(options)).lower().compile()
    except jax.errors.JaxRuntimeError:  # this release lacks one of them
        return False
    return True
