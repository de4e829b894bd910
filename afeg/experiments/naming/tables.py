"""The trials as tables, and the figure of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from afeg.evaluation.differences import margin_of
from afeg.experiments.naming.trials import BATCH, NamingOutcome, NamingTrial
from afeg.experiments.results import Experiment
from afeg.reports.figures import new_figure, tidy
from afeg.reports.tables import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SETTINGS = ["level", "size", "budget", "policy"]
LINES = (("#D55E00", ":", "s"), ("#009E73", "-.", "^"), ("#0072B2", "-", "o"), ("#CC79A7", "--", "D"))


def tabulate(trials: Sequence[NamingTrial], outcomes: Sequence[NamingOutcome]) -> tuple[pd.DataFrame, ...]:
    """The rows, the curves and the timings. A gain is over the same policy with no credit, and its band over pasts."""
    steps = pd.DataFrame(
        (
            trial.level,
            trial.size,
            budget,
            policy,
            credit,
            trial.instance,
            outcome.lists,
            min(BATCH * batch, budget),
            found,
        )
        for trial, outcome in zip(trials, outcomes, strict=True)
        for (budget, policy, credit), curve in zip(trial.plays, outcome.found, strict=True)
        for batch, found in enumerate(curve, 1)
    ).set_axis([*SETTINGS, "credit", "instance", "lists", "tested", "found"], axis=1)
    ends = steps[steps.tested == steps.budget]
    plain = ends[ends.credit == "none"].set_index([*SETTINGS, "instance"]).found
    ends = ends.assign(gain=ends.found - ends.join(plain.rename("plain"), on=[*SETTINGS, "instance"]).plain)
    rows = ends.groupby([*SETTINGS, "credit"], sort=False, as_index=False).agg(
        found=("found", "mean"),
        gain=("gain", "mean"),
        margin=("gain", lambda gains: margin_of(gains.to_numpy() / len(gains) ** 0.5, len(gains))),
        lists=("lists", "mean"),
        fits_with_credit=("lists", np.count_nonzero),
        instances=("instance", "size"),
    )
    margins = rows.pop("margin")
    rows = rows.assign(gain_low=rows.gain - margins, gain_high=rows.gain + margins)
    curves = steps.groupby([*SETTINGS, "credit", "tested"], sort=False, as_index=False).found.mean()
    timings = pd.DataFrame(
        {"level": t.level, "size": t.size, "instance": t.instance, "seed": t.seed, "seconds": outcome.seconds}
        for t, outcome in zip(trials, outcomes, strict=True)
    )
    return rows, curves, timings


def naming_summaries(experiment: Experiment) -> Iterator[tuple[str, TextTable]]:
    cells = []
    for (level, size, budget, policy), group in experiment.rows.groupby(SETTINGS, sort=False):
        by_credit = {row.credit: row for row in group.itertuples()}
        gains = [
            "-" if row is None else f"{row.gain:+z.1f}" + f" ± {row.gain_high - row.gain:.1f}" * (row.instances > 1)
            for row in map(by_credit.get, ("learnt", "true"))
        ]
        cells.append([f"{level:g}", f"{size:,}", f"{budget:,}", policy, f"{by_credit['none'].found:.1f}", *gains])
    headers = ["How unlike", "Past", "Budget", "Policy", "Found with no credit", "Gain, as learnt", "Gain, if known"]
    yield "Positives found in simulated programmes, with 95% bands", TextTable(headers, cells, left=(3,))


def naming_figures(experiment: Experiment) -> dict[str, Figure]:
    """The gain by budget, with a panel for each level and a line for each size of past."""
    credited = experiment.rows[experiment.rows.credit != "none"]
    if credited.empty:
        return {}
    policy = credited.policy.iloc[-1]
    levels = list(credited[credited.policy == policy].groupby("level"))
    figure = new_figure(max(3.5 * len(levels), 7.5), 4.2)
    quick = " (quick run)" if experiment.record["settings"]["quick"] else ""
    figure.suptitle(f"Credit for the people a positive will name: {policy} in simulated programmes{quick}", fontsize=11)
    panels = figure.subplots(1, len(levels), sharey=True, squeeze=False)[0]
    for axes, (level, rows) in zip(map(tidy, panels), levels, strict=True):
        axes.axhline(0, color="#777777", linewidth=0.8)
        rows = rows.sort_values("budget")
        known = rows[(rows.credit == "true") & (rows["size"] == rows["size"].max())]
        axes.plot(known.budget, known.gain, color="black", linestyle=(0, (1, 3)), label="Naming known", zorder=3)
        for place, (size, line) in enumerate(rows[rows.credit == "learnt"].groupby("size")):
            colour, dashes, marker = LINES[place % len(LINES)]
            style: dict[str, Any] = {
                "color": colour,
                "linestyle": dashes,
                "marker": marker,
                "markersize": 4,
                "capsize": 3,
            }
            axes.errorbar(
                line.budget, line.gain, line.gain_high - line.gain, label=f"Learnt from a past of {size:,}", **style
            )
        axes.set_title("Kinds name alike" if level == 0 else f"Kinds {level:.0%} unlike", fontsize=9)
        axes.set(xlabel=f"Budget, in batches of {BATCH}", xticks=rows.budget.unique())
    panels[0].set_ylabel("More positives than with no credit")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return {"gain": figure}
