import itertools
import pickle
import re
import tracemalloc
import weakref

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

import afeg
from afeg.conformance.common import random_mrf
from inference.backends.junction_tree.min_fill import min_fill
from inference.backends.junction_tree.planning import plan_for
from tests.reference import CASES, every_labelling, solved_case
from tests.shared_data import shared


def on_graph(graph, seed=0):
    graph, rng = nx.convert_node_labels_to_integers(graph), np.random.default_rng(seed)
    return afeg.PairwiseMRF(
        rng.normal(size=(len(graph), 2)), list(graph.edges), rng.normal(0, 0.3, (graph.size(), 2, 2))
    )


def test_enumeration_equals_the_definition():
    mrf = random_mrf(0, 5, 3, extra_edges=4)
    assert_allclose(afeg.Enumeration(mrf).joint(range(5)).ravel(), every_labelling(mrf)[1], atol=1e-14)


@pytest.mark.parametrize("name", CASES)
def test_solved_cases_match(name):
    case, problem = solved_case(name)
    assert_allclose(problem.oracle.marginals(), case["expected"]["marginals"], atol=1e-10)
    assert problem.oracle.log_partition() == pytest.approx(case["expected"]["log_partition"], abs=1e-10)


@pytest.mark.parametrize("seed", range(120))
def test_junction_tree_equals_enumeration(seed):
    """Dense, repeated and reversed edges, wide tables, extreme and -inf potentials, and changing evidence."""
    rng = np.random.default_rng(seed)
    n_labels = int(rng.choice([1, 2, 2, 2, 3, 4]))
    size = int(rng.integers(2, {1: 9, 2: 14, 3: 9, 4: 7}[n_labels]))
    edges = rng.integers(size, size=(rng.integers(size**2), 2))
    edges = edges[edges[:, 0] != edges[:, 1]]
    scale = (1, 30, 900)[seed % 3]
    pairwise = rng.normal(0, scale, (len(edges), n_labels, n_labels))
    pairwise[rng.random(pairwise.shape) < 0.04 * (seed % 4 == 0)] = -np.inf
    mrf = afeg.PairwiseMRF(rng.normal(0, scale, (size, n_labels)), edges, pairwise)
    tree, truth = afeg.JunctionTree(mrf), afeg.Enumeration(mrf)
    for count in (0, 1, 3, 2):
        nodes = rng.integers(size, size=count).tolist()
        evidence = {node: int(rng.integers(n_labels)) if node % 2 else rng.random(n_labels) for node in nodes}
        try:
            expected = truth.marginals(evidence)
        except afeg.ImpossibleEvidenceError:
            with pytest.raises(afeg.ImpossibleEvidenceError):
                tree.marginals(evidence)
            continue
        assert_allclose(tree.marginals(evidence), expected, atol=1e-9)
        assert_allclose(tree.edge_marginals(evidence), truth.edge_marginals(evidence), atol=1e-9)
        assert tree.log_partition(evidence) == pytest.approx(truth.log_partition(evidence), abs=1e-8)
        drawn = tree.sample(2000, seed, evidence)
        assert np.isfinite(mrf.log_weight(drawn)).all()
        assert_allclose((drawn == 0).mean(axis=0), expected[:, 0], atol=0.05)


@pytest.mark.parametrize(("n_labels", "side", "scale"), [(2, 10, 1), (2, 10, 6), (2, 10, 60), (3, 7, 1)])
def test_nodes_that_share_all_their_neighbours_are_solved_exactly(n_labels, side, scale):
    """Given one side of a complete bipartite graph, the nodes of the other are independent."""
    rng, others = np.random.default_rng(scale), side + 4
    edges = [(first, side + second) for first in range(side) for second in range(others)]
    pairwise = rng.normal(0, scale, (len(edges), n_labels, n_labels))
    pairwise[::17, 0, 1] = -np.inf
    mrf = afeg.PairwiseMRF(rng.normal(size=(side + others, n_labels)), edges, pairwise)
    given = np.indices([n_labels] * side).reshape(side, -1).T
    logs = mrf.unary[side:] + pairwise.reshape(side, others, n_labels, n_labels)[range(side), :, given].sum(axis=1)
    weights = mrf.unary[range(side), given].sum(axis=1) + logsumexp(logs, axis=2).sum(axis=1)
    joint = np.einsum("w,wfa,wsb->fsab", softmax(weights), np.eye(n_labels)[given], softmax(logs, axis=2))
    tree = afeg.JunctionTree(mrf)
    assert tree.log_partition() == pytest.approx(logsumexp(weights), abs=1e-9)
    assert_allclose(tree.edge_marginals(), joint.reshape(pairwise.shape), atol=1e-11)
    assert_allclose(tree.marginals()[side:], joint[0].sum(axis=1), atol=1e-11)


@pytest.mark.parametrize(
    "graph", [nx.gnm_random_graph(70, 300, 0), nx.wheel_graph(50), nx.gnm_random_graph(90, 135, 1)]
)
def test_min_fill_takes_the_node_whose_neighbours_lack_the_fewest_edges(graph):
    adjacency, graph = on_graph(graph).graph.adjacency, graph.copy()
    for node in np.argsort(min_fill(adjacency.starts, adjacency.neighbours, np.zeros(len(graph), np.int64))):
        triangles = nx.triangles(graph)
        keys = [(degree * (degree - 1) // 2 - triangles[v], degree, v) for v, degree in graph.degree if degree <= 31]
        if not keys:
            break
        assert node == min(keys)[2]
        graph.add_edges_from(itertools.combinations(list(graph[node]), 2))
        graph.remove_node(node)


def test_several_results_at_once_are_as_in_turn_and_an_impossible_one_changes_nothing():
    path = [[node, node + 1] for node in range(6)]
    oracle = afeg.JunctionTree(afeg.PairwiseMRF(np.eye(7, 2), path, [[[0, 1], [-np.inf, 0]]] * 6))
    belief = oracle.belief({3: 1})
    with pytest.raises(afeg.ImpossibleEvidenceError):
        belief.observe_each(np.array([1, 5]), np.array([1, 0]))
    with pytest.raises(afeg.AfegError, match="cannot have label 2"):
        belief.observe_each(np.array([1]), np.array([2]))
    assert_allclose(belief.marginals(), oracle.marginals({3: 1}))
    assert sorted(belief.observe_each(np.array([1, 5]), np.array([1, 1]))) == [0, 1, 2, 4, 5, 6]
    assert_allclose(belief.marginals(), afeg.Enumeration(oracle.mrf).marginals({3: 1, 1: 1, 5: 1}))


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        *((name, "junction-tree") for name in ("Grids_12", "Segmentation_11", "DBN_11", "Grids_11")),
        *((name, "pgmpy") for name in ("Grids_12", "Segmentation_11", "DBN_11", "Grids_11")),
        ("Grids_15", "auto"),
    ],
)
def test_published_uai_answers_match_to_their_printed_precision(name, backend):
    oracle = afeg.oracle_for(afeg.read_uai(shared(f"data/uai/{name}.uai")), backend)
    published = np.array(shared(f"data/uai/{name}.uai.MAR").read_text().split()[2:], float).reshape(-1, 3)[:, 1:]
    assert_allclose(oracle.marginals(), published, atol=5.1e-7, rtol=0)
    assert f"{oracle.log_partition() / np.log(10):.6g}" == shared(f"data/uai/{name}.uai.PR").read_text().split()[1]
    assert oracle.exact


@pytest.mark.parametrize(
    ("backend", "graph"),
    [
        (afeg.JunctionTree, nx.grid_2d_graph(40, 40)),
        (afeg.Pgmpy, nx.complete_graph(200)),
        (afeg.Enumeration, nx.path_graph(40)),
    ],
)
def test_what_cannot_fit_is_refused_with_its_size_and_a_remedy(backend, graph):
    with pytest.raises(afeg.TooLargeError, match=r'needs at least [\d.e+]+ [TP]iB.*"auto"'):
        backend(on_graph(graph))


@pytest.mark.parametrize(
    ("graph", "width"), [(nx.grid_2d_graph(18, 18), 18), (nx.wheel_graph(5000), 3), (nx.path_graph(9), 1)]
)
def test_elimination_orders_reach_the_known_treewidth(graph, width):
    assert afeg.JunctionTree(on_graph(graph)).width == width


def test_a_result_changes_only_its_own_piece():
    belief = afeg.JunctionTree(on_graph(nx.path_graph(9))).belief({4: 1})
    assert sorted(belief.observe(1, 0)) == [0, 1, 2, 3]
    assert sorted(belief.observe(6, [0.2, 0.8])) == [5, 6, 7, 8]


def test_an_impossible_result_leaves_the_belief_as_it_was():
    same = [[0, -np.inf], [-np.inf, 0]]
    belief = afeg.JunctionTree(afeg.PairwiseMRF(np.zeros((3, 2)), [[0, 1], [1, 2]], [same, same])).belief({0: 1})
    with pytest.raises(afeg.ImpossibleEvidenceError):
        belief.observe(2, 0)
    assert dict(belief.evidence) == {0: 1}
    assert belief.marginals().tolist() == [[0, 1]] * 3


def test_an_oracle_is_freed_without_waiting_for_a_garbage_collection():
    for _ in range(2):  # compiling holds on to the first
        oracle = afeg.JunctionTree(random_mrf(0, 9, extra_edges=5))
        oracle.belief({0: 1})
        alive = weakref.ref(oracle)
        del oracle
    assert alive() is None


def test_an_oracle_survives_pickling_and_changes_to_its_answers():
    oracle = afeg.JunctionTree(random_mrf(0, 9, extra_edges=5))
    expected = oracle.marginals().copy()
    oracle.marginals()[:] = 0
    assert (oracle.marginals() == expected).all()
    assert (pickle.loads(pickle.dumps(oracle)).marginals() == expected).all()


@pytest.mark.parametrize(
    ("unary", "edges", "pairwise", "message"),
    [
        ([[0, np.nan]], [], [], "unary[0, 1] is NaN"),
        ([[0, 0]] * 2, [[0, 1]], [[[0, np.inf], [0, 0]]], "pairwise[0, 0, 1] is inf"),
        ([[0, 0]] * 2, [[1, 1]], np.zeros((1, 2, 2)), "self-loop on node 1"),
        ([[0, 0]] * 2, [[0, 2]], np.zeros((1, 2, 2)), "numbered 0 to 1"),
        ([[0, 0]] * 2, [[0, 0.5]], np.zeros((1, 2, 2)), "whole numbers"),
        ([[0, 0]] * 2, [[0, 1]], np.zeros((1, 3, 3)), "shape (1, 2, 2)"),
        ([[0, 0], [0]], [], [], "rectangular"),
    ],
)
def test_a_bad_model_is_refused_by_name(unary, edges, pairwise, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        afeg.PairwiseMRF(unary, edges, pairwise)


def test_beliefs_about_a_forest_too_large_to_keep_a_copy_of_are_right_and_apart(monkeypatch):
    monkeypatch.setattr("inference.backends.piecewise.oracle.WORTH_ONE_COPY", 0)
    mrf = afeg.random_instance(8)
    oracle, reference, evidence = afeg.JunctionTree(mrf), afeg.Enumeration(mrf), {0: 1, 3: [0.2, 0.7]}
    one, other = oracle.belief(evidence), oracle.belief(evidence)
    one.observe(5, 0)
    assert_allclose(one.marginals(), reference.marginals(evidence | {5: 0}))
    assert_allclose(other.marginals(), reference.marginals(evidence))


@pytest.mark.parametrize(("labels", "side"), [(2, 18), (3, 11), (5, 8), (8, 6), (9, 6), (23, 4), (90, 3)])
def test_the_junction_tree_keeps_to_its_memory_limit_whatever_the_labels(labels, side):
    """A clique, with two more nodes that each touch all of it but one."""
    edges = [*itertools.combinations(range(side), 2), *itertools.product(range(1, side), (side, side + 1))]
    rng = np.random.default_rng(labels)
    mrf = afeg.PairwiseMRF(rng.normal(size=(side + 2, labels)), edges, rng.normal(0, 0.3, (len(edges), labels, labels)))
    limit = plan_for(mrf, np.inf).memory
    expected = afeg.JunctionTree(mrf).marginals()  # it also loads the kernels
    tracemalloc.start()
    found = afeg.JunctionTree(mrf, memory_limit=limit).marginals()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert limit / 2 < peak < 1.15 * limit
    assert_allclose(found, expected)
    assert_allclose(found.sum(axis=1), 1)


@pytest.mark.parametrize("memory_limit", [2**30, 24 * 3**5])
def test_enumeration_takes_hundreds_of_households_one_at_a_time(memory_limit):
    rng = np.random.default_rng(0)
    households = nx.disjoint_union_all(nx.complete_graph(size) for size in rng.integers(1, 6, 200))
    edges = rng.permuted(rng.permutation(len(households))[np.array(households.edges)], axis=1)
    mrf = afeg.PairwiseMRF(rng.normal(size=(len(households), 3)), edges, rng.normal(size=(len(edges), 3, 3)))
    oracle, tree = afeg.Enumeration(mrf, memory_limit=memory_limit), afeg.JunctionTree(mrf)
    evidence = {node: 1 if node % 2 else [1, 0, 2] for node in range(0, len(households), 5)}
    for query in ("marginals", "edge_marginals", "log_partition", "most_likely"):
        assert_allclose(getattr(oracle, query)(evidence), getattr(tree, query)(evidence), atol=1e-10)
    features = rng.normal(size=(*mrf.unary.shape, 2)), rng.normal(size=(*mrf.pairwise.shape, 2))
    assert_allclose(oracle.covariance(*features, evidence), tree.covariance(*features, evidence))
    nodes = [edges[0, 0], edges[-1, 0], edges[0, 1]]
    assert_allclose(oracle.joint(nodes, evidence), tree.joint(nodes, evidence), atol=1e-12)
