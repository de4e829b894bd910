"""What every model offers, whichever way the contacts were learnt."""

from __future__ import annotations

import json
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd

from inference.mrf import PairwiseMRF
from inference.registry import Backend
from learning import io, prediction
from learning.design.encoding import Encoding
from learning.design.formula import Formula
from learning.design.frames import Cohort, outlier
from learning.models.formula_terms import FormulaTerms
from learning.models.offspring import OffspringModel
from learning.summary import Effect, Estimates, FitSummary, errors_of, quantile_for
from runtime.arrays import Floats, Seed
from runtime.errors import AfegError, AfegWarning
from runtime.notes import note
from runtime.storage import PathLike, write_atomically
from runtime.wording import counted


def require_cohort(survey: object) -> None:
    if not (hasattr(survey, "contacts") and hasattr(survey, "results")):
        raise AfegError(f"survey must be a Survey, as from afeg.read_survey, not of type {type(survey).__name__}.")


class NetworkModel(ABC):
    """A rule that turns a survey into a distribution of everyone's status.

    Attributes:
        design: "survey" or "traced": how it takes the contacts to have been learnt.
        is_traced: whether it is a model of traced contacts.
        is_local: whether a person's potentials depend only on those nearby, and not on the rest of the survey.
        encoding, contact_encoding: how the people's columns, and the contacts', become numbers.
        covariance: of ``coefficients``, if the model was fitted. ``vcov()`` has every parameter's, with labels.
        summary: how it was fitted, if it was.
        sensitivity, specificity: of the test that it was fitted for.
        mapping: how its files were read, with nothing from any person's row. ``read_survey(model=)`` follows it.
        repeat_tests: how many retests of each kind its data held, and how many of those were positive.
        naming: in tracing, whom a named person will name if they are positive, where the data could tell.

    >>> import afeg
    >>> isinstance(afeg.Model.from_prevalence(0.05, 5), afeg.NetworkModel)
    True
    """

    design: ClassVar[str]
    is_traced: ClassVar[bool] = False
    is_local: ClassVar[bool] = True
    encoding: Encoding | None
    contact_encoding: Encoding | None
    covariance: Floats | None
    summary: FitSummary | None
    sensitivity: float
    specificity: float
    mapping: dict[str, Any] | None = None
    repeat_tests: tuple[tuple[int, int], ...] | None = None
    naming: OffspringModel | None = None

    @abstractmethod
    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, but it returns its warnings.

        Args:
            survey: the people and their contacts. Its results are not used.

        Returns:
            The field, and notes on how this survey is unlike the one that the model was fitted on.

        Raises:
            AfegError: if the survey lacks a column that the model needs, or holds text where it needs a number.
        """

    @abstractmethod
    def draws(self, count: int, seed: Seed = 0) -> Sequence[Self]:
        """Models drawn from the fit's uncertainty: the normal distribution behind its intervals.

        Args:
            count: how many to draw.
            seed: the same seed gives the same models.

        Returns:
            Models with the same terms and other parameters, which no fit stands behind.

        Raises:
            AfegError: if the model was not fitted.
        """

    def mrf(self, survey: Cohort) -> PairwiseMRF:
        """The distribution of everyone's status, before any results. It warns of data unlike any that it has met.

        Args:
            survey: the people and their contacts. Its results are not used.

        Returns:
            A Markov random field, in which node i is the survey's person i.

        Raises:
            AfegError: if the survey lacks a column that the model needs, or holds text where it needs a number.
        """
        require_cohort(survey)
        mrf, notes = self.mrf_and_notes(survey)
        for found in notes:
            warnings.warn(found, AfegWarning, stacklevel=2)
        return mrf

    def mrf_given_results(
        self, survey: Cohort, confusion: Annotated[Floats | None, "2 2"] = None
    ) -> tuple[PairwiseMRF, list[str]]:
        """A field that is right only when the survey's results are its evidence, and may be much smaller for that.

        Args:
            survey: the people, their contacts and their results.
            confusion: the chance of each result for each status, or None for a perfect test.

        Returns:
            The field and its notes, as ``mrf_and_notes`` does.
        """
        return self.mrf_and_notes(survey)

    def drawn_mrfs(
        self, survey: Cohort, count: int, seed: Seed = 0, confusion: Annotated[Floats | None, "2 2"] = None
    ) -> Iterator[PairwiseMRF]:
        """The field of ``mrf_given_results`` for each of ``draws``.

        Args:
            survey, confusion: as for ``mrf_given_results``.
            count, seed: as for ``draws``.

        Returns:
            The fields, one at a time. They share one graph.
        """
        return (drawn.mrf_and_notes(survey)[0] for drawn in self.draws(count, seed))

    @property
    def formula(self) -> Formula | None:
        """The formula that gave its terms, if one did."""
        return self._formula_terms.formula if self._formula_terms else None

    @property
    def kind(self) -> str:
        """Where its terms came from: "default", "formula" or "potentials"."""
        return "default" if self.formula is None else "formula"

    @property
    def effects(self) -> tuple[Effect, ...]:
        """Odds ratios with 95% intervals. Empty unless the model was fitted."""
        return self.summary.effects if self.summary else ()

    @property
    def params(self) -> Any:
        """The parameters, as a pytree of NumPy arrays."""
        raise AfegError(f"{type(self).__name__} does not say what its parameters are.")

    def estimates(self) -> Estimates:
        """The parameters as the fitter sees them, on the encoded columns. ``table`` has the columns' own scale.

        Returns:
            Their ``names``, the ``vector`` of the leaves of ``params``, and its ``covariance``, or None.
        """
        return Estimates([], np.empty(0), None)

    def _reported(self) -> Estimates:
        """Every parameter, on the columns' own scale."""
        return self.estimates()

    @property
    def _formula_terms(self) -> FormulaTerms | None:
        """The terms whose coefficients its vector starts with, where a formula gave them."""
        return None

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Every parameter, in log-odds on the columns' own scale.

        Args:
            level: the probability of the intervals. They are Wald's, but for sigma's where the fit profiled it.

        Returns:
            A row for each, with ``part``, ``term``, ``estimate``, ``std_error``, ``low`` and ``high``. The last three
            are NaN unless the model was fitted. An unpenalised fit also has ``p_value``, from a two-sided Wald test
            against zero. That is NaN for sigma, whose zero is a boundary, and for the parts about naming.
            A fit from a saved prior has that model's estimate as ``prior``, and how far it has moved as ``change``.

        Raises:
            AfegError: if the level does not lie between 0 and 1.

        >>> import afeg
        >>> afeg.fit(afeg.demo_survey(people=240), afeg.Formula("age"), penalty=0).table(0.9).columns.tolist()
        ['part', 'term', 'estimate', 'std_error', 'low', 'high', 'p_value']
        """
        return self._reported().table(level, self.summary)

    def vcov(self) -> pd.DataFrame:
        """The covariance of the estimates in ``table()``.

        Returns:
            A square table whose rows and columns are labelled by part and term, in the order of ``table()``. It is
            NaN if the model was not fitted.

        >>> import afeg
        >>> model = afeg.fit(afeg.demo_survey(people=240), penalty=1)
        >>> np.allclose(np.diag(model.vcov()), model.table().std_error ** 2)
        True
        """
        return self._reported().vcov()

    def curves(self, level: float = 0.95) -> pd.DataFrame:
        """The shape of each spline and polynomial in its formula, whose single coefficients mean little.

        Args:
            level: the probability of the pointwise intervals.

        Returns:
            Rows of ``term``, its ``argument``, a ``value`` of that, and there the ``estimate``, ``low`` and ``high``
            of the log-odds, less the curve's average over the rows that were fitted. It is empty if there are none.

        Raises:
            AfegError: if the level does not lie between 0 and 1.

        >>> import afeg
        >>> afeg.fit(afeg.demo_survey(people=240), afeg.Formula("bs(age, df=4)")).curves().term.unique().tolist()
        ['bs(age, df=4)']
        """
        rows: list[tuple[Any, ...]] = []
        (_, vector, covariance), quantile = self.estimates(), quantile_for(level)
        for term, argument, values, own in self._formula_terms.design.curves() if self._formula_terms else ():
            contrasts = np.pad(own, ((0, 0), (0, len(vector) - own.shape[1])))
            points = zip(values, contrasts @ vector, quantile * errors_of(contrasts, covariance), strict=True)
            rows += [(term, argument, value, mean, mean - margin, mean + margin) for value, mean, margin in points]
        return pd.DataFrame(rows, columns=["term", "argument", "value", "estimate", "low", "high"])

    def log_likelihood(self, survey: Cohort, *, backend: Backend = "auto") -> float:
        """The log-probability of the known results, summed over the unknown ones. It warns if it is approximate.

        Args:
            survey: the people, contacts and results. In tracing, it is of the named people's results, given the lists.
            backend: for a survey's inference.

        Returns:
            The natural log, with no prior or penalty, for a test of the model's own accuracy.

        Raises:
            AfegError: if the survey lacks a column that the model needs.

        >>> import afeg
        >>> survey = afeg.Survey.from_arrays([[0, 1]], [1, -1])
        >>> round(float(np.exp(afeg.Model.from_prevalence(0.2, 5).log_likelihood(survey))), 6)
        0.2
        """
        require_cohort(survey)
        return prediction.log_likelihood(self, survey, backend)

    def predict(self, survey: Cohort, *, level: float = 0.95, backend: Backend = "auto") -> pd.DataFrame:
        """Everyone's chance of being positive, given all the other known results. It warns if any is approximate.

        A tested person's own result is left out, so theirs is a leave-one-out prediction.

        Args:
            survey: the people, contacts and results.
            level: the probability of the intervals, which are by the delta method in the log-odds.
            backend: for a survey's inference.

        Returns:
            A row for each id, with ``probability``, ``low`` and ``high``. The last two are NaN unless the model was
            fitted. In tracing, all three are NaN for those whom nobody named, since the model takes them as given.

        Raises:
            AfegError: if the survey lacks a column that the model needs, or the level is not between 0 and 1.

        >>> import afeg
        >>> survey = afeg.Survey.from_arrays([[0, 1]], [1, -1])
        >>> afeg.Model.from_prevalence(0.2, 5).predict(survey).probability.round(2).tolist()
        [0.2, 0.45]
        """
        require_cohort(survey)
        return prediction.predict(self, survey, level, backend)

    def _bound(self, survey: Cohort) -> prediction.ModelFunction:
        """The model on one survey, as a function of the vector of ``estimates``."""
        mrf = self.mrf_and_notes(survey)[0]
        return lambda _: (mrf.unary, mrf.pairwise)

    def shifted(self, log_odds: float) -> Self:
        """This model with everyone's log-odds moved alike, as for a population with another prevalence.

        Args:
            log_odds: what to add to the intercept.

        Returns:
            A model that no fit stands behind.

        Raises:
            AfegError: if it has no intercept.
        """
        raise AfegError("A model with no intercept cannot be shifted. Give it one, or move it with model.with_params.")

    def save(self, path: PathLike) -> None:
        """Writes versioned JSON, atomically. It holds summaries of the survey, and no person's row.

        Args:
            path: the file to write or replace.

        Raises:
            AfegError: if the file cannot be written.
        """
        write_atomically(path, self.to_json())

    def to_json(self) -> str:
        """The text that ``save`` writes.

        Returns:
            JSON of format 3 or, if that cannot express the model, of format 4.
        """
        rules = [rule for own in (self.encoding, self.contact_encoding) if own for rule in own.covariates]
        is_novel = any(rule.optional for rule in rules) or (self._formula_terms and self._formula_terms.needs_format_4)
        version = io.VERSION if is_novel else io.PLAIN_VERSION
        header = {"format": io.FORMAT, "format_version": version, "design": self.design, "kind": self.kind}
        return json.dumps(header | self._stored(), indent=1, allow_nan=False) + "\n"

    def _stored(self) -> dict[str, Any]:
        """A note that names people's cells is stored without them."""
        stored: dict[str, Any] = io.encode(self)
        if self.summary and (named := outlier.among(self.summary.warnings)):
            counts = {own: outliers_in_fit(own.fields["column"], own.fields["count"]) for own in named}
            doubts = tuple(counts.get(own, own) for own in self.summary.warnings)  # type: ignore[call-overload]
            stored["summary"] = io.encode(replace(self.summary, warnings=doubts))
        return stored


@note("outliers-in-fit", "warning")
def outliers_in_fit(column: str, count: int) -> str:
    """A saved model was fitted on data with numbers far outside the rest of their column."""
    return (
        f'In the data that the model was fitted on, "{column}" had {counted(count, "value")} far outside the range of '
        "the rest. Correct any that were mistyped, and fit again."
    )
