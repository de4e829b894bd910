"""What credit for lists not yet named finds, and what it and a quota add to the time of a list.

The programme is the simulated one of the tests. A model is fitted to a finished past, and then lists 12 batches of 40
of 700 new people and those they lead to. The times are CPU seconds of a fit and a list, on simulated tracing.
"""

import gc
import time
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import afeg
from benchmarks.measuring import row
from tests.programme import Programme

RUNS, ROUNDS = 20, 9
ALIKE = {"means": [1.5] * 3, "mixes": [[0.5, 0.15, 0.35]] * 3}
CASES = 54_000  # who lead to about 720,000 people


def mean_and_error(values: list[int]) -> str:
    return f"{np.mean(values):.1f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.1f}"


def campaigns(name: str, target: str, **kinds: object) -> None:
    """Each run has its own past. Errors are standard errors."""
    found: dict[str, list[int]] = {"greedy": [], "no credit": [], "replan": [], "replan, always told 480": []}
    for seed in range(RUNS):
        model = afeg.fit(Programme([0, seed], **kinds).enrol(700).finish().survey())
        ways = [(model, {"policy": "greedy"}), (replace(model, naming=None), {}), (model, {}), (model, {"budget": 480})]
        for totals, (own, options) in zip(found.values(), ways, strict=True):
            totals.append(Programme([1, seed], **kinds).enrol(700).run(own, **options))
    for way, totals in found.items():
        row(f"{name}: {way}", mean_and_error(totals), target=target if way.startswith("replan") else "")


def seconds(survey: afeg.Survey, credit: bool, quota: str | None) -> float:
    gc.collect()
    with nullcontext() if credit else patch("learning.models.random_intercept.fitting.fit_naming", return_value=None):
        started = time.process_time()
        afeg.recommend(survey, quota=quota)
        return time.process_time() - started


def main() -> None:
    campaigns("kinds unlike", "at least 175")
    campaigns("kinds alike", "as with no credit", **ALIKE)
    survey = afeg.demo_tracing(cases=CASES)
    ways = [(False, None), (True, None), (True, "district")]
    times = np.empty((ROUNDS, len(ways)))
    for turn in range(ROUNDS):  # each goes first in its turn, as a run's time depends on the one before it
        for way in np.roll(range(len(ways)), turn):
            times[turn, way] = seconds(survey, *ways[way])
    plain, credit, both = np.median(times, axis=0)
    row(f"{len(survey):,} people: with credit, and without", f"{credit:.1f} s", f"{plain:.1f} s", credit / plain, "1.1")
    row(f"{len(survey):,} people: with a quota, and without", f"{both:.1f} s", f"{credit:.1f} s", both / credit, "1.1")
