"""What Go.Data and SORMAS share: a case's classification is its result, and most of its record follows from that."""

import re
from collections.abc import Callable

from afeg.reading import lexicon
from afeg.reading.cells.results import Evidence, Meanings
from afeg.reading.draft import DraftTable
from afeg.reading.headings import has_word, key_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.options import ReadOptions
from afeg.reading.profile import profile
from afeg.reading.table import Table, among
from runtime.errors import AfegError

PERSONAL = re.compile(
    r"(person)?(sex[eo]?|gender|genre|genero|geschlecht|(approximate)?age(type)?|alter|(age|edad|idade|alter)+"
    r"(years|annees|ans|anos|jahre|group|class)?|occupation(type)?|profession|ocupacion|ocupacao|profissao|beruf)"
)


def propose_record(sheet: DraftTable, exposure: re.Pattern[str] | None = None, of: str = "") -> None:
    """Only sex, age and occupation are left open, and of a contact what ``exposure`` matches."""
    personal = [name for name in sheet.open if PERSONAL.fullmatch(key_of(name)) and (of or not exposure)]
    others = [name for name in sheet.open if name not in personal and not (exposure and exposure.search(key_of(name)))]
    sheet.set(personal, of=of)
    sheet.set(others, Use.UNUSED, f"part of the {'contact' if exposure else 'case'}'s record")


def propose_leaving_out(
    sheet: DraftTable, column: str | None, usual: tuple[str, ...], test: Callable[[str], object]
) -> None:
    """The tool's ``usual`` words too, since next week's export may be the first to hold one."""
    if column is not None:
        seen = [
            text
            for text in sheet.profile(column).levels
            if test(text) and text.casefold() not in map(str.casefold, usual)
        ]
        sheet.set(column, Use.UNUSED, "it marks rows to leave out", leave_out=(*usual, *seen))


def needed(table: Table, *keys: str) -> str:
    column = table.first(*keys)
    if column is None:
        raise AfegError(
            f'{table.name} lacks the column "{keys[0]}" that this export should have. Export all its fields.'
        )
    return column


def laboratory_column(table: Table) -> str | None:
    """The results, if the table is of samples and not of people."""
    if not any(has_word(name, lexicon.SAMPLING_WORDS) for name in table.columns) or table.first(
        "classification", "caseclassification"
    ):
        return None
    meanings = Meanings.of(ReadOptions())
    found = [name for name in table.columns if has_word(name, lexicon.RESULT_WORDS)]
    return next((name for name in found if meanings.evidence(profile(table, name)) is Evidence.EXPLICIT), None)


def propose_samples(sheet: DraftTable, keys: set[str], via: str) -> None:
    """A sample's person is in whichever columns hold the ``keys`` of their records."""
    owners = [name for name in sheet.open if among(sheet.table[name], keys - {""}).any()]
    if not owners:
        raise AfegError(
            f"{sheet.table.name}: no sample is of anyone in the other files. Check that they belong together."
        )
    sheet.holds(Holds.TESTS, "it has a row for each sample", strangers="leave out")
    sheet.set(owners, Use.ID, "it holds the ids of the people's records", via=via)
    sheet.set(laboratory_column(sheet.table) or [], Use.RESULT, "the sample's result")
    sheet.set(sheet.open, Use.UNUSED, "part of the sample's record")
