"""One graph and one backend, for potentials that keep changing."""

from functools import cached_property

import numpy as np

from inference.backends.loopy_bp.oracle import LoopyBP
from inference.backends.loopy_bp.quick import QuickBP
from inference.evidence import Findings
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.likelihoods.base import EXACT, ROUGH, SAMPLED, SMOOTH, Arrays, Objective, Precision
from runtime.arrays import Floats, Ints
from runtime.errors import ImpossibleEvidenceError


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


MARGIN = 0.08  # in log-odds


class LogPartition(OnGraph):
    """The log of the total weight of the labellings that agree with the labels."""

    def __init__(self, field: Field, labels: Ints, confusion: Floats | None = None) -> None:
        super().__init__(field.mrf, labels, confusion)
        self.field, self.exact, self.precision = field, field.exact, field.precision
        self.evidence = self.findings(labels)

    def value(self, potentials: Arrays) -> float:
        try:
            return self._value(self.field.oracle(potentials))
        except ImpossibleEvidenceError:
            return -np.inf

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        try:
            return self._slopes(self.field.oracle(potentials))
        except ImpossibleEvidenceError:
            return -np.inf, tuple(map(np.zeros_like, potentials))

    def _value(self, oracle: Oracle) -> float:
        return oracle.log_partition(self.evidence)

    def _slopes(self, oracle: Oracle) -> tuple[float, Arrays]:
        return _moments(oracle, self.evidence)


class Likelihood(LogPartition):
    def _value(self, oracle: Oracle) -> float:
        return oracle.log_partition(self.evidence) - oracle.log_partition()

    def _slopes(self, oracle: Oracle) -> tuple[float, Arrays]:
        (given, after), (total, before) = _moments(oracle, self.evidence), _moments(oracle, None)
        return given - total, (after[0] - before[0], after[1] - before[1])


class GuardedLikelihood(Likelihood):
    """The mean of the likelihood with every label but the first a little likelier, and a little less likely.

    In a large dense group the likelihood rises almost to where the whole group tips over to one label, and a new
    group would then fall over that edge. This keeps a margin from it, and elsewhere changes next to nothing.
    """

    def value(self, potentials: Arrays) -> float:
        return self.slopes(potentials)[0]

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        unary, pairwise = potentials
        shift = MARGIN * (np.arange(self.mrf.n_labels) > 0)
        high, above = super().slopes((unary + shift, pairwise))
        low, below = super().slopes((unary - shift, pairwise))
        return (high + low) / 2, ((above[0] + below[0]) / 2, (above[1] + below[1]) / 2)


def _moments(oracle: Oracle, evidence: Findings | None) -> tuple[float, Arrays]:
    return oracle.log_partition(evidence), (oracle.marginals(evidence), oracle.edge_marginals(evidence))
