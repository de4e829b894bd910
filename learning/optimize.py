"""Newton's method with a backtracking line search, and Optax's optimisers in its place."""

from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from learning.compiled import lengthened
from learning.covariance import inverse_root, positive_part
from learning.likelihoods.base import EXACT, SAMPLED
from learning.parameters import flattened
from learning.posterior import LogPosterior, Point
from runtime.arrays import Floats
from runtime.jax_settings import float64, jit
from runtime.progress import progress

LONGEST_STEP = 2.0  # in any one standardised parameter
LONGEST_REACH = 2.0  # in any one potential, where inference is approximate: it labours at wild ones
FLAT = 1e-9  # a slope that is lost in rounding, or that is left when a separated term has gone far enough
ARMIJO, SHORTENINGS = 1e-4, 12
PATIENCE = 4  # steps without a gain worth having
# In standard errors:
NEAR = 2.0  # the marginal likelihood is a guide to the prior's scales only this near the maximum
SCALES_SETTLED = 0.02


class Stop(StrEnum):
    """Why a fit stopped."""

    CONVERGED = "converged"
    OUT_OF_STEPS = "out of steps"
    NO_PROGRESS = "no progress"


class Optimum(NamedTuple):
    """Where a fit stopped, with the likelihood's information there."""

    point: Point
    information: Annotated[Floats, "p p"]
    steps: int
    reason: Stop


Move = Callable[[LogPosterior, Point, Floats, float, int], tuple[Point | None, int]]
"""Given the curvature, a tolerance and the steps left: a better point or None, and the steps that it took."""


def optimize(posterior: LogPosterior, point: Point, move: Move, tolerance: float, steps: int) -> Optimum:
    """Moves until the Newton decrement, which is the distance left in standard errors, is below ``tolerance``.

    Near the maximum, each new information also sets the prior's scales by empirical Bayes, until that moves little.
    """
    taken, stalled, record = 0, 0, -np.inf
    measured_at, information = point.params, posterior.information(point.params)
    is_learning = posterior.prior.has_scales_to_learn
    with progress("Fitting: steps") as advance:
        while True:
            if np.abs(point.params - measured_at).max() > posterior.precision.reuse * len(posterior.batches):
                measured_at, information = point.params, posterior.information(point.params)
            curvature, decrement = _curvature(posterior, point, information)
            if is_learning and decrement < NEAR:
                shift = _learn_scales(posterior, point, information)
                is_learning, record = shift > max(SCALES_SETTLED, tolerance), -np.inf
                curvature, decrement = _curvature(posterior, point, information)
            value = posterior.with_prior(point)[0]
            gained = value > record + tolerance**2 / 2 or decrement**2 < posterior.precision.noise * abs(value) < 1e-3
            stalled, record = 0 if gained else stalled + 1, max(value, record)
            if decrement < tolerance or taken >= steps or stalled > PATIENCE:
                break
            better, used = move(posterior, point, curvature, tolerance, steps - taken)
            taken += used
            advance(used)
            if better is None:
                break
            point = better
    if posterior.exact and np.abs(point.params - measured_at).max() > EXACT.reuse * len(posterior.batches):
        information = posterior.information(point.params)
    reason = Stop.CONVERGED if decrement < tolerance else Stop.OUT_OF_STEPS if taken >= steps else Stop.NO_PROGRESS
    return Optimum(point, information, taken, reason)


def _curvature(posterior: LogPosterior, point: Point, information: Floats) -> tuple[Floats, float]:
    """Minus the log posterior's Hessian, and the Newton decrement."""
    curvature, gradient = information + posterior.log_prior(point.params)[2], posterior.with_prior(point)[1]
    return curvature, float(np.sqrt(max(gradient @ newton_direction(curvature, gradient), 0.0)))


def _learn_scales(posterior: LogPosterior, point: Point, information: Floats) -> float:
    """Updates the prior from a quadratic expansion of the rest. Gives how far that moves the maximum."""
    before = posterior.prior.precisions
    rest = positive_part(information + posterior.log_prior(point.params)[2] - np.diag(before))
    tilt = posterior.with_prior(point)[1] + (rest + np.diag(before)) @ point.params
    posterior.prior = posterior.prior.learnt(rest, tilt)
    old, new = (inverse_root(rest + np.diag(precisions)) for precisions in (before, posterior.prior.precisions))
    return float(np.max(np.abs(new @ new.T @ tilt - old @ old.T @ tilt) / np.linalg.norm(old, axis=1)))


def _newton_direction(curvature: jax.Array, gradient: jax.Array) -> jax.Array:
    scales = jnp.sqrt(jnp.maximum(jnp.abs(jnp.diag(curvature)), 1.0))
    values, vectors = jnp.linalg.eigh(curvature / jnp.outer(scales, scales))
    axes = vectors / scales[:, None]
    slopes = gradient @ axes
    least = jnp.abs(slopes) * jnp.abs(axes).max(axis=0) / LONGEST_STEP
    return axes @ jnp.where(jnp.abs(slopes) > FLAT, slopes / jnp.maximum(jnp.abs(values), least), 0.0)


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


def newton_move(
    posterior: LogPosterior, point: Point, curvature: Floats, tolerance: float, steps: int
) -> tuple[Point | None, int]:
    """The first share of the Newton step that meets Armijo's condition. Where noise hides that, the slope decides."""
    value, gradient = posterior.with_prior(point)
    step = newton_direction(curvature, gradient)
    rate, share = gradient @ step, min(1.0, LONGEST_STEP / np.abs(step).max())
    while posterior.log_prior(point.params + share * step)[0] == -np.inf or (
        not posterior.exact and posterior.reach(point.params, share * step) > LONGEST_REACH
    ):
        share /= 2
    noise = posterior.precision.noise * (1 + abs(value))
    for _ in range(2 if posterior.precision == SAMPLED and rate < 1 else SHORTENINGS):
        trial = posterior.at(point.params + share * step)
        reached, there = posterior.with_prior(trial)
        gain = reached - value
        if gain > noise + ARMIJO * share * rate or (gain > -noise and there @ step > -0.8 * rate):
            return trial, 1
        share *= np.clip(share * rate / (2 * (share * rate - min(gain, 0.0))), 0.1, 0.5)
    return None, 1


def optax_move(optimizer: Any = None) -> Move:
    """Runs an optimiser of Optax's on the loss for each node, until the gradient is small by the given curvature.

    It sees the model's own pytree. With None, L-BFGS runs along axes on which a unit is a standard error.
    """
    import optax

    transformation = optax.with_extra_args_support(optimizer or optax.lbfgs())

    def move(posterior: LogPosterior, point: Point, curvature: Floats, tolerance: float, steps: int) -> Any:
        origin, root = posterior.inverse @ point.params, posterior.inverse @ inverse_root(curvature)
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
