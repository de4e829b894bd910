"""A formula as it was fitted: all that it learnt of the data, as plain data, and the columns that follow."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd

from learning.models.encoding import MAX_COLUMNS, Category
from learning.models.formulas.expressions import Expression, as_level
from learning.models.formulas.formula import parsed
from learning.models.formulas.scopes import Rows
from learning.models.model_file import numbers_from, typed
from runtime.arrays import Floats
from runtime.errors import AfegError, TooLargeError
from runtime.wording import listed

Column = tuple[tuple[int, int, bool], ...]
"""A product. Each part is a factor's number, one of its columns, and whether the factor has a reference level."""


@dataclass(frozen=True, eq=False)
class Factor:
    """One expression's columns. A blank, or a level that the fit never saw, counts as their ``means``.

    Attributes:
        levels: of a category, with the reference first. None for numbers.
        states: what its splines and scalings have learnt.
    """

    expression: Expression
    levels: tuple[str, ...] | None
    means: tuple[float, ...]
    states: dict[str, Any]

    @classmethod
    def learn(cls, expression: Expression, scope: Rows) -> Factor:
        states: dict[str, Any] = {}
        value = expression.value(scope, states)
        if len(value) and pd.isna(value).to_numpy().all():
            raise AfegError(
                f'"{expression.text}" is blank in every row that the fit uses. Leave it out of the formula.'
            )
        if isinstance(value, pd.DataFrame) or pd.api.types.is_numeric_dtype(value):
            return cls(expression, None, tuple(pd.DataFrame(value).mean().fillna(0.0).tolist()), _plain(states))
        seen = Category.learn(expression.text, value)
        shares = dict(zip(seen.levels, seen.shares, strict=True))
        reference, stated = expression.level_order
        levels = [as_level(level) for level in stated] if isinstance(stated, list | tuple) else _sorted(seen.levels)
        if reference is not None:
            levels.sort(key=lambda level: level != as_level(reference))
        if shares.keys() - set(levels) or (reference is not None and levels[:1] != [as_level(reference)]):
            raise AfegError(f'The levels in "{expression.text}" must be those of the data: {listed(seen.levels, 20)}.')
        return cls(expression, tuple(levels), tuple(shares.get(level, 0.0) for level in levels), _plain(states))

    def matrix(self, scope: Rows) -> Annotated[Floats, "rows columns"]:
        value = self.expression.value(scope, _restored(self.states))
        if self.levels is None:
            numbers = pd.DataFrame(value).to_numpy(np.float64)
            return np.where(np.isnan(numbers), self.means, numbers)
        others, notes = Category(self.expression.text, self.levels, self.means).encode(value, scope.columns.unit)
        scope.columns.notes += notes
        return np.column_stack((1 - others.sum(axis=1), others))

    def name(self, column: int, has_reference: bool) -> str:
        if self.levels is not None:
            return f"{self.expression.text}[{'T.' * has_reference}{self.levels[column]}]"
        return self.expression.text + f"[{column + 1}]" * (len(self.means) > 1)


@dataclass(frozen=True, eq=False)
class Design:
    factors: tuple[Factor, ...]
    columns: tuple[Column, ...]

    @classmethod
    def learn(cls, text: str, scope: Rows, *, beside_an_intercept: bool = False) -> Design:
        """``beside_an_intercept``: the model has one elsewhere, so this has none, and levels have a reference."""
        terms = parsed(text)
        terms = [(), *filter(None, terms)] if beside_an_intercept else terms
        expressions = {expression.text: expression for term in terms for expression in term}
        factors = tuple(Factor.learn(expression, scope) for expression in expressions.values())
        numbered = [[list(expressions).index(expression.text) for expression in term] for term in terms]
        return cls(factors, tuple(_columns(numbered, factors))[int(beside_an_intercept) :])

    @property
    def names(self) -> list[str]:
        parts = [[self.factors[factor].name(*rest) for factor, *rest in column] for column in self.columns]  # type: ignore[arg-type]
        return [":".join(names) or "Intercept" for names in parts]

    def matrix(self, scope: Rows) -> Annotated[Floats, "rows p"]:
        blocks = [factor.matrix(scope) for factor in self.factors]
        if [block.shape[1] for block in blocks] != [len(factor.means) for factor in self.factors]:
            raise AfegError("The model's formula no longer gives the columns that it was fitted on. Fit it again.")
        matrix = np.ones((len(scope.rows), len(self.columns)), order="F")
        for place, column in enumerate(self.columns):
            for factor, own, _ in column:
                matrix[:, place] *= blocks[factor][:, own]
        return matrix

    def stored(self) -> dict[str, Any]:
        factors = [
            {
                "text": f.expression.text,
                "is_name": f.expression.is_name,
                "levels": f.levels,
                "means": f.means,
                "states": f.states,
            }
            for f in self.factors
        ]
        return {"factors": factors, "columns": self.columns}

    @classmethod
    def from_stored(cls, stored: Any) -> Design:
        factors = tuple(
            Factor(
                Expression(typed(row["text"], str), typed(row["is_name"], bool)),
                None if row["levels"] is None else tuple(typed(level, str) for level in typed(row["levels"], list)),
                tuple(numbers_from(row["means"])),
                {key: typed(state, dict) for key, state in typed(row["states"], dict).items()},
            )
            for row in typed(stored["factors"], list)
        )
        columns = tuple(
            tuple((typed(factor, int), typed(own, int), typed(flag, bool)) for factor, own, flag in typed(column, list))
            for column in typed(stored["columns"], list)
        )
        possible = {(number, own) for number, factor in enumerate(factors) for own in range(len(factor.means))}
        if any(part[:2] not in possible for column in columns for part in column) or any(
            factor.levels is not None and len(factor.levels) != len(factor.means) for factor in factors
        ):
            raise ValueError("the formula's columns do not match its factors")
        return cls(factors, columns)


def _columns(terms: list[list[int]], factors: tuple[Factor, ...]) -> list[Column]:
    """formulaic decides which categories need a reference level. It sees only stand-ins for the factors."""
    import formulaic

    if not terms:
        return []
    stand_ins = {f"f{number}": [0.0, 1.0] if f.levels is None else ["a", "b"] for number, f in enumerate(factors)}
    text = " + ".join(["0", *(":".join(f"f{number}" for number in term) or "1" for term in terms)])
    matrix = formulaic.Formula(text, _ordering="none").get_model_matrix(
        pd.DataFrame(stand_ins, index=[0, 1]), context={}
    )
    columns: list[Column] = []
    for scoped in (scoped for term in matrix.model_spec.structure for scoped in term.scoped_terms):
        parts = [(int(part.factor.expr[1:]), bool(part.reduced)) for part in scoped.factors]
        choices = [[(f, own, reduced) for own in range(reduced, len(factors[f].means))] for f, reduced in parts]
        if len(columns) + np.prod([float(len(choice)) for choice in choices]) > MAX_COLUMNS:
            raise TooLargeError(f"The formula makes more than {MAX_COLUMNS} columns. Give it fewer terms or levels.")
        columns += [column[::-1] for column in product(*choices[::-1])]
    return columns


def _sorted(levels: tuple[str, ...]) -> list[str]:
    try:
        return sorted(levels, key=float)
    except ValueError:
        return sorted(levels)


def _plain(state: Any) -> Any:
    if isinstance(state, dict):
        return {str(key): _plain(value) for key, value in state.items()}
    return np.asarray(state).tolist()


def _restored(state: Any) -> Any:
    if isinstance(state, dict):
        return {int(key) if key.isdecimal() else key: _restored(value) for key, value in state.items()}
    return np.array(state) if np.ndim(state) > 1 else state
