"""Turns the forms about people into facts: whom a positive named, a walk-in, a correction, and a merger.

Whatever is typed about someone who is known already is kept too, and the answer says where it went.
"""

import datetime
from dataclasses import replace

import pandas as pd

from afeg.app.checking import Checker
from afeg.app.day import Day
from afeg.app.directory import is_of, name_in, phones_in
from afeg.app.entering import ONSET, new_onset, saved
from afeg.app.entries import in_a_sentence
from afeg.app.fields import Change, Fields
from afeg.app.forms import last_contact_of, onset_of, values_of
from afeg.app.wording import STATUS_WORDS, heading, short_date
from afeg.campaign.events import (
    RESULTS,
    STATUSES,
    TESTS,
    Arrival,
    Cells,
    Correction,
    Entry,
    Merger,
    Naming,
    Remark,
    Result,
    Visit,
)
from afeg.campaign.places import Place
from runtime.errors import AfegError
from runtime.wording import counted, listed

MOST_NAMED = 200
LAST_CONTACT = "The last contact"


def enter_namings(day: Day, fields: Fields) -> Change:
    namer, rows, called = day.id_of(fields.text("namer")), fields.rows("people"), day.people.called
    if day.statuses[source := day.numbers[namer]] != "positive":
        raise AfegError(f"{called(namer)} is not marked positive. Do that first, and then add the people they named.")
    if not 0 < len(rows) <= MOST_NAMED:
        raise AfegError(f"Fill in at least one person, and at most {MOST_NAMED} at a time.")
    survey, checker = day.survey, Checker(day, fields)
    earlier = set(survey.ids[survey.namings[survey.namings[:, 0] == source, 1]])
    typed = [
        checker.known(row.text("id")) or (row.text("id") and checker.new_id(place, row.text("id")))
        for place, row in enumerate(rows)
    ]
    facts: list[Entry] = []
    names: dict[str, str] = {}
    remarks: list[str] = []
    for place, (row, person) in enumerate(zip(rows, typed, strict=True)):
        person, exposed_on = person or checker.new_id(place, ""), row.past_date("exposed_on", LAST_CONTACT, day.date)
        if person == namer:
            raise AfegError(f"{called(namer)} cannot name themselves. Correct that id.")
        if person in names or (person in earlier and not exposed_on):
            raise AfegError(
                f"{called(person)} is already among the people whom {called(namer)} named. Remove that row"
                + ("." if person in names else ", or give the day of a later contact.")
            )
        naming = Naming(namer, person, {}, checker.contact_cells(place, row.part("contact")), exposed_on)
        if person in day.numbers:
            naming, remark = _named_again(day, naming)
            details = _further_details(day, person, checker.of_known(place, person, row.part("person")))
            remarks += [remark, saved(day, *details).message if details else ""]
        else:
            naming, details = replace(naming, person_columns=checker.newcomer(place, row.part("person"))), []
        facts += [naming, *details]
        if onset := row.past_date("onset", ONSET, day.date):
            facts.append(Correction(person, onset=onset))
        names[person] = name_in(naming.person_columns) or called(person)
    remarks.append(checker.finish().strip())
    who = listed(names.values(), 6).replace('"', "")
    message = f"Saved: {called(namer)} named {counted(len(names), 'person', 'people')} ({who})."
    return Change(tuple(facts), " ".join([message, *filter(None, remarks)]), exclusive=True)


def _named_again(day: Day, naming: Naming) -> tuple[Naming, str]:
    """A new contact brings back someone who was closed, or the remark says why it does not."""
    places, number, who = day.places, day.numbers[naming.person], day.people.called(naming.person)
    status, follow_up, remark = day.statuses[number], day.rules.follow_up, ""
    if status == "positive":
        return naming, f"{who} is positive already."
    if not naming.exposed_on and (status in TESTS or places.last_contact(number)):  # or an older date would decide
        naming, remark = replace(naming, exposed_on=day.date.isoformat()), f"The contact with {who} is dated today."
    exposed = datetime.date.fromisoformat(naming.exposed_on) if naming.exposed_on else day.date
    if places.place(number) != Place.CLOSED:
        return naming, remark
    if status == "negative" and (tested := places.last_test(number)) and tested >= exposed:
        since = f"{who} is not listed, since their negative of {short_date(tested)} covers this contact."
        return naming, "" if tested == day.date else since
    if follow_up is not None and (day.date - exposed).days > follow_up:
        return naming, f"{who} is not listed, since the follow-up of that contact has ended."
    return replace(naming, reopens=True), f"{remark} {who} is back on today's list.".strip()


def enter_arrival(day: Day, fields: Fields) -> Change:
    """A first case, who was tested somewhere else, or a walk-in. Either may turn out to be known already."""
    checker, status = Checker(day, fields), fields.choice("status", (*TESTS, "known case", "untested"))
    onset = fields.past_date("onset", ONSET, day.date)
    tested_on = fields.past_date("tested_on", "The date of the test", day.date)
    if tested_on and status == "untested":
        raise AfegError("There is a date of the test, but they are not tested yet. Choose a result, or clear the date.")
    status, elsewhere = ("positive", True) if status == "known case" else (status, False)
    if known := checker.known(fields.text("id")):
        result = Result(known, status, tested_on=tested_on, elsewhere=elsewhere)
        change = _known_arrival(day, result, checker.of_known(0, known, fields.part("person")), onset)
        return replace(change, message=change.message + checker.finish())
    person, cells = checker.new_id(0, fields.text("id")), checker.newcomer(0, fields.part("person"))
    if not cells and not fields.text("id"):
        raise AfegError("Fill in something to know them by, such as a name.")
    facts: list[Entry] = [Arrival(person, cells)]
    facts += [Correction(person, onset=onset)] if onset else []
    facts += [Result(person, status, tested_on=tested_on, retest=False, elsewhere=elsewhere)] if status in TESTS else []
    who = f"{name_in(cells)} ({person})" if name_in(cells) else person
    message = f"Saved: {who} was added, and is {STATUS_WORDS[status]}.{checker.finish()}"
    return Change(tuple(facts), message, exclusive=True, person=person)


def _known_arrival(day: Day, result: Result, typed: Cells, onset: str | None) -> Change:
    """Their test is a new one, or the answer to one that is awaited. It never corrects an earlier result."""
    person, number = result.person, day.numbers[result.person]
    present = day.statuses[number]
    facts = _further_details(day, person, typed)
    facts += [Correction(person, onset=onset)] if onset and onset != onset_of(day, person) else []
    repeated = result.status == present and (result.elsewhere or present == "pending") and not result.tested_on
    if result.status in TESTS and not repeated:
        facts.insert(0, replace(result, in_files=day.people.roster.in_files[number], retest=present in RESULTS))
    elif result.status == "untested" and present not in ("positive", "pending"):
        facts.insert(0, Visit(person))
    known = f"{day.people.called(person)} was known already, as {STATUS_WORDS[present]}, so nobody was added."
    message = f"{saved(day, *facts).message} {known}" if facts else known
    return Change(tuple(facts), message, exclusive=True, person=person)


def _further_details(day: Day, person: str, typed: Cells) -> list[Entry]:
    """What was typed about someone who is known. Where it differs from their record, it goes into a note."""
    present = values_of(day, day.numbers[person])
    cells, unused = _reconciled(day, present, typed)
    cells |= {name: text for name, text in typed.items() if not present[name]}
    facts: list[Entry] = [Correction(person, cells)] if cells else []
    return (
        [*facts, Remark(person, f"Also given, and not changed on the record: {in_a_sentence(unused)}")]
        if unused
        else facts
    )


def _reconciled(day: Day, present: Cells, other: Cells) -> tuple[Cells, Cells]:
    """Where both have a value, and they differ: the phones of both together, and the other's values besides."""
    both, unused = {}, {}
    for name, text in other.items():
        if not text or present[name].casefold() in ("", text.casefold()):
            continue
        if not is_of("phone", name) or pd.api.types.is_numeric_dtype(day.survey.attributes.get(name)):
            unused[name] = text
        elif not set() < phones_in({name: text}) <= phones_in({name: present[name]}):
            both[name] = f"{text} / {present[name]}"
    return both, unused


def enter_correction(day: Day, fields: Fields) -> Change:
    """Only what was changed on the form is kept, so that the rest still follows the files and the other tabs."""
    person, checker = day.id_of(fields.text("id")), Checker(day, fields)
    present, typed = values_of(day, day.numbers[person]), fields.part("person")
    shown = {name: fields.shown(f"person.{name}", present.get(name, "")) for name in typed.values}
    edited = Fields({name: typed.text(name) for name in shown if typed.text(name) != shown[name]})
    cells = {name: text for name, text in checker.person_cells(0, edited).items() if text != present[name]}
    unsaved, last_contact = checker.finish(), last_contact_of(day, person)
    exposed_on = fields.edited_date("exposed_on", LAST_CONTACT, last_contact, day.date)
    exposed_was = None if exposed_on is None else last_contact or None
    correction = Correction(person, cells, new_onset(day, person, fields), exposed_on, exposed_was)
    if correction == Correction(person):
        return Change((), f"Nothing was changed.{unsaved}")
    change = saved(day, correction)
    overwritten = [
        f' {heading(name)} had just been changed to "{present[name]}" somewhere else, and yours replaces that.'
        for name in cells
        if shown[name] != present[name]
    ]
    return replace(change, message=change.message + "".join(overwritten) + unsaved)


def enter_merger(day: Day, fields: Fields) -> Change:
    if not fields.text("other"):
        raise AfegError("Choose the other record of this person.")
    into, other = day.id_of(fields.text("id")), day.id_of(fields.text("other"))
    if into == other:
        raise AfegError("That is the same record. Choose the other one.")
    if day.numbers[other] < len(day.people.files) <= day.numbers[into]:  # the files' id outlasts one made here
        into, other = other, into
    pair = [day.numbers[into], day.numbers[other]]
    both, unused = _reconciled(day, *(values_of(day, number) for number in pair))
    in_files = min(day.people.roster.in_files[pair], key=STATUSES.index)
    merger = Merger(
        other, into, both, unused, in_files, bool(day.ledger.awaiting[pair].any()), "positive" in day.statuses[pair]
    )
    return replace(saved(day, merger), exclusive=True, person=into)
