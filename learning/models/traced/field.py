"""The traced model as a Markov random field: person i is node i, and each list's hidden node comes after them.

People have labels 0 and 1 alone. The given are joined to nothing, and have even odds without a result.
"""

import numpy as np

from inference.mrf import PairwiseMRF
from learning.likelihoods.quadrature import Results
from learning.models.traced.levels import gauss_rules
from learning.models.traced.lists import Lists
from runtime.arrays import Floats, Ints

FEWEST_LEVELS, LEVELS_AHEAD, MOST_LEVELS = 6, 8, 28


def open_field(lists: Lists, logits: Floats, sigma: float) -> PairwiseMRF:
    """For any evidence. A list needs more levels the more results it can have: they narrow its posterior."""
    counts = np.clip(np.ceil(2 * np.sqrt(np.bincount(lists.numbers))) + 4, FEWEST_LEVELS, MOST_LEVELS).astype(np.int64)
    nobody = Results.of(np.full(len(logits), -1), lists.numbers, len(counts), None)
    return _field(lists, logits, np.ones(len(logits), np.bool_), *_levels(lists, logits, sigma, nobody, counts))


def field_given(lists: Lists, logits: Floats, sigma: float, labels: Ints, confusion: Floats | None) -> PairwiseMRF:
    """For the evidence of these ``labels`` (n,), and a dozen more in each list. Its levels are placed for that.

    It is far smaller. With a perfect test, those who have a result lose their edge.
    """
    known = labels[lists.members]
    results = Results.of(known, lists.numbers, len(lists.owners), confusion)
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
    lists: Lists, logits: Floats, sigma: float, results: Results, counts: Ints, for_the_untested: bool = False
) -> tuple[Floats, Floats]:
    asked = np.ones(len(logits), np.bool_)
    asked[results.rows] = not for_the_untested
    numbers, own = lists.numbers[asked], logits[asked]
    middle = np.bincount(numbers, own, len(counts)) / np.maximum(np.bincount(numbers, minlength=len(counts)), 1)
    low, high = middle.copy(), middle.copy()
    np.minimum.at(low, numbers, own)
    np.maximum.at(high, numbers, own)
    grids = results.grids(logits[results.rows], sigma, np.maximum(counts / LEVELS_AHEAD, 1.0))
    anchors = np.stack((np.minimum(low, middle), middle, np.maximum(high, middle)), axis=1)
    shifts, weights = gauss_rules(grids, sigma, anchors, counts, max(int(counts.max(initial=0)), FEWEST_LEVELS))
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
