"""The log-likelihood of an independent part of the data, as a function of a model's parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from itertools import combinations
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np

from inference.graph import Graph
from learning.callbacks import joined, on_potentials
from learning.compiled import MOST_KEPT, CompiledModel, in_current_precision, lengthened
from learning.covariance import ScoreVariance, composite_score_variance
from learning.likelihoods.base import EXACT, Arrays, Likelihood, largest
from learning.likelihoods.pseudo import conditional_logits, log_conditionals, pseudo_log_likelihood
from runtime.arrays import Floats, Ints
from runtime.jax_settings import float64, jit

MOST_ENTRIES = 2**27  # of a Jacobian. A larger one is taken a few columns at a time
WILD = 1e50
SMALL = 5000  # nodes: below this, a fit spends longer compiling than running


class Batch(ABC):
    """The log-likelihood of part of the data, as a function of the model's vector. ``size`` counts its nodes."""

    name = "likelihood"
    exact = True
    precision = EXACT
    model: CompiledModel
    size: int

    @abstractmethod
    def value_and_grad(self, vector: Annotated[Floats, "p"]) -> tuple[float, Annotated[Floats, "p"]]: ...

    @abstractmethod
    def information(self, vector: Annotated[Floats, "p"], axes: Annotated[Floats, "p p"]) -> Annotated[Floats, "p p"]:
        """Minus the Hessian along the columns of ``axes``."""

    @abstractmethod
    def score_variance(self, vector: Annotated[Floats, "p"], axes: Annotated[Floats, "p p"]) -> ScoreVariance | None:
        """As ``Likelihood.score_variance``."""

    @abstractmethod
    def in_jax(self, vector: jax.Array) -> jax.Array:
        """The value, for JAX to trace and differentiate."""


class HostBatch(Batch):
    """A model in JAX, and a likelihood that a backend computes outside it, joined by the chain rule."""

    def __init__(self, model: CompiledModel, likelihood: Likelihood) -> None:
        self.model, self.likelihood, self.size = model, likelihood, likelihood.rows[0]
        self.name, self.precision = likelihood.name, likelihood.precision
        self._latest: tuple[Floats, Arrays, Arrays] = np.empty(0), (), ()

    @property
    def exact(self) -> bool:  # type: ignore[override]
        return self.likelihood.exact

    def value_and_grad(self, vector: Floats) -> tuple[float, Floats]:
        potentials = self.model.potentials(vector)
        if not (all(array.max(initial=0.0) < WILD for array in potentials) and largest(potentials) < WILD):
            return -np.inf, np.zeros_like(vector)
        value, weights = self.likelihood.value_and_grad(potentials)
        self._latest = vector, potentials, weights
        return value, self.model.gradient(vector, weights)

    def information(self, vector: Floats, axes: Floats) -> Floats:
        if not np.array_equal(vector, self._latest[0]):
            self.value_and_grad(vector)
        _, potentials, weights = self._latest
        information, size = np.empty(axes.shape), len(axes)
        n_parts = min(2 * size * sum(array.size for array in potentials) // MOST_ENTRIES + 1, size)
        parts = np.array_split(np.arange(size), n_parts)
        for columns in map(np.concatenate, combinations(parts, min(n_parts, 2))):
            jacobian = self.model.jacobian(vector, axes[:, columns])
            information[np.ix_(columns, columns)] = self.likelihood.information(potentials, jacobian)
        return np.asarray(information - axes.T @ self.model.hessian(vector, weights) @ axes)

    def score_variance(self, vector: Floats, axes: Floats) -> ScoreVariance | None:
        if self.name == "likelihood":
            return None
        return self.likelihood.score_variance(self.model.potentials(vector), self.model.jacobian(vector, axes))

    def in_jax(self, vector: jax.Array) -> jax.Array:
        potentials = self.model.in_jax(vector)
        shapes = tuple(array.shape for array in potentials)
        return on_potentials(lambda _: self.likelihood, shapes, self.precision)(joined(potentials))


def _pseudo_value(potentials: Callable[..., Any], vector: Any, data: Any, edges: Any, labels: Any) -> jax.Array:
    unary, pairwise = potentials(vector, data)
    return pseudo_log_likelihood(unary, pairwise, edges, labels)


@lru_cache(MOST_KEPT)
def _compiled_pseudo(potentials: Callable[..., Any], hasty: bool) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def value_and_grad(vector: Any, *given: Any) -> Any:
        return jax.value_and_grad(lambda at: _pseudo_value(potentials, at, *given))(vector)

    def rates(vector: Any, axes: Any, data: Any, edges: Any, labels: Any) -> Any:
        """The logits are linear in the potentials, so the same sums give their Jacobian."""
        jacobian = jax.jacfwd(lambda shift: potentials(vector + axes @ shift, data))(jnp.zeros(axes.shape[1]))
        unary, pairwise = potentials(vector, data)
        return conditional_logits(jacobian[0], jacobian[1], edges, labels), log_conditionals(
            unary, pairwise, edges, labels
        )

    return jit(value_and_grad, hasty), jit(rates, hasty)


class PseudoBatch(Batch):
    """The pseudo-likelihood, which is JAX throughout. Its information is Fisher's."""

    name = "pseudo-likelihood"

    def __init__(self, model: CompiledModel, graph: Graph, labels: Ints) -> None:
        self.model, self.graph, self.labels, self.size = model, graph, labels, len(labels)
        self._value_and_grad, self._rates = _compiled_pseudo(model.function, len(labels) < SMALL)
        (nodes, *_), (edges, *_) = model.shapes
        with float64():
            padded = jax.device_put((lengthened(graph.edges, edges), lengthened(labels + 1, nodes) - 1))
        self._given = model.data, *padded

    def in_jax(self, vector: jax.Array) -> jax.Array:
        return _pseudo_value(self.model.function, vector, *in_current_precision(self._given))

    def value_and_grad(self, vector: Floats) -> tuple[float, Floats]:
        with float64():
            value, gradient = self._value_and_grad(vector, *self._given)
        return float(value), np.asarray(gradient)

    def information(self, vector: Floats, axes: Floats) -> Floats:
        known = self.labels >= 0
        with float64():
            rates, logs = (np.asarray(array)[: self.size][known] for array in self._rates(vector, axes, *self._given))
        rates[logs == -np.inf] = 0.0
        rates -= np.exp(logs)[:, None] @ rates
        self._variance = composite_score_variance(rates[np.arange(len(rates)), self.labels[known]], self.graph, known)
        rates *= np.exp(logs / 2)[:, :, None]
        rows = rates.reshape(-1, axes.shape[1])
        return np.asarray(rows.T @ rows)

    def score_variance(self, vector: Floats, axes: Floats) -> ScoreVariance:
        """It came with the latest information, which was at the same point."""
        return self._variance
