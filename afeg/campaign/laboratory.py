"""Lays a table of results over a survey. Times matter only where they decide, so no other doubt stops it."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.campaign.ledger import summary
from afeg.campaign.statuses import Standing, with_standings
from afeg.campaign.table import LAYOUT, WORDS, ResultRows, read_rows
from afeg.reading.cells.results import DECLINED, PENDING
from afeg.reading.dates import Times, read_dates
from afeg.reading.formats.opening import Source
from afeg.reading.options import ReadOptions
from afeg.survey.days import as_recorded, with_dates
from afeg.survey.design import with_design
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED, Survey
from afeg.survey.timeline import Events, Timeline, as_day
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError
from runtime.wording import counted, listed

PROGRESS = {UNTESTED: 0, DECLINED: 0, PENDING: 1, NEGATIVE: 2, POSITIVE: 2}  # the order of steps taken at one time
CORRECTING = 'If a negative corrects it, delete the positive, or pass `several_tests="latest"`.'


def with_table(
    survey: Survey, source: Source, options: ReadOptions, design: str | None, today: datetime.date | str | None
) -> Survey:
    notes: list[str] = []
    survey, rule = as_recorded(survey), options.several_tests or "any"
    rows = _of_known_people(read_rows(source, survey, options, notes), survey, notes)
    if rule == "latest":
        standings = {person: Standing.of(WORDS[status]) for person, status in _last_statuses(rows).items()}
    else:
        results = _first_results(rows, survey) if rule == "first" else _any_positive(rows, survey, options, notes)
        standings = _with_states(rows, results)
    notes = [summary(survey, standings, rows.table.name), *notes]
    done = rows.status >= 0
    tests = np.maximum(np.bincount(rows.people[done], minlength=len(survey)), _has(rows, PENDING, len(survey)))
    entered = tests if survey.entered is None else survey.entered + tests
    survey = replace(with_standings(survey, standings), entered=entered)
    if len(rows.times) > 1:
        notes.append(f"{rows.table.name}: dates with either the day or the month first are not used. Write 2024-03-31.")
    survey = replace(survey, notes=(*survey.notes, *notes))
    survey = survey if design is None else with_design(survey, design)
    if survey.timeline is None and np.isnat(rows.days[done]).all():
        return survey
    timeline = replace(survey.timeline or Timeline(as_day(today)), rule=rule)
    dated = Events.of(rows.people[done], rows.days[done], rows.status[done])
    return with_dates(replace(survey, timeline=timeline), tests=dated, today=today)


def _of_known_people(rows: ResultRows, survey: Survey, notes: list[str]) -> ResultRows:
    strangers, table = pd.unique(rows.ids[rows.people < 0]), rows.table
    if len(strangers) == 0:
        return rows
    unpadded = {text.lstrip("0"): text for text in map(str, survey.ids) if text.isdigit()}
    for text in strangers:
        if text.isdigit() and (known := unpadded.get(text.lstrip("0"))):
            advice = "A spreadsheet may have dropped leading zeros. Restore them, and format ids as text."
            row = int(np.argmax(rows.ids == text))
            raise table.error(row, rows.key, f'"{text}" is not in PEOPLE, but "{known}" is. {advice}')
    who = f"{counted(len(strangers), 'id')} not in the survey ({listed(strangers, 5)})"
    if len(strangers) > len(np.unique(rows.people[rows.people >= 0])):
        raise AfegError(f"{table.name} has {who}. Check that it belongs with these files, or add them to PEOPLE.")
    notes.append(f"{table.name}: the results of {who} are NOT used. Correct the ids, or add them to PEOPLE.")
    return rows.take(rows.people >= 0)


def _has(rows: ResultRows, status: int, n_people: int) -> Bools:
    return np.bincount(rows.people[rows.status == status], minlength=n_people) > 0


def _any_positive(rows: ResultRows, survey: Survey, options: ReadOptions, notes: list[str]) -> Ints:
    """(n,) each person's result, if a positive anywhere counts. A note names those who are negative elsewhere."""
    positive, negative = (_has(rows, status, len(survey)) for status in (POSITIVE, NEGATIVE))
    if not rows.time_columns and options.several_tests is None:  # nothing tells a further test from a correction
        _last_statuses(rows.take((positive & negative)[rows.people]))
    name, remedy = rows.table.name, CORRECTING
    if (disputed := (survey.results == POSITIVE) & ~positive & (negative | _has(rows, DECLINED, len(survey)))).any():
        notes.append(f"{_who(survey, disputed)} positive in PEOPLE but not in {name}. The positive counts. {remedy}")
    if (positive & negative).any():
        notes.append(
            f"{name}: {_who(survey, positive & negative)} both positive and negative. The positive counts. {remedy}"
        )
    return np.asarray(np.maximum(survey.results, np.select([positive, negative], [POSITIVE, NEGATIVE], UNTESTED)))


def _who(survey: Survey, people: Bools) -> str:
    count = int(people.sum())
    return f"{counted(count, 'person', 'people')} ({listed(survey.ids[people], 3)}) {'is' if count == 1 else 'are'}"


def _first_results(rows: ResultRows, survey: Survey) -> Ints:
    """(n,) PEOPLE's own result is the past, and so comes before any in the table."""
    results = survey.results.copy()
    firsts = _last_statuses(rows.take((rows.status >= 0) & (results[rows.people] == UNTESTED)), backwards=True)
    results[list(firsts)] = list(firsts.values())
    return results


def _with_states(rows: ResultRows, results: Ints) -> dict[int, Standing]:
    """Someone with no result has their last status. A negative may await a retest."""
    open_cases = (results == UNTESTED) | ((results == NEGATIVE) & _has(rows, PENDING, len(results)))
    last = _last_statuses(rows.take(open_cases[rows.people] & (rows.status != POSITIVE)))
    standings = {}
    for person in np.unique(rows.people).tolist():
        result, state = WORDS[results[person]], WORDS[last.get(person, UNTESTED)]
        if result == "untested":
            standings[person] = Standing.of(state)
        else:
            standings[person] = Standing(result, state if state == "pending" else "untested")
    return standings


def _last_statuses(rows: ResultRows, backwards: bool = False) -> dict[int, int]:
    """The status in each person's latest row, or with ``backwards`` in their earliest."""
    differing = pd.Series(rows.status).groupby(rows.people).transform("nunique").to_numpy() > 1
    statuses = dict(zip(rows.people.tolist(), rows.status.tolist(), strict=True))
    if not differing.any():
        return statuses
    table, why = rows.table, f'"{rows.ids[differing.argmax()]}" has several statuses'
    if not rows.time_columns:
        raise AfegError(f"{table.name}: {why}, and no column of dates says which is the latest. {LAYOUT}")
    column, *others = rows.time_columns
    if others:
        raise AfegError(
            f"{table.name}: {why}, and any of {listed(rows.time_columns)} could say which is the latest. "
            'Name the right column "time".'
        )
    if (missing := np.isnat(rows.times[0]) & differing).any():
        row = int(missing.argmax())
        read_dates(table.take(np.array([row])), column)
        raise table.error(row, column, f'"{rows.ids[row]}" has several statuses, so each needs a date. Fill it in.')
    places, part = np.flatnonzero(differing), rows.take(differing)
    winners, *other = (places[_winners(part, times[differing], backwards)] for times in rows.times)
    if other and (unclear := rows.status[winners] != rows.status[other[0]]).any():
        row = int(winners[unclear.argmax()])
        raise table.error(
            row,
            column,
            f'"{table[column][row]}" could have the day or the month first, and the latest status of '
            f'"{rows.ids[row]}" depends on which. Write the dates as 2024-03-31.',
        )
    return statuses | dict(zip(rows.people[winners].tolist(), rows.status[winners].tolist(), strict=True))


def _winners(rows: ResultRows, times: Times, backwards: bool) -> Ints:
    """The last row of each person. At one time, a result follows a wait, and any other difference is an error."""
    people, status = rows.people, rows.status
    progress = np.array([PROGRESS[code] for code in status])
    order = np.lexsort((progress, times.astype(np.int64) * (-1 if backwards else 1), people))
    last = order[np.diff(people[order], append=-1) != 0]
    winner = last[np.searchsorted(people[last], people)]
    tied = (times == times[winner]) & (progress == progress[winner]) & (status != status[winner])
    if tied.any():
        first = int(tied.argmax())
        second, table = winner[first], rows.table
        raise AfegError(
            f'{table.name}, rows {table.rows[first]} and {table.rows[second]}: "{rows.ids[first]}" is both '
            f"{WORDS[status[first]]} and {WORDS[status[second]]} at the same time. Add the time of day, or delete one."
        )
    return np.asarray(last)
