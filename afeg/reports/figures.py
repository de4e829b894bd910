"""An evaluation's figures, and the look that all figures share. matplotlib loads when one is drawn."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from afeg.evaluation.outcome import Evaluation
from runtime.arrays import require_kind
from runtime.errors import AfegError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, each with its own dashes so that colour is never the only cue.
STYLES: dict[str, dict[str, Any]] = {
    "random": {"color": "#777777", "linestyle": ":"},
    "greedy": {"color": "#E69F00", "linestyle": "--"},
    "dqn": {"color": "#CC79A7", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    "gittins": {"color": "#009E73", "linestyle": "-.", "zorder": 2.5},  # on forests it lies exactly on Replan
    "replan": {"color": "#0072B2", "linestyle": "-"},
    "refitting": {"color": "#D55E00", "linestyle": (0, (6, 1.5))},
    "optimal": {"color": "#000000", "linestyle": (0, (1, 3)), "zorder": 3},
}
SPARE_COLOURS = ("#56B4E9", "#8C6D1F", "#882255")


def style_of(policy: str, place: int) -> dict[str, Any]:
    spare = {"color": SPARE_COLOURS[place % 3], "linestyle": (0, (2 + place, 2))}
    label = "DQN" if policy == "dqn" else policy[:1].upper() + policy[1:]
    return {"label": literal(label), "linewidth": 1.8, **STYLES.get(policy, spare)}


def literal(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)
    return axes


def figure_bytes(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return stream.getvalue()


def _caveat(evaluation: Evaluation) -> str:
    if evaluation.mode == "simulated":
        return "Simulated results: the model's own opinion"
    basis = "held-out results" if evaluation.mode == "held-out" else "results, not held out"
    return f"Simulated data, {basis}" if evaluation.survey.simulated else f"Real {basis}"


def plot_found(evaluation: Evaluation) -> Figure:
    """Positives found against tests used. Bands span the splits.

    Args:
        evaluation: what ``evaluate`` returned.

    Returns:
        A matplotlib figure, with a line for each policy.

    >>> import afeg
    >>> survey, model = afeg.demo_survey(people=100, tested=1), afeg.Model.from_prevalence(0.2, 5)
    >>> afeg.plot_found(afeg.evaluate(survey, ["greedy"], model=model)).savefig("found.png")
    """
    require_kind(evaluation, Evaluation, "evaluation", "the result of afeg.evaluate")
    figure = new_figure(4.8, 3.9)
    axes = tidy(figure.subplots())
    for place, (name, outcome) in enumerate(evaluation.policies.items()):
        shown = np.unique(np.linspace(0, len(outcome.found), 600).round().astype(int))
        mean, low, high = (
            np.append(0, curve)[shown] for curve in (outcome.found, outcome.found_low, outcome.found_high)
        )
        style = style_of(name, place)
        axes.plot(shown, mean, **style)
        axes.fill_between(shown, low, high, color=style["color"], alpha=0.13, linewidth=0)
    budget = evaluation.constraints.budget
    if budget and budget < evaluation.people:
        axes.axvline(budget, color="black", linewidth=0.8, label="Budget")
    axes.set(xlabel="Tests used", ylabel="Positives found", xlim=(0, evaluation.people), ylim=(0, None))
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10], integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title(_caveat(evaluation), fontsize=10, loc="left")
    axes.legend(frameon=False, loc="lower right", handlelength=3)
    return figure


def plot_calibration(evaluation: Evaluation) -> Figure:
    """The share who were positive against the predicted chance, on square-root axes.

    Args:
        evaluation: what ``evaluate`` returned, on real results.

    Returns:
        A matplotlib figure, with a point and a 95% interval for each bin of the predicted chance.

    Raises:
        AfegError: if the evaluation's results were drawn from the model.

    >>> import afeg
    >>> survey, model = afeg.demo_survey(people=100, tested=1), afeg.Model.from_prevalence(0.2, 5)
    >>> afeg.plot_calibration(afeg.evaluate(survey, ["greedy"], model=model)).savefig("calibration.png")
    """
    require_kind(evaluation, Evaluation, "evaluation", "the result of afeg.evaluate")
    if not evaluation.calibration:
        raise AfegError("Simulated results have no calibration to show. Evaluate on the real results.")
    figure = new_figure(4.8, 3.9)
    axes = tidy(figure.subplots())
    predicted, observed, low, high, _ = np.array(evaluation.calibration).T
    axes.plot((0, 1), (0, 1), color="#777777", linestyle="--", linewidth=1, label="Perfect calibration")
    margins = np.maximum((observed - low, high - observed), 0)
    axes.errorbar(
        predicted,
        observed,
        margins,
        fmt="o",
        color="#0072B2",
        clip_on=False,
        label="Model, with 95% interval",
    )
    root = (lambda x: np.sqrt(np.maximum(x, 0)), np.square)
    ticks = (0, 0.01, 0.05, 0.1, 0.25, 0.5, 1)
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ticks, [f"{tick:.0%}" for tick in ticks])
    axes.set(
        xlabel="Predicted chance of a positive result",
        ylabel="Share who were positive",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    axes.set_title(_caveat(evaluation), fontsize=10, loc="left")
    axes.legend(frameon=False, loc="lower right")
    return figure
