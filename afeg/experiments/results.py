"""An experiment's results as tidy tables, and the folder that holds them."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from afeg.experiments.tables import tabulate
from afeg.experiments.tasks import Outcome, Task
from runtime.errors import AfegError
from runtime.storage import PathLike, check_format, decode_marked, read_bytes

FORMAT, VERSION = "afeg-experiment", 1
MAX_FILE_BYTES = 2**30
TABLES = ("rows", "curves", "timings")


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """The results of ``reproduce``.

    With noise, ``rows`` also has the ``loss`` against the same policy with the ``true_model``, paired world by world.
    Its ``loss_error``, and its 95% band from ``loss_low`` to ``loss_high``, count both the noisy models and the worlds.

    For "robustness", ``rows`` has each ``fault`` and ``level``, and the same columns of loss.
    ``record["thresholds"]`` has the levels at which looking ahead stops beating Greedy. For "naming", ``rows``
    has the positives ``found`` with each ``credit``, and the ``gain`` over none.

    Where "refitting" and "replan" both played, the former's rows have its paired ``refitting_gain`` over the latter,
    with an error and a band, and ``won_back``, which is that gain as a share of the latter's loss.

    Attributes:
        name: which experiment it is.
        rows: one for each setting and policy. ``discounted`` is the mean over instances and worlds, with its
            ``standard_error``. ``lead`` is the paired difference from Greedy, and ``found_at_half`` the share of
            positives found at half tested.
        curves: cumulative reward after each test, discounted and not, for the same settings and policies.
        timings: each task's seconds, seed and discounted reward.
        record: the settings, seeds and library versions.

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
        """Tabulates one of the paper's four experiments. ``reproduce`` calls this.

        Args:
            name: the experiment's.
            tasks: each policy on each instance.
            outcomes: what each of the tasks gave.
            record: the settings, seeds and library versions.

        Returns:
            The experiment, with its tables.
        """
        return cls(name, *tabulate(tasks, outcomes), record)

    def to_json(self) -> str:
        """The whole experiment as versioned JSON.

        Returns:
            The text of ``NAME.json``.
        """
        tables = {table: getattr(self, table).to_dict("list") for table in TABLES}
        for columns in tables.values():
            columns.update({name: [None if v != v else v for v in values] for name, values in columns.items()})
        return json.dumps(
            {"format": FORMAT, "format_version": VERSION, "name": self.name, "record": self.record, **tables}
        )

    @classmethod
    def load(cls, path: PathLike) -> Experiment:
        """Opens the results of an earlier run, of this release or an older one.

        Args:
            path: the ``NAME.json`` that ``reproduce`` wrote.

        Returns:
            The experiment, with all its tables.

        Raises:
            AfegError: if the file is missing, damaged, or from a newer release.
        """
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
