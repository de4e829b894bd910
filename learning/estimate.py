"""The posterior mode, its covariance by Laplace's approximation, and profile likelihoods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from learning.batches import Batch, HostBatch
from learning.compiled import CompiledModel
from learning.covariance import inverse_root, involved, null_space, positive_part, scaled_eigh
from learning.likelihoods.base import Likelihood
from learning.optimize import Move, Stop, newton_direction, newton_move, optax_move, optimize
from learning.options import FitOptions
from learning.posterior import LogPosterior, Point
from learning.priors import ParameterPrior
from runtime.arrays import Bools, Floats
from runtime.errors import AfegError

STEPS, OPTAX_STEPS = 500, 5000
MANY_PARAMETERS = 600  # with more, a few informations and L-BFGS between them take less time than Newton's method
# In standard errors:
OPTAX_TOLERANCE, LOOSE_TOLERANCE, PILOT_TOLERANCE, NEAR_ENOUGH = 0.02, 0.05, 0.3, 0.1
PROFILED_AT = (1.0, 1.645, 1.96, 2.576, 3.3)


@dataclass(frozen=True, eq=False)
class FitResult:
    """What a fit found. Vectors follow the leaves of the model's pytree.

    Attributes:
        point, information: the log-likelihood and its observed information, in standardised parameters.
        freedom: the effective number of parameters, with each counted as far as the data and not the prior set it.
        intervals: what the covariance rests on.
        unsettled: the parameters that had not reached their maximum.
    """

    posterior: LogPosterior
    point: Point
    information: Annotated[Floats, "p p"]
    covariance: Annotated[Floats, "p p"]
    freedom: float
    intervals: str
    iterations: int
    reason: Stop
    unsettled: Annotated[Bools, "p"]

    @property
    def vector(self) -> Annotated[Floats, "p"]:
        return np.asarray(self.posterior.inverse @ self.point.params)

    @property
    def params(self) -> Any:
        return self.posterior.model.layout.tree(self.vector)

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def prior(self) -> ParameterPrior:
        """With the scales that were learnt."""
        return self.posterior.prior

    @property
    def converged(self) -> bool:
        return not self.unsettled.any()

    @cached_property
    def flat_directions(self) -> tuple[Annotated[Floats, "p a"], Annotated[Floats, "p b"]]:
        """The information's null space, in two parts: flat everywhere, and flat only as the estimates run off."""
        null = null_space(self.information)
        if not involved(np.eye(len(null))[self.prior.precisions == 0], null).any():  # a prior stops any running off
            return null, null[:, :0]
        at_start = self.posterior.information(self.posterior.basis @ self.posterior.model.start)
        values, columns = np.linalg.eigh(null.T @ at_start @ null)
        always = np.abs(values) < 1e-8 * max(np.abs(at_start).max(), 1.0)
        return null @ columns[:, always], null @ columns[:, ~always]

    def profile(self, place: int, longest: float = 50.0) -> tuple[tuple[float, float], ...]:
        """For a positive parameter whose sign means nothing: rising values, and the deviance's signed root at each.

        At each value the other parameters are at their maximum. The search ends at zero, and at ``longest``.
        """
        posterior, params = self.posterior, self.point.params
        curvature = self.information + posterior.log_prior(params)[2]
        root = inverse_root(curvature)
        drift = root @ root[place] / (root[place] @ root[place])  # how the others follow this one
        peak, estimate, sign = posterior.with_prior(self.point)[0], abs(params[place]), np.copysign(1, params[place])
        found = {estimate: 0.0}
        for side in (-1.0, 1.0):
            trail = [(estimate, 0.0, params)]
            slope, course = side * min(float(np.linalg.norm(root[place])), 1.0), sign * drift
            for wanted in PROFILED_AT:
                for _ in range(8):
                    value, reached, at = trail[-1]
                    if abs(reached - wanted) < 0.03 or (reached < wanted and not 1e-4 < value < longest and trail[1:]):
                        break
                    shift = np.clip(slope * (wanted - reached), -0.9 * value, max(value, 0.5))
                    at, height = _best_of_the_others(posterior, at + shift * course, place, curvature)
                    trail.append((value + shift, np.sqrt(2 * max(peak - height, 0.0)), at))
                    found[value + shift], rise = side * trail[-1][1], trail[-1][1] - reached
                    slope = shift / rise if shift * rise * side > 0 else 4 * slope
                    course = (at - trail[-2][2]) / shift
        return tuple((float(value), float(found[value])) for value in sorted(found))


def _best_of_the_others(posterior: LogPosterior, params: Floats, place: int, curvature: Floats) -> tuple[Floats, float]:
    """Newton's method with one parameter held. The given curvature serves for as long as the steps are short."""
    free = np.arange(len(params)) != place
    best, step, height = params, np.zeros_like(params), -np.inf
    for attempt in range(30):
        value, gradient = posterior.with_prior(posterior.at(best + step))
        if value < height:
            step /= 4
            continue
        best, height = best + step, value
        if attempt > 1:
            curvature = posterior.information(best) + posterior.log_prior(best)[2]
        step[free] = newton_direction(curvature[np.ix_(free, free)], gradient[free])
        if (gain := float(gradient @ step) / 2) < 0.01:
            return best + step, height + gain
    return best, height


def maximize(model: CompiledModel, likelihood: Likelihood, prior: ParameterPrior) -> FitResult:
    """The mode for one batch, by Newton's method."""
    return posterior_mode([HostBatch(model, likelihood)], prior)


def posterior_mode(
    batches: Sequence[Batch], prior: ParameterPrior, start: Floats | None = None, options: FitOptions | None = None
) -> FitResult:
    """From the vector ``start``, or the model's own. With many batches, a fit to a sample of them gives the start."""
    optimizer, steps, quick = (options.optimizer, options.steps, options.quick) if options else (None, None, False)
    posterior = LogPosterior(batches, prior)
    is_sampled = len(posterior.sample) < len(batches)
    if start is None and is_sampled and optimizer is None and steps is None:
        pilot = LogPosterior(posterior.sample, prior)
        found = optimize(pilot, _starting_point(pilot, None), newton_move, PILOT_TOLERANCE, STEPS)[0]
        start = pilot.inverse @ found.point.params
    move: Move = newton_move
    tolerance = max(posterior.precision.tolerance, LOOSE_TOLERANCE * (quick or is_sampled))
    if optimizer is not None or len(prior.standard) > MANY_PARAMETERS:
        move, tolerance, steps = optax_move(optimizer), max(tolerance, OPTAX_TOLERANCE), steps or OPTAX_STEPS
    state, taken, reason = optimize(posterior, _starting_point(posterior, start), move, tolerance, steps or STEPS)
    point, measured_at, information, _ = state
    if not quick and (is_sampled or np.abs(point.params - measured_at.params).max() > posterior.precision.reuse):
        measured_at, information = point, posterior.information(point.params)

    curvature = posterior.log_prior(point.params)[2]
    # Where a prior outweighs the data the information can be negative, and would widen the prior's own interval.
    evidence = information if scaled_eigh(information)[0][0] >= 0 else positive_part(information)
    root = inverse_root(evidence + positive_part(curvature))
    inverse, variance = root @ root.T, posterior.score_variance(measured_at.params)
    sandwich = inverse if variance is None else inverse + inverse @ (variance.matrix - evidence) @ inverse
    covariance = posterior.inverse @ sandwich @ posterior.inverse.T
    remaining = newton_direction(information + curvature, posterior.with_prior(point)[1]) / np.sqrt(np.diag(inverse))
    return FitResult(
        posterior,
        point,
        information,
        (covariance + covariance.T) / 2,
        float(np.vdot(inverse, evidence)),
        "curvature of the likelihood" if variance is None else variance.method,
        taken,
        reason,
        unsettled=(np.abs(remaining) > tolerance + NEAR_ENOUGH) & (reason != Stop.CONVERGED),
    )


def _starting_point(posterior: LogPosterior, start: Floats | None) -> Point:
    """An earlier fit that is impossible here, such as one with a sigma of zero, gives way to the model's own start."""
    point = posterior.at(posterior.basis @ (posterior.model.start if start is None else start))
    if posterior.with_prior(point)[0] == -np.inf:
        if start is not None:
            return _starting_point(posterior, None)
        raise AfegError(
            "At the starting parameters, the known results are impossible, or a derivative is NaN or infinite. "
            "Start from other values, and keep the parameters out of log(0), sqrt(0) and the like."
        )
    return point
