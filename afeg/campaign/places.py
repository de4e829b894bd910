"""Where everyone stands on a day. Each person is in exactly one place, for one reason, whatever the model says."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from afeg.campaign.calls import Call
from afeg.campaign.events import Rules
from afeg.campaign.ledger import Ledger
from afeg.survey.survey import NEGATIVE, POSITIVE, Survey
from afeg.survey.timeline import Timeline, as_day
from afeg.worklist.schedule import DaySchedule, schedule_of
from runtime.arrays import Ints


class Place(StrEnum):
    TO_TEST = "to-test"
    DUE = "due"
    AWAITING = "awaiting"
    ASIDE = "aside"
    CLOSED = "closed"


PLACES = {
    "untested": Place.TO_TEST,
    "exposed since": Place.TO_TEST,
    "call back": Place.DUE,
    "not reached": Place.DUE,
    "walk-in": Place.DUE,
    "named again": Place.DUE,
    "retest": Place.DUE,
    "awaiting": Place.AWAITING,
    "set aside": Place.ASIDE,
    "positive": Place.CLOSED,
    "negative": Place.CLOSED,
    "declined": Place.CLOSED,
    "follow-up ended": Place.CLOSED,
}
REASONS = list(PLACES)


@dataclass(frozen=True, eq=False)
class Placement:
    """A pure function of the entries and the day. People are known by their numbers.

    Attributes:
        survey: as it stands on the day.
        codes: (n,) each person's reason, as its index in ``REASONS``.
        calls: those that are still owed.
    """

    survey: Survey
    schedule: DaySchedule
    codes: Ints
    calls: dict[int, Call]

    @classmethod
    def of(cls, ledger: Ledger, day: datetime.date, rules: Rules, design: str) -> Placement:
        """The calendar is that of ``recommend``, so whoever it can list is to test or due."""
        survey = ledger.recorded if design == "auto" else replace(ledger.recorded, design=design)
        survey = ledger.dated(survey, day)
        dated = survey if survey.timeline else replace(survey, timeline=Timeline(as_day(day)))
        schedule = schedule_of(dated, rules.follow_up, rules.retest_after)
        assert schedule is not None
        first_that_holds = {
            "awaiting": ledger.awaiting,
            "positive": survey.results == POSITIVE,
            "retest": schedule.due,
            "negative": survey.results == NEGATIVE,
            "declined": survey.declined,
            "follow-up ended": schedule.closed,
            "exposed since": schedule.stale,
        }
        choices = [REASONS.index(reason) for reason in first_that_holds]
        codes = np.select(list(first_that_holds.values()), choices, REASONS.index("untested"))
        calls = {person: call for person, call in ledger.calls.items() if not _lapsed(call, person, survey, schedule)}
        for person, call in calls.items():
            if call.due <= day:
                codes[person] = REASONS.index(call.reason)
            elif not ledger.awaiting[person]:
                codes[person] = REASONS.index("set aside")
        return cls(survey, schedule, codes, calls)

    def reason(self, person: int) -> str:
        return REASONS[int(self.codes[person])]

    def place(self, person: int) -> Place:
        return PLACES[self.reason(person)]

    def is_open(self, person: int) -> bool:
        """Whether they may be visited today."""
        return self.place(person) in (Place.TO_TEST, Place.DUE)

    def people(self, place: Place) -> list[int]:
        """Those with a call come first, the earliest first."""
        here = np.array([own == place for own in PLACES.values()])[self.codes]
        called = sorted((person for person in self.calls if here[person]), key=lambda person: self.calls[person].due)
        here[called] = False
        return [*called, *np.flatnonzero(here).tolist()]

    def counts(self) -> dict[Place, int]:
        counts = dict.fromkeys(Place, 0)
        for place, count in zip(PLACES.values(), np.bincount(self.codes, minlength=len(PLACES)), strict=True):
            counts[place] += int(count)
        return counts

    def last_contact(self, person: int) -> datetime.date | None:
        return _date(self.schedule.exposures[person])

    def last_test(self, person: int) -> datetime.date | None:
        return _date(self.schedule.tests[person])


def _lapsed(call: Call, person: int, survey: Survey, schedule: DaySchedule) -> bool:
    """The end of follow-up ends the tries made during it. A promise, and a positive's interview, outlast it."""
    exposed = _date(schedule.exposures[person])
    if exposed is None or schedule.follow_up is None or survey.results[person] == POSITIVE:
        return False
    was_running = (call.entry.day - exposed).days <= schedule.follow_up
    has_ended = schedule.now - schedule.exposures[person] > schedule.follow_up
    return bool(call.reason in ("not reached", "named again") and was_running and has_ended)


def _date(time: float) -> datetime.date | None:
    return None if np.isnan(time) else datetime.date(1970, 1, 1) + datetime.timedelta(days=int(time))
