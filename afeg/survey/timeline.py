"""When people fell ill, were exposed and were tested. ``afeg.survey.days`` makes a survey stand on one day of it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError

Days = NDArray[np.datetime64]
Day = datetime.date | np.datetime64 | str
Use = Literal["asked", "model", "never"]

NOBODY = -1
SYMPTOMS, SINCE_EXPOSURE = "symptoms_by_test_day", "days_from_exposure_to_test"
BEND = "log_days_from_exposure_to_test"  # beside the days, it makes a curve in the survey model, which has none
DATED_COLUMNS = (SYMPTOMS, SINCE_EXPOSURE, BEND)


@dataclass(frozen=True, eq=False)
class Events:
    """Things of one kind that happened to people, a row each. A person may have any number of rows.

    Attributes:
        people: (r,) whom it happened to, by their number in the survey.
        days: (r,) NaT if nobody wrote it down.
        details: (r,) a test's result, or the other person of an exposure. Otherwise -1.

    >>> tests = Events.of([0, 2, 0], ["2025-03-04", None, "2025-03-09"], [0, 1, 1])
    >>> as_days(tests.last(3)).astype(str).tolist()
    ['2025-03-09', 'NaT', 'NaT']
    """

    people: Ints
    days: Days
    details: Ints

    @classmethod
    def of(cls, people: ArrayLike = (), days: ArrayLike = (), details: ArrayLike = NOBODY) -> Events:
        """One day, or one detail, stands for all the rows."""
        numbers = np.asarray(people, np.int64)
        dates = np.asarray(days, "datetime64[s]").astype("datetime64[D]")
        return cls(
            numbers, np.broadcast_to(dates, len(numbers)), np.broadcast_to(np.asarray(details, np.int64), len(numbers))
        )

    def __len__(self) -> int:
        return len(self.people)

    def __add__(self, other: Events) -> Events:
        days = np.append(self.days, other.days)
        return Events(np.append(self.people, other.people), days, np.append(self.details, other.details))

    @property
    def times(self) -> Floats:
        """The days as numbers, with NaN for the undated."""
        return as_times(self.days)

    def take(self, rows: Bools | Ints) -> Events:
        return Events(self.people[rows], self.days[rows], self.details[rows])

    def first(self, n_people: int) -> Floats:
        """(n,) each person's earliest time, or NaN."""
        times = np.full(n_people, np.nan)
        np.fmin.at(times, self.people, self.times)
        return times

    def last(self, n_people: int) -> Floats:
        """(n,) each person's latest time, or NaN."""
        times = np.full(n_people, np.nan)
        np.fmax.at(times, self.people, self.times)
        return times

    def among(self, people: Bools) -> Events:
        """The rows of these people, renumbered as they are."""
        kept = self.take(people[self.people])
        return replace(kept, people=(np.cumsum(people) - 1)[kept.people])


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every date that is known, whether or not it had come by ``today``. A kind that was never recorded is None.

    Attributes:
        today: the day on which the survey's results and dated columns stand.
        onsets: of symptoms.
        exposures: last days of contact, with the other person where a contact list names them.
        tests: each with its result.
        marks: the dated records of a wait or a refusal, each with its code.
        call_backs: days before which someone is not to be listed.
        rule: "any", "latest" or "first": which of a person's tests is their result.
        uses: for each dated column that is not left to afeg, whether the user or a model asks for it, or never.
        set_aside: the results that do not count today, as they were recorded.
        in_their_place: what each of those people has instead.
        notes: those of the survey's notes that hold only today.
    """

    today: np.datetime64
    onsets: Events | None = None
    exposures: Events | None = None
    tests: Events | None = None
    call_backs: Events | None = None
    rule: str = "any"
    uses: Mapping[str, Use] = field(default_factory=dict)
    set_aside: Events = field(default_factory=Events.of)
    in_their_place: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    notes: tuple[str, ...] = ()
    marks: Events | None = None

    @property
    def now(self) -> float:
        """``today`` as a number, like ``Events.times``."""
        return float(self.today.astype(np.int64))

    def among(self, people: Bools) -> Timeline:
        """For some people, renumbered as they are. A contact with anyone else is gone, and its date with it."""
        exposures = self.exposures
        if exposures is not None:
            exposures = exposures.take(np.append(people, True)[exposures.details]).among(people)
            exposures = replace(exposures, details=np.append(np.cumsum(people) - 1, NOBODY)[exposures.details])
        return replace(
            self,
            onsets=None if self.onsets is None else self.onsets.among(people),
            exposures=exposures,
            tests=None if self.tests is None else self.tests.among(people),
            marks=None if self.marks is None else self.marks.among(people),
            call_backs=None if self.call_backs is None else self.call_backs.among(people),
            set_aside=self.set_aside.among(people),
            in_their_place=self.in_their_place[people[self.set_aside.people]],
        )


def as_times(days: Days) -> Floats:
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))


def as_days(times: Floats) -> Days:
    return np.where(np.isnan(times), np.datetime64("NaT", "D"), np.nan_to_num(times).astype(np.int64).view("M8[D]"))


def as_day(day: Day | None) -> np.datetime64:
    """A day as a user gives it. None is the clock's.

    >>> str(as_day("2025-03-04"))
    '2025-03-04'
    """
    try:
        given = day.item() if isinstance(day, np.datetime64) and np.isnat(day) else day
        moment = datetime.date.today() if day is None else datetime.datetime.fromisoformat(str(given).strip())
    except ValueError:
        raise AfegError(f'`today=` must be a date with the year first, such as 2025-03-31, not "{day}".') from None
    return np.datetime64(datetime.date(moment.year, moment.month, moment.day), "D")
