"""REDCap: one table, in which a record has main rows and a row for each instance of a repeating instrument."""

from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import key_of, words_of
from afeg.reading.layouts.ids import id_column
from afeg.reading.layouts.plain import Plain
from afeg.reading.layouts.proposer import Proposer, open_view
from afeg.reading.layouts.repeating import Repeat, is_of_households, propose_members, propose_repeats
from afeg.reading.mapping import Holds, Use
from afeg.reading.records import Given
from afeg.reading.table import UNNAMED, Table, blanks, whole

INSTRUMENT = ("redcaprepeatinstrument", "repeatinstrument")  # as raw data, and as labels
INSTANCE = ("redcaprepeatinstance", "repeatinstance")
EVENT = ("redcapeventname", "eventname")
OWN_COLUMNS = (*INSTRUMENT, *INSTANCE, *EVENT, "redcapsurveyidentifier", "surveyidentifier", "complete")
FORM_STATES = {"", "0", "1", "2", "incomplete", "unverified", "complete"}


class Redcap(Proposer):
    def recognises(self, given: Given) -> bool:
        return _export_in(given) is not None

    def tidied(self, given: Given, notes: list[str]) -> Given:
        """A table for the main rows and one for each instrument, each without the columns that only others fill."""
        export = _export_in(given)
        assert export is not None
        column = export.first(*INSTRUMENT)
        instruments = export[column] if column else blanks(len(export))
        table = export.without(
            [*export.matching(OWN_COLUMNS), *(name for name in export.columns if _is_state(export, name))]
        )
        self.record = record = _record_column(table)
        lone = ~np.isin(table[record], table[record][instruments == ""]) & ~pd.Index(table[record]).duplicated()

        def part(title: str) -> Table:
            rows = instruments == title
            others = [name for name, cells in table.columns.items() if cells.any() and not cells[rows].any()]
            own = table.without(set(others) - {record}).take(rows if title else rows | lone)
            return replace(own, name=f"{table.name}, {title}", sheet=title) if title else own

        self.main, self.repeats = part(""), [part(title) for title in pd.unique(instruments) if title]
        return given.each(lambda own: [self.main, *self.repeats] if own is export else [own])

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("REDCap"))
        main, options = draft.sheet(self.main), given.options
        key = main.table.named(options.id, "id") if options.id else self.record
        repeats = [Repeat(table.sheet or "", draft.sheet(table), self.record) for table in self.repeats]
        members = next((repeat for repeat in repeats if is_of_households(main.table, repeat, options)), None)
        via = "record" if key != self.record or members else ""
        main.set(self.record, key=via)
        if members:
            propose_members(draft, main, members, via, options)
        else:
            propose_repeats(draft, main, repeats, via, options)
        others = open_view(draft, given)
        if members or (draft.holding(Holds.CONTACTS) and len(others.tables) == 1):
            main.holds(main.plan.holds if members else Holds.PEOPLE, main.plan.why or "the records")
            main.set(key, Use.ID, "REDCap's record")
        else:
            Plain().propose(draft, replace(others, options=replace(options, id=key, people_sheet=None)))
        main.state(repeats=True)


def _export_in(given: Given) -> Table | None:
    marked = (table for table in given.first if table.first(*INSTRUMENT, *INSTANCE, EVENT[0]))
    return next((table for table in marked if set(map(key_of, table.columns)) - set(OWN_COLUMNS)), None)


def _is_state(table: Table, name: str) -> bool:
    """Each instrument has a column that says whether it is complete."""
    words = [word for word in words_of(name) if not word.isdigit()]
    return words[-1:] == ["complete"] and {whole(text).lower() for text in set(table[name])} <= FORM_STATES


def _record_column(table: Table) -> str:
    """The tool puts it first, and fills it in on every row."""
    full = [name for name in (*table.matching(["recordid"]), *table.columns) if (table[name] != "").all()]
    named = [name for name in full if not name.startswith(UNNAMED)]
    return named[0] if named else id_column(table, None)
