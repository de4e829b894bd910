"""One policy on one stage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afeg.evaluation.prediction import result_chances
from afeg.evaluation.refitting import REFITTING, policy_on
from afeg.evaluation.simulation import replay
from afeg.evaluation.stages import Stage
from afeg.survey.survey import POSITIVE
from policies.frontier import Frontier
from policies.policy import NOBODY, Policy
from policies.problem import Problem
from policies.random import Random
from policies.registry import PolicyMaker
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


class Runs(NamedTuple):
    """Whom each run tested, by their numbers in the stage's survey, and whether they were positive."""

    orders: Ints
    positive: Bools

    @classmethod
    def stacked(cls, parts: list["Runs"]) -> "Runs":
        steps = max(part.orders.shape[1] for part in parts)
        widths = [((0, 0), (0, steps - part.orders.shape[1])) for part in parts]
        orders = [np.pad(part.orders, width, constant_values=NOBODY) for part, width in zip(parts, widths, strict=True)]
        positive = [np.pad(part.positive, width) for part, width in zip(parts, widths, strict=True)]
        return cls(np.vstack(orders), np.vstack(positive))


def play(task: tuple[Stage, Sequence[PolicyMaker]]) -> list[Played]:
    stage, makers = task
    if stage.growth is not None:
        return _play_grown(stage, makers)
    return [_play_recorded(stage, maker) for maker in makers]


def _play_recorded(stage: Stage, maker: PolicyMaker) -> Played:
    problem = stage.problem()
    policy = policy_on(stage, problem, maker)
    is_random = isinstance(policy, Random)
    repeats = min(max(RANDOM_TESTS // problem.n_nodes, 1), 20) if is_random else 1
    worlds = problem.draw_results(stage.draws, stage.seed) if stage.draws else np.tile(stage.results, (repeats, 1))
    runs, unbatched = _runs(stage, policy, worlds)
    played = _summed_up(stage, runs, unbatched, _positives(stage, problem, worlds))
    if stage.draws or is_random or maker == REFITTING:  # the last has chances of its own
        return played
    return played._replace(said=_said(problem, worlds[0], runs.orders[0, :MOST_STATED], stage.constraints.batch or 1))


def _play_grown(stage: Stage, makers: Sequence[PolicyMaker]) -> list[Played]:
    """Each run has its own people, and so its own problem, which the policies share."""
    by_world, positives = [], []
    for world, originals in stage.grown_stages():
        problem, numbers = world.problem(), np.append(originals, NOBODY)
        both = [_runs(world, policy_on(world, problem, maker), world.results[None]) for maker in makers]
        by_world.append([[runs._replace(orders=numbers[runs.orders]) for runs in pair] for pair in both])
        positives.append((world.results[world.testable] == POSITIVE).sum())
    stacks = [[Runs.stacked(list(runs)) for runs in zip(*pairs, strict=True)] for pairs in zip(*by_world, strict=True)]
    return [_summed_up(stage, runs, unbatched, float(np.mean(positives))) for runs, unbatched in stacks]


def _runs(stage: Stage, policy: Policy, worlds: Ints) -> tuple[Runs, Runs]:
    """In the stage's batches, and one at a time."""
    policy, batch = stage.held_to_quota(policy), stage.constraints.batch or 1
    orders = [replay(policy, worlds, stage.seed, batch=size).orders for size in dict.fromkeys((batch, 1))]
    runs = [Runs(order, _positive(worlds, order)) for order in orders]
    return runs[0], runs[-1]


def _summed_up(stage: Stage, runs: Runs, unbatched: Runs, positives: float) -> Played:
    orders, positive = runs
    weights = stage.constraints.weights(stage.survey)
    discounts = stage.constraints.discount_used ** np.arange(orders.shape[1])
    finds = weights[orders] * positive  # nothing here can tell a false positive, so each result counts
    counting = int((discounts > NEGLIGIBLE).sum())
    if stage.constraints.by:  # a resampling may need many more to fill the early tests
        counting = max(counting, 2 * stage.early_tests)
    group_tests, group_positives = _by_group(stage, orders, positive)
    return Played(
        runs=stage.draws or 1,
        positives=positives,
        totals=finds @ discounts,
        one_at_a_time=float(((weights[unbatched.orders] * unbatched.positive) @ discounts).mean()),
        found=positive.cumsum(axis=1).mean(axis=0),
        group_tests=group_tests,
        group_positives=group_positives,
        orders=orders[:, :counting],
        positive=positive[:, :counting],
        finds=finds[:, :counting],
        said=np.empty(0),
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
