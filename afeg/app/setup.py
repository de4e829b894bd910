"""What is fixed when the app starts, and how it comes by a model."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from afeg.campaign.events import Assumption
from afeg.survey.survey import NEGATIVE, POSITIVE, Survey
from afeg.worklist.assumed import assumed_model
from learning.fit import fit
from learning.models.base import NetworkModel
from learning.transfer import Prior
from runtime.arrays import Ints
from runtime.errors import AfegError

ENOUGH_RESULTS = 10  # of each kind, for a fit with no prior to be worth more than a guess


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The flags of ``afeg serve`` that are not about files.

    Attributes:
        model: takes the place of fitting, for good.
        prior, assumption: every fit starts from that saved model, or from those guesses.
        drift: how far the people here may differ from either, as in ``Prior``.
        fit: makes the model otherwise. It must survive pickling.
        backend, sensitivity, specificity, weight: for ``recommend``. The kits are set in the app.
        today: takes the place of the clock's date.
        flags: as `afeg next` would need them to give the same list.
    """

    model: NetworkModel | None = None
    prior: NetworkModel | None = None
    assumption: Assumption | None = None
    drift: float = 1.0
    fit: Callable[..., NetworkModel] = fit
    backend: str = "auto"
    sensitivity: float | None = None
    specificity: float | None = None
    weight: str | None = None
    today: datetime.date | None = None
    flags: tuple[str, ...] = ()

    @property
    def saved(self) -> NetworkModel | None:
        """The saved model that the app was started with, in either role. It fixes the design."""
        return self.model or self.prior

    def with_sensitivity(self, sensitivity: float | None) -> "Setup":
        """One that was given as a flag comes first."""
        if sensitivity is None or self.sensitivity is not None:
            return self
        flags = (*self.flags, "--sensitivity", repr(sensitivity))
        return replace(self, sensitivity=sensitivity, fit=partial(self.fit, sensitivity=sensitivity), flags=flags)

    def model_for(self, survey: Survey, assumption: Assumption | None) -> NetworkModel:
        """Every result counts from the first on, so there is no day on which a fit takes over from the prior."""
        fitted = partial(self.fit, survey, intervals="wald")
        if self.prior:
            return fitted(prior=Prior(self.prior, self.drift))
        if assumption is None:
            return fitted()
        guess = assumed_model(survey, assumption.prevalence, assumption.contact_odds)
        if (_modelled_results(survey) < 0).all():  # a fit would give the guess back
            return guess
        with suppress(AfegError):
            return fitted(prior=Prior(guess, self.drift))
        with suppress(AfegError):  # a formula of one's own, or a composite likelihood, takes no such prior
            if has_enough_results(survey):
                return fitted()
        return guess


def has_enough_results(survey: Survey) -> bool:
    results = _modelled_results(survey)
    return bool(min((results == POSITIVE).sum(), (results == NEGATIVE).sum()) >= ENOUGH_RESULTS)


def _modelled_results(survey: Survey) -> Ints:
    """In tracing, only those of the people who were named tell the model anything."""
    return survey.results[np.unique(survey.namings[:, 1])] if survey.design == "traced" else survey.results
