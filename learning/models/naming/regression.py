"""A linear predictor on a named person's columns, and on those of the contact through which they were named."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd

from learning.models.encoding import CONTACTS, Cohort, Covariate, Encoding
from learning.models.model_file import encoding_from, numbers_from, stored_encoding
from learning.models.traced.lists import Lists
from runtime.arrays import Floats, Ints


class Profiles(NamedTuple):
    """Some named people, as rows of two tables. They hold nothing that is learnt after a person's test."""

    people: pd.DataFrame
    contacts: pd.DataFrame
    people_rows: Ints
    contact_rows: Ints

    @classmethod
    def of(cls, survey: Cohort, lists: Lists, places: Ints) -> Profiles:
        """``places`` are in ``lists.members``."""
        return cls(survey.attributes, survey.naming_attributes, lists.members[places], lists.rows[places])


@dataclass(frozen=True)
class Columns:
    own: Encoding
    contact: Encoding

    @property
    def rules(self) -> list[Covariate]:
        return [*self.own.covariates, *self.contact.covariates]

    @property
    def owners(self) -> Ints:
        """For each encoded column, the place of its rule."""
        return np.arange(len(self.rules)).repeat([len(rule.labels) for rule in self.rules])

    @property
    def terms(self) -> list[str]:
        """A contact's column is marked only where a person's has the same name."""
        own = self.own.terms
        return ["Intercept", *own, *(f"contact({term})" if term in own else term for term in self.contact.terms)]

    @property
    def to_own_scale(self) -> Annotated[Floats, "terms terms"]:
        """From coefficients of the ``design`` to those of the columns as they were written."""
        centres, scales = Encoding(tuple(self.rules)).scaling
        change = np.diag(np.append(1, 1 / scales))
        change[0, 1:] = -centres / scales
        return change

    def design(self, profiles: Profiles) -> Annotated[Floats, "people terms"]:
        own, _ = self.own.encode(_needed(profiles.people, self.own).iloc[profiles.people_rows])
        contact, _ = self.contact.encode(_needed(profiles.contacts, self.contact).iloc[profiles.contact_rows], CONTACTS)
        return np.hstack((np.ones((len(own), 1)), own, contact))

    def keeping(self, rules: Ints) -> Columns:
        kept, count = set(rules.tolist()), len(self.own.covariates)
        own = tuple(rule for place, rule in enumerate(self.own.covariates) if place in kept)
        contact = tuple(rule for place, rule in enumerate(self.contact.covariates, count) if place in kept)
        return Columns(Encoding(own), Encoding(contact))


def _needed(table: pd.DataFrame, encoding: Encoding) -> pd.DataFrame:
    """The whole table, if a column has to be looked for under another spelling."""
    names = [rule.name for rule in encoding.covariates]
    return table[names] if set(names) <= set(table.columns) else table


@dataclass(frozen=True, eq=False)
class Regression:
    """``estimates`` and their standard ``errors`` are on the columns' own scale."""

    columns: Columns
    estimates: Annotated[Floats, "terms outputs"]
    errors: Annotated[Floats, "terms outputs"]

    def predict(self, profiles: Profiles) -> Annotated[Floats, "people outputs"]:
        return np.asarray(self.columns.design(profiles) @ np.linalg.solve(self.columns.to_own_scale, self.estimates))

    def stored(self) -> dict[str, Any]:
        return {
            "encoding": stored_encoding(self.columns.own),
            "contact_encoding": stored_encoding(self.columns.contact),
            "estimates": self.estimates.tolist(),
            "errors": self.errors.tolist(),
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any], outputs: int) -> Regression:
        columns = Columns(*(encoding_from(stored[key]) or Encoding(()) for key in ("encoding", "contact_encoding")))
        return cls(columns, *(table_from(stored[key], len(columns.terms), outputs) for key in ("estimates", "errors")))


def table_from(rows: Any, height: int, width: int) -> Floats:
    numbers = [numbers_from(row) for row in rows]
    if [len(row) for row in numbers] != [width] * height:
        raise ValueError(f"a table about naming should be {height} by {width}")
    return np.array(numbers)
