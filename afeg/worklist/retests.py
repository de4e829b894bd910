"""The chance that remains after a negative."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afeg.problems.constraints import Constraints
from afeg.survey.dated_columns import asked_of_everyone
from afeg.survey.repeat_tests import EARLIER_SYMPTOMS, KINDS, Tally, kinds_of, repeat_tests, series_of_tests
from afeg.survey.survey import NEGATIVE, POSITIVE, Survey
from afeg.worklist.schedule import DaySchedule
from inference.registry import Backend, oracle_for
from learning.models.base import NetworkModel
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import counted, percent

FEWEST_RETESTS = 10  # to learn from
FEWEST_PEERS = 20
TOWARD_ALL, TOWARD_SYMPTOMS = 2, 20  # the weight of the wider group's rate, in retests
NOMINAL_SENSITIVITY = 0.8  # it only lets the model say who of the negatives was likelier. The tally sets the level
SMALLEST = 1e-12


@note("retests-by-sensitivity")
def retests_by_sensitivity(due: int, sensitivity: float) -> str:
    """Negatives are due for a retest, at chances that come from the test's sensitivity."""
    return f"{_due(due)} Their chances come from the test's sensitivity, {percent(sensitivity)}."


@note("retests-learnt")
def retests_learnt(due: int, retests: int, positives: int) -> str:
    """Negatives are due for a retest, at chances that were learnt from earlier retests."""
    return f"{_due(due)} Their chances were learnt from {retests:,} earlier retests, {positives:,} of them positive."


def _due(count: int) -> str:
    return f"{counted(count, 'negative is', 'negatives are')} due for a retest."


class Retests(NamedTuple):
    """Those who are due, rising, each with their chance.

    Attributes:
        spreads: the standard deviation of each chance's log-odds, or None where it is the model's own.
        problem: the one whose belief the chances come from.
    """

    people: Ints
    chances: Floats
    spreads: Floats | None
    problem: Problem
    note: str


def tally_for(survey: Survey, model: NetworkModel | None, constraints: Constraints) -> Tally | None:
    """The larger of the survey's tally and the model's, or None if the sensitivity must stand in."""
    tallies = filter(None, (repeat_tests(survey), model.repeat_tests if model else None))
    tally: Tally = max(tallies, key=_size, default=())
    if _size(tally) >= FEWEST_RETESTS and len(tally) == KINDS:
        return tally
    if constraints.sensitivity < 1:
        return None
    raise AfegError(
        f"`retest_after=` needs the chance that a negative is wrong. To learn it takes {FEWEST_RETESTS} dated tests "
        f"that followed a negative, and there are {_size(tally)}. Give every test as later results, or give the "
        "test's `sensitivity=`, such as 0.8."
    )


def _size(tally: Tally) -> int:
    return sum(tests for tests, _ in tally)


def retests_of(
    survey: Survey,
    model: NetworkModel,
    schedule: DaySchedule,
    constraints: Constraints,
    problem: Problem,
    backend: Backend,
    seed: int,
) -> Retests | None:
    """None if nobody is due. ``problem`` is that of the first tests."""
    tally, due = tally_for(survey, model, constraints), np.flatnonzero(schedule.due)
    if len(due) == 0:
        return None
    if constraints.sensitivity == 1:
        fallible = replace(constraints, sensitivity=NOMINAL_SENSITIVITY)
        oracle = oracle_for(model.mrf_given_results(survey, fallible.confusion)[0], backend, seed=seed)
        problem = fallible.problem(
            replace(survey, declined=survey.declined & (survey.results < 0)), oracle, survey.results
        )
    risks = log_odds_of(problem.belief.marginals()[: len(survey), POSITIVE])
    tests, places = series_of_tests(survey)
    negatives = np.zeros(len(survey), np.int64)
    negatives[tests.people] = places + 1  # the last row of each person is written last
    if tally is None:  # the belief holds one negative of each person
        further = np.maximum(negatives[due] - 1, 0) * np.log((1 - constraints.sensitivity) / constraints.specificity)
        source = retests_by_sensitivity(len(due), constraints.sensitivity)
        return Retests(due, chances_of(risks[due] + further), None, problem, source)

    counts, found = np.array(tally).T
    by_symptoms = counts[2:].any() and (tally != repeat_tests(survey) or asked_of_everyone(survey))
    onsets = schedule.onsets if by_symptoms else np.full(len(survey), np.nan)
    kinds = kinds_of(onsets, schedule.tests, schedule.now, negatives)
    rates, spreads = _rates(counts, found)
    chances, was_ill = np.empty(len(due)), kinds // 2 == EARLIER_SYMPTOMS
    for kind in np.unique(kinds[due]):
        peers = _peers(survey, negatives, was_ill == (kind // 2 == EARLIER_SYMPTOMS))
        own = kinds[due] == kind
        chances[own] = chances_of(risks[due[own]] + _shift(risks[peers], rates[kind]))
    false_alarms = 1 - constraints.specificity  # the tally is of results, and a row's chance is of infection
    chances = np.clip((chances - false_alarms) / (constraints.sensitivity - false_alarms), 0.001 * chances, 0.999)
    source = retests_learnt(len(due), int(counts.sum()), int(found.sum()))
    return Retests(due, chances, spreads[kinds[due]], problem, source)


def _rates(counts: Ints, found: Ints) -> tuple[Floats, Floats]:
    """Each kind's rate, shrunk toward that for its symptoms and that toward all, with the spread of its log-odds."""
    overall = (found.sum() + 0.5) / (counts.sum() + 1)
    tests, positives = (values.reshape(-1, 2).sum(axis=1).repeat(2) for values in (counts, found))
    by_symptoms = (positives + TOWARD_ALL * overall) / (tests + TOWARD_ALL)
    rates = (found + TOWARD_SYMPTOMS * by_symptoms) / (counts + TOWARD_SYMPTOMS)
    behind = np.minimum(counts + TOWARD_SYMPTOMS, tests + TOWARD_ALL)
    return rates, np.sqrt(1 / (behind * rates + 0.5) + 1 / (behind * (1 - rates) + 0.5))


def _peers(survey: Survey, negatives: Ints, alike: Bools) -> Bools:
    """The negatives whom a rate describes: those who were retested, if there are enough to tell."""
    everyone = alike & (survey.results == NEGATIVE) & (negatives > 0)
    retested = everyone & (negatives > 1)
    return np.asarray(retested if retested.sum() >= FEWEST_PEERS else everyone)


def _shift(log_odds: Floats, rate: float) -> float:
    """What, added to the log-odds, makes their mean chance this rate."""
    from scipy.optimize import brentq

    return float(brentq(lambda shift: chances_of(log_odds + shift).mean() - rate, -60, 60, xtol=1e-8))


def log_odds_of(chances: Floats) -> Floats:
    bounded = np.clip(chances, SMALLEST, 1 - SMALLEST)
    return np.asarray(np.log(bounded) - np.log1p(-bounded))


def chances_of(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))
