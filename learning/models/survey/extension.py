"""The part of a model that the paper's two vectors have no place for."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Annotated, Any

import numpy as np

from learning.models.model_file import covariance_from, numbers_from, typed
from learning.models.survey.terms import Form
from runtime.arrays import Floats, as_floats, read_only
from runtime.errors import AfegError


@dataclass(frozen=True, eq=False)
class Extension:
    """Damped hubs, the number of contacts, and the contacts' own covariates.

    Attributes:
        form: which of them the model has.
        coefficients: ``b`` if it has the number of contacts, then ``eta`` and ``zeta`` for k contact covariates.
        covariance: of the model's own ``coefficients`` followed by these, if it was fitted.
        with_damping: the covariance of the damping with each of those and, last, its own variance.
    """

    form: Form
    coefficients: Annotated[Floats, "q"]
    covariance: Annotated[Floats, "p p"] | None = field(default=None, repr=False)
    with_damping: Annotated[Floats, "p+1"] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        coefficients = as_floats(self.coefficients, "The extension's coefficients")
        if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
            raise AfegError("The extension's coefficients must be a list of finite numbers.")
        if not (0 <= self.form.damping <= 1 and 1e-3 <= self.form.typical_degree <= 1e9):
            raise AfegError("The damping must be from 0 to 1, and the typical number of contacts positive.")
        vars(self).update(coefficients=read_only(coefficients))

    def stored(self) -> dict[str, Any]:
        covariance = None if self.covariance is None else self.covariance.tolist()
        stored = asdict(self.form) | {"coefficients": self.coefficients.tolist(), "covariance": covariance}
        return stored if self.with_damping is None else stored | {"with_damping": self.with_damping.tolist()}

    @classmethod
    def from_stored(cls, stored: Any, papers_size: int) -> Extension:
        damping, typical_degree = numbers_from([stored["damping"], stored["typical_degree"]])
        form = Form(damping, typical_degree, typed(stored["log_degree"], bool), typed(stored["edge_covariates"], bool))
        coefficients = np.array(numbers_from(stored["coefficients"]))
        size = papers_size + len(coefficients)
        with_damping = (
            np.array(numbers_from(stored["with_damping"])).reshape(size + 1) if "with_damping" in stored else None
        )
        return cls(form, coefficients, covariance_from(stored["covariance"], size), with_damping)
