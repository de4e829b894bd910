"""What the dates said of each person on the day of the decision to test them, as ordinary columns.

That day is the one of their first test, or today if they have no result. So a fit, and an evaluation that hides
results, both see a person as the team did, and no model needs to know of dates.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from afeg.survey.recorded import AnySurvey, Recorded
from afeg.survey.timeline import BEND, DATED_COLUMNS, NOBODY, SINCE_EXPOSURE, SYMPTOMS, Events, Timeline
from learning.design.lists import Lists
from runtime.arrays import Bools, Floats, Ints
from runtime.notes import Sentences, note

STRAYS = 0.03  # negatives with an onset, as a share of the positives' rate, in a list that records it for cases alone
FEWEST_NEGATIVES = 2  # with an onset, to show that it is asked of them too
ONSETS_MISSING, DATES_MISSING = 15, 5  # so many, among the people of one result, are no accident
FEWEST_DAYS = 6  # different ones, for a curve
WORDS = {SYMPTOMS: "The onset of symptoms", SINCE_EXPOSURE: "The time since the last exposure"}
ONLY_CASES, NO_NEGATIVES, NO_TEST_DATES, LOPSIDED = "only-cases", "no-negatives", "no-test-dates", "lopsided"
LEAKS = (ONLY_CASES, LOPSIDED)
FAULTS = {
    ONLY_CASES: "it is recorded only for positives, which gives the result away",
    NO_NEGATIVES: "hardly any negative has one, so it may be recorded only for positives, and give the result away",
    NO_TEST_DATES: "the tests have no dates, so nobody can tell what was known before them",
    LOPSIDED: "the dates that it needs are recorded mostly for one result, which gives that away",
}


@note("dated-column-left-out")
def dated_column_left_out(column: str, fault: str) -> Sentences:
    """The onset, or the time since exposure, is no covariate, since it may give results away."""
    return f"{WORDS[column]} is no covariate, since {FAULTS[fault]}.", "See `test_date=`." * (fault == NO_TEST_DATES)


@note("dated-column-leaks", "warning")
def dated_column_leaks(column: str, fault: str) -> str:
    """The onset, or the time since exposure, is a covariate as asked, though it gives results away."""
    return f"{WORDS[column]} is a covariate as asked, but {FAULTS[fault]}. A fit will seem better than it is."


@note("dated-column-hidden")
def dated_column_hidden(column: str, fault: str) -> str:
    """A saved model is not shown the onset, or the time since exposure, of the tested, since it gives results away."""
    return f"{WORDS[column]} is taken as unknown for the tested, since {FAULTS[fault]}."


VERDICTS = {None: dated_column_left_out, "asked": dated_column_leaks, "model": dated_column_hidden}


def with_dated_columns(survey: AnySurvey, contacts: Events, exposures: Events) -> tuple[AnySurvey, list[str]]:
    """The survey with the columns that its dates allow, and a note on each that it is not safe to fit on.

    ``contacts`` and ``exposures`` are those of ``afeg.survey.exposures``.
    """
    timeline = survey.timeline
    if timeline is None or (timeline.onsets is None and timeline.exposures is None):
        return survey, []
    lists = survey.lists if survey.design == "traced" else None
    decided = decision_times(survey, timeline, exposures)
    columns = {}
    if timeline.onsets is not None:
        columns[SYMPTOMS] = _symptoms(timeline.onsets, _no_later_than_their_lists(decided, survey, lists))
    if timeline.exposures is not None:
        columns[SINCE_EXPOSURE] = _days_since(contacts, decided, survey.results, lists)

    judged = (survey.results >= 0) & (True if lists is None else ~lists.given)
    chosen, notes = [], list[str]()
    for name, values in columns.items():
        use = timeline.uses.get(name, "never" if survey.covariates_chosen else None)
        fault = _fault(name, values, survey.results, judged, timeline)
        if fault in LEAKS and use != "asked":  # whatever model is applied to them
            values[judged] = np.nan
        if use in ("asked", "model") or (use is None and not fault and np.isfinite(values[judged]).any()):
            chosen.append(name)
        if fault and use in VERDICTS and (use is None or fault in LEAKS):
            notes.append(VERDICTS[use](name, fault))
    if SINCE_EXPOSURE in columns:
        seen = np.unique(columns[SINCE_EXPOSURE][judged & np.isfinite(columns[SINCE_EXPOSURE])])
        if SINCE_EXPOSURE in chosen and timeline.uses.get(SINCE_EXPOSURE) != "model" and len(seen):
            # A wait far longer than any of the tested had would stretch the curve where no result holds it.
            columns[SINCE_EXPOSURE] = np.minimum(columns[SINCE_EXPOSURE], seen[-1])
        if lists is None:
            columns[BEND] = np.log1p(columns[SINCE_EXPOSURE])
            chosen += [BEND] * (SINCE_EXPOSURE in chosen and len(seen) >= FEWEST_DAYS)
    names = (*(name for name in survey.covariate_names if name not in DATED_COLUMNS), *chosen)
    return replace(survey, attributes=survey.attributes.assign(**columns), covariate_names=names), notes


def decision_times(survey: Recorded, timeline: Timeline, exposures: Events) -> Floats:
    """(n,) today for the untested, else the first test since the exposure that their result is about.

    It is NaN for someone whose tests have no date.
    """
    count, tests = len(survey), timeline.tests or Events.of()
    tests = tests.take(tests.days <= timeline.today)
    found = tests.take(tests.details > 0).first(count)
    settled = np.where((survey.results > 0) & ~np.isnan(found), found, tests.last(count))
    exposed = exposures.take(exposures.times <= settled[exposures.people]).last(count)
    first = tests.take(~(tests.times < exposed[tests.people])).first(count)
    return np.where(survey.results < 0, timeline.now, first)


def asked_of_everyone(survey: Recorded) -> bool:
    """Whether onsets are recorded whatever the result, as far as the results show."""
    timeline = survey.timeline
    if timeline is None or timeline.onsets is None:
        return False
    judged = survey.results >= 0
    if survey.design == "traced":
        judged &= np.bincount(survey.namings[:, 1], minlength=len(survey)) > 0
    return _onset_fault(timeline, survey.results, judged) is None


def _no_later_than_their_lists(decided: Floats, survey: Recorded, lists: Lists | None) -> Floats:
    """A first case's columns describe their list too, so they must stand on the day of its earliest test."""
    if lists is None:
        return decided
    tested = survey.results[lists.members] >= 0
    earliest = np.full(len(decided), np.inf)
    np.fmin.at(earliest, lists.namers[tested], decided[lists.members[tested]])
    return np.where(lists.given, np.minimum(decided, earliest), decided)


def _symptoms(onsets: Events, decided: Floats) -> Floats:
    """Without a day it is unknown even for those with no onset, or a blank would tell who fell ill later."""
    return np.where(np.isnan(decided), np.nan, onsets.first(len(decided)) <= decided)


def _days_since(contacts: Events, decided: Floats, results: Ints, lists: Lists | None) -> Floats:
    """A second naming may have come after the test, and because of it, as when a positive is named back."""
    named, namers = contacts.people, contacts.details
    known = contacts.times <= decided[named]
    if lists is not None:
        in_time = (namers == lists.namer_of[named]) | (decided[namers] < decided[named])
        in_time |= np.isnan(decided[namers]) & lists.given[namers]
        known &= in_time | (namers == NOBODY) | (results[named] < 0)
    return decided - contacts.take(known).last(len(decided))


def _fault(name: str, values: Floats, results: Ints, judged: Bools, timeline: Timeline) -> str | None:
    """Why a column is not to be fitted on. Until there are both results, there is no fit and nothing to say."""
    sides = judged & (results == 0), judged & (results > 0)
    if not all(side.any() for side in sides):
        return None
    if name == SYMPTOMS and (fault := _onset_fault(timeline, results, judged)):
        return fault
    known = [int(np.isfinite(values[side]).sum()) for side in sides]
    if not any(known):
        return NO_TEST_DATES if timeline.tests is None or np.isnat(timeline.tests.days).all() else None
    shares = np.array(known) / [side.sum() for side in sides]
    missing = (shares.max() - shares.min()) * sides[int(shares.argmin())].sum()
    return LOPSIDED if shares.min() < shares.max() / 2 and missing >= DATES_MISSING else None


def _onset_fault(timeline: Timeline, results: Ints, judged: Bools) -> str | None:
    assert timeline.onsets is not None
    has_onset = timeline.onsets.first(len(results)) <= timeline.now
    negatives, positives = has_onset[judged & (results == 0)], has_onset[judged & (results > 0)]
    expected = len(negatives) * positives.sum() / max(len(positives), 1)
    if negatives.sum() >= FEWEST_NEGATIVES and negatives.sum() > STRAYS * expected:
        return None
    return ONLY_CASES if expected - negatives.sum() >= ONSETS_MISSING else NO_NEGATIVES
