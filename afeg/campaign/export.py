"""A survey as the two tables that it could have been read from."""

from decimal import Decimal

import numpy as np
import pandas as pd

from afeg.campaign.statuses import statuses_of
from afeg.problems.constraints import check_arguments
from afeg.reading.timing.dating import MEANINGS
from afeg.reading.timing.headings import DateRole
from afeg.reports.spreadsheets import csv_bytes
from afeg.survey.days import as_recorded
from afeg.survey.exposures import last_exposures
from afeg.survey.survey import POSITIVE, Survey
from afeg.survey.timeline import DATED_COLUMNS, as_days
from runtime.wording import name_key


def survey_tables(survey: Survey) -> tuple[pd.DataFrame, pd.DataFrame]:
    """PEOPLE and CONTACTS, with any results that were laid over them. ``read_survey`` reads them back.

    Args:
        survey: the people to export.

    Returns:
        A table with a row for each person, and one with a row for each recorded contact.

    >>> people, contacts = survey_tables(Survey.from_arrays([[0, 1]], [1, -1], {"age": [31, 44]}))
    >>> people.values.tolist(), contacts.values.tolist()
    ([['0', 'positive', 31.0], ['1', 'untested', 44.0]], [['0', '1']])
    """
    check_arguments(survey)
    survey = as_recorded(survey)
    people = survey.attributes.drop(columns=list(DATED_COLUMNS), errors="ignore")
    for place, (name, cells) in enumerate(() if survey.shown is None else survey.shown.items()):
        people.insert(place, _free_name([name], people), cells)
    for name, days in _dates(survey).items():
        people[name] = days
    for place, (role, values) in enumerate((("id", survey.ids), ("status", statuses_of(survey)))):
        own = [reading.column for reading in survey.readings if reading.role == role]
        people.insert(place, _free_name([role, *own], people), values)
    contacts = survey.naming_attributes.copy()
    for place, role in enumerate(("source", "target")):
        contacts.insert(place, _free_name([role], contacts), survey.ids[survey.namings[:, place]])
    return people, contacts


def _dates(survey: Survey) -> dict[str, list[str | None]]:
    """Once results are laid over, a column for each kind of date. It takes the place of the one that was read."""
    if (timeline := survey.timeline) is None or survey.entered is None:
        return {}
    count, times = len(survey), {}
    if timeline.onsets is not None:
        times[_heading(survey, "onset", "onset_date")] = timeline.onsets.first(count)
    if tests := timeline.tests:  # the first positive or the last negative, so that the day belongs to the result
        own = tests.take(tests.details == survey.results[tests.people])
        days = np.where(survey.results == POSITIVE, own.first(count), own.last(count))
        times[_heading(survey, "test_date", "test_date")] = days
    if timeline.exposures is not None:
        times[_heading(survey, "exposure_date", "last_contact_date")] = last_exposures(survey)
    return {name: [None if np.isnat(day) else str(day) for day in as_days(times[name])] for name in times}


def _heading(survey: Survey, role: DateRole, otherwise: str) -> str:
    read = [r.column for r in survey.readings if r.role == "date" and r.detail.startswith(MEANINGS[role])]
    return next((name for name in read if name in survey.attributes), otherwise)


def survey_csv(survey: Survey) -> tuple[bytes, bytes]:
    """The two tables as files."""
    people, contacts = (csv_bytes(table.map(_as_typed)) for table in survey_tables(survey))
    return people, contacts


def _as_typed(cell: object) -> object:
    """A whole number loses its ".0". As text, a negative one would be taken for a formula."""
    return Decimal(repr(float(cell)).removesuffix(".0")) if isinstance(cell, float) and not pd.isna(cell) else cell


def _free_name(wanted: list[str], table: pd.DataFrame) -> str:
    taken = set(map(name_key, table))
    numbered = (f"{wanted[0]} {number}" for number in range(2, len(taken) + 3))
    return next(name for name in (*wanted, *numbered) if name_key(name) not in taken)
