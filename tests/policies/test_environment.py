import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import afeg


def problem_of(**options):
    return afeg.Problem(afeg.JunctionTree(afeg.random_instance(6, extra_edges=2)), 0.7, **options)


@pytest.mark.parametrize("budget", [None, 3])
def test_it_passes_gymnasiums_own_check(budget):
    check_env(afeg.environment(problem_of(known={0: 1}), budget), skip_render_check=True)


@pytest.mark.parametrize("options", [{}, {"known": {2: 1}, "declined": [4], "confusion": [[0.9, 0.1], [0.3, 0.7]]}])
def test_greedys_mean_return_is_that_of_simulate(options):
    problem = problem_of(**options)
    env, policy, returns = afeg.environment(problem), afeg.Greedy(problem), np.zeros(200)
    for episode in range(len(returns)):
        (results, info), terminated, weight = env.reset(seed=episode), False, 1.0
        while not terminated:
            assert (np.flatnonzero(info["action_mask"]) == problem.frontier(results)).all()
            results, reward, terminated, _, info = env.step(policy.choose(results))
            returns[episode] += weight * reward
            weight *= env.discount
    simulated = afeg.simulate(policy, runs=4000)
    assert returns.mean() == pytest.approx(simulated.discounted, abs=3 * returns.std() / len(returns) ** 0.5)


def test_an_action_off_the_frontier_uses_a_step_and_shows_nothing():
    env = afeg.environment(problem_of(known={0: 1}), budget=1)
    with pytest.raises(afeg.AfegError, match="reset"):
        env.step(0)
    before, _ = env.reset(seed=0)
    after, reward, terminated, truncated, info = env.step(0)
    assert (after.tolist(), reward, terminated, truncated, info["tested"]) == (before.tolist(), 0, False, True, False)
