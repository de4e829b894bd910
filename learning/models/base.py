"""What every model offers, whichever way the contacts were learnt."""

from __future__ import annotations

import json
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import pandas as pd

from inference.mrf import PairwiseMRF
from learning.models.encoding import Cohort, Encoding
from learning.models.model_file import FORMAT, VERSION
from learning.summary import Effect, FitSummary, Row, table_of
from runtime.arrays import Floats, Seed
from runtime.errors import AfegError, AfegWarning
from runtime.storage import PathLike, write_atomically


def require_cohort(survey: object) -> None:
    if not (hasattr(survey, "contacts") and hasattr(survey, "results")):
        raise AfegError(f"survey must be a Survey, as from afeg.read_survey, not of type {type(survey).__name__}.")


class NetworkModel(ABC):
    """A rule that turns a survey into a distribution of everyone's status.

    Attributes:
        design: "survey" or "traced": how it takes the contacts to have been learnt.
        encoding, contact_encoding: how the people's columns, and the contacts', become numbers.
        covariance: of ``coefficients``, if the model was fitted.
        summary: how it was fitted, if it was.
        sensitivity, specificity: of the test that it was fitted for.
        mapping: how its files were read, with nothing from any person's row. ``read_survey(model=)`` follows it.
        repeat_tests: how many retests of each kind its data held, and how many of those were positive.

    >>> import afeg
    >>> isinstance(afeg.Model.from_prevalence(0.05, 5), afeg.NetworkModel)
    True
    """

    design: ClassVar[str]
    encoding: Encoding | None
    contact_encoding: Encoding | None
    covariance: Floats | None
    summary: FitSummary | None
    sensitivity: float
    specificity: float
    mapping: dict[str, Any] | None = None
    repeat_tests: tuple[tuple[int, int], ...] | None = None
    _is_local: ClassVar[bool] = True  # whether a person's potentials depend only on those nearby, and not on the rest
    _kind: ClassVar[str] = "default"

    @abstractmethod
    def mrf_and_notes(self, survey: Cohort) -> tuple[PairwiseMRF, list[str]]:
        """As ``mrf``, with its warnings returned as notes."""

    @abstractmethod
    def draws(self, count: int, seed: Seed = 0) -> Sequence[Self]:
        """Models drawn from the fit's uncertainty: the normal distribution behind its intervals."""

    @abstractmethod
    def _stored(self) -> dict[str, Any]:
        """What its file holds, besides the keys that every model's file has."""

    def mrf(self, survey: Cohort) -> PairwiseMRF:
        """The distribution of everyone's status, before any results. Node i is the survey's person i."""
        require_cohort(survey)
        mrf, notes = self.mrf_and_notes(survey)
        for note in notes:
            warnings.warn(note, AfegWarning, stacklevel=2)
        return mrf

    def _mrf_given_labels(self, survey: Cohort, confusion: Floats | None = None) -> tuple[PairwiseMRF, list[str]]:
        """A field that is right when the survey's results are its evidence, and may be smaller for that."""
        return self.mrf_and_notes(survey)

    def _drawn_mrfs(self, survey: Cohort, count: int, seed: Seed, confusion: Floats | None) -> Iterator[PairwiseMRF]:
        """As ``_mrf_given_labels``, for each of ``draws``. They share one graph."""
        return (drawn.mrf_and_notes(survey)[0] for drawn in self.draws(count, seed))

    @property
    def effects(self) -> tuple[Effect, ...]:
        """Odds ratios with 95% intervals. Empty unless the model was fitted."""
        return self.summary.effects if self.summary else ()

    @property
    def params(self) -> Any:
        """The parameters, as a pytree of NumPy arrays."""
        raise AfegError(f"{type(self).__name__} does not say what its parameters are.")

    def table(self) -> pd.DataFrame:
        """A row for every parameter: ``part``, ``term``, ``estimate``, ``std_error``, and a 95% ``low`` and ``high``.

        Estimates are log-odds on the columns' own scale. The last three are NaN unless the model was fitted.
        """
        return table_of(self._rows())

    def _rows(self) -> list[Row]:
        return []

    def save(self, path: PathLike) -> None:
        """Writes versioned JSON, atomically. It holds summaries of the survey, and no person's row."""
        write_atomically(path, self.to_json())

    def to_json(self) -> str:
        """The text that ``save`` writes."""
        common = {
            "format": FORMAT,
            "format_version": VERSION,
            "design": self.design,
            "kind": self._kind,
            "mapping": self.mapping,
            "repeat_tests": self.repeat_tests,
            "sensitivity": self.sensitivity,
            "specificity": self.specificity,
        }
        return json.dumps(common | self._stored(), indent=1, allow_nan=False) + "\n"
