"""Belief propagation for a fit, which asks hundreds of nearly equal questions of a dense graph.

Unlike ``LoopyBP`` it works on plain weights, node by node, and can start from a nearby answer. A weight of zero
counts as a tiny one. It starts once from each label, and mixes the fixed points that it finds in each component by
their Bethe partition functions, so it sees a group that would tip over.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inference.evidence import Evidence, Findings
from inference.graph import Adjacency, Graph
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import kernel, subkernel

MOST_SWEEPS = 100
LEAST_LOG = -60.0
TINY = 1e-100
FIRST_TOLERANCE = 0.02  # enough to see that a later start leads to an earlier fixed point
SAME = 0.1  # beliefs this close are one fixed point's

Labels = tuple[int, ...]  # as a tuple, their number is part of a kernel's type, and its loops over them unroll


class Solution(NamedTuple):
    """One fixed point."""

    messages: Annotated[Floats, "links K"]  # to the node that each link leaves
    beliefs: Annotated[Floats, "n K"]
    log_shares: Annotated[Floats, "n"]  # a component's add up to its Bethe log partition, but for a constant
    present: Annotated[Bools, "n"]  # the components in which it differs from every earlier one


class Answer(NamedTuple):
    evidence: Evidence  # kept, so that no other gets its id
    solutions: list[Solution]
    shares: Annotated[Floats, "solutions n"]  # of each in each node's component
    log_partition: float


_reverses: WeakKeyDictionary[Graph, Ints] = WeakKeyDictionary()


class QuickBP(Oracle):
    """``tolerance`` is on the relative change in a belief.

    It remembers its answer for each ``Findings`` that it is given, so those must not be changed afterwards.
    """

    def __init__(self, mrf: PairwiseMRF, tolerance: float = 1e-8) -> None:
        super().__init__(mrf)
        self._tolerance = tolerance
        self._labels, self._adjacency = tuple(range(mrf.n_labels)), mrf.graph.adjacency
        if mrf.graph not in _reverses:
            pairs = np.argsort(self._adjacency.via, kind="stable").reshape(-1, 2)
            _reverses[mrf.graph] = reverse = np.empty(pairs.size, np.int64)
            reverse[pairs] = pairs[:, ::-1]
        self._reverse = _reverses[mrf.graph]
        self._tables, self._log_scale = _link_tables(self._adjacency, self._reverse, mrf.merged_pairwise, self._labels)
        self._answers: dict[int, Answer] = {}
        self._start: Answer | None = None

    def starting_at(self, other: QuickBP, evidence: Findings) -> QuickBP:
        """This oracle, with every iteration begun from the other's answer for that evidence."""
        near = copy.copy(self)
        near._start = other._answer(evidence)
        return near

    def approximate_nodes(self, evidence: Evidence = None) -> Annotated[Ints, "nodes"]:
        return np.arange(0 if self.mrf.graph.is_forest else self.mrf.n_nodes)

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        answer = self._answer(evidence)
        return np.asarray(np.einsum("sn,snk->nk", answer.shares, [found.beliefs for found in answer.solutions]))

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        answer, joints = self._answer(evidence), np.zeros(self.mrf.pairwise.shape)
        for solution, shares in zip(answer.solutions, answer.shares, strict=True):
            _join(self._adjacency, self._reverse, self._tables, solution, shares, self._labels, joints)
        return self.mrf.fill_repeats(joints)

    def log_partition(self, evidence: Evidence = None) -> float:
        return self._answer(evidence).log_partition

    def _answer(self, evidence: Evidence) -> Answer:
        if id(evidence) not in self._answers:
            findings, components = Findings.of(evidence, self.mrf), self.mrf.graph.components
            logs = np.asfortranarray(findings.applied_to(self.mrf.unary))
            peaks = logs.max(axis=1, keepdims=True)
            weights = np.ascontiguousarray(np.exp(logs - peaks))
            solutions = list(self._fixed_points(weights))
            totals = np.array([np.bincount(components, np.where(s.present, s.log_shares, -np.inf)) for s in solutions])
            whole = np.logaddexp.reduce(totals, axis=0)
            log_partition = float(whole.sum() + peaks.sum() + self._log_scale)
            self._answers[id(evidence)] = Answer(
                evidence, solutions, np.exp(totals - whole)[:, components], log_partition
            )
        return self._answers[id(evidence)]

    def _fixed_points(self, weights: Floats) -> Iterator[Solution]:
        def settle(found: Solution, tolerance: float) -> bool:
            return bool(_settle(self._adjacency, self._reverse, self._tables, weights, found, self._labels, tolerance))

        if self._start is not None:
            for start in self._start.solutions:
                found = copy.deepcopy(start)
                self.converged &= settle(found, self._tolerance)
                yield found
            return
        components = self.mrf.graph.components
        earlier: list[Solution] = []
        for label in self._labels:
            messages = np.ascontiguousarray(self._tables[:, :, label])  # as if every neighbour had this label
            found = Solution(messages, np.zeros_like(weights), np.zeros(len(weights)), np.ones(len(weights), np.bool_))
            for tolerance in (FIRST_TOLERANCE, self._tolerance)[not earlier :]:
                settled = settle(found, tolerance)
                for other in earlier:
                    apart = np.abs(found.beliefs - other.beliefs).T[label] > SAME
                    found.present[np.bincount(components, apart * other.present + ~other.present)[components] == 0] = 0
            if found.present.any() or not earlier:
                self.converged &= settled
                earlier.append(found)
                yield found


@kernel
def _link_tables(adjacency: Adjacency, reverse: Ints, pairwise: Floats, labels: Labels) -> tuple[Floats, float]:
    """Weights, by the label of the node that a link leaves and of the one it reaches, and the log of their scale."""
    tables = np.empty((len(reverse), len(labels), len(labels)))
    log_scale = 0.0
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
            log_scale += peak
    return tables, log_scale


@kernel
def _settle(
    adjacency: Adjacency,
    reverse: Ints,
    tables: Floats,
    weights: Floats,
    solution: Solution,
    labels: Labels,
    tolerance: float,
) -> bool:
    """Each node whose belief has changed sends new messages, until none has."""
    belief, cavity = np.empty(len(labels)), np.empty(len(labels))
    stale, settled = solution.present.copy(), False
    for sweep in range(MOST_SWEEPS):
        settled = True
        for node in range(len(weights)):
            if not stale[node]:
                continue
            stale[node] = False
            _gather(adjacency, weights, solution.messages, node, labels, belief)
            changed = sweep == 0
            for own in range(len(labels)):
                changed |= abs(belief[own] - solution.beliefs[node, own]) > tolerance * belief[own]
                solution.beliefs[node, own] = belief[own]
            if changed:
                settled = False
                for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
                    _send(tables, solution.messages, belief, cavity, link, reverse[link], labels)
                    stale[adjacency.neighbours[link]] = True
        if settled:
            break
    for node in range(len(weights)):
        if solution.present[node]:
            solution.log_shares[node] = _gather(adjacency, weights, solution.messages, node, labels, belief)
            for own in range(len(labels)):
                solution.beliefs[node, own] = belief[own]
    for node in range(len(weights)):
        product = 1.0
        for link in range(adjacency.starts[node], adjacency.starts[node + 1] * solution.present[node]):
            if adjacency.side[link] == 0:
                product *= _edge_total(tables, solution, node, adjacency.neighbours[link], link, reverse[link], labels)
                if not TINY < product < 1 / TINY:
                    solution.log_shares[node], product = solution.log_shares[node] + np.log(product), 1.0
        solution.log_shares[node] += np.log(product)
    return settled


@subkernel
def _gather(
    adjacency: Adjacency, weights: Floats, messages: Floats, node: int, labels: Labels, belief: Floats
) -> float:
    """Fills in the node's belief, and gives the log of its total weight."""
    total, scalings = 0.0, 0
    for own in range(len(labels)):
        belief[own] = weights[node, own]
        total += belief[own]
    for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
        scalings += total <= TINY
        scale, total = 1.0 if total > TINY else 1 / TINY, 0.0
        for own in range(len(labels)):
            belief[own] *= scale * messages[link, own]
            total += belief[own]
    for own in range(len(labels)):
        belief[own] /= total
    return np.log(total) + scalings * np.log(TINY)  # type: ignore[no-any-return]


@subkernel
def _send(
    tables: Floats, messages: Floats, belief: Floats, cavity: Floats, link: int, back: int, labels: Labels
) -> None:
    for own in range(len(labels)):
        cavity[own] = belief[own] / messages[link, own]
    total = 0.0
    for own in range(len(labels)):
        for other in range(len(labels)):
            total += cavity[own] * tables[link, own, other]
    scale = 1 / total
    for other in range(len(labels)):
        message = 0.0
        for own in range(len(labels)):
            message += cavity[own] * tables[link, own, other]
        messages[back, other] = message * scale


@subkernel
def _cell(tables: Floats, found: Solution, node: int, far: int, link: int, back: int, own: int, other: int) -> float:
    ends = found.beliefs[node, own] * found.beliefs[far, other]
    return tables[link, own, other] * ends / (found.messages[link, own] * found.messages[back, other])  # type: ignore[no-any-return]


@subkernel
def _edge_total(tables: Floats, found: Solution, node: int, far: int, link: int, back: int, labels: Labels) -> float:
    total = 0.0
    for own in range(len(labels)):
        for other in range(len(labels)):
            total += _cell(tables, found, node, far, link, back, own, other)
    return total


@kernel
def _join(
    adjacency: Adjacency, reverse: Ints, tables: Floats, found: Solution, shares: Floats, labels: Labels, joints: Floats
) -> None:
    """Adds each edge's joint distribution, times its share."""
    for node in range(len(shares)):
        for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
            if adjacency.side[link] == 0 and shares[node] > 0:
                far, back = adjacency.neighbours[link], reverse[link]
                scale = shares[node] / _edge_total(tables, found, node, far, link, back, labels)
                for own in range(len(labels)):
                    for other in range(len(labels)):
                        joints[adjacency.via[link], own, other] += scale * _cell(
                            tables, found, node, far, link, back, own, other
                        )
