"""The visits that the team owes: after a failed try, on a promised day, to a walk-in, or for a new exposure."""

import datetime
from collections.abc import Callable, Iterable
from typing import NamedTuple

from afeg.campaign.events import RESULTS, TESTS, Arrival, Attempt, Event, Interview, Merger, Naming, Result, Visit


class Call(NamedTuple):
    """A visit that is owed from the day ``due`` on, until an entry ends it.

    Attributes:
        reason: "call back", "not reached", "walk-in" or "named again".
        entry: the event that opened it.
        status: the person's at the time, if that is known.
    """

    reason: str
    entry: Event
    due: datetime.date
    status: str | None = None

    def overtaken_by(self, status: str) -> bool:
        """Whether it was for a first test, which has since come in the files."""
        return self.status in ("untested", "declined") and status in TESTS

    def outlasts(self, result: Result, day: datetime.date) -> bool:
        """A result that was awaited does not cancel a call that was promised for a later day."""
        return self.reason == "call back" and self.status == "pending" and result.status in RESULTS and day < self.due


def open_calls(events: Iterable[Event], kept: Callable[[str], str]) -> dict[str, Call]:
    """Each person has at most one, the latest. ``kept`` gives the id that a person goes by now."""
    calls: dict[str, Call] = {}
    ended: dict[str, Call] = {}
    for event in events:
        match event.fact:
            case Attempt(person, "reached") | Interview(person):
                calls.pop(kept(person), None)
            case Attempt(person, outcome, until, status):
                calls[kept(person)] = Call(outcome, event, datetime.date.fromisoformat(until), status)
            case Arrival(person):
                calls[kept(person)] = Call("walk-in", event, event.day, "untested")
            case Visit(person):
                calls[kept(person)] = Call("walk-in", event, event.day)
            case Naming(namer, person, reopens=reopens):
                calls.pop(kept(namer), None)
                if reopens:
                    calls[kept(person)] = Call("named again", event, event.day)
            case Merger(person) if call := calls.get(kept(person)):  # the other record's test is no answer to it
                calls[kept(person)] = call._replace(status=None)
            case Result(person, "untested"):  # so the test that ended their last call never happened
                if call := ended.pop(kept(person), None):
                    calls.setdefault(kept(person), call)
            case Result(person) as result if (call := calls.get(kept(person))) and not call.outlasts(result, event.day):
                ended[kept(person)] = calls.pop(kept(person))
    return calls
