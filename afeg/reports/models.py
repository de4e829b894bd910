"""A fitted model in words and tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from afeg.reports.tables import TextTable
from learning.models.base import NetworkModel
from learning.priors import Penalty
from learning.summary import Effect, FitSummary
from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.wording import counted, listed, percent

BASIS_NUMBER = re.compile(r"\[\d+\]")
RATIO_TICKS = (2, 3, 5, 10, 30, 100)  # a curve's axis ends at the first that holds it


def ratio(value: float) -> str:
    return (
        "<0.001"
        if value < 1e-3
        else ">10,000"
        if value > 1e4
        else f"{value:,.0f}"
        if value >= 100
        else f"{value:.{2 + (value < 0.1)}f}"
    )


def plain_effects(model: NetworkModel) -> list[Effect]:
    """Without those of a spline's basis, which mean nothing one at a time."""
    curves = tuple(BASIS_NUMBER.sub("", term) for term in model.curves().term.unique())
    return [effect for effect in model.effects if not BASIS_NUMBER.sub("", effect.name).endswith(curves)]


def effects_table(model: NetworkModel) -> TextTable:
    effects = plain_effects(model)
    rows = [[e.name, ratio(e.odds_ratio), f"{ratio(e.low)} to {ratio(e.high)}"] for e in effects]
    if not (model.summary and model.summary.prior_effects):
        return TextTable(["Effect", "Odds ratio", "95% interval"], rows)
    before = {effect.name: effect.odds_ratio for effect in model.summary.prior_effects}
    moves = [(before[effect.name], effect.odds_ratio / before[effect.name]) for effect in effects]
    rows = [[*row, ratio(prior), f"{change - 1:+z.0%}"] for row, (prior, change) in zip(rows, moves, strict=True)]
    return TextTable(["Effect", "Odds ratio", "95% interval", "Prior", "Change"], rows)


def parameters_table(model: NetworkModel) -> TextTable:
    table = model.table()
    rows = [
        [
            row.part,
            row.term,
            _figure(row.estimate),
            _figure(row.std_error),
            f"{_figure(row.low)} to {_figure(row.high)}",
            *([_figure(row.prior), _figure(row.change)] if "prior" in table else []),
        ]
        for row in table.itertuples()
    ]
    headings = ["Part", "Term", "Estimate", "Standard error", "95% interval", *["Prior", "Change"] * ("prior" in table)]
    return TextTable(headings, rows, left=(0, 1))


def _figure(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:z.2f}" if abs(value) >= 1 or value == 0 else f"{value:#.2g}"


def fit_finding(model: NetworkModel) -> str:
    if not model.effects or not (model.is_traced or model.effects[0].name == "positive contact"):
        return f"The model has {counted(len(model.table()), 'parameter')}."
    first = model.effects[0]
    interval = f"95% interval {ratio(first.low)} to {ratio(first.high)}"
    if model.is_traced:
        text = (
            "Namers differ: the contacts of one who is a standard deviation more infectious have "
            f"{ratio(first.odds_ratio)} times the odds of being positive ({interval}; "
            f"sigma {model.params['sigma']:.2f})."
        )
    else:
        damped = model.summary is not None and model.summary.damping > 0
        text = (
            f"A {'typical ' * damped}positive contact multiplies a person's odds of being positive by "
            f"{ratio(first.odds_ratio)}, compared with a negative one ({interval})."
        )
        text += " It counts for less between people with many contacts." * damped
        if model.kind == "formula" and (model.table().part == "contacts").sum() > 1:
            text += " That is where the contacts' other terms are zero."
    return text + (" The data cannot tell that from no effect." if first.low <= 1 <= first.high else "")


def fit_method(model: NetworkModel) -> str:
    summary = model.summary
    if summary is None:
        return "The model was assumed, and not fitted to any results."
    method, penalty = summary.method if summary.exact else f"approximate {summary.method}", summary.penalty
    penalised = f"{penalty.interactions:.2g} on edge-by-covariate terms"
    results = " of named people" * model.is_traced
    if model.is_traced or model.kind == "formula":
        penalised = f"{penalty.contacts:.2g} on the contacts' columns"
    prior = f" Penalty {penalty.covariates:.2g} on covariates and {penalised}." * (model.kind != "potentials")
    prior = " An earlier model was the prior." if summary.prior else prior
    if summary.unidentified[1:] and model.kind == "default" and summary.penalty != Penalty.of(0):
        prior += f" The data cannot tell apart {listed(summary.unidentified, 8)}, so the prior shares out their effect."
    return (
        f"Fitted by {method} to {counted(summary.tested, 'result')}{results} ({summary.positive:,} positive), "
        f"and {'converged' if summary.converged else 'did NOT converge'}.{prior} "
        f"Intervals from {summary.intervals}.{_checks(summary)}"
    )


def _checks(summary: FitSummary) -> str:
    text = (
        f" A contact's effect varies with {listed(summary.contact_covariates)}." if summary.contact_covariates else ""
    )
    if checks := summary.checks:
        text += (
            f" Checked on its own results: it expects {percent(checks.prevalence_expected)} to be positive, where "
            f"{percent(checks.prevalence_seen)} were. With each result hidden, it said {checks.said:.0f} of the "
            f"likeliest {checks.likeliest:,}, where {checks.found:,} were."
        )
    return text + (
        f" {counted(summary.attempts - 1, 'other fit')} failed those checks." if summary.attempts > 1 else ""
    )


def _places(shares: Floats) -> list[list[float]]:
    """Across a forest plot, in percent. What lies beyond it goes to its very edge."""
    return list(np.where(np.abs(shares) > 1, 50 + 50 * np.sign(shares), 50 + 47 * shares).round(1).tolist())


def _curve(points: pd.DataFrame) -> dict[str, Any]:
    """A curve and its band as points in a square of 100, with the odds ratio rising on a logarithmic scale."""
    first, last, reach = points.value.iloc[0], points.value.iloc[-1], points[["low", "high"]].abs().max(axis=None)
    top = next((tick for tick in RATIO_TICKS if np.log(tick) >= reach), RATIO_TICKS[-1])
    across = np.linspace(0, 100, len(points))

    def line(log_odds: pd.Series) -> list[str]:
        heights = np.clip(50 - 50 * log_odds.to_numpy() / np.log(top), -100, 200)
        return [f"{x:.1f},{y:.1f}" for x, y in zip(across, heights, strict=True)]

    return {
        "term": points.term.iloc[0],
        "argument": points.argument.iloc[0],
        "line": " ".join(line(points.estimate)),
        "band": " ".join(line(points.low) + line(points.high)[::-1]),
        "values": [f"{value:.4g}" for value in np.linspace(first, last, 3)],
        "ratios": [str(top), "1", f"1/{top}"],
    }


def page_context(model: NetworkModel) -> dict[str, Any]:
    if getattr(model, "summary", None) is None or model.summary is None:
        raise AfegError("A report needs a worklist, an evaluation, or a model that afeg.fit returned.")
    logs = np.log([(effect.low, effect.odds_ratio, effect.high) for effect in plain_effects(model)]).reshape(-1, 3)
    reach = min(max(np.abs(logs).max(initial=0), np.log(2)), np.log(100)) * 1.05
    table = model.table()
    spans = table[["low", "estimate", "high"]].to_numpy()
    widest = np.abs(spans[((table.term != "Intercept") | (table.part != "people")).to_numpy()]).max(initial=0)
    limit = int(np.clip(np.ceil(widest), 1, 8))
    return {
        "finding": fit_finding(model),
        "doubts": model.summary.warnings,
        "cautions": (),
        "effects": list(zip(effects_table(model).rows, _places(logs / reach), strict=True)),
        "curves": [_curve(points) for _, points in model.curves().groupby("term", sort=False)],
        "parameters": list(zip(parameters_table(model).rows, _places(spans / limit), strict=True)),
        "limit": limit,
        "method": fit_method(model),
        "design": model.design,
        "is_traced": model.is_traced,
    }
