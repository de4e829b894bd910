"""Notes are strings that carry their record wherever they go."""

import copy
import json
import pickle
import re
import warnings

import pytest

from manual import notes as manual
from runtime.errors import AfegWarning
from runtime.notes import KINDS, NoteKind, as_note, codes, note, note_details

SKIPPED = NoteKind("rows-skipped", "warning", lambda rows, table="a.csv": (f"{table}: {rows} skipped.", "See `id=`."))


@pytest.mark.parametrize("carry", [copy.copy, copy.deepcopy, lambda found: pickle.loads(pickle.dumps(found))])
def test_a_note_keeps_its_record_when_copied(carry):
    found = carry(SKIPPED(3))
    assert (found.code, found.severity, found.fields) == ("rows-skipped", "warning", {"rows": 3, "table": "a.csv"})
    assert found == SKIPPED(3) == json.loads(json.dumps(found))
    assert found.startswith(found.plain)
    assert "`" not in found.plain


def test_a_warning_carries_its_note():
    with pytest.warns(AfegWarning) as caught:
        warnings.warn(SKIPPED(3), AfegWarning, stacklevel=1)
    assert caught[0].message.note.fields["rows"] == 3


def test_details_and_bare_sentences_are_read_back():
    details = json.loads(json.dumps(note_details([SKIPPED(3), "An old sentence.", SKIPPED(3)])))
    notes = [as_note(item) for item in details]
    assert notes == [SKIPPED(3), "An old sentence."]
    assert codes(notes) == ["rows-skipped", "uncoded"]
    assert SKIPPED.among([*notes, "Another."]) == [SKIPPED(3)]


def test_a_code_is_declared_once(monkeypatch):
    monkeypatch.setitem(KINDS, "rows-skipped", SKIPPED)
    with pytest.raises(ValueError, match="already declared"):
        note("rows-skipped")(codes)


def test_the_manual_lists_every_code_with_its_meaning():
    kinds = manual.declared_kinds()
    assert [kind.code for kind in kinds if not (kind.wording.__doc__ and re.fullmatch("[a-z0-9-]+", kind.code))] == []
    assert manual.PAGE.read_text("utf-8") == manual.page(), "Run: python -m manual.notes"
