"""Model frames: the rows that a design has, and what each name stands for on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from learning.design.encoding import (
    UNSEEN,
    Category,
    Covariate,
    Encoding,
    Number,
    as_level,
    column_named,
    sorted_levels,
)
from learning.design.lists import Lists
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError
from runtime.notes import Note, note
from runtime.wording import counted, listed

PEOPLE, CONTACTS = ("person", "people"), ("contact", "contacts")
EVERY_ROW = slice(None)
MOST_CELLS_NAMED = 5


class Cohort(Protocol):
    """What learning needs of a survey. A column is float64 with NaN, or text with None, where blank."""

    @property
    def ids(self) -> np.ndarray: ...
    @property
    def attributes(self) -> pd.DataFrame: ...
    @property
    def covariate_names(self) -> tuple[str, ...]: ...
    @property
    def contacts(self) -> Ints: ...
    @property
    def results(self) -> Ints: ...
    @property
    def design(self) -> str: ...
    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def n_labels(self) -> int: ...
    @property
    def interviewed(self) -> Bools | None: ...
    @property
    def namings(self) -> Ints: ...
    @property
    def lists(self) -> Lists: ...
    @property
    def naming_attributes(self) -> pd.DataFrame: ...
    @property
    def contact_attributes(self) -> pd.DataFrame: ...
    @property
    def contact_covariate_names(self) -> tuple[str, ...]: ...


@note("outlier", "warning")
def outlier(
    column: str, low: float, high: float, count: int, unit: tuple[str, str], cells: dict[str, float], limited: bool
) -> str:
    """A number lies far outside the rest of its column, as a mistyped one does."""
    named = ", ".join(f"{value:.15g} for {row}" for row, value in cells.items()) + ", ..." * (count > len(cells))
    effect = (
        "The model takes such a value as the nearer end of that range."
        if limited
        else "The formula takes it as it stands, so estimates and chances that depend on it cannot be trusted."
    )
    return (
        f'"{column}" is far outside the range that the model was fitted on (about {low:.4g} to {high:.4g}) for '
        f"{counted(count, *unit)}: {named}. {effect} Correct those cells, or leave them blank if they mean unknown."
    )


@note("unseen-level", "warning")
def unseen_level(column: str, levels: list[str], count: int, unit: tuple[str, str]) -> str:
    """A category has a level that the fit never met, which counts as the average of the others."""
    return (
        f'"{column}" has a level that the model never saw ({listed(levels)}) for {counted(count, *unit)}, '
        "taken as the average of the known levels."
    )


@note("column-absent", "warning")
def column_absent(column: str, unit: tuple[str, str]) -> str:
    """The model has an effect for a column that these data lack, so everyone counts as average in it."""
    return (
        f'The model uses "{column}" of each {unit[0]}, which these {unit[1]} do not have, so each is taken as an '
        f"average {unit[0]}. Add that column if you have it."
    )


@note("category-order")
def category_order(column: str, first: str) -> str:
    """A pandas Categorical has an order of its own, which does not choose the reference level."""
    return (
        f'The order of the categories in "{column}" is not used. To compare the others with {first!r}, write '
        f"C({column if column.isidentifier() else f'`{column}`'}, contr.treatment({first!r})) in a formula."
    )


def category_order_notes(table: Any) -> list[Note]:
    """On the columns of a user's own table whose categories are not in the order that a formula gives them."""
    columns = table.items() if isinstance(table, pd.DataFrame) else ()
    orders = {
        str(name): list(map(as_level, column.cat.remove_unused_categories().cat.categories))
        for name, column in columns
        if isinstance(column.dtype, pd.CategoricalDtype)
    }
    return [category_order(name, order[0]) for name, order in orders.items() if order != sorted_levels(order)]


@dataclass(eq=False)
class Source:
    """The table of people or of contacts. It reads each column once, and notes what the model has not met.

    Attributes:
        row_name: says which person or contact a row is.
        encoding: how a fitted formula reads each column. With None it is being fitted, and ``used`` learns that.
        may_lack: whether any absent column counts as blank, and not only an optional one.
    """

    load: Callable[[], pd.DataFrame]
    unit: tuple[str, str]
    row_name: Callable[[int], str]
    encoding: Encoding | None = None
    may_lack: bool = False
    used: dict[str, Covariate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _read: dict[Covariate, Any] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.load()

    def read(self, rule: Covariate, limited: bool = True) -> Any:
        """The whole column, as ``rule.read`` gives it. ``limited`` says whether the model will clip its outliers."""
        if rule not in self._read:
            column = self._column(rule)
            self._read[rule] = self.levels(rule, column) if isinstance(rule, Category) else rule.read(column)
            if isinstance(rule, Number) and len(rows := np.flatnonzero(rule.outliers(values := self._read[rule]))):
                furthest = rows[np.argsort(-np.abs(values[rows] - rule.centre), kind="stable")[:MOST_CELLS_NAMED]]
                cells = {self.row_name(row): float(values[row]) for row in furthest}
                self.notes.append(outlier(rule.name, *rule.range, len(rows), self.unit, cells, limited))
        return self._read[rule]

    def levels(self, rule: Category, column: pd.Series) -> Ints:
        places = rule.read(column)
        if len(unseen := column[places == UNSEEN]):
            self.notes.append(unseen_level(rule.name, list(map(as_level, unseen.unique())), len(unseen), self.unit))
        return places

    def _column(self, rule: Covariate) -> pd.Series:
        if (name := column_named(rule.name, self.table)) is not None:
            return self.table[name]
        if not (rule.optional or self.may_lack):
            raise AfegError(
                f'The model needs the column "{rule.name}", and the {self.unit[1]} have '
                f"{listed(self.table.columns)}. Add or rename that column, or fit again without it."
            )
        self.notes += [column_absent(rule.name, self.unit)] * (len(self.table) > 0)
        return pd.Series(np.full(len(self.table), np.nan))

    def offers(self, name: str) -> str | None:
        """The column that a formula means by the name: now, or when it was fitted."""
        return column_named(name, self.table if self.encoding is None else self.encoding.names)

    def raw(self, name: str) -> pd.Series:
        """A column that it offers, as a formula takes it: numbers on their own scale, or text."""
        if self.encoding is not None:
            self.used[name] = self.encoding.covariates[self.encoding.names.index(name)]
        elif name not in self.used:  # a column's levels are kept only by the factors that need them
            is_number = pd.api.types.is_numeric_dtype(self.table[name])
            self.used[name] = Number.learn(name, self.table[name]) if is_number else Category(name, (), ())
        rule = self.used[name]
        return pd.Series(self.read(rule, False)) if isinstance(rule, Number) else self._column(rule).astype(object)


@dataclass(frozen=True, eq=False)
class Frame:
    """Some rows: a survey's people, its contacts, or the people who were named in tracing.

    Attributes:
        rows: for each role that a row has, its row in a table. A person has "person". A contact has "contact",
            "source" and "target". A named person has all four, with their namer as "source".
        counts: the network's own terms, ``degree`` and ``list_size``. A column of the same name wins over them.
        part: "people" or "contacts": the table in which a formula's names are looked up first.
        novelties: what a formula has used here that format 3 of the model file cannot express.
    """

    people: Source
    contacts: Source
    size: int
    rows: Mapping[str, Any]
    counts: Mapping[str, Ints]
    part: str = "people"
    novelties: set[str] = field(default_factory=set)

    @classmethod
    def of_survey(
        cls, survey: Cohort, encoding: Encoding | None = None, contact_encoding: Encoding | None = None
    ) -> tuple[Frame, Frame]:
        """Its people, and its contacts. The encodings are those of a fitted formula."""
        ends, size = survey.contacts, len(survey.results)
        sources = _sources(survey, lambda: survey.contact_attributes, ends, encoding, contact_encoding)
        people = cls(*sources, size, {"person": EVERY_ROW}, {"degree": np.bincount(ends.ravel(), minlength=size)})
        rows = {"contact": EVERY_ROW, "source": ends[:, 0], "target": ends[:, 1]}
        return people, replace(people, size=len(ends), rows=rows, counts={}, part="contacts")

    @classmethod
    def of_named(
        cls, survey: Cohort, encoding: Encoding | None = None, contact_encoding: Encoding | None = None
    ) -> Frame:
        """The members of its lists. It holds nothing that is learnt after a person's test."""
        lists = survey.lists
        sources = _sources(survey, lambda: survey.naming_attributes, survey.namings, encoding, contact_encoding)
        rows = {"person": lists.members, "contact": lists.rows, "source": lists.namers, "target": lists.members}
        # Whom a person named follows from their result, so only those who named them count toward their degree.
        counts = {"degree": 1 + lists.other_namers, "list_size": lists.named[lists.namers]}
        return cls(*sources, len(lists.members), rows, counts)

    def take(self, places: Ints) -> Frame:
        """Some of the named people."""
        rows, counts = ({name: own[places] for name, own in arrays.items()} for arrays in (self.rows, self.counts))
        return replace(self, size=len(places), rows=rows, counts=counts)

    @property
    def source(self) -> Source:
        return self.people if self.part == "people" else self.contacts

    @property
    def notes(self) -> list[str]:
        """On whatever has been read so far."""
        return list(dict.fromkeys(self.people.notes + self.contacts.notes))

    def encoded(self, role: str, rule: Covariate) -> Floats:
        source = self.contacts if role == "contact" else self.people
        return rule.expand(source.read(rule)[self.rows[role]])

    def column(self, name: str) -> pd.Series:
        """What a name in a formula stands for."""
        source, role = self.source, "person" if self.part == "people" else "contact"
        if source.offers(name) is None:
            if name in self.counts:
                self.novelties.update([name] * ((name == "degree") != (self.part == "people")))
                return pd.Series(self.counts[name], dtype=np.float64)
            source, role = self.people, "person"
            self.novelties.add("person")
        if (own := source.offers(name)) is None:
            raise self._no_column(name)
        if role not in self.rows:
            ways = f"same({name}), difference({name}) or sum({name})"
            raise AfegError(f'"{name}" describes people, not contacts. In the contacts\' formula, write {ways}.')
        return source.raw(own).iloc[self.rows[role]].reset_index(drop=True)

    def _no_column(self, name: str) -> AfegError:
        choices = {choice.casefold(): choice for choice in (*map(str, self.source.table.columns), *self.counts)}
        near = [choices[choice] for choice in get_close_matches(name.casefold(), choices, 3, 0.5)]
        advice = f"Did you mean {listed(near)}?" if near else f"Choose from {listed(choices.values(), 30)}."
        return AfegError(f'The formula names "{name}", and the {self.part} have no such column. {advice}')

    def ends(self, function: str) -> Frame:
        """The people on whom ``namer`` and its like are evaluated: the sources and then, for the rest, the targets."""
        is_traced = "list_size" in self.counts
        if function == "namer" and not is_traced:
            raise AfegError("namer() needs traced data. In a survey, use same(), difference() or sum().")
        if "source" not in self.rows:
            raise AfegError(f"{function}() describes a contact. Put it in the contacts' formula.")
        self.novelties.update([function] * (self.part == "people"))
        people = self.rows["source"] if function == "namer" else np.append(self.rows["source"], self.rows["target"])
        return replace(self, size=len(people), rows={"person": people}, counts={}, part="people")


def _sources(
    survey: Cohort, contacts: Callable[[], pd.DataFrame], pairs: Ints, own: Encoding | None, other: Encoding | None
) -> tuple[Source, Source]:
    return (
        Source(lambda: survey.attributes, PEOPLE, lambda row: f'"{survey.ids[row]}"', own),
        Source(contacts, CONTACTS, lambda row: '"{}" with "{}"'.format(*survey.ids[pairs[row]]), other),
    )
