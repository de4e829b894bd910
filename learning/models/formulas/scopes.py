"""What the names in a formula stand for, on a survey's people and on its contacts."""

from __future__ import annotations

from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from learning.models.encoding import Category, Covariate, Encoding, Number
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.wording import listed, name_key


@dataclass(eq=False)
class Columns:
    """A table, and the rule by which a formula reads each column. Without an ``encoding``, it learns those."""

    table: pd.DataFrame
    unit: tuple[str, str]
    encoding: Encoding | None = None
    used: dict[str, Covariate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def found(self, name: str) -> str | None:
        return name if name in self.table else {name_key(other): other for other in self.table}.get(name_key(name))

    def offers(self, name: str) -> bool:
        """Whether the name means a column: now, or when the formula was fitted."""
        return self.found(name) is not None if self.encoding is None else self._rule(name) is not None

    def _rule(self, name: str) -> Covariate | None:
        rules = self.encoding.covariates if self.encoding else ()
        matches = [rule for rule in rules if name_key(rule.name) == name_key(name)]
        return next((rule for rule in matches if rule.name == name), matches[0] if matches else None)

    def column(self, name: str, others: list[str]) -> pd.Series:
        """Numbers or text, as at the fit. ``others`` are the further names that would have been understood."""
        if (own := self.found(name)) is None:
            choices = [*map(str, self.table.columns), *others]
            near = get_close_matches(name.casefold(), (folded := {c.casefold(): c for c in choices}), 3, 0.5)
            advice = (
                f"Did you mean {listed([folded[c] for c in near])}?" if near else f"Choose from {listed(choices, 30)}."
            )
            raise AfegError(f'The formula names "{name}", and the {self.unit[1]} have no such column. {advice}')
        column, rule = self.table[own].reset_index(drop=True), self._rule(name)
        if rule is None:  # a column's levels are kept only by the factors that need them, and `same` needs none
            rule = Number.learn(own, column) if pd.api.types.is_numeric_dtype(column) else Category(own, (), ())
        self.used[own] = rule
        if isinstance(rule, Category):
            return column.astype(object)
        self.notes += rule.encode(column, self.unit)[1]
        return pd.to_numeric(column).astype(np.float64)

    @property
    def learnt(self) -> Encoding:
        return Encoding(tuple(self.used.values()))


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a table, with the network's own terms. A column wins over such a term of the same name.

    Attributes:
        people, ends: for contacts, the people's table, and the two people of each row.
        directed: whether the first of those named the second.
    """

    columns: Columns
    rows: Ints
    counts: dict[str, Ints]
    people: Columns | None = None
    ends: Ints | None = None
    directed: bool = False

    def column(self, name: str) -> pd.Series:
        if name in self.counts and not self.columns.offers(name):
            return pd.Series(self.counts[name], dtype=np.float64)
        if self.people and self.columns.found(name) is None and self.people.found(name):
            ways = f"same({name}) or difference({name})" + f", or namer({name})" * self.directed
            raise AfegError(f'"{name}" describes people, not contacts. In the contacts\' formula, write {ways}.')
        return self.columns.column(name, list(self.counts)).iloc[self.rows].reset_index(drop=True)

    def of_ends(self, function: str, name: str) -> pd.Series:
        if self.people is None or self.ends is None:
            raise AfegError(f"{function}({name}) describes a contact. Put it in the contacts' formula.")
        if function == "namer" and not self.directed:
            raise AfegError(f"namer({name}) needs traced data. In a survey, use same({name}) or difference({name}).")
        column = self.people.column(name, [])
        first, second = (column.iloc[people].reset_index(drop=True) for people in self.ends.T)
        if function == "namer":
            return first
        if function == "same":
            return (first == second).astype(np.float64).where(first.notna() & second.notna())
        if not pd.api.types.is_numeric_dtype(column):
            raise AfegError(f'difference({name}) needs numbers, and "{name}" holds text. Use same({name}).')
        return (first - second).abs()
