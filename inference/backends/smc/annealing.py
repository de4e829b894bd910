"""Annealing from scratch, again and harder until the replicates agree or a budget is spent."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inference.backends.smc import constraints, population
from inference.backends.smc.population import Moves
from inference.backends.smc.randomness import streams
from inference.backends.smc.swarm import TALLY_COST, CoreEstimate, Swarm, each_replicate, measure
from inference.backends.smc.target import Target
from runtime.errors import ImpossibleEvidenceError

LANES = 32  # the loops over particles are quickest on a multiple of this
MOST_PARTICLES = 4096
STUBBORN = 64  # a first round that falls this far short shows that plain sweeps have frozen
MOST_LABELS = 2**30  # in one swarm
# Where the replicates' weights differ widely, so few count that their spread says little. So the standard error of
# the log partition has a goal too, and a limit.
PARTITION_GOAL, PARTITION_LIMIT = 0.15, 0.45


class Effort(NamedTuple):
    replicates: int
    particles: int  # in each replicate
    stride: float  # the size of a step of heat; see population.anneal
    sweeps: int  # to average over, at full heat

    def times(self, factor: float, n_nodes: int) -> "Effort":
        """About ``factor`` times the work, shared between more particles and smaller steps."""
        most = min(MOST_PARTICLES, MOST_LABELS / (n_nodes * self.replicates))
        particles = max(self.particles, LANES * int(min(self.particles * np.sqrt(factor), most) / LANES))
        slower = factor * self.particles / particles
        return Effort(self.replicates, particles, self.stride / slower, round(self.sweeps * slower))


@dataclass(frozen=True)
class Goal:
    """When to stop.

    Attributes:
        first: the effort of the first round, which is always made.
        error: the standard error wanted of every marginal.
        tolerated: the error beyond which replicates are said to disagree.
        budget: the most work for one core, in the units of ``Moves.cost``.
    """

    first: Effort
    error: float
    tolerated: float
    budget: float

    @property
    def log_partition_error(self) -> float:
        """The one wanted. A caller who wants only rough marginals gets a rough one."""
        return max(PARTITION_GOAL, 10 * self.error)

    def shortfall(self, estimate: CoreEstimate) -> float:
        """The factor by which the variance is too large."""
        return max(estimate.largest_error / self.error, estimate.log_partition_error / self.log_partition_error) ** 2

    def accepts(self, estimate: CoreEstimate) -> bool:
        limit = max(PARTITION_LIMIT, self.log_partition_error)
        return estimate.largest_error <= self.tolerated and estimate.log_partition_error <= limit


class Annealed(NamedTuple):
    swarm: Swarm
    estimate: CoreEstimate
    steps: int


def reach(goal: Goal, target: Target, key: tuple[int, ...], threads: int) -> Annealed:
    """Each round starts afresh, and only the last counts: small replicates that missed a mode would dilute it."""
    effort, left, attempt = goal.first, goal.budget, 0
    moves, penalty, found = Moves.of(target), constraints.FIRST_PENALTY, None
    while True:
        swarm, steps = anneal(moves, effort, penalty, (*key, attempt), threads)
        shortfall = np.inf
        if swarm.living:
            found = Annealed(swarm, measure(swarm, 0, effort.sweeps, threads), steps)
            shortfall = goal.shortfall(found.estimate)
        else:  # the next round settles the pairs that are ruled out before anything else freezes
            penalty = constraints.overwhelming_penalty(target)
        cost = swarm.sweep_cost * (steps + TALLY_COST * effort.sweeps)
        left -= cost
        if left > 2 * cost and not moves.crossing and shortfall > (STUBBORN if attempt == 0 else 2):
            moves = Moves.of(target, thorough=True)
            cost *= moves.cost / swarm.moves.cost
        factor = _growth(shortfall, left / cost)
        if factor is None:
            break
        effort, attempt = effort.times(factor, len(target.unary)), attempt + 1
    if found is None:
        raise ImpossibleEvidenceError(
            "The sampler found no labelling that the -inf entries and the evidence allow. There may be none: check "
            'them, or use the backend "junction-tree". A smaller `target_error=` searches for longer.'
        )
    return found


def _growth(shortfall: float, affordable: float) -> float | None:
    """How many times harder the next round should work, or None if there should be none."""
    if shortfall <= 1 or affordable < 1.5:
        return None
    factor = min(max(1.5 * shortfall, 2.0), 16.0)
    no_round_could_follow = affordable < 3 * factor and shortfall > 2
    return affordable if no_round_could_follow else min(factor, affordable)


def anneal(moves: Moves, effort: Effort, penalty: float, key: tuple[int, ...], threads: int) -> tuple[Swarm, int]:
    """One round, in which pairs that are ruled out begin at ``penalty``. Also returns the mean number of steps."""
    target = moves.target
    n_nodes, n_labels = target.unary.shape
    labels = np.zeros((effort.replicates, n_nodes, effort.particles), np.min_scalar_type(n_labels - 1))
    swarm = Swarm(moves, labels, np.zeros(effort.replicates), streams(key, effort.replicates))
    constrained = target.tables.min() == -np.inf
    hard = constraints.pruned(target) if constrained else target
    soft = moves._replace(target=constraints.softened(hard, penalty)) if constrained else moves

    def run(replicate: int) -> tuple[float, int]:
        particles = labels[replicate], swarm.streams[replicate]
        log_partition, steps = population.anneal(soft, *particles, effort.stride)
        log_change, further = constraints.harden(hard, *particles, effort.stride, penalty) if constrained else (0.0, 0)
        return log_partition + log_change, steps + further

    runs = each_replicate(run, swarm.living, swarm.sweep_cost * np.sqrt(n_nodes) / effort.stride, threads)
    log_weights, steps = np.array(runs).T
    return replace(swarm, log_weights=log_weights), round(steps.mean())
