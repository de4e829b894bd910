"""Runs an evaluation."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from afeg.evaluation.held_out import Fitter, held_out_setup
from afeg.evaluation.outcome import Evaluation
from afeg.evaluation.refitting import REFITTING
from afeg.evaluation.scoring import score
from afeg.evaluation.stages import EvaluationRules, EvaluationSetup, given_setup, simulated_setup, with_credit
from afeg.problems.constraints import Constraints, as_modelled, check_arguments, require_two_labels
from afeg.survey.design import with_design
from afeg.survey.leaks import find_leaks
from afeg.survey.survey import Survey, distinct_pairs
from inference.registry import Backend
from learning.fit import Spec, design_fitted, fit
from learning.models.base import NetworkModel
from learning.options import FitOptions
from learning.priors import Penalty
from learning.transfer import Prior, as_prior
from policies.registry import PolicyMaker, name_of
from runtime.arrays import as_count, require_kind
from runtime.errors import AfegError

DEFAULT_POLICIES = ("random", "greedy", "gittins", "replan")


def evaluate(
    survey: Survey,
    policies: Sequence[PolicyMaker] = DEFAULT_POLICIES,
    *,
    model: NetworkModel | None = None,
    spec: Spec = None,
    simulate: bool = False,
    folds: int = 5,
    splits: int = 3,
    runs: int = 200,
    seed: int = 0,
    method: str = "auto",
    penalty: Penalty | float | str = "auto",
    prior: Prior | NetworkModel | None = None,
    backend: Backend = "auto",
    executor: Executor | None = None,
    discount: float | None = None,
    budget: int | None = None,
    batch: int | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    weight: str | None = None,
    by: str | None = None,
    quota: str | None = None,
) -> Evaluation:
    """Compares policies, each starting with no results or, in tracing, with the first cases alone.

    By default, whole components are held out in ``folds`` folds, each is scored by a model fitted on the
    others, and the real results are replayed in one pooled run. That is repeated for ``splits`` splits.

    Args:
        survey: the people, their contacts and their known results.
        policies: the names or classes of the policies to compare. "refitting" is Replan under ``Refitting``, which
            starts from the model that the others use. It fits about 50 times in a run, and at most once in ten results.
        model: a fitted model to score. Nothing is then fitted, or held out.
        spec: what each fold fits, as in ``fit``. By default, the built-in model of the survey's design.
        simulate: whether to play worlds drawn from the model, in place of the real results.
        folds: the number of parts into which the components are divided.
        splits: how many times that division is drawn.
        runs: with ``simulate``, the number of worlds.
        seed: of the folds, the worlds and any random policy.
        method, penalty, prior: of each fit, as in ``fit``.
        backend: the name or class of the inference backend.
        executor: runs the folds and the policies, with the same results as without one.
        discount, budget, batch, sensitivity, specificity, weight, by, quota: the team's limits. See ``Constraints``.

    Returns:
        What each policy found, the paired differences between them, and how well the results were predicted.

    Raises:
        AfegError: if both ``model`` and ``spec`` are given, the survey has more than two labels, or it has too few
            results to fit on.

    >>> import afeg
    >>> traced = afeg.demo_tracing(tested=1, cases=60)  # simulated
    >>> lead = afeg.evaluate(traced, ["random", "replan"], splits=1, penalty=1).differences[0]
    >>> lead.policy, lead.against, lead.low > 0
    ('replan', 'random', True)
    """
    check_arguments(survey, model)
    require_two_labels(survey, "An evaluation")
    require_kind(spec, Spec, "spec", "an afeg.Formula or afeg.Potentials")
    saved = as_prior(prior)
    if model is not None and (spec or saved):
        raise AfegError(
            f"{'spec' if spec else 'prior'} says what to fit, and model is fitted already. Give one of the two."
        )
    given = saved.model if saved else model
    constraints = Constraints(discount=discount, budget=budget, batch=batch, weight=weight, by=by, quota=quota)
    constraints = constraints.with_test(given, sensitivity, specificity)
    makers = _by_name(policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies])
    constraints.groups(survey), constraints.weights(survey)  # a bad column should fail before any fit
    if given is not None:
        survey = as_modelled(survey, given)
    elif design_fitted(survey, method, spec) != survey.design:
        survey = with_design(survey, "survey")
    accuracy: dict[str, Any] = {"sensitivity": constraints.sensitivity, "specificity": constraints.specificity}
    options: dict[str, Any] = {"method": method, "penalty": penalty, "backend": backend, **accuracy}
    fitter: Fitter = partial(fit, spec=spec, prior=saved, intervals="wald", **options)
    baseline = replace(FitOptions.checked(**options, optimizer=None, steps=None), quick=True)
    unfolded, seed = _as_it_unfolded(constraints.for_fitting(survey)), as_count(seed, "`seed=`", least=0)
    rules = EvaluationRules(unfolded, backend, constraints, seed, saved.drift if saved else 1.0)

    def set_up(rules: EvaluationRules) -> EvaluationSetup:
        if simulate:
            return simulated_setup(rules, model or fitter(rules.survey), runs)
        return given_setup(rules, model) if model else held_out_setup(rules, fitter, baseline, folds, splits, executor)

    evaluation = replace(score(with_credit(set_up(rules)), makers, executor), survey=survey)
    if leaks := find_leaks(survey):
        honest = replace(rules.survey, contacts=survey.contacts[~np.any([leak.contacts for leak in leaks], axis=0)])
        without = score(set_up(replace(rules, survey=honest)), makers, executor)
        return replace(evaluation, without_leak=without)
    return evaluation


def _by_name(policies: Iterable[PolicyMaker]) -> dict[str, PolicyMaker]:
    """Different policies with one name are numbered. The same one, given twice, is played once."""
    makers: dict[str, PolicyMaker] = {}
    for policy in policies:
        name = first = REFITTING if str(policy).lower() == REFITTING else name_of(policy)
        policy = name if isinstance(policy, str) else policy
        number = 1
        while makers.get(name, policy) != policy:
            number += 1
            name = f"{first} ({number})"
        makers[name] = policy
    if not makers:
        raise AfegError("There is no policy to evaluate. Name some, such as greedy and replan.")
    return makers


def _as_it_unfolded(survey: Survey) -> Survey:
    """In tracing, without the second namings that a replay might not yet know of when it meets the person named."""
    if survey.design == "survey":
        return survey
    lists = survey.lists
    kept = lists.given[survey.namings[:, 0]]
    kept[lists.rows] = True
    if kept.all():
        return survey
    listings = survey._listings.take(kept)
    return replace(survey, contacts=distinct_pairs(listings.pairs, len(survey)), listings=listings)
