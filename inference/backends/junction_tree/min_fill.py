"""The min-fill order: the next node to go is always the one whose neighbours lack the fewest edges."""

from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree.cliques import NONE
from runtime.arrays import Ints
from runtime.compiled import kernel, subkernel

MAX_DEGREE = 31  # denser nodes are left to the end, since their tables cannot fit anyway
FILL_UNIT = 16  # jitter is in sixteenths of a fill edge
NEVER = 2**62  # the key of a node that cannot go
SCATTER = np.uint64(0x9E3779B97F4A7C15)


class _Links(NamedTuple):
    """The graph as it fills in. Each node's neighbours are a linked list."""

    targets: Ints  # by link
    following: Ints  # by link: the node's next one
    joined: Ints  # a hash table of the edges, which answers in constant time even at a hub


class _Nodes(NamedTuple):
    heads: Ints  # the first link
    degrees: Ints
    fills: Ints  # the edges that its neighbours lack, or NONE until it has few enough neighbours to count them
    times: Ints  # when it went, or NONE
    is_stale: Ints  # whether its key is
    stale: Ints  # a stack of those nodes


def min_fill(starts: Ints, neighbours: Ints, jitter: Ints) -> Ints:
    """When each node goes."""
    room = 4 << len(neighbours).bit_length()
    while True:
        links, nodes = np.full((3, room), NONE), np.full((6, len(jitter)), NONE)
        if _eliminate_all(starts, neighbours, jitter, _Links(*links), _Nodes(*nodes), np.full(2 * len(jitter), NEVER)):
            return _Nodes(*nodes).times
        room *= 2


@kernel
def _eliminate_all(starts: Ints, neighbours: Ints, jitter: Ints, links: _Links, nodes: _Nodes, keys: Ints) -> bool:
    """False if the links run out. ``keys`` is a tournament: by fill and jitter, then degree, then number."""
    count, used, n_stale = len(jitter), int(np.int64(0)), len(jitter)
    for node in range(count):
        nodes.degrees[node], nodes.is_stale[node], nodes.stale[node] = 0, True, node
    for node in range(count):
        for link in range(starts[node], starts[node + 1]):
            if neighbours[link] > node:
                used = _join(links, nodes, node, neighbours[link], used)
    around = np.empty(MAX_DEGREE, np.int64)
    for time in range(count):
        for node in nodes.stale[:n_stale]:
            nodes.is_stale[node], key = False, NEVER
            if nodes.degrees[node] <= MAX_DEGREE and nodes.times[node] == NONE:
                if nodes.fills[node] == NONE:
                    nodes.fills[node] = _count_fill(links, nodes, node, around)
                key = (nodes.fills[node] * FILL_UNIT + jitter[node]) * (MAX_DEGREE + 1) + nodes.degrees[node]
                key = key * count + node
            _set_key(keys, node, key)
        if keys[1] == NEVER:
            break
        node = keys[1] % count
        if used + 2 * nodes.fills[node] > len(links.targets):
            return False
        used, n_stale = _eliminate(links, nodes, node, time, around, used)
    for node in range(count):
        if nodes.times[node] == NONE:
            nodes.times[node] = count + nodes.degrees[node]
    return True


@subkernel
def _set_key(keys: Ints, node: int, key: int) -> None:
    place = len(keys) // 2 + node
    while place and keys[place] != key:
        keys[place] = key
        key = min(key, keys[place ^ 1])
        place //= 2


@subkernel
def _slot(links: _Links, first: int, second: int) -> tuple[int, int]:
    """Where an edge is in the hash table, or would go, and its entry there."""
    entry, last = (min(first, second) << 32) + max(first, second), len(links.joined) - 1
    slot = np.int64(np.uint64(entry) * SCATTER >> np.uint64(32)) & last
    while links.joined[slot] != entry and links.joined[slot] != NONE:
        slot = (slot + 1) & last
    return slot, entry  # type: ignore[return-value]


@subkernel
def _are_joined(links: _Links, first: int, second: int) -> bool:
    return links.joined[_slot(links, first, second)[0]] != NONE  # type: ignore[no-any-return]


@subkernel
def _join(links: _Links, nodes: _Nodes, first: int, second: int, used: int) -> int:
    """Returns the number of links now in use."""
    slot, entry = _slot(links, first, second)
    links.joined[slot] = entry
    for source, target in ((first, second), (second, first)):
        links.targets[used], links.following[used] = target, nodes.heads[source]
        nodes.heads[source] = used
        nodes.degrees[source] += 1
        used += 1
    return used


@subkernel
def _list_neighbours(links: _Links, nodes: _Nodes, node: int, around: Ints) -> int:
    """Those that have not gone. Returns how many."""
    link, found = nodes.heads[node], 0
    while link != NONE:
        if nodes.times[links.targets[link]] == NONE:
            around[found] = links.targets[link]
            found += 1
        link = links.following[link]
    return found


@subkernel
def _count_fill(links: _Links, nodes: _Nodes, node: int, around: Ints) -> int:
    fill = 0
    for place in range(_list_neighbours(links, nodes, node, around)):
        for earlier in range(place):
            fill += not _are_joined(links, around[place], around[earlier])
    return fill


@subkernel
def _change_fill(nodes: _Nodes, node: int, change: int, n_stale: int) -> int:
    """Returns the number of stale keys."""
    if nodes.fills[node] != NONE:
        nodes.fills[node] += change
    if nodes.is_stale[node]:
        return n_stale
    nodes.is_stale[node], nodes.stale[n_stale] = True, node
    return n_stale + 1


@subkernel
def _eliminate(links: _Links, nodes: _Nodes, node: int, time: int, around: Ints, used: int) -> tuple[int, int]:
    """Joins the node's neighbours, and then removes it. Returns the links in use, and the number of stale keys."""
    degree, n_stale = _list_neighbours(links, nodes, node, around), _change_fill(nodes, node, 0, 0)
    for place in range(degree):
        for earlier in range(place if nodes.fills[node] else 0):
            sparse, dense = around[place], around[earlier]
            if _are_joined(links, sparse, dense):
                continue
            if nodes.degrees[dense] < nodes.degrees[sparse]:
                sparse, dense = dense, sparse
            link, common = nodes.heads[sparse], 0
            while link != NONE:  # the new edge is one that each common neighbour's neighbours lacked
                other, after = links.targets[link], links.following[link]
                if nodes.times[other] == NONE and _are_joined(links, dense, other):
                    n_stale, common = _change_fill(nodes, other, -1, n_stale), common + 1
                while after != NONE and nodes.times[links.targets[after]] != NONE:
                    after = links.following[after]
                links.following[link] = after
                link = after
            for end in (sparse, dense):
                n_stale = _change_fill(nodes, end, nodes.degrees[end] - common, n_stale)
            used = _join(links, nodes, sparse, dense, used)
    nodes.times[node] = time
    for other in around[:degree]:
        n_stale = _change_fill(nodes, other, degree - nodes.degrees[other], n_stale)
        nodes.degrees[other] -= 1
    return used, n_stale
