"""A model as the fitter takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from learning.options import FitOptions
from learning.parameters import flattened
from learning.priors import ParameterPrior
from runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from learning.compiled import CompiledModel
    from learning.estimate import FitResult
    from learning.likelihoods.base import Likelihood

Name = tuple[str, str]  # of a parameter: a part, and a term


class GraphData(NamedTuple):
    """What a model on a graph reads. The fitter may cut it to some of the components, and pad it with zeros.

    Attributes:
        nodes, edges: pytrees of arrays, with a row for each node and for each edge.
        ends: (m, 2) the nodes that each edge joins.
    """

    nodes: Any
    edges: Any
    ends: Ints


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """A model, bound to a survey.

    Attributes:
        function: from the parameters and ``data`` to the potentials, in JAX.
        data: a pytree of arrays, or None if the function holds its own.
        names: of each parameter.
        one_product: see ``CompiledModel``.
        nonlinear: the places of the parameters without which the function would be linear. None stands for all.
    """

    function: Callable[[Any, Any], tuple[Any, ...]]
    start: Any
    data: Any
    prior: ParameterPrior
    names: list[Name]
    one_product: bool = False
    nonlinear: tuple[int, ...] | None = None

    def starting_from(self, names: list[Name], values: Floats) -> Floats:
        """Its start as a vector, with these values for the parameters of the same names."""
        given = dict(zip(names, values, strict=True))
        return np.array([given.get(*pair) for pair in zip(self.names, flattened(self.start)[0], strict=True)])

    def compiled(self, rows: tuple[int, ...]) -> CompiledModel:
        """``rows`` are the lengths of the function's arrays."""
        from jax.tree import map as each

        from learning.compiled import CompiledModel, padded

        return CompiledModel(self.function, self.start, each(padded, self.data), rows, self.one_product, self.nonlinear)

    def maximize(self, likelihood: Likelihood, options: FitOptions, start: Floats | None = None) -> FitResult:
        from learning.batches import HostBatch
        from learning.estimate import posterior_mode

        batch = HostBatch(self.compiled(likelihood.rows), likelihood)
        return posterior_mode([batch], self.prior, start, options)
