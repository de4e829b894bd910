"""A survey as it stood on a day: the results that counted then, and what the dates then said of each person."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afeg.survey.dated_columns import with_dated_columns
from afeg.survey.exposures import contact_days, exposures_among
from afeg.survey.recorded import AnySurvey, Recorded
from afeg.survey.status import NEGATIVE, UNTESTED, StatusRecords, resolve
from afeg.survey.timeline import Day, Events, Timeline, as_day
from runtime.arrays import Bools, Ints
from runtime.notes import note
from runtime.wording import people_such_as


@note("tested-after-today")
def tested_after_today(ids: list[str], today: str) -> str:
    """Some results come from tests made after the day of the decision, and are hidden."""
    return f"The result of {people_such_as(ids)} comes from a test made after {today}, and is not used."


@note("negative-before-exposure")
def negative_before_exposure(ids: list[str]) -> str:
    """Some negatives are older than the person's last exposure, so those people count as untested."""
    who = people_such_as(ids)
    return f"{who} tested negative before their last exposure. That clears nobody, so they count as untested."


def on_day(survey: AnySurvey, day: Day | None = None) -> AnySurvey:
    """The survey as it stood on ``day``, by default its own. One without dates is the same on every day.

    Tests made after that day, and negatives from before a person's last exposure, are set aside. Nothing is lost:
    another day brings them back. A result that was changed in the meantime is taken as the one on record.
    """
    today = None if day is None else as_day(day)
    if survey.timeline is None:
        return survey
    recorded, timeline = _recorded(survey, survey.timeline)
    timeline = replace(timeline, today=timeline.today if today is None else today)
    notes = [own for own in survey.notes if own not in timeline.notes]
    survey = replace(survey, timeline=timeline)

    contacts = contact_days(survey)
    by_then = _results_by_then(recorded, timeline)
    exposures = exposures_among(survey, contacts, by_then)
    stale = _stale(by_then, timeline, exposures)
    results = np.where(stale, UNTESTED, by_then)
    survey, own = with_dated_columns(replace(survey, results=results), contacts, exposures)
    own = [*_notes(survey, timeline, by_then != recorded, stale), *own]
    changed = np.flatnonzero(results != recorded)
    set_aside = Events.of(changed, "NaT", recorded[changed])
    timeline = replace(timeline, set_aside=set_aside, in_their_place=results[changed], notes=tuple(own))
    return replace(survey, timeline=timeline, notes=(*notes, *own))


def with_dates(
    survey: AnySurvey,
    *,
    tests: Events | None = None,
    exposures: Events | None = None,
    onsets: Events | None = None,
    call_backs: Events | None = None,
    today: Day | None = None,
) -> AnySurvey:
    """The survey with further dates, as it stands on ``today``. Its results must already allow for the ``tests``:
    ``with_records`` is for those that may change them.

    >>> import afeg
    >>> survey = afeg.Survey.from_arrays([[0, 1], [0, 2]], [1, 0, 0])
    >>> tests, met = Events.of([1, 2], ["2025-01-06", "2025-03-09"], 0), Events.of([1, 2], "2025-03-04", 0)
    >>> with_dates(survey, tests=tests, exposures=met).results
    array([ 1, -1,  0])
    """
    timeline = survey.timeline or Timeline(as_day(today))
    if tests is not None:
        told = np.isin(timeline.set_aside.people, tests.people)
        told &= survey.results[timeline.set_aside.people] != timeline.in_their_place
        timeline = replace(
            timeline,
            tests=_joined(timeline.tests, tests),
            set_aside=timeline.set_aside.take(~told),
            in_their_place=timeline.in_their_place[~told],
        )
    timeline = replace(
        timeline,
        onsets=_joined(timeline.onsets, onsets),
        exposures=_joined(timeline.exposures, exposures),
        call_backs=_joined(timeline.call_backs, call_backs),
    )
    return on_day(replace(survey, timeline=timeline), today)


def as_recorded(survey: AnySurvey) -> AnySurvey:
    """The survey with the results that its day set aside, to lay more over or to export. ``on_day`` undoes it."""
    if survey.timeline is None:
        return survey
    recorded, timeline = _recorded(survey, survey.timeline)
    timeline = replace(timeline, set_aside=Events.of(), in_their_place=recorded[:0])
    return replace(survey, results=recorded, timeline=timeline)


def _joined(old: Events | None, new: Events | None) -> Events | None:
    return old if new is None else new if old is None else old + new


def _recorded(survey: Recorded, timeline: Timeline) -> tuple[Ints, Timeline]:
    """A result that has taken the place of one set aside comes from a test whose day is not known."""
    aside, recorded = timeline.set_aside, survey.results.copy()
    untouched = survey.results[aside.people] == timeline.in_their_place
    recorded[aside.people[untouched]] = aside.details[untouched]
    anew = aside.people[~untouched & (survey.results[aside.people] != UNTESTED)]
    if len(anew):
        timeline = replace(timeline, tests=_joined(timeline.tests, Events.of(anew, "NaT", recorded[anew])))
    return recorded, timeline


def _results_by_then(recorded: Ints, timeline: Timeline) -> Ints:
    """Whoever has a later test gets the result of their other ones, unless theirs comes from a test not on record."""
    events = timeline.tests
    if events is None or not (later := events.days > timeline.today).any():
        return recorded
    tests = StatusRecords.of(len(recorded), events.people, events.details, events.days)
    rewound = tests.whose(later) & tests.whose(tests.status == recorded[tests.people])
    return np.where(rewound, resolve(tests, timeline.rule, timeline.today).results, recorded)


def _stale(results: Ints, timeline: Timeline, exposures: Events) -> Bools:
    """Negatives whose every test is known to be from before their last exposure."""
    tests = timeline.tests
    if tests is None or len(exposures) == 0:
        return np.zeros(len(results), np.bool_)
    stale = tests.take(tests.days <= timeline.today).last(len(results)) < exposures.last(len(results))
    stale[tests.people[np.isnat(tests.days)]] = False
    return np.asarray(stale & (results == NEGATIVE))


def _notes(survey: Recorded, timeline: Timeline, rewound: Bools, stale: Bools) -> list[str]:
    notes: list[str] = []
    if rewound.any():
        notes.append(tested_after_today(survey.ids[rewound].tolist(), str(timeline.today)))
    if stale.any():
        notes.append(negative_before_exposure(survey.ids[stale].tolist()))
    return notes
