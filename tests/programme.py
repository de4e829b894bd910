"""A simulated tracing programme in which traders are seldom positive, but name many lodgers, who often are."""

from dataclasses import replace

import numpy as np
import pandas as pd

import afeg

KINDS = np.array(["spouse", "trader", "lodger"], object)
CHANCES = np.array([0.25, 0.17, 0.5])
MEANS = np.array([0.3, 9, 1.5])
MIXES = np.array([[0.9, 0.1, 0], [0.05, 0.05, 0.9], [0.2, 0.1, 0.7]])
FIRST_MIX = [0.7, 0.3, 0]


class Programme:
    """``age`` and ``district`` mean nothing."""

    def __init__(self, seed, means=MEANS, mixes=MIXES, asked=1.0):
        self.rng, self.means, self.mixes, self.asked = np.random.default_rng(seed), means, mixes, asked
        self.kinds, self.results, self.pairs, self.interviewed, self.ages, self.districts = [], [], [], [], [], []

    def add(self, kind, namer=None):
        self.pairs += [] if namer is None else [(namer, len(self.kinds))]
        self.kinds.append(kind)
        self.results.append(1 if namer is None else -1)
        self.interviewed.append(namer is None)
        self.ages.append(float(self.rng.integers(18, 70)))
        self.districts.append(("Centre", "Harbour", "Hills")[self.rng.integers(3)])
        return len(self.kinds) - 1

    def enrol(self, count):
        """First cases, who have named ``count`` people between them."""
        for place, kind in enumerate(self.rng.choice(3, count, p=FIRST_MIX)):
            if place % 4 == 0:
                case = self.add(self.rng.integers(3))
            self.add(kind, case)
        return self

    def test(self, person, asking=True):
        kind = self.kinds[person]
        self.results[person] = int(self.rng.random() < CHANCES[kind])
        if self.results[person] and asking and self.rng.random() < self.asked:
            self.interviewed[person] = True
            for named in self.rng.choice(3, self.rng.poisson(self.means[kind]), p=self.mixes[kind]):
                self.add(named, person)
        return self.results[person]

    def finish(self, generations=5):
        """Tests everyone. The last generation is never asked."""
        for generation in range(1, generations + 1):
            for person in np.flatnonzero(np.array(self.results) < 0):
                self.test(person, generation < generations)
        return self

    def survey(self, interviews=False):
        table = pd.DataFrame({"kind": KINDS[self.kinds], "age": self.ages, "district": self.districts})
        survey = afeg.Survey.from_arrays(self.pairs, self.results, table, design="traced")
        return replace(survey, interviewed=np.array(self.interviewed) if interviews else None, simulated=True)

    def run(self, model, batches=12, size=40, **options):
        """The positives that so many lists find, with the kits that are left as each one's budget."""
        lists = (
            afeg.recommend(self.survey(), model, top=size, **{"budget": size * left} | options)
            for left in range(batches, 0, -1)
        )
        return sum(self.test(person) for worklist in lists for person in worklist.people)
