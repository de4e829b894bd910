"""Finds the columns of onsets, tests and exposures, and whose they are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from afeg.reading.headings import Side, subject_of
from afeg.reading.profile import profile
from afeg.reading.table import Table
from afeg.reading.timing.headings import START, DateRole, heading_of, is_bare_date, marks_of, says_date
from afeg.reading.unclear import unknown_name
from afeg.reading.vocabulary import NO_DATE_WORDS, folded
from runtime.arrays import Ints


@dataclass(frozen=True)
class PersonRows:
    """One of the user's tables, before a person's several rows are merged.

    Attributes:
        people: (r,) whom each row is about, by their number in the survey, or a negative number for nobody.
            In a contact list, the one who was named.
        namers: (r,) in a contact list, the other end.
        results: for each of the table's columns that holds results of ``people``, (r,) a label or a negative number.
        namers_results: the same for ``namers``.
    """

    table: Table
    people: Ints
    namers: Ints | None = None
    results: Mapping[str, Ints] = field(default_factory=dict)
    namers_results: Mapping[str, Ints] = field(default_factory=dict)


class Dated(NamedTuple):
    """A column of dates. ``result`` is the column whose tests it dates, if its table has one."""

    role: DateRole
    rows: PersonRows
    column: str
    of_namers: bool = False
    result: str | None = None


def columns_for(role: DateRole, tables: Sequence[PersonRows], given: str | None) -> list[Dated]:
    """The columns that were named, in every table that has them, or else those that the headings show."""
    if given is None:
        return [dated for rows in tables for dated in _placed(role, rows, _proposed(role, rows), named=False)]
    if given.lower() == "none":
        return []
    whole = any(rows.table.find(given) for rows in tables)
    wanted = [given] if whole else [part.strip() for part in given.split(",")]
    for name in wanted:
        if not any(rows.table.find(name) for rows in tables):
            dates = [column for rows in tables for column in rows.table.columns if holds_dates(rows.table, column)]
            raise unknown_name(f'There is no column "{name}" of dates.', role, [*dates, "none"])
    found = ([column for name in wanted if (column := rows.table.find(name))] for rows in tables)
    return [dated for rows, own in zip(tables, found, strict=True) for dated in _placed(role, rows, own, named=True)]


def holds_dates(table: Table, column: str, or_nothing: bool = False) -> bool:
    cells = profile(table, column)
    return cells.holds_dates or (or_nothing and set(map(folded, cells.values)) <= NO_DATE_WORDS - {"no", "0"})


def _proposed(role: DateRole, rows: PersonRows) -> list[str]:
    """Surest first. A column that is still blank counts, since on a campaign's first day they all are."""
    table = rows.table
    ranks = {name: heading.rank for name in table.columns if (heading := heading_of(name)) and heading.role == role}
    usable = [name for name in ranks if name not in rows.results and _could_be_dates(table, name)]
    if role == "test_date" and not usable and rows.results and rows.namers is None and _has_repeats(rows.people):
        return [name for name in table.columns if is_bare_date(name) and holds_dates(table, name)]  # a row a test
    if role == "exposure_date":  # the last contact is the latest of several, but never a vaguer column's
        filled = [name for name in usable if holds_dates(table, name)] or usable
        return [name for name in filled if ranks[name] == min(map(ranks.__getitem__, filled))]
    return sorted(usable, key=lambda name: (not holds_dates(table, name), ranks[name]))


def _could_be_dates(table: Table, column: str) -> bool:
    """A "sample" or a "contact" that is blank, or holds numbers, is no date unless its heading says so."""
    if says_date(column):
        return holds_dates(table, column, or_nothing=True)
    return holds_dates(table, column) and not any(text.isdigit() for text in profile(table, column).values)


def _has_repeats(people: Ints) -> bool:
    return bool(np.bincount(people[people >= 0]).max(initial=0) > 1)


def _placed(role: DateRole, rows: PersonRows, columns: list[str], named: bool) -> Iterator[Dated]:
    if role == "exposure_date":
        yield from (Dated(role, rows, column) for column in columns)
        return
    of_namers = [column for column in columns if _is_the_namers(rows, column)]
    own = columns if named and rows.namers is None else [column for column in columns if column not in of_namers]
    if rows.namers is not None and role == "onset":
        yield from (Dated(role, rows, column, True) for column in of_namers)
    elif rows.namers is not None:
        yield from (Dated(role, rows, name, True, next(iter(rows.namers_results), None)) for name in of_namers[:1])
    if role == "onset":
        yield from (Dated(role, rows, column) for column in own)
    elif not rows.results:
        yield from (Dated(role, rows, column) for column in own[:1])
    else:
        yield from _beside_results(rows, own, named)


def _is_the_namers(rows: PersonRows, column: str) -> bool:
    """A contact's row often repeats the onset of the case who named them, which is no symptom of their own."""
    side = subject_of(column).side
    if rows.namers is None:
        return side is Side.NAMER or (side is Side.CASE and any((own == 0).any() for own in rows.results.values()))
    if side is not Side.EITHER:
        return side is not Side.NAMED
    cells = pd.Series(rows.table[column])
    lists = cells.groupby(rows.namers)
    longer = (lists.transform("size") > 1) & (cells != "")
    alike = longer.any() and (lists.transform("nunique")[longer] == 1).all()
    is_test = (heading := heading_of(column)) is None or heading.role == "test_date"
    return bool(alike) and not (is_test and rows.results)  # a whole list is often tested on one day


def _beside_results(rows: PersonRows, columns: list[str], named: bool) -> Iterator[Dated]:
    """Each column of results takes the surest column of dates that is marked as it is."""
    for place, result in enumerate(rows.results):
        marks = marks_of(result)
        fitting = [column for column in columns if marks_of(column) == marks]
        if place == 0:
            fitting += [column for column in columns if marks_of(column) <= marks | START | {"1"}]
        if len(rows.results) == 1 and (named or not marks):
            fitting += [column for column in columns if named or "retest" not in marks_of(column)]
        if named and len(columns) == len(rows.results):
            fitting.append(columns[place])
        if fitting:
            yield Dated("test_date", rows, fitting[0], result=result)
