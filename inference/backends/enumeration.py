"""Exact inference by writing out every labelling: the ground truth for small models."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from inference.evidence import Evidence, Findings
from inference.features import Features
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, Oracle, too_much_memory
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator, as_number
from runtime.errors import ImpossibleEvidenceError

BYTES_A_LABELLING = 24  # the stored weights, one query's weights, and a temporary


class Enumeration(Oracle):
    """Holds all K**n log-weights. It refuses a model that needs more than ``memory_limit`` bytes.

    >>> Enumeration(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[1, 2], [3, 4]]]))).joint([0, 1]).round(2)
    array([[0.1, 0.2],
           [0.3, 0.4]])
    """

    exact = True

    def __init__(self, mrf: PairwiseMRF, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(mrf)
        needed = BYTES_A_LABELLING * 2.0 ** min(mrf.n_nodes * np.log2(max(mrf.n_labels, 2)), 1000)
        if needed > as_number(memory_limit, "memory_limit"):
            remedy = 'Use the backend "junction-tree" (JunctionTree) or "auto"'
            raise too_much_memory(f"Enumeration of {mrf.n_nodes} nodes", needed, memory_limit, remedy)
        self._log_weights = np.zeros((mrf.n_labels,) * mrf.n_nodes)
        for (first, second), table in zip(mrf.edges, mrf.pairwise, strict=True):
            self._log_weights += self._along(table if first < second else table.T, first, second)
        for node, potentials in enumerate(mrf.unary):
            self._log_weights += self._along(potentials, node)

    def _along(self, table: Floats, *nodes: int) -> Floats:
        return table.reshape([self.mrf.n_labels if node in nodes else 1 for node in range(self.mrf.n_nodes)])

    def _posterior(self, evidence: Evidence) -> tuple[Floats, float]:
        findings = Findings.of(evidence, self.mrf)
        rows = findings.applied_to(np.zeros_like(self.mrf.unary))
        weights = self._log_weights.copy()
        for node in findings:
            weights += self._along(rows[node], node)
        peak = weights.max()
        if peak == -np.inf:
            raise ImpossibleEvidenceError
        weights -= peak
        np.exp(weights, out=weights)
        total = weights.sum()
        weights /= total
        return weights, float(peak + np.log(total))

    def _summed_to(self, posterior: Floats, nodes: Sequence[int]) -> Floats:
        summed = posterior.sum(axis=tuple(node for node in range(self.mrf.n_nodes) if node not in nodes))
        return np.array(np.transpose(summed, np.argsort(np.argsort(nodes))), order="C")

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        remaining, _ = self._posterior(evidence)
        marginals = np.empty_like(self.mrf.unary)
        for node in range(self.mrf.n_nodes):
            marginals[node] = remaining.reshape(self.mrf.n_labels, -1).sum(axis=1)
            remaining = remaining.sum(axis=0)
        return marginals

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        posterior, _ = self._posterior(evidence)
        tables = [self._summed_to(posterior, edge) for edge in self.mrf.edges.tolist()]
        return np.reshape(tables, self.mrf.pairwise.shape)

    def joint(
        self, nodes: Annotated[Sequence[int] | Ints, "j"], evidence: Evidence = None
    ) -> Annotated[Floats, "K ... K"]:
        return self._summed_to(self._posterior(evidence)[0], self._checked_joint(nodes))

    def log_partition(self, evidence: Evidence = None) -> float:
        return self._posterior(evidence)[1]

    def _covariance(self, features: Features, evidence: Findings) -> Floats:
        chances = self._posterior(evidence)[0].ravel()
        mean = features.mean(self.marginals(evidence), self.edge_marginals(evidence))
        total, (first, second) = np.zeros((features.count, features.count)), self.mrf.edges.T
        strides = self.mrf.n_labels ** np.arange(self.mrf.n_nodes)[::-1]
        for states in np.array_split(np.flatnonzero(chances), len(chances) // 1024 + 1):
            labels = states[:, None] // strides % self.mrf.n_labels
            sums = features.unary[np.arange(self.mrf.n_nodes), labels].sum(axis=1) - mean
            sums += features.pairwise[np.arange(self.mrf.n_edges), labels[:, first], labels[:, second]].sum(axis=1)
            total += (chances[states] * sums.T) @ sums
        return total

    def most_likely(self, evidence: Evidence = None) -> Annotated[Ints, "n"]:
        posterior, _ = self._posterior(evidence)
        return np.array(np.unravel_index(posterior.argmax(), posterior.shape), np.int64)

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Annotated[Ints, "count n"]:
        posterior, _ = self._posterior(evidence)
        count = as_count(count, "count", least=0)
        drawn = as_generator(seed).choice(posterior.size, count, p=posterior.ravel())
        strides = self.mrf.n_labels ** np.arange(self.mrf.n_nodes)[::-1]
        return np.asarray(drawn[:, None] // strides % self.mrf.n_labels, np.int64)
