"""An oracle, and its belief, that recompute only the pieces that a change of evidence touches."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

import numpy as np

from inference.backends.piecewise.approximations import Approximation, Step, standard_errors
from inference.backends.piecewise.pieces import Region, find_region, new_marks, whole_region
from inference.backends.piecewise.state import Field, Posterior
from inference.backends.piecewise.trees import absorb, draw_trees, settle_known, spread
from inference.backends.piecewise.variance import Squares, eliminate_trees
from inference.belief import Belief, rows_of
from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN, Evidence, Findings, checked_node
from inference.features import Features
from inference.graph import label_components
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from runtime.arrays import Bools, Floats, Ints, Seed, as_count, as_generator, read_only
from runtime.compiled import kernel
from runtime.errors import ConvergenceWarning, ImpossibleEvidenceError

WORTH_ONE_COPY = 2**22  # marginals. A larger forest is solved as quickly as copied, so the oracle keeps no copy


class PiecewiseOracle(Oracle):
    """Solves the trees, and leaves the cores to a subclass."""

    _is_random = False  # whether the cores' answers rest on random numbers

    def __init__(self, mrf: PairwiseMRF) -> None:
        super().__init__(mrf)
        self._field, self._adjacency = Field.of(self.mrf), self.mrf.graph.adjacency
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

    @abstractmethod
    def _maximise_cores(self, posterior: Posterior, region: Region, marks: Ints, labels: Ints) -> Diagnostics:
        """Fills the cores' rows of ``labels`` (n, 1) with the likeliest labelling."""

    @abstractmethod
    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        """Of features into which the trees have been summed. ``found`` is from the same query, by first node."""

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

    def _absorb(
        self, posterior: Posterior, evidence: Findings, seeds: Ints, marks: Ints, maximise: bool = False
    ) -> Region:
        """Settles the seeds that have a label, and sums the trees into the cores of the pieces about the seeds."""
        labels, weights = evidence.labels, evidence.log_likelihoods
        if not settle_known(self._field, posterior, labels, weights, seeds):
            raise ImpossibleEvidenceError
        region = self._region(labels, seeds, marks)
        nodes, peeled = region.nodes, region.peeled
        if len(nodes) and not absorb(self._field, posterior, labels, weights, nodes, peeled, maximise):
            raise ImpossibleEvidenceError
        return region

    def _region(self, labels: Ints, seeds: Ints, marks: Ints) -> Region:
        is_whole = len(seeds) == len(labels) and labels.max(initial=UNKNOWN) == UNKNOWN
        region = whole_region(self.mrf.graph) if is_whole else find_region(self._adjacency, labels, seeds, marks)
        if self._is_random and len(region.peeled) and len(region.core):
            # The order of sums follows where a walk began, and a sampler could magnify their rounding.
            region = find_region(self._adjacency, labels, np.sort(region.nodes), marks)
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
            belief.oracle = self
            belief.replace_evidence(findings)
        yield belief
        converged = belief.converged
        if converged or self._is_random:  # an iteration starts again, in case its settings have been changed
            del belief.oracle  # a cycle would hold all their arrays until the next garbage collection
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

    def most_likely(self, evidence: Evidence = None) -> Annotated[Ints, "n"]:
        findings = Findings.of(evidence, self.mrf)
        labels, posterior, marks = (
            findings.labels[:, None].copy(),
            Posterior.empty(self.mrf),
            new_marks(self.mrf.n_nodes),
        )
        region = self._absorb(posterior, findings, np.arange(self.mrf.n_nodes), marks, maximise=True)
        self._report(len(region.core) == 0 or self._maximise_cores(posterior, region, marks, labels).converged)
        draw_trees(self._field, posterior, region.peeled, np.random.default_rng(0), labels)  # each draw is certain
        return labels[:, 0]

    def _covariance(self, features: Features, evidence: Findings) -> Floats:
        features = features._replace(pairwise=self.mrf.merge_repeats(features.pairwise))
        means, squares = np.empty(features.unary.shape), Squares.empty(features.length, self.mrf.n_labels)
        everyone, marks = np.arange(self.mrf.n_nodes), new_marks(self.mrf.n_nodes)
        with self._solved(evidence) as belief:
            region = self._region(evidence.labels, everyone, marks)
            eliminate_trees(self._field, belief._posterior, evidence.labels, region.peeled, features, means, squares)
            if len(region.core) == 0:
                return squares.total
            posterior = Posterior.empty(self.mrf)
            self._absorb(posterior, evidence, everyone, marks)
            features = features._replace(unary=read_only(means))
            return squares.total + self._cores_covariance(posterior, region, marks, features, belief._approximations)

    def approximate_nodes(self, evidence: Evidence = None) -> Annotated[Ints, "nodes"]:
        count, marks = self.mrf.n_nodes, new_marks(self.mrf.n_nodes)
        region = find_region(self._adjacency, Findings.of(evidence, self.mrf).labels, np.arange(count), marks)
        approximate = np.zeros(count, np.bool_)
        for start, end, _ in region.spans[self._approximate_cores(region, marks)]:
            approximate[region.nodes[start:end]] = True
        return np.flatnonzero(approximate)


class PieceBelief(Belief):
    """Always up to date: a result recomputes its own piece at once, and an impossible one changes nothing."""

    oracle: PiecewiseOracle

    def __init__(self, oracle: PiecewiseOracle, evidence: Findings) -> None:
        super().__init__(oracle, evidence)
        self._marks = new_marks(oracle.mrf.n_nodes)
        self._posterior = Posterior.empty(oracle.mrf)
        self._approximations: dict[int, Approximation] = {}  # by the first node of the core
        self._solve(np.arange(oracle.mrf.n_nodes))

    @property
    def converged(self) -> bool:
        return all(found.diagnostics.converged for found in self._approximations.values())

    def marginals(self, nodes: Annotated[Ints, "nodes"] | None = None) -> Annotated[Floats, "nodes K"]:
        return rows_of(self._posterior.marginals, nodes)

    def marginal_errors(self) -> Annotated[Floats, "n K"]:
        model = self.oracle._adjacency, self.oracle._field
        return standard_errors(self._approximations.values(), *model, self._posterior, self.evidence.labels)

    def diagnostics(self) -> Diagnostics:
        return Diagnostics.worst(found.diagnostics for found in self._approximations.values())

    def edge_marginals(self) -> Annotated[Floats, "m K K"]:
        return read_only(self.oracle.mrf.fill_repeats(self._posterior.edge_marginals))

    def log_partition(self) -> float:
        mrf, labels = self.oracle.mrf, self.evidence.labels
        of_pieces = self._posterior.log_shares.sum()
        if np.isnan(of_pieces):  # reweighted particles cannot say how it is shared among the parts of a piece
            return self.oracle.log_partition(self.evidence)
        nodes = np.flatnonzero(labels != UNKNOWN)
        first, second = labels[mrf.edges.T]
        edges = np.flatnonzero((first != UNKNOWN) & (second != UNKNOWN))
        return float(
            of_pieces
            + mrf.unary[nodes, labels[nodes]].sum()
            + self.evidence.log_likelihoods[nodes, labels[nodes]].sum()
            + mrf.pairwise[edges, first[edges], second[edges]].sum()
        )

    def piece(self, node: int) -> Annotated[Ints, "nodes"]:
        seeds = np.array([checked_node(node, len(self._marks))])
        if self.evidence.labels[node] != UNKNOWN:
            return seeds
        return find_region(self.oracle._adjacency, self.evidence.labels, seeds, self._marks).nodes

    def observe(self, node: int, finding: Any) -> Annotated[Ints, "nodes"]:
        evidence = self.evidence
        node = checked_node(node, len(evidence.labels))
        before = evidence.labels[node], evidence.log_likelihoods[node].tolist(), evidence.soft[node]
        was_known = before[0] != UNKNOWN
        earlier = None if was_known else self._approximation_about(node)
        evidence.add(node, finding)
        try:
            changed = self._confirm(node) if was_known else self._take(node, earlier)
        except ImpossibleEvidenceError:
            evidence.labels[node], evidence.log_likelihoods[node], evidence.soft[node] = before
            if not was_known:
                self._take(node, earlier)
            raise
        self.oracle._report(not self._approximations or self.converged)
        return changed

    def observe_each(
        self, nodes: Annotated[Ints, "j"], results: Annotated[Ints, "j"], confusion: Floats | None = None
    ) -> Annotated[Ints, "nodes"]:
        """Labels in pieces that are solved exactly are taken in one pass."""
        labels, n_labels = self.evidence.labels, self._posterior.marginals.shape[1]
        if confusion is not None or not _are_new(labels, nodes, results, n_labels):
            return super().observe_each(nodes, results, confusion)
        stepped = nodes[:0]
        if self._approximations:
            pieces = label_components(self.oracle._adjacency, labels != UNKNOWN)
            inexact = np.isin(pieces[nodes], pieces[list(self._approximations)])
            stepped = super().observe_each(nodes[inexact], results[inexact])
            nodes, results = nodes[~inexact], results[~inexact]
        labels[nodes] = results
        try:
            changed = self._solve(nodes)
        except ImpossibleEvidenceError:
            labels[nodes] = UNKNOWN
            self._solve(nodes)
            raise
        self.oracle._report(not self._approximations or self.converged)
        return np.concatenate((stepped, nodes, changed))

    def replace_evidence(self, evidence: Findings) -> None:
        """Solves afresh each piece where ``evidence`` differs."""
        differs = evidence.labels != self.evidence.labels
        soft = (evidence.soft | self.evidence.soft).nonzero()[0]
        if len(soft):
            differs[soft] |= (evidence.log_likelihoods[soft] != self.evidence.log_likelihoods[soft]).any(axis=1)
        self.evidence = evidence
        self._solve(differs.nonzero()[0])

    def copy(self) -> Self:
        other = super().copy()
        other._posterior = Posterior(*(array.copy() for array in self._posterior))
        other._marks = self._marks.copy()
        other._approximations = self._approximations.copy()
        return other

    def _approximation_about(self, node: int) -> Approximation | None:
        """That of the core in the node's piece, if the backend can go on from it."""
        if not (self._approximations and self.oracle._is_random):
            return None
        return next(filter(None, map(self._approximations.get, self.piece(node).tolist())), None)

    def _confirm(self, node: int) -> Ints:
        """More evidence about a known label changes nothing, unless it rules that label out."""
        seeds, evidence = np.array([node]), self.evidence
        if not settle_known(self.oracle._field, self._posterior, evidence.labels, evidence.log_likelihoods, seeds):
            raise ImpossibleEvidenceError
        return seeds

    def _take(self, node: int, earlier: Approximation | None) -> Ints:
        seeds, label = np.array([node]), int(self.evidence.labels[node])
        changed = self._solve(seeds, None if earlier is None else Step(earlier, node, label))
        return changed if label == UNKNOWN else np.concatenate((seeds, changed))

    def _solve(self, seeds: Ints, step: Step | None = None) -> Ints:
        """Recomputes the seeds and the pieces that hold or border one. Returns those pieces' nodes."""
        region = self.oracle._absorb(self._posterior, self.evidence, seeds, self._marks)
        found = self.oracle._finish(self._posterior, self.evidence.labels, region, self._marks, step)
        if self._approximations:
            for node in seeds.tolist() + region.nodes.tolist():
                self._approximations.pop(node, None)
        for approximation in found:
            self._approximations[int(approximation.nodes[0])] = approximation
        return region.nodes


@kernel
def _are_new(labels: Ints, nodes: Ints, results: Ints, n_labels: int) -> bool:
    """Whether each result is a label, for a node that has none."""
    fits = len(nodes) == len(results)
    for place in range(len(nodes)):
        node = nodes[place]
        fits = fits and 0 <= node < len(labels) and labels[node] == UNKNOWN and 0 <= results[place] < n_labels
    return fits
