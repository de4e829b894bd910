"""The id of the person that each row is about, from the columns that the mapping makes it of."""

from collections import defaultdict

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.applying.parts import Part, having, saying_something
from afeg.reading.cells.id_cells import joined
from afeg.reading.cells.likeness import differences, sexes_and_ages
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.table import Texts, blanks, mapped, whole
from afeg.reading.vocabulary import SEED_WORDS, folded
from runtime.arrays import Bools


class Identities:
    """Remembers the keys that rows declare, so that later tables can refer to people by them.

    Attributes:
        gone: the ids of places, and of people whose rows were left out.
    """

    def __init__(self, notes: list[str]) -> None:
        self._keys: dict[str, dict[str, str]] = defaultdict(dict)
        self._notes = notes
        self.gone: set[str] = set()

    def cells(self, part: Part, heading: str) -> Texts:
        """One column of ids, groups or recruiters, as the survey spells them. Nobody is blank."""
        column = part.plan.columns[heading]
        cells = self._scoped(part, heading)
        if column.via:
            known = self._keys[column.via]
            strangers = {text for text in pd.unique(cells) if whole(text) not in known} - {""}
            if part.plan.strangers != "add":
                self.gone |= strangers
            return mapped(cells, lambda text: known.get(whole(text), text))
        if column.places:
            self.gone |= set(cells[having(cells, column.places)])
        return joined(np.full(len(cells), column.series, object), cells) if column.series else cells

    def _scoped(self, part: Part, heading: str) -> Texts:
        column, cells = part.plan.columns[heading], part.table.sole(heading)
        if column.nobody:
            cells = np.where(having(cells, column.nobody), "", cells)
        if not (column.within or column.series or column.via):
            return cells
        if column.use is Use.RECRUITER:
            cells = np.where(mapped(cells, lambda text: folded(text) in SEED_WORDS, np.bool_), "", cells)
        cells = np.where(saying_something(cells), cells, "")
        plans = [part.plan.columns[name] for name in column.within]
        scopes = [
            self.cells(part, name) if own.via or own.use is Use.ID else part.table.sole(name)
            for name, own in zip(column.within, plans, strict=True)
        ]
        return joined(*scopes, cells) if scopes else cells

    def of(self, part: Part, end: str = "", namers: Texts | None = None) -> Texts:
        """The first of a person's ids that is not blank, or a number where a row describes someone without one."""
        headings = part.plan.using(Use.ID, end)
        ids = self.cells(part, headings[0]) if headings else blanks(len(part.table))
        for heading in headings[1:]:
            ids = np.where(saying_something(ids), ids, self.cells(part, heading))
        if end != SOURCE and (part.plan.rows_are_people or not headings):
            ids = self._numbered(part, end, ids, namers)
        if any(part.plan.columns[heading].apart for heading in headings):
            ids = _kept_apart(part, end, ids)
        for heading, column in part.plan.columns.items():
            if column.key and column.of == end:
                known, keys = self._keys[column.key], mapped(self._scoped(part, heading), whole)
                for key, own in zip(keys[ids != ""], ids[ids != ""], strict=True):
                    known.setdefault(key, own)
                pairs = zip(keys, ids, strict=True)
                ids = np.array([known.setdefault(key, key) if key else own for key, own in pairs], object)
        return ids

    def _numbered(self, part: Part, end: str, ids: Texts, namers: Texts | None) -> Texts:
        """By their place in their namer's list, in their group, or else in the table."""
        groups = part.plan.using(Use.GROUP)
        scopes = namers if namers is not None else self.cells(part, groups[0]) if groups else None
        lacking = ids == ""
        if end == TARGET:
            lacking &= _described(part) & (scopes != "")
        if not lacking.any() or part.plan.holds in (Holds.GROUPS, Holds.KEYS, Holds.PLACES):
            return ids
        if scopes is None:
            made = mapped(part.table.rows, "row {}".format)
        else:
            places = pd.Series(scopes).groupby(scopes).cumcount() + 1
            made = joined(np.where(scopes == "", "none", scopes), places.astype(str).to_numpy(object))
        taken = {*ids, *(() if scopes is None else scopes)}
        while not taken.isdisjoint(made[lacking]):
            made = made + "+"
        self._notes.append(notices.rows_numbered(part.table.name, int(lacking.sum()), made[lacking][0], bool(end)))
        return np.where(lacking, made, ids)


def _described(part: Part) -> Bools:
    """The rows that say anything about the one who was named, or about the contact."""
    described = np.zeros(len(part.table), np.bool_)
    for name, column in part.plan.columns.items():
        shared = part.origins and name not in part.origins
        if column.of != SOURCE and column.use is not Use.ID and not (shared or column.key or column.leave_out):
            described |= saying_something(part.table[name])
    return described


def _kept_apart(part: Part, end: str, ids: Texts) -> Texts:
    """The second person with an id is "K5 (2)"."""
    sexes, ages = sexes_and_ages(part.table, [name for name, own in part.plan.columns.items() if own.of == end])
    firsts: dict[str, list[int]] = defaultdict(list)
    ids = ids.copy()
    for row in np.flatnonzero(pd.Index(ids).duplicated(keep=False) & (ids != "")):
        others = firsts[ids[row]]
        alike = np.flatnonzero(differences((sexes[others], sexes[row]), (ages[others], ages[row]), not end)[0] == 0)
        place = alike[0] if len(alike) else len(others)
        others += [int(row)] * (len(alike) == 0)
        ids[row] += f" ({place + 1})" if place else ""
    return ids
