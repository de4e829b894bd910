"""The default survey model as the fitter takes it: its terms, its prior, and what a fit of it means."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from inference.graph import induced_edges
from learning.models.encoding import Cohort, Encoding
from learning.models.survey.coefficients import to_theta
from learning.models.survey.extension import Extension
from learning.models.survey.model import Model
from learning.models.survey.terms import TERMS, Form, Network, Places, potentials
from learning.priors import ParameterPrior, Penalty
from learning.spec import FitOptions, GraphData, ModelSpec
from learning.summary import Effect, FitSummary, effects_of
from runtime.arrays import Bools, Floats

if TYPE_CHECKING:
    from learning.estimate import FitResult

# What all of a typical person's contacts may plausibly add to their log-odds, as a prior's standard deviation.
COUNT_REACH, COUPLING_REACH, INTERACTION_REACH = 0.5, 3.5, 0.15
MOST_DAMPING = 1.0


def _potentials(params: Any, data: GraphData) -> tuple[Any, Any]:
    return potentials(params, Network(*data.nodes, data.ends, *data.edges))


class DefaultSurvey:
    """``fitted_on`` marks the people whom the objective sees. The paper's fit has the paper's terms and ridge alone."""

    def __init__(self, survey: Cohort, request: FitOptions, fitted_on: Bools) -> None:
        tested, edges = survey.results >= 0, induced_edges(survey.contacts, fitted_on)
        self.labels, self.degrees = survey.results[fitted_on], np.bincount(edges.ravel(), minlength=fitted_on.sum())
        self.is_papers = request.method == "pseudo-likelihood"
        self.is_damped = not (self.is_papers or request.is_unpenalised) and bool(
            np.ptp(self.degrees[edges]) if len(edges) else 0
        )
        self.encoding = Encoding.learn(survey.covariates[tested])
        table = survey.contact_attributes[[] if self.is_papers else list(survey.contact_covariate_names)]
        self.contact_encoding = Encoding.learn(table.loc[:, table.nunique() > 1])
        covariates, kinds = self.encoding.encode(survey.covariates)[0], self.contact_encoding.encode(table)[0]
        typical = float(np.exp(np.log(self.degrees[edges]).mean())) if self.is_damped else 1.0
        self.form = Form(0.0, typical, self.is_damped, kinds.shape[1] > 0)
        network = Network.of(covariates, survey.contacts, kinds, self.form)
        self.places = places = network.places
        means = covariates[tested].mean(axis=0), kinds.sum(axis=0) / max(len(kinds), 1)
        self.centring = places.rescaling(*((-centres, np.ones(len(centres))) for centres in means))

        prevalence = float(survey.results[tested].mean())
        start = {"coefficients": np.append(np.log(prevalence / (1 - prevalence)), np.zeros(places.size - 1))}
        names, prior = places.names(self.encoding.terms, self.contact_encoding.terms), self._prior(request, prevalence)
        if self.is_damped:
            start["damping"] = np.array(MOST_DAMPING / 2)
            names, prior = [*names, ("contacts", "damping")], prior.with_one_more(partial(_arch, MOST_DAMPING))
        data = GraphData(network[:2], network[3:], network.edges)
        self.recipe = ModelSpec(_potentials, start, data, prior, names, nonlinear=(places.size,) * self.is_damped)

    def _prior(self, request: FitOptions, prevalence: float) -> ParameterPrior:
        """It is ``a + prevalence * J``, not ``a``, that says how much the mere number of contacts matters."""
        places, penalty = self.places, request.penalty or Penalty()
        groups = ["" if request.penalty or not term.modifies else term.strength for term in places.term_of_each]
        prior = ParameterPrior(penalty.precisions(places), np.array(groups), self.centring)
        if self.is_papers or not self.degrees.any():
            return prior
        # An effect that is modest for one contact is absurd for thirty.
        reaches = {"a": self.degrees.std() / COUNT_REACH, "J": self.degrees[self.degrees > 0].mean() / COUPLING_REACH}
        reaches |= dict.fromkeys(("alpha", "gamma", "delta"), np.sqrt(np.mean(self.degrees**2)) / INTERACTION_REACH)
        for name, reach in reaches.items():
            prior.standard[places[name]] *= max(TERMS[name].deviation * reach, 1) ** 2
        return replace(prior, basis=places.averaging(prevalence) @ self.centring)

    def model(self, found: FitResult, summary: FitSummary) -> Model:
        size, papers_size = self.places.size, Places(self.places.covariates).size
        coefficients, covariance = found.vector[:size], found.covariance[:size, :size]
        form = replace(self.form, damping=float(found.params.get("damping", 0.0)))
        with_damping = found.covariance[-1] if self.is_damped else None
        summary = replace(
            summary,
            effects=self._effects(coefficients, covariance, form.damping),
            damping=form.damping,
            contact_covariates=tuple(rule.name for rule in self.contact_encoding.covariates),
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
        unit = {name: self.centring[self.places[name]] for name in TERMS}
        degrees, tested = self.degrees, self.labels >= 0
        degree = degrees.mean()
        positive_share = degrees[tested] @ self.labels[tested] / max(degrees[tested].sum(), 1)
        own = unit["w"] + degree * (unit["alpha"] + positive_share * unit["delta"])
        # Under damping, one more contact also dilutes those that a person has.
        dilution = damping / 2 * (unit["a"] + positive_share * unit["J"])
        negative = unit["a"] - dilution + np.log((2 + degree) / (1 + degree)) * unit["b"].sum(axis=0)
        names = ["positive contact", "negative contact", *self.encoding.labels]
        names += [
            f"{kind} contact, {label}" for kind in ("positive", "negative") for label in self.contact_encoding.labels
        ]
        return effects_of(
            names, np.vstack((unit["J"], negative, own, unit["zeta"], unit["eta"])), coefficients, covariance
        )


def _arch(most: float, damping: float) -> tuple[float, float, float]:
    """A beta prior that keeps the damping between 0 and ``most``: its log, slope and curvature."""
    below, above = damping, most - damping
    if min(below, above) <= 0:
        return -np.inf, 0.0, 0.0
    return float(np.log(below * above)), float(1 / below - 1 / above), float(below**-2 + above**-2)
