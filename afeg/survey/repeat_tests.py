"""How often a further test found someone whose earlier ones were negative."""

from __future__ import annotations

import numpy as np

from afeg.survey.dated_columns import asked_of_everyone
from afeg.survey.exposures import contact_days, exposures_among
from afeg.survey.recorded import Recorded
from afeg.survey.timeline import Events
from runtime.arrays import Bools, Floats, Ints

Tally = tuple[tuple[int, int], ...]
"""Retests and their positives: by symptoms, and within each, first retests and then later ones."""

NO_SYMPTOMS, EARLIER_SYMPTOMS, NEW_SYMPTOMS = range(3)
KINDS = 6


def repeat_tests(survey: Recorded) -> Tally | None:
    """The tally of the survey's retests up to its day, or None if it has none.

    A test that follows a new exposure is a first test again. Where onsets are recorded only for cases, all the
    retests count as without symptoms.
    """
    if survey.timeline is None or survey.timeline.tests is None or survey.n_labels > 2:
        return None
    tests, places = series_of_tests(survey)
    rows = np.flatnonzero(places > 0)
    if len(rows) == 0:
        return None
    times, onsets = tests.times, onset_times(survey) if asked_of_everyone(survey) else np.full(len(survey), np.nan)
    kinds = kinds_of(onsets[tests.people[rows]], times[rows - 1], times[rows], places[rows])
    counts, found = np.bincount(kinds, minlength=KINDS), np.bincount(kinds[tests.details[rows] > 0], minlength=KINDS)
    return tuple(zip(counts.tolist(), found.tolist(), strict=True))


def kinds_of(onsets: Floats, last_tests: Floats, times: Floats | float, negatives: Ints) -> Ints:
    """The place in a ``Tally`` of a retest at each of these ``times``, after so many ``negatives``."""
    symptoms = np.select([onsets <= last_tests, onsets <= times], [EARLIER_SYMPTOMS, NEW_SYMPTOMS], NO_SYMPTOMS)
    return np.asarray(2 * symptoms + (negatives > 1), np.int64)


def onset_times(survey: Recorded) -> Floats:
    onsets = survey.timeline.onsets if survey.timeline else None
    return (onsets or Events.of()).first(len(survey))


def series_of_tests(survey: Recorded) -> tuple[Events, Ints]:
    """People's tests in order, one a day, up to their first positive. With each, the negatives since their exposure.

    First cases are left out, since they were chosen for a positive, and so is a positive whose day is not known.
    """
    assert survey.timeline is not None
    count, tests = len(survey), survey.timeline.tests or Events.of()
    unclear = np.zeros(count, np.bool_)
    unclear[tests.people[np.isnat(tests.days) & (tests.details > 0)]] = True
    tests = tests.take(tests.days <= survey.timeline.today)
    found = tests.take(tests.details > 0).first(count)
    followed = (survey.results == 0) | ((survey.results > 0) & ~unclear & ~np.isnan(found))
    if survey.design == "traced":
        followed &= np.bincount(survey.namings[:, 1], minlength=count) > 0
    tests = tests.take(followed[tests.people] & ~(tests.times > found[tests.people]))
    tests = tests.take(np.lexsort((-tests.details, tests.times, tests.people)))
    tests = tests.take(_differs(_keys(tests)))
    exposures = np.sort(_keys(exposures_among(survey, contact_days(survey), survey.results)))
    starts = _differs(tests.people) | _differs(exposures.searchsorted(_keys(tests), "right"))
    rows = np.arange(len(tests))
    return tests, rows - np.maximum.accumulate(rows * starts)


def _keys(events: Events) -> Ints:
    """They sort by person, and then by day."""
    return np.asarray((events.people << 32) + events.days.astype(np.int64))


def _differs(values: Ints) -> Bools:
    """From the one before."""
    return np.asarray(np.diff(values, prepend=values[:1] - 1) != 0)
