"""What a fit is asked for, and a model as the fitter takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from inference.registry import BACKENDS, Aimed, Backend
from learning.fitter.penalty import Penalty
from learning.fitter.prior import Prior
from learning.objectives.accuracy import confusion_of
from runtime.arrays import Floats, as_count
from runtime.errors import AfegError

if TYPE_CHECKING:
    from learning.fitter.compiled import CompiledModel
    from learning.fitter.maximum import Maximum
    from learning.objectives.base import Objective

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
class Request:
    """The arguments of ``fit``, checked.

    Attributes:
        penalty: None lets the data set it.
        insists: whether a backend that cannot serve is an error, and not a warning.
    """

    method: str
    penalty: Penalty | None
    backend: Backend
    sensitivity: float
    specificity: float
    optimizer: Any = None
    steps: int | None = None
    insists: bool = True

    @classmethod
    def checked(
        cls, method: Any, penalty: Any, backend: Any, sensitivity: Any, specificity: Any, optimizer: Any, steps: Any
    ) -> Request:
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


@dataclass(frozen=True, eq=False)
class Recipe:
    """A model, bound to a survey.

    Attributes:
        function: from the parameters and ``data`` to the potentials, in JAX.
        data: a pytree of arrays, or None if the function holds its own.
        names: of each parameter.
        one_product: see ``CompiledModel``.
    """

    function: Callable[[Any, Any], tuple[Any, ...]]
    start: Any
    data: Any
    prior: Prior
    names: list[Name]
    one_product: bool = False

    def compiled(self, objective: Objective) -> CompiledModel:
        from jax.tree import map as each

        from learning.fitter.compiled import CompiledModel, padded

        rows = tuple(map(len, objective.owners))
        return CompiledModel(self.function, self.start, each(padded, self.data), rows, self.one_product)

    def maximise(self, objective: Objective, request: Request) -> Maximum:
        from learning.fitter.maximum import maximise

        return maximise(self.compiled(objective), objective, self.prior, request.optimizer, request.steps)
