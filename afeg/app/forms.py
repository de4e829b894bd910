"""What each form about a person asks, and what it starts with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from afeg.app.day import Day
from afeg.app.directory import KINDS, is_of, personal_columns
from afeg.app.fields import Fields
from afeg.campaign.editing import cell_text
from afeg.campaign.events import Correction, facts_of
from afeg.survey.timeline import DATED_COLUMNS

MOST_CHOICES, FEW_COLUMNS, MOST_COLUMNS = 200, 8, 100

Context = dict[str, Any]


@dataclass(frozen=True)
class FormField:
    """A field of a form. It takes a number, or any text, for which ``levels`` are the usual values."""

    table: str
    name: str
    numeric: bool
    levels: list[str]
    value: str = ""


def person_columns(day: Day) -> list[str]:
    """What a person is known by comes first. A name, a phone and an address can always be given."""
    survey = day.survey
    own = [*(() if survey.shown is None else survey.shown), *survey.attributes]
    lacking = [kind for kind in KINDS if not any(is_of(kind, name) for name in own)]
    personal = sorted(personal_columns([*own, *lacking]), key=lambda name: [not is_of(kind, name) for kind in KINDS])
    dates = _date_columns(day)
    return [name for name in dict.fromkeys([*personal, *own]) if name not in dates]


def _date_columns(day: Day) -> set[str]:
    """Dates have fields of their own."""
    return {*DATED_COLUMNS, *(reading.column for reading in day.survey.readings if reading.role == "date")}


def values_of(day: Day, number: int) -> dict[str, str]:
    values = {name: cell_text(cells.iat[number]) for name, cells in day.survey.attributes.items()}
    values |= day.people.shown(number)
    return {name: values.get(name, "") for name in person_columns(day)}


def onset_of(day: Day, person: str) -> str:
    """As 2024-03-31, or blank."""
    number, timeline = day.numbers[person], day.survey.timeline
    corrections = (fact for fact in facts_of(day.events, Correction) if day.numbers.get(fact.person) == number)
    entered = [fact.onset for fact in corrections if fact.onset is not None]
    onsets = timeline.onsets if timeline else None
    in_files = [] if onsets is None else sorted(filter(None, onsets.days[onsets.people == number].tolist()))
    return entered[-1] if entered else str(in_files[0]) if in_files else ""


def last_contact_of(day: Day, person: str) -> str:
    """As 2024-03-31, or blank."""
    return str(day.places.last_contact(day.numbers[person]) or "")


def expects_a_test(day: Day, number: int) -> bool:
    """Whether a result for someone who has one is a further test's: one that is awaited, or a due negative's."""
    return bool(day.ledger.awaiting[number] or (day.places.is_open(number) and day.statuses[number] == "negative"))


def _column(table: str, name: str, values: pd.Series | None, value: str = "") -> FormField:
    if values is None or personal_columns([name]):
        return FormField(table, name, values is not None and pd.api.types.is_numeric_dtype(values), [], value)
    if pd.api.types.is_numeric_dtype(values):
        return FormField(table, name, True, [], value)
    levels = values.dropna().unique()
    return FormField(table, name, False, sorted(levels) if len(levels) <= MOST_CHOICES else [], value)


def _fields(day: Day, values: dict[str, str], of_contacts: bool) -> Context:
    """The columns that tell people apart or predict are in view, and in a wide file the rest are folded away."""
    survey, names = day.survey, person_columns(day)
    first = {*personal_columns(names), *survey.covariate_names, *(() if survey.shown is None else survey.shown)}
    columns = [
        (
            name in first or len(names) <= FEW_COLUMNS,
            _column("person", name, survey.attributes.get(name), values.get(name, "")),
        )
        for name in names[:MOST_COLUMNS]
    ]
    for name, cells in survey.naming_attributes.items() if of_contacts else ():
        if name not in _date_columns(day):
            columns.append((name in survey.contact_covariate_names, _column("contact", name, cells)))
    return {
        "columns": [column for in_view, column in columns if in_view],
        "others": [column for in_view, column in columns if not in_view],
    }


def _about(day: Day, query: Fields) -> Context:
    person = day.id_of(query.text("person"))
    return {"person": person, "who": day.people.called(person), "status": day.statuses[day.numbers[person]]}


def _naming(day: Day, query: Fields) -> Context:
    survey, number = day.survey, day.number_of(query.text("person"))
    named = dict.fromkeys(survey.ids[survey.namings[survey.namings[:, 0] == number, 1]])
    known = {"named": list(map(day.people.called, named)), "interviewed": day.ledger.interviewed[number]}
    return _about(day, query) | _fields(day, {}, True) | known


def _arrival(day: Day, query: Fields) -> Context:
    return _fields(day, {}, False) | {"first": len(day.survey) == 0}


def _correction(day: Day, query: Fields) -> Context:
    about = _about(day, query)
    values = values_of(day, day.numbers[about["person"]])
    dates = {"onset": onset_of(day, about["person"]), "exposed_on": last_contact_of(day, about["person"])}
    return about | _fields(day, values, False) | dates


def _merger(day: Day, query: Fields) -> Context:
    about = _about(day, query)
    return about | {"search": day.people.name(day.numbers[about["person"]])}


def _outcome(day: Day, query: Fields) -> Context:
    about = _about(day, query)
    return about | {
        "chosen": query.text("status"),
        "listed": expects_a_test(day, day.numbers[about["person"]]),
        "owed": day.numbers[about["person"]] in day.places.calls,
        "onset": onset_of(day, about["person"]),
    }


FORMS: dict[str, Callable[[Day, Fields], Context]] = {
    "naming": _naming,
    "arrival": _arrival,
    "correction": _correction,
    "merger": _merger,
    "outcome": _outcome,
}
