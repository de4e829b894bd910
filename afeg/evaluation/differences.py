"""Paired differences between policies, with intervals, so that noise is called a tie."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from afeg.evaluation.playing import Played
from runtime.arrays import Floats, Ints

RESAMPLES = 400


class Difference(NamedTuple):
    """The discounted reward of ``policy`` less that of ``against``, with a 95% interval."""

    policy: str
    against: str
    mean: float
    low: float
    high: float

    @property
    def tie(self) -> bool:
        """Whether the data cannot tell the two apart."""
        return not (self.low > 0 or self.high < 0)

    def reversed(self) -> "Difference":
        return Difference(self.against, self.policy, -self.mean, -self.high, -self.low)


def over_runs(played: dict[str, list[Played]]) -> tuple[Difference, ...]:
    """For simulated results, where every policy met the same worlds."""
    totals = {name: np.concatenate([part.totals for part in parts]) for name, parts in played.items()}
    runs = len(next(iter(totals.values())))
    return _differences(played, {name: values / runs**0.5 for name, values in totals.items()}, runs)


def over_units(
    played: dict[str, list[Played]], units: Ints, testable: Ints, discount: float, seed: int
) -> tuple[Difference, ...]:
    """For real results: the same resamplings of the components for every policy and every split."""
    count, resamples = resampled_copies(units, testable, seed)
    rewards = {name: np.empty(RESAMPLES) for name in played}
    for resample, copies in enumerate(resamples):
        for name, parts in played.items():
            rewards[name][resample] = np.mean(
                [_reward_with(copies[part.orders], part.finds, discount) for part in parts]
            )
    return _differences(played, rewards, count)


def resampled_copies(units: Ints, testable: Ints, seed: int) -> tuple[int, Iterator[Ints]]:
    """The number of units and, for each resampling of them, how many times each person is drawn."""
    present, places = np.unique(units[testable], return_inverse=True)
    place_of = np.zeros(len(units), np.int64)
    place_of[testable] = places
    rng, count = np.random.default_rng(seed), len(present)
    return count, (np.bincount(rng.integers(count, size=count), minlength=count)[place_of] for _ in range(RESAMPLES))


def margin_of(varied: Floats, count: int) -> float:
    """Half of a 95% interval. The spread of ``varied`` is the standard error, from ``count`` independent parts."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975) * np.std(varied, ddof=1)) if count > 1 else np.nan


def _reward_with(copies: Ints, finds: Floats, discount: float) -> float:
    """The mean reward of runs in which each test is made ``copies`` times over, at its place in the order.

    A policy's choices in one component do not depend on the others, so copies of a component would be played side
    by side. Those that are left out give their turns to the next best.
    """
    runs, steps = np.divmod(np.flatnonzero(finds != 0), finds.shape[1])  # several times as quick as np.nonzero
    ends = copies.cumsum(axis=1)[runs, steps]
    worth = (discount ** (ends - copies[runs, steps]) - discount**ends) / (1 - discount)
    return float(finds[runs, steps] @ worth / len(finds))


def _differences(played: dict[str, list[Played]], varied: dict[str, Floats], count: int) -> tuple[Difference, ...]:
    means = {
        name: np.average([part.discounted for part in parts], weights=[part.runs for part in parts])
        for name, parts in played.items()
    }
    rows = []
    for against, policy in combinations(played, 2):
        mean = float(means[policy] - means[against])
        margin = margin_of(varied[policy] - varied[against], count)
        rows.append(Difference(policy, against, mean, mean - margin, mean + margin))
    return tuple(rows)
