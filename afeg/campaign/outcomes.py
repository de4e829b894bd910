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
    """One of ``STEPS``, which the entry of this number counts as."""

    step: str
    entry: int
    person: str
    day: datetime.date


def credits_of(ledger: Ledger) -> list[Credit]:
    """Every total is a count of these. A person counts once as named, reached or positive, and for each test."""
    histories, firsts = ledger.histories, dict[tuple[str, str], Credit]()
    for event in ledger.events:
        fact = event.fact
        if not isinstance(fact, Naming | Result | Attempt):
            continue
        person, day = histories.kept(fact.person), event.day
        if isinstance(fact, Naming):
            firsts.setdefault(("named", person), Credit("named", event.number, person, day))
        elif fact.outcome == "call back" if isinstance(fact, Attempt) else fact.status != "untested":
            tested = next((test.day for test in histories[person].tests if test.entry is event), day)
            firsts.setdefault(("reached", person), Credit("reached", event.number, person, tested))
    credits = list(firsts.values())
    for person, history in histories.items():
        credits += [Credit("tested", test.entry.number, person, test.day) for test in history.tests]
        found = next((test for test in history.tests if test.status == "positive"), None)
        if found is None and history.tests and history.tests[-1].status == "pending" and history.seen != "positive":
            arrived = ledger.standings.get(ledger.roster.numbers.get(person, -1))  # it may have come in the files
            found = history.tests[-1] if arrived and arrived.result == "positive" else None
        if found:
            credits.append(Credit("positive", (found.answer or found.entry).number, person, found.day))
    return credits


def kits_used(ledger: Ledger, since: int = 0) -> int:
    """By the entries after the event of this number. A result that was awaited, or corrected, takes none."""
    return sum(test.kit and test.entry.number > since for h in ledger.histories.values() for test in h.tests)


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
