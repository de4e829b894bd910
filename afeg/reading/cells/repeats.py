"""A person with several rows, or several tests, is one person with one result."""

import numpy as np
import pandas as pd

from afeg.reading import lexicon
from afeg.reading.dates import Times, possible_dates
from afeg.reading.headings import has_word, is_date
from afeg.reading.profile import Kind, profile
from afeg.reading.table import UNNAMED, Table, Texts, mapped, whole
from afeg.reading.vocabulary import MISSING_WORDS, folded
from runtime.arrays import Bools, Floats, Ints


def occasion_column(table: Table, others: list[str]) -> str | None:
    """The column that tells a person's tests apart: their date if there is one, else a visit's or sample's number."""
    dates = [column for column in others if not has_word(column, lexicon.BIRTH_WORDS) and _holds_dates(table, column)]
    numbers = [
        column
        for column in others
        if has_word(column, lexicon.OCCASION_WORDS | {"day", "week"})
        or (has_word(column, lexicon.TESTING_WORDS) and has_word(column, lexicon.NUMBERING | lexicon.ID_WORDS))
    ]
    return next(iter([column for column in dates if has_word(column, lexicon.TESTING_WORDS)] + dates + numbers), None)


def _holds_dates(table: Table, column: str) -> bool:
    """Numbers are a spreadsheet's days only if the heading says date."""
    return profile(table, column).holds_dates and (is_date(column) or profile(table, column).kind is not Kind.NUMBER)


def times_of(table: Table, column: str) -> list[Times]:
    """When each row was, or NaT. Two readings if day and month could be swapped."""
    if column in table.columns and _holds_dates(table, column):
        return possible_dates(table[column])
    return [np.full(len(table), np.datetime64("NaT", "s"))]


def visits_of(table: Table, column: str) -> Floats:
    """Each row's number in a column that numbers visits or samples. Any other column gives zeros."""
    if column in table.columns and all(text.isdecimal() for text in pd.unique(table[column])):
        return mapped(table[column], float, np.float64)
    return np.zeros(len(table))


def one_row_each(table: Table, person: Ints, firsts: Ints) -> tuple[Table, dict[str, tuple[int, int]]]:
    """Each person's first cell that is not blank. Also the columns whose cells disagree, each with two such rows."""
    columns, conflicts = {}, {}
    for name, cells in table.columns.items():
        filled = np.flatnonzero(~mapped(cells, lambda text: folded(text) in MISSING_WORDS, np.bool_))
        people, places = np.unique(person[filled], return_index=True)
        chosen = firsts.copy()
        chosen[people] = filled[places]
        columns[name] = cells[chosen]
        differing = filled[_differ(cells[filled], cells[chosen[person[filled]]])]
        if len(differing) and not name.startswith(UNNAMED):
            conflicts[name] = int(chosen[person[differing[0]]]), int(differing[0])
    return table.take(firsts).adding(columns), conflicts


def _differ(first: Texts, second: Texts) -> Bools:
    unequal: Bools = first != second
    plain = [mapped(cells[unequal], lambda text: whole(folded(text))) for cells in (first, second)]
    unequal[unequal] = plain[0] != plain[1]
    return unequal
