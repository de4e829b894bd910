"""What form tools share: main rows, and groups of questions that repeat under each of them."""

from dataclasses import dataclass

from afeg.reading import lexicon, notices
from afeg.reading.cells.id_cells import restarts
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, is_personal, subject_of
from afeg.reading.layouts.ids import id_candidates, named_id
from afeg.reading.lexicon import any_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.options import ReadOptions
from afeg.reading.profile import profile
from afeg.reading.proposers.candidates import has_results
from afeg.reading.table import Table


@dataclass(frozen=True)
class Repeat:
    """One repeating group: its questions, and the column that holds the key of each row's main row."""

    title: str
    sheet: DraftTable
    parent: str

    @property
    def table(self) -> Table:
        return self.sheet.table.only(
            name for name in self.sheet.open if name != self.parent and self.sheet.table[name].any()
        )

    @property
    def is_of_contacts(self) -> bool:
        sided = has_word(self.title, lexicon.NAMED_WORDS) or any(
            own.side is Side.NAMED and (own.is_id or has_word(own.key, lexicon.RESULT_WORDS) or "result" in own.rest)
            for own in map(subject_of, self.table.columns)
        )
        return sided or any(
            is_personal(name) or has_word(name, any_of("relationship relation")) for name in self.table.columns
        )


def is_of_households(main: Table, repeat: Repeat, options: ReadOptions) -> bool:
    """Whether each main row is a household, and no person, so that the repeat lists its members."""
    if has_results(main, options) or _has_heads(main) or has_word(repeat.title, lexicon.NAMED_WORDS):
        return False
    named = has_word(repeat.title, lexicon.MEMBER_WORDS) or bool(main.matching(lexicon.HOUSEHOLD_NAMES))
    nobody = not (id_candidates(main) or any(map(is_personal, main.columns)))
    sided = any(subject_of(name).side is Side.NAMED for name in repeat.table.columns)
    return repeat.is_of_contacts and (named or (nobody and not sided))


def _has_heads(main: Table) -> bool:
    """Whether its columns speak of an index case."""
    return any(has_word(name, lexicon.HEAD_WORDS) for name in main.columns)


def propose_members(draft: DraftMapping, main: DraftTable, repeat: Repeat, via: str, options: ReadOptions) -> None:
    draft.note(notices.repeat_read(repeat.title, as_members=True))
    sheet, table = repeat.sheet, repeat.table
    main.holds(Holds.GROUPS, "each row is a household")
    sheet.holds(Holds.PEOPLE, "each row is a member of a household", rows_are_people=True)
    sheet.set(repeat.parent, Use.GROUP, "the member's main row", via=via, name=table.unused_name("household"))
    if own := table.find(options.id) if options.id else next(iter(id_candidates(table)), None):
        counted = restarts(table[own], sheet.table[repeat.parent]) and not profile(table, own).is_unique
        sheet.set(own, Use.ID, "its name", within=(repeat.parent,) * counted)


def propose_repeats(
    draft: DraftMapping, main: DraftTable, repeats: list[Repeat], via: str, options: ReadOptions
) -> None:
    """A repeat lists people whom the main row's person named, or that person's own tests, or is not read."""
    for repeat in repeats:
        sheet, table = repeat.sheet, repeat.table
        if repeat.is_of_contacts:
            draft.note(notices.repeat_read(repeat.title, as_members=False))
            own = named_id(table, options) or next(iter(id_candidates(table)), None)
            sheet.holds(Holds.CONTACTS, "a repeat that describes people", rows_are_people=True)
            sheet.set(repeat.parent, Use.ID, "the main row", of=SOURCE, via=via)
            sheet.set(own or [], Use.ID, "its name", of=TARGET)
            own_columns = main.table.only(main.open)
            if _has_heads(main.table) and not has_results(own_columns, options) and not options.no_results:
                main.state(cases=True)
        elif has_results(table, options):
            sheet.holds(Holds.TESTS, "a repeat with results")
            sheet.set(repeat.parent, Use.ID, "the main row", via=via)
        else:
            sheet.holds(Holds.NOTHING, "a repeat that lists neither people nor tests")
    if any(repeat.sheet.plan.holds is Holds.TESTS for repeat in repeats):
        main.state(cases=None)
