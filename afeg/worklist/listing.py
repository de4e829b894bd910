"""Ranks the people who can be tested now."""

import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from afeg.problems.constraints import Constraints, as_modelled, check_arguments, require_two_labels
from afeg.survey.days import on_day
from afeg.survey.survey import UNTESTED, Survey
from afeg.survey.timeline import Day
from afeg.worklist.chances import Chances
from afeg.worklist.notes import crowd_notes, doubts_about, notes_on
from afeg.worklist.ranking import RankedRows, ranked
from afeg.worklist.reasons import reasons_for
from afeg.worklist.retests import retests_of, tally_for
from afeg.worklist.schedule import DaySchedule, as_model_needs, check_schedule, long_wait_notes, schedule_of
from afeg.worklist.worklist import Entry, Worklist
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.diagnostics import wrong_model
from learning.fit import fit
from learning.models.base import NetworkModel
from policies.problem import Problem
from policies.registry import PolicyMaker, name_of, policy_for
from runtime.arrays import as_count
from runtime.errors import AfegError, FitWarning
from runtime.memory import give_back

DEFAULT_TOP = 20


def recommend(
    survey: Survey,
    model: NetworkModel | None = None,
    *,
    top: int | None = None,
    policy: PolicyMaker = "replan",
    backend: Backend = "auto",
    seed: int = 0,
    discount: float | None = None,
    budget: int | None = None,
    batch: int | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    weight: str | None = None,
    by: str | None = None,
    quota: str | None = None,
    today: Day | None = None,
    follow_up: int | None = None,
    retest_after: int | None = None,
) -> Worklist:
    """Ranks the people who can be tested now. The ranking supports a decision, and is no diagnosis.

    Args:
        survey: the people, their results so far and their contacts.
        model: by default, one fitted to the survey. It brings its own design, sensitivity and specificity.
        top: the most people to list: 20 by default, or the batch. Never more than the budget.
        policy: a policy's name, its class, or a function from a problem to a policy.
        backend: the inference backend, by name or by class.
        seed: for whatever the policy or the backend samples.
        discount, budget, batch, sensitivity, specificity, weight, by, quota: see ``Constraints``.
        today: the day of the decision. By default the survey's, which is the day it was read unless it was told.
        follow_up: nobody is listed whose last exposure is more days ago.
        retest_after: a negative whose last test is at least this many days old competes for a test again.

    Returns:
        The list, best first, with everyone's chances and the notes that belong beside it.

    Raises:
        AfegError: if there is nothing to fit on, or a choice needs a column that the survey lacks.

    >>> import afeg
    >>> traced = afeg.demo_tracing()  # simulated
    >>> afeg.recommend(traced, afeg.assumed_model(traced, 0.05, 5), batch=3).entries[0].reason
    'Named by P1348, who has 10 positives among 11 contacts tested. ...'
    """
    check_arguments(survey, model)
    constraints = Constraints(discount=discount, budget=budget, batch=batch, weight=weight, by=by, quota=quota)
    constraints = constraints.with_test(model, sensitivity, specificity)
    survey = on_day(survey if model is None else as_modelled(survey, model), today)
    check_listing(survey, model, constraints, follow_up, retest_after)
    name, groups, weights = name_of(policy), constraints.groups(survey), constraints.weights(survey)
    wanted = (batch or DEFAULT_TOP) if top is None else as_count(top, "`top=`")
    count = min(wanted, batch or wanted, budget or wanted)
    if model is None:
        fitted = constraints.for_fitting(survey)
        model = fit(
            fitted,
            backend=backend,
            intervals="wald",
            sensitivity=constraints.sensitivity,
            specificity=constraints.specificity,
        )
    survey = as_model_needs(as_modelled(survey, model), model)
    schedule = schedule_of(survey, follow_up, retest_after)

    give_back(len(survey))
    mrf, unfamiliar = model.mrf_given_results(survey, constraints.confusion)
    problem = _problem(survey, model, oracle_for(mrf, backend, seed=seed), constraints, schedule)
    give_back(len(survey))
    player = policy_for(problem, policy, seed=seed)
    retests = None
    if schedule and retest_after is not None:
        retests = retests_of(survey, model, schedule, constraints, problem, backend, seed)
    rows = ranked(survey, model, player, constraints, count, retests)
    give_back(len(survey))
    chances = Chances.of(survey, model, constraints, problem, retests, rows.people)
    reasons = reasons_for(survey, player, rows.people, rows.telling, weights, schedule)

    shares = []
    if groups is not None:
        expected = groups.totals(rows.people, chances.everyone[rows.people])
        shares = groups.table(np.arange(len(survey)), groups.totals(rows.people), expected)
    unfamiliar += crowd_notes(survey, model, rows.people)
    doubts = doubts_about(survey, model, unfamiliar, problem.belief.diagnostics().converged)
    if wrong_model.among(doubts):
        warnings.warn(wrong_model(), FitWarning, stacklevel=2)
    unnamed = problem.absent[: len(survey)] & (survey.results == UNTESTED)
    unmodelled = np.flatnonzero(unnamed & ~schedule.closed if schedule else unnamed)
    notes = notes_on(survey, problem, constraints, chances.approximate, chances.errors, unmodelled)
    notes += rows.notes
    if schedule:
        notes += [*schedule.notes, *long_wait_notes(survey, model, schedule, rows.people)]
        notes += [retests.note] if retests else []
    return Worklist(
        entries=_entries(survey, rows, chances, reasons, schedule),
        people=rows.people,
        probabilities=chances.everyone,
        approximate=chances.approximate,
        frontier=len(problem.frontier()) + (len(retests.people) if retests else 0),
        policy=name,
        survey=survey,
        model=model,
        constraints=constraints,
        groups=shares,
        notes=(*doubts, *notes),
        doubts=doubts,
        unmodelled=frozenset(unmodelled.tolist()),
        today=None if survey.timeline is None else survey.timeline.today.astype(date),
        follow_up=follow_up,
        retest_after=retest_after,
    )


def check_listing(
    survey: Survey,
    model: NetworkModel | None,
    constraints: Constraints,
    follow_up: int | None,
    retest_after: int | None,
) -> None:
    """Refuses what no list can be made for, before the work of a fit."""
    require_two_labels(survey, "A worklist")
    if (labels := getattr(model, "n_labels", 2)) > 2:
        raise AfegError(
            f"A worklist needs results that are positive or negative, and this model has {labels} labels. "
            "Fit one with two, or use afeg.problem_for."
        )
    check_schedule(survey, follow_up, retest_after)
    if retest_after is not None:
        tally_for(survey, model, constraints)


def _problem(
    survey: Survey, model: NetworkModel, oracle: Oracle, constraints: Constraints, schedule: DaySchedule | None
) -> Problem:
    """Someone whose follow-up is over stands in nobody's way. To refuse a retest leaves the first result known."""
    untested = survey.results == UNTESTED
    declined = untested & (survey.declined | schedule.put_off if schedule else survey.declined)
    if (declined != survey.declined).any():
        survey = replace(survey, declined=declined)
    closed = schedule.closed if schedule else None
    return constraints.problem(survey, oracle, survey.results, closed, branching=constraints.branching(survey, model))


def _entries(
    survey: Survey, rows: RankedRows, chances: Chances, reasons: list[str], schedule: DaySchedule | None
) -> tuple[Entry, ...]:
    shown = pd.DataFrame(index=rows.people) if survey.shown is None else survey.shown.iloc[rows.people].fillna("")
    return tuple(
        Entry(
            rank=place + 1,
            id=str(survey.ids[person]),
            probability=float(chances.everyone[person]),
            index=_known(rows.scores[place]),
            onward=float(rows.onward[place]),
            exact=not chances.approximate[person],
            reason=f"{reasons[place]} {rows.remarks[place]}".strip(),
            low=_known(chances.low[place]),
            high=_known(chances.high[place]),
            error=_known(chances.errors[place]),
            retest=bool(survey.results[person] != UNTESTED),
            days_since_exposure=schedule.days_since_exposure(person) if schedule else None,
            days_left=schedule.days_left(person) if schedule else None,
            shown=dict(zip(shown.columns, cells, strict=True)),
        )
        for place, (person, cells) in enumerate(zip(rows.people, shown.to_numpy(object), strict=True))
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
