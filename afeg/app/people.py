"""One person at a time: their row, their card, and finding them."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from afeg.app.day import Day
from afeg.app.entries import described
from afeg.app.forms import onset_of, values_of
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, short_date
from afeg.campaign.events import Event, Note, Personal
from afeg.reports.neighbourhoods import neighbourhood
from afeg.reports.tables import entry_chance, entry_range
from afeg.worklist.worklist import Entry
from runtime.wording import chance, counted

MOST_MATCHES, MOST_DETAILS = 8, 16
MENTIONS = ("Named by {},", " whom {} named", " {} (positive)", " {} (negative)")  # an id may be a mere number


@dataclass(frozen=True)
class Row:
    """A person in a list. Only those who are recommended have a rank and an interval.

    Attributes:
        details: the shown columns besides the name.
        tags: short facts about their time, such as the days of follow-up left.
        note: the latest that was written about them.
    """

    id: str
    name: str
    details: list[str]
    status: str
    remark: str
    tags: list[str]
    note: str = ""
    chance: float | None = None
    percent: str = ""
    rank: int | None = None
    interval: str | None = None
    tracer: str = ""


def _plain_rows(day: Day, numbers: Sequence[int]) -> list[Row]:
    notes = {day.numbers.get(e.fact.person): e.fact.text for e in day.entries if isinstance(e.fact, Note)}
    rows = []
    for number in numbers:
        attempt, tags = day.history_of(number).attempt, []
        if attempt and attempt.outcome == "call back":
            tags.append(f"Call back {'today' if attempt.until == day.date.isoformat() else short_date(attempt.until)}")
        elif attempt:
            tags.append("Not reached last time" if attempt.until <= day.date.isoformat() else "Not reached today")
        person, name, details = str(day.survey.ids[number]), day.people.name(number), day.people.details(number)
        rows.append(Row(person, name, details, day.statuses[number], "", tags, notes.get(number, "")))
    return rows


def listed_rows(day: Day, entries: Sequence[Entry], tracers: dict[str, str]) -> list[Row]:
    return [
        replace(
            row,
            remark=_with_names(day, entry),
            tags=[*_time_tags(entry), *row.tags],
            chance=entry.probability,
            percent=entry_chance(entry),
            rank=entry.rank,
            interval=None if entry.low is None else entry_range(entry),
            tracer=tracers.get(entry.id, ""),
        )
        for entry, row in zip(entries, _plain_rows(day, [day.numbers[entry.id] for entry in entries]), strict=True)
    ]


def _with_names(day: Day, entry: Entry) -> str:
    """The reason, with each contact's name in place of their id."""
    reason = entry.reason
    if day.survey.shown is None:
        return reason
    contacts = day.people.graph.neighbours(day.numbers[entry.id])
    for number in contacts.tolist():
        if (person := str(day.survey.ids[number])) in reason and (name := day.people.name(number)):
            for form in MENTIONS:
                reason = reason.replace(form.format(person), form.format(name))
    return reason


def _time_tags(entry: Entry) -> list[str]:
    tags = ["Retest"] if entry.retest else []
    if (since := entry.days_since_exposure) is not None:
        tags.append(f"Last contact {counted(since, 'day')} ago" if since else "Last contact today")
    if (left := entry.days_left) is not None:
        tags.append(f"{counted(left, 'day')} of follow-up left" if left else "Last day of follow-up")
    return tags


def other_rows(view: View, numbers: Sequence[int]) -> list[Row]:
    day, rows = view.day, []
    for number, row in zip(numbers, _plain_rows(day, numbers), strict=True):
        history, tags = day.history_of(number), row.tags
        if history.tests and row.status == "pending":
            remark = f"Tested on {short_date(history.tests[-1].day)}."
            tags = [*tags, "Overdue"] if is_overdue(day, history.tests[-1].day) else tags
        elif history.last and history.standing("untested").word == row.status:
            remark = f"Entered on {when(history.last)}."
        elif row.status != "untested":
            remark = "From your files."
        else:
            remark = "On today's list." if row.id in view.listed else "" if history.attempt else "Not on today's list."
        stated = view.chance_of(row.id)
        approximate = "~" if view.worklist is not None and not view.worklist.exact else ""
        percent = "" if stated is None else approximate + chance(stated)
        rows.append(replace(row, remark=remark, tags=tags, chance=stated, percent=percent))
    return rows


def is_overdue(day: Day, tested: datetime.date) -> bool:
    return (day.date - tested).days > day.rules.overdue_after


def when(event: Event) -> str:
    clock = f", {event.time:%H:%M}" if event.time.date() == event.day else ""
    return short_date(event.day) + clock + (f", by {event.author}" if event.author else "")


def card(view: View, person: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the template shows, and the network to draw."""
    day, ranking = view.day, view.ranking
    person = day.id_of(person)
    number = day.numbers[person]
    details = [(name, text) for name, text in values_of(day, number).items() if text][:MOST_DETAILS]
    details += [("symptoms from", short_date(onset))] if (onset := onset_of(day, person)) else []
    entries = [
        (event.number, described(event.fact, day.people.called), when(event))
        for event in day.entries
        if isinstance(event.fact, Personal) and day.numbers.get(event.fact.person) == number
    ]
    worklist = ranking.worklist if ranking and ranking.day.directory is day.directory else None
    reason = view.listed[person].reason if person in view.listed else ""
    network = neighbourhood(day.survey, day.people.graph, number, worklist, reason)
    for drawn in network["people"]:
        drawn["name"] = day.people.name(day.numbers[drawn["id"]])
    return {"person": person, "who": day.people.name(number) or person, "details": details, "entries": entries}, network


def matches(day: Day, text: str) -> list[dict[str, str]]:
    return [
        {
            "id": str(day.survey.ids[number]),
            "who": day.people.called(str(day.survey.ids[number])),
            "details": ", ".join(day.people.details(number)),
            "status": STATUS_WORDS[day.statuses[number]],
        }
        for number in day.people.find(text, MOST_MATCHES)
    ]
