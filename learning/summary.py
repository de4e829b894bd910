"""What a fit reports about itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from learning.priors import Penalty
from runtime.arrays import Floats


@dataclass(frozen=True)
class Effect:
    """An odds ratio with its 95% interval.

    "positive contact" compares one contact being positive with their being negative. "negative contact"
    compares one more negative contact with none. The others compare a person's own covariates.
    One such as "positive contact, kind: work vs home" is the factor by which that kind changes the contact's effect.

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
        method: "pseudo-likelihood" or "likelihood", whichever ran.
        exact: False if the likelihood came from sampling or other approximate inference.
        intervals: how the effects' intervals allow for dependence between neighbours.
        warnings: every doubt that remains, the weightiest first.
        checks: the figures behind those doubts.
        attempts: how many fits were made. "auto" makes another when one fails its checks.
        damping: 0 if every contact counts the same. At 0.5 or 1, it counts for less between people who have many.
        contact_covariates: the contacts' own columns that the model uses.
        mean_contacts, most_contacts: among the people fitted on who had any, to tell when others are very different.

    >>> import afeg
    >>> summary = afeg.fit(afeg.demo_survey(people=240), penalty=1).summary
    >>> summary.method, summary.tested, summary.warnings
    ('likelihood', 108, ())
    """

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
    warnings: tuple[str, ...]
    checks: Checks | None = None
    attempts: int = 1
    damping: float = 0.0
    contact_covariates: tuple[str, ...] = ()
    mean_contacts: float | None = None
    most_contacts: int | None = None
    log_likelihood: float | None = None
    effective_parameters: float | None = None
    sigma_profile: tuple[tuple[float, float], ...] = ()


NORMAL_975 = 1.959963984540054
LARGEST_LOG = 300.0
BOUNDS = {("hidden", "sigma"): (0.0, np.inf), ("contacts", "damping"): (0.0, 1.0)}

Row = tuple[str, str, float, float]  # a part, a term, an estimate and its standard error


def errors_of(contrasts: Annotated[Floats, "rows p"], covariance: Annotated[Floats, "p p"] | None) -> Floats:
    if covariance is None:
        return np.full(len(contrasts), np.nan)
    return np.asarray(np.sqrt(np.maximum(np.vecdot(contrasts @ covariance, contrasts), 0)))


def table_of(rows: Iterable[Row]) -> pd.DataFrame:
    """With 95% intervals, and the rows of each part together."""
    table = pd.DataFrame(rows, columns=["part", "term", "estimate", "std_error"])
    table = table.iloc[np.argsort(pd.factorize(table.part)[0], kind="stable")].reset_index(drop=True)
    least, most = (
        np.array([BOUNDS.get(name, (-np.inf, np.inf)) for name in zip(table.part, table.term, strict=True)])
        .reshape(-1, 2)
        .T
    )
    margins = NORMAL_975 * table.std_error
    return table.assign(
        low=np.maximum(table.estimate - margins, least), high=np.minimum(table.estimate + margins, most)
    )


def effects_of(
    names: Sequence[str], contrasts: Annotated[Floats, "rows p"], vector: Annotated[Floats, "p"], covariance: Floats
) -> tuple[Effect, ...]:
    means, margins = contrasts @ vector, NORMAL_975 * errors_of(contrasts, covariance)
    ratios = np.exp(np.clip((means, means - margins, means + margins), -LARGEST_LOG, LARGEST_LOG)).T.tolist()
    return tuple(Effect(name, *row) for name, row in zip(names, ratios, strict=True))
