"""A survey's results as records, and the survey with further records laid over it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from afeg.survey.recorded import AnySurvey, Recorded
from afeg.survey.status import DECLINED, PENDING, UNTESTED, Resolution, StatusRecords, resolve
from afeg.survey.timeline import Events, Timeline, as_day
from runtime.arrays import Bools, Ints
from runtime.notes import Sentences, note
from runtime.wording import people_such_as

BEFORE, OWN, AFTER, LAID_OVER = range(-1, 3)  # orders: a survey's marks beside its results, then any new record


@note("results-differ")
def results_differ(ids: list[str], rule: str) -> Sentences:
    """Some people's tests have different results, and the rule for several tests chose among them."""
    statement = f"The tests of {people_such_as(ids)} have different results."
    if rule != "any":
        return f"{statement} The {rule} counts."
    return (
        f"{statement} The positive counts.",
        'If a negative corrects it, delete the positive, or pass `several_tests="latest"`.',
    )


@note("tests-unordered", "warning")
def tests_unordered(ids: list[str], rule: str) -> str:
    """The rule needed the order of tests that are undated, or of one day."""
    return (
        f"The dates do not show which test was the {rule} for {people_such_as(ids)}. An undated test counts as earlier "
        "than a dated one, and of two on one day the positive counts. Add dates or times to settle it."
    )


def conflict_notes(ids: NDArray[np.object_], conflicts: Bools, unordered: Bools, rule: str) -> list[str]:
    kinds = (results_differ, conflicts), (tests_unordered, unordered)
    return [kind(ids[people].tolist(), rule) for kind, people in kinds if people.any()]


def rule_of(survey: Recorded) -> str:
    """Which of a person's tests is their result: "any", "latest" or "first"."""
    if survey.timeline is not None and survey.timeline.tests is not None:
        return survey.timeline.rule
    return getattr(survey.mapping, "several_tests", None) or "any"


def records_of(survey: Recorded) -> StatusRecords:
    """The dated records that a survey keeps, and an undated one for each result or mark that they do not give.

    The survey is as it was recorded, with no result set aside. Someone whose result has been hidden has no records.
    """
    kept, summed_up = _records(survey)
    return kept + summed_up


def with_records(
    survey: AnySurvey, records: StatusRecords, rule: str | None = None, withdrawn: StatusRecords | None = None
) -> AnySurvey:
    """The survey with further records laid over it, and the conflicts among its notes. ``on_day`` must follow.

    Args:
        survey: as it was recorded, with no result set aside.
        records: the new ones. Those of order ``LAID_OVER`` and above come after the survey's own.
        rule: by default, the survey's.
        withdrawn: people and statuses that have been corrected. The survey's own such records go first.
    """
    rule = rule or rule_of(survey)
    gone = withdrawn or StatusRecords.of(len(survey))
    kept, summed_up = (own.take(~_among(own, gone) & ~_restated(own, records)) for own in _records(survey))
    found = resolve(kept + summed_up + records, rule)
    touched = records.whose() | gone.whose()
    if rule != rule_of(survey):
        touched |= kept.whose() & ~summed_up.whose(summed_up.status >= 0)
    pending = np.zeros(len(survey), np.bool_) if survey.pending is None else survey.pending
    return replace(
        survey,
        results=np.where(touched, found.results, survey.results),
        declined=np.where(touched, found.marks == DECLINED, survey.declined),
        pending=np.where(touched, found.marks == PENDING, pending),
        timeline=_timeline(survey, kept + records, rule),
        notes=_notes(survey, found, touched, rule),
    )


def _records(survey: Recorded) -> tuple[StatusRecords, StatusRecords]:
    count, results, timeline = len(survey), survey.results, survey.timeline or Timeline(as_day(None))
    tests, marks = (
        StatusRecords.of(count, events.people, events.details, events.days, order)
        for events, order in ((timeline.tests or Events.of(), OWN), (timeline.marks or Events.of(), BEFORE))
    )
    tests = tests.take(((results != UNTESTED) | marks.whose())[tests.people])
    undated = np.flatnonzero((results != UNTESTED) & ~tests.whose(tests.status == results[tests.people]))

    mark = np.where(survey.declined, DECLINED, UNTESTED)
    mark = mark if survey.pending is None else np.where(survey.pending, PENDING, mark)
    order, stands = np.where(results == UNTESTED, BEFORE, AFTER), marks.status == mark[marks.people]
    marks = replace(marks, order=np.where(stands, order[marks.people], BEFORE))
    marked = np.flatnonzero((mark != UNTESTED) & ~marks.whose(stands))
    summed_up = StatusRecords.of(count, undated, results[undated], order=OWN)
    return tests + marks, summed_up + StatusRecords.of(count, marked, mark[marked], order=order[marked])


def _among(old: StatusRecords, new: StatusRecords, by_status: bool = True, by_day: bool = False) -> Bools:
    def keys(records: StatusRecords) -> Ints:
        days = np.where(np.isnat(records.days), 0, records.days.astype(np.int64) + 2**20)
        return np.asarray((records.people << 32) + (days << 10) * by_day + (records.status - PENDING) * by_status)

    return np.isin(keys(old), keys(new))


def _restated(old: StatusRecords, new: StatusRecords) -> Bools:
    """A row of PEOPLE often sums up tests that a laboratory's table then gives one by one, and so gives way to them.

    An undated row does if the new tests have its result. "Positive", with the day of a first swab that was negative,
    does only where most of the dated rows are repeated exactly, which shows that the table tells the same tests again.
    """
    told, repeated = _among(old, new) & (old.status >= 0), _among(old, new, by_day=True)
    dated = ~np.isnat(old.times) & new.whose()[old.people]
    retelling = 2 * (repeated & dated).sum() > dated.sum()
    same_day = _among(old, new, by_status=False, by_day=True)
    return np.asarray(told & (np.isnat(old.times) | repeated | (retelling & same_day)))


def _timeline(survey: Recorded, records: StatusRecords, rule: str) -> Timeline | None:
    dated = ~np.isnat(records.times)
    if survey.timeline is None and not (dated & (records.status >= 0)).any():
        return None
    timeline = survey.timeline or Timeline(as_day(None))
    tests, marks = (
        Events.of(records.people[rows], records.days[rows], records.status[rows])
        for rows in (records.status >= 0, dated & (records.status < 0))
    )
    return replace(timeline, tests=tests if tests or timeline.tests is not None else None, marks=marks, rule=rule)


def _notes(survey: Recorded, found: Resolution, touched: Bools, rule: str) -> tuple[str, ...]:
    """A survey keeps no undated rival of a result, so what its notes say still holds for whoever has no new record."""
    masks, earlier = [], []
    for kind, people in ((results_differ, found.conflicts), (tests_unordered, found.unordered)):
        earlier += (own := kind.among(survey.notes))
        named = {person for old in own for person in old.fields["ids"]}
        before = np.array([person in named for person in survey.ids], np.bool_) if named else False
        masks.append(np.where(touched, people, before))
    conflicts, unordered = masks
    return (
        *(own for own in survey.notes if own not in earlier),
        *conflict_notes(survey.ids, conflicts, unordered, rule),
    )
