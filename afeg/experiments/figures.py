"""The experiments' figures."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from afeg.experiments.naming.tables import naming_figures
from afeg.experiments.results import Experiment
from afeg.experiments.robustness.figures import robustness_figures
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
        ("loss", "loss_error", "Loss against no noise, paired"),
    ],
}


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
        return robustness_figures(experiment)
    if experiment.name == "naming":
        return naming_figures(experiment)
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
                style = style_of(policy, place) | {"marker": MARKERS[place % len(MARKERS)], "capsize": 3}
                axes.errorbar(rows[swept], rows[measure], rows[error], **style)
        axes.set(xlabel=swept_label, ylabel=label, xticks=panel[swept].unique())
    return _add_legend(figure)
