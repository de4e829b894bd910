"""The survey model with the terms of a formula."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np

from inference.mrf import PairwiseMRF
from learning.models.encoding import Cohort
from learning.models.formulas.formula import Formula
from learning.models.formulas.terms import FormulaTerms
from learning.models.model_file import covariance_from, numbers_from, summary_from
from learning.models.parametric import ParametricModel
from learning.models.unfamiliar import density_notes
from learning.spec import FitOptions, GraphData, ModelSpec, Name
from learning.summary import FitSummary, effects_of
from runtime.arrays import Floats, read_only
from runtime.errors import AfegError

if TYPE_CHECKING:
    from learning.estimate import FitResult


def potentials(params: dict[str, Any], parts: tuple[Any, Any]) -> tuple[Any, Any]:
    """In NumPy or in JAX, whichever the coefficients are."""
    xp = params["coefficients"].__array_namespace__()
    w, coupling = xp.split(params["coefficients"], [parts[0].shape[1]])
    own, if_both = xp.asarray(parts[0]) @ w, xp.asarray(parts[1]) @ coupling
    return xp.pad(own[:, None], ((0, 0), (1, 0))), xp.pad(if_both[:, None, None], ((0, 0), (1, 0), (1, 0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaModel(ParametricModel):
    """What ``fit`` gives for a ``Formula`` on a survey. The log-odds that i is positive, given everyone else, are

        people_i . w + sum over contacts j of x_j (contacts_ij . J)

    Attributes:
        coefficients: (p,) ``w`` and then ``J``, as in ``table()``.
        covariance: of those, if the model was fitted.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_survey(people=240), afeg.Formula("age"))  # simulated
    >>> isinstance(model, FormulaModel), model.spec
    (True, Formula(people='age', contacts=None))
    """

    design: ClassVar[str] = "survey"
    _kind: ClassVar[str] = "formula"

    coefficients: Annotated[Floats, "p"]
    terms: FormulaTerms = field(repr=False)
    covariance: Floats | None = field(default=None, repr=False)
    summary: FitSummary | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coefficients.shape != (self.terms.size,):
            raise AfegError(f"These terms need {self.terms.size} coefficients, not {self.coefficients.shape}.")
        own, on_contacts = self.terms.encoding, self.terms.contact_encoding
        vars(self).update(coefficients=read_only(self.coefficients), encoding=own, contact_encoding=on_contacts)

    @property
    def spec(self) -> Formula:
        return self.terms.formula

    @property
    def params(self) -> Any:
        return {"coefficients": self.coefficients}

    @property
    def _vector(self) -> Floats:
        return self.coefficients

    def _at(self, vector: Floats) -> FormulaModel:
        return replace(self, coefficients=vector, covariance=None, summary=None)

    def _tabled(self) -> tuple[list[Name], Floats]:
        return self.terms.names, self.terms.rescaling

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, with its warnings returned as notes."""
        parts, notes = self.terms.matrices(survey)
        unary, pairwise = potentials(self.params, parts)
        return PairwiseMRF(unary, survey.contacts, pairwise), notes + density_notes(self.summary, survey.contacts)

    def _stored(self) -> dict[str, Any]:
        return self.terms.stored() | {
            "coefficients": self.coefficients.tolist(),
            "summary": self.summary and asdict(self.summary),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }

    @classmethod
    def _from_stored(cls, stored: dict[str, Any]) -> FormulaModel:
        coefficients = np.array(numbers_from(stored["coefficients"]))
        return cls(
            coefficients=coefficients,
            terms=FormulaTerms.from_stored(stored),
            covariance=covariance_from(stored["covariance"], len(coefficients)),
            summary=summary_from(stored["summary"]),
        )


class FormulaSurvey:
    """A formula on a survey, as the fitter takes it."""

    def __init__(self, survey: Cohort, request: FitOptions, formula: Formula) -> None:
        self.terms = terms = FormulaTerms.learn(formula, survey)
        parts, prevalence = terms.matrices(survey)[0], survey.results[survey.results >= 0].mean()
        start = np.array([name == ("people", "Intercept") for name in terms.names]) * np.log(
            prevalence / (1 - prevalence)
        )
        self.recipe = ModelSpec(
            potentials,
            {"coefficients": start},
            GraphData(*parts, survey.contacts),
            terms.prior(parts, request.penalty),
            terms.names,
            nonlinear=(),
        )

    def model(self, found: FitResult, summary: FitSummary) -> FormulaModel:
        titles = {
            place: term if part == "people" else "positive contact" + f", {term}" * (term != "Intercept")
            for place, (part, term) in enumerate(self.terms.names)
            if (part, term) != ("people", "Intercept")
        }
        places = sorted(titles, key=lambda place: titles[place] != "positive contact")
        contrasts = np.eye(self.terms.size)[places]
        summary = replace(
            summary,
            effects=effects_of([titles[place] for place in places], contrasts, found.vector, found.covariance),
            contact_covariates=tuple(rule.name for rule in self.terms.contact_encoding.covariates),
        )
        return FormulaModel(coefficients=found.vector, terms=self.terms, covariance=found.covariance, summary=summary)
