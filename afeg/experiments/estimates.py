"""Means over instances and worlds, with standard errors that count both as sources of error."""

from typing import Annotated, NamedTuple

import numpy as np

from afeg.evaluation.simulation import Estimate
from runtime.arrays import Floats

CONFIDENCE = 0.95


class BandedMean(NamedTuple):
    """A mean, its standard error, and the degrees of freedom of that error."""

    mean: float
    error: float
    degrees_of_freedom: float

    def columns(self, name: str) -> dict[str, float]:
        """The mean, its error and its 95% band by Student's t, under the names that a table gives them."""
        from scipy.special import stdtrit

        mean, error, degrees_of_freedom = self
        margin = float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2)) * error
        return {name: mean, f"{name}_error": error, f"{name}_low": mean - margin, f"{name}_high": mean + margin}


def nested_mean(values: Annotated[Floats, "instances worlds"]) -> BandedMean:
    """Where each instance has worlds of its own, the spread of the instances' means holds both errors.

    NaN marks a world that was not played. With one instance, only the worlds' error can be known.
    """
    played = [row[~np.isnan(row)] for row in values if not np.isnan(row).all()]
    if not played:
        return BandedMean(np.nan, np.nan, np.nan)
    samples = played[0] if len(played) == 1 else np.array([row.mean() for row in played])
    return BandedMean(*Estimate.of(samples), len(samples) - 1)


def crossed_mean(values: Annotated[Floats, "instances worlds"]) -> BandedMean:
    """Where every instance meets the same worlds, whose luck therefore never shows in the instances' spread.

    This is the two-way random-effects analysis of variance, with Satterthwaite's degrees of freedom. If NaN shows that
    the instances shared out the worlds among them, the design is nested after all.
    """
    n_instances, n_worlds = values.shape
    if min(values.shape) == 1 or np.isnan(values).any():
        return nested_mean(values)
    by_instance, by_world = values.mean(axis=1), values.mean(axis=0)
    residuals = values - by_instance[:, None] - by_world + values.mean()
    residual_variance = (residuals**2).sum() / ((n_instances - 1) * (n_worlds - 1))
    from_instances = by_instance.var(ddof=1) / n_instances
    from_worlds = max(by_world.var(ddof=1) - residual_variance / n_instances, 0.0) / n_worlds
    variance = from_instances + from_worlds
    spread = from_instances**2 / (n_instances - 1) + from_worlds**2 / (n_worlds - 1)
    return BandedMean(float(values.mean()), float(variance**0.5), variance**2 / spread if spread else n_instances - 1)


def refitting_columns(gain: BandedMean, fixed_loss: BandedMean) -> dict[str, float]:
    """What refitting gains over Replan with the same given model, and that as a share of what Replan lost.

    The share is NaN unless the loss is clear of 0, since a ratio to noise says nothing.
    """
    clear = fixed_loss.mean > 2 * fixed_loss.error
    return gain.columns("refitting_gain") | {"won_back": gain.mean / fixed_loss.mean if clear else np.nan}
