"""What a fit is asked for, and a model as the fitter takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from inference.registry import BACKENDS, Aimed, Backend
from learning.accuracy import confusion_of
from learning.parameters import flattened
from learning.priors import ParameterPrior, Penalty
from runtime.arrays import Floats, Ints, as_count
from runtime.errors import AfegError

if TYPE_CHECKING:
    from learning.compiled import CompiledModel
    from learning.estimate import FitResult
    from learning.likelihoods.base import Likelihood

Name = tuple[str, str]  # of a parameter: a part, and a term
METHODS = {
    "auto": "auto",
    "likelihood": "likelihood",
    "masked-likelihood": "masked-likelihood",
    "masked": "masked-likelihood",
    "pseudo-likelihood": "pseudo-likelihood",
    "pseudo": "pseudo-likelihood",
}


@dataclass(frozen=True)
class FitOptions:
    """The arguments of ``fit``, checked.

    Attributes:
        penalty: None lets the data set it.
        insists: whether a backend that cannot serve is an error, and not a warning.
        profile: whether to profile the likelihood for the interval of a random intercept's sigma.
        terms_were_chosen: whether the user stated the model.
        has_saved_prior: whether an earlier model is the prior, so that few results are no cause for doubt.
        quick: whether only the estimates are wanted, as between tests, with no checks and no model of offspring.
    """

    method: str
    penalty: Penalty | None
    backend: Backend
    sensitivity: float
    specificity: float
    optimizer: Any = None
    steps: int | None = None
    insists: bool = True
    profile: bool = False
    terms_were_chosen: bool = False
    has_saved_prior: bool = False
    quick: bool = False

    @classmethod
    def checked(
        cls, method: Any, penalty: Any, backend: Any, sensitivity: Any, specificity: Any, optimizer: Any, steps: Any
    ) -> FitOptions:
        if not isinstance(method, str) or method not in METHODS:
            raise AfegError(
                f"There is no method {method!r}. Choose auto, likelihood, masked-likelihood or pseudo-likelihood."
            )
        if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
            raise AfegError(f"optimizer must be Optax's, such as optax.adam(0.05), not {type(optimizer).__name__}.")
        confusion_of(sensitivity, specificity)
        backend = backend.backend if isinstance(backend, Aimed) else backend  # a target error is for the chances
        return cls(
            METHODS[method],
            None if isinstance(penalty, str) and penalty == "auto" else Penalty.of(penalty),
            BACKENDS.canonical(backend) if isinstance(backend, str) else backend,
            sensitivity,
            specificity,
            optimizer,
            None if steps is None else as_count(steps, "steps"),
        )

    @property
    def confusion(self) -> Floats | None:
        return confusion_of(self.sensitivity, self.specificity)

    @property
    def is_unpenalised(self) -> bool:
        return self.penalty == Penalty.of(0)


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
        from learning.estimate import posterior_mode
        from learning.posterior import HostBatch

        batch = HostBatch(self.compiled(likelihood.rows), likelihood)
        return posterior_mode([batch], self.prior, start, options)
