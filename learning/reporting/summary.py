"""What a fit reports about itself."""

from dataclasses import dataclass

from learning.fitter.penalty import Penalty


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
