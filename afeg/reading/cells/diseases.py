"""One disease at a time: results for several are never pooled unasked."""

import numpy as np
import pandas as pd

from afeg.reading.names import key_of
from afeg.reading.options import Settings
from afeg.reading.table import Texts, mapped
from afeg.reading.unclear import UnclearError
from afeg.reading.vocabulary import infection_of
from runtime.arrays import Bools
from runtime.wording import listed


def of_other_diseases(cells: Texts, where: str, options: Settings, must_occur: bool = True) -> Bools:
    """The rows that are about another disease than the one asked for. A blank is about any."""
    values = [value for value in pd.unique(cells) if value]
    diseases = {_disease(value): value for value in values}
    choices = [infection_of(value) or value for value in diseases.values()]
    if options.disease is None and len(diseases) > 1:
        message = (
            f"{where} holds several diseases ({listed(choices)}), whose results must not be pooled. Choose one with "
            '`disease=`, or pass `disease="all"`.'
        )
        raise UnclearError(message, "disease", [*choices, "all"])
    if options.disease is None or options.disease.lower() == "all" or not values:
        return np.zeros(len(cells), np.bool_)
    wanted = _disease(options.disease)
    if must_occur and wanted not in diseases:
        message = f'{where} has no disease "{options.disease}". Give `disease=` one of {listed(choices)}.'
        raise UnclearError(message, "disease", choices)
    return mapped(cells, lambda text: text != "" and _disease(text) != wanted, np.bool_)


def _disease(text: str) -> str:
    return infection_of(text) or key_of(text)
