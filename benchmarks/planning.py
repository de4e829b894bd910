"""What credit for lists not yet named finds, and what it and a quota add to the time of a list.

The programme is the simulated one of the tests. A model is fitted to a finished past, and then lists 12 batches of 40
of 700 new people and those they lead to. The times are CPU seconds of a fit and a list, on simulated tracing.
"""

import time
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import afeg
from benchmarks.measuring import row
from tests.programme import Programme

RUNS = 20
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


def seconds(survey: afeg.Survey, **options: object) -> float:
    started = time.process_time()
    afeg.recommend(survey, **options)
    return time.process_time() - started


def main() -> None:
    campaigns("kinds unlike", "at least 175")
    campaigns("kinds alike", "as with no credit", **ALIKE)
    survey = afeg.demo_tracing(cases=CASES)
    seconds(survey, quota="district")
    times: dict[str, list[float]] = {"plain": [], "credit": [], "credit and a quota": []}
    for _ in range(3):
        with patch("learning.traced.fitting.fit_naming", return_value=None):
            times["plain"].append(seconds(survey))
        times["credit"].append(seconds(survey))
        times["credit and a quota"].append(seconds(survey, quota="district"))
    plain, credit, both = map(min, times.values())
    row(f"{len(survey):,} people: with credit, and without", f"{credit:.1f} s", f"{plain:.1f} s", credit / plain, "1.1")
    row(f"{len(survey):,} people: with a quota, and without", f"{both:.1f} s", f"{credit:.1f} s", both / credit, "1.1")
