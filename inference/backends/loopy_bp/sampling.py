"""Gibbs sampling on a core, one chain a sample, started from belief propagation's messages."""

import numpy as np

from inference.backends.piecewise.pieces import Core
from inference.evidence import UNKNOWN
from runtime.arrays import Floats, Ints
from runtime.compiled import inner_kernel, kernel

ATTEMPTS = 50


@kernel
def gibbs(
    core: Core,
    unary: Floats,
    tables: Floats,
    messages: Floats,
    shares: Floats,
    sweeps: int,
    rng: np.random.Generator,
    samples: Ints,
) -> bool:
    """Fills ``samples`` (count, positions). False if no labelling of positive weight was found.

    In the first sweep, a neighbour that is not drawn yet is represented by its message. The ``messages``
    (S, links, K) are of several fixed points, one of which is drawn by its ``shares`` (S, pieces).
    """
    weights = np.empty(unary.shape[1])
    for run in range(len(samples)):
        labels = samples[run]
        for piece in range(len(core.bounds) - 1):
            start, end = core.bounds[piece], core.bounds[piece + 1]
            done = attempts = point = 0
            remaining = rng.random() - shares[0, piece]
            while remaining >= 0.0 and point < len(shares) - 1:
                point += 1
                remaining -= shares[point, piece]
            while done <= sweeps:
                if done == 0:
                    for node in range(start, end):
                        labels[node] = UNKNOWN
                if _sweep(core, unary, tables, messages[point], start, end, rng, labels, weights):
                    done += 1
                else:
                    done, attempts = 0, attempts + 1
                if attempts == ATTEMPTS:
                    return False
    return True


@inner_kernel
def _sweep(
    core: Core,
    unary: Floats,
    tables: Floats,
    messages: Floats,
    start: int,
    end: int,
    rng: np.random.Generator,
    labels: Ints,
    weights: Floats,
) -> bool:
    """Draws one piece's nodes in turn. False if earlier draws leave some node no label."""
    for node in range(end - 1, start - 1, -1):
        peak, total = -np.inf, 0.0
        for own in range(len(weights)):
            weights[own] = unary[node, own]
            for link in range(core.starts[node], core.starts[node + 1]):
                other = labels[core.neighbours[link]]
                weights[own] += messages[link, own] if other == UNKNOWN else tables[link, own, other]
            peak = max(peak, weights[own])
        if peak == -np.inf:
            return False
        for own in range(len(weights)):
            weights[own] = np.exp(weights[own] - peak)
            total += weights[own]
        remaining = rng.random() * total
        for own in range(len(weights)):
            if weights[own] > 0.0 and remaining >= 0.0:
                labels[node] = own
            remaining -= weights[own]
    return True
