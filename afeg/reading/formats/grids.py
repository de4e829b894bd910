"""Finds the table within a grid of cells: below any titles, and without empty rows or footers."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.headings import is_a_trait, key_of
from afeg.reading.limits import MAX_CELLS, MAX_COLUMNS, check_limit
from afeg.reading.table import Table, clean
from afeg.reading.vocabulary import (
    FEMALE_WORDS,
    MALE_WORDS,
    NEGATIVE_WORDS,
    NOBODY_WORDS,
    POSITIVE_WORDS,
    SEED_WORDS,
    folded,
)
from runtime.arrays import Bools
from runtime.errors import AfegError

SEARCHED_ROWS = 40
KINDS = (POSITIVE_WORDS | NEGATIVE_WORDS, FEMALE_WORDS | MALE_WORDS)
FOOTER = re.compile(
    r"#|```|((grand )?totals?|gesamt|summe)\b|(exported|generated|printed|source|notes?|end of)[ :]|"
    r"\(?\d+ (rows|records)",
    re.IGNORECASE,
)
SUMMARY = re.compile(
    r"((grand |sub ?)?totals?|totale?s|gesamt|summe|(?P<rare>sum|moyenne|promedio|average|mean|median|count)):?", re.I
)


@dataclass(frozen=True)
class Header:
    names: list[str]
    body: int  # the place in the grid of the first row of cells
    absent: bool = False


def table_in(grid: Sequence[Sequence[Any]], name: str, expected: list[str], notes: list[str]) -> Table | None:
    """None if the grid is empty. ``expected`` are the column names that the user gave."""
    header = header_in(grid, name, expected, notes)
    if header is None:
        return None
    body, width = grid[header.body :], len(header.names)
    check_size(width, len(body), name)
    cells = np.array(_rectangular(body, width, name, header.body + 1, notes), object).reshape(len(body), width)
    return table_under(header, cells.T, len(body), name, notes)


def check_size(width: int, height: int, name: str) -> None:
    check_limit(width, MAX_COLUMNS, "columns", name, "Leave out those that are not needed")
    check_limit(width * height, MAX_CELLS, "cells", name, "Leave out the columns that are not needed")


def header_in(grid: Sequence[Sequence[Any]], name: str, expected: list[str], notes: list[str]) -> Header | None:
    cleaned_rows = ((number, [clean(cell) for cell in row]) for number, row in enumerate(grid))
    top = dict(itertools.islice(((number, row) for number, row in cleaned_rows if any(row)), SEARCHED_ROWS))
    if not top:
        return None
    keys = {key_of(column) for column in expected}

    def below(start: int) -> list[list[str]]:
        return [row for number, row in top.items() if number > start]

    bare = list(itertools.dropwhile(lambda number: re.match("[#%]( |$)", top[number][0] + " "), top))
    start = bare[0] if bare and _is_data(top[bare[0]], below(bare[0]), keys) else _header_row(top, keys)
    if _is_data(top[start], below(start), keys):
        above = [number for number in bare if number < start][-1:]  # it may be a header with most headings blank
        if not above or not (any(top[above[0]][1:]) or key_of(top[above[0]][0]) in lexicon.HEADER_NAMES):
            notes.append(notices.header_absent(name))
            return Header([""] * max(map(len, below(start - 1))), start, absent=True)
        start = above[0]
    if titles := sum(number < start for number in top):
        notes.append(notices.title_rows(name, start + 1, titles))
    return Header([""] * _has_row_names(top[start], below(start)) + top[start], start + 1)


def table_under(header: Header, columns: Iterable[Any], height: int, name: str, notes: list[str]) -> Table:
    table = Table.of(name, header.names, columns, np.arange(height) + header.body + 1)
    return _without_clutter(replace(table, numbered=header.absent), notes)


def _is_data(first: list[str], below: list[list[str]], expected: set[str]) -> bool:
    """A row is a header only if it differs in kind from those below it. Each of its cells votes."""
    rows = [row for row in below if row != first]
    cells, keys = {cell for row in rows for cell in row}, {key_of(cell) for cell in first if not cell[:1].isdigit()}
    if (
        len(first) < 2
        or not first[0]
        or keys & (lexicon.CERTAIN_HEADER_NAMES | expected - {""})
        or _has_row_names(first, below)
    ):
        return False
    if first[0] in ("V1", "X1") and first == [f"{first[0][0]}{place + 1}" for place in range(len(first))]:
        return not cells.isdisjoint(first)  # R names its columns so
    filled = {place: cell for place, cell in enumerate(first) if folded(cell) not in NOBODY_WORDS}
    like, unlike = [], 0
    for place, cell in filled.items():
        own = {row[place] for row in rows if place < len(row) and folded(row[place]) not in NOBODY_WORDS}
        if any(map(str.isdigit, cell)) or (own and all(any(map(str.isdigit, text)) for text in own)):
            alike = _shape(cell) in map(_shape, own if own and len(first) > 2 else cells)
            unlike += not alike and folded(cell) not in SEED_WORDS
        else:
            known = key_of(cell) in lexicon.HEADER_NAMES or (place == 0 and is_a_trait(cell))
            alike = cell in (own if known else cells) or any(
                {folded(cell), *map(folded, own)} <= kind for kind in KINDS
            )
            unlike += known and not alike
        like += [cell] * alike
    if unlike and all(map(str.isdigit, like)):  # a word, and then years or the ids of a matrix
        return False
    return len(like) > max(2 * unlike, len(filled) > 2)


def _shape(cell: str) -> str:
    return "uuid" if re.fullmatch(r"[-0-9a-f]{32,36}", cell) else re.sub(r"\d+([.,]\d+)?", "0", cell)


def _has_row_names(header: list[str], below: list[list[str]]) -> bool:
    """R writes no name above the row names, which are 1, 2, 3... or, in a matrix, the column names again."""
    if len(below) < 2 or any(len(row) != len(header) + 1 for row in below):
        return False
    leading = [row[0] for row in below]
    counts = leading == [str(number + 1) for number in range(len(below))]
    decimal_comma = all(row[-1].isdigit() and row[-2].isdigit() for row in below) and len(header) > 2
    return leading == header[: len(leading)] or (counts and any(row[-1] for row in below) and not decimal_comma)


def _rectangular(
    body: Sequence[Sequence[Any]], width: int, name: str, first_row: int, notes: list[str]
) -> list[Sequence[Any]]:
    rows, short = list(body), 0
    for place, row in enumerate(body):
        if len(row) == width:
            continue
        if any(map(clean, row[width:])):
            raise AfegError(
                f"{name}, row {first_row + place}: {len(row)} cells under a header of {width}. A cell that holds "
                "the separator, or a decimal comma, needs quotation marks. Correct it, or name every column."
            )
        short += len(row) < width and any(map(clean, row))
        rows[place] = [*row[:width], *[""] * (width - len(row))]
    if short:
        notes.append(notices.short_rows(name, short))
    return rows


def _header_row(top: dict[int, list[str]], expected: set[str]) -> int:
    numbers = list(top)
    for number, following in itertools.pairwise(numbers[:6]):
        if top[following][0].startswith("##") and "uuid" in map(key_of, top[number]):  # SORMAS's captions
            return number
    filled = {number: sum(map(bool, row)) for number, row in top.items()}
    # A cell such as "Study ID:" is a title's label.
    keys = {number: {key_of(cell) for cell in row if not cell.endswith(":")} for number, row in top.items()}
    known = {number: len(keys[number] & (lexicon.HEADER_NAMES | expected)) for number in top}
    certain = {
        number
        for number in top
        if keys[number] & (lexicon.CERTAIN_HEADER_NAMES | expected - {""}) and filled[number] > 1
    }
    widest = max(filled.values())
    first = next(
        number for number in numbers if filled[number] >= min(max(2, 0.6 * widest), widest) or known[number] > 1
    )
    for number in numbers[numbers.index(first) + 1 :][:10]:
        more = known[number] > known[first] and (known[number] > 1 or filled[number] > filled[first])
        if (more and (number in certain or first not in certain)) or (number in certain and not known[first]):
            return number
    return first


def _without_clutter(table: Table, notes: list[str]) -> Table:
    columns = table.columns
    table = _without_rows(table, _rows_of(table, dict.fromkeys(columns, "")))
    if len(table) == 0:
        return table
    leading = next(iter(table.columns.values()))
    headers = _rows_of(table, {name: name for name in columns})
    captions = np.zeros(len(table), np.bool_)
    captions[0] = leading[0].startswith("##")
    footers = np.zeros(len(table), np.bool_)
    for row in range(len(table) - 1, max(len(table) - 6, 0), -1):
        alone = len(columns) > 1 and sum(bool(cells[row]) for cells in table.columns.values()) == 1
        like_the_rest = leading[row][:1] == leading[0][:1] and leading[row].count(" ") == leading[0].count(" ")
        prose = alone and leading[row].count(" ") > 1 + max(
            text.count(" ") for text in leading[: max(min(row - 5, 200), 1)]
        )
        summary = SUMMARY.fullmatch(leading[row])  # the rarer words could be names, where ids are names
        sums_up = summary is not None and (not summary["rare"] or any(map(str.isdigit, leading[0])))
        footers[row] = prose or sums_up or (bool(FOOTER.match(leading[row])) and not like_the_rest)
        if not footers[row]:
            break
    if headers.any():
        notes.append(notices.repeated_headers(table.name, int(headers.sum())))
    if footers.any():
        notes.append(notices.footer_rows(table.name, leading[footers].tolist()))
    return _without_rows(table, headers | captions | footers)


def _rows_of(table: Table, wanted: dict[str, str]) -> Bools:
    """The rows that hold exactly these cells."""
    found = np.ones(len(table), np.bool_)
    for name, text in wanted.items():
        found[found] = (table[name] if found.all() else table[name][found]) == text
    return found


def _without_rows(table: Table, rows: Bools) -> Table:
    return table.take(~rows) if rows.any() else table
