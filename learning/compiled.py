"""A model, compiled by JAX: its potentials and their derivatives, as functions of one vector."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np

from learning.likelihoods.base import Arrays
from learning.parameters import Layout, flattened
from runtime.arrays import Floats
from runtime.jax_settings import float64, jit

ENTRIES_AT_ONCE = 2**21  # so that the allocator can use the same memory again
MOST_AT_ONCE = 16
SMALL = 100_000  # entries of data: below this, a fit spends longer compiling its model than running it

Function = Callable[[Any, Any], tuple[Any, ...]]
"""From a pytree of parameters, and data, to arrays."""


class _Functions(NamedTuple):
    forward: Callable[..., Any]
    backward: Callable[..., Any]
    along: Callable[..., Any]


def _compile(function: Function, layout: Layout, hasty: bool) -> _Functions:
    def forward(vector: jax.Array, data: Any) -> Any:
        return tuple(function(layout.tree(vector), data))

    def backward(vector: jax.Array, data: Any, slopes: Any) -> Any:
        return jax.vjp(lambda at: forward(at, data), vector)[1](slopes)[0]

    def along(vector: jax.Array, data: Any, axes: jax.Array) -> Any:
        return jax.vmap(lambda axis: jax.jvp(lambda at: forward(at, data), (vector,), (axis,))[1])(axes)

    return _Functions(jit(forward, hasty), jit(backward, hasty), jit(along, hasty))


_compile_once = cache(_compile)


class CompiledModel:
    """``function(params, data)``, from the pytree ``start``.

    ``data`` is a pytree of arrays. Pad them with ``padded``, and give the true number of ``rows`` of each of the
    function's arrays: fits of about one size then share their compiled code. With no ``data``, nothing is shared.
    A function that is ``one_product`` of matrices leaves the compiler nothing to optimise, at any size.
    """

    def __init__(
        self,
        function: Function,
        start: Any,
        data: Any = None,
        rows: tuple[int, ...] | None = None,
        one_product: bool = False,
    ) -> None:
        self.start, self.layout = flattened(start)
        hasty = one_product or (data is not None and sum(leaf.size for leaf in jax.tree.leaves(data)) < SMALL)
        self._functions = (_compile if data is None else _compile_once)(function, self.layout, hasty)
        with float64():
            self._data = jax.device_put(data)
            self._shapes = [array.shape for array in self._functions.forward(self.start, self._data)]
        self._rows = rows or tuple(shape[0] for shape in self._shapes)

    def potentials(self, vector: Annotated[Floats, "p"]) -> Arrays:
        with float64():
            found = self._functions.forward(vector, self._data)
        return tuple(np.asarray(array)[:rows] for array, rows in zip(found, self._rows, strict=True))

    def gradient(self, vector: Annotated[Floats, "p"], slopes: Arrays) -> Annotated[Floats, "p"]:
        """Of anything that has these slopes by the potentials."""
        whole = tuple(_lengthened(array, shape[0]) for array, shape in zip(slopes, self._shapes, strict=True))
        with float64():
            return np.array(self._functions.backward(vector, self._data, whole))

    def directions(self, vector: Annotated[Floats, "p"], axes: Annotated[Floats, "count p"]) -> Iterator[Arrays]:
        """The rate at which the potentials change along each axis."""
        entries = sum(int(np.prod(shape)) for shape in self._shapes)
        width = min(max(ENTRIES_AT_ONCE // max(entries, 1), 1), MOST_AT_ONCE, len(vector))
        for first in range(0, len(axes), width):
            some = axes[first : first + width]
            with float64():
                found = [np.asarray(a) for a in self._functions.along(vector, self._data, _lengthened(some, width))]
            for place in range(len(some)):
                yield tuple(array[place, :rows] for array, rows in zip(found, self._rows, strict=True))


def padded(array: np.ndarray) -> np.ndarray:
    """With rows of zeros, to one of a few lengths."""
    unit = max(1 << max(len(array).bit_length() - 3, 0), 1024)
    return _lengthened(array, max(-(-len(array) // unit), 1) * unit)


def _lengthened(array: np.ndarray, length: int) -> np.ndarray:
    if len(array) == length:
        return array
    return np.concatenate((array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)))
