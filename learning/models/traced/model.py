"""The traced model: the chance that a named person is positive, given what is known before their test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from inference.mrf import PairwiseMRF
from learning.models.encoding import Cohort, Encoding
from learning.models.formulas.terms import FormulaTerms
from learning.models.model_file import covariance_from, numbers_from, summary_from
from learning.models.naming.model import Naming
from learning.models.parametric import ParametricModel
from learning.models.traced.effects import sigma_interval
from learning.models.traced.field import field_given, open_field
from learning.models.traced.levels import Levels, levels_for, positive_chances
from learning.models.traced.lists import Lists
from learning.models.traced.terms import Terms
from learning.models.unfamiliar import density_notes
from learning.spec import Name
from learning.summary import FitSummary, Row
from runtime.arrays import Floats, Seed, as_floats, read_only
from runtime.errors import AfegError

ASSUMED_SIGMA = 1.0
NO_COLUMNS = Encoding(())


@dataclass(frozen=True, eq=False)
class TracedModel(ParametricModel):
    """The model of contact tracing, which ``afeg.fit`` gives for traced data. For person i named by j, the log-odds are

        w0 + w.c_i + gamma.c_j + eta.e_ji + kappa log(number that j named) + lambda log(namers of i) + sigma u_j

    where ``u_j``, how infectious j was, is a hidden standard normal. People whom nobody named are not modelled.
    In ``mrf(survey)``, person i is node i and has label 0 or 1. The later nodes are the lists' hidden levels.

    Attributes:
        coefficients: (p,) in the order above, then those of any curves and pairs. With a ``Formula``, its terms'.
        sigma: how much namers differ, in log-odds.
        levels: a fine grid of ``u``, and the logs of its weights, with which the chances agree. It follows from
            ``sigma``, whatever is passed. In a field, each list has fewer levels, placed for that list.
        covariance: (p + 1, p + 1) of the coefficients and sigma, if the model was fitted.
        naming: whom a named person will name if they are positive, where the data could tell.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_tracing())
    >>> model.design, bool(model.sigma_interval[0] < 1.5 < model.sigma_interval[1])
    ('traced', True)
    """

    design: ClassVar[str] = "traced"

    coefficients: Annotated[Floats, "p"]
    sigma: float
    terms: Terms | FormulaTerms = field(default=Terms(NO_COLUMNS, NO_COLUMNS), repr=False, kw_only=True)
    levels: Levels = field(default=levels_for(ASSUMED_SIGMA), repr=False, kw_only=True)
    covariance: Floats | None = field(default=None, repr=False, kw_only=True)
    summary: FitSummary | None = field(default=None, repr=False, kw_only=True)
    naming: Naming | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        coefficients = as_floats(self.coefficients, "coefficients")
        if coefficients.shape != (self.terms.size,) or not np.isfinite(coefficients).all():
            raise AfegError(f"These terms need {self.terms.size} finite coefficients, not {coefficients.shape}.")
        if not 0 <= self.sigma <= 1e3:
            raise AfegError(f"sigma must be from 0 to 1,000, not {self.sigma}.")
        vars(self).update(
            coefficients=read_only(coefficients),
            levels=levels_for(self.sigma),
            encoding=self.terms.encoding,
            contact_encoding=self.terms.contact_encoding,
        )

    @classmethod
    def from_chance(cls, chance: float, sigma: float = ASSUMED_SIGMA) -> TracedModel:
        """A model for day one, in which a named person has this ``chance`` until their list's results say otherwise.

        >>> TracedModel.from_chance(0.5).coefficients.round(6) + 0
        array([0., 0., 0.])
        """
        from scipy.optimize import brentq

        if not 1e-12 < chance < 1 - 1e-12:
            raise AfegError(f"A named person's chance must lie strictly between 0 and 1, not {chance}.")
        levels = cls(np.zeros(3), sigma).levels

        def excess(intercept: float) -> float:
            return float(positive_chances(np.array([intercept]), sigma)[0] - chance)

        reach = 40 + sigma * levels.values.max()
        return cls(np.array([brentq(excess, -reach, reach), 0.0, 0.0]), sigma)

    @property
    def sigma_interval(self) -> tuple[float, float] | None:
        """Its 95% interval, if the model was fitted."""
        return None if self.covariance is None else sigma_interval(self.sigma, self.covariance[-1, -1])

    @property
    def params(self) -> Any:
        """``coefficients`` and ``sigma``."""
        return {"coefficients": self.coefficients, "sigma": np.float64(self.sigma)}

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, with its warnings returned as notes."""
        lists, design, notes = self._design(survey)
        return open_field(lists, design @ self.coefficients, self.sigma), notes

    def _mrf_given_labels(self, survey: Cohort, confusion: Floats | None = None) -> tuple[PairwiseMRF, list[str]]:
        lists, design, notes = self._design(survey)
        logits = design @ self.coefficients
        del design  # it is as large as the field
        return field_given(lists, logits, self.sigma, survey.results, confusion), notes

    def _drawn_mrfs(self, survey: Cohort, count: int, seed: Seed, confusion: Floats | None) -> Iterator[PairwiseMRF]:
        lists, design, _ = self._design(survey)
        for drawn in self._drawn(count, seed):
            yield field_given(lists, design @ drawn[:-1], abs(drawn[-1]), survey.results, confusion)

    def _log_odds(self, survey: Cohort, lists: Lists) -> Annotated[Floats, "r"]:
        """Of each of the lists' members, under an average namer."""
        return self.terms.rows(survey, lists)[0] @ self.coefficients

    def _design(self, survey: Cohort) -> tuple[Lists, Floats, list[str]]:
        lists = Lists.of(survey.namings, len(survey.results))
        design, notes = self.terms.rows(survey, lists)
        return lists, design, notes + density_notes(self.summary, survey.contacts)

    @property
    def _kind(self) -> str:  # type: ignore[override]
        return "formula" if isinstance(self.terms, FormulaTerms) else "default"

    @property
    def _vector(self) -> Floats:
        return np.append(self.coefficients, self.sigma)

    def _at(self, vector: Floats) -> TracedModel:
        return replace(self, coefficients=vector[:-1], sigma=abs(float(vector[-1])), covariance=None, summary=None)

    def _tabled(self) -> tuple[list[Name], Floats]:
        matrix = np.eye(self.terms.size + 1)
        matrix[:-1, :-1] = self.terms.rescaling
        return [*self.terms.names, ("hidden", "sigma")], matrix

    def _rows(self) -> list[Row]:
        return super()._rows() + (self.naming.rows() if self.naming else [])

    def _stored(self) -> dict[str, Any]:
        return self.terms.stored() | {
            "coefficients": self.coefficients.tolist(),
            "sigma": self.sigma,
            "naming": self.naming and self.naming.stored(),
            "summary": self.summary and asdict(self.summary),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }

    @classmethod
    def _from_stored(cls, stored: dict[str, Any]) -> TracedModel:
        coefficients = np.array(numbers_from(stored["coefficients"]))
        return cls(
            coefficients,
            numbers_from([stored["sigma"]])[0],
            terms=(FormulaTerms if stored["kind"] == "formula" else Terms).from_stored(stored),
            covariance=covariance_from(stored["covariance"], len(coefficients) + 1),
            summary=summary_from(stored["summary"]),
            naming=None if stored.get("naming") is None else Naming.from_stored(stored["naming"]),
        )
