"""The elimination order for a whole graph, found once and shared by every model on that graph."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inference.backends.junction_tree.cliques import WIDEST
from inference.backends.junction_tree.ordering import WHOLE_GRAPH, improve
from inference.backends.piecewise.pieces import build_core, new_marks, whole_region
from inference.graph import Graph
from inference.mrf import PairwiseMRF
from runtime.arrays import Ints

TOO_WIDE_REMEDY = 'Use the backend "auto", which is exact where it can be, or "smc" (SMC)'


class EliminationPlan(NamedTuple):
    ranks: Ints  # when each node is eliminated. In this order, no piece is wider than its component
    memory: float  # the bytes that the junction tree of the largest component needs
    width: int  # the most neighbours that a node has when it is eliminated
    too_wide: int  # the components that pass the memory limit
    n_core: int  # the nodes that are in no tree


_plans: WeakKeyDictionary[Graph, dict[tuple[int, float], EliminationPlan]] = WeakKeyDictionary()


def plan_for(mrf: PairwiseMRF, memory_limit: float) -> EliminationPlan:
    plans = _plans.setdefault(mrf.graph, {})
    key = (mrf.n_labels, memory_limit)
    if key not in plans:
        plans[key] = _plan(mrf.graph, *key)
    return plans[key]


def _plan(graph: Graph, n_labels: int, memory_limit: float) -> EliminationPlan:
    count, marks = graph.n_nodes, new_marks(graph.n_nodes)
    region = whole_region(graph)
    ranks = np.empty(count, np.int64)
    ranks[region.peeled[:, 0]] = np.arange(len(region.peeled))
    if len(region.core) == 0:
        return EliminationPlan(ranks, 0.0, min(len(graph.edges), 1), 0, 0)
    core = build_core(graph.adjacency, region.core, region.core_bounds, marks)
    core, cliques = improve(core, graph.adjacency, marks, n_labels, memory_limit, WHOLE_GRAPH)
    ranks[core.nodes] = np.arange(len(region.peeled), count)
    memory = min(float(cliques.memory.max()), 8.0 * 2**WIDEST)
    return EliminationPlan(
        ranks, memory, int(cliques.widths.max()), int((cliques.memory > memory_limit).sum()), len(core.nodes)
    )
