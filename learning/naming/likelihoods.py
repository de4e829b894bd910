"""The likelihood of each positive's list: its length, and the kinds of its people. It loads JAX."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from runtime.arrays import Floats


class Lengths(NamedTuple):
    design: Floats
    generations: Floats  # a column of ones, and then an indicator for each generation
    named: Floats
    asked: Floats  # 1 for someone who is known to have been


class Mixes(NamedTuple):
    design: Floats
    counts: Floats  # by kind


def of_lengths(params: dict[str, jax.Array], data: Lengths) -> tuple[jax.Array]:
    """Negative binomial. Someone who is not known to have been asked may have no list for that reason."""
    size, log_means = jnp.exp(-params["spread"]), (data.design @ params["by_column"])[:, 0]
    odds = log_means + params["spread"]
    if_asked = (
        gammaln(data.named + size) - gammaln(size) + data.named * odds - (data.named + size) * jax.nn.softplus(odds)
    )
    asking = data.generations @ params["unasked"]
    or_unasked = jnp.where(data.named > 0, if_asked, jnp.logaddexp(if_asked, asking)) - jax.nn.softplus(asking)
    return (jnp.where(data.asked > 0, if_asked, or_unasked),)


def of_mixes(params: dict[str, jax.Array], data: Mixes) -> tuple[jax.Array]:
    """Dirichlet-multinomial, so that a long list of one kind counts for less than as many lists."""
    size = jnp.exp(-params["spread"])
    weights = size * jax.nn.softmax(data.design @ params["by_column"], axis=1)
    by_kind = gammaln(data.counts + weights) - gammaln(weights)
    return (by_kind.sum(axis=1) + gammaln(size) - gammaln(data.counts.sum(axis=1) + size),)
