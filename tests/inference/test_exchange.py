"""UAI files, and pgmpy's networks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import afeg
from afeg.conformance.common import random_mrf
from inference.backends.pgmpy.networks import load_pgmpy
from tests.reference import damaged

MIXED = "MARKOV\n2\n2 3\n2\n1 0\n2 1 0\n\n2\n1 3\n\n6\n1 2\n3 4\n0 6\n"


def test_the_last_variable_of_a_scope_changes_fastest_and_cardinalities_may_differ(write):
    oracle = afeg.JunctionTree(afeg.read_uai(write("m.uai", MIXED)))
    assert_allclose(oracle.marginals(), np.array([[4, 36, 0], [7, 15, 18]]) / 40)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_uai_file_reads_the_same_however_it_was_saved(write, encoding):
    mrf = afeg.read_uai(write("m.uai", MIXED.replace("\n", " \r\n").lower(), encoding))
    assert afeg.JunctionTree(mrf).log_partition() == pytest.approx(np.log(40))


def test_a_written_model_reads_back(tmp_path):
    mrf = random_mrf(0, 7, 3, extra_edges=3)
    mrf = mrf.with_potentials(np.where(mrf.unary > 1, -np.inf, mrf.unary), mrf.pairwise)
    afeg.write_uai(mrf, tmp_path / "m.uai")
    again = afeg.read_uai(tmp_path / "m.uai")
    for name in ("unary", "edges", "pairwise"):
        assert_allclose(getattr(again, name), getattr(mrf, name), atol=1e-15)
    with pytest.raises(ValueError, match="Subtract a constant"):
        afeg.write_uai(afeg.PairwiseMRF([[0, 900]], [], []), tmp_path / "m.uai")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MARKOV 3 2 2 2 1 3 0 1 2 8 1 1 1 1 1 1 1 1", "factor 0 is on 3 variables"),
        (MIXED[:-3], "ends before"),
        (MIXED.replace("3 4", "3 -4"), "negative"),
        (MIXED.replace("3 4", "3 4,5"), "decimals take a point"),
        (MIXED + "7", "follows the last"),
        ("MARKOV 2 999999999 2 0", "past the limit"),
    ],
)
def test_a_bad_uai_file_is_refused_with_its_cause(write, text, message):
    with pytest.raises(afeg.AfegError, match=message):
        afeg.read_uai(write("m.uai", text))


def test_a_damaged_uai_file_gives_a_model_or_a_clear_error(write):
    errors = 0
    for seed in range(400):
        try:
            marginals = afeg.JunctionTree(afeg.read_uai(write("m.uai", damaged(MIXED.encode(), seed)))).marginals()
        except afeg.AfegError:
            errors += 1
        else:
            assert_allclose(marginals.sum(axis=1), 1)
    assert 200 < errors < 400


def test_pgmpy_itself_agrees_about_a_converted_network():
    mrf = random_mrf(0, 6, extra_edges=3)
    mrf = afeg.PairwiseMRF(mrf.unary, [*mrf.edges, mrf.edges[0]], [*mrf.pairwise, mrf.pairwise[0]])
    network, truth = afeg.to_pgmpy(mrf), afeg.Enumeration(mrf)
    weights = load_pgmpy().inference.VariableElimination(network).query([2], show_progress=False).values
    assert_allclose(weights, truth.marginals()[2] * np.exp(truth.log_partition()))
    assert_allclose(afeg.Enumeration(afeg.from_pgmpy(network)).marginals(), truth.marginals())


def test_named_states_are_aligned_between_factors():
    pgmpy = load_pgmpy()
    factor = pgmpy.factors.discrete.DiscreteFactor
    network = pgmpy.models.DiscreteMarkovNetwork([("a", "b")])
    network.add_factors(
        factor(["a"], [2], [1, 3], {"a": ["no", "yes"]}),
        factor(["b", "a"], [2, 2], [1, 0, 1, 2], {"a": ["yes", "no"], "b": [0, 1]}),
    )
    assert_allclose(afeg.Enumeration(afeg.from_pgmpy(network)).marginals()[0], [0.25, 0.75])


@pytest.mark.parametrize(("seed", "n_labels"), [(0, 2), (1, 3), (2, 4)])
def test_every_exact_backend_agrees_with_pgmpys_own_inference(seed, n_labels):
    mrf, pgmpy, evidence = random_mrf(seed, 7, n_labels, extra_edges=5), load_pgmpy(), {3: 1}
    network, factor = pgmpy.models.DiscreteMarkovNetwork(mrf.edges.tolist()), pgmpy.factors.discrete.DiscreteFactor
    scopes = [[node] for node in range(7)] + mrf.edges.tolist()
    for scope, table in zip(scopes, [*mrf.unary, *mrf.pairwise], strict=True):
        network.add_factors(factor(scope, table.shape, np.exp(table)))
    engine, free = pgmpy.inference.VariableElimination(network), np.flatnonzero((mrf.edges != 3).all(axis=1))
    pairs = np.array([engine.query(pair, evidence, show_progress=False).values for pair in mrf.edges[free].tolist()])
    pairs /= pairs.sum(axis=(1, 2), keepdims=True)
    for backend in (afeg.Auto, afeg.JunctionTree, afeg.Enumeration, afeg.Pgmpy):
        oracle = backend(mrf)
        assert_allclose(oracle.edge_marginals(evidence)[free], pairs, atol=1e-12)
        assert_allclose(oracle.marginals(evidence)[mrf.edges[free, 0]], pairs.sum(axis=2), atol=1e-12)
        assert oracle.log_partition() == pytest.approx(np.log(network.get_partition_function()))


@pytest.mark.parametrize("extra_edges", [0, 4])
def test_a_junction_tree_of_pgmpys_gives_back_the_model_that_it_was_made_from(extra_edges):
    mrf = random_mrf(1, 7, 3, extra_edges=extra_edges)
    mrf = mrf.with_potentials(np.where(np.eye(7, 3) > 0, -np.inf, mrf.unary), mrf.pairwise)
    again = afeg.from_pgmpy(afeg.to_pgmpy(mrf).to_junction_tree())
    assert set(map(frozenset, again.edges.tolist())) == set(map(frozenset, mrf.edges.tolist()))
    assert_allclose(afeg.Enumeration(again).marginals(), afeg.Enumeration(mrf).marginals())
    assert afeg.Enumeration(again).log_partition() == pytest.approx(afeg.Enumeration(mrf).log_partition())


def test_a_factor_graph_converts_unless_a_factor_is_no_product_of_pairs():
    pgmpy = load_pgmpy()

    def graph_of(weights):
        graph, factor = pgmpy.models.FactorGraph(), pgmpy.factors.discrete.DiscreteFactor(list("abc"), [2] * 3, weights)
        graph.add_edges_from((name, factor) for name in "abc")
        graph.add_factors(factor)
        return graph

    assert_allclose(afeg.Enumeration(afeg.from_pgmpy(graph_of([1] * 4 + [3] * 4))).marginals()[:, 1], [0.75, 0.5, 0.5])
    with pytest.raises(afeg.AfegError, match="cannot split it into pairs"):
        afeg.from_pgmpy(graph_of([1] * 7 + [2]))
