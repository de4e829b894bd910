"""The day's list. It keeps its order while the team works, and a better order is offered."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, replace
from functools import cached_property

from afeg.app.day import Day
from afeg.problems.constraints import Constraints
from afeg.survey.survey import UNTESTED
from afeg.worklist.listing import check_listing, recommend
from afeg.worklist.worklist import Entry, Worklist
from learning.models.base import NetworkModel
from runtime.errors import AfegError

FAILED = "afeg met a fault of its own in making the list, and its window has the details."
DROPPED = "Their chance has changed since the list was made, and the new order leaves them out."
WAITING = {
    "follow_up": "Nobody leaves the list at the end of follow-up yet, since nobody has a day of last contact.",
    "retest_after": (
        "Retests have no chance or rank yet. They need dated tests, and either enough repeated tests to learn from, "
        "or the test's sensitivity. Give that under Team."
    ),
}
NOTABLE_CHANGE = 0.02  # as a share of the chance


@dataclass(frozen=True, eq=False)
class Listing:
    """The list of ``afeg next`` on one day, or the ``problem`` in making it.

    Attributes:
        terms: the date and the user's choices. A list is made afresh when they change.
        waiting: the rules that lack the dates or the results that they need, and so are not applied yet.
    """

    day: Day
    model: NetworkModel
    terms: tuple[object, ...]
    worklist: Worklist | None
    problem: str | None = None
    waiting: tuple[str, ...] = ()

    @classmethod
    def of(cls, day: Day, model: NetworkModel, terms: tuple[object, ...]) -> Listing:
        plan, setup = day.plan, day.setup
        try:
            rules = {name: days for name in WAITING if (days := getattr(day.rules, name)) is not None}
            waiting = tuple(name for name, days in rules.items() if not _can_apply(day, model, name, days))
            applied = {name: days for name, days in rules.items() if name not in waiting}
            worklist = recommend(
                day.modelled,
                model,
                top=plan.visits,
                budget=plan.kits or None,
                batch=plan.visits if plan.together else None,
                backend=setup.backend,
                sensitivity=setup.sensitivity,
                specificity=setup.specificity,
                weight=setup.weight,
                quota=day.rules.quota,
                follow_up=applied.get("follow_up"),
                retest_after=applied.get("retest_after"),
            )
        except AfegError as error:
            return cls(day, model, terms, None, str(error))
        except Exception:  # the page must not wait for it forever
            traceback.print_exc()
            return cls(day, model, terms, None, FAILED)
        return cls(day, model, terms, worklist, None, waiting)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        return {} if self.worklist is None else {entry.id: entry for entry in self.worklist.entries}

    def chance_of(self, person: str) -> float | None:
        """What is said of someone whose result is not known."""
        number = self.day.numbers.get(person)
        if person in self.entries:
            return self.entries[person].probability
        if self.worklist is None or number is None or number in self.worklist.unmodelled:
            return None
        return float(self.worklist.probabilities[number]) if self.worklist.survey.results[number] == UNTESTED else None


def _can_apply(day: Day, model: NetworkModel, rule: str, days: int) -> bool:
    constraints = Constraints().with_test(model, day.setup.sensitivity, day.setup.specificity)
    try:
        check_listing(day.modelled, model, constraints, **dict.fromkeys(WAITING) | {rule: days})
    except AfegError:
        return False
    return True


@dataclass(frozen=True, eq=False)
class Sheet:
    """The people of a ranking, held in that order. ``states`` are theirs as they were listed."""

    terms: tuple[object, ...]
    entries: tuple[Entry, ...]
    states: dict[str, object]

    @classmethod
    def of(cls, ranking: Listing) -> Sheet:
        states = {person: ranking.day.state_of(person) for person in ranking.entries}
        return cls(ranking.terms, tuple(ranking.entries.values()), states)

    def following(self, ranking: Listing) -> Sheet:
        """With a later ranking's chances and reasons. Its newcomers take any places that were never filled."""
        entries = [self._updated(entry, ranking) for entry in self.entries]
        room = max(ranking.day.plan.visits - len(entries), 0)
        newcomers = [entry for person, entry in ranking.entries.items() if person not in self.states][:room]
        entries += [replace(entry, rank=rank) for rank, entry in enumerate(newcomers, len(entries) + 1)]
        states = self.states | {entry.id: ranking.day.state_of(entry.id) for entry in newcomers}
        return Sheet(self.terms, tuple(entries), states)

    def open_on(self, day: Day) -> list[Entry]:
        """Those who have not been dealt with, as far as the kits go."""
        unchanged = (entry for entry in self.entries if day.state_of(entry.id) == self.states[entry.id])
        return [entry for entry in unchanged if day.places.is_open(day.numbers[entry.id])][: day.plan.kits]

    def _updated(self, entry: Entry, ranking: Listing) -> Entry:
        chance = ranking.chance_of(entry.id)
        if chance is None or ranking.day.state_of(entry.id) != self.states[entry.id]:
            return entry
        if entry.id in ranking.entries:
            return replace(ranking.entries[entry.id], rank=entry.rank)
        if abs(chance - entry.probability) <= NOTABLE_CHANGE * entry.probability:
            return entry
        return replace(entry, probability=chance, low=None, high=None, reason=DROPPED)
