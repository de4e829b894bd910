"""Loopy belief propagation as an oracle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from inference.backends.loopy_bp.sampling import gibbs
from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.oracle import PiecewiseOracle
from inference.backends.piecewise.pieces import Core, Region, build_core
from inference.backends.piecewise.state import Posterior
from inference.diagnostics import Diagnostics
from inference.evidence import Findings
from inference.features import Features
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from runtime.arrays import Bools, Floats, Ints, as_count, as_number
from runtime.errors import AfegError, ImpossibleEvidenceError

if TYPE_CHECKING:
    from inference.backends.loopy_bp.messages import FixedPoint, Links


class LoopyBP(PiecewiseOracle):
    """Sum-product belief propagation: exact on trees of any depth, and approximate where there are cycles.

    Trees take one pass each way, and only the cycles are iterated. ``log_partition`` is the Bethe estimate.
    ``diagnostics(evidence)`` gives ``converged``, ``iterations`` and ``residual``, which the oracle also keeps for
    its latest query, and a query that did not converge warns. Its errors are unknown, and can be huge. ``sample``
    draws the cycles' nodes in turn from their beliefs, runs ``sweeps`` Gibbs sweeps on each sample separately, then
    draws the trees exactly.

    Args:
        damping: the weight of the old message, from 0 up to but not including 1.
        tolerance: the largest relative change in a log-message that counts as settled.
        warm_start: begin from the previous query's messages. It saves iterations, but where there are
            several fixed points the answer can then depend on the order of queries.

    >>> ring = PairwiseMRF([[0, 1], [0, 0], [0, 0]], [[0, 1], [1, 2], [2, 0]], [np.eye(2)] * 3)
    >>> oracle = LoopyBP(ring)
    >>> oracle.marginals()[0].round(2), oracle.diagnostics().converged  # the truth is 0.27 and 0.73
    (array([0.23, 0.77]), True)
    """

    iterations = 0
    residual = 0.0

    def __init__(
        self,
        mrf: PairwiseMRF,
        *,
        damping: float = 0.5,
        tolerance: float = 1e-10,
        max_iterations: int = 2000,
        warm_start: bool = False,
        sweeps: int = 100,
    ) -> None:
        super().__init__(mrf)
        if not (0 <= as_number(damping, "damping") < 1 and as_number(tolerance, "tolerance") > 0):
            raise AfegError("LoopyBP needs a damping in [0, 1) and a positive tolerance, such as 0.5 and 1e-10.")
        self.damping, self.tolerance, self.warm_start = float(damping), float(tolerance), warm_start
        self.max_iterations = as_count(max_iterations, "max_iterations")
        self.sweeps = as_count(sweeps, "sweeps", least=0)
        self._messages = np.zeros((len(self._adjacency.via), mrf.n_labels))

    def _approximate_cores(self, region: Region, marks: Ints) -> Bools:
        return np.ones(len(region.spans), np.bool_)

    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        core = build_core(self._adjacency, region.core, region.core_bounds, marks)
        links, found = self._propagate(posterior, core)
        marginals, node_logs = _normalised(found.node_beliefs)
        joints, link_logs = _normalised(found.link_beliefs.reshape(len(core.links), -1))
        first = self._adjacency.side[core.links] == 0
        posterior.marginals[core.nodes] = marginals
        posterior.edge_marginals[self._adjacency.via[core.links[first]]] = joints.reshape(links.tables.shape)[first]
        degrees = np.diff(core.starts)
        posterior.log_shares[core.nodes] = (1 - degrees) * node_logs + np.bincount(links.owners, link_logs) / 2
        pieces = zip(region.cores, self._diagnostics(found), strict=True)
        return [Approximation(nodes, diagnostics, None) for nodes, diagnostics in pieces]

    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        core = build_core(self._adjacency, region.core, region.core_bounds, marks)
        links, found = self._propagate(posterior, core)
        drawn = np.empty((samples.shape[1], len(core.nodes)), np.int64)
        unary = posterior.marginals[core.nodes]
        if not gibbs(core, unary, links.tables, found.messages.copy(), self.sweeps, rng, drawn):
            raise ImpossibleEvidenceError(
                "Loopy BP found no labelling that the -inf entries and the evidence allow. There may be none: "
                'check them, or sample with the backend "junction-tree".'
            )
        samples[core.nodes] = drawn.T
        return Diagnostics.worst(self._diagnostics(found))

    def _diagnostics(self, found: FixedPoint) -> list[Diagnostics]:
        return [
            Diagnostics(residual <= self.tolerance, np.nan, np.nan, iterations, residual)
            for iterations, residual in zip(found.iterations.tolist(), found.residuals.tolist(), strict=True)
        ]

    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        raise NotImplementedError

    def _covariance(self, features: Features, evidence: Findings) -> Floats:
        return Oracle._covariance(self, features, evidence)

    def _warning(self) -> str:
        return (
            f"Loopy BP did not converge in {self.max_iterations} iterations, so its probabilities may be far off. "
            'Use `backend="auto"`, or raise `damping=` or `max_iterations=`.'
        )

    def _propagate(self, posterior: Posterior, core: Core) -> tuple[Links, FixedPoint]:
        from inference.backends.loopy_bp.messages import Links, propagate

        edges, side = self._adjacency.via[core.links], self._adjacency.side[core.links]
        owners = np.arange(len(core.nodes)).repeat(np.diff(core.starts))
        pairs = np.argsort(edges, kind="stable").reshape(-1, 2)
        reverse = np.empty_like(owners)
        reverse[pairs] = pairs[:, ::-1]
        tables = self._field.pairwise[edges]
        tables = np.where(side[:, None, None] == 0, tables, tables.transpose(0, 2, 1))
        pieces = np.arange(len(core.sizes)).repeat(core.sizes)[owners]
        links = Links(owners, reverse, pieces, np.ascontiguousarray(tables))
        unary, start = posterior.marginals[core.nodes], self._messages[core.links]
        found = propagate(unary, links, start, self.damping, self.tolerance, self.max_iterations)
        if (found.link_beliefs.max(axis=(1, 2)) == -np.inf).any():
            raise ImpossibleEvidenceError
        if self.warm_start:  # a zero may follow from this query's evidence alone
            self._messages[core.links] = np.where(np.isfinite(found.messages), found.messages, 0.0)
        self.iterations, self.residual = int(found.iterations.max()), float(found.residuals.max())
        return links, found


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """Each row as probabilities, and the log of its total."""
    peaks = logs.max(axis=1, keepdims=True)
    if (peaks == -np.inf).any():
        raise ImpossibleEvidenceError
    weights = np.exp(logs - peaks)
    totals = weights.sum(axis=1, keepdims=True)
    return weights / totals, (peaks + np.log(totals))[:, 0]
