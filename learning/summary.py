"""What a fit reports about itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from learning.io import NOTES
from learning.priors import Penalty
from runtime.arrays import Floats, Ints, as_number
from runtime.errors import AfegError


@dataclass(frozen=True)
class Effect:
    """An odds ratio with its 95% interval.

    "positive contact" compares one contact being positive with their being negative. "negative contact"
    compares one more negative contact with none. The others compare a person's own covariates.
    One such as "positive contact, kind: work vs home" is the factor by which that kind changes the contact's effect.

    Attributes:
        name: what is compared with what.
        odds_ratio, low, high: the estimate and its interval.

    >>> Effect("positive contact", 4.2, 2.9, 6.1).low > 1
    True
    """

    name: str
    odds_ratio: float
    low: float
    high: float


@dataclass(frozen=True)
class Checks:
    """How a fit fared on the results that it was fitted to.

    Attributes:
        results: how many were checked. In a large survey, those of a random part of the components.
        prevalence_seen, prevalence_expected: their share of positives, and what the model expects given no results.
        log_loss, log_loss_without_contacts: with a fifth of them hidden at a time, and using nobody else's result.
        likeliest, said, found: the number of people likeliest when hidden, their chances' sum, and their positives.

    >>> import afeg
    >>> checks = afeg.fit(afeg.demo_survey(people=240), penalty=1).summary.checks
    >>> checks.results, checks.passed
    (108, True)
    """

    results: int
    prevalence_seen: float
    prevalence_expected: float
    prevalence_holds: bool
    log_loss: float
    log_loss_without_contacts: float
    prediction_holds: bool
    likeliest: int
    said: float
    found: int
    calibration_holds: bool

    @property
    def passed(self) -> bool:
        return self.prevalence_holds and self.prediction_holds and self.calibration_holds


@dataclass(frozen=True)
class FitSummary:
    """How a model was fitted, and what it found.

    Attributes:
        method: "likelihood", "masked-likelihood" or "pseudo-likelihood", whichever ran.
        converged, iterations: whether the estimates settled, and the steps that were taken.
        penalty: the strengths of the usual prior, as given or as learnt.
        tested, positive, untested: counts of the people whom the model describes.
        effects: odds ratios with 95% intervals.
        exact: False if the likelihood came from sampling or other approximate inference.
        intervals: how the effects' intervals allow for dependence between neighbours.
        warnings: every doubt that remains, the weightiest first.
        checks: the figures behind those doubts.
        attempts: always 1, but in files from releases that fitted again when a check failed.
        damping: 0 if every contact counts the same. At 0.5 or 1, it counts for less between people who have many.
        contact_covariates: the contacts' own columns that the model uses.
        mean_contacts, most_contacts: among the people fitted on who had any, to tell when others are very different.
        other_prior: whether it had a prior that ``penalty`` does not describe, such as a saved model or the user's own.
        log_likelihood: at the estimates, without the prior. None for a composite likelihood.
        effective_parameters: their number, with each counted as far as the data and not the prior set it.
        sigma_profile: values of sigma, each with the signed root of the profile deviance there.
        prior: the part, term and estimate of each row of a saved prior's table.
        prior_effects: ``effects`` as that prior had them, in the same order.
        unidentified: the terms that the likelihood cannot tell apart, whatever a prior makes of them.
        digest: a short checksum of the first people and contacts together, by which to know the same data again.

    >>> import afeg
    >>> summary = afeg.fit(afeg.demo_survey(people=240), penalty=1).summary
    >>> summary.method, summary.tested, summary.warnings
    ('likelihood', 108, ())
    """

    _stored_through: ClassVar = "warnings", "most_contacts"

    method: str
    converged: bool
    iterations: int
    exact: bool
    penalty: Penalty
    tested: int
    positive: int
    untested: int
    intervals: str
    effects: tuple[Effect, ...]
    warnings: tuple[str, ...] = field(metadata=NOTES)
    checks: Checks | None = None
    attempts: int = 1
    damping: float = 0.0
    contact_covariates: tuple[str, ...] = ()
    mean_contacts: float | None = None
    most_contacts: int | None = None
    log_likelihood: float | None = None
    effective_parameters: float | None = None
    sigma_profile: tuple[tuple[float, float], ...] = ()
    other_prior: bool = False
    prior: tuple[tuple[str, str, float], ...] = ()
    prior_effects: tuple[Effect, ...] = ()
    digest: str | None = None
    unidentified: tuple[str, ...] = ()


NORMAL_975 = 1.959963984540054
LARGEST_LOG = 300.0
SIGMA, DAMPING = ("hidden", "sigma"), ("contacts", "damping")
TESTED_PARTS = ("people", "contacts", "params")  # sigma's zero is a boundary, and naming always has a prior


class Estimates(NamedTuple):
    """Some parameters: each one's part and term, their values, and their covariance if they were fitted."""

    names: list[tuple[str, str]]
    vector: Annotated[Floats, "p"]
    covariance: Annotated[Floats, "p p"] | None

    @property
    def errors(self) -> Annotated[Floats, "p"]:
        return np.asarray(np.sqrt(np.maximum(np.diag(self._covariance_or_nan), 0)))

    @property
    def _covariance_or_nan(self) -> Floats:
        return np.full((len(self.names),) * 2, np.nan) if self.covariance is None else self.covariance

    def changed(self, matrix: Annotated[Floats, "q q"]) -> Estimates:
        """With a linear change to the first q parameters."""
        whole = np.eye(len(self.names))
        whole[: len(matrix), : len(matrix)] = matrix
        covariance = None if self.covariance is None else whole @ self.covariance @ whole.T
        return Estimates(self.names, whole @ self.vector, covariance)

    def beside(self, other: Estimates) -> Estimates:
        """With the parameters of another likelihood, which are independent of these."""
        count = len(self.names)
        covariance = np.pad(self._covariance_or_nan, (0, len(other.names)))
        covariance[count:, count:] = other._covariance_or_nan
        return Estimates(self.names + other.names, np.append(self.vector, other.vector), covariance)

    @property
    def _order(self) -> Ints:
        """Brings the rows of each part together."""
        return np.argsort(pd.factorize(np.array([part for part, _ in self.names], object))[0], kind="stable")

    def vcov(self) -> pd.DataFrame:
        labels = pd.MultiIndex.from_tuples([self.names[place] for place in self._order], names=["part", "term"])
        covariance = self._covariance_or_nan[np.ix_(self._order, self._order)]
        return pd.DataFrame((covariance + covariance.T) / 2, labels, labels)

    def table(self, level: float, summary: FitSummary | None) -> pd.DataFrame:
        errors, table = self.errors, pd.DataFrame(self.names, columns=["part", "term"])
        limits = self.vector[:, None] + quantile_for(level) * np.outer(errors, (-1, 1))
        for place, name in enumerate(self.names):
            if name == SIGMA:
                limits[place] = sigma_limits(self.vector[place], errors[place], summary, level)
            elif name == DAMPING:
                limits[place] = np.clip(limits[place], 0, 1)
        table = table.assign(estimate=self.vector, std_error=errors, low=limits[:, 0], high=limits[:, 1])
        if summary and summary.penalty == Penalty.of(0) and not summary.other_prior:
            scores = (table.estimate / table.std_error).abs().where(table.part.isin(TESTED_PARTS))
            table["p_value"] = (scores / math.sqrt(2)).map(math.erfc)
        if summary and summary.prior:
            before = {(part, term): estimate for part, term, estimate in summary.prior}
            table["prior"] = [before.get(name, np.nan) for name in self.names]
            table["change"] = table.estimate - table.prior
        return table.iloc[self._order].reset_index(drop=True)


def quantile_for(level: float) -> float:
    """How many standard errors an interval of that probability reaches to either side."""
    if not 0 < as_number(level, "The level") < 1:
        raise AfegError(f"The level must lie strictly between 0 and 1, not {level}. For 95%, give 0.95.")
    return -NormalDist().inv_cdf((1 - level) / 2)


def sigma_limits(sigma: float, error: float, summary: FitSummary | None, level: float = 0.95) -> tuple[float, float]:
    """From the profile likelihood, which goes on straight past its last points, or else Wald's."""
    quantile = quantile_for(level)
    if summary is None or len(summary.sigma_profile) < 2:
        return float(np.maximum(sigma - quantile * error, 0.0)), float(sigma + quantile * error)
    sigmas, roots = np.array(summary.sigma_profile).T
    low, high = np.interp((-quantile, quantile), roots, sigmas)
    steps = np.diff(sigmas) / np.maximum(np.diff(roots), 1e-6)
    low -= max(roots[0] + quantile, 0) * steps[0]
    high += max(quantile - roots[-1], 0) * steps[-1]
    return max(float(low), 0.0), float(high)


def errors_of(contrasts: Annotated[Floats, "rows p"], covariance: Annotated[Floats, "p p"] | None) -> Floats:
    if covariance is None:
        return np.full(len(contrasts), np.nan)
    return np.asarray(np.sqrt(np.maximum(np.vecdot(contrasts @ covariance, contrasts), 0)))


def effects_of(
    names: Sequence[str],
    contrasts: Annotated[Floats, "rows p"],
    vector: Annotated[Floats, "p"],
    covariance: Floats,
) -> tuple[Effect, ...]:
    means, margins = contrasts @ vector, NORMAL_975 * errors_of(contrasts, covariance)
    ratios = np.exp(np.clip((means, means - margins, means + margins), -LARGEST_LOG, LARGEST_LOG)).T.tolist()
    return tuple(Effect(name, *row) for name, row in zip(names, ratios, strict=True))
