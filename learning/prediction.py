"""What a model says of a survey: the likelihood of its results, and each node's leave-one-out probability."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd

from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.loopy_bp.oracle import LoopyBP
from inference.evidence import UNKNOWN, Findings
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import Backend, oracle_for
from learning.accuracy import confusion_of
from learning.design.encoding import Category, Covariate
from learning.design.factors import Evaluated
from learning.design.frames import Cohort
from learning.likelihoods.quadrature import ListResults
from learning.summary import quantile_for
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError, AfegWarning, ConvergenceWarning, ImpossibleEvidenceError, TooLargeError
from runtime.notes import note
from runtime.progress import progress
from runtime.wording import counted

if TYPE_CHECKING:
    from learning.models.base import NetworkModel

QUICK_MEMORY = 2**24  # for work that asks hundreds of queries
STEP = 0.01  # in standard errors, for the delta method's differences
MOST_DIRECTIONS = 200
FAINT = 1e-30  # a likelihood that changes no other node's answer, and yet can be divided out again
SMALLEST = 1e-300

BETHE = partial(LoopyBP, damping=0.0, tolerance=1e-9, max_iterations=300, mixture=True, sweeps=20)

ModelFunction = Callable[[Floats], tuple[Floats, Floats]]
"""From a vector of parameters to a survey's potentials or, in tracing, to the named people's log-odds and sigma."""


@note("log-likelihood-approximate", "warning")
def likelihood_is_approximate(error: float | None) -> str:
    """The network is too dense for an exact log-likelihood."""
    size = "Its error is unknown." if error is None else f"Its standard error is about {error:.2g}."
    return f"The log-likelihood is approximate, since inference on this network is not exact. {size}"


@note("predictions-approximate", "warning")
def predictions_are_approximate(people: int) -> str:
    """Some people's chances rest on approximate inference."""
    return f"The chances of {counted(people, 'person', 'people')} in dense parts of the network are approximate."


def bound(model: NetworkModel, survey: Cohort) -> ModelFunction:
    """The model on this survey, whose columns are read once for every vector of parameters."""
    return model._bound(survey)


def levels_of(model: NetworkModel, rule: Covariate) -> tuple[str, ...]:
    """A column's levels as the model takes them, with the reference first. Empty for a number, or if unknown."""
    if isinstance(rule, Category) and rule.levels:
        return rule.levels
    terms, plain = model._formula_terms, re.compile(rf"(\w+\()*`?{re.escape(rule.name)}`?([,)].*)?")
    factors = [own for own in (terms.design.factors if terms else ()) if isinstance(own, Evaluated) and own.levels]
    return next((own.levels or () for own in factors if plain.fullmatch(own.text) and "same(" not in own.text), ())


def field_of(model: NetworkModel, survey: Cohort) -> PairwiseMRF:
    """A survey model's, with its warnings."""
    mrf = model.mrf(survey)
    if mrf.n_labels != survey.n_labels:
        raise AfegError(f"The model has {mrf.n_labels} labels, and the survey's results have {survey.n_labels}.")
    return mrf


def quick_backend(mrf: PairwiseMRF) -> Callable[[PairwiseMRF], Oracle]:
    """Exact where that is quick, and otherwise belief propagation, whose answers are smooth in the potentials."""
    try:
        JunctionTree(mrf, memory_limit=QUICK_MEMORY)
    except TooLargeError:
        return BETHE
    return partial(JunctionTree, memory_limit=QUICK_MEMORY)


def nudged_vectors(model: NetworkModel) -> Annotated[Floats, "1+q p"]:
    """The estimates, and then a ``STEP`` along each column of a root of their covariance, if they have one.

    The squares of a quantity's changes add up to its variance by the delta method, times the step's square.
    """
    _, vector, covariance = model.estimates()
    if covariance is None:
        return vector[None]
    scales = np.sqrt(np.maximum(np.diag(covariance), SMALLEST))
    values, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    root = (axes * np.sqrt(np.maximum(values, 0))).T * scales
    if len(root) > MOST_DIRECTIONS:
        root = np.random.default_rng(0).normal(0, MOST_DIRECTIONS**-0.5, (MOST_DIRECTIONS, len(root))) @ root
    return np.vstack((vector, vector + STEP * root))


def log_likelihood_and_error(model: NetworkModel, survey: Cohort, backend: Backend = "auto") -> tuple[float, float]:
    """Its standard error is 0 if it is exact, and NaN if unknown."""
    confusion = confusion_of(model.sensitivity, model.specificity)
    if model.is_traced:
        logits, sigma = _traced(model, survey)(model.estimates().vector)
        results = ListResults.of(survey.results[survey.lists.members], survey.lists.numbers, _count(survey), confusion)
        quadrature = results.quadrature(logits[results.rows], float(sigma), np.full(_count(survey), 2.0))
        return float(quadrature.summed()[0][np.diff(results.starts) > 0].sum()) if len(logits) else 0.0, 0.0
    oracle = oracle_for(field_of(model, survey), backend)
    findings = Findings.from_labels(survey.results, survey.n_labels, confusion)
    total, before = oracle.log_partition(), oracle.diagnostics().log_partition_error
    try:
        given, after = oracle.log_partition(findings), oracle.diagnostics(findings).log_partition_error
    except ImpossibleEvidenceError:
        return -np.inf, 0.0
    return given - total, float(np.hypot(before, after))


def log_likelihood(model: NetworkModel, survey: Cohort, backend: Backend) -> float:
    value, error = log_likelihood_and_error(model, survey, backend)
    if error != 0:
        warnings.warn(likelihood_is_approximate(None if np.isnan(error) else error), AfegWarning, stacklevel=3)
    return value


def predict(model: NetworkModel, survey: Cohort, level: float, backend: Backend) -> pd.DataFrame:
    """Intervals are normal in the log-odds."""
    quantile, vectors = quantile_for(level), nudged_vectors(model)
    confusion = confusion_of(model.sensitivity, model.specificity)
    left_out: Callable[[Floats, Floats], Floats]
    if model.is_traced:
        function = _traced(model, survey)
        left_out = _ListsLeftOut.of(survey, *function(vectors[0]), confusion).log_odds
        rows, found = survey.lists.members, left_out(*function(vectors[0]))
    else:
        mrf, function = field_of(model, survey), bound(model, survey)
        findings = Findings.from_labels(survey.results, survey.n_labels, confusion)
        rows, found = np.arange(mrf.n_nodes), _best_log_odds(oracle_for(mrf, backend), findings)
        left_out = _smooth_log_odds(mrf, findings)
    margins = np.full(len(rows), np.nan)
    if len(vectors) > 1:
        with progress("Intervals", len(vectors)) as advance, quietly():
            here, squares = left_out(*function(vectors[0])), np.zeros(len(rows))
            for vector in vectors[1:]:
                squares += (left_out(*function(vector)) - here) ** 2
                advance(1)
        margins = quantile * np.sqrt(squares) / STEP
    table = np.full((len(survey.results), 3), np.nan)
    table[rows] = expit(found[:, None] + margins[:, None] * (0, -1, 1))
    table[rows, 0] = expit(found)
    return pd.DataFrame(table, pd.Index(survey.ids, name="id"), ["probability", "low", "high"])


def quietly() -> warnings.catch_warnings[None]:
    """For queries whose answers are known to be approximate, and are reported as such."""
    return warnings.catch_warnings(action="ignore", category=ConvergenceWarning)


def expit(logits: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.clip(logits, -700, 700))))


def _traced(model: NetworkModel, survey: Cohort) -> ModelFunction:
    for found in model.mrf_given_results(survey)[1]:
        warnings.warn(found, AfegWarning, stacklevel=4)
    return bound(model, survey)


def _count(survey: Cohort) -> int:
    return len(survey.lists.owners)


def _best_log_odds(oracle: Oracle, findings: Findings) -> Floats:
    softened, inexact = _softened(oracle, findings)
    if len(inexact):
        warnings.warn(predictions_are_approximate(len(inexact)), AfegWarning, stacklevel=4)
    return _log_odds_left_out(oracle, softened)


def _smooth_log_odds(mrf: PairwiseMRF, findings: Findings) -> Callable[[Floats, Floats], Floats]:
    """For other potentials. Known labels may leave a dense graph narrow enough to be exact."""
    backend: Callable[[PairwiseMRF], Oracle] = partial(oracle_for, memory_limit=QUICK_MEMORY)
    softened, _ = _softened(backend(mrf), findings)
    if len(backend(mrf).approximate_nodes(softened)):
        backend = BETHE
    return lambda unary, pairwise: _log_odds_left_out(backend(mrf.with_potentials(unary, pairwise)), softened)


def _softened(oracle: Oracle, findings: Findings) -> tuple[Findings, Ints]:
    """Evidence from which each node's own part can be taken out again, and the nodes for which that is not exact.

    A known label is easily taken out if it has at most one free neighbour. Any other becomes a likelihood that all but
    rules out the other labels, unless that joins pieces into one that is too wide.
    """
    mrf, logs = oracle.mrf, findings.applied_to(np.zeros(oracle.mrf.unary.shape))
    known = np.isfinite(logs).sum(axis=1) == 1
    is_awkward = ~known[mrf.edges[:, ::-1]] + 2 * np.expand_dims(np.isinf(mrf.pairwise).any(axis=(1, 2)), 1)
    wanted = known & (np.bincount(mrf.edges.ravel(), is_awkward.ravel(), mrf.n_nodes) > 1)

    def hardened(nodes: np.ndarray) -> Findings:
        likelihoods = np.where(nodes[:, None], 0.0, np.maximum(logs, np.log(FAINT)))
        return Findings(np.where(nodes, logs.argmax(axis=1), UNKNOWN), likelihoods, findings.observed & ~nodes)

    refused = wanted & np.isin(np.arange(mrf.n_nodes), oracle.approximate_nodes(hardened(known & ~wanted)))
    softened = hardened(known & ~wanted | refused)
    inexact = np.isin(np.arange(mrf.n_nodes), oracle.approximate_nodes(softened))
    refused[mrf.edges[inexact[mrf.edges].any(axis=1)]] = True
    return softened, np.flatnonzero(inexact | refused)


def _log_odds_left_out(oracle: Oracle, findings: Findings) -> Floats:
    """Of any label but the first. A known node's neighbours are taken to be independent given the evidence."""
    mrf, labels, marginals = oracle.mrf, findings.labels, oracle.marginals(findings)
    known = labels != UNKNOWN
    with np.errstate(divide="ignore", invalid="ignore"):
        log_marginals = np.log(marginals)
        logs = np.where(known[:, None], mrf.unary, log_marginals - findings.log_likelihoods)
        for tables, (own, far) in ((mrf.pairwise, mrf.edges.T), (mrf.pairwise.swapaxes(1, 2), mrf.edges.T[::-1])):
            edges = np.flatnonzero(known[own])
            ratios = tables[edges] - tables[edges, labels[own[edges]]][:, None]
            terms = np.nan_to_num(ratios + log_marginals[far[edges], None], nan=-np.inf, neginf=-np.inf)
            np.add.at(logs, own[edges], np.logaddexp.reduce(terms, axis=2))
        return np.asarray(np.clip(np.logaddexp.reduce(logs[:, 1:], axis=1) - logs[:, 0], -700, 700))


@dataclass(frozen=True)
class _ListsLeftOut:
    """A quadrature grid for each list, with an entry for each of its points and members.

    Leaving a result out moves the posterior by at most sigma, so the grid is the likelihood's, widened by that.
    """

    points: Ints
    members: Ints
    levels: Floats  # by point
    bounds: Ints  # of each list's points
    says: Annotated[Floats, "entries 2"]  # the chance of the member's result, if they are negative and if positive

    @classmethod
    def of(cls, survey: Cohort, logits: Floats, sigma: Floats, confusion: Floats | None) -> _ListsLeftOut:
        numbers = survey.lists.numbers
        results = ListResults.of(survey.results[survey.lists.members], numbers, _count(survey), confusion)
        bounds, levels, _ = results.quadrature(logits[results.rows], float(sigma))
        firsts, steps = levels[bounds[:-1]], levels[bounds[:-1] + 1] - levels[bounds[:-1]]
        further = np.ceil(min(abs(float(sigma)), 8) / steps).astype(np.int64)
        counts = np.diff(bounds) + 2 * further
        bounds = np.append(0, counts.cumsum())
        levels = (firsts - further * steps).repeat(counts) + _counting(counts) * steps.repeat(counts)
        members, says = np.arange(len(numbers)).repeat(counts[numbers]), np.ones((len(numbers), 2))
        says[results.rows] = results.says
        return cls(bounds[numbers][members] + _counting(counts[numbers]), members, levels, bounds, says[members])

    def log_odds(self, logits: Floats, sigma: Floats) -> Floats:
        """(r,) for each member, given the others' results."""
        if len(logits) == 0:
            return logits
        odds = np.exp(np.clip(logits[self.members] + (sigma * self.levels)[self.points], -300, 300))
        says = self.says[:, 0] + self.says[:, 1] * odds
        density = np.bincount(self.points, np.log(says / (1 + odds))) - self.levels**2 / 2
        density -= np.maximum.reduceat(density, self.bounds[:-1]).repeat(np.diff(self.bounds))
        if_negative = np.exp(density)[self.points] / says
        return np.asarray(
            np.log(np.bincount(self.members, if_negative * odds) / np.bincount(self.members, if_negative))
        )


def _counting(counts: Ints) -> Ints:
    """0 up to each count in turn."""
    return np.asarray(np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts))
