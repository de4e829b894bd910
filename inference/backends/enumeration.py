"""Exact inference by writing out every labelling of each component: the ground truth for small models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from inference.evidence import Evidence, Findings
from inference.features import Features
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, Oracle, too_much_memory
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator, as_number
from runtime.errors import ImpossibleEvidenceError

BYTES_A_LABELLING = 24  # the stored weights, one query's weights, and a temporary
BATCH_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class _Batch:
    """Components of one size, which are enumerated together. A table has an axis for them, then one for each place."""

    nodes: Annotated[Ints, "components size"]
    edges: Ints
    rows: Ints  # each edge's component
    places: Annotated[Ints, "edges 2"]

    @property
    def size(self) -> int:
        return int(self.nodes.shape[1])

    def pairs(self) -> Iterator[tuple[int, int, Ints, Ints]]:
        """Each pair of places that is joined, with the edges that join them and those edges' components."""
        keys = self.places @ (self.size, 1)
        for key in set(keys.tolist()):
            yield key // self.size, key % self.size, self.edges[keys == key], self.rows[keys == key]

    def along(self, tables: Floats, *places: int) -> Floats:
        """One table for each component, with its axes at these places."""
        tables = tables.swapaxes(1, 2) if places[0] > places[-1] else tables
        return tables.reshape(-1, *[tables.shape[1] if place in places else 1 for place in range(self.size)])

    def summed_to(self, posterior: Floats, places: Sequence[int]) -> Floats:
        summed = posterior.sum(axis=tuple(1 + place for place in range(self.size) if place not in places))
        return np.asarray(summed.transpose(0, *(1 + np.argsort(np.argsort(places)))))

    def labels(self, states: Ints, n_labels: int) -> Annotated[Ints, "... size"]:
        return np.asarray(states[..., None] // n_labels ** np.arange(self.size)[::-1] % n_labels, np.int64)


class Enumeration(Oracle):
    """Writes out all K**size log-weights of each connected component.

    Args:
        mrf: the model.
        memory_limit: the bytes that one component may need.

    Raises:
        TooLargeError: if a component needs more.

    >>> Enumeration(PairwiseMRF(np.zeros((2, 2)), [[0, 1]], np.log([[[1, 2], [3, 4]]]))).joint([0, 1]).round(2)
    array([[0.1, 0.2],
           [0.3, 0.4]])
    """

    exact = True

    def __init__(self, mrf: PairwiseMRF, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(mrf)
        sizes = np.bincount(self.mrf.graph.components)
        needed = BYTES_A_LABELLING * 2.0 ** np.minimum(sizes * np.log2(max(self.mrf.n_labels, 2)), 900)
        if needed.max(initial=0) > as_number(memory_limit, "memory_limit"):
            remedy = 'Use the backend "junction-tree" (JunctionTree) or "auto"'
            raise too_much_memory(f"Enumeration of {sizes.max()} connected nodes", needed.max(), memory_limit, remedy)
        self._batches = list(_batches(self.mrf, sizes))
        self._stored = [self._log_weights(batch) for batch in self._batches] if needed.sum() <= memory_limit else None

    def _log_weights(self, batch: _Batch) -> Floats:
        count, n_labels = len(batch.nodes), self.mrf.n_labels
        log_weights = np.zeros((count, *(n_labels,) * batch.size))
        for first, second, edges, rows in batch.pairs():
            tables = np.zeros((count, n_labels, n_labels))
            np.add.at(tables, rows, self.mrf.pairwise[edges])
            log_weights += batch.along(tables, first, second)
        for place, nodes in enumerate(batch.nodes.T):
            log_weights += batch.along(self.mrf.unary[nodes], place)
        return log_weights

    def _posteriors(self, evidence: Evidence) -> Iterator[tuple[_Batch, Floats, float]]:
        """Each batch, with its components' distributions and the sum of their log partitions."""
        findings = Findings.of(evidence, self.mrf)
        added, observed = findings.applied_to(np.zeros_like(self.mrf.unary)), findings.observed
        for number, batch in enumerate(self._batches):
            weights = self._log_weights(batch) if self._stored is None else self._stored[number].copy()
            for place in np.flatnonzero(observed[batch.nodes].any(axis=0)).tolist():
                weights += batch.along(added[batch.nodes[:, place]], place)
            rows = weights.reshape(len(weights), -1)
            peaks = rows.max(axis=1, keepdims=True)
            if peaks.min() == -np.inf:
                raise ImpossibleEvidenceError
            rows -= peaks
            totals = np.exp(rows, out=rows).sum(axis=1, keepdims=True)
            rows /= totals
            yield batch, weights, float((peaks + np.log(totals)).sum())

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        marginals = np.empty_like(self.mrf.unary)
        for batch, remaining, _ in self._posteriors(evidence):
            for nodes in batch.nodes.T:
                marginals[nodes] = remaining.reshape(len(nodes), self.mrf.n_labels, -1).sum(axis=2)
                remaining = remaining.sum(axis=1)
        return marginals

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        tables = np.empty_like(self.mrf.pairwise)
        for batch, posterior, _ in self._posteriors(evidence):
            for first, second, edges, rows in batch.pairs():
                tables[edges] = batch.summed_to(posterior, (first, second))[rows]
        return tables

    def joint(
        self, nodes: Annotated[Sequence[int] | Ints, "j"], evidence: Evidence = None
    ) -> Annotated[Floats, "K ... K"]:
        chosen, table, axes = self._checked_joint(nodes), np.ones(()), []
        for batch, posterior, _ in self._posteriors(evidence):
            wanted = np.isin(batch.nodes, chosen)
            for row in np.flatnonzero(wanted.any(axis=1)):
                places = np.flatnonzero(wanted[row]).tolist()
                table = np.multiply.outer(table, batch.summed_to(posterior[row : row + 1], places)[0])
                axes += batch.nodes[row, places].tolist()
        return np.array(table.transpose([axes.index(node) for node in chosen]), order="C")

    def log_partition(self, evidence: Evidence = None) -> float:
        return float(sum(log_partition for _, _, log_partition in self._posteriors(evidence)))

    def most_likely(self, evidence: Evidence = None) -> Annotated[Ints, "n"]:
        labels = np.empty(self.mrf.n_nodes, np.int64)
        for batch, posterior, _ in self._posteriors(evidence):
            labels[batch.nodes] = batch.labels(posterior.reshape(len(posterior), -1).argmax(axis=1), self.mrf.n_labels)
        return labels

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Annotated[Ints, "count n"]:
        samples, rng = np.empty((as_count(count, "count", least=0), self.mrf.n_nodes), np.int64), as_generator(seed)
        for batch, posterior, _ in self._posteriors(evidence):
            for nodes, own in zip(batch.nodes, posterior, strict=True):
                samples[:, nodes] = batch.labels(rng.choice(own.size, len(samples), p=own.ravel()), self.mrf.n_labels)
        return samples

    def _covariance(self, features: Features, evidence: Findings) -> Floats:
        total = np.zeros((features.length, features.length))
        for batch, posterior, _ in self._posteriors(evidence):
            chances = posterior.reshape(len(posterior), -1)
            mean = sum(np.einsum("cs,csp->cp", own, sums) for own, sums in self._sums(batch, chances, features))
            for own, sums in self._sums(batch, chances, features):
                rows = (np.sqrt(own)[..., None] * (sums - np.expand_dims(mean, 1))).reshape(own.size, features.length)
                total += rows.T @ rows
        return total

    def _sums(self, batch: _Batch, chances: Floats, features: Features) -> Iterator[tuple[Floats, Floats]]:
        """A few labellings at a time: their chances (components, states), and their features' sums."""
        possible = np.flatnonzero(chances.any(axis=0))
        for states in np.array_split(possible, len(chances) * len(possible) * features.length // BATCH_ENTRIES + 1):
            labels = batch.labels(states, self.mrf.n_labels).T
            sums = np.zeros((len(chances), len(states), features.length))
            for nodes, own in zip(batch.nodes.T, labels, strict=True):
                sums += features.unary[nodes[:, None], own]
            for first, second, edges, rows in batch.pairs():
                np.add.at(sums, rows, features.pairwise[edges[:, None], labels[first], labels[second]])
            yield chances[:, states], sums


def _batches(mrf: PairwiseMRF, sizes: Ints) -> Iterator[_Batch]:
    components = mrf.graph.components
    order = np.lexsort((components, sizes[components]))
    ranks = np.argsort(order)
    edge_order = np.argsort(ranks[mrf.edges[:, 0]], kind="stable")
    ends, start = ranks[mrf.edges[edge_order]], 0
    for size, count in zip(*(found.tolist() for found in np.unique(sizes, return_counts=True)), strict=True):
        stop, step = start + size * count, size * max(BATCH_ENTRIES // mrf.n_labels**size, 1)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            own = slice(*ends[:, 0].searchsorted((first, last)))
            rows, places = np.divmod(ends[own] - first, size)
            yield _Batch(order[first:last].reshape(-1, size), edge_order[own], rows[:, 0], places)
        start = stop
