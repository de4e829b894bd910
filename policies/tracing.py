"""The testing problem when contacts are traced: nodes come in lists, and only a positive result opens a list."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from inference.evidence import UNKNOWN, checked_nodes
from inference.oracle import Belief, Oracle
from policies.branching import Branching, Onward, lone_ratios
from policies.problem import DEFAULT_DISCOUNT, Problem, Results, node_mask
from runtime.arrays import Bools, Floats, Ints, as_ints
from runtime.errors import AfegError

OPEN = -1
POSITIVE = 1


class TracingProblem(Problem):
    """A ``Problem`` whose field joins each list of nodes to one hidden node, which is never tested.

    A node is on the frontier once its opener has result 1, or from the start if it has none. Edges open nothing,
    and no built-in policy looks at the openers: nobody can know a list before its opener is found.

    Args:
        oracle, discount, rewards, known, declined, absent, confusion: as for ``Problem``.
        hidden: the lists' nodes, as numbers or a mask (n,). Every edge must have exactly one hidden end.
        openers: (n,) the node whose result 1 opens each node, or -1. By default, all are open.
        branching: what is expected of the lists that nodes would open, for ``Gittins`` and ``Replan`` to give credit
            for. Each covers its own nodes. It changes no reward, and opens nothing.

    Raises:
        AfegError: if an edge does not join a hidden node to a member of just that list, or an opener is no node.

    >>> from afeg import JunctionTree, PairwiseMRF, TracingProblem
    >>> mrf = PairwiseMRF(np.zeros((4, 2)), [[3, 0], [3, 1]], [np.eye(2)] * 2)
    >>> problem = TracingProblem(JunctionTree(mrf), hidden=[3], openers=[-1, -1, 0, -1])
    >>> problem.frontier(), problem.frontier({0: 0}), problem.frontier({0: 1})
    (array([0, 1]), array([1]), array([1, 2]))
    """

    opens_along_edges = False

    hidden: Bools
    branching: tuple[Branching, ...]
    _openers: Ints

    def __init__(
        self,
        oracle: Oracle,
        discount: float = DEFAULT_DISCOUNT,
        rewards: Annotated[ArrayLike | None, "n K"] = None,
        known: Results = None,
        *,
        hidden: Iterable[int] = (),
        openers: Annotated[ArrayLike | None, "n"] = None,
        branching: Sequence[Branching] = (),
        declined: Iterable[int] = (),
        absent: Iterable[int] = (),
        confusion: Annotated[ArrayLike | None, "K K"] = None,
    ) -> None:
        n_nodes = oracle.mrf.n_nodes
        levels = node_mask(hidden, n_nodes)
        untestable = levels | node_mask(absent, n_nodes)
        super().__init__(oracle, discount, rewards, known, declined=declined, absent=untestable, confusion=confusion)
        first, second = oracle.mrf.edges.T
        if (levels[first] == levels[second]).any() or (np.diff(self.adjacency.starts)[~levels] > 1).any():
            raise AfegError("In tracing, each edge joins a hidden node to one that is in no other list. Use Problem.")
        row = np.full(n_nodes, OPEN) if openers is None else as_ints(openers, "openers")
        if row.shape != (n_nodes,) or ((row < OPEN) | (row >= n_nodes)).any():
            raise AfegError(f"openers must hold a node, or -1, for each of the {n_nodes} nodes.")
        if not (isinstance(branching, Sequence) and all(isinstance(part, Branching) for part in branching)):
            raise AfegError("branching must be a list of afeg.Branching.")
        for part in branching:
            checked_nodes(part.nodes, n_nodes)
        vars(self).update(hidden=levels, branching=tuple(branching), _openers=row)

    def given(self, further: Results) -> TracingProblem:
        return TracingProblem(
            self.oracle,
            self.discount,
            self.rewards,
            self.results(further),
            hidden=self.hidden,
            openers=self._openers,
            branching=self.branching,
            declined=self.declined,
            absent=self.absent,
            confusion=self.confusion,
        )

    @cached_property
    def roots(self) -> Annotated[Ints, "roots"]:
        """None: a list is open or it is not."""
        return np.empty(0, np.int64)

    def frontier(self, further: Results = None) -> Annotated[Ints, "f"]:
        results = self.results(further)
        opened = (self._openers == OPEN) | (results[self._openers] == POSITIVE)
        return np.flatnonzero(opened & (results == UNKNOWN) & ~self.barred)

    @cached_property
    def reachable(self) -> Annotated[Ints, "steps"]:
        """The nodes that a complete run would test if every result were 1, rising."""
        return self.tested_in(np.full(self.n_nodes, POSITIVE))

    def tested_in(self, world: Annotated[Ints, "n"]) -> Annotated[Ints, "steps"]:
        untested = (self.results() == UNKNOWN) & ~self.barred
        reached = np.zeros(self.n_nodes, np.bool_)
        generation = self.frontier()
        while len(generation):
            reached[generation] = True
            opening = generation[world[generation] == POSITIVE]
            generation = np.flatnonzero(np.isin(self._openers, opening) & untested & ~reached)
        return np.flatnonzero(reached)

    @property
    def reach_is_fixed(self) -> bool:
        return len(self.reachable) == len(self.frontier())

    def leads_to(self, node: int) -> list[int]:
        """Nobody, as far as can be known before its result."""
        return []

    def opened_by(self, node: int, result: int) -> list[int]:
        return self._lists.get(node, []) if result == POSITIVE else []

    @cached_property
    def positive_chances(self) -> Annotated[Floats, "K"]:
        """The chance of result 1 for each label."""
        return (np.eye(self.n_labels) if self.confusion is None else self.confusion)[:, POSITIVE].copy()

    @cached_property
    def onward(self) -> Onward:
        """The credit for each node's list, in the form that the compiled indices read."""
        return Onward.of(self.branching, self.n_nodes, self.discount)

    def lone_ratios(self, belief: Belief, nodes: Annotated[Ints, "f"]) -> Annotated[Floats, "f"]:
        """Each node's expected reward, raised by any credit for the list that it would open.

        Args:
            belief: the posterior given the results so far.
            nodes: the nodes to ask about.

        Returns:
            For each, the best ratio of discounted reward to discounted tests, over itself and that list.
        """
        payoffs = self.expected_payoffs(belief, nodes)
        if not self.branching:
            return payoffs
        return lone_ratios(self.onward, nodes, payoffs, belief.marginals(nodes) @ self.positive_chances, self.discount)

    @cached_property
    def _lists(self) -> dict[int, list[int]]:
        lists: dict[int, list[int]] = {}
        waiting = np.flatnonzero(self._openers != OPEN)
        for node, opener in zip(waiting.tolist(), self._openers[waiting].tolist(), strict=True):
            lists.setdefault(opener, []).append(node)
        return lists
