"""Variable elimination on a core, a node at a time in log space, for the queries that need more than marginals.

A node's table has an entry for each of its labels (slowest) and each state of its separator.
"""

from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree import tables
from inference.backends.junction_tree.cliques import NONE, WIDEST, CliqueLayout, Cliques, lay_out
from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, cell
from inference.backends.piecewise.variance import ROWS, Squares, add_rows, flush, pool
from inference.features import Features
from runtime.arrays import Floats, Ints
from runtime.compiled import NO, ZERO, kernel, subkernel


class Buckets(NamedTuple):
    """Room for one piece at a time. A node's *bucket* holds its later edges and its children's messages."""

    starts: Ints  # by position: where its separator's states begin, from the start of its piece
    messages: Floats  # by separator state: a log-message, and later that state's probability
    conditionals: Floats  # (separator states, K): P(label | separator)
    means: Floats  # (separator states, p): of the features that are summed out, given the separator
    table: Floats
    values: Floats  # (states of the largest separator, K, p)
    offsets: Ints  # by entry of a table: the state of one child's separator
    axes: Ints
    strides: Ints


def covariance_memory(cliques: Cliques, n_features: int) -> Floats:
    """By piece, an upper bound on the bytes that :func:`eliminate_core` needs."""
    return 8 * (1.5 * n_features + 3.5) * cliques.entries


def eliminate_core(
    field: Field, potentials: Floats, core: Core, cliques: Cliques, features: Features, squares: Squares
) -> None:
    """Adds the core's variance to ``squares``. ``potentials`` (n, K) and the features have had the trees summed in."""
    n_labels, layout = potentials.shape[1], lay_out(core, cliques, potentials.shape[1])
    starts = layout.sizes.cumsum() - layout.sizes
    starts -= starts[core.bounds[:-1]].repeat(core.sizes)
    states, largest = int((starts + layout.sizes).max()), int(layout.sizes.max())
    buckets = Buckets(
        starts,
        np.empty(states),
        np.empty((states, n_labels)),
        np.empty((states, features.length)),
        np.empty(n_labels * largest),
        np.empty((largest, n_labels, features.length)),
        np.empty(n_labels * largest, np.int64),
        np.empty(len(starts), np.int64),
        np.empty(WIDEST + 1, np.int64),
    )
    _eliminate(field, potentials, core, layout, buckets, features, squares)


@kernel
def _eliminate(
    field: Field,
    potentials: Floats,
    core: Core,
    layout: CliqueLayout,
    buckets: Buckets,
    features: Features,
    squares: Squares,
) -> None:
    used = ZERO
    for piece in range(len(core.bounds) - 1):
        start, end = core.bounds[piece], core.bounds[piece + 1]
        for node in range(start, end):
            _find_conditionals(field, potentials, core, layout, buckets, node)
        buckets.messages[buckets.starts[end - 1]] = 1.0
        for node in range(end - 1, start - 1, -1):
            _find_joints(layout, buckets, node)
        for node in range(start, end):
            _find_values(field, core, layout, buckets, features, node)
            state = ZERO
            while state < layout.sizes[node]:
                state, used = _pool_states(layout, buckets, squares, node, state, used)
                if used >= ROWS:
                    used = flush(squares, used)
    flush(squares, used)


@subkernel
def _next_child(layout: CliqueLayout, node: int, child: int) -> int:
    """Walks from ``node`` itself through the node inside its clique, if any, and then the tops below it."""
    if child == node and layout.inner[node] != NONE:
        return layout.inner[node]  # type: ignore[no-any-return]
    return layout.first_child[node] if child == node or child == layout.inner[node] else layout.next_sibling[child]  # type: ignore[no-any-return]


@subkernel
def _list_offsets(layout: CliqueLayout, buckets: Buckets, node: int, child: int) -> None:
    """For each entry of a node's table, the state of a child's separator."""
    n_labels, first = buckets.conditionals.shape[1], layout.separator_starts[node]
    width = layout.separator_starts[node + 1] - first
    buckets.axes[node] = buckets.strides[0] = 0
    for axis in range(1, width + 1):
        buckets.axes[layout.separators[first + axis - 1]], buckets.strides[axis] = axis, 0
    stride = 1
    for place in range(layout.separator_starts[child + 1] - 1, layout.separator_starts[child] - 1, -1):
        buckets.strides[buckets.axes[layout.separators[place]]] = stride
        stride *= n_labels
    tables.list_offsets(buckets.offsets, buckets.strides[: width + 1], n_labels)


@subkernel
def _link_to(core: Core, node: int, other: int) -> int:
    """The whole graph's link between two positions, or NONE."""
    for link in range(core.starts[node], core.starts[node + 1]):
        if core.neighbours[link] == other:
            return core.links[link]  # type: ignore[no-any-return]
    return NONE


@subkernel
def _find_conditionals(
    field: Field, potentials: Floats, core: Core, layout: CliqueLayout, buckets: Buckets, node: int
) -> None:
    """Sums a node out, and keeps its distribution given its separator."""
    n_labels, size, table = potentials.shape[1], layout.sizes[node], buckets.table
    for own in range(n_labels):
        table[own * size] = potentials[core.nodes[node], own]
    filled = 1
    for place in range(layout.separator_starts[node + 1] - 1, layout.separator_starts[node] - 1, -1):
        link = _link_to(core, node, layout.separators[place])
        for own in range(n_labels):
            for other in range(n_labels - 1, -1, -1):
                term = 0.0 if link == NONE else field.pairwise[cell(field, link, own, other)]
                for state in range(own * size, own * size + filled):
                    table[state + other * filled] = table[state] + term
        filled *= n_labels
    child = _next_child(layout, node, node)
    while child != NONE:
        _list_offsets(layout, buckets, node, child)
        for entry in range(n_labels * size):
            table[entry] += buckets.messages[buckets.starts[child] + buckets.offsets[entry]]
        child = _next_child(layout, node, child)
    for state in range(size):
        chances, peak = buckets.conditionals[buckets.starts[node] + state], -np.inf
        for own in range(n_labels):
            peak = max(peak, table[own * size + state])
        for own in range(n_labels):
            entry = table[own * size + state]
            chances[own] = 1.0 if entry == peak else np.exp(entry - peak)
        total = tables.total(chances, NO)
        tables.scale_into(chances, chances, 1 / total, NO)
        buckets.messages[buckets.starts[node] + state] = peak + np.log(total)


@subkernel
def _find_joints(layout: CliqueLayout, buckets: Buckets, node: int) -> None:
    """Turns a node's conditionals into joint probabilities, and sums them to its children's separators."""
    n_labels, size, first = buckets.conditionals.shape[1], layout.sizes[node], buckets.starts[node]
    for state in range(first, first + size):
        tables.scale_into(buckets.conditionals[state], buckets.conditionals[state], buckets.messages[state], NO)
    child = _next_child(layout, node, node)
    while child != NONE:
        _list_offsets(layout, buckets, node, child)
        summed = buckets.messages[buckets.starts[child] : buckets.starts[child] + layout.sizes[child]]
        tables.fill(summed, 0.0)
        for own in range(n_labels):
            for state in range(size):
                summed[buckets.offsets[own * size + state]] += buckets.conditionals[first + state, own]
        child = _next_child(layout, node, child)


@subkernel
def _find_values(
    field: Field, core: Core, layout: CliqueLayout, buckets: Buckets, features: Features, node: int
) -> None:
    """For each entry of a node's table, the conditional mean of the features in its bucket."""
    n_labels, size, values = buckets.conditionals.shape[1], layout.sizes[node], buckets.values
    for own in range(n_labels):
        tables.copy_into(values[0, own], features.unary[core.nodes[node], own])
    filled = 1
    for place in range(layout.separator_starts[node + 1] - 1, layout.separator_starts[node] - 1, -1):
        link = _link_to(core, node, layout.separators[place])
        for other in range(n_labels - 1, -1, -1):
            for state in range(filled):
                for own in range(n_labels):
                    if other > 0:
                        tables.copy_into(values[other * filled + state, own], values[state, own])
                    if link != NONE:
                        add_rows(values[other * filled + state, own], features.pairwise[cell(field, link, own, other)])
        filled *= n_labels
    child = _next_child(layout, node, node)
    while child != NONE:
        _list_offsets(layout, buckets, node, child)
        for state in range(size):
            for own in range(n_labels):
                add_rows(values[state, own], buckets.means[buckets.starts[child] + buckets.offsets[own * size + state]])
        child = _next_child(layout, node, child)


@subkernel
def _pool_states(
    layout: CliqueLayout, buckets: Buckets, squares: Squares, node: int, state: int, used: int
) -> tuple[int, int]:
    """Goes on through a separator's states until a block of rows is full. Returns the next state, and the rows used."""
    while state < layout.sizes[node] and used < ROWS:
        place = buckets.starts[node] + state
        used = pool(buckets.values[state], buckets.conditionals[place], buckets.means[place], squares.rows, used)
        state += 1
    return state, used
