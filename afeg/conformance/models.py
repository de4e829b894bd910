"""What every model promises. Each check takes a model with the survey that it was fitted on."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afeg.conformance.common import require, run_checks
from afeg.problems.constraints import problem_for
from afeg.simulated.surveys import demo_survey
from afeg.survey.survey import Survey
from inference.mrf import PairwiseMRF
from learning.diagnostics import not_identified
from learning.fit import Spec, fit
from learning.models.autologistic.model import Model
from learning.models.base import NetworkModel
from learning.models.custom import Potentials
from policies.gittins import Gittins


class FittedCase(NamedTuple):
    spec: Spec
    survey: Survey
    model: NetworkModel


CHECKS: list[Callable[[FittedCase], None]] = []


def check_model(spec: Spec = None, survey: Survey | None = None) -> None:
    """Raises ``AssertionError`` unless the model, fitted on the survey, keeps the whole contract.

    The default survey is ``demo_survey``, with the columns age, sex and district. ``CHECKS`` lists the parts.

    Args:
        spec: the model to check.
        survey: the people and contacts to check it on.

    >>> import afeg
    >>> afeg.check_model(afeg.Formula("age + sex"))
    """
    survey = demo_survey(people=240) if survey is None else survey
    run_checks(CHECKS, FittedCase(spec, survey, fit(survey, spec)))


def _check(function: Callable[[FittedCase], None]) -> Callable[[FittedCase], None]:
    CHECKS.append(function)
    return function


def _alike(first: PairwiseMRF, second: PairwiseMRF) -> bool:
    return np.allclose(first.unary, second.unary) and np.allclose(first.pairwise, second.pairwise)


@_check
def the_data_determine_its_parameters(fitted: FittedCase) -> None:
    summary = fitted.model.summary
    assert summary is not None
    require(summary.converged, "its fit should converge")
    require(not not_identified.among(summary.warnings), "no parameter should be arbitrary")


@_check
def it_never_looks_at_the_results(fitted: FittedCase) -> None:
    _, survey, model = fitted
    hidden = survey.with_results(np.full(len(survey), -1))
    require(_alike(model.mrf(survey), model.mrf(hidden)), "the results should reach it only as evidence")


@_check
def the_two_ends_of_a_contact_are_alike(fitted: FittedCase) -> None:
    _, survey, model = fitted
    if survey.design == "traced":
        return  # where one named the other
    worlds = np.random.default_rng(0).integers(survey.n_labels, size=(8, len(survey)))
    turned = replace(survey, contacts=survey.contacts[:, ::-1])
    before, after = (model.mrf(each).log_weight(worlds) for each in (survey, turned))
    require(np.allclose(before, after), "it should take the contacts from its survey, and treat both ends alike")


@_check
def it_comes_back_from_its_file(fitted: FittedCase) -> None:
    spec, survey, model = fitted
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.json"))
        again = Model.load(path, spec if isinstance(spec, Potentials) else None)
    require(_alike(again.mrf(survey), model.mrf(survey)), "its file should give the same potentials")
    require(again.table().equals(model.table()), "its file should give the same table")


@_check
def a_policy_can_play_on_its_draws(fitted: FittedCase) -> None:
    _, survey, model = fitted
    for drawn in model.draws(2):
        problem = problem_for(survey, drawn, rewards=np.arange(survey.n_labels) if survey.n_labels > 2 else None)
        frontier = problem.frontier({})
        require(len(frontier) == 0 or Gittins(problem).choose({}) in frontier, "a policy should choose on the frontier")
