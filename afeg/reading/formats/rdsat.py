"""RDSAT's text: "RDS", a line of settings and variable names, then rows whose first columns have no names."""

import itertools
import re

import numpy as np

from afeg.reading import notices
from afeg.reading.formats.delimited import split_rows
from afeg.reading.formats.grids import check_size
from afeg.reading.table import Table, clean, whole
from runtime.errors import AfegError

RDSAT_OPENING = re.compile(
    r'(?:^|(?<=[\r\n]))"?RDS"?[\t,; ]*[\r\n][\t,; \r\n]*(?P<settings>"?\d[^\r\n]*)', re.IGNORECASE
)


def rdsat_table(text: str, name: str, notes: list[str]) -> Table:
    opening = RDSAT_OPENING.search(text)
    assert opening is not None
    separator = next((mark for mark in "\t;," if mark in opening["settings"]), " ")
    lines = ([clean(cell) for cell in row] for row in split_rows(text.replace("\u2212", "-"), separator, name))
    filled = ((number, row) for number, row in enumerate(lines, 1) if any(row))
    rows = list(itertools.dropwhile(lambda line: line[1][0].upper() != "RDS", filled))
    if len(rows) < 2:
        raise AfegError(f"{name} is neither a table nor an RDSAT file. Export it again.")
    stated = [whole(cell) for cell in rows[1][1] if cell]
    if len(stated) < 3 or not (stated[0].isdecimal() and stated[1].isdecimal()):
        raise AfegError(f"{name}, row {rows[1][0]}: it needs the sample size, the coupons each, and the missing code.")
    size, coupons, missing, *variables = stated
    if not variables and len(rows) > 2 and not any(cell[:1].isdigit() for cell in rows[2][1]):
        variables = [cell for cell in rows.pop(2)[1] if cell]  # the names have a line of their own
    check_size(3 + int(coupons) + len(variables), len(rows), name)
    headers = ["id", "network size", "own coupon", *(f"coupon {n + 1}" for n in range(int(coupons))), *variables]
    cells = np.full((len(rows) - 2, len(headers)), "", object)
    for place, (number, row) in enumerate(rows[2:]):
        if len(row) < 3 + int(coupons) or any(row[len(headers) :]):
            raise AfegError(
                f"{name}, row {number}: {len(row)} cells, where {coupons} coupons each and {len(variables)} variables "
                f"make {len(headers)}. Correct the row, or the line after RDS."
            )
        row = row[: len(headers)]
        cells[place, : len(row)] = [row[0], *("" if whole(cell) == missing else cell for cell in row[1:])]
    notes.append(notices.rdsat_file(missing))
    if int(size) != len(cells):
        notes.append(notices.rdsat_size_differs(name, int(size), len(cells)))
    return Table.of(name, headers, cells.T, [number for number, _ in rows[2:]])
