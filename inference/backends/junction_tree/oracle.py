"""The junction tree as an oracle."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from inference.backends.enumeration import Enumeration
from inference.backends.junction_tree.calibration import calibrate
from inference.backends.junction_tree.cliques import Cliques
from inference.backends.junction_tree.ordering import EACH_QUERY, NO_SEARCH, improve
from inference.backends.junction_tree.planning import TOO_WIDE_REMEDY, Plan, plan_for
from inference.backends.junction_tree.scratch import prepare
from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.oracle import PiecewiseOracle
from inference.backends.piecewise.pieces import Core, Region, build_core, sort_pieces
from inference.backends.piecewise.state import Posterior
from inference.diagnostics import Diagnostics
from inference.evidence import Evidence
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT, too_much_memory
from runtime.arrays import Floats, Ints, as_number
from runtime.errors import ImpossibleEvidenceError


class JunctionTree(PiecewiseOracle):
    """Exact inference, in time linear in the nodes and exponential in the graph's width.

    A graph with a component whose tables need more than ``memory_limit`` bytes is refused at once. Each
    query recomputes only the pieces where its evidence differs from the last one's.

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

    def _planned(self) -> tuple[Plan, float]:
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

    def _calibrate(self, posterior: Posterior, core: Core, cliques: Cliques, uniforms: Floats) -> Ints:
        layout, work = prepare(core, cliques, self.mrf.n_labels)
        drawn = np.zeros(uniforms.shape, np.int64)
        if not calibrate(self._field, posterior, core, layout, work, uniforms, drawn):
            raise ImpossibleEvidenceError
        return drawn
