"""Who lives together, by a column of the people or by what their contacts say."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from afeg.app.day import Day
from afeg.app.directory import is_of
from afeg.campaign.editing import cell_text
from afeg.survey.survey import Survey
from runtime.arrays import Bools, Ints
from runtime.wording import name_key

HOUSEHOLD = re.compile("(household|hh|house|home|family|compound|dwelling|hogar|menage)(id|no|number|code)?")
AT_HOME = re.compile(
    "household|housemate|roommate|cohabit|convivient|hogar|menage|haushalt|domicil|liv(es?|ing)(with|together)"
    "|same(house|home|roof|dwelling|compound)|^(hh|home|athome|house)(contact|member)?$"
)
NEGATED = re.compile(
    "(non|not|no|outside|outof|extra|other|different|another|hors)(of|in)?(the|a)?(same|hh|ho|ha|men|dom|liv|co)"
)
YES = ("1", "yes", "y", "true", "si", "oui", "ja")


def household_column(day: Day) -> str | None:
    columns = day.people.columns
    if day.rules.household in columns:
        return day.rules.household
    named = [name for name in columns if HOUSEHOLD.fullmatch(name_key(name))]
    return next(iter([*named, *(name for name in columns if is_of("address", name))]), None)


def homes_of(day: Day, people: Sequence[int]) -> dict[int, int]:
    """A number for each one's home. Someone of whose home nothing is known goes with any contact among ``people``."""
    survey = day.survey
    links = np.concatenate((survey.namings[_at_home(survey)], _sharing_a_value(day)))
    graph = coo_array((np.ones(len(links), np.bool_), (links[:, 0], links[:, 1])), shape=(len(survey),) * 2)
    components = connected_components(graph, directed=False)[1]
    placed = np.bincount(links.ravel(), minlength=len(survey)) > 0
    homes: dict[int, int] = {}
    for person in people:
        contacts = () if placed[person] else day.people.graph.neighbours(person).tolist()
        homes[person] = next((homes[other] for other in contacts if other in homes), int(components[person]))
    return homes


def means_home(text: str) -> bool:
    """
    >>> [means_home(text) for text in ("Household", "lives with", "non-household", "Outside the household", "work")]
    [True, True, False, False, False]
    """
    return bool(AT_HOME.search(name_key(text))) and not NEGATED.search(name_key(text))


def _at_home(survey: Survey) -> Bools:
    """For each recorded contact: a value says "household", or a column of that name says yes."""
    found = np.zeros(len(survey.namings), np.bool_)
    for name, cells in survey.naming_attributes.items():
        codes, levels = pd.factorize(cells)
        ticks = YES if means_home(name) else ()
        says = [text.casefold() in ticks or means_home(text) for text in map(cell_text, levels)]
        found |= np.array([*says, False])[codes]
    return found


def _sharing_a_value(day: Day) -> Ints:
    """(k, 2) everyone with a value in the household's column, and the first person who has it."""
    if (column := household_column(day)) is None:
        return np.empty((0, 2), np.int64)
    codes, levels = pd.factorize(day.people.column(column))
    people = np.flatnonzero(codes >= 0)
    spellings = pd.factorize(np.array([cell_text(level).casefold() for level in levels], object))[0][codes[people]]
    firsts = people[np.unique(spellings, return_index=True)[1]]
    return np.column_stack((people, firsts[spellings]))
