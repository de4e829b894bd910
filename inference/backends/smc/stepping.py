"""One more result, by reweighting the particles in hand."""

from typing import NamedTuple

import numpy as np

from inference.backends.piecewise.trees import remove_peak
from inference.backends.smc.population import Moves
from inference.backends.smc.randomness import Stream
from inference.backends.smc.swarm import Swarm
from inference.backends.smc.target import Labels, Target
from inference.backends.smc.weights import resample
from runtime.arrays import Floats, Ints
from runtime.compiled import kernel, subkernel


class Reweighted(NamedTuple):
    swarm: Swarm
    surprise: float  # minus the log of the result's probability, with the likeliest label's likelihood taken as 1


def reweight(swarm: Swarm, position: int, log_likelihoods: Floats) -> Reweighted | None:
    """A new swarm, given (K,) log-likelihoods for one node. None if no particle allows them.

    A particle is weighted by the chance of the result given the node's neighbours, and the node is then drawn
    again. Weighting by the node's own label would waste most particles on a rare result.
    """
    rng = np.random.default_rng(swarm.streams[:, 0])
    streams = rng.integers(2**64, size=swarm.streams.shape, dtype=np.uint64)
    labels, means = swarm.labels.copy(), np.zeros(len(streams))
    uniforms, likelihoods = rng.random((len(labels), labels.shape[2])), np.exp(log_likelihoods - log_likelihoods.max())
    _redraw(swarm.target, position, likelihoods, uniforms, swarm.log_weights, labels, streams, means)
    chance = float(swarm.weights @ means)
    if chance == 0:
        return None
    with np.errstate(divide="ignore"):
        moved = Swarm(swarm.moves, labels, swarm.log_weights + np.log(means), streams)
    return Reweighted(moved, -float(np.log(chance)))


def restricted(swarm: Swarm, positions: Ints, target: Target) -> Swarm:
    """The same particles on some of their nodes, whose distribution is ``target``."""
    streams = swarm.streams + np.uint64(positions[0])  # the parts of a core that has split must not share them
    return Swarm(Moves.of(target), swarm.labels.take(positions, axis=1), swarm.log_weights, streams)


def changed_node(before: Target, after: Target) -> tuple[int, Floats]:
    """For two targets that differ in one node's potentials: its position, and the difference."""
    change = np.subtract(after.unary, before.unary, out=np.zeros_like(after.unary), where=before.unary > -np.inf)
    position = int(np.abs(change).max(axis=1).argmax())
    return position, change[position]


@kernel
def _redraw(
    target: Target,
    position: int,
    likelihoods: Floats,
    uniforms: Floats,
    log_weights: Floats,
    labels: Labels,
    streams: Stream,
    means: Floats,
) -> None:
    """In each living replicate: draws the node again, notes the particles' mean weight, and resamples them."""
    n_labels, count = len(likelihoods), labels.shape[2]
    running, weights = np.empty(n_labels), np.empty(count)
    for replicate in range(len(labels)):
        if log_weights[replicate] == -np.inf:
            continue
        particles = labels[replicate]
        for particle in range(count):
            weights[particle] = _accumulate(target, position, likelihoods, particles, particle, running)
            means[replicate] += weights[particle] / count
            drawn = 0
            for label in range(n_labels - 1):
                drawn += running[label] <= uniforms[replicate, particle] * weights[particle]
            particles[position, particle] = drawn
        if means[replicate] > 0:
            resample(particles, weights, streams[replicate])


@subkernel
def _accumulate(
    target: Target, position: int, likelihoods: Floats, labels: Labels, particle: int, running: Floats
) -> float:
    """The running chance of each label and the result, given the neighbours. Returns the last: 0 if impossible."""
    for label in range(len(running)):
        running[label] = target.unary[position, label]
        for link in range(target.starts[position], target.starts[position + 1]):
            running[label] += target.tables[link, label, labels[target.neighbours[link], particle]]
    remove_peak(running)
    total = reached = 0.0
    for label in range(len(running)):
        weight = 1.0 if running[label] == 0.0 else np.exp(running[label])
        total, reached = total + weight, reached + weight * likelihoods[label]
        running[label] = reached
    for label in range(len(running)):
        running[label] /= max(total, 1.0)
    return running[-1]  # type: ignore[no-any-return]
