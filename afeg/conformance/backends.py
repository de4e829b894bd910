"""What every backend promises. Each check takes a function from a ``PairwiseMRF`` to an oracle."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from afeg.conformance.common import random_mrf, require, run_checks
from afeg.conformance.stochastic import STOCHASTIC_CHECKS, Make, states_errors
from afeg.conformance.tolerances import ROUNDING, agrees, allowances, close, partition_slack, slack
from inference.backends.enumeration import Enumeration
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from runtime.errors import TooLargeError

CHECKS: list[Callable[[Make], None]] = []
TABLE = np.log([[3.0, 1.0], [1.0, 2.0]])
ASYMMETRIC = np.log([[1.0, 2.0], [3.0, 4.0]])


def check_backend(backend: Backend, *, stochastic: bool | None = None) -> None:
    """Raises ``AssertionError`` unless the backend, a name or a class, keeps the whole contract.

    An answer must match enumeration, unless the backend says that it is approximate. One with a standard error must
    lie within five of them, plus 0.005. On trees, one with none must be exact. A large model may be refused with
    ``TooLargeError``. ``CHECKS`` and ``STOCHASTIC_CHECKS`` list the parts, for a test runner.

    Args:
        backend: a name, or anything that makes an oracle from a ``PairwiseMRF``.
        stochastic: also require an error for every marginal, misses of that size, the same answers in any order of
            queries, and both modes of a clique. By default, it does so if the backend states any error.

    >>> check_backend("enumeration")
    """
    make = partial(oracle_for, backend=backend)
    if stochastic or (stochastic is None and states_errors(make)):
        run_checks(STOCHASTIC_CHECKS, make)
    run_checks(CHECKS, make)


def _check(function: Callable[[Make], None]) -> Callable[[Make], None]:
    CHECKS.append(function)
    return function


def _refuses(query: Callable[[], object], promise: str) -> None:
    with suppress(ValueError):
        query()
        raise AssertionError(promise)


def _marginals_are(oracle: Oracle, evidence: dict[int, Any], place: Any, expected: Any) -> None:
    close(oracle.marginals(evidence)[place], expected, slack(oracle, evidence))


@_check
def answers_match_enumeration(make: Make) -> None:
    for seed, (n_labels, extra) in enumerate(itertools.product((2, 3), (0, 2, 6))):
        oracle = make(random_mrf(seed, 7, n_labels, extra, scale=0.7))
        soft = np.arange(n_labels) + 0.5
        for evidence in ({}, {1: 1}, {1: 0, 4: 1}, {2: soft}, {2: soft, 5: 0, 6: soft - 0.5}):
            agrees(oracle, evidence)


@_check
def joint_probabilities_match_enumeration(make: Make) -> None:
    mrf = random_mrf(1, 6, 3)
    oracle, table = make(mrf), Enumeration(mrf).joint([5, 0, 3], {2: 1})
    close(oracle.joint([5, 0, 3], {2: 1}), table, 3 * slack(oracle, {2: 1}))
    close(oracle.probability({0: 2, 3: 0, 5: 1}, given={2: 1}), table[1, 2, 0], 3 * slack(oracle, {2: 1}))
    close([oracle.probability({2: label}, given={2: 1}) for label in (0, 1)], [0.0, 1.0])


def _awkward_mrf(seed: int, extra_edges: int) -> PairwiseMRF:
    """Three labels, with a repeated edge that is reversed, and a label and a pair of labels that are ruled out."""
    mrf = random_mrf(seed, 5, 3, extra_edges, scale=0.7)
    unary, pairwise = mrf.unary.copy(), np.concatenate((mrf.pairwise, mrf.pairwise[-1:]))
    unary[3, 0] = pairwise[0, 1, 2] = -np.inf
    return PairwiseMRF(unary, np.concatenate((mrf.edges, mrf.edges[:1, ::-1])), pairwise)


@_check
def covariances_match_enumeration(make: Make) -> None:
    cases: list[tuple[int, dict[int, Any]]] = [(0, {1: 2, 2: [0.5, 0.0, 2.0]}), (4, {2: [0.5, 0.0, 2.0]})]
    for seed, (extra, evidence) in enumerate(cases):
        mrf, rng = _awkward_mrf(seed, extra), np.random.default_rng(seed)
        unary, pairwise = rng.normal(size=(*mrf.unary.shape, 2)), rng.normal(size=(*mrf.pairwise.shape, 2))
        oracle, expected = make(mrf), Enumeration(mrf).covariance(unary, pairwise, evidence)
        stated = slack(oracle, evidence)
        allowed = ROUNDING if stated == ROUNDING else 5 * stated * expected.max()
        is_bounded = np.isfinite(allowances(oracle, evidence)).all()
        close(oracle.covariance(unary, pairwise, evidence), expected, allowed if is_bounded else np.inf)
    _refuses(partial(oracle.covariance, unary[1:], pairwise), "features of the wrong shape should raise a ValueError")


@_check
def the_likeliest_labelling_matches_enumeration(make: Make) -> None:
    cases: list[dict[int, Any]] = [{}, {1: 2, 2: [0.5, 0.0, 2.0]}]
    for (seed, extra), evidence in itertools.product(enumerate((0, 2, 4)), cases):
        mrf = _awkward_mrf(seed, extra)
        oracle, chances = make(mrf), Enumeration(mrf).joint(range(mrf.n_nodes), evidence)
        labels = oracle.most_likely(evidence)
        require(np.shape(labels) == (mrf.n_nodes,), "the likeliest labelling should have a label for each node")
        require(chances[tuple(labels)] > 0, "the likeliest labelling should be possible")
        if np.isfinite(allowances(oracle, evidence)).all():
            close(chances[tuple(labels)], chances.max(), slack(oracle, evidence))
    differ = make(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], [1 - np.eye(2)]))
    require(sum(differ.most_likely()) == 1, "of two labellings that tie, one should be given whole")


@_check
def results_can_be_added_one_at_a_time(make: Make) -> None:
    oracle = make(random_mrf(2, 8, extra_edges=3, scale=0.5))
    belief, evidence = oracle.belief(), {}
    untouched, prior = belief.copy(), oracle.marginals()
    for node, finding in ((3, 1), (0, [0.2, 0.9]), (6, 0), (7, 1)):
        before = belief.marginals().copy()
        changed = belief.observe(node, finding)
        evidence[node] = finding
        allowed = max(2 * slack(oracle, evidence), 1e-7)
        close(belief.marginals(), oracle.marginals(evidence), allowed)
        close(belief.edge_marginals(), oracle.edge_marginals(evidence), allowed)
        close(np.delete(belief.marginals(), changed, axis=0), np.delete(before, changed, axis=0), allowed)
    close(untouched.marginals(), prior)


@_check
def samples_follow_the_posterior_and_their_seed(make: Make) -> None:
    mrf, evidence = random_mrf(3, 6, extra_edges=3, scale=0.7), {0: 1, 2: [0.3, 1.0]}
    oracle, count = make(mrf), 4000
    samples = oracle.sample(count, seed=0, evidence=evidence)
    require((samples[:, 0] == 1).all(), "samples should keep hard evidence")
    require((samples == oracle.sample(count, seed=0, evidence=evidence)).all(), "a seed should repeat its samples")
    seen = np.bincount(samples @ 2 ** np.arange(6)[::-1], minlength=64) / count
    expected = Enumeration(mrf).joint(range(6), evidence).ravel()
    allowed = 5 * np.sqrt(expected / count) + 1 / count + slack(oracle, evidence)
    require((np.abs(seen - expected) <= allowed).all(), "samples should fit")


@_check
def equal_tables_both_count(make: Make) -> None:
    _marginals_are(make(PairwiseMRF(np.zeros((3, 2)), [[0, 1], [0, 2]], [TABLE, TABLE])), {}, (0, 0), 0.64)


@_check
def a_reversed_edge_keeps_its_orientation(make: Make) -> None:
    oracle = make(PairwiseMRF(np.zeros((2, 2)), [[1, 0]], [ASYMMETRIC]))
    _marginals_are(oracle, {}, ..., [[0.4, 0.6], [0.3, 0.7]])
    close(oracle.edge_marginals(), [[[0.1, 0.2], [0.3, 0.4]]], 2 * slack(oracle, {}))


@_check
def the_tables_of_a_repeated_edge_multiply(make: Make) -> None:
    oracle = make(PairwiseMRF(np.zeros((2, 2)), [[0, 1], [1, 0], [0, 1]], [ASYMMETRIC] * 3))
    product = np.array([[1, 12], [18, 64]]) / 95
    close(oracle.edge_marginals(), [product, product.T, product], 2 * slack(oracle, {}))
    close(oracle.log_partition(), np.log(95), partition_slack(oracle, {}))


@_check
def isolated_nodes_need_no_edges(make: Make) -> None:
    oracle = make(PairwiseMRF(np.log([[1, 3], [2, 2]]), [], []))
    _marginals_are(oracle, {}, ..., [[0.25, 0.75], [0.5, 0.5]])
    agrees(oracle, {0: 1, 1: 0})


@_check
def extreme_potentials_neither_overflow_nor_underflow(make: Make) -> None:
    # The two tables pull 1,800 apart and cancel, so the small unary term decides.
    pull = np.array([[900.0, 900.0], [-900.0, -900.0]])
    oracle = make(PairwiseMRF([[0, np.log(3)], [0, 0], [0, 0]], [[0, 1], [0, 2]], [pull, -pull]))
    _marginals_are(oracle, {}, 0, [0.25, 0.75])
    for seed, extra in enumerate((0, 0, 5, 5)):
        mrf = random_mrf(seed, 6, extra_edges=extra)
        mrf = mrf.with_potentials(mrf.unary, 900 * np.sign(mrf.pairwise) + mrf.pairwise)
        if np.isfinite(allowances(oracle := make(mrf), {})).all():
            agrees(oracle, {})
            agrees(oracle, {0: int(oracle.marginals()[0].argmin())})


@_check
def minus_infinity_rules_labels_out(make: Make) -> None:
    unary = np.array([[0, 1], [0, 0], [-np.inf, 0]])
    same, differ = [[0, -np.inf], [-np.inf, 0]], [[-np.inf, 0], [0, -np.inf]]
    oracle = make(PairwiseMRF(unary, [[0, 1], [1, 2], [0, 2]], np.array([same, differ, TABLE])))
    _marginals_are(oracle, {}, ..., [[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    close(oracle.log_partition(), 0.0, partition_slack(oracle, {}))
    require((oracle.sample(20, seed=0) == [0, 0, 1]).all(), "samples should never have weight zero")


@_check
def impossible_evidence_is_an_error(make: Make) -> None:
    same = [[0, -np.inf], [-np.inf, 0]]
    oracle = make(PairwiseMRF(np.zeros((4, 2)), [[0, 1], [1, 2]], [same, same]))
    for evidence in ({0: 0, 1: 1}, {0: 0, 2: 1}, {0: [1, 0], 2: [0, 1]}, {3: [0, 0]}):
        given: dict[int, Any] = dict(evidence)
        queries = oracle.marginals, oracle.edge_marginals, oracle.log_partition, oracle.most_likely
        for query in (*queries, partial(oracle.sample, 2, 0)):
            _refuses(partial(query, given), f"{given} is impossible, and should raise a ValueError")
        _refuses(partial(oracle.probability, {3: 0}, given), f"{given} is impossible, and should raise")
    _marginals_are(oracle, {0: 1}, 2, [0.0, 1.0])


@_check
def malformed_evidence_is_an_error(make: Make) -> None:
    oracle = make(random_mrf(0, 3))
    cases: list[dict[int, Any]] = [{3: 0}, {-1: 0}, {0: 2}, {0: -1}, {0: 0.5}, {0: [1]}, {0: [-1, 2]}, {0: [np.nan, 1]}]
    for evidence in cases:
        _refuses(partial(oracle.marginals, evidence), f"{evidence} is malformed, and should raise a ValueError")


@_check
def a_hub_takes_thousands_of_observed_leaves(make: Make) -> None:
    leaves = np.arange(1, 3001)
    table = np.log([[0.9, 0.1], [0.1, 0.9]])
    with suppress(TooLargeError):
        oracle = make(PairwiseMRF(np.zeros((3001, 2)), np.stack((0 * leaves, leaves), axis=1), [table] * 3000))
        evidence = {int(leaf): int(leaf > 1499) for leaf in leaves}  # two more ones than zeros
        _marginals_are(oracle, evidence, 0, [1 / 82, 81 / 82])


@_check
def evidence_crosses_a_chain_of_thousands(make: Make) -> None:
    length, flip = 3000, 1e-4
    table = np.log([[1 - flip, flip], [flip, 1 - flip]])
    edges = np.arange(length)[:, None] + (0, 1)
    with suppress(TooLargeError):
        oracle = make(PairwiseMRF(np.zeros((length + 1, 2)), edges, [table] * length))
        _marginals_are(oracle, {length: 1}, (0, 1), (1 + (1 - 2 * flip) ** length) / 2)
