"""Runs that are played in all pieces at once, against the same runs played a test at a time."""

import itertools

import numpy as np
import pytest

import afeg
from afeg.conformance.common import random_mrf
from policies.pieces import play_in_rounds


def problem_of(seed):
    """Several components, with cycles, ties, known results and people who cannot be tested."""
    rng, n_labels = np.random.default_rng(seed), 2 + (seed % 4 == 3)
    mrf = random_mrf(seed, 90, n_labels, extra_edges=14)
    kept = rng.random(mrf.n_edges) < 0.92
    alike = seed % 3 == 0
    mrf = afeg.PairwiseMRF(
        mrf.unary * (not alike), mrf.edges[kept], [np.eye(n_labels)] * kept.sum() if alike else mrf.pairwise[kept]
    )
    known, declined, absent = rng.permutation(90)[:6].reshape(3, 2)[:, : seed % 3]
    confusion = 0.8 * np.eye(n_labels) + 0.2 / n_labels if seed % 4 == 1 else None
    options = {"declined": declined, "absent": absent, "confusion": confusion}
    return afeg.Problem(afeg.JunctionTree(mrf), 0.95, known=dict.fromkeys(known.tolist(), 1), **options)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [afeg.Greedy, afeg.Replan])
def test_rounds_give_the_order_of_one_test_at_a_time(seed, make):
    policy = make(problem_of(seed))
    worlds = policy.problem.draw_results(4, seed)[[0, 1, 2, 3, 0]]
    assert len(policy.problem.reachable) > 70
    assert (policy.orders(worlds) == afeg.Policy.orders(policy, worlds)).all()


def test_so_they_do_in_tracing_of_one_generation():
    survey = afeg.demo_tracing(cases=30, tested=0)
    problem = afeg.problem_for(survey, afeg.TracedModel.from_chance(0.2, 1.5))
    policy, worlds = afeg.Replan(problem), problem.draw_results(3, 0)
    assert problem.reach_is_fixed
    assert (play_in_rounds(policy, worlds) == afeg.Policy.orders(policy, worlds)).all()


def test_so_they_do_where_some_pieces_are_sampled():
    pairs = [*itertools.combinations(range(22), 2), *((node, node + 1) for node in range(21, 59))]
    mrf = afeg.PairwiseMRF(np.random.default_rng(0).normal(size=(60, 2)), pairs, [[[0, 0], [0, 0.1]]] * len(pairs))
    policy = afeg.Greedy(afeg.Problem(afeg.Auto(mrf, repeated=True), known={40: 1}))
    worlds = np.random.default_rng(1).integers(2, size=(2, 60))
    assert not policy.problem.oracle.exact
    assert (policy.orders(worlds) == afeg.Policy.orders(policy, worlds)).all()
