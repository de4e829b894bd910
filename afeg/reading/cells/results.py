"""The spellings of a result."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from afeg.reading import vocabulary
from afeg.reading.headings import key_of, without_infection
from afeg.reading.options import Settings
from afeg.reading.profile import SHAPES, Kind, Profile
from afeg.reading.table import Table, Texts, among, clean, factorized, mapped, whole
from afeg.reading.unclear import MEANINGS, Choice, Question, UnclearError
from afeg.reading.vocabulary import decoded, folded, unpunctuated
from afeg.survey.status import DECLINED as DECLINED
from afeg.survey.status import PENDING as PENDING
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED
from runtime.arrays import Bools, Ints
from runtime.errors import AfegError
from runtime.wording import listed

UNREADABLE = -4
LABELS = {POSITIVE: "positive", NEGATIVE: "negative", UNTESTED: "untested", PENDING: "awaited", DECLINED: "declined"}
MEANT = dict(zip(MEANINGS, (POSITIVE, NEGATIVE, UNTESTED, DECLINED), strict=True))
TICKED = vocabulary.YES_WORDS | {"x", "checked", "\u2713", "\u2714"}
UNTICKED = vocabulary.NO_WORDS | vocabulary.MISSING_WORDS | {"unchecked"}
MOST_ASKED = 6
INITIALS = (("p", "n"), ("r", "nr"), ("d", "nd"))  # positive and negative, where a column has both
CLASSES = {
    NEGATIVE: vocabulary.DISCARDED_CLASS,
    POSITIVE: vocabulary.CONFIRMED_CLASS,
    UNTESTED: vocabulary.UNSURE_CLASS,
}
NOT_BY_A_LABORATORY = re.compile(r"(?!.*labor).*(epidemiolog|epilink|clinic|cliniqu|klinisch)")


@lru_cache(2**12)
def word_of(text: str) -> str:
    """A result without its case, its accents, or the hyphens between its words."""
    return re.sub(
        r"(?<=\w)[-_ ]+(?=\w)", " ", whole(re.sub("[\u2212\u2013]", "-", unpunctuated(folded(decoded(text)))))
    )


def _uncoded(word: str) -> str:
    return re.sub(r"^\d+ ?[-.=:,)]? ?(?=[a-z])| ?\((ct[^)]*|[-+])\)$", "", word[:200])


@cache
def _standard_words() -> dict[str, int]:
    standard = {
        POSITIVE: vocabulary.POSITIVE_WORDS,
        NEGATIVE: vocabulary.NEGATIVE_WORDS,
        UNTESTED: vocabulary.UNTESTED_WORDS,
        PENDING: vocabulary.PENDING_WORDS,
        DECLINED: vocabulary.DECLINED_WORDS,
    }
    return {word_of(word): meaning for meaning, spellings in standard.items() for word in spellings}


class Evidence(IntEnum):
    """How far a column's values alone show it to hold results."""

    NONE = 0
    CODES = 1  # two or three values that are not known, and recur
    BLANK = 2  # no result yet
    FLAG = 3  # yes and no, or 1 and 0
    PAIRED = 4  # P and N, or words that begin as "positive" and "negative" do
    EXPLICIT = 5  # a word that only a test gives


@dataclass(frozen=True)
class Meanings:
    """What each spelling of a result means."""

    words: dict[str, int]

    @classmethod
    def of(cls, options: Settings) -> "Meanings":
        """A code that the user assigns displaces 1 or 0, which in a 1/2 scheme would otherwise mislead."""
        words = dict(_standard_words())
        if len(options.labels) > 2:
            words = {word: meaning for word, meaning in words.items() if meaning < 0}
        told = {word_of(clean(label)): number for number, label in enumerate(options.labels)}
        given = options.positive, options.negative, options.untested, options.declined
        for meaning, spellings in zip((POSITIVE, NEGATIVE, UNTESTED, DECLINED), given, strict=True):
            for word in map(word_of, map(clean, spellings)):
                if told.setdefault(word, meaning) != meaning:
                    raise AfegError(f'The result "{word}" was given two meanings. Give it one.')
                if meaning >= 0 and word.isdigit():
                    words.pop(str(meaning), None)
        return cls(words | told)

    def of_test(self, text: str) -> int:
        """Also with the infection's name, a code or a cycle threshold: "HIV positive", "1 - Positive"."""
        word = word_of(text)
        if word in self.words:
            return self.words[word]
        bare = without_infection(_uncoded(word))
        return self.words.get(bare, UNREADABLE) if len(bare) > 1 or bare in ("+", "-") else UNREADABLE

    def of_class(self, text: str) -> int:
        """As ``of_test``, or else as the classification of a case."""
        meaning, key = self.of_test(text), key_of(decoded(text[:200]))
        if meaning == UNREADABLE:
            meaning = next((meaning for meaning, known in CLASSES.items() if known.fullmatch(key)), UNREADABLE)
            return UNTESTED if meaning == POSITIVE and NOT_BY_A_LABORATORY.match(key) else meaning
        return meaning

    def beside(self, texts: Iterable[str]) -> "Meanings":
        """For one column, since a letter has its meaning only from the values beside it."""
        words = set(map(word_of, texts))
        results = {word for word in words if self.of_test(word) not in (UNTESTED, PENDING, DECLINED)}
        pairs = [
            {positive: POSITIVE, negative: NEGATIVE}
            for positive, negative in INITIALS
            if results == {positive, negative}
        ]
        return Meanings(pairs[0] | self.words) if pairs else self

    def evidence(self, cells: Profile) -> Evidence:
        own = self.beside(cells.levels)
        meant = {word_of(text): own.of_test(text) for text in cells.levels}
        results = {_uncoded(word) for word, meaning in meant.items() if meaning >= 0}
        if own is self and results - vocabulary.PLAIN_YES_NO:
            return Evidence.EXPLICIT
        if own is not self or all(any(re.match(stem, word) for word in meant) for stem in ("po[sz][iy]t", "negat")):
            return Evidence.PAIRED
        if UNREADABLE not in meant.values() and (not results or results - set("fnty")):  # a letter could be a sex
            return Evidence.FLAG if results else Evidence.BLANK
        few = 1 < len(cells.values) <= 3 and cells.is_categorical and cells.kind not in (Kind.LABEL, Kind.DATE)
        return Evidence.CODES if few else Evidence.NONE

    def are_results(self, cells: Profile) -> bool:
        """Whether the values can hardly be anything else."""
        evidence = self.evidence(cells)
        known = evidence is Evidence.EXPLICIT and 2 * sum(
            self.of_test(text) == UNREADABLE for text in cells.levels
        ) < len(cells.values)
        return known or evidence is Evidence.PAIRED


def statuses_of(cells: Texts, options: Settings) -> Ints:
    """As ``read_status``, with UNREADABLE for a word that is not known."""
    codes, values = factorized(cells)
    meanings = Meanings.of(options).beside(values)
    words = set(map(word_of, values))
    told = "-" in options.positive + options.negative + options.untested + options.declined
    if "-" in words and "+" not in words and not told and any(meanings.of_class(w) >= 0 for w in words - {"-"}):
        del meanings.words["-"]  # beside other spellings, it may as well mean no result
    return np.array([meanings.of_class(value) for value in values], np.int64).take(codes)


def read_status(table: Table, column: str, options: Settings) -> Ints:
    """POSITIVE, NEGATIVE, UNTESTED, PENDING or DECLINED for each row.

    >>> table = Table.of("lab.csv", ["result"], [["Négatif", "reactive", ""]], [2, 3, 4])
    >>> read_status(table, "result", Settings()).tolist()
    [0, 1, -1]
    """
    status = statuses_of(table.sole(column), options)
    if (status == UNREADABLE).any():
        raise UnclearError.asking(*unknown_results(table, column, status == UNREADABLE, options))
    return status


def unknown_results(table: Table, column: str, unknown: Bools, options: Settings) -> list[Question]:
    """A question for each of the first few words that are not known."""
    cells, questions = table[column], list[Question]()
    for value in pd.unique(cells[unknown])[:MOST_ASKED]:
        known = f" The column holds {listed(pd.unique(cells[cells != '']), 12)}." if not questions else ""
        error = table.error(int(np.argmax(cells == value)), column, f'"{value[:60]}" is not a known result.{known}')
        meanings = MEANINGS[2:] if len(options.labels) > 2 else MEANINGS
        choices = [Choice(meaning, f"it means {meaning}", {meaning: [value]}) for meaning in meanings]
        questions.append(
            Question.of(f"result {value[:60] if key_of(value) else value.encode().hex()}", str(error), *choices)
        )
    return questions


def read_ticks(table: Table, column: str) -> Bools:
    """A date is a tick too, as in a column of the days on which people were found positive."""
    words = mapped(table.sole(column), word_of)
    ticks = mapped(table[column], is_a_tick, np.bool_)
    for row in np.flatnonzero(~ticks & ~among(words, UNTICKED))[:1]:
        raise table.error(row, column, f'"{table[column][row][:60]}" is neither a tick nor a blank. Put 1 or 0.')
    return ticks


def is_a_tick(text: str) -> bool:
    return word_of(text) in TICKED or bool(SHAPES["dates"].fullmatch(text))


def count_unconfirmed(cells: Texts, status: Ints, options: Settings) -> int:
    """How many are untested only because they are probable, suspect or unclassified cases."""
    meanings = Meanings.of(options)
    return int(mapped(cells, lambda text: meanings.of_test(text) == UNREADABLE, np.bool_)[status == UNTESTED].sum())


def spellings(cells: Texts, status: Ints) -> str:
    most = status.max(initial=0)
    labels = LABELS | {number: f"label {number}" for number in range(most + 1) if most > POSITIVE}
    codes, values = factorized(cells)
    found = {label: values[pd.unique(codes[status == meaning])] for meaning, label in labels.items()}
    return "; ".join(f"{label}: {listed(values, 4)}" for label, values in found.items() if len(values))
