"""Scores every person by a model that never saw their fold."""

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afeg.evaluation.stages import EvaluationRules, EvaluationSetup, in_play
from afeg.evaluation.units import split_survey
from afeg.survey.survey import UNTESTED, Survey
from inference.mrf import PairwiseMRF
from learning.diagnostics import wrong_model
from learning.fit import check_results, estimated
from learning.models.base import NetworkModel
from learning.options import FitOptions
from runtime.arrays import Bools, Floats, Ints, as_count
from runtime.errors import AfegError, AfegWarning
from runtime.execution import run_all
from runtime.notes import as_note, note
from runtime.wording import counted

Fitter = Callable[..., NetworkModel]


class Fold(NamedTuple):
    survey: Survey
    held: Bools
    fitter: Fitter
    baseline: FitOptions  # of the logistic regression that the model is compared with


class HeldOutPart(NamedTuple):
    """The held-out people's share of one field of everyone, in that field's node numbers."""

    nodes: Ints
    unary: Floats
    edges: Ints
    pairwise: Floats


class FoldFit(NamedTuple):
    model: NetworkModel
    part: HeldOutPart
    unlinked: Floats  # the held-out people's marginals under a model without the network


def held_out_setup(
    rules: EvaluationRules, fitter: Fitter, baseline: FitOptions, n_folds: int, n_splits: int, executor: Executor | None
) -> EvaluationSetup:
    survey = rules.survey
    check_results(survey.results[in_play(survey, simulated=False)])
    n_folds, seeds = as_count(n_folds, "`folds=`", least=2), rules.seeds(as_count(n_splits, "`splits=`"))
    splits = [split_survey(survey, n_folds, np.random.default_rng(seed)) for seed in seeds]
    tasks = [Fold(survey, split == number, fitter, baseline) for split in splits for number in range(n_folds)]
    fitted = run_all(fit_fold, tasks, executor, "Fitting folds")
    by_split = [fitted[start : start + n_folds] for start in range(0, len(fitted), n_folds)]
    models = tuple(tuple(fit.model for fit in fits) for fits in by_split)
    stages = [
        rules.stage(pooled([fit.part for fit in fits]), seed, *own, folds=split)
        for fits, seed, own, split in zip(by_split, seeds, models, splits, strict=True)
    ]
    unlinked = np.empty((len(splits), len(survey), 2))
    for place, (task, fit) in enumerate(zip(tasks, fitted, strict=True)):
        unlinked[place // n_folds, task.held] = fit.unlinked
    cut = len(survey.contacts) - min(stage.mrf.n_edges for stage in stages) if survey.design == "survey" else 0
    notes = _notes(survey, cut, n_folds, len(splits), [fit.model for fit in fitted])
    return EvaluationSetup("held-out", stages, notes, models, np.array(splits), tuple(unlinked))


def fit_fold(fold: Fold) -> FoldFit:
    """Encoding, scaling, penalty and coefficients all come from the other folds."""
    survey = fold.survey
    training = in_play(survey, simulated=False) & ~fold.held
    if len(np.unique(survey.results[training])) < 2:
        raise AfegError(
            "With one fold held out, there are no positives, or no negatives, left to fit on. They lie in too "
            "few components for a held-out evaluation. Wait for more results, or use `simulate=`."
        )
    with warnings.catch_warnings():  # the fit's own are in its summary, and a fold often meets a new level
        warnings.simplefilter("ignore", AfegWarning)
        # In tracing the held-out people stay, without their results, so that every list keeps its length and namer.
        hidden = np.where(fold.held, UNTESTED, survey.results)
        model = fold.fitter(survey.with_results(hidden) if survey.design == "traced" else survey.subset(~fold.held))
        part = held_out_part(survey, fold.held, model)
        regression = estimated(_unlinked(survey, training), None, fold.baseline)
    unary = regression.mrf_and_notes(_unlinked(survey, fold.held))[0].unary
    return FoldFit(model, part, np.exp(unary - np.logaddexp(*unary.T)[:, None]))


def held_out_part(survey: Survey, held: Bools, model: NetworkModel) -> HeldOutPart:
    people = np.flatnonzero(held)
    if not model.is_traced:
        mrf = model.mrf_and_notes(survey.subset(held))[0]
        return HeldOutPart(people, mrf.unary, people[mrf.edges], mrf.pairwise)
    mrf, lists = model.mrf_and_notes(survey)[0], survey.lists
    edges = held[mrf.edges[:, 0]]
    nodes = np.append(people, len(survey) + np.unique(lists.numbers[held[lists.members]]))
    return HeldOutPart(nodes, mrf.unary[nodes], mrf.edges[edges], mrf.pairwise[edges])


def _unlinked(survey: Survey, people: Bools) -> Survey:
    return replace(survey.subset(people), contacts=survey.contacts[:0], listings=None, design="survey")


def pooled(parts: list[HeldOutPart]) -> PairwiseMRF:
    """One model of everyone, each part from its own fold's fit."""
    nodes, unary, edges, pairwise = map(np.concatenate, zip(*parts, strict=True))
    return PairwiseMRF(unary[np.argsort(nodes)], edges, pairwise)


def _notes(survey: Survey, cut: int, n_folds: int, n_splits: int, models: list[NetworkModel]) -> list[str]:
    summaries = [model.summary for model in models if model.summary]
    methods = " or ".join(sorted({summary.method for summary in summaries}))
    notes: list[str] = [held_out_folds(n_folds, methods, n_splits)]
    if cut:
        notes.append(components_cut(cut, len(survey.contacts)))
    doubts = [as_note(doubt) for summary in summaries for doubt in summary.warnings]
    kinds = {doubt.code: doubt for doubt in doubts if doubt.code != wrong_model.code}  # the evaluation says that itself
    return notes + [in_some_folds(doubt.code, doubt) for doubt in kinds.values()]


@note("held-out-folds")
def held_out_folds(folds: int, methods: str, splits: int) -> str:
    """How an evaluation's folds were fitted and scored."""
    return (
        f"Each of {folds} folds was scored by a model fitted on the others "
        f"({methods}), in {counted(splits, 'random split')}."
    )


@note("components-cut")
def components_cut(cut: int, contacts: int) -> str:
    """A component was larger than a fold, so some contacts were left out of the held-out network."""
    return (
        f"A component was larger than a fold, so it was cut into connected blocks. Up to {cut:,} of "
        f"{contacts:,} contacts crossed folds, and were left out of the held-out network."
    )


@note("in-some-folds")
def in_some_folds(code: str, warning: str) -> str:
    """The fits of some folds gave the warning that has this code."""
    return f"In some folds: {warning}"
