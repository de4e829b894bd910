"""The campaign as it stands at one moment. Whatever takes time is worked out on first use."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from afeg.app.directory import Directory
from afeg.app.inputs import CampaignInputs
from afeg.app.offers import Offer
from afeg.app.setup import Setup
from afeg.campaign.assignments import Assignments
from afeg.campaign.events import Assignment, Assumption, Entry, Event, Plan, Rules, latest
from afeg.campaign.histories import History
from afeg.campaign.ledger import Ledger
from afeg.campaign.outcomes import kits_left
from afeg.campaign.places import Placement
from afeg.campaign.statuses import statuses_of
from afeg.problems.constraints import Constraints
from afeg.survey.survey import Survey
from runtime.errors import AfegError


@dataclass(frozen=True, eq=False)
class Day:
    """What has been entered, on which files. It knows nothing of chances.

    Attributes:
        history: every event. ``events`` are those that count.
        inputs: the files in use, and ``offer`` any that wait for a decision.
        directory: of everyone, if the inputs can be read.
    """

    setup: Setup
    date: datetime.date
    history: tuple[Event, ...]
    events: list[Event]
    inputs: CampaignInputs | None = None
    offer: Offer | None = None
    directory: Directory | None = None

    @property
    def ready(self) -> bool:
        return self.directory is not None

    @property
    def people(self) -> Directory:
        if self.directory is None:
            raise AfegError("No files are open. Open them first.")
        return self.directory

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.people.roster, self.events)

    @property
    def survey(self) -> Survey:
        """As recorded, which is all that an entry or a screen needs."""
        return self.ledger.recorded

    @property
    def design(self) -> str:
        """As the user or the files have it: "auto" leaves it to the results."""
        opening = self.inputs.opening if self.inputs else None
        if self.setup.saved or opening is None:
            return self.setup.saved.design if self.setup.saved else "auto"
        return str(opening.options.get("design", opening.demo or ("auto" if opening.files else "traced")))

    @cached_property
    def modelled(self) -> Survey:
        """With its design found, as it stands today. This takes time."""
        return self.ledger.survey(self.design, "This campaign", self.date)

    @cached_property
    def places(self) -> Placement:
        return Placement.of(self.ledger, self.date, self.rules, self.design)

    @cached_property
    def assignments(self) -> Assignments:
        return Assignments.on(self.date, self.events, self.people.roster)

    @cached_property
    def revision(self) -> object:
        """It changes with anything that a ranking depends on, which an assignment is not."""
        return self.date, next((e for e in reversed(self.history) if not isinstance(e.fact, Assignment)), None)

    def for_fitting(self, survey: Survey) -> Survey:
        return Constraints(weight=self.setup.weight).for_fitting(survey)

    @property
    def assumption(self) -> Assumption | None:
        return None if self.setup.saved else self.setup.assumption or latest(self.events, Assumption)

    @cached_property
    def rules(self) -> Rules:
        return latest(self.events, Rules) or Rules()

    @cached_property
    def plan(self) -> Plan:
        """With the kits that are left."""
        plan = latest(self.events, Plan) or Plan()
        return replace(plan, kits=kits_left(self.ledger)) if self.ready else plan

    @cached_property
    def entries(self) -> list[Event]:
        return [event for event in self.events if isinstance(event.fact, Entry)]

    @property
    def numbers(self) -> dict[str, int]:
        return self.people.roster.numbers

    @cached_property
    def statuses(self) -> NDArray[np.object_]:
        return statuses_of(self.survey)

    def number_of(self, person: str) -> int:
        if (number := self.numbers.get(person)) is None:
            raise AfegError(
                f'There is nobody with the id "{person[:60]}". The files may have changed: look them up again.'
            )
        return number

    def id_of(self, person: str) -> str:
        """The id that they go by, which is another if their record was merged."""
        return str(self.survey.ids[self.number_of(person)])

    def history_of(self, number: int) -> History:
        return self.ledger.by_number.get(number) or History()

    def state_of(self, person: str) -> object:
        """It changes with a person's status or tests, and changes back if that is undone."""
        if (number := self.numbers.get(person)) is None or self.survey.ids[number] != person:
            return None
        history = self.history_of(number)
        return self.statuses[number], len(history.tests), history.mark
