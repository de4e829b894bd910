"""One trial: a fit to a programme's finished past, and campaigns on new people with and without the credit."""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from afeg.experiments.naming.programmes import Programme
from afeg.experiments.resuming import digest_of
from afeg.experiments.setups import ExperimentDesign
from afeg.problems.constraints import Constraints
from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from inference.oracle import Oracle
from inference.registry import oracle_for
from learning.fit import fit
from learning.models.base import NetworkModel
from policies.branching import Branching
from policies.registry import policy_for
from runtime.arrays import Ints
from runtime.errors import AfegWarning

WAITING, BATCH = 700, 40
PAST_GENERATIONS = 5
CREDITS = ("none", "learnt", "true")
CREDITED = ("gittins", "replan")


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
        model = fit(programme.traced(trial.size, PAST_GENERATIONS, for_past)[0], penalty=trial.penalty)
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
