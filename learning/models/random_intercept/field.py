"""The random-intercept model as a discrete Markov random field: person i is node i, and each list's node comes later.

People have labels 0 and 1 alone. The given are joined to nothing, and have even odds without a result. A list's labels,
its levels, are the points of a Gauss quadrature rule in the chance that a member is positive. For members who are
alike, K of them give the exact probability of any 2K - 1 results.
"""

from typing import Annotated, NamedTuple

import numpy as np

from inference.mrf import PairwiseMRF
from learning.design.lists import Lists
from learning.likelihoods.quadrature import ListResults, Quadrature, odds_of
from runtime.arrays import Floats, Ints
from runtime.compiled import kernel, subkernel

FEWEST_LEVELS, LEVELS_AHEAD, MOST_LEVELS = 6, 8, 28
SPACING, REACH = 0.5, 6.0  # of one grid for every list: in log-odds, and in standard deviations


class Levels(NamedTuple):
    values: Floats
    log_weights: Floats


def levels_for(sigma: float) -> Levels:
    """A fine grid for the standard normal."""
    values = np.linspace(-REACH, REACH, 1 + 2 * int(np.ceil(REACH * min(max(sigma, 1), 20) / SPACING)))
    return Levels(values, -(values**2) / 2 - np.log(np.exp(-(values**2) / 2).sum()))


def positive_chances(logits: Floats, sigma: float) -> Floats:
    """Before any result of the list is known."""
    levels, known = levels_for(sigma), np.linspace(logits.min(initial=0), logits.max(initial=0), 2000)
    at = logits if len(logits) <= len(known) else known
    chances = (1 + np.tanh((at[:, None] + sigma * levels.values) / 2)) / 2 @ np.exp(levels.log_weights)
    return np.asarray(chances if at is logits else np.interp(logits, known, chances))


def open_field(lists: Lists, logits: Floats, sigma: float) -> PairwiseMRF:
    """For any evidence. A list needs more levels the more results it can have: they narrow its posterior."""
    counts = np.clip(np.ceil(2 * np.sqrt(np.bincount(lists.numbers))) + 4, FEWEST_LEVELS, MOST_LEVELS).astype(np.int64)
    nobody = ListResults.of(np.full(len(logits), -1), lists.numbers, len(counts), None)
    return _field(lists, logits, np.ones(len(logits), np.bool_), *_levels(lists, logits, sigma, nobody, counts))


def field_given(lists: Lists, logits: Floats, sigma: float, labels: Ints, confusion: Floats | None) -> PairwiseMRF:
    """For the evidence of these ``labels`` (n,), and a dozen more in each list. Its levels are placed for that.

    It is far smaller. With a perfect test, those who have a result lose their edge.
    """
    known = labels[lists.members]
    results = ListResults.of(known, lists.numbers, len(lists.owners), confusion)
    matters = np.bincount(lists.numbers, (known < 0) | (confusion is not None), len(lists.owners)) > 0
    shifts, log_weights = _levels(lists, logits, sigma, results, np.where(matters, LEVELS_AHEAD, 1), confusion is None)
    if confusion is None:
        return _field(lists, logits, known < 0, shifts, log_weights)
    own = lists.numbers[results.rows]  # the evidence will bring these results again
    says = np.log(
        np.einsum("tx,txk->tk", results.says, np.exp(log_chances(logits[results.rows], shifts[own]))) + 1e-300
    )
    np.subtract.at(log_weights, own, says)
    return _field(lists, logits, np.ones(len(logits), np.bool_), shifts, log_weights)


def log_chances(logits: Floats, shifts: Floats) -> Floats:
    """(r, 2, K) the log-probability of each status at each level of the namer."""
    shifted = logits[:, None] + shifts
    negative = -np.maximum(shifted, 0) - np.log1p(np.exp(-np.abs(shifted)))
    return np.stack((negative, negative + shifted), axis=1)


def _levels(
    lists: Lists, logits: Floats, sigma: float, results: ListResults, counts: Ints, for_the_untested: bool = False
) -> tuple[Floats, Floats]:
    asked = np.ones(len(logits), np.bool_)
    asked[results.rows] = not for_the_untested
    numbers, own = lists.numbers[asked], logits[asked]
    middle = np.bincount(numbers, own, len(counts)) / np.maximum(np.bincount(numbers, minlength=len(counts)), 1)
    low, high = middle.copy(), middle.copy()
    np.minimum.at(low, numbers, own)
    np.maximum.at(high, numbers, own)
    quadrature = results.quadrature(logits[results.rows], sigma, np.maximum(counts / LEVELS_AHEAD, 1.0))
    anchors = np.stack((np.minimum(low, middle), middle, np.maximum(high, middle)), axis=1)
    shifts, weights = gauss_rules(quadrature, sigma, anchors, counts, max(int(counts.max(initial=0)), FEWEST_LEVELS))
    with np.errstate(divide="ignore"):
        return shifts, np.log(weights)


def _field(lists: Lists, logits: Floats, joined: np.ndarray, shifts: Floats, log_weights: Floats) -> PairwiseMRF:
    n_people, n_levels = len(lists.generations), shifts.shape[1]
    unary = np.full((n_people + len(lists.owners), n_levels), -np.inf)
    unary[:n_people, :2] = 0.0
    unary[n_people:] = log_weights
    pairwise = np.zeros((int(joined.sum()), n_levels, n_levels))
    pairwise[:, :2] = log_chances(logits[joined], shifts[lists.numbers[joined]])
    return PairwiseMRF(unary, np.stack((lists.members[joined], n_people + lists.numbers[joined]), axis=1), pairwise)


def gauss_rules(
    quadrature: Quadrature,
    sigma: float,
    anchors: Annotated[Floats, "lists 3"],
    counts: Annotated[Ints, "lists"],
    width: int,
) -> tuple[Annotated[Floats, "lists width"], Annotated[Floats, "lists width"]]:
    """Each list's levels, as shifts in log-odds, and their probabilities. Those past its count have none.

    The rule is in the mean chance of three members, whose log-odds are ``anchors``, rising.
    """
    shifts, weights = np.zeros((len(counts), width)), np.zeros((len(counts), width))
    _rules(
        quadrature.bounds,
        odds_of(sigma * quadrature.levels),
        quadrature.summed()[1],
        odds_of(anchors),
        counts,
        shifts,
        weights,
    )
    return shifts, weights


@subkernel
def _mean_chance(anchors: Floats, factor: float) -> float:
    total = 0.0
    for anchor in range(len(anchors)):
        total += anchors[anchor] * factor / (1 + anchors[anchor] * factor)
    return total / len(anchors)


@kernel
def _rules(
    bounds: Ints, factors: Floats, posterior: Floats, anchors: Floats, counts: Ints, shifts: Floats, weights: Floats
) -> None:
    longest = 0
    for number in range(len(counts)):
        longest = max(longest, bounds[number + 1] - bounds[number])
    work, beside = np.empty((3, longest)), np.empty(shifts.shape[1])
    for number in range(len(counts)):
        start, size = bounds[number], bounds[number + 1] - bounds[number]
        for point in range(size):
            work[0, point] = _mean_chance(anchors[number], factors[start + point])
        nodes, firsts = shifts[number], weights[number]
        count = _recurrence(
            work[0, :size], posterior[start : start + size], work[1], work[2], nodes[: counts[number]], beside
        )
        _diagonalise(nodes[:count], beside, firsts)
        for level in range(count):
            firsts[level] *= firsts[level]
            nodes[level] = np.log(_factor_for(anchors[number], nodes[level], factors[start], factors[start + size - 1]))


@subkernel
def _recurrence(points: Floats, weights: Floats, now: Floats, before: Floats, diagonal: Floats, beside: Floats) -> int:
    """Fills in the Jacobi matrix of the points' orthonormal polynomials (Stieltjes). Gives its order."""
    for point in range(len(points)):
        now[point], before[point] = np.sqrt(weights[point]), 0.0
    link = 0.0
    for order in range(len(diagonal)):
        mean = norm = 0.0
        for point in range(len(points)):
            mean += points[point] * now[point] * now[point]
        for point in range(len(points)):
            before[point] = (points[point] - mean) * now[point] - link * before[point]
            norm += before[point] * before[point]
        diagonal[order] = mean
        beside[order] = link = np.sqrt(norm)
        if link <= 1e-9 * mean:  # the points are used up
            return order + 1
        for point in range(len(points)):
            now[point], before[point] = before[point] / link, now[point]
    return len(diagonal)


@subkernel
def _diagonalise(diagonal: Floats, beside: Floats, firsts: Floats) -> None:
    """Leaves a symmetric tridiagonal matrix's eigenvalues on its diagonal, and its eigenvectors' first entries.

    Each pass is a QR step with Wilkinson's shift, which chases a bulge down the matrix by plane rotations.
    """
    firsts[0] = 1.0
    for last in range(len(diagonal) - 1, 0, -1):
        for _ in range(50):
            if abs(beside[last - 1]) <= 1e-14 * (abs(diagonal[last - 1]) + abs(diagonal[last])):
                break
            half, link = (diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1]
            shift = diagonal[last] - link * link / (half + np.copysign(np.sqrt(half * half + link * link), half))
            lead, bulge = diagonal[0] - shift, beside[0]
            for row in range(last):
                length = np.sqrt(lead * lead + bulge * bulge)
                cos, sin = (lead / length, bulge / length) if length > 0 else (1.0, 0.0)
                if row > 0:
                    beside[row - 1] = length
                upper, lower, link = diagonal[row], diagonal[row + 1], beside[row]
                diagonal[row] = cos * cos * upper + 2 * cos * sin * link + sin * sin * lower
                diagonal[row + 1] = sin * sin * upper - 2 * cos * sin * link + cos * cos * lower
                beside[row] = lead = cos * sin * (lower - upper) + (cos * cos - sin * sin) * link
                if row + 1 < last:
                    bulge, beside[row + 1] = sin * beside[row + 1], cos * beside[row + 1]
                one, other = firsts[row], firsts[row + 1]
                firsts[row], firsts[row + 1] = cos * one + sin * other, cos * other - sin * one


@subkernel
def _factor_for(anchors: Floats, chance: float, least: float, most: float) -> float:
    """The factor on the odds that gives this mean chance. Its odds are concave, so Newton's method rises to it."""
    odds = max(chance, 1e-150) / max(1 - chance, 1e-16)
    low = odds / anchors[-1]
    for _ in range(500):
        positive = negative = slope = 0.0
        for anchor in anchors:
            against = 1 / (1 + anchor * low)
            positive, negative = positive + anchor * low * against, negative + against
            slope += anchor * against * against
        step = (odds * negative - positive) * negative / (len(anchors) * slope)
        low += step
        if not step > 1e-5 * low:
            break
    return min(max(low, least), most)
