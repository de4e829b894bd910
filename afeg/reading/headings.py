"""What a column's heading says, by the lexicon: its words, whom it is about, and whether it speaks of a test."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from afeg.reading import lexicon
from afeg.reading.lexicon import any_of
from runtime.wording import name_key

SLOT = re.compile(r"[ _.#(-]*(?<!\d)(?<!covid)(?<!covid.)(?<!cd)(\d{1,3})(?!\d)\)?", re.IGNORECASE)
NAMED_TEST = re.compile(
    r"(hiv|covid|covid19|sarscov2|pcr|tb|hcv|hbv|syphilis|chlamydia|gonorrhea|flu|influenza|mpox|test)"
    r"(status|result|positive|pos)?"
)


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not "\u0300" <= letter <= "\u036f")


@lru_cache(2**14)
def key_of(name: str) -> str:
    return name_key(unaccented(name))


@lru_cache(2**14)
def words_of(name: str) -> tuple[str, ...]:
    """The words and numbers in a name.

    >>> words_of("Résultat du contact2"), words_of("ResidentID")
    (('resultat', 'du', 'contact', '2'), ('resident', 'id'))
    """
    spaced = re.sub(r"(?<=[a-z])(?<!Ig)(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", unaccented(name))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def has_word(name: str, words: Set[str]) -> bool:
    return key_of(name) in words or not words.isdisjoint(words_of(name))


@lru_cache(2**14)
def stem_and_number(name: str) -> tuple[str, int]:
    """A name without the number or letter of its slot, which is -1 if it has none.

    >>> stem_and_number("partner2_age"), stem_and_number("contact_b")
    (('partner_age', 2), ('contact', 2))
    """
    if place := SLOT.search(name):
        return (name[: place.start()] + name[place.end() :]).strip("_ ."), int(place[1])
    if letter := re.fullmatch(r"(.+)[ _.-]([a-j])", name, re.IGNORECASE):
        return letter[1], ord(letter[2].lower()) - ord("a") + 1
    return name, -1


def is_date(name: str) -> bool:
    words = words_of(name)
    portuguese = words[:2] in (("data",), ("data", "de"), ("data", "da"), ("data", "do"))
    return portuguese or not lexicon.DATE_WORDS.isdisjoint(words)


def is_personal(name: str) -> bool:
    """Sex, age or occupation, which no result can have caused."""
    return has_word(name, lexicon.PERSONAL_WORDS) and not has_word(name, any_of("at onset diagnosis death"))


def is_age(name: str) -> bool:
    """Whether it is someone's age in years. In German that is "Alter", which in English is whom an ego named."""
    words = set(words_of(name))
    german = "alter" in words and words <= any_of("alter des der kontakt kontakts kontaktperson jahre in")
    other = words & any_of("months days weeks gap difference group class unit type first at")
    return bool(german or words & (lexicon.AGE_WORDS - {"alter"})) and not other


def is_a_trait(name: str) -> bool:
    """Whether it is known to be about something other than a test, such as a symptom, a vaccine or a place."""
    words = set(words_of(name))
    excused = words & (lexicon.NOT_OF_THE_INFECTION | lexicon.PRIOR_WORDS)
    known = has_word(name, lexicon.TRAIT_WORDS | lexicon.GROUP_NAMES)
    return bool(excused or (known and not words & (lexicon.RESULT_WORDS | lexicon.FINDING_WORDS)))


class Side(IntEnum):
    """Of two id columns, the lower named the higher: an infector names a case, and a case a contact."""

    NAMER = 0
    CASE = 1
    EITHER = 2
    NAMED = 3


SIDES = {Side.NAMER: lexicon.NAMER_WORDS, Side.NAMED: lexicon.NAMED_WORDS, Side.CASE: lexicon.CASE_WORDS}


@dataclass(frozen=True)
class Subject:
    """A heading, taken apart into whom it is about and the rest of its words.

    >>> subject_of("Âge du contact"), subject_of("index_case_id").is_id
    (Subject(side=<Side.NAMED: 3>, rest=('age',)), True)
    """

    side: Side
    rest: tuple[str, ...]

    @property
    def is_id(self) -> bool:
        return set(self.rest) <= lexicon.ID_MARKS | {"visual", "list", "unique"}

    @property
    def key(self) -> str:
        return "".join(self.rest)


@lru_cache(2**12)
def subject_of(name: str) -> Subject:
    words = [part for word in words_of(name) for part in _unjoined(word)]
    sides = [word for word in words if word in lexicon.SIDE_WORDS]
    # "Alter" is German for age, unless it stands before something else as in "alter_id".
    if "alter" in sides and (len(sides) > 1 or len(words) == 1):
        sides.remove("alter")
    if not lexicon.NAMING_VERBS.intersection(words):
        sides = [word for word in sides if word not in ("by", "par", "por", "durch")]
    side = next((side for side, known in SIDES.items() if known.intersection(sides)), Side.EITHER)
    fillers = lexicon.LINKING | lexicon.PERSON_WORDS | {"sexual", "close", *sides}
    rest = [word for word in words if word not in fillers]
    if side is Side.NAMER and set(rest) - lexicon.ID_MARKS <= lexicon.NAMING_VERBS | {"infection"} and len(words) > 1:
        rest = [word for word in rest if word in lexicon.ID_MARKS]
    return Subject(side, tuple(rest if rest or sides or lexicon.PERSON_WORDS.intersection(words) else ["?"]))


def _unjoined(word: str) -> tuple[str, ...]:
    """Parts words that were run together, as in "contactid"."""
    starts = lexicon.SIDE_WORDS | lexicon.PERSON_WORDS
    endings = lexicon.ID_MARKS | lexicon.PERSONAL_WORDS | lexicon.RESULT_WORDS | {"status"}
    splits = ((word[:cut], word[cut:]) for cut in range(3, len(word) - 1) if word not in lexicon.SIDE_WORDS)
    return next((parts for parts in splits if parts[0] in starts and parts[1] in endings), (word,))


def is_of_the_named(name: str) -> bool:
    """Whether it speaks of someone whom a tracer was told of, as a graph's "target" does not."""
    return subject_of(name).side is Side.NAMED and key_of(name) not in ("target", "dst", "tgtid", "targetid")


@lru_cache(2**12)
def infection_of(name: str) -> str | None:
    """The infection that a heading or a cell names."""
    words = " ".join(words_of(name))
    return next((name for name, pattern in lexicon.INFECTIONS.items() if pattern.search(words)), None)


@lru_cache(2**12)
def without_infection(words: str) -> str:
    for pattern in lexicon.INFECTIONS.values():
        words = pattern.sub("", words)
    return " ".join(words.split())


def _test_words(name: str) -> set[str]:
    return {
        word for word in without_infection(" ".join(words_of(name))).split() if not word.isdigit()
    } - lexicon.LINKING


def is_a_usual_result(name: str) -> bool:
    """Such as "status", "result" or "hiv_result"."""
    return key_of(name) in lexicon.STATUS_NAMES or bool(NAMED_TEST.fullmatch(key_of(name)))


def tells_of_a_result(name: str) -> bool:
    """Any mixture of the words for a test, a result and an infection that is more than the name of a test."""
    rest = _test_words(name)
    stated = rest & lexicon.RESULT_WORDS or infection_of(name) or (rest & lexicon.TEST_WORDS and len(rest) > 1)
    return rest <= lexicon.RESULT_LIKE - {"outcome"} and bool(stated)


def is_about_a_test(name: str) -> bool:
    """Whether all its words could be said of a test: of its kind, its result, its turn, or whose it is."""
    turns = lexicon.AGAIN_WORDS | lexicon.FIRST_WORDS | lexicon.CONFIRMING_WORDS
    return _test_words(name) <= lexicon.RESULT_LIKE | turns | lexicon.SIDE_WORDS


def names_a_test(name: str) -> bool:
    """Whether it could be a test's result, or else only say that the test was done, as "swab" could."""
    named = has_word(name, lexicon.TEST_WORDS | lexicon.RESULT_WORDS | {"retest", "confirmation"})
    return (named and is_about_a_test(name)) or is_a_further_test(name)


def is_a_further_test(name: str) -> bool:
    """A retest, a confirmation, or the test of a numbered day."""
    timed = has_word(name, lexicon.LATER_WORDS) and any(map(str.isdigit, name))
    timed = timed and has_word(name, lexicon.TEST_WORDS | lexicon.RESULT_WORDS)
    return is_about_a_test(name) and (timed or has_word(name, lexicon.AGAIN_WORDS | lexicon.CONFIRMING_WORDS))


def hints_at_a_result(name: str) -> bool:
    """Whether any of its words has to do with a test or with what it finds."""
    words = lexicon.RESULT_LIKE | lexicon.DIAGNOSIS_WORDS | lexicon.FINDING_WORDS | lexicon.AGAIN_WORDS
    return has_word(name, words | lexicon.HEAD_WORDS) or infection_of(name) is not None
