"""Nodes that are summed out within their parent's table, which spares them a table and a message of their own.

With nothing below it, a node's message is a sum of K outer products. One row of it at a time is made where it is used.
This is for probabilities, and the parent's axes must have been numbered.
"""

import numpy as np

from inference.backends.junction_tree import tables
from inference.backends.junction_tree.cliques import CliqueLayout
from inference.backends.junction_tree.scratch import CliqueScratch
from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, Posterior, cell
from runtime.compiled import NO, subkernel


@subkernel
def normalise(core: Core, layout: CliqueLayout, work: CliqueScratch, leaf: int) -> float:
    """Gives its message a peak of 1, and its parent that message's depth. Returns the log of the scale."""
    separator = layout.separators[layout.separator_starts[leaf] : layout.separator_starts[leaf + 1]]
    for axis in range(len(separator)):
        work.axes[separator[axis]] = axis - 1
    rows, length = _factorise(core, work, leaf, len(separator))
    least, peak = np.inf, 0.0
    for number in range(rows):
        _message_row(work, number, length)
        row_least, row_peak = tables.extreme_probabilities(work.low[:length])
        least, peak = min(least, row_least), max(peak, row_peak)
    tables.scale_into(work.unary[leaf], work.unary[leaf], 1.0 / peak, NO)
    work.depths[separator[0]] += np.log(peak / least)
    return float(np.log(peak))


@subkernel
def multiply(core: Core, work: CliqueScratch, leaf: int, n_axes: int) -> None:
    rows, length = _factorise(core, work, leaf, n_axes)
    message = work.low
    for number in range(rows):
        _message_row(work, number, length)
        row = work.table[number * length :]
        for place in range(length):
            row[place] *= message[place]


@subkernel
def read_marginals(field: Field, posterior: Posterior, core: Core, work: CliqueScratch, leaf: int, n_axes: int) -> None:
    """From the posterior in the parent's table, fills in the leaf and its edges."""
    n_labels, (rows, length) = work.unary.shape[1], _factorise(core, work, leaf, n_axes)
    by_row, by_place, ratios = work.highs[n_labels:], work.lows[n_labels:], work.low
    for own in range(n_labels):
        tables.fill(by_place[own, :length], 0.0)
    for number in range(rows):
        _message_row(work, number, length)
        tables.divide_into(ratios[:length], work.table[number * length :], NO)
        for own in range(n_labels):
            factor, low, sums, total = work.highs[own, number], work.lows[own], by_place[own], 0.0
            for place in range(length):
                mass = ratios[place] * (factor * low[place])
                sums[place] += mass
                total += mass
            by_row[own, number] = total
    n_high, _ = tables.split_axes(n_axes, n_labels)
    for own in range(n_labels):
        posterior.marginals[core.nodes[leaf], own] = tables.total(by_row[own, :rows], NO)
        tables.axis_sums(by_row[own], rows, work.vectors[:n_high], NO)
        tables.axis_sums(by_place[own], length, work.vectors[n_high:n_axes], NO)
        for link in range(core.starts[leaf], core.starts[leaf + 1]):
            for other in range(n_labels):
                mass = work.vectors[work.axes[core.neighbours[link]] + 1, other]
                posterior.edge_marginals[cell(field, core.links[link], own, other)] = mass


@subkernel
def _factorise(core: Core, work: CliqueScratch, leaf: int, n_axes: int) -> tuple[int, int]:
    """Fills in each label's outer product. Returns the number of rows, and their length."""
    n_labels = work.unary.shape[1]
    n_high, length = tables.split_axes(n_axes, n_labels)
    for axis in range(n_axes):
        tables.fill(work.vectors[axis], 1.0)
    for own in range(n_labels):
        for link in range(core.starts[leaf], core.starts[leaf + 1]):
            tables.copy_into(work.vectors[work.axes[core.neighbours[link]] + 1], work.pairwise[link, own])
        tables.outer_product(work.highs[own], work.vectors[:n_high], work.unary[leaf, own], NO)
        tables.outer_product(work.lows[own], work.vectors[n_high:n_axes], 1.0, NO)
    return n_labels**n_high, length


@subkernel
def _message_row(work: CliqueScratch, number: int, length: int) -> None:
    """Leaves it in ``work.low``."""
    message = work.low
    tables.scale_into(message[:length], work.lows[0], work.highs[0, number], NO)
    for own in range(1, work.unary.shape[1]):
        factor, low = work.highs[own, number], work.lows[own]
        for place in range(length):
            message[place] += factor * low[place]
