"""A table cut to its mapping: without the rows to leave out, and with contacts side by side made a row each."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from afeg.reading.cells.diseases import of_other_diseases
from afeg.reading.headings import key_of, stem_and_number
from afeg.reading.mapping import Column, Holds, Mapping, TableMapping, Use
from afeg.reading.mapping.decisions import RESULTS, SOURCE, TARGET
from afeg.reading.table import Table, Texts, blanks, clean, mapped, whole
from afeg.reading.vocabulary import DECLINED_WORDS, NOBODY_WORDS, folded
from runtime.arrays import Bools, Ints
from runtime.wording import listed

NOTHING_WORDS = NOBODY_WORDS - DECLINED_WORDS
FILLER = re.compile(r"-\d+|9{2,}")


@dataclass(frozen=True, eq=False)
class Part:
    """Rows that are all read in one way, with no slots.

    Attributes:
        place: its table's in the mapping.
        origins: the headings of the slots that each column was made from.
    """

    place: int
    table: Table
    plan: TableMapping
    origins: dict[str, list[str]] = field(default_factory=dict)

    def headings(self, column: str) -> list[str]:
        return self.origins.get(column, [column])

    def take(self, rows: Bools | Ints) -> "Part":
        return replace(self, table=self.table.take(rows))


@dataclass(eq=False)
class RowLedger:
    """What became of each row of a table, by its number. A row is used if anyone or any contact came of it."""

    table: Table
    used: list[Ints] = field(default_factory=list)
    reasons: dict[str, list[Ints]] = field(default_factory=lambda: defaultdict(list))

    def leave_out(self, part: Part, rows: Bools, why: str) -> Part:
        if not rows.any():
            return part
        self.reasons[why].append(part.table.rows[rows])
        return part.take(~rows)

    def _among(self, numbers: list[Ints]) -> Bools:
        marked = np.zeros(self.table.rows.max(initial=0) + 1, np.bool_)
        for own in numbers:
            marked[own] = True
        return marked[self.table.rows]

    def balance(self) -> tuple[int, dict[str, int]]:
        """How many rows were used, and how many were left out for each reason."""
        told = self._among(self.used)
        used, left_out = int(told.sum()), {}
        for why, numbers in self.reasons.items():
            own = self._among(numbers) & ~told
            left_out[why], told = int(own.sum()), told | own
        return used, {why: count for why, count in left_out.items() if count}


def having(cells: Texts, values: tuple[str, ...]) -> Bools:
    """The cells that are one of a mapping's values, whatever their case."""
    wanted = {whole(folded(clean(value))) for value in values}
    return mapped(cells, lambda text: whole(folded(text)) in wanted, np.bool_)


def saying_something(cells: Texts) -> Bools:
    return mapped(cells, lambda text: folded(text) not in NOTHING_WORDS, np.bool_)


def rows_to_leave_out(part: Part, mapping: Mapping) -> dict[str, Bools]:
    found = {}
    for name, column in part.plan.columns.items():
        if column.leave_out:
            why = f'whose "{name}" is {listed(column.leave_out, 3)}'
            found[why] = having(part.table[name], column.leave_out)
        if column.use is Use.DISEASE:
            found["for another disease"] = of_other_diseases(
                part.table[name], part.table.name, mapping, must_occur=False
            )
    return found


def parts_of(place: int, table: Table, plan: TableMapping) -> list[Part]:
    """A table of people that also names their contacts is two parts."""
    table = table.adding({name: filled_down(table[name]) for name, own in plan.columns.items() if own.fill_down})
    of_people = plan.holds is Holds.PEOPLE
    slotted = {name: own for name, own in plan.columns.items() if own.slot or (of_people and own.of == TARGET)}
    if not slotted or plan.holds not in (Holds.PEOPLE, Holds.CONTACTS):
        return [Part(place, table, plan)]
    rest = {name: own for name, own in plan.columns.items() if name not in slotted}
    if not of_people:
        return [_melted(place, table, replace(plan, columns=rest), slotted)]
    scopes = {scope for own in plan.columns.values() for scope in own.within}
    shared = {name: Column(Use.UNUSED, SOURCE) for name in rest if name in scopes}
    shared |= {name: replace(own, of=SOURCE) for name, own in rest.items() if own.use is Use.ID}
    shared |= {
        name: Column(Use.UNUSED, SOURCE, leave_out=own.leave_out)
        for name, own in rest.items()
        if own.leave_out and name not in shared
    }
    contacts = _melted(place, table, replace(plan, holds=Holds.CONTACTS, columns=shared, cases=False), slotted)
    return [Part(place, table.without(slotted), replace(plan, columns=rest, rows_are_people=False)), contacts]


def filled_down(cells: Texts) -> Texts:
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))] if len(cells) else cells


def _melted(place: int, table: Table, plan: TableMapping, slotted: dict[str, Column]) -> Part:
    """A row for each slot that holds anyone, in the order of the file. A row with none keeps one, which is blank."""
    kinds: dict[tuple[object, ...], dict[int, str]] = defaultdict(dict)
    for name, own in slotted.items():
        about = "" if own.use is Use.ID else key_of(own.name or stem_and_number(name)[0])
        kinds[own.of, own.use, about].setdefault(own.slot, name)
    slots = sorted({own.slot for own in slotted.values()})
    cells, columns, origins = {}, dict(plan.columns), {}
    filled = np.zeros((len(table), len(slots)), np.bool_)
    for names in kinds.values():
        first = next(iter(names.values()))
        stem = stem_and_number(first)[0]
        heading = first if stem in columns or first.startswith("unnamed") else stem
        grid = np.stack([table[names[slot]] if slot in names else blanks(len(table)) for slot in slots], axis=1)
        says = saying_something(grid.ravel())
        if slotted[first].use not in (Use.ID, *RESULTS):
            says &= ~mapped(grid.ravel(), lambda text: bool(FILLER.fullmatch(whole(text))), np.bool_)
        filled |= says.reshape(filled.shape)
        cells[heading], origins[heading] = grid.ravel(), list(names.values())
        columns[heading] = replace(slotted[first], slot=0)
    cells = {heading: np.where(filled.ravel(), own, "") for heading, own in cells.items()}
    cells = {name: table[name].repeat(len(slots)) for name in plan.columns} | cells
    filled[:, 0] |= ~filled.any(axis=1)
    melted = replace(
        table, columns=cells, rows=table.rows.repeat(len(slots)), repeated=table.repeated - slotted.keys()
    ).take(filled.ravel())
    return Part(place, melted, replace(plan, columns=columns), origins)
