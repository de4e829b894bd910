"""What every screen is made from: the day, with whatever the background has worked out for it so far."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from afeg.app.day import Day
from afeg.app.homes import homes_of
from afeg.app.listing import Listing, Sheet
from afeg.app.refitting import Refit
from afeg.campaign.assignments import shared_out
from afeg.campaign.events import Assumption
from afeg.campaign.places import Place
from afeg.worklist.worklist import Entry, Worklist
from learning.models.base import NetworkModel


@dataclass(frozen=True, eq=False)
class View:
    """``version`` rises with every change. ``fitted`` and ``ranking`` may be a few entries behind.

    Today's page has three parts, and nobody is in two: ``listed``, ``due`` and ``committed``.
    """

    version: int
    day: Day
    fitted: Refit | None = None
    ranking: Listing | None = None
    sheet: Sheet | None = None

    @property
    def model(self) -> NetworkModel | None:
        return self.day.setup.model or (self.fitted.model if self.fitted else None)

    @property
    def design(self) -> str:
        if self.model:
            return self.model.design
        return self.day.survey.design if self.day.design == "auto" else self.day.design

    @property
    def assumption(self) -> Assumption | None:
        """The guesses behind the model, if it has any."""
        summary = self.model.summary if self.model else None
        return self.day.assumption if self.model and (summary is None or summary.prior) else None

    @property
    def worklist(self) -> Worklist | None:
        """The latest, in the new order."""
        return self.ranking.worklist if self.ranking else None

    @cached_property
    def listed(self) -> dict[str, Entry]:
        """Today's ranked list as it is shown, by id."""
        return {entry.id: entry for entry in self.sheet.open_on(self.day)} if self.sheet else {}

    @cached_property
    def due(self) -> list[int]:
        """Everyone who is due back, and whose rank has not put them on the list."""
        return [number for number in self.day.places.people(Place.DUE) if number not in self._ranked]

    @cached_property
    def committed(self) -> list[int]:
        """Those on a sheet that was printed today who are still to test, and whom the list has since dropped."""
        printed, places = self.day.assignments.printed, self.day.places
        return [number for number in printed if places.place(number) == Place.TO_TEST and number not in self._ranked]

    @cached_property
    def unsaved_shares(self) -> dict[int, str]:
        """A tracer for each person on today's page who has none on record."""
        day = self.day
        if not day.ready or not day.rules.tracers:
            return {}
        people, (saved, merged, _) = dict.fromkeys([*self._ranked, *self.due, *self.committed]), day.assignments
        if people.keys() <= saved.keys():
            return {}
        assigned = merged | saved
        # Work that is done still counts toward a tracer's load. Someone who only dropped off the list does not.
        loads = Counter(own for n, own in assigned.items() if n in people or day.places.place(n) != Place.TO_TEST)
        shares = assigned | shared_out(homes_of(day, list(assigned | people)), assigned, day.rules.tracers, loads)
        return {number: shares[number] for number in people if number not in saved}

    def tracer_of(self, number: int) -> str:
        return self.day.assignments.tracers.get(number) or self.unsaved_shares.get(number, "")

    @cached_property
    def new_order(self) -> list[str] | None:
        """The ids of the latest ranking, if taking it would change the list."""
        if self.ranking is None or self.worklist is None:
            return None
        order = [entry.id for entry in Sheet.of(self.ranking).open_on(self.day)]
        return None if order == list(self.listed) else order

    def chance_of(self, person: str) -> float | None:
        """What the page says of someone. It never comes from a ranking that knew their result."""
        if person in self.listed:
            return self.listed[person].probability
        if self.ranking is None or self.day.survey.results[self.day.number_of(person)] >= 0:
            return None
        return self.ranking.chance_of(person)

    def as_worklist(self, entries: list[Entry]) -> Worklist | None:
        """Some of today's page, for a file."""
        if self.worklist is None:
            return None
        people = np.array([self.day.numbers[entry.id] for entry in entries], np.int64)
        return replace(self.worklist, entries=tuple(entries), people=people, survey=self.day.modelled)

    @cached_property
    def _ranked(self) -> dict[int, None]:
        return dict.fromkeys(self.day.numbers[person] for person in self.listed)
