"""Which dated contacts were exposures, and of whom."""

from __future__ import annotations

import numpy as np
import pandas as pd

from afeg.survey.recorded import Recorded
from afeg.survey.timeline import NOBODY, Events
from runtime.arrays import Bools, Floats, Ints


def contact_days(survey: Recorded) -> Events:
    """Every dated contact up to today, whatever the results: of the person named in tracing, else of both ends."""
    timeline = survey.timeline
    if timeline is None or timeline.exposures is None:
        return Events.of()
    past: Events = timeline.exposures.take(timeline.exposures.days <= timeline.today)
    own, met = past.take(past.details == NOBODY), past.take(past.details != NOBODY)
    if len(met) == 0:
        return own
    turned = Events(met.details, met.days, met.people)
    as_written = _are_namings(survey, met)
    if survey.design == "traced" and as_written.all():
        return own + met
    other_way = _are_namings(survey, turned)
    if survey.design == "traced":
        return own + met.take(as_written) + turned.take(other_way & ~as_written)
    return own + met.take(as_written | other_way) + turned.take(as_written | other_way)


def exposures_among(survey: Recorded, contacts: Events, results: Ints) -> Events:
    """Those of ``contact_days`` that were with a positive. In tracing, a namer with no result is taken for one."""
    infectious = results != 0 if survey.design == "traced" else results > 0
    return contacts.take(np.append(infectious, True)[contacts.details])


def last_exposures(survey: Recorded) -> Floats:
    """(n,) the time of each person's last exposure up to today, or NaN."""
    return exposures_among(survey, contact_days(survey), survey.results).last(len(survey))


def _are_namings(survey: Recorded, contacts: Events) -> Bools:
    keys, namings = contacts.details * len(survey) + contacts.people, survey.namings @ np.array([len(survey), 1])
    if np.array_equal(keys, namings):
        return np.ones(len(keys), np.bool_)
    return np.asarray(pd.Index(keys).isin(namings))
