"""Messages between the cliques of a core.

Only messages are stored; a clique's table is built when needed, one axis at a time. Work is done on
probabilities while a bound proves that nothing can underflow. Otherwise the piece is redone in log space.
"""

import numpy as np

from inference.backends.junction_tree import leaves, tables
from inference.backends.junction_tree.cliques import NONE, CliqueLayout
from inference.backends.junction_tree.scratch import CliqueScratch
from inference.backends.piecewise.pieces import Core
from inference.backends.piecewise.state import Field, Posterior, cell
from runtime.arrays import Floats, Ints
from runtime.compiled import YES, kernel, subkernel

SAFE_DEPTH = 600.0  # exp(-600) and its reciprocal are normal numbers, with room for sums


@kernel
def calibrate(
    field: Field,
    posterior: Posterior,
    core: Core,
    layout: CliqueLayout,
    work: CliqueScratch,
    uniforms: Floats,
    samples: Ints,
) -> bool:
    """Solves each piece of the core, whose log-potentials ``absorb`` has left. False if impossible.

    Given ``uniforms`` (positions, count), it draws ``samples`` of that shape instead of finding marginals.
    The passes toward the root and back share one loop, because a second copy of ``_build`` takes seconds to compile.
    """
    n_labels, sampling = work.unary.shape[1], len(uniforms) > 0
    piece, logs = 0, work.maximise
    while piece < len(core.bounds) - 1:
        start, end = core.bounds[piece], core.bounds[piece + 1]
        log_partition, safe = _load(field, posterior, core, work, start, end, logs), True
        for step in range(2 * (end - start)):
            inward = step < end - start
            node = start + step if inward else 2 * end - start - 1 - step
            if not log_partition > -np.inf:
                return False
            if inward and not logs and _could_underflow(layout, work, node):
                safe = False
                break
            in_place = not (logs or sampling)
            if in_place and inward and layout.is_leaf[node]:
                log_partition += leaves.normalise(core, layout, work, node)
            if layout.message_starts[node] == NONE or (in_place and layout.is_leaf[node]):
                continue
            _start_table(layout, work, node, not (inward or sampling), logs)
            count = _build(core, layout, work, node, logs, in_place)
            if sampling and not inward:
                _draw(layout, work, count, uniforms, samples, logs)
                continue
            for level in range(count - 1, -1, -1):
                member = work.members[level]
                if not inward:
                    _answer_children(field, posterior, core, layout, work, member, logs)
                    _read_marginals(field, posterior, core, layout, work, member, logs)
                if inward or level > 0:
                    size = layout.sizes[member]
                    for own in range(1, n_labels):
                        _combine(work, work.table, work.table[own * size : (own + 1) * size], logs)
            if inward:
                log_partition += _send(layout, work, node, logs)
        posterior.log_shares[core.nodes[start]] = log_partition
        logs = work.maximise or not safe  # the same piece is then solved again
        if safe:
            piece += 1
    return True


@subkernel
def _combine(work: CliqueScratch, table: Floats, source: Floats, logs: bool) -> None:
    if work.maximise:
        tables.keep_larger(table, source)
    else:
        tables.add_into(table, source, logs)


@subkernel
def _could_underflow(layout: CliqueLayout, work: CliqueScratch, node: int) -> bool:
    """Brings the node's depth up to date, with that of the table inside its own."""
    if layout.inner[node] != NONE:
        work.depths[node] += work.depths[layout.inner[node]]
    return not work.depths[node] <= SAFE_DEPTH


@subkernel
def _load(
    field: Field, posterior: Posterior, core: Core, work: CliqueScratch, start: int, end: int, logs: bool
) -> float:
    """Copies a piece's potentials, each scaled to a peak of 1, and returns the log of the scale."""
    n_labels = work.unary.shape[1]
    log_scale = 0.0
    for node in range(start, end):
        tables.copy_into(work.unary[node], posterior.marginals[core.nodes[node]])
        least, peak = tables.extremes(work.unary[node], YES)
        log_scale += peak
        work.depths[node] = peak - least
        _from_logs(work.unary[node], peak, logs)
        for link in range(core.starts[node], core.starts[node + 1]):
            if core.neighbours[link] > node:
                least, peak = np.inf, -np.inf
                for own in range(n_labels):
                    for other in range(n_labels):
                        work.pairwise[link, own, other] = field.pairwise[cell(field, core.links[link], own, other)]
                    row_least, row_peak = tables.extremes(work.pairwise[link, own], YES)
                    least, peak = min(least, row_least), max(peak, row_peak)
                log_scale += peak
                work.depths[node] += peak - least
                for own in range(n_labels):
                    _from_logs(work.pairwise[link, own], peak, logs)
    return log_scale


@subkernel
def _from_logs(row: Floats, peak: float, logs: bool) -> None:
    for place in range(len(row)):
        row[place] = row[place] - peak if logs else np.exp(row[place] - peak)


@subkernel
def _start_table(layout: CliqueLayout, work: CliqueScratch, top: int, from_parent: bool, logs: bool) -> None:
    """A table over the top's separator: all ones, or the message that its parent has sent back."""
    table = work.table[: layout.sizes[top]]
    if from_parent:
        tables.scale_into(table, work.messages[layout.message_starts[top] :], work.scales[top], logs)
    else:
        tables.fill(table, tables.one(logs))


@subkernel
def _send(layout: CliqueLayout, work: CliqueScratch, top: int, logs: bool) -> float:
    """Stores the summed table as the top's message, with a peak of 1. Returns the log of the scale."""
    size, start = layout.sizes[top], layout.message_starts[top]
    least, peak = tables.extremes(work.table[:size], logs) if logs else tables.extreme_probabilities(work.table[:size])
    work.scales[top] = -peak if logs else 1.0 / peak
    tables.scale_into(work.messages[start : start + size], work.table, work.scales[top], logs)
    if not logs and layout.separator_starts[top] < layout.separator_starts[top + 1]:
        work.depths[layout.separators[layout.separator_starts[top]]] += np.log(peak / least)
    return peak if logs else float(np.log(peak))


@subkernel
def _build(core: Core, layout: CliqueLayout, work: CliqueScratch, top: int, logs: bool, in_place: bool) -> int:
    """Extends the table over a top's separator to its whole clique. Returns the number of members."""
    n_labels = work.unary.shape[1]
    node, count = top, 0
    while node != NONE:
        work.members[count] = node
        count += 1
        size, width = layout.sizes[node], _number_axes(layout, work, node)
        n_high, length = tables.split_axes(width, n_labels)
        for own in range(n_labels - 1, -1, -1):
            for axis in range(width):
                tables.fill(work.vectors[axis], tables.one(logs))
            for link in range(core.starts[node], core.starts[node + 1]):
                if core.neighbours[link] > node:
                    tables.copy_into(work.vectors[work.axes[core.neighbours[link]]], work.pairwise[link, own])
            tables.outer_product(work.high, work.vectors[:n_high], work.unary[node, own], logs)
            tables.outer_product(work.low, work.vectors[n_high:width], tables.one(logs), logs)
            high, low = work.high[: size // length], work.low[:length]
            if own > 0:
                tables.multiply_rows(work.table[own * size :], work.table, high, low, logs)
            else:  # a loop vectorises in place only if the compiler can see that it is
                tables.multiply_rows(work.table, work.table, high, low, logs)
        child = layout.first_child[node]
        while child != NONE:
            if in_place and layout.is_leaf[child]:
                leaves.multiply(core, work, child, width + 1)
            else:
                rows, length = _align(layout, work, child, width)
                message = work.messages[layout.message_starts[child] :]
                tables.multiply_message(work.table, message, work.high_offsets[:rows], work.low_offsets[:length], logs)
            child = layout.next_sibling[child]
        node = layout.inner[node]
    return count


@subkernel
def _number_axes(layout: CliqueLayout, work: CliqueScratch, node: int) -> int:
    separator = layout.separators[layout.separator_starts[node] : layout.separator_starts[node + 1]]
    for axis in range(len(separator)):
        work.axes[separator[axis]] = axis
    work.axes[node] = -1
    return len(separator)


@subkernel
def _align(layout: CliqueLayout, work: CliqueScratch, child: int, width: int) -> tuple[int, int]:
    """Lists the offsets into a child's message for its parent's table, whose axes are numbered."""
    n_labels = work.unary.shape[1]
    for axis in range(width + 1):
        work.strides[axis] = 0
    stride = 1
    for place in range(layout.separator_starts[child + 1] - 1, layout.separator_starts[child] - 1, -1):
        work.strides[work.axes[layout.separators[place]] + 1] = stride
        stride *= n_labels
    n_high, _ = tables.split_axes(width + 1, n_labels)
    rows = tables.list_offsets(work.high_offsets, work.strides[:n_high], n_labels)
    return rows, tables.list_offsets(work.low_offsets, work.strides[n_high : width + 1], n_labels)


@subkernel
def _answer_children(
    field: Field, posterior: Posterior, core: Core, layout: CliqueLayout, work: CliqueScratch, node: int, logs: bool
) -> None:
    """From the posterior over a node and its separator, replaces each child's message by the way back."""
    width = _number_axes(layout, work, node)
    child = layout.first_child[node]
    while child != NONE:
        if layout.is_leaf[child] and not logs:
            leaves.read_marginals(field, posterior, core, work, child, width + 1)
        else:
            size, start = layout.sizes[child], layout.message_starts[child]
            summed = work.table[len(work.table) - size :]
            tables.fill(summed, tables.zero(logs))
            rows, length = _align(layout, work, child, width)
            tables.sum_to_message(work.table, summed, work.high_offsets[:rows], work.low_offsets[:length], logs)
            tables.divide_into(work.messages[start : start + size], summed, logs)
        child = layout.next_sibling[child]


@subkernel
def _read_marginals(
    field: Field, posterior: Posterior, core: Core, layout: CliqueLayout, work: CliqueScratch, node: int, logs: bool
) -> None:
    """From the same posterior, fills in the node and its edges to later nodes."""
    n_labels = work.unary.shape[1]
    size, width = layout.sizes[node], layout.separator_starts[node + 1] - layout.separator_starts[node]
    n_high, length = tables.split_axes(width, n_labels)
    for own in range(n_labels):
        tables.fill(work.low[:length], tables.zero(logs))
        for number in range(size // length):
            row = work.table[own * size + number * length : own * size + (number + 1) * length]
            tables.add_into(work.low, row, logs)
            work.high[number] = tables.total(row, logs)
        mass = tables.total(work.high[: size // length], logs)
        posterior.marginals[core.nodes[node], own] = np.exp(mass) if logs else mass
        tables.axis_sums(work.high, size // length, work.vectors[:n_high], logs)
        tables.axis_sums(work.low, length, work.vectors[n_high:width], logs)
        for link in range(core.starts[node], core.starts[node + 1]):
            if core.neighbours[link] > node:
                for other in range(n_labels):
                    mass = work.vectors[work.axes[core.neighbours[link]], other]
                    entry = cell(field, core.links[link], own, other)
                    posterior.edge_marginals[entry] = np.exp(mass) if logs else mass


@subkernel
def _draw(layout: CliqueLayout, work: CliqueScratch, count: int, uniforms: Floats, samples: Ints, logs: bool) -> None:
    """Draws a built clique's members, top first, each given its separator."""
    n_labels = work.unary.shape[1]
    offset = 0
    for level in range(count - 1, 0, -1):  # each member's table follows that of the one inside it
        size = layout.sizes[work.members[level]]
        summed = work.table[offset + size * n_labels :]
        tables.copy_into(summed, work.table[offset : offset + size])
        for own in range(1, n_labels):
            _combine(work, summed, work.table[offset + own * size : offset + (own + 1) * size], logs)
        offset += size * n_labels
    weights = work.vectors[0]
    for node in work.members[:count]:
        size = layout.sizes[node]
        for run in range(samples.shape[1]):
            place = 0
            for other in layout.separators[layout.separator_starts[node] : layout.separator_starts[node + 1]]:
                place = place * n_labels + samples[other, run]
            for own in range(n_labels):
                weights[own] = work.table[offset + own * size + place]
            mass = tables.extremes(weights, logs)[1] if work.maximise else tables.total(weights, logs)
            remaining = uniforms[node, run]
            for own in range(n_labels):
                chance = np.exp(weights[own] - mass) if logs else weights[own] / mass
                chance = 0.0 if work.maximise and weights[own] < mass else chance
                if chance > 0.0 and remaining >= 0.0:
                    samples[node, run] = own
                remaining -= chance
        offset -= size * n_labels * n_labels
