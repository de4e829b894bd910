"""One node's Gittins indices, by one sweep of the lump sum m, from high to low.

A node's value ``phi(m)`` is convex and piecewise linear, so its slope is a step function: 1 above the index,
and ``discount * sum_v T[b, v] * (the product of its children's slopes for v)`` below. Each node keeps only
its *steps*: where the slope falls as m falls, and by what ratio for each label b of its parent.
"""

from typing import NamedTuple

import numpy as np

from policies.forests import expected
from runtime.arrays import Floats
from runtime.compiled import subkernel

NEGLIGIBLE = 1e-15  # a smaller fall in a slope is carried into the next step


class Lines(NamedTuple):
    """One node's sweep, at the m that it has reached. Going on is worth ``intercepts + slopes * m`` there."""

    transitions: Floats  # (K, K), by the parent's label and the node's
    products: Floats  # by the node's label: of its children's slopes
    intercepts: Floats  # this and the rest are by the parent's label
    slopes: Floats
    written: Floats  # the slopes as of the last step that was noted


@subkernel
def start_lines(lines: Lines, payoffs: Floats, discount: float) -> None:
    """For an m so high that every child quits at once."""
    for label in range(len(payoffs)):
        lines.products[label] = lines.written[label] = 1.0
        lines.slopes[label] = discount
        lines.intercepts[label] = expected(lines.transitions[label], payoffs)


@subkernel
def sweep_node(children: Floats, lines: Lines, discount: float, floor: float, indices: Floats, steps: Floats) -> int:
    """From the children's steps, highest first, finds a node's indices and its own steps. Returns how many.

    An index is NaN until it is found.
    """
    for label in range(len(indices)):
        indices[label] = np.nan
    count, found = 0, 0
    for row in range(len(children) + 1):
        lump = children[row, 0] if row < len(children) else -np.inf
        while found < len(indices):
            label, crossing = _highest_crossing(lines, indices)
            if crossing < lump:
                break
            indices[label] = crossing
            found += 1
            if crossing > floor:
                count += _write_step(steps[count], crossing, indices, lines)
        if row < len(children):
            _bend_lines(lines, children[row], discount)
            last_at_this_lump = row + 1 == len(children) or children[row + 1, 0] < lump
            if found and last_at_this_lump:
                count += _write_step(steps[count], lump, indices, lines)
    return count


@subkernel
def _highest_crossing(lines: Lines, indices: Floats) -> tuple[int, float]:
    """Of the labels with no index yet, the one whose line meets m highest, and where."""
    best, highest = 0, -np.inf
    for label in range(len(indices)):
        if np.isnan(indices[label]):
            crossing = lines.intercepts[label] / (1 - lines.slopes[label])
            if crossing >= highest:
                best, highest = label, crossing
    return best, highest


@subkernel
def _bend_lines(lines: Lines, step: Floats, discount: float) -> None:
    """Passes a child's step. The slopes fall, and the intercepts rise so that the value does not jump."""
    for label in range(len(lines.products)):
        lines.products[label] *= step[1 + label]
    for label in range(len(lines.slopes)):
        slope = discount * expected(lines.transitions[label], lines.products)
        lines.intercepts[label] += (lines.slopes[label] - slope) * step[0]
        lines.slopes[label] = slope


@subkernel
def _write_step(step: Floats, lump: float, indices: Floats, lines: Lines) -> int:
    """Notes the fall in slope since the last step, unless it is negligible. Returns 1 if it did."""
    slopes, written = lines.slopes, lines.written
    fall = 0.0
    for label in range(len(slopes)):
        if not np.isnan(indices[label]):
            fall = max(fall, written[label] - slopes[label])
    if fall <= NEGLIGIBLE:
        return 0
    step[0] = lump
    for label in range(len(slopes)):
        step[1 + label] = 1.0
        if not np.isnan(indices[label]) and slopes[label] < written[label]:
            step[1 + label] = slopes[label] / written[label]
            written[label] = slopes[label]
    return 1


Line = tuple[float, float, float, float]  # for one label of the parent: intercept, slope, slope as written, and index


@subkernel
def sweep_binary(
    children: Floats,
    transitions: Floats,
    payoffs: Floats,
    discount: float,
    floor: float,
    indices: Floats,
    steps: Floats,
) -> int:
    """As ``start_lines`` and ``sweep_node``, for two labels. With no loops over them, it takes half as long."""
    (stay, rise), (fall, keep) = (transitions[0, 0], transitions[0, 1]), (transitions[1, 0], transitions[1, 1])
    first = (stay * payoffs[0] + rise * payoffs[1], discount, 1.0, np.nan)
    second = (fall * payoffs[0] + keep * payoffs[1], discount, 1.0, np.nan)
    count, found, zero, one = 0, 0, 1.0, 1.0
    for row in range(len(children) + 1):
        lump = children[row, 0] if row < len(children) else -np.inf
        while found < 2:
            ours, theirs = _crossing(first), _crossing(second)
            crossing = max(ours, theirs)
            if crossing < lump:
                break
            if ours > theirs:
                first = (first[0], first[1], first[2], crossing)
            else:
                second = (second[0], second[1], second[2], crossing)
            found += 1
            if crossing > floor and max(_fall(first), _fall(second)) > NEGLIGIBLE:
                steps[count, 0] = crossing
                first, second = _noted(first, steps[count, 1:]), _noted(second, steps[count, 2:])
                count += 1
        if row < len(children):
            zero, one = zero * children[row, 1], one * children[row, 2]
            first = _bent(first, discount * (stay * zero + rise * one), lump)
            second = _bent(second, discount * (fall * zero + keep * one), lump)
            last_at_this_lump = row + 1 == len(children) or children[row + 1, 0] < lump
            if last_at_this_lump and max(_fall(first), _fall(second)) > NEGLIGIBLE:
                steps[count, 0] = lump
                first, second = _noted(first, steps[count, 1:]), _noted(second, steps[count, 2:])
                count += 1
    indices[0], indices[1] = first[3], second[3]
    return count


@subkernel
def _crossing(line: Line) -> float:
    intercept, slope, _, index = line
    return intercept / (1 - slope) if np.isnan(index) else -np.inf


@subkernel
def _bent(line: Line, slope: float, lump: float) -> Line:
    intercept, before, written, index = line
    return intercept + (before - slope) * lump, slope, written, index


@subkernel
def _fall(line: Line) -> float:
    _, slope, written, index = line
    return 0.0 if np.isnan(index) else written - slope


@subkernel
def _noted(line: Line, ratio: Floats) -> Line:
    """Writes its ratio for a step, and gives the line after that."""
    intercept, slope, written, index = line
    ratio[0] = slope / written if _fall(line) > 0 else 1.0
    return intercept, slope, slope if _fall(line) > 0 else written, index
