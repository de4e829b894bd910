"""The app's words, for people who have never seen a command line."""

import datetime
from collections.abc import Iterable

from afeg.reading.unclear import UnclearError
from afeg.survey.design import design_too_early, negative_namers
from afeg.worklist.reasons import in_words
from learning.diagnostics import wrong_model
from runtime.errors import AfegError
from runtime.keywords import without_keywords
from runtime.notes import Note, as_note

STATUS_WORDS = {
    "positive": "positive",
    "negative": "negative",
    "pending": "awaiting a result",
    "declined": "declined",
    "untested": "not tested",
}
UNDER_FILES = 'Say so under Files, at "How the contacts were found".'
REWORDED = {  # by code, the notes whose remedy is a control of the app
    wrong_model.code: f"Only positives seem to have been asked for contacts, so chances may be WRONG. {UNDER_FILES}",
    design_too_early.code: f"It is too early to tell whether only positives were asked. Were they? {UNDER_FILES}",
    negative_namers.code: f"Many who named contacts tested negative. Was everyone asked for theirs? {UNDER_FILES}",
}


def plain(message: str | AfegError) -> str:
    """Any note or error as the app says it: with no flag and no keyword."""
    if isinstance(message, UnclearError):
        return " ".join(plain(question.text) for question in message.questions)
    text = message.args[0] if isinstance(message, AfegError) else message
    return without_keywords(REWORDED.get(text.code, text.plain) if isinstance(text, Note) else str(text))


def plain_notes(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(plain, notes)))


def is_grave(note: str) -> bool:
    """Whether a note on the files belongs above the list as well."""
    return as_note(note).severity == "warning"


def heading(column: str) -> str:
    """A column's name as a person would write it.

    >>> heading("date_of_onset"), heading("firstName"), heading("HIV_status")
    ('Date of onset', 'First name', 'HIV status')
    """
    spaced = in_words(column)
    return spaced[:1].upper() + spaced[1:]


def short_date(day: datetime.date | str) -> str:
    date = datetime.date.fromisoformat(day) if isinstance(day, str) else day
    return f"{date.day} {date:%b %Y}"
