"""Whether two rows could be one person, by their sex and age."""

import zlib

import numpy as np

from afeg.reading import lexicon
from afeg.reading.headings import has_word, is_age
from afeg.reading.numbers import parse_numbers
from afeg.reading.profile import profile
from afeg.reading.table import Table, Texts, mapped, whole
from afeg.reading.vocabulary import FEMALE_WORDS, MALE_WORDS, NOBODY_WORDS, decoded, folded, unpunctuated
from runtime.arrays import Bools, Floats, Ints

YEARS_APART, YEARS_APART_ON_OWN_ROWS = 10, 2  # an age that someone else reports is often a few years out
SEXES = dict.fromkeys(FEMALE_WORDS, 0.0) | dict.fromkeys(MALE_WORDS, 1.0) | {"0": 10.0, "1": 11.0, "2": 12.0}
UNKNOWN_SEXES = 20  # any other word is a number just above this, so that it equals only itself
COMPARABLE = 5  # words for a sex, its codes and unknown words are each further than this from the other kinds


def sex_and_age_columns(table: Table, columns: list[str]) -> tuple[str | None, str | None]:
    """Under any heading, words for female and male show a column of sexes."""
    spelt = (name for name in columns if {_sex(text) for text in profile(table, name).values[:4]} == {0, 1})
    sex = next((name for name in columns if has_word(name, lexicon.SEX_WORDS)), None) or next(spelt, None)
    return sex, next(filter(is_age, columns), None)


def sexes_and_ages(table: Table, columns: list[str]) -> tuple[Floats, Floats]:
    """Each row's sex as a number, and its age in years, from those columns. NaN is unknown."""
    (sex, age), unknown = sex_and_age_columns(table, columns), np.full(len(table), np.nan)
    return mapped(table[sex], _sex, np.float64) if sex else unknown, _years(table[age]) if age else unknown


def _sex(text: str) -> float:
    word = unpunctuated(folded(decoded(whole(text))))
    unknown = word in NOBODY_WORDS or word.isdigit() or word in ("u", "x", "other")
    return SEXES.get(word, np.nan if unknown else UNKNOWN_SEXES + zlib.crc32(word.encode(errors="replace")) / 2**32)


def _years(cells: Texts) -> Floats:
    ages = mapped(cells, lambda text: parse_numbers([text], ".")[0], np.float64)
    return np.where((ages >= 0) & (ages < 99), ages, np.nan)


def differences(sexes: tuple[Floats, Floats], ages: tuple[Floats, Floats], own_rows: Bools | bool) -> tuple[Ints, Ints]:
    """For pairs of rows, in how many of sex and age they differ, and in how many they can be compared."""
    sex, age = np.abs(sexes[0] - sexes[1]), np.abs(ages[0] - ages[1])
    older = age > np.where(own_rows, YEARS_APART_ON_OWN_ROWS, YEARS_APART)
    return ((sex > 0) & (sex < COMPARABLE)).astype(np.int64) + older, (sex < COMPARABLE).astype(np.int64) + (age >= 0)
