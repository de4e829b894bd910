"""Nodes that nobody knows of yet: a positive result opens a new list, which makes tracing a branching bandit.

Take a ratio of reward to tests, and follow a positive's list only through those whose index is above it. That takes
some time t, and the list's *hold* is the mean of ``1 - discount**t``. It is ``1 - G(1 - the members' mean hold)``,
where G generates the list's length. With a few kinds of node it changes only at the kinds' own indices, so every
value here is piecewise linear in the ratio, and exact.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from runtime.arrays import Bools, Floats, Ints, as_floats, as_ints
from runtime.compiled import kernel, subkernel
from runtime.errors import AfegError

NO_ROW = -1
NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False)
class Offspring:
    """How many new nodes each of some namers would open with a positive result, and of what kinds.

    Attributes:
        means: the mean length of each one's list.
        mixes: the chance that a member of it is of each kind.
        dispersion: a length has the variance ``mean + dispersion * mean**2``. It is Poisson at 0, negative binomial
            above, and binomial out of N at ``-1 / N``.

    Raises:
        AfegError: if a mean is negative, or a row of ``mixes`` does not sum to 1.

    >>> Offspring([2, 0], [[0.5, 0.5], [1, 0]]).means
    array([2., 0.])
    """

    means: Annotated[Floats, "namers"]
    mixes: Annotated[Floats, "namers kinds"]
    dispersion: float = 0.0

    def __post_init__(self) -> None:
        means, mixes = as_floats(self.means, "means"), as_floats(self.mixes, "mixes")
        if means.ndim != 1 or not (np.isfinite(means) & (means >= 0) & (self.dispersion * means >= -1)).all():
            raise AfegError("means must hold a finite length of at least 0 for each namer, and at most N if binomial.")
        if mixes.ndim != 2 or len(mixes) != len(means) or (mixes < 0).any() or not np.allclose(mixes.sum(axis=1), 1):
            raise AfegError("mixes must have a row for each namer, of probabilities that sum to 1.")
        vars(self).update(means=means, mixes=mixes)

    def holds(self, by_kind: Annotated[Floats, "kinds ..."]) -> Annotated[Floats, "namers ..."]:
        """How long each namer's list holds the tester, as the mean of ``1 - discount**t`` over its t tests.

        Args:
            by_kind: the same for one member of each kind.

        Returns:
            The hold of each namer's whole list.
        """
        load = ((self.mixes @ by_kind).T * self.means).T
        if self.dispersion:
            load = np.log1p(np.maximum(self.dispersion * load, 1e-16 - 1)) / self.dispersion
        return np.asarray(-np.expm1(-load))


@dataclass(frozen=True, eq=False)
class Branching:
    """What is expected of the lists that ``nodes`` would open. It tells nothing of any list that they do open.

    Attributes:
        nodes: the nodes that would open a list if they were positive.
        of_nodes: those lists, with a row for each of ``nodes``.
        chances, payoffs: of a positive result, and the expected reward, for a new node of each kind.
        of_kinds: the lists that such nodes open in turn.
        followed: the chance that there is time to follow a list.

    Raises:
        AfegError: if the shapes disagree, or a chance is not from 0 to 1.

    >>> import afeg
    >>> chances = np.array([0.1, 0.3, 0.5])
    >>> lists = afeg.Offspring([12, 2, 0], [[0.3, 0.4, 0.3]] * 3)
    >>> oracle = afeg.JunctionTree(afeg.PairwiseMRF(np.log([1 - chances, chances]).T, [], []))
    >>> branching = afeg.Branching([0, 1, 2], lists, chances, chances, lists)
    >>> afeg.Gittins(afeg.TracingProblem(oracle, 0.9, branching=[branching])).rank().scores.round(3)
    array([5.   , 3.272, 2.135])
    """

    nodes: Annotated[Ints, "namers"]
    of_nodes: Offspring
    chances: Annotated[Floats, "kinds"]
    payoffs: Annotated[Floats, "kinds"]
    of_kinds: Offspring
    followed: float = 1.0

    def __post_init__(self) -> None:
        nodes, chances = as_ints(self.nodes, "nodes"), as_floats(self.chances, "chances")
        payoffs, kinds = as_floats(self.payoffs, "payoffs"), chances.size
        shapes = (chances.shape, payoffs.shape, self.of_kinds.mixes.shape, self.of_nodes.mixes.shape, nodes.ndim)
        if shapes != ((kinds,), (kinds,), (kinds, kinds), (nodes.size, kinds), 1):
            raise AfegError("A Branching needs a chance, a payoff and a list for each kind, and a list for each node.")
        if not (((chances >= 0) & (chances <= 1)).all() and 0 <= self.followed <= 1 and np.isfinite(payoffs).all()):
            raise AfegError("A Branching's chances, and followed, must be from 0 to 1, and its payoffs finite.")
        vars(self).update(nodes=nodes, chances=chances, payoffs=payoffs)

    def steps(self, discount: float) -> tuple[Annotated[Floats, "kinds"], Annotated[Floats, "kinds steps"]]:
        """Solves the branching bandit among the kinds.

        Args:
            discount: the problem's.

        Returns:
            The kinds' indices as ratios of reward to tests, falling, and the hold of one node of each kind just below
            each of those.
        """
        kinds = np.arange(len(self.chances))
        ratios, holds = np.full(len(kinds), -np.inf), np.zeros((len(kinds), len(kinds)))
        taken = np.zeros(len(kinds), np.bool_)
        for step in kinds:
            onward = Onward(kinds, np.zeros_like(kinds), ratios[None], self.followed * self.of_kinds.holds(holds))
            found = np.where(taken, -np.inf, lone_ratios(onward, kinds, self.payoffs, self.chances, discount))
            ratios[step], taken[found.argmax()] = found.max(), True
            holds[:, step] = self._holds_of(taken, discount)
        return ratios, holds

    def _holds_of(self, taken: Bools, discount: float) -> Floats:
        """A node's own test and then its list, if only these kinds are tested. Newton's method falls to it from 1."""
        lists, opens = self.of_kinds, discount * self.followed * self.chances * taken
        holds = np.ones(len(opens)) * taken
        for _ in range(NEWTON_STEPS):
            of_lists = lists.holds(holds)
            spread = np.maximum(1 + lists.dispersion * lists.means * (lists.mixes @ holds), 1e-16)
            rates = lists.means * (1 - of_lists) / spread
            excess = holds - (1 - discount) * taken - opens * of_lists
            change = np.linalg.solve(np.eye(len(opens)) - (opens * rates)[:, None] * lists.mixes, excess)
            holds = holds - change
            if np.abs(change).max() <= 1e-14 * holds.max():
                break
        return holds


class Onward(NamedTuple):
    """The hold of each node's list: ``holds[row, j]`` at ratios from ``ratios[family, j]`` down to the next."""

    rows: Ints  # by node, or NO_ROW
    families: Ints  # by row
    ratios: Floats  # falling, and filled up with -inf
    holds: Floats

    @classmethod
    def of(cls, branchings: Sequence[Branching], n_nodes: int, discount: float) -> Onward:
        sizes, width = [len(b.nodes) for b in branchings], max((len(b.chances) for b in branchings), default=0)
        rows, families = np.full(n_nodes, NO_ROW), np.arange(len(sizes)).repeat(sizes)
        onward = cls(rows, families, np.full((len(sizes), width), -np.inf), np.zeros((len(families), width)))
        for family, branching in enumerate(branchings):
            first, (ratios, holds) = sum(sizes[:family]), branching.steps(discount)
            rows[branching.nodes] = first + np.arange(sizes[family])
            onward.ratios[family, : len(ratios)] = ratios
            onward.holds[first : first + sizes[family], : len(ratios)] = branching.followed * branching.of_nodes.holds(
                holds
            )
        return onward


@subkernel
def follow(onward: Onward, node: int, ratio: float) -> tuple[float, float]:
    """Following the node's list down to ``ratio``: its discounted reward times ``1 - discount``, and its hold."""
    earned, hold, row = 0.0, 0.0, onward.rows[node]
    if row != NO_ROW:
        ratios = onward.ratios[onward.families[row]]
        for step in range(len(ratios)):
            if ratios[step] <= ratio:
                break
            earned += (onward.holds[row, step] - hold) * ratios[step]
            hold = onward.holds[row, step]
    return earned, hold


@kernel
def lone_ratios(onward: Onward, nodes: Ints, payoffs: Floats, chances: Floats, discount: float) -> Floats:
    """Each node's best ratio of discounted reward to discounted tests, over itself and the list that it would open."""
    best = payoffs.copy()
    for place in range(len(nodes)):
        weight = discount * chances[place] / (1 - discount)
        for _ in range(onward.ratios.shape[1]):  # each pass drops a kind that is not worth following, or none
            earned, hold = follow(onward, nodes[place], best[place])
            better = (payoffs[place] + weight * earned) / (1 + weight * hold)
            if not better > best[place]:
                break
            best[place] = better
    return best
