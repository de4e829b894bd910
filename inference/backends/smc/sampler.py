"""The sampler as the backends use it: on the cores of some pieces, one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inference.backends.piecewise.approximations import Approximation, Step
from inference.backends.piecewise.modes import climb_to_modes
from inference.backends.piecewise.pieces import Core, build_core
from inference.backends.piecewise.state import Field, Posterior
from inference.backends.piecewise.variance import sums_in_core
from inference.backends.smc import population, stepping
from inference.backends.smc.annealing import LANES, MOST_PARTICLES, reach
from inference.backends.smc.edges import write_edges
from inference.backends.smc.settings import SamplerSettings
from inference.backends.smc.swarm import CoreEstimate, Swarm, measure
from inference.backends.smc.target import LinkTables, Target
from inference.diagnostics import Diagnostics
from inference.evidence import UNKNOWN
from inference.features import Features
from inference.mrf import PairwiseMRF
from runtime.arrays import Floats, Ints
from runtime.progress import progress

KEPT_LABELS = 2**27  # by one belief
STEP_SETTLING, STEP_SWEEPS = 1, 2
PARTING_SWEEPS = 4  # between two samples that came from one particle
CANDIDATES = 256  # for the likeliest labelling
COVARIANCE_DRAWS = 2**13  # a variance from this many independent draws has a standard error of 1.6%

# Results of joint probability p can raise a mode's weight by 1 / p at most, and no sweep finds a mode that the
# particles lack. So a piece is annealed again once that factor passes this.
MOST_SURPRISE = np.log(100)


@dataclass(frozen=True, eq=False)
class Sampled(Approximation):
    """A core's estimate, with the particles that the next result will reweight."""

    swarm: Swarm
    estimate: CoreEstimate
    surprise: float  # of all the results since it was annealed
    annealed_error: float


class Sampler:
    def __init__(self, mrf: PairwiseMRF, settings: SamplerSettings) -> None:
        self.mrf, self.settings = mrf, settings

    def __reduce__(self) -> tuple[type["Sampler"], tuple[PairwiseMRF, SamplerSettings]]:
        return Sampler, (self.mrf, self.settings)

    @cached_property
    def _field(self) -> Field:
        return Field.of(self.mrf)

    @cached_property
    def _links(self) -> LinkTables:
        return LinkTables.of(self._field)

    def solve(self, posterior: Posterior, cores: list[Ints], marks: Ints, step: Step | None) -> list[Approximation]:
        """Replaces the log-potentials of ``cores``, each a piece's, by their answers."""
        targets = list(self._targets(posterior, cores, marks))
        stepped = self._stepped(step, targets) if step else [None] * len(targets)
        found: list[Approximation] = []
        with progress("Sampling dense parts", len(targets), show=stepped.count(None) > 1) as advance:
            for (core, target), ready in zip(targets, stepped, strict=True):
                sampled = ready or self._annealed(core, target)
                posterior.marginals[core.nodes] = sampled.estimate.marginals
                posterior.log_shares[core.nodes[0]] = sampled.estimate.log_partition if ready is None else np.nan
                write_edges(self._field, posterior, core, sampled.estimate.link_marginals)
                found.append(sampled)
                advance(1)
        return found

    def sample(
        self, posterior: Posterior, cores: list[Ints], marks: Ints, rng: np.random.Generator, samples: Ints
    ) -> Diagnostics:
        """Fills the cores' rows of ``samples`` (n, count), from particles that ``rng`` decides."""
        count, goal = samples.shape[1], self.settings.goal_for_samples
        wanted = min(LANES * -(-2 * count // (LANES * goal.first.replicates)), MOST_PARTICLES)
        goal = replace(goal, first=goal.first._replace(particles=max(goal.first.particles, wanted)))
        found = []
        with progress("Sampling dense parts", len(cores), show=len(cores) > 1) as advance:
            for core, target in self._targets(posterior, cores, marks):
                swarm, estimate, _ = reach(goal, target, (int(rng.integers(2**63)),), self.settings.threads)
                samples[core.nodes] = _draw(swarm, count, rng)
                found.append(Diagnostics(converged=goal.accepts(estimate)))
                advance(1)
        return Diagnostics.worst(found)

    def maximise(self, posterior: Posterior, cores: list[Ints], marks: Ints, labels: Ints) -> Diagnostics:
        """Fills the cores' rows of ``labels`` (n, 1) with the best of the local modes that the particles lead to."""
        found = []
        for core, target in self._targets(posterior, cores, marks) if cores else ():
            sampled = self._annealed(core, target)
            drawn = _draw(sampled.swarm, CANDIDATES, np.random.default_rng((self.settings.seed, int(core.nodes[0]))))
            candidates = np.ascontiguousarray(drawn.T)
            weights = climb_to_modes(self._field, core, posterior.marginals, candidates)
            labels[core.nodes, 0] = candidates[weights.argmax()]
            found.append(sampled.diagnostics)
        return Diagnostics.worst(found)

    def covariance(
        self, posterior: Posterior, cores: list[Ints], marks: Ints, features: Features, found: dict[int, Approximation]
    ) -> Floats:
        """Of the features' sums over ``cores``, from the particles in ``found`` where they were kept."""
        total = np.zeros((features.length, features.length))
        for core, target in self._targets(posterior, cores, marks) if cores else ():
            earlier = found.get(int(core.nodes[0]))
            swarm = (earlier if isinstance(earlier, Sampled) else self._annealed(core, target)).swarm
            drawn = _draw(swarm, COVARIANCE_DRAWS, np.random.default_rng((self.settings.seed, int(core.nodes[0]))))
            total += np.cov(sums_in_core(self._field, core, features, drawn.T), rowvar=False)
        return total

    def _targets(self, posterior: Posterior, cores: list[Ints], marks: Ints) -> Iterator[tuple[Core, Target]]:
        for nodes in cores:
            core = build_core(self.mrf.graph.adjacency, np.sort(nodes), np.array([0, len(nodes)]), marks)
            yield core, self._links.target(core, posterior.marginals[core.nodes])

    def _annealed(self, core: Core, target: Target) -> Sampled:
        goal = self.settings.goal
        swarm, estimate, steps = reach(goal, target, (self.settings.seed, int(core.nodes[0])), self.settings.threads)
        kept = LANES * max(KEPT_LABELS // (LANES * self.mrf.n_nodes * len(swarm.labels)), 1)
        swarm = replace(swarm, labels=np.ascontiguousarray(swarm.labels[:, :, :kept]))
        diagnostics = _diagnostics(estimate, goal.accepts(estimate), steps)
        return Sampled(core.nodes, diagnostics, estimate.deviations, swarm, estimate, 0.0, estimate.largest_error)

    def _stepped(self, step: Step, targets: list[tuple[Core, Target]]) -> list[Sampled | None]:
        """For each core that the result leaves, its estimate from the earlier particles, or None if they won't do."""
        earlier = step.earlier
        assert isinstance(earlier, Sampled)
        position = int(earlier.nodes.searchsorted(step.node))
        if step.label != UNKNOWN and step.node in earlier.nodes[position : position + 1]:
            log_likelihoods = np.where(np.arange(self.mrf.n_labels) == step.label, 0.0, -np.inf)
        else:  # the core is as it was, but for the potentials of one node
            position, log_likelihoods = stepping.changed_node(earlier.swarm.target, targets[0][1])
            if np.abs(log_likelihoods).max() < 1e-12:
                return [earlier]
        moved = stepping.reweight(earlier.swarm, position, log_likelihoods)
        if moved is None or earlier.surprise + moved.surprise > MOST_SURPRISE:
            return [None] * len(targets)
        return [self._settled(earlier, moved, core, target) for core, target in targets]

    def _settled(self, earlier: Sampled, moved: stepping.Reweighted, core: Core, target: Target) -> Sampled | None:
        goal = self.settings.goal
        swarm = stepping.restricted(moved.swarm, earlier.nodes.searchsorted(core.nodes), target)
        estimate = measure(swarm, STEP_SETTLING, STEP_SWEEPS, self.settings.threads)
        if estimate.largest_error > max(min(2 * goal.error, goal.tolerated), 1.5 * earlier.annealed_error):
            return None
        diagnostics = replace(
            _diagnostics(estimate, earlier.diagnostics.converged, earlier.diagnostics.iterations),
            log_partition_error=np.nan,
        )
        surprise = earlier.surprise + moved.surprise
        return Sampled(core.nodes, diagnostics, estimate.deviations, swarm, estimate, surprise, earlier.annealed_error)


def _diagnostics(estimate: CoreEstimate, converged: bool, steps: int) -> Diagnostics:
    return Diagnostics(
        converged=converged,
        largest_error=estimate.largest_error,
        log_partition_error=estimate.log_partition_error,
        iterations=steps,
        effective_replicates=estimate.effective_replicates,
    )


def _draw(swarm: Swarm, count: int, rng: np.random.Generator) -> Ints:
    """(positions, count): a replicate by its weight, then a particle that no other draw has, while those last."""
    _, n_nodes, n_particles = swarm.labels.shape
    drawn = np.empty((n_nodes, count), swarm.labels.dtype)
    sources = rng.choice(len(swarm.labels), count, p=swarm.weights)
    for replicate in np.unique(sources):
        places = np.flatnonzero(sources == replicate)
        drawn[:, places] = swarm.labels[replicate][:, np.resize(rng.permutation(n_particles), len(places))]
    population.mix(swarm.moves, drawn, rng.integers(2**64, size=1, dtype=np.uint64), PARTING_SWEEPS)
    return drawn.astype(np.int64)
