import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from policies.dqn.training import Episode, td_targets
from tests.reference import damaged


@pytest.fixture(scope="module")
def brief():
    return afeg.DQN(afeg.Problem(afeg.JunctionTree(afeg.random_instance(14, 0, 5)), 0.9), episodes=4, width=8)


def whole_graph_pass(policy, results):
    """The network as the paper defines it: a weight matrix for each edge, on every node at once."""
    inputs, network = policy._inputs, jax.tree.map(np.asarray, policy._network)
    hidden = np.hstack((inputs.fixed, inputs.codes[results]))
    for layer in (network.first, network.second):
        updated = layer.own(hidden) + layer.matrices.bias
        for node in range(len(hidden)):
            for link in range(inputs.starts[node], inputs.starts[node + 1]):
                code = np.append(np.maximum(layer.edge(inputs.tables[link]), 0), 1)
                matrix = np.tensordot(code, layer.matrices.weight.reshape(len(code), hidden.shape[1], -1), 1)
                updated[node] += hidden[inputs.neighbours[link]] @ matrix / inputs.degrees[node]
        hidden = np.maximum(updated, 0)
    return network.head(hidden)[:, 0]


def test_local_passes_and_targets_equal_passes_over_the_whole_graph(brief):
    problem = brief.problem
    world = problem.draw_results(1, 0)[0]
    order = afeg.replay(afeg.Random(problem), world).order
    episode = Episode(world, order, np.argsort(order))
    best = []
    for state in episode.states(np.arange(1, 14)):
        nodes, values = brief.rank(state)
        assert_allclose(values, whole_graph_pass(brief, state)[nodes], atol=1e-12)
        best.append(values.max())
    with jax.enable_x64(True):
        targets = td_targets(brief._network, brief._inputs, problem, episode)
    assert_allclose(targets, world[order] + 0.9 * np.append(best, 0), atol=1e-9)


def test_training_closes_much_of_the_gap_from_random_to_optimal():
    values = np.zeros(4)
    for seed in range(6):
        problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(10, seed)), 0.7)
        players = (
            afeg.Random(problem),
            afeg.DQN(problem, seed, episodes=0),
            afeg.DQN(problem, seed),
            afeg.Optimal(problem),
        )
        values += [afeg.expected_reward(policy) for policy in players]
    random, untrained, trained, optimal = values
    assert trained > max(untrained, (random + optimal) / 2)


def test_saved_weights_give_the_same_values(brief, tmp_path):
    brief.save(tmp_path / "weights")
    again = afeg.DQN.load(tmp_path / "weights", brief.problem)
    assert again.settings == brief.settings
    assert (again.rank({0: 1}).scores == brief.rank({0: 1}).scores).all()


def test_damaged_or_pickled_weights_are_refused(brief, tmp_path, write):
    brief.save(tmp_path / "weights")
    for seed in range(40):
        try:
            loaded = afeg.DQN.load(write("bad", damaged((tmp_path / "weights").read_bytes(), seed)), brief.problem)
        except afeg.AfegError:
            continue
        assert (loaded.rank().scores == brief.rank().scores).all()
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    with pytest.raises(afeg.AfegError, match="damaged"):
        afeg.DQN.load(tmp_path / "pickled.npz", brief.problem)


def test_settings_that_are_numpy_numbers_can_be_saved(tmp_path):
    problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(4)), 0.9)
    afeg.DQN(problem, episodes=0, width=np.int64(8), learning_rate=np.float32(0.5)).save(tmp_path / "weights.npz")
    settings = afeg.DQN.load(tmp_path / "weights.npz", problem).settings
    assert (settings.width, settings.learning_rate) == (8, 0.5)
