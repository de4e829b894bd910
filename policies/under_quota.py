"""Any policy, held to a quota."""

from __future__ import annotations

from typing import Self

import numpy as np

from policies.policy import Policy, Ranking, Run, nothing_to_test, whole_ranking
from policies.problem import Results, node_mask
from policies.quota import Quota, Tally
from runtime.arrays import Bools, Seed, as_count


class UnderQuota(Policy):
    """Tests the best node, by the policy's own order, of those that keep the quota.

    Results beyond the problem's known ones count toward it. A group with nobody in reach is passed over, and catches
    up if more of it come within reach.
    """

    def __init__(self, policy: Policy, quota: Quota) -> None:
        super().__init__(policy.problem)
        self.policy, self.quota = policy, quota
        vars(self).update(deterministic=policy.deterministic)

    def start(self, results: Results = None, seed: Seed = None) -> Run:
        return _QuotaRun(self, self.policy._in_any_order().start(results, seed), results)

    def choose(self, results: Results = None) -> int:
        nodes, _ = self.start(results).pick(1)
        if not nodes:
            raise nothing_to_test()
        return nodes[0]

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        frontier = node_mask(self.problem.frontier(results), self.problem.n_nodes)
        return self.arranged(results, whole_ranking(self.policy, results, frontier), count)[0]

    def arranged(self, results: Results, everyone: Ranking, count: int | None) -> tuple[Ranking, Tally]:
        """The first ``count`` of a ranking of everyone in reach, under the quota, and the tally after them."""
        nodes, scores = everyone
        count = len(nodes) if count is None else as_count(count, "count", least=0)
        tally = self.tally(results, node_mask(nodes, self.problem.n_nodes))
        ordering = tally.copy()
        tally.owed_first = self.closes_with(count)
        places = tally.arrange(nodes, count)
        if tally.owed_first:  # that settled who, and this settles when
            chosen = np.sort(places)
            ordering.in_reach = self.quota.sizes(nodes[chosen])
            places = chosen[ordering.arrange(nodes[chosen], count)]
            tally.moved_up = ordering.moved_up | set(nodes[chosen[chosen != np.arange(len(chosen))]].tolist())
        return Ranking(nodes[places], scores[places]), tally

    def together(self, results: Results, size: int) -> tuple[Ranking, Tally]:
        """As ``batch``, with the tally after those tests."""
        run = self.policy._in_any_order().start(results)
        tally = self.tally(results, run.frontier.open)
        tally.owed_first = self.closes_with(size)
        nodes, scores = run.pick(size, tally)
        return Ranking(np.array(nodes, np.int64), np.array(scores, np.float64)), tally

    def batch(self, results: Results, size: int) -> Ranking:
        return self.together(results, as_count(size, "The batch size"))[0]

    def closes_with(self, count: int) -> bool:
        """Whether these are the last tests, and a group could miss a spare place because it may not get ahead."""
        return count == self.quota.horizon and self.quota.shares is None

    def tally(self, results: Results, frontier: Bools) -> Tally:
        tally = Tally(self.quota, frontier)
        if results is not None:
            further = np.flatnonzero(self.problem.results(results) != self.problem.results()).tolist()
            tally.reach(further)
            for node in further:
                tally.count(node)
        return tally


class _QuotaRun(Run):
    """It shares the frontier of the policy's own run, which checks each pick and each result."""

    policy: UnderQuota

    def __init__(self, policy: UnderQuota, run: Run, results: Results) -> None:
        self.policy, self._run, self.frontier = policy, run, run.frontier
        self._tally = policy.tally(results, run.frontier.open)

    def pick(self, size: int, tally: Tally | None = None) -> tuple[list[int], list[float]]:
        return self._run.pick(size, self._tally.copy())

    def record(self, node: int, result: int) -> None:
        opened = self.frontier.opened_by(node, result)
        self._run.record(node, result)
        self._tally.count(node)
        self._tally.reach(opened)

    def copy(self) -> Self:
        other = object.__new__(type(self))
        other.policy, other._run, other._tally = self.policy, self._run.copy(), self._tally.copy()
        other.frontier = other._run.frontier
        return other
