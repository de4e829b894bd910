"""A worklist."""

from afeg.cli.terminal import say, say_doubts, say_table
from afeg.reports import tables
from afeg.reports.tables import TextTable
from afeg.survey.design import MEANINGS
from afeg.worklist.worklist import Worklist


def show_worklist(worklist: Worklist) -> None:
    say_doubts(worklist.doubts)
    say(worklist.finding, "bold")
    rows = [
        [str(e.rank), e.id, tables.entry_chance(e), tables.entry_range(e), tables.score(e.index), e.reason]
        for e in worklist.entries
    ]
    if rows:
        say_table(TextTable(["#", "Person", "Chance", "90% range", "Index", "Why"], rows, left=(1, 5)))
    if worklist.groups:
        say_table(tables.groups_table(worklist.constraints.by, worklist.groups, "expected"))
    summary = worklist.model.summary
    basis = f"fitted by {summary.method}" if summary else "assumed"
    say(MEANINGS[worklist.model.design])
    say(f"Policy {worklist.policy}, model {basis}. The ranking supports a decision, and is no diagnosis.")
