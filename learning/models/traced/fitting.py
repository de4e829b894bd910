"""The traced model as the fitter takes it, and its fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from learning import diagnostics
from learning.diagnostics import summary_of
from learning.likelihoods.quadrature import ListLikelihood, Results
from learning.models.encoding import Cohort, Encoding
from learning.models.formulas.formula import Formula
from learning.models.formulas.terms import FormulaTerms
from learning.models.naming.fitting import fit_naming
from learning.models.traced.effects import traced_effects
from learning.models.traced.levels import positive_chances
from learning.models.traced.lists import Lists
from learning.models.traced.model import TracedModel
from learning.models.traced.terms import Inputs, Terms
from learning.priors import ParameterPrior
from learning.spec import FitOptions, ModelSpec
from runtime.arrays import Floats
from runtime.errors import TooLargeError

if TYPE_CHECKING:
    from learning.estimate import FitResult

SIGMA_RATE = 0.5  # of its gamma prior, whose shape of 2 keeps a few short lists from making it exactly zero
MAX_DESIGN_ENTRIES = 2**28
ENOUGH_TO_CHOOSE = 50_000  # results. A prior that suits so many suits any more


def potentials(params: dict[str, Any], data: tuple[Any, Any]) -> tuple[Any, Any]:
    design, each_list = data
    return design @ params["coefficients"], abs(params["sigma"]) * each_list


def _gamma(sigma: float) -> tuple[float, float, float]:
    return (np.log(sigma) - SIGMA_RATE * sigma, 1 / sigma - SIGMA_RATE, sigma**-2) if sigma > 0 else (-np.inf, 0.0, 0.0)


class TracedFit:
    """Lists with no result drop out. The default terms are first chosen from their candidates, by a fit."""

    def __init__(self, survey: Cohort, request: FitOptions, formula: Formula | None) -> None:
        self.survey, self.request = survey, request
        self.remarks: list[str] = []
        self.lists = lists = Lists.of(survey.namings, len(survey.results))
        self.labels = survey.results[lists.members]
        self.results = self._results(self.labels)
        self.terms: Terms | FormulaTerms
        if formula is None:
            self.terms, self.recipe = self._default()
        else:
            self.terms = FormulaTerms.learn(formula, survey, lists)
            own, on_contacts = (part[self.results.rows] for part in self.terms.matrices(survey, lists)[0])
            prior = self.terms.prior((own, on_contacts), request.penalty)
            self.recipe = self._recipe(self.terms, np.hstack((own, on_contacts)), prior, self.results)
        self.objective = ListLikelihood(self.results, request.backend)

    def _results(self, labels: np.ndarray) -> Results:
        has_any = np.bincount(self.lists.numbers, labels >= 0) > 0
        return Results.of(
            labels, (np.cumsum(has_any) - 1)[self.lists.numbers], int(has_any.sum()), self.request.confusion
        )

    def _recipe(
        self, terms: Terms | FormulaTerms, design: Floats, prior: ParameterPrior, results: Results
    ) -> ModelSpec:
        if design.size > MAX_DESIGN_ENTRIES:
            raise TooLargeError(
                f"{len(design):,} people by {terms.size:,} parameters passes the limit of {MAX_DESIGN_ENTRIES:,} "
                "entries. Choose fewer covariates."
            )
        prevalence = self.labels[self.labels >= 0].mean()
        start = np.array([name == ("people", "Intercept") for name in terms.names]) * np.log(
            prevalence / (1 - prevalence)
        )
        prior = prior.with_one_more((lambda _: (0.0, 0.0, 0.0)) if self.request.is_unpenalised else _gamma)
        data = design, np.ones(len(results.starts) - 1)
        names = [*terms.names, ("hidden", "sigma")]
        return ModelSpec(
            potentials,
            {"coefficients": start, "sigma": np.array(1.0)},
            data,
            prior,
            names,
            one_product=True,
            nonlinear=(),
        )

    def _default(self) -> tuple[Terms, ModelSpec]:
        survey, lists, rows, penalty = self.survey, self.lists, self.results.rows, self.request.penalty
        involved = np.zeros(len(survey.results), np.bool_)
        involved[lists.members[rows]] = involved[lists.namers[rows]] = True
        contacts = survey.naming_attributes[list(survey.contact_covariate_names)].iloc[lists.rows[rows]]
        terms = Terms(Encoding.learn(survey.covariates[involved]), Encoding.learn(contacts))
        inputs = terms.inputs(survey, lists)[0]

        def recipe_for(terms: Terms, results: Results) -> ModelSpec:
            design = terms.design(Inputs(*(part[results.rows] for part in inputs)))
            return self._recipe(terms, design, terms.prior(design, penalty), results)

        if penalty is not None:
            return terms, recipe_for(terms, self.results)
        sample = self.results
        if len(rows) > ENOUGH_TO_CHOOSE:
            chosen = np.random.default_rng(0).random(len(lists.owners)) < ENOUGH_TO_CHOOSE / len(rows)
            chosen[lists.numbers[rows[0]]] = True
            sample = self._results(np.where(chosen[lists.numbers], self.labels, -1))
        terms = terms.with_candidates(Inputs(*(part[sample.rows] for part in inputs)))
        found = recipe_for(terms, sample).maximize(
            ListLikelihood(sample), replace(self.request, optimizer=None, steps=None)
        )
        kept = found.prior.in_use[:-1]
        terms = terms.keeping(set(terms.by_column("name")[kept]))
        recipe = recipe_for(terms, self.results)
        settled = ParameterPrior(np.append(found.prior.precisions[:-1][kept], 0.0), np.full(kept.sum() + 1, ""))
        prior = replace(recipe.prior, standard=settled.standard, groups=settled.groups, strengths=found.prior.strengths)
        start = {"coefficients": found.vector[:-1][kept], "sigma": found.vector[-1]}
        return terms, replace(recipe, start=start, prior=prior)

    def _maximum(self) -> FitResult:
        try:
            return self.recipe.maximize(self.objective, self.request)
        except TooLargeError as error:
            self.remarks = [diagnostics.backend_unused(error, self.request)]
            self.objective = ListLikelihood(self.results)
            return self.recipe.maximize(self.objective, self.request)

    def model(self) -> TracedModel:
        found, results, confusion = self._maximum(), self.results, self.request.confusion
        signs = np.append(np.ones(len(found.vector) - 1), np.copysign(1, found.vector[-1]))  # sigma's means nothing
        vector, covariance = found.vector * signs, found.covariance * np.outer(signs, signs)
        labels, logits = self.labels[results.rows], self.recipe.data[0] @ vector[:-1]
        expected = positive_chances(logits, vector[-1])
        expected = expected if confusion is None else (1 - expected) * confusion[0, 1] + expected * confusion[1, 1]
        warnings = [
            *diagnostics.of_maximum(found, self.recipe.names, labels, self.request),
            *diagnostics.of_lists(
                labels, self.objective.numbers, expected, len(labels) / len(self.labels), found, self.request
            ),
            *self.remarks,
        ]
        summary = summary_of(self.survey.contacts, self.labels, found, self.request, warnings)
        summary = replace(summary, sigma_profile=found.profile(len(vector) - 1) if self.request.profile else ())
        effects = traced_effects(self.terms, vector, covariance, bool(self.lists.other_namers[results.rows].any()))
        used = tuple(rule.name for rule in self.terms.contact_encoding.covariates)
        summary = replace(summary, effects=effects, contact_covariates=used)
        model = TracedModel(vector[:-1], float(vector[-1]), terms=self.terms, covariance=covariance, summary=summary)
        if self.lists.generations.max() < 2:
            return model
        return replace(
            model, naming=fit_naming(self.survey, self.lists, model._log_odds(self.survey, self.lists), model.sigma)
        )
