"""The policies of an experiment. All but one need only a problem: ``refitting`` also needs the survey and the model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.experiments.resuming import digest_of
from afeg.problems.refitting import Refitting
from afeg.survey.survey import Survey
from learning.models.base import NetworkModel
from policies.policy import Policy
from policies.problem import Problem
from policies.registry import name_of, policy_for

REFITTING = "refitting"
FIXED = "replan"  # what refitting wraps, and so is compared with


class ModelledSurvey(NamedTuple):
    """People and their contacts, and the model that a policy is given for them."""

    survey: Survey
    model: NetworkModel

    @property
    def digest(self) -> str:
        """Of all that a fit to these people, or from this model, depends on."""
        survey, model = self
        field, table = model.mrf_and_notes(survey)[0], model.table()
        tables = (survey.covariates, survey.naming_attributes[list(survey.contact_covariate_names)])
        columns = [pd.util.hash_pandas_object(table.reset_index()).to_numpy() for table in tables]
        arrays = (survey.results, survey.declined, survey.contacts, survey.namings, field.unary, field.pairwise)
        estimates = table[["estimate", "std_error"]].to_numpy(np.float64)
        return digest_of([survey.design, type(model).__name__, table.term.tolist()], (*arrays, *columns, estimates))


def player_name(name: str) -> str:
    """The name as the tables give it, or an error if no policy has it."""
    return REFITTING if name.strip().lower() == REFITTING else name_of(name)


def player_for(problem: Problem, name: str, given: ModelledSurvey, backend: str, seed: int, **options: Any) -> Policy:
    """The named policy. Refitting has the given model as its prior, and never reads the survey's own results."""
    if name == REFITTING:
        return Refitting(problem, *given, policy=FIXED, backend=backend, seed=seed)
    return policy_for(problem, name, seed=seed, **options)
