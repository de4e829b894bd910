"""The design matrix behind every built-in model: its columns, their names, and the scales of their coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import prod
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd

from learning.design.encoding import MAX_COLUMNS, Category, Encoding, Number
from learning.design.factors import Block, Encoded, Evaluated, Factor
from learning.design.formula import Product, too_many_columns
from learning.design.frames import Frame
from learning.design.transforms import CURVES, span, transformed
from runtime.arrays import Floats

ROUNDING = 1e-13  # a column that others give to within this share of its size is theirs exactly
CURVE_POINTS = 61

Column = tuple[tuple[int, int, bool], ...]
"""A product. Each part is a factor's number, one of its columns, and whether the factor has a reference level."""


@dataclass(frozen=True, eq=False)
class Design:
    """Each column is a product of columns of the ``factors``. The ``offsets`` are added with a coefficient of 1.

    >>> import pandas as pd
    >>> Design.of(main_effects(Encoding.learn(pd.DataFrame({"age": [20.0, 40], "sex": ["F", "M"]})), "person")).names
    ['Intercept', 'age', 'sex[T.M]']
    """

    _stored_through: ClassVar = "columns", "columns"

    factors: tuple[Factor, ...]
    columns: tuple[Column, ...]
    offsets: tuple[Evaluated, ...] = ()

    def __post_init__(self) -> None:
        possible = {(number, own) for number, factor in enumerate(self.factors) for own in range(len(factor.means))}
        if any(part[:2] not in possible for part in chain(*self.columns)):
            raise ValueError("the formula's columns do not match its factors")

    @classmethod
    def of(cls, factors: Sequence[Factor]) -> Design:
        """An intercept, and then every column of each factor."""
        columns = (((number, own, False),) for number, factor in enumerate(factors) for own in range(len(factor.means)))
        return cls(tuple(factors), ((), *columns))

    @classmethod
    def learn(cls, terms: Sequence[Product], frame: Frame, beside: Sequence[Product] = ()) -> Design:
        """A formula's terms. Those ``beside`` it are in the model already, and so get no columns here."""
        offsets = tuple(Evaluated.learn(term[0], frame) for term in terms if term and term[0].function == "offset")
        terms = [term for term in terms if not term or term[0].function != "offset"]
        expressions = {(expression.text, expression.is_name): expression for expression in chain(*terms)}
        factors = tuple(Evaluated.learn(expression, frame) for expression in expressions.values())
        numbers = {key: number for number, key in enumerate(expressions)}
        given, own = (
            [[numbers.get((part.text, part.is_name), -1) for part in term] for term in some] for some in (beside, terms)
        )
        given = [term for term in given if -1 not in term]
        own = [term for term in own if set(term) not in map(set, given)]
        return cls(factors, tuple(_columns(given, own, factors)), offsets)

    def __add__(self, other: Design) -> Design:
        """Side by side."""
        moved = (tuple((len(self.factors) + f, own, flag) for f, own, flag in column) for column in other.columns)
        return Design(self.factors + other.factors, (*self.columns, *moved), self.offsets + other.offsets)

    @property
    def size(self) -> int:
        return len(self.columns)

    @property
    def names(self) -> list[str]:
        return [self._name(column) or "Intercept" for column in self.columns]

    def _name(self, column: Column) -> str:
        return ":".join(self.factors[factor].name(own, has_reference) for factor, own, has_reference in column)

    def blocks(self, frame: Frame) -> list[Block]:
        return [factor.block(frame) for factor in self.factors]

    def matrix(self, frame: Frame) -> Annotated[Floats, "rows p"]:
        return self.products(self.blocks(frame), frame.size)

    def products(self, blocks: Sequence[Block], n_rows: int) -> Annotated[Floats, "rows p"]:
        """The matrix, from each factor's block."""
        filled = list(map(_filled, self.factors, blocks))
        matrix = np.ones((self.size, n_rows))
        for row, column in zip(matrix, self.columns, strict=True):
            for factor, own, _ in column:
                row *= filled[factor][own]
        return matrix.T

    def offset(self, frame: Frame) -> Annotated[Floats, "rows"]:
        return sum((_filled(factor, factor.block(frame))[0] for factor in self.offsets), np.zeros(frame.size))

    @property
    def rescaling(self) -> Annotated[Floats, "p p"]:
        """From the coefficients to those of the same model on the columns' own scale, with no centring."""
        matrix, places = np.zeros((self.size, self.size)), {column: at for at, column in enumerate(self.columns)}
        for place, column in enumerate(self.columns):
            sums = []  # each part, as a multiple of its plain column and a constant
            for part in column:
                if isinstance(factor := self.factors[part[0]], Encoded) and isinstance(rule := factor.rule, Number):
                    sums.append([((part,), 1 / rule.scale), ((), -rule.centre / rule.scale)])
                else:
                    sums.append([((part,), 1.0)])
            for choice in product(*sums):
                matrix[places[sum((parts for parts, _ in choice), ())], place] += prod(weight for _, weight in choice)
        return matrix

    @property
    def encoded_basis(self) -> Annotated[Floats, "p p"]:
        """From the coefficients to standardised ones, for encoded covariates, whose numbers are scaled already.

        The intercept becomes the log-odds at the columns' means, and each category's levels are treated alike.
        """
        roots = [
            _exchangeable(len(factor.means))
            if isinstance(factor, Encoded) and isinstance(factor.rule, Category)
            else np.eye(len(factor.means))
            for factor in self.factors
        ]
        is_main = np.array([len(column) == 1 for column in self.columns])
        basis = np.where(is_main[:, None], self._within_terms(roots, roots), np.eye(self.size))
        basis[0] = [prod(self.factors[factor].means[own] for factor, own, _ in column) for column in self.columns]
        return basis

    def measured_basis(self, blocks: Sequence[Block], n_rows: int) -> Annotated[Floats, "p p"]:
        """From a formula's coefficients to standardised ones, given its factors' ``blocks``.

        Each term is made orthogonal to the terms that are marginal to it, as ``I(year**2)`` is to ``year`` and the
        intercept, and is then scaled. So the result does not depend on a column's origin, scale or reference level.
        """
        if n_rows == 0:
            return np.eye(self.size)
        factors = [factor for factor in self.factors if isinstance(factor, Evaluated)]
        variables = [set(factor.expression.variables) for factor in factors]
        terms: dict[tuple[tuple[int, bool], ...], list[int]] = {}
        for place, column in enumerate(self.columns):
            terms.setdefault(tuple((factor, flag) for factor, _, flag in column), []).append(place)

        def uses(term: tuple[tuple[int, bool], ...]) -> set[tuple[str, str]]:
            """A category with no reference level stands in for the intercept."""
            spans_intercept = len(term) == 1 and factors[term[0][0]].levels is not None and not term[0][1]
            return set() if spans_intercept else set().union(*(variables[factor] for factor, _ in term))

        order = sorted(
            terms, key=lambda term: (len(uses(term)), len(term), not all(factors[f].is_name for f, _ in term))
        )
        residuals, triangle = self.products(blocks, n_rows).T, np.eye(self.size)
        for number, term in enumerate(order):
            own, marginal = (
                terms[term],
                [at for other in order[:number] if uses(other) <= uses(term) for at in terms[other]],
            )
            triangle[np.ix_(marginal, own)], residuals[own] = _regressed(residuals[own], residuals[marginal])
        roots, reduced = [], []
        for number, (factor, block) in enumerate(zip(factors, blocks, strict=True)):
            if factor.levels is None:
                alone = terms.get(((number, False),))
                roots.append(_whitening(block, _filled(factor, block) if alone is None else residuals[alone]))
                reduced.append(roots[-1])
            else:
                roots.append(np.eye(len(factor.levels)))
                reduced.append(np.pad(_exchangeable(max(len(factor.levels) - 1, 0)), (1, 0)))
        return self._within_terms(roots, reduced) @ triangle

    def _within_terms(self, roots: list[Floats], reduced: list[Floats]) -> Annotated[Floats, "p p"]:
        """For each term, the Kronecker product of its factors' matrices: ``reduced`` where there is a reference."""
        matrix = np.zeros((self.size, self.size))
        keys = [tuple((factor, flag) for factor, _, flag in column) for column in self.columns]
        for term in dict.fromkeys(keys):
            places = [place for place, key in enumerate(keys) if key == term]
            matrix[np.ix_(places, places)] = 1.0
            for part, (factor, has_reference) in enumerate(term):
                owns = [self.columns[place][part][1] for place in places]
                matrix[np.ix_(places, places)] *= (reduced if has_reference else roots)[factor][np.ix_(owns, owns)]
        return matrix

    def curves(self) -> Iterator[tuple[str, str, Floats, Annotated[Floats, "points p"]]]:
        """Each spline's or polynomial's name, its argument, some values of that, and the curve there as contrasts.

        A curve is centred on its average over the rows that were fitted. An interaction has one for each of its levels.
        """
        for number, factor in enumerate(self.factors):
            if not isinstance(factor, Evaluated) or factor.levels is not None or len(factor.means) == 1:
                continue
            function, options, key, argument = next(one for one in factor.expression.transforms() if one[0] in CURVES)
            values = np.linspace(*span(factor.states[key], factor.means), CURVE_POINTS)
            shapes = transformed(function, options, factor.states[key], values) - factor.means
            found: dict[str, Floats] = {}
            for place, column in enumerate(self.columns):
                for own in (own for other, own, _ in column if other == number):
                    name = ":".join(factor.text if part[0] == number else self._name((part,)) for part in column)
                    found.setdefault(name, np.zeros((CURVE_POINTS, self.size)))[:, place] = shapes[:, own]
            yield from ((name, argument, values, contrasts) for name, contrasts in found.items())


def main_effects(encoding: Encoding | None, role: str, pattern: str = "{}") -> list[Factor]:
    return [Encoded(rule, role, pattern) for rule in (encoding.covariates if encoding else ())]


def _filled(factor: Factor, block: Block) -> Block:
    return np.where(np.isnan(block), np.array(factor.means)[:, None], block) if isinstance(factor, Evaluated) else block


def _exchangeable(count: int) -> Floats:
    """Standardises ``count`` differences from a reference level, so that any two levels differ with variance 1.

    It is the root of the precision that those have if every level's effect is independent, with variance 1/2.
    """
    return np.asarray(np.sqrt(2) * (np.eye(count) - (1 - (count + 1) ** -0.5) / max(count, 1)))


def _regressed(columns: Block, others: Block) -> tuple[Floats, Block]:
    """The least-squares coefficients of some columns on others, and their residuals."""
    norms = np.linalg.norm(others, axis=1, keepdims=True)
    norms[norms == 0] = 1.0
    units = others / norms
    slopes = units @ columns.T if len(units) < 2 else np.linalg.lstsq(units.T, columns.T, 100 * ROUNDING)[0]
    residuals = columns - slopes.T @ units
    residuals[np.linalg.norm(residuals, axis=1) <= ROUNDING * np.linalg.norm(columns, axis=1)] = 0.0
    return slopes / norms, residuals


def _whitening(block: Block, residuals: Block) -> Floats:
    """A root of the residuals' covariance. A column with two values is scaled by their gap, as an indicator is."""
    values = block[0][~np.isnan(block[0])]
    if len(block) == 1 and len(values) and ((values == values.min()) | (values == values.max())).all():
        return np.array([[np.ptp(values) or 1.0]])
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    whole = np.nan_to_num(pd.DataFrame(block.T).std(ddof=0).to_numpy())
    deviations = np.where(np.ptp(residuals, axis=1) > 0, centred.std(axis=1), np.where(whole > 0, whole, 1.0))
    triangle = np.linalg.qr((centred / deviations[:, None]).T, mode="r") / np.sqrt(centred.shape[1])
    _, lengths, axes = np.linalg.svd(np.pad(triangle, ((0, len(block) - len(triangle)), (0, 0))))
    is_null = lengths <= ROUNDING * max(np.abs(np.nan_to_num(block) / deviations[:, None]).max(), 1.0)
    return np.asarray((axes.T * np.where(is_null, 1.0, lengths)) @ axes * deviations)


def _columns(given: list[list[int]], terms: list[list[int]], factors: tuple[Evaluated, ...]) -> Iterator[Column]:
    """formulaic decides which categories need a reference level. It sees only stand-ins for the factors."""
    import formulaic

    if not terms:
        return
    if any(2 ** sum(factors[number].levels is not None for number in term) > MAX_COLUMNS for term in terms):
        raise too_many_columns()
    stand_ins = {f"f{number}": [0.0, 1.0] if f.levels is None else ["a", "b"] for number, f in enumerate(factors)}
    text = " + ".join(["0", *(":".join(f"f{number}" for number in term) or "1" for term in given + terms)])
    table, count = pd.DataFrame(stand_ins, index=[0, 1]), 0
    structure = formulaic.Formula(text, _ordering="none").get_model_matrix(table, {}).model_spec.structure
    for scoped in (scoped for term in structure[len(given) :] for scoped in term.scoped_terms):
        parts = [(int(part.factor.expr[1:]), bool(part.reduced)) for part in scoped.factors]
        choices = [[(f, own, reduced) for own in range(reduced, len(factors[f].means))] for f, reduced in parts]
        if (count := count + prod(map(len, choices))) > MAX_COLUMNS:
            raise too_many_columns()
        yield from (column[::-1] for column in product(*choices[::-1]))
