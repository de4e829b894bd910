"""Numbers that are no amounts: codes for a missing value, and codes that identify."""

import re

import numpy as np

from afeg.reading import lexicon
from afeg.reading.headings import has_word, key_of, words_of
from afeg.reading.lexicon import any_of
from runtime.arrays import Bools, Floats, Ints

NEGATIVE_CODES = [
    -9,
    -8,
    -7,
    *(-int(stem + last) for stem in ("9", "99", "999") for last in "6789"),
    -77,
    -88,
    -888,
    -777,
]
HIGH_CODES = [
    *(int(stem + last) for stem in ("9", "99", "999", "9999", "99999", "999999") for last in "789"),
    *(int(digit * length) for digit in "78" for length in (2, 3, 4, 5)),
    *(99.9, 999.9, 99.99, 999.99),
]
OLDEST = 125


def missing_codes(name: str, numbers: Floats, counts: Ints) -> Bools:
    """Which of a column's distinct numbers are such codes as 999 and -99, far from all its other values."""
    high, low = np.isin(numbers, HIGH_CODES), np.isin(numbers, [*NEGATIVE_CODES, -1, -2])
    rest = numbers[~high & ~low & ~np.isnan(numbers)]
    if len(rest) == 0:
        return np.zeros(len(numbers), np.bool_)
    scale = set(rest) - {8, 9}  # a few answers, with 8 or 9 for unknown
    short = scale in ({0, 1}, {1, 2}) or (scale <= set(range(6)) and len(scale) > 1 and counts[numbers == 9].sum() >= 3)
    if 9 in rest and short:
        return np.asarray(numbers >= 8) | low
    age = has_word(name, lexicon.AGE_WORDS) and not set(words_of(name)) & {
        "months",
        "days",
        "weeks",
        "gap",
        "difference",
    }
    several = len(rest) >= 2 or age
    far = high & several & (numbers > 2 * rest.max())
    if age:
        heaped = (numbers == 99) & (counts >= max(3, 0.02 * counts.sum())) & (rest.max() < 85)
        far = high & ((numbers > OLDEST) | heaped | (far & (numbers == 99) & (rest.max() < 20)))
    below = low & several & (rest.min() >= 0) & (age or rest.min() >= 3 or np.isin(numbers, NEGATIVE_CODES))
    return np.asarray(far | below)


def is_identifier(name: str, numbers: Floats, rows: int) -> bool:
    """Whether whole numbers, all different, are a record's number by their name or by their length."""
    if len(numbers) < max(rows, 5) or (numbers != np.round(numbers)).any():
        return False
    words = words_of(name)
    numbered = set(words[-1:]) <= lexicon.NUMBERING | lexicon.CODE_WORDS or has_word(name, lexicon.SERIAL_WORDS)
    numbered = numbered or bool(re.search(r"(?<!ac)(?<!lip)(?<!flu)(?<!ro)(?<!cov)id\d*$", key_of(name)))
    long = (
        len(numbers) >= 8 and numbers.min() >= 1e5 and numbers.max() < 1.5 * numbers.min() and (numbers % 10 != 0).any()
    )
    return bool(numbered or long)


def is_coded(name: str) -> bool:
    """Whether a column's numbers would stand for categories, such as villages."""
    place = key_of(name) in lexicon.AREA_NAMES and key_of(name) != "area" and words_of(name)[0] not in lexicon.NUMBERING
    return place or has_word(name, any_of("code codigo cod"))
