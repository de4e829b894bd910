"""The processor time of warm fits and evaluations, beside the last release that fitted by L-BFGS.

That release is unpacked from git, unless AFEG_PEER names a folder that holds it. Both run this very file.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import afeg
from benchmarks.commands import small_components
from benchmarks.fitting import simulated
from benchmarks.measuring import DATA, has_data, row, seconds

PEER = "0d250dc"
ROOT = Path(__file__).parents[1]
TARGETS = {
    "fit vo": "4x",
    "fit hk-flu": "1x",
    "fit delhi-hiv": "1x",
    "fit india-ap": "1x",
    "fit karnataka": "3x",
    "fit 600,000 40%": "3x",
    "fit 600,000 90%": "3x",
    "pseudo-likelihood 500,000": "3x",
    "evaluate vo": "3x",
    "evaluate karnataka": "3x",
}


def large_survey(people: int, tested: float) -> afeg.Survey:
    rng = np.random.default_rng(0)
    columns = {"sex": rng.choice(["F", "M"], people), "age": rng.integers(90, size=people)}
    columns["region"] = rng.choice(list("ABCDE"), people)
    survey = afeg.Survey.from_arrays(small_components(people), np.full(people, -1), columns, design="survey")
    labels = afeg.oracle_for(afeg.Model.from_prevalence(0.1, 4).mrf(survey)).sample(1, rng)[0]
    return survey.with_results(np.where(rng.random(people) < tested, labels, -1))


def work_for(name: str) -> tuple[Callable[[], object], Callable[[], object]]:
    """Something quicker that loads the same kernels, and the work itself."""
    verb, data, *share = name.split()
    if data[0].isdigit():
        sizes = 5000, int(data.replace(",", ""))
        small, survey = (large_survey(n, int(share[0][:-1]) / 100) if share else simulated(n, 10, 0)[0] for n in sizes)
        method = "auto" if share else verb
        return lambda: afeg.fit(small, method=method), lambda: afeg.fit(survey, method=method)
    survey = afeg.read_survey(DATA / data / "people.csv", DATA / data / "contacts.csv")
    if verb == "fit":
        return (lambda: afeg.fit(survey),) * 2
    splits, part = 1 if data == "karnataka" else 3, survey.subset(np.arange(len(survey)) < 1500)
    return lambda: afeg.evaluate(part, splits=1, folds=2), lambda: afeg.evaluate(survey, splits=splits)


def processor_time(name: str) -> float:
    """The best of as many runs as fit in five seconds."""
    warnings.simplefilter("ignore")
    warm_up, work = work_for(name)
    warm_up()
    times: list[float] = []
    while sum(times) < 5 and len(times) < 7:
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def measured_in(folder: Path, name: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(folder), "AFEG_DATA": str(DATA.parent), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-P", __file__, name], env=environment, capture_output=True, check=True)
    return float(json.loads(done.stdout))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        peer: Path | None = Path(os.environ.get("AFEG_PEER", scratch))
        if "AFEG_PEER" not in os.environ:
            archive = subprocess.run(["git", "archive", PEER], cwd=ROOT, capture_output=True)
            if archive.returncode or subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout).returncode:
                peer = None
        for name, target in TARGETS.items():
            if name.split()[1][0].isdigit() or has_data(name.split()[1]):
                ours, theirs = measured_in(ROOT, name), peer and measured_in(peer, name)
                said = f"{PEER} {seconds(theirs)}" if theirs else f"git has no {PEER}"
                row(name, seconds(ours), said, theirs and theirs / ours, target)


if __name__ == "__main__":
    print(processor_time(sys.argv[1]))
