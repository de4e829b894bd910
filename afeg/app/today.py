"""The day's list as the page shows it: narrowed to a group or a tracer, and on a sheet for each."""

from __future__ import annotations

from typing import Any

from afeg.app.fields import Fields
from afeg.app.listing import WAITING
from afeg.app.people import Row, listed_rows, other_rows
from afeg.app.refitting import CRASHED
from afeg.app.setup import ENOUGH_RESULTS, has_enough_results
from afeg.app.team import shares
from afeg.app.view import View
from afeg.app.wording import is_grave, plain_notes
from afeg.campaign.editing import cell_text
from afeg.worklist.worklist import Entry

BLANK = "(blank)"


def narrowed(view: View, query: Fields) -> tuple[list[Entry], dict[str, Any]]:
    """Those of the list who match the page's filters, and what the filters can be."""
    day, entries = view.day, list(view.listed.values())
    tracers, columns = shares(day, view.sheet), day.people.filters
    column = query.text("column") if query.text("column") in columns else ""
    tracer = query.text("tracer") if query.text("tracer") in day.rules.tracers else ""
    values, value = [], query.text("value") if column else ""
    if column:
        cells = day.people.column(column)
        own = {entry.id: cell_text(cells.iat[day.numbers[entry.id]]) or BLANK for entry in entries}
        values = sorted({*own.values(), value} - {""})
        entries = [entry for entry in entries if value in ("", own[entry.id])]
    entries = [entry for entry in entries if tracer in ("", tracers.get(entry.id))]
    filters = {"columns": columns, "column": column, "choices": values, "value": value, "tracer": tracer}
    return entries, filters | {"shares": tracers}


def looked_up(view: View, query: Fields, rows: list[Row]) -> list[Row]:
    """The person who was looked up, unless they are on the screen already."""
    day, person = view.day, query.text("person")
    if person not in day.numbers or any(row.id == day.id_of(person) for row in rows):
        return []
    if person in view.listed:
        return listed_rows(day, [view.listed[person]], shares(day, view.sheet))
    return other_rows(view, [day.numbers[person]])


def today(view: View, query: Fields) -> dict[str, Any]:
    day, worklist = view.day, view.worklist
    entries, filters = narrowed(view, query)
    rows = listed_rows(day, entries, filters["shares"])
    due = other_rows(view, [n for n in call_backs(view, due=True) if str(day.survey.ids[n]) not in view.listed])
    problem = view.fitted.problem if view.fitted else None
    doubts, notes = ((), ()) if worklist is None else (worklist.doubts, worklist.notes[len(worklist.doubts) :])
    doubts = (*doubts, *filter(is_grave, day.ledger.notes("This campaign") if day.ledger.strangers else ()))
    doubts += () if worklist is None else tuple(note for note in worklist.survey.notes if is_grave(note))
    doubts += tuple(WAITING[rule] for rule in view.ranking.waiting) if view.ranking else ()
    sheets: dict[str, list[Row]] = {tracer: [] for tracer in day.rules.tracers}
    for row in rows:
        sheets.setdefault(row.tracer, []).append(row)
    named = day.survey.shown is not None
    return {
        "rows": rows,
        "due": due,
        "filters": filters,
        "found": looked_up(view, query, rows + due),
        "expected": sum(entry.probability for entry in entries),
        "joining": None if view.new_order is None else len(set(view.new_order) - set(view.listed)),
        "sheets": {tracer: own for tracer, own in sheets.items() if own},
        "named": named,
        "disclose": not named or query.text("disclose") == "true",
        "unshown": not named and day.people.has_unshown_names,
        "doubts": plain_notes([problem, *doubts] if problem and view.model else doubts),
        "notes": plain_notes(notes),
        "failure": view.ranking.problem if view.ranking else None,
        "unfitted": None if view.model else problem,
        "too_few": not view.model and problem != CRASHED and not has_enough_results(day.survey),
        "assumed": day.assumption if view.model and not view.model.summary and not day.setup.model else None,
        "enough": ENOUGH_RESULTS,
    }


def call_backs(view: View, *, due: bool) -> list[int]:
    """Those whose call is due, or else all who are set aside until a later day. The earliest come first."""
    now, histories = view.day.date.isoformat(), view.day.ledger.by_number
    tried = sorted((h.attempt.until, number, h.attempt.outcome) for number, h in histories.items() if h.attempt)
    return [
        number
        for until, number, outcome in tried
        if ((until <= now and outcome == "call back") if due else until > now)
    ]
