"""Blocks of nodes that are bound more tightly to each other than to the rest, such as a school class.

Once a block has frozen, no change to a single label is accepted, but changing all of them at once may be.
"""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from inference.backends.smc.target import Singles, Target
from runtime.arrays import Bools, Ints

COMPARABLE = 4  # a block that absorbs one this many times smaller is hardly changed, and is not listed for it
MOST_READS = 4_000_000  # of bonds, which bounds the search on dense or huge cores


class Blocks(NamedTuple):
    """Block b has ``members[member_starts[b]:member_starts[b + 1]]``, and likewise the links that leave it."""

    member_starts: Ints
    members: Ints
    link_starts: Ints
    links: Ints
    owners: Ints  # by link of the target: the node that it leaves
    leans: Singles  # by node: its log-odds when its neighbours are half way

    @classmethod
    def of(cls, target: Target, blocks: list[list[int]]) -> "Blocks":
        """The given blocks, and lastly the whole core."""
        n_nodes = len(target.unary)
        owners = np.arange(n_nodes).repeat(target.starts[1:] - target.starts[:-1])
        leans = target.biases + np.add.reduceat(target.couplings, target.starts[:-1]) / 2
        if not blocks:  # as after each result
            bounds = np.array([0, n_nodes])
            return cls(bounds, np.arange(n_nodes), 0 * bounds, bounds[:0], owners, leans.astype(np.float32))
        members = [*map(np.array, blocks), np.arange(n_nodes)]
        inside = np.zeros(n_nodes, np.bool_)
        links = [*(_leaving(target, block, inside) for block in members[:-1]), np.empty(0, np.int64)]
        return cls(*_flat(members), *_flat(links), owners, leans.astype(np.float32))


def _flat(lists: list[Ints]) -> tuple[Ints, Ints]:
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists)


def _leaving(target: Target, block: Ints, inside: Bools) -> Ints:
    links = np.concatenate([np.arange(target.starts[node], target.starts[node + 1]) for node in block])
    inside[block] = True
    leaving: Ints = links[~inside[target.neighbours[links]]]
    inside[block] = False
    return leaving


def find_blocks(target: Target) -> list[list[int]]:
    """From single nodes, keeps merging the block whose strongest bond most outweighs its others, along that bond.

    A merge fixes whether the two agree or differ, so their couplings to a third add or cancel.
    """
    neighbours, couplings, starts = target.neighbours.tolist(), target.couplings.tolist(), target.starts.tolist()
    bonds = [dict(zip(neighbours[start:end], couplings[start:end], strict=True)) for start, end in pairwise(starts)]
    members = [[node] for node in range(len(bonds))]
    doubts = [_doubt(own) for own in bonds]
    heap = sorted(zip(doubts, range(len(bonds)), strict=True))
    blocks, reads = [], 0
    while heap and reads < MOST_READS:
        doubt, block = heapq.heappop(heap)
        if doubt != doubts[block] or not bonds[block]:
            continue
        other = max(bonds[block], key=lambda neighbour: abs(bonds[block][neighbour]))
        small, large = sorted((block, other), key=lambda one: len(members[one]))
        listed = (small, large) if len(members[large]) < COMPARABLE * len(members[small]) else (small,)
        blocks += [members[one].copy() for one in listed if len(members[one]) > 1]
        members[large] += members[small]
        for changed in _merge(bonds, small, large):
            reads += len(bonds[changed])
            doubts[changed] = _doubt(bonds[changed])
            heapq.heappush(heap, (doubts[changed], changed))
    return blocks


def _doubt(bonds: dict[int, float]) -> float:
    """How far a block's other bonds together outweigh its strongest."""
    strengths = list(map(abs, bonds.values()))
    return sum(strengths) - 2 * max(strengths, default=0.0)


def _merge(bonds: list[dict[int, float]], small: int, large: int) -> list[int]:
    """Moves the bonds of ``small`` to ``large``, and returns the blocks whose bonds have changed."""
    moved, bonds[small] = bonds[small], {}
    sign = 1 if moved.pop(large) > 0 else -1
    del bonds[large][small]
    for third, coupling in moved.items():
        del bonds[third][small]
        bonds[third][large] = bonds[large][third] = bonds[large].get(third, 0.0) + sign * coupling
    return [large, *moved]
