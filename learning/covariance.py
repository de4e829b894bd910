"""Objectives that predict each known label from some of the others, and add up the logs of those chances.

They use each label several times, so their curvature alone would make the intervals too narrow.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import Annotated

import numpy as np

from learning.likelihoods.base import Arrays, Expansion
from learning.likelihoods.marginal import OnGraph
from runtime.arrays import Floats, Ints

ENOUGH_COMPONENTS = 50

Chances = Annotated[Floats, "rounds known K"]


class Predictive(OnGraph):
    """Each known label is predicted once in each of some rounds, which count equally."""

    @abstractmethod
    def linearised(self, potentials: Arrays) -> tuple[Chances, Callable[[Arrays], Chances]]:
        """The chance of each result, and a function from a direction to the rates at which their logs change."""

    @property
    def known(self) -> Ints:
        return np.flatnonzero(self.labels >= 0)

    def expansion(self, potentials: Arrays, directions: Iterable[Arrays]) -> Expansion:
        chances, rates_along = self.linearised(potentials)
        rates = np.array([rates_along(direction) for direction in directions])
        scores = rates[:, :, np.arange(len(self.known)), self.labels[self.known]].mean(axis=1).T
        rates *= np.sqrt(chances / len(chances))
        rows = rates.reshape(len(rates), -1)
        return Expansion(rows @ rows.T, *self._variance(scores))

    def _variance(self, scores: Annotated[Floats, "known p"]) -> tuple[Floats, str]:
        from scipy.sparse import csr_array

        known = self.known
        components = np.unique(self.blocks[known], return_inverse=True)[1]
        sizes = np.bincount(components).astype(np.float64)
        if sizes.sum() ** 2 >= ENOUGH_COMPONENTS * (sizes**2).sum():  # a survey that one dominates has few
            totals = csr_array((np.ones(len(known)), (components, np.arange(len(known))))) @ scores
            totals -= totals.mean(axis=0)
            return totals.T @ totals * len(sizes) / (len(sizes) - 1), "resampled components"
        # Under the model, the scores of two nodes that are not neighbours have little or no correlation.
        starts, neighbours = self.mrf.graph.adjacency[:2]
        linked = csr_array((np.ones(len(neighbours)), neighbours, starts), shape=(self.mrf.n_nodes,) * 2)
        values, vectors = np.linalg.eigh(scores.T @ (scores + linked[known][:, known] @ scores))
        return (vectors * np.maximum(values, 0)) @ vectors.T, "covariance between neighbours"
