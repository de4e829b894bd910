import itertools

import numpy as np
import pytest

import afeg
from afeg.conformance.common import random_mrf


def brute_force(mrf, unary, pairwise, evidence):
    labels = np.array(list(itertools.product(range(mrf.n_labels), repeat=mrf.n_nodes)))
    weights = np.exp(mrf.log_weight(labels) - mrf.log_weight(labels).max())
    for node, finding in evidence.items():
        weights *= labels[:, node] == finding if np.ndim(finding) == 0 else np.array(finding)[labels[:, node]]
    sums = sum(unary[node, labels[:, node]] for node in range(mrf.n_nodes))
    sums += sum(pairwise[edge, labels[:, s], labels[:, t]] for edge, (s, t) in enumerate(mrf.edges))
    return np.cov(sums, rowvar=False, aweights=weights, bias=True)


def case(seed):
    rng, n_labels = np.random.default_rng(seed), 2 + seed % 2
    size = (12, 8)[seed % 2]
    mrf = random_mrf(seed, size, n_labels, extra_edges=(0, 3, 12, 20, 20)[seed % 5], scale=(1, 1, 30)[seed % 3])
    edges = np.concatenate((mrf.edges, mrf.edges[:2, ::-1], mrf.edges[:1]))
    unary, pairwise = mrf.unary.copy(), rng.normal(size=(len(edges), n_labels, n_labels))
    unary[3, 0] = pairwise[1, 0, 1] = -np.inf
    features = rng.normal(size=(*unary.shape, 3)), rng.normal(size=(*pairwise.shape, 3))
    evidence = {2: 1, 5: np.arange(n_labels) + 0.5} if seed % 4 < 2 else {}
    return afeg.PairwiseMRF(unary, edges, pairwise), *features, evidence


@pytest.mark.parametrize("backend", ["junction-tree", "auto", "enumeration"])
def test_covariance_is_that_of_every_labelling_written_out(backend):
    for seed in range(15):
        mrf, *query = case(seed)
        assert afeg.oracle_for(mrf, backend).covariance(*query) == pytest.approx(brute_force(mrf, *query), abs=1e-9)


def test_tables_too_large_to_carry_the_features_give_the_same_covariance():
    mrf, *query = case(3)
    oracle = afeg.JunctionTree(mrf)
    oracle.memory_limit = 1
    assert oracle.covariance(*query) == pytest.approx(brute_force(mrf, *query), abs=1e-8)


def test_a_large_constant_in_a_feature_costs_no_accuracy():
    mrf, unary, pairwise, evidence = case(3)
    found = afeg.oracle_for(mrf).covariance(unary + 1e6, pairwise, evidence)
    assert found == pytest.approx(brute_force(mrf, unary, pairwise, evidence), abs=1e-7)


def test_a_feature_that_is_not_a_number_is_refused():
    mrf, unary, pairwise, _ = case(0)
    with pytest.raises(afeg.AfegError, match="not finite"):
        afeg.oracle_for(mrf).covariance(unary * np.nan, pairwise)
