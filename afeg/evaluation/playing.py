"""One policy on one stage."""

from typing import NamedTuple

import numpy as np

from afeg.evaluation.prediction import result_chances
from afeg.evaluation.simulation import replay
from afeg.evaluation.stages import Stage
from afeg.survey.survey import POSITIVE
from policies.frontier import Frontier
from policies.policy import NOBODY
from policies.problem import Problem
from policies.random import Random
from policies.registry import PolicyMaker, policy_for
from runtime.arrays import Bools, Floats, Ints

RANDOM_TESTS = 100_000  # a random policy is replayed until it has made about this many tests, 20 times at most
MOST_STATED = 500
NEGLIGIBLE = 1e-8  # a discount after which tests are not kept for resampling


class Played(NamedTuple):
    """One policy's performance in one split, or one block of simulated runs. It is a mean, unless it is by run."""

    runs: int
    positives: float  # all that there were to find
    totals: Floats  # by run, the discounted finds
    one_at_a_time: float  # their mean, had results returned at once
    found: Floats
    group_tests: Floats
    group_positives: Floats
    orders: Ints  # by run, the tests that are early enough to count
    positive: Bools  # whether each of them was
    finds: Floats  # and what it found, at its person's weight
    said: Floats  # on real results, the chance of each of the first people when they were listed

    @property
    def discounted(self) -> float:
        return float(self.totals.mean())


def play(task: tuple[Stage, PolicyMaker]) -> Played:
    stage, maker = task
    problem, constraints = stage.problem(), stage.constraints
    policy, batch = policy_for(problem, maker, seed=stage.seed), constraints.batch or 1
    is_random, policy = isinstance(policy, Random), stage.held_to_quota(policy)
    repeats = min(max(RANDOM_TESTS // problem.n_nodes, 1), 20) if is_random else 1
    worlds = problem.draw_results(stage.draws, stage.seed) if stage.draws else np.tile(stage.results, (repeats, 1))
    orders = replay(policy, worlds, stage.seed, batch=batch).orders
    unbatched = replay(policy, worlds, stage.seed).orders if batch > 1 else orders
    weights, discounts = constraints.weights(stage.survey), problem.discount ** np.arange(orders.shape[1])
    positive = _positive(worlds, orders)
    finds = weights[orders] * positive  # nothing here can tell a false positive, so each result counts
    counting = int((discounts > NEGLIGIBLE).sum())
    if constraints.by:  # a resampling may need half as many again to fill the early tests
        counting = max(counting, 2 * stage.early_tests)
    group_tests, group_positives = _by_group(stage, orders, positive)
    return Played(
        runs=stage.draws or 1,
        positives=_positives(stage, problem, worlds),
        totals=finds @ discounts,
        one_at_a_time=float(((weights[unbatched] * _positive(worlds, unbatched)) @ discounts).mean()),
        found=positive.cumsum(axis=1).mean(axis=0),
        group_tests=group_tests,
        group_positives=group_positives,
        orders=orders[:, :counting],
        positive=positive[:, :counting],
        finds=finds[:, :counting],
        said=np.empty(0) if stage.draws or is_random else _said(problem, worlds[0], orders[0, :MOST_STATED], batch),
    )


def _positive(worlds: Ints, orders: Ints) -> Bools:
    return np.asarray((np.take_along_axis(worlds, orders, axis=1) == POSITIVE) & (orders != NOBODY))


def _positives(stage: Stage, problem: Problem, worlds: Ints) -> float:
    """Simulated tracing never learns of a list whose namer is negative, so those people do not count."""
    if problem.reach_is_fixed:
        return float((worlds[:, stage.testable] == POSITIVE).sum(axis=1).mean())
    return float(np.mean([(world[problem.tested_in(world)] == POSITIVE).sum() for world in worlds]))


def _by_group(stage: Stage, orders: Ints, positive: Bools) -> tuple[Floats, Floats]:
    """Each group's tests and finds, within the budget or else the first quarter of the tests."""
    groups = stage.constraints.groups(stage.survey)
    if groups is None:
        return np.empty(0), np.empty(0)
    count = stage.early_tests
    early = orders[:, :count]
    return groups.totals(early[early != NOBODY]) / len(orders), groups.totals(early[positive[:, :count]]) / len(orders)


def _said(problem: Problem, world: Ints, order: Ints, batch: int) -> Floats:
    """The chance of a positive result that each person had when their batch was chosen."""
    belief, said = problem.belief.copy(), np.empty(len(order))
    frontier, done = Frontier(problem), 0
    while done < len(order):
        chosen = order[done : done + min(batch, frontier.size)]
        said[done : done + len(chosen)] = result_chances(problem, belief.marginals(chosen))
        for node, result in zip(chosen.tolist(), world[chosen].tolist(), strict=True):
            belief.observe(node, problem.finding(result))
            frontier.record(node, result)
        done += len(chosen)
    return said
