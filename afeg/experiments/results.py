"""An experiment's results as tidy tables, and the folder that holds them."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from afeg.evaluation.simulation import Estimate
from afeg.experiments.tasks import Outcome, Setting, Task
from runtime.errors import AfegError
from runtime.storage import PathLike, check_format, decode_marked, read_bytes

FORMAT, VERSION = "afeg-experiment", 1
MAX_FILE_BYTES = 2**30
TABLES = ("rows", "curves", "timings")


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """The results of ``reproduce``.

    Attributes:
        rows: one for each setting and policy. ``discounted`` is the mean over instances, and its
            ``standard_error`` is over instances, or over runs where there is one instance. ``lead`` is the
            paired difference from Greedy, and ``found_at_half`` the share of positives found at half tested.
        curves: cumulative reward after each test, discounted and not, for the same settings and policies.
        timings: each task's seconds, seed and discounted reward.
        record: the settings, seeds and library versions.

    For "robustness", ``rows`` has each ``fault`` and ``level``, and the ``loss`` against the ``true_model``.
    ``record["thresholds"]`` has the levels at which looking ahead stops beating Greedy. For "naming", ``rows``
    has the positives ``found`` with each ``credit``, and the ``gain`` over none.

    >>> import afeg, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = afeg.reproduce("trees", folder, policies=["greedy"], sizes=[5], discounts=[0.9], instances=2)
    ...     afeg.Experiment.load(f"{folder}/trees.json")
    Experiment(trees: 1 rows)
    """

    name: str
    rows: pd.DataFrame
    curves: pd.DataFrame
    timings: pd.DataFrame
    record: dict[str, Any]

    def __repr__(self) -> str:
        return f"Experiment({self.name}: {len(self.rows)} rows)"

    @classmethod
    def of(cls, name: str, tasks: list[Task], outcomes: list[Outcome], record: dict[str, Any]) -> Experiment:
        cells: dict[tuple[Setting, str], list[Outcome]] = defaultdict(list)
        timings = []
        for task, outcome in zip(tasks, outcomes, strict=True):
            instance = task.instance
            cells[instance.setting, task.policy].append(outcome)
            timings.append(
                instance.setting._asdict()
                | {
                    "policy": task.policy,
                    "instance": instance.number,
                    "seed": instance.seed,
                    "runs": instance.runs,
                }
                | {
                    "discounted": outcome.discounted[-1],
                    "setup_seconds": outcome.setup_seconds,
                    "run_seconds": outcome.run_seconds,
                }
            )
        rows, curves = [], []
        for (setting, policy), group in cells.items():
            label = setting._asdict() | {"policy": policy}
            found, discounted = _curve(group, "found"), _curve(group, "discounted")
            lead = _lead(group, cells.get((setting, "greedy")))
            rows.append(
                label
                | {"discounted": discounted.mean[-1], "standard_error": discounted.standard_error[-1]}
                | {"lead": lead.mean, "lead_error": lead.standard_error}
                | {"found_at_half": found.mean[len(found.mean) // 2 - 1] / (found.mean[-1] or np.nan)}
                | {
                    "instances": len(group),
                    "exact_inference": all(outcome.exact_inference for outcome in group),
                }
            )
            series = dict(
                zip(
                    ("found", "found_error", "discounted", "discounted_error"),
                    (*found, *discounted),
                    strict=True,
                )
            )
            curves.append(pd.DataFrame(label | {"tested": np.arange(1, len(found.mean) + 1)} | series))
        return cls(name, pd.DataFrame(rows), pd.concat(curves, ignore_index=True), pd.DataFrame(timings), record)

    def to_json(self) -> str:
        """The text of ``NAME.json``."""
        tables = {table: getattr(self, table).to_dict("list") for table in TABLES}
        for columns in tables.values():
            columns.update({name: [None if v != v else v for v in values] for name, values in columns.items()})
        return json.dumps(
            {"format": FORMAT, "format_version": VERSION, "name": self.name, "record": self.record, **tables}
        )

    @classmethod
    def load(cls, path: PathLike) -> Experiment:
        """Opens the ``NAME.json`` that ``reproduce`` wrote."""
        content = read_bytes(path, MAX_FILE_BYTES)
        try:
            document = json.loads(decode_marked(content, "strict"))
            check_format(document, FORMAT, VERSION, Path(path))
            rows, curves, timings = (
                pd.DataFrame(
                    {name: [np.nan if v is None else v for v in values] for name, values in document[table].items()}
                )
                for table in TABLES
            )
            return cls(document["name"], rows, curves, timings, document["record"])
        except AfegError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise AfegError(
                f"{path} is damaged ({cause}). Run the same `afeg reproduce` again to rewrite it."
            ) from None


def _curve(group: list[Outcome], name: str) -> Estimate:
    if len(group) == 1:
        return Estimate(np.array(getattr(group[0], name)), np.array(getattr(group[0], f"{name}_error")))
    return Estimate.of(np.array([getattr(outcome, name) for outcome in group]))


def _lead(group: list[Outcome], greedy: list[Outcome] | None) -> Estimate:
    if greedy is None:
        return Estimate(np.nan, np.nan)
    differences = np.array([np.subtract(own.totals, other.totals) for own, other in zip(group, greedy, strict=True)])
    return Estimate.of(differences[0] if len(group) == 1 else differences.mean(axis=1))
