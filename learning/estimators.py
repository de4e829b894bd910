"""Fits any model of a survey's graph: chooses the likelihood and its backend, maximises it, and checks the result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.loopy_bp.oracle import LoopyBP
from inference.graph import Graph, induced_edges
from inference.mrf import PairwiseMRF
from inference.registry import Backend
from learning import diagnostics
from learning.checks import check
from learning.design.frames import Cohort
from learning.likelihoods.marginal import Engine, GraphLikelihood, GuardedLikelihood, MarginalLikelihood, blank_mrf
from learning.likelihoods.masked import MaskedLikelihood
from learning.options import FitOptions
from learning.spec import GraphData, ModelSpec
from learning.summary import Checks, FitSummary
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import ConvergenceWarning, TooLargeError

if TYPE_CHECKING:
    from learning.batches import Batch
    from learning.compiled import CompiledModel
    from learning.estimate import FitResult

NARROW = partial(JunctionTree, memory_limit=2**21)  # a fit asks dozens of queries, so exact must also mean quick
BETHE = partial(LoopyBP, damping=0, tolerance=3e-4, max_iterations=100, mixture=True)
TOLERATED = 3.0  # standard errors, as a root mean square. The sampler's own noise counts toward it
BATCH_NODES = 10_000  # so that a Jacobian is small enough for the allocator to use its memory again
LARGE_COMPONENT = 300  # such are where a model would pass its phase transition, so they are checked first
FEWEST_CHECKED, FEWEST_RARE = 3, 300  # batches, and people with the rarer result


class Subgraph(NamedTuple):
    """Whole components: their nodes and edges by the survey's numbers, and their own graph."""

    nodes: Ints
    edges: Ints
    mrf: PairwiseMRF
    labels: Ints


def split(survey: Cohort, most_nodes: float) -> list[Subgraph]:
    """The components that hold a result, dealt at random into batches. The others have no bearing on a likelihood."""
    components, ends = Graph(len(survey.results), survey.contacts).components, survey.contacts
    sizes = np.bincount(components) * (np.bincount(components, survey.results >= 0) > 0)
    if not sizes.any():  # one with no result stands in, whose likelihood is 1
        sizes[np.argmin(np.bincount(components))] = 1
    order = np.random.default_rng(0).permutation(len(sizes))
    order = order[np.argsort(sizes[order] < LARGE_COMPONENT, kind="stable")]
    total = max(sizes.sum(), 1)
    batch_of = np.empty(len(sizes), np.int16)
    batch_of[order] = (np.cumsum(sizes[order]) - sizes[order]) * max(round(total / most_nodes), 1) // total
    by_node = np.where(sizes > 0, batch_of, -1)[components]
    by_edge, renumbered, found = by_node[ends[:, 0]], np.empty(len(by_node), np.int64), []
    for batch in np.unique(batch_of[sizes > 0]):
        nodes, edges = np.flatnonzero(by_node == batch), np.flatnonzero(by_edge == batch)
        renumbered[nodes] = np.arange(len(nodes))
        mrf = blank_mrf(len(nodes), renumbered[ends[edges]], survey.n_labels)
        found.append(Subgraph(nodes, edges, mrf, survey.results[nodes]))
    return found


class GraphFit:
    """``is_local`` says that the model's data are ``GraphData``, which can be cut into batches."""

    def __init__(self, survey: Cohort, options: FitOptions, is_local: bool = True) -> None:
        self.survey, self.options = survey, options
        self.parts = split(survey, BATCH_NODES if is_local else np.inf)
        self.named, self.remarks = None, []
        if options.backend != "auto":
            try:
                self.named = self._engines(options.backend, repeated=True)
            except TooLargeError as error:
                self.remarks = [diagnostics.backend_unused(error, options)]

    def _engines(self, backend: Backend, repeated: bool = False) -> list[Engine]:
        return [Engine(part.mrf, backend, repeated=repeated) for part in self.parts]

    @cached_property
    def fitted_on(self) -> Bools:
        """The nodes that the likelihood sees. A saved prior is scaled to everyone, since few may have results."""
        seen = (self.survey.results >= 0) | self.options.has_saved_prior
        for part in self.parts if self.options.method != "pseudo-likelihood" else ():
            seen[part.nodes] = True
        return seen

    @cached_property
    def narrow(self) -> list[Engine] | None:
        try:
            return self._engines(NARROW)
        except TooLargeError:
            return None

    def faithful(self, number: int) -> Engine:
        """For one batch. It answers as the fitted model will: exactly, or by sampling."""
        return self.named[number] if self.named else Engine(self.parts[number].mrf, "auto", repeated=True)

    def batches(self, spec: ModelSpec, shared: bool = True) -> list[Batch]:
        """By default the likelihood: exact where that is quick, and otherwise Bethe's approximation.

        Code that is ``shared`` between fits of a model of one's own is traced in float64, and runs in no other type.
        """
        from learning.batches import PseudoBatch

        models, method = self._models(spec, shared), self.options.method
        if method == "pseudo-likelihood":
            return [PseudoBatch(model, p.mrf.graph, p.labels) for model, p in zip(models, self.parts, strict=True)]
        engines = self.named or self.narrow
        if method == "masked-likelihood":
            return self._hosted(models, MaskedLikelihood, engines or self._engines(partial(BETHE, tolerance=1e-8)))
        if engines or method == "likelihood":
            return self._hosted(models, MarginalLikelihood, engines or self._engines("auto", repeated=True))
        return self._hosted(models, GuardedLikelihood, self._engines(BETHE))

    def _hosted(self, models: list[CompiledModel], kind: type[GraphLikelihood], engines: list[Engine]) -> list[Batch]:
        from learning.batches import HostBatch

        each = zip(models, engines, self.parts, strict=True)
        return [HostBatch(model, kind(engine, part.labels, self.options.confusion)) for model, engine, part in each]

    def _models(self, spec: ModelSpec, shared: bool) -> list[CompiledModel]:
        """The model on each batch. But for those with a huge component, they share one shape and its compiled code."""
        from jax.tree import map as each

        from learning.compiled import CompiledModel, closure_converted, padded

        rows = [(len(part.nodes), len(part.edges)) for part in self.parts]
        if spec.data is None:
            function, constants = closure_converted(spec.function, spec.start) if shared else (spec.function, None)
            data = constants, tuple(map(padded, self.parts[0][:2]))
            return [CompiledModel(_OnRows(function), spec.start, data, rows[0], nonlinear=spec.nonlinear)]
        most_nodes, most_edges = np.max([(0, 0), *(own for own in rows if own[0] < 2 * BATCH_NODES)], axis=0).tolist()

        def cut(part: Subgraph) -> GraphData:
            nodes = each(lambda array: padded(array[part.nodes], most_nodes), spec.data.nodes)
            edges = each(lambda array: padded(array[part.edges], most_edges), spec.data.edges)
            return GraphData(nodes, edges, padded(part.mrf.edges, most_edges))

        return [replace(spec, data=cut(part)).compiled(own) for part, own in zip(self.parts, rows, strict=True)]

    def run(self, spec: ModelSpec, start: Floats | None = None) -> FitResult:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of points passed on the way
            return self._run(spec, start)

    def _run(self, spec: ModelSpec, start: Floats | None) -> FitResult:
        """Belief propagation errs in tight groups with strong effects. The sampler then carries on from its fit."""
        from learning.estimate import posterior_mode

        options, batches = self.options, self.batches(spec)
        found = posterior_mode(batches, spec.prior, start, options)
        if options.method != "auto" or options.quick or self.named or found.posterior.exact:
            return found
        models = [batch.model for batch in batches]
        sampled = self._hosted(models, MarginalLikelihood, self._engines("auto", repeated=True))
        bethe = self._hosted(models, MarginalLikelihood, self._engines(BETHE))
        rough, right = (sum(batch.value_and_grad(found.vector)[1] for batch in each) for each in (bethe, sampled))
        if found.converged and (right - rough) @ found.covariance @ (right - rough) < TOLERATED**2 * (
            found.freedom + 1
        ):
            return found
        return posterior_mode(sampled, spec.prior, found.vector, options)

    def summary(self, spec: ModelSpec, found: FitResult) -> FitSummary:
        options, survey = self.options, self.survey
        has_both = survey.n_labels == 2 and np.isin((0, 1), survey.results).all()
        checks = self._checks(found) if has_both and not options.quick else None
        doubts = [
            *diagnostics.of_checks(checks, options),
            *diagnostics.of_maximum(found, spec.names, survey.results, options),
            *diagnostics.of_graph(survey, found, options, self.named is not None),
            *self.remarks,
        ]
        contacts = induced_edges(survey.contacts, self.fitted_on)
        return replace(
            diagnostics.summary_of(contacts, survey.results, found, spec.names, options, doubts), checks=checks
        )

    def _checks(self, found: FitResult) -> Checks:
        held = np.cumsum([np.bincount(part.labels + 1, minlength=3)[1:] for part in self.parts], axis=0).min(axis=1)
        count = max(int((held < FEWEST_RARE).sum()) + 1, FEWEST_CHECKED)
        potentials = [batch.model.potentials(found.vector) for batch in found.posterior.batches[:count]]
        oracles = [self.faithful(number).oracle(own) for number, own in enumerate(potentials)]
        return check(oracles, np.concatenate([part.labels for part in self.parts[:count]]), self.options.confusion)


@dataclass(frozen=True)
class _OnRows:
    """Some rows of a function's arrays. Equal for equal functions, so that their compiled code is shared."""

    function: Callable[[Any, Any], tuple[Any, ...]]

    def __call__(self, params: Any, data: Any) -> tuple[Any, ...]:
        arrays = zip(self.function(params, data[0]), data[1], strict=True)
        return tuple(array[rows] if len(array) else array for array, rows in arrays)
