"""Whole commands, from files to output, as a user runs them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import afeg
from benchmarks.measuring import DATA, has_data, row, seconds

# A child inherits its parent's peak memory as a floor, so a small process in between starts the command.
LAUNCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(*arguments: object, repeats: int = 1, **environment: str) -> tuple[float, float]:
    """The best time in seconds, and the peak memory in MiB."""
    command = [sys.executable, "-S", "-c", LAUNCH, sys.executable, "-m", "afeg", *map(str, arguments)]
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
        times.append(time.perf_counter() - started)
        if done.returncode:
            raise RuntimeError(done.stderr)
    return min(times), int(done.stdout) / 1024


def write_survey(folder: Path, edges: np.ndarray, people: int, tested: float, odds: float = 4) -> list[Path]:
    rng = np.random.default_rng(0)
    survey = afeg.Survey.from_arrays(edges, np.full(people, -1))
    labels = afeg.oracle_for(afeg.Model.from_prevalence(0.1, odds).mrf(survey)).sample(1, rng)[0]
    ids = np.char.add("P", np.arange(people).astype(str))
    status = np.where(rng.random(people) < tested, np.array(["negative", "positive"])[labels], "")
    table = {
        "id": ids,
        "status": status,
        "sex": rng.choice(["F", "M"], people),
        "age": rng.integers(90, size=people),
    }
    pd.DataFrame(table | {"region": rng.choice(list("ABCDE"), people)}).to_csv(folder / "people.csv", index=False)
    pd.DataFrame(ids[survey.contacts], columns=["source", "target"]).to_csv(folder / "contacts.csv", index=False)
    return [folder / "people.csv", folder / "contacts.csv"]


def small_components(people: int) -> np.ndarray:
    """About seven people each: a random tree, and a third as many contacts again."""
    rng = np.random.default_rng(0)
    starts = np.sort(np.append(0, 1 + rng.choice(people - 1, people * 85 // 600 - 1, replace=False)))
    place = np.arange(people) - np.repeat(starts, np.diff(starts, append=people))
    later = np.flatnonzero(place)
    later = np.append(later, later[rng.random(len(later)) < 0.5])
    return np.stack((later - 1 - rng.integers(place[later]), later), axis=1)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        row("afeg --help", seconds(run("--help", repeats=5)[0]), "", None, "0.3 s")
        cold, warm = (run("demo", "-o", folder / "demo", NUMBA_CACHE_DIR=str(folder / "cache"))[0] for _ in range(2))
        row("afeg demo", seconds(warm))
        row("  more on the first run, to compile", seconds(cold - warm), "", None, "30 s")
        if has_data("vo"):
            files = [DATA / "vo/people.csv", DATA / "vo/contacts.csv"]
            row("afeg fit, vo", seconds(run("fit", *files, "-o", folder / "model.json", repeats=2)[0]))
            row("afeg evaluate, vo", seconds(run("evaluate", *files)[0]))
        if has_data("karnataka"):
            files = [DATA / "karnataka/people.csv", DATA / "karnataka/contacts.csv"]
            row("afeg evaluate, karnataka, one split", seconds(run("evaluate", *files, "--splits", "1")[0]))
        for tested in (0.4, 0.9):
            previous = None
            for people in (60_000, 600_000):
                files = write_survey(folder, small_components(people), people, tested)
                took, memory = run("next", *files, "-o", folder / "list.csv")
                what = f"afeg next with the fit, {people:,} people, {tested:.0%} tested"
                row(
                    what,
                    f"{seconds(took)}, {memory:.0f} MiB",
                    "",
                    previous and took / previous,
                    "60 s, 4 GB, 12x" * bool(previous),
                )
                previous = took
        hub = np.stack((np.zeros(100_000, int), np.arange(1, 100_001)), axis=1)
        household = np.concatenate((small_components(2000), 2000 + np.argwhere(np.triu(np.ones((200, 200)), 1))))
        for what, edges, odds in (
            ("one hub with 100,000 contacts", hub, 4),
            ("2,000 people and a household of 200", household, 1.05),
        ):
            took, memory = run("next", *write_survey(folder, edges, edges.max() + 1, 0.4, odds))
            row(f"afeg next with the fit, {what}", f"{seconds(took)}, {memory:.0f} MiB")
        policies = "random,greedy,gittins,replan,optimal"
        took = sum(
            run("reproduce", name, "-o", folder / "paper", "--policies", policies)[0] for name in ("trees", "loops")
        )
        row("afeg reproduce trees and loops, without DQN", seconds(took), "", None, "300 s")
