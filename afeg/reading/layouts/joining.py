"""Further tables about the same people: their tests, their households, more of their columns, or more of them."""

from afeg.reading import names
from afeg.reading.cells.repeats import SAMPLING_WORDS
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.layouts.roles import all_differ, id_candidates, id_column, own_id
from afeg.reading.mapping import Holds, Use
from afeg.reading.names import any_of, has_word, is_personal, key_of
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.cases import CASE_LISTS
from afeg.reading.proposers.result_names import has_results
from afeg.reading.sides import subject_of
from afeg.reading.table import Table, among, sample, whole
from afeg.reading.unclear import Question
from afeg.reading.vocabulary import NOBODY_WORDS, PLACE_KINDS, folded
from runtime.wording import listed

TEST_TITLES = SAMPLING_WORDS | names.RESULT_WORDS | any_of("lab labs laboratory labo labor tests swabs samples pcr")


def is_of_tests(table: Table, options: ReadOptions) -> bool:
    """Whether its rows are samples, by its title or its columns, and not people."""
    sampled = any(has_word(name, SAMPLING_WORDS) and subject_of(name).rest[-1:] != ("date",) for name in table.columns)
    bare = not any(map(is_personal, table.columns)) and not table.matching(names.GROUP_NAMES)
    titled = has_word(table.title, TEST_TITLES)
    dated = any(map(names.is_date, table.columns))
    return ((titled and (bare or sampled)) or (bare and (sampled or dated))) and has_results(table, options)


def is_of_places(table: Table) -> bool:
    titled = has_word(table.title, PLACE_KINDS | {"events"}) or table.first("eventname") is not None
    return (
        titled
        and not any(map(is_personal, table.columns))
        and not table.matching(frozenset().union(*names.ID_NAMES[1:2]))
    )


def is_of_groups(table: Table, others: list[Table]) -> bool:
    """Whether it has a row for each household, of which another table lists the members."""
    for name in table.matching(names.HOUSEHOLD_NAMES):
        if all_differ(table, name) and set(id_candidates(table)) <= {name}:
            return any(
                own is not table and (theirs := own.find(name)) and not all_differ(own, theirs) for own in others
            )
    return False


def propose_joined(draft: DraftMapping, table: Table, options: ReadOptions) -> None:
    sheet, decided = draft.sheet(table), draft.holding(Holds.PEOPLE, Holds.CONTACTS)
    if is_of_groups(table, [own.table for own in decided]):
        sheet.holds(Holds.GROUPS, "it has a row for each household")
        return sheet.set(table.matching(names.HOUSEHOLD_NAMES)[0], Use.ID, "its name")
    key, tested = own_id(table, options), has_results(table, options)
    if is_of_places(table) and not tested and key:
        sheet.holds(Holds.PLACES, "it lists events or places")
        return sheet.set(key, Use.ID, "its name")
    joins = _propose_join(draft, sheet, table, decided)
    if joins and tested and (is_of_tests(table, options) or not _lists_others(sheet, decided)):
        sheet.holds(Holds.TESTS, "it has results, by the people's ids")
    elif joins or (key and _is_alike(table, decided[0].table, options)):
        sheet.holds(Holds.PEOPLE, "it has more of the people, or more about them", repeats=joins)
    else:
        text = f"{table.name} has no ids that join the other tables'. Its columns are {listed(table.columns, 12)}."
        labels = {"nothing": "Do not read it.", "people": "It lists other people."}
        question = Question.of(f"holds {table.title}", text, **labels)
        if not (table.is_whole_file or tested or question.name in draft.answers) or draft.ask(question) != "people":
            return sheet.holds(Holds.NOTHING, "nothing in it joins the people")
        sheet.holds(Holds.PEOPLE, "as answered")
    if not joins:
        sheet.set(id_column(table, options.id if table.find(options.id or "") else None), Use.ID, "its name")
        _ask_about_shared_homes(draft, sheet, decided[0])
    return draft.note(f"{table.name} was read as {sheet.plan.holds}, and joined to {decided[0].table.name} by its ids.")


def _is_alike(table: Table, main: Table, options: ReadOptions) -> bool:
    """More people, as in a list of contacts beside a list of cases."""
    personal = any(map(is_personal, table.columns)) or has_word(table.title, CASE_LISTS | {"contacts", "people"})
    return not is_of_tests(table, options) and (
        personal or has_results(table, options) or table.columns.keys() == main.columns.keys()
    )


def _lists_others(sheet: DraftTable, decided: list[DraftTable]) -> bool:
    """Whether it describes its people as the main table does, so that it is no mere table of results."""
    mine = {key_of(name) for name in sheet.table.columns if is_personal(name) or key_of(name) in names.GROUP_NAMES}
    return bool(mine) and decided[0].plan.holds is Holds.PEOPLE


def _propose_join(draft: DraftMapping, sheet: DraftTable, table: Table, decided: list[DraftTable]) -> bool:
    """By the people's id, or else by another column that tells them apart, such as a laboratory's number for them."""
    main = decided[0]
    if (key := main.id_of()) and main[key].within:
        parts = [own for name in (*main[key].within, key) if (own := table.find(name))]
        if len(parts) > len(main[key].within):
            sheet.set(parts[:-1], Use.UNUSED, "part of the id")
            sheet.set(parts[-1], Use.ID, "as in the main table", within=tuple(parts[:-1]))
            return True
    ids = {whole(text).casefold() for own in decided for name in own.plan.using(Use.ID) for text in own.table[name]}
    headings = {key_of(name) for own in decided for name in own.plan.using(Use.ID)}
    if column := _best_match(table, ids, headings):
        sheet.set(column, Use.ID, "it holds the people's ids")
        return True
    for name in (
        name
        for name in main.own
        if has_word(name, names.ID_WORDS | names.NUMBERING | names.CODE_WORDS | {"mrn", "barcode"})
    ):
        cells = [whole(text).casefold() for text in main.table[name] if folded(text) not in NOBODY_WORDS]
        if len(set(cells)) == len(cells) > 1 and (column := _best_match(table, set(cells), {key_of(name)})):
            main.set(name, Use.UNUSED, "another table refers to people by it", key=key_of(name))
            sheet.set(column, Use.ID, f'it holds the people\'s "{name}"', via=key_of(name))
            return True
    return False


def _best_match(table: Table, ids: set[str], headings: set[str]) -> str | None:
    """Numbers match by chance, so a column of them must also be named as a person's id."""
    scores = {}
    for name in table.columns:
        values = [whole(text).casefold() for text in sample(table[name], 2000) if folded(text) not in NOBODY_WORDS]
        named = 2 * (key_of(name) in headings) + (subject_of(name).is_id or name in id_candidates(table))
        named -= 2 * (has_word(name, SAMPLING_WORDS) and key_of(name) not in headings)
        share = sum(map(ids.__contains__, values)) / max(len(values), 1)
        if share and (named > 0 or (share > 0.5 and not all(map(str.isdigit, values)))):
            scores[name] = (share > 0.5, named, has_word(name, names.PERSON_WORDS), share)
    return max(scores, key=scores.__getitem__, default=None)


def _ask_about_shared_homes(draft: DraftMapping, sheet: DraftTable, main: DraftTable) -> None:
    """Household 1 of two tables with the same columns may be one household or two."""
    for name in sheet.table.matching(names.GROUP_NAMES)[:1]:
        if (
            sheet.table.columns.keys() == main.table.columns.keys()
            and among(sheet.table[name], set(main.table[name]) - {""}).any()
        ):
            text = f'{main.table.name} and {sheet.table.name} list different people under the same numbers of "{name}".'
            question = Question.of(
                f"series {sheet.table.title}", text, separate="They are different ones.", same="They are the same ones."
            )
            if draft.ask(question) == "separate":
                sheet.set(name, series=key_of(sheet.table.title))
