"""Episodes, the replay memory, and Q-learning."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inference.evidence import UNKNOWN
from policies.dqn.inputs import Neighbourhoods, QInputs
from policies.dqn.network import Learner, QNetwork, q_values
from policies.dqn.playing import explore
from policies.dqn.settings import DQNSettings
from policies.problem import Problem
from runtime.arrays import Floats, Ints
from runtime.progress import progress


class Episode(NamedTuple):
    world: Ints
    order: Ints
    times: Ints  # when each node was tested: -1 if known, and past the end if never

    @classmethod
    def of(cls, problem: Problem, world: Ints, order: Ints) -> "Episode":
        times = np.where(problem.results() == UNKNOWN, len(order), -1)
        times[order] = np.arange(len(order))
        return cls(world, order, times)

    def states(self, steps: Ints) -> Ints:
        """The results seen before each of ``steps``."""
        return np.where(self.times < steps[:, None], self.world, UNKNOWN)


def train(
    network: QNetwork,
    inputs: QInputs,
    problem: Problem,
    settings: DQNSettings,
    rng: np.random.Generator,
    show: bool,
) -> QNetwork:
    """Plays an episode, then takes one gradient step for each of its tests, and repeats."""
    steps = len(problem.reachable)
    if steps == 0:
        return network
    learner, memory = Learner(network, settings.learning_rate), ReplayMemory(network, inputs, problem, settings)
    with progress("DQN: training steps", settings.episodes * steps, show) as advance:
        for number, world in enumerate(problem.draw_results(settings.episodes, rng)):
            if number % settings.target_refresh == 0:
                memory.retarget(network)
            exploration = max(settings.exploration * settings.exploration_decay**number, settings.least_exploration)
            memory.add(Episode.of(problem, world, explore(network, inputs, problem, world, exploration, rng)))
            for batch in memory.batches(rng):
                if batch is not None:
                    learner.step(*batch)
                advance(1)
            network = learner.network
    return network


class ReplayMemory:
    """The latest episodes, with each test's target under a network that is held still between refreshes."""

    def __init__(self, network: QNetwork, inputs: QInputs, problem: Problem, settings: DQNSettings) -> None:
        self._frozen, self._inputs, self._problem, self._settings = network, inputs, problem, settings
        room = math.ceil(settings.replay_size / len(problem.reachable))
        self._episodes: deque[Episode] = deque(maxlen=room)
        self._targets: deque[Floats] = deque(maxlen=room)

    def add(self, episode: Episode) -> None:
        self._episodes.append(episode)
        self._targets.append(td_targets(self._frozen, self._inputs, self._problem, episode))

    def retarget(self, network: QNetwork) -> None:
        self._frozen = network
        self._targets.clear()
        self._targets.extend(td_targets(network, self._inputs, self._problem, episode) for episode in self._episodes)

    def batches(self, rng: np.random.Generator) -> Iterator[tuple[Neighbourhoods, Floats] | None]:
        """For each test of the latest episode, a draw from the tests up to it, or None while there are too few."""
        worlds, orders, times = (np.stack(column) for column in zip(*self._episodes, strict=True))
        targets, size, steps = np.stack(self._targets), self._settings.batch_size, orders.shape[1]
        for latest in range(orders.size - steps, orders.size):
            available = min(latest + 1, self._settings.replay_size)
            if available < size:
                yield None
                continue
            rows, when = np.divmod(latest - rng.choice(available, size, replace=False), steps)
            states = Episode(worlds[rows], orders[rows], times[rows]).states(when)
            yield self._inputs.around(states, np.arange(size), orders[rows, when]), targets[rows, when]


def td_targets(network: QNetwork, inputs: QInputs, problem: Problem, episode: Episode) -> Floats:
    """Each step's reward, plus the discounted best Q-value on the next frontier."""
    order = episode.order
    steps, nodes = _changes(inputs, problem, episode)
    values = q_values(network, inputs, episode.states(np.arange(len(order))), steps, nodes)
    bounds = steps.searchsorted(np.arange(len(order) + 1))
    on_frontier, best = np.full(problem.n_nodes, -np.inf), np.zeros(len(order) + 1)
    for step, tested in enumerate(order):
        changed = slice(bounds[step], bounds[step + 1])
        on_frontier[nodes[changed]] = values[changed]
        best[step] = on_frontier.max()
        on_frontier[tested] = -np.inf
    rewards = problem.rewards[order, episode.world[order]] / inputs.reward_scale
    return np.asarray(rewards + problem.discount * best[1:])


def _changes(inputs: QInputs, problem: Problem, episode: Episode) -> tuple[Ints, Ints]:
    """The steps, rising, at which a frontier node has a new Q-value, and that node.

    It has one when it opens, and another after each result within two links.
    """
    order, times = episode.order, episode.times
    opened = _opening_steps(inputs, problem, order)
    near, result_steps = inputs.within_two(order)
    nodes, steps = np.concatenate((order, near)), np.concatenate((opened[order], result_steps + 1))
    on_frontier = (opened[nodes] <= steps) & (steps <= times[nodes]) & (times[nodes] < len(order))
    pairs = steps[on_frontier] * problem.n_nodes + nodes[on_frontier]
    return np.divmod(np.unique(pairs), problem.n_nodes)


def _opening_steps(inputs: QInputs, problem: Problem, order: Ints) -> Ints:
    """The step at which each node joins the frontier."""
    opened = np.full(problem.n_nodes, len(order))
    links, steps = inputs.links_of(order)
    np.minimum.at(opened, inputs.neighbours[links], steps + 1)
    opened[problem.frontier()] = 0
    return opened
