"""Hard quotas: each group of nodes has its share of the tests, at every length of the list.

A group with share s is owed its k-th test by test number ``k / s``, rounded up. Those are deadlines, and several
can fall together, so it is not enough to wait until a group is behind. A node may go next unless the tests that are
due before its own group's next one would then no longer fit.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import kernel, subkernel

ROUNDING = 1e-9  # so that 0.29 of 100 tests is 29

BestOf = Callable[[Bools], int]
"""From a mask of the groups that may go next, each of which has someone in reach, to the best of their nodes."""


@dataclass(frozen=True, eq=False)
class Quota:
    """Who is in which group, and what each group is owed.

    Attributes:
        shares: the least share of the tests for each group. With None, each has its share of the ``pool``, and is
            never a whole test ahead of it either.
        pool: the nodes that count as in reach from the start. Others join them as they come within reach.
        counted: each group's earlier tests that count.
        horizon: how many more tests there will be, if that is known. Later deadlines are ignored.
    """

    groups: Annotated[Ints, "n"]
    shares: Annotated[Floats, "groups"] | None
    pool: Annotated[Bools, "n"]
    counted: Annotated[Ints, "groups"]
    horizon: int | None = None

    def sizes(self, nodes: Ints | Bools) -> Annotated[Ints, "groups"]:
        return np.bincount(self.groups[nodes], minlength=len(self.counted))


class Tally:
    """Each group's ``tests`` so far, its nodes ``in_reach``, and the nodes ``moved_up`` past a better one."""

    def __init__(self, quota: Quota, frontier: Annotated[Bools, "n"]) -> None:
        self.quota, self.groups = quota, quota.groups
        self.tests, self.in_reach = quota.counted.copy(), quota.sizes(frontier)
        self._pool = quota.sizes(quota.pool | frontier)
        self.shares = self._pool / max(self._pool.sum(), 1) if quota.shares is None else quota.shares
        self._last = int(self.tests.sum()) + (len(frontier) if quota.horizon is None else quota.horizon)
        self.owed_first = False
        self.moved_up: set[int] = set()

    def reach(self, nodes: list[int]) -> None:
        for node in nodes:
            self.in_reach[self.groups[node]] += 1
        if self.quota.shares is None and (joining := [node for node in nodes if not self.quota.pool[node]]):
            self._pool = self._pool + self.quota.sizes(np.array(joining))
            self.shares = self._pool / self._pool.sum()

    def count(self, node: int) -> None:
        group = self.groups[node]
        self.tests[group] += 1
        self.in_reach[group] -= 1

    def next_of(self, best_of: BestOf) -> int:
        """The best node that keeps the quota. Someone must be in reach."""
        allowed = self.in_reach > 0
        node = favourite = best_of(allowed)
        closing = self._last if self.owed_first else 0
        _open_groups(self.shares, self.tests, self.in_reach, self.quota.shares is None, closing, allowed)
        if not allowed[self.groups[node]]:
            node = best_of(allowed)
        if _narrow(self.shares, self.tests, self.in_reach, self.groups[node], self._last, allowed):
            node = best_of(allowed)
        if node != favourite:
            self.moved_up.add(node)
        return node

    def shortfalls(self, tests: Annotated[Ints, "groups"]) -> Annotated[Ints, "groups"]:
        """How many whole tests each group is owed after these."""
        return np.asarray(np.maximum((self.shares * tests.sum() + ROUNDING).astype(np.int64) - tests, 0))

    def arrange(self, nodes: Annotated[Ints, "f"], size: int) -> Annotated[Ints, "size"]:
        """From everyone in reach, best first, the places of those to list. It counts them."""
        queues = np.argsort(self.groups[nodes].astype(np.int16), kind="stable")
        heads = np.cumsum(self.in_reach) - self.in_reach
        places = []

        def best_of(allowed: Bools) -> int:
            return int(nodes[queues[heads[allowed]].min()])

        for _ in range(min(size, len(nodes))):
            node = self.next_of(best_of)
            self.count(node)
            places.append(queues[heads[self.groups[node]]])
            heads[self.groups[node]] += 1
        return np.array(places, np.int64)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.tests, other.in_reach = self.tests.copy(), self.in_reach.copy()
        other.moved_up = set()
        return other


@subkernel
def _owed(share: float, tests: int, by: int) -> int:
    """How many more tests a group must have had by test number ``by``."""
    return max(int(share * by + ROUNDING) - tests, 0)


@kernel
def _open_groups(shares: Floats, tests: Ints, in_reach: Ints, capped: bool, closing: int, allowed: Bools) -> None:
    """Marks the groups in reach or, if ``capped``, those of them that a test would not put a whole one ahead.

    Of those, any that are owed a test by number ``closing`` go first. That leaves the spare places until the most
    groups can compete for them.
    """
    turn, best = tests.sum() + 1, 0
    standings = np.zeros(len(tests), np.int64)
    for group in range(len(tests)):
        if in_reach[group] > 0:
            standings[group] = 1
            if capped and tests[group] < shares[group] * turn - ROUNDING:
                standings[group] = 3 if _owed(shares[group], tests[group], closing) else 2
            best = max(best, standings[group])
    for group in range(len(tests)):
        allowed[group] = standings[group] == best


@kernel
def _narrow(shares: Floats, tests: Ints, in_reach: Ints, wanted: int, last: int, allowed: Bools) -> bool:
    """If the group ``wanted`` must wait, leaves only those that it must wait for, and returns True."""
    done = tests.sum()
    for by in range(done + 1, max(last, done + 1) + 1):
        owed, behind, most = 0, 0.0, 0.0
        for group in range(len(tests)):
            if in_reach[group] > 0:
                owed += _owed(shares[group], tests[group], by)
                behind += max(shares[group] * by - tests[group], 0.0)
                most = max(most, shares[group] * by - tests[group])
        if by == done + 1 and owed > 1:  # the quota is already broken, so the furthest behind go first
            for group in range(len(tests)):
                allowed[group] = in_reach[group] > 0 and shares[group] * by - tests[group] > most - ROUNDING
            return not allowed[wanted]
        if _owed(shares[wanted], tests[wanted], by) or behind + len(tests) * ROUNDING < by - done:
            return False  # in the second case no later deadline binds, as the shares add up to at most 1
        if owed >= by - done:
            pressing = 0
            for group in range(len(tests)):
                allowed[group] &= _owed(shares[group], tests[group], by) > 0
                pressing += allowed[group]
            return pressing > 0
    return False
