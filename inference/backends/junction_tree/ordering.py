"""Elimination orders: min-fill, a breadth-first sweep, and randomised min-fill, whichever costs least."""

from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree.cliques import Cliques, find_cliques
from inference.backends.junction_tree.min_fill import FILL_UNIT, min_fill
from inference.backends.piecewise.pieces import Core, build_core
from inference.graph import Adjacency
from runtime.arrays import Ints

MIN_FILL_COST = 300  # running min-fill on a node takes about as long as solving this many table entries
HOPELESS = 2**12  # random restarts never save this factor of memory
RESTARTS = 24


class Search(NamedTuple):
    """How hard to look. The attempts are min-fill, the sweep, and then random restarts."""

    gains: tuple[float, ...]  # for each attempt: a piece this many times over the limit is not worth it
    for_speed: int  # this many attempts are also made on pieces that fit already


WHOLE_GRAPH = Search((np.inf, np.inf, *[HOPELESS] * RESTARTS), for_speed=2 + RESTARTS)
EACH_QUERY = Search((np.inf, np.inf), for_speed=1)
NO_SEARCH = Search((), for_speed=0)
IN_HASTE = Search((8,), for_speed=0)  # where a piece that does not fit costs less than ordering it


def improve(
    core: Core, adjacency: Adjacency, marks: Ints, n_labels: int, memory_limit: float, search: Search
) -> tuple[Core, Cliques]:
    """Reorders each piece for as long as the search is cheap beside its tables. No piece gets worse."""
    cliques = find_cliques(core, n_labels)
    sizes = core.sizes
    if len(sizes) == 1 and cliques.memory[0] <= memory_limit and cliques.entries[0] <= sizes[0] * MIN_FILL_COST:
        return core, cliques  # as after most results
    for attempt, gain in enumerate(search.gains):
        too_large = cliques.memory > memory_limit
        costly = cliques.entries > sizes * (MIN_FILL_COST * (1 + 10 * attempt))
        worthwhile = too_large | (costly & (attempt < search.for_speed))
        if gain < np.inf:
            worthwhile &= cliques.memory < gain * memory_limit
        if not worthwhile.any():
            break
        part = core if worthwhile.all() else core.only(worthwhile, adjacency, marks)
        trial = part.sorted_by(_elimination_times(part, attempt), adjacency, marks)
        found = find_cliques(trial, n_labels)
        fits, fitted = found.memory <= memory_limit, ~too_large[worthwhile]
        better = np.where(fits == fitted, found.entries < cliques.entries[worthwhile], fits)  # fitting comes first
        if better.any():
            improved = worthwhile.copy()
            improved[worthwhile] = better
            nodes = core.nodes.copy()
            nodes[improved.repeat(sizes)] = trial.nodes[better.repeat(trial.sizes)]
            core = build_core(adjacency, nodes, core.bounds, marks)
            cliques = find_cliques(core, n_labels)
    return core, cliques


def _elimination_times(core: Core, attempt: int) -> Ints:
    count = len(core.nodes)
    if attempt == 1:  # the best order for grids and other banded graphs, where min-fill does badly
        from scipy.sparse import csgraph, csr_array

        matrix = csr_array((np.ones(len(core.neighbours)), core.neighbours, core.starts), (count, count))
        return np.argsort(csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True))
    if attempt == 0:
        return min_fill(core.starts, core.neighbours, np.zeros(count, np.int64))
    jitter = np.random.default_rng(attempt).integers(FILL_UNIT << (attempt % 3), size=count)
    return min_fill(core.starts, core.neighbours, jitter)
