"""Lays a table of results over a survey. Times matter only where they decide, so no other doubt stops it."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.campaign.statuses import results_laid_over
from afeg.campaign.table import LAYOUT, ResultRows, read_rows
from afeg.reading.dates import Times, read_dates
from afeg.reading.formats.opening import Source
from afeg.reading.options import ReadOptions
from afeg.survey.days import as_recorded, on_day
from afeg.survey.design import with_design
from afeg.survey.results import LAID_OVER, rule_of, with_records
from afeg.survey.status import PENDING, StatusRecords, resolve
from afeg.survey.survey import Survey
from afeg.survey.timeline import as_day
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import counted, listed


@note("result-ids-unknown", "warning")
def result_ids_unknown(table: str, ids: list[str]) -> str:
    """A table of results has ids that are nobody's in the survey. Their rows are not used."""
    return f"{table}: the results of {_unknown(ids)} are NOT used. Correct the ids, or add them to PEOPLE."


@note("result-dates-ambiguous")
def result_dates_ambiguous(table: str) -> str:
    """Dates in a table of results could have the day or the month first. Those tests count as undated."""
    return f"{table}: dates with either the day or the month first are not used. Write 2024-03-31."


@note("result-dates-in-future")
def result_dates_in_future(table: str, rows: list[int]) -> str:
    """Dates in a table of results are in the future. Those tests count as undated."""
    return f"{table}: {counted(len(rows), 'date')} in the future, first in row {rows[0]}, not used. The results count."


def with_table(
    survey: Survey, source: Source, options: ReadOptions, design: str | None, today: datetime.date | str | None
) -> Survey:
    notes: list[str] = []
    before = as_recorded(survey)
    rule = options.several_tests or rule_of(before)
    rows = _of_known_people(read_rows(source, before, options, notes), before, notes)
    last_day = max(as_day(today or (survey.timeline.today if survey.timeline else None)), as_day(None))
    if (future := rows.days > last_day).any():
        notes.append(result_dates_in_future(rows.table.name, rows.table.rows[future].tolist()))
    readings = [_records(rows, len(survey), np.where(future, np.datetime64("NaT"), times)) for times in rows.times]
    _check_order(rows, readings, rule, asked=options.several_tests is not None)

    records = readings[0]
    survey = with_records(before, records, rule)
    if len(readings) > 1:
        notes.append(result_dates_ambiguous(rows.table.name))
        certain = with_records(before, _records(rows, len(survey), rows.days), rule)
        survey = replace(survey, timeline=certain.timeline)
    tests = np.bincount(rows.people[rows.status >= 0], minlength=len(survey))
    tests = np.maximum(tests, records.whose(records.status == PENDING))
    survey = replace(
        survey,
        entered=tests if survey.entered is None else survey.entered + tests,
        notes=(*survey.notes, results_laid_over(rows.table.name, before, survey, records.whose()), *notes),
    )
    return on_day(survey if design is None else with_design(survey, design), today)


def _records(rows: ResultRows, count: int, times: Times) -> StatusRecords:
    return StatusRecords.of(count, rows.people, rows.status, times, LAID_OVER + np.arange(len(rows)))


def _unknown(ids: list[str]) -> str:
    return f"{counted(len(ids), 'id')} not in the survey ({listed(ids, 5)})"


def _of_known_people(rows: ResultRows, survey: Survey, notes: list[str]) -> ResultRows:
    strangers, table = pd.unique(rows.ids[rows.people < 0]).tolist(), rows.table
    if not strangers:
        return rows
    unpadded = {text.lstrip("0"): text for text in map(str, survey.ids) if text.isdigit()}
    for text in strangers:
        if text.isdigit() and (known := unpadded.get(text.lstrip("0"))):
            advice = "A spreadsheet may have dropped leading zeros. Restore them, and format ids as text."
            row = int(np.argmax(rows.ids == text))
            raise table.error(row, rows.key, f'"{text}" is not in PEOPLE, but "{known}" is. {advice}')
    if len(strangers) > len(np.unique(rows.people[rows.people >= 0])):
        raise AfegError(
            f"{table.name} has {_unknown(strangers)}. Check that it belongs with these files, or add them to PEOPLE."
        )
    notes.append(result_ids_unknown(table.name, strangers))
    return rows.take(rows.people >= 0)


def _check_order(rows: ResultRows, readings: list[StatusRecords], rule: str, asked: bool) -> None:
    """Refuses a table in which the order of a person's rows decides their status, and cannot be read."""
    table, undated = rows.table, _records(rows, readings[0].count, np.array("NaT", "datetime64[s]"))
    forward = resolve(undated, rule)
    matters = forward.differs(resolve(replace(undated, order=-undated.order), rule)) | forward.unordered
    if not (asked or rows.time_columns):  # nothing tells a further test from a correction
        matters |= forward.conflicts
    if not (deciding := matters[rows.people]).any() and len(readings) == 1:
        return
    why = f'{table.name}: "{rows.ids[deciding.argmax()]}" has several statuses'
    if not rows.time_columns:
        raise AfegError(f"{why}, and no column of dates says which is the latest. {LAYOUT}")
    column, *others = rows.time_columns
    if others:
        raise AfegError(
            f"{why}, and any of {listed(rows.time_columns)} could say which is the latest. "
            'Name the right column "time".'
        )
    missing = deciding & np.isnat(rows.times[0])
    read_dates(table.take(missing & (table[column] != "")), column)
    if (missing := missing & undated.whose(undated.status < 0)[rows.people]).any():
        row = int(missing.argmax())
        raise table.error(row, column, f'"{rows.ids[row]}" has several statuses, so each needs a date. Fill it in.')
    if (unclear := resolve(readings[0], rule).differs(resolve(readings[-1], rule))[rows.people]).any():
        row = int(unclear.argmax())
        raise table.error(
            row,
            column,
            f'"{table[column][row]}" could have the day or the month first, and the latest status of '
            f'"{rows.ids[row]}" depends on which. Write the dates as 2024-03-31.',
        )
