"""An experiment's results in words and short tables, for a terminal."""

from collections.abc import Iterator

import pandas as pd

from afeg.experiments.naming import NAMING_SETTINGS
from afeg.experiments.results import Experiment
from afeg.reports.tables import TextTable
from runtime.notes import Note, Sentences, note

SETTINGS = ("network", "size", "discount", "extra_edges", "eps")
SHORT_RUN = 0.99  # of the tests allowed


def summaries_of(experiment: Experiment) -> Iterator[tuple[str, TextTable]]:
    """Each table, with its heading."""
    if experiment.name == "naming":
        yield from _naming_summaries(experiment)
        return
    rows, record = experiment.rows, experiment.record
    settings = [key for key in SETTINGS if key in rows and rows[key].nunique() > 1]
    basis = "simulated data" if record.get("simulated") or record["stand_ins"] else "results drawn from the model"
    if experiment.name == "robustness":
        keys, damaged = [*settings, "fault", "level"], rows[rows.level != 0] if rows.level.any() else rows
    else:
        keys, damaged = list(dict.fromkeys([*settings, "eps"])), rows[rows.eps != 0]
        rewards = rows.pivot_table("discounted", settings or ["network"], "policy", sort=False).reset_index()
        stand_ins = ", on simulated stand-ins for the paper's data" if record["stand_ins"] else ""
        yield "Mean discounted reward" + stand_ins, _text(rewards)
    if "loss" in rows:
        heading = f"Reward lost against the same policy with the true model, with 95% bands, on {basis}"
        yield heading, _losses(damaged, keys)
    if "refitting_gain" in rows:
        yield "What refitting gains over Replan with the same given model, with 95% bands", _gains(rows, keys)
    if record.get("thresholds"):
        levels = pd.DataFrame(record["thresholds"]).rename(
            columns={"stops_beating_greedy_at": "no clear lead at", "behind_greedy_at": "clearly behind at"}
        )
        shown = levels[[*settings, "fault", "policy", "no clear lead at", "clearly behind at"]].astype(object)
        yield "The mildest level at which looking ahead stops beating Greedy", _text(shown, "none of these")


def notes_on(experiment: Experiment) -> Iterator[Note]:
    """What a reader of the tables of loss could otherwise miss."""
    rows = experiment.rows
    if "loss" not in rows:
        return
    if experiment.record["settings"]["instances"] == 1:
        yield one_instance()
    if not rows.exact_inference.all():
        yield approximate_study()
    if experiment.name != "robustness":
        yield noise_depends_on_coding()
        return
    if len(short := rows[rows.tests < SHORT_RUN * rows.tests_allowed]):
        yield runs_ended_early(_places(short))
    if len(failed := rows[rows.failed_fits > 0]):
        yield fits_failed(_places(failed))
    if len(gains := rows[rows.loss_high < 0]):
        yield gained_from_damage(_places(gains))


@note("study-one-instance", "warning")
def one_instance() -> Sentences:
    """A study had one noisy model or damaged survey, so its bands are too narrow."""
    return "With one instance, the bands leave out how one wrong model differs from another.", "Raise `instances=`."


@note("study-approximate")
def approximate_study() -> str:
    """A study's policies used approximate inference."""
    return "Some networks were too dense for exact inference, so the policies' chances were approximate."


@note("noise-depends-on-coding")
def noise_depends_on_coding() -> str:
    """The paper's noise is relative to each parameter, so one eps is not the same harm in two models."""
    return (
        "The noise is in proportion to each parameter, so it depends on how the columns are coded: another reference "
        "level or origin gives another loss at the same eps. Compare policies at one eps, and not models."
    )


@note("study-runs-ended-early")
def runs_ended_early(settings: list[str]) -> str:
    """In the robustness study, some runs reached everyone whom they could before their last test."""
    return f"Runs had nobody left to reach before their last test, and lose by that, at: {', '.join(settings)}."


@note("study-fits-failed")
def fits_failed(settings: list[str]) -> str:
    """In the robustness study, some damaged surveys could not be fitted."""
    return (
        "Some fits had no positives, no negatives or too few people for their terms, so took everyone to be alike, "
        f"at: {', '.join(settings)}."
    )


@note("study-gained-from-damage")
def gained_from_damage(settings: list[str]) -> str:
    """In the robustness study, a loss was clearly negative."""
    return (
        f"A policy did better with the damaged data at: {', '.join(settings)}. One that is not optimal can gain from a "
        "wrong model, and one band in forty lies below 0 by chance."
    )


def _naming_summaries(experiment: Experiment) -> Iterator[tuple[str, TextTable]]:
    cells = []
    for (level, size, budget, policy), group in experiment.rows.groupby(NAMING_SETTINGS, sort=False):
        by_credit = {row.credit: row for row in group.itertuples()}
        gains = [
            "-" if row is None else f"{row.gain:+z.1f}" + f" ± {row.gain_high - row.gain:.1f}" * (row.instances > 1)
            for row in map(by_credit.get, ("learnt", "true"))
        ]
        cells.append([f"{level:g}", f"{size:,}", f"{budget:,}", policy, f"{by_credit['none'].found:.1f}", *gains])
    headers = ["How unlike", "Past", "Budget", "Policy", "Found with no credit", "Gain, as learnt", "Gain, if known"]
    yield "Positives found in simulated programmes, with 95% bands", TextTable(headers, cells, left=(3,))


def _losses(rows: pd.DataFrame, keys: list[str]) -> TextTable:
    cells = rows.assign(cell=_shares(rows.loss, rows.loss_high, rows.true_model, "z.1%"))
    table = cells.pivot_table("cell", keys, "policy", aggfunc="first", sort=False).reset_index()
    return _text(cells[keys].drop_duplicates().merge(table))  # in the order of the rows, which a pivot loses


def _gains(rows: pd.DataFrame, keys: list[str]) -> TextTable:
    rows = rows[rows.refitting_gain.notna()]
    gains = _shares(rows.refitting_gain, rows.refitting_gain_high, rows.discounted - rows.refitting_gain, "+z.1%")
    shares = ["-" if pd.isna(share) else f"{share:z.0%}" for share in rows.won_back]
    return _text(rows[keys].assign(**{"gain": gains, "share of Replan's loss won back": shares}))


def _shares(means: pd.Series, highs: pd.Series, bases: pd.Series, form: str) -> list[str]:
    bases = bases.where(bases > 0)
    return [
        "-" if pd.isna(share) else format(share, form) + ("" if pd.isna(margin) else f" ± {margin:.1%}")
        for share, margin in zip(means / bases, (highs - means) / bases, strict=True)
    ]


def _places(rows: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(f"{fault} {level:g}" for fault, level in zip(rows.fault, rows.level, strict=True)))


def _text(table: pd.DataFrame, blank: str = "-") -> TextTable:
    cells = [
        [blank if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value) for value in row]
        for row in table.itertuples(index=False)
    ]
    return TextTable(list(table.columns), cells)
