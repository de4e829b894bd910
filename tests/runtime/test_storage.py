import errno
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from runtime.errors import AfegError, AfegWarning
from runtime.storage import create_private, read_bytes, replacing, write_atomically, write_together


def test_an_interrupt_leaves_the_earlier_file_and_no_draft(write, tmp_path):
    path = write("out", "earlier")

    def interrupted():
        with replacing(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "earlier")]


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL, ""),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)); stream.write(b'x' * 99999)", 1, "has room"),
    ],
)
def test_a_kill_or_a_full_disk_leaves_the_earlier_file(write, failure, status, message):
    path = write("out", "earlier")
    program = (
        "import os, resource, signal, sys; from runtime.storage import replacing\n"
        f"with replacing(sys.argv[1]) as stream: stream.write(b'half'); stream.flush(); {failure}"
    )
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert (done.returncode, path.read_text()) == (status, "earlier")
    assert message in done.stderr


def test_outputs_are_replaced_together_and_keep_their_permissions(write, tmp_path):
    path = write("first", "earlier")
    path.chmod(0o600)
    with pytest.raises(AfegError, match="Cannot write"):
        write_together({path: b"later", tmp_path / "missing" / "second": b""})
    assert path.read_text() == "earlier"
    write_together({path: b"later"})
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("later", 0o600)


def fail_on(monkeypatch, owner, name, calls, error=None):
    """Makes the calls with these numbers fail, counting from 1."""
    real, made = getattr(owner, name), []

    def failing(*arguments):
        made.append(arguments)
        if len(made) in calls:
            raise error or OSError(errno.EIO, "Input/output error")
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


def state_of(folder):
    return {file.name: (file.read_text(), file.stat().st_mode, file.stat().st_mtime_ns) for file in folder.iterdir()}


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_in_any_output_leaves_all_as_they_were(write, tmp_path, monkeypatch, owner, step, call, hard_links):
    paths = write("first", "earlier"), tmp_path / "new", write("last", "earlier")
    paths[0].chmod(0o640)
    before = state_of(tmp_path)
    fail_on(monkeypatch, owner, step, {call})
    fail_on(monkeypatch, Path, "hardlink_to", set() if hard_links else {1})
    with pytest.raises(AfegError, match=f"Cannot write .*{paths[call - 1].name}: Input/output"):
        write_together(dict.fromkeys(paths, b"later"))
    assert state_of(tmp_path) == before


def test_an_interrupt_between_two_renames_takes_the_first_back(write, tmp_path, monkeypatch):
    paths, before = (write("first", "earlier"), write("second", "earlier")), state_of(tmp_path)
    fail_on(monkeypatch, Path, "replace", {2}, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_together(dict.fromkeys(paths, b"later"))
    assert state_of(tmp_path) == before


def test_an_earlier_version_that_cannot_be_put_back_is_kept_and_named(write, tmp_path, monkeypatch):
    paths = write("first", "precious"), write("second", "earlier")
    fail_on(monkeypatch, Path, "replace", {2, 3})
    with pytest.raises(AfegError, match="could not be taken back") as caught:
        write_together(dict.fromkeys(paths, b"later"))
    (kept,) = tmp_path.glob(".afeg-*")
    assert kept.read_text() == "precious"
    assert str(kept) in str(caught.value)


@pytest.fixture
def shared_file(write):
    """A file of a group other than the user's own, and of another owner if the user may give it away."""
    path, root = write("shared", "earlier"), os.geteuid() == 0
    groups = [4321] if root else sorted(set(os.getgroups()) - {path.stat().st_gid})
    if not groups:
        pytest.skip("This user belongs to only one group.")
    os.chown(path, 1234 if root else -1, groups[0])
    path.chmod(0o660)
    return path


def test_a_replaced_file_keeps_its_owner_group_and_mode(shared_file):
    before = shared_file.stat()
    write_atomically(shared_file, "later")
    after = shared_file.stat()
    assert (after.st_uid, after.st_gid, after.st_mode) == (before.st_uid, before.st_gid, before.st_mode)
    assert shared_file.read_text() == "later"


def test_the_group_is_kept_where_the_owner_cannot_be(shared_file, monkeypatch):
    group = shared_file.stat().st_gid
    fail_on(monkeypatch, os, "chown", {2}, PermissionError())
    write_atomically(shared_file, "later")
    assert (shared_file.stat().st_gid, shared_file.stat().st_mode & 0o777) == (group, 0o660)


def test_no_other_group_gains_the_access_of_one_that_cannot_be_kept(shared_file, monkeypatch):
    fail_on(monkeypatch, os, "chown", {1, 2}, PermissionError())
    with pytest.warns(AfegWarning) as caught:
        write_atomically(shared_file, "later")
    assert caught[0].message.note.code == "group-lost-access"
    assert shared_file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("use", [lambda path: write_atomically(path, ""), lambda path: read_bytes(path, 9)])
def test_something_other_than_a_path_is_refused(use):
    with pytest.raises(AfegError, match="name of the file"):
        use(None)


def test_a_write_protected_file_is_not_replaced(write, command):
    (path := write("list.csv", "earlier")).chmod(0o444)
    with pytest.raises(AfegError, match="write-protected"):
        write_atomically(path, "later")
    assert "write-protected" in command.error("next", "people.csv", "-o", path)
    assert path.read_text() == "earlier"


def test_on_windows_a_private_file_gets_an_access_list_or_a_warning(tmp_path, monkeypatch):
    (program := tmp_path / "System32" / "icacls.exe").parent.mkdir()
    program.write_text('#!/bin/sh\necho "$@" > "$1.asked"\n')
    program.chmod(0o755)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    monkeypatch.setattr("runtime.storage.sys", SimpleNamespace(platform="win32"))
    create_private(tmp_path / "first")
    assert "/inheritance:r /grant:r *S-1-3-4:F" in (tmp_path / "first.asked").read_text()
    program.unlink()
    with pytest.warns(AfegWarning) as caught:
        create_private(tmp_path / "second")
    assert caught[0].message.note.code == "file-not-private"
