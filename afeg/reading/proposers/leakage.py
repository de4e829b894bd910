"""Columns that are no covariates unless asked for.

Most are target leakage: they follow from the result, so they would seem to predict it, yet are not known before the
test. Their headings show some, and their agreement with the results shows others. The rest identify a person.
"""

import math
import re

import numpy as np
import pandas as pd

from afeg.reading import lexicon
from afeg.reading.headings import (
    has_word,
    infection_of,
    is_date,
    is_personal,
    key_of,
    subject_of,
    tells_of_a_result,
    words_of,
)
from afeg.reading.lexicon import any_of
from afeg.reading.table import UNNAMED
from runtime.arrays import Bools, Floats, Ints

UNLIKELY, UNLIKELY_IF_PERSONAL = 0.02, 1e-6  # the chance of such agreement in a column that has nothing to do with it
SLIPS = 0.1  # the rows that may disagree, as a share of the rarer result
NEARLY_ALL = 0.85  # of a column's variance
PRIVATE_WORDS = {
    "a name": lexicon.NAME_WORDS | {"initials"},
    "contact details": lexicon.PHONE_WORDS
    | any_of(
        "email mail address zip zipcode postcode postal adresse courriel direccion correo endereco morada cep "
        "anschrift plz"
    ),
    "an identifier": lexicon.ID_WORDS | any_of("ssn mrn coupon barcode accession cpf dni cedula instanceid"),
    "free text": any_of(
        "note notes comment comments remarks description commentaire commentaires remarque remarques observaciones "
        "comentario comentarios notas observacao observacoes bemerkung bemerkungen kommentar notiz"
    ),
}
# These mean so only as the whole name: a "CD4 cell count" is a covariate, and so is the French "nombre de pièces".
WHOLE_NAMES = {
    "contact details": any_of("cell cellno cellnumber contactno contactnumber street streetno streetnumber"),
    "a name": any_of("nombre nombres nombrecompleto"),
    "it may repeat the result": lexicon.STATUS_NAMES,
    "a household or venue, whose members were not read as contacts": lexicon.GROUP_NAMES,
    "a recruiter, who was not read as a contact": lexicon.RECRUITER_NAMES,
    "a person's number within their household": lexicon.LINE_NAMES - any_of("member membre miembro membro mitglied"),
}


AFTER_A_RESULT = re.compile(
    r"\b(ct|cq)\b(?! scan)|ct ?(value|wert)|cycle threshold|viral ?load|charge virale|carga viral|viruslast|"
    r"\boutcome|lineage|\bvariante?\b|\bonset\b|vital status|\b(died|deceased|death|decede|deces|fallecido|obito)\b|"
    r"\b(verstorben|desenlace|desfecho|evolucao)\b|\b(case|final) (classification|definition)|\bbecame\b|converted|"
    r"attack rate|^sar$|\bsecondary (cases?|infections?)|"
    r"^(n|no|num|number|total|prop|proportion|pct|percent)( of)?( hh| household)? (pos|positives?|infected|cases)\b|"
    r"follow ?up|\b(art|arv|treatment) (start|initiat)|(started|linked to) (art|arv|treatment|care)"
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
    if tells_of_a_result(name) and infection_of(name) in (None, infection) and has_word(name, lexicon.RESULT_WORDS):
        return "it may repeat the result"
    if AFTER_A_RESULT.search(" ".join(words_of(name))):
        return "it is known only after the test"
    return None


def suspect_of_a_contact(name: str) -> str | None:
    """As ``suspect_name``, for what only a contact's column can be."""
    subject = subject_of(name)
    rest = " ".join(subject.rest)
    marital = has_word(rest, any_of("marital relationship civil vaccination vaccine route mode context"))
    if (has_word(rest, lexicon.FOLLOW_UP_WORDS) and not marital) or infection_of(rest):
        return "the contact's own result or follow-up"
    if key_of(name) in any_of("t time start end starttime endtime day heure hora zeit"):
        return "a date"
    if key_of(name) in ("key", "row", "graphnumber") or (subject.is_id and key_of(name) not in ("contacts", "n")):
        return "an identifier"
    return None


def leakage(name: str, values: pd.Series, positive: Bools) -> str | None:
    """How a column gives away the results of the same rows, if it does.

    >>> leakage("group", pd.Series(["case"] * 6 + ["other"] * 6), np.arange(12) < 6)
    'it says the same as the result'
    """
    if positive.all() or not positive.any():
        return None
    filled = values.notna().to_numpy()
    chance = UNLIKELY_IF_PERSONAL if is_personal(name) else UNLIKELY / 2
    for side, word in ((positive, "positives"), (~positive, "negatives")):
        if _confined(filled, side, chance):
            return f"it is filled in only for {word}"
    if is_personal(name) or not filled.any():
        return None
    codes = np.asarray(pd.factorize(values, sort=values.dtype == np.float64)[0], np.int64) + 1
    positives, totals = np.bincount(codes, positive), np.bincount(codes)
    if _same_as_result(positives, totals) or (values.dtype == np.float64 and _parts_results(positives[1:], totals[1:])):
        return "it says the same as the result"
    if has_word(name, lexicon.CARE_WORDS) and _confined(filled & (codes != totals.argmax()), positive, UNLIKELY / 2):
        return "it applies only to positives"
    return None


def group_results(groups: Ints, results: Ints, pairs: Ints) -> Floats:
    """(s, n) what could be computed for each person from their group's results. The first row is its mere size."""
    positive = (results > 0).astype(np.float64)
    size, tested, found = (np.bincount(groups, own)[groups] for own in (np.ones(len(groups)), results >= 0, positive))
    around = sum(np.bincount(one, positive[other], len(groups)) for one, other in (pairs.T, pairs.T[::-1]))
    counts = [found, found - positive, tested - found, around, found > 0, found > 1, found - positive > 0]
    shares = [
        own / np.maximum(total - less, 1) for total in (size, tested) for own, less in ((found, 0), (found - 1, 1))
    ]
    return np.array([size, *counts, *shares, (found - positive) / np.maximum(size - 1, 1)])


def follows_from_group(values: pd.Series, summaries: Floats, groups: Ints) -> bool:
    """Whether numbers, or two levels, are one of ``group_results`` but for slips, as a household's attack rate is."""
    known = values.notna().to_numpy()
    own = values.to_numpy()[known] if values.dtype == np.float64 else pd.factorize(values[known])[0].astype(np.float64)
    if len(own) == 0 or own.min() == own.max():
        return False
    own, others = own - own.mean(), summaries[:, known] - summaries[:, known].mean(axis=1, keepdims=True)
    explained = (others @ own) ** 2 / np.maximum((others**2).sum(axis=1) * (own @ own), 1e-300)
    best, n_groups = explained[1:].max(), len(np.unique(groups[known & (summaries[0] > 1)]))
    by_chance = max(1 - best, 1e-6) ** ((n_groups - 2) / 2) if len(np.unique(own)) > 2 else 2.0 ** (2 - n_groups)
    return bool(n_groups > 3 and best > NEARLY_ALL and 1 - best < (1 - explained[0]) / 2 and by_chance < UNLIKELY / 4)


def _confined(rows: Bools, side: Bools, chance: float) -> bool:
    """Whether the rows are all but absent outside one side, more than chance explains."""
    inside, outside = int((rows & side).sum()), int((rows & ~side).sum())
    size, rest = int(side.sum()), int((~side).sum())
    if inside == 0 or outside / rest > 0.02 * inside / size:
        return False
    return _log_choose(size, inside) + _log_choose(rest, outside) - _log_choose(
        size + rest, inside + outside
    ) < math.log(chance)


def _same_as_result(positives: np.ndarray, totals: Ints) -> bool:
    """Each level, blank included, is nearly all positive or nearly all negative."""
    slips = int(np.minimum(positives, totals - positives).sum())
    return _too_exact(int(totals.sum()), int(positives.sum()), slips, int((totals > 0).sum()) - 1)


def _parts_results(positives: np.ndarray, totals: Ints) -> bool:
    """A threshold on the sorted numbers has the positives on one side, as for a titre."""
    count, found = int(totals.sum()), int(positives.sum())
    slips = positives.cumsum() + (count - found) - (totals - positives).cumsum()
    return _too_exact(count, found, int(min(slips.min(), count - slips.max())), 1)


def _too_exact(count: int, found: int, slips: int, choices: int) -> bool:
    """Bounds the share of all the ways to place the positives that some rule would get as right as this."""
    if found in (0, count) or slips > SLIPS * min(found, count - found):
        return False
    return choices * math.log(2) + _log_choose(count, slips) - _log_choose(count, found) < math.log(UNLIKELY)


def _log_choose(count: int, chosen: int) -> float:
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
