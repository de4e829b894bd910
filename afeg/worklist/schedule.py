"""Whom the calendar takes off today's list, and whom it brings back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from afeg.survey.days import on_day
from afeg.survey.exposures import last_exposures
from afeg.survey.repeat_tests import onset_times
from afeg.survey.survey import NEGATIVE, UNTESTED, Survey
from afeg.survey.timeline import BEND, SINCE_EXPOSURE, SYMPTOMS, Events, Timeline, Use
from learning.design.encoding import Covariate, Number
from learning.models.base import NetworkModel
from runtime.arrays import Bools, Floats, Ints, as_count
from runtime.errors import AfegError
from runtime.notes import Sentences, note
from runtime.wording import counted, people_such_as

OLD_RECORDS = 90  # days without any date, after which the clock is probably not the day that is meant


@note("follow-up-ended")
def follow_up_ended(ids: list[str], days: int | None) -> str:
    """Untested people are past their follow-up, and are not listed."""
    return (
        f"Follow-up has ended for {people_such_as(ids)}, last exposed more than {days} days ago. They are not listed."
    )


@note("follow-up-ended-for-negatives")
def follow_up_ended_for_negatives(ids: list[str]) -> str:
    """Negatives are past their follow-up, and are not listed for a retest."""
    return f"Follow-up has ended for {people_such_as(ids)} with a negative, so they are not listed for a retest."


@note("exposure-undated")
def exposure_undated(ids: list[str]) -> str:
    """Some people have no date of exposure, so their follow-up never ends."""
    return f"There is no date of exposure for {people_such_as(ids)}, so their follow-up does not end."


@note("called-back-later")
def called_back_later(ids: list[str]) -> str:
    """Some people are set aside until a later day."""
    return f"{people_such_as(ids)} will be called back on a later day, and not listed until then."


@note("negative-undated")
def negative_undated(ids: list[str]) -> str:
    """Some negatives have no date, so no retest falls due."""
    return f"A negative test of {people_such_as(ids)} has no date, so they are not listed for a retest."


@note("records-old")
def records_old(days: int, today: str) -> Sentences:
    """The last date in the files is long before the day of the list, which may not be the day that is meant."""
    return (
        f"The last test or exposure was {days:,} days before {today}, the day of this list.",
        "For a list as of an earlier day, pass `today=`.",
    )


@note("wait-beyond-model")
def wait_beyond_model(people: int, longest: float) -> str:
    """Some listed people were exposed longer ago than anyone whom the model has seen."""
    return (
        f"The exposure of {counted(people, 'listed person', 'listed people')} is longer ago than any that the model "
        f"has seen. Their chance is that after {longest:.0f} days."
    )


@dataclass(frozen=True, eq=False)
class DaySchedule:
    """Times are day numbers, with NaN where there is none. Every array has a row for each person.

    Attributes:
        onsets, exposures, tests: up to today: the first onset, the last exposure and the last test.
        stale: untested, since their negative is from before their last exposure.
        closed: their follow-up is over.
        put_off: to be called back after today.
        due: negatives who are to be offered a retest.
    """

    now: float
    follow_up: int | None
    retest_after: int | None
    onsets: Floats
    exposures: Floats
    tests: Floats
    stale: Bools
    closed: Bools
    put_off: Bools
    due: Bools
    notes: tuple[str, ...]

    def days_since_exposure(self, person: int) -> int | None:
        return None if np.isnan(self.exposures[person]) else int(self.now - self.exposures[person])

    def days_left(self, person: int) -> int | None:
        since = self.days_since_exposure(person)
        return None if since is None or self.follow_up is None else self.follow_up - since


def check_schedule(survey: Survey, follow_up: int | None, retest_after: int | None) -> None:
    """Each needs its column, which is better said before a fit than after it."""
    timeline = survey.timeline
    if follow_up is not None:
        as_count(follow_up, "`follow_up=`", least=0)
        if timeline is None or timeline.exposures is None:
            raise AfegError(
                "`follow_up=` needs the date of each person's last exposure, and no such column was found. "
                "Add one to either file, or name it with `exposure_date=`."
            )
    if retest_after is not None:
        as_count(retest_after, "`retest_after=`")
        if timeline is None or timeline.tests is None:
            raise AfegError(
                "`retest_after=` needs the date of each test, and no such column was read. "
                "Name it with `test_date=`, or give later results with their dates."
            )


def schedule_of(survey: Survey, follow_up: int | None, retest_after: int | None) -> DaySchedule | None:
    """None for a survey without dates."""
    timeline, count = survey.timeline, len(survey)
    if timeline is None:
        return None
    now, tests = timeline.now, timeline.tests or Events.of()
    onsets, exposures = onset_times(survey), last_exposures(survey)
    last_tests = tests.take(tests.days <= timeline.today).last(count)
    untested = survey.results == UNTESTED
    stale, undated = np.zeros((2, count), np.bool_)
    stale[timeline.set_aside.people] = True
    stale &= untested & (last_tests < exposures)
    undated[tests.people[np.isnat(tests.days)]] = True
    undated |= np.isnan(last_tests)

    free = ~survey.declined if survey.pending is None else ~(survey.declined | survey.pending)
    again = free & (survey.results == NEGATIVE) & (retest_after is not None)
    if survey.design == "traced":
        again &= np.bincount(survey.namings[:, 1], minlength=count) > 0
    wanted = (free & untested) | (again & ~undated & (now - last_tests >= (retest_after or 0)))
    closed = wanted & (now - exposures > (np.inf if follow_up is None else follow_up))
    put_off = wanted & ~closed & ((timeline.call_backs or Events.of()).last(count) > now)
    unbounded = wanted & np.isnan(exposures) & (follow_up is not None)

    remarks: list[tuple[Bools, Callable[[list[str]], str]]] = [
        (closed & untested, partial(follow_up_ended, days=follow_up)),
        (closed & ~untested, follow_up_ended_for_negatives),
        (unbounded, exposure_undated),
        (put_off, called_back_later),
        (again & undated, negative_undated),
    ]
    notes = [remark(survey.ids[people].tolist()) for people, remark in remarks if people.any()]
    if follow_up is not None or retest_after is not None or SINCE_EXPOSURE in survey.covariate_names:
        notes += _old_records(timeline, np.concatenate((exposures, last_tests)))
    onsets, due = np.where(onsets <= now, onsets, np.nan), wanted & ~untested & ~closed & ~put_off
    return DaySchedule(
        now,
        follow_up,
        retest_after,
        onsets,
        exposures,
        last_tests,
        stale,
        closed & untested,
        put_off & untested,
        due,
        tuple(notes),
    )


def _old_records(timeline: Timeline, times: Floats) -> list[str]:
    gap = timeline.now - np.fmax.reduce(times, initial=np.nan)
    return [records_old(int(gap), str(timeline.today))] if gap > OLD_RECORDS else []


def as_model_needs(survey: Survey, model: NetworkModel) -> Survey:
    """With the dated columns that the model uses, whatever the survey's own results would have chosen.

    A model says nothing of waits far longer than it has seen, so the days since exposure stay within its range.
    """
    rules = _rules_of(model)
    needed = [name for name in (SYMPTOMS, SINCE_EXPOSURE) if name in rules]
    for name in needed:
        if name not in survey.attributes:
            kind, flag = ("onset", "`onset=`") if name == SYMPTOMS else ("exposure", "`exposure_date=`")
            raise AfegError(
                f"The model was fitted with dates of {kind}, and this survey has none. Name their column with {flag}, "
                "or fit again without them."
            )
    timeline = survey.timeline
    if timeline is None or not needed:
        return survey
    if fresh := [name for name in needed if timeline.uses.get(name) not in ("asked", "model")]:
        uses: dict[str, Use] = {**timeline.uses, **dict.fromkeys(fresh, "model")}
        survey = on_day(replace(survey, timeline=replace(timeline, uses=uses)))
    rule = rules.get(SINCE_EXPOSURE)
    if not isinstance(rule, Number) or rule.high is None:
        return survey
    days = survey.attributes[SINCE_EXPOSURE].clip(rule.low, rule.high)
    held = {SINCE_EXPOSURE: days} | ({BEND: np.log1p(days)} if BEND in rules else {})
    return replace(survey, attributes=survey.attributes.assign(**held))


def long_wait_notes(survey: Survey, model: NetworkModel, schedule: DaySchedule, people: Ints) -> list[str]:
    """On the listed ``people`` whose days since exposure ``as_model_needs`` cut short."""
    rule = _rules_of(model).get(SINCE_EXPOSURE)
    if not isinstance(rule, Number) or rule.high is None:
        return []
    beyond = int(((schedule.now - schedule.exposures[people] > rule.high) & (survey.results[people] == UNTESTED)).sum())
    return [wait_beyond_model(beyond, rule.high)] if beyond else []


def _rules_of(model: NetworkModel) -> dict[str, Covariate]:
    return {rule.name: rule for rule in model.encoding.covariates} if model.encoding else {}
