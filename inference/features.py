"""Features of labels and of pairs of labels, whose sums over the graph have a covariance."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inference.mrf import PairwiseMRF
from runtime.arrays import Floats, read_only
from runtime.errors import AfegError


class Features(NamedTuple):
    """The arguments of :meth:`Oracle.covariance`, checked."""

    unary: Annotated[Floats, "n K p"]
    pairwise: Annotated[Floats, "m K K p"]

    @classmethod
    def of(cls, unary: ArrayLike, pairwise: ArrayLike, mrf: PairwiseMRF) -> Features:
        """Checks the shapes. Arrays that are C-ordered float64 are neither copied nor read."""
        try:
            on_nodes, on_edges = np.ascontiguousarray(unary, np.float64), np.ascontiguousarray(pairwise, np.float64)
        except (TypeError, ValueError) as error:
            raise AfegError(f"Features must be rectangular arrays of numbers ({error}).") from None
        count = on_nodes.shape[-1]
        if on_edges.size == 0 and mrf.n_edges == 0:
            on_edges = on_edges.reshape(*mrf.pairwise.shape, count)
        if on_nodes.shape != (*mrf.unary.shape, count) or on_edges.shape != (*mrf.pairwise.shape, count):
            raise AfegError(
                f"Features must have the potentials' shapes, {mrf.unary.shape} and {mrf.pairwise.shape}, each with "
                f"one more axis of the same length, not {on_nodes.shape} and {on_edges.shape}."
            )
        return cls(read_only(on_nodes), read_only(on_edges))

    @property
    def length(self) -> int:
        """The number of features, p."""
        return int(self.unary.shape[-1])

    def mean(self, marginals: Floats, edge_marginals: Floats) -> Annotated[Floats, "p"]:
        """The expectation of the sums."""
        return np.asarray(np.tensordot(marginals, self.unary, 2) + np.tensordot(edge_marginals, self.pairwise, 3))


def checked_covariance(covariance: Floats) -> Floats:
    """Exactly symmetric. A feature that is not finite shows here, which spares a pass over the features."""
    if not np.isfinite(covariance).all():
        raise AfegError("The features' covariance is not finite. Give features as finite numbers, with no NaN.")
    return np.asarray((covariance + covariance.T) / 2)
