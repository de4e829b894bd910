"""The junction tree as an oracle."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from inference.backends.junction_tree.cliques import WIDEST
from inference.backends.junction_tree.pieces import find_region
from inference.backends.junction_tree.solver import Solver
from inference.backends.junction_tree.state import Posterior
from inference.evidence import UNKNOWN, Evidence, Findings, checked_node
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, Belief, Oracle, too_much_memory
from inference.support.arrays import Floats, Ints, Seed, as_count, read_only
from inference.support.errors import ImpossibleEvidenceError


class JunctionTree(Oracle):
    """Exact inference, in time linear in the nodes and exponential in the graph's width.

    A graph with a component whose tables need more than ``memory_limit`` bytes is refused at once. Each
    query recomputes only the pieces where its evidence differs from the last one's.

    >>> mrf = PairwiseMRF(np.zeros((3, 2)), [[0, 1], [0, 2]], np.log([[[3, 1], [1, 2]]] * 2))
    >>> JunctionTree(mrf).marginals()[0].round(2)
    array([0.64, 0.36])
    """

    def __init__(self, mrf: PairwiseMRF, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(mrf)
        self.memory_limit = memory_limit
        self._solver = self._make_solver()
        self._last: dict[None, PieceBelief] = {}

    def _make_solver(self) -> Solver:
        solver = Solver(self.mrf, self.memory_limit)
        if solver.plan.memory > self.memory_limit:
            raise too_much_memory(
                "The junction tree for this graph",
                min(solver.plan.memory, 8.0 * 2**WIDEST),
                self.memory_limit,
                'Use the backend "auto", which is exact where it can be, or "loopy-bp" (LoopyBP)',
            )
        return solver

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_solver", "_last")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _last={})
        self._solver = self._make_solver()

    @contextmanager
    def _solved(self, evidence: Evidence) -> Iterator[PieceBelief]:
        findings = Findings.of(evidence, self.mrf)
        findings = findings.copy() if findings is evidence else findings
        # Taken out while in use, so that a failure or another thread never meets it half changed.
        belief = self._last.pop(None, None)
        if belief is None:
            belief = PieceBelief(self, findings, self._solver)
        else:
            belief.replace_evidence(findings)
        yield belief
        self._last[None] = belief

    def belief(self, evidence: Evidence = None) -> Belief:
        with self._solved(evidence) as belief:
            return belief.copy()

    def marginals(self, evidence: Evidence = None) -> Floats:
        with self._solved(evidence) as belief:
            return belief.marginals().copy()

    def edge_marginals(self, evidence: Evidence = None) -> Floats:
        with self._solved(evidence) as belief:
            return belief.edge_marginals().copy()

    def log_partition(self, evidence: Evidence = None) -> float:
        with self._solved(evidence) as belief:
            return belief.log_partition()

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Ints:
        count = as_count(count, "count", least=0)
        return self._solver.sample(Findings.of(evidence, self.mrf), count, np.random.default_rng(seed))


class PieceBelief(Belief):
    """Always up to date: a result recomputes its own piece at once, and an impossible one changes nothing."""

    def __init__(self, oracle: Oracle, evidence: Findings, solver: Solver) -> None:
        super().__init__(oracle, evidence)
        self._solver, self._marks = solver, solver.new_marks()
        self._posterior = Posterior.empty(oracle.mrf)
        self._solve(np.arange(oracle.mrf.n_nodes))

    def _solve(self, seeds: Ints) -> Ints:
        return self._solver.solve(self._posterior, self.evidence, seeds, self._marks)

    def marginals(self, nodes: Ints | None = None) -> Floats:
        marginals = self._posterior.marginals
        return read_only(marginals) if nodes is None else marginals.take(nodes, axis=0)

    def edge_marginals(self) -> Floats:
        return read_only(self.oracle.mrf.fill_repeats(self._posterior.edge_marginals))

    def log_partition(self) -> float:
        mrf, labels = self.oracle.mrf, self.evidence.labels
        nodes = np.flatnonzero(labels != UNKNOWN)
        first, second = labels[mrf.edges.T]
        edges = np.flatnonzero((first != UNKNOWN) & (second != UNKNOWN))
        return float(
            self._posterior.log_shares.sum()
            + mrf.unary[nodes, labels[nodes]].sum()
            + self.evidence.log_likelihoods[nodes, labels[nodes]].sum()
            + mrf.pairwise[edges, first[edges], second[edges]].sum()
        )

    def piece(self, node: int) -> Ints:
        seeds = np.array([checked_node(node, len(self._marks))])
        if self.evidence.labels[node] != UNKNOWN:
            return seeds
        return find_region(self._solver.adjacency, self.evidence.labels, seeds, self._marks).nodes

    def observe(self, node: int, finding: Any) -> Ints:
        evidence = self.evidence
        node = checked_node(node, len(evidence.labels))
        before = evidence.labels[node], evidence.log_likelihoods[node].tolist(), evidence.soft[node]
        evidence.add(node, finding)
        seeds = np.array([node])
        try:
            changed = self._solve(seeds)
        except ImpossibleEvidenceError:
            evidence.labels[node], evidence.log_likelihoods[node], evidence.soft[node] = before
            self._solve(seeds)
            raise
        return changed if evidence.labels[node] == UNKNOWN else np.concatenate((seeds, changed))

    def replace_evidence(self, evidence: Findings) -> None:
        differs = evidence.labels != self.evidence.labels
        soft = (evidence.soft | self.evidence.soft).nonzero()[0]
        if len(soft):
            differs[soft] |= (evidence.log_likelihoods[soft] != self.evidence.log_likelihoods[soft]).any(axis=1)
        self.evidence = evidence
        self._solve(differs.nonzero()[0])

    def copy(self) -> Self:
        other = super().copy()
        other._posterior = Posterior(*(array.copy() for array in self._posterior))
        other._marks = self._marks.copy()
        return other
