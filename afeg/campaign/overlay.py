"""Lays a campaign's entries, or a table of dated results, over a survey."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from afeg.campaign.events import Addition, Arrival, Event, Naming, Result, accepted, facts_of, standing
from afeg.campaign.laboratory import with_table
from afeg.campaign.ledger import Ledger
from afeg.campaign.roster import Roster, shaping
from afeg.campaign.sources import admitted, with_additions
from afeg.campaign.statuses import require_two_labels
from afeg.campaign.store import CampaignFile, is_database
from afeg.problems.constraints import check_arguments
from afeg.reading.formats.opening import Source
from afeg.reading.options import ReadOptions
from afeg.survey.survey import Survey
from runtime.errors import AfegError
from runtime.notes import note
from runtime.wording import listed


@note("practice-entries", "warning")
def practice_entries(campaign: str) -> str:
    """The campaign's entries were made for practice, on the app's simulated demo."""
    return f"{campaign} holds practice entries, made on the app's simulated demo."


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
    """The survey with further results laid over its own, as if they had all been in one table.

    Args:
        survey: whose people the results are of.
        results: a campaign file of the app, or a file or DataFrame with an id, a status and a time.
        design: "auto" finds the design again, with these results. By default the survey keeps its own.
        positive, negative, untested, declined, encoding: for a table, as in ``read_survey``.
        several_tests: which of a person's tests is their result: "any" positive, the "latest" or the "first". By
            default, the rule that the survey was read with.
        today: the day of the decision. By default the survey's own, or else the clock's.

    Returns:
        A copy of the survey. Its notes name the people whose tests have different results.

    Raises:
        AfegError: if the file is damaged, is about other people, or leaves the order of a person's rows in doubt.

    >>> import pandas as pd
    >>> survey = Survey.from_arrays([[0, 1], [1, 2]], [1, -1, -1])
    >>> lab = pd.DataFrame({"id": [1, 1], "status": ["negative", "positive"], "time": ["2025-03-14", "2025-03-02"]})
    >>> apply_results(survey, lab).results
    array([ 1,  1, -1])
    """
    check_arguments(survey)
    require_two_labels(survey, "Laying results over a survey")
    options = ReadOptions.of(
        positive=positive,
        negative=negative,
        untested=untested,
        declined=declined,
        encoding=encoding,
        several_tests=several_tests,
    )
    if isinstance(results, str | PathLike) and is_database(results):
        return _with_campaign(survey, CampaignFile(results), design, today, options.several_tests)
    return with_table(survey, results, options, design, today)


def _with_campaign(
    survey: Survey, file: CampaignFile, design: str | None, today: datetime.date | str | None, rule: str | None
) -> Survey:
    events = standing(file.events())
    if opening := accepted(events):
        survey = admitted(survey, opening)
    if opening and opening.demo:
        survey = replace(survey, notes=(*survey.notes, practice_entries(str(file.path))))
    survey = with_additions(survey, facts_of(events, Addition), file)
    _check_belonging(survey, events, str(file.path))
    return Ledger(Roster.of(survey, shaping(events)), events, rule).survey(design, str(file.path), today)


def _check_belonging(survey: Survey, events: Sequence[Event], name: str) -> None:
    people = {result.person for result in facts_of(events, Result)} | {n.namer for n in facts_of(events, Naming)}
    people -= {own.person for own in facts_of(events, Arrival)} | {own.person for own in facts_of(events, Naming)}
    if people and people.isdisjoint(map(str, survey.ids)):
        raise AfegError(
            f"{name} has entries only for people who are not in the survey, such as {listed(sorted(people), 3)}. "
            "Check that it belongs with these files."
        )
