"""An oracle that recomputes only the pieces that a change of evidence touches."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np

from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.belief import PieceBelief
from inference.backends.piecewise.pieces import Region, find_region, new_marks, whole_region
from inference.backends.piecewise.state import Field, Posterior
from inference.backends.piecewise.trees import absorb, draw_trees, settle_known, spread
from inference.belief import Belief
from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN, Evidence, Findings
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from runtime.arrays import Bools, Floats, Ints, Seed, as_count, as_generator
from runtime.errors import ConvergenceWarning, ImpossibleEvidenceError

WORTH_ONE_COPY = 2**22  # marginals. A larger forest is solved as quickly as copied, so the oracle keeps no copy


class PiecewiseOracle(Oracle):
    """Solves the trees, and leaves the cores to a subclass."""

    _is_random = False  # whether the cores' answers rest on random numbers

    def __init__(self, mrf: PairwiseMRF) -> None:
        super().__init__(mrf)
        self._field, self._adjacency = Field.of(mrf), mrf.graph.adjacency
        self._last: dict[None, PieceBelief] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_field", "_adjacency", "_last")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        PiecewiseOracle.__init__(self, state["mrf"])
        vars(self).update(state)

    @abstractmethod
    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        """Replaces the cores' log-potentials in ``posterior`` by their answers, and lists those not exact."""

    @abstractmethod
    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        """Fills the cores' rows of ``samples`` (n, count)."""

    def _approximate_cores(self, region: Region, marks: Ints) -> Bools:
        """For each of the region's cores, whether its answers are approximate."""
        return np.zeros(len(region.spans), np.bool_)

    def _warning(self) -> str:
        """What to say of an answer that did not converge."""
        raise NotImplementedError

    def _report(self, converged: bool) -> None:
        self.converged = converged
        if not converged:
            warnings.warn(self._warning(), ConvergenceWarning, stacklevel=3)

    def _absorb(self, posterior: Posterior, evidence: Findings, seeds: Ints, marks: Ints) -> Region:
        """Settles the seeds that have a label, and sums the trees into the cores of the pieces about the seeds."""
        labels, weights = evidence.labels, evidence.log_likelihoods
        if not settle_known(self._field, posterior, labels, weights, seeds):
            raise ImpossibleEvidenceError
        is_whole = len(seeds) == len(labels) and labels.max(initial=UNKNOWN) == UNKNOWN
        region = whole_region(self.mrf.graph) if is_whole else find_region(self._adjacency, labels, seeds, marks)
        if self._is_random and len(region.peeled) and len(region.core):
            # The order of sums follows where a walk began, and a sampler could magnify their rounding.
            region = find_region(self._adjacency, labels, np.sort(region.nodes), marks)
        if len(region.nodes) and not absorb(self._field, posterior, labels, weights, region.nodes, region.peeled):
            raise ImpossibleEvidenceError
        return region

    def _finish(
        self, posterior: Posterior, labels: Ints, region: Region, marks: Ints, step: Step | None
    ) -> list[Approximation]:
        """After ``_absorb``: solves the cores, and carries their answers out along the trees."""
        approximations = self._solve_cores(posterior, region, marks, step) if len(region.core) else []
        if len(region.nodes):
            spread(self._field, posterior, labels, region.nodes, region.peeled)
        return approximations

    @contextmanager
    def _solved(self, evidence: Evidence) -> Iterator[PieceBelief]:
        findings = Findings.of(evidence, self.mrf)
        findings = findings.copy() if findings is evidence else findings
        # Taken out while in use, so that a failure or another thread never meets it half changed.
        belief = self._last.pop(None, None)
        if belief is None:
            belief = PieceBelief(self, findings)
        else:
            belief.replace_evidence(findings)
        yield belief
        converged = belief.converged
        if converged or self._is_random:  # an iteration starts again, in case its settings have been changed
            self._last[None] = belief
        self._report(converged)

    def belief(self, evidence: Evidence = None) -> Belief:
        if not self._last and self.mrf.unary.size > WORTH_ONE_COPY and self.mrf.graph.is_forest:
            return PieceBelief(self, Findings.of(evidence, self.mrf).copy())
        with self._solved(evidence) as belief:
            return belief.copy()

    def marginals(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        with self._solved(evidence) as belief:
            return belief.marginals().copy()

    def marginal_errors(self, evidence: Evidence = None) -> Annotated[Floats, "n K"]:
        with self._solved(evidence) as belief:
            return belief.marginal_errors()

    def diagnostics(self, evidence: Evidence = None) -> Diagnostics:
        with self._solved(evidence) as belief:
            return belief.diagnostics()

    def edge_marginals(self, evidence: Evidence = None) -> Annotated[Floats, "m K K"]:
        with self._solved(evidence) as belief:
            return belief.edge_marginals().copy()

    def log_partition(self, evidence: Evidence = None) -> float:
        with self._solved(evidence) as belief:
            return belief.log_partition()

    def sample(self, count: int, seed: Seed = None, evidence: Evidence = None) -> Annotated[Ints, "count n"]:
        findings, rng = Findings.of(evidence, self.mrf), as_generator(seed)
        samples = findings.labels[:, None].repeat(as_count(count, "count", least=0), axis=1)
        posterior, marks = Posterior.empty(self.mrf), new_marks(self.mrf.n_nodes)
        region = self._absorb(posterior, findings, np.arange(self.mrf.n_nodes), marks)
        self._report(len(region.core) == 0 or self._sample_cores(posterior, region, marks, rng, samples).converged)
        draw_trees(self._field, posterior, region.peeled, rng, samples)
        return np.ascontiguousarray(samples.T)

    def approximate_nodes(self, evidence: Evidence = None) -> Annotated[Ints, "nodes"]:
        count, marks = self.mrf.n_nodes, new_marks(self.mrf.n_nodes)
        region = find_region(self._adjacency, Findings.of(evidence, self.mrf).labels, np.arange(count), marks)
        approximate = np.zeros(count, np.bool_)
        for start, end, _ in region.spans[self._approximate_cores(region, marks)]:
            approximate[region.nodes[start:end]] = True
        return np.flatnonzero(approximate)
