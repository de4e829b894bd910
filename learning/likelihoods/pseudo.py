"""Besag's pseudo-likelihood, which is the paper's fit: each known label given its neighbours'. It is plain JAX."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np

from inference.graph import Graph
from learning.compiled import CompiledModel, lengthened
from learning.covariance import composite_score_variance
from learning.likelihoods.base import ScoreVariance
from learning.posterior import Batch
from runtime.arrays import Floats, Ints
from runtime.jax_settings import float64, jit


def log_conditionals(unary: Any, pairwise: Any, edges: Any, labels: Any) -> Annotated[jax.Array, "n K"]:
    """Each node's log-probabilities given its neighbours' labels. An edge counts if it joins two known nodes."""
    first, second = edges.T
    each = jnp.arange(len(edges))
    counts = ((labels[first] >= 0) & (labels[second] >= 0) & (first != second))[:, None]
    logits = unary.at[first].add(jnp.where(counts, pairwise[each, :, labels[second]], 0.0))
    logits = logits.at[second].add(jnp.where(counts, pairwise[each, labels[first], :], 0.0))
    hopeless = (logits == -jnp.inf).all(axis=1, keepdims=True)
    return jnp.where(hopeless, -jnp.inf, jax.nn.log_softmax(jnp.where(hopeless, 0.0, logits)))


def pseudo_log_likelihood(unary: Any, pairwise: Any, edges: Any, labels: Any) -> jax.Array:
    """The sum over known nodes of log P(label | the known neighbours' labels). An unknown label is -1."""
    seen = log_conditionals(unary, pairwise, edges, labels)[jnp.arange(len(labels)), labels]
    return jnp.where(labels >= 0, seen, 0.0).sum()


def _value(potentials: Callable[..., Any], vector: Any, data: Any, edges: Any, labels: Any) -> jax.Array:
    return pseudo_log_likelihood(*potentials(vector, data), edges, labels)


@cache
def _compiled(potentials: Callable[..., Any], hasty: bool) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def value_and_grad(vector: Any, *given: Any) -> Any:
        return jax.value_and_grad(lambda at: _value(potentials, at, *given))(vector)

    def rates(vector: Any, axes: Any, data: Any, edges: Any, labels: Any) -> Any:
        def along(shift: Any) -> Any:
            found = log_conditionals(*potentials(vector + axes @ shift, data), edges, labels)
            return found, found

        return jax.jacfwd(along, has_aux=True)(jnp.zeros(axes.shape[1]))

    return jit(value_and_grad, hasty), jit(rates, hasty)


class PseudoBatch(Batch):
    """Its information is Fisher's, which for a linear model is minus the Hessian."""

    name = "pseudo-likelihood"

    def __init__(self, model: CompiledModel, graph: Graph, labels: Ints) -> None:
        self.model, self.graph, self.labels, self.size = model, graph, labels, len(labels)
        self._value_and_grad, self._rates = _compiled(model.function, model.hasty)
        (nodes, *_), (edges, *_) = model.shapes
        with float64():
            padded = jax.device_put((lengthened(graph.edges, edges), lengthened(labels + 1, nodes) - 1))
        self._given = model.data, *padded

    def in_jax(self, vector: jax.Array) -> jax.Array:
        return _value(self.model.function, vector, *jax.tree.map(jnp.asarray, jax.device_get(self._given)))

    def value_and_grad(self, vector: Floats) -> tuple[float, Floats]:
        with float64():
            value, gradient = self._value_and_grad(vector, *self._given)
        return float(value), np.asarray(gradient)

    def information(self, vector: Floats, axes: Floats) -> Floats:
        rates, chances = self._linearised(vector, axes)
        rows = (rates * np.sqrt(chances)[:, :, None]).reshape(-1, axes.shape[1])
        return np.asarray(rows.T @ rows)

    def score_variance(self, vector: Floats, axes: Floats) -> ScoreVariance:
        rates, known = self._linearised(vector, axes)[0], self.labels >= 0
        return composite_score_variance(rates[np.arange(len(rates)), self.labels[known]], self.graph, known)

    def _linearised(self, vector: Floats, axes: Floats) -> tuple[Annotated[Floats, "t K p"], Annotated[Floats, "t K"]]:
        """For the known nodes: the Jacobian of the log conditionals, and the conditionals."""
        known = np.flatnonzero(self.labels >= 0)
        with float64():
            rates, logs = (np.asarray(array)[known] for array in self._rates(vector, axes, *self._given))
        rates[logs == -np.inf] = 0.0
        return rates, np.exp(logs)
