"""Fits any model to a survey. JAX loads on the first call."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from inference.registry import Backend
from learning.design.formula import Formula
from learning.design.frames import Cohort
from learning.diagnostics import wrong_model
from learning.estimators import GraphFit
from learning.models.autologistic.fitting import DefaultSurvey
from learning.models.autologistic.formula import FormulaSurvey
from learning.models.base import NetworkModel, ParametricModel, require_cohort
from learning.models.custom import Potentials
from learning.models.random_intercept.fitting import TracedFit
from learning.priors import Penalty
from learning.spec import FitOptions
from runtime.arrays import Bools, Ints, require_kind
from runtime.errors import AfegError, FitWarning
from runtime.wording import counted

if TYPE_CHECKING:
    from learning.models.custom import OwnModel

Spec = Formula | Potentials | None


class Study(Cohort, Protocol):
    """A cohort, with what its reader found out about it."""

    @property
    def looks_traced(self) -> bool: ...
    @property
    def doubts(self) -> tuple[str, ...]: ...
    @property
    def mapping(self) -> Any: ...


def fit(
    survey: Study,
    spec: Spec = None,
    *,
    method: str = "auto",
    penalty: Penalty | float | str = "auto",
    backend: Backend = "auto",
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    optimizer: Any = None,
    steps: int | None = None,
) -> NetworkModel:
    """Fits the model of who is positive: by default a ``Model`` for a survey, or a ``TracedModel`` for tracing.

    Args:
        spec: a ``Formula``, or ``Potentials`` of one's own, in place of the default model.
        method: "likelihood", "masked-likelihood" or "pseudo-likelihood", which is the paper's fit. "auto" takes the
            first, and the second where the network is too dense to be exact. The last two fit a survey model.
        penalty: "auto" lets the data set the prior's scales. A number multiplies its standard precisions, and 0
            leaves no prior at all.
        backend: answers the fit's queries. If it cannot, that is an error, or for the default model a warning.
        sensitivity, specificity: of the test. The pseudo-likelihood cannot allow for them.
        optimizer: one of Optax's, in place of L-BFGS. It sees the pytree of parameters, and the loss for each person.
        steps: the most that it may take: 500 by default, or 5,000 for an ``optimizer``.

    >>> import afeg
    >>> contact = afeg.fit(afeg.demo_survey(people=300), penalty=1).effects[0]  # simulated
    >>> contact.name, contact.low > 1
    ('positive contact', True)
    """
    request = FitOptions.checked(method, penalty, backend, sensitivity, specificity, optimizer, steps)
    request = replace(request, terms_were_chosen=spec is not None, profile=True)
    is_released_call = spec is None and request.method in ("auto", "pseudo-likelihood") and optimizer is None
    if check_fittable(survey, spec, request) == "traced":
        request = replace(request, insists=not (is_released_call or (spec is None and request.method == "likelihood")))
        model = _fit_traced(survey, spec, request)
    else:
        model = _fit_survey(survey, spec, replace(request, insists=not is_released_call))
    assert model.summary is not None
    doubts = (
        *[wrong_model()] * (model.design == "survey" and survey.looks_traced),
        *survey.doubts,
        *model.summary.warnings,
    )
    for doubt in doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    carried: dict[str, Any] = {
        "summary": replace(model.summary, warnings=doubts),
        "mapping": None if survey.mapping is None else survey.mapping.for_model(),
        "repeat_tests": getattr(survey, "repeat_tests", None),
    }
    return replace(model, sensitivity=sensitivity, specificity=specificity, **carried)


def design_fitted(survey: Cohort, method: str, spec: Spec = None) -> str:
    """The design of the model that ``fit`` gives. The traced model is built in, and has only a likelihood."""
    return survey.design if method in ("auto", "likelihood") and not isinstance(spec, Potentials) else "survey"


def check_fittable(survey: Cohort, spec: Spec, request: FitOptions) -> str:
    """Gives the design of the model."""
    require_cohort(survey)
    require_kind(spec, Spec, "spec", "an afeg.Formula or afeg.Potentials")
    if survey.n_labels > 2 and not isinstance(spec, Potentials):
        raise AfegError(
            f"The built-in models are for two results, and this survey has {survey.n_labels} labels. "
            "Write its model as afeg.Potentials, or read it with two."
        )
    if survey.n_labels > 2 and request.confusion is not None:
        raise AfegError("Sensitivity and specificity describe a test with two results. Leave them out for more labels.")
    design = design_fitted(survey, request.method, spec)
    if design == "traced":
        members = survey.lists.members
        check_results(survey.results[members], ("named person", "named people"))
    elif survey.n_labels == 2 or (survey.results < 0).all():
        check_results(survey.results)
    return design


def survey_model(
    survey: Cohort, spec: Spec, request: FitOptions, fitted_on: Bools
) -> DefaultSurvey | FormulaSurvey | OwnModel:
    if isinstance(spec, Potentials):
        from learning.models.custom import OwnModel

        return OwnModel(survey, request, spec)
    return DefaultSurvey(survey, request, fitted_on) if spec is None else FormulaSurvey(survey, request, spec)


def _fit_survey(survey: Cohort, spec: Spec, request: FitOptions) -> ParametricModel:
    graph = GraphFit(survey, request, not isinstance(spec, Potentials))
    unfitted = survey_model(survey, spec, request, graph.fitted_on)
    found = graph.run(unfitted.spec)
    return unfitted.model(found, graph.summary(unfitted.spec, found))


def _fit_traced(survey: Cohort, spec: Any, request: FitOptions) -> ParametricModel:
    return TracedFit(survey, request, spec).model()


def check_results(results: Ints, whose: tuple[str, str] = ("person", "people")) -> None:
    """A fit needs both positives and negatives."""
    results = results[results >= 0]
    positive = int(np.count_nonzero(results))
    if 0 < positive < len(results):
        return
    lack = "no results" if len(results) == 0 else "no negatives" if positive else "no positives"
    raise AfegError(
        f"There are {lack} to fit on ({counted(len(results), *whose)} tested). Check that `status=` "
        "names the column of results. Until there are both positives and negatives, list by a saved "
        "`model=`, or by one assumed from `prevalence=` and `contact_odds=`."
    )
