"""Independent replicates on one core, and the estimate that they give together."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from inference.backends.smc import population
from inference.backends.smc.population import Moves
from inference.backends.smc.randomness import Stream
from inference.backends.smc.target import Labels, Singles, Target
from runtime.arrays import Floats
from runtime.progress import progress

ResultT = TypeVar("ResultT")

WORTH_THREADS = 4e6  # in the units of Moves.cost
TALLY_COST = 3  # a sweep that is averaged, in plain ones


@dataclass(frozen=True, eq=False)
class Swarm:
    """Replicates that follow ``moves.target``.

    Attributes:
        labels: (R, positions, particles).
        log_weights: (R,) each replicate's estimate of the log partition. At -inf, its particles mean nothing.
        streams: (R, 1) each replicate's random numbers.
    """

    moves: Moves
    labels: Labels
    log_weights: Floats
    streams: Stream

    @property
    def target(self) -> Target:
        return self.moves.target

    @property
    def weights(self) -> Floats:
        """(R,), with a sum of 1."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return np.asarray(weights / weights.sum())

    @property
    def living(self) -> list[int]:
        return [int(replicate) for replicate in np.flatnonzero(self.log_weights > -np.inf)]

    @property
    def sweep_cost(self) -> float:
        return float(self.moves.cost * self.labels.shape[0] * self.labels.shape[2])


class CoreEstimate(NamedTuple):
    marginals: Floats  # (positions, K)
    link_marginals: Singles  # (links, K, K), in proportion only. Each is seen from its own node
    deviations: Floats  # (positions, R, K), as in Approximation
    largest_error: float
    log_partition: float
    log_partition_error: float
    effective_replicates: float


def each_replicate(work: Callable[[int], ResultT], replicates: list[int], cost: float, threads: int) -> list[ResultT]:
    """Kernels release the GIL, and replicates share nothing, so threads change the time and never the result."""
    if cost < WORTH_THREADS:
        return [work(replicate) for replicate in replicates]
    results = []
    pool = ThreadPoolExecutor(threads)
    try:
        with progress("Sampling replicates", len(replicates)) as advance:
            for result in pool.map(work, replicates):
                results.append(result)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)  # so that an interruption does not wait for those not yet begun
    return results


def measure(swarm: Swarm, settling: int, sweeps: int, threads: int) -> CoreEstimate:
    """Moves the particles on by ``settling`` sweeps, then averages over ``sweeps`` more.

    Each replicate counts in proportion to its estimate of the partition function, which is unbiased where the
    replicate's own average is not.
    """
    target, n_replicates = swarm.target, len(swarm.labels)
    node_sums = np.zeros((n_replicates, *target.unary.shape))
    link_sums = np.zeros((n_replicates, *target.tables.shape), np.float32)

    def run(replicate: int) -> None:
        particles = swarm.labels[replicate], swarm.streams[replicate]
        population.measure(swarm.moves, *particles, (settling, sweeps), node_sums[replicate], link_sums[replicate])

    each_replicate(run, swarm.living, swarm.sweep_cost * (settling + TALLY_COST * sweeps), threads)
    weights = swarm.weights
    marginals = np.einsum("r,rnk->nk", weights, node_sums)
    totals = marginals.sum(axis=1, keepdims=True)
    marginals /= totals
    deviations = _jackknife(node_sums / totals, weights)
    return CoreEstimate(
        marginals=marginals,
        link_marginals=np.einsum("r,rlab->lab", weights.astype(np.float32), link_sums),
        deviations=deviations.transpose(1, 0, 2),
        largest_error=float(np.sqrt(np.square(deviations).sum(axis=0).max())),
        log_partition=float(swarm.log_weights.max() - np.log(weights.max() * n_replicates)),
        log_partition_error=_log_partition_error(swarm.log_weights),
        effective_replicates=float(1 / np.square(weights).sum()),
    )


def _jackknife(values: Floats, weights: Floats) -> Floats:
    """How the weighted mean moves when each replicate is left out, scaled so that the squares sum to its variance.

    The usual formula for a weighted mean gives no error at all when one replicate has all the weight. This gives
    that replicate's distance from the others.
    """
    count = len(weights)
    others = np.maximum(weights, 1e-300) * (1 - np.eye(count))
    shares = others / others.sum(axis=1, keepdims=True)
    moves = (shares - shares.sum(axis=0) / count) * ((count - 1) / count) ** 0.5
    return np.asarray(moves @ values.reshape(count, -1)).reshape(values.shape)


def _log_partition_error(log_weights: Floats) -> float:
    """By the jackknife too."""
    others = np.logaddexp.reduce(np.where(np.eye(len(log_weights)), -np.inf, log_weights), axis=1)
    return float(others.std() * np.sqrt(len(others) - 1)) if others.min() > -np.inf else np.inf
