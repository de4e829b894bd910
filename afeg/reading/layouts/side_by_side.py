"""One row for each person who named, with their contacts side by side: contact_1, contact_2, contact_2_age..."""

from collections import defaultdict

import numpy as np

from afeg.reading import names
from afeg.reading.cells.shapes import suspect_shape
from afeg.reading.draft import DraftMapping
from afeg.reading.layouts.listing import propose_bare_names
from afeg.reading.layouts.roles import id_candidates, ids_of_side, named_id, own_id
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.names import has_word, key_of, stem_and_number
from afeg.reading.options import ReadOptions
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import UNNAMED, Table, sample, whole
from afeg.reading.vocabulary import infection_of

Slots = dict[str, dict[int, str]]  # for each name without its number, the column of each number


def propose_slots(
    draft: DraftMapping, table: Table, source: str, slots: Slots, options: ReadOptions, holds: Holds
) -> None:
    sheet = draft.sheet(table)
    draft.note(f"{table.name}: contacts side by side were read as one row each.")
    target = named_id(_by_stem(table, slots), options)
    described = len(slots) > 1 or holds is Holds.PEOPLE or target is None
    sheet.holds(
        holds, "each row has a person, and their contacts side by side", rows_are_people=described, strangers="add"
    )
    sheet.set(source, Use.ID, "its name", of="" if holds is Holds.PEOPLE else SOURCE)
    numbers = sorted({number for columns in slots.values() for number in columns})
    for stem, columns in slots.items():
        for number, name in columns.items():
            sheet.set(name, slot=numbers.index(number) + 1)
            if stem == target:
                sheet.set(name, Use.ID, "its name, or the ids in it", of=TARGET, slot=sheet[name].slot)
    if holds is Holds.PEOPLE:
        propose_bare_names(sheet, sheet.own)


def _by_stem(table: Table, slots: Slots) -> Table:
    """Each name's slots one below the other, to judge them by. Its columns may differ in length."""
    cells = {stem: np.concatenate([table[name] for name in own.values()]) for stem, own in slots.items()}
    return Table(table.name, cells, table.rows)


def slots_in(table: Table, people: list[Table], options: ReadOptions) -> tuple[str, Slots] | None:
    """The column of those who named, and the slots. With no ``people``, it must be the only table."""
    if options.source and options.target:
        return None
    slots = _slots(table)
    if not slots and not (table.numbered and people and len(table.columns) > 2):
        return None
    known = {whole(text) for own in people if (key := own_id(own, options)) for text in own[key]}
    if table.numbered:
        first, *others = table.columns
        return (first, {"contact": dict(enumerate(others))}) if _lists_neighbours(table, known) else None
    rest = table.without(name for columns in slots.values() for name in columns.values())
    source = _namer(rest, options)
    if source is None or named_id(rest, options):  # the numbered columns are then about that one contact
        return None
    if not people and (options.group or options.recruiter or rest.matching(names.GROUP_NAMES | names.RECRUITER_NAMES)):
        return None
    rows = _by_stem(table, slots)
    target = named_id(rows, options)
    described = names.PERSONAL_WORDS | names.RESULT_WORDS | {"status"}
    if target is None and not any(has_word(stem, described) or infection_of(stem) for stem in slots):
        return None
    if target and not people and suspect_shape(sample(rows[target])) and not set(rows[target]) & set(table[source]):
        return None  # telephone numbers
    unheaded = [name for own in slots.values() for name in own.values() if name.startswith(UNNAMED)]
    if any(known.isdisjoint(sample(table[name])) for name in unheaded):
        return None  # remarks in the margin, or else ids that a later proposer knows by their shape
    heads = subject_of(source).side is not Side.EITHER or not known.isdisjoint(sample(table[source]))
    return (source, slots) if not people or (heads and not _may_number_rows(table, source, slots)) else None


def _lists_neighbours(table: Table, known: set[str]) -> bool:
    """An adjacency list has no header, and ids in every column. Where ids are numbers, only ragged rows show it."""
    columns = list(table.columns.values())
    all_ids = all(2 * len(known.intersection(own)) > len(own) for own in map(sample, columns))
    return all_ids and ((columns[-1] == "").any() or not any(map(str.isdigit, sample(columns[-1]))))


def _namer(table: Table, options: ReadOptions) -> str | None:
    if options.source:
        return table.find(options.source)
    found = ids_of_side(table, Side.NAMER) + ids_of_side(table, Side.CASE) + id_candidates(table)
    return own_id(table, options) if options.id and table.find(options.id) else next(iter(found), None)


def _may_number_rows(table: Table, source: str, slots: Slots) -> bool:
    """In "id, contact1, contact2" with every cell filled, the two may be the ends of contact number "id"."""
    columns = [name for own in slots.values() for name in own.values()]
    counting = table[source].tolist() == [str(number + 1) for number in range(len(table))]
    return (
        subject_of(source).side is Side.EITHER
        and counting
        and len(columns) == 2
        and all((table[name] != "").all() for name in columns)
    )


def _slots(table: Table) -> Slots:
    """Nothing, unless some column about the named is there twice or more. One without a number is the first."""
    found: Slots = defaultdict(dict)
    stems: dict[str, str] = {}
    stem, number = "", -1
    for name in table.columns:
        spills = name.startswith(UNNAMED) and subject_of(stem).side is Side.NAMED and subject_of(stem).is_id
        stem, number = (stem, number + 1) if spills and not table.numbered else stem_and_number(name)
        found[stems.setdefault(key_of(stem), stem)][number] = name
    several = {stem: own for stem, own in found.items() if len(own) > 1 and subject_of(stem).side is Side.NAMED}
    numbers = {number for own in several.values() for number in own}
    if not several:
        return {}
    return {
        stem: own
        for stem, own in found.items()
        if stem in several
        or (set(own) <= numbers and (set(own) == numbers or (subject_of(stem).side is Side.NAMED and -1 not in own)))
    }
