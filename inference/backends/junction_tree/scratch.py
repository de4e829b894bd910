"""The room that calibration works in."""

from typing import NamedTuple

import numpy as np

from inference.backends.junction_tree import tables
from inference.backends.junction_tree.cliques import WIDEST, CliqueLayout, Cliques, lay_out
from inference.backends.piecewise.pieces import Core
from runtime.arrays import Floats, Ints


class CliqueScratch(NamedTuple):
    """Room for one piece at a time."""

    messages: Floats
    table: Floats  # room for the largest table twice
    unary: Floats  # by position, scaled to a peak of 1
    pairwise: Floats  # by link, likewise
    depths: Floats  # by position: minus the log of a lower bound on its factors' entries other than zero
    scales: Floats  # by top: what its message was multiplied by
    vectors: Floats
    high: Floats
    low: Floats
    high_offsets: Ints
    low_offsets: Ints
    axes: Ints  # by position: its axis in the separator at hand
    strides: Ints
    members: Ints
    highs: Floats  # by a leaf's label: its factor on the high axes, and then its sums by row
    lows: Floats  # likewise on the low axes
    maximise: bool  # take maxima in place of sums, so that a draw is the likeliest labelling


def prepare(core: Core, cliques: Cliques, n_labels: int, maximise: bool = False) -> tuple[CliqueLayout, CliqueScratch]:
    layout = lay_out(core, cliques, n_labels)
    largest = int(layout.sizes.max()) * n_labels
    row = max(tables.BLOCK, n_labels)
    rows = n_labels ** tables.split_axes(int(cliques.widths.max()) + 1, n_labels)[0]
    factors = 2 * n_labels if layout.is_leaf.any() else 0
    count = len(core.nodes)
    return layout, CliqueScratch(
        messages=np.empty(int((layout.message_starts + layout.sizes).max())),
        table=np.empty(2 * largest),
        unary=np.empty((count, n_labels)),
        pairwise=np.empty((len(core.links), n_labels, n_labels)),
        depths=np.empty(count),
        scales=np.empty(count),
        vectors=np.empty((WIDEST, n_labels)),
        high=np.empty(rows),
        low=np.empty(row),
        high_offsets=np.empty(rows, np.int64),
        low_offsets=np.empty(row, np.int64),
        axes=np.empty(count, np.int64),
        strides=np.empty(WIDEST + 1, np.int64),
        members=np.empty(WIDEST + 1, np.int64),
        highs=np.empty((factors, rows)),
        lows=np.empty((factors, row)),
        maximise=maximise,
    )
