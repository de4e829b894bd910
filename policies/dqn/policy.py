"""The trained network as a policy. JAX loads when one is made."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from policies.dqn.inputs import QInputs
from policies.dqn.settings import DQNSettings
from policies.policy import Ranking, RankingPolicy, checked_play
from policies.problem import Problem, Results, require_fixed_reach
from runtime.arrays import Ints, Seed, as_generator
from runtime.jax_settings import float64
from runtime.storage import PathLike


class DQN(RankingPolicy):
    """Deep Q-learning with an edge-conditioned graph network, trained on worlds drawn from the oracle.

    Making one trains it. The defaults are the paper's settings, apart from ``edge_width``.

    Args:
        problem: the problem to train on and to play.
        seed: of the first weights, the worlds and the exploration.
        progress: whether to show how far training has got.
        episodes: the number of complete runs to train on.
        width: the size of each node's hidden state.
        edge_width: the hidden size of the network that turns an edge's potentials into weights.
        replay_size: how many past steps are kept to learn from.
        batch_size: how many of them each gradient step uses.
        learning_rate: the optimiser's step size.
        exploration: the chance of a random choice when training begins.
        exploration_decay: the factor by which that chance falls with each episode.
        least_exploration: the floor of that chance.
        target_refresh: the number of episodes between copies of the weights to the target network.

    Raises:
        AfegError: if a setting is out of range, or who can be reached depends on the results, as in tracing of several
            generations.

    >>> import afeg
    >>> problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(5)))
    >>> afeg.DQN(problem, seed=0, episodes=1).choose() in problem.frontier()
    True
    """

    def __init__(
        self,
        problem: Problem,
        seed: Seed = 0,
        *,
        progress: bool = True,
        episodes: int = DQNSettings.episodes,
        width: int = DQNSettings.width,
        edge_width: int = DQNSettings.edge_width,
        replay_size: int = DQNSettings.replay_size,
        batch_size: int = DQNSettings.batch_size,
        learning_rate: float = DQNSettings.learning_rate,
        exploration: float = DQNSettings.exploration,
        exploration_decay: float = DQNSettings.exploration_decay,
        least_exploration: float = DQNSettings.least_exploration,
        target_refresh: int = DQNSettings.target_refresh,
    ) -> None:
        from policies.dqn.network import QNetwork
        from policies.dqn.training import train

        super().__init__(problem)
        require_fixed_reach(problem, "DQN")
        self.settings = DQNSettings(
            episodes=episodes,
            width=width,
            edge_width=edge_width,
            replay_size=replay_size,
            batch_size=batch_size,
            learning_rate=learning_rate,
            exploration=exploration,
            exploration_decay=exploration_decay,
            least_exploration=least_exploration,
            target_refresh=target_refresh,
        )
        self._inputs = QInputs(problem)
        rng = as_generator(seed)
        with float64():
            network = QNetwork(problem.n_labels, self.settings, rng)
            self._network = train(network, self._inputs, problem, self.settings, rng, progress)

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        from policies.dqn.network import q_values
        from policies.dqn.playing import RESOLUTION

        state = self.problem.results(results)
        nodes, scale = self.problem.frontier(state), self._inputs.reward_scale
        with float64():
            values = q_values(self._network, self._inputs, state[None], np.zeros_like(nodes), nodes)
        return Ranking.of(nodes, values * scale, RESOLUTION * scale, count)

    def orders(
        self, worlds: Annotated[Ints, "runs n"], batch: int = 1, seed: Seed = None
    ) -> Annotated[Ints, "runs steps"]:
        from policies.dqn.playing import play_network

        worlds, batch = checked_play(self.problem, worlds, batch)
        with float64():
            return play_network(self._network, self._inputs, self.problem, worlds, batch)

    def save(self, path: PathLike) -> None:
        """Writes the weights and settings.

        Args:
            path: the file. It is replaced whole, or not at all.

        Raises:
            AfegError: if the file cannot be written.
        """
        from policies.dqn.weights import save_weights

        save_weights(path, self._network, self.problem.n_labels, self.settings)

    @classmethod
    def load(cls, path: PathLike, problem: Problem) -> DQN:
        """Saved weights, applied with no training to any problem with the same number of labels.

        Args:
            path: a file that ``save`` wrote.
            problem: the problem to play.

        Returns:
            The policy with those weights.

        Raises:
            AfegError: if the file is damaged, or was trained on another number of labels.
        """
        from policies.dqn.weights import load_weights

        policy = cls(problem, episodes=0)
        with float64():
            policy._network, policy.settings = load_weights(path, problem.n_labels)
        return policy
