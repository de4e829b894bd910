"""Turns the forms about people into facts: whom a positive named, a walk-in, a correction, and a merger."""

from afeg.app.checking import Checker
from afeg.app.day import Day
from afeg.app.directory import name_in
from afeg.app.entering import ONSET, new_onset, saved
from afeg.app.fields import Change, Fields
from afeg.app.forms import values_of
from afeg.app.wording import STATUS_WORDS
from afeg.campaign.events import TESTS, Arrival, Correction, Entry, Merger, Naming, Result
from runtime.errors import AfegError
from runtime.wording import counted, listed

MOST_NAMED = 200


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
    for place, (row, person) in enumerate(zip(rows, typed, strict=True)):
        person, exposed_on = (
            person or checker.new_id(place, ""),
            row.past_date("exposed_on", "The last contact", day.date),
        )
        if person == namer:
            raise AfegError(f"{called(namer)} cannot name themselves. Correct that id.")
        if person in names or (person in earlier and not exposed_on):
            raise AfegError(
                f"{called(person)} is already among the people whom {called(namer)} named. Remove that row"
                + ("." if person in names else ", or give the day of a later contact.")
            )
        known = day.numbers.get(person)
        if known is not None and day.statuses[known] == "negative":  # it may not cover this contact
            exposed_on = exposed_on or day.date.isoformat()
        own = checker.newcomer(place, row.part("person")) if known is None else {}
        facts.append(Naming(namer, person, own, checker.contact_cells(place, row.part("contact")), exposed_on))
        if onset := row.past_date("onset", ONSET, day.date):
            facts.append(Correction(person, onset=onset))
        names[person] = name_in(own) or called(person)
    checker.finish()
    who = listed(names.values(), 6).replace('"', "")
    message = f"Saved: {called(namer)} named {counted(len(names), 'person', 'people')} ({who})."
    return Change(tuple(facts), message, exclusive=True)


def enter_arrival(day: Day, fields: Fields) -> Change:
    """A first case, who was tested somewhere else, or a walk-in."""
    checker, status = Checker(day, fields), fields.choice("status", (*TESTS, "known case", "untested"))
    if known := checker.known(fields.text("id")):
        return Change((), f"{day.people.called(known)} is known already, so nobody was added.", person=known)
    person, cells = checker.new_id(0, fields.text("id")), checker.newcomer(0, fields.part("person"))
    if not cells and not fields.text("id"):
        raise AfegError("Fill in something to know them by, such as a name.")
    facts: list[Entry] = [Arrival(person, cells)]
    if onset := fields.past_date("onset", ONSET, day.date):
        facts.append(Correction(person, onset=onset))
    status, elsewhere = ("positive", True) if status == "known case" else (status, False)
    if status in TESTS:
        tested_on = fields.past_date("tested_on", "The date of the test", day.date)
        facts.append(Result(person, status, tested_on=tested_on, retest=False, elsewhere=elsewhere))
    checker.finish()
    who = f"{name_in(cells)} ({person})" if name_in(cells) else person
    return Change(
        tuple(facts), f"Saved: {who} was added, and is {STATUS_WORDS[status]}.", exclusive=True, person=person
    )


def enter_correction(day: Day, fields: Fields) -> Change:
    """Only what differs is kept, so that the other columns still follow the files."""
    person, checker = day.id_of(fields.text("id")), Checker(day, fields)
    present, typed = values_of(day, day.numbers[person]), fields.part("person")
    changed = Fields(
        {name: typed.text(name) for name in present if name in typed and typed.text(name) != present[name]}
    )
    cells = {name: text for name, text in checker.person_cells(0, changed).items() if text != present[name]}
    onset = new_onset(day, person, fields)
    checker.finish()
    return saved(day, Correction(person, cells, onset)) if cells or onset else Change((), "Nothing was changed.")


def enter_merger(day: Day, fields: Fields) -> Change:
    if not fields.text("other"):
        raise AfegError("Choose the other record of this person.")
    into, other = day.id_of(fields.text("id")), day.id_of(fields.text("other"))
    if into == other:
        raise AfegError("That is the same record. Choose the other one.")
    if day.numbers[other] < len(day.people.files) <= day.numbers[into]:  # the files' id outlasts one made here
        into, other = other, into
    change = saved(day, Merger(other, into))
    return Change(change.facts, change.message, exclusive=True, person=into)
