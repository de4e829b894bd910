"""Fits any model of a survey's graph: chooses the objective, maximises it, and checks the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.loopy_bp.quick import QuickBP
from inference.graph import Graph, induced_edges
from learning import diagnostics
from learning.checks import check
from learning.diagnostics import summary_of
from learning.likelihoods.base import Objective
from learning.likelihoods.marginal import Field, GuardedLikelihood, Likelihood, blank_mrf
from learning.likelihoods.masked import MaskedLikelihood
from learning.likelihoods.pseudo import PseudoLikelihood
from learning.models.encoding import Cohort
from learning.spec import FitOptions, ModelSpec
from learning.summary import FitSummary
from runtime.arrays import Bools
from runtime.errors import TooLargeError

if TYPE_CHECKING:
    from learning.estimate import FitResult

NARROW = partial(JunctionTree, memory_limit=2**21)  # a fit asks hundreds of queries, so exact must also mean quick
TOLERATED = 3.0  # standard errors, as a root mean square. The sampler's own noise counts toward it


def informative(survey: Cohort) -> Bools:
    """The people whose component holds a result. The others have no bearing on any objective."""
    components = Graph(len(survey.results), survey.contacts).components
    return np.isin(components, components[survey.results >= 0])


class GraphFit:
    def __init__(self, survey: Cohort, request: FitOptions) -> None:
        self.survey, self.request = survey, request
        self.nodes = informative(survey)
        self.labels = survey.results[self.nodes]
        self.mrf = blank_mrf(len(self.labels), induced_edges(survey.contacts, self.nodes), survey.n_labels)
        self.named, self.remarks = None, []
        if request.backend != "auto":
            try:
                self.named = Field(self.mrf, request.backend, repeated=True)
            except TooLargeError as error:
                self.remarks = [diagnostics.backend_unused(error, request)]

    @property
    def fitted_on(self) -> Bools:
        return self.survey.results >= 0 if self.request.method == "pseudo-likelihood" else self.nodes

    @cached_property
    def narrow(self) -> Field | None:
        try:
            return Field(self.mrf, NARROW)
        except TooLargeError:
            return None

    @cached_property
    def faithful(self) -> Field:
        """Answers as the fitted model will: exactly, or by sampling."""
        return self.named or self.narrow or Field(self.mrf, "auto", repeated=True)

    @cached_property
    def objective(self) -> Objective:
        """By default the likelihood: exact where that is quick, and otherwise by belief propagation."""
        method, named, confusion = self.request.method, self.named, self.request.confusion
        if method == "pseudo-likelihood":
            return PseudoLikelihood(self.mrf, self.labels)
        if method == "masked-likelihood" or (method == "auto" and named and not (named.exact or named.sampled)):
            return MaskedLikelihood(named or self.narrow or Field(self.mrf, QuickBP), self.labels, confusion)
        if method == "likelihood" or named or self.narrow:
            return Likelihood(self.faithful, self.labels, confusion)
        return GuardedLikelihood(Field(self.mrf, partial(QuickBP, tolerance=1e-4)), self.labels, confusion)

    def run(self, recipe: ModelSpec) -> FitResult:
        """Belief propagation errs in tight groups with strong effects. The sampler then carries on from its fit."""
        if not self.nodes.all():
            part = np.flatnonzero(self.nodes), np.flatnonzero(self.nodes[self.survey.contacts[:, 0]])
            data = None if recipe.data is None else (recipe.data, part)
            function = _OnPart(recipe.function)
            recipe = replace(recipe, function=function if data else lambda p, _: function(p, (None, part)), data=data)
        found = recipe.maximize(self.objective, self.request)
        if isinstance(self.objective, GuardedLikelihood) and not self._is_accurate(recipe, found, self.objective.field):
            self.objective = Likelihood(self.faithful, self.labels, self.request.confusion)
            found = replace(recipe, start=found.params).maximize(self.objective, self.request)
        return found

    def _is_accurate(self, recipe: ModelSpec, found: FitResult, quick: Field) -> bool:
        """Whether the faithful backend would move the estimates but little."""
        model, confusion = recipe.compiled(self.objective), self.request.confusion
        rough, right = (
            model.gradient(found.vector, Likelihood(field, self.labels, confusion).slopes(found.potentials)[1])
            for field in (quick, self.faithful)
        )
        return bool((right - rough) @ found.covariance @ (right - rough) < TOLERATED**2 * (found.freedom + 1))

    def summary(self, recipe: ModelSpec, found: FitResult) -> FitSummary:
        request, objective, checks = self.request, self.objective, None
        if self.survey.n_labels == 2:
            checks = check(self.faithful, found.potentials, self.labels, request.confusion)
        warnings = [
            *diagnostics.of_checks(checks, request),
            *diagnostics.of_maximum(found, recipe.names),
            *diagnostics.of_counts(self.labels, self.survey.labels),
            *diagnostics.of_graph(self.mrf.edges, self.labels, objective, request, self.named is not None),
            *self.remarks,
        ]
        contacts = induced_edges(self.survey.contacts, self.fitted_on)
        return replace(summary_of(contacts, self.survey.results, found, objective, request, warnings), checks=checks)


@dataclass(frozen=True)
class _OnPart:
    """Equal for equal functions, so that their compiled code is shared."""

    function: Any

    def __call__(self, params: Any, data: Any) -> tuple[Any, ...]:
        return tuple(array[rows] for array, rows in zip(self.function(params, data[0]), data[1], strict=True))
