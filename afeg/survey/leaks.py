"""Kinds of contact that touch positives far more often than chance, in what is otherwise a survey."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.recorded import Recorded
from runtime.arrays import Bools

MOST_KINDS = 50
FEWEST_POSITIVES = 5
OVER_CHANCE, OVER_OTHERS = 8.0, 4.0  # odds ratios. Infection clusters, which alone would lower these and not raise them
STANDARD_ERRORS = 4.0


class Leak(NamedTuple):
    column: str
    level: str
    contacts: Bools  # (m,) those of this kind
    share: float  # of those with both results known, how many touch a positive
    share_of_others: float


def find_leaks(survey: Recorded) -> list[Leak]:
    if survey.design == "traced" or survey.n_labels > 2 or survey.naming_attributes.shape[1] == 0:
        return []
    return [leak for name in survey.contact_attributes for leak in _leaks_in(survey, name)]


def _leaks_in(survey: Recorded, name: str) -> Iterator[Leak]:
    codes, levels = pd.factorize(survey.contact_attributes[name])
    ends = survey.results[survey.contacts]
    judged, touching = np.asarray((ends >= 0).all(axis=1)), np.asarray((ends == 1).any(axis=1))
    if len(levels) > MOST_KINDS or not judged.any():
        return
    prevalence = survey.results[survey.results >= 0].mean()
    by_chance = 1 - (1 - prevalence) ** 2
    for code, level in enumerate(levels):
        own, others = touching[judged & (codes == code)], touching[judged & (codes != code)]
        people = np.unique(survey.contacts[judged & (codes == code)])
        if len(others) == 0 or (survey.results[people] == 1).sum() < FEWEST_POSITIVES:
            continue
        if own.all() and name not in survey.contact_covariate_names:  # the column only repeats a result
            continue
        beyond_noise = own.mean() - by_chance > STANDARD_ERRORS * np.sqrt(by_chance * (1 - by_chance) / len(own))
        if beyond_noise and _odds(own) > max(OVER_CHANCE * by_chance / (1 - by_chance), OVER_OTHERS * _odds(others)):
            shown = f"{level:.15g}" if isinstance(level, float) else str(level)
            yield Leak(name, shown, codes == code, float(own.mean()), float(others.mean()))


def _odds(touching: Bools) -> float:
    return float((touching.sum() + 0.5) / ((~touching).sum() + 0.5))
