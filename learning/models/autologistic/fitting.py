"""The default autologistic model as the fitter takes it: its terms, its prior, and what a fit of it means."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from inference.graph import induced_edges
from learning.design.encoding import Encoding
from learning.design.frames import Cohort, outlier
from learning.models.autologistic.model import Extension, Model, covariates_of, designs_of, encoding_on, places_of
from learning.models.autologistic.terms import TERMS, Form, Places, graph_data, potentials, to_theta
from learning.models.parametric import Inherited, prevalence_of, starting_vector
from learning.options import FitOptions
from learning.priors import ParameterPrior, Penalty
from learning.spec import ModelSpec
from learning.summary import Effect, FitSummary, effects_of
from runtime.arrays import Bools, Floats

if TYPE_CHECKING:
    from learning.estimate import FitResult

# What all of a typical person's contacts may plausibly add to their log-odds, as a prior's standard deviation.
COUNT_REACH, COUPLING_REACH, INTERACTION_REACH = 0.5, 3.5, 0.15
MOST_DAMPING = 1.0
SUMMED = ("a", "alpha", "gamma", "delta", "b", "eta")
INSIDE = 1e-3  # a saved damping starts at least this far within its range


class DefaultSurvey:
    """The paper's fit has the paper's terms and ridge alone.

    Args:
        fitted_on: marks the people whom the likelihood sees.
        like: a model whose terms and encoding it keeps, and which it starts from. The survey's other columns are added.
    """

    def __init__(self, survey: Cohort, options: FitOptions, fitted_on: Bools, like: Model | None = None) -> None:
        edges = induced_edges(survey.contacts, fitted_on)
        self.labels, self.degrees = survey.results[fitted_on], np.bincount(edges.ravel(), minlength=fitted_on.sum())
        self.is_papers = options.method == "pseudo-likelihood"
        kinds = () if self.is_papers else survey.contact_covariate_names
        kinds = tuple(name for name in kinds if survey.contact_attributes[name].nunique() > 1)
        if like:
            self.encoding = encoding_on(like, survey).rebound(survey.attributes, survey.covariate_names)
            saved = (like.extension and like.contact_encoding) or Encoding()
            self.contact_encoding = saved.rebound(survey.contact_attributes, kinds) if kinds or saved.names else saved
            form = like.extension.form if like.extension else Form()
            form = replace(form, log_degree=form.log_degree or form.damping > 0)
        else:
            self.encoding = Encoding.learn(survey.attributes.loc[survey.results >= 0, list(survey.covariate_names)])
            self.contact_encoding = Encoding.learn(survey.contact_attributes[list(kinds)]) if kinds else Encoding()
            ends = self.degrees[edges]
            is_damped = not (self.is_papers or options.is_unpenalised) and len(ends) and np.ptp(ends)
            form = Form(MOST_DAMPING / 2, float(np.exp(np.log(ends).mean())), True) if is_damped else Form()
        self.designs = designs_of(self.encoding, self.contact_encoding)
        own, on_edges, notes = covariates_of(survey, self.designs)
        self.form, self.notes = replace(form, edge_covariates=on_edges.shape[1] > 0), outlier.among(notes)
        self.places = places = Places(own.shape[1], on_edges.shape[1], int(form.log_degree))
        self.inherited = self._inherited(like) if like else None

        prevalence, size = prevalence_of(survey.results), places.size
        vector = starting_vector(size + 1, np.log(prevalence / (1 - prevalence)), self.inherited)
        start, names = {"coefficients": vector[:size]}, places.names(*(design.names[1:] for design in self.designs))
        prior = self._prior(options, 0.0 if like else prevalence)
        if form.log_degree:
            start["damping"] = np.array(np.clip(form.damping, INSIDE, MOST_DAMPING - INSIDE))
            names, prior = [*names, ("contacts", "damping")], prior.with_one_more(partial(_arch, MOST_DAMPING))
        data = graph_data(own, survey.contacts, on_edges, form)
        self.spec = ModelSpec(
            potentials, start, data, prior, names, one_product=True, nonlinear=(size,) * form.log_degree
        )

    def _inherited(self, like: Model) -> Inherited:
        """New columns come last in each group of coefficients, and the damping after all of them.

        A term that adds up over a person's contacts drifts in units of its usual prior's deviation, and about the
        average number of contacts.
        """
        saved, units = places_of(like), np.ones(self.places.size + 1)
        shared = [place for name in TERMS for place in self.places[name][: len(saved[name])]]
        shared += [self.places.size] * saved.log_degrees
        summed = np.concatenate([self.places[name] for name in SUMMED])
        units[summed] = self._precisions(Penalty())[summed] ** -0.5
        axes = np.diag(units)
        for name, column in (("a", self.degrees), ("b", np.log1p(self.degrees))):
            axes[0, self.places[name]] = -column.mean() * units[self.places[name]]
        return Inherited.of(like, shared)._replace(axes=axes[np.ix_(shared, shared)])

    def _precisions(self, penalty: Penalty) -> Floats:
        """An effect that is modest for one contact is absurd for thirty."""
        precisions, degrees = penalty.precisions(self.places), self.degrees
        if not self.is_papers and degrees.any():
            reaches = {"a": degrees.std() / COUNT_REACH, "J": degrees[degrees > 0].mean() / COUPLING_REACH}
            reaches |= dict.fromkeys(("alpha", "gamma", "delta"), np.sqrt(np.mean(degrees**2)) / INTERACTION_REACH)
            for name, reach in reaches.items():
                precisions[self.places[name]] *= max(TERMS[name].deviation * reach, 1) ** 2
        return precisions

    def _prior(self, options: FitOptions, prevalence: float) -> ParameterPrior:
        """It is ``a + prevalence * J``, not ``a``, that says how much the mere number of contacts matters."""
        places = self.places
        groups = ["" if options.penalty or not term.modifies else term.strength for term in places.term_of_each]
        basis = places.changing(*(design.encoded_basis for design in self.designs))
        if not self.is_papers and self.degrees.any():
            basis = places.averaging(prevalence) @ basis
        return ParameterPrior(self._precisions(options.penalty or Penalty()), np.array(groups), basis)

    def model(self, found: FitResult, summary: FitSummary) -> Model:
        size, papers_size = self.places.size, Places(self.places.covariates).size
        coefficients, covariance = found.vector[:size], found.covariance[:size, :size]
        form = replace(self.form, damping=float(np.clip(found.params.get("damping", 0.0), 0, MOST_DAMPING)))
        with_damping = found.covariance[-1] if form.log_degree else None
        before, damping = self.spec.start["coefficients"], float(self.spec.start.get("damping", 0.0))
        summary = replace(
            summary,
            effects=self._effects(coefficients, covariance, form.damping),
            prior_effects=self._effects(before, 0 * covariance, damping) if self.inherited else (),
            warnings=(*self.notes, *summary.warnings),
            damping=form.damping,
            contact_covariates=self.contact_encoding.names,
        )
        return Model(
            *to_theta(coefficients[:papers_size]),
            self.encoding,
            covariance[:papers_size, :papers_size],
            summary,
            contact_encoding=self.contact_encoding if form.edge_covariates else None,
            extension=None if form == Form() else Extension(form, coefficients[papers_size:], covariance, with_damping),
        )

    def _effects(self, coefficients: Floats, covariance: Floats, damping: float) -> tuple[Effect, ...]:
        """Odds ratios with all else held fixed, for a person with the average covariates and contacts."""
        centrings = (np.vstack((design.encoded_basis[0], np.eye(design.size)[1:])) for design in self.designs)
        centring = self.places.changing(*centrings)
        unit = {name: centring[self.places[name]] for name in TERMS}
        degrees, tested = self.degrees, self.labels >= 0
        degree = degrees.sum() / max(len(degrees), 1)
        positive_share = degrees[tested] @ self.labels[tested] / max(degrees[tested].sum(), 1)
        own = unit["w"] + degree * (unit["alpha"] + positive_share * unit["delta"])
        # Under damping, one more contact also dilutes those that a person has.
        dilution = damping / 2 * (unit["a"] + positive_share * unit["J"])
        negative = unit["a"] - dilution + np.log((2 + degree) / (1 + degree)) * unit["b"].sum(axis=0)
        names = ["positive contact", "negative contact", *self.encoding.labels]
        names += [
            f"{kind} contact, {label}" for kind in ("positive", "negative") for label in self.contact_encoding.labels
        ]
        contrasts = np.vstack((unit["J"], negative, own, unit["zeta"], unit["eta"]))
        return effects_of(names, contrasts, coefficients, covariance)


def _arch(most: float, damping: float) -> tuple[float, float, float]:
    """A beta prior that keeps the damping between 0 and ``most``: its log, slope and curvature."""
    below, above = damping, most - damping
    if min(below, above) <= 0:
        return -np.inf, 0.0, 0.0
    return float(np.log(below * above)), float(1 / below - 1 / above), float(below**-2 + above**-2)
