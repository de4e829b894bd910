"""Two edge-conditioned convolutions (Simonovsky and Komodakis, 2017), and one Q-value a node."""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree

from policies.dqn.inputs import Messages, Neighbourhoods, QInputs
from policies.dqn.settings import DQNSettings
from runtime.arrays import Floats, Ints
from runtime.jax_settings import jit

SMALL_CHUNK, LARGE_CHUNK = 16, 256  # the numbers of centres that passes are compiled for


class Dense(eqx.Module):
    weight: jax.Array
    bias: jax.Array

    def __init__(self, n_in: int, n_out: int, rng: np.random.Generator) -> None:
        bound = n_in**-0.5
        self.weight = jnp.asarray(rng.uniform(-bound, bound, (n_in, n_out)))
        self.bias = jnp.asarray(rng.uniform(-bound, bound, n_out))

    def __call__(self, rows: jax.Array) -> jax.Array:
        return rows @ self.weight + self.bias


class EdgeConvolution(eqx.Module):
    """``own(h_i) + mean_j h_j W(table_ij)``, where W is a two-layer network that returns a matrix."""

    own: Dense
    edge: Dense
    matrices: Dense

    def __init__(self, n_in: int, n_table: int, settings: DQNSettings, rng: np.random.Generator) -> None:
        self.own = Dense(n_in, settings.width, rng)
        self.edge = Dense(n_table, settings.edge_width, rng)
        self.matrices = Dense((settings.edge_width + 1) * n_in, settings.width, rng)

    def __call__(self, receivers: jax.Array, senders: jax.Array, links: Messages) -> jax.Array:
        # W is linear in the edge network's hidden layer, so the mean is taken before W is ever formed.
        hidden = jax.nn.relu(self.edge(jnp.asarray(links.tables)))
        hidden = jnp.pad(hidden, ((0, 0), (0, 1)), constant_values=1)  # a column of ones carries W's bias
        weighted = hidden * links.weights[:, None]
        products = weighted[:, :, None] * senders[:, None, :]
        means = jax.ops.segment_sum(products.reshape(len(senders), -1), links.receivers, len(receivers))
        return jax.nn.relu(self.own(receivers) + self.matrices(means))


class QNetwork(eqx.Module):
    first: EdgeConvolution
    second: EdgeConvolution
    head: Dense

    def __init__(self, n_labels: int, settings: DQNSettings, rng: np.random.Generator) -> None:
        self.first = EdgeConvolution(3 * n_labels + 1, n_labels**2, settings, rng)
        self.second = EdgeConvolution(settings.width, n_labels**2, settings, rng)
        self.head = Dense(settings.width, 1, rng)

    def __call__(self, seen: Neighbourhoods) -> jax.Array:
        hidden = self.first(jnp.asarray(seen.inner), jnp.asarray(seen.outer), seen.far)
        n_centres = len(hidden) - len(seen.near.weights)
        return self.head(self.second(hidden[:n_centres], hidden[n_centres:], seen.near))[:, 0]


_forward = jit(QNetwork.__call__)


def q_values(network: QNetwork, inputs: QInputs, states: Ints, rows: Ints, nodes: Ints) -> Floats:
    """The Q-value of each node in its row of ``states``."""
    values = np.empty(len(nodes))
    size = LARGE_CHUNK if len(nodes) > 2 * SMALL_CHUNK else SMALL_CHUNK
    for start in range(0, len(nodes), size):
        part = np.minimum(np.arange(start, start + size), len(nodes) - 1)  # the last node fills up its chunk
        values[part] = _forward(network, inputs.around(states, rows[part], nodes[part]))
    return values


class Learner:
    """Adam on the squared error of Q-values. The weights are one flat vector, which makes a step cheaper."""

    def __init__(self, network: QNetwork, learning_rate: float) -> None:
        self._weights, self._unravel = ravel_pytree(network)
        self._learning_rate = learning_rate
        self._state = optax.adam(learning_rate).init(self._weights)

    @property
    def network(self) -> QNetwork:
        network: QNetwork = self._unravel(self._weights)
        return network

    def step(self, seen: Neighbourhoods, targets: Floats) -> None:
        self._weights, self._state = _step(
            self._weights, self._state, seen, targets, self._unravel, self._learning_rate
        )


@partial(jit, static_argnums=(4, 5), donate_argnums=(0, 1))
def _step(
    weights: jax.Array, state: Any, seen: Neighbourhoods, targets: Floats, unravel: Any, learning_rate: float
) -> tuple[jax.Array, Any]:
    gradient = jax.grad(lambda network: jnp.mean((network(seen) - targets) ** 2))(unravel(weights))
    updates, state = optax.adam(learning_rate).update(ravel_pytree(gradient)[0], state)
    return optax.apply_updates(weights, updates), state
