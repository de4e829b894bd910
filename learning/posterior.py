"""The log posterior: a prior, and the log-likelihoods of independent batches of the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from learning.batches import Batch
from learning.callbacks import HostFunction
from learning.compiled import CompiledModel, closure_converted
from learning.covariance import ScoreVariance
from learning.likelihoods.base import largest
from learning.priors import ParameterPrior
from runtime.arrays import Floats

SAMPLED_BATCHES = 3


class Point(NamedTuple):
    """The log-likelihood at some standardised parameters. It is -inf wherever the model gives no numbers."""

    params: Annotated[Floats, "p"]
    value: float
    gradient: Annotated[Floats, "p"]


class LogPosterior:
    """In standardised parameters, ``basis @ vector``, where a unit is about one log-odds.

    ``prior`` changes as a fit learns its scales, so a ``Point`` leaves it out.

    Attributes:
        sample: the first few batches, whose curvature guides the steps. Without a prior it is all of them, since a
            rare term that the sample lacks would have no curvature at all.
    """

    def __init__(self, batches: Sequence[Batch], prior: ParameterPrior) -> None:
        self.batches, self.prior, self.model = batches, prior, batches[0].model
        self.name, self.sample = batches[0].name, batches[:SAMPLED_BATCHES] if prior.standard.any() else batches
        self.precision = max((batch.precision for batch in batches), key=lambda precision: precision.tolerance)
        self.size, start = sum(batch.size for batch in batches), self.model.start
        if (basis := prior.basis) is None:  # a unit moves no potential by more than 1
            basis = np.diag([largest(self.model.jacobian(start, axis[:, None])) or 1.0 for axis in np.eye(len(start))])
        self.basis, self.inverse = basis, np.asarray(np.linalg.inv(basis), np.float64)
        self._own_prior = None
        if (density := prior.log_density) is not None:
            function, data = closure_converted(lambda vector, _: (jnp.reshape(density(vector), 1),), start)
            self._own_prior = CompiledModel(function, start, data, (1,))

    @property
    def exact(self) -> bool:
        return all(batch.exact for batch in self.batches)

    def at(self, params: Annotated[Floats, "p"]) -> Point:
        values, gradients = zip(*(batch.value_and_grad(self.inverse @ params) for batch in self.batches), strict=True)
        value, gradient = sum(values), self.inverse.T @ np.sum(gradients, axis=0)
        is_finite = np.isfinite(value) and np.isfinite(gradient).all()
        return Point(params, value, gradient) if is_finite else Point(params, -np.inf, np.zeros_like(params))

    def information(self, params: Annotated[Floats, "p"], sampled: bool = False) -> Annotated[Floats, "p p"]:
        """The observed information of the likelihood alone: of all the batches, or scaled up from the ``sample``."""
        batches = self.sample if sampled else self.batches
        found = np.sum([batch.information(self.inverse @ params, self.inverse) for batch in batches], axis=0)
        return np.asarray((found + found.T) / 2 * max(self.size, 1) / max(sum(batch.size for batch in batches), 1))

    def score_variance(self, params: Annotated[Floats, "p"]) -> ScoreVariance | None:
        found = [v for batch in self.batches if (v := batch.score_variance(self.inverse @ params, self.inverse))]
        return ScoreVariance(np.sum([v.matrix for v in found], axis=0), found[0].method) if found else None

    def log_prior(self, params: Annotated[Floats, "p"]) -> tuple[float, Floats, Floats]:
        """Its value without the constant, its gradient, and minus its Hessian."""
        vector, precisions = self.inverse @ params, self.prior.precisions
        value, gradient, precision = self.prior.further(vector)
        if (own := self._own_prior) is not None:
            one = (np.ones(1),)
            value, gradient = value + own.potentials(vector)[0][0], gradient + own.gradient(vector, one)
            precision = precision - own.hessian(vector, one)
        return (
            value - float(precisions @ params**2) / 2,
            self.inverse.T @ gradient - precisions * params,
            self.inverse.T @ precision @ self.inverse + np.diag(precisions),
        )

    def with_prior(self, point: Point) -> tuple[float, Floats]:
        """The value and the gradient that the fit maximises."""
        value, gradient, _ = self.log_prior(point.params)
        value, gradient = value + point.value, gradient + point.gradient
        return (value, gradient) if np.isfinite(value) and np.isfinite(gradient).all() else (-np.inf, point.gradient)

    def reach(self, params: Floats, step: Floats) -> float:
        """The most that a step changes any potential."""
        models = [batch.model for batch in self.batches]
        before, after = ([a for m in models for a in m.potentials(self.inverse @ at)] for at in (params, params + step))
        with np.errstate(invalid="ignore"):
            return largest(tuple(map(np.subtract, after, before)))

    def in_jax(self, vector: jax.Array) -> jax.Array:
        """Of the model's own vector, for JAX to trace. Its callbacks run NumPy alone."""
        prior = self.prior
        value = sum(batch.in_jax(vector) for batch in self.batches)
        root = (np.sqrt(prior.precisions)[:, None] * self.basis).astype(vector.dtype)
        value -= jnp.sum((root @ vector) ** 2) / 2
        if prior.densities:
            value += HostFunction(lambda at, _: prior.further(at)[:2])(vector)
        return jnp.asarray(value + prior.log_density(vector) if prior.log_density else value)
