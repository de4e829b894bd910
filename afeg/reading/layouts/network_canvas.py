"""Network Canvas: interviews, each of a respondent, the people they named, and the ties among those."""

from dataclasses import replace

import numpy as np

from afeg.reading import notices
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import has_word, key_of
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE, TARGET
from afeg.reading.profile import profile
from afeg.reading.records import Given
from afeg.reading.table import GRAPH, Table, Texts, among, blanks, mapped, stacked
from afeg.reading.vocabulary import PERSON_KINDS, PLACE_KINDS, SETTINGS
from runtime.errors import AfegError

UUID, EGO, KIND, CASE = "networkCanvasUUID", "networkCanvasEgoUUID", "networkCanvasType", "networkCanvasCaseID"
TIED = ("networkCanvasSourceUUID", "networkCanvasTargetUUID")
NODE = "nodeID"
OWN_COLUMNS = {
    *("id", "nodeid", "edgeid", "from", "to", "source", "target", "label", "graphnumber", "edgedefault", "caseid"),
    *("protocolname", "remoteprotocolid", "appversion", "commithash", "codebookhash"),
}


class NetworkCanvas(Proposer):
    """A respondent's id is the interview's case id. A person they named has that and their node's number."""

    def recognises(self, given: Given) -> bool:
        return any(
            (table.find(EGO) and (table.find(UUID) or table.find(CASE))) or (table.of_graph and table.find(UUID))
            for table in given.tables
        )

    def tidied(self, given: Given, notes: list[str]) -> Given:
        """One table of respondents, one of the people they named, and one of ties, however many interviews."""
        tables = [table for table in given.tables if not table.of_graph] + _from_graphs(given.tables)
        ties = [table for table in tables if table.find(TIED[0])]
        nodes = [table for table in tables if table.find(EGO) and table.find(UUID) and not table.find(TIED[0])]
        egos = [table for table in tables if table.find(EGO) and not (table.find(UUID) or table.find(TIED[0]))]
        if strays := [table.name for table in tables if not any(table is own for own in ties + nodes + egos)]:
            raise AfegError(
                f"{' and '.join(strays)} is no ego, attribute list or edge list of Network Canvas. Leave it out."
            )
        if not egos and not nodes:
            raise AfegError("A Network Canvas edge list needs its attribute list and its ego file. Give them too.")
        kinds = ((egos, (EGO, CASE)), (list(map(_typed, nodes)), (EGO, UUID, NODE, KIND)), (ties, TIED))
        return Given([_bare(own, kept) for own, kept in kinds if own], None, given.options)

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("Network Canvas"))
        own = given.options.id  # a study's own id joins the interviews that share a person
        if own and not any(table.find(own) for table in given.tables):
            given.tables[0].named(own, "id")
        for sheet in draft.sheets:
            table, chosen = sheet.table, sheet.table.find(own or "")
            if TIED[0] in table.columns:
                sheet.holds(Holds.CONTACTS, "ties among those who were named", cases=False)
                for name, end in zip(TIED, ENDS, strict=True):
                    sheet.set(name, Use.ID, "its name", of=end, via="node")
            elif KIND in table.columns:
                sheet.holds(
                    Holds.CONTACTS,
                    "the people whom each respondent named",
                    rows_are_people=True,
                    strangers="add",
                    cases=False,
                )
                sheet.set(sheet.open, of=TARGET)
                sheet.set(EGO, Use.ID, "its name", of=SOURCE, via="respondent")
                sheet.set(UUID, Use.UNUSED, "the ties refer to it", key="node")
                sheet.set(NODE, Use.ID, "it starts again in each interview", within=(EGO,))
                places = [kind for kind in profile(table, KIND).levels if _is_place(kind)]
                sheet.set(KIND, Use.UNUSED, "it tells people from places", leave_out=tuple(places))
                people = ~among(table[KIND], places)
                sheet.set(
                    [name for name in sheet.open if table[name].any() and not table[name][people].any()],
                    Use.UNUSED,
                    "it is about places",
                )
            else:
                sheet.holds(Holds.PEOPLE, "the respondents", repeats=True, cases=False)
                unique = len(set(table[CASE]) - {""}) == (table[CASE] != "").sum()
                sheet.set([EGO, CASE], Use.UNUSED, "Network Canvas's own")
                sheet.set(CASE if unique else EGO, Use.ID, "each interview has its own")
                sheet.set(EGO, key="respondent")
            if chosen:
                sheet.set(chosen, Use.ID, "as asked")
                sheet.state(columns={chosen: sheet[chosen]} | sheet.plan.columns)


def _cells(table: Table, name: str) -> Texts:
    column = table.find(name)
    return table[column] if column else blanks(len(table))


def _bare(tables: list[Table], kept: tuple[str, ...]) -> Table:
    """One below the other, without the tool's own columns, among which are the places of the nodes on the screen."""
    table = stacked(tables)
    drawn = [name for name in table.columns if name.endswith(("_x", "_y", "_screenSpaceX", "_screenSpaceY"))]
    own = [
        name
        for name in table.columns
        if key_of(name) in OWN_COLUMNS or key_of(name).startswith(("networkcanvas", "session"))
    ]
    table = replace(table, columns={name: _cells(table, name) for name in kept} | table.without(drawn + own).columns)
    name = tables[0].name + f" and {len(tables) - 1} more" * (len(tables) > 1)
    return replace(table, name=name, rows=np.arange(len(table)) + 2, of_graph=False)


def _typed(table: Table) -> Table:
    """A file's name ends in the type of its nodes."""
    if table.find(KIND):
        return table
    return table.adding({KIND: np.full(len(table), table.title.rpartition("attributeList_")[2], object)})


def _is_place(kind: str) -> bool:
    return has_word(kind, PLACE_KINDS | SETTINGS - {"household"}) and not has_word(
        kind, PERSON_KINDS | {"member", "members", "contacts"}
    )


def _from_graphs(tables: list[Table]) -> list[Table]:
    """GraphML as the three kinds of CSV file. The respondent's answers are attributes of the graph."""
    parts, found = [table for table in tables if table.of_graph], []
    for graphs in (table for table in parts if table.sheet == "graphs"):
        stem = graphs.name.removesuffix("graphs")
        nodes, edges = (next(table for table in parts if table.name == stem + sheet) for sheet in ("nodes", "edges"))
        numbers, uuids = _cells(graphs, GRAPH), _cells(graphs, UUID)
        uuids = np.where(uuids != "", uuids, "respondent " + replace(graphs, sheet=stem.rstrip(", ")).title + numbers)
        ego_of = dict(zip(numbers, uuids, strict=True))
        uuid_of = dict(zip(zip(_cells(nodes, GRAPH), nodes["id"], strict=True), _cells(nodes, UUID), strict=True))
        tied = {
            own: np.array([uuid_of[pair] for pair in zip(_cells(edges, GRAPH), edges[end], strict=True)], object)
            for own, end in zip(TIED, ENDS, strict=True)
        }
        found += [
            graphs.without([graphs.find(UUID)]).adding({EGO: uuids, CASE: _cells(graphs, "caseId")}),
            nodes.adding(
                {
                    EGO: mapped(_cells(nodes, GRAPH), ego_of.__getitem__),
                    NODE: nodes["id"],
                    UUID: _cells(nodes, UUID),
                }
            ),
            edges.adding(tied),
        ]
    return found
