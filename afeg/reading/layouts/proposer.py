"""What every built-in layout is."""

from abc import ABC, abstractmethod

from afeg.reading.draft import DraftMapping
from afeg.reading.records import Given


class Proposer(ABC):
    """Says what each table holds and where its ids are. The proposers that follow decide what it leaves open."""

    @abstractmethod
    def recognises(self, given: Given) -> bool:
        """Whether these tables are in this layout. It never raises, and changes nothing."""

    def tidied(self, given: Given, notes: list[str]) -> Given:
        """The tool's export as plain tables. This runs under a saved mapping too, which then names the layout."""
        return given

    @property
    def tidies(self) -> bool:
        return type(self).tidied is not Proposer.tidied

    @abstractmethod
    def propose(self, draft: DraftMapping, given: Given) -> None:
        """Writes its decisions, each with its reason, into the draft's sheets, which are the tidied tables."""


def open_view(draft: DraftMapping, given: Given) -> Given:
    """Only the tables and the columns about which nothing is decided yet."""
    sheets = {sheet.table.name: sheet for sheet in draft.sheets if sheet.plan.holds == "open"}
    return given.each(lambda table: [table.only(sheets[table.name].open)] if table.name in sheets else [])
