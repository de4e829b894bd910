"""The study of the credit for lists not yet named, in simulated programmes whose kinds of people name unequally.

A trial fits a programme's finished past, and then plays campaigns on new people with and without the credit.
"""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from afeg.evaluation.differences import margin_of
from afeg.experiments.resuming import digest_of
from afeg.experiments.setups import ExperimentDesign
from afeg.problems.constraints import Constraints
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.oracle import Oracle
from inference.registry import oracle_for
from learning.fit import fit
from learning.models.base import NetworkModel
from policies.branching import Branching, Offspring
from policies.registry import policy_for
from runtime.arrays import Floats, Ints
from runtime.errors import AfegWarning

KINDS = ("spouse", "trader", "lodger")
CHANCES = np.array([0.25, 0.17, 0.5])
FIRST_MIX = (0.7, 0.3, 0.0)
ALIKE_MEAN, ALIKE_MIX = 1.5, np.array([0.5, 0.15, 0.35])
UNLIKE_MEANS = np.array([0.3, 9, 1.5])
UNLIKE_MIXES = np.array([[0.9, 0.1, 0], [0.05, 0.05, 0.9], [0.2, 0.1, 0.7]])
FIRST_LIST = 4  # people whom each first case names
WAITING, BATCH = 700, 40
PAST_GENERATIONS = 5
CREDITS = ("none", "learnt", "true")
CREDITED = ("gittins", "replan")
NAMING_SETTINGS = ["level", "size", "budget", "policy"]


class Programme(NamedTuple):
    """The mean length of each kind's list, and its share of each kind."""

    means: Floats
    mixes: Floats

    @classmethod
    def at(cls, level: float) -> Self:
        """At 0 all kinds name alike. At 1, traders name nine people, mostly lodgers, and spouses hardly anyone."""
        return cls(ALIKE_MEAN * (UNLIKE_MEANS / ALIKE_MEAN) ** level, ALIKE_MIX + level * (UNLIKE_MIXES - ALIKE_MIX))

    def traced(self, waiting: int, generations: int, rng: np.random.Generator) -> tuple[Survey, Ints]:
        """Everyone whom a complete campaign tests, with their results, and their kinds. Age means nothing."""
        cases = -(-waiting // FIRST_LIST)
        kinds = [rng.integers(len(KINDS), size=cases), rng.choice(len(KINDS), waiting, p=FIRST_MIX)]
        results, namers = [np.full(cases, POSITIVE)], [np.arange(waiting) // FIRST_LIST]
        while True:
            results.append(rng.random(len(kinds[-1])) < CHANCES[kinds[-1]])
            if len(namers) == generations:
                break
            owners = np.arange(len(kinds[-1])).repeat(rng.poisson(self.means[kinds[-1]]) * results[-1])
            namers.append(sum(map(len, kinds[:-1])) + owners)
            thresholds = self.mixes.cumsum(axis=1)[kinds[-1][owners], :-1]
            kinds.append((rng.random((len(owners), 1)) >= thresholds).sum(axis=1))
        everyone = np.concatenate(kinds)
        table = pd.DataFrame({"kind": np.array(KINDS, object)[everyone], "age": rng.integers(18, 70, len(everyone))})
        pairs = np.stack((np.concatenate(namers), np.arange(cases, len(everyone))), axis=1)
        survey = Survey.from_arrays(pairs, np.concatenate(results), table, design="traced")
        return replace(survey, simulated=True), everyone

    def branching(self, kinds: Ints) -> Branching:
        """The truth about people of these kinds."""
        theirs = Offspring(self.means[kinds], self.mixes[kinds])
        return Branching(np.arange(len(kinds)), theirs, CHANCES, CHANCES, Offspring(self.means, self.mixes))


class NamingTrial(NamedTuple):
    """``size`` is how many people the past began with. Trials that differ only in it meet the same new people."""

    level: float
    size: int
    instance: int
    budgets: tuple[int, ...]
    policies: tuple[str, ...]
    runs: int
    seed: int
    penalty: float | str
    backend: str

    @property
    def key(self) -> str:
        return digest_of(["naming", *self])

    @property
    def plays(self) -> list[tuple[int, str, str]]:
        """Each budget, policy and credit."""
        credits = {policy: CREDITS if policy in CREDITED else CREDITS[:1] for policy in self.policies}
        return [(budget, policy, credit) for budget in self.budgets for policy in credits for credit in credits[policy]]


class NamingOutcome(NamedTuple):
    """``found`` has, for each of the trial's plays, the mean positives found after each batch."""

    found: list[list[float]]
    lists: int  # that the credit was learnt from, or 0 if there were too few
    seconds: float


def trials_for(design: ExperimentDesign, policies: Sequence[str], backend: str) -> Iterator[NamingTrial]:
    for level in design.levels:
        for size in design.sizes:
            for instance in range(design.instances):
                seed = design.seed_for(7, instance)
                plays = tuple(design.budgets), tuple(policies), design.runs
                yield NamingTrial(level, size, instance, *plays, seed, design.penalty, backend)


def run_trial(trial: NamingTrial) -> NamingOutcome:
    started, programme = time.perf_counter(), Programme.at(trial.level)
    for_past, *for_runs = np.random.default_rng(trial.seed).spawn(1 + trial.runs)
    with warnings.catch_warnings():  # a small past is meant to be too small
        warnings.simplefilter("ignore", AfegWarning)
        model = fit(
            programme.traced(trial.size, PAST_GENERATIONS, for_past)[0], penalty=trial.penalty, intervals="wald"
        )
    by_run = [_run(trial, programme, model, rng) for rng in for_runs]
    naming = model.naming
    found = [np.mean(runs, axis=0).tolist() for runs in zip(*by_run, strict=True)]
    return NamingOutcome(found, naming.lists if naming else 0, time.perf_counter() - started)


def _run(trial: NamingTrial, programme: Programme, model: NetworkModel, rng: np.random.Generator) -> list[Ints]:
    survey, kinds = programme.traced(WAITING, -(-max(trial.budgets) // BATCH), rng)
    oracle = oracle_for(model.mrf_and_notes(survey)[0], trial.backend)
    learnt = Constraints().branching(survey, model, ~survey.declined)
    credits = {"none": (), "learnt": learnt, "true": (programme.branching(kinds),)}
    return [_campaign(survey, oracle, credits[credit], policy, budget) for budget, policy, credit in trial.plays]


def _campaign(survey: Survey, oracle: Oracle, branching: Sequence[Branching], policy: str, budget: int) -> Ints:
    """As a team would run it: each batch is chosen with the kits that are left as its budget."""
    results, found = np.full(oracle.mrf.n_nodes, UNTESTED), []
    for left in range(budget, 0, -BATCH):
        constraints = Constraints(budget=left, batch=min(left, BATCH))
        credit = [replace(part, followed=constraints.followed) for part in branching]
        problem = constraints.problem(survey, oracle, None, branching=credit)
        tested = policy_for(problem, policy, seed=left).batch(results, min(left, BATCH)).nodes
        results[tested] = survey.results[tested]
        found.append((results == POSITIVE).sum())
    return np.array(found)


def tabulate(trials: Sequence[NamingTrial], outcomes: Sequence[NamingOutcome]) -> tuple[pd.DataFrame, ...]:
    """The rows, the curves and the timings. A gain is over the same policy with no credit, and its band over pasts."""
    steps = pd.DataFrame(
        (
            trial.level,
            trial.size,
            budget,
            policy,
            credit,
            trial.instance,
            outcome.lists,
            min(BATCH * batch, budget),
            found,
        )
        for trial, outcome in zip(trials, outcomes, strict=True)
        for (budget, policy, credit), curve in zip(trial.plays, outcome.found, strict=True)
        for batch, found in enumerate(curve, 1)
    ).set_axis([*NAMING_SETTINGS, "credit", "instance", "lists", "tested", "found"], axis=1)
    ends = steps[steps.tested == steps.budget]
    plain = ends[ends.credit == "none"].set_index([*NAMING_SETTINGS, "instance"]).found
    ends = ends.assign(gain=ends.found - ends.join(plain.rename("plain"), on=[*NAMING_SETTINGS, "instance"]).plain)
    rows = ends.groupby([*NAMING_SETTINGS, "credit"], sort=False, as_index=False).agg(
        found=("found", "mean"),
        gain=("gain", "mean"),
        margin=("gain", lambda gains: margin_of(gains.to_numpy() / len(gains) ** 0.5, len(gains))),
        lists=("lists", "mean"),
        fits_with_credit=("lists", np.count_nonzero),
        instances=("instance", "size"),
    )
    margins = rows.pop("margin")
    rows = rows.assign(gain_low=rows.gain - margins, gain_high=rows.gain + margins)
    curves = steps.groupby([*NAMING_SETTINGS, "credit", "tested"], sort=False, as_index=False).found.mean()
    timings = pd.DataFrame(
        {"level": t.level, "size": t.size, "instance": t.instance, "seed": t.seed, "seconds": outcome.seconds}
        for t, outcome in zip(trials, outcomes, strict=True)
    )
    return rows, curves, timings
