"""Who is in a campaign: the people of its files, with those whom entries have added, corrected or merged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from afeg.campaign.editing import contracted, with_cells, with_contacts, with_people
from afeg.campaign.events import Arrival, Correction, Event, Merger, Naming
from afeg.campaign.statuses import statuses_of
from afeg.survey.days import as_recorded
from afeg.survey.results import records_of, rule_of
from afeg.survey.status import resolve
from afeg.survey.survey import Survey
from runtime.arrays import Ints

Shaping = Naming | Arrival | Correction | Merger


def shaping(events: Sequence[Event]) -> list[Shaping]:
    """All that a roster depends on."""
    return [event.fact for event in events if isinstance(event.fact, Shaping)]


def numbers_of(survey: Survey) -> dict[str, int]:
    return dict(zip(map(str, survey.ids.tolist()), range(len(survey)), strict=True))


@dataclass(frozen=True, eq=False)
class Roster:
    """Results do not change it, so it is worked out only when its ``facts`` do.

    Attributes:
        people: everyone, with the statuses and the contacts of the files alone.
        numbers: by id. A record that was merged away has the number of the one that was kept.
        namings: those that could be used.
        strangers: ids that entries are about, and that are nobody's.
    """

    files: Survey
    facts: Sequence[Shaping]
    people: Survey
    numbers: dict[str, int]
    namings: list[Naming]
    strangers: list[str]

    @classmethod
    def of(cls, files: Survey, facts: Sequence[Shaping]) -> Roster:
        numbers = numbers_of(files)
        cells: dict[str, dict[int, str]] = {}
        into: dict[int, int] = {}
        newcomers: list[str] = []
        namings, strangers = [], []

        def kept(number: int) -> int:
            while number in into:
                number = into[number]
            return number

        for fact in facts:
            if missing := [person for person in _needed(fact) if person not in numbers]:
                strangers += missing
            elif isinstance(fact, Merger):
                if (one := kept(numbers[fact.person])) != (other := kept(numbers[fact.into])):
                    into[one] = other
                    for name, text in fact.person_columns.items():
                        cells.setdefault(name, {})[other] = text
            else:
                namings += [fact] if isinstance(fact, Naming) else []
                if new := fact.person not in numbers:
                    numbers[fact.person] = len(files) + len(newcomers)
                    newcomers.append(fact.person)
                for name, text in fact.person_columns.items() if new or isinstance(fact, Correction) else ():
                    own = kept(numbers[fact.person])
                    records = [own, *(number for number in into if not text and kept(number) == own)]
                    cells.setdefault(name, {}).update(dict.fromkeys(records, text))  # or a merged one refills a blank

        people = with_cells(with_people(as_recorded(files), newcomers), cells)
        if into:
            ids, people = people.ids, contracted(people, {number: kept(number) for number in into})
            numbers = numbers_of(people)
            numbers |= {str(ids[number]): numbers[str(ids[kept(number)])] for number in into}
        return cls(files, facts, people, numbers, namings, strangers)

    @cached_property
    def in_files(self) -> NDArray[np.object_]:
        """(n,) each person's status before any entry."""
        return statuses_of(self.people)

    @cached_property
    def result_days(self) -> NDArray[np.datetime64]:
        """(n,) the day of the test behind each one's result in the files, or NaT."""
        return resolve(records_of(self.people), rule_of(self.people)).days

    @cached_property
    def pairs(self) -> Ints:
        """(k, 2) the namer and the named, for each of ``namings``."""
        ends = [(self.numbers[naming.namer], self.numbers[naming.person]) for naming in self.namings]
        return np.array(ends, np.int64).reshape(-1, 2)

    @cached_property
    def linked(self) -> Survey:
        """``people`` with the campaign's contacts too."""
        return self.with_namings(self.people)

    def with_namings(self, survey: Survey) -> Survey:
        return with_contacts(survey, self.pairs, [naming.contact_columns for naming in self.namings])


def _needed(fact: Shaping) -> tuple[str, ...]:
    """Who must be known for it to apply."""
    if isinstance(fact, Naming):
        return (fact.namer,)
    if isinstance(fact, Merger):
        return fact.person, fact.into
    return (fact.person,) if isinstance(fact, Correction) else ()
