"""Column names that are understood without being told, in English, French, Spanish, Portuguese and German.

A name is compared as its ``key_of``, or as its ``words_of``. Neither has case, accents or punctuation.
"""

import re
import unicodedata
from collections.abc import Set
from functools import lru_cache

from runtime.wording import name_key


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


SLOT = re.compile(r"[ _.#(-]*(?<!\d)(?<!covid)(?<!covid.)(?<!cd)(\d{1,3})(?!\d)\)?", re.IGNORECASE)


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


def any_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


LINKING = any_of("of the s de du d des del la le l el do da dos der von")
NUMBERING = any_of("no nr num number n numero nummer nro")
ID_WORDS = any_of("id ids uid uuid identifier identifiant identificador identificacion identificacao kennung")
CODE_WORDS = any_of("code codigo cod ref reference key")
PERSON_WORDS = any_of(
    "person personne persona pessoa personen patient paciente patienten participant participante teilnehmer client "
    "cliente subject respondent individual individu individuo people human"
)


def _numbered(stems: str) -> frozenset[str]:
    """Each stem alone, and before or after a word for its number or code."""
    marks = ("id", *NUMBERING, *CODE_WORDS, "identifiant")
    links = ("", "de", "du", "del", "do", "da", "dela")
    after = {stem + mark for stem in stems.split() for mark in ("", *marks) if mark != "n"}
    return frozenset(after | {mark + link + stem for stem in stems.split() for mark in marks for link in links})


ID_NAMES = (  # an earlier group wins over a later one
    any_of("id"),
    any_of("personid patientid participantid subjectid respondentid individualid clientid nodeid pid"),
    any_of("caseid recordid studyid uniqueid uuid uid identifier idnumber idno"),
    any_of("person patient participant subject node"),
    ID_WORDS | _numbered(" ".join(PERSON_WORDS)),
    _numbered("case cas caso fall") - {"case", "cas", "caso", "fall"} | any_of("code codigo matricule folio"),
)
STATUS_NAMES = any_of(
    "status result testresult teststatus labresult infectionstatus infected positive serostatus seropositive diagnosis "
    "infecte infectado infiziert resultat resultado ergebnis testergebnis laborergebnis befund laborbefund"
)
RESULT_WORDS = any_of("result results resultat resultats resultado resultados ergebnis testergebnis befund serostatus")
STATE_WORDS = any_of(
    "status statut estado estatus positive positif positivo positiv pos infected infecte infectado infiziert "
    "diagnosis diagnostic diagnostico diagnose serologique serologico"
)
TEST_WORDS = any_of(
    "test tests teste prueba exame examen pcr rt rdt tdr antigen rapid rapide rapida rapido lab labo laboratory "
    "laboratoire laboratorio labor swab serology serologie final depistage testagem infection "
    "igra tst qft quantiferon mantoux xpert genexpert smear culture elisa naat lft antibody antibodies igg igm screen "
    "screening sputum"
)
CLASSIFICATION_WORDS = any_of("classification clasificacion classificacao klassifikation falldefinitionskategorie")
DISEASE_NAMES = any_of(
    "disease pathogen organism analyte assay test testname testtype condition infection maladie pathogene analyse "
    "examen enfermedad patogeno prueba doenca agravo exame teste krankheit erkrankung erreger"
)

END_NAMES = (  # an earlier pair wins, so a bare "id", which may only number the rows, comes last
    *(
        tuple(pair.split("-"))
        for pair in [
            "source-target",
            "from-to",
            "sourceid-targetid",
            "fromid-toid",
            "id1-id2",
            "person1-person2",
            "persona-personb",
            "node1-node2",
            "ego-alter",
            "egoid-alterid",
            "egoid-altid",
            "srcid-tgtid",
            "index-contact",
            "indexid-contactid",
            "case-contact",
            "caseid-contactid",
            "person-contact",
            "indexcase-contact",
            "indexcase-namedcontact",
            "indexcaseid-contactid",
            "infector-infectee",
            "src-dst",
            "sourceuid-targetuid",
            "sourcepersonid-targetpersonid",
            "i-j",
            "de-a",
            "de-para",
            "von-nach",
        ]
    ),
    *((name, "contactid") for name in (*sorted(ID_NAMES[1]), *sorted(ID_NAMES[3]))),
    *((name, "contactid") for name in ("sourceid", "source", "index", "indexcase", "id")),
)

HOUSEHOLD_NAMES = _numbered(
    "household hh house family dwelling menage foyer famille hogar vivienda familia domicilio agregado haushalt "
    "haushalts familie hv002"
) - {"nhh", "nhousehold", "nfamily", "nhouse", "numhousehold", "numfamily", "numberfamily", "numhh"}
GROUP_NAMES = HOUSEHOLD_NAMES | _numbered("venue") - {"nvenue", "numvenue"}
HOME_AREAS = (
    "cluster psu ea enumerationarea village community block segment district region town camp zone area settlement "
    "neighbourhood neighborhood parish county province tract compound building grappe quartier commune localite "
    "conglomerado aldea comunidad localidad barrio manzana municipio distrito pueblo setor aldeia comunidade bairro "
    "dorf gemeinde bezirk ort kebele woreda barangay hv001"
)
OTHER_AREAS = "site ward facility clinic school sector standort"  # in which the members of a household may differ
HOME_AREA_NAMES = _numbered(HOME_AREAS)
AREA_NAMES = HOME_AREA_NAMES | _numbered(OTHER_AREAS)
AREA_WORDS = any_of(f"{HOME_AREAS} {OTHER_AREAS}")
LINE_NAMES = _numbered(
    "line hhline householdline member hhmember householdmember roster ligne membre ordre linea orden miembro renglon "
    "linha ordem morador membro zeile mitglied"
) | any_of("lfdnr laufendenummer pnum pernum hvidx")
OWN_COUPON_NAMES = any_of(
    "owncoupon couponredeemed redeemedcoupon couponreceived subjectcoupon couponrecu cuponrecibido cupomrecebido"
)
RECRUITER_NAMES = any_of("recruiter recruiterid recruitedby referrer referrerid referredby")

HEADS = any_of("index indexcase indexfall indice case cas caso fall")
NAME_WORDS = any_of(
    "name names surname firstname lastname fullname forename nickname nom prenom apellido apellidos nome sobrenome "
    "apelido vorname nachname"
)
PHONE_WORDS = any_of("phone telephone tel mobile cellphone telefono celular telefone telemovel telefon")
AGE_WORDS = any_of("age edad idade alter")
SEX_WORDS = any_of("sex sexe sexo geschlecht gender genre genero")
PERSONAL_WORDS = AGE_WORDS | SEX_WORDS | any_of("occupation profession ocupacion profesion ocupacao profissao beruf")
DATE_WORDS = any_of("date dob birthdate birthday timestamp datetime fecha datum testdatum geburtsdatum meldedatum")

CERTAIN_HEADER_NAMES = frozenset().union(*ID_NAMES[:3])  # no title or cell says these
HEADER_NAMES = frozenset().union(
    *ID_NAMES[:5],
    STATUS_NAMES,
    (name for pair in END_NAMES for name in pair if len(name) > 2),
    GROUP_NAMES,
    RECRUITER_NAMES,
    OWN_COUPON_NAMES,
    any_of("cas caso fall indexfall contacto contato kontakt kontaktperson"),
)


def is_date(name: str) -> bool:
    words = words_of(name)
    portuguese = words[:2] in (("data",), ("data", "de"), ("data", "da"), ("data", "do"))
    return portuguese or not DATE_WORDS.isdisjoint(words)


def is_personal(name: str) -> bool:
    """Sex, age or occupation, which no result can have caused."""
    return has_word(name, PERSONAL_WORDS) and not has_word(name, any_of("at onset diagnosis death"))
