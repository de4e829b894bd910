"""The likelihood of a random-intercept logistic regression, by adaptive quadrature.

Each list's intercept is integrated out by the trapezoid rule, on an even grid around that list's own posterior.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from inference.mrf import PairwiseMRF
from inference.registry import Backend, oracle_for
from learning.likelihoods.base import Arrays, Likelihood
from runtime.arrays import Floats, Ints, read_only
from runtime.compiled import inner_kernel, kernel, subkernel

# The trapezoid rule errs by about a millionth with steps this long, in log-odds and in standard deviations.
LOG_ODDS_STEP, DEVIATION_STEP = 0.8, 1.0
NEGLIGIBLE = 16.0  # a fall in the log density
MOST_POINTS = 1024  # on each side of zero
LARGEST_LOGIT = 150.0
LISTS_AT_ONCE = 512


class Quadrature(NamedTuple):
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
class ListResults:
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
    def of(cls, labels: Ints, numbers: Ints, n_lists: int, confusion: Floats | None) -> ListResults:
        """``labels`` and list ``numbers`` are each member's."""
        rows = np.flatnonzero(labels >= 0)
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        starts = np.append(0, np.bincount(numbers[rows], minlength=n_lists).cumsum())
        return cls(rows, starts, np.ascontiguousarray((np.eye(2) if confusion is None else confusion).T[labels[rows]]))

    def quadrature(self, logits: Annotated[Floats, "t"], sigma: float, fineness: Floats | None = None) -> Quadrature:
        """``fineness`` divides each list's steps."""
        fineness = np.ones(len(self.starts) - 1) if fineness is None else fineness
        has_one_peak = not self.says[:, 0] @ self.says[:, 1]  # as it has with a perfect test
        return Quadrature(*_quadrature(self.starts, odds_of(logits), self.says, float(sigma), fineness, has_one_peak))

    def gradient(
        self, logits: Floats, sigma: float, quadrature: Quadrature, posterior: Floats
    ) -> tuple[Floats, Floats]:
        """Of the log-likelihood, by each result's log-odds and by each list's sigma."""
        return _gradient(
            self.starts, odds_of(logits), self.says, quadrature, odds_of(sigma * quadrature.levels), posterior
        )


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
def _quadrature(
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
def _gradient(
    starts: Ints, odds: Floats, says: Floats, quadrature: Quadrature, factors: Floats, posterior: Floats
) -> tuple[Floats, Floats]:
    by_row, by_list = np.empty(len(odds)), np.zeros(len(starts) - 1)
    for number in range(len(by_list)):
        points = slice(quadrature.bounds[number], quadrature.bounds[number + 1])
        for row in range(starts[number], starts[number + 1]):
            by_row[row], tilted = _surprise(
                odds[row], says[row, 0], says[row, 1], quadrature.levels[points], factors[points], posterior[points]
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


@kernel
def _louis_terms(
    starts: Ints,
    odds: Floats,
    says: Floats,
    quadrature: Quadrature,
    factors: Floats,
    posterior: Floats,
    jacobian: Arrays,
) -> tuple[Floats, Floats]:
    """The two parts of Louis's identity, for a run of lists.

    For each result, the posterior mean of its curvature times 1, the intercept and its square. For each point, its
    score less the list's mean score, times the root of its probability.
    """
    on_rows, on_lists = jacobian
    size, offset = on_rows.shape[1], quadrature.bounds[0]
    moments, spread = np.zeros((starts[-1] - starts[0], 3)), np.zeros((quadrature.bounds[-1] - offset, size))
    mean = np.empty(size)
    for number in range(len(starts) - 1):
        mean[:] = 0.0
        for point in range(quadrature.bounds[number], quadrature.bounds[number + 1]):
            level, score, total = quadrature.levels[point], spread[point - offset], 0.0
            for row in range(starts[number], starts[number + 1]):
                own = odds[row] * factors[point]
                before, after = own / (1 + own), says[row, 1] * own / (says[row, 0] + says[row, 1] * own)
                curvature = posterior[point] * (before * (1 - before) - after * (1 - after))
                moments[row - starts[0], 0] += curvature
                moments[row - starts[0], 1] += curvature * level
                moments[row - starts[0], 2] += curvature * level * level
                total += after - before
                for column in range(size):
                    score[column] += (after - before) * on_rows[row, column]
            for column in range(size):
                score[column] += total * level * on_lists[number, column]
                mean[column] += posterior[point] * score[column]
        for point in range(quadrature.bounds[number], quadrature.bounds[number + 1]):
            weight = np.sqrt(posterior[point])
            for column in range(size):
                spread[point - offset, column] = weight * (spread[point - offset, column] - mean[column])
    return moments, spread


class ListLikelihood(Likelihood):
    """Of each result's log-odds at an intercept of zero, and each list's sigma, which must all be the same.

    With the results taken in, the field is one lone node for each list. A backend that is named sums over those.

    Attributes:
        numbers: (t,) each result's list.
    """

    def __init__(self, results: ListResults, backend: Backend = "auto") -> None:
        self.results, self.backend = results, backend
        self.rows = len(results.rows), len(results.starts) - 1
        self.numbers = np.arange(self.rows[1]).repeat(np.diff(results.starts))
        self._latest: tuple[Arrays, Quadrature, Floats] | None = None

    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        logits, sigma = potentials[0], float(potentials[1].max(initial=0.0))
        quadrature = self.results.quadrature(logits, sigma)
        by_list, posterior = quadrature.summed() if self.backend == "auto" else self._through_backend(quadrature)
        self._latest = potentials, quadrature, posterior
        return float(by_list.sum()), self.results.gradient(logits, sigma, quadrature, posterior)

    def information(self, potentials: Arrays, jacobian: Arrays) -> Annotated[Floats, "p p"]:
        """The mean information given the intercepts, less the variance of the score over them."""
        if self._latest is None or self._latest[0] is not potentials:
            self.value_and_grad(potentials)
        _, quadrature, posterior = self._latest  # type: ignore[misc]
        on_rows, on_lists = (read_only(np.ascontiguousarray(array)) for array in jacobian)
        odds, factors, starts = (
            odds_of(potentials[0]),
            odds_of(potentials[1].max(initial=0.0) * quadrature.levels),
            self.results.starts,
        )
        information = np.zeros((on_rows.shape[1],) * 2)
        for first in range(0, self.rows[1], LISTS_AT_ONCE):
            lists = slice(first, first + LISTS_AT_ONCE + 1)
            some, rates = quadrature._replace(bounds=quadrature.bounds[lists]), (on_rows, on_lists[lists])
            moments, spread = _louis_terms(starts[lists], odds, self.results.says, some, factors, posterior, rates)
            rows = slice(starts[first], starts[first] + len(moments))
            own, shared = on_rows[rows], on_lists[self.numbers[rows]]
            information += own.T @ (moments[:, :1] * own + moments[:, 1:2] * shared)
            information += shared.T @ (moments[:, 1:2] * own + moments[:, 2:] * shared) - spread.T @ spread
        return information

    def _through_backend(self, quadrature: Quadrature) -> tuple[Floats, Floats]:
        counts = np.diff(quadrature.bounds)
        in_use = np.arange(counts.max()) < counts[:, None]
        unary = np.full(in_use.shape, -np.inf)
        unary[in_use] = quadrature.log_weights
        oracle = oracle_for(PairwiseMRF(unary, [], []), self.backend, seed=0)
        self.exact, marginals = oracle.exact, oracle.marginals()
        return unary.max(axis=1) - np.log(marginals[np.arange(len(unary)), unary.argmax(axis=1)]), marginals[in_use]
