"""Policies that score the frontier from the current posterior, and test the highest."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import Annotated, Self

import numpy as np

from inference.evidence import UNKNOWN
from inference.oracle import Belief
from policies.policy import Policy, Ranking, Run, nothing_to_test
from policies.problem import Problem, Results
from policies.quota import Tally
from runtime.arrays import Bools, Floats, Ints, Seed
from runtime.compiled import kernel, subkernel
from runtime.errors import AfegError


class IndexPolicy(Policy):
    """Tests the frontier node with the highest score, the lowest number on ties. It needs only ``scores``.

    After a result, only the frontier nodes in the same piece are scored again.

    Args:
        problem: the problem to play.

    >>> import afeg
    >>> class LeastSure(afeg.IndexPolicy):
    ...     def scores(self, belief, nodes):
    ...         return -belief.marginals(nodes).max(axis=1)
    >>> apart = afeg.PairwiseMRF([[0, 3], [0, 0], [0, -2]], [], [])
    >>> LeastSure(afeg.Problem(afeg.JunctionTree(apart))).rank().nodes
    array([1, 2, 0])
    """

    deterministic = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._last: dict[None, IndexRun] = {}

    @abstractmethod
    def scores(self, belief: Belief, nodes: Annotated[Ints, "f"]) -> Annotated[Floats, "f"]:
        """Scores frontier nodes. A node's score must depend on its own piece alone.

        Args:
            belief: the posterior given the results so far.
            nodes: all the frontier nodes of some pieces, where a piece is a part that the results have cut off.

        Returns:
            A finite score for each of ``nodes``. The highest is tested first.
        """

    def scores_beside(
        self, belief: Belief, nodes: Annotated[Ints, "f"], pending: Annotated[Ints, "p"]
    ) -> Annotated[Floats, "f"] | None:
        """Revises one piece's scores while a batch is being filled.

        Args:
            belief: the posterior given the results so far.
            nodes: the piece's frontier nodes that can still be picked.
            pending: those of its nodes that are already in the batch.

        Returns:
            A new score for each of ``nodes``, or None to keep the old.
        """
        return None

    def _bad_scores(self) -> AfegError:
        return AfegError(f"{type(self).__name__}.scores must give one finite number for each node.")

    @property
    def resolution(self) -> float:
        """Scores closer than this are tied."""
        return self.problem.resolution

    def start(self, results: Results = None, seed: Seed = None) -> IndexRun:
        return IndexRun(self, results)

    def choose(self, results: Results = None) -> int:
        row = self.problem.results(results)
        run = self._last.pop(None, None)
        if run is None or not run.catch_up(row):
            run = self.start(row)
        self._last[None] = run
        if run.frontier.size == 0:
            raise nothing_to_test()
        return run.best

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        run = self.start(results)
        nodes = np.flatnonzero(run.frontier.open)
        ranking = Ranking.of(nodes, run.scores[nodes], self.resolution, count)
        if len(ranking.nodes) == 0 or run.best == run.leader:
            return ranking
        others = ranking.nodes != run.best
        nodes, scores = np.append(run.best, ranking.nodes[others]), np.append(ranking.scores[0], ranking.scores[others])
        return Ranking(nodes[:count], scores[:count])


class IndexRun(Run):
    """Holds a belief, and the frontier's scores in a tournament whose winner is the next choice."""

    policy: IndexPolicy

    def __init__(self, policy: IndexPolicy, results: Results = None) -> None:
        super().__init__(policy, results)
        problem = policy.problem
        self.belief = problem.oracle.belief(self.frontier.evidence())
        self._resolution = policy.resolution
        size = 1 << problem.n_nodes.bit_length()
        self.scores = np.full(size, -np.inf)
        self._winners = np.zeros(2 * size, np.int64) + (size - 1)
        self._score(np.flatnonzero(self.frontier.open))

    @property
    def leader(self) -> int:
        """The node with the highest score."""
        return int(self._winners[1])

    @property
    def best(self) -> int:
        """The node to test, if only one is."""
        return self.leader

    def _score(self, nodes: Ints) -> None:
        if len(nodes):
            self._enter(nodes, self.policy.scores(self.belief, nodes))

    def _enter(self, nodes: Ints, scores: Floats) -> None:
        scores = np.ascontiguousarray(scores, np.float64)
        if scores.shape != nodes.shape or not _enter(self._winners, self.scores, nodes, scores, self._resolution):
            raise self.policy._bad_scores()

    def _put_back(self, nodes: list[int]) -> None:
        pieces = self._pieces_of(nodes)
        self._score(pieces[self.frontier.open[pieces]])

    def _pieces_of(self, nodes: list[int]) -> Ints:
        covered: set[int] = set()
        for node in nodes:
            if node not in covered:
                covered.update(self.belief.piece(node).tolist())
        return np.array(sorted(covered), np.int64)

    def _pick(self, size: int) -> tuple[list[int], list[float]]:
        return self._pick_under(size, None)

    def _pick_under(self, size: int, tally: Tally | None) -> tuple[list[int], list[float]]:
        size = min(size, self.frontier.size)
        nodes, scores = [], []
        available = self.frontier.open.copy() if size > 1 else self.frontier.open
        for taken in range(1, size + 1):
            node = favourite = self.best if size == 1 else self.leader
            if tally is not None:
                node = tally.next_of(partial(self._best_of, favourite, tally.groups))
                tally.count(node)
            nodes.append(node)
            scores.append(float(self.scores[self.leader if node == favourite else node]))
            _withdraw(self._winners, self.scores, node, self._resolution)
            if taken < size:
                available[node] = False
                piece = self.belief.piece(node)
                rivals = piece[available[piece]]
                pending = piece[self.frontier.open[piece] & ~available[piece]]
                revised = self.policy.scores_beside(self.belief, rivals, pending) if len(rivals) else None
                if revised is not None:
                    self._enter(rivals, revised)
        return nodes, scores

    def _best_of(self, favourite: int, groups: Ints, allowed: Bools) -> int:
        if allowed[groups[favourite]]:
            return favourite
        return _best_allowed(self._winners, self.scores, groups, allowed, self._resolution)

    def record(self, node: int, result: int) -> None:
        opened = self.frontier.record(node, result)
        if self.scores[node] > -np.inf:
            _withdraw(self._winners, self.scores, node, self._resolution)
        changed = self.belief.observe(node, self.policy.problem.finding(result))
        if opened and not self.policy.problem.opens_along_edges:
            changed = np.union1d(changed, self._pieces_of(opened))
        if len(changed) > 1:
            self._score(changed[self.frontier.open[changed]])

    def catch_up(self, results: Ints) -> bool:
        """Moves on to ``results`` if they add no more than the result of its own choice."""
        differing = np.flatnonzero(results != self.frontier.results).tolist()
        if differing == [self.best] and self.frontier.results[self.best] == UNKNOWN:
            self.record(self.best, int(results[self.best]))
            return True
        return not differing

    def copy(self) -> Self:
        other = super().copy()
        other.belief = self.belief.copy()
        other.scores = self.scores.copy()
        other._winners = self._winners.copy()
        return other


@kernel
def _withdraw(winners: Ints, scores: Floats, node: int, resolution: float) -> None:
    scores[node] = -np.inf
    _replay_matches(winners, scores, node, resolution)


@kernel
def _enter(winners: Ints, scores: Floats, nodes: Ints, new_scores: Floats, resolution: float) -> bool:
    for place in range(len(nodes)):
        if not abs(new_scores[place]) < np.inf:
            return False
        scores[nodes[place]] = new_scores[place]
        _replay_matches(winners, scores, nodes[place], resolution)
    return True


@kernel
def _best_allowed(winners: Ints, scores: Floats, groups: Ints, allowed: Bools, resolution: float) -> int:
    """Goes through the matches from left to right, and into those whose winner is better but not allowed."""
    best, highest, match = -1, -np.inf, 1
    while match:
        node = winners[match]
        score = np.rint(scores[node] / resolution)
        if score > highest and allowed[groups[node]]:
            best, highest = node, score
        elif score > highest and match < len(scores):
            match *= 2
            continue
        while match % 2:
            match //= 2
        match += match > 0
    return best


@subkernel
def _replay_matches(winners: Ints, scores: Floats, node: int, resolution: float) -> None:
    """Match k is between the winners of 2k and 2k + 1. The left one has the lower number, and takes ties."""
    match = len(scores) + node
    winners[match] = node
    while match > 1:
        match //= 2
        left, right = winners[2 * match], winners[2 * match + 1]
        ahead = np.rint(scores[right] / resolution) > np.rint(scores[left] / resolution)
        winners[match] = right if ahead else left
