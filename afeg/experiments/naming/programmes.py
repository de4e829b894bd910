"""Simulated tracing programmes with three kinds of people, who name alike or very differently."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.survey import POSITIVE, Survey
from policies.branching import Branching, Offspring
from runtime.arrays import Floats, Ints

KINDS = ("spouse", "trader", "lodger")
CHANCES = np.array([0.25, 0.17, 0.5])
FIRST_MIX = (0.7, 0.3, 0.0)
ALIKE_MEAN, ALIKE_MIX = 1.5, np.array([0.5, 0.15, 0.35])
UNLIKE_MEANS = np.array([0.3, 9, 1.5])
UNLIKE_MIXES = np.array([[0.9, 0.1, 0], [0.05, 0.05, 0.9], [0.2, 0.1, 0.7]])
FIRST_LIST = 4  # people whom each first case names


class Programme(NamedTuple):
    """The mean length of each kind's list, and its share of each kind."""

    means: Floats
    mixes: Floats

    @classmethod
    def at(cls, level: float) -> Programme:
        """At 0 all kinds name alike. At 1, traders name nine people, mostly lodgers, and spouses hardly anyone."""
        return cls(ALIKE_MEAN * (UNLIKE_MEANS / ALIKE_MEAN) ** level, ALIKE_MIX + level * (UNLIKE_MIXES - ALIKE_MIX))

    def traced(self, waiting: int, generations: int, rng: np.random.Generator) -> tuple[Survey, Ints]:
        """Everyone whom a complete campaign tests, with their results, and their kinds. Age means nothing."""
        cases = -(-waiting // FIRST_LIST)
        kinds = [rng.integers(len(KINDS), size=cases), rng.choice(len(KINDS), waiting, p=FIRST_MIX)]
        results, namers = [np.full(cases, POSITIVE)], [np.arange(waiting) // FIRST_LIST]
        while True:
            results.append(rng.random(len(kinds[-1])) < CHANCES[kinds[-1]])
            if len(namers) == generations:
                break
            owners = np.arange(len(kinds[-1])).repeat(rng.poisson(self.means[kinds[-1]]) * results[-1])
            namers.append(sum(map(len, kinds[:-1])) + owners)
            thresholds = self.mixes.cumsum(axis=1)[kinds[-1][owners], :-1]
            kinds.append((rng.random((len(owners), 1)) >= thresholds).sum(axis=1))
        everyone = np.concatenate(kinds)
        table = pd.DataFrame({"kind": np.array(KINDS, object)[everyone], "age": rng.integers(18, 70, len(everyone))})
        pairs = np.stack((np.concatenate(namers), np.arange(cases, len(everyone))), axis=1)
        survey = Survey.from_arrays(pairs, np.concatenate(results), table, design="traced")
        return replace(survey, simulated=True), everyone

    def branching(self, kinds: Ints) -> Branching:
        """The truth about people of these kinds."""
        theirs = Offspring(self.means[kinds], self.mixes[kinds])
        return Branching(np.arange(len(kinds)), theirs, CHANCES, CHANCES, Offspring(self.means, self.mixes))
