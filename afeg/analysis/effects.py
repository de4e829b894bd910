"""Average marginal effects on prevalence: the direct and total impacts of spatial econometrics (LeSage and Pace, 2009).

Each is a contrast between two changes to a column. For one change, the *total* prevalence is that when everyone is
changed. The *direct* prevalence is the mean of each person's own chance when they alone are.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from afeg.analysis.arguments import require_survey_and_model, some_components, with_notes
from afeg.analysis.counterfactuals import Contrast, Counterfactual, contrasts_of, double_cover
from afeg.survey.survey import Survey
from inference.graph import induced_edges
from inference.mrf import PairwiseMRF
from inference.oracle import Oracle
from inference.registry import oracle_for
from learning.models.base import NetworkModel
from learning.models.random_intercept.field import levels_for
from learning.prediction import (
    STEP,
    ModelFunction,
    bound,
    expit,
    field_of,
    nudged_vectors,
    quick_backend,
    quietly,
)
from learning.summary import quantile_for
from runtime.arrays import Bools, Floats
from runtime.notes import note
from runtime.progress import progress
from runtime.wording import counted

# People and contacts. An interval reflects the parameters' uncertainty, which more of them would hardly change.
ENOUGH_IN_SURVEY, ENOUGH_IN_TRACING = 20_000, 200_000
DOUBLED_MEMORY = 2**28
MOST_ALONE = 200
TILT = 1e-5
RARE = 1e-9  # the weight of a person's changed self, so that two are as good as never changed together

Prevalences = Annotated[Floats, "vectors"]


@note("effects-approximate", "warning")
def effects_are_approximate() -> str:
    """The network is too dense for exact effects."""
    return (
        "The network is too dense for exact inference, so these effects are from belief propagation, and approximate."
    )


@note("direct-effects-approximate", "warning")
def direct_is_approximate(people: int) -> str:
    """A category's direct effect treats some people's contacts as independent of each other."""
    return (
        f"The direct effects of categories are approximate: for {counted(people, 'person', 'people')} in "
        "dense parts of the network, they treat that person's contacts as independent of each other."
    )


@note("direct-effects-sampled", "warning")
def direct_is_sampled(people: int) -> str:
    """In a model of one's own, a person's columns act beyond their own contacts."""
    return f"In this model one person's columns act beyond their contacts, so direct effects average {people} people."


@note("effect-has-no-slope", "warning")
def has_no_slope(column: str) -> str:
    """A number enters the model in steps, so it has no derivative."""
    return f'"{column}" enters the model in steps, so it has no effect for each unit. Make it a category to get one.'


def marginal_effects(survey: Survey, model: NetworkModel, *, level: float = 0.95) -> pd.DataFrame:
    """How much each column changes prevalence, with no results given.

    An odds ratio holds the contacts' results fixed, and these do not. For a number the effect is a derivative, and for
    a category a difference from the reference level. ``direct`` is the mean change in a person's own chance when they
    alone are changed. ``total`` is the change when everyone is, so it includes what spreads along contacts. For a
    column of the contacts, changing a person means changing all their contacts. In tracing, prevalence is among the
    named, and the total adds what a namer's columns do.

    Args:
        survey: the people and their contacts. Its results are not used.
        model: any model.
        level: the probability of the intervals, which are by the delta method.

    Returns:
        A row for each term, with ``direct``, ``direct_low``, ``direct_high``, ``total``, ``total_low`` and
        ``total_high``, as shares of 1. The intervals are NaN unless the model was fitted. Any warnings are also in its
        ``attrs["notes"]``.

    Raises:
        AfegError: if the survey lacks a column that the model needs, or the level is not between 0 and 1.

    >>> import afeg
    >>> survey = afeg.demo_survey(people=240)
    >>> effects = afeg.marginal_effects(survey, afeg.fit(survey, afeg.Formula("age + sex")))
    >>> effects.index.tolist(), bool((effects.total.abs() > effects.direct.abs()).all())
    (['age', 'sex[T.M]'], True)
    """
    require_survey_and_model(survey, model)
    quantile, vectors = quantile_for(level), nudged_vectors(model)
    kind = _TracedImpacts if model.is_traced else _SurveyImpacts
    part = some_components(survey, model, ENOUGH_IN_TRACING if model.is_traced else ENOUGH_IN_SURVEY)
    with quietly():
        whole = kind(survey, model, vectors if part is survey else vectors[:1])
        for_intervals = whole if part is survey else kind(part, model, vectors)
        contrasts, rows = contrasts_of(survey, model), {}
        with progress("Effects", len(contrasts)) as advance:
            for contrast in contrasts:
                change = whole.largest_change(contrast.after, contrast.before)
                if contrast.after.level is None and (whole.jumps(contrast) if change else model.kind == "formula"):
                    whole.notes.append(has_no_slope(contrast.term))
                    rows[contrast.term] = np.full(6, np.nan)
                elif change > 0 or model.encoding is not None:
                    estimate, nudged = whole.of(contrast)[0], for_intervals.of(contrast)
                    error = np.linalg.norm(nudged[1:] - nudged[0], axis=0) / STEP if len(vectors) > 1 else np.nan
                    figures = np.ravel([estimate, estimate - quantile * error, estimate + quantile * error], "F")
                    rows[contrast.term] = figures if contrast.after.level is None else figures.clip(-1, 1)
                advance(1)
    columns = [f"{effect}{end}" for effect in ("direct", "total") for end in ("", "_low", "_high")]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="term"), columns, np.float64)
    return with_notes(table, whole.notes if rows else [])


class _Impacts:
    """Prevalences at each of some vectors of parameters. All but the first are right only to first order."""

    def __init__(self, survey: Survey, model: NetworkModel, vectors: Floats) -> None:
        self.survey, self.model, self.vectors = survey, model, vectors
        self.notes: list[str] = []
        self._functions: dict[Counterfactual, ModelFunction] = {}
        self._found: dict[Counterfactual, Floats] = {}

    def everyone(self, change: Counterfactual) -> ModelFunction:
        """Those of one column are kept, since its levels share a reference."""
        if change not in self._functions:
            self._functions = {own: kept for own, kept in self._functions.items() if own.column == change.column}
            self._functions[change] = bound(self.model, change.applied_to(self.survey))
        return self._functions[change]

    def largest_change(self, *changes: Counterfactual) -> float:
        after, before = (self.everyone(change)(self.vectors[0]) for change in changes)
        return max(float(np.abs(_less(*pair)).max(initial=0)) for pair in zip(after, before, strict=True))

    def jumps(self, contrast: Contrast) -> bool:
        """Whether a number's change stays as large when its shift is made smaller."""
        nearer = (replace(change, shift=change.shift / 8) for change in (contrast.after, contrast.before))
        return self.largest_change(*nearer) > self.largest_change(contrast.after, contrast.before) / 4

    def of(self, contrast: Contrast) -> Annotated[Floats, "vectors 2"]:
        """The direct and the total effect."""
        for change in {contrast.after, contrast.before} - self._found.keys():
            self._found[change] = np.column_stack((self.direct(change), self.total(change)))
        return (self._found[contrast.after] - self._found[contrast.before]) / contrast.width

    def direct(self, change: Counterfactual) -> Prevalences:
        raise NotImplementedError

    def total(self, change: Counterfactual) -> Prevalences:
        return self.linearised(self.everyone(change))

    def linearised(self, function: ModelFunction) -> Prevalences:
        here = function(self.vectors[0])
        value, slopes = self.value_and_slopes(*here)
        moved = (map(_less, function(vector), here) for vector in self.vectors[1:])
        return np.array([value, *(value + sum(map(np.vdot, slopes, own)) for own in moved)])

    def value_and_slopes(self, first: Floats, second: Floats) -> tuple[float, tuple[Floats, Floats]]:
        """The prevalence at a model function's two arrays, and its derivatives by them."""
        raise NotImplementedError


class _TracedImpacts(_Impacts):
    def direct(self, change: Counterfactual) -> Prevalences:
        """A namer is of the generation before, so alternate generations can be changed together."""
        is_odd = self.survey.lists.generations % 2 == 1
        if change.of_contacts:
            return self.total(change)
        if is_odd[self.survey.lists.members].all():
            return self.linearised(bound(self.model, change.applied_to(self.survey, is_odd)))
        odd, even = (bound(self.model, change.applied_to(self.survey, own)) for own in (is_odd, ~is_odd))
        rows = is_odd[self.survey.lists.members]
        return self.linearised(lambda vector: (np.where(rows, odd(vector)[0], even(vector)[0]), odd(vector)[1]))

    def value_and_slopes(self, first: Floats, second: Floats) -> tuple[float, tuple[Floats, Floats]]:
        value, by_logit, by_sigma = 0.0, np.zeros(len(first)), 0.0
        for level, log_weight in zip(*levels_for(float(second)), strict=True):
            chances, weight = expit(first + second * level), np.exp(log_weight) / len(first)
            slopes = weight * chances * (1 - chances)
            value, by_logit, by_sigma = (
                value + weight * chances.sum(),
                by_logit + slopes,
                by_sigma + level * slopes.sum(),
            )
        return value, (by_logit, np.array(by_sigma))


class _Unchanged(NamedTuple):
    """The survey as it is, at one vector. Tables are as in the double cover: by the changed end's label first."""

    unary: Floats
    tables: Annotated[Floats, "2m K K"]
    marginals: Floats
    conditionals: Annotated[Floats, "2m K K"]  # of the other end's label


class _SurveyImpacts(_Impacts):
    def __init__(self, survey: Survey, model: NetworkModel, vectors: Floats) -> None:
        super().__init__(survey, model, vectors)
        self.mrf = field_of(model, survey)
        self._backend = quick_backend(self.mrf)
        self._is_exact = self._backend(self.mrf).exact
        if not self._is_exact:
            self.notes.append(effects_are_approximate())

    def _oracle(self, unary: Floats, pairwise: Floats) -> Oracle:
        return self._backend(self.mrf.with_potentials(unary, pairwise))

    def value_and_slopes(self, first: Floats, second: Floats) -> tuple[float, tuple[Floats, Floats]]:
        """A potential's slope is its covariance with the count: how its marginal moves when the count is tilted."""
        here, count = self._oracle(first, second), len(first)
        tilted = self._oracle(first + TILT * (np.arange(first.shape[1]) > 0), second)
        moves = tilted.marginals() - here.marginals(), tilted.edge_marginals() - here.edge_marginals()
        return 1 - here.marginals()[:, 0].mean(), (moves[0] / (TILT * count), moves[1] / (TILT * count))

    @cached_property
    def _unchanged(self) -> list[_Unchanged]:
        found = []
        for unary, pairwise in map(bound(self.model, self.survey), self.vectors):
            oracle = self._oracle(unary, pairwise)
            joints = _from_changed_end(oracle.edge_marginals().repeat(2, axis=0))
            conditionals = joints / np.maximum(joints.sum(axis=2, keepdims=True), 1e-300)
            found.append(
                _Unchanged(unary, _from_changed_end(pairwise.repeat(2, axis=0)), oracle.marginals(), conditionals)
            )
        return found

    def direct(self, change: Counterfactual) -> Prevalences:
        cover = self._cover(change)
        if cover is None:
            return self._one_by_one(change)
        prevalences = np.empty(len(self.vectors))
        for row, (vector, before) in enumerate(zip(self.vectors, self._unchanged, strict=True)):
            unary, pairwise = cover(vector)
            unary, tables = unary[::2], _from_changed_end(pairwise)
            chances = self._as_on_a_tree(before, _less(unary, before.unary), _less(tables, before.tables))
            prevalences[row] = chances.mean()
            if row == 0:  # a derivative is exact already, as is a change that leaves the contacts' tables alone
                is_final = change.level is None or np.array_equal(tables, before.tables) or not self._is_exact
                correction = 0.0 if is_final else self._exactly(before, unary, tables, chances).mean() - chances.mean()
        return prevalences + correction

    def _cover(self, change: Counterfactual) -> ModelFunction | None:
        """The model on the double cover, or None if a model of one's own reaches too far for that to serve."""
        survey = double_cover(self.survey, change.applied_to(self.survey))
        if self.model.is_local:
            return bound(self.model, survey)
        with suppress(TypeError, ValueError, IndexError):  # its function may be written for this survey's size
            cover, vector = bound(self.model, survey), self.vectors[0]
            both = np.stack((self.everyone(change)(vector)[0], self.mrf.unary), axis=1)
            plain = bound(self.model, double_cover(self.survey, self.survey))(vector)[1]
            if _agree(cover(vector)[0], both.reshape(-1, both.shape[2])) and _agree(plain[::2], self.mrf.pairwise):
                return cover
        return None

    def _as_on_a_tree(self, before: _Unchanged, on_nodes: Floats, on_edges: Floats) -> Floats:
        """Each node's chance with its own potentials moved, if its neighbours are independent given its label."""
        factors = np.log(np.maximum(np.einsum("eab,eab->ae", before.conditionals, np.exp(on_edges)), 1e-300))
        logs = on_nodes.T + [np.bincount(self.mrf.edges.ravel(), own, len(on_nodes)) for own in factors]
        weights = before.marginals.T * np.exp(logs - logs.max(axis=0))
        return np.asarray(1 - weights[0] / weights.sum(axis=0))

    def _exactly(self, before: _Unchanged, unary: Floats, tables: Floats, chances: Floats) -> Floats:
        """Each node gets a second, very rare, set of labels for its changed self. One query then answers for all."""
        nodes, doubled = self._doubled
        edges, n_labels = nodes[self.mrf.edges[:, 0]], self.mrf.n_labels
        same, first, second = before.tables[::2][edges], tables[::2][edges], tables[1::2][edges].swapaxes(1, 2)
        both = np.hstack((before.unary[nodes], unary[nodes] + np.log(RARE))), np.block([[same, second], [first, same]])
        changed = oracle_for(doubled.with_potentials(*both), "junction-tree").marginals()[:, n_labels:]
        exact = chances.copy()
        exact[nodes] = 1 - changed[:, 0] / changed.sum(axis=1)
        return exact

    @cached_property
    def _doubled(self) -> tuple[Bools, PairwiseMRF]:
        """The components that stay narrow enough with twice the labels, and a blank model on them."""

        def blank(nodes: Bools) -> PairwiseMRF:
            edges, size = induced_edges(self.mrf.edges, nodes), 2 * self.mrf.n_labels
            return PairwiseMRF(np.zeros((nodes.sum(), size)), edges, np.zeros((len(edges), size, size)))

        nodes = np.ones(self.mrf.n_nodes, np.bool_)
        nodes[oracle_for(blank(nodes), memory_limit=DOUBLED_MEMORY).approximate_nodes()] = False
        if not nodes.all():
            self.notes.append(direct_is_approximate(int((~nodes).sum())))
        return nodes, blank(nodes)

    def _one_by_one(self, change: Counterfactual) -> Prevalences:
        people, total = np.random.default_rng(0).permutation(len(self.survey))[:MOST_ALONE], np.zeros(len(self.vectors))
        self.notes += [direct_is_sampled(len(people))] * (len(people) < len(self.survey))
        for person in people:
            function = bound(self.model, change.applied_to(self.survey, np.arange(len(self.survey)) == person))
            total += [1 - self._oracle(*function(vector)).marginals()[person, 0] for vector in self.vectors]
        return total / len(people)


def _from_changed_end(tables: Floats) -> Floats:
    """The double cover's tables, with every second one transposed."""
    turned = tables.copy()
    turned[1::2] = tables[1::2].swapaxes(1, 2)
    return turned


def _less(after: Floats, before: Floats) -> Floats:
    """A label that is ruled out both times has not moved."""
    return np.asarray(np.subtract(after, before, out=np.zeros(np.shape(after)), where=after != before))


def _agree(one: Floats, other: Floats) -> bool:
    return bool(np.allclose(one, other, rtol=0, atol=1e-10))
