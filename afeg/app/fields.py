"""The fields of a request, checked where they enter, and the change that a request comes to."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from afeg.campaign.events import Fact
from afeg.reading.table import clean
from runtime.errors import AfegError

LONGEST_TEXT = 2000
LONG_AGO = datetime.timedelta(days=3653)
MALFORMED = "The page sent something that afeg does not understand. Reload it, and try again."


@dataclass(frozen=True)
class Change:
    """What to append, and what to say once it is on the disk.

    Attributes:
        copies: of files that an ``Opening`` among the facts refers to, and ``unwanted`` the keys of those to erase.
        exclusive: it holds only if nothing else has been appended since the day that it was checked against.
        person: whom to go to afterwards.
    """

    facts: tuple[Fact, ...]
    message: str = ""
    copies: tuple[bytes, ...] = ()
    unwanted: tuple[str, ...] = ()
    exclusive: bool = False
    person: str | None = None


@dataclass(frozen=True)
class Fields:
    values: dict[str, Any]

    @classmethod
    def of(cls, values: object) -> Fields:
        if not isinstance(values, dict):
            raise AfegError(MALFORMED)
        return cls(values)

    @classmethod
    def parse(cls, text: bytes | str) -> Fields:
        try:
            return cls.of(json.loads(text))
        except (ValueError, RecursionError):
            raise AfegError(MALFORMED) from None

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def text(self, name: str) -> str:
        """Cleaned as a file's cell is, and blank if absent."""
        value = self.values.get(name, "")
        if not isinstance(value, str | int | float):
            raise AfegError(MALFORMED)
        if len(text := clean(str(value).encode(errors="replace").decode())) > LONGEST_TEXT:
            raise AfegError(f'"{text[:20]}..." is too long. Keep it to {LONGEST_TEXT:,} characters.')
        return text

    def choice(self, name: str, choices: Collection[str]) -> str:
        if self.text(name) not in choices:
            raise AfegError(MALFORMED)
        return self.text(name)

    def number(self, name: str, label: str, least: float, most: float) -> float:
        if not least <= (value := number_in(self.text(name))) <= most:
            raise AfegError(f"{label} must be a number from {least:,g} to {most:,g}.")
        return value

    def count(self, name: str, label: str, least: int, most: int) -> int:
        value = number_in(self.text(name))
        if not (least <= value <= most and value.is_integer()):
            raise AfegError(f"{label} must be a whole number from {least:,} to {most:,}.")
        return int(value)

    def optional_count(self, name: str, label: str, least: int, most: int) -> int | None:
        return self.count(name, label, least, most) if self.text(name) else None

    def ticked(self, name: str) -> bool:
        return self.values.get(name) is True

    def date(self, name: str, label: str, first: datetime.date, last: datetime.date) -> str | None:
        """As 2024-03-31, or None if blank."""
        if not (text := self.text(name)):
            return None
        try:
            day = datetime.date.fromisoformat(text)
        except ValueError:
            raise AfegError(f'{label} must be a date, not "{text[:40]}".') from None
        if not first <= day <= last:
            raise AfegError(f"{label} must be from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}. Check it.")
        return day.isoformat()

    def past_date(self, name: str, label: str, today: datetime.date) -> str | None:
        return self.date(name, label, today - LONG_AGO, today)

    def shown(self, name: str, present: str) -> str:
        """What a field held when its form was opened, which another tab may have changed to ``present`` since."""
        return self.text(f"was.{name}") if f"was.{name}" in self else present

    def edited_date(self, name: str, label: str, present: str, today: datetime.date) -> str | None:
        """A past day, "" if the field was cleared, or None if it was left as it was."""
        if name not in self or self.text(name) in (present, self.shown(name, present)):
            return None
        return self.past_date(name, label, today) or ""

    def texts(self, name: str) -> list[str]:
        if not isinstance(values := self.values.get(name, []), list):
            raise AfegError(MALFORMED)
        return [Fields({name: value}).text(name) for value in values]

    def part(self, name: str) -> Fields:
        return Fields.of(self.values.get(name, {}))

    def rows(self, name: str) -> list[Fields]:
        if not isinstance(rows := self.values.get(name), list):
            raise AfegError(MALFORMED)
        return [Fields.of(row) for row in rows]


def number_in(text: str) -> float:
    """NaN unless it is a finite number."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
