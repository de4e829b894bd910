"""Fits any model to a survey. JAX loads on the first call."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from inference.registry import Backend
from learning.design.formula import Formula
from learning.design.frames import Cohort
from learning.diagnostics import wrong_model
from learning.estimators import GraphFit
from learning.models.autologistic.fitting import DefaultSurvey
from learning.models.autologistic.formula import FormulaSurvey
from learning.models.base import NetworkModel, require_cohort
from learning.models.custom import OwnModel, Potentials, PotentialsModel
from learning.models.parametric import Inherited, ParametricModel
from learning.models.random_intercept.fitting import TracedFit
from learning.options import FitOptions
from learning.priors import Penalty
from learning.spec import ModelSpec
from learning.transfer import Prior, as_prior, digest_of, reuse_notes, with_saved_prior
from runtime.arrays import Bools, Floats, Ints, require_kind
from runtime.errors import AfegError, FitWarning
from runtime.wording import counted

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
    prior: Prior | NetworkModel | None = None,
    backend: Backend = "auto",
    sensitivity: float | None = None,
    specificity: float | None = None,
    optimizer: Any = None,
    steps: int | None = None,
    start: NetworkModel | None = None,
    intervals: str = "profile",
) -> NetworkModel:
    """Fits the model of who is positive: by default a ``Model`` for a survey, or a ``TracedModel`` for tracing.

    It finds the posterior mode by Newton's method, and takes its intervals from the observed information.

    Args:
        survey: the people, their contacts and their results.
        spec: a ``Formula``, or ``Potentials`` of one's own, in place of the default model.
        method: "auto" maximises the likelihood: exactly, or on a dense network by Bethe's approximation, which the
            sampler checks. "likelihood" uses the sampler there instead. "masked-likelihood" and "pseudo-likelihood",
            which is the paper's fit, are composite likelihoods, and fit a survey model.
        penalty: "auto" lets the data set the usual prior's scales. A number multiplies its standard precisions, and
            0 leaves no prior at all.
        prior: an earlier model, or a ``Prior``, to learn on from. The fit is then of that model's kind, and needs no
            results at all. ``penalty`` applies only to terms that the earlier model lacks.
        backend: answers the fit's queries. If it cannot, that is an error, or for the default model a warning.
        sensitivity, specificity: of the test: by default 1, or the prior's. The pseudo-likelihood ignores them.
        optimizer: one of Optax's, in place of Newton's method. It sees the pytree of parameters, and the loss for
            each person.
        steps: the most that it may take: 500 by default, or 5,000 for an ``optimizer``.
        start: an earlier fit, whose estimates the search starts from. Unlike a prior, it does not move the maximum.
        intervals: "profile" takes sigma's interval from the profile likelihood. "wald" saves that time.

    Returns:
        The fitted model. Its ``summary`` says how it was fitted, and keeps any warnings.

    Raises:
        AfegError: if there is no prior and the results lack positives or negatives, or the arguments conflict.
        TooLargeError: if a backend that was named cannot hold the network.

    >>> import afeg
    >>> contact = afeg.fit(afeg.demo_survey(people=300), penalty=1).effects[0]  # simulated
    >>> contact.name, contact.low > 1
    ('positive contact', True)
    """
    saved = as_prior(prior)
    require_kind(start, NetworkModel | None, "start", "a model, as from afeg.fit")
    if intervals not in ("profile", "wald"):
        raise AfegError(f'intervals must be "profile" or "wald", not {intervals!r}.')
    if sensitivity is None:
        sensitivity = saved.model.sensitivity if saved else 1.0
    if specificity is None:
        specificity = saved.model.specificity if saved else 1.0
    options = FitOptions.checked(method, penalty, backend, sensitivity, specificity, optimizer, steps)
    model = estimated(survey, spec, replace(options, profile=intervals == "profile"), saved, start)
    assert model.summary is not None
    doubts = (
        *[wrong_model()] * (not model.is_traced and survey.looks_traced),
        *survey.doubts,
        *(reuse_notes(survey, saved.model, model) if saved else ()),
        *model.summary.warnings,
    )
    for doubt in doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    before = saved.model.table()[["part", "term", "estimate"]].itertuples(False, None) if saved else ()
    carried: dict[str, Any] = {
        "summary": replace(model.summary, warnings=doubts, prior=tuple(before), digest=digest_of(survey, model)),
        "mapping": None if survey.mapping is None else survey.mapping.for_model(),
        "repeat_tests": getattr(survey, "repeat_tests", None),
    }
    return replace(model, sensitivity=sensitivity, specificity=specificity, **carried)


def estimated(
    survey: Cohort, spec: Spec, options: FitOptions, prior: Prior | None = None, start: NetworkModel | None = None
) -> ParametricModel:
    """The fit itself, which gives no warnings and carries nothing over from the reader."""
    like: Any = prior and prior.model
    spec, is_traced = check_fittable(survey, spec, options, like)
    # A backend that cannot serve is only a warning in the calls where a release has let it pass.
    lenient = ("auto", "likelihood") if is_traced else ("auto", "pseudo-likelihood") * (options.optimizer is None)
    options = replace(
        options,
        insists=spec is not None or options.method not in lenient,
        terms_were_chosen=spec is not None,
        has_saved_prior=prior is not None,
    )

    def prepared(own: ModelSpec, inherited: Inherited | None) -> tuple[ModelSpec, Floats | None]:
        own = with_saved_prior(own, inherited, prior.drift) if prior and inherited else own
        return own, None if start is None else own.starting_from(*start.estimates()[:2])

    if is_traced:
        traced = TracedFit(survey, options, spec, like)  # type: ignore[arg-type]
        traced.spec, vector = prepared(traced.spec, traced.inherited)
        return traced.model(vector)
    graph = GraphFit(survey, options, not isinstance(spec, Potentials))
    unfitted = survey_model(survey, spec, options, graph.fitted_on, like)
    unfitted.spec, vector = prepared(unfitted.spec, unfitted.inherited)
    found = graph.run(unfitted.spec, vector)
    return unfitted.model(found, graph.summary(unfitted.spec, found))


def design_fitted(survey: Cohort, method: str, spec: Spec = None) -> str:
    """The design of the model that ``fit`` gives. The traced model is built in, and has only a likelihood."""
    return survey.design if method in ("auto", "likelihood") and not isinstance(spec, Potentials) else "survey"


def check_fittable(
    survey: Cohort, spec: Spec, options: FitOptions, like: NetworkModel | None = None
) -> tuple[Spec, bool]:
    """Gives what is to be fitted, and whether that is a model of traced contacts."""
    require_cohort(survey)
    require_kind(spec, Spec, "spec", "an afeg.Formula or afeg.Potentials")
    if like is not None:
        if spec is not None and spec != like.formula:
            raise AfegError("A fit with a prior has the prior's own terms. Give `prior=` or a formula, not both.")
        spec = like.spec if isinstance(like, PotentialsModel) else like.formula
    if survey.n_labels > 2 and not isinstance(spec, Potentials):
        raise AfegError(
            f"The built-in models are for two results, and this survey has {survey.n_labels} labels. "
            "Write its model as afeg.Potentials, or read it with two."
        )
    if survey.n_labels > 2 and options.confusion is not None:
        raise AfegError("Sensitivity and specificity describe a test with two results. Leave them out for more labels.")
    if like is not None:
        if len(survey.results) == 0:
            raise AfegError("There is nobody in this survey to fit a model to. Check the files.")
        if options.method not in ("auto", "likelihood"):
            raise AfegError(f"A prior is updated by the likelihood, not the {options.method}. Leave `method=` out.")
        return spec, like.is_traced
    is_traced = design_fitted(survey, options.method, spec) == "traced"
    if is_traced:
        check_results(survey.results[survey.lists.members], ("named person", "named people"))
    elif survey.n_labels == 2 or (survey.results < 0).all():
        check_results(survey.results)
    return spec, is_traced


def survey_model(
    survey: Cohort, spec: Spec, options: FitOptions, fitted_on: Bools, like: Any = None
) -> DefaultSurvey | FormulaSurvey | OwnModel:
    if isinstance(spec, Potentials):
        return OwnModel(survey, options, spec, like)
    if spec is None:
        return DefaultSurvey(survey, options, fitted_on, like)
    return FormulaSurvey(survey, options, spec, like)


def check_results(results: Ints, whose: tuple[str, str] = ("person", "people")) -> None:
    """A fit needs both positives and negatives."""
    results = results[results >= 0]
    positive = int(np.count_nonzero(results))
    if 0 < positive < len(results):
        return
    lack = "no results" if len(results) == 0 else "no negatives" if positive else "no positives"
    raise AfegError(
        f"There are {lack} to fit on ({counted(len(results), *whose)} tested). Check that `status=` "
        "names the column of results. Until there are both positives and negatives, start from a saved model as the "
        "`prior=`, or list by a saved `model=`, or by one assumed from `prevalence=` and `contact_odds=`."
    )
