"""What the network sees: the neighbourhoods of some nodes, in some states, as padded arrays."""

from typing import NamedTuple

import numpy as np

from policies.problem import Problem
from runtime.arrays import Floats, Ints

CLIP = 10.0  # potentials further than this below a table's peak, -inf included, look alike
FAR_PER_NEAR = 3  # room for far links is tied to that for near ones, so one number sets a pass's shapes


class Messages(NamedTuple):
    """Links into some nodes. Padding has weight zero."""

    tables: Floats
    receivers: Ints
    weights: Floats  # one over the receiver's degree


class Neighbourhoods(NamedTuple):
    inner: Floats  # features of the centres, then of the sender of each near link
    near: Messages  # into the centres
    outer: Floats  # features of the sender of each far link
    far: Messages  # into the inner nodes


class QInputs:
    """Nodes carry their unary potentials, rewards and result, and links their edge's table."""

    def __init__(self, problem: Problem) -> None:
        mrf = problem.oracle.mrf
        self.starts, self.neighbours, via, side = problem.adjacency
        self.degrees = np.diff(self.starts)
        self.reward_scale = float(np.abs(problem.rewards).max(initial=0.0)) or 1.0
        tables = mrf.merged_pairwise[via]
        tables = np.where(side[:, None, None] == 0, tables, tables.transpose(0, 2, 1))
        self.tables = _centred(tables.reshape(len(via), mrf.n_labels**2))
        self.fixed = np.hstack((_centred(mrf.unary), problem.rewards / self.reward_scale))
        self.codes = np.eye(mrf.n_labels + 1)  # the last row serves -1, the untested

    def links_of(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Every link of ``nodes``, and the place in ``nodes`` that each belongs to."""
        degrees = self.degrees[nodes]
        owners = np.arange(len(nodes)).repeat(degrees)
        listed_before = degrees.cumsum() - degrees
        shifts = self.starts[nodes] - listed_before  # from a link's place in the result to its own number
        return np.arange(len(owners)) + shifts[owners], owners

    def within_two(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The nodes one or two links from ``nodes``, with repeats, and the place that each came from."""
        links, owners = self.links_of(nodes)
        near = self.neighbours[links]
        links, through = self.links_of(near)
        return np.concatenate((near, self.neighbours[links])), np.concatenate((owners, owners[through]))

    def around(self, states: Ints, rows: Ints, centres: Ints) -> Neighbourhoods:
        """Each centre as it is in its row of ``states``, with sizes padded so that few get compiled."""
        near_links, near_owners = self.links_of(centres)
        inner = np.concatenate((centres, self.neighbours[near_links]))
        inner_rows = np.concatenate((rows, rows[near_owners]))
        far_links, far_owners = self.links_of(inner)
        n_centres = len(centres)
        n_near = _round_up(max(len(near_links), len(far_links) / FAR_PER_NEAR, n_centres))
        far = self._messages(far_links, far_owners, inner, FAR_PER_NEAR * n_near)
        outer = self._features(states, inner_rows[far_owners], self.neighbours[far_links], FAR_PER_NEAR * n_near)
        near = self._messages(near_links, near_owners, centres, n_near)
        return Neighbourhoods(self._features(states, inner_rows, inner, n_centres + n_near), near, outer, far)

    def _features(self, states: Ints, rows: Ints, nodes: Ints, size: int) -> Floats:
        return _padded(np.hstack((self.fixed[nodes], self.codes[states[rows, nodes]])), size)

    def _messages(self, links: Ints, owners: Ints, nodes: Ints, size: int) -> Messages:
        weights = 1 / self.degrees[nodes[owners]]
        return Messages(_padded(self.tables[links], size), _padded(owners, size), _padded(weights, size))


def _centred(rows: Floats) -> Floats:
    rows = np.maximum(rows - rows.max(axis=1, keepdims=True), -CLIP)
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def _round_up(least: float) -> int:
    """To a power of two, or three quarters of one."""
    power = 1 << int(np.ceil(np.log2(least)))
    return power * 3 // 4 if power * 3 // 4 >= least else power


def _padded(array: np.ndarray, size: int) -> np.ndarray:
    padded = np.zeros((size, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    return padded
