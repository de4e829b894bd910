"""How the team works: its rules, and the sheets that it has printed."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from afeg.app.day import Day
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.homes import household_column
from afeg.app.view import View
from afeg.campaign.events import Assignment, Rules
from afeg.problems.constraints import Constraints
from afeg.worklist.retests import tally_for
from runtime.errors import AfegError

SENSITIVITY = "The number of positives in 100 that the test finds"
NEEDS_SENSITIVITY = (
    "Retests also need the test's sensitivity: how many of 100 infected people one test finds. "
    "Until it is given, those who are due are shown with no chance and no rank."
)
MOST_TRACERS, LONGEST_NAME, MOST_DAYS = 50, 60, 3650


def team(view: View, query: Fields) -> dict[str, Any]:
    day = view.day
    column, _, shares = (day.rules.quota or "").partition(":")
    return {
        "rules": day.rules,
        "household": household_column(day),
        "quota": column,
        "shares": shares,
        "needs_sensitivity": "" if _can_rank_retests(day, None) else NEEDS_SENSITIVITY,
    }


def set_rules(day: Day, fields: Fields) -> Change:
    names = [name for part in re.split("[,;]", fields.text("tracers")) if (name := part.strip())]
    if len(set(map(str.casefold, names))) < len(names):
        raise AfegError("Two tracers have the same name. Add an initial to tell them apart.")
    if len(names) > MOST_TRACERS or max(map(len, names), default=0) > LONGEST_NAME:
        raise AfegError(f"Give at most {MOST_TRACERS} short names, with commas between them.")
    if (household := fields.text("household")) and household not in day.people.columns:
        raise AfegError(MALFORMED)
    rules = replace(
        day.rules,
        tracers=names,
        household=household or None,
        follow_up=fields.optional_count("follow_up", "The days of follow-up", 0, MOST_DAYS),
        retest_after=fields.optional_count("retest_after", "The days before a retest", 1, MOST_DAYS),
        sensitivity=fields.number("sensitivity", SENSITIVITY, 10, 100) / 100 if fields.text("sensitivity") else None,
        overdue_after=fields.count("overdue_after", "The days that a result may take", 0, MOST_DAYS),
        quota=_quota(day, fields.text("quota"), fields.text("shares")),
    )
    return Change(() if rules == day.rules else (rules,), " ".join(["Saved.", *_remarks(day, rules, fields)]))


def _quota(day: Day, column: str, shares: str) -> str | None:
    if not column:
        return None
    if shares and "=" not in shares:
        raise AfegError("Give each group with its least share, such as Harbour=30%, Hills=20%. Or leave that blank.")
    quota = f"{column}:{shares}" if shares else column
    Constraints(quota=quota).groups(day.survey)  # which refuses an unknown group now
    return quota


def _remarks(day: Day, rules: Rules, fields: Fields) -> list[str]:
    """On whatever was saved and cannot have its whole effect."""
    remarks = []
    if rules.retest_after is not None and not _can_rank_retests(day, rules.sensitivity):
        remarks.append(NEEDS_SENSITIVITY)
    if fields.text("shares") and not rules.quota:
        remarks.append("The least shares were not saved, since there is no quota.")
    if day.assignments.printed and set(rules.tracers) != set(day.rules.tracers):
        remarks.append("Whoever is on a sheet that was printed today keeps their tracer, unless that tracer has left.")
    return remarks


def _can_rank_retests(day: Day, sensitivity: float | None) -> bool:
    """With this sensitivity from the form, unless the app was started with one."""
    setup = day.setup
    given = sensitivity if setup.sensitivity == day.rules.sensitivity else setup.sensitivity
    try:
        tally_for(day.places.survey, setup.saved, Constraints().with_test(setup.saved, given, setup.specificity))
    except AfegError:
        return False
    return True


def commit_sheets(day: Day, fields: Fields) -> Change:
    """The page says who is on the sheets that it prints or downloads."""
    tracers, _, printed = day.assignments
    numbers = [day.numbers[person] for person in fields.texts("people") if person in day.numbers]
    sheets = {str(day.survey.ids[number]): tracers.get(number, "") for number in numbers}
    return Change(() if set(numbers) <= set(printed) else (Assignment(sheets, printed=True),))
