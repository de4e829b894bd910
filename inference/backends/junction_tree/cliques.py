"""The junction tree that an elimination order gives, and what it would cost."""

from typing import NamedTuple

import numpy as np

from inference.backends.piecewise.pieces import Core
from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import kernel, subkernel

NONE = -1
WIDEST = 60  # counting stops past this separator size, which no memory could hold
LARGE = 2**10  # entries
FEW_LABELS = 8  # with more, rows are short, and a leaf's factors take nearly as much room as its table would


class Cliques(NamedTuple):
    """By position in the core. A node's *separator* is its neighbours at the time it is eliminated.

    A node whose table would lie inside a child's is merged with that child, so a clique is a chain of
    nodes from its *top* through ``inner``. Only tops send messages, over their separators.
    """

    widths: Ints  # the size of each separator
    parents: Ints  # the first node of each separator
    inner: Ints
    entries: Floats  # by piece: the total size of its tables, or inf past WIDEST
    memory: Floats  # by piece: the bytes that solving it takes


class CliqueLayout(NamedTuple):
    """Where a junction tree's parts lie in flat arrays."""

    inner: Ints
    separator_starts: Ints
    separators: Ints  # each rising
    first_child: Ints  # among the tops that send this node a message
    next_sibling: Ints
    message_starts: Ints  # from the start of the piece's messages; NONE for a node that is no top
    sizes: Ints  # the entries in a table over each separator
    is_leaf: Bools  # nothing lies below it, and its table would be as large as its parent's: see ``leaves``


@kernel
def find_cliques(core: Core, n_labels: int) -> Cliques:
    count, n_pieces = len(core.nodes), len(core.bounds) - 1
    widths = np.empty(count, np.int64)
    parents = np.empty(count, np.int64)
    inner = np.empty(count, np.int64)
    seen = np.empty(count, np.int64)
    entries, memory = np.empty(n_pieces), np.empty(n_pieces)
    for piece in range(n_pieces):
        start, end = core.bounds[piece], core.bounds[piece + 1]
        entries[piece] = memory[piece] = np.inf
        if not _trace_separators(core, start, end, widths, parents, seen, seen[:0], seen[:0]):
            continue
        for node in range(start, end):
            inner[node] = NONE
        total = messages = largest = 0.0
        for node in range(start, end):
            size = float(n_labels) ** widths[node]
            parent = parents[node]
            total += size * n_labels
            largest = max(largest, size * n_labels)
            if parent != NONE and inner[parent] == NONE and widths[node] == widths[parent] + 1:
                inner[parent] = node
            else:
                messages += size
        entries[piece] = total
        memory[piece] = 8 * (messages + 2 * largest)
    return Cliques(widths, parents, inner, entries, memory)


@subkernel
def _trace_separators(
    core: Core, start: int, end: int, widths: Ints, parents: Ints, seen: Ints, starts: Ints, separators: Ints
) -> bool:
    """Counts each separator, and lists it too if ``starts`` is given. False past WIDEST.

    A node is in the separators along the tree paths from its earlier neighbours up to itself.
    """
    for node in range(start, end):
        widths[node], parents[node], seen[node] = 0, NONE, node
        for link in range(core.starts[node], core.starts[node + 1]):
            earlier = core.neighbours[link]
            while earlier < node and seen[earlier] != node:
                seen[earlier] = node
                if len(starts):
                    separators[starts[earlier] + widths[earlier]] = node
                widths[earlier] += 1
                if widths[earlier] > WIDEST:
                    return False
                if parents[earlier] == NONE:
                    parents[earlier] = node
                earlier = parents[earlier]
    return True


@kernel
def lay_out(core: Core, cliques: Cliques, n_labels: int) -> CliqueLayout:
    count = len(core.nodes)
    separator_starts = np.empty(count + 1, np.int64)
    first_child, next_sibling = np.empty(count, np.int64), np.empty(count, np.int64)
    message_starts, sizes = np.empty(count, np.int64), np.empty(count, np.int64)
    is_leaf = np.zeros(count, np.bool_)
    separator_starts[0] = 0
    for node in range(count):
        separator_starts[node + 1] = separator_starts[node] + cliques.widths[node]
        first_child[node] = next_sibling[node] = message_starts[node] = NONE
        sizes[node] = n_labels ** cliques.widths[node]
    separators = np.empty(separator_starts[count], np.int64)
    seen = np.empty(count, np.int64)
    for piece in range(len(core.bounds) - 1):
        start, end = core.bounds[piece], core.bounds[piece + 1]
        _trace_separators(core, start, end, cliques.widths, cliques.parents, seen, separator_starts, separators)
        used = 0
        for node in range(start, end):
            parent = cliques.parents[node]
            if parent == NONE or cliques.inner[parent] != node:
                message_starts[node] = used
                used += sizes[node]
                if parent != NONE:
                    next_sibling[node], first_child[parent] = first_child[parent], node
                    is_bare = first_child[node] == cliques.inner[node] == NONE and n_labels <= FEW_LABELS
                    is_leaf[node] = is_bare and 2 * sizes[node] >= n_labels * sizes[parent] >= LARGE
    return CliqueLayout(
        cliques.inner, separator_starts, separators, first_child, next_sibling, message_starts, sizes, is_leaf
    )
