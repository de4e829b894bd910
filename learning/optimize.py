"""The two ways uphill: Optax's L-BFGS along even axes, and an Optax optimiser of the user's own."""

from typing import Any

import jax
import numpy as np
import optax

from learning.callbacks import Lifted
from learning.likelihoods.base import SAMPLED
from learning.parameters import flattened
from learning.posterior import LogPosterior, Point
from learning.priors import ParameterPrior
from runtime.arrays import Floats
from runtime.jax_settings import float64, jit

MEMORY = 16
LONGEST_STEP = 2.0  # in any one standardised parameter
SHORTENINGS = 12
PATIENCE = 15  # steps without a gain worth having

_LBFGS = optax.scale_by_lbfgs(MEMORY, scale_init_precond=False)
_remember = jit(_LBFGS.update, hasty=True)


def climb(
    surface: LogPosterior, prior: ParameterPrior, point: Point, axes: Floats, tolerance: float, steps: int
) -> tuple[Point, int]:
    """Until the gradient along ``axes`` is below ``tolerance``, or steps gain nothing. Gives the steps taken too."""
    size = len(axes)
    axes = np.pad(axes, ((0, 0), (0, max(64, 1 << (size - 1).bit_length()) - size)))  # so few sizes get compiled
    shift, state = np.zeros(axes.shape[1]), None
    record, recorded_at = -np.inf, 0
    for taken in range(steps):
        value, gradient = surface.with_prior(point, prior)
        slope = gradient @ axes
        if value > record + tolerance**2 / 2:
            record, recorded_at = value, taken
        if np.linalg.norm(slope) < tolerance or taken > recorded_at + PATIENCE:
            return point, taken
        is_fresh = state is None
        with float64():
            downhill, state = _remember(-slope, state or _empty_memory(len(shift)), shift)
        step = -np.asarray(downhill)
        found = _along(surface, prior, point, axes @ step) if step @ slope > 0 else None
        if found is None and is_fresh:
            return point, taken
        if found is None:
            state = None
            continue
        point, shift = found[0], shift + found[1] * step
        if (surface.with_prior(point, prior)[1] @ axes - slope) @ step >= 0:  # it curves the wrong way here
            state = None
    return point, steps


def _empty_memory(size: int) -> Any:
    shapes = jax.eval_shape(_LBFGS.init, np.zeros(size))
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _along(surface: LogPosterior, prior: ParameterPrior, point: Point, step: Floats) -> tuple[Point, float] | None:
    """The first share of the step that gains. Where the gain is lost in noise, the slope decides."""
    value, gradient = surface.with_prior(point, prior)
    rate, share = gradient @ step, min(1.0, LONGEST_STEP / np.abs(step).max())
    precision = surface.objective.precision
    share *= surface.tame_share(point, share * step)
    noise = precision.noise * (1 + abs(value))
    for _ in range(2 if precision is SAMPLED and rate < 1 else SHORTENINGS):
        trial = surface.at(point.place + share * step)
        reached, there = surface.with_prior(trial, prior)
        gain = reached - value
        if gain > noise + 1e-4 * share * rate or (gain > -noise and there @ step > -0.8 * rate):
            return trial, share
        share *= np.clip(share * rate / (2 * (share * rate - min(gain, 0.0))), 0.1, 0.5)
    return None


def follow(
    optimizer: Any,
    surface: LogPosterior,
    prior: ParameterPrior,
    point: Point,
    axes: Floats,
    tolerance: float,
    steps: int,
) -> tuple[Point, int]:
    """As ``climb``. The optimiser sees the model's own pytree, and minimises the loss for each node."""
    layout, count = surface.model.layout, len(surface.objective.blocks)
    optimizer = optax.with_extra_args_support(optimizer)

    def loss_at(found: Point) -> tuple[float, Floats]:
        value, gradient = surface.with_prior(found, prior)
        return -value / count, -gradient @ surface.basis / count

    lifted = Lifted(lambda vector, _: loss_at(surface.at(surface.basis @ vector)))

    @jit
    def update(params: Any, state: Any, value: Any, gradient: Any) -> Any:
        updates, state = optimizer.update(gradient, state, params, value=value, grad=gradient, value_fn=lifted.of_tree)
        return optax.apply_updates(params, updates), state

    with float64():
        params = jax.device_put(layout.tree(surface.inverse @ point.place))
        state = optimizer.init(params)
        for taken in range(steps):
            if np.linalg.norm(surface.with_prior(point, prior)[1] @ axes) < tolerance:
                return point, taken
            value, gradient = loss_at(point)
            params, state = update(params, state, value, layout.tree(gradient))
            reached = surface.at(surface.basis @ flattened(params)[0])
            if surface.with_prior(reached, prior)[0] == -np.inf:
                return point, taken
            point = reached
    return point, steps
