"""The traced model: the chance that a named person is positive, given what is known before their test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from inference.mrf import PairwiseMRF
from learning import io
from learning.design.encoding import Encoding
from learning.design.frames import Cohort, Frame
from learning.models.formula_terms import FormulaTerms
from learning.models.offspring import OffspringModel
from learning.models.parametric import ParametricModel, density_notes, require_covariance
from learning.models.random_intercept.field import Levels, field_given, levels_for, open_field, positive_chances
from learning.models.random_intercept.terms import Terms
from learning.prediction import ModelFunction
from learning.summary import SIGMA, Estimates, FitSummary, sigma_limits
from runtime.arrays import Floats, Seed, as_floats, read_only
from runtime.errors import AfegError

ASSUMED_SIGMA = 1.0
NO_COLUMNS = Terms(Encoding(), Encoding())


@dataclass(frozen=True, eq=False)
class TracedModel(ParametricModel):
    """A logistic regression with a random intercept for each namer, which ``afeg.fit`` gives for traced data.

    For person i named by j, the log-odds are

        w0 + w.c_i + gamma.c_j + eta.e_ji + kappa log(number that j named) + lambda log(namers of i) + sigma u_j

    where ``u_j``, how infectious j was, is a hidden standard normal. People whom nobody named are not modelled.
    In ``mrf(survey)``, person i is node i and has label 0 or 1. The later nodes are the lists' random intercepts.

    Attributes:
        coefficients: (p,) in the order above, then those of any curves and pairs. With a ``Formula``, its terms'.
        sigma: the standard deviation of the random intercept: how much namers differ, in log-odds.
        terms: which terms it has, with all that they learnt of the data.
        levels: a fine grid of ``u``, and the logs of its weights, with which the chances agree. It follows from
            ``sigma``, whatever is passed. In a field, each list has fewer levels, placed for that list.
        covariance: (p + 1, p + 1) of the coefficients and sigma, if the model was fitted.
        summary: how it was fitted, if it was.
        naming: the offspring distribution: whom a named person will name if they are positive, if the data could tell.
        sensitivity, specificity, mapping, repeat_tests: as for any ``NetworkModel``.

    Raises:
        AfegError: if the coefficients do not match the terms, or sigma is negative.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_tracing())
    >>> model.design, bool(model.sigma_interval[0] < 1.5 < model.sigma_interval[1])
    ('traced', True)
    """

    design: ClassVar[str] = "traced"
    is_traced: ClassVar[bool] = True
    _stored_through: ClassVar = "summary", "naming"

    coefficients: Annotated[Floats, "p"]
    sigma: float
    terms: FormulaTerms | Terms = field(default=NO_COLUMNS, repr=False, kw_only=True, metadata=io.INLINE)
    levels: Levels = field(default=levels_for(ASSUMED_SIGMA), repr=False, kw_only=True, metadata=io.DERIVED)
    covariance: Floats | None = field(default=None, repr=False, kw_only=True)
    summary: FitSummary | None = field(default=None, repr=False, kw_only=True)
    naming: OffspringModel | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        coefficients, size = as_floats(self.coefficients, "coefficients"), self.terms.design.size
        if coefficients.shape != (size,) or not np.isfinite(coefficients).all():
            raise AfegError(f"These terms need {size} finite coefficients, not {coefficients.shape}.")
        if not 0 <= self.sigma <= 1e3:
            raise AfegError(f"sigma must be from 0 to 1,000, not {self.sigma}.")
        require_covariance(self.covariance, size + 1)
        vars(self).update(
            coefficients=read_only(coefficients),
            levels=levels_for(self.sigma),
            encoding=self.terms.encoding,
            contact_encoding=self.terms.contact_encoding,
        )

    @classmethod
    def from_chance(cls, chance: float, sigma: float = ASSUMED_SIGMA) -> TracedModel:
        """A model for day one, with no covariates.

        Args:
            chance: that a named person is positive, until their list's results say otherwise.
            sigma: how much namers differ, in log-odds.

        Returns:
            A model that no fit stands behind.

        Raises:
            AfegError: if the chance is not between 0 and 1, or sigma is negative.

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
        """Its 95% interval, if the model was fitted: from the profile likelihood, where the fit traced that."""
        if self.covariance is None:
            return None
        return sigma_limits(self.sigma, abs(self.covariance[-1, -1]) ** 0.5, self.summary)

    @property
    def params(self) -> Any:
        """``coefficients`` and ``sigma``."""
        return {"coefficients": self.coefficients, "sigma": np.float64(self.sigma)}

    def estimates(self) -> Estimates:
        """The coefficients and then sigma, with their names and their covariance."""
        return Estimates([*self.terms.names, SIGMA], np.append(self.coefficients, self.sigma), self.covariance)

    def log_odds(self, survey: Cohort) -> Annotated[Floats, "r"]:
        """The log-odds that each named person is positive, under an average namer and before any results.

        Args:
            survey: traced people.

        Returns:
            A number for each person whom someone named, in the survey's order: those of ``survey.lists.members``.
        """
        matrix, offsets, _ = self._rows(survey)
        return matrix @ self.coefficients + offsets

    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, but it returns its warnings."""
        matrix, offsets, notes = self._rows(survey)
        return open_field(survey.lists, matrix @ self.coefficients + offsets, self.sigma), notes

    def mrf_given_results(
        self, survey: Cohort, confusion: Annotated[Floats | None, "2 2"] = None
    ) -> tuple[PairwiseMRF, list[str]]:
        """A field that is right only when the survey's results are its evidence, and is much smaller for that."""
        matrix, offsets, notes = self._rows(survey)
        logits = matrix @ self.coefficients + offsets
        del matrix  # it is as large as the field
        return field_given(survey.lists, logits, self.sigma, survey.results, confusion), notes

    def drawn_mrfs(
        self, survey: Cohort, count: int, seed: Seed = 0, confusion: Annotated[Floats | None, "2 2"] = None
    ) -> Iterator[PairwiseMRF]:
        """The field of ``mrf_given_results`` for each of ``draws``."""
        matrix, offsets, _ = self._rows(survey)
        for drawn in self._drawn(count, seed):
            yield field_given(survey.lists, matrix @ drawn[:-1] + offsets, abs(drawn[-1]), survey.results, confusion)

    def _rows(self, survey: Cohort) -> tuple[Floats, Floats, list[str]]:
        frame = Frame.of_named(survey, self.terms.encoding, self.terms.contact_encoding)
        return *self.terms.rows(frame), frame.notes + density_notes(self.summary, survey.contacts)

    def _bound(self, survey: Cohort) -> ModelFunction:
        matrix, offsets, _ = self._rows(survey)
        return lambda vector: (matrix @ vector[:-1] + offsets, np.array(vector[-1]))

    def _at(self, vector: Floats) -> TracedModel:
        return replace(self, coefficients=vector[:-1], sigma=abs(float(vector[-1])), covariance=None, summary=None)

    def _reported(self) -> Estimates:
        own = self.estimates().changed(self.terms.design.rescaling)
        return own.beside(self.naming.estimates()) if self.naming else own

    @property
    def _formula_terms(self) -> FormulaTerms | None:
        return self.terms if isinstance(self.terms, FormulaTerms) else None
