"""Data profiling: what a column holds, by its values alone. Each column is profiled once, on a sample of its rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from afeg.reading.dates import days_either_way
from afeg.reading.headings import words_of
from afeg.reading.table import Table, Texts, factorized, whole
from afeg.reading.vocabulary import (
    LABEL_WORDS,
    NEGATIVE_WORDS,
    NO_DATE_WORDS,
    NOBODY_WORDS,
    PLAIN_YES_NO,
    POSITIVE_WORDS,
    folded,
    role_of,
)

SAMPLED_ROWS, MOST_LEVELS = 1000, 50
NORMALISED_ROWS = 20_000  # past these, an id matches only as it is spelt
MOSTLY = 0.8
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
SHAPES = {
    "dates": re.compile(
        rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{{2,4}}|\d\d?\.?[- ]?{MONTH}([- ,]*\d{{2,4}})?"
        rf"|{MONTH}( \d\d?,? \d{{4}}|[- ]\d{{1,4}}))([ T,].*)?",
        re.IGNORECASE,
    ),
    "phone numbers or long codes": re.compile(r"\+?\d{8,}|0\d{5,}|(?=(\D*\d){9})[+(]*\d+([-() ]+\d+)+|\d{3}-\d{4}"),
    "email addresses": re.compile(r"[^@ ]+@[^@ ]+"),
}
FULL_DATE = re.compile(r".*\b(19|20)\d\d\b|\d\d/\d\d/\d\d")  # an id such as 1-2-13 has the shape of a date too
RESULT_SPELLINGS = (POSITIVE_WORDS | NEGATIVE_WORDS) - PLAIN_YES_NO


class Kind(Enum):
    """What most of a column's cells are."""

    EMPTY = auto()
    FLAG = auto()  # yes and no, in words
    LABEL = auto()  # common words for a sex, a role, a relation or an outcome
    RESULT = auto()  # words for positive and negative
    DATE = auto()
    NUMBER = auto()
    CODE = auto()  # digits with letters or marks
    WORD = auto()


@dataclass(frozen=True, eq=False)
class Profile:
    """The facts about one column's cells. Each is worked out when it is first needed.

    >>> ends = Profile(np.array(["P1", "p2", "P9", "P1", "none"], object))
    >>> ends.kind.name, ends.share_in([Profile(np.array(["P1", "P2"], object))])
    ('CODE', 0.75)
    """

    cells: Texts
    _found: dict["Profile", set[str]] = field(default_factory=dict)

    @cached_property
    def sampled(self) -> list[str]:
        """The cells of rows from all along the column, without blanks and words for nobody."""
        cells = self.cells[:: len(self.cells) // SAMPLED_ROWS + 1]
        if len(cells) < len(self.cells) and (cells != "").sum() < MOST_LEVELS:
            cells = self.cells[self.cells != ""][:SAMPLED_ROWS]
        return [whole(text) for text in cells if folded(text) not in NOBODY_WORDS]

    @cached_property
    def values(self) -> list[str]:
        """The distinct cells of the sample."""
        return list(dict.fromkeys(self.sampled))

    @cached_property
    def levels(self) -> list[str]:
        """Every distinct cell as it is spelt, with blanks, or else the first fifty."""
        top = pd.unique(self.cells[:SAMPLED_ROWS])
        return list((top if len(top) > MOST_LEVELS else factorized(self.cells)[1])[:MOST_LEVELS])

    @cached_property
    def is_unique(self) -> bool:
        """Whether every row has a value of its own."""
        parts = (self.cells[:SAMPLED_ROWS], self.cells)
        return all(len(distinct := set(part)) == len(part) and "" not in distinct for part in parts)

    @property
    def is_serial(self) -> bool:
        """Whether it could be the number of each row."""
        numbers = [int(text) for text in self.sampled if text.isdecimal() and len(text) < 19]
        if not numbers or len(numbers) < len(self.sampled) or not self.is_unique:
            return False
        return numbers == sorted(numbers) or max(numbers) - min(numbers) < len(self.cells)

    @property
    def is_categorical(self) -> bool:
        """Whether a few values keep coming back, as kinds of things do."""
        return 0 < len(self.values) <= min(12, 0.6 * len(self.sampled))

    @property
    def in_runs(self) -> bool:
        """Whether equal values stand together."""
        filled = self.cells[self.cells != ""]
        return bool((filled[1:] != filled[:-1]).sum() < len(set(filled)))

    @cached_property
    def kind(self) -> Kind:
        values = [folded(text[:100]) for text in self.values[:200]]
        if not values:
            return Kind.EMPTY
        if all(re.fullmatch(r"-?\d+([.,]\d+)?", text) for text in values):
            return Kind.NUMBER
        if len(values) > 1 and (len(values) < len(self.sampled) or max(map(len, values)) > 1):  # or they may be ids
            if set(values) <= PLAIN_YES_NO:
                return Kind.FLAG
            if 2 * sum(text in RESULT_SPELLINGS for text in values) >= len(values):
                return Kind.RESULT
            roles = set(map(role_of, values))
            if roles == {"case", "contact"} or all(set(words_of(text)) <= LABEL_WORDS for text in values):
                return Kind.LABEL
        if self.shape == "dates" and FULL_DATE.match(values[0]):
            return Kind.DATE
        return Kind.CODE if 2 * sum(any(map(str.isdigit, text)) for text in values) > len(values) else Kind.WORD

    @property
    def shape(self) -> str | None:
        """The key of ``SHAPES`` that most values have."""
        return shape_among(self.values)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most values can be read as dates, which a spreadsheet's day numbers can."""
        texts = np.array([text for text in self.values[:MOST_LEVELS] if folded(text) not in NO_DATE_WORDS], object)
        day_first, month_first = days_either_way(texts)
        return len(texts) > 0 and bool((np.isnat(day_first) & np.isnat(month_first)).mean() <= 0.5)

    @cached_property
    def patterns(self) -> set[str]:
        """How its coded values are built."""
        return {pattern_of(text) for text in self.values[:200] if self.kind is Kind.CODE}

    def share_in(self, ids: Iterable["Profile"]) -> float:
        """The share of its rows that hold a value of any of the columns ``ids``. This is an inclusion dependency."""
        found = set().union(*(self._found_in(own) for own in ids if own is not self))
        return sum(map(found.__contains__, self.sampled)) / max(len(self.sampled), 1)

    def is_like(self, ids: Iterable["Profile"]) -> bool:
        """Whether most of its values are built as those ids are."""
        patterns = set().union(*(own.patterns for own in ids if own is not self))
        return 2 * sum(pattern_of(re.split("[;,]", text)[0]) in patterns for text in self.values) > len(self.values)

    def _found_in(self, ids: "Profile") -> set[str]:
        """A cell that lists several ids is found if at least half of them are."""
        if ids not in self._found:
            found = set(self.values).intersection(ids.cells)
            for text in set(self.values) - found:
                parts = re.split(r"[;,| ]+", text.casefold())
                listing = 2 * sum(part in ids._normalised for part in parts) >= len(parts)
                if text.casefold() in ids._normalised or (listing and self.kind is not Kind.NUMBER):
                    found.add(text)
            self._found[ids] = found
        return self._found[ids]

    @cached_property
    def _normalised(self) -> set[str]:
        return {whole(text).casefold() for text in self.cells[:NORMALISED_ROWS]} - {""}


def profile(table: Table, column: str) -> Profile:
    """The column's one profile, which the tables that are cut from its table share."""
    found: Profile | None = table.profiles.get(column)
    if found is None or found.cells is not table[column]:
        found = table.profiles[column] = Profile(table[column])
    return found


def shape_among(texts: list[str]) -> str | None:
    """The key of ``SHAPES`` that most of the texts have."""
    some = [text[:100] for text in texts[:200]]
    counts = ((name, sum(bool(shape.fullmatch(text)) for text in some)) for name, shape in SHAPES.items())
    return next((name for name, count in counts if some and count >= MOSTLY * len(some)), None)


def pattern_of(text: str) -> str:
    """What coded ids have in common, such as "A0A" for "K305B" and "T17C"."""
    return re.sub(r"\d+", "0", re.sub(r"(?<![A-Za-z])[A-Z](?=\d)|(?<=\d)[A-Z]\b", "A", text))
