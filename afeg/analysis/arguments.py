"""What the analyses share: checking their arguments, taking part of a survey, and giving notes with a table."""

import warnings

import numpy as np
import pandas as pd

from afeg.survey.survey import Survey
from learning.models.base import NetworkModel
from runtime.arrays import require_kind
from runtime.errors import AfegError, AfegWarning


def require_survey_and_model(survey: Survey, model: NetworkModel) -> None:
    require_kind(survey, Survey, "survey", "a Survey, as from afeg.read_survey")
    require_kind(model, NetworkModel, "model", "a model, as from afeg.fit or afeg.Model.load")
    if len(survey.lists.members if model.is_traced else survey) == 0:
        raise AfegError(f"The survey has no {'named ' * model.is_traced}people for the model to describe.")


def some_components(survey: Survey, model: NetworkModel, size: int) -> Survey:
    """Whole components at random, until their people and contacts number about ``size``.

    It gives them all if the model is not local, or if one is so large that a sample would hinge on it.
    """
    if len(survey) + len(survey.contacts) <= size or not model.is_local:
        return survey
    sizes = np.bincount(np.append(survey.components, survey.components[survey.contacts[:, 0]]))
    if sizes.max() > size / 4:
        return survey
    order = np.random.default_rng(0).permutation(len(sizes))
    return survey.subset(np.isin(survey.components, order[sizes[order].cumsum() <= size]))


def with_notes(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Warns of each, and keeps them in the table's ``attrs``."""
    table.attrs["notes"] = tuple(dict.fromkeys(notes))
    for found in table.attrs["notes"]:
        warnings.warn(found, AfegWarning, stacklevel=3)
    return table
