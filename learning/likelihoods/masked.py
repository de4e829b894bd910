"""The masked likelihood, for graphs too dense to be exact: how well the known labels are predicted when hidden.

In one round all of them are hidden, and in the other a quarter at a time. These are the questions that the model
will be asked, so one in which a dense group tips over to one label scores badly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inference.backends.loopy_bp.quick import QuickBP
from inference.evidence import UNKNOWN, Findings
from inference.oracle import Oracle
from learning.covariance import Chances, Predictive
from learning.likelihoods.base import Arrays, largest, moved
from learning.likelihoods.marginal import Field
from runtime.arrays import Floats, Ints
from runtime.errors import ImpossibleEvidenceError

N_PARTS = 4
NUDGE, SAMPLED_NUDGE = 1e-4, 0.1
SMALLEST_CHANCE = 1e-300


class View(NamedTuple):
    round: int
    places: Ints  # of the hidden, among the known
    evidence: Findings


class MaskedLikelihood(Predictive):
    name = "masked-likelihood"

    def __init__(self, field: Field, labels: Ints, confusion: Floats | None = None) -> None:
        super().__init__(field.mrf, labels, confusion)
        self.field, self.exact, self.precision = field, field.exact, field.precision
        self._nudge = SAMPLED_NUDGE if field.sampled else NUDGE
        self._results = np.eye(field.mrf.n_labels) if confusion is None else confusion
        self._known = self.known
        places = np.random.default_rng(0).permutation(len(self._known))
        self._views = [self._view(0, places), *(self._view(1, places[part::N_PARTS]) for part in range(N_PARTS))]

    def _view(self, round: int, places: Ints) -> View:
        labels = self.labels.copy()
        labels[self._known[places]] = UNKNOWN
        return View(round, places, self.findings(labels))

    def slopes(self, potentials: Arrays) -> tuple[float, Arrays]:
        """The slope of ``log E[f]`` is how the marginals move when weighted by ``1 + nudge * f / E[f]``."""
        oracle = self.field.oracle(potentials)
        value, on_nodes, on_edges = 0.0, *map(np.zeros_like, potentials)
        for _, places, evidence in self._views:
            hidden = self._known[places]
            try:
                marginals = oracle.marginals(evidence)
            except ImpossibleEvidenceError:
                return -np.inf, (on_nodes, on_edges)
            on_nodes -= marginals
            on_edges -= oracle.edge_marginals(evidence)
            says = self._results.T[self.labels[hidden]]
            chances = np.maximum(np.einsum("nk,nk->n", marginals[hidden], says), SMALLEST_CHANCE)
            value += np.log(chances).sum()
            nudged = evidence.copy()
            nudged.log_likelihoods[hidden] = np.log1p(self._nudge * says / chances[:, None])
            nudged.soft[hidden] = True
            near = _near(oracle, evidence, oracle)
            on_nodes += near.marginals(nudged)
            on_edges += near.edge_marginals(nudged)
        return value / 2, (on_nodes / (2 * self._nudge), on_edges / (2 * self._nudge))

    def linearised(self, potentials: Arrays) -> tuple[Chances, Callable[[Arrays], Chances]]:
        origin = self.field.oracle(potentials)

        def log_chances(oracle: Oracle) -> Chances:
            found = np.empty((2, len(self._known), self.mrf.n_labels))
            for round, places, evidence in self._views:
                marginals = _near(origin, evidence, oracle).marginals(evidence)
                found[round, places] = marginals[self._known[places]] @ self._results
            return np.log(np.maximum(found, SMALLEST_CHANCE))

        def rates_along(direction: Arrays) -> Chances:
            step = self._nudge / (largest(direction) or 1.0)
            return np.asarray((log_chances(self.field.oracle(moved(potentials, direction, step))) - here) / step)

        here = log_chances(origin)
        return np.exp(here), rates_along


def _near(origin: Oracle, evidence: Findings, oracle: Oracle) -> Oracle:
    """``oracle``, for a query that differs slightly from ``origin``'s with this evidence."""
    return (
        oracle.starting_at(origin, evidence) if isinstance(oracle, QuickBP) and isinstance(origin, QuickBP) else oracle
    )
