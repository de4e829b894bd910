"""Who visits whom on a day. Once someone has a tracer they keep them, and a home goes to one tracer."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from afeg.campaign.events import Assignment, Event, Rules
from afeg.campaign.roster import Roster


class Assignments(NamedTuple):
    """People are known by their numbers.

    Attributes:
        tracers: as saved under each person's own id.
        merged: as saved under the id of a record that has been merged into theirs.
        printed: those who are on a printed sheet, in the order of printing.
    """

    tracers: dict[int, str]
    merged: dict[int, str]
    printed: list[int]

    @classmethod
    def on(cls, day: datetime.date, events: Iterable[Event], roster: Roster) -> Assignments:
        """A change of team shares out afresh whoever is not on the printed sheet of a tracer who stays."""
        tracers: dict[str, str] = {}
        printed: dict[str, str] = {}
        rules = Rules()
        for event in events:
            fact = event.fact
            if isinstance(fact, Rules):
                if (set(fact.tracers), fact.household) != (set(rules.tracers), rules.household):
                    tracers = {
                        person: own for person, own in tracers.items() if person in printed and own in fact.tracers
                    }
                rules = fact
            elif isinstance(fact, Assignment) and event.day == day:
                tracers = {person: own for person, own in fact.tracers.items() if own in rules.tracers} | tracers
                printed |= fact.tracers if fact.printed else {}
        numbers, ids = roster.numbers, roster.people.ids
        known = [(numbers[person], person, own) for person, own in tracers.items() if person in numbers]
        return cls(
            {number: own for number, person, own in known if ids[number] == person},
            {number: own for number, person, own in known if ids[number] != person},
            list(dict.fromkeys(numbers[person] for person in printed if person in numbers)),
        )


def shared_out(
    homes: Mapping[int, int], assigned: Mapping[int, str], tracers: Sequence[str], loads: Mapping[str, int]
) -> dict[int, str]:
    """A tracer for each key of ``homes`` who is not ``assigned``: their home's, or else whoever has the fewest.

    >>> shared_out({0: 7, 1: 8, 2: 7, 3: 9, 4: 8}, {0: "Joy"}, ["Amina", "Joy"], {"Joy": 1})
    {2: 'Joy', 1: 'Amina', 4: 'Amina', 3: 'Amina'}
    """
    visiting = {home: assigned[person] for person, home in homes.items() if person in assigned}
    members: dict[int, list[int]] = {home: [] for home in visiting}
    for person, home in homes.items():
        if person not in assigned:
            members.setdefault(home, []).append(person)
    counts, shares = Counter(loads), dict[int, str]()
    for home, people in members.items():
        tracer = visiting.get(home) or min(tracers, key=counts.__getitem__)
        counts[tracer] += len(people)
        shares |= dict.fromkeys(people, tracer)
    return shares
