"""The Gittins index of a list: nodes that depend on each other through one hidden node.

A list is tested likeliest first. What its results say about the hidden node is summed up by how many were tested
and how many of those were positive, so the list is a bandit arm on that lattice. Its index is the best ratio of
expected discounted reward to expected discounted tests, over all rules for when to give it up.

Where the problem expects a positive to open a list of its own, that list is followed as far as it pays before this
one goes on. The members are then taken in the order of the index that each would have alone.
"""

from typing import NamedTuple

import numpy as np

from inference.graph import Adjacency
from inference.oracle import Belief
from policies.branching import Onward, follow
from policies.index import IndexPolicy
from policies.sweep import SweepTerms
from policies.tracing import TracingProblem
from runtime.arrays import Floats, Ints
from runtime.compiled import inner_kernel, kernel, subkernel

DEPTH = 12  # of the lattice. The members beyond it are left out
NO_LIST = -1
SETTLED = 1e-14  # a smaller rise in the ratio, relative to the largest reward, ends the search


class ListIndex(IndexPolicy):
    """Scores the first of each list by the list's index, and the others by the index that they have alone."""

    problem: TracingProblem

    def __init__(self, problem: TracingProblem) -> None:
        super().__init__(problem)
        starts, neighbours, _, _ = problem.adjacency
        members = np.flatnonzero((np.diff(starts) > 0) & ~problem.hidden)
        self._list_of = np.full(problem.n_nodes, NO_LIST)
        self._list_of[members] = neighbours[starts[members]]

    @property
    def resolution(self) -> float:
        return self.problem.index_resolution

    def scores(self, belief: Belief, nodes: Ints) -> Floats:
        problem = self.problem
        own, lists = problem.lone_ratios(belief, nodes), self._list_of[nodes]
        order = np.lexsort((nodes, -np.rint(own / problem.resolution), lists))
        ratios, terms, positive = own[order], SweepTerms.of(problem, belief), problem.positive_chances
        _raise_firsts(problem.adjacency, terms, problem.onward, positive, nodes[order], lists[order], ratios)
        own[order] = ratios
        return own / (1 - problem.discount)

    def scores_beside(self, belief: Belief, nodes: Ints, pending: Ints) -> Floats:
        """The list's first is being tested already, and will tell what there is to learn."""
        return self.problem.lone_ratios(belief, nodes) / (1 - self.problem.discount)


class Lattice(NamedTuple):
    """For the next test after k results, of which s were positive: its chance of a positive, and its mean reward."""

    chances: Floats  # (depth, depth), by k and s
    rewards: Floats


@kernel
def _raise_firsts(
    adjacency: Adjacency, terms: SweepTerms, onward: Onward, positive: Floats, nodes: Ints, lists: Ints, ratios: Floats
) -> None:
    """``nodes`` are sorted by list, best first. Replaces the entry of each list's first by the list's best ratio."""
    start = 0
    while start < len(nodes):
        end = start + 1
        while end < len(nodes) and lists[end] == lists[start]:
            end += 1
        if lists[start] != NO_LIST and end - start > 1:
            members = nodes[start : min(end, start + DEPTH)]
            lattice = _lattice(adjacency, terms, positive, members, lists[start])
            ratios[start] = _best_ratio(lattice, onward, members, ratios[start], terms.discount)
        start = end


@inner_kernel
def _lattice(adjacency: Adjacency, terms: SweepTerms, positive: Floats, members: Ints, hidden: int) -> Lattice:
    """``positive`` is the chance of a positive result for each label."""
    levels, n_levels = np.empty(terms.marginals.shape[1], np.int64), 0
    for level in range(len(levels)):
        if terms.marginals[hidden, level] > 0:
            levels[n_levels] = level
            n_levels += 1
    depth = len(members)
    lattice = Lattice(np.zeros((depth, depth)), np.zeros((depth, depth)))
    joint = np.zeros((depth + 1, n_levels))  # of s positives so far, and each level
    for place in range(n_levels):
        joint[0, place] = terms.marginals[hidden, levels[place]]
    by_level = np.empty((3, n_levels))
    for tested in range(depth):
        _by_level(adjacency, terms, positive, members[tested], levels, by_level)
        for found in range(tested, -1, -1):
            lattice.chances[tested, found], lattice.rewards[tested, found] = _split(joint, found, by_level)
    return lattice


@subkernel
def _by_level(
    adjacency: Adjacency, terms: SweepTerms, positive: Floats, node: int, levels: Ints, by_level: Floats
) -> None:
    """Fills in the node's chance of a positive result, and its mean reward, at each level of its hidden node."""
    link = adjacency.starts[node]
    table, node_is_first = terms.edge_marginals[adjacency.via[link]], adjacency.side[link] == 0
    chances, rewards, totals = by_level[0], by_level[1], by_level[2]
    for place in range(len(totals)):
        chances[place], rewards[place], totals[place] = 0.0, 0.0, 1e-300
    for label in range(len(positive)):
        if terms.marginals[node, label] > 0:
            for place in range(len(totals)):
                share = table[label, levels[place]] if node_is_first else table[levels[place], label]
                totals[place] += share
                chances[place] += share * positive[label]
                rewards[place] += share * terms.payoffs[node, label]
    for place in range(len(totals)):
        chances[place] /= totals[place]
        rewards[place] /= totals[place]


@subkernel
def _split(joint: Floats, found: int, by_level: Floats) -> tuple[float, float]:
    """Moves the share of one more positive from row ``found`` to the next. Returns its chance, and the mean reward."""
    total, chance, reward = 1e-300, 0.0, 0.0
    for place in range(joint.shape[1]):
        weight = joint[found, place]
        moving = weight * by_level[0, place]
        total, chance, reward = total + weight, chance + moving, reward + weight * by_level[1, place]
        joint[found + 1, place] += moving
        joint[found, place] = weight * (1 - by_level[0, place])
    return chance / total, reward / total


@inner_kernel
def _best_ratio(lattice: Lattice, onward: Onward, members: Ints, ratio: float, discount: float) -> float:
    """Finds the best rule for stopping at a trial ratio, takes that rule's own ratio as the next trial, and repeats."""
    depth = len(lattice.chances)
    while True:
        earned, spent = np.zeros(depth + 1), np.zeros(depth + 1)  # from the next row of the lattice on
        for tested in range(depth - 1, -1, -1):
            gain, hold = follow(onward, members[tested], ratio)
            gain, delay = gain / (1 - discount), hold / (1 - discount)
            for found in range(tested + 1):
                chance = lattice.chances[tested, found]
                reward = chance * (gain + (1 - hold) * earned[found + 1]) + (1 - chance) * earned[found]
                tests = chance * (delay + (1 - hold) * spent[found + 1]) + (1 - chance) * spent[found]
                reward, tests = lattice.rewards[tested, found] + discount * reward, 1 + discount * tests
                goes_on = tested == 0 or reward > ratio * tests
                earned[found], spent[found] = (reward, tests) if goes_on else (0.0, 0.0)
        better = earned[0] / spent[0]
        if not better > ratio + SETTLED * abs(ratio):
            return ratio
        ratio = better
