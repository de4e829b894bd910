"""Reads a table of id, status and time, as a laboratory or a team keeps one."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from afeg.reading.cells.ids import IdIndex, checked_ids
from afeg.reading.cells.results import read_status
from afeg.reading.dates import Times, possible_dates
from afeg.reading.formats.opening import Source, open_tables
from afeg.reading.layouts.ids import id_column
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.candidates import status_column
from afeg.reading.table import Table, Texts, mapped
from afeg.survey.survey import Survey
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import counted, listed, name_key

TIME_NAMES = ("time", "date", "datetime", "timestamp", "when", "day", "fecha", "datum", "data")
TIME_WORDS = re.compile("date|time|fecha|datum|(tested|reported|entered|updated|created)(at|on)$")
OF_THE_SAMPLE = re.compile("taken|collect|swab|prelev|toma|sampledate|dateofsample|specimendate")
NOT_OF_THE_TEST = re.compile("birth|dob|onset|nacimiento|naissance|geburt")
OF_THE_RESULT = re.compile("result|report|releas|validat|authori")
LIKE_AN_ID = re.compile("id|person|patient|client|code|number")
LAYOUT = 'A table of results needs the columns "id", "status" and "time".'


@note("blank-results-skipped")
def blank_results_skipped(table: str, rows: int) -> str:
    """Rows of a table of results have no status, and were skipped."""
    return f"{table}: {counted(rows, 'row')} with a blank status skipped."


@dataclass(frozen=True, eq=False)
class ResultRows:
    """The rows of a table that have a status.

    Attributes:
        ids: as written.
        people: each row's number in the survey, or a negative one for a stranger.
        others: the columns besides the id's and the status's.
    """

    table: Table
    key: str
    others: list[str]
    ids: Texts
    people: Ints
    status: Ints

    def __len__(self) -> int:
        return len(self.people)

    def take(self, rows: Bools) -> ResultRows:
        kept = self.ids[rows], self.people[rows], self.status[rows]
        return ResultRows(self.table.take(rows), self.key, self.others, *kept)

    @cached_property
    def time_columns(self) -> list[str]:
        """The column of times, or all that are as likely to be it."""
        keys = {name: name_key(name) for name in self.others if not NOT_OF_THE_TEST.search(name_key(name))}
        dated = [name for name in keys if _mostly_dates(self.table[name])]
        named = [name for name, key in keys.items() if key in TIME_NAMES]
        ranks = (
            [name for name in dated if name in named],
            [name for name in dated if OF_THE_SAMPLE.search(keys[name])],
            [name for name in dated if TIME_WORDS.search(keys[name])],
            dated,
            named,
        )
        return next(filter(None, ranks), [])

    @cached_property
    def times(self) -> list[Times]:
        """Each row's time, or NaT. There are two readings if the day and the month could be either way round."""
        if len(self.time_columns) != 1:
            return [np.full(len(self), np.datetime64("NaT", "s"))]
        return [times + self._clock() for times in possible_dates(self.table.sole(self.time_columns[0]))]

    @property
    def days(self) -> Times:
        """Each row's day, where that is certain."""
        return _certain_days(self.times)

    @property
    def result_days(self) -> Times:
        """The day on which each row's result came back, where another column than that of the times says so."""
        for name in self.others:
            if (
                name not in self.time_columns
                and OF_THE_RESULT.search(name_key(name))
                and _mostly_dates(self.table[name])
            ):
                return _certain_days(possible_dates(self.table[name]))
        return np.full(len(self), np.datetime64("NaT", "D"))

    def _clock(self) -> NDArray[np.timedelta64]:
        """The time of day, where it has a column of its own beside the date."""
        midnight = "2000-01-01"
        for name in self.table.matching(("time", "hour", "hora", "heure", "uhrzeit")):
            if name not in self.time_columns and name in self.others:
                times = possible_dates(mapped(self.table[name], lambda text: f"{midnight} {text}".strip()))[0]
                if not np.isnat(times).any():
                    return np.asarray(times - np.datetime64(midnight, "s"))
        return np.zeros(len(self), "timedelta64[s]")


def read_rows(source: Source, survey: Survey, options: ReadOptions, notes: list[str]) -> ResultRows:
    table = _results_table(open_tables(source, "results", options, notes), options)
    directory = IdIndex(survey.ids.astype(str).astype(object), "PEOPLE", notes)
    key, column = _columns(table, survey, directory, options) if len(table) else ("", "")
    if len(table) and (blank := table.sole(column) == "").any():
        notes.append(blank_results_skipped(table.name, int(blank.sum())))
        table = table.take(~blank)
    if len(table) == 0:
        return ResultRows(table, key, [], np.empty(0, object), np.empty(0, np.int64), np.empty(0, np.int64))
    ids, others = checked_ids(table, key), [name for name in table.columns if name not in (key, column)]
    return ResultRows(table, key, others, ids, directory.find(ids), read_status(table, column, options))


def _results_table(tables: list[Table], options: ReadOptions) -> Table:
    if len(tables) > 1:
        named = [table for table in tables if name_key(table.sheet) in ("result", "results")]
        fitting = named or [table for table in tables if _found(status_column, table, list(table.columns), options)]
        if len(fitting) != 1:
            raise AfegError(
                f"It is not clear which of {listed(table.name for table in tables)} holds the results. "
                'Name that sheet "results", or save it by itself.'
            )
        return fitting[0]
    return tables[0]


def _found(finder: Callable[..., str | None], *arguments: object) -> str | None:
    """The finders' own refusals name flags that apply to PEOPLE, and would not help here."""
    try:
        return finder(*arguments)
    except AfegError:
        return None


def _columns(table: Table, survey: Survey, directory: IdIndex, options: ReadOptions) -> tuple[str, str]:
    """The id and the status: named as in PEOPLE, or else recognised as they are there."""
    as_in_people = {
        role: table.first(*(name_key(reading.column) for reading in survey.readings if reading.role == role))
        for role in ("id", "status")
    }
    key = as_in_people["id"] or _found(id_column, table, None)
    if key is None or not (directory.find(table[key]) >= 0).any():  # "id" may be the sample's own
        likely = [name for name in table.columns if LIKE_AN_ID.search(name_key(name))]
        known = {name: (directory.find(table[name]) >= 0).mean() for name in likely}
        key = max((name for name in likely if known[name] > 0.5), key=known.__getitem__, default=key)
    others = [name for name in table.columns if name != key]
    column = _found(status_column, table, others, options) or as_in_people["status"] or table.first("result", "status")
    if key is None or column is None:
        raise AfegError(
            f"{table.name}: it is not clear which column is the {'status' if key else 'id'}. "
            f"{LAYOUT} It has {listed(table.columns, 30)}."
        )
    return key, column


def _certain_days(readings: list[Times]) -> Times:
    days = [times.astype("datetime64[D]") for times in readings]
    return np.where(days[0] == days[-1], days[0], np.datetime64("NaT", "D"))


def _mostly_dates(cells: Texts) -> bool:
    written = cells[cells != ""][:1000]
    return bool(2 * (~np.isnat(possible_dates(written)[0])).sum() > len(written))
