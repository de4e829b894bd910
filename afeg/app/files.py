"""The screen about the files: how they were read, what is wrong with them, and any that are on offer."""

from collections.abc import Iterable
from typing import Any

from afeg.app.comparing import TITLES, comparison_of, offer_key
from afeg.app.day import Day
from afeg.app.deciding import earlier_opening
from afeg.app.fields import Fields
from afeg.app.opening import has_real_entries, lacks_people
from afeg.app.preview import grouped
from afeg.app.questions import questions_of
from afeg.app.understanding import Understanding, understanding_of
from afeg.app.view import View
from afeg.app.wording import plain_notes
from afeg.campaign.sources import base_name
from afeg.reading.mapping import Holds
from afeg.reading.roles import HOLDINGS, ROLES
from afeg.survey.design import MEANINGS
from afeg.survey.timeline import DATED_COLUMNS

UNREAD = (Holds.PLACES, Holds.KEYS, Holds.NOTHING)  # their columns say nothing of a person or a contact

Context = dict[str, Any]


def files(view: View, query: Fields) -> Context:
    day = view.day
    inputs = day.offer.inputs if day.offer else day.inputs
    comparison, understanding, earlier = comparison_of(day), understanding_of(day), earlier_opening(day)
    opening, problem = inputs and inputs.opening, inputs.problem if inputs else None
    part = bool(day.offer and day.offer.addition and problem)
    obstacles, problem = (questions_of(problem), None) if part else ([], problem)
    shown = day.ready and not day.offer
    read = day.modelled if shown else day.offer.incoming if day.offer else None
    names = day.offer.addition.files if part and day.offer and day.offer.addition else opening.files if opening else []
    return {
        "opening": opening,
        "offer": day.offer,
        "comparison": comparison,
        "groups": grouped(comparison.lines, TITLES) if comparison else [],
        "key": offer_key(day),
        "has_files": bool(day.inputs and day.inputs.opening.files),
        "names": list(map(base_name, names)),
        "earlier": earlier and (" and ".join(map(base_name, earlier.files)) or "start with no files"),
        "problem": problem,
        "questions": questions_of(problem),
        "returning": bool(earlier and opening and earlier.digests == opening.digests and day.offer),
        "obstacles": obstacles,
        "real_entries": has_real_entries(day.events),
        "lacks_people": lacks_people(day),
        "counts": None if read is None else read.counts,
        "meaning": MEANINGS[day.modelled.design] if shown else "",
        "notes": [] if read is None else plain_notes(read.notes),
        "understanding": understanding,
        "tables": _tables(understanding, _columns_by_file(day) if shown else {}),
        "roles": {name: role.label for name, role in ROLES.items()},
        "holdings": HOLDINGS,
        "accounts": {} if read is None else {account.file: account for account in read.accounts},
        "twice": _entered_twice(day) if shown else [],
    }


def _tables(understanding: Understanding | None, uses: dict[str, list[Context]]) -> list[Context]:
    """Each file or sheet, with a row for each of its columns, and then for any that is made from them."""
    tables = []
    for sheet, table in understanding.tables.items() if understanding else ():
        own = {use["reading"].column: use for use in uses.pop(table.name, [])}
        rows = [
            {"heading": column.heading, "place": place, "column": column, "use": own.pop(column.heading, None)}
            for place, column in enumerate(table.columns)
        ]
        tables.append({"name": table.name, "sheet": sheet, "preview": table, "rows": rows + _bare(own.values())})
    return tables + [{"name": name, "preview": None, "rows": _bare(own)} for name, own in uses.items()]


def _bare(uses: Iterable[Context]) -> list[Context]:
    return [{"heading": use["reading"].column, "column": None, "use": use} for use in uses]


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
    plans = own.mapping.tables if own.mapping else ()  # a saved mapping does not say why a column is unused
    explained = {name for plan in plans for name, column in plan.columns.items() if column.why}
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
                "detail": reading.detail if reading.role != "unused" or reading.column in explained else "",
                "table": table if optional else None,
                "used": reading.column in used,
                "shown": reading.column in shown if personal and own.mapping else None,
            }
        )
    return tables
