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
from afeg.app.entries import described, described_test
from afeg.app.fields import Fields
from afeg.app.files import files
from afeg.app.people import looked_up, other_rows, when
from afeg.app.progress import progress, totals_of
from afeg.app.team import team
from afeg.app.today import today
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, heading, plain, short_date
from afeg.campaign.events import Entry, Result, cancellations, since_practice
from afeg.campaign.outcomes import Credit, credits_of
from afeg.campaign.places import Place
from runtime.wording import chance, counted

PAGE_ROWS, PEOPLE_ROWS = 100, 50
PLACE_WORDS = {
    Place.TO_TEST: "To test",
    Place.DUE: "Due back today",
    Place.AWAITING: "Awaiting a result",
    Place.ASIDE: "Set aside",
    Place.CLOSED: "Closed",
}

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
        "headcounts": (headcounts := day.places.counts() if day.ready else {}),
        "awaited": headcounts.get(Place.AWAITING, 0),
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

    def sampled(number: int) -> int:
        test = day.ledger.awaited_test(number)
        return test.day.toordinal() if test else 0

    numbers, later = sorted(day.places.people(Place.AWAITING), key=sampled), day.places.people(Place.ASIDE)
    rows, aside = other_rows(view, numbers[:PAGE_ROWS]), other_rows(view, later[:PAGE_ROWS])
    return {"rows": rows, "aside": aside, "found": looked_up(view, query, rows + aside)}


def _everyone(view: View, query: Fields) -> Context:
    """One place at a time. Those who are to test come in the order of their chances."""
    day, ranking = view.day, view.ranking
    place = Place(query.choice("place", list(Place))) if query.text("place") else Place.TO_TEST
    numbers = np.array(day.places.people(place), np.int64)
    if place == Place.TO_TEST and ranking and ranking.worklist and ranking.day.directory is day.directory:
        chances = ranking.worklist.probabilities.copy()
        chances[list(ranking.worklist.unmodelled)] = -1
        numbers = numbers[np.argsort(-chances[numbers], kind="stable")]
    pages = _pages(query, len(numbers), PEOPLE_ROWS)
    rows = other_rows(view, numbers[pages["page"] * PEOPLE_ROWS :][:PEOPLE_ROWS].tolist())
    return {"rows": rows, "found": looked_up(view, query, rows), "place": place, "labels": PLACE_WORDS} | pages


def _pages(query: Fields, count: int, size: int) -> dict[str, int]:
    last = max(count - 1, 0) // size
    return {
        "page": min(query.count("page", "The page", 0, 10**6), last) if query.text("page") else 0,
        "last_page": last,
    }


def _entries(view: View, query: Fields) -> Context:
    day = view.day
    cancelled, credits = cancellations(day.history), credits_of(day.ledger)
    entries = [(e, e.fact) for e in reversed(since_practice(day.history)) if isinstance(e.fact, Entry)]
    pages = _pages(query, len(entries), PAGE_ROWS)
    counted_as: dict[int, list[Credit]] = {}
    for credit in credits:
        counted_as.setdefault(credit.entry, []).append(credit)
    every_test = (test for history in day.ledger.histories.values() for test in history.tests)
    tests = {e.number: test for test in every_test if test.entry is not test.latest for e in (test.entry, test.latest)}
    deliveries = Counter(event.first for event in day.entries if isinstance(event.fact, Result) and event.fact.source)
    rows = [
        {
            "number": event.number,
            "when": when(event),
            "what": described(fact, day.people.called),
            "person": getattr(fact, "person", None),
            "source": getattr(fact, "source", ""),
            "delivery": (event.first, deliveries.pop(event.first, 0)),
            "credits": counted_as.get(event.number, []),
            "test": described_test(tests[event.number]) if event.number in tests else "",
            "chance": getattr(fact, "chance", None),
            "undone": event.number in cancelled,
        }
        for event, fact in entries[pages["page"] * PAGE_ROWS :][:PAGE_ROWS]
    ]
    return {"rows": rows, "totals": totals_of(credits)} | pages


SCREENS: dict[str, Callable[[View, Fields], Context]] = {
    "today": today,
    "awaiting": _awaiting,
    "everyone": _everyone,
    "progress": progress,
    "entries": _entries,
    "team": team,
    "files": files,
}
