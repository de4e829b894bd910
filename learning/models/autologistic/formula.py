"""The autologistic model with the terms of a formula."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np

from inference.mrf import PairwiseMRF
from learning import io
from learning.design.formula import Formula
from learning.design.frames import Cohort, Frame
from learning.models.formula_terms import PARTS, FormulaTerms
from learning.models.parametric import (
    Inherited,
    ParametricModel,
    density_notes,
    prevalence_of,
    require_covariance,
    starting_vector,
)
from learning.options import FitOptions
from learning.prediction import ModelFunction
from learning.spec import GraphData, ModelSpec
from learning.summary import Estimates, FitSummary, effects_of
from runtime.arrays import Floats, read_only
from runtime.errors import AfegError

if TYPE_CHECKING:
    from learning.estimate import FitResult


def potentials(params: dict[str, Any], data: GraphData) -> tuple[Any, Any]:
    """In NumPy or in JAX, whichever the coefficients are."""
    xp = params["coefficients"].__array_namespace__()
    people, own_offsets, contacts, pair_offsets = map(xp.asarray, (*data.nodes, *data.edges))
    w, coupling = xp.split(params["coefficients"], [people.shape[1]])
    own, if_both = people @ w + own_offsets, contacts @ coupling + pair_offsets
    return xp.pad(own[:, None], ((0, 0), (1, 0))), xp.pad(if_both[:, None, None], ((0, 0), (1, 0), (1, 0)))


def _bound(terms: FormulaTerms, survey: Cohort) -> tuple[GraphData, tuple[Frame, Frame]]:
    frames = Frame.of_survey(survey, terms.encoding, terms.contact_encoding)
    nodes, edges = ((terms.terms[own.part].matrix(own), terms.terms[own.part].offset(own)) for own in frames)
    return GraphData(nodes, edges, survey.contacts), frames


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaModel(ParametricModel):
    """What ``fit`` gives for a ``Formula`` on a survey. The log-odds that i is positive, given everyone else, are

        people_i . w + sum over contacts j of x_j (contacts_ij . J)

    Attributes:
        coefficients: (p,) ``w`` and then ``J``, as in ``table()``.
        terms: the formula, with all that it learnt of the data, such as levels and knots.
        covariance: of the coefficients, if the model was fitted.
        summary: how it was fitted, if it was.
        sensitivity, specificity, mapping, repeat_tests: as for any ``NetworkModel``.

    Raises:
        AfegError: if the coefficients or their covariance do not match the terms.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_survey(people=240), afeg.Formula("age"))  # simulated
    >>> isinstance(model, FormulaModel), model.spec
    (True, Formula(people='age', contacts=None))
    """

    design: ClassVar[str] = "survey"

    coefficients: Annotated[Floats, "p"]
    terms: FormulaTerms = field(repr=False, metadata=io.INLINE)
    covariance: Floats | None = field(default=None, repr=False)
    summary: FitSummary | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coefficients.shape != (size := self.terms.design.size,):
            raise AfegError(f"These terms need {size} coefficients, not {self.coefficients.shape}.")
        require_covariance(self.covariance, size)
        own, on_contacts = self.terms.encoding, self.terms.contact_encoding
        vars(self).update(coefficients=read_only(self.coefficients), encoding=own, contact_encoding=on_contacts)

    @property
    def spec(self) -> Formula:
        """The same as ``formula``: what was passed to ``fit``."""
        return self.terms.formula

    @property
    def params(self) -> Any:
        """``coefficients``, in a dictionary."""
        return {"coefficients": self.coefficients}

    def estimates(self) -> Estimates:
        """The coefficients, with their names and their covariance."""
        return Estimates(self.terms.names, self.coefficients, self.covariance)

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, but it returns its warnings."""
        data, frames = _bound(self.terms, survey)
        unary, pairwise = potentials(self.params, data)
        notes = frames[0].notes + density_notes(self.summary, survey.contacts)
        return PairwiseMRF(unary, survey.contacts, pairwise), notes

    def _bound(self, survey: Cohort) -> ModelFunction:
        data, _ = _bound(self.terms, survey)
        return lambda vector: potentials({"coefficients": vector}, data)

    def _at(self, vector: Floats) -> FormulaModel:
        return replace(self, coefficients=vector, covariance=None, summary=None)

    @property
    def _formula_terms(self) -> FormulaTerms:
        return self.terms


class FormulaSurvey:
    """A formula on a survey, as the fitter takes it. With ``like``, it has that model's terms, and starts from it."""

    def __init__(self, survey: Cohort, options: FitOptions, formula: Formula, like: FormulaModel | None = None) -> None:
        terms = like.terms.rebound(survey, False) if like else FormulaTerms.learn(formula, *Frame.of_survey(survey))
        data, frames = _bound(terms, survey)
        self.terms, self.notes = terms, terms.fit_notes(frames[0])
        self.inherited = Inherited.of(like, range(terms.design.size)) if like else None
        prevalence = prevalence_of(survey.results)
        intercept = (np.log(prevalence / (1 - prevalence)) - data.nodes[1].mean()) * (terms.design.columns[0] == ())
        start = {"coefficients": starting_vector(terms.design.size, intercept, self.inherited)}
        self.spec = ModelSpec(potentials, start, data, terms.prior(options.penalty, *frames), terms.names, nonlinear=())

    def model(self, found: FitResult, summary: FitSummary) -> FormulaModel:
        titles = {
            place: term if part == PARTS[0] else "positive contact" + f", {term}" * (term != "Intercept")
            for place, (part, term) in enumerate(self.terms.names)
            if (part, term) != ("people", "Intercept")
        }
        places = sorted(titles, key=lambda place: titles[place] != "positive contact")
        contrasts = np.eye(len(found.vector))[places]
        names, saved = [titles[place] for place in places], self.inherited
        summary = replace(
            summary,
            effects=effects_of(names, contrasts, found.vector, found.covariance),
            prior_effects=effects_of(names, contrasts, saved.vector, 0 * found.covariance) if saved else (),
            warnings=(*self.notes, *summary.warnings),
            contact_covariates=self.terms.contact_encoding.names,
        )
        return FormulaModel(coefficients=found.vector, terms=self.terms, covariance=found.covariance, summary=summary)
