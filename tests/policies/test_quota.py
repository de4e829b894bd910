import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import logit

import afeg
from policies.quota import Quota
from policies.under_quota import UnderQuota


def independent(chances):
    unary = np.stack((np.zeros(len(chances)), logit(chances)), axis=1)
    return afeg.Problem(afeg.JunctionTree(afeg.PairwiseMRF(unary, [], [])))


def quota_of(groups, shares=None, counted=None, horizon=None):
    groups = np.asarray(groups)
    counted = np.zeros(groups.max() + 1, np.int64) if counted is None else np.array(counted)
    shares = None if shares is None else np.array(shares, float)
    return Quota(groups, shares, np.zeros(len(groups), bool), counted, horizon)


def keeps(sequence, shares, capped):
    """In exact arithmetic: never a whole test behind or, if capped, ahead."""
    counts = [0] * len(shares)
    for length, group in enumerate(sequence, 1):
        counts[group] += 1
        gaps = [count - share * length for count, share in zip(counts, shares, strict=True)]
        if min(gaps) <= -1 or (capped and max(gaps) >= 1):
            return False
    return True


def random_case(seed, capped):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, 4) if capped else np.full(4, 7)
    groups = np.arange(4).repeat(sizes)
    chances = np.clip(rng.random(4)[groups] + rng.normal(0, 0.15, len(groups)), 0.01, 0.99)
    parts, whole = (sizes, sizes.sum()) if capped else (rng.multinomial(20, rng.dirichlet(np.ones(5)))[:4], 20)
    return groups, chances, [Fraction(int(part), int(whole)) for part in parts]


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_greedy_finds_the_most_of_any_list_that_keeps_the_quota(seed, capped):
    groups, chances, shares = random_case(seed, capped)
    length = min(2 + seed % 5, len(groups))
    best_first = [np.sort(chances[groups == group])[::-1] for group in range(4)]
    best = max(
        sum(best_first[group][: sequence.count(group)].sum() for group in range(4))
        for sequence in itertools.product(range(4), repeat=length)
        if keeps(sequence, shares, capped)
    )
    policy = UnderQuota(afeg.Greedy(independent(chances)), quota_of(groups, None if capped else shares, horizon=length))
    for nodes, _ in (policy.rank(None, length), policy.batch(None, length)):
        assert keeps(groups[nodes], shares, capped)
        assert chances[nodes].sum() == pytest.approx(best)


@pytest.mark.parametrize("name", ["random", "greedy", "gittins", "replan"])
@pytest.mark.parametrize("batch", [1, 7])
@pytest.mark.parametrize("capped", [False, True])
def test_a_quota_holds_at_every_length_of_a_run(name, batch, capped):
    rng = np.random.default_rng(batch)
    groups = np.arange(5).repeat([60, 30, 30, 29, 1])
    problem = independent(np.clip(0.1 + 0.2 * groups + rng.normal(0, 0.1, 150), 0.01, 0.99))
    shares = [Fraction(int(size), 150) for size in np.bincount(groups)]
    shares, length = (shares, 150) if capped else ([Fraction(3, 10), Fraction(3, 10), Fraction(29, 100), 0, 0], 100)
    policy = UnderQuota(afeg.policy_for(problem, name), quota_of(groups, None if capped else shares))
    for order in afeg.simulate(policy, 3, batch=batch).orders:
        assert sorted(order) == list(range(150))
        assert keeps(groups[order[:length]], shares, capped)


@pytest.mark.parametrize("name", ["random", "greedy", "gittins", "replan", "optimal"])
def test_on_a_network_a_group_is_behind_only_while_nobody_of_it_is_in_reach(name):
    problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(8, seed=3, extra_edges=4)), 0.9)
    groups, worlds = np.arange(8) % 2, problem.draw_results(4, 0)
    orders = afeg.replay(UnderQuota(afeg.policy_for(problem, name), quota_of(groups, [0.75, 0])), worlds).orders
    for world, order in zip(worlds, orders, strict=True):
        assert sorted(order) == list(range(8))
        for step, node in enumerate(order):
            in_reach = groups[problem.frontier({int(n): int(world[n]) for n in order[:step]})]
            if (groups[order[:step]] == 0).sum() < 0.75 * (step + 1) // 1 and (in_reach == 0).any():
                assert groups[node] == 0


@pytest.mark.parametrize("name", ["greedy", "gittins", "replan"])
def test_a_quota_that_asks_nothing_changes_nothing(name):
    problem = afeg.Problem(afeg.JunctionTree(afeg.random_instance(30, seed=1, extra_edges=6)), 0.9)
    policy = afeg.policy_for(problem, name)
    held = UnderQuota(policy, quota_of(np.arange(30) % 2, [0, 0]))
    assert np.array_equal(afeg.simulate(held, 5).orders, afeg.simulate(policy, 5).orders)


def test_lists_of_one_keep_the_running_total_when_deadlines_fall_together():
    groups = np.arange(4).repeat(20)
    shares = [Fraction(1, 4)] * 3 + [0]
    policy, results = UnderQuota(afeg.Greedy(independent(0.1 + 0.2 * groups)), quota_of(groups, shares)), {}
    while len(results) < 40:
        results[int(policy.rank(results, 1).nodes[0])] = 0
    assert keeps(groups[list(results)], shares, capped=False)
    assert (groups[list(results)] == 3).sum() == 10


def test_the_group_that_is_furthest_behind_catches_up_first():
    groups = np.arange(3).repeat(20)
    policy = UnderQuota(afeg.Greedy(independent(0.1 + 0.2 * groups)), quota_of(groups, [0.3, 0.2, 0], [0, 1, 9]))
    assert groups[policy.rank(None, 4).nodes].tolist() == [0, 0, 0, 1]
