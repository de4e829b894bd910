"""How a column becomes numbers: a category gets indicators, and a number is standardised."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from runtime.arrays import Bools, Floats, Ints
from runtime.errors import AfegError, TooLargeError
from runtime.wording import listed, name_key

MAX_LEVELS = 200
MAX_COLUMNS = 500
BULK, FEWEST_TO_JUDGE = (0.05, 0.95), 10  # these quantiles of a column are never outliers, and nor are so few values
ROBUST_DEVIATIONS = 3.0  # nor is a value within this many median absolute deviations of the median
UNSTORED_RANGE = 10 / 3  # in scales from the centre, for a model file of format 1, which holds no range
BLANK, UNSEEN = -1, -2


@dataclass(frozen=True)
class Number:
    """One column, ``(value - centre) / scale``. A blank counts as ``typical``, the training mean.

    A column with two values becomes 0 and 1, and any other is standardised. ``low`` and ``high`` enclose the training
    values. They are whole scales from the centre, and so nobody's own value. An outlier is a value that misses that
    range by more than the range's width, and outliers have no part in any of these figures.

    >>> bmi = Number.learn("bmi", pd.Series([*range(18, 40), 2530.0]))
    >>> bmi.centre, bmi.outliers(np.array([45.0, 2530]))
    (28.5, array([False,  True]))
    """

    _stored_through: ClassVar = "typical", "high"

    kind: Literal["number"] = field(default="number", init=False, repr=False)
    name: str
    centre: float = 0.0
    scale: float = 1.0
    typical: float = 0.0
    low: float | None = None
    high: float | None = None
    optional: bool = False  # whether data may lack the column, which then counts as blank

    def __post_init__(self) -> None:
        if self.scale <= 0:
            raise ValueError(f'the scale of "{self.name}" is not positive')

    @classmethod
    def learn(cls, name: str, column: pd.Series) -> Number:
        """The range starts from the bulk of the values, and grows until only outliers lie beyond it."""
        values = column.dropna().to_numpy(np.float64)
        if len(values) < FEWEST_TO_JUDGE:
            return cls._summarising(name, values)
        low, median, high = np.quantile(values, (BULK[0], 0.5, BULK[1]))
        deviations = np.abs(values - median)
        reach = ROBUST_DEVIATIONS * np.median(deviations[deviations > 0]) if deviations.any() else 0.0
        kept = (values >= min(low, median - reach)) & (values <= max(high, median + reach))
        while True:
            rule = cls._summarising(name, values[kept])
            others = np.flatnonzero(~kept)
            if (outliers := rule.outliers(values[others])).all():
                return rule
            kept[others[~outliers]] = True

    @classmethod
    def _summarising(cls, name: str, values: Floats) -> Number:
        least, mean, most = map(float, (values.min(), values.mean(), values.max()) if len(values) else (0, 0, 0))
        if least == most and least in (0, 1):
            return cls(name, typical=mean, low=0.0, high=1.0)
        if ((values == least) | (values == most)).all():
            return cls(name, least, most - least or 1.0, mean, least, most)
        scale = float(values.std())
        below, above = np.floor((least - mean) / scale), np.ceil((most - mean) / scale)
        return cls(name, mean, scale, mean, float(mean + below * scale), float(mean + above * scale))

    @property
    def labels(self) -> list[str]:
        return [self.name if self.scale == 1 else f"{self.name}, {self.scale:.3g} higher"]

    @property
    def suffixes(self) -> list[str]:
        return [""]

    @property
    def means(self) -> tuple[float, ...]:
        return ((self.typical - self.centre) / self.scale,)

    @property
    def range(self) -> tuple[float, float]:
        if self.low is not None and self.high is not None:
            return self.low, self.high
        reach = np.inf if (self.centre, self.scale) == (0, 1) else UNSTORED_RANGE * self.scale
        return self.centre - reach, self.centre + reach

    def outliers(self, values: Floats) -> Bools:
        low, high = self.range
        width = max(high - low, self.scale)
        return (values < low - width) | (values > high + width)

    def read(self, column: pd.Series) -> Floats:
        """The column's numbers, with NaN where it is blank."""
        values: Floats = pd.to_numeric(column, errors="coerce").to_numpy(np.float64)
        if len(words := column[~np.isfinite(values)].dropna()):
            raise AfegError(
                f'The model takes "{self.name}" as a number, but it holds {listed(words.unique())}. '
                "Correct those cells or leave them blank, or fit again."
            )
        return values

    def expand(self, values: Floats) -> Annotated[Floats, "1 rows"]:
        """An outlier counts as the nearer end of the range, which limits its pull."""
        encoded = np.where(np.isnan(values), self.typical, values)
        outliers = self.outliers(encoded)
        encoded[outliers] = np.clip(encoded[outliers], *self.range)
        return ((encoded - self.centre) / self.scale)[None]


@dataclass(frozen=True)
class Category:
    """An indicator for each level but the first, which is the commonest.

    A blank, or a level that training never saw, counts as the training mix: each indicator takes its share.

    >>> sex = Category.learn("sex", pd.Series(["M", "F", "F", "F"]))
    >>> sex.expand(sex.read(pd.Series(["F", "M", None])))
    array([[0.  , 1.  , 0.25]])
    """

    _stored_through: ClassVar = "shares", "shares"

    kind: Literal["category"] = field(default="category", init=False, repr=False)
    name: str
    levels: tuple[str, ...]
    shares: tuple[float, ...]
    optional: bool = False  # as for a number

    def __post_init__(self) -> None:
        if not len(set(self.levels)) == len(self.levels) == len(self.shares) or (
            self.shares and abs(sum(self.shares) - 1) > 1e-6
        ):
            raise ValueError(f'the encoding of "{self.name}" is inconsistent')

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

    @property
    def suffixes(self) -> list[str]:
        return [f"[T.{level}]" for level in self.levels[1:]]

    @property
    def means(self) -> tuple[float, ...]:
        return self.shares[1:]

    def read(self, column: pd.Series) -> Ints:
        """Each row's level as its place in ``levels``, or else ``BLANK`` or ``UNSEEN``."""
        codes, values = pd.factorize(column)
        known = {level.casefold(): place for place, level in enumerate(self.levels)}
        if pd.api.types.is_float_dtype(column):  # codes such as "01" that have since been read as numbers
            plain = pd.to_numeric(pd.Series(self.levels), errors="coerce").dropna().drop_duplicates(keep=False)
            known |= {as_level(number): place for place, number in plain.items()}
        exact = {level: place for place, level in enumerate(self.levels)}  # levels may differ only in case
        places = [exact.get(name, known.get(name.casefold(), UNSEEN)) for name in map(as_level, values)]
        return np.asarray(np.array([*places, BLANK])[codes])

    def expand(self, places: Ints, first: int = 1) -> Annotated[Floats, "levels rows"]:
        """The indicators of the levels from the ``first``."""
        return np.column_stack((np.eye(len(self.levels)), self.shares, self.shares))[first:].take(places, axis=1)


Covariate = Number | Category


@dataclass(frozen=True)
class Encoding:
    """The rule for each covariate. It holds summaries of the training table, and no person's row.

    >>> Encoding.learn(pd.DataFrame({"age": [20.0, 20, 30, 50], "sex": ["F", "M", "F", "F"]})).labels
    ['age, 12.2 higher', 'sex: M vs F']
    """

    covariates: tuple[Covariate, ...] = ()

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
        return [label for rule in self.covariates for label in rule.labels]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(rule.name for rule in self.covariates)

    def rebound(self, table: pd.DataFrame, covariates: tuple[str, ...] = ()) -> Encoding:
        """For another table, which may lack some of these columns. Its other ``covariates`` are added at the end."""
        kept = [replace(rule, optional=column_named(rule.name, table) is None) for rule in self.covariates]
        new = [name for name in covariates if column_named(name, self.names) is None]
        return Encoding((*kept, *Encoding.learn(table[new]).covariates))


def column_named(name: str, columns: Any) -> str | None:
    """The column of exactly that name, or else one that differs only in case and punctuation."""
    return name if name in columns else {name_key(other): other for other in columns}.get(name_key(name) or name)


def as_level(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def sorted_levels(levels: Sequence[str]) -> list[str]:
    """As R sorts them: by value if they are all numbers."""
    try:
        return sorted(levels, key=float)
    except ValueError:
        return sorted(levels)
