"""A model, compiled by JAX: its potentials and their derivatives, as functions of one vector."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from learning.likelihoods.base import Arrays
from learning.parameters import TreeLayout, flattened
from runtime.arrays import Floats
from runtime.jax_settings import float64, jit

SMALL = 100_000  # entries of data: below this, a fit spends longer compiling its model than running it
MOST_KEPT = 64  # models whose compiled code is kept

Function = Callable[[Any, Any], tuple[Any, ...]]
"""From a pytree of parameters, and data, to arrays."""


class _Derivatives(NamedTuple):
    function: Callable[..., Any]
    forward: Callable[..., Any]
    backward: Callable[..., Any]
    jacobian: Callable[..., Any]
    hessian: Callable[..., Any]


@lru_cache(MOST_KEPT)
def _compile(of_tree: Function, layout: TreeLayout, hasty: bool) -> _Derivatives:
    def function(vector: jax.Array, data: Any) -> Any:
        return tuple(of_tree(layout.tree(vector), data))

    def backward(vector: jax.Array, data: Any, weights: Any) -> Any:
        return jax.vjp(lambda at: function(at, data), vector)[1](weights)[0]

    def jacobian(vector: jax.Array, axes: jax.Array, data: Any) -> Any:
        return jax.jacfwd(lambda shift: function(vector + axes @ shift, data))(jnp.zeros(axes.shape[1]))

    def hessian(vector: jax.Array, axes: jax.Array, data: Any, weights: Any) -> Any:
        return jax.jacfwd(lambda shift: backward(vector + axes @ shift, data, weights))(jnp.zeros(axes.shape[1]))

    return _Derivatives(function, *(jit(each, hasty) for each in (function, backward, jacobian, hessian)))


class CompiledModel:
    """``function(params, data)``, for parameters shaped as ``start``.

    Args:
        data: a pytree of arrays. If they are ``padded``, fits of about one size share their compiled code.
        rows: the true length of each of the function's arrays.
        one_product: a product of matrices leaves the compiler nothing to optimise, at any size.
        nonlinear: as in ``ModelSpec``.
    """

    def __init__(
        self,
        function: Function,
        start: Any,
        data: Any,
        rows: tuple[int, ...],
        one_product: bool = False,
        nonlinear: tuple[int, ...] | None = None,
    ) -> None:
        self.start, self.layout = flattened(start)
        self.hasty = one_product or sum(np.size(leaf) for leaf in jax.tree.leaves(data)) < SMALL
        self.nonlinear = list(range(len(self.start)) if nonlinear is None else nonlinear)
        self._compiled, self._rows = _compile(function, self.layout, self.hasty), rows
        self.function = self._compiled.function
        with float64():
            self.data = jax.device_put(data)
            self.shapes = [array.shape for array in self._compiled.forward(self.start, self.data)]

    def potentials(self, vector: Annotated[Floats, "p"]) -> Arrays:
        return self._trimmed(self._compiled.forward, vector)

    def in_jax(self, vector: jax.Array) -> tuple[jax.Array, ...]:
        """``potentials``, for JAX to trace, in whatever precision it is set to."""
        found = self.function(vector, in_current_precision(self.data))
        return tuple(array[:rows] for array, rows in zip(found, self._rows, strict=True))

    def jacobian(self, vector: Annotated[Floats, "p"], axes: Annotated[Floats, "p count"]) -> Arrays:
        """The rate at which each potential changes along each column. A potential of -inf does not change."""
        found = self._trimmed(self._compiled.jacobian, vector, axes)
        return tuple(np.nan_to_num(a, posinf=0, neginf=0) if not np.isfinite(a.sum()) else a for a in found)

    def gradient(self, vector: Annotated[Floats, "p"], weights: Arrays) -> Annotated[Floats, "p"]:
        """Of the weighted sum of the potentials."""
        with float64():
            return np.array(self._compiled.backward(vector, self.data, self._lengthened(weights)))

    def hessian(self, vector: Annotated[Floats, "p"], weights: Arrays) -> Annotated[Floats, "p p"]:
        """Of the same sum. Only the rows and columns of nonlinear parameters are not zero."""
        hessian, places = np.zeros((len(vector),) * 2), self.nonlinear
        if places:
            with float64():
                axes = np.eye(len(vector))[:, places]
                hessian[:, places] = self._compiled.hessian(vector, axes, self.data, self._lengthened(weights))
            hessian[places] = hessian[:, places].T
        return np.nan_to_num(hessian, posinf=0, neginf=0)

    def _trimmed(self, function: Callable[..., Any], *arguments: Floats) -> Arrays:
        with float64():
            found = function(*arguments, self.data)
        return tuple(np.asarray(array)[:rows] for array, rows in zip(found, self._rows, strict=True))

    def _lengthened(self, arrays: Arrays) -> Arrays:
        return tuple(lengthened(array, shape[0]) for array, shape in zip(arrays, self.shapes, strict=True))


class Linear(CompiledModel):
    """Each array of potentials is a design times its own coefficients. Compiling would take longer than the fit."""

    def __init__(self, designs: list[Floats], start: list[Floats]) -> None:
        self.start, self.layout = flattened(start)
        self._designs, self.nonlinear = designs, []

    def potentials(self, vector: Floats) -> Arrays:
        return tuple(design @ own for design, own in zip(self._designs, self.layout.tree(vector), strict=True))

    def jacobian(self, vector: Floats, axes: Floats) -> Arrays:
        return tuple(np.stack(rates, axis=-1) for rates in zip(*map(self.potentials, axes.T), strict=True))

    def gradient(self, vector: Floats, weights: Arrays) -> Floats:
        return np.concatenate([(design.T @ own).ravel() for design, own in zip(self._designs, weights, strict=True)])


@dataclass(frozen=True)
class _Traced:
    """Equal for equal computations, whatever arrays they were traced with."""

    code: tuple[str, str]
    jaxpr: Any = field(compare=False)

    def __call__(self, params: Any, constants: Any) -> tuple[Any, ...]:
        leaves = zip(jax.tree.leaves(params), self.jaxpr.invars, strict=True)
        given = [jnp.asarray(leaf, variable.aval.dtype) for leaf, variable in leaves]
        return tuple(jax.core.eval_jaxpr(self.jaxpr, constants, *given))


def closure_converted(function: Function, start: Any) -> tuple[Function, Any]:
    """A function that holds its own arrays, as one that takes them as data, so that its compiled code can be shared.

    Under ``jax.disable_jit`` it stays as it is, for its author to step through.
    """
    if jax.config.jax_disable_jit:  # type: ignore[attr-defined]
        return function, None
    with float64():
        vector, layout = flattened(start)
        closed = jax.make_jaxpr(lambda params: function(params, None))(layout.tree(vector))
        leaves = jax.tree.leaves(layout.tree(vector))
        lowered = jax.jit(partial(jax.core.eval_jaxpr, closed.jaxpr)).lower(closed.consts, *leaves)
    # The jaxpr hides the constants of inner jits, and the lowered code hides what only derivatives see.
    return _Traced((str(closed.jaxpr), lowered.as_text()), closed.jaxpr), list(map(np.asarray, closed.consts))


def in_current_precision(data: Any) -> Any:
    """Fresh copies, since JAX remembers an array in the precision in which it first met it."""
    return jax.tree.map(lambda leaf: jnp.asarray(np.array(leaf)), data)


def padded(array: np.ndarray, least: int = 0) -> np.ndarray:
    """With rows of zeros, to one of a few lengths."""
    length = max(len(array), least, 1)
    unit = max(1 << max(length.bit_length() - 3, 0), 1024)
    return lengthened(array, -(-length // unit) * unit)


def lengthened(array: np.ndarray, length: int) -> np.ndarray:
    if len(array) == length:
        return array
    return np.concatenate((array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)))
