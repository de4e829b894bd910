"""A belief that recomputes only the piece that a result falls in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from inference.backends.piecewise.approximations import Approximation, Step, standard_errors
from inference.backends.piecewise.pieces import find_region, new_marks
from inference.backends.piecewise.state import Posterior
from inference.backends.piecewise.trees import settle_known
from inference.belief import Belief, rows_of
from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN, Findings, checked_node
from inference.graph import label_components
from runtime.arrays import Floats, Ints, read_only
from runtime.compiled import kernel
from runtime.errors import ImpossibleEvidenceError

if TYPE_CHECKING:
    from inference.backends.piecewise.oracle import PiecewiseOracle


class PieceBelief(Belief):
    """Always up to date: a result recomputes its own piece at once, and an impossible one changes nothing."""

    oracle: PiecewiseOracle

    def __init__(self, oracle: PiecewiseOracle, evidence: Findings) -> None:
        super().__init__(oracle, evidence)
        self._marks = new_marks(oracle.mrf.n_nodes)
        self._posterior = Posterior.empty(oracle.mrf)
        self._approximations: dict[int, Approximation] = {}  # by the first node of the core
        self._solve(np.arange(oracle.mrf.n_nodes))

    @property
    def converged(self) -> bool:
        return all(found.diagnostics.converged for found in self._approximations.values())

    def marginals(self, nodes: Annotated[Ints, "nodes"] | None = None) -> Annotated[Floats, "nodes K"]:
        return rows_of(self._posterior.marginals, nodes)

    def marginal_errors(self) -> Annotated[Floats, "n K"]:
        model = self.oracle._adjacency, self.oracle._field
        return standard_errors(self._approximations.values(), *model, self._posterior, self.evidence.labels)

    def diagnostics(self) -> Diagnostics:
        return Diagnostics.worst(found.diagnostics for found in self._approximations.values())

    def edge_marginals(self) -> Annotated[Floats, "m K K"]:
        return read_only(self.oracle.mrf.fill_repeats(self._posterior.edge_marginals))

    def log_partition(self) -> float:
        mrf, labels = self.oracle.mrf, self.evidence.labels
        of_pieces = self._posterior.log_shares.sum()
        if np.isnan(of_pieces):  # reweighted particles cannot say how it is shared among the parts of a piece
            return self.oracle.log_partition(self.evidence)
        nodes = np.flatnonzero(labels != UNKNOWN)
        first, second = labels[mrf.edges.T]
        edges = np.flatnonzero((first != UNKNOWN) & (second != UNKNOWN))
        return float(
            of_pieces
            + mrf.unary[nodes, labels[nodes]].sum()
            + self.evidence.log_likelihoods[nodes, labels[nodes]].sum()
            + mrf.pairwise[edges, first[edges], second[edges]].sum()
        )

    def piece(self, node: int) -> Annotated[Ints, "nodes"]:
        seeds = np.array([checked_node(node, len(self._marks))])
        if self.evidence.labels[node] != UNKNOWN:
            return seeds
        return find_region(self.oracle._adjacency, self.evidence.labels, seeds, self._marks).nodes

    def observe(self, node: int, finding: Any) -> Annotated[Ints, "nodes"]:
        evidence = self.evidence
        node = checked_node(node, len(evidence.labels))
        before = evidence.labels[node], evidence.log_likelihoods[node].tolist(), evidence.soft[node]
        was_known = before[0] != UNKNOWN
        earlier = None if was_known else self._approximation_about(node)
        evidence.add(node, finding)
        try:
            changed = self._confirm(node) if was_known else self._take(node, earlier)
        except ImpossibleEvidenceError:
            evidence.labels[node], evidence.log_likelihoods[node], evidence.soft[node] = before
            if not was_known:
                self._take(node, earlier)
            raise
        self.oracle._report(not self._approximations or self.converged)
        return changed

    def observe_each(
        self, nodes: Annotated[Ints, "j"], results: Annotated[Ints, "j"], confusion: Floats | None = None
    ) -> Annotated[Ints, "nodes"]:
        """Labels in pieces that are solved exactly are taken in one pass."""
        labels, n_labels = self.evidence.labels, self._posterior.marginals.shape[1]
        if confusion is not None or not _are_new(labels, nodes, results, n_labels):
            return super().observe_each(nodes, results, confusion)
        stepped = nodes[:0]
        if self._approximations:
            pieces = label_components(self.oracle._adjacency, labels != UNKNOWN)
            inexact = np.isin(pieces[nodes], pieces[list(self._approximations)])
            stepped = super().observe_each(nodes[inexact], results[inexact])
            nodes, results = nodes[~inexact], results[~inexact]
        labels[nodes] = results
        try:
            changed = self._solve(nodes)
        except ImpossibleEvidenceError:
            labels[nodes] = UNKNOWN
            self._solve(nodes)
            raise
        self.oracle._report(not self._approximations or self.converged)
        return np.concatenate((stepped, nodes, changed))

    def replace_evidence(self, evidence: Findings) -> None:
        """Solves afresh each piece where ``evidence`` differs."""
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
        other._approximations = self._approximations.copy()
        return other

    def _approximation_about(self, node: int) -> Approximation | None:
        """That of the core in the node's piece, if the backend can go on from it."""
        if not (self._approximations and self.oracle._is_random):
            return None
        return next(filter(None, map(self._approximations.get, self.piece(node).tolist())), None)

    def _confirm(self, node: int) -> Ints:
        """More evidence about a known label changes nothing, unless it rules that label out."""
        seeds, evidence = np.array([node]), self.evidence
        if not settle_known(self.oracle._field, self._posterior, evidence.labels, evidence.log_likelihoods, seeds):
            raise ImpossibleEvidenceError
        return seeds

    def _take(self, node: int, earlier: Approximation | None) -> Ints:
        seeds, label = np.array([node]), int(self.evidence.labels[node])
        changed = self._solve(seeds, None if earlier is None else Step(earlier, node, label))
        return changed if label == UNKNOWN else np.concatenate((seeds, changed))

    def _solve(self, seeds: Ints, step: Step | None = None) -> Ints:
        """Recomputes the seeds and the pieces that hold or border one. Returns those pieces' nodes."""
        region = self.oracle._absorb(self._posterior, self.evidence, seeds, self._marks)
        found = self.oracle._finish(self._posterior, self.evidence.labels, region, self._marks, step)
        if self._approximations:
            for node in seeds.tolist() + region.nodes.tolist():
                self._approximations.pop(node, None)
        for approximation in found:
            self._approximations[int(approximation.nodes[0])] = approximation
        return region.nodes


@kernel
def _are_new(labels: Ints, nodes: Ints, results: Ints, n_labels: int) -> bool:
    """Whether each result is a label, for a node that has none."""
    fits = len(nodes) == len(results)
    for place in range(len(nodes)):
        node = nodes[place]
        fits = fits and 0 <= node < len(labels) and labels[node] == UNKNOWN and 0 <= results[place] < n_labels
    return fits
