"""The random-intercept model as the fitter takes it, and its fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from learning import diagnostics
from learning.design.encoding import Encoding
from learning.design.formula import Formula
from learning.design.frames import Cohort, Frame
from learning.likelihoods.quadrature import ListLikelihood, ListResults
from learning.models.formula_terms import FormulaTerms
from learning.models.offspring import fit_offspring
from learning.models.parametric import Inherited, prevalence_of, starting_vector
from learning.models.random_intercept.field import positive_chances
from learning.models.random_intercept.model import TracedModel
from learning.models.random_intercept.terms import Terms
from learning.options import FitOptions
from learning.parameters import flattened
from learning.spec import ModelSpec
from learning.summary import LARGEST_LOG, SIGMA, Effect, FitSummary, effects_of, sigma_limits
from runtime.arrays import Floats, Ints
from runtime.errors import TooLargeError

if TYPE_CHECKING:
    from learning.estimate import FitResult

SIGMA_RATE = 0.5  # of its gamma prior, whose shape of 2 keeps a few short lists from making it exactly zero
LEAST_START = 0.05  # of a saved sigma, since its prior has no density at zero
MAX_DESIGN_ENTRIES = 2**28
ENOUGH_TO_CHOOSE = 50_000  # results. A prior that suits so many suits any more
ENOUGH_TO_CENTRE = 2000
NAMERS_DIFFER = "a more infectious namer (1 standard deviation)"


def potentials(params: dict[str, Any], data: tuple[Any, Any, Any]) -> tuple[Any, Any]:
    matrix, offsets, each_list = data
    return matrix @ params["coefficients"] + offsets, abs(params["sigma"]) * each_list


def _gamma(sigma: float) -> tuple[float, float, float]:
    return (np.log(sigma) - SIGMA_RATE * sigma, 1 / sigma - SIGMA_RATE, sigma**-2) if sigma > 0 else (-np.inf, 0.0, 0.0)


class TracedFit:
    """Lists with no result drop out. The default terms are first chosen from their candidates, by a fit.

    With ``like``, it keeps that model's terms and starts from it. Default terms gain the survey's other covariates.
    """

    def __init__(
        self, survey: Cohort, options: FitOptions, formula: Formula | None, like: TracedModel | None = None
    ) -> None:
        self.survey, self.options, self.like, self.lists = survey, options, like, survey.lists
        self.labels = survey.results[self.lists.members]
        self.results = self._results(self.labels)
        self.likelihood = ListLikelihood(self.results, options.backend)
        self.terms: Terms | FormulaTerms = like.terms.rebound(survey) if like else self._learnt(formula)
        self.frame = Frame.of_named(survey, self.terms.encoding, self.terms.contact_encoding)
        names = [*self.terms.names, SIGMA]
        self.inherited = Inherited.of(like, [names.index(name) for name in like.estimates().names]) if like else None
        if isinstance(self.terms, Terms) and options.penalty is None and like is None:
            self.terms, self.spec = self._chosen(self.terms)
        else:
            self.spec = self._spec(self.terms, self.results)
        if self.inherited and isinstance(self.terms, Terms) and self.frame.size:
            self.inherited = self.inherited._replace(axes=self._standardised(self.inherited.places))

    def _standardised(self, places: Ints) -> Floats:
        """The usual prior does not centre a list's log length, whose drift would then shift everyone."""
        some = self.frame.take(np.arange(0, self.frame.size, -(-self.frame.size // ENOUGH_TO_CENTRE)))
        inverse = np.linalg.inv(self.spec.prior.basis)  # type: ignore[arg-type]
        columns = self.terms.rows(some)[0] @ inverse[:-1]
        axes = np.eye(len(inverse))
        axes[0, 1:] = -columns.mean(axis=0)[1:]
        return np.asarray(axes / np.maximum(columns.std(axis=0), 1.0))[np.ix_(places, places)]

    def _results(self, labels: Ints) -> ListResults:
        has_any = np.bincount(self.lists.numbers, labels >= 0) > 0
        return ListResults.of(
            labels, (np.cumsum(has_any) - 1)[self.lists.numbers], int(has_any.sum()), self.options.confusion
        )

    def _learnt(self, formula: Formula | None) -> Terms | FormulaTerms:
        """From the named people who have a result, and their namers."""
        survey, tested = self.survey, Frame.of_named(self.survey).take(np.flatnonzero(self.labels >= 0))
        if formula is not None:
            return FormulaTerms.learn(formula, tested)
        involved = np.zeros(len(survey.results), np.bool_)
        involved[tested.rows["person"]] = involved[tested.rows["source"]] = True
        contacts = survey.naming_attributes[list(survey.contact_covariate_names)].iloc[tested.rows["contact"]]
        people = survey.attributes.loc[involved, list(survey.covariate_names)]
        return Terms(Encoding.learn(people), Encoding.learn(contacts))

    def _spec(self, terms: Terms | FormulaTerms, results: ListResults) -> ModelSpec:
        frame, size, penalty = self.frame.take(results.rows), terms.design.size, self.options.penalty
        if frame.size * size > MAX_DESIGN_ENTRIES:
            raise TooLargeError(
                f"{frame.size:,} people by {size:,} parameters passes the limit of {MAX_DESIGN_ENTRIES:,} "
                "entries. Choose fewer covariates."
            )
        matrix, offsets = terms.rows(frame)
        if isinstance(terms, Terms):
            prior = terms.prior(penalty, matrix)
        else:  # a fit from a saved model may have few results, so it measures the columns on everyone
            prior = terms.prior(penalty, self.frame if self.like else frame)
        prior = prior.with_one_more((lambda _: (0.0, 0.0, 0.0)) if self.options.is_unpenalised else _gamma)
        prevalence = prevalence_of(self.labels)
        intercept = np.log(prevalence / (1 - prevalence)) - offsets.sum() / max(frame.size, 1)
        vector = starting_vector(size + 1, intercept * (terms.design.columns[0] == ()), self.inherited)
        start = {"coefficients": vector[:-1], "sigma": np.array(max(vector[-1], LEAST_START) if self.like else 1.0)}
        data = matrix, offsets, np.ones(len(results.starts) - 1)
        return ModelSpec(potentials, start, data, prior, [*terms.names, SIGMA], one_product=True, nonlinear=())

    def _chosen(self, terms: Terms) -> tuple[Terms, ModelSpec]:
        """With the curves and pairs that the evidence wants, and a prior whose scales are then settled."""
        lists, rows, sample = self.lists, self.results.rows, self.results
        if len(rows) > ENOUGH_TO_CHOOSE:
            chosen = np.random.default_rng(0).random(len(lists.owners)) < ENOUGH_TO_CHOOSE / len(rows)
            chosen[lists.numbers[rows[0]]] = True
            sample = self._results(np.where(chosen[lists.numbers], self.labels, -1))
        terms = terms.with_candidates(self.frame.take(sample.rows))
        options = replace(self.options, optimizer=None, steps=None)
        found = self._spec(terms, sample).maximize(ListLikelihood(sample), options)
        kept = found.prior.in_use
        terms = terms.keeping(set(np.array(terms.blocks)[kept[:-1]]))
        spec, settled = self._spec(terms, self.results), found.prior.precisions[kept]
        prior = replace(spec.prior, standard=settled, groups=np.full(kept.sum(), ""), strengths=found.prior.strengths)
        start = {"coefficients": found.vector[kept][:-1], "sigma": found.vector[-1]}
        return terms, replace(spec, start=start, prior=prior)

    def model(self, start: Floats | None = None) -> TracedModel:
        remarks = self.terms.fit_notes(self.frame)
        try:
            found = self.spec.maximize(self.likelihood, self.options, start)
        except TooLargeError as error:
            remarks.append(diagnostics.backend_unused(error, self.options))
            self.likelihood = ListLikelihood(self.results)
            found = self.spec.maximize(self.likelihood, self.options, start)
        signs = np.append(np.ones(len(found.vector) - 1), np.copysign(1, found.vector[-1]))  # sigma's means nothing
        vector, covariance = found.vector * signs, found.covariance * np.outer(signs, signs)
        labels = self.labels[self.results.rows]
        remarks += diagnostics.of_maximum(found, self.spec.names, labels, self.options)
        remarks += [] if self.like else self._doubts(found, vector, labels)
        summary = diagnostics.summary_of(
            self.survey.contacts, self.labels, found, self.spec.names, self.options, remarks
        )
        summary = replace(summary, sigma_profile=found.profile(len(vector) - 1) if self.options.profile else ())
        effects, used = self._effects(vector, covariance, summary), self.terms.contact_encoding.names
        saved = flattened(self.spec.start)[0]
        before = self._effects(saved, 0 * covariance, replace(summary, sigma_profile=())) if self.like else ()
        summary = replace(summary, effects=effects, prior_effects=before, contact_covariates=used)
        model = TracedModel(vector[:-1], float(vector[-1]), terms=self.terms, covariance=covariance, summary=summary)
        naming = None
        if self.lists.generations.max() > 1 and not self.options.quick:
            matrix, offsets = self.terms.rows(self.frame)
            naming = fit_offspring(self.survey, self.frame, matrix @ model.coefficients + offsets, model.sigma)
        if naming is None and self.like and self.like.naming:
            naming = self.like.naming.rebound(self.survey)
        return replace(model, naming=naming)

    def _doubts(self, found: FitResult, vector: Floats, labels: Ints) -> list[str]:
        """Those that hold of a model which rests on these results alone."""
        (matrix, offsets, _), confusion = self.spec.data, self.options.confusion
        expected = positive_chances(matrix @ vector[:-1] + offsets, vector[-1])
        expected = expected if confusion is None else (1 - expected) * confusion[0, 1] + expected * confusion[1, 1]
        share = len(labels) / len(self.labels)
        return diagnostics.of_lists(labels, self.likelihood.numbers, expected, share, found, self.options)

    def _effects(self, vector: Floats, covariance: Floats, summary: FitSummary) -> tuple[Effect, ...]:
        """How much namers differ comes first."""
        limits = sigma_limits(vector[-1], abs(covariance[-1, -1]) ** 0.5, summary)
        namers = Effect(NAMERS_DIFFER, *np.exp(np.minimum((vector[-1], *limits), LARGEST_LOG)).tolist())
        contrasts = self.terms.contrasts(self.frame.take(self.results.rows))
        rows = np.reshape(list(contrasts.values()), (len(contrasts), len(vector) - 1))
        return namers, *effects_of(list(contrasts), rows, vector[:-1], covariance[:-1, :-1])
