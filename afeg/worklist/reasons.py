"""Why each person is listed, in words that need no training."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.survey import POSITIVE, UNTESTED, Survey
from afeg.worklist.schedule import DaySchedule
from inference.graph import label_components
from policies.gittins import Gittins
from policies.greedy import Greedy
from policies.policy import Policy
from policies.problem import Problem
from policies.random import Random
from policies.replan import Replan
from runtime.arrays import Floats, Ints
from runtime.wording import counted

NAMED_CONTACTS = 2
NOTABLE_CONTACTS = 10  # so many can explain a high chance that the named ones do not
NOTABLE_SHARE = 0.005
MOST_DETAILS = 3
DEGREES = frozenset(("high", "low", "medium", "moderate", "close", "casual", "long", "short", "direct", "indirect"))
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


class Situation(NamedTuple):
    """Where a person stands in the network, and what their test does for others."""

    known: str
    for_others: str | None


def reasons_for(
    survey: Survey, player: Policy, people: Ints, onward: Floats, weights: Floats, schedule: DaySchedule | None
) -> list[str]:
    standings = {"survey": _among_contacts, "traced": _in_lists}[survey.design](survey, player.problem, people)
    reasons = []
    for person, share, standing in zip(people, onward, standings, strict=True):
        sentences = [*(_dated(schedule, person) if schedule else ()), standing.known]
        if share >= NOTABLE_SHARE:  # with nobody to open up, it won a close call and took the leading index
            sentences.append(standing.for_others or "Their result will help to choose the next tests.")
        if not isinstance(player, Gittins | Replan | Greedy) and survey.results[person] == UNTESTED:
            sentences.append(
                "Chosen at random." if isinstance(player, Random) else f"Chosen by {type(player).__name__}."
            )
        if weights[person] != 1:
            sentences.append(
                f"Given {'more' if weights[person] > 1 else 'less'} priority (weight {weights[person]:g})."
            )
        reasons.append(" ".join(sentences))
    return reasons


def _dated(schedule: DaySchedule, person: int) -> Iterator[str]:
    onset, exposure, test = (times[person] for times in (schedule.onsets, schedule.exposures, schedule.tests))

    def day(time: float) -> str:
        date, today = (np.datetime64(int(own), "D").item() for own in (time, schedule.now))
        return f"{date.day} {MONTHS[date.month - 1]}" + f" {date.year}" * (date.year != today.year)

    if schedule.due[person]:
        yield f"Retest: negative on {day(test)}."
    if schedule.stale[person]:
        yield f"Needs a new test: their negative on {day(test)} was before their last exposure, on {day(exposure)}."
    if not np.isnan(onset):
        yield f"{'New symptoms began' if schedule.due[person] and onset > test else 'Symptoms began'} on {day(onset)}."


def _among_contacts(survey: Survey, problem: Problem, people: Ints) -> Iterator[Situation]:
    within_reach = problem.barred | (survey.results != UNTESTED)
    within_reach[problem.frontier()] = True
    parts = label_components(problem.adjacency, within_reach)
    sizes = np.bincount(parts[parts >= 0])
    for person in people:
        contacts = problem.oracle.mrf.graph.neighbours(person)
        beyond = int(sizes[np.unique(parts[contacts][parts[contacts] >= 0])].sum())
        many = f" Has {len(contacts):,} contacts in all." if len(contacts) >= NOTABLE_CONTACTS else ""
        for_others = f"Testing them also opens the way to {counted(beyond, 'other')}." if beyond else None
        yield Situation(_tested_contacts(survey, contacts) + many, for_others)


def _tested_contacts(survey: Survey, contacts: Ints) -> str:
    tested = contacts[survey.results[contacts] != UNTESTED]
    tested = tested[np.argsort(-survey.results[tested], kind="stable")]
    named = [
        f"{survey.ids[contact]} ({'positive' if survey.results[contact] == POSITIVE else 'negative'})"
        for contact in tested[:NAMED_CONTACTS]
    ]
    if len(tested) > NAMED_CONTACTS:
        return f"Contact of {', '.join(named)} and {len(tested) - NAMED_CONTACTS:,} more with results."
    if named:
        return f"Contact of {' and '.join(named)}."
    return "None of their contacts has been tested yet." if len(contacts) else "No recorded contacts."


def _in_lists(survey: Survey, problem: Problem, people: Ints) -> Iterator[Situation]:
    lists = survey.lists
    results, places = survey.results[lists.members], lists.members.searchsorted(people)
    tested, positive, waiting = (
        np.bincount(lists.namers[counted_ones], minlength=len(survey))
        for counted_ones in (
            results != UNTESTED,
            results == POSITIVE,
            (results == UNTESTED) & ~problem.barred[lists.members],
        )
    )
    columns = list(survey.contact_covariate_names[:MOST_DETAILS])
    details = survey.naming_attributes[columns].iloc[lists.rows[places]].to_numpy(object)
    yes_or_no = [_is_yes_or_no(survey.naming_attributes[name]) for name in columns]
    for place, values in zip(places, details, strict=True):
        namer, also = lists.namers[place], int(lists.other_namers[place])
        sentences = [f"Named by {survey.ids[namer]}, {_record(positive[namer], tested[namer])}."]
        sentences += [f"Also named by {counted(also, 'other')}."] if also else []
        sentences += [
            _detail(name, ("no", "yes")[int(value)] if coded else value)
            for name, value, coded in zip(columns, values, yes_or_no, strict=True)
            if not pd.isna(value)
        ]
        rest = int(waiting[namer]) - 1
        for_others = f"Their result also helps to decide about {counted(rest, 'other')} whom {survey.ids[namer]} named."
        yield Situation(" ".join(sentences), for_others if rest > 0 else None)


def _record(positive: int, tested: int) -> str:
    if tested == 0:
        return "whose contacts have no results yet"
    if tested == 1:
        return f"who has one contact tested so far, a {'positive' if positive else 'negative'}"
    return f"who has {counted(positive, 'positive') if positive else 'no positives'} among {tested:,} contacts tested"


def _is_yes_or_no(column: pd.Series) -> bool:
    return bool(column.dtype == np.float64 and column.min() == 0 and column.max() == 1 and not (column % 1).any())


def _detail(column: str, value: float | str) -> str:
    words, text = in_words(column), in_words(value) if isinstance(value, str) else format(value, "g")
    if text.casefold() in DEGREES:
        return f"{text.capitalize()} {words.removesuffix(' level')}."
    return f"{words[:1].upper()}{words[1:]}: {text}."


def in_words(name: str) -> str:
    """A heading or a code as it would be said. A short word in capitals is taken for an abbreviation.

    >>> in_words("contextOfExposure"), in_words("SHARED_ROOM"), in_words("HIV_risk")
    ('context of exposure', 'shared room', 'HIV risk')
    """
    if " " in name or not re.search(r"_|[a-z]\.[a-z]|[a-z][A-Z]|[A-Z]{5}", name):
        return name
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z])\.(?=[a-z])|_", " ", name).split()
    return " ".join(word if word.isupper() and len(word) < 5 and not name.isupper() else word.lower() for word in words)
