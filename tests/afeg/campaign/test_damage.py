"""A damaged campaign is refused with what can be saved from it, and a sound one is left as it was."""

import sqlite3
from contextlib import closing

import pytest

from afeg.campaign.events import Opening, Result, Undo, facts_of, standing
from afeg.campaign.store import CampaignFile, DamagedError, digest_of
from runtime.errors import AfegError
from tests.afeg.campaign.test_store import FIXTURES

PAGE = 4096
FILES = FIXTURES / "people.csv", FIXTURES / "contacts.csv"
COPY = b"id,status\n" + b"P001,positive\n" * 700


@pytest.fixture
def sound(tmp_path, monkeypatch):
    monkeypatch.setattr("afeg.campaign.damage.LONGEST_GAP", 200)
    file = CampaignFile.open_or_create(tmp_path / "sound.sqlite")
    results = [Result(f"P{number % 60 + 1:03}", "positive", retest=True) for number in range(158)]
    file.append([Opening(["people.csv"], [digest_of(COPY)]), *results, Undo(158)], copies=[COPY])
    return file


def zeroed(content, page):
    return content[: page * PAGE] + bytes(PAGE) + content[(page + 1) * PAGE :]


def test_a_backup_with_any_page_zeroed_or_cut_off_is_refused(sound):
    backup, before, saved = sound.backup(), sound.path.read_bytes(), []
    pages = range(1, len(backup) // PAGE)
    for damaged in [*(zeroed(backup, page) for page in pages), *(backup[: page * PAGE] for page in pages)]:
        with pytest.raises(DamagedError, match=r"^Cannot read monday.sqlite: it is damaged") as refusal:
            sound.restore("monday.sqlite", damaged)
        saved.append(len(refusal.value.salvage.events))
        assert sound.path.read_bytes() == before
    assert sorted(saved[: len(pages)])[1] > 120  # only the table's root hides more than its own page of rows
    assert saved[-1] > 120


def test_a_damaged_campaign_is_refused_everywhere_and_can_be_recovered(sound, command, write, tmp_path):
    content = sound.path.read_bytes()
    page = content.index(b'"P055"') // PAGE
    damaged, new = write("damaged.sqlite", zeroed(content, page)), tmp_path / "new.sqlite"
    for use in (lambda: CampaignFile.open_or_create(damaged), CampaignFile(damaged).backup):
        with pytest.raises(DamagedError):
            use()
    assert "can be saved" in command.error("inspect", *FILES, "--results", damaged)
    assert command("recover", damaged, new).exit_code == 0
    assert damaged.read_bytes() == zeroed(content, page)

    lost = content[page * PAGE : (page + 1) * PAGE].count(b'"positive"')
    kept, before = standing(CampaignFile(new).events()), standing(sound.events())
    assert 0 < lost == len(before) - len(kept)
    assert all(event in before for event in kept)
    assert CampaignFile(new).copy(digest_of(COPY)) == COPY
    assert "exists already" in command.error("recover", damaged, sound.path)


def test_a_restore_and_a_backup_give_up_on_a_lock(sound, monkeypatch):
    backup, before = sound.backup(), sound.events()
    monkeypatch.setattr("afeg.campaign.store.WAIT_SECONDS", 0.05)
    with closing(sqlite3.connect(sound.path, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        for use in (sound.backup, lambda: sound.restore("backup", backup)):
            with pytest.raises(AfegError, match="another program is holding it"):
                use()
    assert sound.events() == before


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("campaign-*.sqlite")), ids=lambda path: path.name)
def test_a_backup_of_any_release_is_restored_whole_without_serialize(sound, fixture, write, monkeypatch):
    class Plain(sqlite3.Connection):
        serialize = deserialize = None

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *arguments, **named: connect(*arguments, **named, factory=Plain))
    original = CampaignFile(write("original.sqlite", fixture.read_bytes()))
    sound.restore("backup", original.backup())
    assert sound.events() == original.events()
    assert COPY[:100] not in sound.path.read_bytes()
    for digest in facts_of(original.events(), Opening)[-1].digests:
        assert sound.copy(digest) == original.copy(digest)
