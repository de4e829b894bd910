"""What a fit reports about itself."""

from dataclasses import dataclass

from learning.penalty import Penalty


@dataclass(frozen=True)
class Effect:
    """An odds ratio with its 95% interval.

    "positive contact" compares one contact being positive with their being negative. "negative contact"
    compares one more negative contact with none. The others compare a person's own covariates.
    """

    name: str
    odds_ratio: float
    low: float
    high: float


@dataclass(frozen=True)
class FitSummary:
    """How a model was fitted, and what it found.

    Attributes:
        method: "pseudo-likelihood" or "likelihood", whichever ran.
        exact: False if the likelihood came from approximate inference.
        intervals: how the effects' intervals allow for dependence between neighbours.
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
