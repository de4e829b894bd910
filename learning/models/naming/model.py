"""The model of whom a named person will name, if they are found positive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from learning.models.model_file import numbers_from, typed
from learning.models.naming.kinds import nearest, places_of
from learning.models.naming.regression import Profiles, Regression, table_from
from learning.models.traced.levels import positive_chances
from runtime.arrays import Floats, Ints

FEWEST_LISTS = 10  # of named positives
LONGEST = 1000.0  # mean length of a list: only a column far out of its range predicts more


class Estimate(NamedTuple):
    term: str
    value: float
    error: float


class Kinds(NamedTuple):
    """The kinds of people whom named positives name: their mean chance, and the lists that they name in turn."""

    centres: Annotated[Floats, "kinds 2"]
    chances: Annotated[Floats, "kinds"]
    means: Annotated[Floats, "kinds"]
    mixes: Annotated[Floats, "kinds kinds"]


@dataclass(frozen=True, eq=False)
class Naming:
    """Once asked, a positive with columns x names a negative binomial number of new people, with the mean ``exp(x.b)``.

    Each is of kind t with a chance in proportion to ``exp(x.c_t)``. It holds summaries, and no person's row.

    Attributes:
        length, mix: b, and c with a column for each kind.
        dispersion: a length has the variance ``mean + dispersion * mean**2``.
        others: the remaining parameters, which served the fit.
        lists: how many lists it was learnt from.
        unasked: how many of the positives with no list it takes not to have been asked yet.
    """

    length: Regression
    mix: Regression
    kinds: Kinds
    dispersion: float
    others: tuple[Estimate, ...]
    lists: int
    unasked: float

    def means(self, profiles: Profiles) -> Annotated[Floats, "people"]:
        return mean_lengths(self.length, profiles)

    def mixes(self, profiles: Profiles) -> Annotated[Floats, "people kinds"]:
        return shares_of_kinds(self.mix, profiles)

    def kinds_of(self, profiles: Profiles, log_odds: Floats, sigma: float) -> Annotated[Ints, "people"]:
        """``log_odds`` are under an average namer, and ``sigma`` is how much namers differ."""
        return nearest(self.kinds.centres, places_of(positive_chances(log_odds, sigma), self.means(profiles)))

    def rows(self) -> list[tuple[str, str, float, float]]:
        """The part, the term, the estimate and its standard error, for every parameter."""
        parts = [("naming", self.length, 0)]
        if len(self.kinds.chances) > 1:
            parts += [(f"naming kind {kind + 1}", self.mix, kind) for kind in range(len(self.kinds.chances))]
        rows = [
            (part, term, float(regression.estimates[place, output]), float(regression.errors[place, output]))
            for part, regression, output in parts
            for place, term in enumerate(regression.columns.terms)
        ]
        return sorted(rows + [("naming", *estimate) for estimate in self.others], key=lambda row: row[0])

    def stored(self) -> dict[str, Any]:
        return {
            "length": self.length.stored(),
            "mix": self.mix.stored(),
            "kinds": {name: part.tolist() for name, part in self.kinds._asdict().items()},
            "dispersion": self.dispersion,
            "others": [list(estimate) for estimate in self.others],
            "lists": self.lists,
            "unasked": self.unasked,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Naming:
        """Raises ``KeyError``, ``TypeError`` or ``ValueError`` if it is damaged."""
        kinds = typed(stored["kinds"], dict)
        count = len(typed(kinds["chances"], list))
        chances, means = table_from([kinds["chances"], kinds["means"]], 2, count)
        mixes = table_from(kinds["mixes"], count, count)
        dispersion, unasked = numbers_from([stored["dispersion"], stored["unasked"]])
        if count == 0 or min(chances.min(), 1 - chances.max(), means.min(), mixes.min(), dispersion) < 0:
            raise ValueError("a chance or a length of its named kinds is out of range")
        if not np.allclose(mixes.sum(axis=1), 1):
            raise ValueError("the shares of its named kinds do not add up to 1")
        return cls(
            Regression.from_stored(stored["length"], 1),
            Regression.from_stored(stored["mix"], count),
            Kinds(table_from(kinds["centres"], count, 2), chances, means, mixes),
            dispersion,
            tuple(Estimate(typed(term, str), *numbers_from([value, error])) for term, value, error in stored["others"]),
            typed(stored["lists"], int),
            unasked,
        )


def mean_lengths(length: Regression, profiles: Profiles) -> Floats:
    return np.asarray(np.exp(np.minimum(length.predict(profiles)[:, 0], np.log(LONGEST))))


def shares_of_kinds(mix: Regression, profiles: Profiles) -> Floats:
    weights = np.exp(np.clip(mix.predict(profiles), -300, 300))
    return np.asarray(weights / (weights @ np.ones(weights.shape[1]))[:, None])
