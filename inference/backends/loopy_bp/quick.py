"""Belief propagation for a fit, which asks hundreds of nearly equal questions of a dense graph.

Unlike ``LoopyBP`` it works on plain weights, node by node, and can start from a nearby answer. A weight of zero
counts as a tiny one.
"""

from __future__ import annotations

import copy
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inference.evidence import Evidence, Findings
from inference.graph import Adjacency, Graph
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from runtime.arrays import Floats, Ints
from runtime.compiled import kernel, subkernel

TOLERANCE = 1e-9  # on the relative change in a belief
MOST_SWEEPS = 300
LEAST_LOG = -60.0
TINY = 1e-100

Labels = tuple[int, ...]  # as a tuple, their number is part of a kernel's type, and its loops over them unroll


class Solution(NamedTuple):
    messages: Annotated[Floats, "links K"]  # to the node that each link leaves
    beliefs: Annotated[Floats, "n K"]


_reverses: WeakKeyDictionary[Graph, Ints] = WeakKeyDictionary()


class QuickBP(Oracle):
    """It remembers its answer for each ``Findings`` that it is given, so those must not be changed afterwards."""

    def __init__(self, mrf: PairwiseMRF) -> None:
        super().__init__(mrf)
        self._labels, self._adjacency = tuple(range(mrf.n_labels)), mrf.graph.adjacency
        if mrf.graph not in _reverses:
            pairs = np.argsort(self._adjacency.via, kind="stable").reshape(-1, 2)
            _reverses[mrf.graph] = reverse = np.empty(pairs.size, np.int64)
            reverse[pairs] = pairs[:, ::-1]
        self._reverse = _reverses[mrf.graph]
        self._tables = _link_tables(self._adjacency, self._reverse, mrf.merged_pairwise, self._labels)
        self._solutions: dict[int, tuple[Findings, Solution]] = {}
        self._start: Solution | None = None

    def starting_at(self, other: QuickBP, evidence: Findings) -> QuickBP:
        """This oracle, with every iteration begun from the other's answer for that evidence."""
        near = copy.copy(self)
        near._start = other._solved(evidence)
        return near

    def approximate_nodes(self, evidence: Evidence = None) -> Annotated[Ints, "nodes"]:
        return np.arange(0 if self.mrf.graph.is_forest else self.mrf.n_nodes)

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        return self._solved(evidence).beliefs.copy()

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        joints = np.zeros(self.mrf.pairwise.shape)
        _join(self._adjacency, self._reverse, self._tables, self._solved(evidence), self._labels, joints)
        return self.mrf.fill_repeats(joints)

    def _solved(self, evidence: Evidence) -> Solution:
        findings = Findings.of(evidence, self.mrf)
        if id(findings) not in self._solutions:
            logs = np.asfortranarray(findings.applied_to(self.mrf.unary))
            weights = np.ascontiguousarray(np.exp(logs - logs.max(axis=1, keepdims=True)))
            start = self._start or Solution(np.ones((len(self._reverse), self.mrf.n_labels)), np.zeros_like(weights))
            solution = Solution(start.messages.copy(), start.beliefs.copy())
            self.converged = _settle(self._adjacency, self._reverse, self._tables, weights, solution, self._labels)
            self._solutions[id(findings)] = findings, solution
        return self._solutions[id(findings)][1]


@kernel
def _link_tables(adjacency: Adjacency, reverse: Ints, pairwise: Floats, labels: Labels) -> Floats:
    """Weights, by the label of the node that a link leaves and then by that of the one it reaches."""
    tables = np.empty((len(reverse), len(labels), len(labels)))
    for link in range(len(reverse)):
        if adjacency.side[link] == 0:
            edge, peak = adjacency.via[link], -1e100
            for own in range(len(labels)):
                for other in range(len(labels)):
                    peak = max(peak, pairwise[edge, own, other])
            for own in range(len(labels)):
                for other in range(len(labels)):
                    weight = np.exp(max(pairwise[edge, own, other] - peak, LEAST_LOG))
                    tables[link, own, other] = tables[reverse[link], other, own] = weight
    return tables


@kernel
def _settle(
    adjacency: Adjacency, reverse: Ints, tables: Floats, weights: Floats, solution: Solution, labels: Labels
) -> bool:
    """Each node whose belief has changed sends new messages, until none has."""
    belief = np.empty(len(labels))
    stale = np.ones(len(weights), np.bool_)
    for sweep in range(MOST_SWEEPS):
        settled = True
        for node in range(len(weights)):
            if not stale[node]:
                continue
            stale[node] = False
            _gather(adjacency, weights, solution.messages, node, labels, belief)
            changed = sweep == 0
            for own in range(len(labels)):
                changed |= abs(belief[own] - solution.beliefs[node, own]) > TOLERANCE * belief[own]
                solution.beliefs[node, own] = belief[own]
            if changed:
                settled = False
                for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
                    _send(tables, solution.messages, belief, link, reverse[link], labels)
                    stale[adjacency.neighbours[link]] = True
        if settled:
            return True
    return False


@subkernel
def _gather(adjacency: Adjacency, weights: Floats, messages: Floats, node: int, labels: Labels, belief: Floats) -> None:
    total = 0.0
    for own in range(len(labels)):
        belief[own] = weights[node, own]
        total += belief[own]
    for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
        scale, total = 1.0 if total > TINY else 1 / TINY, 0.0
        for own in range(len(labels)):
            belief[own] *= scale * messages[link, own]
            total += belief[own]
    for own in range(len(labels)):
        belief[own] /= total


@subkernel
def _send(tables: Floats, messages: Floats, belief: Floats, link: int, back: int, labels: Labels) -> None:
    total = 0.0
    for other in range(len(labels)):
        message = 0.0
        for own in range(len(labels)):
            message += belief[own] / messages[link, own] * tables[link, own, other]
        messages[back, other] = message
        total += message
    for other in range(len(labels)):
        messages[back, other] /= total


@kernel
def _join(adjacency: Adjacency, reverse: Ints, tables: Floats, found: Solution, labels: Labels, joints: Floats) -> None:
    messages, beliefs = found
    for node in range(len(beliefs)):
        for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
            if adjacency.side[link] == 1:
                continue
            edge, far, total = adjacency.via[link], adjacency.neighbours[link], 0.0
            for own in range(len(labels)):
                for other in range(len(labels)):
                    ends = beliefs[node, own] * beliefs[far, other]
                    joint = tables[link, own, other] * ends / (messages[link, own] * messages[reverse[link], other])
                    joints[edge, own, other] = joint
                    total += joint
            for own in range(len(labels)):
                for other in range(len(labels)):
                    joints[edge, own, other] /= total
