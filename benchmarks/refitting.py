"""What refitting wins back from a wrong model on simulated trees, what it costs with the true one, and its time.

Each of 24 random recursive trees has 600 people and five standard normal covariates. The truth has an intercept of
-2.8, effects drawn with a standard deviation of 0.7, and a pair term of 1.5. The root's result is known, and Replan
makes 200 tests at a discount of 0.99. Each tree has one world, which every policy meets.

The given model is a formula with just those seven terms, or the same numbers in the default model, which must also
learn that its other terms are 0.
"""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import afeg
from afeg.experiments.robustness.campaigns import first_tests
from benchmarks.measuring import row, seconds

TREES, PEOPLE, COVARIATES, TESTS, DISCOUNT = 24, 600, 5, 200, 0.99


def default_model(survey: afeg.Survey, numbers: np.ndarray) -> afeg.NetworkModel:
    """From the intercept, the effects and the pair term."""
    theta1 = np.column_stack((np.zeros(1 + COVARIATES), numbers[:-1])).ravel()
    return afeg.Model.from_theta(theta1, numbers[-1] * np.eye(4 + 5 * COVARIATES)[1])


def formula_model(survey: afeg.Survey, numbers: np.ndarray) -> afeg.NetworkModel:
    """A fit to made-up results gives the terms, and none of its estimates is kept."""
    formula = afeg.Formula(" + ".join(f"`{name}`" for name in survey.covariate_names))
    with warnings.catch_warnings(action="ignore"):
        return afeg.fit(survey.with_results(np.arange(PEOPLE) % 2), formula).with_params({"coefficients": numbers})


def runs_on_tree(seed: int, model_of: Callable[[afeg.Survey, np.ndarray], afeg.NetworkModel]) -> Iterator[dict]:
    rng = np.random.default_rng(seed)
    edges, covariates = afeg.random_tree(PEOPLE, rng), rng.normal(size=(PEOPLE, COVARIATES))
    survey = afeg.Survey.from_arrays(edges, np.full(PEOPLE, -1), covariates, design="survey")
    truth = np.array([-2.8, *rng.normal(0, 0.7, COVARIATES), 1.5])
    world = afeg.JunctionTree(default_model(survey, truth).mrf(survey)).sample(1, rng)
    survey = survey.with_results(np.where(np.arange(PEOPLE) == 0, world[0], -1))
    noisy, flat = truth * (1 + rng.uniform(-1, 1, len(truth))), np.array([-2.0, *[0] * COVARIATES, 1])
    for name, numbers in {"true": truth, "noise of 1": noisy, "no effects": flat}.items():
        model = model_of(survey, numbers)
        problem = afeg.problem_for(survey, model, discount=DISCOUNT)
        for kind, policy in (("fixed", afeg.Replan(problem)), ("refitting", afeg.Refitting(problem, survey, model))):
            started = time.process_time()
            reward = world[0, first_tests(policy, world, TESTS, seed)[0]] @ DISCOUNT ** np.arange(TESTS)
            yield {"tree": seed, "given": name, "policy": kind, "reward": reward, "time": time.process_time() - started}


def ratio(above: pd.Series, below: pd.Series) -> str:
    """A ratio of means over the trees, with its standard error by the delta method."""
    share = above.mean() / below.mean()
    return f"{share:.1%} ± {(above - share * below).sem() / below.mean():.1%}"


def report(runs: pd.DataFrame) -> None:
    rewards = runs.pivot(index="tree", columns=["given", "policy"], values="reward")
    for name in runs.given.unique():
        fixed, refitting = rewards[name, "fixed"], rewards[name, "refitting"]
        row(f"  {name}: reward with refitting, and fixed", f"{refitting.mean():.1f}", f"{fixed.mean():.1f}")
        if name == "true":
            row("    the cost of refitting", ratio(fixed - refitting, fixed), target="under 2%")
        else:
            won_back = ratio(refitting - fixed, rewards["true", "fixed"] - fixed)
            row("    the share of the loss won back", won_back, target="two thirds")
    times = runs.groupby("policy").time.median()
    row(
        "  one run in processor time: refitting, and fixed",
        *map(seconds, times[["refitting", "fixed"]]),
        target="0.5 s",
    )


def main() -> None:
    for title, model_of in (("A formula", formula_model), ("The default model", default_model)):
        print(title)
        report(pd.DataFrame(run for seed in range(TREES) for run in runs_on_tree(seed, model_of)))
