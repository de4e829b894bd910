"""What each of several tables holds: contacts, the people, or more about them, such as their tests or their homes."""

from collections.abc import Callable, Collection, Sequence

from afeg.reading import lexicon, notices
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, is_date, is_personal, key_of, subject_of
from afeg.reading.layouts.ids import id_candidates, id_column, named_ends, own_id, sided_ends
from afeg.reading.layouts.listing import namer_of_rows, slots_in
from afeg.reading.mapping import Holds, Use
from afeg.reading.options import ReadOptions
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.proposers.candidates import has_results
from afeg.reading.records import Given
from afeg.reading.roles import ID, MOST, NAMED
from afeg.reading.table import Table
from afeg.reading.unclear import Choice, Question, UnclearError, unclear, unknown_name
from afeg.reading.vocabulary import PLACE_KINDS
from runtime.wording import listed

Sign = Callable[[Table], object]


def _by_first_sign(tables: list[Table], *signs: Sign) -> list[Table]:
    """The tables that show the surest sign which any of them shows."""
    return next((found for sign in signs if (found := list(filter(sign, tables)))), [])


def describes_people(table: Table) -> bool:
    return any(map(is_personal, table.columns))


def is_of_tests(table: Table, options: ReadOptions) -> bool:
    """Whether its rows are samples, by its title or its columns, and not people."""
    samples = [name for name in table.columns if has_word(name, lexicon.SAMPLING_WORDS)]
    sampled = any(subject_of(name).rest[-1:] != ("date",) for name in samples)
    bare = not describes_people(table) and not table.matching(lexicon.GROUP_NAMES)
    signs = (has_word(table.title, lexicon.TEST_TITLES), bare, sampled)
    return (sum(signs) > 1 or (bare and any(map(is_date, table.columns)))) and has_results(table, options)


def _is_of_places(table: Table) -> bool:
    titled = has_word(table.title, PLACE_KINDS) or table.first("eventname") is not None
    return titled and not describes_people(table) and not table.matching(lexicon.ID_NAMES[1])


def _is_of_groups(table: Table, tables: list[Table]) -> bool:
    """Whether it has a row for each household, of which another table lists the members."""
    homes = [name for name in table.matching(lexicon.HOUSEHOLD_NAMES) if profile(table, name).is_unique]
    theirs = [profile(own, found) for name in homes[:1] for own in tables if (found := own.find(name))]
    return set(id_candidates(table)) <= set(homes) and not all(own.is_unique for own in theirs)


def _ids_of(tables: Sequence[Table], options: ReadOptions) -> list[Profile]:
    """Each table's id by its heading, or else whichever columns tell its rows apart and are no mere numbers."""
    found = []
    for table in tables:
        key, columns = own_id(table, options), (profile(table, name) for name in table.columns)
        found += (
            [profile(table, key)] if key else [own for own in columns if own.kind is not Kind.NUMBER and own.is_unique]
        )
    return found


def _coded_joins(table: Table, ids: list[Profile]) -> list[str]:
    return [name for name in NAMED.joining(table, ids) if profile(table, name).kind is not Kind.NUMBER]


def contact_lists(given: Given) -> list[Table]:
    """The tables that have a row for each contact, or for each person with their contacts side by side."""
    options, tables = given.options, given.tables
    if options.contacts_sheet:
        return _sheets_named(given.second or given.first, options.contacts_sheet, "contacts_sheet")
    if len(tables) == 1:
        return []

    def others(table: Table) -> list[Table]:
        return [own for own in tables if own is not table and not is_of_tests(own, options)]

    def is_of_the_named(table: Table) -> bool:
        sides = [subject_of(end).side for end in sided_ends(table) or ()]
        return table is not tables[0] and bool(sides) and sides[0] <= Side.CASE and sides[1] is Side.NAMED

    in_order = given.second and len(given.first) == 1 and not _is_swapped(given.first[0], given.second, options)
    found = _by_first_sign(
        given.second if given.second and in_order else tables,
        lambda table: named_ends(table, options) or is_of_the_named(table),
        lambda table: others(table) and slots_in(table, others(table), options),
        lambda table: any(namer_of_rows(table, own, options) for own in others(table)),
        lambda table: key_of(table.title) in lexicon.CONTACT_TITLES and not _is_about_people(table, given),
        lambda table: (ends := sided_ends(table)) and own_id(table, options) not in ends,
        lambda table: _pairs_people(table, given),
    )
    key = own_id(tables[0], options)
    if len(found) == len(tables) and key and profile(tables[0], key).is_unique:  # its "contact" is a telephone, say
        found = found[1:]
    if not found and given.second and not all(_is_about_people(table, given) for table in given.second):
        found = given.second
    ends = {named_ends(table, ReadOptions()) or sided_ends(table) for table in found} - {None}
    if len(found) > max(len(ends), 1) and not any(table.is_whole_file for table in found):  # they may be versions
        raise _which(found, "contacts")
    return found


def _is_swapped(first: Table, second: list[Table], options: ReadOptions) -> bool:
    """Whether the file that was given as the people's refers to the people of the one given as the contacts'."""
    ids = _ids_of([table for table in second if not (named_ends(table, options) or sided_ends(table))], options)
    if ends := named_ends(first, options):
        return profile(first, ends[1]).share_in(ids) > 0
    return not id_candidates(first) and len(_coded_joins(first, ids)) > 1


def _pairs_people(table: Table, given: Given) -> bool:
    """Whether two of its columns mostly hold the ids of another table."""
    if not table.numbered and ((table is given.tables[0] and id_candidates(table)) or _is_about_people(table, given)):
        return False
    ids = _ids_of([own for own in given.tables if own is not table], given.options)
    by_chance = not table.numbered and (len(given.tables) == 2 or not table.is_whole_file)
    return len(_coded_joins(table, ids) if by_chance else NAMED.joining(table, ids)) > 1


def _is_about_people(table: Table, given: Given) -> bool:
    """Whether a file that stands where CONTACTS does is a laboratory's extract, or more people, or their homes."""
    options, others = given.options, [own for own in given.tables if own is not table]
    if options.source or options.target or named_ends(table, options) or sided_ends(table):
        return False
    key, joins = own_id(table, options), _coded_joins(table, _ids_of(others, options))
    if _is_of_groups(table, others) or (is_of_tests(table, options) and len(joins) < 2):
        return True
    listed_rows = key or table.matching(lexicon.GROUP_NAMES)
    return bool(listed_rows) and (has_results(table, options) or describes_people(table)) and set(joins) <= {key}


def people_tables(given: Given, tables: list[Table], beside_lists: bool) -> list[Table]:
    """The main table of people first. A file is always read, and a sheet if it has ids. A codebook has a "code"."""
    options = given.options
    if options.people_sheet:
        named = _sheets_named(given.tables, options.people_sheet, "people_sheet")
        return [*named, *(table for table in tables if table.is_whole_file and table not in named)]

    def is_keyed(table: Table) -> bool:
        homes = table.matching(lexicon.GROUP_NAMES) and has_results(table, options)
        return bool(own_id(table, options) or homes or _is_of_groups(table, tables))

    def is_usual(table: Table) -> bool:
        usual = options.id or table.matching(frozenset().union(*lexicon.ID_NAMES[:4])) or describes_people(table)
        return is_keyed(table) and bool(usual or has_results(table, options) or _is_of_groups(table, tables))

    def is_referred_to(table: Table) -> bool:
        ids = [own for name in table.columns if (own := profile(table, name)).is_unique]
        return any(NAMED.joining(own, ids) for own in given.tables if own not in tables)

    def is_of_things(table: Table) -> bool:
        named = table.first("name") and any(map(is_date, table.columns))  # as an event is, which is then asked about
        bare = not (
            describes_people(table) or has_results(table, options) or has_word(table.title, lexicon.CASE_TITLES)
        )
        return bool(named and bare) or _is_of_places(table) or _is_of_groups(table, tables)

    if len(tables) > 1 or beside_lists:
        sheets = [table for table in tables if not table.is_whole_file]
        keyed = _by_first_sign(sheets, is_usual, is_keyed, lambda own: has_results(own, options), is_referred_to)
        if versions := [one for one in keyed if any(_is_a_version(one, other, options) for other in keyed)]:
            raise _which(versions, "people")
        if not keyed and sheets == tables and not beside_lists:
            raise _which(tables, "people")
        tables = [table for table in tables if table.is_whole_file or table in keyed]
    return sorted(tables, key=lambda own: (is_of_things(own), is_of_tests(own, options)))


def _is_a_version(one: Table, other: Table, options: ReadOptions) -> bool:
    mine, theirs = (set(map(key_of, own.columns)) for own in (one, other))
    key = own_id(one, options)
    if one is other or not key or not other.find(key) or is_of_tests(one, options):
        return False
    return len(mine & theirs) > 0.6 * len(mine | theirs) and profile(one, key).share_in(_ids_of([other], options)) > 0


def _sheets_named(tables: list[Table], titles: str, option: str) -> list[Table]:
    """ "A,B" is two sheets, unless one is called so."""
    sheets = {key_of(title): own for own in tables[::-1] if own.sheet for title in (own.sheet, own.title)}
    keys = [key_of(titles)] if key_of(titles) in sheets else list(map(key_of, titles.split(",")))
    if not set(keys) <= sheets.keys():
        raise unknown_name(f'There is no sheet "{titles}".', option, [own.sheet for own in tables if own.sheet])
    return [sheets[key] for key in keys]


def _which(tables: list[Table], held: str) -> UnclearError:
    option, titles = f"{held}_sheet", [table.sheet or table.name for table in tables]
    choices = [
        Choice(title, f'"{title}", with {len(table):,} rows of {listed(table.columns, 4)}', {option: title})
        for title, table in zip(titles, tables, strict=True)
    ]
    text = f"It is not clear which table holds the {held} ({'; '.join(table.name for table in tables)})."
    return unclear(option, text, *choices, Choice("all", "all of them together", {option: ",".join(titles)}))


def propose_joined(draft: DraftMapping, table: Table, options: ReadOptions) -> None:
    """A further table: of the people's tests, of their households, of more of their columns, or of more of them."""
    sheet, decided = draft.sheet(table), draft.holding(Holds.PEOPLE, Holds.CONTACTS)
    main, key, tested = decided[0], own_id(table, options), has_results(table, options)
    if _is_of_groups(table, [own.table for own in decided]):
        sheet.holds(Holds.GROUPS, "it has a row for each household")
        return sheet.set(table.matching(lexicon.HOUSEHOLD_NAMES)[0], Use.ID, "its name")
    if _is_of_places(table) and not tested and key:
        sheet.holds(Holds.PLACES, "it lists events or places")
        return sheet.set(key, Use.ID, "its name")
    joins, sampled = _propose_join(sheet, table, decided), is_of_tests(table, options)
    described = describes_people(table) or table.matching(lexicon.GROUP_NAMES)
    titled = has_word(table.title, lexicon.CASE_TITLES | {"contacts", "people"})
    alike = describes_people(table) or titled or tested or table.columns.keys() == main.table.columns.keys()
    if joins and tested and (sampled or not (described and main.plan.holds is Holds.PEOPLE)):
        sheet.holds(Holds.TESTS, "it has results, by the people's ids")
    elif joins or (key and alike and not sampled):
        sheet.holds(Holds.PEOPLE, "it has more of the people, or more about them", repeats=joins)
    else:
        text = f"{table.name} has no ids that join the other tables'. Its columns are {listed(table.columns, 12)}."
        labels = {"people": "It lists other people.", "places": "It lists events or places, which are no people."}
        question = Question.of(f"holds {table.title}", text, nothing="Do not read it.", **labels)
        answer = draft.ask(question) if table.is_whole_file or tested or question.name in draft.answers else None
        if answer not in labels:
            return sheet.holds(Holds.NOTHING, "nothing in it joins the people")
        sheet.holds(Holds(answer), "as answered")
    if not joins:
        sheet.set(id_column(table, options.id if table.find(options.id or "") else None), Use.ID, "its name")
        _ask_about_shared_homes(draft, sheet, main)
    return draft.note(notices.table_joined(table.name, str(sheet.plan.holds), main.table.name))


def _propose_join(sheet: DraftTable, table: Table, decided: list[DraftTable]) -> bool:
    """By the people's id, or else by another column that tells them apart, such as a laboratory's number for them."""
    main = decided[0]
    if (key := main.id_of()) and main[key].within:
        parts = [own for name in (*main[key].within, key) if (own := table.find(name))]
        if len(parts) > len(main[key].within):
            sheet.set_key(parts, "as in the main table")
            return True
    if column := _best_match(table, [name for own in decided for name in own.plan.using(Use.ID)], decided):
        sheet.set(column, Use.ID, "it holds the people's ids")
        return True
    for name in (name for name in main.own if has_word(name, lexicon.ID_MARKS | {"mrn", "barcode"})):
        cells = profile(main.table, name)
        if len(cells.values) == len(cells.sampled) > 1 and (column := _best_match(table, [name], [main])):
            main.set(name, Use.UNUSED, "another table refers to people by it", key=key_of(name))
            sheet.set(column, Use.ID, f'it holds the people\'s "{name}"', via=key_of(name))
            return True
    return False


def _best_match(table: Table, headings: Collection[str], sheets: list[DraftTable]) -> str | None:
    """The column that refers to those ``headings``. Numbers match by chance, so they need the heading of an id."""
    ids = [profile(own.table, name) for own in sheets for name in headings if name in own.table.columns]
    scores = {}
    for name in (name for name in table.columns if ID.admits(table, name)):
        named = int(subject_of(name).is_id or name in id_candidates(table))
        named += 2 if key_of(name) in map(key_of, headings) else -2 * has_word(name, lexicon.SAMPLING_WORDS)
        share = profile(table, name).share_in(ids)
        if share and (named > 0 or (share > MOST and profile(table, name).kind is not Kind.NUMBER)):
            scores[name] = (share > MOST, named, has_word(name, lexicon.PERSON_WORDS), share)
    return max(scores, key=scores.__getitem__, default=None)


def _ask_about_shared_homes(draft: DraftMapping, sheet: DraftTable, main: DraftTable) -> None:
    """Household 1 of two tables with the same columns may be one household or two."""
    table, alike = sheet.table, sheet.table.columns.keys() == main.table.columns.keys()
    for name in table.matching(lexicon.GROUP_NAMES)[:1]:
        text = f'{main.table.name} and {table.name} list different people under the same numbers of "{name}".'
        labels = {"separate": "They are different ones.", "same": "They are the same ones."}
        shared = alike and profile(table, name).share_in([profile(main.table, name)])
        if shared and draft.ask(Question.of(f"series {table.title}", text, **labels)) == "separate":
            sheet.set(name, series=key_of(table.title))
