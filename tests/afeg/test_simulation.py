import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg


@pytest.fixture(scope="module")
def problem():
    return afeg.Problem(afeg.JunctionTree(afeg.random_instance(8, 2, extra_edges=3)), 0.8)


@pytest.mark.parametrize("policy", ["random", "greedy", "gittins", "replan", "optimal"])
@pytest.mark.parametrize("confusion", [None, [[0.9, 0.1], [0.3, 0.7]]])
def test_simulation_agrees_with_the_exact_value_even_in_another_world(problem, policy, confusion):
    player = afeg.policy_for(afeg.Problem(problem.oracle, 0.8, confusion=confusion), policy)
    mrf = problem.oracle.mrf
    for world in (None, afeg.JunctionTree(mrf.with_potentials(-mrf.unary, mrf.pairwise / 4))):
        runs = afeg.simulate(player, 1500, seed=1, world=world)
        assert runs.discounted == pytest.approx(afeg.expected_reward(player, world), abs=4 * runs.standard_error + 2e-3)


def test_policies_meet_the_same_worlds_so_differences_are_paired(problem):
    greedy, random = afeg.simulate(afeg.Greedy(problem), 50), afeg.simulate(afeg.Random(problem), 50)
    assert (greedy.rewards.sum(axis=1) == random.rewards.sum(axis=1)).all()
    gaps = greedy.totals - random.totals
    assert greedy.difference(random) == pytest.approx((gaps.mean(), gaps.std(ddof=1) / 50**0.5))
    with pytest.raises(ValueError, match="different worlds"):
        greedy.difference(afeg.simulate(afeg.Random(problem), 50, seed=1))


def test_a_replay_pays_the_real_results():
    mrf = afeg.PairwiseMRF([[0, 2], [0, 0], [0, 1]], [[0, 1], [1, 2]], np.zeros((2, 2, 2)))
    greedy = afeg.Greedy(afeg.Problem(afeg.JunctionTree(mrf), 0.5))
    run = afeg.replay(greedy, [0, 1, 1])
    assert (run.order.tolist(), run.found.tolist(), run.discounted) == ([0, 1, 2], [0, 1, 2], 0.75)
    assert_allclose(run.curve(discounted=True).mean, [0, 0.5, 0.75])
    with pytest.raises(ValueError, match="Node 2 has no result"):
        afeg.replay(greedy, {0: 0, 1: 1})


@pytest.mark.parametrize("policy", ["greedy", "random"])
def test_an_exact_value_is_refused_on_a_large_graph(policy):
    with pytest.raises(afeg.TooLargeError, match=r"afeg\.simulate"):
        afeg.expected_reward(afeg.policy_for(afeg.Problem(afeg.JunctionTree(afeg.random_instance(60))), policy))
