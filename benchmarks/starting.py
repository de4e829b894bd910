"""Commands on small files, each beside a Python that only loads the libraries that it cannot do without."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import DATA, has_data, row, seconds

ROUNDS = 5
IMPORTS = ["-c", "import numpy, numba, pandas"]
WITH_JAX = ["-c", "import numba, pandas, jax; jax.jit(lambda x: x + 1)(1.0).block_until_ready()"]


def costs(arguments: list[str]) -> tuple[float, float]:
    """Seconds on the clock and on the processor. Bytecode is kept, as it is in an installed package."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    started, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return time.perf_counter() - started, sum(os.times()[2:4]) - used


def compare(commands: dict[str, list[str]], peer: list[str], name: str, target: str) -> None:
    """They take turns, so that a busy spell slows all alike. Each one's best round counts."""
    rounds = [[costs(arguments) for arguments in (peer, *commands.values())] for _ in range(ROUNDS)]
    theirs, *ours = np.min(rounds, axis=0)
    for what, own in zip(commands, ours, strict=True):
        row(what, seconds(own[0]), f"{name} {seconds(theirs[0])}", own[0] / theirs[0], target)
        row("  processor time", seconds(own[1]), seconds(theirs[1]), own[1] / theirs[1])


def on(name: str, command: str, *flags: str) -> list[str]:
    return ["-m", "afeg", command, str(DATA / name / "people.csv"), str(DATA / name / "contacts.csv"), *flags]


def main() -> None:
    if has_data("vo"):
        with tempfile.TemporaryDirectory() as folder:
            model = str(Path(folder) / "model.json")
            costs(on("vo", "fit", "-o", model))
            commands = {
                "afeg inspect, vo": on("vo", "inspect"),
                "afeg next --model, vo": on("vo", "next", "--model", model),
            }
            compare(commands, IMPORTS, "imports", "at most 1.8x")
    names = filter(has_data, ("hk-flu", "uk-households"))
    if commands := {f"afeg next with its fit, {name}": on(name, "next") for name in names}:
        compare(commands, WITH_JAX, "imports and JAX", "at most 1.4x")
