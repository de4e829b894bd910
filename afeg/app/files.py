"""The screen about the files: how they were read, what is wrong with them, and any that are on offer."""

from typing import Any

from afeg.app.day import Day
from afeg.app.fields import Fields
from afeg.app.opening import earlier_opening, has_real_entries, lacks_people, offer_key
from afeg.app.questions import questions_of
from afeg.app.view import View
from afeg.app.wording import plain_notes
from afeg.campaign.sources import base_name
from afeg.reading.mapping import Holds
from afeg.survey.design import MEANINGS
from afeg.survey.timeline import DATED_COLUMNS

UNREAD = (Holds.PLACES, Holds.KEYS, Holds.NOTHING)  # their columns say nothing of a person or a contact

Context = dict[str, Any]


def files(view: View, query: Fields) -> Context:
    day = view.day
    inputs = day.offer.inputs if day.offer else day.inputs
    problem, opening = (inputs.problem, inputs.opening) if inputs else (None, None)
    earlier = earlier_opening(day)
    shown = day.ready and not day.offer
    return {
        "opening": opening,
        "offer": day.offer,
        "key": offer_key(opening) if opening else "",
        "orphans": _orphans(day),
        "names": list(map(base_name, opening.files)) if opening else [],
        "earlier": list(map(base_name, earlier.files)) if earlier else [],
        "problem": problem,
        "questions": questions_of(problem),
        "real_entries": has_real_entries(day.events),
        "lacks_people": lacks_people(day),
        "meaning": MEANINGS[day.modelled.design] if shown else "",
        "notes": plain_notes(day.modelled.notes) if shown else [],
        "tables": _columns_by_file(day) if shown else {},
        "accounts": {account.file: account for account in day.people.files.accounts} if shown else {},
        "twice": _entered_twice(day) if shown else [],
    }


def _orphans(day: Day) -> int:
    """How many of the people whom the offer lacks have entries."""
    lost = set(day.offer.replacing.lost) if day.offer and day.offer.replacing else set()
    return len(lost & {getattr(event.fact, name, None) for event in day.entries for name in ("person", "namer")})


def _entered_twice(day: Day) -> list[tuple[str, str]]:
    """The pairs that the reader takes for one person, and that nobody has merged yet."""
    pairs = [pair for pair in day.people.files.entered_twice if all(person in day.numbers for person in pair)]
    return [(one, other) for one, other in pairs if day.numbers[one] != day.numbers[other]]


def _columns_by_file(day: Day) -> dict[str, list[Context]]:
    """With the table in which each column can be put into the model, if it can, and whether it can be shown."""
    survey, own = day.for_fitting(day.modelled), day.people.files
    shown = [] if own.shown is None else list(own.shown)
    unread = {account.file for account in own.accounts if account.holds in UNREAD}
    people_files = {reading.file for reading in survey.readings if reading.role == "id"}
    tables: dict[str, list[Context]] = {account.file: [] for account in own.accounts}
    for reading in (reading for reading in survey.readings if reading.file not in unread):
        of_people = reading.file in people_files and reading.column in survey.attributes
        if reading.role == "covariate" or (of_people and reading.role != "contact covariate"):
            table, columns, used = "people", survey.attributes, survey.covariate_names
        else:
            table, columns, used = "contacts", survey.naming_attributes, survey.contact_covariate_names
        optional = reading.column in columns and reading.role in ("covariate", "contact covariate", "unused")
        personal = (of_people and reading.column not in DATED_COLUMNS) or reading.column in shown
        tables.setdefault(reading.file, []).append(
            {
                "reading": reading,
                "table": table if optional else None,
                "used": reading.column in used,
                "shown": reading.column in shown if personal and own.mapping else None,
            }
        )
    return tables
