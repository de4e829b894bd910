"""From a table of covariates to numbers: categories become indicators, and numbers are scaled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
import pandas as pd

from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError, TooLargeError
from runtime.wording import counted, listed, name_key

MAX_LEVELS = 200
MAX_COLUMNS = 500
FAR = 10.0  # scales from the centre, for a model that has stored no range
PEOPLE, CONTACTS = ("person", "people"), ("contact", "contacts")


class Cohort(Protocol):
    """What learning needs of a survey. A column is float64 with NaN, or text with None, where blank."""

    @property
    def attributes(self) -> pd.DataFrame: ...
    @property
    def covariates(self) -> pd.DataFrame: ...
    @property
    def contacts(self) -> Ints: ...
    @property
    def results(self) -> Ints: ...
    @property
    def design(self) -> str: ...
    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def n_labels(self) -> int: ...
    @property
    def interviewed(self) -> Bools | None: ...
    @property
    def namings(self) -> Ints: ...
    @property
    def naming_attributes(self) -> pd.DataFrame: ...
    @property
    def contact_attributes(self) -> pd.DataFrame: ...
    @property
    def contact_covariate_names(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class Number:
    """One column, ``(value - centre) / scale``. A blank counts as ``typical``, the training mean.

    ``low`` and ``high`` enclose the training values. They are whole scales from the centre, and so nobody's own value.

    >>> age = Number.learn("age", pd.Series([20.0, 30, 40, 50, 60]))
    >>> age.encode(pd.Series([40.0, 70]))[1]
    []
    >>> age.encode(pd.Series([40.0, 999]))[1][0][:66]
    '"age" is far outside the range that the model was fitted on (about'
    """

    name: str
    centre: float = 0.0
    scale: float = 1.0
    typical: float = 0.0
    low: float | None = None
    high: float | None = None

    @classmethod
    def learn(cls, name: str, column: pd.Series) -> Number:
        values = column.dropna().to_numpy(np.float64)
        mean = float(values.mean()) if len(values) else 0.0
        if np.isin(values, (0, 1)).all():
            return cls(name, typical=mean, low=0.0, high=1.0)
        scale = float(values.std()) if np.ptp(values) else 1.0
        below, above = np.floor((values.min() - mean) / scale), np.ceil((values.max() - mean) / scale)
        return cls(name, mean, scale, mean, float(mean + below * scale), float(mean + above * scale))

    @property
    def labels(self) -> list[str]:
        return [self.name if self.scale == 1 else f"{self.name}, {self.scale:.3g} higher"]

    def encode(self, column: pd.Series, unit: tuple[str, str] = PEOPLE) -> tuple[Annotated[Floats, "n 1"], list[str]]:
        values = pd.to_numeric(column, errors="coerce").to_numpy(np.float64)
        words = column[~np.isfinite(values) & column.notna()]
        if len(words):
            raise AfegError(
                f'The model takes "{self.name}" as a number, but it holds {listed(words.unique())}. '
                "Correct those cells or leave them blank, or fit again."
            )
        encoded = (np.nan_to_num(values, nan=self.typical) - self.centre) / self.scale
        return encoded[:, None], self._notes_on(values, unit)

    def _notes_on(self, values: Floats, unit: tuple[str, str]) -> list[str]:
        """A value is far out if it misses the range by more than the range's own width."""
        if self.low is not None and self.high is not None:
            reach = (self.high - self.low) / 2 + max(self.high - self.low, self.scale)
            middle, usual = (self.low + self.high) / 2, f"about {self.low:.3g} to {self.high:.3g}"
        elif (self.centre, self.scale) != (0, 1):
            reach, middle, usual = FAR * self.scale, self.centre, f"around {self.centre:.3g}"
        else:
            return []
        distances = np.nan_to_num(np.abs(values - middle))
        count = int((distances > reach).sum())
        if count == 0:
            return []
        return [
            f'"{self.name}" is far outside the range that the model was fitted on ({usual}) for '
            f"{counted(count, *unit)}, with values as far as {values[distances.argmax()]:g}. The chances that "
            "depend on them cannot be trusted. Correct those cells, or leave them blank if they mean unknown."
        ]


@dataclass(frozen=True)
class Category:
    """An indicator for each level but the first, which is the commonest.

    A blank, or a level that training never saw, counts as the training mix: each indicator takes its share.

    >>> Category.learn("sex", pd.Series(["M", "F", "F", "F"])).encode(pd.Series(["F", "M", None]))[0].ravel()
    array([0.  , 1.  , 0.25])
    """

    name: str
    levels: tuple[str, ...]
    shares: tuple[float, ...]

    @classmethod
    def learn(cls, name: str, column: pd.Series) -> Category:
        shares = column.value_counts(normalize=True).sort_index()
        shares = shares.iloc[np.argsort(shares.index != shares.idxmax(), kind="stable")] if len(shares) else shares
        if len(shares) > MAX_LEVELS:
            raise TooLargeError(
                f'The covariate "{name}" has {len(shares):,} levels, past the limit of {MAX_LEVELS}. '
                "Group them, or leave it out with `ignore=`."
            )
        return cls(name, tuple(map(str, shares.index)), tuple(shares.tolist()))

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}: {level} vs {self.levels[0]}" for level in self.levels[1:]]

    def encode(self, column: pd.Series, unit: tuple[str, str] = PEOPLE) -> tuple[Annotated[Floats, "n k"], list[str]]:
        codes, values = pd.factorize(column)
        names = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
        known = {level.casefold(): place for place, level in enumerate(self.levels)}
        if pd.api.types.is_float_dtype(column):  # codes such as "01" that have since been read as numbers
            plain = pd.to_numeric(pd.Series(self.levels), errors="coerce").dropna().drop_duplicates(keep=False)
            known |= {f"{number:.15g}": place for place, number in plain.items()}
        exact = {level: place for place, level in enumerate(self.levels)}  # levels may differ only in case
        places = np.array([exact.get(name, known.get(name.casefold(), -1)) for name in names] + [-1])
        rows = np.vstack((np.eye(len(self.levels)), [self.shares]))[:, 1:]
        unseen = [name for name, place in zip(names, places, strict=False) if place < 0]
        count = int(((places[codes] < 0) & (codes >= 0)).sum())
        note = (
            f'"{self.name}" has a level that the model never saw ({listed(unseen)}) for '
            f"{counted(count, *unit)}, taken as the average of the known levels."
        )
        return rows[places[codes]], [note] if unseen else []


Covariate = Number | Category


@dataclass(frozen=True)
class Encoding:
    """The rule for each covariate. It holds summaries of the training table, and no person's row.

    >>> Encoding.learn(pd.DataFrame({"age": [20.0, 40], "sex": ["F", "M"]})).labels
    ['age, 10 higher', 'sex: M vs F']
    """

    covariates: tuple[Covariate, ...]

    @classmethod
    def learn(cls, table: pd.DataFrame) -> Encoding:
        kinds = [Number if pd.api.types.is_numeric_dtype(table[name]) else Category for name in table]
        encoding = cls(tuple(kind.learn(name, table[name]) for kind, name in zip(kinds, table, strict=True)))
        if len(encoding.labels) > MAX_COLUMNS:
            raise TooLargeError(
                f"The covariates make {len(encoding.labels):,} columns, past the limit of {MAX_COLUMNS}. "
                "Choose fewer with `covariates=`."
            )
        return encoding

    @property
    def labels(self) -> list[str]:
        """What each encoded column means."""
        return [label for covariate in self.covariates for label in covariate.labels]

    @property
    def terms(self) -> list[str]:
        """Each encoded column as a formula would name it."""
        return [
            name
            for rule in self.covariates
            for name in ([rule.name] if isinstance(rule, Number) else [f"{rule.name}[T.{x}]" for x in rule.levels[1:]])
        ]

    @property
    def scaling(self) -> tuple[Annotated[Floats, "d"], Annotated[Floats, "d"]]:
        """The centre and the scale of each encoded column."""
        pairs = [(r.centre, r.scale) if isinstance(r, Number) else (0, 1) for r in self.covariates for _ in r.labels]
        centres, scales = np.array(pairs, np.float64).reshape(-1, 2).T
        return centres, scales

    def encode(self, table: pd.DataFrame, unit: tuple[str, str] = PEOPLE) -> tuple[Annotated[Floats, "n d"], list[str]]:
        """The numbers, and notes on values unlike any that the model saw. ``unit`` says what the rows are."""
        names = {name_key(name): name for name in table}
        blocks, notes = [np.empty((len(table), 0))], []
        for covariate in self.covariates:
            name = covariate.name if covariate.name in table else names.get(name_key(covariate.name))
            if name is None:
                raise AfegError(
                    f'The model needs the column "{covariate.name}", and the survey has {listed(table.columns)}. '
                    "Add or rename that column, or fit again without it."
                )
            block, found = covariate.encode(table[name], unit)
            blocks.append(block)
            notes += found
        return np.hstack(blocks), notes
