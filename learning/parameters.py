"""Between a pytree of parameters and one vector. JAX loads on the first call."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from math import prod
from typing import Annotated, Any

import numpy as np

from runtime.arrays import Floats


@dataclass(frozen=True)
class TreeLayout:
    """A pytree's structure, and each leaf's path and shape. The keys of a dictionary are in sorted order."""

    structure: Any
    paths: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]

    def tree(self, vector: Any) -> Any:
        """From a vector of NumPy's or of JAX's."""
        ends = accumulate(map(prod, self.shapes))
        leaves = [vector[end - prod(shape) : end].reshape(shape) for end, shape in zip(ends, self.shapes, strict=True)]
        return self.structure.unflatten([leaf[()] if isinstance(leaf, np.ndarray) else leaf for leaf in leaves])

    @property
    def described(self) -> str:
        return ", ".join(f"{path or 'params'} {shape}" for path, shape in zip(self.paths, self.shapes, strict=True))

    @property
    def names(self) -> list[str]:
        """Of each number, such as ``base``, ``w[2]`` or ``contact.kind[0,1]``."""
        return [
            path + (f"[{','.join(map(str, place))}]" if place else "") or "params"
            for path, shape in zip(self.paths, self.shapes, strict=True)
            for place in np.ndindex(shape)
        ]


def flattened(tree: Any) -> tuple[Annotated[Floats, "p"], TreeLayout]:
    from jax.tree_util import tree_flatten_with_path

    found, structure = tree_flatten_with_path(tree)
    leaves = [np.asarray(leaf, np.float64) for _, leaf in found]
    paths = tuple("".join(map(_step, path)).removeprefix(".") for path, _ in found)
    vector = np.concatenate([np.empty(0), *(leaf.ravel() for leaf in leaves)])
    return vector, TreeLayout(structure, paths, tuple(leaf.shape for leaf in leaves))


def _step(key: Any) -> str:
    return f"[{key.idx}]" if hasattr(key, "idx") else f".{key.name if hasattr(key, 'name') else key.key}"
