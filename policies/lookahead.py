"""Settles a close call between frontier nodes, by looking a few tests ahead.

An index weighs only what pays better than the index itself, and leaves out what a result tells of other frontier
nodes. Once little else is left to test, what else each node opens or reveals decides which is better.
"""

import numpy as np

from inference.evidence import UNKNOWN
from inference.graph import Adjacency, label_components
from policies.forests import NO_PARENT, Forest, Ground, grow_forest
from policies.index import IndexRun
from policies.problem import Problem
from policies.sweep import SweepTerms, sweep, value_of
from runtime.arrays import Bools, Ints
from runtime.compiled import NO, YES, inner_kernel, kernel, subkernel

CLOSE = 0.15  # as a share of the leading index, counted from the lowest possible one
MOST_RIVALS = 4
DEPTHS = {1: 3, 2: 3, 3: 2, 4: 2}  # by the number of labels, since the work grows as that power of it
MOST_NODES = 2000  # each supposed result copies the belief about the whole network
NEVER = 1e-12  # a result this unlikely is not followed
NOBODY = -1

Supposed = frozenset[tuple[int, int]]  # nodes and their results, in whatever order they were tested
Solved = dict[Supposed, float]


def can_settle(problem: Problem) -> bool:
    return problem.n_nodes <= MOST_NODES and problem.n_labels in DEPTHS and problem.oracle.exact


def settle(run: IndexRun) -> int:
    """Of the favourite and its close rivals, the one with the highest expected reward to the end of the run."""
    rivals = _rivals(run)
    if len(rivals) == 1:
        return rivals[0]
    solved: Solved = {}
    values = np.array([_value_of_testing(run, node, frozenset(), solved) for node in rivals])
    return rivals[int(np.argmax(values >= values.max() - run.policy.resolution))]


def _rivals(run: IndexRun) -> list[int]:
    """The favourite, and then those close behind it in its piece that would open somebody."""
    problem, nodes = run.policy.problem, np.flatnonzero(run.frontier.open)
    pieces = label_components(problem.adjacency, run.belief.evidence.labels != UNKNOWN)
    shared = np.bincount(pieces[nodes])[pieces[nodes]] > 1
    if not shared.any():
        return [run.leader]
    indices = run.scores[nodes]
    indices[shared] = [_index_with_news(run, node) for node in nodes[shared].tolist()]
    scores = dict(zip(nodes.tolist(), np.rint(indices / run.policy.resolution).tolist(), strict=True))
    favourite, *others = sorted(scores, key=lambda node: -scores[node])
    lowest = problem.payoffs.min() / (1 - problem.discount) / run.policy.resolution
    close = scores[favourite] - CLOSE * (scores[favourite] - lowest)
    near = [node for node in others if scores[node] >= close and pieces[node] == pieces[favourite]]
    rivals = [node for node in near if run.frontier.behind(node)]
    return [favourite, *rivals][:MOST_RIVALS]


def _index_with_news(run: IndexRun, node: int) -> float:
    """The index of a tree that may pass through other frontier nodes, as it does for a node scored alone.

    Merely leading to one never makes a node the favourite, since that one's own index is higher still.
    Raising its chance can.
    """
    return float(run.policy.scores(run.belief, np.array([node]))[0])


def _value_of_testing(run: IndexRun, node: int, supposed: Supposed, solved: Solved) -> float:
    problem = run.policy.problem
    chances = run.belief.marginals()[node]
    chances = chances if problem.confusion is None else chances @ problem.confusion
    value = float(chances @ problem.rewards[node])
    for result in np.flatnonzero(chances > NEVER).tolist():
        further = supposed | {(node, result)}
        if further not in solved:
            after = run.copy()
            after.record(node, result)
            solved[further] = _value_of_the_rest(after, further, solved)
        value += problem.discount * chances[result] * solved[further]
    return value


def _value_of_the_rest(run: IndexRun, supposed: Supposed, solved: Solved) -> float:
    if run.frontier.size == 0:
        return 0.0
    if len(supposed) < DEPTHS[run.policy.problem.n_labels]:
        return max(_value_of_testing(run, node, supposed, solved) for node in _rivals(run))
    problem = run.policy.problem
    inputs = problem.adjacency, Ground.of(problem, run.belief), SweepTerms.of(problem, run.belief)
    return float(_best_forest(*inputs, np.flatnonzero(run.frontier.open), Forest.with_room(problem.n_nodes)))


@kernel
def _best_forest(adjacency: Adjacency, ground: Ground, terms: SweepTerms, roots: Ints, room: Forest) -> float:
    """The highest value of a forest on these roots: grown from all at once, or with one's own tree laid over that."""
    seen = np.zeros(len(room.nodes), np.bool_)
    entries = np.full(len(room.nodes), NO_PARENT)  # the link that leads to each node
    best = -np.inf
    for best_first in (NO, YES):
        for favoured in range(NOBODY, len(roots)):
            forest, has_cycles = _grow_from(adjacency, ground, seen, room, roots, best_first)
            if favoured != NOBODY:
                _note_entries(forest, entries)
                own_tree, _ = _grow_from(adjacency, ground, seen, room, roots[favoured : favoured + 1], best_first)
                _note_entries(own_tree, entries)
                forest = _follow_entries(adjacency, entries, roots, room)
            best = max(best, value_of(sweep(adjacency, forest, terms, NO, -np.inf).steps))
            if not has_cycles:  # so there is only this forest
                return best
    return best


@inner_kernel
def _grow_from(
    adjacency: Adjacency, ground: Ground, seen: Bools, room: Forest, roots: Ints, best_first: bool
) -> tuple[Forest, bool]:
    for place in range(len(roots)):
        room.nodes[place] = roots[place]
    return grow_forest(adjacency, ground, seen, room, len(roots), best_first)


@subkernel
def _note_entries(forest: Forest, entries: Ints) -> None:
    for position in range(len(forest.nodes)):
        entries[forest.nodes[position]] = forest.links[position]


@inner_kernel
def _follow_entries(adjacency: Adjacency, entries: Ints, roots: Ints, room: Forest) -> Forest:
    """The forest in which each node hangs from its entry, but for the roots."""
    nodes, parents, links = room
    for place in range(len(roots)):
        nodes[place] = roots[place]
        parents[place] = links[place] = entries[roots[place]] = NO_PARENT
    position, size = 0, len(roots)
    while position < size:
        for link in range(adjacency.starts[nodes[position]], adjacency.starts[nodes[position] + 1]):
            if entries[adjacency.neighbours[link]] == link:
                nodes[size], parents[size], links[size] = adjacency.neighbours[link], position, link
                size += 1
        position += 1
    return Forest(nodes[:size], parents[:size], links[:size])
