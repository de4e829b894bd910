"""Excel and OpenDocument workbooks: a table for each sheet."""

import io
from dataclasses import replace
from typing import Any

from afeg.reading import notices
from afeg.reading.formats.archives import unpacked_size
from afeg.reading.formats.failures import parsing
from afeg.reading.formats.grids import table_in
from afeg.reading.formats.sheet_marks import Marks, Span, marks_of
from afeg.reading.limits import MAX_CELLS, MAX_FILE_BYTES, check_limit
from afeg.reading.table import UNCALCULATED, Table

Grid = list[list[Any]]


def workbook_tables(content: bytes, name: str, expected: list[str], notes: list[str]) -> list[Table]:
    with parsing(name, "an Excel workbook"):
        grids = _grids(content, name)
    tables = []
    for title, grid in grids.items():
        table = table_in(grid, f'{name}, sheet "{title}"' if len(grids) > 1 else name, expected, notes)
        if table is None:
            continue
        tables.append(replace(table, sheet=title))
        if columns := [column for column, cells in table.columns.items() if (cells == UNCALCULATED).any()]:
            notes.append(notices.formulas_uncalculated(table.name, columns))
    return tables


def _grids(content: bytes, name: str) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    marks: dict[str, Marks] = {}
    if content.startswith(b"PK"):
        check_limit(unpacked_size(content), 2 * MAX_FILE_BYTES, "bytes when unpacked", name, "Export it as CSV")
        marks = marks_of(content)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    grids = {}
    for sheet in map(workbook.get_sheet_by_name, workbook.sheet_names):
        last_row, last_column = sheet.end or (0, 0)
        check_limit(last_row * last_column, MAX_CELLS, "cells", name, "Delete the stray cells far from the table")
        grid: Grid = sheet.to_python(skip_empty_area=False) if sheet.end else []
        own = marks.get(sheet.name, Marks([], []))
        for row, column in own.uncalculated:
            if row < len(grid) and column < len(grid[row]):
                grid[row][column] = UNCALCULATED
        _fill_merged(grid, sheet.merged_cell_ranges or own.merged)
        grids[sheet.name] = grid
    return grids


def _fill_merged(grid: Grid, spans: list[Span]) -> None:
    """A cell merged down a column, such as a household's, holds for each of its rows."""
    for (top, column), (bottom, right) in spans:
        if column == right and top < len(grid) and column < len(grid[top]):
            for row in grid[top + 1 : bottom + 1]:
                row[column] = grid[top][column]
