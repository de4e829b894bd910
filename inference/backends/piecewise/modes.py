"""Iterated conditional modes, which improves a labelling of some cores until no one change would."""

import numpy as np

from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, cell
from runtime.arrays import Floats, Ints
from runtime.compiled import kernel

MOST_SWEEPS = 100  # rounding could otherwise keep a tie going round


@kernel
def climb_to_modes(field: Field, core: Core, potentials: Floats, candidates: Ints) -> Floats:
    """Changes each row of ``candidates`` (count, positions) in place, and returns their log-weights."""
    log_weights, weights = np.zeros(len(candidates)), np.empty(potentials.shape[1])
    for run in range(len(candidates)):
        labels = candidates[run]
        for _ in range(MOST_SWEEPS):
            changed, log_weights[run] = False, 0.0
            for node in range(len(labels)):
                for own in range(len(weights)):
                    weights[own] = potentials[core.nodes[node], own]
                    for link in range(core.starts[node], core.starts[node + 1]):
                        other = labels[core.neighbours[link]]
                        weights[own] += field.pairwise[cell(field, core.links[link], own, other)]
                for own in range(len(weights)):
                    if weights[own] > weights[labels[node]]:
                        labels[node], changed = own, True
                # Each edge is met from both its ends.
                log_weights[run] += (weights[labels[node]] + potentials[core.nodes[node], labels[node]]) / 2
            if not changed:
                break
    return log_weights
