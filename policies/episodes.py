"""The Gymnasium environment that ``afeg.environment`` makes."""

from typing import Any

import gymnasium
import numpy as np

from inference.evidence import UNKNOWN, checked_node
from policies.frontier import Frontier
from policies.problem import Problem
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError


class FrontierEnv(gymnasium.Env[Ints, np.int64]):
    """One test a step, in a world that ``reset`` draws and keeps hidden."""

    def __init__(self, problem: Problem, budget: int | None) -> None:
        self.problem, self.budget, self.discount = problem, budget, problem.discount
        self.action_space = gymnasium.spaces.Discrete(problem.n_nodes)
        self.observation_space = gymnasium.spaces.Box(UNKNOWN, problem.n_labels - 1, (problem.n_nodes,), np.int64)
        self._start = Frontier(problem)
        self._frontier, self._steps = self._start, 0
        self._world: Ints | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Ints, dict[str, Any]]:
        """Draws a world given the known results, and returns those results with the frontier."""
        super().reset(seed=seed)
        self._world = self.problem.draw_results(1, self.np_random)[0]
        self._frontier, self._steps = self._start.copy(), 0
        return self._frontier.results.copy(), {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: int | np.int64) -> tuple[Ints, float, bool, bool, dict[str, Any]]:
        """Tests a node. Returns the results, the reward, whether the frontier or the budget has run out, and info."""
        if self._world is None:
            raise AfegError("Call reset() before the first step.")
        node = checked_node(action, self.problem.n_nodes)
        tested, reward = bool(self._frontier.open[node]), 0.0
        if tested:
            self._frontier.record(node, int(self._world[node]))
            reward = float(self.problem.rewards[node, self._world[node]])
        self._steps += 1
        terminated = self._frontier.size == 0
        truncated = not terminated and self.budget is not None and self._steps >= self.budget
        info = {"action_mask": self.action_masks().astype(np.int8), "tested": tested}
        return self._frontier.results.copy(), reward, terminated, truncated, info

    def action_masks(self) -> Bools:
        """The frontier, under the name that maskable agents look for."""
        return self._frontier.open.copy()
