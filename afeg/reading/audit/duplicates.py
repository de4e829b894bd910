"""People who seem to be entered twice, under two ids. They are named, and never merged."""

import re

import numpy as np
import pandas as pd

from afeg.reading import lexicon
from afeg.reading.applying.parts import saying_something
from afeg.reading.cells.likeness import sexes_and_ages
from afeg.reading.headings import has_word, words_of
from afeg.reading.lexicon import any_of
from afeg.reading.table import Table, Texts, blanks, mapped
from afeg.reading.vocabulary import folded
from runtime.arrays import Bools, Ints

ALIKE = 88  # of 100, between two spellings of a name
NEIGHBOURS = 4
SMALL = 2_000  # among more people, a name and an age are too often shared by chance
OWN_WORDS = any_of(
    "first last full given family middle other complet completo nombre nombres contact case index partner"
)


def entered_twice(people: Table) -> Ints:
    """(k, 2) rows whose names are alike and whose sexes and ages agree, with something more that is the same.

    >>> cells = [["Ann Reed", "Reed, Anne", "Ben Reed"], [31, 31, 33], ["555-0101", "555 0101", "555-0101"]]
    >>> entered_twice(Table.of("people", ["name", "age", "phone"], cells, [2, 3, 4])).tolist()
    [[0, 1]]
    """
    allowed = lexicon.NAME_WORDS | OWN_WORDS | lexicon.PERSON_WORDS | lexicon.LINKING
    named = [
        own
        for own in people.columns
        if has_word(own, lexicon.NAME_WORDS | {"nombre"}) and set(words_of(own)) <= allowed
    ]
    if not named or len(people) < 2:
        return np.empty((0, 2), np.int64)
    from rapidfuzz import fuzz, process

    parts = [np.where(saying_something(people[own]), people[own], "") + " " for own in named]
    full = mapped(np.sum(parts, axis=0), lambda text: " ".join(sorted(re.findall(r"\w+", folded(text)))))
    phone, birth = _digits(people, lexicon.PHONE_WORDS), _digits(people, lexicon.BIRTH_WORDS)
    sexes, ages = sexes_and_ages(people, list(people.columns))
    by_name = pd.factorize(full, sort=True)[0]
    by_ending = pd.factorize(mapped(full, lambda text: text[::-1]), sort=True)[0]
    keys = [
        (ages, by_name),
        (ages, by_ending),
        *((by_name, pd.factorize(own)[0]) for own in (phone, birth) if own.any()),
    ]
    orders = [order[full[order] != ""] for order in map(np.lexsort, keys)]
    steps = range(1, NEIGHBOURS + 1)
    one, other = np.sort(
        np.concatenate([(order[:-step], order[step:]) for order in orders for step in steps], axis=1), axis=0
    )

    def same(cells: Texts) -> Bools:
        codes = np.where(cells == "", -1, pd.factorize(cells)[0])
        return np.asarray((codes[one] == codes[other]) & (codes[one] >= 0))

    gap, by_record = np.abs(ages[one] - ages[other]), same(phone) | same(birth)
    born_apart = (birth != "")[one] & (birth != "")[other] & ~same(birth)
    whole_name = mapped(full, lambda text: " " in text, np.bool_)[one]
    likely = by_record | ((gap <= 1) & whole_name & (len(people) <= SMALL))
    likely &= ~(np.abs(sexes[one] - sexes[other]) > 0) & ~(gap > 2) & ~born_apart
    pairs = np.unique(np.stack((one[likely], other[likely]), axis=1), axis=0)
    numbers = mapped(full, lambda text: re.sub(r"\D", "", text))
    scores = process.cpdist(full[pairs[:, 0]].tolist(), full[pairs[:, 1]].tolist(), scorer=fuzz.ratio)
    return np.asarray(pairs[(scores >= ALIKE) & (numbers[pairs[:, 0]] == numbers[pairs[:, 1]])])


def _digits(people: Table, words: frozenset[str]) -> Texts:
    """The last nine, so that a country's prefix does not matter."""
    for name in (name for name in people.columns if has_word(name, words)):
        return mapped(people[name], lambda text: digits if len(digits := re.sub(r"\D", "", text)[-9:]) > 4 else "")
    return blanks(len(people))
