"""Held-out results on the real surveys, at discount 0.99: the range over five seeds of one split each."""

import numpy as np

import afeg
from benchmarks.measuring import DATA, has_data, row

RECIPES = {"default": {}, "the paper's fit": {"method": "pseudo-likelihood", "penalty": 0}}
POLICIES = ("random", "greedy", "gittins", "replan")


def span(values: list[float], digits: int) -> str:
    return f"{np.min(values):.{digits}f} to {np.max(values):.{digits}f}"


def main() -> None:
    for name in filter(has_data, ("vo", "hk-flu")):
        survey = afeg.read_survey(DATA / name / "people.csv", DATA / name / "contacts.csv", design="survey")
        for recipe, options in RECIPES.items():
            found = [afeg.evaluate(survey, POLICIES, seed=seed, splits=1, **options) for seed in range(5)]
            for policy in POLICIES:
                row(f"{name}, {recipe}: {policy}", span([e.policies[policy].discounted for e in found], 1))
            without = span([e.log_loss_without_network for e in found], 3)
            row(f"{name}, {recipe}: log loss", span([e.log_loss for e in found], 3), f"no network {without}")
            observed = found[0].positives / found[0].people
            row(
                f"{name}, {recipe}: predicted prevalence",
                span([e.predicted_prevalence for e in found], 3),
                f"observed {observed:.3f}",
            )
