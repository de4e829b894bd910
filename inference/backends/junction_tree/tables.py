"""Loops over flat tables with K entries an axis, the first axis slowest.

Each works on probabilities, or on their logs if ``logs``. A wide table is taken as rows of at most BLOCK
entries: the *low* axes run along a row, where loops vectorise, and the *high* axes number the rows.
"""

import numpy as np

from runtime.arrays import Floats, Ints
from runtime.compiled import subkernel

BLOCK = 512


@subkernel
def zero(logs: bool) -> float:
    return -np.inf if logs else 0.0


@subkernel
def one(logs: bool) -> float:
    return 0.0 if logs else 1.0


@subkernel
def times(first: float, second: float, logs: bool) -> float:
    return first + second if logs else first * second


@subkernel
def log_sum(first: float, second: float) -> float:
    larger, smaller = max(first, second), min(first, second)
    return larger if smaller == -np.inf else larger + np.log1p(np.exp(smaller - larger))


@subkernel
def fill(table: Floats, value: float) -> None:
    for place in range(len(table)):
        table[place] = value


@subkernel
def copy_into(table: Floats, source: Floats) -> None:
    for place in range(len(source)):
        table[place] = source[place]


@subkernel
def scale_into(table: Floats, source: Floats, scale: float, logs: bool) -> None:
    for place in range(len(table)):
        table[place] = times(source[place], scale, logs)


@subkernel
def add_into(table: Floats, source: Floats, logs: bool) -> None:
    if logs:
        for place in range(len(source)):
            table[place] = log_sum(table[place], source[place])
    else:
        for place in range(len(source)):
            table[place] += source[place]


@subkernel
def keep_larger(table: Floats, source: Floats) -> None:
    for place in range(len(source)):
        table[place] = source[place] if source[place] > table[place] else table[place]


@subkernel
def total(table: Floats, logs: bool) -> float:
    result = zero(logs)
    if logs:
        for place in range(len(table)):
            result = log_sum(result, table[place])
    else:
        for place in range(len(table)):
            result += table[place]
    return result


@subkernel
def sum_first_axis(table: Floats, size: int, n_labels: int, logs: bool) -> None:
    """Leaves the sum of K consecutive tables of ``size`` entries in the first of them."""
    for label in range(1, n_labels):
        add_into(table, table[label * size : (label + 1) * size], logs)


@subkernel
def split_axes(n_axes: int, n_labels: int) -> tuple[int, int]:
    """The number of high axes, and the length of a row."""
    length, fewest = 1, max(n_axes // 2 - 2, 0)  # what is listed for a row's places should cost less than the table
    while n_axes > fewest and length * n_labels <= max(BLOCK, n_labels):
        length *= n_labels
        n_axes -= 1
    return n_axes, length


@subkernel
def outer_product(result: Floats, vectors: Floats, scale: float, logs: bool) -> None:
    """``scale`` times the product of one vector (axes, K) along each axis."""
    result[0] = scale
    size = 1
    for axis in range(len(vectors) - 1, -1, -1):
        for label in range(vectors.shape[1] - 1, -1, -1):
            part, factor = result[label * size :], vectors[axis, label]
            for place in range(size):
                part[place] = times(result[place], factor, logs)
        size *= vectors.shape[1]


@subkernel
def multiply_rows(table: Floats, source: Floats, high: Floats, low: Floats, logs: bool) -> None:
    """Fills the table with ``source`` times the outer product of ``high`` and ``low``."""
    for number in range(len(high)):
        row, old, factor = table[number * len(low) :], source[number * len(low) :], high[number]
        for place in range(len(low)):
            row[place] = times(old[place], times(factor, low[place], logs), logs)


@subkernel
def axis_sums(table: Floats, size: int, sums: Floats, logs: bool) -> None:
    """Fills ``sums`` (axes, K) with the table's marginal on each axis. It destroys the table."""
    n_labels = sums.shape[1]
    for axis in range(len(sums)):
        size //= n_labels
        for label in range(n_labels):
            sums[axis, label] = total(table[label * size : (label + 1) * size], logs)
        sum_first_axis(table, size, n_labels, logs)


@subkernel
def list_offsets(offsets: Ints, strides: Ints, n_labels: int) -> int:
    """For each labelling of some axes, the sum of label times stride. Returns how many there are."""
    offsets[0] = 0
    size = 1
    for axis in range(len(strides) - 1, -1, -1):
        for label in range(1, n_labels):
            part, shift = offsets[label * size :], label * strides[axis]
            for place in range(size):
                part[place] = offsets[place] + shift
        size *= n_labels
    return size


@subkernel
def multiply_message(table: Floats, message: Floats, high: Ints, low: Ints, logs: bool) -> None:
    """Multiplies by a table over fewer axes, whose entry for (row, place) is ``high[row] + low[place]``."""
    length = len(low)
    for number in range(len(high)):
        row, source = table[number * length :], message[high[number] :]
        if low[length - 1] == length - 1:
            for place in range(length):
                row[place] = times(row[place], source[place], logs)
        else:
            for place in range(length):
                row[place] = times(row[place], source[np.uint64(low[place])], logs)


@subkernel
def sum_to_message(table: Floats, message: Floats, high: Ints, low: Ints, logs: bool) -> None:
    """The reverse of ``multiply_message``: adds each entry into its place in ``message``."""
    length = len(low)
    for number in range(len(high)):
        row, target = table[number * length : (number + 1) * length], message[high[number] :]
        if low[length - 1] == length - 1:
            add_into(target, row, logs)
        elif low[length - 1] == 0:
            target[0] = log_sum(target[0], total(row, logs)) if logs else target[0] + total(row, logs)
        elif logs:
            for place in range(length):
                target[low[place]] = log_sum(target[low[place]], row[place])
        else:
            for place in range(length):
                target[np.uint64(low[place])] += row[place]


@subkernel
def extremes(table: Floats, logs: bool) -> tuple[float, float]:
    """The smallest entry that is not zero, and the largest."""
    nothing = zero(logs)
    smallest, largest = np.inf, nothing
    for place in range(len(table)):
        value = table[place]
        largest = value if value > largest else largest
        smallest = value if nothing < value < smallest else smallest
    return smallest, largest


@subkernel
def divide_into(divisors: Floats, dividends: Floats, logs: bool) -> None:
    """Replaces each divisor by the quotient, taking 0 / 0 as 0."""
    nothing = zero(logs)
    for place in range(len(divisors)):
        divisor = divisors[place]
        quotient = dividends[place] - divisor if logs else dividends[place] / divisor
        divisors[place] = nothing if divisor == nothing else quotient


@subkernel
def extreme_probabilities(table: Floats) -> tuple[float, float]:
    """As ``extremes``. Their bits are in the same order as whole numbers, whose comparisons vectorise."""
    unit = np.uint64(1)
    smallest, largest = np.float64(np.inf).view(np.uint64) - unit, np.uint64(0)
    for place in range(len(table)):
        bits = np.float64(table[place]).view(np.uint64)
        smallest, largest = min(smallest, bits - unit), max(largest, bits)  # zero wraps round to the top
    return np.uint64(smallest + unit).view(np.float64), np.uint64(largest).view(np.float64)
