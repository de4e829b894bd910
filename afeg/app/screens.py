"""Each screen as HTML. The templates escape everything, so users' text stays text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from afeg import __version__
from afeg.app.command import same_list_command
from afeg.app.entries import described
from afeg.app.fields import Fields
from afeg.app.files import files
from afeg.app.people import other_rows, when
from afeg.app.progress import progress, totals_of
from afeg.app.team import household_column
from afeg.app.today import call_backs, looked_up, today
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, heading, plain, short_date
from afeg.campaign.events import Entry, Result, cancellations, since_practice
from afeg.campaign.outcomes import credits_of
from runtime.wording import chance, counted

PAGE_ROWS = 100

Context = dict[str, Any]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("afeg.app"), jinja2.PackageLoader("afeg.reports")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"chance": chance, "counted": counted, "thousands": "{:,}".format, "plain": plain}
    environment.filters |= {"heading": heading, "date": short_date}
    environment.globals |= {"status_words": STATUS_WORDS, "version": __version__}
    return environment


def rendered(template: str, **context: Any) -> str:
    return _templates().get_template(template).render(context).encode(errors="replace").decode()


def screen(view: View, query: Fields, *, campaign: Path, token: str, learning: bool, missing: bool) -> Context:
    """The screen that was asked for, or the files' own while there is nothing else to show.

    ``missing`` says that files which were named on the command line are not on this computer.
    """
    day = view.day
    name = query.text("name") if query.text("name") in SCREENS else "today"
    name = name if day.ready else "files"
    common = {
        "view": view,
        "day": day,
        "name": name,
        "token": token,
        "learning": learning,
        "missing": missing,
        "campaign": campaign.resolve(),
        "command": same_list_command(view, campaign),
        "awaited": int((day.statuses == "pending").sum()) if day.ready else 0,
    }
    return {
        "name": name,
        "html": rendered(f"{name}.html", **common, **SCREENS[name](view, query)),
        "tabs": rendered("tabs.html", **common),
        "design": view.design if day.ready else None,
        "tracers": day.rules.tracers,
    }


def _awaiting(view: View, query: Fields) -> Context:
    """Those who have waited longest come first."""
    day = view.day
    tested = {number: h.tests[-1].day.toordinal() for number, h in day.ledger.by_number.items() if h.tests}
    numbers = sorted(np.flatnonzero(day.statuses == "pending").tolist(), key=lambda number: tested.get(number, 0))
    later = [number for number in call_backs(view, due=False) if day.statuses[number] != "pending"]
    rows, aside = other_rows(view, numbers[:PAGE_ROWS]), other_rows(view, later[:PAGE_ROWS])
    return {"rows": rows, "aside": aside, "found": looked_up(view, query, rows + aside)}


def _entries(view: View, query: Fields) -> Context:
    day = view.day
    cancelled, credits = cancellations(day.history), credits_of(day.ledger)
    entries = [(e, e.fact) for e in reversed(since_practice(day.history)) if isinstance(e.fact, Entry)]
    last_page = max(len(entries) - 1, 0) // PAGE_ROWS
    page = min(query.count("page", "The page", 0, 10**6), last_page) if query.text("page") else 0
    steps: dict[int, list[str]] = {}
    for credit in credits:
        steps.setdefault(credit.entry, []).append(credit.step)
    deliveries = Counter(event.first for event in day.entries if isinstance(event.fact, Result) and event.fact.source)
    rows = [
        {
            "number": event.number,
            "when": when(event),
            "what": described(fact, day.people.called),
            "person": getattr(fact, "person", None),
            "source": getattr(fact, "source", ""),
            "delivery": (event.first, deliveries.pop(event.first, 0)),
            "steps": steps.get(event.number, []),
            "chance": getattr(fact, "chance", None),
            "undone": event.number in cancelled,
        }
        for event, fact in entries[page * PAGE_ROWS : (page + 1) * PAGE_ROWS]
    ]
    return {"rows": rows, "page": page, "last_page": last_page, "totals": totals_of(credits)}


def _team(view: View, query: Fields) -> Context:
    column, _, shares = (view.day.rules.quota or "").partition(":")
    return {"rules": view.day.rules, "household": household_column(view.day), "quota": column, "shares": shares}


SCREENS: dict[str, Callable[[View, Fields], Context]] = {
    "today": today,
    "awaiting": _awaiting,
    "progress": progress,
    "entries": _entries,
    "team": _team,
    "files": files,
}
