"""The people's ids, and finding whom a contact names."""

import contextlib
import itertools
import re
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from afeg.reading import notices
from afeg.reading.limits import MAX_PEOPLE, check_limit
from afeg.reading.table import Table, Texts, mapped, whole
from afeg.reading.vocabulary import NOBODY_WORDS, folded
from runtime.arrays import Ints
from runtime.errors import AfegError

BLANK, UNMATCHED = -1, -2
MANY = 100_000
UNNAMED_PERSON = re.compile(r"(unknown|unnamed|anon[iy]m|inconnu|desconocid|desconhecid|unbekannt)\D*$")
SCIENTIFIC = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
DAMAGED = re.compile(r"[+.,](?:(?<=\+)|00?\n)")  # what is worth a look at each id


def checked_ids(table: Table, column: str) -> Texts:
    check_limit(len(table), MAX_PEOPLE, "people", table.name)
    if len(table) == 0:
        raise AfegError(f"{table.name} lists nobody. It needs one row for each person, below the column names.")
    ids = table.sole(column)
    if (ids == "").any():
        raise table.error(int(np.argmax(ids == "")), column, "the id is blank. Fill it in, or delete the row.")
    if not DAMAGED.search("\n".join(ids) + "\n"):
        return ids
    _refuse_rounded(table, column)
    listed_ids = set(ids)
    return np.array([text if (plain := whole(text)) in listed_ids else plain for text in ids], object)


def _refuse_rounded(table: Table, column: str) -> None:
    for row, text in enumerate(table[column]):
        if "+" in text and SCIENTIFIC.fullmatch(text) and whole(text) == text:
            message = f'a spreadsheet has rounded the id to "{text}". Restore it, and format the column as text.'
            raise table.error(row, column, message)


class IdIndex:
    """Numbers the people. Anyone that a contact names, and PEOPLE lacks, is added at the end.

    Args:
        ids, source: the listed people's, and the table that lists them.
        notes: where to say what was matched loosely.
        distinct: whether the ids are known to differ.
    """

    def __init__(self, ids: Texts, source: str, notes: list[str], distinct: bool = False) -> None:
        self.ids: list[str] = ids.tolist() if distinct else list(dict.fromkeys(ids))
        self.n_listed, self.source, self._notes = len(self.ids), source, notes
        self._by_case: dict[str, int] | None = None

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(zip(self.ids, itertools.count()))

    def find(self, cells: Texts) -> Ints:
        """Each cell's person, or BLANK, or UNMATCHED."""
        numbers = self._as_spelt(cells)
        missed = numbers == UNMATCHED
        numbers[missed] = mapped(cells[missed], self._find, np.int64)
        return numbers

    def _as_spelt(self, cells: Texts) -> Ints:
        if len(cells) > max(MANY, len(self.ids) / 4):
            with contextlib.suppress(UnicodeError):  # Arrow is faster, but takes no broken text
                places = pc.index_in(pa.array(cells, pa.large_string()), pa.array(self.ids, pa.large_string()))
                return np.array(places.fill_null(UNMATCHED), np.int64)
        return np.fromiter(map(self._numbers.get, cells, itertools.repeat(UNMATCHED)), np.int64, len(cells))

    def as_array(self) -> Texts:
        return np.fromiter(self.ids, object, len(self.ids))

    def has(self, text: str) -> bool:
        return self._find(text) >= 0

    def has_as_spelt(self, text: str) -> bool:
        """As ``has``, without the cost of comparing everyone apart from case."""
        return text in self._numbers or whole(text) in self._numbers

    def _find(self, text: str) -> int:
        number = self._numbers.get(text)
        if number is None:
            number = self._numbers.get(whole(text))
        if number is not None:
            return number
        if folded(text) in NOBODY_WORDS or UNNAMED_PERSON.match(folded(text)):
            return BLANK
        if self._by_case is None:
            keys = list(map(str.casefold, self.ids[: self.n_listed]))
            self._by_case = dict(zip(keys, itertools.count()))
            if len(self._by_case) < len(keys):
                self._by_case |= {key: UNMATCHED for key, count in Counter(keys).items() if count > 1}
        return self._by_case.get(text.casefold(), UNMATCHED)

    def admit(self, table: Table, column: str, found: Ints) -> Ints:
        """What ``find`` found in a column, with its strangers made people, unless they look like damaged ids."""
        cells, numbers = table[column], found.copy()
        if self._by_case is not None:
            respelt = cells[(numbers >= 0) & (self.as_array()[np.maximum(numbers, 0)] != cells)]
            recased = [text for text in pd.unique(respelt) if not self.has_as_spelt(text)]
            if recased:
                self._notes.append(notices.ids_recased(table.name, recased))
        strangers = numbers == UNMATCHED
        if strangers.any():
            unknown = replace(table, columns={column: cells}).take(strangers)
            _refuse_rounded(unknown, column)
            self._refuse_lost_zeros(unknown, column)
            for text in dict.fromkeys(map(whole, cells[strangers])):
                if self._numbers.setdefault(text, len(self.ids)) == len(self.ids):
                    self.ids.append(text)
            check_limit(len(self.ids), MAX_PEOPLE, "people", table.name)
            numbers[strangers] = self.find(cells[strangers])
        return numbers

    def _refuse_lost_zeros(self, table: Table, column: str) -> None:
        unpadded = {text.lstrip("0"): text for text in self.ids[: self.n_listed] if text.isdigit()}
        for row, text in enumerate(map(whole, table[column])):
            if text.isdigit() and text.lstrip("0") in unpadded:
                raise table.error(
                    row,
                    column,
                    f'"{text}" is not in {self.source}, but "{unpadded[text.lstrip("0")]}" is. A spreadsheet may have '
                    "dropped leading zeros. Restore them and format ids as text, or list both people if they differ.",
                )
