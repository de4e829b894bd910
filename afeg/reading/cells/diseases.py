"""One disease at a time: results for several are never pooled unasked."""

import numpy as np
import pandas as pd

from afeg.reading.headings import infection_of, key_of
from afeg.reading.options import Settings
from afeg.reading.table import Texts, mapped
from afeg.reading.unclear import Choice, unclear, unknown_name
from runtime.arrays import Bools
from runtime.wording import listed


def of_other_diseases(cells: Texts, where: str, options: Settings, must_occur: bool = True) -> Bools:
    """The rows that are about another disease than the one asked for. A blank is about any."""
    values = [value for value in pd.unique(cells) if value]
    diseases = {_disease(value): value for value in values}
    choices = [infection_of(value) or value for value in diseases.values()]
    if options.disease is None and len(diseases) > 1:
        text = f"{where} holds several diseases ({listed(choices)}), whose results must not be pooled."
        offered = [Choice(name, name, {"disease": name}) for name in choices]
        raise unclear("disease", text, *offered, Choice("all", "all of them together", {"disease": "all"}))
    if options.disease is None or options.disease.lower() == "all" or not values:
        return np.zeros(len(cells), np.bool_)
    wanted = _disease(options.disease)
    if must_occur and wanted not in diseases:
        raise unknown_name(f'{where} has no disease "{options.disease}".', "disease", choices)
    return mapped(cells, lambda text: text != "" and _disease(text) != wanted, np.bool_)


def _disease(text: str) -> str:
    return infection_of(text) or key_of(text)
