"""The junction tree as an oracle."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from inference.backends.enumeration import Enumeration
from inference.backends.junction_tree.calibration import calibrate
from inference.backends.junction_tree.cliques import Cliques, find_cliques
from inference.backends.junction_tree.elimination import covariance_memory, eliminate_core
from inference.backends.junction_tree.ordering import EACH_QUERY, NO_SEARCH, improve
from inference.backends.junction_tree.planning import TOO_WIDE_REMEDY, EliminationPlan, plan_for
from inference.backends.junction_tree.scratch import prepare
from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.oracle import PiecewiseOracle
from inference.backends.piecewise.pieces import Core, Region, build_core, sort_pieces
from inference.backends.piecewise.state import Posterior
from inference.backends.piecewise.variance import Squares
from inference.diagnostics import Diagnostics
from inference.evidence import Evidence
from inference.features import Features
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, too_much_memory
from runtime.arrays import Floats, Ints, as_number, read_only
from runtime.errors import ImpossibleEvidenceError

COVARIANCE_MEMORY = 2**28  # a covariance may always use this much, since a lower limit is set for speed
NUDGE = 1e-5  # of a potential: a central difference then has about ten good digits


class JunctionTree(PiecewiseOracle):
    """Exact inference, in time linear in the nodes and exponential in the graph's width.

    A graph with a component whose tables need more than ``memory_limit`` bytes is refused at once. Each
    query recomputes only the pieces where its evidence differs from the last one's.

    Args:
        mrf: the model.
        memory_limit: the bytes that one piece's tables may use.

    Raises:
        TooLargeError: if a component's tables pass the limit.

    >>> mrf = PairwiseMRF(np.zeros((3, 2)), [[0, 1], [0, 2]], np.log([[[3, 1], [1, 2]]] * 2))
    >>> JunctionTree(mrf).marginals()[0].round(2)
    array([0.64, 0.36])
    """

    _search = EACH_QUERY

    def __init__(self, mrf: PairwiseMRF, *, memory_limit: float = DEFAULT_MEMORY_LIMIT) -> None:
        super().__init__(mrf)
        self.memory_limit = as_number(memory_limit, "memory_limit")
        self._plan, self._piece_limit = self._planned()

    @property
    def width(self) -> int:
        """The size of the largest clique, less one: an upper bound on the graph's treewidth."""
        return self._plan.width

    def joint(
        self, nodes: Annotated[Sequence[int] | Ints, "j"], evidence: Evidence = None
    ) -> Annotated[Floats, "K ... K"]:
        nodes = self._checked_joint(nodes)
        if self.mrf.n_nodes * np.log2(max(self.mrf.n_labels, 2)) <= min(len(nodes) + 8, 22) and self.exact:
            return Enumeration(self.mrf).joint(nodes, evidence)  # far quicker than a query for each branch
        return super().joint(nodes, evidence)

    def _planned(self) -> tuple[EliminationPlan, float]:
        """The graph's plan, and the bytes that one piece may use."""
        plan = plan_for(self.mrf, self.memory_limit)
        if plan.too_wide:
            raise too_much_memory("This graph's junction tree", plan.memory, self.memory_limit, TOO_WIDE_REMEDY)
        return plan, self.memory_limit

    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        self._solve_exactly(posterior, *self._ordered(region, marks))
        return []

    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        self._sample_exactly(posterior, *self._ordered(region, marks), rng, samples)
        return Diagnostics()

    def _maximise_cores(self, posterior: Posterior, region: Region, marks: Ints, labels: Ints) -> Diagnostics:
        self._maximise_exactly(posterior, *self._ordered(region, marks), labels)
        return Diagnostics()

    def _maximise_exactly(self, posterior: Posterior, core: Core, cliques: Cliques, labels: Ints) -> None:
        labels[core.nodes] = self._calibrate(posterior, core, cliques, np.zeros((len(core.nodes), 1)), maximise=True)

    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        return self._exact_covariance(posterior, *self._ordered(region, marks), marks, features)

    def _exact_covariance(
        self, posterior: Posterior, core: Core, cliques: Cliques, marks: Ints, features: Features
    ) -> Floats:
        """In one pass, but for pieces whose tables would pass the memory limit with p numbers an entry."""
        squares, differenced = Squares.empty(features.length, self.mrf.n_labels), 0.0 * np.eye(features.length)
        fits = covariance_memory(cliques, features.length) <= max(self.memory_limit, COVARIANCE_MEMORY)
        if not fits.all():
            wide, core = core.only(~fits, self._adjacency, marks), core.only(fits, self._adjacency, marks)
            differenced, cliques = self._differenced(posterior, wide, features), find_cliques(core, self.mrf.n_labels)
        if fits.any():
            eliminate_core(self._field, posterior.marginals, core, cliques, features, squares)
        return squares.total + differenced

    def _differenced(self, posterior: Posterior, core: Core, features: Features) -> Floats:
        """The covariance as the derivative of the features' mean, by central differences."""
        edges = np.unique(self._adjacency.via[core.links])
        own = Features(features.unary[core.nodes], features.pairwise[edges])
        layout, work = prepare(core, find_cliques(core, self.mrf.n_labels), self.mrf.n_labels)
        moved, pairwise = Posterior.empty(self.mrf), self._field.pairwise.copy()
        field, no_draws = self._field._replace(pairwise=read_only(pairwise)), np.empty((0, 0))

        def mean_at(feature: int, step: float) -> Floats:
            moved.marginals[core.nodes] = posterior.marginals[core.nodes] + step * own.unary[..., feature]
            pairwise[edges] = self._field.pairwise[edges] + step * own.pairwise[..., feature]
            calibrate(field, moved, core, layout, work, no_draws, no_draws.astype(np.int64))
            return own.mean(moved.marginals[core.nodes], moved.edge_marginals[edges])

        spans = np.maximum(np.ptp(own.unary, axis=1).max(axis=0), np.ptp(own.pairwise, axis=(1, 2)).max(axis=0))
        steps = NUDGE / np.where(spans > 0, spans, 1.0)
        return np.array([(mean_at(j, step) - mean_at(j, -step)) / (2 * step) for j, step in enumerate(steps)])

    def _ordered(self, region: Region, marks: Ints) -> tuple[Core, Cliques]:
        bounds = region.core_bounds
        nodes = sort_pieces(region.core, bounds, self._plan.ranks[region.core])
        core = build_core(self._adjacency, nodes, bounds, marks)
        is_planned = len(nodes) == self._plan.n_core and not self._plan.too_wide  # no search would better its order
        search = NO_SEARCH if is_planned else self._search
        return improve(core, self._adjacency, marks, self.mrf.n_labels, self._piece_limit, search)

    def _solve_exactly(self, posterior: Posterior, core: Core, cliques: Cliques) -> None:
        self._calibrate(posterior, core, cliques, np.empty((0, 0)))

    def _sample_exactly(
        self, posterior: Posterior, core: Core, cliques: Cliques, rng: np.random.Generator, samples: Ints
    ) -> None:
        uniforms = rng.random((len(core.nodes), samples.shape[1]))
        samples[core.nodes] = self._calibrate(posterior, core, cliques, uniforms)

    def _calibrate(
        self, posterior: Posterior, core: Core, cliques: Cliques, uniforms: Floats, maximise: bool = False
    ) -> Ints:
        layout, work = prepare(core, cliques, self.mrf.n_labels, maximise)
        drawn = np.zeros(uniforms.shape, np.int64)
        if not calibrate(self._field, posterior, core, layout, work, uniforms, drawn):
            raise ImpossibleEvidenceError
        return drawn
