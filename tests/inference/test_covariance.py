import itertools

import numpy as np
import pytest
from scipy.special import comb

import afeg
from afeg.conformance.common import random_mrf
from tests.reference import MinimalBackend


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


def test_tables_too_large_to_carry_the_features_give_the_same_covariance(monkeypatch):
    monkeypatch.setattr("inference.backends.junction_tree.oracle.COVARIANCE_MEMORY", 0)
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


def crowd(size, bias, coupling):
    pairs = list(itertools.combinations(range(size), 2))
    return afeg.PairwiseMRF([[0, bias]] * size, pairs, [[[0, 0], [0, coupling]]] * len(pairs))


def hard_ring():
    same, loose = [[0, -np.inf], [-np.inf, 0]], [[0.3, 0], [0, 0.5]]
    return afeg.PairwiseMRF([[0, 0.2]] * 4, [[0, 1], [1, 2], [2, 3], [3, 0]], [same, loose, loose, loose])


@pytest.mark.parametrize(
    ("mrf", "evidence", "mixture", "dense_rows"),
    [
        (case(3)[0], {2: 1, 5: [0, 1, 2]}, False, 1500),
        (case(4)[0], {}, False, 0),
        (random_mrf(0, 9, 3, extra_edges=8, scale=0.5), {}, True, 1500),
        (crowd(20, -4.7, 0.5), {}, True, 1500),
        (hard_ring(), {}, False, 1500),
    ],
)
def test_linear_response_is_the_hessian_of_the_bethe_partition(mrf, evidence, mixture, dense_rows, monkeypatch):
    monkeypatch.setattr("inference.backends.loopy_bp.response.DENSE_ROWS", dense_rows)
    rng, step = np.random.default_rng(0), 1e-3
    unary, pairwise = rng.normal(size=(*mrf.unary.shape, 2)), rng.normal(size=(*mrf.pairwise.shape, 2))

    def log_partition(*weights):
        moved = mrf.with_potentials(mrf.unary + unary @ weights, mrf.pairwise + pairwise @ weights)
        return afeg.LoopyBP(moved, mixture=mixture, tolerance=1e-12).log_partition(evidence)

    covariance = afeg.LoopyBP(mrf, mixture=mixture).covariance(unary, pairwise, evidence)
    for direction in np.array([[1, 0], [0, 1], [0.6, 0.8]]):
        bend = log_partition(*step * direction) - 2 * log_partition(0, 0) + log_partition(*-step * direction)
        assert direction @ covariance @ direction == pytest.approx(bend / step**2, rel=1e-4)


def test_a_mixture_of_fixed_points_sees_both_phases_of_a_crowd():
    mrf, counts = crowd(50, -3.85, 0.16), np.arange(51)
    weights = comb(50, counts) * np.exp(-3.85 * counts + 0.16 * comb(counts, 2))
    truth, oracle = weights @ counts / weights.sum() / 50, afeg.LoopyBP(mrf, mixture=True)
    assert oracle.marginals()[0, 1] == pytest.approx(truth, abs=0.005)
    assert oracle.sample(400, seed=0).mean() == pytest.approx(truth, abs=0.03)
    near = afeg.LoopyBP(mrf, mixture=True).starting_at(oracle)
    assert near.marginals() == pytest.approx(oracle.marginals())
    assert near.iterations < oracle.diagnostics().iterations


def test_the_defaults_need_only_marginals_on_a_graph_too_wide_for_the_junction_tree(monkeypatch):
    def refuse(mrf):
        raise afeg.TooLargeError("wide")

    monkeypatch.setattr("inference.oracle._junction_tree", refuse)
    mrf, *query = case(1)
    oracle = MinimalBackend(mrf)
    assert oracle.covariance(*query) == pytest.approx(brute_force(mrf, *query), abs=1e-9)
    with pytest.warns(afeg.ConvergenceWarning) as caught:
        assert MinimalBackend(crowd(4, -1, 2)).most_likely({0: 0}).tolist() == [0, 1, 1, 1]
    assert caught[0].message.note.code == "greedy-labelling"
