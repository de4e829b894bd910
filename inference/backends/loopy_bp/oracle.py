"""Loopy belief propagation as an oracle."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from inference.backends.loopy_bp.messages import (
    CoreModel,
    FixedPoints,
    Stopping,
    as_logs,
    core_model,
    propagate,
    write_beliefs,
)
from inference.backends.loopy_bp.response import linear_response
from inference.backends.loopy_bp.sampling import gibbs
from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.modes import climb_to_modes
from inference.backends.piecewise.oracle import PiecewiseOracle
from inference.backends.piecewise.pieces import Core, Region, build_core
from inference.backends.piecewise.state import Posterior
from inference.diagnostics import Diagnostics
from inference.evidence import Evidence
from inference.features import Features
from inference.mrf import PairwiseMRF
from runtime.arrays import Bools, Floats, Ints, as_count, as_number
from runtime.errors import AfegError, ImpossibleEvidenceError
from runtime.notes import Sentences, note

GREED = 2.0**60  # log-weights times this make each draw the best label
DECODING_SWEEPS = 60  # max-product often cycles for ever, and its labelling gains nothing from going on


@note("loopy-bp-not-converged", "warning")
def not_converged(iterations: int) -> Sentences:
    """Loopy belief propagation's messages were still changing when it stopped."""
    return (
        f"Loopy BP did not converge in {iterations} iterations, so its probabilities may be far off.",
        'Use `backend="auto"`, or raise `damping=` or `max_iterations=`.',
    )


@dataclass(frozen=True, eq=False)
class Settled(Approximation):
    """A core's fixed points: their messages (S, links, K), and which of them (S,) are distinct."""

    links: Ints
    messages: Floats
    domain: int
    present: Bools


class LoopyBP(PiecewiseOracle):
    """Belief propagation: exact on trees of any depth, and approximate where there are cycles.

    Trees take one pass each way, and only the cycles are iterated. ``log_partition`` is the Bethe estimate, and
    ``covariance`` is its Hessian, by linear response. ``most_likely`` uses max-product. ``diagnostics(evidence)`` gives
    ``converged``, ``iterations`` and ``residual``, which the oracle also keeps for its latest query, and a query that
    did not converge warns. Its errors are unknown, and can be huge.

    Args:
        mrf: the model.
        damping: the weight of the old message, from 0 up to but not including 1.
        tolerance: the relative change in a node's messages, added up, that counts as settled.
        max_iterations: the most sweeps over the nodes.
        warm_start: begin from the previous query's messages. It saves iterations, but where there are
            several fixed points the answer can then depend on the order of queries.
        sweeps: ``sample`` draws the cycles' nodes in turn from their beliefs, runs this many Gibbs sweeps on each
            sample separately, and then draws the trees exactly.
        mixture: start once from each label, as if every node had it, and mix the distinct fixed points by their Bethe
            partition functions. This sees both phases of a tightly bound group.

    Raises:
        AfegError: if a setting is out of range.

    >>> ring = PairwiseMRF([[0, 1], [0, 0], [0, 0]], [[0, 1], [1, 2], [2, 0]], [np.eye(2)] * 3)
    >>> oracle = LoopyBP(ring)
    >>> oracle.marginals()[0].round(2), oracle.diagnostics().converged  # the truth is 0.27 and 0.73
    (array([0.23, 0.77]), True)
    """

    iterations = 0
    """The sweeps that the latest query took."""
    residual = 0.0
    """The largest change in a node's messages in its last sweep."""

    def __init__(
        self,
        mrf: PairwiseMRF,
        *,
        damping: float = 0.5,
        tolerance: float = 1e-10,
        max_iterations: int = 2000,
        warm_start: bool = False,
        sweeps: int = 100,
        mixture: bool = False,
    ) -> None:
        super().__init__(mrf)
        if not (0 <= as_number(damping, "damping") < 1 and as_number(tolerance, "tolerance") > 0):
            raise AfegError("LoopyBP needs a damping in [0, 1) and a positive tolerance, such as 0.5 and 1e-10.")
        self.damping, self.tolerance, self.warm_start = float(damping), float(tolerance), warm_start
        self.max_iterations = as_count(max_iterations, "max_iterations")
        self.sweeps = as_count(sweeps, "sweeps", least=0)
        self.mixture = bool(mixture)
        self._earlier: list[Approximation] = []

    def starting_at(self, other: LoopyBP, evidence: Evidence = None) -> Self:
        """A copy that begins every iteration from another oracle's fixed points, and looks for no others.

        Args:
            other: an oracle on the same graph, perhaps with other potentials.
            evidence: the query of ``other`` whose messages are taken.

        Returns:
            An oracle for this one's model.

        Raises:
            AfegError: if the two differ in their graphs, their labels or ``mixture``.

        >>> ring = PairwiseMRF([[0, 1], [0, 0], [0, 0]], [[0, 1], [1, 2], [2, 0]], [np.eye(2)] * 3)
        >>> near = LoopyBP(ring).starting_at(LoopyBP(ring))
        >>> near.diagnostics().iterations
        1
        """
        is_alike = other.mrf.unary.shape == self.mrf.unary.shape and other.mixture == self.mixture
        if not (is_alike and (other.mrf.graph is self.mrf.graph or np.array_equal(other.mrf.edges, self.mrf.edges))):
            raise AfegError("Messages can only be taken from an oracle with the same graph, labels and `mixture`.")
        near = copy.copy(self)
        with other._solved(evidence) as belief:
            near._earlier = list(belief._approximations.values())
        return near

    def _approximate_cores(self, region: Region, marks: Ints) -> Bools:
        return np.ones(len(region.spans), np.bool_)

    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        core, model = self._core(posterior, region, marks)
        found = self._propagate(core, model, self._earlier)
        write_beliefs(self._field, posterior, core, found, found.shares)
        posterior.log_shares[core.nodes[core.bounds[:-1]]] = np.logaddexp.reduce(found.log_partitions, axis=0)
        settled: list[Approximation] = []
        for piece, diagnostics in enumerate(self._diagnostics(found)):
            start, end = core.bounds[piece : piece + 2]
            links = slice(core.starts[start], core.starts[end])
            kept = core.links[links], found.messages[:, links], found.domain, found.log_partitions[:, piece] > -np.inf
            settled.append(Settled(core.nodes[start:end], diagnostics, None, *kept))
        if self.warm_start:
            self._earlier = settled
        return settled

    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        core, model = self._core(posterior, region, marks)
        found = self._propagate(core, model, self._earlier)
        drawn = _drawn(
            core, model, as_logs(found.messages, found.domain), found.shares, self.sweeps, rng, samples.shape[1]
        )
        samples[core.nodes] = drawn.T
        return Diagnostics.worst(self._diagnostics(found))

    def _maximise_cores(self, posterior: Posterior, region: Region, marks: Ints, labels: Ints) -> Diagnostics:
        """Each node in turn takes its best label given those before it, and single changes then improve on that."""
        core, model = self._core(posterior, region, marks)
        present = np.ones((1, len(core.sizes)), np.bool_)
        stopping = Stopping(self.damping, self.tolerance, min(self.max_iterations, DECODING_SWEEPS))
        messages = propagate(model, None, present, stopping, maximise=True).messages
        greedy = model._replace(unary=GREED * model.unary, tables=GREED * model.tables)
        drawn = _drawn(core, greedy, GREED * messages, np.ones(present.shape), 0, np.random.default_rng(0), 1)
        climb_to_modes(self._field, core, posterior.marginals, drawn)
        labels[core.nodes] = drawn.T
        return Diagnostics()

    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        core, model = self._core(posterior, region, marks)
        return linear_response(self._field, core, self._propagate(core, model, found.values()), features)

    def _warning(self) -> str:
        return not_converged(self.max_iterations)

    def _core(self, posterior: Posterior, region: Region, marks: Ints) -> tuple[Core, CoreModel]:
        core = build_core(self._adjacency, region.core, region.core_bounds, marks)
        return core, core_model(self._field, core, posterior.marginals)

    def _recalled(self, core: Core, earlier: Collection[Approximation]) -> tuple[Floats | None, Bools]:
        """Earlier log-messages, which are uniform where there were none, and the starts that each piece had."""
        n_starts = self.mrf.n_labels if self.mixture else 1
        if not earlier:
            return None, np.ones((n_starts, len(core.sizes)), np.bool_)
        messages = np.zeros((n_starts, len(self._adjacency.via), self.mrf.n_labels))
        present = np.ones((n_starts, self.mrf.n_nodes), np.bool_)
        for settled in earlier:
            assert isinstance(settled, Settled)
            present[:, settled.nodes] = settled.present[:, None]
            for start in np.flatnonzero(settled.present):
                messages[start, settled.links] = as_logs(settled.messages[start], settled.domain)
        messages[messages == -np.inf] = 0.0  # a zero may follow from that query's evidence alone
        return messages.take(core.links, axis=1), present.take(core.nodes[core.bounds[:-1]], axis=1)

    def _propagate(self, core: Core, model: CoreModel, earlier: Collection[Approximation]) -> FixedPoints:
        stopping = Stopping(self.damping, self.tolerance, self.max_iterations)
        found = propagate(model, *self._recalled(core, earlier), stopping, maximise=False)
        if not (found.log_partitions > -np.inf).any(axis=0).all():
            raise ImpossibleEvidenceError
        return found

    def _diagnostics(self, found: FixedPoints) -> list[Diagnostics]:
        self.iterations, self.residual = int(found.iterations.max()), float(found.residuals.max())
        return [
            Diagnostics(residual <= self.tolerance, np.nan, np.nan, iterations, residual)
            for iterations, residual in zip(found.iterations.tolist(), found.residuals.tolist(), strict=True)
        ]


def _drawn(
    core: Core, model: CoreModel, messages: Floats, shares: Floats, sweeps: int, rng: np.random.Generator, count: int
) -> Ints:
    """(count, positions)."""
    drawn = np.empty((count, len(core.nodes)), np.int64)
    if not gibbs(core, model.unary, model.tables, messages, shares, sweeps, rng, drawn):
        raise ImpossibleEvidenceError(
            "Loopy BP found no labelling that the -inf entries and the evidence allow. There may be none: "
            'check them, or use the backend "junction-tree".'
        )
    return drawn
