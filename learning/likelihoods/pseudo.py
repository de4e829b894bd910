"""Besag's pseudo-likelihood, which is the paper's fit: each known label given its neighbours'. It is plain JAX."""

from typing import Annotated, Any

import jax
import jax.numpy as jnp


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
