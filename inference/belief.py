"""A posterior that takes results one at a time."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN, Findings, checked_node, checked_nodes
from inference.graph import label_components
from runtime.arrays import Bools, Floats, Ints, read_only
from runtime.errors import AfegError

if TYPE_CHECKING:
    from inference.oracle import Oracle


class Belief:
    """The posterior given ``evidence``, which grows one result at a time. Get one from ``oracle.belief()``.

    This default asks its oracle afresh, when it is next read. Returned arrays are read-only and hold until
    the next :meth:`observe`. Impossible evidence is raised by ``observe`` or by the next read.

    Args:
        oracle: answers its queries.
        evidence: checked findings, which the belief takes over.

    >>> import afeg
    >>> pair = afeg.PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[3, 1], [1, 3]]]))
    >>> belief = afeg.oracle_for(pair).belief()
    >>> belief.given(0, 1).marginals()[1].round(2), belief.marginals()[1]
    (array([0.25, 0.75]), array([0.5, 0.5]))
    >>> belief.observe(0, 0).tolist(), belief.marginals()[1].round(2)
    ([0, 1], array([0.75, 0.25]))
    """

    def __init__(self, oracle: Oracle, evidence: Findings) -> None:
        self.oracle = oracle
        self.evidence = Findings.of(evidence, oracle.mrf)
        self._marginals: Floats | None = None
        self._edge_marginals: Floats | None = None

    def marginals(self, nodes: Annotated[Ints, "nodes"] | None = None) -> Annotated[Floats, "nodes K"]:
        """The distribution of each of ``nodes``, or of every node.

        Args:
            nodes: their numbers, or None for all.

        Returns:
            A row of probabilities for each.

        Raises:
            AfegError: if there is no such node, or the backend's marginals are malformed.
        """
        if self._marginals is None:
            found = np.ascontiguousarray(self.oracle.marginals(self.evidence), np.float64)
            if found.shape != self.oracle.mrf.unary.shape or not (np.abs(found.sum(axis=1) - 1) < 1e-4).all():
                raise AfegError(
                    f"A backend's marginals must have shape {self.oracle.mrf.unary.shape}, with rows that sum to 1. "
                    "Normalise them, and run afeg.check_backend."
                )
            self._marginals = found
        return rows_of(self._marginals, nodes)

    def marginal_errors(self) -> Annotated[Floats, "n K"]:
        """As :meth:`Oracle.marginal_errors`, for this belief's own marginals.

        Returns:
            A standard error for each marginal.
        """
        return self.oracle.marginal_errors(self.evidence)

    def diagnostics(self) -> Diagnostics:
        """As :meth:`Oracle.diagnostics`, for this belief's own answers.

        Returns:
            Whether they converged, and their largest errors.
        """
        return self.oracle.diagnostics(self.evidence)

    def edge_marginals(self) -> Annotated[Floats, "m K K"]:
        """As :meth:`Oracle.edge_marginals`.

        Returns:
            A table of probabilities for each edge.
        """
        if self._edge_marginals is None:
            self._edge_marginals = np.ascontiguousarray(self.oracle.edge_marginals(self.evidence), np.float64)
        return read_only(self._edge_marginals)

    def piece(self, node: int) -> Annotated[Ints, "nodes"]:
        """The nodes that depend on ``node``, itself included: those it reaches past no known label.

        Args:
            node: its number.

        Returns:
            Their numbers.
        """
        node = checked_node(node, self.oracle.mrf.n_nodes)
        known: Bools = self.evidence.labels != UNKNOWN
        if known[node]:
            return np.array([node])
        pieces = label_components(self.oracle.mrf.graph.adjacency, known)
        return np.flatnonzero(pieces == pieces[node])

    def observe(self, node: int, finding: Any) -> Annotated[Ints, "nodes"]:
        """Adds a label or K likelihoods, and returns the nodes whose marginals may have changed.

        Args:
            node: its number.
            finding: a label, or K likelihoods.

        Returns:
            Their numbers.
        """
        changed = self.piece(node)
        self.evidence.add(node, finding)
        self._marginals = self._edge_marginals = None
        return changed

    def observe_each(
        self,
        nodes: Annotated[Ints, "j"],
        results: Annotated[Ints, "j"],
        confusion: Annotated[Floats, "K K"] | None = None,
    ) -> Annotated[Ints, "nodes"]:
        """As :meth:`observe`, for nodes in different pieces. ``confusion[label, result]`` is a result's chance.

        Args:
            nodes: their numbers.
            results: one for each.
            confusion: None if each result is the label itself.

        Returns:
            The nodes whose marginals may have changed.
        """
        findings = results.tolist() if confusion is None else confusion.T[results]
        changed = [self.observe(node, finding) for node, finding in zip(nodes.tolist(), findings, strict=True)]
        return np.concatenate([np.empty(0, np.int64), *changed])

    def copy(self) -> Self:
        """One that takes results apart from this one.

        Returns:
            A belief with the same evidence.
        """
        other = copy.copy(self)
        other.evidence = self.evidence.copy()
        return other

    def given(self, node: int, finding: Any) -> Self:
        """A copy with one more result.

        Args:
            node: its number.
            finding: a label, or K likelihoods.

        Returns:
            The new belief. This one is unchanged.
        """
        other = self.copy()
        other.observe(node, finding)
        return other


def rows_of(marginals: Floats, nodes: Ints | None) -> Floats:
    """A read-only view of all rows, or a copy of some."""
    if nodes is None:
        return read_only(marginals)
    return marginals.take(checked_nodes(nodes, len(marginals)), axis=0)
