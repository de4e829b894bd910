"""Tells whether a campaign's database is whole, and reads what is left of one that is not."""

from __future__ import annotations

import hashlib
import itertools
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from runtime.wording import counted

Row = tuple[Any, ...]
LONGEST_GAP = 20_000  # rows in a run that cannot be read, after which the table is taken to have ended
UNREADABLE = (sqlite3.DatabaseError, KeyError, TypeError, ValueError)


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_whole(database: sqlite3.Connection) -> bool:
    """SQLite checks how its pages fit together, but not what they hold. So the numbers and copies are checked too."""
    if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        return False
    count, last = database.execute("SELECT count(*), coalesce(max(number), 0) FROM events").fetchone()
    return count == last and all(map(_is_intact, database.execute("SELECT digest, content FROM copies")))


def _is_intact(copy: Row) -> bool:
    digest, content = copy
    return isinstance(content, bytes) and digest_of(content) == digest


@dataclass(frozen=True)
class Salvage:
    """What can still be read: the rows of events, by number, and the copies of files."""

    events: dict[int, Row]
    copies: list[bytes]

    @classmethod
    def of(cls, database: sqlite3.Connection, columns: str, parse: Callable[..., object]) -> Salvage:
        """Each row is looked up by itself, so that a damaged page hides only its own. ``parse`` raises on a bad one."""
        events = _readable(database, f"SELECT {columns} FROM events WHERE number = ?", lambda row: parse(*row))
        copies = _readable(database, "SELECT digest, content FROM copies WHERE rowid = ?", _is_intact)
        return cls(events, [content for _, content in copies.values()])

    @property
    def lost(self) -> list[int]:
        """The numbers of the events that are missing before the last that can be read."""
        return [number for number in range(1, max(self.events, default=0)) if number not in self.events]

    def __str__(self) -> str:
        if not self.events:
            return "None of its entries can be read."
        last = self.events[max(self.events)][1][:16].replace("T", " at ")
        saved = f"{counted(len(self.events), 'entry', 'entries')} and {counted(len(self.copies), 'copied file')}"
        lost = f"{counted(len(self.lost), 'earlier entry is', 'earlier entries are')} lost, and so are any"
        return f"{saved} can be saved, the last entered on {last}. {lost if self.lost else 'Lost are any'} made later."


def _readable(database: sqlite3.Connection, query: str, is_sound: Callable[[Row], object]) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    last = 0
    for number in itertools.takewhile(lambda number: number - last <= LONGEST_GAP, itertools.count(1)):
        with suppress(*UNREADABLE):
            if (row := database.execute(query, (number,)).fetchone()) and is_sound(row):
                rows[last := number] = row
    return rows
