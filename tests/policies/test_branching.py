import itertools
from functools import cache
from math import comb, prod

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import nbinom

import afeg
from policies.branching import Branching, Offspring
from tests.policies.test_lists import LEVELS, WEIGHTS, lists_problem


def one_of_each_kind(chances, lists, discount, payoffs=None, **more):
    chances = np.asarray(chances)
    payoffs = chances if payoffs is None else np.asarray(payoffs)
    oracle = afeg.JunctionTree(afeg.PairwiseMRF(np.log([1 - chances, chances]).T, [], []))
    branching = Branching(np.arange(len(chances)), lists, chances, payoffs, lists, **more)
    return afeg.TracingProblem(oracle, discount, np.outer(payoffs / chances, (0, 1)), branching=[branching])


def indices(problem, policy=afeg.Replan):
    nodes, scores = policy(problem).rank()
    return scores[np.argsort(nodes)]


@pytest.mark.parametrize("policy", [afeg.Gittins, afeg.Replan])
def test_three_kinds_have_their_known_indices(policy):
    problem = one_of_each_kind([0.1, 0.3, 0.5], Offspring([12, 2, 0], [[0.3, 0.4, 0.3]] * 3), 0.9)
    assert_allclose(indices(problem, policy), [2.1346, 3.2717, 5], atol=1e-4)
    assert_allclose(indices(problem.given({1: 0}), policy), [2.1346, 5], atol=1e-4)


def small_process(seed):
    """Four kinds, of which each names up to two of the later ones, so that every run ends."""
    rng = np.random.default_rng(seed)
    mixes = np.triu(rng.random((4, 4)), 1)
    mixes[3, 3] = 1
    lists = Offspring(np.append(rng.uniform(0.5, 2, 3), 0), mixes / mixes.sum(axis=1, keepdims=True), -1 / 2)
    chances = rng.uniform(0.1, 0.9, 4)
    return chances, chances * rng.uniform(0.3, 2, 4), lists


def lists_opened(lists, kind):
    """Every list that this kind can open, as its kinds and its chance."""
    each = lists.means[kind] / 2
    for length in range(3):
        for kinds in itertools.product(range(lists.mixes.shape[1]), repeat=length):
            chance = (
                comb(2, length) * each**length * (1 - each) ** (2 - length) * prod(lists.mixes[kind, k] for k in kinds)
            )
            if chance > 0:
                yield kinds, chance


def value_of(chances, payoffs, lists, discount, choices, lump=0.0):
    """A function from the kinds that wait to their value, by dynamic programming over every state."""

    def testing(waiting, kind):
        rest = list(waiting)
        rest.remove(kind)
        after = sum(chance * value(tuple(sorted((*rest, *new)))) for new, chance in lists_opened(lists, kind))
        return payoffs[kind] + discount * (chances[kind] * after + (1 - chances[kind]) * value(tuple(rest)))

    @cache
    def value(waiting):
        return max([lump, *(testing(waiting, kind) for kind in choices(waiting))])

    return value, testing


@pytest.mark.parametrize("seed", range(6))
def test_the_index_is_the_brute_force_one_and_its_order_is_optimal(seed):
    chances, payoffs, lists = small_process(seed)
    discount = (0.7, 0.95)[seed % 2]
    found = indices(one_of_each_kind(chances, lists, discount, payoffs))
    for kind in range(4):
        _, testing = value_of(chances, payoffs, lists, discount, set, found[kind])
        assert testing((kind,), kind) == pytest.approx(found[kind], rel=1e-10)
    best, _ = value_of(chances, payoffs, lists, discount, set)
    ours, _ = value_of(chances, payoffs, lists, discount, lambda kinds: sorted(kinds, key=lambda k: -found[k])[:1])
    assert ours((0, 1, 2, 3)) == pytest.approx(best((0, 1, 2, 3)), rel=1e-12)


@pytest.mark.parametrize(("discount", "followed"), [(0.9, 1), (0.998, 0.8)])
def test_kinds_that_name_each_other_match_the_fixed_point_of_the_slopes(discount, followed):
    chances, means, size = np.array([0.25, 0.17, 0.5]), np.array([0.3, 9, 3]), 1.5
    mixes, lengths = np.array([[0.9, 0.1, 0], [0.05, 0.05, 0.9], [0.2, 0.1, 0.7]]), np.arange(400)
    weights = nbinom.pmf(lengths, size, size / (size + means[:, None]))
    found = indices(one_of_each_kind(chances, Offspring(means, mixes, 1 / size), discount, followed=followed))
    ends = np.sort(found)[::-1]
    worth = np.zeros(3)  # of a list, beyond the lump sum
    for high, low in itertools.pairwise(ends):
        slopes = np.ones(3)
        for _ in range(1000):
            generated = 1 - followed + followed * (weights * (mixes @ slopes)[:, None] ** lengths).sum(axis=1)
            slopes = np.where(found >= high, discount * (1 - chances + chances * generated), 1)
        worth += (high - low) * (1 - generated) * (found <= low)
    assert_allclose(chances + discount * (found + chances * worth), found, rtol=1e-9)


@pytest.mark.parametrize("discount", [0.9, 0.99])
def test_joined_with_what_a_result_tells_about_its_list_it_is_within_a_hundredth_of_brute_force(discount):
    logits, child = np.array([-1.6, -1.8, -2.0]), 0.6
    none, two = Offspring([0], [[1]]), Offspring([2] * 3, [[1]] * 3, -1 / 2)
    chances = expit(logits[:, None] + 1.5 * LEVELS)

    def going_on(lump, place, belief, children):
        options = [child + discount * value(lump, place, belief, children - 1)] if children else []
        if place < 3:
            positive = belief * chances[place]
            outcomes = ((positive, 2), (belief - positive, 0))
            later = sum(b.sum() * value(lump, place + 1, b / b.sum(), children + new) for b, new in outcomes)
            options.append(positive.sum() + discount * later)
        return max(options, default=0)

    def value(lump, *state):
        return max(lump, going_on(lump, *state))

    exact = brentq(lambda lump: going_on(lump, 0, WEIGHTS, 0) - lump, 0, 1 / (1 - discount))
    joined = indices(lists_problem([logits], discount, branching=[Branching([0, 1, 2], two, [child], [child], none)]))
    assert 0.99 * exact < joined[0] <= exact * (1 + 1e-9)
    assert joined[0] > 1.1 * indices(lists_problem([logits], discount))[0]


def test_lists_that_cannot_be_followed_and_greedy_get_no_credit():
    chances, lists = np.array([0.1, 0.3, 0.5]), Offspring([12, 2, 0], [[0.3, 0.4, 0.3]] * 3)
    assert_allclose(indices(one_of_each_kind(chances, lists, 0.9, followed=0)), 10 * chances)
    assert_allclose(indices(one_of_each_kind(chances, lists, 0.9), afeg.Greedy), chances)


def test_each_node_is_scored_by_its_own_branching():
    chances, lists = np.array([0.1, 0.3, 0.5]), Offspring([12, 2, 0], [[0.3, 0.4, 0.3]] * 3)
    oracle = afeg.JunctionTree(afeg.PairwiseMRF(np.log([[0.9, 0.1]] * 3), [], []))
    parts = [
        Branching([2], Offspring([12], [[0.3, 0.4, 0.3]]), chances, chances, lists),
        Branching([0], Offspring([1], [[1]], -1), [0.5], [0.5], Offspring([0], [[1]])),
    ]
    expected = [10 * (0.1 + 0.09 * 0.5) / 1.09, 1, 2.1346]
    assert_allclose(indices(afeg.TracingProblem(oracle, 0.9, branching=parts)), expected, atol=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Offspring([-1], [[1]]),
        lambda: Offspring([1], [[0.5]]),
        lambda: Offspring([3], [[1]], -1 / 2),
        lambda: Branching([0, 1], Offspring([1], [[1]]), [0.5], [0.5], Offspring([1], [[1]])),
        lambda: Branching([0], Offspring([1], [[1]]), [1.5], [0.5], Offspring([1], [[1]])),
        lambda: lists_problem([[0.0]], branching="lists"),
    ],
)
def test_what_is_no_branching_is_refused(make):
    with pytest.raises(afeg.AfegError):
        make()
