"""What one mistyped number, or another reference level, does to a fit under the default prior."""

import warnings

import numpy as np
import pandas as pd

import afeg
from benchmarks.measuring import DATA, has_data, row

PEOPLE, TESTED, TOP, SEEDS = 2000, 0.3, 100, 10
FLAWS = ("none", "a tested negative", "a tested positive", "someone untested")


def finds(seed: int) -> list[int]:
    """Positives at the top of a simulated list, with a BMI of 25.30 typed as 2530 for each of ``FLAWS``."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"bmi": rng.normal(26, 4, PEOPLE), "age": rng.uniform(18, 80, PEOPLE)})
    pairs = np.arange(PEOPLE).reshape(-1, 2)
    truth = afeg.Model.from_theta([0, -8.5, 0, 0.25, 0, 0], [0, 1] + [0] * 12)
    status = afeg.oracle_for(truth.mrf(afeg.Survey.from_arrays(pairs, [-1] * PEOPLE, table))).sample(1, seed=seed)[0]
    results = np.where(rng.random(PEOPLE) < TESTED, status, -1)
    found = []
    for result in (None, 0, 1, -1):
        bmi = table.bmi.to_numpy().copy()
        bmi[np.flatnonzero(results == result)[:1]] = 2530
        survey = afeg.Survey.from_arrays(pairs, results, table.assign(bmi=bmi), design="survey")
        found.append(int(status[afeg.recommend(survey, top=TOP).people].sum()))
    return found


def odds_ratio(survey: afeg.Survey, reference: str) -> float:
    """Of ages 71-80 against 00-10."""
    table = afeg.fit(survey, afeg.Formula(f"C(age_group, contr.treatment('{reference}'))")).table()
    older, younger = (table.estimate[table.term.str.endswith(f"[T.{ages}]")].sum() for ages in ("71-80", "00-10"))
    return float(np.exp(older - younger))


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    found = np.array([finds(seed) for seed in range(SEEDS)])
    for flaw, own in zip(FLAWS, found.T, strict=True):
        worst = f"worst loss {(1 - own / found[:, 0]).max():.0%}"
        row(f"found in the first {TOP}; mistyped: {flaw}", f"{own.mean():.1f}", worst, None, "under 10%")
    if has_data("vo"):
        survey = afeg.read_survey(DATA / "vo" / "people.csv", DATA / "vo" / "contacts.csv")
        for reference in ("00-10", "41-50", "71-80"):
            row(f"vo: ages 71-80 against 00-10, with reference {reference}", f"{odds_ratio(survey, reference):.2f}")
