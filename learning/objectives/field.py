"""One graph and one backend, for potentials that keep changing."""

from functools import cached_property

import numpy as np

from inference.backends.loopy_bp.oracle import LoopyBP
from inference.backends.loopy_bp.quick import QuickBP
from inference.evidence import Findings
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.objectives.base import EXACT, ROUGH, SAMPLED, SMOOTH, Arrays, Objective, Precision
from runtime.arrays import Floats, Ints


class Field:
    """Work that depends on the graph alone is done once. Raises TooLargeError if the backend refuses the graph."""

    def __init__(self, mrf: PairwiseMRF, backend: Backend = "auto", *, repeated: bool = False) -> None:
        self.mrf, self.backend, self._repeated = mrf, backend, repeated
        self._blank = self.oracle((np.zeros(mrf.unary.shape), np.zeros(mrf.pairwise.shape)))
        self.exact = self._blank.exact

    @cached_property
    def sampled(self) -> bool:
        """Whether the backend's answers are estimates, which it shows by stating their errors."""
        return not self.exact and bool(np.isfinite(self._blank.marginal_errors()).all())

    @property
    def precision(self) -> Precision:
        if self.exact:
            return EXACT
        return SAMPLED if self.sampled else ROUGH if isinstance(self._blank, QuickBP | LoopyBP) else SMOOTH

    def oracle(self, potentials: Arrays) -> Oracle:
        """Every oracle gets the same seed, so that a sampler's differences are not all noise."""
        return oracle_for(self.mrf.with_potentials(*potentials), self.backend, seed=0, repeated=self._repeated)


def blank_mrf(n_nodes: int, edges: Ints, n_labels: int = 2) -> PairwiseMRF:
    return PairwiseMRF(np.zeros((n_nodes, n_labels)), edges, np.zeros((len(edges), n_labels, n_labels)))


class OnGraph(Objective):
    """An objective of ``(unary, pairwise)``. ``confusion[label, result]`` is the chance of each result."""

    def __init__(self, mrf: PairwiseMRF, labels: Ints, confusion: Floats | None = None) -> None:
        self.mrf, self.labels, self.confusion = mrf, labels, confusion
        self.owners = (np.arange(mrf.n_nodes), mrf.edges[:, 0])

    @cached_property
    def blocks(self) -> Ints:  # type: ignore[override]
        return self.mrf.graph.components

    def findings(self, labels: Ints) -> Findings:
        return Findings.from_labels(labels, self.mrf.n_labels, self.confusion)
