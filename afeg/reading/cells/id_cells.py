"""Cells that are not one id each: lists of ids, and numbers that start again in each list or village."""

import re

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.cells.ids import UNMATCHED, IdIndex
from afeg.reading.profile import pattern_of
from afeg.reading.table import Table, Texts, mapped, sample, whole
from runtime.arrays import Ints


def split_cells(table: Table, column: str, directory: IdIndex, notes: list[str]) -> tuple[Table, Ints]:
    """A row for each id where a cell lists several, and the row that each came from."""
    cells = table[column]
    signed = (text for text in pd.unique(cells) if not text.isalnum())
    suspects = np.array([text for text in signed if not re.fullmatch(r"[-\w]*", text)], object)
    strangers: list[str] = suspects[directory.find(suspects) == UNMATCHED].tolist()
    shapes = set(map(pattern_of, directory.ids[:500]))
    lists = {text: parts for text in strangers if (parts := _ids_in(text, directory, shapes)) != [text]}
    if not lists:
        return table, np.arange(len(table))
    ids = [lists.get(text, [text]) or [""] for text in cells]
    rows = np.repeat(np.arange(len(table)), list(map(len, ids)))
    if several := sum(len(own) > 1 for own in ids):
        notes.append(notices.ids_split(table.name, column, several))
    return table.take(rows).adding({column: np.array([part for own in ids for part in own], object)}), rows


def _ids_in(text: str, directory: IdIndex, shapes: set[str]) -> list[str]:
    """A comma or a space may be part of one id, such as a name, so the parts must then look like ids."""
    bracketed = re.fullmatch(r"(?:c?\(|\[|\{)(.*)[])}]", text)
    inner = bracketed[1] if bracketed else text
    joins = r"[;|,&+]| (?:and|et|y|e|und) "
    for marks in (joins, joins + "|/", joins + "| "):
        parts = [bare for part in re.split(marks, inner) if (bare := part.strip(" '\""))]
        known = [directory.has(part) for part in parts]
        alike = [
            own or (pattern_of(part) in shapes and "0" in pattern_of(part))
            for own, part in zip(known, parts, strict=True)
        ]
        coded = marks == joins and all(re.fullmatch(r"[^\W\d]+[-_]?\d+", part) for part in parts)
        if (
            parts != [text]
            and whole(text) == text
            and (all(alike) or coded)
            and not re.fullmatch(r"[\d.,]+E\+\d+", text, re.I)
        ):
            return parts
    parts = [part.strip() for part in re.split("[;|]", inner) if part.strip()]
    commas = [part.strip() for part in inner.split(",") if part.strip()]
    return parts if len(parts) > 1 else commas if len(commas) > 1 and any(map(directory.has, commas)) else [text]


def restarts(cells: Texts, scopes: Texts) -> bool:
    """Whether the cells count from the start again within each scope, as 1, 2, 3 or "P1", "P2" or a, b, c do."""
    tried = sample(cells, 200)
    stems = {re.sub(r"\d+$", "", whole(text)) for text in tried}
    lettered = all(len(text) == 1 and text.isascii() and text.isalpha() for text in tried)
    if not tried or not (lettered or (len(stems) == 1 and all(whole(text)[-1].isdigit() for text in tried))):
        return False
    filled = (cells != "") & (scopes != "")
    places = pd.Series(mapped(cells[filled], _place, np.float64)).groupby(pd.factorize(scopes[filled])[0])
    least, most, sizes = places.min(), places.max(), places.nunique()
    enough = len(sizes) > 2 or (len(sizes) == 2 and sizes.max() > 1)
    return bool(enough and (least <= 1).mean() >= 0.8 and (most <= sizes).mean() >= 0.7)


def _place(text: str) -> float:
    digits = re.search(r"\d{1,9}$", whole(text))
    return float(digits[0]) if digits else ord(text.lower()[0]) - ord("a") + 1 if len(text) == 1 else np.nan


def joined(*parts: Texts) -> Texts:
    """One key from several columns, such as "201-3". It is blank where the last of them is."""
    plain = [mapped(cells, whole) for cells in parts]
    return np.array(["-".join(row) if row[-1] else "" for row in zip(*plain, strict=True)], object)
