"""A campaign's entries laid over its people."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from afeg.campaign.events import Correction, Event, Interview, facts_of
from afeg.campaign.histories import Histories, History
from afeg.campaign.roster import Roster
from afeg.campaign.statuses import Standing, results_laid_over, standing_of
from afeg.survey.days import with_dates
from afeg.survey.design import with_design
from afeg.survey.results import LAID_OVER, records_of, rule_of, with_records
from afeg.survey.status import STATUS_CODES, StatusRecords, resolve
from afeg.survey.survey import POSITIVE, Survey
from afeg.survey.timeline import Events
from runtime.arrays import Bools
from runtime.wording import counted, listed

NOT_USED = "They are NOT used."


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
        days = resolve(records_of(people), rule_of(people)).days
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
            return self._dated(with_design(roster.with_namings(tested), design), today)
        return self._dated(roster.with_namings(designed), today)

    def notes(self, name: str) -> list[str]:
        roster, notes = self.roster, list[str]()
        if self.by_number:
            entered = np.bincount(list(self.by_number), minlength=len(roster.people)) > 0
            notes.append(results_laid_over(name, roster.people, self.tested, entered))
        if roster.namings or len(roster.people) > len(roster.files):
            newcomers = counted(len(roster.numbers) - len(roster.files), "new person", "new people")
            notes.append(f"{name} adds {counted(len(roster.namings), 'contact')} and {newcomers}.")
        if merged := len(roster.numbers) - len(roster.people):
            notes.append(f"{name} merges {counted(merged, 'record')} into another of the same person.")
        if self.disputes:
            who = counted(len(self.disputes), "person", "people")
            notes.append(
                f"The files and {name} disagree about {who} ({listed((d.person for d in self.disputes), 3)}). "
                "They count as positive until someone settles it in the app."
            )
        if self.strangers:
            who = counted(len(self.strangers), "person who is", "people who are")
            notes.append(f"{name} has entries for {who} not in the files ({listed(self.strangers, 3)}). {NOT_USED}")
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

    def _dated(self, survey: Survey, today: datetime.date | str | None) -> Survey:
        numbers, histories = self.roster.numbers, self.by_number
        exposures = [
            (numbers[naming.person], naming.exposed_on, numbers[naming.namer])
            for naming in self.roster.namings
            if naming.exposed_on
        ]
        corrections = [fact for fact in facts_of(self.events, Correction) if fact.onset and fact.person in numbers]
        onsets = {numbers[fact.person]: fact.onset for fact in corrections}
        deferrals = [(number, history.attempt.until) for number, history in histories.items() if history.attempt]
        if timeline := survey.timeline:
            if (old := timeline.onsets) is not None:
                timeline = replace(timeline, onsets=old.take(~np.isin(old.people, list(onsets))))
        elif not (exposures or onsets or deferrals):
            return survey
        return with_dates(
            replace(survey, timeline=timeline),
            exposures=_events(exposures),
            onsets=_events(list(onsets.items())),
            call_backs=_events(deferrals),
            today=today,
        )


def _events(rows: Sequence[tuple[object, ...]]) -> Events | None:
    return Events.of(*map(list, zip(*rows, strict=True))) if rows else None
