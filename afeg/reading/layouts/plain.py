"""The tables of no one tool: people, lists of contacts, tests and households, in any number and any order."""

import numpy as np

from afeg.reading import lexicon, notices
from afeg.reading.cells.id_cells import joined
from afeg.reading.draft import ASKED, DraftMapping, DraftTable
from afeg.reading.headings import is_date, key_of
from afeg.reading.layouts.ids import find_ends, id_column, joined_ends, key_columns, lacks_ids, named_ends, own_id
from afeg.reading.layouts.listing import (
    listing_ends,
    namer_of_rows,
    propose_fill_down,
    propose_listing,
    propose_slots,
    slots_in,
)
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.tables import contact_lists, is_of_tests, people_tables, propose_joined
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.records import Given
from afeg.reading.roles import MOST, NAMED, RECRUITER
from afeg.reading.table import UNNAMED, Table
from afeg.reading.vocabulary import PLACE_KINDS
from runtime.errors import AfegError
from runtime.wording import listed


class Plain(Proposer):
    """The layout of last resort, which recognises anything. A tool's layout hands on to it what it leaves open."""

    def recognises(self, given: Given) -> bool:
        return True

    def propose(self, draft: DraftMapping, given: Given) -> None:
        options, lists = given.options, contact_lists(given)
        others = people_tables(given, [table for table in given.tables if table not in lists], bool(lists))
        only_tests = all(is_of_tests(table, options) for table in others)
        if lists and only_tests and _propose_alone(draft, lists[0], options):
            others += [table for table in lists[1:] if not _propose_alone(draft, table, options, is_all=True)]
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
        sheet.set_key(parts, ASKED if options.id else "it starts again in each")
        draft.note(notices.composite_id(table.name, parts, joined(*(table.sole(name)[:1] for name in parts))[0]))
    elif lists or options.id or not lacks_ids(table):
        coded = [own for name in table.columns if (own := profile(table, name)).kind is Kind.CODE]
        namers = [*(profile(table, name) for name in RECRUITER.named(table)), *coded]
        used = _possible_ends(lists[0], options) if lists else [own for own in set(namers) if not own.is_unique]
        key = id_column(table, options.id, used, draft.notes)
        sheet.set(key, Use.ID, ASKED if options.id else "its name, or the contacts' ids")


def _possible_ends(contacts: Table, options: ReadOptions) -> list[Profile]:
    columns = named_ends(contacts, options) or contacts.columns
    return [profile(contacts, name) for name in columns if NAMED.admits(contacts, name)]


def _propose_list(draft: DraftMapping, table: Table, given: Given) -> None:
    sheet, options, main = draft.sheet(table), given.options, draft.holding(Holds.PEOPLE)[0]
    people = [own for own in given.tables if draft.sheet(own).plan.holds is Holds.PEOPLE]
    key, name = main.id_of(), main.table.name
    if key is None:
        raise AfegError(f"{name} has no ids by which {table.name} could name its people. Add a column of them.")
    if found := slots_in(table, people, options):
        return propose_slots(draft, table, *found, options, Holds.CONTACTS)
    if source := namer_of_rows(table, people[0], options):
        why = "each row describes someone whom a person named"
        sheet.holds(Holds.CONTACTS, why, rows_are_people=True, strangers="add")
        return sheet.set(source, Use.ID, "it holds the people's ids", of=SOURCE)
    if _propose_visits(draft, sheet, table, options):
        return None
    sheet.holds(Holds.CONTACTS, "each row has two people's ids")
    scope, ids = main[key].within, draft.people_ids()
    if scope and (sides := joined_ends(table, [*scope, key], options)):
        for parts, end in zip(sides, ENDS, strict=True):
            sheet.set_key(parts, "its name", end)
        return None
    if scope and any(own.share_in([profile(main.table, key)]) for own in _possible_ends(table, options)[:2]):
        raise AfegError(
            f'{table.name} names people by "{key}" alone, which starts again in each {listed(scope)} of {name}. Add '
            f'those columns to it, or write its ids as "{ids[0].cells[0]}".'
        )
    ends, by_name = find_ends(table, ids, options, draft.notes), named_ends(table, options) is not None
    known = [*ids, *(profile(table, end) for end in ends)]
    if not by_name and not table.numbered and Profile(np.array(ends, object)).share_in(known):  # its headings are ids
        draft.note(notices.header_absent(table.name))
        first, second = (f"{UNNAMED}{list(sheet.table.columns).index(end) + 1}" for end in ends)
        sheet.table, ends = sheet.table.headless(), (first, second)
        sheet.state(columns=DraftTable.of(sheet.table).plan.columns, header=False)
    for heading, end in zip(ends, ENDS, strict=True):
        sheet.set(heading, Use.ID, "its name" if by_name else "it holds the people's ids", of=end)
    if tuple(map(key_of, ends)) == ("from", "to"):  # epicontacts, whose line list may lack any number of them
        sheet.state(strangers="add")
    return propose_fill_down(draft, sheet, *ends)


def _propose_visits(draft: DraftMapping, sheet: DraftTable, table: Table, options: ReadOptions) -> bool:
    """A list of who was where, and not of who met whom."""
    who = table.matching(frozenset().union(*lexicon.ID_NAMES))
    where = [
        name
        for name in table.columns
        if key_of(name) in lexicon.GROUP_NAMES or key_of(name).removesuffix("id") in PLACE_KINDS
    ]
    described = [name for name in table.columns if name not in who + where and not is_date(name)]
    if len(who) != 1 or len(where) != 1 or described or options.source or options.target:
        return False
    if (
        profile(table, where[0]).kind is not Kind.NUMBER
        and profile(table, where[0]).share_in(draft.people_ids()) > MOST
    ):
        return False
    draft.note(notices.shared_places(table.name, where[0]))
    sheet.holds(Holds.VISITS, "each row has a person and a place")
    sheet.set(who, Use.ID, "its name")
    sheet.set(where, Use.GROUP, "its name")
    return True
