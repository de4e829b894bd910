"""The likelihood of the known labels, summed over the unknown, through any oracle.

Its log is ``log Z(labels) - log Z``, and the slopes of each of those are marginals.
"""

import numpy as np

from inference.evidence import Findings
from inference.oracle import Oracle
from learning.objectives.base import Arrays
from learning.objectives.field import Field, OnGraph
from runtime.arrays import Floats, Ints
from runtime.errors import ImpossibleEvidenceError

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
