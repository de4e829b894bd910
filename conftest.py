"""The examples in docstrings each run in a folder of their own, and ``--reword-notes`` garbles every note."""

import codecs

import pytest

from runtime.notes import NoteKind


@pytest.fixture(autouse=True)
def _examples_run_in_a_scratch_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


def pytest_addoption(parser):
    parser.addoption("--reword-notes", action="store_true", help="garble every note, and skip the tests of wording")


def pytest_configure(config):
    config.addinivalue_line("markers", "wording: checks the sentence of a note, so --reword-notes skips it")
    if config.getoption("--reword-notes"):
        worded = NoteKind.worded
        NoteKind.worded = lambda *fields, **named: tuple(
            codecs.encode(part, "rot13") for part in worded(*fields, **named)
        )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--reword-notes"):
        for item in items:
            if isinstance(item, pytest.DoctestItem) or item.get_closest_marker("wording"):
                item.add_marker(pytest.mark.skip(reason="it shows the wording of notes"))
