"""Reads a column as numbers or as categories."""

import re
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from afeg.reading import lexicon, notices
from afeg.reading.cells.codes import is_coded, is_identifier, missing_codes
from afeg.reading.headings import has_word, key_of, words_of
from afeg.reading.lexicon import any_of
from afeg.reading.numbers import decisive_mark, parse_numbers, roughly, without_unit
from afeg.reading.options import Settings
from afeg.reading.profile import MOSTLY, shape_among
from afeg.reading.table import UNCALCULATED, Table, casefolded, factorized, sample, whole
from afeg.reading.unclear import Choice, Question, UnclearError, unclear
from afeg.reading.units import YEARS, in_one_unit
from afeg.reading.vocabulary import MISSING_WORDS, folded, unpunctuated
from runtime.arrays import Floats, Ints
from runtime.errors import AfegError
from runtime.wording import counted, listed

MOST_AUTOMATIC_LEVELS = 50
FEWEST_EXACT = 3  # with fewer different numbers, "0", "1" and "2+" are levels
DATE_SERIALS = (40_000, 50_000)  # 2009 to 2036
UNIT_WORDS = any_of("unit units type unite unidad unidade einheit tipo")
GENOTYPE_WORDS = any_of("genotype genotipo genotyp allele alleles alelo haplotype")


@dataclass(frozen=True)
class Typed:
    values: pd.Series  # float64 with NaN, or text with None
    unsuitable: str | None = None  # why it is not a covariate unless asked for
    fault: AfegError | None = None  # why it cannot be one
    remarks: tuple[str, ...] = ()  # notes on what was changed in reading it

    @property
    def detail(self) -> str:
        if self.values.dtype == np.float64:
            return f"number, {self.values.min():.6g} to {self.values.max():.6g}"
        levels = sorted(level for level in self.values.unique() if isinstance(level, str))
        return f"category, {counted(len(levels), 'level')}: {listed(levels, 12)}"


@dataclass(frozen=True)
class Distinct:
    """A column's distinct values that are not blank. A row's code is its value's place, or -1."""

    table: Table
    name: str
    texts: list[str]
    counts: Ints
    codes: Ints

    @classmethod
    def of(cls, table: Table, name: str, missing: frozenset[str]) -> "Distinct":
        codes, values = factorized(table[name])
        coded = any(code[-1:].isdigit() for code in missing)
        kept = np.array([(t[-1:].isdigit() and not coded) or folded(whole(t)) not in missing for t in values], np.bool_)
        places = np.where(kept, np.cumsum(kept) - 1, -1)
        return cls(table, name, values[kept].tolist(), np.bincount(codes, minlength=len(values))[kept], places[codes])

    def error(self, text: str, message: str) -> AfegError:
        return self.table.error(int(np.argmax(self.table[self.name] == text)), self.name, f'"{text[:60]}" {message}')


def read_columns(
    table: Table,
    options: Settings,
    categories: Container[str] = (),
    amounts: Container[str] = (),
    numbers: Container[str] = (),
) -> dict[str, Typed]:
    """Every column of the table, as its cells show, unless it is stated.

    Args:
        amounts: columns whose numbers are no codes, whatever their names.
        numbers: such columns in which a word is a fault, however many there are.
    """
    table, units = _with_units_joined(table)
    missing = MISSING_WORDS | {folded(whole(code)) for code in options.missing or ()}
    distinct = {name: Distinct.of(table, name, missing) for name in table.columns}
    marks = {name: decisive_mark(without_unit(own.texts[:2000])) for name, own in distinct.items()}
    shown = set(marks.values()) - {None}
    usual = shown.pop() if len(shown) == 1 else None
    columns = {}
    for name, own in distinct.items():
        if name in categories or (name in table.labelled and name not in numbers):
            column = _categories(own, asked=True)
        elif is_coded(name) and name not in amounts and name not in numbers and _are_codes(own.texts):
            column = _categories(own, asked=False)
        else:
            column = _read(own, options.decimal or marks[name] or usual, options.missing is None, name in numbers)
        why = units.get(name) or (shape_among(own.texts) if own.texts else "it is empty") or column.unsuitable
        if UNCALCULATED in own.texts:
            why = "formulas that were never calculated"
            column = replace(
                column, fault=own.error(UNCALCULATED, "cannot be read. Recalculate and save the workbook.")
            )
        columns[name] = replace(column, unsuitable=why)
    return columns


def _are_codes(texts: list[str]) -> bool:
    codes = set(map(whole, texts[:200]))
    return all(map(str.isdigit, codes)) and not codes <= {"0", "1"}


def _with_units_joined(table: Table) -> tuple[Table, dict[str, str]]:
    """An age beside a column that says whether it is in years or months."""
    ages = [name for name in table.columns if has_word(name, lexicon.AGE_WORDS)]
    for unit in (name for name in ages if has_word(name, UNIT_WORDS)):
        stem = key_of("".join(word for word in words_of(unit) if word not in UNIT_WORDS | {"de", "d", "da"}))
        age, values = table.first(stem), set(map(folded, sample(table[unit]))) - MISSING_WORDS
        if age and values and values <= YEARS.keys():
            cells = [
                f"{amount} {own}" if amount[-1:].isdigit() and folded(own) in YEARS else amount
                for amount, own in zip(table[age], table[unit], strict=True)
            ]
            return table.adding({age: np.array(cells, object)}), {unit: f'the unit of "{age}"'}
    return table, {}


def _read(own: Distinct, mark: str | None, find_codes: bool, stated: bool) -> Typed:
    texts = own.texts
    numbers, unit = in_one_unit(own.name, texts, own.counts, mark or ".") or (None, "")
    if numbers is None:
        # Free text is not worth parsing to its end.
        promising = np.isfinite(parse_numbers(without_unit(texts[:200]), mark or ".")).any()
        numbers = parse_numbers(without_unit(texts), mark or ".") if promising else np.full(len(texts), np.nan)
    remarks: list[str] = [notices.units_converted(own.name, unit)] if unit else []
    if stated or (~np.isnan(numbers)).sum() >= max(FEWEST_EXACT, len(texts) / 3):
        numbers = _with_bands(own, numbers, mark or ".", remarks)
    words = np.isnan(numbers)
    if (texts or stated) and not words.any():
        column = _numbers(own, numbers, mark, find_codes)
        return replace(column, remarks=(*column.remarks, *remarks))
    if stated or ((~words).sum() > 2 * words.sum() and own.counts[~words].sum() >= own.counts.sum() / 2):
        others = [text for text, word in zip(texts, words, strict=True) if word]
        question = Question.of(
            f"number {own.name}",
            str(own.error(others[0], "is not a number like the rest of the column.")),
            *[Choice("unknown", f"{listed(others)} means unknown", {"missing": others})] * (len(others) <= 5),
            Choice("category", "the column holds categories", {"categorical": [own.name]}),
            Choice("unused", "leave the column out", {"ignore": [own.name]}),
        )
        return replace(_categories(own, asked=True), fault=UnclearError.asking(question))
    return _categories(own, asked=False)


def _with_bands(own: Distinct, numbers: Floats, mark: str, remarks: list[str]) -> Floats:
    """Such as 50s, <1 and 90+, among exact numbers."""
    places = np.flatnonzero(np.isnan(numbers))
    rough = np.array([roughly(own.texts[place][:40], mark) for place in places], np.float64)
    if known := {own.texts[place]: float(value) for place, value in zip(places, rough, strict=True) if value == value}:
        remarks.append(notices.bands_as_numbers(own.name, known))
        numbers = numbers.copy()
        numbers[places] = rough
    return numbers


def _numbers(own: Distinct, numbers: Floats, mark: str | None, find_codes: bool) -> Typed:
    unsuitable, fault, remarks = None, None, []
    either = re.compile(r"[-+]?[1-9]\d{0,2}" + ("[.,]" if own.table.semicolons else ",") + r"\d{3}")
    if mark is None and (example := next(filter(either.fullmatch, own.texts), None)):
        text = str(own.error(example, "could have a decimal mark or a thousands mark."))
        point = Choice(".", "the decimal mark is a point, as in 1,234.5", {"decimal": "."})
        fault = unclear("decimal", text, point, Choice(",", "it is a comma, as in 1.234,5", {"decimal": ","}))
    if len(numbers) == 0:
        return Typed(pd.Series(np.full(len(own.codes), np.nan)))
    if len(numbers) == len(own.table) > 20 and (np.diff(numbers) == 1).all():
        unsuitable = "row numbers"
    elif len(numbers) > 2 and DATE_SERIALS[0] < numbers.min() and numbers.max() < DATE_SERIALS[1]:
        unsuitable = "dates, as a spreadsheet's day numbers"
    elif is_identifier(own.name, numbers, int(own.counts.sum())):
        unsuitable = "an identifier"
    if find_codes and not unsuitable and (codes := missing_codes(own.name, numbers, own.counts)).any():
        shown = [f"{code:.10g}" for code in np.unique(numbers[codes])]
        remarks.append(notices.missing_codes(own.name, shown, int(own.counts[codes].sum())))
        numbers = np.where(codes, np.nan, numbers)
    return Typed(pd.Series(np.append(numbers, np.nan)[own.codes]), unsuitable, fault, tuple(remarks))


def _categories(own: Distinct, asked: bool) -> Typed:
    """The commonest spelling of a level stands for the others."""
    levels, lowered = own.texts, casefolded(own.texts)
    if lowered is None or len(set(lowered)) < len(levels):
        plain = list(map(whole, own.texts))
        keys = plain if _case_matters(own.name, plain) else [unpunctuated(text).casefold() for text in plain]
        spellings = {keys[place]: plain[place] for place in np.argsort(-own.counts, kind="stable")[::-1].tolist()}
        levels = [spellings[key] for key in keys]
    count = len(set(levels))
    many = count > MOST_AUTOMATIC_LEVELS or count > max(MOSTLY * own.counts.sum(), 10)
    unsuitable = f"{count:,} different values, like names or codes" if many and not asked else None
    remarks = (notices.spellings_merged(own.name, len(levels) - count),) if count < len(levels) else ()
    return Typed(pd.Series(np.array([*levels, None], object)[own.codes], dtype=object), unsuitable, None, remarks)


def _case_matters(name: str, texts: list[str]) -> bool:
    """As in the genotypes AA, Aa and aa."""
    paired = all(re.fullmatch(r"(([a-z])/?\2 ?)+", text.lower()) for text in texts)
    return paired or (has_word(name, GENOTYPE_WORDS) and all(len(text) <= 4 for text in texts))
