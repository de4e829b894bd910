"""The experiments' figures."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from afeg.experiments.naming import BATCH
from afeg.experiments.results import Experiment
from afeg.experiments.tasks import Setting
from afeg.reports.figures import literal, new_figure, style_of, tidy
from runtime.errors import AfegError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "xsv^oDP"
TITLES = {
    "trees": "Random trees",
    "loops": "Random trees with extra edges",
    "surveys": "Survey networks, with results drawn from the fitted model",
    "noise": "Policies that see a noisy model, with results drawn from the true one",
}
MEASURES = {"discounted": "Discounted reward", "found": "Positives found"}
SWEEPS = {"loops": ("extra_edges", "Extra edges"), "noise": ("eps", "Noise in the parameters, eps")}
SWEPT_MEASURES = {  # a panel for each: its column, that of its standard error, and its label
    "loops": [("lead", "lead_error", "Discounted reward, less Greedy's")],
    "noise": [
        ("discounted", "standard_error", "Discounted reward"),
        ("loss", "loss_error", "Loss against no noise"),
    ],
}
FAULT_LEVELS = {
    "missing-contacts": "Contacts never named",
    "false-contacts": "Contacts mistaken",
    "test-accuracy": "Infections that the test misses",
    "small-survey": "People left out of the fit",
    "shifted-prevalence": "Odds lower where it was fitted",
}
FAULT_MEASURES = {
    "loss": ("Reward lost, against the same policy with the true model", "Loss"),
    "lead": ("What looking ahead gains over Greedy, when both have the damaged data", "Lead over Greedy"),
}
PAST_LINES = (("#D55E00", ":", "s"), ("#009E73", "-.", "^"), ("#0072B2", "-", "o"), ("#CC79A7", "--", "D"))


def experiment_figures(experiment: Experiment) -> dict[str, Figure]:
    """Draws an experiment's figures.

    Args:
        experiment: what ``reproduce`` or ``Experiment.load`` returned.

    Returns:
        Matplotlib figures by name. The paper's experiments have the cumulative reward, "discounted" and "found", and
        "loops" and "noise" also a "summary" of the sweep. Robustness has "loss" and, if Greedy and a policy that looks
        ahead were played, "lead". Naming has "gain".

    Raises:
        AfegError: if it is not one of those experiments.

    >>> import afeg, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trees = afeg.reproduce("trees", folder, policies=["greedy"], sizes=[5], discounts=[0.9], instances=2)
    >>> list(afeg.experiment_figures(trees))
    ['discounted', 'found']
    """
    if not isinstance(experiment, Experiment) or experiment.name not in (*TITLES, "robustness", "naming"):
        raise AfegError(f"{experiment!r} has no figures. Give what afeg.reproduce or afeg.Experiment.load returns.")
    if experiment.name == "robustness":
        return _robustness_figures(experiment)
    if experiment.name == "naming":
        return _naming_figures(experiment)
    figures = {measure: _curves(experiment, measure) for measure in MEASURES}
    rows = experiment.rows
    swept = [
        each for each in SWEPT_MEASURES.get(experiment.name, ()) if each[0] in rows and rows[each[0]].notna().any()
    ]
    if swept:
        figures["summary"] = _summary(experiment, swept)
    return figures


def _panels(
    experiment: Experiment, table: pd.DataFrame, keys: list[str], each: int = 1
) -> tuple[Figure, list[tuple[Axes, Any]]]:
    """``each`` panels, side by side, for each group of rows."""
    groups = [group for group in table.groupby(keys, sort=False) for _ in range(each)]
    n_columns = min(len(groups), 3) if each == 1 else each
    n_rows = -(-len(groups) // n_columns)
    figure = new_figure(max(3.7 * n_columns, 7), (2.8 if n_columns > 1 else 3.6) * n_rows + 0.8)
    title = TITLES[experiment.name] + (" (quick run)" if experiment.record["settings"]["quick"] else "")
    title += "\nSimulated stand-ins, not the paper's data" if experiment.record["stand_ins"] else ""
    title += "" if experiment.rows.exact_inference.all() else "\nInference was approximate"
    figure.suptitle(title, fontsize=11)
    panels = []
    for place, (values, group) in enumerate(groups):
        axes = tidy(figure.add_subplot(n_rows, n_columns, place + 1))
        axes.set_title(_describe(dict(zip(keys, values, strict=True)), experiment), fontsize=9)
        panels.append((axes, group))
    return figure, panels


def _describe(setting: dict[str, Any], experiment: Experiment) -> str:
    parts = [f"n = {setting['size']}", f"discount {setting['discount']:g}"]
    for key, words in (("extra_edges", "{} extra edges"), ("eps", "eps = {:g}")):
        parts += [words.format(setting[key])] if key in setting and experiment.rows[key].any() else []
    network = "" if experiment.name in ("trees", "loops") else literal(setting["network"]) + "\n"
    return network + ", ".join(parts)


def _add_legend(figure: Figure) -> Figure:
    handles = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=min(len(handles), 6),
        frameon=False,
        handlelength=3.2,
    )
    return figure


def _curves(experiment: Experiment, measure: str) -> Figure:
    figure, panels = _panels(experiment, experiment.curves, list(Setting._fields))
    for axes, panel in panels:
        for place, (policy, curve) in enumerate(panel.groupby("policy", sort=False)):
            style, error = style_of(policy, place), curve[f"{measure}_error"]
            tested = curve.tested / curve["size"]
            axes.plot(tested, curve[measure], **style)
            axes.fill_between(
                tested,
                curve[measure] - error,
                curve[measure] + error,
                color=style["color"],
                alpha=0.1,
                linewidth=0,
            )
        axes.set(xlabel="Share of people tested", ylabel=MEASURES[measure], xlim=(0, 1))
    return _add_legend(figure)


def _summary(experiment: Experiment, measures: list[tuple[str, str, str]]) -> Figure:
    swept, swept_label = SWEEPS[experiment.name]
    keys = [key for key in Setting._fields if key != swept]
    figure, panels = _panels(experiment, experiment.rows, keys, len(measures))
    for (axes, panel), (measure, error, label) in zip(panels, cycle(measures)):
        for place, (policy, rows) in enumerate(panel.groupby("policy", sort=False)):
            if measure != "lead" or policy not in ("random", "dqn"):  # far below, they would flatten the rest
                style, marker = style_of(policy, place), MARKERS[place % len(MARKERS)]
                axes.errorbar(rows[swept], rows[measure], rows[error], marker=marker, capsize=3, **style)
        axes.set(xlabel=swept_label, ylabel=label, xticks=panel[swept].unique())
    return _add_legend(figure)


def _robustness_figures(experiment: Experiment) -> dict[str, Figure]:
    """Each has a column for each fault, and a row for each network."""
    rows = experiment.rows
    shown = {"loss": rows, "lead": rows[~rows.policy.isin(("random", "greedy")) & rows.lead.notna()]}
    return {measure: _fault_grid(experiment, table, measure) for measure, table in shown.items() if len(table)}


def _fault_grid(experiment: Experiment, table: pd.DataFrame, measure: str) -> Figure:
    networks, faults = list(table.groupby(["network", "size", "discount"], sort=False)), table.fault.unique()
    figure = new_figure(max(2.5 * len(faults) + 0.6, 7), 2.6 * len(networks) + 1)
    title, label = FAULT_MEASURES[measure]
    title += " (quick run)" if experiment.record["settings"]["quick"] else ""
    title += "\nResults are drawn from the fitted model. Bands are 95%"
    title += "" if table.exact_inference.all() else ". Inference was approximate"
    figure.suptitle(title, fontsize=11)
    grid = figure.subplots(len(networks), len(faults), sharey="row", squeeze=False)
    for panels, ((network, size, discount), rows) in zip(grid, networks, strict=True):
        name = str(network)
        name += " (simulated)" if name in experiment.record["simulated"] and "simulated" not in name.lower() else ""
        panels[0].set_ylabel(f"{literal(name)}\nn = {size}, discount {discount:g}\n{label}", fontsize=9)
        for axes, fault in zip(panels, faults, strict=True):
            _fault_panel(tidy(axes), rows[rows.fault == fault], measure)
            axes.set_title(fault, fontsize=10)
            axes.set_xlabel(FAULT_LEVELS[fault], fontsize=9)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _fault_panel(axes: Axes, rows: pd.DataFrame, measure: str) -> None:
    """Levels are evenly spaced, whatever their values. Rewards are shares of Greedy's or the policy's own."""
    levels = sorted(rows.level.unique())
    axes.axhline(0, color="black", linewidth=0.6)
    for place, (policy, line) in enumerate(rows.groupby("policy", sort=False)):
        style, places = style_of(str(policy), place), range(len(levels))
        base = line.true_model if measure == "loss" else line.discounted - line.lead
        mean, low, high = (line[measure + end] / base.where(base > 0) for end in ("", "_low", "_high"))
        axes.plot(places, mean, marker="o", markersize=3, **style)
        axes.fill_between(places, low, high, color=style["color"], alpha=0.13, linewidth=0)
    axes.set_xticks(range(len(levels)), [f"{100 * level:g}%" for level in levels], fontsize=8)
    axes.yaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")


def _naming_figures(experiment: Experiment) -> dict[str, Figure]:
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
            colour, dashes, marker = PAST_LINES[place % len(PAST_LINES)]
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
