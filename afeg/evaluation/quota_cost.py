"""What a quota costs, and what each group gains by it: the same policy in the same worlds, with it and without."""

from typing import Any, NamedTuple

import numpy as np

from afeg.evaluation.differences import margin_of, resampled_copies
from afeg.evaluation.playing import Played
from afeg.evaluation.stages import Stage
from afeg.evaluation.units import resampling_units
from afeg.problems.constraints import Groups
from policies.policy import NOBODY
from runtime.arrays import Floats, Ints


class GroupGain(NamedTuple):
    """A group's tests and positives found under the quota, and how many more of each that is than without it."""

    group: str
    tests: float
    positives: float
    tests_gained: float
    positives_gained: float


class QuotaCost(NamedTuple):
    """How many fewer ``positives`` the first so many ``tests`` find under the quota, with a paired 95% interval."""

    tests: int
    positives: float
    low: float
    high: float
    groups: tuple[GroupGain, ...]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"groups": [row._asdict() for row in self.groups]}


def quota_cost(stage: Stage, column: str, held: list[Played], free: list[Played]) -> QuotaCost:
    """Within the budget, or else the first quarter of the tests. Both lists have a part for each stage."""
    groups, tests = Groups.of(stage.survey, column), stage.early_tests
    under, without = _by_group(held, groups, tests), _by_group(free, groups, tests)
    lost = float(without[1].sum() - under[1].sum())
    margin = _margin_over_runs(held, free, tests) if stage.draws else _margin_over_units(stage, held, free, tests)
    rows = np.vstack((under, under - without)).T.tolist()
    gains = tuple(GroupGain(name, *row) for name, row in zip(groups.names, rows, strict=True))
    return QuotaCost(tests, lost, lost - margin, lost + margin, gains)


def _by_group(parts: list[Played], groups: Groups, tests: int) -> Floats:
    """(2, groups) the mean tests, and the mean positives found."""
    means = []
    for part in parts:
        early = part.orders[:, :tests]
        counts = groups.totals(early[early != NOBODY]), groups.totals(early[part.positive[:, :tests]])
        means.append(np.array(counts) / len(early))
    return np.asarray(np.average(means, axis=0, weights=[part.runs for part in parts]))


def _margin_over_runs(held: list[Played], free: list[Played], tests: int) -> float:
    def found(parts: list[Played]) -> Floats:
        return np.concatenate([part.positive[:, :tests].sum(axis=1) for part in parts]).astype(np.float64)

    lost = found(free) - found(held)
    return margin_of(lost / len(lost) ** 0.5, len(lost))


def _margin_over_units(stage: Stage, held: list[Played], free: list[Played], tests: int) -> float:
    def found(parts: list[Played], copies: Ints) -> float:
        """Each test is made as many times over as its component was drawn, until the tests are used up."""
        made = [np.diff(np.minimum(copies[part.orders].cumsum(axis=1), tests), prepend=0) for part in parts]
        return float(np.mean([(row * part.positive).sum(axis=1).mean() for row, part in zip(made, parts, strict=True)]))

    count, resamples = resampled_copies(resampling_units(stage.survey), stage.testable, stage.seed)
    return margin_of(np.array([found(free, copies) - found(held, copies) for copies in resamples]), count)
