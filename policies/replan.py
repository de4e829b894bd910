"""Gittins indices, planned afresh from the posterior after every result."""

from functools import cached_property
from typing import Annotated

import numpy as np

from inference.oracle import Belief
from policies.index import IndexPolicy, IndexRun
from policies.lists import ListIndex
from policies.lookahead import can_settle, settle
from policies.pieces import orders_by_pieces
from policies.problem import Problem, Results
from policies.tracing import TracingProblem
from policies.tree_index import TreeIndex
from runtime.arrays import Floats, Ints, Seed, as_count


class Replan(IndexPolicy):
    """Scores a frontier node by the Gittins index of a tree through the nodes that cannot be reached yet.

    The tree's probabilities come from the current posterior, so results count through every edge. Where there
    are cycles, it takes the better of a breadth-first tree and one that grows through the most rewarding
    nodes first. It equals ``Gittins`` where the untested nodes form trees with one frontier node each.
    On a ``TracingProblem`` it takes the index of each list.

    Args:
        problem: the problem to play.
        shortlist: in a large piece, one shared forest scores the frontier, and at least this many of the best get a
            tree of their own.
        effort: more get their own tree while a piece's trees hold no more than this many nodes in all.
        endgame: with at most this many nodes left, a close call is settled by looking up to three tests ahead, and the
            winner takes the leading score. It needs exact inference, at most four labels and a network of at most 2,000
            nodes. 0 turns it off.

    >>> import afeg
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(8, seed=1, extra_edges=3)), discount=0.9)
    >>> round(afeg.expected_reward(afeg.Replan(problem)) / afeg.Optimal(problem).value, 3)
    1.0
    """

    def __init__(self, problem: Problem, *, shortlist: int = 6, effort: int = 2000, endgame: int = 20) -> None:
        super().__init__(problem)
        self.shortlist, self.effort = as_count(shortlist, "shortlist"), as_count(effort, "effort", least=0)
        self.endgame = as_count(endgame, "endgame", least=0)
        self._index: IndexPolicy
        if isinstance(problem, TracingProblem):
            self._index, self.endgame = ListIndex(problem), 0
        else:
            self._index = TreeIndex(problem, self.shortlist, self.effort)

    @property
    def resolution(self) -> float:
        return self.problem.index_resolution

    def start(self, results: Results = None, seed: Seed = None) -> IndexRun:
        return _ReplanRun(self, results)

    def orders(
        self, worlds: Annotated[Ints, "runs n"], batch: int = 1, seed: Seed = None
    ) -> Annotated[Ints, "runs steps"]:
        return orders_by_pieces(self, worlds, batch, self._settles_from)

    @cached_property
    def _settles_from(self) -> int:
        return self.endgame if self.endgame and can_settle(self.problem) else 0

    def scores(self, belief: Belief, nodes: Annotated[Ints, "f"]) -> Annotated[Floats, "f"]:
        return self._index.scores(belief, nodes)

    def scores_beside(
        self, belief: Belief, nodes: Annotated[Ints, "f"], pending: Annotated[Ints, "p"]
    ) -> Annotated[Floats, "f"] | None:
        """A node gets no credit for what the pending nodes will open or reveal as soon as it does."""
        return self._index.scores_beside(belief, nodes, pending)


class _ReplanRun(IndexRun):
    policy: Replan
    _settled: int | None = None

    @property
    def best(self) -> int:
        if self.frontier.left > self.policy.endgame or self.frontier.size < 2 or not self.policy._settles_from:
            return self.leader
        if self._settled is None or self.scores[self._settled] == -np.inf:
            self._settled = settle(self)
        return self._settled

    def record(self, node: int, result: int) -> None:
        super().record(node, result)
        self._settled = None
