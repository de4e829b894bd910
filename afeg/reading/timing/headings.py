"""What a column of dates is about, by its name: in English, French, Spanish, Portuguese and German."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from afeg.reading import lexicon
from afeg.reading.headings import words_of
from afeg.reading.lexicon import any_of

DateRole = Literal["onset", "test_date", "exposure_date"]

DATE = any_of("date dates dt dte day datetime time on at when fecha data datum dia jour tag")
START = any_of(
    "first 1st start started begin began beginning since from earliest debut premier premiers premiere inicio primer "
    "primera primeros primeiro primeira primeiros pri beginn erster erste ersten"
)
LAST = any_of(
    "last latest recent final end ended until to dernier derniere fin ultimo ultima fim letzter letzte letzten"
)
MEETING = any_of("contact contacto contato kontakt sex sexual encounter")
EXPOSURE = any_of("exposure exposed exposition exposicion exposicao")
SAMPLE = lexicon.SAMPLING_WORDS - {"accession"} | {"toma"}
TEST = any_of("test tested testing pcr rdt antigen screening screened teste prueba examen exame depistage testagem")
RESULT = lexicon.RESULT_WORDS | any_of("lab laboratory labo laboratoire laboratorio labor befund")
FILLERS = (
    DATE | lexicon.LINKING | lexicon.PERSON_WORDS | any_of("with most known taken done was possible rapid rt em am")
)
# A date of what is only planned, long past, or paperwork.
NOT_THE_EVENT = any_of(
    "next due planned scheduled booked expected previous prior past birth dob approximate estimated age days "
    "resolved resolution recovery recovered entry entered created updated sent shipped received delivered notified"
)
_KNOWN = frozenset().union(
    lexicon.ONSET_WORDS,
    lexicon.ILLNESS_WORDS,
    START,
    LAST,
    MEETING,
    EXPOSURE,
    SAMPLE,
    TEST,
    RESULT,
    FILLERS,
    ("index",),
)
_PIECES = re.compile("|".join(sorted((word for word in _KNOWN if len(word) > 1), key=len, reverse=True)))


class Heading(NamedTuple):
    role: DateRole
    rank: int  # of several columns for one role, the lowest is the surest
    marks: frozenset[str]  # the words that tell one test from another, such as "2", "retest" or "hiv"


@lru_cache(2**12)
def heading_of(name: str) -> Heading | None:
    """What a column of this name holds, if it holds dates.

    >>> [heading_of(name).role for name in ("date_of_onset", "Date of sample", "LASTCONTACTDATE")]
    ['onset', 'test_date', 'exposure_date']
    >>> heading_of("date_of_first_contact"), heading_of("next_test_date")
    (None, None)
    """
    words = _parts(name)
    if words & NOT_THE_EVENT:
        return None
    if words & lexicon.ONSET_WORDS or (words & lexicon.ILLNESS_WORDS and not words & (LAST | SAMPLE | TEST)):
        plain = not words - lexicon.ILLNESS_WORDS - START - FILLERS - lexicon.SIDE_WORDS - {"fell", "became"}
        return Heading("onset", 0, frozenset()) if words & lexicon.ONSET_WORDS or plain else None
    for rank, about in enumerate((SAMPLE, TEST | {"retest"}, RESULT)):
        if words & about and not (rank < 2 and words & lexicon.RESULT_WORDS):
            return Heading("test_date", rank, marks_of(name))
    others = {word for word in words - MEETING - EXPOSURE - LAST - FILLERS - lexicon.SIDE_WORDS if not word.isdigit()}
    if words & (MEETING | EXPOSURE) and not others:
        return Heading("exposure_date", 0 if words & LAST else 1 if words & EXPOSURE else 2, frozenset())
    return None


def marks_of(name: str) -> frozenset[str]:
    """The words of a test's column, of results or of dates, that are not common to all such columns."""
    return _parts(name) - SAMPLE - TEST - RESULT - FILLERS - lexicon.SIDE_WORDS - lexicon.STATE_WORDS


def says_date(name: str) -> bool:
    words = _parts(name)
    return bool(
        words & (DATE - {"time", "at", "on"} | lexicon.ONSET_WORDS) or (words & LAST and words & (MEETING | EXPOSURE))
    )


def is_bare_date(name: str) -> bool:
    return _parts(name) <= DATE | {"timestamp", "visit"} | lexicon.LINKING


def _parts(name: str) -> frozenset[str]:
    """Its words, with those that were run together, as in "dateofonset", taken apart."""
    parts: list[str] = []
    for word in words_of(name):
        pieces = _PIECES.findall(word)
        parts += pieces if "".join(pieces) == word else [word]
    return frozenset(parts)
