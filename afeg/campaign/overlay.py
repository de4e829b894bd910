"""Lays a campaign's entries, or a table of dated results, over a survey."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from afeg.campaign.events import Addition, Event, Naming, Result, accepted, facts_of, standing
from afeg.campaign.laboratory import with_table
from afeg.campaign.ledger import Ledger
from afeg.campaign.roster import Roster, shaping
from afeg.campaign.sources import with_additions
from afeg.campaign.statuses import require_two_labels
from afeg.campaign.store import CampaignFile, is_database
from afeg.problems.constraints import check_arguments
from afeg.reading.formats.opening import Source
from afeg.reading.options import ReadOptions
from afeg.survey.survey import Survey
from runtime.errors import AfegError
from runtime.wording import listed


def apply_results(
    survey: Survey,
    results: Source,
    *,
    design: str | None = None,
    positive: Sequence[str] = (),
    negative: Sequence[str] = (),
    untested: Sequence[str] = (),
    declined: Sequence[str] = (),
    encoding: str | None = None,
    several_tests: str | None = None,
    today: datetime.date | str | None = None,
) -> Survey:
    """The survey with later results laid over its own. A positive stays one, unless it is corrected in the app.

    Args:
        results: a campaign file of the app, or a file or DataFrame with an id, a status and a time.
        design: "auto" finds the design again, with these results. By default the survey keeps its own.
        positive, negative, untested, declined, encoding: for a table, as in ``read_survey``.
        several_tests: for a table. With "latest", each person's latest row counts, even over a positive.
        today: the day of the decision. By default the survey's own, or else the clock's.

    >>> import pandas as pd
    >>> survey = Survey.from_arrays([[0, 1], [1, 2]], [1, -1, -1])
    >>> lab = pd.DataFrame({"id": [1, 1], "status": ["negative", "positive"], "time": ["2025-03-14", "2025-03-02"]})
    >>> apply_results(survey, lab).results
    array([ 1,  1, -1])
    """
    check_arguments(survey)
    require_two_labels(survey, "Laying results over a survey")
    if isinstance(results, str | PathLike) and is_database(results):
        return _with_campaign(survey, CampaignFile(results), design, today)
    options = ReadOptions.of(
        positive=positive,
        negative=negative,
        untested=untested,
        declined=declined,
        encoding=encoding,
        several_tests=several_tests,
    )
    return with_table(survey, results, options, design, today)


def _with_campaign(survey: Survey, file: CampaignFile, design: str | None, today: datetime.date | str | None) -> Survey:
    events = standing(file.events())
    if (opening := accepted(events)) and opening.demo:
        note = f"{file.path} holds practice entries, made on the app's simulated demo."
        survey = replace(survey, notes=(*survey.notes, note))
    survey = with_additions(survey, facts_of(events, Addition), file)
    _check_belonging(survey, events, str(file.path))
    return Ledger(Roster.of(survey, shaping(events)), events).survey(design, str(file.path), today)


def _check_belonging(survey: Survey, events: Sequence[Event], name: str) -> None:
    people = {result.person for result in facts_of(events, Result)} | {n.namer for n in facts_of(events, Naming)}
    if people and people.isdisjoint(map(str, survey.ids)):
        raise AfegError(
            f"{name} has entries only for people who are not in the survey, such as {listed(sorted(people), 3)}. "
            "Check that it belongs with these files."
        )
