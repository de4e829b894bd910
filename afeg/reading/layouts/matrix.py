"""Contacts as a matrix, with the ids along the top and usually down the side."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.layouts.ids import named_ends, own_id
from afeg.reading.layouts.plain import Plain
from afeg.reading.limits import MAX_CELLS
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.links import SMALL_DISTANCE
from afeg.reading.records import Given
from afeg.reading.table import Table, Texts, mapped, sample, whole
from afeg.reading.vocabulary import MISSING_WORDS, NO_WORDS, YES_WORDS, folded
from runtime.errors import AfegError


@dataclass(frozen=True)
class Grid:
    table: Table
    down: Texts
    across: Texts
    cells: list[Texts]


class Matrix(Plain):
    """A cell that is not 0 or blank is a contact, which the row's person named."""

    def recognises(self, given: Given) -> bool:
        return not (given.options.source or given.options.target) and _grid_in(given) is not None

    def tidied(self, given: Given, notes: list[str]) -> Given:
        grid = _grid_in(given)
        assert grid is not None
        name = grid.table.name
        weights = np.stack([mapped(cells, _weight, np.float64) for cells in grid.cells], axis=1)
        for row, column in np.argwhere(np.isnan(weights))[:1]:
            raise grid.table.error(
                row, grid.across[column], f'"{grid.cells[column][row][:60]}" is not a number. Put 1 or 0.'
            )
        others = grid.down[:, None] != grid.across
        linked, weighted = (weights != 0) & others, not np.isin(weights[others], (0, 1)).all()
        if weighted and (weights.max() < SMALL_DISTANCE or (len(weights) > 3 and _nearly_full(linked, others))):
            raise AfegError(
                f"{name} gives nearly every pair a number, so it seems to hold distances, such as genetic distances, "
                "and not contacts. Give a list of contacts, or a matrix in which 0 means none."
            )
        if np.array_equal(grid.down, grid.across) and np.array_equal(weights, weights.T):
            linked = np.triu(linked)
        rows, columns = np.nonzero(linked)
        cells = {"source": grid.down[rows], "target": grid.across[columns]}
        cells |= {"weight": weights[rows, columns]} if weighted else {}
        notes.append(notices.matrix_read(name, _has_no_ids(grid)))
        if len(grid.table.columns) > len(grid.across) + 1:
            notes.append(notices.matrix_columns_unread(name))
        links = Table.of(name, cells, cells.values(), np.arange(len(rows)) + 1)
        people = [table for table in given.tables if table.name != name]
        everyone = pd.unique(np.append(grid.down, grid.across))
        people = people or [Table.of(f"{name}, ids", ["id"], [everyone], np.arange(len(everyone)) + 1)]
        return Given(people, [links], replace(given.options, contacts_sheet=None))


def _nearly_full(linked: np.ndarray, others: np.ndarray) -> bool:
    """Distances may be written in one triangle only."""
    either = linked | linked.T if linked.shape[0] == linked.shape[1] else linked
    return bool(either.sum() >= 0.9 * others.sum())


def _has_no_ids(grid: Grid) -> bool:
    return grid.table.numbered and len(grid.table) == len(grid.table.columns) == len(grid.down)


def _grid_in(given: Given) -> Grid | None:
    for table in given.second or given.first:
        if len(table.columns) >= 3 and len(table) >= 2 and _may_be_a_matrix(table):
            people = [
                other[key]
                for other in given.first
                if other.name != table.name and (key := own_id(other, given.options))
            ]
            if grid := _grid(table, people[0] if people else np.empty(0, object)):
                return grid
    return None


def _may_be_a_matrix(table: Table) -> bool:
    words = len(_unweighted(table))
    return (
        words <= min(3, len(table.columns) - 2)
        and len(table) <= MAX_CELLS**0.5
        and named_ends(table, ReadOptions()) is None
    )


def _grid(table: Table, ids: Texts) -> Grid | None:
    headers, cells = list(table.columns), list(table.columns.values())
    if table.numbered:
        binary = all(set(own[1:]) <= {"0", "1"} for own in cells)
        if binary and len(table) == len(cells) == len(ids):
            return Grid(table, ids, ids, cells)
        top = np.array([own[0] for own in cells], object)
        if binary and len(table) == len(cells) + 1 and len(set(top)) == len(top):
            return Grid(table.take(np.arange(1, len(table))), top, top, [own[1:] for own in cells])
        return None
    known = set(map(whole, ids))
    for label in _unweighted(table) or headers[:1]:
        down = mapped(table[label], whole)
        spelt = {spelling: text for text in (*known, *down) for spelling in _spellings(text)} | {
            text: text for text in down
        }
        across = {
            name: spelt[own] for name in headers if (own := name if name in spelt else whole(name).casefold()) in spelt
        }
        ids = np.array(list(across.values()), object)
        if label in across and len(table) == len(cells) == len(across):
            return Grid(table, ids, ids, cells)
        square, listed = set(ids) == set(down), known.intersection(down) and 2 * len(across) > len(headers)
        if label not in across and len(across) > 1 and (square or listed):
            further = [name for name in headers if name not in (label, *across, *_unweighted(table)) and not square]
            return Grid(table, down, np.append(ids, further), [table[name] for name in (*across, *further)])
    return None


def _spellings(text: str) -> tuple[str, str]:
    """R puts an X before a name that starts with a digit, and a point for any other mark."""
    return text.casefold(), re.sub(r"\W", ".", text if text[:1].isalpha() else f"X{text}").casefold()


def _unweighted(table: Table) -> list[str]:
    """The columns that hold words, judged below the first row, which may be the ids."""
    return [
        name for name, cells in table.columns.items() if any(np.isnan(_weight(text)) for text in sample(cells[1:50], 5))
    ]


def _weight(text: str) -> float:
    word = folded(text)
    if word in YES_WORDS | {"x"} or word in NO_WORDS | MISSING_WORDS:
        return float(word in YES_WORDS | {"x"})
    return float(word.replace(",", ".")) if re.fullmatch(r"-?\d*[.,]?\d+(e[-+]?\d\d?)?", word) else np.nan
