"""Results as tables of text, which the terminal and the pages both show."""

from typing import Any, NamedTuple

from afeg.worklist.worklist import Entry
from runtime.wording import chance, counted, percent


class TextTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    left: tuple[int, ...] = (0,)  # the columns that hold words


def entry_chance(entry: Entry) -> str:
    """With a tilde if it is approximate, and its standard error where that shows."""
    error = f" ±{100 * entry.error:.1f}" if entry.error and entry.error >= 0.0005 else ""
    return ("" if entry.exact else "~") + chance(entry.probability) + error


def entry_range(entry: Entry) -> str:
    if entry.low is None or entry.high is None:
        return "-"
    return f"{100 * entry.low:.{int(entry.high < 0.1)}f}-{100 * entry.high:.{int(entry.high < 0.1)}f}%"


def entry_days(entry: Entry) -> str:
    """Since the last exposure, and until follow-up ends."""
    since, left = entry.days_since_exposure, entry.days_left
    if since is None:
        return "-"
    ago = f"{counted(since, 'day')} ago" if since else "today"
    return ago if left is None else f"{ago}, {left:,} left" if left else f"{ago}, last day"


def groups_table(column: str | None, groups: list[dict[str, Any]], positives: str) -> TextTable:
    rows = [[name, *map(percent, shares)] for name, *shares in (row.values() for row in groups)]
    return TextTable([str(column), "Share of people", "Share of tests", f"Share of positives {positives}"], rows)


def score(index: float | None) -> str:
    return "-" if index is None else f"{index:,.0f}" if abs(index) >= 99.95 else f"{index:#.3g}"
