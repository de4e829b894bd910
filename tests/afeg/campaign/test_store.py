"""The campaign file keeps what it has confirmed."""

import itertools
import json
import random
import shutil
import sqlite3
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

import afeg
from afeg.campaign.events import KINDS, Naming, Opening, Result, Undo, standing
from afeg.campaign.store import MIGRATIONS, CampaignFile, address_of, digest_of
from runtime.errors import AfegError

FIXTURES = Path(__file__).parents[2] / "fixtures"
WRITER = """
import itertools, sys
from afeg.campaign.events import Naming
from afeg.campaign.store import CampaignFile
file = CampaignFile.open_or_create(sys.argv[1])
for turn in itertools.count():
    print(*file.append([Naming(sys.argv[2], str(turn), {"note": "x" * 900})] * 3), flush=True)
"""
KILLED_MIGRATION = """
import os, sqlite3, sys
from afeg.campaign.store import CampaignFile
connect, left = sqlite3.connect, [int(sys.argv[2])]
def count(statement):
    if statement.startswith(("ALTER", "PRAGMA user_version =", "COMMIT")):
        left[0] -= 1
    if left[0] < 0:
        os._exit(9)
def watched(*arguments, **keywords):
    database = connect(*arguments, **keywords)
    database.execute("PRAGMA cache_size = 0")  # so that pages reach the file before the commit
    database.set_trace_callback(count)
    return database
sqlite3.connect = watched
CampaignFile.open_or_create(sys.argv[1])
"""


@pytest.fixture
def file(tmp_path):
    return CampaignFile.open_or_create(tmp_path / "campaign #1?.sqlite")


def test_a_file_of_format_1_opens_whole(command, tmp_path):
    path = shutil.copy(FIXTURES / "campaign-1.sqlite", tmp_path)
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT number, time, kind, details FROM events").fetchall()
    file = CampaignFile(path)
    assert {kind for _, _, kind, _ in rows} == {"result", "naming", "undo", "plan", "assumption", "opening"}
    for event, (number, moment, kind, details) in zip(file.events(), rows, strict=True):
        assert (event.number, event.time.isoformat(timespec="milliseconds")) == (number, moment)
        assert type(event.fact) is KINDS[kind]
        assert json.loads(details).items() <= asdict(event.fact).items()
    files = FIXTURES / "people.csv", FIXTURES / "contacts.csv"
    assert [file.copy(digest) for digest in file.events()[0].fact.digests] == [path.read_bytes() for path in files]
    before, after = command.json("inspect", *files), command.json("inspect", *files, "--results", path)
    changes = {key: after[key] - before[key] for key in ("people", "contacts", "positive", "negative", "declined")}
    assert changes == {"people": 1, "contacts": 1, "positive": 1, "negative": 1, "declined": 1}
    assert Path(path).read_bytes() == (FIXTURES / "campaign-1.sqlite").read_bytes()


@pytest.mark.parametrize(("version", "later_kinds"), [(2, {"visit", "assignment", "laboratory words"}), (3, set())])
def test_a_file_of_a_later_format_opens_whole(tmp_path, version, later_kinds):
    file = CampaignFile(shutil.copy(FIXTURES / f"campaign-{version}.sqlite", tmp_path))
    with closing(sqlite3.connect(file.path)) as database:
        rows = database.execute("SELECT kind, details, day, author, first FROM events").fetchall()
    assert {row[0] for row in rows} == set(KINDS) - later_kinds
    for event, (kind, details, *rest) in zip(file.events(), rows, strict=True):
        assert (type(event.fact), [str(event.day), event.author, event.first]) == (KINDS[kind], rest)
        assert json.loads(details).items() <= asdict(event.fact).items()
    survey = afeg.apply_results(afeg.read_survey(FIXTURES / "people.csv", FIXTURES / "contacts.csv"), file.path)
    assert dict(zip(survey.ids[60:], survey.results[60:], strict=True)) == {"P061": -1, "NEW001": -1, "NEW002": 1}


def test_a_migration_that_is_killed_at_any_statement_leaves_version_1_whole(tmp_path):
    events, versions = CampaignFile(shutil.copy(FIXTURES / "campaign-1.sqlite", tmp_path)).events(), []
    for statements in itertools.count():
        path = shutil.copy(FIXTURES / "campaign-1.sqlite", tmp_path / f"{statements}.sqlite")
        killed = subprocess.run([sys.executable, "-c", KILLED_MIGRATION, path, str(statements)]).returncode
        assert CampaignFile(path).events() == events
        with closing(sqlite3.connect(path)) as database:
            versions += database.execute("PRAGMA user_version").fetchone()
        assert CampaignFile.open_or_create(path).events() == events
        if not killed:
            break
    assert versions == [1] * (sum(map(len, MIGRATIONS.values())) + 1) + [3]


@pytest.mark.parametrize(
    ("path", "opened"),
    [
        (r"\\clinic\tracing\week #1.sqlite", "//clinic/tracing/week #1.sqlite"),
        (r"\\?\UNC\clinic\tracing\a.sqlite", "//clinic/tracing/a.sqlite"),
        (r"\\?\C:\tracing\a.sqlite", "/C:/tracing/a.sqlite"),
        (r"C:\Équipe\100%.sqlite", "/C:/Équipe/100%.sqlite"),
    ],
)
def test_a_windows_path_has_no_host_in_its_address(path, opened):
    address = urlsplit(address_of(PureWindowsPath(path)))
    assert (address.netloc, unquote(address.path)) == ("", opened)


def test_a_file_on_a_network_share_opens(file, monkeypatch):
    """Linux takes //tmp/x for /tmp/x, so SQLite itself can be given a share's address, with "tmp" as the server."""
    file.append([Result("A", "positive")])
    monkeypatch.setattr(Path, "resolve", lambda path: PureWindowsPath(f"/{path}"))
    assert [event.fact.person for event in CampaignFile(file.path).events()] == ["A"]


def test_it_is_private_and_its_events_cannot_be_changed(file):
    file.append([Result("A", "positive")], copies=[b"id\nA\n"])
    assert stat.S_IMODE(file.path.stat().st_mode) == 0o600
    assert [path.name for path in file.path.parent.iterdir()] == [file.path.name]
    assert file.copy(digest_of(b"id\nA\n")) == b"id\nA\n"
    for statement in ("DELETE FROM events", "UPDATE events SET kind = 'undo'"):
        with closing(sqlite3.connect(file.path)) as database, pytest.raises(sqlite3.IntegrityError):
            database.execute(statement)


def test_confirmed_entries_survive_a_kill_at_any_moment_and_none_is_half_written(file):
    rng, confirmed = random.Random(0), {}
    for attempt in map(str, range(12)):
        with subprocess.Popen([sys.executable, "-c", WRITER, file.path, attempt], stdout=subprocess.PIPE) as writer:
            lines = [writer.stdout.readline()]
            time.sleep(rng.uniform(0, 0.03))
            writer.kill()
            lines += [line for line in writer.stdout if line.endswith(b"\n")]
        confirmed |= {int(number): (attempt, str(turn)) for turn, line in enumerate(lines) for number in line.split()}
        kept = {event.number: (event.fact.namer, event.fact.person) for event in CampaignFile(file.path).events()}
        assert confirmed.items() <= kept.items()
        assert len(kept) % 3 == 0
    assert len(confirmed) >= 36


def test_writers_at_the_same_time_lose_nothing(file):
    def write(writer):
        own = CampaignFile(file.path)
        return [number for turn in range(15) for number in own.append([Result(f"{writer}-{turn}", "negative")])]

    with ThreadPoolExecutor(4) as pool:
        numbers = [number for part in pool.map(write, range(4)) for number in part]
    assert sorted(numbers) == list(range(1, 61))
    assert len({event.fact.person for event in file.events()}) == 60
    with pytest.raises(AfegError, match="Not saved: another afeg"):
        file.append([Undo(1)], after=59)


def test_a_disk_that_takes_no_more_is_named_and_earlier_entries_stay(file):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))\n"
    done = subprocess.run([sys.executable, "-B", "-c", limit + WRITER, file.path, "A"], capture_output=True, text=True)
    assert f"Not saved to {file.path}: the disk is full" in done.stderr
    assert [str(event.number) for event in file.events()] == done.stdout.split() != []
    assert file.append([Result("A", "positive")]) == [len(done.stdout.split()) + 1]


def test_other_files_are_refused_and_left_as_they_are(file, write, tmp_path):
    with closing(sqlite3.connect(other := tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE notes (text)")
    with closing(sqlite3.connect(newer := shutil.copy(file.path, tmp_path / "newer"))) as database:
        database.execute("PRAGMA user_version = 99")
    file.append([Naming("A", "B", {"note": "x" * 9000})])
    cases = {
        other: 'not an "afeg campaign" file',
        newer: "upgrade afeg",
        write("people.csv", "id,status\n" * 50): "not a campaign file",
        write("cut.sqlite", file.path.read_bytes()[:-5000]): "damaged",
    }
    for path, message in cases.items():
        content = path.read_bytes()
        with pytest.raises(AfegError, match=message):
            CampaignFile.open_or_create(path).events()
        assert path.read_bytes() == content


def test_a_file_that_is_moved_or_restored_is_noticed(file, tmp_path):
    file.append([Result("A", "positive")])
    backup = shutil.copy(file.path, tmp_path / "backup")
    file.append([Result("B", "positive")])
    assert len(file.events()) == 2
    file.path.unlink()
    with pytest.raises(AfegError, match="it was moved"):
        file.append([Result("C", "positive")])
    shutil.copy(backup, file.path)
    assert [event.fact.person for event in file.events()] == ["A"]


def test_an_undo_can_be_undone_and_practice_never_reaches_real_files(file):
    def people():
        return [event.fact.person for event in standing(file.events()) if isinstance(event.fact, Result)]

    file.append([Opening(demo="survey"), Result("A", "positive"), Result("B", "negative"), Undo(2)])
    assert people() == ["B"]
    file.append([Undo(4), Opening(demo="survey")])
    assert people() == ["A", "B"]
    file.append([Opening(["people.csv"]), Result("C", "declined"), Opening(["newer.csv"])])
    assert people() == ["C"]
