"""Turns what was entered about tests, visits and kits into facts for the campaign file, or says what is wrong."""

import datetime
from dataclasses import replace

from afeg.app.day import Day
from afeg.app.entries import described
from afeg.app.fields import Change, Fields
from afeg.app.forms import expects_a_test, onset_of
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS
from afeg.campaign.events import (
    ATTEMPTS,
    RESULTS,
    STATUSES,
    Arrival,
    Assumption,
    Attempt,
    Correction,
    Entry,
    Event,
    Interview,
    Merger,
    Naming,
    Remark,
    Result,
    Settlement,
    Undo,
    cancellations,
    since_practice,
)
from runtime.errors import AfegError

MOST_KITS, MOST_VISITS = 1_000_000, 500
LATEST_CALL_BACK = datetime.timedelta(days=730)
ONSET = "The day that symptoms began"
TOMORROW = datetime.timedelta(days=1)


def saved(day: Day, *facts: Entry) -> Change:
    sentences = [described(fact, day.people.called).rstrip(".") for fact in facts]
    negatives = [fact for fact in facts if isinstance(fact, Result) and fact.retest and fact.status == "negative"]
    if any(day.statuses[day.numbers[fact.person]] == "positive" for fact in negatives):
        sentences.append("Their earlier positive still counts")
    return Change(facts, f"Saved: {'. '.join(sentences)}.")


def enter_outcome(view: View, fields: Fields) -> Change:
    """A status or an attempt, with any dates and note, or symptoms or a note alone.

    ``seen`` is the status on the page, so that a tab that is behind cannot overrule another unawares.
    """
    day, status = view.day, fields.choice("status", (*STATUSES, *ATTEMPTS, ""))
    person = day.id_of(fields.text("person"))
    present, who = day.statuses[day.numbers[person]], day.people.called(person)
    if status and status != present and "seen" in fields and fields.text("seen") != present:
        raise AfegError(
            f"Not saved: {who} has just been marked {STATUS_WORDS[present]} somewhere else. "
            f"Mark them again if {STATUS_WORDS.get(status, status)} is right."
        )
    facts: list[Entry] = []
    if status in ATTEMPTS:
        facts += _attempt(day, person, status, fields)
    elif status:
        facts += _result(view, person, status, fields)
    if (onset := new_onset(day, person, fields)) is not None:
        facts.append(Correction(person, onset=onset))
    if fields.text("note"):
        facts.append(Remark(person, fields.text("note")))
    if not facts and not status:
        raise AfegError("Choose what happened, or write a note.")
    return saved(day, *facts) if facts else Change((), f"{who} is already marked {STATUS_WORDS.get(status, status)}.")


def new_onset(day: Day, person: str, fields: Fields) -> str | None:
    """A form comes with the day on record filled in, so a blank clears it."""
    return fields.edited_date("onset", ONSET, onset_of(day, person), day.date) if "onset" in fields else None


def _result(view: View, person: str, status: str, fields: Fields) -> list[Result]:
    """For someone with a result, an entry corrects it, unless it says otherwise or a further test is expected."""
    day, number = view.day, view.day.numbers[person]
    present, tested_on = day.statuses[number], fields.past_date("tested_on", "The date of the test", day.date)
    again = expects_a_test(day, number) and status != "untested"
    retest = present in RESULTS and (fields.text("kind") or ("new" if again else "")) == "new"
    if status == present and not retest and not tested_on and number not in day.places.calls:
        return []
    in_files = day.people.roster.in_files[number]
    return [Result(person, status, view.chance_of(person), in_files, tested_on, retest)]


def _attempt(day: Day, person: str, outcome: str, fields: Fields) -> list[Attempt]:
    until: str | None = (day.date + TOMORROW).isoformat()
    if outcome == "call back":
        until = fields.date("until", "The day to call back", day.date, day.date + LATEST_CALL_BACK)
    if until is None:
        raise AfegError("Give the day to call back.")
    number = day.numbers[person]
    attempt, call = Attempt(person, outcome, until, day.statuses[number]), day.places.calls.get(number)
    return [] if (attempt == call.entry.fact if call else outcome == "reached") else [attempt]


def settle(day: Day, fields: Fields) -> Change:
    person = fields.text("person")
    dispute = next((dispute for dispute in day.ledger.disputes if dispute.person == person), None)
    if dispute is None:
        raise AfegError("That has been settled somewhere else. Look under Entries.")
    return saved(day, Settlement(person, fields.choice("status", dispute[1:]), dispute.in_files))


def enter_interview(day: Day, fields: Fields) -> Change:
    person = day.id_of(fields.text("person"))
    if day.statuses[day.numbers[person]] != "positive":
        raise AfegError(f"{day.people.called(person)} is not marked positive. Do that first.")
    if day.ledger.interviewed[day.numbers[person]] and day.numbers[person] not in day.places.calls:
        return Change((), f"{day.people.called(person)} has been interviewed already.")
    return saved(day, Interview(person))


def undo(day: Day, fields: Fields) -> Change:
    """Undoes entries, or with ``restore`` brings them back."""
    entries = {e.number: e.fact for e in since_practice(day.history) if isinstance(e.fact, Entry)}
    numbers = [int(part) for part in fields.text("numbers").split(",") if part.isdecimal() and int(part) in entries]
    if "step" in fields:
        numbers = [event.number for event in day.entries if str(event.first) == fields.text("step")]
    if not numbers:
        raise AfegError("There is no such entry to undo. Look under Entries.")
    cancelled, restoring = cancellations(day.history), "restore" in fields
    numbers = list(dict.fromkeys(numbers if restoring else numbers + _left_without_a_person(day, numbers)))
    what = described(entries[numbers[0]], day.people.called if day.ready else str).rstrip(".")
    what += f", and {len(numbers) - 1:,} more" if numbers[1:] else ""
    if restoring:
        facts = tuple(Undo(cancelled[n]) for n in numbers if n in cancelled)
        return Change(facts, f"Restored: {what}.", exclusive=True)
    return Change(tuple(Undo(n) for n in numbers if n not in cancelled), f"Undone: {what}.", exclusive=True)


def _left_without_a_person(day: Day, numbers: list[int]) -> list[int]:
    """The entries about someone whose joining is being undone. Those of the same step go too, and others stop it."""
    chosen = set(numbers)
    undone, others = ([event for event in day.entries if (event.number in chosen) is side] for side in (True, False))

    def joining(events: list[Event]) -> set[str]:
        return {event.fact.person for event in events if isinstance(event.fact, Naming | Arrival)}

    gone = joining(undone) - joining(others)
    if gone and day.ready:
        gone -= set(day.people.files.ids.tolist())
    orphans = [(event, person) for event in others for person in _people_in(event) if person in gone]
    for event, person in orphans:
        if event.first not in {other.first for other in undone}:
            raise AfegError(
                f"Not undone: {day.people.called(person)} has later entries, which would be about nobody. "
                "Undo those first, under Entries."
            )
    return [event.number for event, _ in orphans]


def _people_in(event: Event) -> tuple[str, ...]:
    fact = event.fact
    other = fact.namer if isinstance(fact, Naming) else fact.into if isinstance(fact, Merger) else ""
    return getattr(fact, "person", ""), other


def set_plan(day: Day, fields: Fields) -> Change:
    """Whatever is not given stays as it is."""
    plan = day.plan
    if "kits" in fields:
        plan = replace(plan, kits=fields.optional_count("kits", "The number of kits", 0, MOST_KITS))
    if "visits" in fields:
        plan = replace(plan, visits=fields.count("visits", "The number of people to list", 1, MOST_VISITS))
    if "together" in fields:
        plan = replace(plan, together=fields.ticked("together"))
    return Change(() if plan == day.plan else (plan,))


def assume(day: Day, fields: Fields) -> Change:
    prevalence = fields.number("percent", "The number positive in 100", 0.01, 99) / 100
    assumption = Assumption(prevalence, fields.number("odds", "The effect of a positive contact", 1, 100))
    return Change(() if assumption == day.assumption else (assumption,))
