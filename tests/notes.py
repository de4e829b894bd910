"""Finds notes by what they are, whatever their wording."""

from contextlib import contextmanager

import pytest

from runtime.notes import as_note


def noted(holder, code, **fields):
    """The notes of this code, and with these fields, among ``holder.notes`` or in a list of notes."""
    notes = map(as_note, getattr(holder, "notes", holder))
    return [found for found in notes if found.code == code and fields.items() <= found.fields.items()]


@contextmanager
def warned(category, code, **fields):
    """As ``pytest.warns``, and one of the warnings must be such a note."""
    with pytest.warns(category) as caught:
        yield
    assert noted([own.message.note for own in caught if isinstance(own.message, category)], code, **fields)


def codes_in(document):
    """Of the notes in a command's JSON."""
    return [details["code"] for details in document["note_details"]]
