"""The one rule for a person's status. Every source of results only makes records, and ``resolve`` decides.

The answer depends on the records alone, so it is the same however they are split among files, and in any order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from runtime.arrays import Bools, Ints

UNTESTED, NEGATIVE, POSITIVE = -1, 0, 1
DECLINED, PENDING = -2, -3
WORDS = {POSITIVE: "positive", NEGATIVE: "negative", UNTESTED: "untested", DECLINED: "declined", PENDING: "pending"}
STATUS_CODES = {word: code for code, word in WORDS.items()}
NONE = -1  # in place of a record's number


@dataclass(frozen=True, eq=False)
class StatusRecords:
    """What has been said of people, a row each: a test's result, or a mark (pending, declined or untested).

    Attributes:
        count: how many people there are, with or without a record.
        people: (r,) whom each is about.
        status: (r,) a label's number, or ``PENDING``, ``DECLINED`` or ``UNTESTED``.
        times: (r,) to the second, or NaT. Midnight means that only the day is known.
        order: (r,) where it came from, later sources higher. It matters only where a date is missing.
    """

    count: int
    people: Ints
    status: Ints
    times: NDArray[np.datetime64]
    order: Ints

    @classmethod
    def of(
        cls, count: int, people: ArrayLike = (), status: ArrayLike = (), times: ArrayLike = "NaT", order: ArrayLike = 0
    ) -> StatusRecords:
        """One status, time or order stands for all the rows."""
        numbers = np.asarray(people, np.int64)

        def spread(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(values, dtype), len(numbers))

        return cls(count, numbers, spread(status, np.int64), spread(times, "datetime64[s]"), spread(order, np.int64))

    def __len__(self) -> int:
        return len(self.people)

    def __add__(self, other: StatusRecords) -> StatusRecords:
        return StatusRecords(self.count, *map(np.append, self._columns, other._columns))

    def take(self, rows: Bools | Ints) -> StatusRecords:
        return StatusRecords(self.count, *(column[rows] for column in self._columns))

    def whose(self, rows: Bools | slice = slice(None)) -> Bools:
        """(n,) who has any of these records."""
        return np.bincount(self.people[rows], minlength=self.count) > 0

    @property
    def days(self) -> NDArray[np.datetime64]:
        return self.times.astype("datetime64[D]")

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.people, self.status, self.times, self.order


@dataclass(frozen=True, eq=False)
class Resolution:
    """Each person's status.

    Attributes:
        results: (n,) a label's number, or ``UNTESTED``.
        marks: (n,) ``PENDING``, ``DECLINED`` or ``UNTESTED``. Beside a negative, it is about a further test.
        days: (n,) of the test that gave the result, or NaT.
        conflicts: (n,) whose tests have different results.
        unordered: (n,) those conflicts in which the rule needed an order that the dates do not give.
    """

    results: Ints
    marks: Ints
    days: NDArray[np.datetime64]
    conflicts: Bools
    unordered: Bools

    @property
    def status(self) -> Ints:
        """(n,) the result, or else the mark."""
        return np.where(self.results >= 0, self.results, self.marks)

    def differs(self, other: Resolution) -> Bools:
        """(n,) who has another result or mark there."""
        return np.asarray((self.results != other.results) | (self.marks != other.marks))


def resolve(records: StatusRecords, rule: str = "any", as_of: np.datetime64 | None = None) -> Resolution:
    """Each person's status, its date, and any conflict.

    An undated test counts as earlier than any dated one. Of tests that cannot be put in order, the positive counts. A
    mark stands until a result follows it, and never beside a positive.

    Args:
        records: all that is known, with corrections already made.
        rule: "any" takes a positive at any time. "first" takes the earliest test. "latest" takes the latest test, or
            a dated mark that came after it.
        as_of: a day. Records dated after it are left out.

    >>> days = ["2025-03-20", "2025-03-05", "2025-03-28"]
    >>> tests = StatusRecords.of(1, [0, 0, 0], [POSITIVE, NEGATIVE, NEGATIVE], days)
    >>> [int(resolve(tests, rule).results[0]) for rule in ("any", "first", "latest")]
    [1, 0, 0]
    >>> resolve(tests, "latest", np.datetime64("2025-03-25")).results
    array([1])
    """
    if as_of is not None:
        records = records.take(~(records.days > as_of))
    tests, marks = records.take(records.status >= 0), records.take(records.status < 0)
    seconds, order = _seconds(tests), np.where(np.isnat(tests.times), tests.order, 0)
    keys = {
        "any": (tests.status, ~np.isnat(tests.times), np.where(tests.status > NEGATIVE, -seconds, seconds)),
        "first": (-seconds, -order, tests.status),
        "latest": (seconds, order, tests.status),
    }
    chosen = _greatest(tests, *keys[rule])
    results, days = np.append(tests.status, UNTESTED)[chosen], np.append(tests.days, np.datetime64("NaT"))[chosen]

    rival = chosen[tests.people]
    differing = tests.status != tests.status[rival]
    unordered = differing & ((seconds == seconds[rival]) | np.isinf(seconds) | np.isinf(seconds[rival]))

    standing = _standing_marks(marks, tests)
    if rule == "latest":
        superseded = marks.whose(standing & ~np.isnat(marks.times))
        results[superseded], days[superseded] = UNTESTED, np.datetime64("NaT")
    marked = np.full(records.count, UNTESTED)
    marked[marks.people[standing]] = marks.status[standing]
    marked[results > NEGATIVE] = UNTESTED
    return Resolution(results, marked, days, tests.whose(differing), tests.whose(unordered & (rule != "any")))


def _seconds(tests: StatusRecords) -> NDArray[np.float64]:
    """The undated are at minus infinity. Times of day count only if all of a person's tests on that day have one."""
    seconds, undated = tests.times.astype(np.int64), np.isnat(tests.times)
    day, clock = np.divmod(np.where(undated, 0, seconds), 86400)
    if clock.any():
        visits = (tests.people << 32) + day
        seconds = seconds - clock * np.isin(visits, visits[clock == 0])
    return np.where(undated, -np.inf, seconds)


def _greatest(records: StatusRecords, *keys: ArrayLike) -> Ints:
    """(n,) the number of each person's record with the greatest keys, compared in turn, or ``NONE``."""
    chosen = np.full(records.count, NONE)
    chosen[records.people] = np.arange(len(records))
    rows = np.flatnonzero(np.bincount(records.people, minlength=records.count)[records.people] > 1)  # few need sorting
    rows = rows[np.lexsort([np.asarray(key)[rows] for key in (*reversed(keys), records.people)])]
    last = rows[np.diff(records.people[rows], append=NONE) != 0]
    chosen[records.people[last]] = last
    return chosen


def _standing_marks(marks: StatusRecords, tests: StatusRecords) -> Bools:
    """(r,) each person's last mark, unless a test follows it. Two dates are compared if there are two, else orders."""
    undated, weight = np.isnat(marks.times), -marks.status  # at one time, a wait outweighs a refusal
    by_date = _greatest(marks, marks.times.astype(np.int64), weight, marks.order)[marks.people]
    by_order = _greatest(marks, undated, marks.order, weight)[marks.people]
    overtaken = undated[by_order] & (marks.order[by_order] > marks.order[by_date])
    last = np.where(overtaken | undated[by_date], by_order, by_date)
    standing: Bools = last == np.arange(len(marks))

    own = np.full(marks.count, NONE)
    own[marks.people[standing]] = np.flatnonzero(standing)
    tests = tests.take(own[tests.people] != NONE)
    mark = marks.take(own[tests.people])
    follows = np.where(
        np.isnat(tests.times) | np.isnat(mark.times), tests.order >= mark.order, tests.times >= mark.times
    )
    return standing & ~tests.whose(follows)[marks.people]
