"""A worklist."""

from collections.abc import Callable

from afeg.cli.terminal import say, say_doubts, say_table
from afeg.reports import tables
from afeg.reports.tables import TextTable
from afeg.survey.design import MEANINGS
from afeg.worklist.worklist import Entry, Worklist


def show_worklist(worklist: Worklist, disclose: bool = False) -> None:
    say_doubts(worklist.doubts)
    say(worklist.finding, "bold")
    if worklist.entries:
        say_table(_table(worklist, worklist.is_discreet(disclose)))
    if worklist.groups:
        say_table(tables.groups_table(worklist.constraints.by, worklist.groups, "expected"))
    summary = worklist.model.summary
    basis = f"fitted by {summary.method}" if summary else "assumed"
    if worklist.is_discreet(disclose):
        say("With names shown, the reasons are left out, since they tell who named whom. --disclose adds them.")
    say(MEANINGS[worklist.model.design])
    say(f"Policy {worklist.policy}, model {basis}. The ranking supports a decision, and is no diagnosis.")


def _table(worklist: Worklist, discreet: bool) -> TextTable:
    figures: dict[str, Callable[[Entry], str]] = {
        "Chance": tables.entry_chance,
        "90% range": tables.entry_range,
        "Index": lambda entry: tables.score(entry.index),
    }
    words: dict[str, Callable[[Entry], str]] = {}
    if "days_since_exposure" in worklist.dated_fields:
        words["Last exposed"] = tables.entry_days
    if not discreet:
        words["Why"] = lambda entry: entry.reason
    rows = [
        [
            str(entry.rank),
            entry.id + " (retest)" * (entry.retest and discreet),
            *entry.shown.values(),
            *(cell(entry) for cell in (figures | words).values()),
        ]
        for entry in worklist.entries
    ]
    headers, first = ["#", "Person", *worklist.shown_columns, *figures, *words], 2 + len(worklist.shown_columns)
    return TextTable(headers, rows, left=(*range(1, first), *range(first + len(figures), len(headers))))
