"""Numbers with units, such as ages in years beside infants' in months."""

import re
from collections import Counter

import numpy as np

from afeg.reading import lexicon
from afeg.reading.headings import has_word, words_of
from afeg.reading.numbers import parse_numbers
from afeg.reading.vocabulary import folded
from runtime.arrays import Floats, Ints

DAY = 1 / 365.25


def _sizes(sizes: dict[str, float]) -> dict[str, float]:
    return {unit: size for units, size in sizes.items() for unit in units.split()}


YEARS = _sizes(
    {
        "years year yrs yr y yo ans an annees annee anos ano a jahre jahr j": 1,
        "months month mos mo mths mth m mois meses mes monate monat mon": 1 / 12,
        "weeks week wks wk w semaines semaine semanas semana sem wochen woche": 7 * DAY,
        "days day d jours jour dias dia tage tag": DAY,
        "hours hour hrs hr h heures heure horas hora stunden stunde std": DAY / 24,
        "minutes minute mins min minutos minuto minuten": DAY / 1440,
        "seconds second secs sec s secondes segundos sekunden": DAY / 86400,
    }
)
DURATIONS = {unit: size for unit, size in YEARS.items() if unit not in ("m", "j")}  # minutes or months; days or years
DIMENSIONS = (
    DURATIONS,
    _sizes({"kg kgs": 1, "g": 1e-3, "lb lbs": 0.45359237}),
    _sizes({"km": 1000, "m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}),
)
MEASURE = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.?(?: old)?(?:,? (?:and |et |y |e |und )?|(?=\d)|$)")


def in_one_unit(name: str, texts: list[str], counts: Ints, mark: str) -> tuple[Floats, str] | None:
    """The texts as numbers of one unit, with NaN for those that are none, if they have units that it knows.

    Also that unit, if any text had to be converted. ``counts`` are the rows that hold each text.

    >>> in_one_unit("age", ["42", "6 Months", "1 an 3 mois"], np.array([9, 1, 1]), ".")
    (array([42.  ,  0.5 ,  1.25]), 'years')
    """
    if not any(text[:1].isdigit() and text[-1:].isalpha() for text in texts[:2000]):
        return None
    measures = [_measures(folded(text)) if len(text) < 40 else [] for text in texts]
    if has_word(name, lexicon.AGE_WORDS):  # someone in their 50s is not 50 seconds old
        measures = [[] if any(unit == "s" for _, unit in own) else own for own in measures]
    units = [unit for own in measures for _, unit in own]
    age = has_word(name, lexicon.AGE_WORDS | {"approximateage"})
    sizes = YEARS if age else next((sizes for sizes in DIMENSIONS if set(units) <= sizes.keys()), {})
    if not units or not set(units) <= sizes.keys():
        return None
    numbers = parse_numbers(texts, mark)
    bare = bool(np.isfinite(numbers).any())
    stated = next((word for word in words_of(name) if word in sizes and len(word) > 1), "years" if age else None)
    if bare and stated is None:
        stated = units[0] if len({sizes[unit] for unit in units}) == 1 else None
    elif stated is None:
        rows = Counter[str]()
        for own, count in zip(measures, counts.tolist(), strict=True):
            rows.update({unit: count for _, unit in own})
        stated = rows.most_common(1)[0][0]
    if stated is None:
        return None
    for place, own in enumerate(measures):
        if own:
            amounts = parse_numbers([amount for amount, _ in own], mark)
            numbers[place] = amounts @ [sizes[unit] / sizes[stated] for _, unit in own]
    return numbers, stated if any(sizes[unit] != sizes[stated] for unit in units) else ""


def _measures(text: str) -> list[tuple[str, str]]:
    return MEASURE.findall(text) if not MEASURE.sub("", text) else []
