"""Losses and leads, paired world by world, and the level at which looking ahead stops paying."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.evaluation.simulation import Estimate
from afeg.experiments.estimates import nested_mean, refitting_columns
from afeg.experiments.players import FIXED, REFITTING
from afeg.experiments.robustness.trials import FaultOutcome, FaultSetting, FaultTrial
from runtime.arrays import Floats

NOT_LOOKING_AHEAD = ("random", "greedy")
ROUNDING = 1e-9


class Tables(NamedTuple):
    rows: pd.DataFrame
    curves: pd.DataFrame
    timings: pd.DataFrame
    thresholds: list[dict[str, Any]]


def tabulate(trials: list[FaultTrial], outcomes: list[FaultOutcome]) -> Tables:
    cells: dict[tuple[FaultSetting, float], list[FaultOutcome]] = defaultdict(list)
    timings = []
    for trial, outcome in zip(trials, outcomes, strict=True):
        cells[trial.setting, trial.level].append(outcome)
        timings.append(
            trial.setting._asdict()
            | {"level": trial.level, "instance": trial.number, "seed": trial.seed, "runs": trial.runs}
            | {"setup_seconds": outcome.setup_seconds, "run_seconds": outcome.run_seconds}
        )
    rows, curves = [], []
    for (setting, level), group in cells.items():
        for policy in group[0].scores:
            label = setting._asdict() | {"level": level, "policy": policy}
            rows.append(label | _row(policy, group, cells[setting, 0.0]))
            curves.append(_curve(policy, group).assign(**label)[[*label, "tested", "found", "found_error"]])
    table = pd.DataFrame(rows)
    return Tables(table, pd.concat(curves, ignore_index=True), pd.DataFrame(timings), list(_thresholds(table)))


def _row(policy: str, group: list[FaultOutcome], undamaged: list[FaultOutcome]) -> dict[str, Any]:
    damaged = [outcome.scores for outcome in group]
    sound = [outcome.true_scores or level_0.scores for outcome, level_0 in zip(group, undamaged, strict=True)]
    own, true = _totals(damaged, policy), _totals(sound, policy)
    reward = nested_mean(own)
    row = {
        "discounted": reward.mean,
        "standard_error": reward.error,
        "true_model": nested_mean(true).mean,
        **nested_mean(true - own).columns("loss"),
        **nested_mean(own - _totals(damaged, "greedy")).columns("lead"),
        "tests": float(np.mean([scores[policy]["tests"] for scores in damaged])),
        "tests_allowed": float(np.mean([outcome.tests for outcome in group])),
        "fitted_on": float(np.mean([outcome.fitted_on for outcome in group])),
        "failed_fits": sum(outcome.fit_failed for outcome in group),
        "instances": len(group),
        "runs": len(damaged[0][policy]["totals"]),
        "exact_inference": all(scores[policy]["exact_inference"] for scores in damaged),
    }
    if policy == REFITTING and FIXED in damaged[0]:
        fixed = _totals(damaged, FIXED)
        row |= refitting_columns(nested_mean(own - fixed), nested_mean(_totals(sound, FIXED) - fixed))
    return row


def _totals(instances: list[dict[str, dict[str, Any]]], policy: str) -> Floats:
    """(instances, worlds) each run's discounted finds, and NaN for a world that the policy did not play."""
    totals = np.full((len(instances), max(len(score["totals"]) for score in instances[0].values())), np.nan)
    for row, scores in zip(totals, instances, strict=True):
        played = scores[policy]["totals"] if policy in scores else []
        row[: len(played)] = played
    return totals


def _curve(policy: str, group: list[FaultOutcome]) -> pd.DataFrame:
    """As far as every instance goes: in a small survey, their numbers of tests can differ."""
    tests = min(outcome.tests for outcome in group)
    found, error = Estimate.of(np.array([outcome.scores[policy]["found"][:tests] for outcome in group]))
    return pd.DataFrame({"tested": np.arange(1, tests + 1), "found": found, "found_error": error})


def _thresholds(rows: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """For each policy that looks ahead, the mildest level at which its lead over Greedy is lost. None if there is none.

    At ``stops_beating_greedy_at`` the lead's band reaches 0, and at ``behind_greedy_at`` it lies wholly below.
    """
    keys = [*FaultSetting._fields, "policy"]
    ahead = rows[~rows.policy.isin(NOT_LOOKING_AHEAD) & rows.lead.notna()]
    for _, line in ahead.groupby(keys, sort=False):
        yield line[keys].to_dict("records")[0] | {
            "stops_beating_greedy_at": min(line.level[line.lead_low <= ROUNDING], key=abs, default=None),
            "behind_greedy_at": min(line.level[line.lead_high < -ROUNDING], key=abs, default=None),
        }
