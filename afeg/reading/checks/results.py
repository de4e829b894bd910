"""Finds the column of results, and reads it."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from afeg.reading import names, vocabulary
from afeg.reading.names import has_word, key_of, words_of
from afeg.reading.options import ReadOptions
from afeg.reading.table import Table, Texts, clean, mapped, whole
from afeg.reading.unclear import MEANINGS, UnclearError
from afeg.reading.vocabulary import folded, infection_in, without_infection
from afeg.survey.survey import NEGATIVE, POSITIVE, UNTESTED
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.wording import listed

DECLINED, PENDING, UNREADABLE = -2, -3, -4
LABELS = {POSITIVE: "positive", NEGATIVE: "negative", UNTESTED: "untested", PENDING: "awaited", DECLINED: "declined"}
NAMED_TESTS = r"(hiv|covid|covid19|sarscov2|pcr|tb|hcv|hbv|syphilis|chlamydia|gonorrhea|flu|influenza|mpox|test)"
CLASSES = {
    NEGATIVE: vocabulary.DISCARDED_CLASS,
    POSITIVE: vocabulary.CONFIRMED_CLASS,
    UNTESTED: vocabulary.UNSURE_CLASS,
}
CLASS_WORDS = names.STATE_WORDS | names.any_of("definition def class classe type")
NOT_BY_A_LABORATORY = re.compile(r"(?!.*labor).*(epidemiolog|epilink|clinic|cliniqu|klinisch)")


def word_of(text: str) -> str:
    """A result without its case, its accents, or the hyphens between its words."""
    return re.sub(r"(?<=\w)[-_ ]+(?=\w)", " ", whole(re.sub("[\u2212\u2013]", "-", folded(text))))


def _uncoded(word: str) -> str:
    return re.sub(r"^\d+ ?[-.=:,)]? ?(?=[a-z])| ?\((ct[^)]*|[-+])\)$", "", word[:200])


@dataclass(frozen=True)
class Meanings:
    """What each spelling of a result means."""

    words: dict[str, int]

    @classmethod
    def of(cls, options: ReadOptions) -> "Meanings":
        """A code that the user assigns displaces 1 or 0, which in a 1/2 scheme would otherwise mislead."""
        standard = {
            POSITIVE: vocabulary.POSITIVE_WORDS,
            NEGATIVE: vocabulary.NEGATIVE_WORDS,
            UNTESTED: vocabulary.UNTESTED_WORDS,
            PENDING: vocabulary.PENDING_WORDS,
            DECLINED: vocabulary.DECLINED_WORDS,
        }
        words = {word: meaning for meaning, spellings in standard.items() for word in spellings}
        if len(options.labels) > 2:
            words = {word: meaning for word, meaning in words.items() if meaning < 0}
        told = {word_of(clean(label)): number for number, label in enumerate(options.labels)}
        given = options.positive, options.negative, options.untested, options.declined
        for meaning, spellings in zip((POSITIVE, NEGATIVE, UNTESTED, DECLINED), given, strict=True):
            for word in map(word_of, map(clean, spellings)):
                if told.setdefault(word, meaning) != meaning:
                    raise AfegError(f'The result "{word}" was given two meanings. Pass it to one flag only.')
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


def looks_like_status(name: str) -> bool:
    key = key_of(name)
    return key in names.STATUS_NAMES or bool(re.fullmatch(NAMED_TESTS + "(status|result|positive|pos)?", key))


def tells_of_a_test(name: str) -> bool:
    """Looser than ``looks_like_status``: any mixture of the words for a test, a result and an infection."""
    rest = set(without_infection(" ".join(words_of(name))).split()) - names.LINKING
    rest = {word for word in rest if not word.isdigit()}
    if not rest <= names.RESULT_WORDS | names.STATE_WORDS | names.TEST_WORDS:
        return False
    return bool(rest & names.RESULT_WORDS or infection_of(name) or (rest & names.TEST_WORDS and len(rest) > 1))


def infection_of(name: str) -> str | None:
    return infection_in(" ".join(words_of(name)))


def first_values(table: Table, column: str) -> Texts:
    """Enough of a column's distinct values to tell what it is."""
    values: Texts = pd.unique(table[column][:2000])
    if len(values) <= 50 and len(table) > 2000:
        values = pd.unique(table[column])
    return values[:50]


def status_candidates(table: Table, others: list[str], options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns that are likely to hold the results, and those whose values merely could be results."""
    meanings, values = Meanings.of(options), {column: first_values(table, column) for column in others}
    readable = [column for column in others if meanings.are_readable(values[column])]
    readable = [column for column in readable if key_of(column) not in names.GROUP_NAMES | names.AREA_NAMES]
    explicit = [column for column in others if meanings.are_explicit(values[column])]
    standard = [column for column in others if key_of(column) in names.STATUS_NAMES]
    named = [column for column in others if looks_like_status(column)]
    convincing = [column for column in standard if column in readable + explicit or not values[column].any()]
    if convincing and not set(convincing) & set(explicit):  # a blank or 1/0 "status" may be about something else
        convincing += [column for column in explicit if looks_like_status(column) or tells_of_a_test(column)]
    likely = convincing or list(dict.fromkeys(named + explicit))
    likely = likely or [
        column
        for column in others
        if tells_of_a_test(column) and (column in readable or has_word(column, names.RESULT_WORDS))
    ]
    likely = likely or [column for column in others if _holds_classes(column, values[column], meanings)]
    if options.disease and (wanted := infection_of(options.disease)):
        likely = [column for column in likely if infection_of(column) == wanted] or likely
    return likely, readable


def _holds_classes(column: str, values: Texts, meanings: Meanings) -> bool:
    words = set(words_of(column)) - names.LINKING - names.any_of("case cas caso fall final finale epi")
    named = words <= CLASS_WORDS or (has_word(column, names.CLASSIFICATION_WORDS) and "contact" not in words)
    return named and any(meanings.of_test(value) == UNREADABLE and meanings.of_class(value) >= 0 for value in values)


def status_columns(table: Table, others: list[str], options: ReadOptions) -> list[str]:
    """None if nobody is tested, and several if they are one test repeated, as in "result 1" and "result 2"."""
    if options.status:
        return [] if options.no_results and not table.first("none") else table.several(options.status, "--status")
    likely, readable = status_candidates(table, others, options)
    series = {tuple(word for word in words_of(column) if not word.isdigit()) for column in likely}
    if len(likely) == 1 or (len(series) == 1 and not table.repeated & set(likely)):
        return likely
    if likely or readable:
        raise _unclear(table, likely or readable)
    return []


def status_column(table: Table, others: list[str], options: ReadOptions) -> str | None:
    """The one column of results among ``others``, or None if nobody is tested."""
    found = status_columns(table, others, options)
    if len(found) > 1:
        raise _unclear(table, found)
    return found[0] if found else None


def _unclear(table: Table, columns: list[str]) -> UnclearError:
    for column in columns:
        table.sole(column)
    message = (
        f"{table.name}: it is not clear which column holds the test results. It could be {listed(columns)}. "
        "Name it with --status, or pass --status none if nobody is tested."
    )
    return UnclearError(message, "status", [*columns, "none"])


def statuses_of(cells: Texts, options: ReadOptions) -> Ints:
    """As ``read_status``, with UNREADABLE for a word that is not known."""
    meanings = Meanings.of(options)
    codes, values = pd.factorize(cells)
    words = set(map(word_of, values))
    told = "-" in options.positive + options.negative + options.untested + options.declined
    if "-" in words and "+" not in words and not told and any(meanings.of_class(w) >= 0 for w in words - {"-"}):
        del meanings.words["-"]  # beside other spellings, it may as well mean no result
    return np.array([meanings.of_class(value) for value in values], np.int64).take(np.asarray(codes, np.int64))


def read_status(table: Table, column: str, options: ReadOptions) -> Ints:
    """POSITIVE, NEGATIVE, UNTESTED, PENDING or DECLINED for each row.

    >>> table = Table.of("lab.csv", ["result"], [["Négatif", "reactive", ""]], [2, 3, 4])
    >>> read_status(table, "result", ReadOptions()).tolist()
    [0, 1, -1]
    """
    cells = table.sole(column)
    status = statuses_of(cells, options)
    unreadable = np.flatnonzero(status == UNREADABLE)
    if len(unreadable):
        value = cells[unreadable[0]]
        quoted = shlex.quote(value[:60])
        error = table.error(
            unreadable[0],
            column,
            f'"{value[:60]}" is not a known result. The column holds {listed(pd.unique(cells[cells != ""]), 12)}. '
            f"Say what it means with --positive {quoted}, --negative {quoted} or --untested {quoted}.",
        )
        raise UnclearError(str(error), "status", MEANINGS, value)
    return status


def count_unconfirmed(cells: Texts, status: Ints, options: ReadOptions) -> int:
    """How many are untested only because they are probable, suspect or unclassified cases."""
    meanings = Meanings.of(options)
    return int(mapped(cells[status == UNTESTED], lambda text: meanings.of_test(text) == UNREADABLE, np.bool_).sum())


def spellings(cells: Texts, status: Ints) -> str:
    most = status.max(initial=0)
    labels = LABELS | {number: f"label {number}" for number in range(most + 1) if most > POSITIVE}
    found = {label: pd.unique(cells[status == meaning]) for meaning, label in labels.items()}
    return "; ".join(f"{label}: {listed(values, 4)}" for label, values in found.items() if len(values))
