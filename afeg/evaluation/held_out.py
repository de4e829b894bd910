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
from learning.fit import check_results
from learning.models.base import NetworkModel
from runtime.arrays import Bools, Floats, Ints, as_count
from runtime.errors import AfegError, AfegWarning
from runtime.execution import run_all
from runtime.wording import counted

Fitter = Callable[..., NetworkModel]


class Fold(NamedTuple):
    survey: Survey
    held: Bools
    fitter: Fitter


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
    rules: EvaluationRules, fitter: Fitter, n_folds: int, n_splits: int, executor: Executor | None
) -> EvaluationSetup:
    survey = rules.survey
    check_results(survey.results[in_play(survey, simulated=False)])
    n_folds, seeds = as_count(n_folds, "`folds=`", least=2), rules.seeds(as_count(n_splits, "`splits=`"))
    splits = [split_survey(survey, n_folds, np.random.default_rng(seed)) for seed in seeds]
    tasks = [Fold(survey, split == number, fitter) for split in splits for number in range(n_folds)]
    fitted = run_all(fit_fold, tasks, executor, "Fitting folds")
    by_split = [fitted[start : start + n_folds] for start in range(0, len(fitted), n_folds)]
    stages = [
        rules.stage(_pooled([fit.part for fit in fits]), seed) for fits, seed in zip(by_split, seeds, strict=True)
    ]
    unlinked = np.empty((len(splits), len(survey), 2))
    for place, (task, fit) in enumerate(zip(tasks, fitted, strict=True)):
        unlinked[place // n_folds, task.held] = fit.unlinked
    cut = len(survey.contacts) - min(stage.mrf.n_edges for stage in stages) if survey.design == "survey" else 0
    notes = _notes(survey, cut, n_folds, len(splits), [fit.model for fit in fitted])
    models = tuple(tuple(fit.model for fit in fits) for fits in by_split)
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
        model, part = {"survey": _fit_other_components, "traced": _fit_other_lists}[survey.design](fold)
        unary = fold.fitter(_unlinked(survey, training), spec=None).mrf(_unlinked(survey, fold.held)).unary
    return FoldFit(model, part, np.exp(unary - np.logaddexp(*unary.T)[:, None]))


def _fit_other_components(fold: Fold) -> tuple[NetworkModel, HeldOutPart]:
    model = fold.fitter(fold.survey.subset(~fold.held))
    mrf, people = model.mrf(fold.survey.subset(fold.held)), np.flatnonzero(fold.held)
    return model, HeldOutPart(people, mrf.unary, people[mrf.edges], mrf.pairwise)


def _fit_other_lists(fold: Fold) -> tuple[NetworkModel, HeldOutPart]:
    """The held-out people stay, without their results, so that every list keeps its length and its namer."""
    survey = fold.survey
    model = fold.fitter(survey.with_results(np.where(fold.held, UNTESTED, survey.results)))
    mrf, lists = model.mrf(survey), survey.lists
    edges = fold.held[mrf.edges[:, 0]]
    nodes = np.append(np.flatnonzero(fold.held), len(survey) + np.unique(lists.numbers[fold.held[lists.members]]))
    return model, HeldOutPart(nodes, mrf.unary[nodes], mrf.edges[edges], mrf.pairwise[edges])


def _unlinked(survey: Survey, people: Bools) -> Survey:
    return replace(survey.subset(people), contacts=survey.contacts[:0], listings=None, design="survey")


def _pooled(parts: list[HeldOutPart]) -> PairwiseMRF:
    """One model of everyone, each part from its own fold's fit."""
    nodes, unary, edges, pairwise = map(np.concatenate, zip(*parts, strict=True))
    return PairwiseMRF(unary[np.argsort(nodes)], edges, pairwise)


def _notes(survey: Survey, cut: int, n_folds: int, n_splits: int, models: list[NetworkModel]) -> list[str]:
    summaries = [model.summary for model in models if model.summary]
    methods = " or ".join(sorted({summary.method for summary in summaries}))
    notes = [
        f"Each of {n_folds} folds was scored by a model fitted on the others "
        f"({methods}), in {counted(n_splits, 'random split')}."
    ]
    if cut:
        notes.append(
            f"A component was larger than a fold, so it was cut into connected blocks. Up to {cut:,} of "
            f"{len(survey.contacts):,} contacts crossed folds, and were left out of the held-out network."
        )
    cautions = {_without_figures(warning): warning for summary in summaries for warning in summary.warnings}
    return notes + [f"In some folds: {warning}" for warning in cautions.values()]


def _without_figures(sentence: str) -> str:
    return "".join(filter(str.isalpha, sentence.split(":")[0]))
