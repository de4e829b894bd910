"""A fitted model."""

from dataclasses import asdict
from typing import Any

from afeg.cli.terminal import say, say_table
from afeg.reports import models
from afeg.survey.design import MEANINGS
from learning.models.base import NetworkModel
from learning.models.random_intercept.model import TracedModel


def fit_json(model: NetworkModel) -> dict[str, Any]:
    document = {"design": model.design} | (asdict(model.summary) if model.summary else {})
    document["table"] = model.table().to_dict("records")
    if isinstance(model, TracedModel):
        low, high = model.sigma_interval or (None, None)
        document |= {"sigma": model.sigma, "sigma_low": low, "sigma_high": high}
    return document


def show_model(model: NetworkModel) -> None:
    say(models.fit_finding(model), "bold")
    say_table(models.effects_table(model) if model.kind == "default" else models.parameters_table(model))
    say(f"{MEANINGS[model.design]} {models.fit_method(model)}")
