"""Chooses the penalty by cross-validation within the training data."""

from collections.abc import Callable

import numpy as np

from inference.support.arrays import Floats
from learning.design import Sample
from learning.folds import assign_folds
from learning.penalty import Penalty
from learning.pseudo_likelihood import Regression

N_FOLDS = 5
MOST_ROWS = 16_384  # the penalty is a prior, so one chosen on part of a large survey serves the whole
STEP = 4.0  # strengths are powers of this
FURTHEST = 4
CAUTION = 0.25  # held-out log-probability that k steps from the standard ridge must gain, times k squared


def choose_penalty(tested: Sample, advance: Callable[[int], None]) -> Penalty:
    """Walks from the standard ridge to better neighbours on a grid of the two strengths, until there is none."""
    if tested.covariates.shape[1] == 0:
        return Penalty()
    rng = np.random.default_rng(0)
    everyone = np.ones(len(tested.labels), np.bool_)
    folds = assign_folds(tested.neighbours, tested.components, everyone, N_FOLDS, rng)
    rows = np.sort(rng.permutation(len(folds))[:MOST_ROWS])
    design, labels, folds = tested.design(tested.labels)[rows], tested.labels[rows], folds[rows]
    regression = Regression(design, labels)
    starts: dict[int, Floats] = {}

    def held_out_loss(steps: tuple[int, int]) -> float:
        precisions = Penalty(STEP ** steps[0], STEP ** steps[1]).precisions(tested.places)
        total = CAUTION * (steps[0] ** 2 + steps[1] ** 2)
        for fold in range(N_FOLDS):
            held = folds == fold
            starts[fold] = regression.fit(precisions, 1.0 - held, starts.get(fold), tolerance=1e-7).coefficients
            total += np.logaddexp(0, (1 - 2 * labels[held]) * (design[held] @ starts[fold])).sum()
            advance(1)
        return total

    best, losses = (0, 0), {(0, 0): held_out_loss((0, 0))}
    while True:
        for move in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            steps = (best[0] + move[0], best[1] + move[1])
            if steps not in losses and max(map(abs, steps)) <= FURTHEST:
                losses[steps] = held_out_loss(steps)
        previous, best = best, min(losses, key=losses.__getitem__)
        if best == previous:
            return Penalty(STEP ** best[0], STEP ** best[1])
