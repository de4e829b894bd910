"""The masked likelihood, for graphs too dense to be exact: how well the known labels are predicted when hidden.

In one round all of them are hidden, and in the other a quarter at a time. These are the questions that the model
will be asked, so one in which a dense group passes its phase transition scores badly.
"""

from typing import Annotated, NamedTuple

import numpy as np

from inference.backends.loopy_bp.oracle import LoopyBP
from inference.evidence import UNKNOWN, Findings
from inference.oracle import Oracle
from learning.covariance import ScoreVariance, composite_score_variance
from learning.likelihoods.base import Arrays, largest, moved
from learning.likelihoods.marginal import Engine, GraphLikelihood
from runtime.arrays import Floats, Ints
from runtime.errors import ImpossibleEvidenceError

N_PARTS = 4
NUDGE, SAMPLED_NUDGE = 1e-4, 0.1
SMALLEST_CHANCE = 1e-300

Chances = Annotated[Floats, "rounds known K"]


class Mask(NamedTuple):
    round: int
    places: Ints  # of the hidden, among the known
    evidence: Findings


class MaskedLikelihood(GraphLikelihood):
    name = "masked-likelihood"

    def __init__(self, engine: Engine, labels: Ints, confusion: Floats | None = None) -> None:
        super().__init__(engine, labels, confusion)
        self._nudge = SAMPLED_NUDGE if engine.sampled else NUDGE
        self._results = np.eye(engine.mrf.n_labels) if confusion is None else confusion
        self._known = np.flatnonzero(labels >= 0)
        places = np.random.default_rng(0).permutation(len(self._known))
        self._masks = [self._mask(0, places), *(self._mask(1, places[part::N_PARTS]) for part in range(N_PARTS))]

    def _mask(self, round: int, places: Ints) -> Mask:
        labels = self.labels.copy()
        labels[self._known[places]] = UNKNOWN
        return Mask(round, places, self.findings(labels))

    def value_and_grad(self, potentials: Arrays) -> tuple[float, Arrays]:
        """The slope of ``log E[f]`` is how the marginals move when weighted by ``1 + nudge * f / E[f]``."""
        oracle = self.engine.oracle(potentials)
        value, on_nodes, on_edges = 0.0, *map(np.zeros_like, potentials)
        for _, places, evidence in self._masks:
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

    def information(self, potentials: Arrays, jacobian: Arrays) -> Floats:
        """Fisher's, for the predictions."""
        chances, rates = self._linearised(potentials, jacobian)
        rows = (rates * np.sqrt(chances / len(chances))).reshape(len(rates), -1)
        return np.asarray(rows @ rows.T)

    def score_variance(self, potentials: Arrays, jacobian: Arrays) -> ScoreVariance:
        rates = self._linearised(potentials, jacobian)[1]
        scores = rates[:, :, np.arange(len(self._known)), self.labels[self._known]].mean(axis=1).T
        return composite_score_variance(scores, self.engine.mrf.graph, self.labels >= 0)

    def _linearised(
        self, potentials: Arrays, jacobian: Arrays
    ) -> tuple[Chances, Annotated[Floats, "p rounds known K"]]:
        """The chance of each result, and the rates at which their logs change."""
        origins = [self.engine.oracle(potentials) for _ in self._masks]  # each remembers its answer for one mask

        def log_chances(oracles: list[Oracle]) -> Chances:
            found = np.empty((2, len(self._known), len(self._results)))
            for (round, places, evidence), origin, oracle in zip(self._masks, origins, oracles, strict=True):
                marginals = _near(origin, evidence, oracle).marginals(evidence)
                found[round, places] = marginals[self._known[places]] @ self._results
            return np.log(np.maximum(found, SMALLEST_CHANCE))

        def rates_along(direction: Arrays) -> Chances:
            step = self._nudge / (largest(direction) or 1.0)
            there = self.engine.oracle(moved(potentials, direction, step))
            return np.asarray((log_chances([there] * len(origins)) - here) / step)

        here, columns = log_chances(origins), zip(*(np.moveaxis(array, -1, 0) for array in jacobian), strict=True)
        return np.exp(here), np.array([rates_along(column) for column in columns])


def _near(origin: Oracle, evidence: Findings, oracle: Oracle) -> Oracle:
    """``oracle``, for a query that differs slightly from ``origin``'s with this evidence."""
    return (
        oracle.starting_at(origin, evidence) if isinstance(oracle, LoopyBP) and isinstance(origin, LoopyBP) else oracle
    )
