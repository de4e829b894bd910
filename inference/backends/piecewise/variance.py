"""The covariance of sums of features along trees, by the law of total variance.

Each node carries, for each of its labels, the conditional mean of the features that have been summed into it.
Eliminating a node adds the variance that it has given its separator, as rows R of a matrix whose R'R is the covariance.
"""

from typing import NamedTuple

import numpy as np

from inference.backends.piecewise.pieces import NO_LINK, Core
from inference.backends.piecewise.state import Field, Posterior, cell
from inference.evidence import UNKNOWN
from inference.features import Features
from runtime.arrays import Floats, Ints
from runtime.compiled import ZERO, inner_kernel, kernel, subkernel

ROWS = 256  # multiplied at a time, so that they stay in the cache


class Squares(NamedTuple):
    """R'R, summed a block of rows at a time."""

    total: Floats  # (p, p)
    rows: Floats

    @classmethod
    def empty(cls, n_features: int, n_labels: int) -> "Squares":
        """With room for the rows of one more separator state beyond a block."""
        return cls(np.zeros((n_features, n_features)), np.empty((ROWS + n_labels, n_features)))


@inner_kernel
def flush(squares: Squares, used: int) -> int:
    """Adds the first rows to the total. Returns the number now in use, which is none."""
    if used:
        rows = squares.rows[:used]
        add_rows(squares.total.reshape(-1), np.dot(rows.T, rows).reshape(-1))
    return 0


@subkernel
def add_rows(target: Floats, source: Floats) -> None:
    for place in range(len(target)):
        target[place] += source[place]


@subkernel
def pool(values: Floats, weights: Floats, mean: Floats, rows: Floats, used: int) -> int:
    """Fills in the weighted mean of K values (K, p), and writes their scatter as K - 1 rows, by Welford's update.

    Returns the number of rows now in use.
    """
    seen = 0.0
    for label in range(len(weights)):
        weight, value = weights[label], values[label]
        if weight > 0.0 and seen > 0.0:
            share = weight / (seen + weight)
            scale, row = np.sqrt(seen * share), rows[used]
            for feature in range(len(mean)):
                gap = value[feature] - mean[feature]
                row[feature] = scale * gap
                mean[feature] += share * gap
            used += 1
        elif weight > 0.0:
            for feature in range(len(mean)):
                mean[feature] = value[feature]
        seen += weight
    if seen == 0.0:
        for feature in range(len(mean)):
            mean[feature] = 0.0
    return used


@kernel
def eliminate_trees(
    field: Field, posterior: Posterior, labels: Ints, peeled: Ints, features: Features, means: Floats, squares: Squares
) -> None:
    """From a solved posterior, adds the trees' variance, and fills the cores' rows of ``means`` (n, K, p)."""
    _, n_labels, n_features = means.shape
    _slice_known(field, labels, features, means)
    values, weights, mean = np.empty((n_labels, n_features)), np.empty(n_labels), np.empty(n_features)
    used = ZERO
    for place in range(len(peeled)):
        node, link = peeled[place, 0], peeled[place, 1]
        for other in range(1 if link == NO_LINK else n_labels):
            _given_parent(field, posterior, features, means, node, link, other, values, weights)
            used = pool(values, weights, mean, squares.rows, used)
            if link != NO_LINK:
                _add_to_parent(field, means, link, other, mean)
            if used >= ROWS:
                used = flush(squares, used)
    flush(squares, used)


@subkernel
def _slice_known(field: Field, labels: Ints, features: Features, means: Floats) -> None:
    """A free node starts with its own features, and those of its edges to known labels."""
    for node in range(len(labels)):
        if labels[node] == UNKNOWN:
            for own in range(means.shape[1]):
                for feature in range(means.shape[2]):
                    means[node, own, feature] = features.unary[node, own, feature]
                for link in range(field.starts[node], field.starts[node + 1]):
                    known = labels[field.neighbours[link]]
                    if known != UNKNOWN:
                        add_rows(means[node, own], features.pairwise[cell(field, link, own, known)])


@subkernel
def _given_parent(
    field: Field,
    posterior: Posterior,
    features: Features,
    means: Floats,
    node: int,
    link: int,
    other: int,
    values: Floats,
    weights: Floats,
) -> None:
    """For each of a node's labels beside its parent's ``other``: the pair's chance, and the mean given both."""
    for own in range(len(weights)):
        for feature in range(values.shape[1]):
            values[own, feature] = means[node, own, feature]
        if link == NO_LINK:
            weights[own] = posterior.marginals[node, own]
        else:
            weights[own] = posterior.edge_marginals[cell(field, link, own, other)]
            add_rows(values[own], features.pairwise[cell(field, link, own, other)])


@subkernel
def _add_to_parent(field: Field, means: Floats, link: int, other: int, mean: Floats) -> None:
    add_rows(means[field.neighbours[link], other], mean)


@kernel
def sums_in_core(field: Field, core: Core, features: Features, labels: Ints) -> Floats:
    """(count, p): the features' sums over a core, for each of its labellings (count, positions)."""
    nodes, _, starts, neighbours, links = core
    sums = np.zeros((len(labels), features.unary.shape[2]))
    for position in range(len(nodes)):
        for run in range(len(labels)):
            own = labels[run, position]
            add_rows(sums[run], features.unary[nodes[position], own])
            for link in range(starts[position], starts[position + 1]):
                if neighbours[link] > position:
                    add_rows(sums[run], features.pairwise[cell(field, links[link], own, labels[run, neighbours[link]])])
    return sums
