"""Checks on the arrays and tables from which a survey is made."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from runtime.arrays import Bools, Ints, as_ints
from runtime.errors import AfegError
from runtime.wording import listed

NUMBERS = ("floating", "integer", "integer-na", "mixed-integer-float", "decimal", "boolean")
TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period")


def table_of(values: Any, count: int, what: str) -> pd.DataFrame:
    try:
        table = pd.DataFrame(values) if values is not None else pd.DataFrame(index=range(count))
    except (TypeError, ValueError) as error:
        raise AfegError(f"Covariates must be a table with a row for each of the {what} ({error}).") from None
    if len(table) != count:
        raise AfegError(f"There are {count} {what} but {len(table)} rows of covariates. Give one row for each.")
    names = [name if isinstance(name, str) else f"c{name}" for name in table]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise AfegError(f"Several covariates are named {listed(repeated)}. Give each a name of its own.")
    columns = {name: _typed(column.rename(name)) for name, (_, column) in zip(names, table.items(), strict=True)}
    return pd.DataFrame(columns, index=range(count))


def _typed(column: pd.Series) -> pd.Series:
    """By what the cells are, since a column of an object array has no type of its own."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in TIMES:
        raise AfegError(
            f'The covariate "{column.name}" holds dates or times. Give a number, such as the days since an exposure.'
        )
    if column.dtype == object and kind in NUMBERS:
        column = pd.Series([np.nan if pd.isna(value) else float(value) for value in column], name=column.name)
    if not pd.api.types.is_numeric_dtype(column):
        return pd.Series([None if pd.isna(value) else str(value) for value in column], dtype=object)
    values = column.to_numpy(np.float64, na_value=np.nan)
    if np.isinf(values).any():
        raise AfegError(f'The covariate "{column.name}" holds an infinity. Use NaN for a missing value.')
    return pd.Series(values)


def checked_mask(people: ArrayLike, count: int) -> Bools:
    numbers = as_ints(people, "people")
    is_mask = np.asarray(people).dtype == np.bool_
    if numbers.ndim > 1 or (is_mask and numbers.shape != (count,)):
        raise AfegError(
            f"people must be a list of numbers, or a mask of {count} entries, not of shape {numbers.shape}."
        )
    numbers = np.flatnonzero(numbers) if is_mask else np.atleast_1d(numbers)
    if len(outside := numbers[(numbers < -count) | (numbers >= count)]):
        raise AfegError(f"There is no person {outside[0]}. The people are numbered from 0 to {count - 1}.")
    kept = np.zeros(count, np.bool_)
    kept[numbers] = True
    return kept


def checked_results(results: ArrayLike, count: int, n_labels: int) -> Ints:
    checked = as_ints(results, "results")
    if checked.shape != (count,) or ((checked < -1) | (checked >= n_labels)).any():
        allowed = "1 (positive), 0 (negative)" if n_labels == 2 else f"a label's number from 0 to {n_labels - 1},"
        raise AfegError(f"results must have {count} entries, each {allowed} or -1 (no result).")
    return checked


def checked_labels(labels: Any) -> tuple[str, ...]:
    spellings = tuple(map(str, labels)) if isinstance(labels, Iterable) and not isinstance(labels, str) else ()
    if len(spellings) < 2 or len({text.strip().casefold() for text in spellings} - {""}) < len(spellings):
        raise AfegError(f"labels must list two or more different spellings of a result, not {labels!r}.")
    return spellings
