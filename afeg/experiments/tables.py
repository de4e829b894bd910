"""The tables of the paper's four experiments, with differences paired world by world."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd

from afeg.evaluation.simulation import Estimate
from afeg.experiments.estimates import crossed_mean, nested_mean, refitting_columns
from afeg.experiments.players import FIXED, REFITTING
from afeg.experiments.tasks import Outcome, Setting, Task
from runtime.arrays import Floats

Cell = list[tuple[Task, Outcome]]
"""One policy in one setting, on each instance."""

Totals = dict[tuple[Setting, str], Floats]


def tabulate(tasks: Sequence[Task], outcomes: Sequence[Outcome]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The rows, the curves and the timings."""
    cells: dict[tuple[Setting, str], Cell] = defaultdict(list)
    for task, outcome in zip(tasks, outcomes, strict=True):
        cells[task.instance.setting, task.policy].append((task, outcome))
    totals = {key: _totals(cell) for key, cell in cells.items()}
    with_noise = any(setting.eps for setting, _ in cells)
    rows, curves = [], []
    for (setting, policy), cell in cells.items():
        label = setting._asdict() | {"policy": policy}
        found, discounted = _curve(cell, "found"), _curve(cell, "discounted")
        row = _rewards(totals, setting, policy)
        if not cell[0][0].instance.runs and len(cell) == 1:
            row["standard_error"] = 0.0  # one exact expectation
        row |= {
            "found_at_half": found.mean[len(found.mean) // 2 - 1] / (found.mean[-1] or np.nan),
            "instances": len(cell),
            "exact_inference": all(outcome.exact_inference for _, outcome in cell),
        }
        rows.append(
            label | row | (_loss(totals, setting, policy) if with_noise else {}) | _gain(totals, setting, policy)
        )
        series = {"found": found.mean, "found_error": found.standard_error}
        series |= {"discounted": discounted.mean, "discounted_error": discounted.standard_error}
        curves.append(pd.DataFrame(label | {"tested": np.arange(1, len(found.mean) + 1)} | series))
    return pd.DataFrame(rows), pd.concat(curves, ignore_index=True), pd.DataFrame(map(_timing, tasks, outcomes))


def _totals(cell: Cell) -> Annotated[Floats, "instances worlds"]:
    """Each run's discounted reward, and NaN for a world that was not played."""
    totals = np.full((len(cell), cell[0][0].instance.runs or 1), np.nan)
    for row, (task, outcome) in zip(totals, cell, strict=True):
        row[task.worlds or [0]] = outcome.totals
    return totals


def _rewards(totals: Totals, setting: Setting, policy: str) -> dict[str, Any]:
    """Noisy models all meet the same worlds, where each random tree has its own."""
    mean_of = crossed_mean if setting.eps else nested_mean
    own = totals[setting, policy]
    reward, lead = mean_of(own), mean_of(own - totals.get((setting, "greedy"), np.nan))
    return {"discounted": reward.mean, "standard_error": reward.error, "lead": lead.mean, "lead_error": lead.error}


def _loss(totals: Totals, setting: Setting, policy: str) -> dict[str, float]:
    true = totals[setting._replace(eps=0.0), policy]
    return {"true_model": float(true.mean())} | crossed_mean(true - totals[setting, policy]).columns("loss")


def _gain(totals: Totals, setting: Setting, policy: str) -> dict[str, float]:
    if policy != REFITTING or (setting, FIXED) not in totals:
        return {}
    mean_of, fixed = crossed_mean if setting.eps else nested_mean, totals[setting, FIXED]
    return refitting_columns(
        mean_of(totals[setting, policy] - fixed), mean_of(totals[setting._replace(eps=0.0), FIXED] - fixed)
    )


def _curve(cell: Cell, name: str) -> Estimate:
    """Where instances share their worlds, those worlds' error is added whole, which errs on the wide side."""
    means, errors = (np.array([getattr(outcome, key) for _, outcome in cell]) for key in (name, f"{name}_error"))
    if len(cell) == 1:
        return Estimate(means[0], errors[0])
    mean, error = Estimate.of(means)
    shared = len({(task.instance.seed, task.worlds) for task, _ in cell}) == 1
    return Estimate(mean, np.sqrt(error**2 + (errors**2).mean(axis=0)) if shared else error)


def _timing(task: Task, outcome: Outcome) -> dict[str, Any]:
    instance = task.instance
    return instance.setting._asdict() | {
        "policy": task.policy,
        "instance": instance.number,
        "seed": instance.seed,
        "runs": len(task.worlds),
        "discounted": outcome.discounted[-1],
        "setup_seconds": outcome.setup_seconds,
        "run_seconds": outcome.run_seconds,
    }
