"""The sampler's answers to queries, and its errors."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.conformance.common import random_mrf
from inference.backends.smc import settings, swarm
from inference.backends.smc.oracle import SMC
from tests.inference.models import assert_within_errors, clique, clique_answers, glass
from tests.notes import warned
from tests.shared_data import shared

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def impatient(monkeypatch):
    """By default, the sampler stops after its first round."""
    monkeypatch.setattr(settings, "CAREFUL", replace(settings.CAREFUL, budget=0))


@pytest.mark.parametrize("name", ["Segmentation_11", "DBN_11", "Grids_11", "Grids_12", "Grids_15"])
def test_published_uai_answers_lie_within_the_stated_errors(name):
    oracle = SMC(afeg.read_uai(shared(f"data/uai/{name}.uai")))
    published = np.array(shared(f"data/uai/{name}.uai.MAR").read_text().split()[2:], float).reshape(-1, 3)[:, 1:]
    misses = np.abs(oracle.marginals() - published)
    assert misses.mean() <= 0.025
    assert (misses <= 3 * oracle.marginal_errors() + 0.005).mean() >= 0.9
    log10_partition = float(shared(f"data/uai/{name}.uai.PR").read_text().split()[1])
    assert oracle.log_partition() == pytest.approx(log10_partition * np.log(10), abs=0.5)


@pytest.mark.parametrize("case", [(30, -4.33, 0.3), (50, -3.85, 0.16), (100, -3.97, 0.08), (200, -9.955, 0.1)])
def test_auto_keeps_both_modes_of_a_clique(case):
    chance, log_partition = clique_answers(*case)
    oracle = afeg.oracle_for(clique(*case))
    assert 0.05 < chance < 0.95
    assert_allclose(oracle.marginals()[:, 1], chance, atol=0.02)
    assert oracle.log_partition() == pytest.approx(log_partition, abs=0.5)
    assert not oracle.exact


def test_classes_that_tip_separately_are_all_right():
    rng = np.random.default_rng(0)
    edges = [(12 * room + i, 12 * room + j) for room in range(5) for i, j in itertools.combinations(range(12), 2)]
    edges += [(12 * room, (12 * room + 13) % 60) for room in range(5)]
    mrf = afeg.PairwiseMRF(rng.normal(-5.5, 0.3, (60, 1)) * [0, 1], edges, [np.diag([0, 1.0])] * len(edges))
    oracle = SMC(mrf, target_error=0.01)
    assert_within_errors(oracle.marginals(), oracle.marginal_errors(), afeg.JunctionTree(mrf).marginals())


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_enumeration_on_any_labels_zeros_and_evidence(seed):
    rng = np.random.default_rng(seed)
    n_labels = int(rng.choice([1, 2, 2, 3, 5]))
    mrf = random_mrf(seed, {1: 6, 2: 12, 3: 8, 5: 6}[n_labels], n_labels, extra_edges=9, scale=(0.5, 2, 30)[seed % 3])
    mrf = mrf.with_potentials(mrf.unary, np.where(rng.random(mrf.pairwise.shape) < seed % 2 / 5, -np.inf, mrf.pairwise))
    oracle, truth = SMC(mrf, seed, target_error=0.01), afeg.Enumeration(mrf)
    for evidence in ({}, {0: n_labels - 1, 3: rng.random(n_labels)}):
        try:
            expected = truth.marginals(evidence)
        except afeg.ImpossibleEvidenceError:
            with pytest.raises(afeg.ImpossibleEvidenceError):
                oracle.marginals(evidence)
            continue
        marginals, edges = oracle.marginals(evidence), oracle.edge_marginals(evidence)
        assert_within_errors(marginals, oracle.marginal_errors(evidence), expected)
        assert_allclose(edges, truth.edge_marginals(evidence), atol=0.05)
        assert_allclose(edges.sum(axis=2), marginals[mrf.edges[:, 0]], atol=1e-3 if seed % 2 else 1e-12)
        assert_allclose(edges.sum(axis=1), marginals[mrf.edges[:, 1]], atol=1e-3 if seed % 2 else 1e-12)
        assert (edges[mrf.pairwise == -np.inf] == 0).all()
        allowed = 5 * oracle.diagnostics(evidence).log_partition_error + 0.005
        assert oracle.log_partition(evidence) == pytest.approx(truth.log_partition(evidence), abs=allowed)
        drawn = oracle.sample(2000, seed, evidence)
        assert np.isfinite(mrf.log_weight(drawn)).all()
        assert_allclose((drawn == 0).mean(axis=0), expected[:, 0], atol=0.06)


@pytest.mark.parametrize(("seed", "scale"), [(5, 30), (163, 900)])
def test_potentials_that_pull_hard_toward_a_forbidden_pair_do_not_trap_it(seed, scale):
    rng = np.random.default_rng(seed)
    mrf = random_mrf(seed, 20, int(rng.choice([2, 2, 3, 5])), extra_edges=12, scale=scale)
    forbidden = rng.random(mrf.pairwise.shape) < 0.25
    mrf = mrf.with_potentials(mrf.unary, np.where(forbidden, -np.inf, mrf.pairwise))
    oracle = SMC(mrf, seed)
    assert_within_errors(oracle.marginals(), oracle.marginal_errors(), afeg.JunctionTree(mrf).marginals())


def test_it_counts_colourings_that_uniform_labels_would_never_hit():
    ring = np.stack((np.arange(61), np.roll(np.arange(61), 1)), axis=1)
    differ = np.where(np.eye(3), -np.inf, 0.0)
    oracle = SMC(afeg.PairwiseMRF(np.zeros((61, 3)), ring, [differ] * 61), target_error=0.02)
    assert oracle.log_partition() == pytest.approx(np.log(2.0**61 - 2), abs=0.3)


def test_a_contradiction_that_shows_only_around_a_cycle_is_an_error(impatient):
    triangle = afeg.PairwiseMRF(np.zeros((3, 2)), [[0, 1], [1, 2], [2, 0]], [np.where(np.eye(2), -np.inf, 0.0)] * 3)
    with pytest.raises(afeg.ImpossibleEvidenceError, match="found no labelling"):
        SMC(triangle).marginals()


def test_it_takes_more_labels_than_a_byte_holds():
    unary = np.zeros((3, 260))
    unary[:, 259] = 6
    mrf = afeg.PairwiseMRF(unary, [[0, 1], [1, 2], [2, 0]], [np.eye(260) / 2] * 3)
    oracle = SMC(mrf, target_error=0.05)
    assert_within_errors(oracle.marginals(), oracle.marginal_errors(), afeg.JunctionTree(mrf).marginals())


def test_stated_errors_match_the_spread_between_seeds_in_cores_and_their_trees():
    mrf = random_mrf(4, 30, 3, extra_edges=4)
    oracles = [SMC(mrf, seed, target_error=0.1) for seed in range(60)]
    misses = np.array([oracle.marginals() for oracle in oracles]) - afeg.JunctionTree(mrf).marginals()
    stated = np.sqrt(np.mean([oracle.marginal_errors() ** 2 for oracle in oracles], axis=0))
    sampled = oracles[0].approximate_nodes()
    assert (np.bincount(mrf.edges.ravel())[sampled] == 1).any()
    assert_allclose(np.sqrt(np.mean(misses**2, axis=0))[sampled], stated[sampled], rtol=0.4)
    assert (np.delete(stated, sampled, axis=0) == 0).all()


def test_the_same_seed_and_evidence_give_the_same_bits_in_any_order_and_with_any_threads(monkeypatch):
    monkeypatch.setattr(swarm, "WORTH_THREADS", 0)
    mrf, evidence = random_mrf(5, 60, extra_edges=25), {7: 1, 30: [0.2, 0.7], 41: 0}

    def answers(oracle):
        queries = oracle.marginals, oracle.edge_marginals, oracle.marginal_errors, oracle.log_partition
        return [np.asarray(query(evidence)).tolist() for query in queries], oracle.sample(9, 1, evidence).tolist()

    expected, used = answers(SMC(mrf, 3, threads=1)), SMC(mrf, 3, threads=3)
    for earlier in ({}, {41: 0}, {7: 1, 30: [0.2, 0.7], 41: 0, 55: 1}):
        used.belief(earlier).observe(12, 1)
        assert answers(used) == expected
    assert answers(pickle.loads(pickle.dumps(used))) == expected
    assert answers(SMC(mrf, 4)) != expected


def test_a_target_error_is_met():
    mrf = glass(5, 1.5)
    for target in (0.02, 0.001):
        oracle = afeg.oracle_for(mrf, "smc", target_error=target)
        assert target / 20 < oracle.marginal_errors().max() == pytest.approx(oracle.diagnostics().largest_error)
        assert oracle.marginal_errors().max() <= target
        assert_allclose(oracle.marginals(), afeg.JunctionTree(mrf).marginals(), atol=5 * target)


@pytest.mark.parametrize("target", [0, -1, 1, np.nan, "0.01", 1e-9])
def test_a_senseless_target_error_is_refused(target):
    with pytest.raises(afeg.AfegError, match="target error must be"):
        SMC(glass(2, 1), target_error=target)


def test_a_target_error_suits_exact_backends_and_not_loopy_bp():
    assert afeg.oracle_for(glass(2, 1), "junction-tree", target_error=0.01, seed=1, repeated=True).exact
    with pytest.raises(afeg.AfegError, match="cannot aim"):
        afeg.oracle_for(glass(2, 1), "loopy-bp", target_error=0.01)


def test_every_query_whose_replicates_disagree_says_so(impatient):
    oracle = SMC(glass(12, 5))
    for query in (oracle.marginals, oracle.log_partition, oracle.diagnostics):
        with warned(afeg.ConvergenceWarning, "replicates-disagree"):
            answer = query()
        assert not oracle.converged
    assert not answer.converged
    assert answer.largest_error > 0.03


def test_the_remedy_for_disagreement_works_from_the_command_line(impatient, command, tmp_path):
    mrf = glass(12, 5)
    afeg.write_uai(mrf, tmp_path / "m.uai")
    query = "query", tmp_path / "m.uai", "--memory-limit", 0
    with warned(afeg.ConvergenceWarning, "replicates-disagree"):
        afeg.Auto(mrf, memory_limit=0).marginals()
    answer = command.json(*query, "--target-error", 0.025, "--seed", 2)
    assert (answer["converged"], answer["exact"]) == (True, False)
    errors = np.array(answer["marginal_errors"])
    assert 0 < errors.max() <= 0.025
    assert_within_errors(answer["marginals"], errors, afeg.JunctionTree(mrf).marginals())
    assert command(*query, "--target-error", 0.3).stdout.count("standard error") == 145


def test_each_piece_weights_its_own_replicates():
    one, count = clique(12, -2.7, 0.5), 60
    edges = (one.edges + 12 * np.arange(count)[:, None, None]).reshape(-1, 2)
    many = afeg.PairwiseMRF(np.tile(one.unary, (count, 1)), edges, np.tile(one.pairwise, (count, 1, 1)))
    oracle = SMC(many, target_error=0.02)
    assert oracle.diagnostics().effective_replicates > 12
    assert oracle.marginals()[:, 1].mean() == pytest.approx(clique_answers(12, -2.7, 0.5)[0], abs=0.005)
    assert (oracle.marginals({0: 1})[12:] == oracle.marginals()[12:]).all()
