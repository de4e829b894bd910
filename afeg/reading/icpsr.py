"""ICPSR study 22140, from the user's own download, prepared as the paper prepares it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.formats.opening import open_tables
from afeg.reading.options import ReadOptions
from afeg.reading.table import mapped, whole
from afeg.survey.survey import Survey
from runtime.arrays import require_kind
from runtime.errors import AfegError
from runtime.storage import PathLike
from runtime.wording import name_key

DISEASES = {"Gonorrhea": "GONO", "Chlamydia": "CHLAM", "Syphilis": "SYPH", "HIV": "HIV", "Hepatitis": "HBV"}
COVARIATES = (
    *("LOCAL", "RACE", "ETHN", "SEX", "ORIENT", "BEHAV", "PRO", "PIMP", "JOHN", "DEALER", "DRUGMAN", "THIEF"),
    *("RETIRED", "HWIFE", "DISABLE", "UNEMP", "STREETS"),
)
SEXUAL = "3"


def read_icpsr(folder: PathLike, disease: str = "HIV") -> Survey:
    """The sexual ties whose two results for ``disease`` are known. Anyone positive in any row is positive.

    Covariates are one-hot over the whole people file, with missing codes as levels. This reader follows the
    study's published layout, and has not been run on the real files.

    Args:
        folder: the download, which holds the folders DS0001 to DS0003.
        disease: "Gonorrhea", "Chlamydia", "Syphilis", "HIV" or "Hepatitis".

    Returns:
        The survey of those ties and the people in them.

    Raises:
        AfegError: if the disease is none of those, or the download lacks a file or a column.

    >>> read_icpsr("a folder", "measles")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    runtime.errors.AfegError: ICPSR 22140 has no disease 'measles'. Choose from: Gonorrhea, ...
    """
    require_kind(folder, str | os.PathLike, "folder", "a path")
    require_kind(disease, str, "disease", f"one of {', '.join(DISEASES)}")
    code = next((code for name, code in DISEASES.items() if name_key(disease) in (name.lower(), code.lower())), None)
    if code is None:
        raise AfegError(f"ICPSR 22140 has no disease {disease!r}. Choose from: {', '.join(DISEASES)}.")
    notes: list[str] = []
    people = _read(folder, 1, ["STUDYNUM", "RID", *COVARIATES], notes)
    people.index = people.STUDYNUM + "-" + people.RID
    indicators = pd.get_dummies(people[list(COVARIATES)], dtype=np.float64)
    results = [f"{code}1", f"{code}2"]
    every = pd.concat([_read(folder, part, ["STUDYNUM", "ID1", "ID2", "TIETYPE", *results], notes) for part in (2, 3)])
    ties = every[(every.TIETYPE == SEXUAL) & every[results].isin(["0", "1"]).all(axis=1) & (every.ID1 != every.ID2)]
    ties = ties[(ties.ID1 != "") & (ties.ID2 != "")]
    if len(ties) == 0:
        raise AfegError(f"{folder} has no sexual tie with both {code} results known. Check that the download is whole.")
    numbers, ids = pd.factorize(pd.concat([ties.STUDYNUM + "-" + ties[end] for end in ("ID1", "ID2")]), sort=True)
    positive = np.bincount(numbers, ties[results].to_numpy().T.ravel() == "1") > 0
    repeats, absent = int(people.index.duplicated().sum()), int((~ids.isin(people.index)).sum())
    notes.append(notices.icpsr_rows(len(ties), len(every), repeats, absent))
    survey = Survey.from_arrays(numbers.reshape(2, -1).T, positive, indicators[~people.index.duplicated()].reindex(ids))
    return replace(survey, ids=np.array(ids, object), notes=tuple(notes))


def _read(folder: PathLike, part: int, columns: list[str], notes: list[str]) -> pd.DataFrame:
    name = Path(f"DS000{part}", f"22140-000{part}-Data.tsv")
    nested = Path(folder, "ICPSR_22140", name)
    path = nested if nested.exists() else Path(folder, name)
    table = open_tables(path, "ICPSR", ReadOptions(id="STUDYNUM", source=columns[1]), notes)[0]
    found = {column: table.first(column.lower()) for column in columns}
    if missing := [column for column, own in found.items() if own is None]:
        raise AfegError(
            f"{path} lacks the columns {', '.join(missing)}. Download the study again in its delimited form."
        )
    cells = pd.DataFrame({column: mapped(table[own], whole) for column, own in found.items() if own}, dtype=object)
    unclear = np.flatnonzero(~cells.STUDYNUM.str.fullmatch("[0-9]+").astype(bool))
    if len(unclear):
        problem = f'"{cells.STUDYNUM[unclear[0]]}" is not a study\'s number. Download the study again.'
        raise table.error(unclear[0], "STUDYNUM", problem)
    return cells
