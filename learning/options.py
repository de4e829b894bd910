"""What a fit is asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from inference.registry import BACKENDS, Aimed, Backend
from learning.accuracy import confusion_of
from learning.priors import Penalty
from runtime.arrays import Floats, as_count
from runtime.errors import AfegError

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
