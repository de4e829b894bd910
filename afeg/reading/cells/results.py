"""The spellings of a result."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from afeg.reading import vocabulary
from afeg.reading.cells.shapes import SHAPES
from afeg.reading.names import key_of
from afeg.reading.options import Settings
from afeg.reading.table import Table, Texts, among, clean, mapped, whole
from afeg.reading.unclear import MEANINGS, Choice, Question, UnclearError
from afeg.reading.vocabulary import folded, unpunctuated, without_infection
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
CLASSES = {
    NEGATIVE: vocabulary.DISCARDED_CLASS,
    POSITIVE: vocabulary.CONFIRMED_CLASS,
    UNTESTED: vocabulary.UNSURE_CLASS,
}
NOT_BY_A_LABORATORY = re.compile(r"(?!.*labor).*(epidemiolog|epilink|clinic|cliniqu|klinisch)")


@lru_cache(2**12)
def word_of(text: str) -> str:
    """A result without its case, its accents, or the hyphens between its words."""
    return re.sub(r"(?<=\w)[-_ ]+(?=\w)", " ", whole(re.sub("[\u2212\u2013]", "-", unpunctuated(folded(text)))))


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
        meaning, key = self.of_test(text), key_of(text[:200])
        if meaning == UNREADABLE:
            meaning = next((meaning for meaning, known in CLASSES.items() if known.fullmatch(key)), UNREADABLE)
            return UNTESTED if meaning == POSITIVE and NOT_BY_A_LABORATORY.match(key) else meaning
        return meaning

    def are_explicit(self, values: Iterable[str]) -> bool:
        """Whether any of them can only be a test's result, unlike "yes" or "1"."""
        return any(
            self.of_test(value) >= 0 and _uncoded(word_of(value)) not in vocabulary.PLAIN_YES_NO for value in values
        )

    def are_readable(self, values: Texts) -> bool:
        """Whether all are known words, and some result among them is more than a letter, which could be a sex."""
        if any(self.of_test(value) == UNREADABLE for value in values):
            return False
        return any(self.of_test(value) >= 0 and word_of(value) not in ("f", "n", "t", "y") for value in values)


def statuses_of(cells: Texts, options: Settings) -> Ints:
    """As ``read_status``, with UNREADABLE for a word that is not known."""
    meanings = Meanings.of(options)
    codes, values = pd.factorize(cells)
    words = set(map(word_of, values))
    told = "-" in options.positive + options.negative + options.untested + options.declined
    if "-" in words and "+" not in words and not told and any(meanings.of_class(w) >= 0 for w in words - {"-"}):
        del meanings.words["-"]  # beside other spellings, it may as well mean no result
    return np.array([meanings.of_class(value) for value in values], np.int64).take(np.asarray(codes, np.int64))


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
    return int(mapped(cells[status == UNTESTED], lambda text: meanings.of_test(text) == UNREADABLE, np.bool_).sum())


def spellings(cells: Texts, status: Ints) -> str:
    most = status.max(initial=0)
    labels = LABELS | {number: f"label {number}" for number in range(most + 1) if most > POSITIVE}
    found = {label: pd.unique(cells[status == meaning]) for meaning, label in labels.items()}
    return "; ".join(f"{label}: {listed(values, 4)}" for label, values in found.items() if len(values))
