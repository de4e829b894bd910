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

SMALL = 5000  # nodes: below this, a fit spends longer compiling than running


def conditional_logits(unary: Any, pairwise: Any, edges: Any, labels: Any) -> Annotated[jax.Array, "n K ..."]:
    """Each node's potentials with its neighbours' labels filled in. An edge counts if it joins two known nodes."""
    first, second = edges.T
    each, nowhere = jnp.arange(len(edges)), len(labels)
    counts = (labels[first] >= 0) & (labels[second] >= 0) & (first != second)
    logits = unary.at[jnp.where(counts, first, nowhere)].add(pairwise[each, :, labels[second]], mode="drop")
    return jnp.asarray(logits.at[jnp.where(counts, second, nowhere)].add(pairwise[each, labels[first]], mode="drop"))


def log_conditionals(unary: Any, pairwise: Any, edges: Any, labels: Any) -> Annotated[jax.Array, "n K"]:
    logits = conditional_logits(unary, pairwise, edges, labels)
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
        """The logits are linear in the potentials, so the same sums give their Jacobian."""
        jacobian = jax.jacfwd(lambda shift: potentials(vector + axes @ shift, data))(jnp.zeros(axes.shape[1]))
        return conditional_logits(*jacobian, edges, labels), log_conditionals(*potentials(vector, data), edges, labels)

    return jit(value_and_grad, hasty), jit(rates, hasty)


class PseudoBatch(Batch):
    """Its information is Fisher's, which for a linear model is minus the Hessian."""

    name = "pseudo-likelihood"

    def __init__(self, model: CompiledModel, graph: Graph, labels: Ints) -> None:
        self.model, self.graph, self.labels, self.size = model, graph, labels, len(labels)
        self._value_and_grad, self._rates = _compiled(model.function, len(labels) < SMALL)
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
