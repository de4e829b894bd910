"""A saved model as the prior of a new fit: its Laplace approximation, widened for drift between populations."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from learning.design.frames import Cohort
from learning.models.base import NetworkModel
from learning.models.parametric import Inherited, ParametricModel
from learning.parameters import flattened
from learning.spec import ModelSpec
from learning.summary import DAMPING, SIGMA
from runtime.arrays import Floats, as_number
from runtime.errors import AfegError
from runtime.notes import Sentences, note

# The standard deviations that a drift of 1 adds, to standardised parameters.
DRIFTS = {("people", "Intercept"): 1.0, ("contacts", "Intercept"): 0.7}
OTHER_DRIFT = 0.5
LEAST_VARIANCE = 1e-8
RANGES = {SIGMA: (0.05, np.inf), DAMPING: (1e-3, 1 - 1e-3)}  # of a saved value, so that its log or log-odds is finite
DIGESTED = 30


@dataclass(frozen=True, eq=False)
class Prior:
    """An earlier model as the prior of a fit, with an allowance for how far the new population may differ.

    The prior is normal. Its mean is the model's estimates, and its covariance is the model's own plus the drift's.
    A drift of 1 adds a standard deviation of 1 to the intercept, 0.7 to the pair term, and 0.5 to log sigma and to
    every other standardised term. A term that adds up over a person's contacts is standardised by its usual prior.

    Args:
        model: a fitted or an assumed model.
        drift: 0 says that the population is the same, and a larger number trusts the model less.

    Raises:
        AfegError: if the model has no parameters, or the drift is negative or not finite.

    >>> import afeg
    >>> guess = afeg.Prior(afeg.Model.from_prevalence(0.02, 2), drift=2)
    >>> afeg.fit(afeg.demo_survey(people=240), prior=guess).table().columns[-2:].tolist()  # simulated
    ['prior', 'change']
    """

    model: NetworkModel
    drift: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, ParametricModel):
            raise AfegError(
                f"A prior is a model, as from afeg.fit or afeg.Model.load, not a {type(self.model).__name__}."
            )
        if not 0 <= as_number(self.drift, "The drift") <= 1e12:
            raise AfegError(f"The drift must be from 0 to 1e12, not {self.drift}. 0 means the same population.")


def as_prior(prior: Prior | NetworkModel | None) -> Prior | None:
    return prior if prior is None or isinstance(prior, Prior) else Prior(prior)


def with_saved_prior(spec: ModelSpec, inherited: Inherited, drift: float) -> ModelSpec:
    """The inherited parameters take the saved model's prior in place of the usual one. New ones keep theirs."""
    places, usual = inherited.places, spec.prior
    names, start = [spec.names[place] for place in places], flattened(spec.start)
    rows = (np.eye(len(spec.names)) if usual.basis is None else usual.basis)[places]
    is_log, is_logit = (np.array([name == kind for name in names]) for kind in (SIGMA, DAMPING))

    def linked(values: Floats) -> tuple[Floats, Floats, Floats]:
        """With sigma as its log and the damping as its log-odds, and the first two derivatives of that change."""
        below, above = np.where(is_log | is_logit, values, 1.0), np.where(is_logit, 1 - values, 1.0)
        changed = np.where(is_log | is_logit, np.log(below / above), values)
        return changed, 1 / below + is_logit / above, is_logit / above**2 - (is_log | is_logit) / below**2

    saved = np.clip(inherited.vector, *np.transpose([RANGES.get(name, (-np.inf, np.inf)) for name in names]))
    mean, slopes, _ = linked(rows[:, places] @ saved)
    deviations = drift * np.array([DRIFTS.get(name, OTHER_DRIFT) for name in names])
    root = np.diag(deviations) if inherited.axes is None else inherited.axes * deviations
    covariance = root @ root.T + LEAST_VARIANCE * np.eye(len(names))
    if inherited.covariance is not None:
        change = slopes[:, None] * rows[:, places]
        covariance += change @ inherited.covariance @ change.T
    scales = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    precision = np.linalg.inv(covariance / scales) / scales

    def density(vector: Floats) -> tuple[float, Floats, Floats]:
        values = rows @ vector
        if (values[is_log | is_logit] <= 0).any() or (values[is_logit] >= 1).any():
            return -np.inf, np.zeros(len(vector)), np.zeros((len(vector),) * 2)
        changed, slopes, bends = linked(values)
        pull = precision @ (changed - mean)
        curvature = precision * np.outer(slopes, slopes) + np.diag(pull * bends)
        return -float(pull @ (changed - mean)) / 2, -(pull * slopes) @ rows, rows.T @ curvature @ rows

    is_new = ~np.isin(np.arange(len(spec.names)), places)
    groups = np.where(is_new, usual.groups, "")
    prior = replace(usual, standard=usual.standard * is_new, groups=groups, densities=(density,), log_density=None)
    start[0][places] = saved
    return replace(spec, prior=prior, start=start[1].tree(start[0]))


def digest_of(survey: Any, model: NetworkModel) -> str:
    """A checksum of the first people and contacts together, with no results, by which to know the data again."""
    columns = [name for name in (model.encoding.names if model.encoding else ()) if name in survey.attributes]
    first = survey.ids[:DIGESTED], survey.contacts[:DIGESTED], survey.attributes.iloc[:DIGESTED][columns]
    return hashlib.sha256(repr([np.asarray(part).tolist() for part in first]).encode()).hexdigest()[:8]


def reuse_notes(survey: Cohort, saved: NetworkModel, fitted: NetworkModel) -> list[str]:
    """Whether the survey seems to hold the very results that the saved model was fitted on."""
    before, now = saved.summary, fitted.summary
    if before is None or now is None or not 0 < before.tested <= now.tested or before.positive > now.positive:
        return []
    if before.digest is None:  # an older file, which only its counts can show
        is_same = (before.tested, before.positive, before.untested) == (now.tested, now.positive, now.untested)
    else:
        is_same = before.digest == digest_of(survey, saved)
    return [prior_counted_twice(before.tested)] if is_same else []


@note("prior-counted-twice", "warning")
def prior_counted_twice(results: int) -> Sentences:
    """The prior seems to have been fitted on results that are also in the data."""
    return (
        f"The prior seems to have been fitted on these same people, so up to {results:,} results count twice, and "
        "the intervals are too narrow.",
        "Fit without `prior=`, or give the model that the prior itself started from.",
    )
