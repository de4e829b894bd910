"""Maximises an objective and a prior, and says how well the data pin the result down."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from learning.compiled import CompiledModel
from learning.likelihoods.base import Arrays, Objective
from learning.optimize import climb, follow
from learning.posterior import LogPosterior, Point
from learning.priors import ParameterPrior
from runtime.arrays import Bools, Floats
from runtime.errors import AfegError
from runtime.progress import progress

# Distances are in standard errors.
FIRST_AIM, OWN_AIM, LEARNING_AIM = 0.3, 0.02, 2.0
NEAR_ENOUGH = 0.1  # to the maximum, beyond the aim
MOST_ROUNDS, STEPS, OWN_STEPS = 8, 500, 5000
STRIDE = 4  # steps before the curvature is measured again, where that is cheap. It doubles each round
SETTLED = 0.2  # in standardised parameters: after a shorter move, the curvature still holds
VAGUE = 1e-6  # a precision that gives what the data cannot pin down a huge interval


@dataclass(frozen=True, eq=False)
class FitResult:
    """What a fit found. Vectors follow the leaves of the model's pytree.

    Attributes:
        value, potentials: the objective's value there, and the model's potentials.
        freedom: the number of parameters, with each counted as far as the data and not the prior set it.
        prior: with the strengths that were learnt.
        intervals: what the covariance rests on.
        unsettled: the parameters that had not reached their maximum.
        undetermined: those that the data cannot tell apart, or that have no finite estimate.
    """

    params: Any
    vector: Annotated[Floats, "p"]
    covariance: Annotated[Floats, "p p"]
    value: float
    potentials: Arrays
    freedom: float
    prior: ParameterPrior
    intervals: str
    iterations: int
    unsettled: Annotated[Bools, "p"]
    undetermined: Annotated[Bools, "p"]

    @property
    def converged(self) -> bool:
        return not self.unsettled.any()


def maximize(
    model: CompiledModel, objective: Objective, prior: ParameterPrior, optimizer: Any = None, steps: int | None = None
) -> FitResult:
    """Climbs, measures the curvature there, lets that set the prior's scales, and climbs again until little moves."""
    go = climb if optimizer is None else partial(follow, optimizer)
    left = allowed = steps or (STEPS if optimizer is None else OWN_STEPS)
    aim = max(objective.precision.aim, 0.0 if optimizer is None else OWN_AIM)
    with progress("Fitting: passes") as advance:
        surface = LogPosterior(model, objective, prior.basis, advance)
        point = surface.at(surface.basis @ model.start)
        if surface.with_prior(point, prior)[0] == -np.inf:
            raise AfegError(
                "At the starting parameters, the known results are impossible, or a derivative is NaN or infinite. "
                "Start from other values, and keep the parameters out of log(0), sqrt(0) and the like."
            )
        scores = surface.scores(point)
        # Far from the maximum the scores can be tiny, so no axis starts longer than a standardised unit.
        axes = _even_axes(scores @ scores.T + np.diag(prior.precisions + 1) + _rest(surface, point, prior))
        stride = STRIDE if optimizer is None and surface.has_many_blocks(point) else allowed
        point, taken = go(surface, prior, point, axes, FIRST_AIM, min(left, stride))
        for _ in range(MOST_ROUNDS):
            left, origin = left - taken, point
            information, variance, intervals = surface.expansion(point, axes)
            known = information + _rest(surface, point, prior)
            if np.linalg.norm(surface.with_prior(point, prior)[1] @ axes) < LEARNING_AIM:  # or the evidence is no guide
                prior = prior.learnt(known, (known + np.diag(prior.precisions)) @ point.place)
            axes = _even_axes(known + np.diag(prior.precisions))
            point, taken = go(surface, prior, point, axes, aim, min(left, stride))
            if taken < stride and _has_settled(point.place - origin.place, axes, prior):
                break
            stride *= 2
    inverse = axes @ axes.T
    covariance = inverse + inverse @ (variance - information) @ inverse
    covariance = surface.inverse @ covariance @ surface.inverse.T
    remaining = np.abs(inverse @ surface.with_prior(point, prior)[1]) / np.sqrt(np.diag(inverse))
    vector = surface.inverse @ point.place
    return FitResult(
        model.layout.tree(vector),
        vector,
        (covariance + covariance.T) / 2,
        point.value,
        model.potentials(vector),
        float(np.vdot(inverse, information)),
        prior,
        intervals,
        allowed - left + taken,
        unsettled=remaining > aim + NEAR_ENOUGH,
        undetermined=VAGUE * (inverse**2).sum(axis=1)
        > np.diag(inverse) / 2,  # most of its variance is the vague prior's
    )


def _rest(surface: LogPosterior, point: Point, prior: ParameterPrior) -> Floats:
    """The precision that comes from neither the data nor the normal prior."""
    values, vectors = np.linalg.eigh(surface.further_precision(point, prior))
    return np.asarray((vectors * (np.maximum(values, 0) + VAGUE)) @ vectors.T)


def _has_settled(move: Floats, axes: Floats, prior: ParameterPrior) -> bool:
    """Where the prior is flat, the curvature is all that the intervals have, so it must be taken at the maximum."""
    distance = np.linalg.norm(np.linalg.solve(axes, move))
    return bool(np.abs(move).max() < SETTLED and distance < (np.sqrt(len(move)) if prior.standard.any() else 0.01))


def _even_axes(precision: Floats) -> Floats:
    """Columns along which this precision is 1, so that a unit is a standard error."""
    scales = np.sqrt(np.diag(precision))
    values, vectors = np.linalg.eigh(precision / np.outer(scales, scales))
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-15)) / scales[:, None])
