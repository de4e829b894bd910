"""The supervisor's page. Every total is a count of the credits that Entries shows, so the two always agree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from afeg.app.chart import against_expected
from afeg.app.day import Day
from afeg.app.fields import Fields
from afeg.app.people import is_overdue, other_rows
from afeg.app.view import View
from afeg.app.wording import heading, short_date
from afeg.campaign.editing import cell_text
from afeg.campaign.outcomes import STEPS, Credit, Outcomes, credits_of, days_to_a_result, kits_used
from afeg.problems.constraints import Constraints, Groups
from afeg.reports.tables import TextTable
from afeg.survey.survey import POSITIVE
from runtime.errors import AfegError
from runtime.wording import percent

FEW_NUMBERS, MOST_ROWS = 8, 20
HEADINGS = ["Named", "Reached", "Tested", "Positive"]
UNKNOWN, NO_TRACER = "(not in the files)", "(no tracer)"


def totals_of(credits: Sequence[Credit]) -> dict[str, int]:
    counts = Counter(credit.step for credit in credits)
    return {name: counts[step] for name, step in zip(HEADINGS, STEPS, strict=True)}


def progress(view: View, query: Fields) -> dict[str, Any]:
    day, ledger = view.day, view.day.ledger
    credits, outcomes = credits_of(ledger), Outcomes.of(ledger)
    columns = day.people.groupings
    by = query.text("by") if query.text("by") in columns else next(iter(day.people.filters + columns), "")
    awaited = {number: test.day for number in ledger.by_number if (test := ledger.awaited_test(number))}
    overdue = sorted((sampled, number) for number, sampled in awaited.items() if is_overdue(day, sampled))
    unasked = _not_interviewed(view)
    with_kits = {person for person, history in ledger.histories.items() if any(test.kit for test in history.tests)}
    verdict, chart = against_expected(outcomes) if len(outcomes) else ("", None)
    days = _table("Day", credits, lambda credit: credit.day.isoformat())
    return {
        "totals": totals_of(credits),
        "waiting": int(ledger.awaiting.sum()),
        "turnaround": days_to_a_result(ledger),
        "kits": kits_used(ledger),
        "found_with_kits": sum(credit.step == "positive" and credit.person in with_kits for credit in credits),
        "days": days._replace(rows=[[short_date(row[0]), *row[1:]] for row in days.rows[-2::-1]] + days.rows[-1:]),
        "groups": _groups_table(day, credits, by) if by else None,
        "tracers": _table("Tracer", credits, lambda credit: credit.tracer or NO_TRACER) if day.rules.tracers else None,
        "overdue": (len(overdue), other_rows(view, [number for _, number in overdue[:MOST_ROWS]])),
        "unasked": (len(unasked), other_rows(view, unasked[:MOST_ROWS])),
        "quota": _quota_table(day),
        "verdict": verdict,
        "chart": chart,
        "columns": columns,
        "by": by,
    }


def _not_interviewed(view: View) -> list[int]:
    """The latest first. In a survey the files hold everyone's contacts, so only those found here are counted."""
    day = view.day
    unasked = np.flatnonzero((day.survey.results == POSITIVE) & ~day.ledger.interviewed).tolist()
    entered = {number: history.last.number for number, history in day.ledger.by_number.items() if history.last}
    wanted = [number for number in unasked if view.design == "traced" or number in entered]
    return sorted(wanted, key=lambda number: -entered.get(number, 0))


def _table(title: str, credits: Sequence[Credit], key: Callable[[Credit], str], order: Sequence[str] = ()) -> TextTable:
    """It ends with the totals."""
    parts: dict[str, list[Credit]] = {name: [] for name in order}
    for credit in credits if order else sorted(credits, key=key):
        parts.setdefault(key(credit), []).append(credit)
    rows = [
        [name, *(f"{n:,}" for n in totals_of(part).values())]
        for name, part in (*parts.items(), ("All", credits))
        if part or name != "(blank)"
    ]
    return TextTable([title, *HEADINGS], rows)


def _groups(values: pd.Series) -> Groups:
    """A number with many values, such as age, is cut at its quartiles."""
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > FEW_NUMBERS:
        bands = values.groupby(pd.qcut(values, 4, labels=False, duplicates="drop"))
        codes = bands.ngroup().fillna(-1).to_numpy(np.int64)
        names = [f"{low:.6g} to {high:.6g}" for low, high in zip(bands.min(), bands.max(), strict=True)]
    else:
        codes, levels = pd.factorize(values, sort=True)
        names = list(map(cell_text, levels))
    return Groups([*names, "(blank)"], np.where(codes < 0, len(names), codes))


def _groups_table(day: Day, credits: Sequence[Credit], by: str) -> TextTable:
    groups = _groups(day.people.column(by))

    def group_of(credit: Credit) -> str:
        return groups.names[groups.codes[day.numbers[credit.person]]] if credit.person in day.numbers else UNKNOWN

    return _table(heading(by), credits, group_of, groups.names)


def _quota_table(day: Day) -> TextTable | None:
    """Each group's share of the campaign's tests, beside the share that the quota gives it."""
    try:
        if (mandate := Constraints(quota=day.rules.quota).mandate) is None:
            return None
        groups = Groups.of(day.survey, mandate.column)
        promised = mandate.shares_of(groups.names)
    except AfegError:  # today's list says what is wrong
        return None
    tests = groups.totals(np.array([n for n, h in day.ledger.by_number.items() for _ in h.tests], np.int64))
    waiting = groups.totals(np.flatnonzero(day.statuses == "untested"))
    due = (tests + waiting) / ((tests + waiting).sum() or np.nan) if promised is None else promised
    rows = [
        [name, f"{count:,.0f}", percent(share), percent(own) if own else "-", f"{left:,.0f}"]
        for name, count, share, own, left in zip(
            groups.names, tests, tests / (tests.sum() or np.nan), due, waiting, strict=True
        )
    ]
    aim = "Share of the people" if promised is None else "Least share promised"
    return TextTable([heading(mandate.column), "Tested", "Share of tests", aim, "Still untested"], rows)
