"""Splitting a network into folds that share few or no edges."""

import heapq

import numpy as np
from scipy.sparse import csgraph, csr_array

from runtime.arrays import Bools, Ints


def blocks_of(neighbours: csr_array, components: Ints, counted: Bools, largest: int, size: int) -> Ints:
    """Each node's block: its component, unless that has more than ``largest`` counted nodes.

    Such a component is cut into connected blocks of about ``size`` counted nodes, which are subtrees of a
    breadth-first tree. The leaves of a hub are blocks of their own.
    """
    blocks = components.copy()
    fresh = int(components.max(initial=-1)) + 1
    for component in np.flatnonzero(np.bincount(components, counted) > largest):
        origin = int(np.argmax(components == component))
        order, parents = (found.tolist() for found in csgraph.breadth_first_order(neighbours, origin, False))
        weights, heads = counted.astype(int).tolist(), set()
        for node in reversed(order[1:]):
            if weights[node] + weights[parents[node]] > size:
                heads.add(node)
            else:
                weights[parents[node]] += weights[node]
        for node in order[1:]:
            blocks[node] = fresh if node in heads else blocks[parents[node]]
            fresh += node in heads
    return blocks


def assign_folds(
    neighbours: csr_array, components: Ints, counted: Bools, n_folds: int, rng: np.random.Generator
) -> Ints:
    """Each node's fold. It depends on who is counted, and never on a label.

    Whole components go, in random order, to the fold that has the fewest counted nodes so far. One that is
    larger than a fold is first cut into blocks of a quarter of a fold.

    >>> pairs = csr_array(np.kron(np.eye(2), [[0, 1], [1, 0]]))
    >>> assign_folds(pairs, np.array([0, 0, 1, 1]), np.ones(4, bool), 2, np.random.default_rng(0))
    array([0, 0, 1, 1])
    """
    share = -(-int(counted.sum()) // n_folds)
    blocks = blocks_of(neighbours, components, counted, share, max(share // 4, 1))
    sizes = np.bincount(blocks, counted)
    order = rng.permutation(len(sizes))
    order = order[np.argsort(sizes[order] <= share / 4, kind="stable")]  # large ones first, to keep folds even
    loads = [(0.0, fold) for fold in range(n_folds)]
    folds = np.empty(len(sizes), np.int64)
    for block, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
        load, folds[block] = loads[0]
        heapq.heapreplace(loads, (load + size, loads[0][1]))
    return folds[blocks]
