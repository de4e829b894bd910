"""Plays an index policy in all pieces at once.

A score depends on its own piece alone, so a piece's tests come in the same order whatever happens in the others. Each
round takes one result in every piece, with one call to the belief and one to the policy. The tests are then merged into
the order in which the policy would have made them. A run so takes as many calls as its longest chain of tests.
"""

from __future__ import annotations

import copy
import heapq
from typing import NamedTuple

import numpy as np

from inference.evidence import UNKNOWN
from inference.graph import Adjacency
from policies.frontier import Frontier
from policies.index import IndexPolicy
from policies.policy import NOBODY, Policy, checked_play, play
from runtime.arrays import Floats, Ints
from runtime.compiled import empty_heap, kernel
from runtime.progress import progress

FEWEST_TESTS = 48  # shorter runs gain more from sharing their steps between worlds
CLOSED, WAITING, OPEN = 0, 1, 2


def orders_by_pieces(policy: IndexPolicy, worlds: Ints, batch: int, in_turn: int = 0) -> Ints:
    """As ``Policy.orders``. The last ``in_turn`` tests of a run are left to the policy's own."""
    problem = policy.problem
    worlds, batch = checked_play(problem, worlds, batch)
    if batch > 1 or len(problem.reachable) - in_turn < FEWEST_TESTS or not problem.reach_is_fixed or not len(worlds):
        return Policy.orders(policy, worlds, batch)
    return play_in_rounds(policy, worlds, in_turn)


def play_in_rounds(policy: IndexPolicy, worlds: Ints, in_turn: int = 0) -> Ints:
    problem, apart = policy.problem, len(policy.problem.reachable) - in_turn
    orders = np.empty((len(worlds), len(problem.reachable)), np.int64)
    with progress(f"{type(policy).__name__}: tests played", orders.size) as advance:
        branches = [(_Rounds(policy), np.arange(len(worlds)))]
        while branches:
            rounds, rows = branches.pop()
            while len(rounds.leaders):
                chosen = rounds.leaders
                if len(rows) > 1:
                    rows, *others = rounds.parted(worlds, rows)
                    branches += [(rounds.copy(), other) for other in others]
                    chosen = chosen[(worlds[np.ix_(rows, chosen)] == worlds[rows[0], chosen]).all(axis=0)]
                rounds.test(chosen, worlds[rows[0], chosen].astype(np.int64, copy=False))
                advance(len(chosen) * len(rows))
            orders[rows] = _merged(rounds.book)
            if in_turn:
                results, ends = np.full(problem.n_nodes, UNKNOWN), np.empty((len(rows), in_turn), np.int64)
                results[orders[rows[0], :apart]] = worlds[rows[0], orders[rows[0], :apart]]
                play(policy.start(results), worlds[rows], 1, ends, lambda _: None)
                orders[rows, apart:] = ends
    return orders


class Book(NamedTuple):
    """By node. A piece's *leader* is its frontier node with the highest score."""

    states: Ints
    leaders: Ints  # of the last piece that it was found in
    sizes: Ints  # of the piece that it led, or 0
    earlier: Ints  # the test that made that piece
    scores: Floats  # in units of the policy's resolution


class _Rounds:
    """One run, in which each piece has a leader that waits for its result."""

    def __init__(self, policy: IndexPolicy) -> None:
        problem, frontier = policy.problem, Frontier(policy.problem)
        self._policy, self._belief = policy, problem.oracle.belief(frontier.evidence())
        states = np.where(frontier.open, OPEN, np.where(frontier.waiting, WAITING, CLOSED))
        nobody = np.full(len(states), NOBODY)
        self.book = Book(states, nobody, np.zeros_like(states), nobody.copy(), np.zeros(len(states)))
        self.leaders = self._lead(np.flatnonzero(frontier.open))

    def parted(self, worlds: Ints, rows: Ints) -> list[Ints]:
        """The rows by their result in the largest piece. Worlds share its costly steps, and the rest can wait."""
        seen = worlds[rows, self.leaders[self.book.sizes[self.leaders].argmax()]]
        return sorted((rows[seen == result] for result in set(seen.tolist())), key=len)

    def test(self, leaders: Ints, results: Ints) -> None:
        problem, states = self._policy.problem, self.book.states
        changed = self._belief.observe_each(leaders, results, problem.confusion)
        found = self._lead(_open_after(problem.adjacency, states, leaders, changed))
        left_waiting = len(leaders) < len(self.leaders)
        self.leaders = np.append(self.leaders[states[self.leaders] == OPEN], found) if left_waiting else found

    def _lead(self, nodes: Ints) -> Ints:
        if len(nodes) == 0:
            return nodes
        policy = self._policy
        scores = np.ascontiguousarray(policy.scores(self._belief, nodes), np.float64)
        if scores.shape != nodes.shape or not np.isfinite(scores).all():
            raise policy._bad_scores()
        self.book.scores[nodes] = np.rint(scores / policy.resolution)
        return _find_leaders(policy.problem.adjacency, self._belief.evidence.labels, nodes, self.book)

    def copy(self) -> _Rounds:
        other = copy.copy(self)
        other._belief, other.book = self._belief.copy(), Book._make(array.copy() for array in self.book)
        return other


@kernel
def _open_after(adjacency: Adjacency, states: Ints, tested: Ints, changed: Ints) -> Ints:
    """Opens the neighbours of the tested, and gives the open nodes among the changed."""
    for node in tested:
        states[node] = CLOSED
        for other in adjacency.neighbours[adjacency.starts[node] : adjacency.starts[node + 1]]:
            if states[other] == WAITING:
                states[other] = OPEN
    nodes, count = np.empty(len(changed), np.int64), 0
    for node in changed:
        nodes[count] = node
        count += states[node] == OPEN
    return nodes[:count]


@kernel
def _find_leaders(adjacency: Adjacency, labels: Ints, nodes: Ints, book: Book) -> Ints:
    """Of the pieces that hold ``nodes``."""
    starts, neighbours = adjacency.starts, adjacency.neighbours
    states, leaders, sizes, earlier, scores = book
    found, count, piece = np.empty(len(nodes), np.int64), 0, np.empty(len(labels), np.int64)
    for origin in nodes:
        before = leaders[origin]
        if before != NOBODY and states[before] == OPEN:  # its piece has just been done
            continue
        best = piece[0] = leaders[origin] = origin
        head, tail = 0, 1
        while head < tail:
            node = piece[head]
            head += 1
            if states[node] == OPEN and (scores[node], -node) > (scores[best], -best):
                best = node
            for link in range(starts[node], starts[node + 1]):
                other = neighbours[link]
                if labels[other] == UNKNOWN and leaders[other] != origin:
                    leaders[other], piece[tail] = origin, other
                    tail += 1
        for place in range(tail):
            leaders[piece[place]] = best
        found[count], sizes[best], earlier[best] = best, tail, before
        count += 1
    return found[:count]


@kernel
def _merged(book: Book) -> Ints:
    """Each test in turn is that of the best leader whose piece has come into being."""
    count = len(book.sizes)
    first, following = np.full(count + 1, NOBODY), np.empty(count, np.int64)  # lists by the earlier test, or NOBODY
    for node in range(count):
        if book.sizes[node]:
            following[node], first[book.earlier[node]] = first[book.earlier[node]], node
    order, taken, heap, node = np.empty(count, np.int64), 0, empty_heap(), first[NOBODY]
    while node != NOBODY or heap:
        while node != NOBODY:
            heapq.heappush(heap, (-book.scores[node], node, node))
            node = following[node]
        order[taken] = heapq.heappop(heap)[1]
        node = first[order[taken]]
        taken += 1
    return order[:taken]
