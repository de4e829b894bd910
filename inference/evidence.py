"""Evidence: what is known about some nodes, checked once and held in arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.mrf import PairwiseMRF
from runtime.arrays import Bools, Floats, Ints, as_floats, whole_number
from runtime.errors import AfegError, ImpossibleEvidenceError

UNKNOWN = -1

Evidence = Mapping[int, Any] | None
"""Maps a node to its label (hard evidence) or to K likelihoods, one for each label."""


@dataclass(frozen=True, eq=False)
class Findings(Mapping[int, Any]):
    """Checked evidence. It reads as the mapping that it came from, and backends use its arrays.

    Attributes:
        labels: (n,) each node's known label, or ``UNKNOWN``.
        log_likelihoods: (n, K) to add to the unary potentials; zero where there are none.
        soft: (n,) the nodes that have likelihoods.
    """

    labels: Ints
    log_likelihoods: Floats
    soft: Bools

    @classmethod
    def of(cls, evidence: Evidence, mrf: PairwiseMRF) -> Findings:
        """Checks ``evidence`` against ``mrf``."""
        if isinstance(evidence, Findings) and evidence.log_likelihoods.shape == mrf.unary.shape:
            return evidence
        findings = cls.from_labels(np.full(mrf.n_nodes, UNKNOWN), mrf.n_labels)
        if evidence is None:
            return findings
        if not hasattr(evidence, "items"):
            raise AfegError("Evidence must map nodes to labels or likelihoods, such as {3: 1, 5: [0.1, 0.9]}.")
        for node, finding in evidence.items():
            findings.add(node, finding)
        return findings

    @classmethod
    def from_labels(cls, labels: Ints, n_labels: int, confusion: Floats | None = None) -> Findings:
        """From a row of results, ``UNKNOWN`` where there is none, which is trusted to be in range.

        With ``confusion[label, result]``, the chance of each result, they become likelihoods.
        """
        labels = np.array(labels, dtype=np.int64)
        log_likelihoods = np.zeros((len(labels), n_labels))
        if confusion is None:
            return cls(labels, log_likelihoods, np.zeros(len(labels), np.bool_))
        soft = labels != UNKNOWN
        with np.errstate(divide="ignore"):
            log_likelihoods[soft] = np.log(confusion.T)[labels[soft]]
        return cls(np.full(len(labels), UNKNOWN), log_likelihoods, soft)

    def add(self, node: Any, finding: Any) -> None:
        """Adds one finding in place. Likelihoods for the same node multiply."""
        n_nodes, n_labels = self.log_likelihoods.shape
        node = checked_node(node, n_nodes)
        if isinstance(finding, int) or np.ndim(finding) == 0:
            label = checked_label(finding, node, n_labels)
            if self.labels[node] not in (UNKNOWN, label):
                raise ImpossibleEvidenceError(
                    f"Node {node} cannot have both label {self.labels[node]} and label {label}. Keep one."
                )
            self.labels[node] = label
            return
        likelihoods = as_floats(finding, f"The evidence for node {node}")
        if likelihoods.shape != (n_labels,) or not (np.isfinite(likelihoods) & (likelihoods >= 0)).all():
            raise AfegError(
                f"The evidence for node {node} must be a label, or {n_labels} finite likelihoods of at "
                f"least 0, not {finding!r}."
            )
        with np.errstate(divide="ignore"):
            self.log_likelihoods[node] += np.log(likelihoods)
        self.soft[node] = True

    def copy(self) -> Findings:
        # Fresh zeros take no memory until they are written to.
        log_likelihoods = self.log_likelihoods.copy() if self.soft.any() else np.zeros(self.log_likelihoods.shape)
        return Findings(self.labels.copy(), log_likelihoods, self.soft.copy())

    @property
    def observed(self) -> Bools:
        """(n,) the nodes with evidence of either kind."""
        return np.asarray(self.soft | (self.labels != UNKNOWN))

    def applied_to(self, unary: Floats) -> Floats:
        """(n, K) unary potentials that include the evidence, with -inf for the labels that it rules out."""
        known = self.labels[:, None]
        allowed = (known == UNKNOWN) | (known == np.arange(unary.shape[1]))
        return np.where(allowed, unary + self.log_likelihoods, -np.inf)

    def __getitem__(self, node: int) -> Any:
        if 0 <= node < len(self.labels):
            if self.labels[node] != UNKNOWN:
                return int(self.labels[node])
            if self.soft[node]:
                return np.exp(self.log_likelihoods[node])
        raise KeyError(node)

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self.observed).tolist())

    def __len__(self) -> int:
        return int(self.observed.sum())


def checked_node(node: Any, n_nodes: int) -> int:
    number = whole_number(node)
    if number is None or not 0 <= number < n_nodes:
        raise AfegError(f"There is no node {node!r}. Use a node's number, from 0 to {n_nodes - 1}.")
    return number


def checked_nodes(nodes: Any, n_nodes: int) -> Ints:
    numbers = np.asarray(nodes)
    if numbers.size == 0:
        return numbers.astype(np.int64)
    if numbers.dtype.kind not in "iu":
        raise AfegError(f"Nodes must be whole numbers, such as [0, 4], not {numbers.dtype} values.")
    numbers = numbers.astype(np.int64, copy=False)
    if numbers.view(np.uint64).max() >= n_nodes:  # read as unsigned, a negative number is a huge one
        checked_node(int(numbers[(numbers < 0) | (numbers >= n_nodes)][0]), n_nodes)
    return numbers


def checked_label(label: Any, node: int, n_labels: int) -> int:
    is_number = isinstance(label, int) or (np.ndim(label) == 0 and np.asarray(label).dtype.kind in "biuf")
    if not is_number or label not in range(n_labels):
        raise AfegError(f"Node {node} cannot have label {label!r}. Use a label from 0 to {n_labels - 1}.")
    return int(label)
