"""Newton's method with a backtracking line search, and Optax's optimisers in its place."""

from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from learning.compiled import lengthened
from learning.covariance import inverse_root, positive_part
from learning.likelihoods.base import SAMPLED
from learning.parameters import flattened
from learning.posterior import LogPosterior, Point
from runtime.arrays import Floats
from runtime.jax_settings import float64, jit
from runtime.progress import progress

# In standardised parameters:
LONGEST_STEP = 2.0
RADIUS, LEARNING_RADIUS = 4.0, 0.15  # within which one information serves for steps, and for the prior's scales
# In standard errors:
NEAR = 2.0  # the marginal likelihood is a guide to the prior's scales only this near the maximum
SCALES_SETTLED = 0.02

LONGEST_REACH = 2.0  # in any one potential, where inference is approximate: it labours at wild ones
FLAT = 1e-10  # a slope that is lost in rounding, or that is left when a separated term has gone far enough
TO_BOUNDARY = 0.8  # the most of the way to the edge of the prior's support that one step may go
SAMPLING_NOISE = 0.5  # in a sampled log-likelihood, however small that is
ARMIJO, SHORTENINGS = 1e-4, 12
PATIENCE = 4  # steps without a gain worth having


class Stop(StrEnum):
    """Why a fit stopped."""

    CONVERGED = "converged"
    OUT_OF_STEPS = "out of steps"
    NO_PROGRESS = "no progress"


class Iterate(NamedTuple):
    """The state between steps.

    Attributes:
        information: the likelihood's, as it was computed at ``measured_at``.
        secant: the same, made positive with the prior, and corrected by BFGS for each step since.
    """

    point: Point
    measured_at: Point
    information: Annotated[Floats, "p p"]
    secant: Annotated[Floats, "p p"]

    @classmethod
    def measured(cls, posterior: LogPosterior, point: Point) -> "Iterate":
        information, prior = posterior.information(point.params, sampled=True), posterior.log_prior(point.params)[2]
        negative = information + prior - positive_part(information + prior)
        return cls(point, point, information, information - 2 * negative)

    def within(self, posterior: LogPosterior, radius: float) -> "Iterate":
        """With an information from no further away than ``radius``."""
        is_near = np.abs(self.point.params - self.measured_at.params).max() <= radius
        return self if is_near else self.measured(posterior, self.point)

    def moved(self, posterior: LogPosterior, point: Point) -> "Iterate":
        step, prior = point.params - self.point.params, posterior.log_prior(point.params)[2]
        foreseen, seen = (self.secant + prior) @ step, self.point.gradient - point.gradient + prior @ step
        if min(step @ foreseen, step @ seen) <= 0:
            return self._replace(point=point)
        correction = np.outer(seen, seen) / (step @ seen) - np.outer(foreseen, foreseen) / (step @ foreseen)
        return self._replace(point=point, secant=self.secant + correction)


class NewtonStep(NamedTuple):
    """The log posterior's expansion about a point. ``decrement`` is the distance left, in standard errors."""

    point: Point
    value: float
    gradient: Annotated[Floats, "p"]
    curvature: Annotated[Floats, "p p"]
    direction: Annotated[Floats, "p"]
    decrement: float

    @classmethod
    def at(cls, posterior: LogPosterior, state: Iterate) -> "NewtonStep":
        value, gradient = posterior.with_prior(state.point)
        curvature = state.secant + posterior.log_prior(state.point.params)[2]
        direction = newton_direction(curvature, gradient)
        return cls(state.point, value, gradient, curvature, direction, max(float(gradient @ direction), 0.0) ** 0.5)


Move = Callable[[LogPosterior, NewtonStep, float, int], tuple[Point | None, int]]
"""Given a tolerance and the steps left: a better point or None, and the steps that it took."""


def optimize(
    posterior: LogPosterior, point: Point, move: Move, tolerance: float, steps: int
) -> tuple[Iterate, int, Stop]:
    """Moves until the Newton decrement is below ``tolerance``. Gives the last state, the steps taken, and why it ended.

    The information costs several gradients, so it is computed again only after a long way, or a step that failed.
    Near the maximum it also sets the prior's scales by empirical Bayes, until that moves the estimates little.
    """
    state, is_learning = Iterate.measured(posterior, point), posterior.prior.has_scales_to_learn
    taken, stalled, record = 0, 0, -np.inf
    with progress("Fitting: steps") as advance:
        while True:
            step = NewtonStep.at(posterior, state)
            if is_learning and step.decrement < NEAR:
                state = state.within(posterior, LEARNING_RADIUS)
                is_learning = _learn_scales(posterior, state) > max(SCALES_SETTLED, tolerance)
                step, record = NewtonStep.at(posterior, state), -np.inf
            stalled, record = 0 if step.value > record + tolerance**2 / 2 else stalled + 1, max(step.value, record)
            if step.decrement < tolerance:
                return state, taken, Stop.CONVERGED
            if taken >= steps:
                return state, taken, Stop.OUT_OF_STEPS
            better, used = move(posterior, step, tolerance, steps - taken) if stalled <= PATIENCE else (None, 0)
            taken += used
            advance(used)
            if better is None and (stalled > PATIENCE or state.measured_at is state.point):
                return state, taken, Stop.NO_PROGRESS
            state = state.moved(posterior, better).within(posterior, RADIUS) if better else state.within(posterior, -1)


def _learn_scales(posterior: LogPosterior, state: Iterate) -> float:
    """Updates the prior from a quadratic expansion of the rest. Gives how far that moves the maximum."""
    point, before = state.point, posterior.prior.precisions
    rest = positive_part(state.information + posterior.log_prior(point.params)[2] - np.diag(before))
    tilt = posterior.with_prior(point)[1] + (rest + np.diag(before)) @ point.params
    posterior.prior = posterior.prior.learnt(rest, tilt)
    old, new = (inverse_root(rest + np.diag(precisions)) for precisions in (before, posterior.prior.precisions))
    return float(np.max(np.abs(new @ new.T @ tilt - old @ old.T @ tilt) / np.linalg.norm(old, axis=1)))


def _newton_direction(curvature: jax.Array, gradient: jax.Array) -> jax.Array:
    values, axes = jnp.linalg.eigh(curvature)
    slopes = gradient @ axes
    least = jnp.abs(slopes) * jnp.abs(axes).max(axis=0) / LONGEST_STEP
    has_slope = jnp.abs(slopes) > FLAT * (1 + jnp.abs(slopes).max())
    return jnp.dot(axes, jnp.where(has_slope, slopes / jnp.maximum(jnp.abs(values), least), 0.0))


_compiled_direction = jit(_newton_direction, hasty=True)


def newton_direction(curvature: Annotated[Floats, "p p"], gradient: Annotated[Floats, "p"]) -> Annotated[Floats, "p"]:
    """The Newton step, made safe along each eigenvector.

    With unknown labels the curvature can be negative, so its absolute value is used. Where there is next to none, the
    step is held to ``LONGEST_STEP``, and where there is no slope either, the parameters stay.
    """
    size = max(32, 1 << (len(gradient) - 1).bit_length())  # so that few sizes are compiled
    whole = np.eye(size)
    whole[: len(gradient), : len(gradient)] = curvature
    with float64():
        return np.asarray(_compiled_direction(whole, lengthened(gradient, size)))[: len(gradient)]


def newton_move(posterior: LogPosterior, newton: NewtonStep, tolerance: float, steps: int) -> tuple[Point | None, int]:
    """The first share of the Newton step that meets Armijo's condition. Where noise hides that, the slope decides."""
    point, value, step, rate = newton.point, newton.value, newton.direction, newton.decrement**2
    share = min(1.0, LONGEST_STEP / np.abs(step).max())
    while posterior.log_prior(point.params + share * step / TO_BOUNDARY)[0] == -np.inf or (
        not posterior.exact and posterior.reach(point.params, share * step) > LONGEST_REACH
    ):
        share /= 2
    noise = posterior.precision.noise * (1 + abs(value)) + SAMPLING_NOISE * (posterior.precision == SAMPLED)
    for _ in range(2 if posterior.precision == SAMPLED and rate < 1 else SHORTENINGS):
        trial = posterior.at(point.params + share * step)
        reached, there = posterior.with_prior(trial)
        gain = reached - value
        if gain > noise + ARMIJO * share * rate or (gain > -noise and there @ step > -0.8 * rate):
            return trial, 1
        share *= np.clip(share * rate / (2 * (share * rate - min(gain, 0.0))), 0.3, 0.5)
    return None, 1


def optax_move(optimizer: Any = None) -> Move:
    """Runs an optimiser of Optax's on the loss for each node, until the gradient is small by the given curvature.

    It sees the model's own pytree. With None, L-BFGS runs along axes on which a unit is a standard error.
    """
    import optax

    transformation = optax.with_extra_args_support(optimizer or optax.lbfgs())

    def move(posterior: LogPosterior, newton: NewtonStep, tolerance: float, steps: int) -> Any:
        origin, root = posterior.inverse @ newton.point.params, posterior.inverse @ inverse_root(newton.curvature)
        start = posterior.model.layout.tree(origin) if optimizer else np.zeros(len(origin))
        count = posterior.size if optimizer else 1

        def vector_of(params: Any) -> Any:
            return (
                jnp.concatenate(list(map(jnp.ravel, jax.tree.leaves(params)))) if optimizer else origin + root @ params
            )

        def loss(params: Any) -> jax.Array:
            return -posterior.in_jax(vector_of(params)) / count

        @jit
        def step(params: Any, state: Any) -> Any:
            value, gradient = jax.value_and_grad(loss)(params)
            updates, state = transformation.update(gradient, state, params, value=value, grad=gradient, value_fn=loss)
            return optax.apply_updates(params, updates), state, value, gradient

        with float64():
            params = best = jax.device_put(start)
            state, taken = transformation.init(params), 0
            while taken <= steps:
                following, state, value, gradient = step(params, state)
                if not np.isfinite(value):
                    break
                best, params, taken = params, following, taken + 1
                slopes = flattened(gradient)[0] * count
                if taken > 1 and np.linalg.norm(slopes @ root if optimizer else slopes) < tolerance / 2:
                    break
            reached = posterior.at(posterior.basis @ np.asarray(vector_of(best)))
        return (reached, taken - 1) if taken > 1 else (None, 1)

    return move
