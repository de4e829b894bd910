"""Runs the kernels on the pieces that a change of evidence touches."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inference.backends.junction_tree.calibration import calibrate, prepare
from inference.backends.junction_tree.cliques import Cliques, find_cliques
from inference.backends.junction_tree.ordering import improve
from inference.backends.junction_tree.pieces import UNMARKED, Core, Region, build_core, find_region, sort_pieces
from inference.backends.junction_tree.state import Field, Posterior
from inference.backends.junction_tree.trees import absorb, draw_trees, settle_known, spread
from inference.evidence import UNKNOWN, Findings
from inference.graph import Graph
from inference.mrf import PairwiseMRF
from inference.support.arrays import Bools, Ints
from inference.support.errors import ImpossibleEvidenceError

NO_UNIFORMS, NO_SAMPLES = np.empty((0, 0)), np.empty((0, 0), np.int64)


class Plan(NamedTuple):
    """What the graph alone decides."""

    ranks: Ints  # an elimination order for the cores. No piece is wider under it than its component is
    memory: float  # the bytes that the largest component needs


_plans: WeakKeyDictionary[Graph, dict[tuple[int, float], Plan]] = WeakKeyDictionary()


class Solver:
    """Exact inference on pieces. A subclass says what happens to cores that pass ``memory_limit``."""

    def __init__(self, mrf: PairwiseMRF, memory_limit: float) -> None:
        self.mrf, self.memory_limit = mrf, memory_limit
        self.field, self.adjacency = Field.of(mrf), mrf.graph.adjacency
        plans = _plans.setdefault(mrf.graph, {})
        key = (mrf.n_labels, memory_limit)
        if key not in plans:
            plans[key] = self._plan()
        self.plan = plans[key]

    def new_marks(self) -> Ints:
        return np.full(self.mrf.n_nodes, UNMARKED)

    def _plan(self) -> Plan:
        count, marks = self.mrf.n_nodes, self.new_marks()
        region = find_region(self.adjacency, np.full(count, UNKNOWN), np.arange(count), marks)
        ranks = np.zeros(count, np.int64)
        if len(region.core) == 0:
            return Plan(ranks, 0.0)
        core = build_core(self.adjacency, region.core, _bounds(region), marks)
        core, cliques = improve(core, self.adjacency, marks, self.mrf.n_labels, self.memory_limit, thorough=True)
        ranks[core.nodes] = np.arange(len(core.nodes))
        return Plan(ranks, float(cliques.memory.max()))

    def _ordered(self, region: Region, marks: Ints) -> tuple[Core, Cliques]:
        bounds = _bounds(region)
        nodes = sort_pieces(region.core, bounds, self.plan.ranks[region.core])
        core = build_core(self.adjacency, nodes, bounds, marks)
        return improve(core, self.adjacency, marks, self.mrf.n_labels, self.memory_limit, thorough=False)

    def oversized_nodes(self, evidence: Findings) -> Ints:
        """The nodes of the pieces whose tables pass the limit, rising."""
        oversized = np.zeros(self.mrf.n_nodes, np.bool_)
        if self.plan.memory > self.memory_limit:
            marks = self.new_marks()
            region = find_region(self.adjacency, evidence.labels, np.arange(self.mrf.n_nodes), marks)
            if len(region.core):
                for start, end, _ in region.spans[self._ordered(region, marks)[1].memory > self.memory_limit]:
                    oversized[region.nodes[start:end]] = True
        return np.flatnonzero(oversized)

    def solve(self, posterior: Posterior, evidence: Findings, seeds: Ints, marks: Ints) -> Ints:
        """Recomputes the seeds and the pieces that hold or border one. Returns those pieces' nodes."""
        region = self._absorb(posterior, evidence, seeds, marks)
        if len(region.core):
            exact, oversized = self._split(region, marks)
            if exact is not None:
                self._calibrate(posterior, *exact, NO_UNIFORMS, NO_SAMPLES)
            if oversized is not None:
                self.solve_oversized(posterior, oversized)
        if len(region.nodes):
            spread(self.field, posterior, evidence.labels, region.nodes, region.peeled)
        return region.nodes

    def sample(self, evidence: Findings, count: int, rng: np.random.Generator) -> Ints:
        """(count, n) draws."""
        posterior, marks = Posterior.empty(self.mrf), self.new_marks()
        region = self._absorb(posterior, evidence, np.arange(self.mrf.n_nodes), marks)
        samples = evidence.labels[:, None].repeat(count, axis=1)
        if len(region.core):
            exact, oversized = self._split(region, marks)
            if exact is not None:
                drawn = np.zeros((len(exact[0].nodes), count), np.int64)
                self._calibrate(posterior, *exact, rng.random(drawn.shape), drawn)
                samples[exact[0].nodes] = drawn
            if oversized is not None:
                samples[oversized.nodes] = self.sample_oversized(posterior, oversized, count, rng).T
        draw_trees(self.field, posterior, region.peeled, rng, samples)
        return np.ascontiguousarray(samples.T)

    def _absorb(self, posterior: Posterior, evidence: Findings, seeds: Ints, marks: Ints) -> Region:
        labels, log_likelihoods = evidence.labels, evidence.log_likelihoods
        if not settle_known(self.field, posterior, labels, log_likelihoods, seeds):
            raise ImpossibleEvidenceError
        region = find_region(self.adjacency, labels, seeds, marks)
        if len(region.nodes) and not absorb(
            self.field, posterior, labels, log_likelihoods, region.nodes, region.peeled
        ):
            raise ImpossibleEvidenceError
        return region

    def _split(self, region: Region, marks: Ints) -> tuple[tuple[Core, Cliques] | None, Core | None]:
        """The cores that fit, with their cliques, and those that do not."""
        core, cliques = self._ordered(region, marks)
        fits: Bools = cliques.memory <= self.memory_limit
        if fits.all():
            return (core, cliques), None
        if not fits.any():
            return None, core
        exact = core.only(fits, self.adjacency, marks)
        return (exact, find_cliques(exact, self.mrf.n_labels)), core.only(~fits, self.adjacency, marks)

    def _calibrate(
        self, posterior: Posterior, core: Core, cliques: Cliques, uniforms: np.ndarray, samples: Ints
    ) -> None:
        layout, work = prepare(core, cliques, self.mrf.n_labels)
        if not calibrate(self.field, posterior, core, layout, work, uniforms, samples):
            raise ImpossibleEvidenceError

    def solve_oversized(self, posterior: Posterior, core: Core) -> None:
        raise AssertionError("a plan that fits leaves no oversized piece")

    def sample_oversized(self, posterior: Posterior, core: Core, count: int, rng: np.random.Generator) -> Ints:
        raise AssertionError("a plan that fits leaves no oversized piece")


def _bounds(region: Region) -> Ints:
    bounds = np.zeros(len(region.spans) + 1, np.int64)
    bounds[1:] = region.spans[:, 2]
    return bounds
