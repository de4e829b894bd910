"""Graphs, as a table of nodes and a table of edges: networkx's own, GraphML, GEXF, GML and Pajek."""

import io
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from afeg.reading import notices
from afeg.reading.formats.failures import parsing
from afeg.reading.table import GRAPH, Table, stacked
from runtime.errors import AfegError

DRAWN = {"viz", "graphics", "shape", "node_default", "edge_default"}


def graph_tables(graph: Any, name: str) -> list[Table]:
    """The nodes, whose ids are the column "id", and the edges, from "source" to "target"."""
    node_default, edge_default = (graph.graph.get(f"{part}_default", {}) for part in ("node", "edge"))
    nodes = [_record({"id": str(node)}, node_default | own) for node, own in graph.nodes(data=True)]
    edges = [
        _record({"source": str(source), "target": str(target)}, edge_default | own)
        for source, target, own in graph.edges(data=True)
    ]
    return [_part(name, "nodes", nodes, ["id"]), _part(name, "edges", edges, ["source", "target"])]


def _record(fixed: dict[str, Any], attributes: dict[Any, Any]) -> dict[Any, Any]:
    """A list of numbers becomes several columns."""
    record = dict(fixed)
    for key, value in attributes.items():
        if isinstance(value, list | tuple | np.ndarray):
            record |= {f"{key} {place}": entry for place, entry in enumerate(value)}
        elif not (isinstance(value, dict) and key in DRAWN):
            record[f"{str(key).lower()} attribute" if str(key).lower() in fixed else key] = value
    return record


def _part(name: str, sheet: str, records: list[dict[Any, Any]], headers: list[str]) -> Table:
    name = f"{name}, {sheet}"
    table = Table.of_records(name, records) if records else Table.of(name, headers, [[] for _ in headers], [])
    return replace(table, sheet=sheet, of_graph=True)


def graphml_tables(content: bytes, name: str, notes: list[str]) -> list[Table]:
    """The nodes and the edges of all its graphs, and a third table with each graph's own attributes."""
    import networkx as nx

    parts = []
    with parsing(name, "GraphML"):
        root = ElementTree.fromstring(content)
        elements = root.findall("{*}graph")
        for element in elements:
            root.remove(element)
        for element in elements:
            _as_directed(element)
            root.append(element)
            graph = nx.parse_graphml(ElementTree.tostring(root), force_multigraph=True)
            root.remove(element)
            own = {key.rpartition("}")[2]: value for key, value in element.items()} | graph.graph
            parts.append([*graph_tables(graph, name), _part(name, "graphs", [_record({}, own)], [])])
    if not parts:
        raise AfegError(f"{name} holds no graph. Export it again.")
    if len(parts) == 1:
        return parts[0]
    notes.append(notices.several_graphs(name, len(parts)))
    numbered = [
        [table.adding({GRAPH: np.full(len(table), str(number), object)}) for table in tables]
        for number, tables in enumerate(parts, 1)
    ]
    return [replace(stacked(same), sheet=same[0].sheet, of_graph=True) for same in zip(*numbered, strict=True)]


def _as_directed(graph: ElementTree.Element) -> None:
    """An undirected graph would forget which end of an edge was written as its source."""
    for element in (graph, *graph.iterfind(".//{*}graph")):
        element.set("edgedefault", "directed")
    for edge in graph.iterfind(".//{*}edge"):
        edge.attrib.pop("directed", None)


def other_graph_tables(text: str, name: str) -> list[Table]:
    """Nothing, unless the text is GEXF, GML or Pajek."""
    opening = text[:4096].lstrip()
    gexf = opening.startswith("<") and "<gexf" in opening
    gml = re.match(r"((Creator|Version|#).*\s+)*graph\s*\[", opening)
    if not (gexf or gml or re.match(r"(\*network.*\s+)?\*vertices +\d", opening, re.IGNORECASE)):
        return []
    import networkx as nx

    with parsing(name, "GEXF" if gexf else "GML" if gml else "Pajek"):
        if gexf:
            graph = nx.read_gexf(io.BytesIO(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()))
        else:
            graph = _labelled(nx.parse_gml(text, label=None)) if gml else nx.parse_pajek(text)
    nodes, edges = graph_tables(graph, name)
    if "label" in nodes.columns and (nodes["label"] == nodes["id"]).all():
        nodes = nodes.without(["label"])
    return [nodes if gexf or gml else nodes.without(("id attribute", "x", "y", "shape")), edges]


def _labelled(graph: Any) -> Any:
    """GML numbers its nodes, and keeps their ids as labels."""
    import networkx as nx

    labels = nx.get_node_attributes(graph, "label")
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
