"""Plays every policy on every stage, and gathers the figures."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afeg.evaluation.differences import over_runs, over_units
from afeg.evaluation.outcome import Evaluation, PolicyOutcome
from afeg.evaluation.playing import Played, play
from afeg.evaluation.prediction import calibration, leave_one_out, log_loss, result_chances
from afeg.evaluation.quota_cost import quota_cost
from afeg.evaluation.stages import EvaluationSetup, Stage
from afeg.evaluation.units import resampling_units
from afeg.survey.design import leak_notes
from afeg.survey.survey import UNTESTED
from learning.diagnostics import wrong_model
from policies.registry import PolicyMaker
from runtime.arrays import Floats
from runtime.execution import run_all
from runtime.notes import note
from runtime.wording import counted


class Prediction(NamedTuple):
    prevalence: float  # the mean chance of a positive result, given none
    exact: bool
    reachable: int
    chances: Floats  # on real results, each one's given all the others


def score(setup: EvaluationSetup, makers: dict[str, PolicyMaker], executor: Executor | None) -> Evaluation:
    stages, first = setup.stages, setup.stages[0]
    survey, constraints, testable = first.survey, first.constraints, first.people
    played = _play_all(stages, makers, executor, "Playing policies")
    flat = [part for parts in played.values() for part in parts]
    predictions = run_all(_predict, stages[:1] if first.draws else stages, executor, "Scoring predictions")
    exact, groups = all(prediction.exact for prediction in predictions), constraints.groups(survey)
    doubts = [wrong_model()] * (survey.design == "survey" and survey.looks_traced) + leak_notes(survey)
    outcomes = {name: PolicyOutcome.of(parts, testable, constraints, groups) for name, parts in played.items()}
    if mandate := constraints.mandate:
        unbound = [replace(stage, constraints=replace(constraints, quota=None)) for stage in stages]
        for name, free in _play_all(unbound, makers, executor, "Playing them without the quota").items():
            outcomes[name] = replace(outcomes[name], quota_cost=quota_cost(first, mandate.column, played[name], free))
    evaluation = Evaluation(
        mode=setup.mode,
        survey=survey,
        constraints=constraints,
        policies=outcomes,
        people=len(testable),
        positives=float(np.average([part.positives for part in flat], weights=[part.runs for part in flat])),
        predicted_prevalence=float(np.mean([prediction.prevalence for prediction in predictions])),
        exact=exact,
        notes=(*doubts, *setup.notes, *_reach_notes(first, predictions[0].reachable, exact)),
        folds=setup.folds,
        models=setup.models,
        doubts=tuple(doubts),
    )
    if first.draws:
        return replace(evaluation, differences=over_runs(played))
    return _with_real_results(evaluation, setup, played, predictions)


def _play_all(
    stages: list[Stage], makers: dict[str, PolicyMaker], executor: Executor | None, label: str
) -> dict[str, list[Played]]:
    """Policies are played apart, unless they would each have to grow the same worlds."""
    teams = [list(makers)] if stages[0].growth else [[name] for name in makers]
    tasks = [(stage, team) for team in teams for stage in stages]
    parts = run_all(play, [(stage, [makers[name] for name in team]) for stage, team in tasks], executor, label)
    played: dict[str, list[Played]] = {name: [] for name in makers}
    for (_, team), found in zip(tasks, parts, strict=True):
        for name, part in zip(team, found, strict=True):
            played[name].append(part)
    return played


def _with_real_results(
    evaluation: Evaluation, setup: EvaluationSetup, played: dict[str, list[Played]], predictions: list[Prediction]
) -> Evaluation:
    stage = setup.stages[0]
    testable, constraints = stage.testable, stage.constraints
    chances, results = np.array([prediction.chances for prediction in predictions]), stage.survey.results[testable]
    says = np.array([0.0, 1.0]) if constraints.confusion is None else constraints.confusion[:, 1]
    plain = np.array([marginals[testable] @ says for marginals in setup.unlinked])
    return replace(
        evaluation,
        log_loss=log_loss(chances, results),
        log_loss_without_network=log_loss(plain, results) if setup.unlinked else None,
        calibration=tuple(calibration(chances, results)),
        differences=over_units(played, resampling_units(stage.survey), testable, constraints.discount_used, stage.seed),
    )


def _predict(stage: Stage) -> Prediction:
    problem, testable = stage.problem(), stage.testable
    prevalence = float(result_chances(problem, problem.belief.marginals(stage.people)).mean())
    chances = np.empty(0)
    if not stage.draws:
        scored = np.full(problem.n_nodes, UNTESTED)
        scored[testable] = stage.survey.results[testable]
        chances = leave_one_out(problem, scored)
    return Prediction(prevalence, problem.oracle.exact, len(problem.reachable), chances)


def _reach_notes(stage: Stage, reachable: int, exact: bool) -> list[str]:
    survey, notes = stage.survey, list[str]()
    left_out = ~stage.in_play
    if survey.design == "traced":
        left_out &= ~survey.lists.given
        notes.append(first_cases_known(int(survey.lists.given.sum())))
        if not stage.draws and (unasked := int((left_out & (survey.results != UNTESTED)).sum())):
            notes.append(results_out_of_reach(unasked))
    if not stage.draws and (untested := int((left_out & (survey.results == UNTESTED)).sum())):
        notes.append(untested_not_scored(untested))
    if (cut_off := len(stage.testable) - reachable) and not stage.growth:
        notes.append(behind_declined(cut_off))
    return notes + [approximate_evaluation()] * (not exact)


@note("first-cases-known")
def first_cases_known(people: int) -> str:
    """In an evaluation of tracing, those whom nobody named are known from the start."""
    return (
        f"The {counted(people, 'person', 'people')} whom nobody named start as known, and earn nothing. "
        "A person's contacts appear only once that person is found positive."
    )


@note("results-out-of-reach")
def results_out_of_reach(results: int) -> str:
    """Some results could not be reached in a replay, since their namer is not positive."""
    return f"{counted(results, 'result')} came through a namer who is not positive, and did not count."


@note("untested-not-scored")
def untested_not_scored(people: int) -> str:
    """An evaluation on real results leaves out those who have none."""
    return f"People with no result ({people:,}) stay in the model, but are never tested or scored."


@note("behind-declined")
def behind_declined(people: int) -> str:
    """Some people could not be reached in an evaluation, since the only way to them declined."""
    return f"{counted(people, 'person', 'people')} could be reached only through someone who declined."


@note("approximate-evaluation")
def approximate_evaluation() -> str:
    """An evaluation rests on approximate inference."""
    return "Inference was approximate in part of the network, so these figures are too."
