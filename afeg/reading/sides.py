"""Whom a column is about, by its name: the one who named a contact, or the one who was named."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from afeg.reading import names
from afeg.reading.names import any_of, words_of


class Side(IntEnum):
    """Of two id columns, the lower named the higher: an infector names a case, and a case a contact."""

    NAMER = 0
    CASE = 1
    EITHER = 2
    NAMED = 3


SIDE_WORDS = {
    Side.NAMER: any_of(
        "index indexcase indexfall indice source src from ego infector recruiter referrer primary parent by par por "
        "durch fuente fonte origen origem origine quelle quellfall infecteur infectante recruteur reclutador recrutador"
    ),
    Side.NAMED: any_of(
        "contact contacts partner partners alter alters alt target tgt dst infectee recruit secondary named friend "
        "nominee contacto contactos contato contatos kontakt kontakte kontaktperson kontaktpersonen partenaire "
        "partenaires pareja parejas parceiro parceira parceiros parceria cible destino objetivo alvo ziel"
    ),
    Side.CASE: any_of("case cas caso fall"),
}
ALL_SIDE_WORDS = frozenset().union(*SIDE_WORDS.values())
VERBS = any_of("infected recruited referred named exposed infecte infectado contagiado infiziert recrute reclutado")
MARKS = names.ID_WORDS | names.CODE_WORDS | names.NUMBERING
FILLERS = names.LINKING | names.PERSON_WORDS | any_of("sexual close")
ENDINGS = MARKS | names.PERSONAL_WORDS | names.RESULT_WORDS | {"status"}


@dataclass(frozen=True)
class Subject:
    """A column name, taken apart.

    >>> subject_of("Âge du contact"), subject_of("index_case_id").is_id
    (Subject(side=<Side.NAMED: 3>, rest=('age',)), True)
    """

    side: Side
    rest: tuple[str, ...]

    @property
    def is_id(self) -> bool:
        return set(self.rest) <= MARKS | {"visual", "list", "unique"}

    @property
    def key(self) -> str:
        return "".join(self.rest)


@lru_cache(2**12)
def subject_of(name: str) -> Subject:
    words = [part for word in words_of(name) for part in _unjoined(word)]
    sides = [word for word in words if word in ALL_SIDE_WORDS]
    # "Alter" is German for age, unless it stands before something else as in "alter_id".
    if "alter" in sides and (len(sides) > 1 or len(words) == 1):
        sides.remove("alter")
    if not VERBS.intersection(words):
        sides = [word for word in sides if word not in ("by", "par", "por", "durch")]
    side = next((side for side, known in SIDE_WORDS.items() if known.intersection(sides)), Side.EITHER)
    rest = [word for word in words if word not in sides and word not in FILLERS]
    if side is Side.NAMER and set(rest) - MARKS <= VERBS | {"infection"} and len(words) > 1:
        rest = [word for word in rest if word in MARKS]
    return Subject(side, tuple(rest if rest or sides or names.PERSON_WORDS.intersection(words) else ["?"]))


def _unjoined(word: str) -> tuple[str, ...]:
    """Parts words that were run together, as in "contactid"."""
    for cut in range(3, len(word) - 1) if word not in ALL_SIDE_WORDS else ():
        if word[:cut] in ALL_SIDE_WORDS | names.PERSON_WORDS and word[cut:] in ENDINGS:
            return word[:cut], word[cut:]
    return (word,)
