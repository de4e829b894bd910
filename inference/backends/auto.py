"""Exact inference where it is affordable, and the sampler elsewhere."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree.cliques import Cliques, find_cliques
from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.junction_tree.ordering import EACH_QUERY, IN_HASTE, improve
from inference.backends.junction_tree.planning import EliminationPlan, plan_for
from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.pieces import Core, Region, build_core
from inference.backends.piecewise.state import Posterior
from inference.backends.smc.sampler import Sampled, Sampler
from inference.backends.smc.settings import SamplerSettings
from inference.diagnostics import Diagnostics
from inference.features import Features
from inference.mrf import PairwiseMRF
from inference.oracle import DEFAULT_MEMORY_LIMIT
from runtime.arrays import Bools, Floats, Ints, Seed

REPEATED_MEMORY = 2**21  # tables of this size take about as long to solve as the sampler takes over one result
LEAST_SHARE = 2**24


class _Split(NamedTuple):
    narrow: Core
    cliques: Cliques  # of the narrow cores
    wide: list[Ints]


class Auto(JunctionTree):
    """A junction tree for each piece whose tables fit ``memory_limit`` bytes, and :class:`SMC` for the others.

    Results cut a component into narrower pieces, so it may become exact as testing goes on.
    ``approximate_nodes(evidence)`` says which answers are not, and ``marginal_errors(evidence)`` how far off they
    may be. Where several components are too wide, they share the limit, down to 16 MiB each: solving all of them
    at the full limit would take minutes.

    Args:
        mrf: the model.
        memory_limit: the bytes that one piece's tables may use.
        repeated: the answers will be updated thousands of times, as in a simulation. Pieces whose tables pass
            2 MiB then go to the sampler, which takes a result far sooner. If its replicates disagree, the
            piece is solved exactly after all, where it fits.
        seed, target_error, threads: as for :class:`SMC`.

    >>> pairs = [(i, j) for i in range(40) for j in range(i)]
    >>> crowd = PairwiseMRF([[0, -1]] * 40, pairs, [[[0, 0], [0, 0.01]]] * len(pairs))
    >>> oracle = Auto(crowd)
    >>> oracle.exact, len(oracle.approximate_nodes(dict.fromkeys(range(30), 0)))
    (False, 0)
    """

    def __init__(
        self,
        mrf: PairwiseMRF,
        *,
        memory_limit: float = DEFAULT_MEMORY_LIMIT,
        seed: Seed = 0,
        target_error: float | None = None,
        repeated: bool = False,
        threads: int | None = None,
    ) -> None:
        self._settings = SamplerSettings.checked(seed, target_error, repeated, threads)
        super().__init__(mrf, memory_limit=memory_limit)
        self._sampler = Sampler(self.mrf, self._settings)

    def _planned(self) -> tuple[EliminationPlan, float]:
        limit = min(self.memory_limit, REPEATED_MEMORY) if self._settings.repeated else self.memory_limit
        plan = plan_for(self.mrf, limit)
        self._is_random = plan.too_wide > 0
        if self._is_random and self._settings.repeated:
            self._search = IN_HASTE
        return plan, min(limit, max(limit / max(plan.too_wide, 1), LEAST_SHARE))

    def _approximate_cores(self, region: Region, marks: Ints) -> Bools:
        if not self._is_random or len(region.core) == 0:
            return super()._approximate_cores(region, marks)
        return self._ordered(region, marks)[1].memory > self._piece_limit

    def _solve_cores(self, posterior: Posterior, region: Region, marks: Ints, step: Step | None) -> list[Approximation]:
        if not self._is_random:
            return super()._solve_cores(posterior, region, marks, step)
        narrow, cliques, wide = self._split(region, marks)
        if len(narrow.nodes):
            self._solve_exactly(posterior, narrow, cliques)
        if wide and self._settings.repeated:
            return self._sample_unless_stuck(posterior, wide, marks, step)
        return self._sampler.solve(posterior, wide, marks, step) if wide else []

    def _sample_unless_stuck(
        self, posterior: Posterior, cores: list[Ints], marks: Ints, step: Step | None
    ) -> list[Approximation]:
        """These cores were left to the sampler to save time. Where it fails, the tables may fit after all."""
        potentials = [posterior.marginals[nodes] for nodes in cores]
        failed_before = step is not None and not isinstance(step.earlier, Sampled)
        sampled: Sequence[Approximation | None] = (
            [None] * len(cores) if failed_before else self._sampler.solve(posterior, cores, marks, step)
        )
        found: list[Approximation] = []
        for nodes, own, estimate in zip(cores, potentials, sampled, strict=True):
            if estimate is None or not estimate.diagnostics.converged:
                estimate = self._solved_after_all(posterior, nodes, own, marks) or estimate
            found += [estimate] if estimate else self._sampler.solve(posterior, [nodes], marks, None)
        return found

    def _solved_after_all(
        self, posterior: Posterior, nodes: Ints, potentials: Floats, marks: Ints
    ) -> Approximation | None:
        """An "approximation" with no error, or None if the core's tables pass the memory limit."""
        core = build_core(self._adjacency, nodes, np.array([0, len(nodes)]), marks)
        core, cliques = improve(core, self._adjacency, marks, self.mrf.n_labels, self.memory_limit, EACH_QUERY)
        if cliques.memory[0] > self.memory_limit:
            return None
        posterior.marginals[nodes], posterior.log_shares[nodes] = potentials, 0.0
        self._solve_exactly(posterior, core, cliques)
        return Approximation(nodes, Diagnostics(), np.zeros((len(nodes), 1, self.mrf.n_labels)))

    def _sample_cores(
        self, posterior: Posterior, region: Region, marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        if not self._is_random:
            return super()._sample_cores(posterior, region, marks, rng, samples)
        narrow, cliques, wide = self._split(region, marks)
        if len(narrow.nodes):
            self._sample_exactly(posterior, narrow, cliques, rng, samples)
        return self._sampler.sample(posterior, wide, marks, rng, samples)

    def _maximise_cores(self, posterior: Posterior, region: Region, marks: Ints, labels: Ints) -> Diagnostics:
        narrow, cliques, wide = self._split(region, marks)
        if len(narrow.nodes):
            self._maximise_exactly(posterior, narrow, cliques, labels)
        return self._sampler.maximise(posterior, wide, marks, labels)

    def _cores_covariance(
        self, posterior: Posterior, region: Region, marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        narrow, cliques, wide = self._split(region, marks)
        exact = self._exact_covariance(posterior, narrow, cliques, marks, features)
        return exact + self._sampler.covariance(posterior, wide, marks, features, found)

    def _warning(self) -> str:
        return self._settings.warning

    def _split(self, region: Region, marks: Ints) -> _Split:
        core, cliques = self._ordered(region, marks)
        fits = cliques.memory <= self._piece_limit
        if fits.all():
            return _Split(core, cliques, [])
        narrow = core.only(fits, self._adjacency, marks)
        wide = [core.nodes[core.bounds[piece] : core.bounds[piece + 1]] for piece in np.flatnonzero(~fits)]
        return _Split(narrow, find_cliques(narrow, self.mrf.n_labels), wide)
