"""One person at a time: their row, their card, and finding them."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from afeg.app.day import Day
from afeg.app.entries import described, described_test
from afeg.app.fields import Fields
from afeg.app.forms import last_contact_of, onset_of, values_of
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, short_date
from afeg.campaign.calls import Call
from afeg.campaign.events import Event, Personal, Remark
from afeg.campaign.places import Place
from afeg.reports.neighbourhoods import neighbourhood
from afeg.reports.tables import entry_chance, entry_range
from afeg.worklist.worklist import Entry
from runtime.wording import chance, counted

MOST_MATCHES, MOST_DETAILS = 8, 16
MENTIONS = ("Named by {},", " whom {} named", " {} (positive)", " {} (negative)")  # an id may be a mere number
REASON_WORDS = {
    "untested": "To test, and not on today's list.",
    "exposed since": "To test again, since their negative is from before their last contact.",
    "call back": "Due, since a call was promised.",
    "not reached": "Due, since they were not reached.",
    "walk-in": "Due, since they walked in.",
    "named again": "Due, since a positive has named them again.",
    "retest": "Due for a retest.",
    "awaiting": "Their result is awaited.",
    "set aside": "Set aside until {until}.",
    "positive": "Closed, since they are positive.",
    "negative": "Closed, since they are negative.",
    "declined": "Closed, since they declined.",
    "follow-up ended": "Closed, since their follow-up has ended.",
}


@dataclass(frozen=True)
class Row:
    """A person in a list. Only those who are recommended have a rank and an interval.

    Attributes:
        details: the shown columns besides the name.
        call: the visit that they are owed, in a few words that give no result away.
        remark, origin: why they are where they are, and where their status comes from.
        tags: short facts about their time, such as the days of follow-up left.
        note: the latest that was written about them.
    """

    id: str
    name: str
    details: list[str]
    status: str
    place: Place
    call: str
    note: str
    tracer: str
    remark: str = ""
    origin: str = ""
    tags: Sequence[str] = ()
    chance: float | None = None
    percent: str = ""
    rank: int | None = None
    interval: str | None = None


def _plain_rows(view: View, numbers: Sequence[int]) -> list[Row]:
    if not numbers:
        return []
    day, people, places = view.day, view.day.people, view.day.places
    notes = {day.numbers.get(e.fact.person): e.fact.text for e in day.entries if isinstance(e.fact, Remark)}
    return [
        Row(
            id=str(day.survey.ids[number]),
            name=people.name(number),
            details=people.details(number),
            status=day.statuses[number],
            place=places.place(number),
            call=_call_words(places.calls[number], day.date) if number in places.calls else "",
            note=notes.get(number, ""),
            tracer=view.tracer_of(number) if places.is_open(number) else "",
        )
        for number in numbers
    ]


def _call_words(call: Call, today: datetime.date) -> str:
    if call.reason == "call back":
        return f"Call back {'today' if call.due == today else short_date(call.due)}"
    if call.reason == "not reached":
        return "Not reached last time" if call.due <= today else "Not reached today"
    return "Walked in" if call.reason == "walk-in" else "Visit again"


def listed_rows(view: View, entries: Sequence[Entry]) -> list[Row]:
    numbers = [view.day.numbers[entry.id] for entry in entries]
    return [
        replace(
            row,
            remark=_with_names(view.day, entry),
            tags=_time_tags(entry.retest, entry.days_since_exposure, entry.days_left),
            chance=entry.probability,
            percent=entry_chance(entry),
            rank=entry.rank,
            interval=None if entry.low is None else entry_range(entry),
        )
        for entry, row in zip(entries, _plain_rows(view, numbers), strict=True)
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


def _time_tags(retest: bool, since: int | None, left: int | None) -> list[str]:
    tags = ["Retest"] if retest else []
    if since is not None:
        tags.append(f"Last contact {counted(since, 'day')} ago" if since else "Last contact today")
    if left is not None and left >= 0:
        tags.append(f"{counted(left, 'day')} of follow-up left" if left else "Last day of follow-up")
    return tags


def other_rows(view: View, numbers: Sequence[int]) -> list[Row]:
    """Each says where the person stands, and why."""
    day, places, rows = view.day, view.day.places, []
    approximate = "~" if view.worklist is not None and not view.worklist.exact else ""
    for number, row in zip(numbers, _plain_rows(view, numbers), strict=True):
        reason, schedule, tags = places.reason(number), places.schedule, []
        if row.status != "positive" and (places.is_open(number) or reason == "follow-up ended"):
            tags = _time_tags(reason == "retest", schedule.days_since_exposure(number), schedule.days_left(number))
        elif (test := day.ledger.awaited_test(number)) and is_overdue(day, test.day):
            tags = ["Overdue"]
        stated = view.chance_of(row.id)
        percent = "" if stated is None else approximate + chance(stated)
        remark, origin = _place_words(view, number), _origin_words(day, number)
        rows.append(replace(row, remark=remark, origin=origin, tags=tags, chance=stated, percent=percent))
    return rows


def _place_words(view: View, number: int) -> str:
    day, places = view.day, view.day.places
    if places.place(number) == Place.TO_TEST and str(day.survey.ids[number]) in view.listed:
        return "To test, and on today's list."
    if places.place(number) == Place.TO_TEST and number in view.committed:
        return "To test. They are on a printed sheet, though the list has changed since."
    call = places.calls.get(number)
    return REASON_WORDS[places.reason(number)].format(until=call and short_date(call.due))


def _origin_words(day: Day, number: int) -> str:
    history, status = day.history_of(number), day.statuses[number]
    if test := day.ledger.awaited_test(number):
        return described_test(test)
    if status == "untested":
        return ""
    if history.last and history.standing("untested").word == status:
        return f"Entered on {when(history.last)}."
    return "Their status is from your files."


def looked_up(view: View, query: Fields, rows: list[Row]) -> list[Row]:
    """The person who was looked up, unless they are on the screen already."""
    day, person = view.day, query.text("person")
    if person not in day.numbers or any(row.id == day.id_of(person) for row in rows):
        return []
    return (
        listed_rows(view, [view.listed[person]]) if person in view.listed else other_rows(view, [day.numbers[person]])
    )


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
    dates = {"symptoms from": onset_of(day, person), "last contact": last_contact_of(day, person)}
    details += [(name, short_date(date)) for name, date in dates.items() if date]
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
