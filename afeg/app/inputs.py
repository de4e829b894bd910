"""What a campaign has opened, as last read: copies of files, a demo, or nobody at all."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from afeg.app.setup import Setup
from afeg.campaign.events import Addition, Opening
from afeg.campaign.export import survey_csv
from afeg.campaign.sources import Content, Options, admitted, copies_of, read_contents, remembered, with_additions
from afeg.campaign.statuses import require_two_labels
from afeg.campaign.store import CampaignFile
from afeg.simulated.surveys import demo_survey, demo_tracing
from afeg.survey.listings import Listings
from afeg.survey.survey import ColumnReading, Survey
from runtime.errors import AfegError

DEMOS: dict[str, Callable[[], Survey]] = {"survey": demo_survey, "traced": demo_tracing}
VILLAGE = "village"
UNFORESEEN = "afeg failed on these files ({}), and its window has the details. Try saving them as CSV."
NOT_READ = "Cannot read {}: it is not there, and the campaign holds no copy. Put it back, or drop it here."


@dataclass(frozen=True, eq=False)
class CampaignInputs:
    """Either the ``survey`` before any entry, with the ``additions`` in it, or the ``problem`` in reading it.

    Attributes:
        copies, options: the files and the keywords that it was read from.
    """

    opening: Opening
    additions: Sequence[Addition]
    copies: Sequence[Content]
    options: Options
    survey: Survey | None
    problem: AfegError | None = None


def attempted(read: Callable[[], Survey]) -> tuple[Survey | None, AfegError | None]:
    """The campaign remembers its files, so whatever fails, it must stay possible to open others."""
    try:
        require_two_labels(survey := read(), "The app")
    except AfegError as problem:
        return None, problem
    except Exception as error:
        traceback.print_exc()
        return None, AfegError(UNFORESEEN.format(type(error).__name__))
    return survey, None


def read_inputs(opening: Opening, additions: Sequence[Addition], file: CampaignFile, setup: Setup) -> CampaignInputs:
    options = {"design": opening.demo, "model": setup.model, "today": setup.today} | opening.options
    copies: list[Content] = []

    def read() -> Survey:
        if opening.demo:
            people, contacts = survey_csv(DEMOS[opening.demo]())
            return replace(read_contents([("people.csv", people), ("contacts.csv", contacts)], options), simulated=True)
        if len(opening.files) > len(opening.digests):
            raise AfegError(NOT_READ.format(" or ".join(opening.files)))
        if not opening.files:
            return with_additions(_nobody(opening.options), additions, file)
        copies.extend(copies_of(opening, file))
        survey = read_contents(copies, options, opening.mapping)
        return with_additions(admitted(survey, opening), additions, file)

    return CampaignInputs(opening, additions, copies, options, *attempted(read))


def settled(inputs: CampaignInputs, file: CampaignFile, setup: Setup) -> CampaignInputs | None:
    """Files that were read for the first time, with the mapping that was found, so that it is never derived again."""
    survey, opening = inputs.survey, inputs.opening
    if survey is None or opening.mapping or not opening.digests:
        return None
    if setup.model:  # it reads only its own columns, and the campaign may later do without it
        free = read_inputs(opening, inputs.additions, file, replace(setup, model=None)).survey
        alike = free is not None and np.array_equal(free.ids, survey.ids) and free.counts == survey.counts
        survey = free if free is not None and alike else survey
    return replace(inputs, opening=replace(opening, mapping=remembered(survey.mapping)))


def _nobody(options: dict[str, Any]) -> Survey:
    """The columns of a campaign that starts with no files. Names and phones join them once one is typed."""
    text, pairs = pd.Series([], dtype=object), np.empty((0, 2), np.int64)
    people = pd.DataFrame({"age": np.empty(0), "sex": text, VILLAGE: text, "household": text})
    covariates = tuple(options.get("covariates", ("age", "sex")))
    of_contacts = tuple(options.get("contact_covariates", ("relationship",)))
    readings = [ColumnReading("People", name, "covariate", "") for name in people]
    return Survey(
        np.empty(0, object),
        np.empty(0, np.int64),
        np.empty(0, np.bool_),
        pairs,
        people,
        covariates,
        (*readings, ColumnReading("Contacts", "relationship", "contact covariate", "")),
        design="traced",
        listings=Listings(pairs, pd.DataFrame({"relationship": text}), of_contacts),
    )
