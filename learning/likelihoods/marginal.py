"""The likelihood of the known labels, marginalised over the unknown ones, through any oracle.

Its log is ``log Z(labels) - log Z``. The gradient of each log partition is a mean, and its Hessian a covariance.
"""

from functools import cached_property
from typing import Annotated

import numpy as np

from inference.backends.loopy_bp.oracle import LoopyBP
from inference.evidence import Findings
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.likelihoods.base import EXACT, ROUGH, SAMPLED, SMOOTH, Arrays, Likelihood, Precision
from runtime.arrays import Floats, Ints
from runtime.errors import ImpossibleEvidenceError

MARGIN = 0.08  # in log-odds


class Engine:
    """One graph and one backend, for potentials that keep changing. Work on the graph alone is done once.

    Raises:
        TooLargeError: if the backend refuses the graph.
    """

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
        return ROUGH if isinstance(self._blank, LoopyBP) else SAMPLED if self.sampled else SMOOTH

    def oracle(self, potentials: Arrays) -> Oracle:
        """Every oracle gets the same seed, so that a sampler's differences are not all noise."""
        return oracle_for(self.mrf.with_potentials(*potentials), self.backend, seed=0, repeated=self._repeated)


def blank_mrf(n_nodes: int, edges: Ints, n_labels: int = 2) -> PairwiseMRF:
    return PairwiseMRF(np.zeros((n_nodes, n_labels)), edges, np.zeros((len(edges), n_labels, n_labels)))


class GraphLikelihood(Likelihood):
    """A likelihood of ``(unary, pairwise)``. ``confusion[label, result]`` is the chance of each result."""

    def __init__(self, engine: Engine, labels: Ints, confusion: Floats | None = None) -> None:
        self.engine, self.labels, self.confusion = engine, labels, confusion
        self.exact, self.precision = engine.exact, engine.precision
        self.rows = engine.mrf.n_nodes, engine.mrf.n_edges

    def findings(self, labels: Ints) -> Findings:
        return Findings.from_labels(labels, self.engine.mrf.n_labels, self.confusion)


class LogPartition(GraphLikelihood):
    """The log of the total weight of the labellings that agree with the labels.

    Subclasses are other signed sums of log partitions. The latest oracles are kept, with whatever they have solved,
    since the information is asked for where the gradient just was.
    """

    _latest: tuple[Arrays, list[tuple[float, Oracle, Findings | None]]] = (), []

    def _terms(self, potentials: Arrays) -> list[tuple[float, Oracle, Findings | None]]:
        return [(1.0, self.engine.oracle(potentials), self.evidence)]

    @cached_property
    def evidence(self) -> Findings:
        return self.findings(self.labels)

    def value(self, potentials: Arrays) -> float:
        try:
            return sum(weight * oracle.log_partition(given) for weight, oracle, given in self._terms(potentials))
        except ImpossibleEvidenceError:
            return -np.inf

    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        value, on_nodes, on_edges = 0.0, *map(np.zeros_like, potentials)
        self._latest = potentials, self._terms(potentials)
        try:
            for weight, oracle, given in self._latest[1]:
                value += weight * oracle.log_partition(given)
                on_nodes += weight * oracle.marginals(given)
                on_edges += weight * oracle.edge_marginals(given)
        except ImpossibleEvidenceError:
            return -np.inf, tuple(map(np.zeros_like, potentials))
        return value, (on_nodes, on_edges)

    def information(self, potentials: Arrays, jacobian: Arrays) -> Annotated[Floats, "p p"]:
        terms = self._latest[1] if self._latest[0] is potentials else self._terms(potentials)
        unary, pairwise = jacobian
        return -np.asarray(sum(weight * oracle.covariance(unary, pairwise, given) for weight, oracle, given in terms))


class MarginalLikelihood(LogPartition):
    """Its information is the covariance of the features given nothing, less that given the labels (Louis, 1982)."""

    def _terms(self, potentials: Arrays) -> list[tuple[float, Oracle, Findings | None]]:
        return [(1.0, self.engine.oracle(potentials), self.evidence), (-1.0, self.engine.oracle(potentials), None)]


class GuardedLikelihood(MarginalLikelihood):
    """The mean of the likelihood with every label but the first a little likelier, and a little less likely.

    In a large dense group the likelihood rises almost to the phase transition at which the whole group takes one
    label, and a new group would then fall over that edge. This keeps a margin, and elsewhere changes next to nothing.
    """

    def _terms(self, potentials: Arrays) -> list[tuple[float, Oracle, Findings | None]]:
        unary, pairwise = potentials
        shift = MARGIN * (np.arange(unary.shape[1]) > 0)
        both = super()._terms((unary + shift, pairwise)) + super()._terms((unary - shift, pairwise))
        return [(weight / 2, oracle, given) for weight, oracle, given in both]
