"""An experiment's results in words and short tables, for a terminal."""

from collections.abc import Iterator

import pandas as pd

from afeg.experiments.naming.tables import naming_summaries
from afeg.experiments.results import Experiment
from afeg.reports.tables import TextTable

SETTINGS = ("network", "size", "discount", "extra_edges", "eps")
SHORT_RUN = 0.99  # of the tests allowed


def summaries_of(experiment: Experiment) -> Iterator[tuple[str, TextTable]]:
    """Each table, with its heading."""
    if experiment.name == "naming":
        yield from naming_summaries(experiment)
        return
    rows, record = experiment.rows, experiment.record
    settings = [key for key in SETTINGS if key in rows and rows[key].nunique() > 1]
    if experiment.name != "robustness":
        rewards = rows.pivot_table("discounted", settings or ["network"], "policy", sort=False).reset_index()
        basis = ", on simulated stand-ins for the paper's data" if record["stand_ins"] else ""
        yield "Mean discounted reward" + basis, _text(rewards)
        return
    basis = "simulated data" if record["simulated"] else "results drawn from the model of your data"
    yield (
        f"Reward lost against the same policy with the true model, with 95% bands, on {basis}",
        _losses(rows, settings),
    )
    if record["thresholds"]:
        levels = pd.DataFrame(record["thresholds"]).rename(
            columns={"stops_beating_greedy_at": "no clear lead at", "behind_greedy_at": "clearly behind at"}
        )
        shown = levels[[*settings, "fault", "policy", "no clear lead at", "clearly behind at"]].astype(object)
        yield "The mildest level at which looking ahead stops beating Greedy", _text(shown, "none of these")


def notes_on(experiment: Experiment) -> Iterator[str]:
    """What a reader of the robustness tables could otherwise miss."""
    if experiment.name != "robustness":
        return
    rows = experiment.rows
    if (rows.instances == 1).any():
        yield "With one instance, the bands leave out how one damaged survey differs from another. Raise `instances=`."
    if len(short := rows[rows.tests < SHORT_RUN * rows.tests_allowed]):
        yield f"Runs had nobody left to reach before their last test, and lose by that, at: {_places(short)}."
    if len(failed := rows[rows.failed_fits > 0]):
        yield f"Some fits had no positives or no negatives, so took everyone to be alike, at: {_places(failed)}."
    if len(gains := rows[rows.loss_high < 0]):
        yield (
            f"A policy did better with the damaged data at: {_places(gains)}. One that is not optimal can gain from a "
            "wrong model, and one band in forty lies below 0 by chance."
        )
    if not rows.exact_inference.all():
        yield "Some networks were too dense for exact inference, so the policies' chances were approximate."


def _losses(rows: pd.DataFrame, settings: list[str]) -> TextTable:
    damaged = rows[rows.level != 0] if rows.level.any() else rows
    base = damaged.true_model.where(damaged.true_model > 0)
    shares = zip(damaged.loss / base, (damaged.loss_high - damaged.loss) / base, strict=True)
    cells = damaged.assign(cell=[f"{loss:.1%} ± {margin:.1%}" if loss == loss else "-" for loss, margin in shares])
    keys = [*settings, "fault", "level"]
    table = cells.pivot_table("cell", keys, "policy", aggfunc="first", sort=False).reset_index()
    return _text(cells[keys].drop_duplicates().merge(table))  # in the order of the rows, which a pivot loses


def _places(rows: pd.DataFrame) -> str:
    return ", ".join(dict.fromkeys(f"{fault} {level:g}" for fault, level in zip(rows.fault, rows.level, strict=True)))


def _text(table: pd.DataFrame, blank: str = "-") -> TextTable:
    cells = [
        [blank if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value) for value in row]
        for row in table.itertuples(index=False)
    ]
    return TextTable(list(table.columns), cells)
