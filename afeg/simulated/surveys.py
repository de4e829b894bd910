"""Simulated surveys, for the demonstration and as stand-ins. They describe no real people."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd

from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.registry import oracle_for
from learning.models.autologistic.model import Model
from policies.problem import Problem
from policies.random import Random
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator, as_number
from runtime.errors import AfegError


def random_tree(size: int, seed: Seed = 0, extra_edges: int = 0) -> Annotated[Ints, "m 2"]:
    """A random recursive tree, in which each node joins a uniformly chosen earlier one, with optional extra edges.

    Args:
        size: the number of nodes.
        seed: of the draw.
        extra_edges: how many random edges to add to the tree, as far as there is room.

    Returns:
        The edges, with the tree's first.

    >>> random_tree(4, seed=0, extra_edges=1).shape
    (4, 2)
    """
    rng = as_generator(seed)
    later = np.arange(1, as_count(size, "size"))
    edges = np.stack((rng.integers(later), later), axis=1) if size > 1 else np.empty((0, 2), np.int64)
    wanted = min(len(edges) + as_count(extra_edges, "extra_edges", least=0), size * (size - 1) // 2)
    pairs = dict.fromkeys(map(tuple, edges.tolist())) if extra_edges else {}
    while 0 < len(pairs) < wanted:
        pairs[tuple(sorted(rng.choice(size, 2, replace=False).tolist()))] = None
    return np.array(list(pairs)) if pairs else edges


def demo_survey(seed: Seed = 0, tested: float = 0.45, people: int = 800) -> Survey:
    """A simulated sexual network, part way through a campaign that has tested contacts at random.

    Args:
        seed: of the network, the columns and the results.
        tested: the share of the people who have a result.
        people: how many there are.

    Returns:
        A survey with the columns ``sex``, ``age``, ``injects_drugs`` and ``district``, marked as simulated.

    Raises:
        AfegError: if ``tested`` is not from 0 to 1.

    >>> demo_survey(people=100).counts["untested"]
    55
    """
    people = as_count(people, "people")
    _check_share(tested)
    rng = as_generator(seed)
    blocks, start = [], 0
    while start < people:
        size = min(2 + int(rng.geometric(1 / 12)), people - start)
        blocks.append(start + random_tree(size, rng, size // 10))
        start += size
    table = pd.DataFrame(
        {
            "sex": rng.choice(["F", "M"], people),
            "age": np.round(18 + rng.gamma(3, 5, people)),
            "injects_drugs": rng.choice(["no", "yes"], people, p=[0.85, 0.15]),
            "district": rng.choice(["Centre", "Harbour", "Hills"], people, p=[0.5, 0.3, 0.2]),
        }
    )
    survey = Survey.from_arrays(np.concatenate(blocks), np.full(people, UNTESTED), table, design="survey")
    mrf = Model.from_theta([0, -2.9], [0, 1.6, -0.15, 0]).mrf(survey)
    risk = 1.5 * (table.injects_drugs == "yes") + 0.6 * (table.district == "Harbour") - 0.03 * (table.age - 33)
    problem = Problem(oracle_for(mrf.with_potentials(mrf.unary + np.outer(risk, (0, 1)), mrf.pairwise)))
    truth = problem.draw_results(1, rng)[0]
    reached = Random(problem).orders(truth[None], 1, int(rng.integers(2**32)))[0, : round(tested * people)]
    results = np.full(people, UNTESTED)
    results[reached] = truth[reached]
    ids = np.array([f"P{number + 1:03}" for number in range(people)], object)
    return replace(survey, ids=ids, results=results, simulated=True)


def demo_tracing(
    seed: Seed = 0,
    tested: float = 0.5,
    cases: int = 150,
    *,
    generations: int = 4,
    sigma: float = 1.5,
    exposure_odds: float = 3.0,
    age_odds: float = 1.2,
) -> Survey:
    """A simulated tracing campaign. Each of ``cases`` names contacts, and so does each contact who is found positive.

    Args:
        seed: of the lists, the columns and the results.
        tested: the share of the named people who have a result, chosen at random.
        cases: the number of first cases.
        generations: the most lists in one chain.
        sigma: the standard deviation of the namers' random intercepts, in log-odds.
        exposure_odds, age_odds: the odds ratios for a high exposure, and for ten more years of age.

    Returns:
        Traced data with the columns ``sex``, ``age`` and ``district``, and the contact column ``exposure``.

    Raises:
        AfegError: if ``tested`` is not from 0 to 1, ``sigma`` is negative, or an odds ratio is not above 0.

    >>> traced = demo_tracing(cases=40)
    >>> traced.design, traced.contact_covariate_names
    ('traced', ('exposure',))
    """
    rng = as_generator(seed)
    _check_share(tested)
    if not (
        as_number(sigma, "sigma") >= 0
        and all(as_number(odds, "An odds ratio") > 0 for odds in (exposure_odds, age_odds))
    ):
        raise AfegError("sigma must be at least 0, and the odds ratios above 0.")
    namers = np.arange(as_count(cases, "cases"))
    ages, results, pairs, exposures = [_ages(cases, rng)], [np.full(cases, POSITIVE)], [], []
    for _ in range(as_count(generations, "generations")):
        sizes = 1 + rng.negative_binomial(1.5, 0.22, len(namers))
        named = sum(map(len, ages)) + np.arange(sizes.sum())
        age, high = _ages(len(named), rng), rng.random(len(named)) < 0.4
        log_odds = -2.8 + np.log(exposure_odds) * high + np.log(age_odds) * (age - 35) / 10
        log_odds += sigma * rng.normal(size=len(namers)).repeat(sizes)
        positive = rng.logistic(size=len(named)) < log_odds
        ages.append(age)
        results.append(np.where(rng.random(len(named)) < tested, positive, UNTESTED))
        pairs.append(np.stack((namers.repeat(sizes), named), axis=1))
        exposures.append(np.where(high, "high", "low"))
        namers = named[results[-1] == POSITIVE]
    count = sum(map(len, ages))
    table = pd.DataFrame({"sex": rng.choice(["F", "M"], count), "age": np.concatenate(ages)})
    table["district"] = rng.choice(["Centre", "Harbour", "Hills"], count, p=[0.5, 0.3, 0.2])
    details = pd.DataFrame({"exposure": np.concatenate(exposures)})
    survey = Survey.from_arrays(
        np.concatenate(pairs), np.concatenate(results), table, contact_covariates=details, design="traced"
    )
    ids = [f"C{number + 1:03}" for number in range(cases)] + [f"P{number + 1:04}" for number in range(count - cases)]
    return replace(survey, ids=np.array(ids, object), simulated=True)


def _ages(count: int, rng: np.random.Generator) -> Floats:
    return np.asarray(np.minimum(np.round(rng.gamma(4, 9, count)), 95))


def _check_share(tested: float) -> None:
    if not 0 <= as_number(tested, "tested") <= 1:
        raise AfegError(f"tested is the share of people with a result, from 0 to 1, not {tested!r}.")
