"""Finds notes by what they are, whatever their wording."""

from runtime.notes import as_note


def noted(holder, code, **fields):
    """The notes of this code, and with these fields, among ``holder.notes`` or in a list of notes."""
    notes = map(as_note, getattr(holder, "notes", holder))
    return [found for found in notes if found.code == code and fields.items() <= found.fields.items()]
