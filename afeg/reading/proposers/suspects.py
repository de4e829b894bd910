"""Columns that are no covariates unless asked for, judged by their names."""

import re

from afeg.reading import names
from afeg.reading.names import any_of, has_word, is_date, key_of, words_of
from afeg.reading.proposers.result_names import tells_of_a_test
from afeg.reading.sides import subject_of
from afeg.reading.table import UNNAMED
from afeg.reading.vocabulary import infection_of

PRIVATE_WORDS = {
    "a name": names.NAME_WORDS | {"initials"},
    "contact details": names.PHONE_WORDS
    | any_of(
        "email mail address zip zipcode postcode postal adresse courriel direccion correo endereco morada cep "
        "anschrift plz"
    ),
    "an identifier": names.ID_WORDS | any_of("ssn mrn coupon barcode accession cpf dni cedula instanceid"),
    "free text": any_of(
        "note notes comment comments remarks description commentaire commentaires remarque remarques observaciones "
        "comentario comentarios notas observacao observacoes bemerkung bemerkungen kommentar notiz"
    ),
}
# These mean so only as the whole name: a "CD4 cell count" is a covariate, and so is the French "nombre de pièces".
WHOLE_NAMES = {
    "contact details": any_of("cell cellno cellnumber contactno contactnumber street streetno streetnumber"),
    "a name": any_of("nombre nombres nombrecompleto"),
    "it may repeat the result": names.STATUS_NAMES,
    "a household or venue; pass `group=` to make its members contacts": names.GROUP_NAMES,
    "a recruiter; pass `recruiter=` to make them contacts": names.RECRUITER_NAMES,
    "a person's number within their household": names.LINE_NAMES - any_of("member membre miembro membro mitglied"),
}
AFTER_A_RESULT = re.compile(
    r"\b(ct|cq)\b(?! scan)|ct ?(value|wert)|cycle threshold|viral ?load|charge virale|carga viral|viruslast|"
    r"\boutcome|lineage|\bvariante?\b|\bonset\b|vital status|\b(died|deceased|death|decede|deces|fallecido|obito)\b|"
    r"\b(verstorben|desenlace|desfecho|evolucao)\b|\b(case|final) (classification|definition)|\bbecame\b|converted|"
    r"attack rate|^sar$|\bsecondary (cases?|infections?)|"
    r"^(n|no|num|number|total|prop|proportion|pct|percent)( of)?( hh| household)? (pos|positives?|infected|cases)\b|"
    r"follow ?up|\b(art|arv|treatment) (start|initiat)|(started|linked to) (art|arv|treatment|care)"
)
FOLLOW_UP_WORDS = (
    names.RESULT_WORDS
    | names.STATE_WORDS
    | names.CLASSIFICATION_WORDS
    | any_of(
        "state test tested testing pcr swab swabbed sample sampled screened symptoms symptom symptomatic ill sick "
        "fever quarantine quarantined isolation isolated monitoring monitored notified traced reached contacted "
        "located seen attended referred treated treatment hospitalised hospitalized lost completed complete closed "
        "confirmed transmission transmitted seroconverted suivi teste depiste symptomes quarantaine etat seguimiento "
        "prueba sintomas cuarentena aislamiento localizado acompanhamento monitoramento testado quarentena "
        "isolamento nachverfolgung getestet symptome quarantane erkrankt"
    )
)


def suspect_name(name: str, infection: str | None) -> str | None:
    """Why not, if its name shows it. ``infection`` is the one that the results are for, if that is known."""
    if name.startswith((UNNAMED, "Unnamed: ")):
        return "it has no name"
    for why, keys in WHOLE_NAMES.items():
        if key_of(name) in keys:
            return why
    if is_date(name):
        return "a date"
    for why, words in PRIVATE_WORDS.items():
        if not words.isdisjoint(words_of(name)):
            return why
    if tells_of_a_test(name) and infection_of(name) in (None, infection) and has_word(name, names.RESULT_WORDS):
        return "it may repeat the result"
    if AFTER_A_RESULT.search(" ".join(words_of(name))):
        return "it is known only after the test"
    return None


def suspect_of_a_contact(name: str) -> str | None:
    """As ``suspect_name``, for what only a contact's column can be."""
    subject = subject_of(name)
    rest = " ".join(subject.rest)
    marital = has_word(rest, any_of("marital relationship civil vaccination vaccine route mode context"))
    if (has_word(rest, FOLLOW_UP_WORDS) and not marital) or infection_of(rest):
        return "the contact's own result or follow-up"
    if key_of(name) in any_of("t time start end starttime endtime day heure hora zeit"):
        return "a date"
    if key_of(name) in ("key", "row", "graphnumber") or (subject.is_id and key_of(name) not in ("contacts", "n")):
        return "an identifier"
    return None
