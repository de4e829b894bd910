"""The chances that a list states, and how sure they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from afeg.worklist.intervals import chance_intervals
from afeg.worklist.retests import Retests, chances_of, log_odds_of
from learning.models.base import NetworkModel
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints

NORMAL_95 = 1.6448536269514722


class Chances(NamedTuple):
    """``everyone`` and ``approximate`` cover the survey. The rest cost far more, and cover only the people listed."""

    everyone: Floats
    approximate: Bools
    errors: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(
        cls,
        survey: Survey,
        model: NetworkModel,
        constraints: Constraints,
        problem: Problem,
        retests: Retests | None,
        people: Ints,
    ) -> Chances:
        everyone = problem.belief.marginals()[: len(survey), POSITIVE].copy()
        approximate, errors = _inexact(problem, len(survey), people)
        again = survey.results[people] != UNTESTED
        low, high = np.full((2, len(people)), np.nan)
        modelled = np.ones(len(people), np.bool_)
        if retests is not None:
            everyone[retests.people] = retests.chances
            rough, their_errors = _inexact(retests.problem, len(survey), people[again])
            approximate[retests.people], errors[again] = rough[retests.people], their_errors
            if retests.spreads is not None:
                modelled = ~again
                margins = NORMAL_95 * retests.spreads[retests.people.searchsorted(people[again])]
                low[again], high[again] = chances_of(log_odds_of(everyone[people[again]]) + np.outer((-1, 1), margins))
        low[modelled], high[modelled] = chance_intervals(
            survey, model, constraints.confusion, people[modelled], everyone[people[modelled]]
        )
        return cls(everyone, approximate, errors, low, high)


def _inexact(problem: Problem, n_people: int, people: Ints) -> tuple[Bools, Floats]:
    """Whose chance is approximate, and the standard errors of these people's."""
    nodes = problem.oracle.approximate_nodes(problem.evidence())
    approximate = np.zeros(n_people, np.bool_)
    approximate[nodes[nodes < n_people]] = True
    if not approximate[people].any():
        return approximate, np.zeros(len(people))
    return approximate, problem.belief.marginal_errors()[people, POSITIVE]
