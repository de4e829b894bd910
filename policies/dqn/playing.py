"""The network's runs, in many worlds at once."""

import numpy as np

from inference.evidence import UNKNOWN
from policies.dqn.inputs import QInputs
from policies.dqn.network import QNetwork, q_values
from policies.problem import Problem
from runtime.arrays import Floats, Ints

RESOLUTION = 2.0**-30  # Q-values closer than this are tied


def play_network(network: QNetwork, inputs: QInputs, problem: Problem, worlds: Ints, batch: int) -> Ints:
    """The order of testing in each world."""
    runs = _Runs(inputs, problem, worlds)
    while runs.open.any():
        runs.test_best(runs.scores(network), batch)
    return runs.orders


def explore(
    network: QNetwork, inputs: QInputs, problem: Problem, world: Ints, exploration: float, rng: np.random.Generator
) -> Ints:
    """The order of testing in one world, where each choice is random with probability ``exploration``."""
    runs = _Runs(inputs, problem, world[None])
    while runs.open.any():
        runs.test_best(rng.random(runs.open.shape) if rng.random() < exploration else runs.scores(network), 1)
    return np.asarray(runs.orders[0])


class _Runs:
    """One row for each world, all moving in step."""

    def __init__(self, inputs: QInputs, problem: Problem, worlds: Ints) -> None:
        self._inputs, self._barred, self._worlds = inputs, problem.barred, worlds
        self._states = np.tile(problem.results(), (len(worlds), 1))
        self.open = np.zeros(self._states.shape, np.bool_)
        self.open[:, problem.frontier()] = True
        self._scores, self._stale = np.zeros(self.open.shape), np.ones_like(self.open)
        self.orders = np.empty((len(worlds), len(problem.reachable)), np.int64)
        self._taken = np.zeros(len(worlds), np.int64)

    def scores(self, network: QNetwork) -> Floats:
        """The open nodes' Q-values, in units of the resolution. Only those near a new result are found again."""
        rows, nodes = (self._stale & self.open).nonzero()
        self._scores[rows, nodes] = np.rint(q_values(network, self._inputs, self._states, rows, nodes) / RESOLUTION)
        self._stale[rows, nodes] = False
        return self._scores

    def test_best(self, scores: Floats, batch: int) -> None:
        largest_frontier = int(self.open.sum(axis=1).max())
        rows, nodes = np.hstack([self._take_best(scores) for _ in range(min(batch, largest_frontier))])
        self._reveal(rows, nodes)

    def _take_best(self, scores: Floats) -> tuple[Ints, Ints]:
        """The rows that have an open node, and the best of each."""
        rows = np.flatnonzero(self.open.any(axis=1))
        nodes = np.where(self.open, scores, -np.inf).argmax(axis=1)[rows]
        self.open[rows, nodes] = False
        self.orders[rows, self._taken[rows]] = nodes
        self._taken[rows] += 1
        return rows, nodes

    def _reveal(self, rows: Ints, nodes: Ints) -> None:
        self._states[rows, nodes] = self._worlds[rows, nodes]
        links, owners = self._inputs.links_of(nodes)
        neighbours, their_rows = self._inputs.neighbours[links], rows[owners]
        untested = self._states[their_rows, neighbours] == UNKNOWN
        self.open[their_rows, neighbours] = untested & ~self._barred[neighbours]
        near, owners = self._inputs.within_two(nodes)
        self._stale[rows[owners], near] = True
