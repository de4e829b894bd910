import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import xlogy

import afeg
from afeg.conformance.common import random_mrf
from inference.diagnostics import Diagnostics
from tests.notes import warned


def flooding(mrf):
    """Textbook sum-product, one message at a time."""
    tables = {}
    for (first, second), table in zip(mrf.edges.tolist(), np.exp(mrf.pairwise), strict=True):
        tables[first, second], tables[second, first] = table, table.T
    messages = {link: np.ones(mrf.n_labels) for link in tables}

    def belief(node, without=None):
        incoming = [message for (sender, to), message in messages.items() if to == node and sender != without]
        product = np.exp(mrf.unary[node]) * np.prod(incoming, axis=0)
        return product / product.sum()

    for _, (sender, to) in itertools.product(range(100), tables):
        messages[sender, to] = belief(sender, to) @ tables[sender, to]
    return np.array([belief(node) for node in range(mrf.n_nodes)])


def test_loopy_bp_finds_the_textbook_fixed_point_and_the_bethe_partition():
    mrf = random_mrf(0, 9, 3, extra_edges=8, scale=0.5)
    oracle = afeg.LoopyBP(mrf)
    nodes, edges = oracle.marginals(), oracle.edge_marginals()
    assert oracle.converged
    assert not oracle.exact
    assert_allclose(nodes, flooding(mrf), atol=1e-8)
    degrees = np.bincount(mrf.edges.ravel(), minlength=9)
    entropy = (degrees - 1) @ xlogy(nodes, nodes).sum(axis=1) - xlogy(edges, edges).sum()
    assert oracle.log_partition() == pytest.approx((nodes * mrf.unary).sum() + (edges * mrf.pairwise).sum() + entropy)


def test_loopy_bp_is_exact_on_trees_and_once_results_cut_every_cycle():
    assert afeg.LoopyBP(random_mrf(0, 30)).exact
    ring = afeg.PairwiseMRF(np.zeros((3, 2)), [[0, 1], [1, 2], [2, 0]], [np.eye(2)] * 3)
    assert list(afeg.LoopyBP(ring).approximate_nodes()) == [0, 1, 2]
    assert len(afeg.LoopyBP(ring).approximate_nodes({0: 1})) == 0


def test_every_query_that_does_not_converge_says_so():
    oracle = afeg.LoopyBP(random_mrf(0, 9, extra_edges=12), max_iterations=2)
    for query in (oracle.marginals, oracle.log_partition):
        with warned(afeg.ConvergenceWarning, "loopy-bp-not-converged"):
            query()
        assert not oracle.converged


def test_loopy_bp_gives_its_diagnostics_as_values_and_its_errors_as_unknown():
    edges = [[0, 1], [1, 2], [2, 0], [2, 3]]
    oracle = afeg.LoopyBP(afeg.PairwiseMRF([[0, 1]] * 5, edges, [np.eye(2)] * 4))
    found = oracle.diagnostics()
    assert (found.converged, found.iterations, found.residual) == (True, oracle.iterations, oracle.residual)
    assert found.iterations > 1
    assert np.isnan(oracle.marginal_errors()[:, 0]).tolist() == [True] * 4 + [False]
    assert oracle.diagnostics({0: 1}) == Diagnostics()
    assert oracle.diagnostics().iterations == found.iterations


def test_the_remedies_that_loopy_bp_names_work_from_the_command_line(command, tmp_path):
    afeg.write_uai(random_mrf(0, 9, extra_edges=12), tmp_path / "m.uai")
    query = "query", tmp_path / "m.uai", "--backend", "loopy-bp"
    stopped = command(*query, "--max-iterations", 2)
    assert "--damping or --max-iterations" in stopped.stderr
    answer = command.json(*query, "--max-iterations", 5000, "--damping", 0.7)
    assert answer["converged"]
    assert answer["marginal_errors"][answer["approximate_nodes"][0]] == [None, None]


def test_a_warm_start_reaches_the_same_answer_sooner():
    mrf = random_mrf(1, 12, extra_edges=12, scale=0.5)
    cold, warm = afeg.LoopyBP(mrf), afeg.LoopyBP(mrf, warm_start=True)
    warm.marginals()
    nudge = dict.fromkeys(range(12), (1, 1.001))
    assert_allclose(warm.marginals(nudge), cold.marginals(nudge), atol=1e-8)
    assert warm.iterations < cold.iterations


def test_auto_is_exact_where_tables_fit_and_names_the_other_nodes():
    rng = np.random.default_rng(0)
    edges = [*itertools.combinations(range(10), 2), (9, 10), (11, 12), (12, 13), (11, 13)]
    mrf = afeg.PairwiseMRF(rng.normal(size=(14, 2)), edges, rng.normal(0, 0.2, (len(edges), 2, 2)))
    oracle, truth = afeg.oracle_for(mrf, "auto", memory_limit=2000), afeg.Enumeration(mrf)
    assert list(oracle.approximate_nodes()) == list(range(11))
    assert_allclose(oracle.marginals()[11:], truth.marginals()[11:], atol=1e-12)
    assert_allclose(oracle.marginals(), truth.marginals(), atol=0.01)
    assert (oracle.marginal_errors()[:11] > 0).all()
    assert (oracle.marginal_errors()[11:] == 0).all()
    evidence = dict.fromkeys(range(5), 1)
    assert len(oracle.approximate_nodes(evidence)) == 0
    assert_allclose(oracle.marginals(evidence), truth.marginals(evidence), atol=1e-12)
