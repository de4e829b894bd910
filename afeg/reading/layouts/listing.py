"""Tables that hold people and their contacts at once.

In a contact listing, each row is a contact, with who named them and what is known of them (long format). Or each row
is someone who named others, with a slot of columns for each: contact_1, contact_2, contact_2_age (wide format).
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from afeg.reading import lexicon, notices
from afeg.reading.applying.parts import filled_down
from afeg.reading.cells.results import Evidence, Meanings, statuses_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, infection_of, is_personal, key_of, stem_and_number, subject_of
from afeg.reading.layouts.ids import id_candidates, ids_of_side, named_ends, named_id, own_id
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.proposers.candidates import likely_results
from afeg.reading.roles import GROUP, MOST, NAMER
from afeg.reading.table import UNNAMED, Table
from afeg.survey.survey import POSITIVE

Slots = dict[str, dict[int, str]]  # for each name without its number, the column of each number
GIVING_CONTACTS = lexicon.GROUP_NAMES | lexicon.RECRUITER_NAMES | lexicon.OWN_COUPON_NAMES


def listing_ends(table: Table, options: ReadOptions) -> tuple[str, str | None] | None:
    """The namer's id, and the named person's if they have one. None for a table with a row for each person."""
    if options.group or options.recruiter or options.id == NONE:
        return None
    if options.source and options.target:
        return named_ends(table, options)
    key, target = own_id(table, options), named_id(table, options)
    about_named = any(subject_of(name).side is Side.NAMED for name in table.columns)
    own_rows = key is not None and profile(table, key).is_unique
    keys = [own for name in table.columns if (own := profile(table, name)).kind is Kind.CODE and own.is_unique]
    recruited = keys and table.matching(lexicon.RECRUITER_NAMES) and not options.source
    if (key or recruited) and _gives_contacts(table) and (own_rows or not about_named):
        return None
    heads = ids_of_side(table, Side.NAMER, Side.CASE)
    head = table.find(options.source) if options.source else next(iter(heads), None)
    described = _describes_contacts(table, options)
    if head and not (target or options.source) and profile(table, head).share_in(keys) > MOST:
        return None  # those who named have rows of their own
    if head and target and (described or has_word(head, lexicon.HEAD_WORDS)):
        doubtful = own_rows and head == key  # a row for each case, whose "contacts" may be a count
        return (head, target) if not doubtful or _holds_ids(table, head, target) else None
    if key and target and key != target and not head:
        return (key, target) if _holds_ids(table, key, target) else None
    if key and head and key != head:  # the cases may have no rows of their own
        cases = profile(table, head)
        apart = cases.kind is not Kind.WORD and not cases.share_in([profile(table, key)])
        return (head, key) if apart and has_word(head, lexicon.HEAD_WORDS) else None
    about_cases = any(has_word(name, lexicon.HEAD_WORDS) and is_personal(name) for name in table.columns)
    homes = table.matching(lexicon.HOUSEHOLD_NAMES) if about_cases and about_named else []
    source = head or key or next(iter(homes), None)
    lists = source and subject_of(source).side is Side.NAMER and not profile(table, source).is_unique
    if source and described and not own_rows and (about_named or lists):
        return source, None
    return None


def _gives_contacts(table: Table) -> bool:
    """Whether it has a household, a recruiter or coupons."""
    return any(GROUP.admits(table, name) for name in table.matching(GIVING_CONTACTS))


def _holds_ids(table: Table, key: str, column: str) -> bool:
    """Whether a column such as "contacts" holds ids, and not a count or a telephone number."""
    own = profile(table, column)
    joins = own.kind is not Kind.NUMBER and own.share_in([profile(table, key)]) > 0
    return joins or has_word(column, lexicon.ID_WORDS | lexicon.CODE_WORDS)


def _describes_contacts(rows: Table, options: ReadOptions) -> bool:
    meanings = Meanings.of(ReadOptions(labels=options.labels))
    return any(
        meanings.evidence(profile(rows, name)) is Evidence.EXPLICIT
        or (subject_of(name).side is Side.NAMED and has_word(name, lexicon.PERSONAL_WORDS | lexicon.RESULT_WORDS))
        for name in rows.columns
    )


def namer_of_rows(rows: Table, people: Table, options: ReadOptions) -> str | None:
    """Its column of the people's ids, if each row describes a contact of theirs who has no id."""
    key = own_id(people, options)
    if key is None or options.target or named_ends(rows, options) or named_id(rows, options):
        return None
    ids = profile(people, key)
    matching = [name for name in NAMER.joining(rows, [ids]) if subject_of(name).is_id or ids.kind is not Kind.NUMBER]
    sided = any(subject_of(name).side is not Side.EITHER for name in rows.columns if name != key)
    sole = len(matching) == 1 and set(id_candidates(rows)) <= set(matching)
    return matching[0] if sided and sole and _describes_contacts(rows, options) else None


def propose_listing(draft: DraftMapping, table: Table, source: str, target: str | None) -> None:
    sheet = draft.sheet(table)
    draft.note(notices.contact_listing(table.name, source))
    sheet.holds(Holds.CONTACTS, "each row has a contact, and who named them", rows_are_people=True, strangers="add")
    sheet.set(source, Use.ID, "its name", of=SOURCE)
    if target:
        sheet.set(target, Use.ID, "its name", of=TARGET)
        propose_fill_down(draft, sheet, source, target)
    if sheet[source].fill_down:
        table = table.adding({source: filled_down(table[source])})
    own = [name for name in table.columns if name not in (source, target) and _of_namer(table, name, source)]
    sheet.set(own, of=SOURCE)
    _propose_bare_names(sheet, own)


def _propose_bare_names(sheet: DraftTable, columns: list[str]) -> None:
    """The namer's columns lose their "index_" or "case_", so that they join those of the named."""
    taken = {"", *map(key_of, columns)}
    for name in columns:
        if (subject := subject_of(name)).side <= Side.CASE and key_of(subject.key) not in taken:
            sheet.set(name, name=" ".join(subject.rest))
            taken.add(key_of(subject.key))


def propose_fill_down(draft: DraftMapping, sheet: DraftTable, source: str, target: str) -> None:
    """A form on which each index case is written once, at the head of the rows of their contacts."""
    sources, targets = sheet.table[source], sheet.table[target]
    if not has_word(source, lexicon.HEAD_WORDS) or not sources[:1].any():
        return
    heads, gaps = sources[sources != ""], targets[(sources == "") & (targets != "")]
    often = len(gaps) >= max(2, 0.25 * len(sources))
    if often and len(set(heads)) >= 0.9 * len(heads) and 2 * len(set(gaps) & set(heads)) <= len(gaps):
        draft.note(notices.filled_down(sheet.table.name, source, len(gaps)))
        sheet.set(source, fill_down=True)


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
    if not constant or has_word(name, lexicon.CONTACT_WORDS) or subject_of(source).side is Side.NAMER:
        return False
    if subject_of(source).side is Side.EITHER or profile(table, source).is_unique:
        return True
    if likely_results(table, [name], ReadOptions()):
        return bool((statuses_of(table[name], ReadOptions()) == POSITIVE).all())
    return any(own.side is Side.NAMED and not own.is_id for own in map(subject_of, table.columns))


def slots_in(table: Table, people: list[Table], options: ReadOptions) -> tuple[str, Slots] | None:
    """The column of those who named, and the slots. With no ``people``, it must be the only table."""
    ids = [profile(own, key) for own in people if (key := own_id(own, options))]
    if options.source and options.target:
        return None
    if table.numbered:
        first, *others = table.columns
        return (first, {"contact": dict(enumerate(others))}) if _is_an_adjacency_list(table, ids) else None
    slots = _slots(table)
    columns = [name for own in slots.values() for name in own.values()]
    rest, rows = table.without(columns), _by_stem(table, slots)
    found = (
        [rest.find(options.id or ""), *ids_of_side(rest, Side.NAMER, Side.CASE), *id_candidates(rest)] if slots else []
    )
    source = rest.find(options.source) if options.source else next(filter(None, found), None)
    if source is None or named_id(rest, options):  # the numbered columns are then about that one contact
        return None
    target, namers = named_id(rows, options), profile(table, source)
    described = lexicon.PERSONAL_WORDS | lexicon.RESULT_WORDS | {"status"}
    if target is None and not any(has_word(stem, described) or infection_of(stem) for stem in slots):
        return None
    if any(name.startswith(UNNAMED) and not profile(table, name).share_in(ids) for name in columns):
        return None  # remarks in the margin, or else ids that the audit knows by their pattern
    if not people:
        phones = target and profile(rows, target).shape and not profile(rows, target).share_in([namers])
        grouped = options.group or options.recruiter or _gives_contacts(rest)
        return None if phones or grouped else (source, slots)
    # In "id, contact1, contact2" with every cell filled, the two may be the ends of contact number "id".
    pairs = namers.is_serial and len(columns) == 2 and all(table[name].all() for name in columns)
    return (
        (source, slots) if subject_of(source).side is not Side.EITHER or (namers.share_in(ids) and not pairs) else None
    )


def _is_an_adjacency_list(table: Table, ids: list[Profile]) -> bool:
    """It has ids in every column. Where ids are numbers, only ragged rows show it."""
    *_, last = columns = [profile(table, name) for name in table.columns]
    ragged = last.kind is not Kind.NUMBER or not last.cells.all()
    return len(columns) > 2 and ragged and all(own.share_in(ids) > MOST for own in columns)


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


def _by_stem(table: Table, slots: Slots) -> Table:
    """Each name's slots one below the other, to judge them by. Its columns may differ in length."""
    cells = {stem: np.concatenate([table[name] for name in own.values()]) for stem, own in slots.items()}
    return Table(table.name, cells, table.rows)


def propose_slots(
    draft: DraftMapping, table: Table, source: str, slots: Slots, options: ReadOptions, holds: Holds
) -> None:
    sheet = draft.sheet(table)
    draft.note(notices.contacts_side_by_side(table.name))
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
        _propose_bare_names(sheet, sheet.own)
