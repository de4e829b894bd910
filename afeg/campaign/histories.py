"""Each person's tests as last corrected, and which of the files' records their entries withdraw.

A correction is made here, in the order of entry. What the tests then come to is left to ``resolve``.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from afeg.campaign.events import RESULTS, TESTS, Event, Merger, Result, Settlement
from afeg.campaign.statuses import Standing
from afeg.survey.status import STATUS_CODES, UNTESTED, WORDS, StatusRecords, resolve


@dataclass
class Test:
    """One test, as last corrected. Whatever counts or shows a test reads this record.

    Attributes:
        entry: the event that first recorded it, and ``latest`` the one that gave it its status.
        day: on which the sample was taken.
        tracer: who took it. Nobody did, if it first came in a laboratory's file.
        further: it came after another result, which stands.
        result_day: on which its result came back.
        answer: the event that first gave its result, with the chance that had been stated.
    """

    entry: Event
    latest: Event
    day: datetime.date
    tracer: str
    status: str
    kit: bool
    further: bool
    result_day: datetime.date | None = None
    answer: Event | None = None

    def update(self, event: Event, result: Result) -> None:
        """A laboratory's file gives a test that is on record its result, and never moves its sample."""
        dated = datetime.date.fromisoformat(result.tested_on) if result.tested_on else None
        if dated and (event is self.entry or not result.source):
            self.day = dated
        if result.status not in RESULTS:
            self.result_day = None
        elif result.reported_on:
            self.result_day = datetime.date.fromisoformat(result.reported_on)
        elif self.result_day is None:
            self.result_day = dated if dated and dated > self.day else event.day
        self.answer = self.answer or (event if result.status in RESULTS else None)
        self.status, self.latest = result.status, event

    @property
    def chance(self) -> float | None:
        return self.answer.fact.chance if self.answer and isinstance(self.answer.fact, Result) else None


@dataclass
class History:
    """One person's entries.

    Attributes:
        mark: declined or untested, if that is the last that was said of them. Pending, for a merged record's wait.
        seen: their status in the files at the last entry.
        overruled: the result in the files that an entry has corrected.
    """

    tests: list[Test] = field(default_factory=list)
    mark: str | None = None
    seen: str | None = None
    overruled: str | None = None
    last: Event | None = None

    def records(self, in_files: str, files_day: datetime.date | None = None) -> list[tuple[str, datetime.date | None]]:
        """Each result with its day, and last any mark that stands now. ``files_day`` is that of the files' result."""
        found: list[tuple[str, datetime.date | None]] = [(t.status, t.day) for t in self.tests if t.status in RESULTS]
        awaited, arrived = self.awaited, self.has_arrived(in_files)
        if awaited and not (arrived and (files_day is None or files_day >= awaited.day)):
            return [*found, ("pending", None)]
        return [*found, (self.mark, None)] if self.mark and not (self.mark == "pending" and arrived) else found

    @property
    def awaited(self) -> Test | None:
        """The test that has no result among the entries. One may have come in the files since."""
        return self.tests[-1] if self.tests and self.tests[-1].status == "pending" else None

    def has_arrived(self, in_files: str) -> bool:
        """Whether the files have gained a result since the last entry."""
        return in_files in RESULTS and in_files != self.seen

    def withdrawn(self) -> list[str]:
        """The statuses in the files that no longer count: one that was corrected, and a mark that entries follow."""
        return [*filter(None, [self.overruled]), *(("pending", "declined") if self.tests or self.mark else ())]

    def standing(self, in_files: str) -> Standing:
        """If any positive counts, whatever the dates. That is what a correction is a correction of."""
        said = [in_files] * (in_files not in self.withdrawn()) + [status for status, _ in self.records(in_files)]
        return _standing(tuple(said))

    def disputed(self, in_files: str) -> str | None:
        """What was entered, if the files have since gained a result that says otherwise."""
        if not self.has_arrived(in_files) or (own := self.standing("untested").word) == in_files:
            return None
        return own if (own in RESULTS or (own, in_files) == ("declined", "positive")) else None

    def enter(self, event: Event, result: Result) -> None:
        before = self.standing(result.in_files)
        further = result.retest
        if further is None:  # in files of version 1, a wait after a result is a new test that takes its place
            further = before.word in RESULTS and result.status == "pending"
            if further and before.word == "positive":
                self._correct(result.in_files, "pending", to="untested")
        further = further or self.mark == "pending"
        if result.retest and self.awaited and self.has_arrived(result.in_files):
            self.awaited.status = result.in_files
        last = self.tests[-1] if self.tests else None
        if not further and not (last and last.further and before.result == "negative"):
            self._correct(result.in_files, result.status)
        if last and further and last.status != "pending":
            last = None
        if result.status not in TESTS:
            self.tests = [test for test in self.tests if test is not last]
        elif last is None:
            kit = not result.elsewhere and before.state != "pending" and (further or before.result is None)
            tracer = "" if result.source else event.author
            self.tests.append(last := Test(event, event, event.day, tracer, result.status, kit, further))
        if last:
            last.update(event, result)
        self._put_in_order()
        self.mark = None if result.status in TESTS else result.status
        self.seen, self.last = result.in_files, event

    def settle(self, settlement: Settlement) -> None:
        self._correct(settlement.in_files, settlement.status)
        self.seen = settlement.in_files

    def absorb(self, other: History, merger: Merger) -> None:
        """No wait and no positive of either record is lost to the other's results or corrections."""
        self.tests += other.tests
        self._put_in_order()
        self.mark, self.seen = self.mark or other.mark, self.seen or other.seen
        self.overruled, self.last = self.overruled or other.overruled, self.last or other.last
        if merger.in_files is None:  # files before version 3 do not say
            return
        if merger.awaited or not self.awaited:
            self.seen = merger.in_files
        if merger.awaited and self.awaited:
            self.awaited.further = self.standing(merger.in_files).result is not None
        elif merger.awaited:  # the files alone record it
            self.mark = "pending"
        if merger.positive and self.standing(merger.in_files).result != "positive":
            self.overruled = None

    def _put_in_order(self) -> None:
        """The next result is for the last test, so any that are awaited come last."""
        self.tests.sort(key=lambda test: (test.status == "pending", test.entry.number))

    def _correct(self, in_files: str, status: str, to: str = "negative") -> None:
        self.overruled = in_files if in_files in RESULTS and in_files != status else None
        if status != "positive":
            for test in self.tests:
                test.status = to if test.status == "positive" else test.status


@cache
def _standing(said: tuple[str, ...]) -> Standing:
    found = resolve(StatusRecords.of(1, [0] * len(said), [STATUS_CODES[own] for own in said], order=range(len(said))))
    return Standing(None if found.results[0] == UNTESTED else WORDS[found.results[0]], WORDS[found.marks[0]])


class Histories(dict[str, History]):
    """By id. Of two records that were merged, only the one that was kept is here."""

    def __init__(self, events: Iterable[Event]) -> None:
        super().__init__()
        self._merged: dict[str, str] = {}
        for event in events:
            fact = event.fact
            if isinstance(fact, Result):
                self._of(fact.person).enter(event, fact)
            elif isinstance(fact, Settlement):
                self._of(fact.person).settle(fact)
            elif isinstance(fact, Merger) and (person := self.kept(fact.person)) != (into := self.kept(fact.into)):
                self._merged[person] = into
                if person in self or into in self or fact.awaited:
                    self._of(into).absorb(self.pop(person, History()), fact)

    def kept(self, person: str) -> str:
        """The id that a person goes by now."""
        while person in self._merged:
            person = self._merged[person]
        return person

    def _of(self, person: str) -> History:
        person = self.kept(person)
        return self.get(person) or self.setdefault(person, History())
