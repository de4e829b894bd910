"""The day's page: those who are due and the ranked list, narrowed to a group or a tracer, and on a sheet for each."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

from afeg.app.fields import Fields
from afeg.app.listing import WAITING
from afeg.app.people import Row, listed_rows, looked_up, other_rows
from afeg.app.refitting import CRASHED
from afeg.app.setup import has_enough_results
from afeg.app.view import View
from afeg.app.wording import is_grave, plain_notes
from afeg.campaign.editing import cell_text
from afeg.worklist.worklist import Entry

BLANK = "(blank)"
MOST_DUE = 100  # on the screen, until all are asked for


class Visits(NamedTuple):
    """The three parts of today's page, as ``View`` has them, and the filters that narrowed them."""

    listed: list[Entry]
    due: list[int]
    committed: list[int]
    filters: dict[str, Any]

    @classmethod
    def of(cls, view: View, query: Fields) -> Visits:
        day, columns = view.day, view.day.people.filters
        column = query.text("column") if query.text("column") in columns else ""
        tracer = query.text("tracer") if query.text("tracer") in day.rules.tracers else ""
        value = query.text("value") if column else ""
        everyone = [*(day.numbers[person] for person in view.listed), *view.due, *view.committed]
        cells = day.people.column(column).to_numpy() if column else None
        groups = {} if cells is None else {number: cell_text(cells[number]) or BLANK for number in everyone}

        def wanted(number: int) -> bool:
            return (not value or groups[number] == value) and (not tracer or view.tracer_of(number) == tracer)

        choices = sorted({*groups.values(), value} - {""})
        return cls(
            [entry for entry in view.listed.values() if wanted(day.numbers[entry.id])],
            list(filter(wanted, view.due)),
            list(filter(wanted, view.committed)),
            {"columns": columns, "column": column, "choices": choices, "value": value, "tracer": tracer},
        )


def downloaded(view: View, query: Fields) -> list[Entry]:
    """Today's page for a file. Those with no rank follow the list, and reasons are given only if asked for."""
    visits, shown = Visits.of(view, query), view.day.people.shown
    entries, last = list(visits.listed), max((entry.rank for entry in view.listed.values()), default=0)
    for rank, row in enumerate(other_rows(view, visits.due + visits.committed), last + 1):
        chance, cells = math.nan if row.chance is None else row.chance, shown(view.day.numbers[row.id])
        again = row.status == "negative"
        entries.append(Entry(rank, row.id, chance, None, 0.0, True, row.remark, retest=again, shown=cells))
    return entries if query.text("disclose") == "true" else [replace(entry, reason="") for entry in entries]


def today(view: View, query: Fields) -> dict[str, Any]:
    day, worklist, visits = view.day, view.worklist, Visits.of(view, query)
    rows, committed = listed_rows(view, visits.listed), other_rows(view, visits.committed)
    due = other_rows(view, visits.due if query.text("all") else visits.due[:MOST_DUE])
    problem = view.fitted.problem if view.fitted else None
    doubts, notes = ((), ()) if worklist is None else (worklist.doubts, worklist.notes[len(worklist.doubts) :])
    doubts = (*doubts, *filter(is_grave, day.ledger.notes("This campaign") if day.ledger.strangers else ()))
    doubts += () if worklist is None else tuple(note for note in worklist.survey.notes if is_grave(note))
    doubts += tuple(WAITING[rule] for rule in view.ranking.waiting) if view.ranking else ()
    sheets: dict[str, list[Row]] = {tracer: [] for tracer in day.rules.tracers}
    for row in (*due, *rows, *committed):
        sheets.setdefault(row.tracer, []).append(row)
    return {
        "rows": rows,
        "due": due,
        "more_due": len(visits.due) - len(due),
        "committed": committed,
        "filters": visits.filters,
        "found": looked_up(view, query, rows + due + committed),
        "expected": sum(entry.probability for entry in visits.listed),
        "joining": None if view.new_order is None else len(set(view.new_order) - set(view.listed)),
        "sheets": {tracer: own for tracer, own in sheets.items() if own},
        "disclose": query.text("disclose") == "true",
        "unshown": day.survey.shown is None and day.people.has_unshown_names,
        "doubts": plain_notes([problem, *doubts] if problem and view.model else doubts),
        "notes": plain_notes(notes),
        "failure": view.ranking.problem if view.ranking else None,
        "unfitted": None if view.model else problem,
        "too_few": not view.model and problem != CRASHED and not has_enough_results(day.survey),
        "assumed": view.assumption,
        "learnt": view.model.summary.tested if view.model and view.model.summary else 0,
        "early": not has_enough_results(day.survey) if view.assumption else False,
    }
