"""Whom the calendar takes off today's list, and whom it brings back."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
from runtime.wording import counted, listed

OLD_RECORDS = 90  # days without any date, after which the clock is probably not the day that is meant


@dataclass(frozen=True, eq=False)
class Schedule:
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


def schedule_of(survey: Survey, follow_up: int | None, retest_after: int | None) -> Schedule | None:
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

    remarks = [
        (
            closed & untested,
            f"Follow-up has ended for {{}}, last exposed more than {follow_up} days ago. They are not listed.",
        ),
        (closed & ~untested, "Follow-up has ended for {} with a negative, so they are not listed for a retest."),
        (unbounded, "There is no date of exposure for {}, so their follow-up does not end."),
        (put_off, "{} will be called back on a later day, and not listed until then."),
        (again & undated, "A negative test of {} has no date, so they are not listed for a retest."),
    ]
    notes = [
        remark.format(f"{counted(int(people.sum()), 'person', 'people')} ({listed(survey.ids[people], 3)})")
        for people, remark in remarks
        if people.any()
    ]
    if follow_up is not None or retest_after is not None or SINCE_EXPOSURE in survey.covariate_names:
        notes += _old_records(timeline, np.concatenate((exposures, last_tests)))
    onsets, due = np.where(onsets <= now, onsets, np.nan), wanted & ~untested & ~closed & ~put_off
    return Schedule(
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
    gap = timeline.now - np.fmax.reduce(times)
    note = (
        f"The last test or exposure was {gap:,.0f} days before {timeline.today}, the day of this list. "
        "For a list as of an earlier day, pass `today=`."
    )
    return [note] if gap > OLD_RECORDS else []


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


def long_wait_notes(survey: Survey, model: NetworkModel, schedule: Schedule, people: Ints) -> list[str]:
    """On the listed ``people`` whose days since exposure ``as_model_needs`` cut short."""
    rule = _rules_of(model).get(SINCE_EXPOSURE)
    if not isinstance(rule, Number) or rule.high is None:
        return []
    beyond = int(((schedule.now - schedule.exposures[people] > rule.high) & (survey.results[people] == UNTESTED)).sum())
    note = (
        f"The exposure of {counted(beyond, 'listed person', 'listed people')} is longer ago than any that the model "
        f"has seen. Their chance is that after {rule.high:.0f} days."
    )
    return [note] if beyond else []


def _rules_of(model: NetworkModel) -> dict[str, Covariate]:
    return {rule.name: rule for rule in model.encoding.covariates} if model.encoding else {}
