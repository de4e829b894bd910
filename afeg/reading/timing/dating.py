"""Gives a survey the dates in its files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from afeg.reading import notices
from afeg.reading.headings import key_of
from afeg.reading.timing.cells import checked, read_days
from afeg.reading.timing.columns import Dated, PersonRows, columns_for
from afeg.reading.timing.headings import DateRole
from afeg.reading.unclear import UnclearError
from afeg.survey.days import on_day
from afeg.survey.survey import UNTESTED, ColumnReading, Survey
from afeg.survey.timeline import NOBODY, SINCE_EXPOSURE, SYMPTOMS, Day, Days, Events, Timeline, Use, as_day
from runtime.errors import AfegError

MEANINGS: dict[DateRole, str] = {
    "onset": "onset of symptoms",
    "test_date": "day of the test",
    "exposure_date": "last exposure",
}
DERIVED: dict[DateRole, str] = {"onset": SYMPTOMS, "exposure_date": SINCE_EXPOSURE}


@dataclass(frozen=True)
class Dates:
    """What is stated about the dates. None leaves a choice to afeg.

    Attributes:
        onset, test_date, exposure_date: a column, several joined by commas, or "none".
        date_order: "day-first" or "month-first", for the columns that do not show it.
    """

    onset: str | None = None
    test_date: str | None = None
    exposure_date: str | None = None
    date_order: str | None = None


def dated(
    survey: Survey,
    tables: Sequence[PersonRows],
    stated: Dates,
    *,
    today: Day | None = None,
    several_tests: str | None = None,
    covariates: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    model_columns: Sequence[str] | None = None,
) -> tuple[Survey, Dates]:
    """The finished survey as it stands on ``today``, and every choice that was made, to be stated next time.

    ``covariates`` and ``ignore`` may name a column of dates, or the column that is made from it.
    """
    day = as_day(today)
    latest = max(day, as_day(None))
    columns = [column for role in MEANINGS for column in columns_for(role, tables, getattr(stated, role))]
    notes: list[str] = []
    try:
        days, order = read_days(columns, stated.date_order, latest)
    except UnclearError as error:
        if today is not None or stated.test_date or any(column.role != "test_date" for column in columns):
            raise
        notes.append(notices.test_dates_unread(error.questions[0].text))
        columns, days, order = [], [], None
    uses = _uses(columns, covariates, ignore, model_columns)
    survey = replace(survey, notes=(*survey.notes, *notes))
    if not columns and today is None:
        return survey, stated
    if not columns:  # dated results may yet be laid over it, which takes this note away
        idle = notices.today_changes_nothing()
        return replace(survey, timeline=Timeline(day, notes=(idle,)), notes=(*survey.notes, idle)), stated
    notes = []
    days = checked(columns, days, day, latest, notes)

    def events(role: DateRole) -> Events | None:
        found = [_events(column, own, survey) for column, own in zip(columns, days, strict=True) if column.role == role]
        return reduce(add, found) if found else None

    tests, marks = events("test_date"), None
    if tests is not None:
        marks = tests.take((tests.details < 0) & ~np.isnat(tests.days))
        tests = reduce(add, _undated_tests(tables, columns), tests.take(tests.details >= 0))
    timeline = Timeline(day, events("onset"), events("exposure_date"), tests, rule=several_tests or "any", uses=uses)
    timeline = replace(timeline, marks=marks)
    taken = {column.column for column in columns} - set(model_columns or ())
    survey = replace(
        survey,
        timeline=timeline,
        readings=_readings(survey, columns, days),
        notes=(*survey.notes, *notes),
        covariate_names=tuple(name for name in survey.covariate_names if name not in taken),
        listings=survey.listings
        and replace(
            survey.listings, covariate_names=tuple(n for n in survey.contact_covariate_names if n not in taken)
        ),
    )
    settled: dict[str, str] = {role: _stated(role, columns) for role in MEANINGS}
    return on_day(survey), Dates(**settled, date_order=order or stated.date_order)


def _events(dated: Dated, days: Days, survey: Survey) -> Events:
    rows = dated.rows
    people = rows.namers if dated.of_namers and rows.namers is not None else rows.people
    kept, details = (people >= 0) & ~np.isnat(days), np.full(len(days), NOBODY)
    if dated.role == "test_date":
        results = rows.namers_results if dated.of_namers else rows.results
        details = survey.results[np.maximum(people, 0)] if dated.result is None else results[dated.result]
        kept = (kept if dated.result is None else people >= 0) & (details != UNTESTED)
    elif dated.role == "exposure_date" and rows.namers is not None:
        kept, details = kept & (rows.namers >= 0) & (rows.namers != people), rows.namers
    return Events(people[kept], days[kept], details[kept])


def _undated_tests(tables: Sequence[PersonRows], columns: Sequence[Dated]) -> Iterator[Events]:
    """A further column of results beside a dated one, such as a retest's, holds tests that may have been later."""
    for rows in tables:
        with_dates = {column.result for column in columns if column.rows is rows and not column.of_namers} - {None}
        for result, labels in rows.results.items() if with_dates else ():
            if result not in with_dates:
                kept = (labels >= 0) & (rows.people >= 0)
                yield Events.of(rows.people[kept], "NaT", labels[kept])


def _uses(
    columns: Sequence[Dated],
    covariates: Sequence[str] | None,
    ignore: Sequence[str],
    model_columns: Sequence[str] | None,
) -> dict[str, Use]:
    uses: dict[str, Use] = {}
    for role, derived in DERIVED.items():
        own = {key_of(column.column) for column in columns if column.role == role}
        keys = own | {key_of(derived)}
        if model_columns is not None and derived in model_columns:
            uses[derived] = "model"
        elif keys.intersection(map(key_of, ignore)):
            uses[derived] = "never"
        elif covariates is not None and keys.intersection(map(key_of, covariates)):
            uses[derived] = "asked"
        elif covariates is not None or model_columns is not None:
            uses[derived] = "never"
        if not own and uses.get(derived) in ("model", "asked"):
            raise AfegError(
                f'{"The model" if uses[derived] == "model" else "`covariates=`"} needs "{derived}", which is made from '
                f"the dates of the {MEANINGS[role]}, and the files have no such column. Name it with "
                f"`{role}=`, or add it, blank where there is none."
            )
    return uses


def _readings(survey: Survey, columns: Sequence[Dated], days: Sequence[Days]) -> tuple[ColumnReading, ...]:
    """Each column of dates takes the place of its reading as an unused one."""
    own = {}
    for dated, values in zip(columns, days, strict=True):
        known, name = values[~np.isnat(values)], dated.rows.table.name
        detail = MEANINGS[dated.role] + " of the one who named" * dated.of_namers
        detail += f", {known.min()} to {known.max()}" if len(known) else ", all blank"
        own[name, dated.column] = ColumnReading(name, dated.column, "date", detail)
    return (*(own.pop((reading.file, reading.column), reading) for reading in survey.readings), *own.values())


def _stated(role: DateRole, columns: Sequence[Dated]) -> str:
    return ",".join(dict.fromkeys(column.column for column in columns if column.role == role)) or "none"
