"""Indices and values, against published answers and brute force."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.conformance.common import random_mrf
from tests.notes import warned
from tests.reference import CASES, brute_force_optimum, solved_case


def problem_on(mrf, discount=0.9, **more):
    return afeg.Problem(afeg.JunctionTree(mrf), discount, **more)


def by_steps(policy):
    rewards = afeg.expected_rewards_by_step(policy)
    return rewards @ policy.problem.discount ** np.arange(len(rewards))


@pytest.mark.parametrize("name", CASES)
def test_solved_cases_match(name):
    case, problem = solved_case(name)
    expected, gittins = case["expected"], afeg.Gittins(problem)
    assert_allclose(gittins.indices, expected["indices"], atol=1e-9, rtol=0)
    assert (gittins.choose({}), gittins.parents.tolist()) == (expected["root"], expected["parents"])
    for policy, value in expected["value"].items():
        assert afeg.expected_reward(afeg.policy_for(problem, policy)) == pytest.approx(value, abs=1e-9)


def test_the_papers_example():
    survey = afeg.Survey.from_arrays([[0, 1], [0, 2], [2, 3]], [-1] * 4)
    indices = afeg.Gittins(problem_on(afeg.Model.from_theta((0, 0), (0, 1, 0, 1)).mrf(survey))).indices
    leaf = [10 / (1 + np.e), 10 * np.e / (1 + np.e)]
    assert_allclose(indices[1:], [leaf, [3.58997736, 7.31058579], leaf], atol=1e-8, rtol=0)


@pytest.mark.parametrize("seed", range(40))
def test_gittins_and_replan_reach_the_brute_force_optimum_on_forests(seed):
    rng = np.random.default_rng(seed)
    n_labels, discount = 2 + seed % 2, rng.uniform(0.3, 0.99)
    mrf = random_mrf(seed, 9 - n_labels, n_labels, scale=1.5)
    rewards = rng.normal(size=mrf.unary.shape) - 3 * (seed % 5 == 0)
    problem, best = problem_on(mrf, discount, rewards=rewards), brute_force_optimum(mrf, discount, rewards)
    gittins = afeg.Gittins(problem)
    assert [afeg.expected_reward(gittins), by_steps(gittins), by_steps(afeg.Replan(problem))] == pytest.approx(
        [best] * 3, abs=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_optimal_reaches_the_brute_force_optimum_with_cycles(seed):
    mrf = random_mrf(seed, 6 - seed % 2, 2 + seed % 2, extra_edges=4)
    rewards = np.random.default_rng(seed).normal(size=mrf.unary.shape)
    optimal = afeg.Optimal(problem_on(mrf, rewards=rewards))
    assert [optimal.value, by_steps(optimal)] == pytest.approx([brute_force_optimum(mrf, 0.9, rewards)] * 2, abs=1e-10)


def test_optimal_refuses_what_is_too_large():
    with pytest.raises(afeg.TooLargeError, match="Use Replan"):
        afeg.Optimal(problem_on(afeg.random_instance(30)))


@pytest.mark.parametrize("seed", range(3))
def test_replan_makes_the_same_choices_as_gittins_on_forests(seed):
    problem = problem_on(random_mrf(seed, 120), 0.95)
    assert (afeg.simulate(afeg.Replan(problem), 10).orders == afeg.simulate(afeg.Gittins(problem), 10).orders).all()


def test_replan_is_close_to_the_optimum_where_gittins_is_not():
    shortfalls = []
    for seed in range(20):
        problem = problem_on(afeg.random_instance(9, seed, extra_edges=6))
        values = [afeg.expected_reward(policy(problem)) for policy in (afeg.Replan, afeg.Gittins, afeg.Optimal)]
        shortfalls.append(1 - np.array(values[:2]) / values[2])
    replan, gittins = np.transpose(shortfalls)
    assert replan.min() > -1e-12
    assert replan.mean() < 0.0003 < gittins.mean()
    assert replan.max() < 0.005


def two_doors():
    """Nodes 1 and 2 both lead to the prize, 3. Node 1 pays a little more, but only 2 also leads to 4."""
    edges = [[0, 1], [0, 2], [1, 3], [2, 3], [2, 4]]
    mrf = afeg.PairwiseMRF(np.zeros((5, 1)), edges, np.zeros((5, 1, 1)))
    return problem_on(mrf, rewards=[[0], [0.01], [0], [1], [0.4]], known={0: 0})


def test_replan_settles_a_close_call_by_what_else_each_node_opens():
    problem = two_doors()
    plain, replan = afeg.Replan(problem, endgame=0), afeg.Replan(problem)
    assert (plain.choose(), replan.choose()) == (1, 2)
    assert afeg.expected_reward(replan) == pytest.approx(0.9 + 0.4 * 0.9**2 + 0.01 * 0.9**3)
    assert afeg.expected_reward(replan) == pytest.approx(afeg.Optimal(problem).value)


def test_the_winner_of_a_close_call_leads_the_ranking_with_the_leading_score():
    replan, leading = afeg.Replan(two_doors()), (0.01 + 0.9) / (1 - 0.9**2)
    for ranking, expected in ((replan.rank(), [2, 1]), (replan.rank(None, 1), [2]), (replan.batch(None, 1), [2])):
        assert ranking.nodes.tolist() == expected
        assert_allclose(ranking.scores, leading)
    assert sorted(replan.batch(None, 2).nodes) == [1, 2]


@pytest.mark.parametrize("seed", range(6))
def test_close_calls_do_not_depend_on_the_rewards_origin_or_on_call_order(seed):
    mrf = random_mrf(seed, 9, 2 + seed % 2, extra_edges=7)
    rewards = np.random.default_rng(seed).normal(size=mrf.unary.shape)
    replan, shifted = (afeg.Replan(problem_on(mrf, rewards=rewards + shift)) for shift in (0, -5))
    worlds = replan.problem.draw_results(3, seed)
    orders = afeg.replay(replan, worlds).orders
    assert (orders == afeg.replay(shifted, worlds).orders).all()
    for done in reversed(range(9)):
        assert replan.rank({node: worlds[0, node] for node in orders[0, :done]}).nodes[0] == orders[0, done]


def test_a_shortlist_keeps_nearly_all_of_replans_reward():
    problem = problem_on(afeg.random_instance(80, 1, extra_edges=16), 0.95)
    short, full = (afeg.simulate(afeg.Replan(problem, shortlist=size, effort=0), 30) for size in (2, 80))
    assert short.discounted == pytest.approx(full.discounted, rel=0.01)


def test_the_closed_form_holds_on_a_large_forest():
    gittins = afeg.Gittins(problem_on(random_mrf(0, 5000), 0.99, rewards=[-0.5, 1]))
    runs = afeg.simulate(gittins, 400)
    assert afeg.expected_reward(gittins) == pytest.approx(runs.discounted, abs=4 * runs.standard_error)


def test_a_long_path_of_rising_rewards_has_the_index_of_its_best_prefix():
    size, discount = 20_000, 0.999
    gains = np.sin(np.arange(size) / 500) + 2
    mrf = afeg.PairwiseMRF(np.zeros((size + 1, 1)), np.arange(size)[:, None] + (0, 1), np.zeros((size, 1, 1)))
    gittins = afeg.Gittins(problem_on(mrf, discount, rewards=np.append(0, gains)[:, None], known={0: 0}))
    powers = discount ** np.arange(size)
    assert gittins.indices[1, 0] == pytest.approx(
        ((gains * powers).cumsum() / (1 - discount * powers)).max(), rel=1e-10
    )


def test_known_results_move_the_roots_to_the_frontier():
    mrf = afeg.random_instance(9, 3)
    problem = problem_on(mrf, known={4: 1})
    gittins = afeg.Gittins(problem)
    roots = problem.frontier()
    assert list(roots) == list(mrf.graph.neighbours(4))
    assert (gittins.parents[roots] == -1).all()
    assert_allclose(gittins.indices[roots, 0], gittins.indices[roots, 1])
    assert np.isnan(gittins.indices[4]).all()
    assert afeg.expected_reward(gittins) == pytest.approx(afeg.Optimal(problem).value, abs=1e-10)


def test_the_root_is_the_lowest_of_nodes_tied_within_rounding():
    mrf = afeg.PairwiseMRF([[0, 0.3], [0, 0.1 + 0.2], [0, 0]], [[0, 1]], np.zeros((1, 2, 2)))
    assert list(problem_on(mrf).frontier()) == [0, 2]


@pytest.mark.parametrize("discount", [0, 1, -0.5, np.nan, "0.9"])
def test_a_discount_outside_the_open_interval_is_refused(discount):
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        problem_on(random_mrf(0, 3), discount)


@pytest.mark.parametrize("policy", ["random", "greedy", "gittins", "replan", "optimal"])
def test_an_empty_frontier_is_a_clear_error(policy):
    with pytest.raises(ValueError, match="frontier is empty"):
        afeg.policy_for(problem_on(random_mrf(0, 2)), policy).choose({0: 1, 1: 0})


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_declined_nodes_can_be_a_mask(form):
    problem = problem_on(random_mrf(0, 4), declined=form([False, False, True, False]), absent=None)
    assert problem.barred.tolist() == [False, False, True, False]
    with pytest.raises(ValueError, match="There is no node"):
        problem_on(random_mrf(0, 4), declined=form([False, True]))


@pytest.mark.parametrize("count", [True, np.True_, 2.5, "2", 0])
def test_a_count_is_a_positive_integer(count):
    with pytest.raises(ValueError, match="must be a whole number of at least 1"):
        afeg.simulate(afeg.Greedy(problem_on(random_mrf(0, 3))), runs=count)


def test_a_series_of_results_goes_by_its_index():
    mrf, results = random_mrf(0, 3), {2: 1, 1: 0, 0: 0}
    assert problem_on(mrf, known=pd.Series(results)).known == results
    assert problem_on(mrf, known=pd.Series([-1, 1, -1])).known == {1: 1}
    runs = afeg.replay(afeg.Greedy(problem_on(mrf)), pd.Series(results))
    assert runs.order[runs.rewards[0] == 1].tolist() == [2]


@pytest.mark.parametrize("seed", range(5))
def test_the_closed_form_holds_with_declined_nodes_and_another_backend_for_the_world(seed):
    mrf = random_mrf(seed, 10)
    gittins = afeg.Gittins(problem_on(mrf, declined=[seed, 7]))
    assert gittins.exact_value(afeg.Enumeration(mrf)) == pytest.approx(by_steps(gittins), abs=1e-10)


def test_the_closed_form_is_not_used_where_two_trees_depend_on_each_other():
    path = afeg.PairwiseMRF(np.zeros((6, 2)), np.arange(5)[:, None] + (0, 1), np.tile(2 * np.eye(2), (5, 1, 1)))
    for more in ({"known": {0: 1, 5: 0}}, {"absent": [2]}):
        problem = problem_on(path, **more)
        assert afeg.Gittins(problem).exact_value(problem.oracle) is None


def test_a_value_from_an_approximate_world_says_so():
    problem = afeg.Problem(afeg.LoopyBP(random_mrf(0, 5, extra_edges=3)), 0.9)
    with warned(afeg.AfegWarning, "approximate-world"):
        afeg.expected_reward(afeg.Random(problem))


def test_one_seed_sequence_gives_the_same_worlds_twice():
    greedy, seed = afeg.Greedy(problem_on(random_mrf(0, 8))), np.random.SeedSequence(1)
    assert afeg.simulate(greedy, 20, seed).difference(afeg.simulate(greedy, 20, seed)).mean == 0
    with pytest.raises(ValueError, match="A seed must be"):
        afeg.simulate(greedy, 20, 1.5)


def test_an_unnormalised_backend_is_refused():
    class Raw:
        mrf = random_mrf(0, 4)

        def marginals(self, evidence):
            return 3 * afeg.Enumeration(self.mrf).marginals(evidence)

    with pytest.raises(ValueError, match="rows that sum to 1"):
        afeg.Gittins(afeg.Problem(Raw(), 0.9))
