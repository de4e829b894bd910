"""The cost of a derivative beside a plain query, and of the traced formula fit beside lme4's."""

import shutil
import subprocess
import tempfile
import warnings

import jax
import numpy as np
import pandas as pd

import afeg
from benchmarks.measuring import DATA, best_time, has_data, row, seconds

LME4 = """
rows <- read.csv(commandArgs(TRUE)[1])
suppressMessages(library(lme4))
took <- system.time(fit <- glmer(y ~ decades + exposure + (1 | namer), rows, binomial, nAGQ = 25))
cat(took[["elapsed"]], sqrt(unlist(VarCorr(fit))))
"""


def read(name: str) -> afeg.Survey:
    return afeg.read_survey(DATA / name / "people.csv", DATA / name / "contacts.csv")


def derivatives() -> None:
    survey = read("vo")
    mrf = afeg.fit(survey).mrf(survey)
    for backend in ("auto", "junction-tree", "loopy-bp"):
        both = jax.jit(jax.value_and_grad(afeg.DifferentiableMRF(mrf, backend).log_partition, (0, 1)))
        ours = best_time(lambda both=both: jax.block_until_ready(both(mrf.unary, mrf.pairwise)), 30)
        plain = best_time(
            lambda b=backend: afeg.oracle_for(mrf.with_potentials(mrf.unary, mrf.pairwise), b).marginals(), 30
        )
        row(
            f"vo, {backend}: value and gradient of log Z",
            seconds(ours),
            f"marginals {seconds(plain)}",
            ours / plain,
            "3x",
        )


def mixed_model() -> None:
    """lme4 gets the age in decades, which suits it far better than years."""
    survey = read("india-tn")
    namers, named = survey.namings.T
    columns = {"y": survey.results[named], "decades": survey.attributes.age.to_numpy()[named] / 10, "namer": namers}
    rows = pd.DataFrame(columns | {"exposure": survey.naming_attributes.exposure.to_numpy()})
    complete = rows.notna().all(axis=1) & (rows.y >= 0)
    results = survey.results.copy()
    results[named[~complete]] = -1
    survey, formula = survey.with_results(results), afeg.Formula("age", "exposure")
    sigma = afeg.fit(survey, formula, penalty=0).sigma
    ours = best_time(lambda: afeg.fit(survey, formula, penalty=0))
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(lme4)"], capture_output=True).returncode
    ):
        row("india-tn, a traced formula", seconds(ours), "lme4 is not installed")
        return
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        rows[complete].to_csv(file.name)
        printed = subprocess.run(["Rscript", "-e", LME4, file.name], capture_output=True, text=True, check=True).stdout
    theirs, their_sigma = np.array(printed.split(), float)
    row("india-tn, a traced formula", seconds(ours), f"lme4 {seconds(theirs)}", theirs / ours, "20x")
    row("  sigma", f"{sigma:.2f}", f"{their_sigma:.2f}")


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    if has_data("vo"):
        derivatives()
    if has_data("india-tn"):
        mixed_model()
