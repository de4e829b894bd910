"""Which of several tables are lists of contacts, and which are about people."""

from collections.abc import Callable

from afeg.reading.layouts.joining import is_of_groups, is_of_places, is_of_tests
from afeg.reading.layouts.listing import namer_of_rows
from afeg.reading.layouts.roles import all_differ, id_candidates, named_ends, own_id, sided_ends
from afeg.reading.layouts.side_by_side import slots_in
from afeg.reading.names import GROUP_NAMES, ID_NAMES, any_of, is_personal, key_of
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.result_names import has_results
from afeg.reading.records import Given
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Table, among, sample
from afeg.reading.unclear import Choice, Question, UnclearError
from runtime.wording import listed

CONTACT_SHEETS = any_of(
    "contacts edges links ties edgelist relationships contactos contatos kontakte liens relations relaciones relacoes"
)
USUAL_IDS = frozenset().union(*ID_NAMES[:4])


def contact_lists(given: Given) -> list[Table]:
    options, tables = given.options, given.tables
    if options.contacts_sheet:
        return sheets_named(given.second or given.first, options.contacts_sheet, "contacts_sheet")
    if len(tables) == 1:
        return []
    pool = tables
    if given.second and len(given.first) == 1 and not _is_swapped(given.first[0], given.second, options):
        pool = given.second

    def others(table: Table) -> list[Table]:
        return [own for own in tables if own is not table and not is_of_tests(own, options)]

    def is_of_the_named(table: Table) -> bool:
        ends = None if table is tables[0] else sided_ends(table)
        return ends is not None and subject_of(ends[1]).side is Side.NAMED and subject_of(ends[0]).side <= Side.CASE

    signs: list[Callable[[Table], object]] = [
        lambda table: named_ends(table, options) or is_of_the_named(table),
        lambda table: others(table) and slots_in(table, others(table), options),
        lambda table: any(namer_of_rows(table, own, options) for own in others(table)),
        lambda table: key_of(table.title) in CONTACT_SHEETS and not _is_about_people(table, given),
        lambda table: (ends := sided_ends(table)) and own_id(table, options) not in ends,
        lambda table: (table.numbered or table.is_whole_file) and _pairs_people(table, given),
    ]
    found = next((own for sign in signs if (own := [table for table in pool if sign(table)])), [])
    key = own_id(tables[0], options)
    if len(found) == len(tables) and key and all_differ(tables[0], key):  # its "contact" is a telephone, say
        found = found[1:]
    if not found and given.second and not all(_is_about_people(table, given) for table in given.second):
        found = given.second
    if len(found) > 1 and not any(table.is_whole_file for table in found) and not _differ_in_kind(found):
        raise _which(found, "contacts", "contacts_sheet")
    return found


def _differ_in_kind(tables: list[Table]) -> bool:
    """As a list of those named does from the ties among them. Sheets that are alike may be versions of one."""
    ends = [named_ends(table, ReadOptions()) or sided_ends(table) for table in tables]
    return None not in ends and len(set(ends)) == len(ends)


def _is_swapped(first: Table, second: list[Table], options: ReadOptions) -> bool:
    ends = named_ends(first, options)
    return ends is not None and any(
        id_candidates(table)
        and not named_ends(table, options)
        and not sided_ends(table)
        and (key := own_id(table, options))
        and among(first[ends[1]], table[key]).any()
        for table in second
    )


def _ids_elsewhere(table: Table, given: Given) -> set[str]:
    others = (other for other in given.tables if other is not table)
    return {text for other in others if (key := own_id(other, given.options)) for text in other[key]}


def _pairs_people(table: Table, given: Given) -> bool:
    """Whether two of its columns mostly hold the ids of another table."""
    if not table.numbered and (
        len(given.tables) == 2 or (table is given.tables[0] and id_candidates(table)) or _is_about_people(table, given)
    ):
        return False
    ids = _ids_elsewhere(table, given)
    return sum(2 * among(cells, ids).sum() > len(cells) for cells in table.columns.values()) >= 2


def _is_about_people(table: Table, given: Given) -> bool:
    """Whether a file that stands where CONTACTS does is a laboratory's extract, or more people, or their homes."""
    options = given.options
    if options.source or options.target or named_ends(table, options) or sided_ends(table):
        return False
    if is_of_groups(table, [own for own in given.tables if own is not table]) or is_of_tests(table, options):
        return True
    key = own_id(table, options)
    homes = bool(table.matching(GROUP_NAMES))
    if not (key or homes) or not (has_results(table, options) or any(map(is_personal, table.columns))):
        return False
    ids = _ids_elsewhere(table, given)
    coded = [name for name in table.columns if name != key and not all(text.isdigit() for text in sample(table[name]))]
    return not any(2 * among(table[name], ids).sum() > len(table) for name in coded)


def people_tables(given: Given, tables: list[Table], beside_lists: bool) -> list[Table]:
    """The main table of people first. A file is always read, and a sheet if it has ids. A codebook has a "code"."""
    options = given.options
    if options.people_sheet:
        named = sheets_named(given.tables, options.people_sheet, "people_sheet")
        return [*named, *(table for table in tables if table.is_whole_file and all(table is not own for own in named))]
    if len(tables) > 1 or (
        tables
        and beside_lists
        and not tables[0].is_whole_file
        and len(given.tables) == 2
        and not _may_list_people(tables[0], given)
    ):
        sheets = [table for table in tables if not table.is_whole_file]
        keyed = [
            table
            for table in sheets
            if own_id(table, options)
            or is_of_groups(table, tables)
            or (table.matching(GROUP_NAMES) and has_results(table, options))
        ]
        usual = [
            table
            for table in keyed
            if options.id
            or table.matching(USUAL_IDS)
            or has_results(table, options)
            or is_of_groups(table, tables)
            or any(map(is_personal, table.columns))
        ]
        keyed = usual or keyed or [table for table in sheets if has_results(table, options)]
        if versions := [one for one in keyed if any(_is_a_version(one, other, options) for other in keyed)]:
            raise _which(versions, "people", "people_sheet")
        kept = [table for table in tables if table.is_whole_file or any(table is own for own in keyed)]
        if not kept and not beside_lists:
            raise _which(tables, "people", "people_sheet")
        tables = kept
    return sorted(
        tables,
        key=lambda table: (
            is_of_places(table) or is_of_groups(table, tables),
            len(tables) > 1 and is_of_tests(table, options),
        ),
    )


def _may_list_people(table: Table, given: Given) -> bool:
    cells = {
        text for other in given.tables if other is not table for own in other.columns.values() for text in sample(own)
    }
    return any(all_differ(table, name) and among(table[name], cells).any() for name in table.columns) or bool(
        own_id(table, given.options) and has_results(table, given.options)
    )


def _is_a_version(one: Table, other: Table, options: ReadOptions) -> bool:
    keys, mine, theirs = (
        [own_id(own, options) for own in (one, other)],
        *(set(map(key_of, own.columns)) for own in (one, other)),
    )
    if one is other or not keys[0] or not keys[1] or key_of(keys[0]) != key_of(keys[1]) or is_of_tests(one, options):
        return False
    return len(mine & theirs) > 0.6 * len(mine | theirs) and bool(among(one[keys[0]], other[keys[1]]).any())


def sheets_named(tables: list[Table], titles: str, option: str) -> list[Table]:
    """ "A,B" is two sheets, unless one is called so."""

    def named(title: str) -> list[Table]:
        return [
            table for table in tables if table.sheet and key_of(title) in (key_of(table.sheet), key_of(table.title))
        ][:1]

    found = [named(titles)] if named(titles) else list(map(named, titles.split(",")))
    if not all(found):
        sheets = [table.sheet for table in tables if table.sheet]
        raise UnclearError(f'There is no sheet "{titles}". Give `{option}=` one of {listed(sheets)}.', option, sheets)
    return [own[0] for own in found]


def _which(tables: list[Table], role: str, option: str) -> UnclearError:
    titles = [table.sheet or table.name for table in tables]
    choices = [
        Choice(title, f"{len(table):,} rows of {listed(table.columns, 4)}", {option: title})
        for title, table in zip(titles, tables, strict=True)
    ]
    together = Choice("all", "all of them together", {option: ",".join(titles)})
    text = f"It is not clear which table holds the {role} ({'; '.join(table.name for table in tables)})."
    return UnclearError.asking(Question.of(option, text, *choices, together))
