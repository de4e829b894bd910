"""Moves for two labels, in single precision. Each keeps the particles' energies up to date.

A particle's *energy* is the sum of its log-potentials, here less that of all zeros. At a given *heat*, its weight is
exp(heat * energy). A move is made if heat times its gain in energy passes a random threshold.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from inference.backends.smc.blocks import Blocks
from inference.backends.smc.randomness import Stream, next_key, uniform
from inference.backends.smc.target import Labels, Singles, Target
from runtime.arrays import Floats, Ints
from runtime.compiled import subkernel

ONE = np.float32(1)
SUREST = np.float32(30)  # log-odds beyond this count as this
QUANTILES = 2**15
LAZINESS = 0.1


class SweepScratch(NamedTuple):
    """Scratch, with an entry for each particle, and the thresholds."""

    log_odds: Singles
    gains: Singles
    chances: Singles
    moves: Labels
    thresholds: Singles

    @classmethod
    def of(cls, count: int) -> "SweepScratch":
        log_odds, gains, chances = np.empty((3, count), np.float32)
        return cls(log_odds, gains, chances, np.empty(count, np.uint8), _thresholds())


@cache
def _thresholds() -> Singles:
    """Quantiles that give Metropolis's rule, shuffled, twice over. A move's particles read on from a random place.

    That is three times as quick as a fresh number for each, and each particle still sees independent thresholds.
    It rounds the chance of a move to a multiple of 1 / QUANTILES. Some thresholds are infinite, or a node with even
    odds would change every time.
    """
    levels = (np.arange(QUANTILES) + 0.5) / (QUANTILES * (1 - LAZINESS))
    quantiles = np.where(levels < 1, np.log(levels), np.inf).astype(np.float32)
    return np.tile(np.random.default_rng(0).permutation(quantiles), 2)


@subkernel
def _somewhere(stream: Stream) -> np.uint64:
    return np.uint64(next_key(stream)) % np.uint64(QUANTILES)


@subkernel
def scatter(labels: Labels, stream: Stream) -> None:
    """Uniform labels."""
    for node in range(len(labels)):
        key = next_key(stream)
        for particle in range(labels.shape[1]):
            labels[node, particle] = uniform(key, particle) < np.float32(0.5)


@subkernel
def find_energies(target: Target, labels: Labels, energies: Floats, work: SweepScratch) -> None:
    starts, neighbours, biases, couplings = target.starts, target.neighbours, target.biases, target.couplings
    log_odds = work.log_odds
    for particle in range(len(energies)):
        energies[particle] = 0.0
    for node in range(len(labels)):
        bias = biases[node]
        _find_log_odds(starts[node], starts[node + 1], neighbours, couplings, bias, labels, log_odds)
        for particle in range(len(energies)):  # each coupling is met from both ends, and so counts half
            energies[particle] += np.float32(0.5) * (log_odds[particle] + bias) * np.float32(labels[node, particle])


@subkernel
def sweep(target: Target, heat: float, labels: Labels, energies: Floats, stream: Stream, work: SweepScratch) -> None:
    """Offers each node in turn its other label."""
    starts, neighbours, biases, couplings = target.starts, target.neighbours, target.biases, target.couplings
    log_odds, gains, thresholds = work.log_odds, work.gains, work.thresholds
    for particle in range(len(energies)):
        gains[particle] = 0
    for node in range(len(labels)):
        _find_log_odds(starts[node], starts[node + 1], neighbours, couplings, biases[node], labels, log_odds)
        _offer(node, np.float32(heat), labels, log_odds, gains, thresholds, _somewhere(stream))
    for particle in range(len(energies)):
        energies[particle] += gains[particle]


@subkernel
def _offer(
    node: int,
    heat: np.float32,
    labels: Labels,
    log_odds: Singles,
    gains: Singles,
    thresholds: Singles,
    place: np.uint64,
) -> None:
    for particle in range(labels.shape[1]):
        gain = -log_odds[particle] if labels[node, particle] else log_odds[particle]
        moves = heat * gain > thresholds[place + np.uint64(particle)]
        gains[particle] += gain if moves else np.float32(0)
        labels[node, particle] ^= np.uint8(moves)


@subkernel
def _find_log_odds(
    link: int, end: int, neighbours: Ints, couplings: Singles, bias: np.float32, labels: Labels, log_odds: Singles
) -> None:
    """Adds up a node's links, four at a time, which spares most of the reading and writing of ``log_odds``."""
    count = labels.shape[1]
    for particle in range(count):
        log_odds[particle] = bias
    while link + 4 <= end:
        a, b, c, d = neighbours[link], neighbours[link + 1], neighbours[link + 2], neighbours[link + 3]
        to_a, to_b, to_c, to_d = couplings[link], couplings[link + 1], couplings[link + 2], couplings[link + 3]
        for particle in range(count):
            first = to_a * np.float32(labels[a, particle]) + to_b * np.float32(labels[b, particle])
            second = to_c * np.float32(labels[c, particle]) + to_d * np.float32(labels[d, particle])
            log_odds[particle] += first + second
        link += 4
    for rest in range(link, end):
        other, coupling = neighbours[rest], couplings[rest]
        for particle in range(count):
            log_odds[particle] += coupling * np.float32(labels[other, particle])


@subkernel
def flip_blocks(
    target: Target, blocks: Blocks, heat: float, labels: Labels, energies: Floats, stream: Stream, work: SweepScratch
) -> None:
    """Offers each block in turn the opposite of all its labels."""
    member_starts, members, link_starts, links, owners, leans = blocks
    neighbours, couplings = target.neighbours, target.couplings
    gains, thresholds, moves = work.gains, work.thresholds, work.moves
    count = labels.shape[1]
    for block in range(len(member_starts) - 1):
        for particle in range(count):
            gains[particle] = 0
        for member in range(member_starts[block], member_starts[block + 1]):
            node = members[member]
            lean = leans[node]
            for particle in range(count):
                gains[particle] += -lean if labels[node, particle] else lean
        for leaving in range(link_starts[block], link_starts[block + 1]):
            link = links[leaving]
            node, other, half = owners[link], neighbours[link], np.float32(0.5) * couplings[link]
            for particle in range(count):
                gains[particle] += half if labels[node, particle] != labels[other, particle] else -half
        place, movers = _somewhere(stream), np.uint8(0)
        for particle in range(count):
            move = np.float32(heat) * gains[particle] > thresholds[place + np.uint64(particle)]
            energies[particle] += gains[particle] if move else np.float32(0)
            moves[particle] = move
            movers |= np.uint8(move)
        for member in range(member_starts[block], member_starts[block + 1] if movers else 0):
            node = members[member]
            for particle in range(count):
                labels[node, particle] ^= moves[particle]


@subkernel
def sweep_and_tally(
    target: Target,
    labels: Labels,
    stream: Stream,
    work: SweepScratch,
    node_sums: Floats,
    link_sums: Singles,
    with_links: bool,
) -> None:
    """At full heat, adds each node's distribution given its neighbours, by itself and beside each one's label."""
    starts, neighbours, biases, couplings = target.starts, target.neighbours, target.biases, target.couplings
    log_odds, gains, chances, _, thresholds = work
    count = labels.shape[1]
    for node in range(len(labels)):
        _find_log_odds(starts[node], starts[node + 1], neighbours, couplings, biases[node], labels, log_odds)
        _offer(node, ONE, labels, log_odds, gains, thresholds, _somewhere(stream))
        zeros = ones = np.float32(0)
        for particle in range(count):
            against = _odds_against(log_odds[particle])
            chance = ONE / (ONE + against)
            chances[particle] = chance
            zeros += chance * against
            ones += chance
        node_sums[node, 0] += zeros
        node_sums[node, 1] += ones
        for link in range(starts[node], starts[node + 1] if with_links else 0):
            other = neighbours[link]
            both = theirs = np.float32(0)
            for particle in range(count):
                both += chances[particle] * np.float32(labels[other, particle])
                theirs += np.float32(labels[other, particle])
            link_sums[link, 0, 0] += max(zeros - theirs + both, 0.0)
            link_sums[link, 0, 1] += max(theirs - both, 0.0)
            link_sums[link, 1, 0] += max(ones - both, 0.0)
            link_sums[link, 1, 1] += both


@subkernel
def _odds_against(log_odds: np.float32) -> np.float32:
    """exp(-log_odds), as the 32nd power of a Taylor series, because numba's own exp does not vectorise."""
    x = min(max(log_odds, -SUREST), SUREST) * np.float32(-1 / 32)
    square = x * x
    high = np.float32(1 / 24) + x * np.float32(1 / 120)
    middle = np.float32(1 / 2) + x * np.float32(1 / 6)
    power = ONE + x + square * (middle + square * high)
    for _ in range(5):
        power *= power
    return power
