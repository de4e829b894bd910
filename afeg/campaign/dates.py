"""The days of contact, of onset and of call-backs that were entered, laid over those of the files."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from afeg.campaign.calls import Call
from afeg.campaign.events import Attempt, Correction, Event, Naming, facts_of
from afeg.survey.days import with_dates
from afeg.survey.survey import POSITIVE, Survey
from afeg.survey.timeline import NOBODY, Events


def with_entered_dates(
    survey: Survey,
    events: Sequence[Event],
    numbers: Mapping[str, int],
    calls: Mapping[int, Call],
    today: datetime.date | str | None,
) -> Survey:
    """The survey as it stands on ``today``. ``numbers`` gives each id's place in it."""
    exposures, in_files = _exposures(survey, events, numbers)
    corrections = [fact for fact in facts_of(events, Correction) if fact.person in numbers]
    onsets = {numbers[fact.person]: fact.onset for fact in corrections if fact.onset is not None}
    deferrals = [(number, call.due) for number, call in calls.items() if isinstance(call.entry.fact, Attempt)]
    if timeline := survey.timeline:
        timeline = replace(timeline, exposures=in_files)
        if (old := timeline.onsets) is not None:
            timeline = replace(timeline, onsets=old.take(~np.isin(old.people, list(onsets))))
    elif not (exposures or onsets or deferrals):
        return survey
    return with_dates(
        replace(survey, timeline=timeline),
        exposures=exposures or None,
        onsets=_events([(number, day) for number, day in onsets.items() if day]) or None,
        call_backs=_events(deferrals) or None,
        today=today,
    )


def _exposures(survey: Survey, events: Sequence[Event], numbers: Mapping[str, int]) -> tuple[Events, Events | None]:
    """Those that were entered, and those of the files, each without the days that have been corrected since."""
    in_files = survey.timeline.exposures if survey.timeline else None
    entered, since = Events.of(), list[tuple[int, str, int]]()
    for fact in (event.fact for event in events):
        if isinstance(fact, Naming) and fact.exposed_on and fact.namer in numbers and fact.person in numbers:
            since.append((numbers[fact.person], fact.exposed_on, numbers[fact.namer]))
        elif isinstance(fact, Correction) and fact.exposed_on is not None and fact.person in numbers:
            person = numbers[fact.person]
            entered = _corrected(entered + _events(since), survey, person, fact)
            in_files = None if in_files is None else _corrected(in_files, survey, person, fact)
            since = [(person, fact.exposed_on, NOBODY)] if fact.exposed_on else []
    return entered + _events(since), in_files


def _corrected(exposures: Events, survey: Survey, person: int, correction: Correction) -> Events:
    """Without the person's exposures after the right day, up to the wrong one. Those that they caused stay."""
    if survey.design == "traced":
        sources = survey.namings[survey.namings[:, 1] == person, 0]
    else:
        sources = np.flatnonzero(survey.results == POSITIVE)
    theirs = (exposures.people == person) & np.isin(exposures.details, np.append(sources, NOBODY))
    theirs |= (exposures.details == person) & np.isin(exposures.people, sources)
    right, wrong = np.array([correction.exposed_on or "0001-01-01", correction.exposed_was], "datetime64[D]")
    return exposures.take(~(theirs & (exposures.days > right) & (exposures.days <= wrong)))


def _events(rows: Sequence[tuple[object, ...]]) -> Events:
    return Events.of(*map(list, zip(*rows, strict=True)))
