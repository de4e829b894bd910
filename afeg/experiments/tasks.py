"""One policy on one instance: the unit of work, and of saved progress."""

import time
from typing import Any, NamedTuple

import numpy as np

from afeg.evaluation.simulation import expected_rewards_by_step, replay
from afeg.experiments.players import REFITTING, ModelledSurvey, player_for
from afeg.experiments.resuming import digest_of
from afeg.problems.constraints import Constraints
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import oracle_for
from policies.problem import Problem


class Setting(NamedTuple):
    """What a panel of a figure holds fixed."""

    network: str
    size: int
    discount: float
    extra_edges: int = 0
    eps: float = 0.0


class Instance(NamedTuple):
    """A network to play on. Instances with the same ``seed`` and ``world`` meet the same worlds."""

    setting: Setting
    number: int
    world: PairwiseMRF
    believed: PairwiseMRF  # what the policies see
    seed: int
    runs: int  # 0 for exact expectations
    given: ModelledSurvey  # the people and the model that ``believed`` comes from


class Task(NamedTuple):
    instance: Instance
    policy: str
    options: dict[str, Any]
    backend: str
    worlds: range  # those of the instance's that it plays

    @property
    def key(self) -> str:
        """A digest of everything that the result depends on."""
        setting, _, world, believed, seed, runs, given = self.instance
        described = [setting.discount, seed, runs, self.policy, self.options, self.backend, list(self.worlds)]
        described += [given.digest] if self.policy == REFITTING or given.survey.design == "traced" else []
        return digest_of(described, (world.edges, world.unary, world.pairwise, believed.unary, believed.pairwise))


class Outcome(NamedTuple):
    """Cumulative rewards, as means over runs with their standard errors."""

    totals: list[float]  # each run's discounted reward
    found: list[float]
    found_error: list[float]
    discounted: list[float]
    discounted_error: list[float]
    exact_inference: bool
    setup_seconds: float
    run_seconds: float


def run_task(task: Task) -> Outcome:
    instance = task.instance
    started = time.perf_counter()
    problem = _problem(instance, oracle_for(instance.believed, task.backend))
    policy = player_for(problem, task.policy, instance.given, task.backend, instance.seed + 1, **task.options)
    ready = time.perf_counter()
    world = oracle_for(instance.world, "auto")  # a policy's backend must not change the truth
    if instance.runs:
        for_worlds, for_policy = np.random.default_rng(instance.seed).spawn(2)
        worlds = _problem(instance, world).draw_results(instance.runs, for_worlds)[task.worlds]
        worlds[:, len(instance.given.survey) :] = 0  # the lists' hidden nodes, whose labels differ between models
        runs = replay(policy, worlds, for_policy)
        totals, curves = runs.totals, [*runs.curve(), *runs.curve(discounted=True)]
    else:
        rewards = expected_rewards_by_step(policy, world)
        discounted = (rewards * problem.discount ** np.arange(len(rewards))).cumsum()
        totals, curves = discounted[-1:], [rewards.cumsum(), 0 * rewards, discounted, 0 * rewards]
    found, found_error, discounted, discounted_error = (curve.tolist() for curve in curves)
    seconds = ready - started, time.perf_counter() - ready
    return Outcome(totals.tolist(), found, found_error, discounted, discounted_error, problem.oracle.exact, *seconds)


def _problem(instance: Instance, oracle: Oracle) -> Problem:
    """Tracing starts from its first cases. A survey starts from nothing and, as in the paper, nobody declines."""
    survey, constraints = instance.given.survey, Constraints(discount=instance.setting.discount)
    if survey.design == "traced":
        return constraints.problem(survey, oracle, None)
    return Problem(oracle, instance.setting.discount, constraints.rewards(survey))
