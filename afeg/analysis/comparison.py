"""Model comparison by the Akaike and Bayesian information criteria."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from afeg.analysis.arguments import require_survey_and_model, with_notes
from afeg.survey.survey import Survey
from inference.registry import Backend
from learning.models.base import NetworkModel
from learning.prediction import likelihood_is_approximate, log_likelihood_and_error
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import counted

SAME_LIKELIHOOD = 0.01  # a fit's own log-likelihood is found again to well within this, on its own data
REMEDY = "Fit every model on this survey, or compare models on new data by model.log_likelihood(survey)."


@note("not-maximum-likelihood", "warning")
def not_at_its_maximum(model: str, method: str) -> str:
    """A compared model was fitted by another criterion than the likelihood."""
    return f'"{model}" was fitted by {method}, so its likelihood is not at its highest, and its AIC and BIC are harsh.'


@note("parameters-counted-whole", "warning")
def counted_whole(model: str) -> str:
    """A compared model's file is from a release that did not keep its effective number of parameters."""
    return f'"{model}" was saved without its effective parameters, so all are counted. Fit it again for a fair figure.'


def compare(survey: Survey, models: Mapping[str, NetworkModel], *, backend: Backend = "auto") -> pd.DataFrame:
    """Compares models that were fitted on one survey, by AIC and BIC. Lower is better.

    A penalised fit counts its effective parameters: the trace of the information times the posterior covariance. A
    model that was not fitted counts none. BIC's sample size is the number of results that the likelihood describes.

    Args:
        survey: the people, contacts and results.
        models: each model under a name.
        backend: for the likelihoods.

    Returns:
        A row for each name, in the order given, with ``log_likelihood``, ``parameters``, ``aic``, ``bic``, and whether
        they are ``exact``. Any warnings are also in its ``attrs["notes"]``.

    Raises:
        AfegError: if the models are of different designs, or one was fitted on other people or results.

    >>> import afeg
    >>> survey = afeg.demo_survey(people=240)
    >>> models = {terms: afeg.fit(survey, afeg.Formula(terms), penalty=0) for terms in ("1", "age")}
    >>> afeg.compare(survey, models).parameters.to_dict()
    {'1': 2.0, 'age': 3.0}
    """
    if not isinstance(models, Mapping) or not models:
        raise AfegError('Give the models in a dictionary, each under a name: {"small": one, "large": other}.')
    for model in models.values():
        require_survey_and_model(survey, model)
    by_design = {model.is_traced: name for name, model in models.items()}
    if len(by_design) > 1:
        raise AfegError(
            f'"{by_design[True]}" is a model of traced contacts, and describes only the named people\'s results. '
            f'"{by_design[False]}" is a model of a survey, and describes everyone\'s. Likelihoods of different '
            "results cannot be compared: fit both with the same `design=`."
        )
    results = survey.results[survey.lists.members] if True in by_design else survey.results
    if not (results >= 0).any():
        raise AfegError("The survey has no results for the models to describe, so there is nothing to compare them on.")
    for name, model in models.items():
        _require_same_counts(name, model, results)
    rows, notes = [], list[str]()
    for name, model in models.items():
        value, error = log_likelihood_and_error(model, survey, backend)
        _require_same_likelihood(name, model, value, error)
        count = _parameters(model)
        criteria = -2 * value + count * np.array([2, np.log((results >= 0).sum())])
        rows.append((value, count, *criteria, error == 0))
        notes += _notes(str(name), model, error)
    columns = ["log_likelihood", "parameters", "aic", "bic", "exact"]
    return with_notes(pd.DataFrame(rows, pd.Index(list(models), name="name"), columns), notes)


def _require_same_counts(name: str, model: NetworkModel, results: Ints) -> None:
    tested, positive = int((results >= 0).sum()), int((results > 0).sum())
    if model.summary and (model.summary.tested, model.summary.positive) != (tested, positive):
        raise AfegError(
            f'"{name}" was fitted on different people: {counted(model.summary.tested, "result")} with '
            f"{model.summary.positive:,} positive, where this survey has {tested:,} with {positive:,}. {REMEDY}"
        )


def _require_same_likelihood(name: str, model: NetworkModel, value: float, error: float) -> None:
    own = model.summary.log_likelihood if model.summary and model.summary.exact and error == 0 else None
    if own is not None and not abs(own - value) <= SAME_LIKELIHOOD + 1e-6 * abs(own):
        raise AfegError(
            f'"{name}" was fitted on different people, contacts or columns: its log-likelihood was {own:.2f} there, '
            f"and is {value:.2f} here. {REMEDY}"
        )


def _parameters(model: NetworkModel) -> float:
    if model.summary is None:
        return 0.0
    effective = model.summary.effective_parameters
    return float(len(model.estimates().vector)) if effective is None else round(effective, 4)


def _notes(name: str, model: NetworkModel, error: float) -> list[str]:
    notes: list[str] = [] if error == 0 else [likelihood_is_approximate(None if np.isnan(error) else error)]
    if model.summary and model.summary.method != "likelihood":
        notes.append(not_at_its_maximum(name, model.summary.method))
    if model.summary and model.summary.effective_parameters is None:
        notes.append(counted_whole(name))
    return notes
