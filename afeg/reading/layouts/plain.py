"""The tables of no one tool: people, lists of contacts, tests and households, in any number and any order."""

from functools import cache

import numpy as np

from afeg.reading import names
from afeg.reading.cells.id_cells import joined
from afeg.reading.cells.ids import IdIndex
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.layouts.joining import is_of_tests, propose_joined
from afeg.reading.layouts.keys import joined_ends, key_columns, lacks_ids
from afeg.reading.layouts.listing import listing_ends, namer_of_rows, propose_fill_down, propose_listing
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.roles import find_ends, id_column, named_ends, own_id
from afeg.reading.layouts.sheets import contact_lists, people_tables
from afeg.reading.layouts.side_by_side import propose_slots, slots_in
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE
from afeg.reading.names import key_of
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.records import Given
from afeg.reading.table import Table, sample
from afeg.reading.vocabulary import PLACE_KINDS
from runtime.errors import AfegError
from runtime.wording import listed


class Plain(Proposer):
    """The layout of last resort, which recognises anything. A tool's layout hands on to it what it leaves open."""

    def recognises(self, given: Given) -> bool:
        return True

    def propose(self, draft: DraftMapping, given: Given) -> None:
        options, lists = given.options, contact_lists(given)
        others = people_tables(
            given, [table for table in given.tables if all(table is not own for own in lists)], bool(lists)
        )
        if (
            lists
            and all(is_of_tests(table, options) for table in others)
            and all(_propose_alone(draft, table, options) for table in lists)
        ):
            lists = []
        elif not others:
            others, lists = lists, []
        if others and not draft.holding(Holds.PEOPLE, Holds.CONTACTS):
            main = others.pop(0)
            if lists or not _propose_alone(draft, main, options, is_all=len(given.tables) == 1):
                _propose_people(draft, main, options, lists)
        for table in others:
            propose_joined(draft, table, options)
        for table in lists:
            _propose_list(draft, table, given)


def _propose_alone(draft: DraftMapping, table: Table, options: ReadOptions, is_all: bool = False) -> bool:
    """A table that holds both the people and their contacts. If it ``is_all`` there is, bare pairs will do."""
    pairs = is_all and not (own_id(table, options) or options.id) and named_ends(table, options)
    if found := slots_in(table, [], options):
        propose_slots(draft, table, *found, options, Holds.PEOPLE)
    elif ends := listing_ends(table, options) or pairs:
        propose_listing(draft, table, *ends)
    return bool(found or ends)


def _propose_people(draft: DraftMapping, table: Table, options: ReadOptions, lists: list[Table]) -> None:
    sheet = draft.sheet(table)
    if len(table) == 0:
        raise AfegError(f"{table.name} lists nobody. It needs one row for each person, below the column names.")
    sheet.holds(Holds.PEOPLE, "it has a row for each person")
    if (options.id or "").lower() == NONE and not table.find(NONE):
        return
    if parts := key_columns(table, options):
        sheet.set(parts[:-1], Use.UNUSED, "part of the id")
        sheet.set(parts[-1], Use.ID, "as asked" if options.id else "it starts again in each", within=tuple(parts[:-1]))
        example = joined(*(table.sole(name)[:1] for name in parts))
        draft.note(f"{table.name}: a person is {listed(parts)} together, such as {listed(example)}. See `id=`.")
    elif lists or options.id or not lacks_ids(table):
        used = sample(lists[0][_some_end(lists[0], options)]) if lists and lists[0].columns else []
        sheet.set(
            id_column(table, options.id, used), Use.ID, "as asked" if options.id else "its name, or the contacts' ids"
        )


def _some_end(contacts: Table, options: ReadOptions) -> str:
    ends = named_ends(contacts, options) or list(contacts.columns)
    return ends[0] if len(ends) == 2 else ends[1 % len(ends)]


def _propose_list(draft: DraftMapping, table: Table, given: Given) -> None:
    sheet, options, main = draft.sheet(table), given.options, draft.holding(Holds.PEOPLE)[0]
    people = [own for own in given.tables if draft.sheet(own).plan.holds is Holds.PEOPLE]
    key = main.id_of()
    if key is None:
        raise AfegError(
            f"{main.table.name} has no ids by which {table.name} could name its people. Add a column of them."
        )
    scope = list(main[key].within)

    @cache
    def known() -> IdIndex:
        ids = [(own.table, own[name].within, name) for own in draft.holding(Holds.PEOPLE) if (name := own.id_of())]
        cells = [joined(*(own[part] for part in (*within, name))) if within else own[name] for own, within, name in ids]
        return IdIndex(np.concatenate(cells), main.table.name, [])

    if found := slots_in(table, people, options):
        return propose_slots(draft, table, *found, options, Holds.CONTACTS)
    if source := namer_of_rows(table, people[0], options):
        sheet.holds(
            Holds.CONTACTS, "each row describes someone whom a person named", rows_are_people=True, strangers="add"
        )
        return sheet.set(source, Use.ID, "it holds the people's ids", of=SOURCE)
    if _propose_visits(draft, sheet, table, options):
        return None
    sheet.holds(Holds.CONTACTS, "each row has two people's ids")
    if scope and (sides := joined_ends(table, [*scope, key], options)):
        for parts, end in zip(sides, ENDS, strict=True):
            sheet.set(parts[:-1], Use.UNUSED, "part of an id")
            sheet.set(parts[-1], Use.ID, "its name", of=end, within=tuple(parts[:-1]))
        return None
    if scope and set(sample(table[_some_end(table, options)])) & set(main.table[key]):
        raise AfegError(
            f'{table.name} names people by "{key}" alone, which starts again in each {listed(scope)} of '
            f'{main.table.name}. Add those columns to it, or write its ids as "{known().ids[0]}".'
        )
    ends, by_name = find_ends(table, known, options, draft.notes), named_ends(table, options) is not None
    if not by_name and not table.numbered and _heads_are_ids(table, ends, known()):
        draft.note(f"{table.name} has no header, so its first row was read as a contact.")
        places = [list(sheet.table.columns).index(end) for end in ends]
        sheet.table = table = sheet.table.headless()
        sheet.state(columns=DraftTable.of(table).plan.columns, header=False)
        ends = list(table.columns)[places[0]], list(table.columns)[places[1]]
    for name, end in zip(ends, ENDS, strict=True):
        sheet.set(
            name,
            Use.ID,
            "as asked" if getattr(options, end) else "its name" if by_name else "it holds the people's ids",
            of=end,
        )
    if tuple(map(key_of, ends)) == ("from", "to"):  # epicontacts, whose line list may lack any number of them
        sheet.state(strangers="add")
    return propose_fill_down(draft, sheet, *ends)


def _heads_are_ids(table: Table, ends: tuple[str, str], directory: IdIndex) -> bool:
    """A header that holds someone's id, or an id found below it, is a contact."""
    below = any(end in table[other] for end in ends for other in ends)
    return below or bool((directory.find(np.array(ends, object)) >= 0).any())


def _propose_visits(draft: DraftMapping, sheet: DraftTable, table: Table, options: ReadOptions) -> bool:
    """A list of who was where, and not of who met whom."""
    who = table.matching(frozenset().union(*names.ID_NAMES))
    where = [
        name
        for name in table.columns
        if key_of(name) in names.GROUP_NAMES or key_of(name).removesuffix("id") in PLACE_KINDS
    ]
    described = [name for name in table.columns if name not in who + where and not names.is_date(name)]
    if len(who) != 1 or len(where) != 1 or described or options.source or options.target:
        return False
    draft.note(f'{table.name} lists who was where, so people with the same "{where[0]}" were read as in contact.')
    sheet.holds(Holds.VISITS, "each row has a person and a place")
    sheet.set(who, Use.ID, "its name")
    sheet.set(where, Use.GROUP, "its name")
    return True
