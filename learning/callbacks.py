"""A NumPy function that knows its own gradient, as a JAX function with two derivatives.

The second is a central difference of the first. A Hessian is symmetric, which lets JAX transpose its products.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from inference.mrf import LARGEST_POTENTIAL
from learning.likelihoods.base import EXACT, Arrays, Likelihood, Precision
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError

NO_LABELS = np.empty(0, np.int32)


class HostFunction:
    """``value_and_grad(vector, labels)`` gives a value and its gradient, in float64. ``labels`` are whole numbers.

    Args:
        value: gives the value alone, where that is quicker.
        head: gives the first entries of the gradient, likewise.
        step: of the differences, in the entry that moves most.
    """

    def __init__(
        self,
        value_and_grad: Callable[[Floats, Ints], tuple[float, Floats]],
        *,
        value: Callable[[Floats, Ints], float] | None = None,
        head: Callable[[Floats, Ints], Floats] | None = None,
        step: float = EXACT.step,
    ) -> None:
        self._value_and_grad, self._step = value_and_grad, step
        self._value = value or (lambda vector, labels: value_and_grad(vector, labels)[0])
        self._head = head

    def __call__(self, vector: jax.Array, labels: Any = NO_LABELS) -> jax.Array:
        return _value(self, vector, labels)

    def head(self, size: int, vector: jax.Array, labels: Any) -> jax.Array:
        return _head(self, size, vector, labels)

    def _product(self, vector: Floats, direction: Floats, labels: Ints) -> Floats:
        reach = np.abs(direction).max(initial=0.0)
        if not 0 < reach < np.inf:
            return np.full_like(direction, reach)
        shift = direction * (self._step / reach)
        after, before = (self._value_and_grad(vector + sign * shift, labels)[1] for sign in (1, -1))
        return np.asarray((after - before) * (reach / (2 * self._step)))


def on_potentials(
    likelihood_for: Callable[[Ints], Likelihood | None],
    shapes: tuple[tuple[int, ...], ...],
    precision: Precision,
    node_gradient: Callable[[Arrays, Ints], Floats] | None = None,
) -> HostFunction:
    """A likelihood as a JAX function of its potentials, which have these shapes and are joined in one vector."""
    sizes = [int(np.prod(shape)) for shape in shapes]

    def opened(vector: Floats, labels: Ints) -> tuple[Likelihood | None, Arrays]:
        vector = np.where(vector < -LARGEST_POTENTIAL, -np.inf, vector)
        parts = np.split(vector, np.cumsum(sizes)[:-1])
        likelihood = likelihood_for(labels) if vector.max(initial=0.0) <= LARGEST_POTENTIAL else None
        return likelihood, tuple(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))

    def value(vector: Floats, labels: Ints) -> float:
        likelihood, potentials = opened(vector, labels)
        return likelihood.value(potentials) if likelihood else np.nan

    def value_and_grad(vector: Floats, labels: Ints) -> tuple[float, Floats]:
        likelihood, potentials = opened(vector, labels)
        if likelihood is None:
            return np.nan, np.full(len(vector), np.nan)
        found, arrays = likelihood.value_and_grad(potentials)
        return found, np.concatenate([array.ravel() for array in arrays])

    def head(vector: Floats, labels: Ints) -> Floats:
        likelihood, potentials = opened(vector, labels)
        return node_gradient(potentials, labels) if likelihood and node_gradient else np.full(sizes[0], np.nan)

    return HostFunction(value_and_grad, value=value, head=head if node_gradient else None, step=precision.step)


def joined(arrays: Any) -> jax.Array:
    """One vector, of the widest floating type among the arrays. It holds under strict type promotion."""
    arrays = [jnp.asarray(array) for array in arrays]
    floats = [array.dtype for array in arrays if jnp.issubdtype(array.dtype, jnp.floating)]
    dtype = np.float64 if np.dtype(np.float64) in floats else np.float32 if floats else jnp.result_type(float)
    return jnp.concatenate([array.astype(dtype).ravel() for array in arrays])


def _on_host(function: Callable[..., Any], size: int, labels: Any, *vectors: jax.Array) -> jax.Array:
    """``function(*vectors, labels)``, which gives ``size`` numbers."""
    dtype = vectors[0].dtype

    def call(labels: Any, *words: Any) -> np.ndarray:
        arrays = [np.ascontiguousarray(word).view(dtype).ravel().astype(np.float64) for word in words]
        return np.asarray(function(*arrays, np.asarray(labels, np.int64)), dtype).reshape(size)

    if not any(isinstance(array, jax.core.Tracer) for array in (labels, *vectors)):
        return jnp.asarray(call(labels, *vectors))
    # The callback may run in another thread, which 64-bit mode does not reach. Raw words pass through unrounded.
    words = [jax.lax.bitcast_convert_type(vector, np.uint32) for vector in vectors]
    shape = (size, 2) if dtype == np.float64 else (size,)
    found = jax.pure_callback(
        lambda *given: call(*given).view(np.uint32).reshape(shape),
        jax.ShapeDtypeStruct(shape, np.uint32),
        jnp.asarray(labels).astype(np.int32),
        *words,
        vmap_method="sequential",
    )
    return jax.lax.bitcast_convert_type(found, dtype)


def _usable(vector: jax.Array, tangent: jax.Array) -> jax.Array:
    """An entry of -inf does not move."""
    return jnp.where(jnp.isfinite(vector), tangent, jnp.zeros_like(tangent))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(host: HostFunction, vector: jax.Array, labels: Any) -> jax.Array:
    return _on_host(host._value, 1, labels, vector)[0]


@_value.defjvp
def _value_rate(host: HostFunction, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    value, gradient = _both(host, *primals)
    return value, jnp.sum(gradient * _usable(primals[0], tangents[0]))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _both(host: HostFunction, vector: jax.Array, labels: Any) -> tuple[jax.Array, jax.Array]:
    found = _on_host(lambda *given: np.append(*host._value_and_grad(*given)), len(vector) + 1, labels, vector)
    return found[0], found[1:]


@_both.defjvp
def _both_rates(host: HostFunction, primals: Any, tangents: Any) -> Any:
    (value, gradient), tangent = _both(host, *primals), _usable(primals[0], tangents[0])
    return (value, gradient), (jnp.sum(gradient * tangent), _hessian_times(host, tangent, *primals))


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _head(host: HostFunction, size: int, vector: jax.Array, labels: Any) -> jax.Array:
    return _on_host(host._head or (lambda *given: host._value_and_grad(*given)[1][:size]), size, labels, vector)


@_head.defjvp
def _head_rates(host: HostFunction, size: int, primals: Any, tangents: Any) -> Any:
    tangent = _usable(primals[0], tangents[0])
    return _head(host, size, *primals), _hessian_times(host, tangent, *primals)[:size]


def _hessian_times(host: HostFunction, tangent: jax.Array, vector: jax.Array, labels: Any) -> jax.Array:
    def product(_: Any, direction: jax.Array) -> jax.Array:
        return _on_host(host._product, len(vector), labels, vector, direction)

    def only_for_further_derivatives(direction: jax.Array) -> jax.Array:
        return direction * _no_further(vector)

    return jax.lax.custom_linear_solve(only_for_further_derivatives, tangent, product, symmetric=True)  # type: ignore[no-any-return]


@jax.custom_jvp
def _no_further(vector: jax.Array) -> jax.Array:
    return jnp.ones_like(vector)


@_no_further.defjvp
def _refuse(primals: Any, tangents: Any) -> Any:
    raise AfegError(
        "Inference has two derivatives here: the scalars have a Hessian, and the marginals a Jacobian. "
        "For one more, take differences of those."
    )
