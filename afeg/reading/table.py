"""A table of cleaned text that remembers where each row came from."""

from __future__ import annotations

import datetime
import re
import unicodedata
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from afeg.reading import notices
from afeg.reading.headings import key_of
from afeg.reading.unclear import unknown_name
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError

Texts = NDArray[np.object_]

INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # what East Asian keyboards make of ASCII
WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")
POWER_OF_TEN = re.compile(r"\d[eE]\+(0\d|1[0-4])|\d\.\d\d?e\+0[5-9]")  # R's spelling of a round number, which is exact
SAMPLED = 5000
UNNAMED = "unnamed column "
UNCALCULATED = "#uncalculated formula"
GRAPH = "graph number"  # the column that tells the graphs of one file apart
_FACTORIZED: dict[int, tuple[Ints, Texts]] = {}  # by the identity of a column, whose cells never change


def clean(value: Any) -> str:
    """A cell as text, without stray spaces or invisible marks."""
    if not isinstance(value, str):
        value = _as_text(value)
    if not value.isascii():
        value = unicodedata.normalize("NFC", value).translate(INVISIBLE).translate(FULL_WIDTH)
    text: str = " ".join(value.split())
    return text[2:-1] if text[:2] == '="' and text[-1] == '"' else text  # how exports keep leading zeros


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(clean, value))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def whole(text: str) -> str:
    """``12`` for ``12.0`` and ``100000`` for ``1e+05``, which are what a spreadsheet and R make of a code."""
    if "+" in text and POWER_OF_TEN.fullmatch(text):
        return str(round(float(text)))
    match = WHOLE_NUMBER.fullmatch(text) if text[-1:] == "0" else None
    return match[1] if match else text


def all_clean(texts: list[str]) -> bool:
    """True only if ``clean`` would change none of them. It looks at all of them at once."""
    joined = "\0".join(["", *texts, ""])
    marks = ("  ", "\0 ", " \0", '\0="', *"\t\n\r\v\f\x1c\x1d\x1e\x1f")
    return joined.isascii() and not any(mark in joined for mark in marks)


def cleaned(cells: Any) -> Texts:
    """A column cleaned, with the work done once for each distinct value."""
    if isinstance(cells, pa.ChunkedArray):
        return _from_arrow(cells)
    if not isinstance(cells, pd.Series):
        cells = pd.Series(cells, dtype=object)
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        return np.array([clean(cell) for cell in cells], object)  # where True must not be taken for 1
    codes, values = pd.factorize(cells)
    texts = values.tolist()
    return _spread(codes, texts if pd.api.types.infer_dtype(texts) == "string" else list(map(clean, texts)))


def _from_arrow(cells: pa.ChunkedArray) -> Texts:
    if len(cells[:SAMPLED].unique()) > SAMPLED / 2:  # ids, for which finding the distinct values saves nothing
        texts: Texts = cells.to_numpy()
        return texts if all(map(_is_plain, cells.chunks)) else _spread(np.arange(len(cells)), texts.tolist())
    coded = cells.combine_chunks().dictionary_encode()
    codes, values = coded.indices.to_numpy().astype(np.int64), coded.dictionary.to_pylist()
    if not all_clean(values):
        return _spread(codes, values)
    distinct = np.array(values, object)
    return _remembering(distinct.take(codes), codes, distinct)


def _is_plain(chunk: pa.Array) -> bool:
    """Whether its bytes are all visible ASCII, and none an equals sign, so that there is nothing to clean."""
    letters = np.frombuffer(chunk.buffers()[2] or b"", np.uint8)
    return bool(((letters > 32) & (letters < 127) & (letters != 61)).all())


def _spread(codes: NDArray[Any], texts: list[str]) -> Texts:
    """The code -1 is a blank."""
    return np.array([*(texts if all_clean(texts) else map(clean, texts)), ""], object).take(codes)


def blanks(count: int) -> Texts:
    return np.full(count, "", object)


def among(cells: Texts, values: Iterable[str]) -> Bools:
    return np.fromiter(map(set(values).__contains__, cells), np.bool_, len(cells))


def sample(cells: Texts, most: int = 500) -> list[str]:
    """Some of the distinct values that are not blank, from all along a column."""
    return [text for text in dict.fromkeys(cells[:: len(cells) // SAMPLED + 1]) if text][:most]


def factorized(cells: NDArray[Any]) -> tuple[Ints, Texts]:
    """Each cell's place among the distinct values, and those values. For a long column it is worked out once."""
    if id(cells) not in _FACTORIZED:
        codes, values = pd.factorize(cells)
        if len(cells) <= SAMPLED:
            return np.asarray(codes, np.int64), values
        _remembering(cells, np.asarray(codes, np.int64), values)
    return _FACTORIZED[id(cells)]


def _remembering(cells: Texts, codes: Ints, values: Texts) -> Texts:
    _FACTORIZED[id(cells)] = codes, values
    weakref.finalize(cells, _FACTORIZED.pop, id(cells))
    return cells


def mapped(cells: NDArray[Any], function: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
    """``function`` of each cell, called once for each distinct value."""
    codes, values = factorized(cells)
    return np.array([function(value) for value in values], dtype).take(codes)


def casefolded(texts: Sequence[str]) -> list[str] | None:
    """All at once. None if any has more to it than its case: an accent, or a mark such as that of ``12.0``."""
    joined = "\n".join(texts)
    plain = joined.isascii() and not any(mark in joined for mark in ".,;+") and len(texts) > 0
    return joined.lower().split("\n") if plain else None


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, where a blank is the empty text.

    >>> table = Table.of("people.csv", ["ID", "Âge"], [["a", " b"], [30.0, None]], rows=[2, 3])
    >>> table[table.first("age")].tolist()
    ['30', '']
    """

    name: str
    columns: dict[str, Texts]
    rows: Ints  # as the user's editor numbers them
    sheet: str | None = None
    labelled: frozenset[str] = frozenset()  # columns that the file itself marks as categories
    semicolons: bool = False  # a sign of a locale with decimal commas
    repeated: frozenset[str] = field(default=frozenset())  # names that several differing columns have
    numbered: bool = False  # whether it has no header, or only a DataFrame's default 0, 1, ...
    of_graph: bool = False  # whether it holds the nodes, the edges or the own attributes of a graph
    profiles: dict[str, Any] = field(default_factory=dict, repr=False)  # where ``profile`` keeps each column's

    @classmethod
    def of(cls, name: str, headers: Iterable[Any], cells: Iterable[Any], rows: Sequence[int] | Ints) -> Table:
        columns: dict[str, Texts] = {}
        repeated = set()
        for number, (header, column) in enumerate(zip(map(clean, headers), map(cleaned, cells), strict=True), 1):
            if header in columns:
                if (columns[header] != column).any():
                    repeated.add(header)
                    columns[f"{header} ({number})"] = column
            elif header or column.any():
                columns[header or f"{UNNAMED}{number}"] = column
        return cls(name, columns, np.asarray(rows, np.int64), repeated=frozenset(repeated))

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame) -> Table:
        if any(level is not None and level not in frame.columns for level in frame.index.names):
            frame = frame.reset_index()
        table = cls.of(name, frame.columns, (column for _, column in frame.items()), np.arange(1, len(frame) + 1))
        marked = (clean(name) for name, column in frame.items() if isinstance(column.dtype, pd.CategoricalDtype))
        return replace(table, labelled=frozenset(marked), numbered=list(frame) == list(range(frame.shape[1])))

    @classmethod
    def of_records(cls, name: str, records: Sequence[Mapping[Any, Any]]) -> Table:
        headers = list(dict.fromkeys(key for record in records for key in record))
        cells = ([record.get(header) for record in records] for header in headers)
        return cls.of(name, headers, cells, np.arange(1, len(records) + 1))

    @property
    def is_whole_file(self) -> bool:
        return self.sheet is None or not self.name.endswith((f', sheet "{self.sheet}"', f", {self.sheet}"))

    @property
    def title(self) -> str:
        """Its sheet's title, or its file's name without folder and ending."""
        return PurePath(self.sheet or self.name).stem

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Texts:
        return self.columns[column]

    def take(self, kept: Bools | Ints) -> Table:
        columns = {name: cells[kept] for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[kept], profiles={})

    def dropping(self, rows: Bools, why: str, notes: list[str]) -> Table:
        """Without some rows, which a note counts."""
        if not rows.any():
            return self
        notes.append(notices.rows_left_out(self.name, int(rows.sum()), why))
        return self.take(~rows)

    def adding(self, columns: Mapping[str, Texts]) -> Table:
        """With further columns, or with other cells in those that it has."""
        return replace(self, columns=self.columns | dict(columns))

    def without(self, columns: Iterable[str | None]) -> Table:
        unwanted = set(columns)
        return replace(self, columns={name: cells for name, cells in self.columns.items() if name not in unwanted})

    def headless(self) -> Table:
        """With its headings as a first row of cells, unless it has none."""
        if self.numbered:
            return self
        heads = ["" if name.startswith(UNNAMED) else name for name in self.columns]
        heads = [bare if (bare := name.rpartition(" (")[0]) in self.repeated else name for name in heads]
        cells = (np.insert(own, 0, head) for head, own in zip(heads, self.columns.values(), strict=True))
        columns = {f"{UNNAMED}{number}": own for number, own in enumerate(cells, 1)}
        return replace(self, columns=columns, rows=np.insert(self.rows, 0, 1), numbered=True, repeated=frozenset())

    def headed(self) -> Table:
        """With its first row of cells as its headings, unless it has some."""
        if not self.numbered or len(self) == 0:
            return self
        cells = self.columns.values()
        own = Table.of(self.name, (own[0] for own in cells), (own[1:] for own in cells), self.rows[1:])
        return replace(self, columns=own.columns, rows=own.rows, repeated=own.repeated, numbered=False)

    def only(self, columns: Iterable[str]) -> Table:
        return replace(self, columns={name: self.columns[name] for name in columns})

    def unused_name(self, name: str) -> str:
        """A name for a further column."""
        return self.unused_name(f"{name} (added)") if self.first(key_of(name)) else name

    def matching(self, keys: Iterable[str]) -> list[str]:
        """The columns whose ``key_of`` is among ``keys``."""
        wanted = set(keys)
        return [column for column in self.columns if key_of(column) in wanted]

    def first(self, *keys: str) -> str | None:
        return next((column for key in keys for column in self.matching([key])), None)

    def find(self, name: str) -> str | None:
        """The column that the user means by ``name``, if there is one."""
        return clean(name) if clean(name) in self.columns else self.first(key_of(name))

    def named(self, name: str, option: str) -> str:
        """The column that the user means by ``name``."""
        column, option = self.find(name), option.removeprefix("--").replace("-", "_")  # a layout may give the flag
        if column is None:
            raise unknown_name(f'{self.name} has no column "{name}".', option, self.columns)
        return column

    def several(self, given: str, option: str) -> list[str]:
        """As ``named``, where "A,B" means two columns unless one is called so."""
        parts = given.split(",")
        together = self.find(given) is None and all(map(self.find, parts))
        return [self.named(name, option) for name in (parts if together else [given])]

    def sole(self, column: str) -> Texts:
        """The cells of a column that is relied on, so must not share its name or hold formulas without values."""
        if column in self.repeated:
            raise AfegError(f'{self.name} has two differing columns named "{column}". Rename or remove one.')
        if (formulas := self.columns[column] == UNCALCULATED).any():
            remedy = "Open the workbook in a spreadsheet program, recalculate it, and save it."
            raise self.error(
                int(formulas.argmax()), column, f"the cell is a formula that was never calculated. {remedy}"
            )
        return self.columns[column]

    def error(self, row: int, column: str, message: str) -> AfegError:
        return AfegError(f'{self.name}, row {self.rows[row]}, column "{column}": {message}')


def stacked(tables: Sequence[Table]) -> Table:
    """One below the other. Columns are matched by their ``key_of``, and are blank where a table lacks them."""
    if len(tables) == 1:
        return tables[0]
    names: dict[str, str] = {}
    for name in (name for table in tables for name in table.columns):
        names.setdefault(key_of(name), name)
    columns = {
        name: np.concatenate([table[own] if (own := table.find(name)) else blanks(len(table)) for table in tables])
        for name in names.values()
    }
    return Table(
        " and ".join(dict.fromkeys(table.name for table in tables)),
        columns,
        np.concatenate([table.rows for table in tables]),
        labelled=frozenset().union(*(table.labelled for table in tables)),
        semicolons=any(table.semicolons for table in tables),
    )
