"""A campaign's entries laid over its people."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from afeg.campaign.calls import Call, open_calls
from afeg.campaign.dates import with_entered_dates
from afeg.campaign.events import Event, Interview, facts_of
from afeg.campaign.histories import Histories, History, Test
from afeg.campaign.roster import Roster
from afeg.campaign.statuses import Standing, results_laid_over, standing_of
from afeg.survey.design import with_design
from afeg.survey.results import LAID_OVER, with_records
from afeg.survey.status import STATUS_CODES, StatusRecords
from afeg.survey.survey import POSITIVE, Survey
from runtime.arrays import Bools
from runtime.notes import note
from runtime.wording import counted, listed


@note("campaign-adds")
def campaign_adds(campaign: str, contacts: int, people: int) -> str:
    """A campaign's entries add contacts or people to the files."""
    return f"{campaign} adds {counted(contacts, 'contact')} and {counted(people, 'new person', 'new people')}."


@note("campaign-merges")
def campaign_merges(campaign: str, records: int) -> str:
    """A campaign has found some records to be of the same person."""
    return f"{campaign} merges {counted(records, 'record')} into another of the same person."


@note("campaign-disputes")
def campaign_disputes(campaign: str, ids: list[str]) -> str:
    """The files have gained a result that contradicts an entry."""
    return (
        f"The files and {campaign} disagree about {counted(len(ids), 'person', 'people')} ({listed(ids, 3)}). "
        "They count as positive until someone settles it in the app."
    )


@note("campaign-strangers", "warning")
def campaign_strangers(campaign: str, ids: list[str]) -> str:
    """A campaign has entries for people who are not in the files."""
    who = counted(len(ids), "person who is", "people who are")
    return f"{campaign} has entries for {who} not in the files ({listed(ids, 3)}). They are NOT used."


class Dispute(NamedTuple):
    """The files have gained a result that is not what was entered. Until it is settled, a positive counts."""

    person: str
    entered: str
    in_files: str


@dataclass(frozen=True, eq=False)
class Ledger:
    """``events`` are those that stand, and ``roster`` is made from them."""

    roster: Roster
    events: Sequence[Event]
    rule: str | None = None  # for several tests, if not the files' own

    @cached_property
    def histories(self) -> Histories:
        return Histories(self.events)

    @cached_property
    def by_number(self) -> dict[int, History]:
        numbers = self.roster.numbers
        return {numbers[person]: history for person, history in self.histories.items() if person in numbers}

    @cached_property
    def standings(self) -> dict[int, Standing]:
        return {number: standing_of(self.tested, number) for number in self.by_number}

    @cached_property
    def tested(self) -> Survey:
        """The roster's people, with the entries' results laid over those of the files."""
        people, in_files, histories = self.roster.people, self.roster.in_files, self.by_number.items()
        days = self.roster.result_days
        said = [
            (number, STATUS_CODES[status], day or "NaT", LAID_OVER + order)
            for number, history in histories
            for order, (status, day) in enumerate(history.records(in_files[number], days[number].item()))
        ]
        gone = [(number, STATUS_CODES[status]) for number, history in histories for status in history.withdrawn()]
        records, withdrawn = (StatusRecords.of(len(people), *zip(*rows, strict=True)) for rows in (said, gone))
        return with_records(people, records, self.rule, withdrawn)

    @cached_property
    def disputes(self) -> list[Dispute]:
        in_files, ids = self.roster.in_files, self.roster.people.ids
        return [
            Dispute(str(ids[number]), entered, in_files[number])
            for number, history in self.by_number.items()
            if (entered := history.disputed(in_files[number]))
        ]

    @cached_property
    def recorded(self) -> Survey:
        """Everyone, with every contact and result on record. It is quick, since no design or day is worked out."""
        linked = self.roster.linked
        return replace(self.tested, contacts=linked.contacts, listings=linked.listings)

    @cached_property
    def awaiting(self) -> Bools:
        """(n,) whose result is awaited. That of a positive's further test may be."""
        pending, in_files = self.recorded.pending, self.roster.in_files
        waits = np.zeros(len(self.recorded), np.bool_) if pending is None else pending.copy()
        for number, history in self.by_number.items():
            if history.awaited and not history.has_arrived(in_files[number]):
                waits[number] = True
        return waits

    def awaited_test(self, number: int) -> Test | None:
        """The entered test whose result is awaited."""
        return self.by_number[number].awaited if number in self.by_number and self.awaiting[number] else None

    @cached_property
    def calls(self) -> dict[int, Call]:
        """The visits that are owed, by each person's number."""
        numbers, in_files = self.roster.numbers, self.roster.in_files
        calls = {numbers[p]: call for p, call in open_calls(self.events, self.histories.kept).items() if p in numbers}
        return {number: call for number, call in calls.items() if not call.overtaken_by(in_files[number])}

    @cached_property
    def interviewed(self) -> Bools:
        """(n,) who has a list, or is known to have named nobody."""
        survey, numbers = self.roster.linked, self.roster.numbers
        asked = np.bincount(survey.namings[:, 0], minlength=len(survey)) > 0
        asked[[numbers[fact.person] for fact in facts_of(self.events, Interview) if fact.person in numbers]] = True
        return np.asarray(asked if survey.interviewed is None else asked | survey.interviewed)

    def survey(self, design: str | None, name: str, today: datetime.date | str | None = None) -> Survey:
        """To fit and to list on. ``name`` is the campaign's, for the notes."""
        roster, tested = self.roster, self.tested
        entered = np.zeros(len(tested), np.int64)
        entered[list(self.by_number)] = [len(history.tests) for history in self.by_number.values()]
        tested = replace(tested, entered=entered, notes=(*tested.notes, *self.notes(name)))
        if tested.interviewed is not None or self._knows_every_interview():
            tested = replace(tested, interviewed=self.interviewed)

        # The files' contacts may need turning round, and the campaign's never do, so the files come first.
        changed = not np.array_equal(tested.results[: len(roster.files)], roster.files.results)
        designed = with_design(tested, design) if design and (changed or design != "auto") else tested
        if roster.namings and design == "auto" and designed.design == "survey":
            return self.dated(with_design(roster.with_namings(tested), design), today)
        return self.dated(roster.with_namings(designed), today)

    def notes(self, name: str) -> list[str]:
        roster, notes = self.roster, list[str]()
        if self.by_number:
            entered = np.bincount(list(self.by_number), minlength=len(roster.people)) > 0
            notes.append(results_laid_over(name, roster.people, self.tested, entered))
        if roster.namings or len(roster.people) > len(roster.files):
            notes.append(campaign_adds(name, len(roster.namings), len(roster.numbers) - len(roster.files)))
        if merged := len(roster.numbers) - len(roster.people):
            notes.append(campaign_merges(name, merged))
        if self.disputes:
            notes.append(campaign_disputes(name, [dispute.person for dispute in self.disputes]))
        if self.strangers:
            notes.append(campaign_strangers(name, self.strangers))
        return notes

    @cached_property
    def strangers(self) -> list[str]:
        unknown = [person for person in self.histories if person not in self.roster.numbers]
        return list(dict.fromkeys([*self.roster.strangers, *unknown]))

    def _knows_every_interview(self) -> bool:
        """Of a named positive in the files with no list, nobody knows whether they were asked."""
        people = self.roster.people
        named = np.bincount(people.namings[:, 1], minlength=len(people)) > 0
        unknown = named & (people.results == POSITIVE) & ~self.interviewed
        return bool(facts_of(self.events, Interview)) and not unknown.any()

    def dated(self, survey: Survey, today: datetime.date | str | None) -> Survey:
        """``survey`` with the entries' dates, as it stands on that day."""
        return with_entered_dates(survey, self.events, self.roster.numbers, self.calls, today)
