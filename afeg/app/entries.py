"""The entries in words."""

from collections.abc import Callable

from afeg.app.wording import STATUS_WORDS, heading, short_date
from afeg.campaign import events
from afeg.campaign.histories import Test
from runtime.wording import counted


def described(fact: events.Entry, called: Callable[[str], str]) -> str:
    """``called`` gives a person's name from their id."""
    if isinstance(fact, events.Addition):
        files = " and ".join(fact.files)
        if fact.only is not None:
            return f"The rows of {counted(len(fact.only), 'person', 'people')} were kept from the earlier {files}"
        return f"The rows of {files} were added"
    who = called(fact.person)
    match fact:
        case events.Result(status="declined"):
            return f"{who} declined{' another test' if fact.retest else ''}"
        case events.Result():
            dated = f", tested on {short_date(fact.tested_on)}" if fact.tested_on and not fact.source else ""
            return f"{who} is {STATUS_WORDS[fact.status]}{' at a new test' if fact.retest else ''}{dated}"
        case events.Settlement():
            return f"{who} is {STATUS_WORDS[fact.status]}, and the disagreement is settled"
        case events.Naming():
            return f"{called(fact.namer)} named {who}"
        case events.Arrival():
            return f"{who} was added"
        case events.Visit():
            return f"{who} walked in for a test"
        case events.Correction():
            days = {"symptoms from": fact.onset, "last contact": fact.exposed_on}
            dates = {name: day and short_date(day) for name, day in days.items() if day is not None}
            return f"{who} now has {in_a_sentence(fact.person_columns | dates)}"
        case events.Merger():
            both = f", who now has {in_a_sentence(fact.person_columns)}" if fact.person_columns else ""
            unused = f". Not used from {fact.person}: {in_a_sentence(fact.unused)}" if fact.unused else ""
            return f"{fact.person} is the same person as {called(fact.into)}{both}{unused}"
        case events.Attempt(outcome="call back"):
            return f"{who} is to be called back on {short_date(fact.until)}"
        case events.Attempt(outcome="reached"):
            return f"{who} was reached, and needs no further call"
        case events.Attempt():
            return f"{who} was not reached"
        case events.Remark():
            return f"Note on {who}: {fact.text}"
        case events.Interview():
            return f"{who} was interviewed, and named nobody"


def described_test(test: Test) -> str:
    tracer = f" by {test.tracer}" if test.tracer else ""
    result = f", with the result on {short_date(test.result_day)}" if test.result_day else ""
    return f"Tested on {short_date(test.day)}{tracer}{result}."


def in_a_sentence(cells: events.Cells) -> str:
    """
    >>> in_a_sentence({"firstName": "Joy", "age": ""})
    'first name Joy, age cleared'
    """
    return ", ".join(f"{heading(name).lower()} {text or 'cleared'}" for name, text in cells.items())
