"""The campaign file: an SQLite database of events that are only ever appended."""

from __future__ import annotations

import datetime
import json
import os
import shlex
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path, PurePath
from urllib.parse import quote

from afeg.campaign.damage import UNREADABLE, Row, Salvage, is_whole
from afeg.campaign.damage import digest_of as digest_of
from afeg.campaign.events import KINDS, Event, Fact, Undo
from runtime.errors import AfegError
from runtime.storage import PathLike, check_format, create_private

FORMAT, VERSION = "afeg campaign", 3
APPLICATION_ID = int.from_bytes(b"afeg")
SQLITE_MARK = b"SQLite format 3\0"
WAIT_SECONDS = 10
SCHEMA = (
    "CREATE TABLE events (number INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, details TEXT NOT NULL)",
    "CREATE TABLE copies (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TRIGGER never_changed BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'events are only appended'); END",
    "CREATE TRIGGER never_deleted BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'events are only appended'); END",
    f"PRAGMA application_id = {APPLICATION_ID}",
    "PRAGMA user_version = 1",
)
MIGRATIONS = {  # from each version to the next. A new file takes the same path
    1: (
        "ALTER TABLE events ADD COLUMN day TEXT",
        "ALTER TABLE events ADD COLUMN author TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE events ADD COLUMN first INTEGER",
        "PRAGMA user_version = 2",
    ),
    2: ("PRAGMA user_version = 3",),  # further kinds of event, and further details, which all have defaults
}
COLUMNS = {1: "number, time, kind, details, NULL, '', NULL", 2: "number, time, kind, details, day, author, first"}
COLUMNS[3] = COLUMNS[2]
KIND_NAMES = {kind: name for name, kind in KINDS.items()}
TROUBLES = {
    sqlite3.SQLITE_FULL: "the disk is full. Free some space, and try again",
    sqlite3.SQLITE_IOERR: "the disk is full or failing. Free some space or check the disk, and try again",
    sqlite3.SQLITE_BUSY: "another program is holding it. Close that program, and try again",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only. Allow writing there, and try again",
    sqlite3.SQLITE_CANTOPEN: "it was moved, or its folder is full or closed to you. Put that right, and try again",
    sqlite3.SQLITE_NOTADB: "it is not a campaign file. Check its name",
}
DAMAGED = "it is damaged. Restore a copy"
LOST_EVENT = (KIND_NAMES[Undo], json.dumps(asdict(Undo(0))))  # does nothing, and keeps the later events' numbers


def is_database(path: PathLike) -> bool:
    """Whether a file starts as SQLite's do. A pipe is left unread."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as stream:
            return stream.read(len(SQLITE_MARK)) == SQLITE_MARK
    except OSError:
        return False


class DamagedError(AfegError):
    """A campaign file that is not whole. ``salvage`` is what can be saved from it."""

    def __init__(self, name: object, salvage: Salvage | None = None) -> None:
        remedy = f" To save them in a new file, run: afeg recover {shlex.quote(str(name))} recovered.sqlite"
        saved = f" {salvage}{remedy * bool(salvage.events)}" if salvage else ""
        super().__init__(f"Cannot read {name}: it is damaged, and was left as it is. Use a backup if you can.{saved}")
        self.salvage = salvage


def address_of(path: PurePath) -> str:
    r"""SQLite refuses a host in an address, so a network share's server goes into the path.

    >>> from pathlib import PureWindowsPath
    >>> address_of(PureWindowsPath(r"\\clinic\tracing\week 1.sqlite"))
    'file:////clinic/tracing/week%201.sqlite'
    """
    text = path.as_posix()
    if text.startswith("//?/"):  # the long form, which Windows gives for a path of more than 260 characters
        text = "//" + text[8:] if text.startswith("//?/UNC/") else text[4:]
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


class CampaignFile:
    """Once ``append`` returns, the events are on the disk. Several processes can share the file.

    The file's integrity is checked before it is first read or migrated, and before each backup.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._address = f"{address_of(self.path.resolve())}?mode=rw"  # a reader may have to roll back a killed writer
        self._rows: list[Row] = []
        self._events: tuple[Event, ...] = ()

    @classmethod
    def open_or_create(cls, path: PathLike) -> CampaignFile:
        """A new file can be read only by its owner. An older one is migrated in one step, or not at all."""
        try:
            create_private(path)
        except OSError as error:
            raise AfegError(
                f"Cannot keep entries in {path}: {error.strerror}. Name a file in a folder of yours as `campaign=`."
            ) from None
        file = cls(path)
        with file._connection(writing=False) as database:
            database.execute("BEGIN")
            if database.execute("SELECT 1 FROM sqlite_master").fetchone():
                file._read(database)
        with file._transaction(writing=True) as database:
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in SCHEMA:
                    database.execute(statement)
            file._migrate(database)
        return file

    def events(self) -> tuple[Event, ...]:
        """All of them, oldest first. While nothing is appended, it returns the same tuple."""
        with self._transaction(writing=False) as database:
            return self._read(database)

    def append(
        self,
        facts: Sequence[Fact],
        *,
        copies: Iterable[bytes] = (),
        unwanted: Iterable[str] = (),
        after: int | None = None,
        day: datetime.date | None = None,
        author: str = "",
    ) -> list[int]:
        """Records all or none, and returns their numbers. With ``after``, only if that event is still the last.

        ``unwanted`` are the keys of copies to erase.
        """
        now = datetime.datetime.now().astimezone()
        time, working_day = now.isoformat(timespec="milliseconds"), (day or now.date()).isoformat()
        with self._transaction(writing=True) as database:
            self._migrate(database)
            last = self._last_number(database, after)
            _keep_copies(database, copies)
            database.executemany("DELETE FROM copies WHERE digest = ?", [(digest,) for digest in unwanted])
            for number, fact in enumerate(facts, last + 1):
                details = json.dumps(asdict(fact), allow_nan=False)
                row = (number, time, KIND_NAMES[type(fact)], details, working_day, author, last + 1)
                database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        return list(range(last + 1, last + 1 + len(facts)))

    def backup(self) -> bytes:
        """The whole file at one moment, even while others write to it."""
        with tempfile.TemporaryDirectory(prefix="afeg-") as folder:
            path = Path(folder, "backup")
            with self._transaction(writing=False) as database, closing(sqlite3.connect(path)) as target:
                self._version(database)  # which takes the lock, or gives up. Without it, ``backup`` would wait for ever
                self._require_whole(database)
                database.backup(target)
            return path.read_bytes()

    @classmethod
    @contextmanager
    def from_backup(cls, name: str, content: bytes) -> Iterator[CampaignFile]:
        """A backup, checked and opened in a folder that is closed to others. No message names that folder."""
        with tempfile.TemporaryDirectory(prefix="afeg-") as folder:
            (path := Path(folder, "backup")).write_bytes(content)
            try:
                file = cls.open_or_create(path)
            except DamagedError as error:
                raise DamagedError(name, error.salvage) from None
            except AfegError as error:
                raise AfegError(str(error).replace(str(path), name)) from None
            yield file

    def restore(self, name: str, content: bytes, after: int | None = None) -> None:
        """Becomes a backup, in one step, and loses whatever it held. ``after`` is as in ``append``."""
        with self.from_backup(name, content) as other, other._transaction(writing=False) as source:
            events = source.execute(f"SELECT {COLUMNS[VERSION]} FROM events").fetchall()
            self._become(events, (copy for (copy,) in source.execute("SELECT content FROM copies")), after)

    def salvage(self) -> Salvage:
        """What can still be read, even if the file is damaged or cut short."""
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._address, WAIT_SECONDS, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a file shorter than its header says
            database.execute("BEGIN")
            return Salvage.of(database, COLUMNS[self._version(database)], _parsed)
        return Salvage({}, [])

    def recover(self, path: PathLike) -> Salvage:
        """Writes what can still be read to a new file, and returns that."""
        if Path(path).exists():
            raise AfegError(f"{path} exists already. Give the recovered campaign a new name.")
        with suppress(DamagedError):
            self.events()  # any other trouble, such as a lock or a wrong name, is no reason to recover
        if not (salvage := self.salvage()).events:
            raise AfegError(f"Nothing can be saved from {self.path}. {salvage} Use a backup.")
        time = salvage.events[max(salvage.events)][1]
        fillers = [(number, time, *LOST_EVENT, None, "", None) for number in salvage.lost]
        CampaignFile.open_or_create(path)._become([*salvage.events.values(), *fillers], salvage.copies, 0)
        return salvage

    def copy(self, digest: str) -> bytes:
        """The content of a file that the campaign has opened."""
        with self._transaction(writing=False) as database:
            row = database.execute("SELECT content FROM copies WHERE digest = ?", (digest,)).fetchone()
        if row is None or digest_of(row[0]) != digest:
            raise AfegError(f"The copy of a file inside {self.path} is damaged. Open the original again.")
        return bytes(row[0])

    def _read(self, database: sqlite3.Connection) -> tuple[Event, ...]:
        query = f"SELECT {COLUMNS[self._version(database)]} FROM events WHERE number >= ? ORDER BY number"
        rows = database.execute(query, (self._rows[-1][0] if self._rows else 0,)).fetchall()
        if self._rows and rows[:1] != self._rows[-1:]:  # another file has taken this one's place
            self._rows, self._events = [], ()
            rows = database.execute(query, (0,)).fetchall()
        if not self._rows:
            self._require_whole(database)
        if fresh := rows[1:] if self._rows else rows:
            try:
                self._events += tuple(_parsed(*row) for row in fresh)
            except UNREADABLE:
                raise DamagedError(self.path, self.salvage()) from None
            self._rows = fresh[-1:]
        return self._events

    def _become(self, events: Iterable[Row], copies: Iterable[bytes], after: int | None) -> None:
        """An ordinary transaction, so it waits for a lock no longer than an entry does."""
        with self._transaction(writing=True) as database:
            self._last_number(database, after)
            for statement in ("DROP TABLE events", "DROP TABLE copies", *SCHEMA):
                database.execute(statement)
            self._migrate(database)
            database.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", events)
            _keep_copies(database, copies)
        self._rows, self._events = [], ()

    def _last_number(self, database: sqlite3.Connection, expected: int | None) -> int:
        last: int = database.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()[0]
        if expected is not None and last != expected:
            raise AfegError(f"Not saved: another afeg wrote to {self.path} at the same moment. Try again.")
        return last

    def _require_whole(self, database: sqlite3.Connection) -> None:
        if not is_whole(database):
            raise sqlite3.DatabaseError  # as SQLite does for the damage that it meets itself

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[sqlite3.Connection]:
        with self._connection(writing=writing) as database:
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield database
            database.execute("COMMIT")

    @contextmanager
    def _connection(self, *, writing: bool) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._address, WAIT_SECONDS, isolation_level=None, uri=True)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("PRAGMA fullfsync = ON")
                database.execute("PRAGMA secure_delete = ON")
                yield database
        except sqlite3.Error as error:
            trouble = TROUBLES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, DAMAGED)
            if writing:
                raise AfegError(f"Not saved to {self.path}: {trouble}. Earlier entries are unchanged.") from None
            if trouble == DAMAGED:
                raise DamagedError(self.path, self.salvage()) from None
            raise AfegError(f"Cannot read {self.path}: {trouble}.") from None

    def _migrate(self, database: sqlite3.Connection) -> None:
        for version in range(self._version(database), VERSION):
            for statement in MIGRATIONS[version]:
                database.execute(statement)

    def _version(self, database: sqlite3.Connection) -> int:
        application, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        header = {"format": FORMAT if application == APPLICATION_ID else None, "format_version": version}
        return check_format(header, FORMAT, VERSION, self.path)


def _keep_copies(database: sqlite3.Connection, copies: Iterable[bytes]) -> None:
    for content in copies:
        database.execute("INSERT OR IGNORE INTO copies VALUES (?, ?)", (digest_of(content), content))


def _parsed(number: int, time: str, kind: str, details: str, day: str | None, author: str, first: int | None) -> Event:
    moment, fact = datetime.datetime.fromisoformat(time), KINDS[kind](**json.loads(details))
    working_day = datetime.date.fromisoformat(day) if day else moment.date()
    return Event(number, moment, fact, working_day, author, first or number)
