"""Splits the nodes with no known label into pieces, and each piece into trees and a core."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inference.evidence import UNKNOWN
from inference.graph import Adjacency, Graph, look_ahead
from runtime.arrays import Bools, Ints
from runtime.compiled import kernel, subkernel

UNMARKED = -1
NO_LINK = -1


class Region(NamedTuple):
    """Some whole pieces."""

    nodes: Ints  # piece by piece
    peeled: Ints  # (count, 2): tree nodes, leaves first, each with its link to its parent or NO_LINK
    core: Ints  # piece by piece, in reversed breadth-first order
    spans: Ints  # (pieces with a core, 3): where its nodes start and end, and where its core ends

    @property
    def core_bounds(self) -> Ints:
        bounds = np.zeros(len(self.spans) + 1, np.int64)
        bounds[1:] = self.spans[:, 2]
        return bounds

    @property
    def cores(self) -> list[Ints]:
        return np.split(self.core, self.spans[:-1, 2])


class Core(NamedTuple):
    """The cores of some pieces, renumbered by position in ``nodes``, which is the order of elimination."""

    nodes: Ints
    bounds: Ints  # piece p has the positions bounds[p] to bounds[p + 1]
    starts: Ints
    neighbours: Ints
    links: Ints  # the same link in the whole graph's adjacency

    @property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def only(self, pieces: Bools, adjacency: Adjacency, marks: Ints) -> "Core":
        sizes = self.sizes
        bounds = np.concatenate(([0], sizes[pieces].cumsum()))
        return build_core(adjacency, self.nodes[pieces.repeat(sizes)], bounds, marks)

    def sorted_by(self, keys: Ints, adjacency: Adjacency, marks: Ints) -> "Core":
        """Each piece in rising order of ``keys``, one for each position."""
        return build_core(adjacency, sort_pieces(self.nodes, self.bounds, keys), self.bounds, marks)


def new_marks(n_nodes: int) -> Ints:
    """Scratch that the kernels here borrow, and give back as they found it."""
    return np.full(n_nodes, UNMARKED)


_whole: WeakKeyDictionary[Graph, Region] = WeakKeyDictionary()


def whole_region(graph: Graph) -> Region:
    """Where no label is known. It is found once, and shared by every model on the graph."""
    if graph not in _whole:
        count = graph.n_nodes
        _whole[graph] = find_region(graph.adjacency, np.full(count, UNKNOWN), np.arange(count), new_marks(count))
    return _whole[graph]


def sort_pieces(nodes: Ints, bounds: Ints, keys: Ints) -> Ints:
    if len(bounds) == 2:
        return nodes[keys.argsort(kind="stable")]
    piece = np.arange(len(bounds) - 1).repeat(bounds[1:] - bounds[:-1])
    return nodes[np.lexsort((keys, piece))]


@kernel
def find_region(adjacency: Adjacency, labels: Ints, seeds: Ints, marks: Ints) -> Region:
    """The pieces that hold or border a seed."""
    nodes = np.empty(len(labels), np.int64)
    peeled = np.empty((len(labels), 2), np.int64)
    core = np.empty(len(labels), np.int64)
    spans = np.empty((len(labels) // 3, 3), np.int64)
    n_nodes = n_peeled = n_core = n_spans = np.int64(0)
    for seed in seeds:
        # A seed with a label borders the pieces of all its neighbours. Any other lies in one piece.
        known, first_link = labels[seed] != UNKNOWN, adjacency.starts[seed]
        n_origins = adjacency.starts[seed + 1] - first_link if known else 1
        for number in range(n_origins):
            origin = adjacency.neighbours[first_link + number] if known else seed
            if labels[origin] != UNKNOWN or marks[origin] != UNMARKED:
                continue
            start = n_nodes
            n_nodes += _flood(adjacency, labels, origin, marks, nodes[start:])
            count = _peel(adjacency, nodes[start:n_nodes], marks, peeled[n_peeled:])
            n_peeled += count
            if count < n_nodes - start:
                n_core += _list_core(nodes[start:n_nodes], marks, core[n_core:])
                spans[n_spans, 0], spans[n_spans, 1], spans[n_spans, 2] = start, n_nodes, n_core
                n_spans += 1
    for place in range(n_nodes):
        marks[nodes[place]] = UNMARKED
    return Region(nodes[:n_nodes], peeled[:n_peeled], core[:n_core], spans[:n_spans])


@subkernel
def _flood(adjacency: Adjacency, labels: Ints, origin: int, degrees: Ints, piece: Ints) -> int:
    """Lists the piece of ``origin``, notes each node's degree within it, and returns its size."""
    piece[0] = origin
    degrees[origin] = 0
    head, tail = 0, 1
    while head < tail:
        node = piece[head]
        look_ahead(adjacency, piece, head, tail, labels, degrees)
        head += 1
        for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
            other = adjacency.neighbours[link]
            if labels[other] == UNKNOWN:
                degrees[node] += 1
                if degrees[other] == UNMARKED:
                    degrees[other] = 0
                    piece[tail] = other
                    tail += 1
    return tail


@subkernel
def _peel(adjacency: Adjacency, piece: Ints, degrees: Ints, peeled: Ints) -> int:
    """Removes leaves until none is left, and returns how many. Only core nodes keep a positive degree."""
    tail = 0
    for node in piece:
        if degrees[node] <= 1:
            peeled[tail, 0] = node
            tail += 1
    head = 0
    while head < tail:
        node = peeled[head, 0]
        look_ahead(adjacency, peeled[:, 0], head, tail, degrees, degrees)
        peeled[head, 1] = NO_LINK
        if degrees[node] == 1:
            link = adjacency.starts[node]
            while degrees[adjacency.neighbours[link]] <= 0:
                link += 1
            parent = adjacency.neighbours[link]
            peeled[head, 1] = link
            degrees[node] = 0
            degrees[parent] -= 1
            if degrees[parent] == 1:
                peeled[tail, 0] = parent
                tail += 1
        head += 1
    return tail


@subkernel
def _list_core(piece: Ints, degrees: Ints, core: Ints) -> int:
    """Lists the nodes that peeling has left, last first, and returns how many."""
    count = 0
    for place in range(len(piece) - 1, -1, -1):
        if degrees[piece[place]] > 0:
            core[count] = piece[place]
            count += 1
    return count


@kernel
def build_core(adjacency: Adjacency, nodes: Ints, bounds: Ints, marks: Ints) -> Core:
    """The graph among ``nodes``."""
    room = 0
    for position in range(len(nodes)):
        marks[nodes[position]] = position
        room += adjacency.starts[nodes[position] + 1] - adjacency.starts[nodes[position]]
    starts = np.empty(len(nodes) + 1, np.int64)
    neighbours = np.empty(room, np.int64)
    links = np.empty(room, np.int64)
    starts[0] = count = 0
    for position in range(len(nodes)):
        for link in range(adjacency.starts[nodes[position]], adjacency.starts[nodes[position] + 1]):
            if marks[adjacency.neighbours[link]] != UNMARKED:
                neighbours[count], links[count] = marks[adjacency.neighbours[link]], link
                count += 1
        starts[position + 1] = count
    for node in nodes:
        marks[node] = UNMARKED
    return Core(nodes, bounds, starts, neighbours[:count], links[:count])
