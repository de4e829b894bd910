"""How the team works: its rules, the columns that group people, and who takes whom."""

from __future__ import annotations

import re
from dataclasses import replace

from afeg.app.day import Day
from afeg.app.directory import is_of
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.listing import Sheet
from afeg.campaign.editing import cell_text
from afeg.problems.constraints import Constraints
from runtime.errors import AfegError
from runtime.wording import name_key

HOUSEHOLD = re.compile("(household|hh|house|home|family|compound|dwelling|hogar|menage)(id|no|number|code)?")
SENSITIVITY = "The number of positives in 100 that the test finds"
MOST_TRACERS, LONGEST_NAME, MOST_DAYS = 50, 60, 3650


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
        quota=":".join(filter(None, (fields.text("quota"), fields.text("quota") and fields.text("shares")))) or None,
    )
    if rules.quota:
        Constraints(quota=rules.quota).groups(day.survey)  # which refuses an unknown group now
    return Change(() if rules == day.rules else (rules,), "Saved.")


def household_column(day: Day) -> str | None:
    columns = day.people.columns
    if day.rules.household in columns:
        return day.rules.household
    named = [name for name in columns if HOUSEHOLD.fullmatch(name_key(name))]
    return next(iter([*named, *(name for name in columns if is_of("address", name))]), None)


def shares(day: Day, sheet: Sheet | None) -> dict[str, str]:
    """Each listed person's tracer. A household goes whole to whoever has fewest, in the order of the list.

    People who have been dealt with still count, so nobody changes hands during the day. Someone with no household
    goes with any listed contact of theirs.
    """
    tracers = day.rules.tracers
    if sheet is None or not tracers:
        return {}
    column = household_column(day)
    values = day.people.column(column) if column else None
    households: dict[object, list[str]] = {}
    homes: dict[int, object] = {}
    for person in (entry.id for entry in sheet.entries if entry.id in day.numbers):
        number = day.numbers[person]
        contacts = (homes[other] for other in day.people.graph.neighbours(number).tolist() if other in homes)
        homes[number] = ("" if values is None else cell_text(values.iat[number]).casefold()) or next(contacts, number)
        households.setdefault(homes[number], []).append(person)
    loads, assigned = dict.fromkeys(tracers, 0), dict[str, str]()
    for members in households.values():
        tracer = min(tracers, key=loads.__getitem__)
        loads[tracer] += len(members)
        assigned |= dict.fromkeys(members, tracer)
    return assigned
