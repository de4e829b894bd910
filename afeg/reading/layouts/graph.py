"""A graph's nodes and edges. Its nodes are the people, unless another table lists those."""

import re

import numpy as np

from afeg.reading import notices
from afeg.reading.draft import DraftMapping
from afeg.reading.layouts.ids import id_column, own_id
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.tables import people_tables, propose_joined
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS
from afeg.reading.profile import profile
from afeg.reading.records import Given
from afeg.reading.table import GRAPH, Table, among, whole

LABELS = ("idattribute", "name", "label", "vertexnames")


class GraphFile(Proposer):
    def recognises(self, given: Given) -> bool:
        return graph_part(given, "edges") is not None

    def propose(self, draft: DraftMapping, given: Given) -> None:
        nodes, edges = (
            draft.sheet(table) for sheet in ("nodes", "edges") if (table := graph_part(given, sheet)) is not None
        )
        graph = nodes.table.name.removesuffix("nodes")
        people = people_tables(given, [table for table in given.tables if not table.name.startswith(graph)], True)
        within = (GRAPH,) if _are_counted_apart(nodes.table) else ()
        for sheet in (nodes, edges):
            sheet.set(sheet.table.columns.keys() & {GRAPH}, Use.UNUSED, "it tells the file's graphs apart")
        label = _label(nodes.table.without([GRAPH]), people, given)
        nodes.holds(Holds.KEYS if people else Holds.PEOPLE, "the graph's nodes")
        nodes.set("id", Use.UNUSED, "the graph's own number", within=within, key="node" * (label != "id"))
        nodes.set(label, Use.ID, "the node's id" if label == "id" else "the graph only numbers its nodes")
        if label != "id":
            draft.note(notices.node_attribute_as_id(nodes.table.name, label))
        edges.holds(Holds.CONTACTS, "the graph's edges")
        for end in ENDS:
            edges.set(end, Use.ID, "an edge's end", of=end, within=within, via=nodes["id"].key)
        for table in people[:1]:
            draft.sheet(table).holds(Holds.PEOPLE, "it has a row for each person")
            draft.sheet(table).set(id_column(table, given.options.id, [nodes.profile(label)]), Use.ID, "its name")
        for table in people[1:]:
            propose_joined(draft, table, given.options)


def graph_part(given: Given, sheet: str) -> Table | None:
    return next((table for table in given.tables[::-1] if table.of_graph and table.sheet == sheet), None)


def _are_counted_apart(nodes: Table) -> bool:
    """Several graphs that each count their nodes from the start have different people under the same ids."""
    if GRAPH not in nodes.columns or profile(nodes, "id").is_unique:
        return False
    return all(_are_counted(nodes["id"][nodes[GRAPH] == graph]) for graph in dict.fromkeys(nodes[GRAPH]))


def _are_counted(ids: np.ndarray, prefix: str = "n?") -> bool:
    numbers = sorted(int(match[1]) for text in ids if (match := re.fullmatch(prefix + r"(\d{1,9})", text)))
    return numbers in (list(range(len(ids))), list(range(1, len(ids) + 1)))


def _label(nodes: Table, people: list[Table], given: Given) -> str:
    """Tools such as igraph number the nodes themselves, and keep the real id in an attribute."""
    filled = [name for name in nodes.columns if (nodes[name] != "").all()]
    keys = [table[key] for table in people if (key := own_id(table, given.options))]
    if keys:
        known = set(map(whole, keys[0]))
        usable = [
            name for name in filled if name == "id" or name in nodes.matching(LABELS) or profile(nodes, name).is_unique
        ]
        return max(usable, key=lambda name: among(nodes[name], known).sum(), default="id")
    if given.options.id and not people:
        return nodes.named(given.options.id, "id")
    label = nodes.first(*LABELS)
    invented = all(re.fullmatch(r"(\d+-)?n\d+", text) for text in nodes["id"]) and "0" in {
        text.partition("n")[2] for text in nodes["id"]
    }
    several = not profile(nodes, "id").is_unique
    return label if label and label in filled and invented and (several or profile(nodes, label).is_unique) else "id"
