"""The app's words, for people who have never seen a command line."""

import datetime
import re
from collections.abc import Iterable

from afeg.campaign.ledger import NOT_USED
from afeg.survey.design import NOT_TRACED, TOO_FEW
from afeg.worklist.reasons import in_words
from learning.diagnostics import wrong_model

STATUS_WORDS = {
    "positive": "positive",
    "negative": "negative",
    "pending": "awaiting a result",
    "declined": "declined",
    "untested": "not tested",
}
UNDER_FILES = 'Say so under Files, at "How the contacts were found".'
REWORDED = {
    wrong_model(): f"Only positives seem to have been asked for contacts. If so, the chances are WRONG. {UNDER_FILES}",
    TOO_FEW: f"It is too early to tell whether only positives were asked for contacts. Were they? {UNDER_FILES}",
    NOT_TRACED: f"Many who named contacts tested negative. Was everyone asked, whatever their result? {UNDER_FILES}",
}
FLAG = re.compile(r"(?<![\w-])--[a-z]{2}|`[a-z_]+=")
ASIDE = re.compile(r"; (see|pass) `[^`]*`(?=\.)")
SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")


def without_flags(text: str) -> str:
    """Without the sentences that say which flag to pass, unless that leaves nothing.

    >>> without_flags("24 suspect cases read as untested; see `positive=`. Or pass `status=`.")
    '24 suspect cases read as untested.'
    """
    return " ".join(part for part in SENTENCE_END.split(ASIDE.sub("", text)) if not FLAG.search(part)) or text


def plain(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(REWORDED.get(text) or without_flags(text) for text in texts))


def is_grave(note: str) -> bool:
    """Whether a note on the files belongs above the list as well."""
    return note in (TOO_FEW, NOT_TRACED) or note.endswith(NOT_USED)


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
