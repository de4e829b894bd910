"""The pseudo-likelihood: each known label given its known neighbours. It needs no inference."""

from collections.abc import Callable

import numpy as np

from inference.mrf import PairwiseMRF
from learning.covariance import Chances, Predictive
from learning.likelihoods.base import Arrays
from runtime.arrays import Floats, Ints


class PseudoLikelihood(Predictive):
    """Nodes with no label are dropped, with their edges."""

    name = "pseudo-likelihood"

    def __init__(self, mrf: PairwiseMRF, labels: Ints) -> None:
        super().__init__(mrf, labels)
        n_labels, known = mrf.n_labels, labels >= 0
        edges = np.flatnonzero(known[mrf.edges].all(axis=1))
        first, second = mrf.edges[edges].T
        own, corners = np.arange(n_labels), edges[:, None] * n_labels**2
        # Each end of each edge reads one line of the edge's table: that of the other end's label.
        lines = (corners + own * n_labels + labels[second, None], corners + labels[first, None] * n_labels + own)
        self._cells = np.concatenate(lines).ravel()
        self._readers = ((np.cumsum(known) - 1)[np.concatenate((first, second)), None] * n_labels + own).ravel()
        self._known = self.known
        self._seen = (np.arange(len(self._known)), labels[known])

    def _logits(self, potentials: Arrays) -> Floats:
        own = potentials[0][self._known]
        return np.asarray(
            own + np.bincount(self._readers, potentials[1].take(self._cells), own.size).reshape(own.shape)
        )

    def _log_chances(self, potentials: Arrays) -> Floats:
        logits = np.asfortranarray(self._logits(potentials))  # sums over a short axis are far quicker this way round
        with np.errstate(invalid="ignore"):
            logits -= logits.max(axis=1, keepdims=True)
            logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
        return np.where(np.isnan(logits), -np.inf, logits)

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        log_chances = self._log_chances(potentials)
        surprises = -np.exp(log_chances)
        surprises[self._seen] += 1
        on_nodes, shape = np.zeros(potentials[0].shape), potentials[1].shape
        on_nodes[self._known] = surprises
        on_edges = np.bincount(self._cells, surprises.take(self._readers), potentials[1].size).astype(np.float64)
        return float(log_chances[self._seen].sum()), (on_nodes, on_edges.reshape(shape))

    def linearised(self, potentials: Arrays) -> tuple[Chances, Callable[[Arrays], Chances]]:
        chances = np.exp(self._log_chances(potentials))

        def rates_along(direction: Arrays) -> Chances:
            changes = self._logits(direction)
            return np.asarray(changes - np.einsum("nk,nk->n", chances, changes)[:, None])[None]

        return chances[None], rates_along
