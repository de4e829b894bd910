"""The things that happen in a campaign. Each is recorded once, and a mistake is put right by a later event."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

RESULTS = ("positive", "negative")
TESTS = (*RESULTS, "pending")
STATUSES = (*TESTS, "declined", "untested")
ATTEMPTS = ("not reached", "call back", "reached")

Cells = dict[str, str]  # columns of a table, with their values as typed


@dataclass(frozen=True)
class Result:
    """A person's new status. Unless it is a ``retest``, it corrects whatever they had.

    Attributes:
        chance: of being positive, as stated before the result was known. None if none was stated.
        in_files: their status in PEOPLE at the time.
        tested_on: the day of the test, as 2024-03-31. By default, the day on which the test was first entered.
        retest: it is about a further test, and the earlier results stand.
        elsewhere: the test took none of the campaign's kits.
        source: the laboratory's file that it came from.
        reported_on: the day on which the result came back, if that file says.
    """

    person: str
    status: str
    chance: float | None = None
    in_files: str = "untested"
    tested_on: str | None = None
    retest: bool | None = None
    elsewhere: bool = False
    source: str = ""
    reported_on: str | None = None

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise ValueError(f"{self.status!r} is no status")


@dataclass(frozen=True)
class Settlement:
    """The files have contradicted an entry, by saying ``in_files``, and ``status`` is what is right."""

    person: str
    status: str
    in_files: str


@dataclass(frozen=True)
class Naming:
    """``namer`` named ``person``, who joins the survey if new.

    Attributes:
        exposed_on: the last day of their contact.
        reopens: the person had been closed, and this contact calls for another visit.
    """

    namer: str
    person: str
    person_columns: Cells = field(default_factory=dict)
    contact_columns: Cells = field(default_factory=dict)
    exposed_on: str | None = None
    reopens: bool = False


@dataclass(frozen=True)
class Arrival:
    """Someone joins whom nobody named: a first case, or a walk-in."""

    person: str
    person_columns: Cells = field(default_factory=dict)


@dataclass(frozen=True)
class Visit:
    """Someone who is known already has walked in, and is not tested yet."""

    person: str


@dataclass(frozen=True)
class Correction:
    """New values for some of a person's details. A blank clears one, and None leaves it as it is.

    Attributes:
        onset: the day that symptoms began.
        exposed_on: the day of their last contact.
        exposed_was: the day that it takes the place of. A contact on any later day still counts.
    """

    person: str
    person_columns: Cells = field(default_factory=dict)
    onset: str | None = None
    exposed_on: str | None = None
    exposed_was: str | None = None


@dataclass(frozen=True)
class Merger:
    """``person`` is a second record of ``into``, who takes over their contacts, results and entries.

    Attributes:
        person_columns: values that join those of both records, such as two phones.
        unused: the second record's values where the two differ, and only one can count.
        in_files: the status that the files gave the two together.
        awaited, positive: either record was so, and the two together are.
    """

    person: str
    into: str
    person_columns: Cells = field(default_factory=dict)
    unused: Cells = field(default_factory=dict)
    in_files: str | None = None
    awaited: bool = False
    positive: bool = False


@dataclass(frozen=True)
class Attempt:
    """A try that led to no test. The person is due back on the day ``until``, unless they were "reached".

    Attributes:
        status: theirs at the time, which tells whether the try was for a first test.
    """

    person: str
    outcome: str
    until: str
    status: str | None = None


@dataclass(frozen=True)
class Remark:
    person: str
    text: str


@dataclass(frozen=True)
class Interview:
    """A positive was asked for their contacts, and named nobody."""

    person: str


@dataclass(frozen=True)
class Undo:
    """Cancels the event of this number, which may itself be an ``Undo``."""

    number: int


@dataclass(frozen=True)
class Plan:
    """The kits in stock from now on, the length of the list, and whether it is tested before any result returns."""

    kits: int | None = None
    visits: int = 20
    together: bool = False


@dataclass(frozen=True)
class Rules:
    """How the team works.

    Attributes:
        follow_up, retest_after, quota: as in ``recommend``.
        sensitivity: of the test, unless the app was started with one.
        overdue_after: the days within which a result should be back.
        tracers: who shares the list, and enters results.
        household: the column whose people go to one tracer. By default, one that is named like a household.
    """

    follow_up: int | None = None
    retest_after: int | None = None
    quota: str | None = None
    sensitivity: float | None = None
    overdue_after: int = 3
    tracers: list[str] = field(default_factory=list)
    household: str | None = None


@dataclass(frozen=True)
class Assignment:
    """Each of these people's tracer for the event's day, or "" in a team with no names.

    Attributes:
        printed: they are on a sheet, and so stay on that day's page until they are dealt with.
    """

    tracers: dict[str, str]
    printed: bool = False


@dataclass(frozen=True)
class Assumption:
    """The model for the days with too few results to fit one."""

    prevalence: float
    contact_odds: float


@dataclass(frozen=True)
class Launch:
    """The flags for the model that the app was started with, and the key of the copy of any saved model or prior."""

    flags: dict[str, Any] = field(default_factory=dict)
    model: str | None = None


@dataclass(frozen=True)
class Opening:
    """The inputs from now on: files, a demo, or with neither, nobody at all.

    Attributes:
        files: their paths if they are on the disk, and otherwise their names.
        digests: the key of each one's copy. Empty for paths that have not been read yet.
        options: keywords of ``read_survey``.
        demo: "survey" or "traced".
        watched: the copies are of paths, whose later edits count too.
        offered: it waits to be added, to replace the inputs, or to be cancelled.
        mapping: how the files are read, as TOML, once that is settled.
        renamed: by a person's id in the files, the one that they go by, since theirs was someone else's already.
        left_out: the people whose rows are not used.
        additions: in an offer, the numbers of the events whose added rows come with it.
    """

    files: list[str] = field(default_factory=list)
    digests: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    demo: str | None = None
    watched: bool = False
    offered: bool = False
    mapping: str | None = None
    renamed: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    additions: list[int] = field(default_factory=list)

    @property
    def on_disk(self) -> bool:
        return self.watched or len(self.files) > len(self.digests)


@dataclass(frozen=True)
class Addition:
    """Files whose people and contacts join those of the inputs. The attributes are those of an ``Opening``.

    Attributes:
        only: the people whose rows are used, if they were kept from files that have been replaced.
    """

    files: list[str]
    digests: list[str]
    options: dict[str, Any] = field(default_factory=dict)
    mapping: str | None = None
    renamed: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    only: list[str] | None = None


@dataclass(frozen=True)
class LaboratoryWords:
    """What the laboratory's words mean, from now on: those for positive, negative, untested and declined."""

    words: dict[str, list[str]]


Personal = Result | Settlement | Naming | Arrival | Visit | Correction | Merger | Attempt | Remark | Interview
Entry = Personal | Addition  # what Entries lists, and can undo
Fact = Entry | Undo | Plan | Rules | Assignment | Assumption | Launch | Opening | LaboratoryWords
FactT = TypeVar("FactT", bound=Fact)
KINDS: dict[str, type[Fact]] = {  # campaign files store these keys and the fields' names, so neither may change
    "result": Result,
    "settlement": Settlement,
    "naming": Naming,
    "arrival": Arrival,
    "visit": Visit,
    "correction": Correction,
    "merger": Merger,
    "attempt": Attempt,
    "note": Remark,
    "interview": Interview,
    "addition": Addition,
    "undo": Undo,
    "plan": Plan,
    "rules": Rules,
    "assignment": Assignment,
    "assumption": Assumption,
    "launch": Launch,
    "opening": Opening,
    "laboratory words": LaboratoryWords,
}


@dataclass(frozen=True)
class Event:
    """``number`` gives the order. ``time`` is only for people to read, since clocks get set back.

    Attributes:
        day: the working day that it counts for.
        author: the tracer who entered it, if the team has names.
        first: the number of the first of the events that were saved in one step with it.
    """

    number: int
    time: datetime.datetime
    fact: Fact
    day: datetime.date
    author: str = ""
    first: int = 0


def cancellations(events: Sequence[Event]) -> dict[int, int]:
    """The number of each event that is undone, with the number of the ``Undo`` that holds."""
    cancelled: dict[int, int] = {}
    for event in reversed(events):
        if isinstance(event.fact, Undo) and event.number not in cancelled:
            cancelled[event.fact.number] = event.number
    return cancelled


def since_practice(events: Sequence[Event]) -> Sequence[Event]:
    """Without what was entered on a demo that has since been left, which must never reach real people."""
    start, demo = 0, None
    for place, event in enumerate(events):
        if isinstance(event.fact, Opening) and event.fact.demo != demo:
            start, demo = place, event.fact.demo
    return events[start:]


def standing(events: Sequence[Event]) -> list[Event]:
    """The events that count now, oldest first."""
    cancelled = cancellations(events)
    return [e for e in since_practice(events) if e.number not in cancelled and not isinstance(e.fact, Undo)]


def facts_of(events: Iterable[Event], kind: type[FactT]) -> list[FactT]:
    return [event.fact for event in events if isinstance(event.fact, kind)]


def additions_of(numbers: Sequence[int], events: Sequence[Event]) -> list[Addition]:
    """Those of these numbers, in that order, whether or not they have been undone."""
    additions = {event.number: event.fact for event in events if isinstance(event.fact, Addition)} if numbers else {}
    return [additions[number] for number in numbers if number in additions]


def latest(events: Sequence[Event], kind: type[FactT]) -> FactT | None:
    return next((event.fact for event in reversed(events) if isinstance(event.fact, kind)), None)


def accepted(events: Sequence[Event]) -> Opening | None:
    """The inputs in use, whatever has been offered since."""
    return next((e.fact for e in reversed(events) if isinstance(e.fact, Opening) and not e.fact.offered), None)
