"""One replicate: its annealing, and its sweeps at full heat. ``labels`` is (positions, particles).

Each job has a kernel for binary targets and one for all others, so that only the one in use gets compiled.
"""

from typing import NamedTuple

import numpy as np

from inference.backends.smc import binary, categorical
from inference.backends.smc.blocks import Blocks, find_blocks
from inference.backends.smc.crossing import cross
from inference.backends.smc.randomness import Stream
from inference.backends.smc.target import Labels, Singles, Target
from inference.backends.smc.weights import raise_heat, resample
from runtime.arrays import Floats
from runtime.compiled import kernel

BLOCKS_EVERY = LINKS_EVERY = 4  # sweeps


class Moves(NamedTuple):
    """How particles move. Thorough moves cost more, and pay where sweeps freeze."""

    target: Target
    blocks: Blocks | None  # for a binary target
    crossing: bool

    @classmethod
    def of(cls, target: Target, thorough: bool = False) -> "Moves":
        if not target.is_binary:
            return cls(target, None, thorough)
        return cls(target, Blocks.of(target, find_blocks(target) if thorough else []), thorough)

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that a step takes for one particle. Budgets count these, and never the clock."""
        (n_nodes, n_labels), n_links = self.target.unary.shape, len(self.target.neighbours)
        crossing = 0.3 * n_nodes + 0.03 * n_links if self.crossing else 0.0
        if self.blocks is None:
            return float(crossing + n_labels * (2 * n_nodes + 0.5 * n_links) + 20)
        flips = 0.2 * (len(self.blocks.members) + len(self.blocks.links)) / BLOCKS_EVERY
        return float(crossing + flips + 0.3 * n_nodes + 0.1 * n_links + 10)


def anneal(moves: Moves, labels: Labels, stream: Stream, stride: float) -> tuple[float, int]:
    """Fills ``labels`` with equally weighted draws. Returns the log partition and the number of steps.

    From uniform labels, the heat rises to 1 in steps of ``stride`` over the standard deviation of the energies.
    """
    target, blocks, crossing = moves
    if blocks is None:
        log_mean, steps = _anneal_categorical(target, crossing, labels, stream, stride)
    else:
        work = binary.SweepScratch.of(labels.shape[1])
        log_mean, steps = _anneal_binary(target, blocks, crossing, labels, stream, stride, work)
        log_mean += target.unary[:, 0].sum() + target.tables[:, 0, 0].sum() / 2
    return float(log_mean + target.log_scale + np.log((target.unary > -np.inf).sum(axis=1)).sum()), steps


def mix(moves: Moves, labels: Labels, stream: Stream, sweeps: int) -> None:
    """Sweeps at full heat."""
    measure(moves, labels, stream, (sweeps, 0), np.empty((0, 0)), np.empty((0, 0, 0), np.float32))


def measure(
    moves: Moves, labels: Labels, stream: Stream, sweeps: tuple[int, int], node_sums: Floats, link_sums: Singles
) -> None:
    """At full heat, makes ``sweeps[0]`` sweeps to settle, and then ``sweeps[1]`` that add to the sums."""
    if moves.blocks is None:
        _measure_categorical(moves.target, labels, stream, sweeps, node_sums, link_sums)
    else:
        work = binary.SweepScratch.of(labels.shape[1])
        _measure_binary(moves.target, moves.blocks, labels, stream, sweeps, node_sums, link_sums, work)


@kernel
def _anneal_binary(
    target: Target,
    blocks: Blocks,
    crossing: bool,
    labels: Labels,
    stream: Stream,
    stride: float,
    work: binary.SweepScratch,
) -> tuple[float, int]:
    energies, weights = np.empty(labels.shape[1]), np.ones(labels.shape[1])
    binary.scatter(labels, stream)
    heat, log_mean, steps, energies_are_stale = 0.0, 0.0, 0, True
    while heat < 1:
        if energies_are_stale:
            binary.find_energies(target, labels, energies, work)
        if heat > 0:
            binary.sweep(target, heat, labels, energies, stream, work)
        steps += 1
        if steps % BLOCKS_EVERY == 0:
            binary.flip_blocks(target, blocks, heat, labels, energies, stream, work)
        heat, log_gain, resampled = raise_heat(heat, stride, energies, weights)
        log_mean += log_gain
        if resampled:
            sources = resample(labels, weights, stream)
            for particle in range(len(sources)):
                energies[particle] = energies[sources[particle]]  # a source is a survivor, and is not overwritten
        energies_are_stale = resampled and crossing
        if energies_are_stale:
            cross(target, labels, stream)
    return log_mean, steps


@kernel
def _anneal_categorical(
    target: Target, crossing: bool, labels: Labels, stream: Stream, stride: float
) -> tuple[float, int]:
    count = labels.shape[1]
    energies, weights = np.empty(count), np.ones(count)
    shares, totals = np.empty((target.unary.shape[1], count)), np.empty(count)
    heat, log_mean, steps = 0.0, 0.0, 0
    while heat < 1:
        categorical.sweep(target, heat, labels, stream, shares, totals)
        categorical.find_energies(target, labels, energies)
        steps += 1
        heat, log_gain, resampled = raise_heat(heat, stride, energies, weights)
        log_mean += log_gain
        if resampled:
            resample(labels, weights, stream)
        if resampled and crossing:
            cross(target, labels, stream)
    return log_mean, steps


@kernel
def _measure_binary(
    target: Target,
    blocks: Blocks,
    labels: Labels,
    stream: Stream,
    sweeps: tuple[int, int],
    node_sums: Floats,
    link_sums: Singles,
    work: binary.SweepScratch,
) -> None:
    settling, counted = sweeps
    heat, unread_energies = np.float64(1), np.empty(labels.shape[1])
    for left in range(settling + counted - 1, -1, -1):
        if left % BLOCKS_EVERY == 1:
            binary.flip_blocks(target, blocks, heat, labels, unread_energies, stream, work)
        if left >= counted:
            binary.sweep(target, heat, labels, unread_energies, stream, work)
        else:
            binary.sweep_and_tally(target, labels, stream, work, node_sums, link_sums, left % LINKS_EVERY == 0)


@kernel
def _measure_categorical(
    target: Target, labels: Labels, stream: Stream, sweeps: tuple[int, int], node_sums: Floats, link_sums: Singles
) -> None:
    settling, counted = sweeps
    shares, totals = np.empty((target.unary.shape[1], labels.shape[1])), np.empty(labels.shape[1])
    for left in range(settling + counted - 1, -1, -1):
        categorical.sweep(target, np.float64(1), labels, stream, shares, totals)
        if left < counted:
            categorical.tally(target, labels, node_sums, link_sums, left % LINKS_EVERY == 0, shares, totals)
