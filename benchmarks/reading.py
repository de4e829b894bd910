"""Reading a large traced survey, and making its list, beside pandas parsing the same files."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import afeg
from benchmarks.commands import run
from benchmarks.measuring import DATA, best_time, has_data, row, seconds
from benchmarks.starting import costs

COPIES = 27


def write_repeated(folder: Path) -> list[Path]:
    """Each copy has ids of its own."""
    paths = []
    for name, ids in (("people.csv", ["id"]), ("contacts.csv", ["source", "target"])):
        table = pd.read_csv(DATA / "india-ap" / name, dtype=str, keep_default_na=False)
        copies = [table.assign(**{column: table[column] + f"-{copy}" for column in ids}) for copy in range(COPIES)]
        pd.concat(copies).to_csv(folder / name, index=False)
        paths.append(folder / name)
    return paths


def write_households(path: Path) -> None:
    """Simulated people, in households of one to six."""
    rng, count = np.random.default_rng(0), 300_000
    columns = {
        "id": [f"P{number}" for number in range(count)],
        "household": [f"H{number}" for number in np.repeat(np.arange(count), rng.integers(1, 7, count))[:count]],
        "status": rng.choice(["positive", "negative", ""], count, p=[0.1, 0.6, 0.3]),
        "age": rng.integers(0, 90, count),
        "sex": rng.choice(["F", "M"], count),
        "smoker": rng.choice(["yes", "no"], count),
        "income": rng.normal(50, 10, count).round(2),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_households(homes := Path(folder, "people.csv"))
        parsing, reading = best_time(lambda: pd.read_csv(homes)), best_time(lambda: afeg.read_survey(homes))
        row("read_survey, 300,000 in households", seconds(reading), f"pandas {seconds(parsing)}", reading / parsing)
    if not has_data("india-ap"):
        return
    with tempfile.TemporaryDirectory() as folder:
        files = write_repeated(Path(folder))
        people = len(afeg.read_survey(*files))
        parsing = best_time(lambda: [pd.read_csv(file) for file in files])
        reading = best_time(lambda: afeg.read_survey(*files))
        peer = f"pandas.read_csv {seconds(parsing)}"
        row(f"read_survey, {people:,} traced people", seconds(reading), peer, reading / parsing, "at most 25x")
        listing, memory = run("next", *files, repeats=2)
        row("afeg next on them, with its fit", seconds(listing), peer, listing / parsing, "at most 60x")
        used = min(costs(["-m", "afeg", "next", *map(str, files)])[1] for _ in range(2))
        theirs = min(timeit.repeat(lambda: [pd.read_csv(file) for file in files], timer=time.process_time, number=1))
        row("  its processor time", seconds(used), f"pandas.read_csv {seconds(theirs)}", used / theirs)
        row("  its peak memory", f"{memory:,.0f} MiB", target="1 GB")


if __name__ == "__main__":
    main()
