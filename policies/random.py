"""The baseline that ignores the model."""

from __future__ import annotations

from typing import Annotated, Self

import numpy as np

from inference.oracle import Oracle
from policies.policy import Policy, Run, nothing_to_test
from policies.problem import Problem, Results, require_fixed_reach
from policies.quota import Tally
from runtime.arrays import Bools, Floats, Seed, as_generator
from runtime.errors import TooLargeError

MAX_TESTED_SETS = 2**18


class Random(Policy):
    """Tests a frontier node chosen uniformly.

    Args:
        problem: the problem to play.
        seed: drives ``choose``. A simulation seeds its own runs.

    >>> import afeg
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(5)), known={0: 1})
    >>> afeg.Random(problem, seed=0).choose() in problem.frontier()
    True
    """

    def __init__(self, problem: Problem, seed: Seed = 0) -> None:
        super().__init__(problem)
        self._rng = as_generator(seed)

    def choose(self, results: Results = None) -> int:
        frontier = self.problem.frontier(results)
        if len(frontier) == 0:
            raise nothing_to_test()
        return int(self._rng.choice(frontier))

    def start(self, results: Results = None, seed: Seed = None) -> Run:
        return _RandomRun(self, results, self._rng if seed is None else as_generator(seed))

    def exact_rewards(self, world: Oracle) -> Annotated[Floats, "steps"]:
        """Its choices ignore results, so the chance of each tested set is all that matters.

        Raises:
            TooLargeError: if it can reach more than 262,144 sets of tested nodes.
        """
        problem = self.problem
        require_fixed_reach(problem, "Random's exact value")
        nodes = problem.reachable.tolist()
        bits = {node: 1 << place for place, node in enumerate(nodes)}
        opens = {node: sum(bits.get(other, 0) for other in problem.leads_to(node)) for node in nodes}
        gains = (world.marginals(problem.evidence()) * problem.payoffs).sum(axis=1).tolist()
        chances = {(0, sum(bits[node] for node in problem.frontier().tolist())): 1.0}
        rewards, work = np.zeros(len(nodes)), 0
        for step in range(len(nodes)):
            following: dict[tuple[int, int], float] = {}
            for (tested, frontier), chance in chances.items():
                share = chance / frontier.bit_count()
                for node in (node for node in nodes if frontier & bits[node]):
                    rewards[step] += share * gains[node]
                    after = tested | bits[node]
                    state = (after, (frontier | opens[node]) & ~after)
                    following[state] = following.get(state, 0.0) + share
                if work + len(following) > MAX_TESTED_SETS:
                    raise TooLargeError(
                        f"Random can reach more than the limit of {MAX_TESTED_SETS:,} sets of tested nodes, too "
                        "many for an exact value. Use afeg.simulate."
                    )
            chances, work = following, work + len(following)
        return rewards


class _RandomRun(Run):
    def __init__(self, policy: Policy, results: Results, rng: np.random.Generator) -> None:
        super().__init__(policy, results)
        self._rng = rng
        self._open: list[int] = np.flatnonzero(self.frontier.open).tolist()

    def _pick(self, size: int) -> tuple[list[int], list[float]]:
        nodes: list[int] = []
        while self._open and len(nodes) < size:
            place = int(self._rng.random() * len(self._open))
            self._open[place], self._open[-1] = self._open[-1], self._open[place]
            node = self._open.pop()
            if self.frontier.open[node]:  # else its result came without a pick
                nodes.append(node)
        return nodes, [np.nan] * len(nodes)

    def _pick_under(self, size: int, tally: Tally) -> tuple[list[int], list[float]]:
        def any_of(allowed: Bools) -> int:
            while True:
                place = int(self._rng.random() * len(self._open))
                node = self._open[place]
                if self.frontier.open[node] and allowed[tally.groups[node]]:
                    self._open[place], self._open[-1] = self._open[-1], node
                    return node

        nodes = []
        for _ in range(min(size, self.frontier.size)):
            nodes.append(tally.next_of(any_of))
            tally.count(self._open.pop())
        return nodes, [np.nan] * len(nodes)

    def _put_back(self, nodes: list[int]) -> None:
        self._open += nodes

    def record(self, node: int, result: int) -> None:
        self._open += self.frontier.record(node, result)

    def copy(self) -> Self:
        other = super().copy()
        other._open = self._open.copy()
        return other
