"""The factors that a design multiplies. Each gives a block of columns, with a row of its array for each column."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd

from learning.design.encoding import Category, Covariate, Number, as_level, sorted_levels
from learning.design.expressions import Expression, is_text
from learning.design.frames import Frame
from learning.design.transforms import State, checked_width
from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.wording import listed

Block = Annotated[Floats, "columns rows"]


@dataclass(frozen=True, eq=False)
class Evaluated:
    """An expression of a formula. A blank, or a level that the fit never saw, counts as the columns' ``means``.

    Attributes:
        levels: of a category, with the reference first. None for numbers.
        states: what its splines and scalings have learnt.
    """

    text: str
    is_name: bool
    levels: tuple[str, ...] | None
    means: tuple[float, ...]
    states: dict[str, State]

    def __post_init__(self) -> None:
        widths = [
            checked_width(kind, options, self.states[key]) for kind, options, key, _ in self.expression.transforms()
        ]
        if len(self.means) != (max(widths, default=1) if self.levels is None else len(self.levels)):
            raise ValueError(f'"{self.text}" does not give the columns that it was fitted with')

    @classmethod
    def learn(cls, expression: Expression, frame: Frame) -> Evaluated:
        text, is_name = expression.text, expression.is_name
        states: dict[str, State] = {}
        value = pd.DataFrame(expression.value(frame, states))
        if len(value) and value.isna().to_numpy().all():
            raise AfegError(f'"{text}" is blank in every row that the fit uses. Leave it out of the formula.')
        if not is_text(value):
            return cls(text, is_name, None, tuple(value.mean().fillna(0.0).tolist()), states)
        seen = Category.learn(text, pd.concat([value[end] for end in value]))
        shares = dict(zip(seen.levels, seen.shares, strict=True))
        reference, stated = expression.level_order
        levels = (
            [_level(own, shares) for own in stated] if isinstance(stated, list | tuple) else sorted_levels(seen.levels)
        )
        if reference is not None:
            levels.sort(key=lambda level: level != _level(reference, shares))
        if shares.keys() - set(levels) or (reference is not None and levels[:1] != [_level(reference, shares)]):
            raise AfegError(f'The levels in "{text}" must be those of the data: {listed(seen.levels, 20)}.')
        levels = list(dict.fromkeys(levels))
        return cls(text, is_name, tuple(levels), tuple(shares.get(level, 0.0) for level in levels), states)

    @cached_property
    def expression(self) -> Expression:
        return Expression(self.text, self.is_name)

    @cached_property
    def _category(self) -> Category:
        shares = np.array(self.means) / (sum(self.means) or 1)
        return Category(self.text, self.levels or (), tuple(shares.tolist()))

    def block(self, frame: Frame) -> Block:
        """A number's blanks are NaN. The sum of a category over a contact's ends counts each level."""
        value = pd.DataFrame(self.expression.value(frame, self.states))
        if self.levels is None:
            return np.asarray(value.to_numpy(np.float64).T)
        ends = [self._category.expand(frame.source.levels(self._category, value[end]), 0) for end in value]
        return ends[0] if len(ends) == 1 else ends[0] + ends[1]

    def name(self, column: int, has_reference: bool) -> str:
        if self.levels is not None:
            return f"{self.text}[{'T.' * has_reference}{self.levels[column]}]"
        return self.text + f"[{column + 1}]" * (len(self.means) > 1)


@dataclass(frozen=True)
class Encoded:
    """A covariate as the default models encode it. ``role`` is the frame's, and ``pattern`` wraps its name."""

    rule: Covariate
    role: str
    pattern: str = "{}"

    @property
    def means(self) -> tuple[float, ...]:
        return self.rule.means

    def block(self, frame: Frame) -> Block:
        return frame.encoded(self.role, self.rule)

    def name(self, column: int, has_reference: bool) -> str:
        return self.pattern.format(self.rule.name) + self.rule.suffixes[column]


@dataclass(frozen=True)
class Bends:
    """What a natural cubic spline adds to the straight effect of an encoded number. It is straight past its ends."""

    rule: Number
    role: str
    knots: tuple[float, ...]

    @property
    def means(self) -> tuple[float, ...]:
        """Nominal ones, since only the intercept's wide prior depends on them."""
        return (0.0,) * (len(self.knots) - 2)

    def at(self, values: Floats) -> Block:
        """Each is zero up to the first knot."""
        knots = np.array(self.knots)
        cubes = np.maximum(values - knots[:, None], 0)
        cubes *= cubes * cubes
        slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
        return np.asarray((slopes[:-1] - slopes[-1]) * 2 / (knots[-1] - knots[0]))

    def block(self, frame: Frame) -> Block:
        return self.at(frame.encoded(self.role, self.rule)[0])

    def name(self, column: int, has_reference: bool) -> str:
        return f"bend({self.rule.name})[{column + 1}]"


@dataclass(frozen=True)
class LogCount:
    """The log of one of a frame's counts, whatever columns the data have."""

    count: str
    means: tuple[float, ...] = (0.0,)

    def block(self, frame: Frame) -> Block:
        return np.log(frame.counts[self.count])[None]

    def name(self, column: int, has_reference: bool) -> str:
        return f"log({self.count})"


Factor = Evaluated | Encoded | Bends | LogCount


def _level(value: object, levels: dict[str, float]) -> str:
    """A level that a formula states. True stands for however the data spell it."""
    if not isinstance(value, bool):
        return as_level(value)
    return next((own for own in levels if own.casefold() in (str(value).lower(), str(int(value)))), str(value))
