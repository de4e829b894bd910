"""How a campaign is going: what each entry counts as, and the positives found against the chances that were stated."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from afeg.campaign.events import RESULTS, Attempt, Naming, Plan, Result
from afeg.campaign.ledger import Ledger
from runtime.arrays import Bools, Floats, Ints

TAIL = 0.05  # on each side of the range of finds that chance alone would give
STEPS = ("named", "reached", "tested", "positive")


class Credit(NamedTuple):
    """One of ``STEPS``, which the entry of this number counts as, on a day and for a tracer."""

    step: str
    entry: int
    person: str
    day: datetime.date
    tracer: str


def credits_of(ledger: Ledger) -> list[Credit]:
    """Every total is a count of these. A person counts once as named, reached or positive, and for each test.

    All that comes of a test counts on the day of its sample, and for the tracer who took it.
    """
    histories, firsts = ledger.histories, dict[tuple[str, str], Credit]()
    tests = {test.entry.number: test for history in histories.values() for test in history.tests}
    for event in ledger.events:
        match event.fact:
            case Naming(person=person):
                step = "named"
            case Attempt(person, "call back" | "reached") | Result(
                person, "positive" | "negative" | "pending" | "declined"
            ):
                step = "reached"
            case _:
                continue
        test, person = tests.get(event.number), histories.kept(person)
        day, tracer = (test.day, test.tracer) if test else (event.day, event.author)
        firsts.setdefault((step, person), Credit(step, event.number, person, day, tracer))
    credits = list(firsts.values())
    for person, history in histories.items():
        credits += [Credit("tested", test.entry.number, person, test.day, test.tracer) for test in history.tests]
        found = next((test for test in history.tests if test.status == "positive"), None)
        if found is None and history.awaited and history.seen != "positive":
            arrived = ledger.standings.get(ledger.roster.numbers.get(person, -1))  # it may have come in the files
            found = history.awaited if arrived and arrived.result == "positive" else None
        if found:
            credits.append(Credit("positive", found.latest.number, person, found.day, found.tracer))
    return credits


def kits_used(ledger: Ledger, since: int = 0) -> int:
    """By the entries after the event of this number. A result that was awaited, or corrected, takes none."""
    return sum(test.kit and test.entry.number > since for h in ledger.histories.values() for test in h.tests)


def days_to_a_result(ledger: Ledger) -> float | None:
    """The median, over the tests whose results were awaited."""
    tests = (test for history in ledger.histories.values() for test in history.tests if test.answer is not test.entry)
    waits = [(test.result_day - test.day).days for test in tests if test.result_day]
    return float(np.median(waits)) if waits else None


def kits_left(ledger: Ledger) -> int | None:
    """The stock last given, less one for each test since."""
    for event in reversed(ledger.events):
        if isinstance(event.fact, Plan):
            return None if event.fact.kits is None else max(event.fact.kits - kits_used(ledger, event.number), 0)
    return None


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The results entered for which a chance had been stated, in the order of their entry."""

    people: Ints
    chances: Floats
    positive: Bools

    @classmethod
    def of(cls, ledger: Ledger) -> Outcomes:
        scored = sorted(
            (test.answer.number, number, test.chance, test.status == "positive")
            for number, history in ledger.by_number.items()
            for test in history.tests
            if test.answer and test.chance is not None and test.status in RESULTS
        )
        _, people, chances, positive = np.array(scored, np.float64).reshape(-1, 4).T
        return cls(people.astype(np.int64), chances, positive.astype(np.bool_))

    def __len__(self) -> int:
        return len(self.people)

    def likely_ranges(self) -> Ints:
        """(k, 2) after each result, the central 90% of the number found, if each chance is right given the earlier."""
        ranges, distribution = np.zeros((len(self), 2), np.int64), np.ones(1)
        for place, chance in enumerate(self.chances):
            distribution = np.convolve(distribution, (1 - chance, chance))
            ranges[place] = distribution.cumsum().searchsorted((TAIL, 1 - TAIL))
        return ranges
