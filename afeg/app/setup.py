"""What is fixed when the app starts, and how it comes by a model."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from afeg.campaign.events import Assumption
from afeg.survey.survey import NEGATIVE, POSITIVE, Survey
from afeg.worklist.assumed import assumed_model
from learning.fit import fit
from learning.models.base import NetworkModel
from runtime.errors import AfegError

ENOUGH_RESULTS = 10  # of each kind, before a fit takes over from an assumption made in the app


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The flags of ``afeg serve`` that are not about files.

    Attributes:
        model, assumption: either one takes the place of fitting, for good.
        fit: makes the model otherwise. It must survive pickling.
        backend, sensitivity, specificity, weight: for ``recommend``. The kits are set in the app.
        today: takes the place of the clock's date.
        flags: as `afeg next` would need them to give the same list.
    """

    model: NetworkModel | None = None
    assumption: Assumption | None = None
    fit: Callable[..., NetworkModel] = fit
    backend: str = "auto"
    sensitivity: float | None = None
    specificity: float | None = None
    weight: str | None = None
    today: datetime.date | None = None
    flags: tuple[str, ...] = ()

    def with_sensitivity(self, sensitivity: float | None) -> "Setup":
        """One that was given as a flag comes first."""
        if sensitivity is None or self.sensitivity is not None:
            return self
        flags = (*self.flags, "--sensitivity", repr(sensitivity))
        return replace(self, sensitivity=sensitivity, fit=partial(self.fit, sensitivity=sensitivity), flags=flags)

    def model_for(self, survey: Survey, fallback: Assumption | None) -> NetworkModel:
        """``fallback`` serves until there are results enough to do better."""
        assumption = self.assumption or fallback
        if assumption is None or (self.assumption is None and has_enough_results(survey)):
            try:
                return self.fit(survey)
            except AfegError:
                if assumption is None:
                    raise
        return assumed_model(survey, assumption.prevalence, assumption.contact_odds)


def has_enough_results(survey: Survey) -> bool:
    results = survey.results[np.unique(survey.namings[:, 1])] if survey.design == "traced" else survey.results
    return bool(min((results == POSITIVE).sum(), (results == NEGATIVE).sum()) >= ENOUGH_RESULTS)
