"""A comparison, marginal effects and a predictive check, in words, tables and a plot."""

from __future__ import annotations

import warnings
from base64 import b64encode
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from afeg.analysis.arguments import some_components
from afeg.analysis.checks import predictive_check
from afeg.analysis.effects import marginal_effects
from afeg.reports.figures import figure_bytes, literal, new_figure
from afeg.reports.tables import TextTable
from afeg.survey.survey import Survey
from learning.models.base import NetworkModel
from runtime.errors import AfegError, AfegWarning
from runtime.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLOSE_AIC = 2.0
FLAGGED = 0.05
LARGEST_IN_REPORT = 60_000  # people and contacts
FITS, MISFITS, BAND = "#0072B2", "#D55E00", "#c9ced4"


def comparison_finding(table: pd.DataFrame) -> str:
    best, second = table.aic.sort_values(kind="stable").index[:2]
    gap = table.aic[second] - table.aic[best]
    finding = f"AIC favours {best}, by {gap:.1f} over {second}." + " That is too close to choose." * int(
        gap < CLOSE_AIC
    )
    return finding + (f" BIC favours {table.bic.idxmin()}." if table.bic.min() < table.bic[best] else "")


def comparison_table(table: pd.DataFrame) -> TextTable:
    rows = []
    for row in table.itertuples():
        likelihood, aic, bic = (f"{'~' * (not row.exact)}{own:,.1f}" for own in (row.log_likelihood, row.aic, row.bic))
        rows.append([str(row.Index), likelihood, f"{row.parameters:.1f}", aic, bic])
    return TextTable(["Model", "Log-likelihood", "Parameters", "AIC", "BIC"], rows)


def plot_check(check: pd.DataFrame) -> Figure:
    """Each statistic's observed value against the middle 95% of its simulated values, on a scale of its own.

    Args:
        check: what ``predictive_check`` returned.

    Returns:
        A matplotlib figure, in which a p-value under 0.05 is an orange diamond.

    Raises:
        AfegError: if it is some other table.

    >>> import afeg
    >>> survey = afeg.demo_survey(people=240)
    >>> afeg.plot_check(afeg.predictive_check(survey, afeg.fit(survey), draws=40)).savefig("check.png")
    """
    if not (isinstance(check, pd.DataFrame) and {"observed", "low", "high", "p_value"} <= set(check) and len(check)):
        raise AfegError("check must be the table that afeg.predictive_check returned.")
    figure = new_figure(7.5, 0.7 + 0.45 * len(check))
    axes = figure.subplots()
    for place, row in enumerate(check.itertuples()):
        least, most = min(row.low, row.observed), max(row.high, row.observed)
        low, high, seen = (np.array([row.low, row.high, row.observed]) - least) / (most - least or 1) + (
            most == least
        ) / 2
        is_flagged = row.p_value < FLAGGED
        colour = MISFITS if is_flagged else FITS
        axes.plot((low, high), (place, place), color=BAND, linewidth=9, solid_capstyle="projecting")
        axes.plot(seen, place, "D" if is_flagged else "o", color=colour)
        label: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "va": "center"}
        axes.annotate(_value(row.Index, row.observed), (seen, place), (0, 11), ha="center", color=colour, **label)
        span = f"{_value(row.Index, row.low)} to {_value(row.Index, row.high)}"
        axes.annotate(span, (1.12, place), (0, 0), color="#4d5560", **label)
        axes.annotate(f"p = {row.p_value:.2f}", (1.85, place), (0, 0), ha="right", color=colour, **label)
    axes.set_yticks(range(len(check)), [literal(_sentence(name)) for name in check.index], fontsize=9)
    axes.set(xticks=[], xlim=(-0.08, 1.86), ylim=(len(check) - 0.5, -0.7))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    figure.suptitle("Observed values (points) and the middle 95% of simulated ones (bands)", fontsize=10)
    return figure


def _sentence(name: object) -> str:
    return str(name)[:1].upper() + str(name)[1:]


def _value(statistic: object, value: float) -> str:
    return f"{value:.1%}" if str(statistic).startswith("share") else f"{value:,.0f}"


def _points(share: float) -> str:
    return (
        "-" if np.isnan(share) else f"{100 * share:+z.{1 if abs(share) >= 0.01 else 2 if abs(share) >= 1e-3 else 3}f}"
    )


def analysis_context(survey: Survey | None, model: NetworkModel) -> dict[str, Any]:
    """For a fit's page. Both analyses need the survey, and take part of a very large one."""
    part = survey and some_components(survey, model, LARGEST_IN_REPORT)
    if not part or not ((part.results[part.lists.members] if model.is_traced else part.results) >= 0).any():
        return {"analysis": None}
    with warnings.catch_warnings(action="ignore", category=AfegWarning):  # the page gives them
        effects, check = marginal_effects(part, model), predictive_check(part, model)
    effect_rows = [
        [
            str(term),
            _points(own[0]),
            "{} to {}".format(*map(_points, own[1:3])),
            _points(own[3]),
            "{} to {}".format(*map(_points, own[4:])),
        ]
        for term, own in zip(effects.index, effects.to_numpy(), strict=True)
    ]
    check_rows = [
        [_sentence(name), _value(name, seen), f"{_value(name, low)} to {_value(name, high)}", f"{p_value:.2f}"]
        for name, seen, low, high, p_value in check.itertuples()
    ]
    flagged = check.index[check.p_value < FLAGGED]
    return {
        "analysis": {
            "effects": TextTable(["Term", "Direct", "95% interval", "Total", "95% interval"], effect_rows),
            "effect_notes": effects.attrs["notes"],
            "check": TextTable(["Statistic", "Observed", "Simulated, middle 95%", "p-value"], check_rows),
            "check_notes": check.attrs["notes"],
            "flagged": listed(flagged, len(check)) if len(flagged) else "",
            "plot": b64encode(figure_bytes(plot_check(check), "svg")).decode(),
            "people": None if part is survey else len(part),
        }
    }
