"""MicrobeTrace: a session, or its nodes and links. A link may be traced, or only a genetic distance."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.draft import DraftMapping
from afeg.reading.layouts.plain import Plain
from afeg.reading.layouts.proposer import Proposer, open_view
from afeg.reading.mapping import Use
from afeg.reading.records import Given
from afeg.reading.table import Table, mapped
from afeg.reading.vocabulary import folded
from runtime.arrays import Bools

GENETIC = re.compile(r"geneti|^(tn93|snps?)? ?distan(ce|cia|z)$|(distan|tn93|snp).*\.\w+$|\.(fas|fasta|fa|nwk|newick)$")
OF_NODES = "index selected cluster visible degree origin seq x y vx vy fx fy hasdistance foci nodesize nodecolor"
OF_LINKS = "index selected cluster visible origin directed bidirectional distance hasdistance distanceorigin nn"


class MicrobeTrace(Proposer):
    """Whether a link was visible is a matter of the view, so a hidden link that was traced is a contact."""

    def recognises(self, given: Given) -> bool:
        return len(given.tables) > 1 and any(
            not table.of_graph
            and table.first("source")
            and (table.first("visible", "hasdistance") or _genetic(table).any())
            for table in given.second or given.first
        )

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("MicrobeTrace"))
        options = given.options
        if not options.id and any("_id" in table.columns and not table.first("source") for table in given.tables):
            options = replace(options, id="_id")
        for sheet in draft.sheets:
            table, is_links = sheet.table, sheet.table.first("source") is not None
            own = [
                *table.matching((OF_LINKS if is_links else OF_NODES).split()),
                *(n for n in table.columns if n[0] == "_"),
            ]
            sheet.set([name for name in own if name != table.find(options.id or "")], Use.UNUSED, "MicrobeTrace's own")
            if is_links and (column := table.first("origin", "hasdistance")):
                genetic = _genetic(table)
                usual = ("Genetic Distance",) if table.first("origin") else ("true",)
                sheet.set(column, leave_out=tuple(dict.fromkeys((*pd.unique(table[column][genetic]), *usual))))
                table = table.take(~genetic)
            if is_links and (hidden := int(_says(table, "visible", "false|no|0").sum())):
                draft.note(notices.hidden_links_read(table.name, hidden))
        Plain().propose(draft, replace(open_view(draft, given), options=options))


def _says(links: Table, key: str, pattern: str) -> Bools:
    column = links.first(key)
    if column is None:
        return np.zeros(len(links), np.bool_)
    return mapped(links[column], lambda text: bool(re.fullmatch(pattern, text.lower())), np.bool_)


def _genetic(links: Table) -> Bools:
    """The links whose every origin is a genetic distance, or a file of distances."""
    origin, measured = links.first("origin"), links.first("distanceorigin")
    if origin is None:
        return _says(links, "hasdistance", "true|yes|1")
    files = set(links[measured]) - {""} if measured else set()

    def genetic(text: str) -> bool:
        parts = (part.strip("[]\"' ") for part in re.split("[,;|]", text))
        return all(GENETIC.search(folded(part)) or part in files for part in parts)

    return mapped(links[origin], genetic, np.bool_)
