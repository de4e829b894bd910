"""What a survey holds. The modules that judge or date one take this, and ``Survey`` offers what they find."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from afeg.survey.enrolment import are_namings, from_index_cases
from afeg.survey.listings import Listings
from afeg.survey.timeline import Timeline
from learning.design.lists import Lists
from runtime.arrays import Bools, Ints

TWO_LABELS = ("negative", "positive")
AnySurvey = TypeVar("AnySurvey", bound="Recorded")


@dataclass(frozen=True)
class ColumnReading:
    """How one column was understood.

    ``role`` is id, status, covariate, contacts, contact covariate, unused, or person for a column of the contact list
    that describes someone at one end. ``reason`` says why it was taken so.

    >>> ColumnReading("people.csv", "age", "covariate", "number, 18 to 64").role
    'covariate'
    """

    file: str
    column: str
    role: str
    detail: str
    reason: str = ""


@dataclass(frozen=True)
class Account:
    """What one file or sheet was taken to hold, and what became of its rows.

    >>> Account("people.csv", "people", "it has an id", 3, 2, {"marked deleted": 1}).used
    2
    """

    file: str
    holds: str
    reason: str
    rows: int
    used: int
    left_out: dict[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Recorded:
    """The fields of a ``Survey``, which documents them, and its contacts as they were recorded."""

    ids: NDArray[np.object_]
    results: Ints
    declined: Bools
    contacts: Ints
    attributes: pd.DataFrame
    covariate_names: tuple[str, ...] = ()
    readings: tuple[ColumnReading, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False
    design: str = "survey"
    listings: Listings | None = None
    pending: Bools | None = None
    covariates_chosen: bool = False
    labels: tuple[str, ...] = TWO_LABELS
    shown: pd.DataFrame | None = None
    interviewed: Bools | None = None
    timeline: Timeline | None = None
    doubts: tuple[str, ...] = ()
    entered: Ints | None = None
    index_cases: Bools | None = None
    entered_twice: tuple[tuple[str, str], ...] = ()
    accounts: tuple[Account, ...] = ()
    mapping: Any = None  # an afeg.Mapping, whose module lies above this one

    def __post_init__(self) -> None:
        if self.index_cases is not None and len(self.index_cases) < len(self):  # a campaign adds people at the end
            object.__setattr__(self, "index_cases", np.pad(self.index_cases, (0, len(self) - len(self.index_cases))))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which another thread may be adding to."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def n_labels(self) -> int:
        """How many different results there can be."""
        return len(self.labels)

    @property
    def covariates(self) -> pd.DataFrame:
        """(n, d) the attributes that a fit uses."""
        return self.attributes[list(self.covariate_names)]

    @cached_property
    def _recorded(self) -> Listings:
        if self.listings is None:
            return Listings.plain(self.contacts)
        return self.listings.matched_to(self.contacts, len(self))

    @cached_property
    def _listings(self) -> Listings:
        if self.index_cases is None:
            return self._recorded
        marked = self.index_cases
        turned = replace(self._recorded, pairs=from_index_cases(self._recorded.pairs, marked))
        return turned.take(are_namings(turned.pairs, marked))

    @property
    def namings(self) -> Annotated[Ints, "r 2"]:
        """The source and target of each recorded contact. In traced data, the namer and the named.

        With ``index_cases``, two members of one list are among ``contacts``, but neither named the other.
        """
        return self._listings.pairs

    @property
    def lists(self) -> Lists:
        """In traced data, whose list each named person is in, and their generation."""
        return self._listings.lists(len(self))

    @property
    def naming_attributes(self) -> pd.DataFrame:
        """(r, c) the contacts' own columns, with a row for each of ``namings``."""
        return self._listings.attributes

    @cached_property
    def contact_attributes(self) -> pd.DataFrame:
        """(m, c) the contacts' own columns, with a row for each of ``contacts``: the first that recorded it."""
        return self._recorded.first_of_each(self.contacts, len(self))

    @property
    def contact_covariate_names(self) -> tuple[str, ...]:
        """The contacts' columns that a fit uses."""
        return self._listings.covariate_names
