"""Independent ground truth, written from the definitions with no help from the product."""

import functools
import itertools
import json

import numpy as np

import afeg
from tests.shared_data import shared

CASES = ("binary-tree", "binary-loops", "three-labels-signed-rewards")


def solved_case(name):
    case = json.loads(shared(f"cases/{name}.json").read_text())
    mrf = afeg.PairwiseMRF(case["unary"], case["edges"], case["pairwise"])
    return case, afeg.Problem(afeg.JunctionTree(mrf), case["discount"], case.get("rewards"))


def every_labelling(mrf):
    """All labellings, and their probabilities."""
    worlds = np.array(list(itertools.product(range(mrf.n_labels), repeat=mrf.n_nodes)))
    logs = sum(mrf.unary[node, worlds[:, node]] for node in range(mrf.n_nodes))
    for (first, second), table in zip(mrf.edges, mrf.pairwise, strict=True):
        logs = logs + table[worlds[:, first], worlds[:, second]]
    weights = np.exp(logs - logs.max())
    return worlds, weights / weights.sum()


def brute_force_optimum(mrf, discount, rewards):
    import networkx as nx

    worlds, chances = every_labelling(mrf)
    graph = nx.empty_graph(mrf.n_nodes)
    graph.add_edges_from(mrf.edges.tolist())
    means = [chances @ rewards[node, worlds[:, node]] for node in graph]
    roots = {max(sorted(part), key=means.__getitem__) for part in nx.connected_components(graph)}

    @functools.cache
    def weighted_value(results):
        tested = dict(results)
        agreeing = np.all([chances >= 0, *(worlds[:, node] == label for node, label in results)], axis=0)
        frontier = (roots | {other for node in tested for other in graph[node]}) - set(tested)
        return max(
            (
                sum(
                    chances[agreeing & (worlds[:, node] == label)].sum() * rewards[node, label]
                    + discount * weighted_value(results | {(node, label)})
                    for label in range(mrf.n_labels)
                )
                for node in frontier
            ),
            default=0.0,
        )

    return weighted_value(frozenset())


def node_features(label, covariates):
    return np.array([1, label, *itertools.chain(*((c, label * c) for c in covariates))], float)


def edge_features(a, b, own, other):
    both, first, second, neither = a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b)
    features = [1, both, first + second, neither]
    for c, e in zip(own, other, strict=True):
        features += [c + e, both * (c + e), first * c + second * e, second * c + first * e, neither * (c + e)]
    return np.array(features, float)


def flip_features(covariates, edges, labels):
    """For each node, the change in the paper's features when its label goes from 0 to 1."""
    on_nodes = np.array([node_features(1, row) - node_features(0, row) for row in covariates])
    on_edges = np.zeros((len(labels), 4 + 5 * covariates.shape[1]))
    for node, other in [*edges, *edges[:, ::-1]]:
        rest = labels[other], covariates[node], covariates[other]
        on_edges[node] += edge_features(1, *rest) - edge_features(0, *rest)
    return np.hstack((on_nodes, on_edges))


class MinimalBackend(afeg.Oracle):
    """The least that a user must write."""

    def marginals(self, evidence=None):
        return afeg.Enumeration(self.mrf).marginals(evidence)


def damaged(content, seed):
    """The bytes with a few cut, changed, repeated or inserted, or with their end lost."""
    rng = np.random.default_rng(seed)
    content = bytearray(content)
    pieces = [b'"', b",", b"\n", b"\0", b"\xff", b"-1", b"1e999", b"nan", b"9" * 30, b"[", b"null", b" ", b";", b"{}"]
    for _ in range(rng.integers(1, 4)):
        start = int(rng.integers(len(content) + 1))
        end = start + int(rng.integers(1, 12))
        match rng.integers(5):
            case 0:
                del content[start:end]
            case 1:
                content[start:end] = rng.bytes(len(content[start:end]))
            case 2:
                content[start:start] = content[start:end]
            case 3:
                content[start : start + int(rng.integers(3))] = pieces[rng.integers(len(pieces))]
            case _:
                del content[start:]
    return bytes(content)
