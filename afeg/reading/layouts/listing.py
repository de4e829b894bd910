"""A contact listing form: one row for each contact, with who named them and what is known of them."""

from dataclasses import replace
from functools import cache

import pandas as pd

from afeg.reading import names
from afeg.reading.applying.parts import filled_down
from afeg.reading.cells.id_cells import split_cells
from afeg.reading.cells.ids import IdIndex
from afeg.reading.cells.results import Meanings, statuses_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.layouts.roles import all_differ, id_candidates, ids_of_side, named_ends, named_id, own_id
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.names import HEADS, has_word, key_of
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.proposers.ends import CONTACT_WORDS
from afeg.reading.proposers.groups import namer_columns
from afeg.reading.proposers.result_names import status_candidates
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Table, among, sample, whole
from afeg.survey.survey import POSITIVE
from runtime.wording import counted

CONTACT_GIVING_NAMES = names.GROUP_NAMES | names.RECRUITER_NAMES | names.OWN_COUPON_NAMES


def propose_listing(draft: DraftMapping, table: Table, source: str, target: str | None) -> None:
    sheet = draft.sheet(table)
    draft.note(f'{table.name} was read as a list of the contacts of each "{source}".')
    sheet.holds(Holds.CONTACTS, "each row has a contact, and who named them", rows_are_people=True, strangers="add")
    sheet.set(source, Use.ID, "its name", of=SOURCE)
    if target:
        sheet.set(target, Use.ID, "its name", of=TARGET)
        propose_fill_down(draft, sheet, source, target)
    if sheet[source].fill_down:
        table = table.adding({source: filled_down(table[source])})
    own = [name for name in table.columns if name not in (source, target) and _of_namer(table, name, source)]
    sheet.set(own, of=SOURCE)
    propose_bare_names(sheet, own)


def propose_bare_names(sheet: DraftTable, columns: list[str]) -> None:
    """The namer's columns lose their "index_" or "case_", so that they join those of the named."""
    taken = set(map(key_of, columns))
    for name in columns:
        bare = " ".join(subject_of(name).rest) if subject_of(name).side <= Side.CASE else ""
        if bare and key_of(bare) not in taken:
            sheet.set(name, name=bare)
            taken.add(key_of(bare))


def propose_fill_down(draft: DraftMapping, sheet: DraftTable, source: str, target: str) -> None:
    """A form on which each index case is written once, at the head of the rows of their contacts."""
    table = sheet.table
    if not has_word(source, HEADS) or len(table) == 0:
        return
    sources, targets = table[source], table[target]
    heads = sources != ""
    gaps = ~heads & (targets != "")
    if not heads[0] or gaps.sum() < max(2, 0.25 * len(table)) or len(set(sources[heads])) < 0.9 * heads.sum():
        return
    if 2 * len(set(targets[gaps]) & set(sources)) <= gaps.sum():
        draft.note(f'{table.name}: "{source}" is blank in {counted(int(gaps.sum()), "row")}, read as the one above.')
        sheet.set(source, fill_down=True)


def namer_of_rows(rows: Table, people: Table, options: ReadOptions) -> str | None:
    """Its column of the people's ids, if each row describes a contact of theirs who has no id."""
    key = own_id(people, options)
    if key is None or options.target or named_ends(rows, options) or named_id(rows, options):
        return None
    if not any(subject_of(name).side is not Side.EITHER for name in rows.columns if name != key):
        return None
    ids = set(people[key])
    matching = [
        name for name in rows.columns if (own := sample(rows[name])) and 2 * len(ids.intersection(own)) > len(own)
    ]
    matching = [name for name in matching if subject_of(name).is_id or not any(map(str.isdigit, ids))]
    others = [name for name in id_candidates(rows) if name not in matching]
    return matching[0] if len(matching) == 1 and not others and _describes_contacts(rows, options) else None


def _describes_contacts(rows: Table, options: ReadOptions) -> bool:
    meanings = Meanings.of(replace(options, positive=(), negative=(), untested=(), declined=()))
    return any(
        meanings.are_explicit(rows.values(name))
        or (subject_of(name).side is Side.NAMED and has_word(name, names.PERSONAL_WORDS | names.RESULT_WORDS))
        for name in rows.columns
    )


def listing_ends(table: Table, options: ReadOptions) -> tuple[str, str | None] | None:
    """The namer's id, and the named person's if they have one. None for a table with a row for each person."""
    if options.group or options.recruiter or options.id == NONE:
        return None
    if options.source and options.target:
        return named_ends(table, options)
    key, target = own_id(table, options), named_id(table, options)
    about_named = any(subject_of(name).side is Side.NAMED for name in table.columns)
    if key and table.matching(CONTACT_GIVING_NAMES) and (not about_named or all_differ(table, key)):
        return None
    own_rows = key is not None and all_differ(table, key)
    heads = [*ids_of_side(table, Side.NAMER), *ids_of_side(table, Side.CASE)]
    head = table.find(options.source) if options.source else next(iter(heads), None)
    described = _describes_contacts(table, options)
    if head and target and (described or has_word(head, HEADS)):
        doubtful = own_rows and head == key  # a row for each case, whose "contacts" may be a count
        return (head, target) if not doubtful or _holds_ids(table, head, target) else None
    if key and target and key != target and not head:
        return (key, target) if _holds_ids(table, key, target) else None
    if key and head and key != head:
        return (head, key) if _cases_have_no_rows(table, key, head) else None
    about_cases = any(has_word(name, HEADS) and names.is_personal(name) for name in table.columns)
    homes = table.matching(names.HOUSEHOLD_NAMES) if about_cases and about_named else []
    source = head or key or next(iter(homes), None)
    if source and described and not own_rows and (about_named or subject_of(source).side is Side.NAMER):
        return source, None
    return None


def _cases_have_no_rows(table: Table, key: str, head: str) -> bool:
    coded = all(any(map(str.isdigit, text)) for text in sample(table[head]))
    return (
        coded
        and has_word(head, HEADS)
        and not namer_columns(table.without([key]), cache(lambda: set(map(whole, table[key]))), table[key])
    )


def _holds_ids(table: Table, key: str, column: str) -> bool:
    """Whether a column such as "contacts" holds ids, and not a count or a telephone number."""
    values = sample(table[column])
    if has_word(column, names.ID_WORDS | names.CODE_WORDS):
        return True
    parts = split_cells(replace(table, columns={column: table[column]}), column, IdIndex(table[key], "", []), [])[0]
    return bool(among(parts[column], table[key]).any()) and not all(map(str.isdigit, values))


def _of_namer(table: Table, name: str, source: str) -> bool:
    """A column without a side belongs to the namer if the named have their own, or if it never varies within a list."""
    subject = subject_of(name)
    if subject.side is not Side.EITHER:
        return subject.side is not Side.NAMED and not subject.is_id
    twins = {own.side for own in map(subject_of, table.columns) if own.key == subject.key} - {Side.EITHER}
    if twins:
        return Side.NAMED in twins
    filled = table[name] != ""
    constant = bool((pd.Series(table[name][filled]).groupby(table[source][filled]).nunique() <= 1).all())
    if not constant or has_word(name, CONTACT_WORDS) or subject_of(source).side is Side.NAMER:
        return False
    if subject_of(source).side is Side.EITHER or all_differ(table, source):
        return True
    if status_candidates(table, [name], ReadOptions())[0]:
        return bool((statuses_of(table[name], ReadOptions()) == POSITIVE).all())
    return any(own.side is Side.NAMED and not own.is_id for own in map(subject_of, table.columns))
