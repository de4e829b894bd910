"""A layout that another package adds. Its ``Records`` are the tidied tables, and what they state is its proposal."""

from dataclasses import dataclass, replace

from afeg.reading.draft import DraftMapping
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS
from afeg.reading.proposers.candidates import has_results
from afeg.reading.records import Given, Layout, Records

WHY = "the layout says so"


class Added(Proposer):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def recognises(self, given: Given) -> bool:
        return self.layout.recognises(given)

    def tidied(self, given: Given, notes: list[str]) -> Given:
        self.records = self.layout.read(given, notes)
        people, contacts = self.records.people, self.records.contacts
        if contacts is not None and contacts.name == people.name:
            contacts = replace(contacts, name=f"{contacts.name}, contacts")
        return Given([people], None if contacts is None else [contacts], given.options)

    def propose(self, draft: DraftMapping, given: Given) -> None:
        records, people = self.records, draft.sheets[0]
        for sheet, unused in zip(draft.sheets, (records.unused, records.unused_of_contacts), strict=False):
            for name in unused.keys() & sheet.table.columns.keys():
                sheet.set(name, Use.UNUSED, unused[name])
        cases = records.cases and not records.status and not has_results(people.table, given.options)
        people.holds(Holds.PEOPLE, WHY, repeats=records.repeats_expected, cases=cases or None)
        people.set(records.id, Use.ID, WHY)
        people.set(records.status or [], Use.RESULT, WHY)
        people.set(records.group, Use.GROUP, WHY)
        for contacts in draft.sheets[1:]:
            strangers = "add" if records.strangers_expected else ""
            contacts.holds(Holds.CONTACTS, WHY, strangers=strangers, rows_are_people=records.rows_are_people)
            for name, end in zip(records.ends, ENDS, strict=True):
                contacts.set(name, Use.ID, WHY, of=end)


@dataclass(frozen=True)
class Fixed:
    """Records that are already made, as from a graph in memory."""

    records: Records

    def recognises(self, given: Given) -> bool:
        return True

    def read(self, given: Given, notes: list[str]) -> Records:
        return self.records
