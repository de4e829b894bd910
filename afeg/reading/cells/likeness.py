"""Whether two rows could be one person, by their sex and age."""

import numpy as np

from afeg.reading.names import AGE_WORDS, SEX_WORDS, any_of, has_word, words_of
from afeg.reading.numbers import parse_numbers
from afeg.reading.table import Table, Texts, mapped
from afeg.reading.vocabulary import folded, unpunctuated
from runtime.arrays import Floats

YEARS_APART = 10  # an age that someone else reports is often a few years out
NOT_AN_AGE = any_of("months days weeks gap difference group class unit type first at")
SEXES = dict.fromkeys(any_of("f female woman w femme feminin femenino feminino mujer mulher weiblich"), 0.0)
SEXES |= dict.fromkeys(any_of("m male man h homme masculin masculino hombre homem mannlich"), 1.0)


def sexes_and_ages(table: Table, columns: list[str]) -> tuple[Floats, Floats]:
    """Each row's sex as a number, and its age in years, from those columns. NaN is unknown."""
    sex = [name for name in columns if has_word(name, SEX_WORDS)]
    age = [name for name in columns if is_age(name)]
    unknown = np.full(len(table), np.nan)
    return mapped(table[sex[0]], _sex, np.float64) if sex else unknown, _years(table[age[0]]) if age else unknown


def is_age(name: str) -> bool:
    words = set(words_of(name))
    german = "alter" in words and words <= any_of("alter des der kontakt kontakts kontaktperson jahre in")
    return bool(german or words & (AGE_WORDS - {"alter"})) and not words & NOT_AN_AGE


def _sex(text: str) -> float:
    """Codes are comparable only with codes, so they are far from the words."""
    word = unpunctuated(folded(text))
    return SEXES.get(word, 10.0 + int(word) if word in ("0", "1", "2") else np.nan)


def _years(cells: Texts) -> Floats:
    ages = mapped(cells, lambda text: parse_numbers([text], ".")[0], np.float64)
    return np.where((ages >= 0) & (ages < 99), ages, np.nan)


def differences(sexes: tuple[Floats, Floats], ages: tuple[Floats, Floats]) -> tuple[np.ndarray, np.ndarray]:
    """For pairs of rows, in how many of sex and age they differ, and in how many they can be compared."""
    sex, age = np.abs(sexes[0] - sexes[1]), np.abs(ages[0] - ages[1])
    return ((sex > 0) & (sex < 5)).astype(np.int64) + (age > YEARS_APART), (sex < 5).astype(np.int64) + (age >= 0)
