"""What every screen is made from: the day, with whatever the background has worked out for it so far."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from afeg.app.day import Day
from afeg.app.listing import Ranking, Sheet
from afeg.app.refitting import Fitted
from afeg.worklist.worklist import Entry, Worklist
from learning.models.base import NetworkModel


@dataclass(frozen=True, eq=False)
class View:
    """``version`` rises with every change. ``fitted`` and ``ranking`` may be a few entries behind."""

    version: int
    day: Day
    fitted: Fitted | None = None
    ranking: Ranking | None = None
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
    def worklist(self) -> Worklist | None:
        """The latest, in the new order."""
        return self.ranking.worklist if self.ranking else None

    @cached_property
    def listed(self) -> dict[str, Entry]:
        """Today's list as it is shown, by id."""
        return {entry.id: entry for entry in self.sheet.open_on(self.day)} if self.sheet else {}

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
        """Some of today's list, for a file."""
        if self.worklist is None:
            return None
        people = np.array([self.day.numbers[entry.id] for entry in entries], np.int64)
        return replace(self.worklist, entries=tuple(entries), people=people, survey=self.day.modelled)
