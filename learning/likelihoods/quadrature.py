"""The integral over a namer's hidden level ``u``, on an even grid that each list places around its own posterior."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.likelihoods.base import Arrays, Objective
from runtime.arrays import Floats, Ints
from runtime.compiled import inner_kernel, kernel, subkernel

# The trapezoid rule errs by about a millionth with steps this long, in log-odds and in standard deviations.
LOG_ODDS_STEP, DEVIATION_STEP = 0.8, 1.0
NEGLIGIBLE = 16.0  # a fall in the log density
MOST_POINTS = 1024  # on each side of zero
LARGEST_LOGIT = 150.0


class Grids(NamedTuple):
    """List j has the points from ``bounds[j]`` to ``bounds[j + 1]``. Their weights add up to its likelihood."""

    bounds: Ints
    levels: Floats
    log_weights: Floats

    def summed(self) -> tuple[Annotated[Floats, "lists"], Annotated[Floats, "points"]]:
        """Each list's log-likelihood, and each point's posterior probability."""
        starts, counts = self.bounds[:-1], np.diff(self.bounds)
        peaks = np.maximum.reduceat(self.log_weights, starts)
        weights = np.exp(self.log_weights - peaks.repeat(counts))
        totals = np.add.reduceat(weights, starts)
        return peaks + np.log(totals), weights / totals.repeat(counts)


@dataclass(frozen=True, eq=False)
class Results:
    """The known results, list by list.

    Attributes:
        rows: (t,) each one's place among the lists' members.
        starts: (lists + 1,) where each list's begin.
        says: (t, 2) the chance of each result if the person is negative, and if they are positive.
    """

    rows: Ints
    starts: Ints
    says: Floats

    @classmethod
    def of(cls, labels: Ints, numbers: Ints, n_lists: int, confusion: Floats | None) -> Results:
        """``labels`` and list ``numbers`` are each member's."""
        rows = np.flatnonzero(labels >= 0)
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        starts = np.append(0, np.bincount(numbers[rows], minlength=n_lists).cumsum())
        return cls(rows, starts, np.ascontiguousarray((np.eye(2) if confusion is None else confusion).T[labels[rows]]))

    def grids(self, logits: Annotated[Floats, "t"], sigma: float, fineness: Floats | None = None) -> Grids:
        """``fineness`` divides each list's steps."""
        fineness = np.ones(len(self.starts) - 1) if fineness is None else fineness
        has_one_peak = not self.says[:, 0] @ self.says[:, 1]  # as it has with a perfect test
        return Grids(*_grids(self.starts, odds_of(logits), self.says, float(sigma), fineness, has_one_peak))

    def slopes(self, logits: Floats, sigma: float, grids: Grids, posterior: Floats) -> tuple[Floats, Floats]:
        """Of the log-likelihood, by each result's log-odds and by each list's sigma."""
        return _slopes(self.starts, odds_of(logits), self.says, grids, odds_of(sigma * grids.levels), posterior)


def odds_of(logits: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT)))


@subkernel
def _log_density(odds: Floats, says: Floats, sigma: float, level: float) -> float:
    """Of a level and these results together, but for the normal's constant."""
    factor = np.exp(min(max(sigma * level, -LARGEST_LOGIT), LARGEST_LOGIT))
    total, product = -level * level / 2, 1.0
    for row in range(len(odds)):
        own = odds[row] * factor
        product *= (says[row, 0] + says[row, 1] * own) / (1 + own)
        if product < 1e-100:
            total, product = total + np.log(product), 1.0
    return total + np.log(product)  # type: ignore[no-any-return]


@subkernel
def _scan(odds: Floats, says: Floats, sigma: float, step: float, has_one_peak: bool, logs: Floats) -> tuple[int, int]:
    """Fills ``logs`` outward from its middle, which is level 0. Gives the first and last places that matter."""
    logs[MOST_POINTS] = peak = _log_density(odds, says, sigma, 0.0)
    first = last = MOST_POINTS
    for direction in (-1, 1):
        for distance in range(1, MOST_POINTS + 1):
            place = MOST_POINTS + direction * distance
            logs[place] = _log_density(odds, says, sigma, direction * distance * step)
            peak, first, last = max(peak, logs[place]), min(first, place), max(last, place)
            # Results can only lower the normal density, which so bounds any further peak.
            if (logs[place] if has_one_peak else -((distance * step) ** 2) / 2) < peak - NEGLIGIBLE:
                break
    while logs[first + 1] < peak - NEGLIGIBLE:
        first += 1
    while logs[last - 1] < peak - NEGLIGIBLE:
        last -= 1
    return first, last


@kernel
def _grids(
    starts: Ints, odds: Floats, says: Floats, sigma: float, fineness: Floats, has_one_peak: bool
) -> tuple[Ints, Floats, Floats]:
    n_lists = len(starts) - 1
    bounds, logs = np.zeros(n_lists + 1, np.int64), np.empty(2 * MOST_POINTS + 1)
    levels, log_weights = np.empty(16 * n_lists), np.empty(16 * n_lists)
    coarse = max(min(0.8 * DEVIATION_STEP, LOG_ODDS_STEP / max(abs(sigma), 1e-9)), 10 / MOST_POINTS)
    for number in range(n_lists):
        own, theirs = odds[starts[number] : starts[number + 1]], says[starts[number] : starts[number + 1]]
        first, last = _scan(own, theirs, sigma, coarse, has_one_peak, logs)
        top = first + 1
        for place in range(first + 1, last):
            top = place if logs[place] > logs[top] else top
        steepness = np.sqrt(max(2 * logs[top] - logs[top - 1] - logs[top + 1], 0.0))  # the step, in standard deviations
        parts = int(np.ceil(max(steepness / DEVIATION_STEP, 1.0) * fineness[number]))
        start, count = bounds[number], (last - first) * parts + 1
        if start + count > len(levels):
            levels, log_weights = _grown(levels, start + count), _grown(log_weights, start + count)
        log_step = np.log(coarse / parts / np.sqrt(2 * np.pi))
        for point in range(count):
            levels[start + point] = level = (first - MOST_POINTS + point / parts) * coarse
            known = point % parts == 0
            density = logs[first + point // parts] if known else _log_density(own, theirs, sigma, level)
            log_weights[start + point] = density + log_step
        bounds[number + 1] = start + count
    return bounds, levels[: bounds[-1]], log_weights[: bounds[-1]]


@inner_kernel
def _grown(array: Floats, least: int) -> Floats:
    larger = np.empty(2 * least)
    for place in range(len(array)):
        larger[place] = array[place]
    return larger


@kernel
def _slopes(
    starts: Ints, odds: Floats, says: Floats, grids: Grids, factors: Floats, posterior: Floats
) -> tuple[Floats, Floats]:
    by_row, by_list = np.empty(len(odds)), np.zeros(len(starts) - 1)
    for number in range(len(by_list)):
        points = slice(grids.bounds[number], grids.bounds[number + 1])
        for row in range(starts[number], starts[number + 1]):
            by_row[row], tilted = _surprise(
                odds[row], says[row, 0], says[row, 1], grids.levels[points], factors[points], posterior[points]
            )
            by_list[number] += tilted
    return by_row, by_list


@subkernel
def _surprise(
    odds: float, if_negative: float, if_positive: float, levels: Floats, factors: Floats, posterior: Floats
) -> tuple[float, float]:
    """The mean of how much a result raises its person's chance, and of that times the level."""
    plain = tilted = 0.0
    for point in range(len(levels)):
        own = odds * factors[point]
        rise = posterior[point] * (if_positive - if_negative) * own / ((if_negative + if_positive * own) * (1 + own))
        plain += rise
        tilted += rise * levels[point]
    return plain, tilted


class ListLikelihood(Objective):
    """Of each result's log-odds under an average namer, and each list's sigma, which must all be the same.

    With the results taken in, the field is one lone node for each list. A backend that is named sums over those.
    """

    def __init__(self, results: Results, backend: Backend = "auto") -> None:
        self.results, self.backend = results, backend
        self.blocks = np.arange(len(results.starts) - 1)
        self.owners = (self.blocks.repeat(np.diff(results.starts)), self.blocks)

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        logits, sigma = potentials[0], float(potentials[1][0])
        grids = self.results.grids(logits, sigma)
        by_list, posterior = grids.summed() if self.backend == "auto" else self._through_backend(grids)
        return float(by_list.sum()), self.results.slopes(logits, sigma, grids, posterior)

    def _through_backend(self, grids: Grids) -> tuple[Floats, Floats]:
        counts = np.diff(grids.bounds)
        in_use = np.arange(counts.max()) < counts[:, None]
        unary = np.full(in_use.shape, -np.inf)
        unary[in_use] = grids.log_weights
        oracle = oracle_for(PairwiseMRF(unary, [], []), self.backend, seed=0)
        self.exact, marginals = oracle.exact, oracle.marginals()
        return unary.max(axis=1) - np.log(marginals[self.blocks, unary.argmax(axis=1)]), marginals[in_use]
