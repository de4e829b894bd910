"""The terms of a named person's log-odds. Each is defined once, here: its column, its penalty and its effect."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from learning.models.encoding import CONTACTS, Cohort, Encoding, Number
from learning.models.model_file import encoding_from, numbers_from, stored_encoding, typed
from learning.models.traced.lists import Lists
from learning.priors import ParameterPrior, Penalty
from learning.spec import Name
from runtime.arrays import Floats

Side = Literal["person", "contact"]

KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)
FEWEST_VALUES = 6  # a number with fewer different values stays straight
FEWEST_IN_PAIR = 20
MOST_PAIRS = 40
DEVIATIONS = {"intercept": 10.0, "covariates": 0.5, "contacts": 1.0, "interactions": 1.0}  # of the prior at strength 1


@dataclass(frozen=True)
class Curve:
    """What a natural cubic spline adds to the straight effect of one encoded column. It is straight past its ends."""

    side: Side
    column: int
    knots: tuple[float, ...]

    def bends(self, values: Floats) -> Floats:
        """(r, knots - 2), each zero up to the first knot."""
        knots = np.array(self.knots)
        cubes = np.maximum(values - knots[:, None], 0)  # a row for each knot, since NumPy is slow along short rows
        cubes *= cubes * cubes
        slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
        return np.asarray((slopes[:-1] - slopes[-1]) * 2 / (knots[-1] - knots[0])).T


class Inputs(NamedTuple):
    """What is known of each named person before their test, encoded. A row for each of the lists' members."""

    person: Floats
    namer: Floats
    contact: Floats
    named: Floats  # how many their namer named
    other_namers: Floats


class Block(NamedTuple):
    """Some adjacent columns of the design, and the part of the penalty that falls on them."""

    name: str
    penalty: Literal["intercept", "covariates", "contacts", "interactions"]
    columns: Floats


@dataclass(frozen=True)
class Terms:
    """Which terms a model has.

    Attributes:
        curves: the numbers whose effect may bend.
        pairs: encoded columns of the contacts that have an effect together, beyond their own.
    """

    encoding: Encoding
    contact_encoding: Encoding
    curves: tuple[Curve, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()

    def inputs(self, survey: Cohort, lists: Lists) -> tuple[Inputs, list[str]]:
        """With notes on values that the encodings never saw."""
        people, notes = self.encoding.encode(survey.attributes)
        contacts, more = self.contact_encoding.encode(survey.naming_attributes, CONTACTS)
        counts = (lists.named[lists.namers].astype(np.float64), lists.other_namers.astype(np.float64))
        return Inputs(people[lists.members], people[lists.namers], contacts[lists.rows], *counts), notes + more

    def blocks(self, inputs: Inputs) -> Iterator[Block]:
        yield Block("intercept", "intercept", np.ones((len(inputs.named), 1)))
        yield Block("person", "covariates", inputs.person)
        yield Block("namer", "covariates", inputs.namer)
        yield Block("contact", "contacts", inputs.contact)
        yield Block("list", "contacts", np.stack((np.log(inputs.named), np.log1p(inputs.other_namers)), axis=1))
        for number, curve in enumerate(self.curves):
            yield Block(f"curve {number}", "interactions", curve.bends(getattr(inputs, curve.side)[:, curve.column]))
        first, second = np.array(self.pairs, np.int64).reshape(-1, 2).T
        yield Block("pairs", "interactions", inputs.contact[:, first] * inputs.contact[:, second])

    def design(self, inputs: Inputs) -> Floats:
        """(r, p): a person's log-odds under an average namer are their row times the coefficients."""
        return np.ascontiguousarray(np.hstack([block.columns for block in self.blocks(inputs)]))

    def rows(self, survey: Cohort, lists: Lists) -> tuple[Floats, list[str]]:
        inputs, notes = self.inputs(survey, lists)
        return self.design(inputs), notes

    def prior(self, design: Floats, penalty: Penalty | None) -> ParameterPrior:
        """A column that is zero for everyone, as when nobody is named twice, keeps its prior whatever the penalty."""
        parts, strengths = self.by_column("penalty"), vars(penalty or Penalty())
        strengths = strengths | {"intercept": min(strengths["contacts"], 1.0)}
        multiples = np.where(design.any(axis=0), [strengths[part] for part in parts], 1.0)
        groups = np.where(parts == "interactions", self.by_column("name"), np.where(parts == "intercept", "", parts))
        return ParameterPrior(
            multiples / np.array([DEVIATIONS[part] for part in parts]) ** 2,
            np.where(penalty is None, groups, ""),
            np.eye(self.size),
            optional=frozenset(groups[parts == "interactions"].tolist()),
        )

    @property
    def names(self) -> list[Name]:
        own, contact = self.encoding.terms, self.contact_encoding.terms
        namers = [
            f"namer({rule.name}){term[len(rule.name) :]}"
            for rule in self.encoding.covariates
            for term in Encoding((rule,)).terms
        ]
        names = [("people", term) for term in ("Intercept", *own)]
        names += [("contacts", term) for term in (*namers, *contact, "log(list_size)")] + [("people", "log(degree)")]
        for curve in self.curves:
            part, column = (
                ("people", own[curve.column]) if curve.side == "person" else ("contacts", contact[curve.column])
            )
            names += [(part, f"bend({column})[{number}]") for number in range(1, len(curve.knots) - 1)]
        return names + [("contacts", f"{contact[first]}:{contact[second]}") for first, second in self.pairs]

    @property
    def rescaling(self) -> Floats:
        """(p, p) from the coefficients to those of the same model on the columns' own scale. Bends stay as they are."""
        scalings = (self.encoding.scaling, self.encoding.scaling, self.contact_encoding.scaling)
        centres, scales = np.hstack(scalings)
        units = np.eye(self.size)
        # Each encoded column, as a sum of plain columns and the intercept's.
        columns = (units[1 : 1 + len(centres)] - np.outer(centres, units[0])) / scales[:, None]
        matrix, contact = units.copy(), 2 * len(self.encoding.labels)
        matrix[1 : 1 + len(centres)] = columns
        for place, pair in enumerate(self.pairs, self.size - len(self.pairs)):
            one, other = contact + np.array(pair)
            product = units[place] - centres[one] * units[1 + other] - centres[other] * units[1 + one]
            matrix[place] = (product + centres[one] * centres[other] * units[0]) / (scales[one] * scales[other])
        return matrix.T

    def stored(self) -> dict[str, Any]:
        return {
            "encoding": stored_encoding(self.encoding),
            "contact_encoding": stored_encoding(self.contact_encoding),
            "curves": [asdict(curve) for curve in self.curves],
            "pairs": self.pairs,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Terms:
        own, contact = (encoding_from(stored[key]) or Encoding(()) for key in ("encoding", "contact_encoding"))
        widths = {"person": len(own.labels), "contact": len(contact.labels)}
        curves = [Curve(r["side"], typed(r["column"], int), tuple(numbers_from(r["knots"]))) for r in stored["curves"]]
        pairs = [(typed(first, int), typed(second, int)) for first, second in stored["pairs"]]
        columns = [(curve.side, curve.column) for curve in curves] + [
            ("contact", one) for pair in pairs for one in pair
        ]
        if not all(0 <= column < widths[side] for side, column in columns):
            raise ValueError("a curve or a pair is on a column that does not exist")
        if not all(len(curve.knots) > 2 and (np.diff(curve.knots) > 0).all() for curve in curves):
            raise ValueError("a curve needs three or more rising knots")
        return cls(own, contact, tuple(curves), tuple(pairs))

    def baseline(self) -> Inputs:
        """One person with every encoded column at zero, who is alone in their list."""
        own, contact = np.zeros((1, len(self.encoding.labels))), np.zeros((1, len(self.contact_encoding.labels)))
        return Inputs(own, own, contact, np.ones(1), np.zeros(1))

    @property
    def size(self) -> int:
        return int(self.design(self.baseline()).shape[1])

    def by_column(self, field: Literal["name", "penalty"]) -> np.ndarray:
        """(p,) the name or the penalty of each column's block."""
        return np.array([getattr(b, field) for b in self.blocks(self.baseline()) for _ in range(b.columns.shape[1])])

    def with_candidates(self, inputs: Inputs) -> Terms:
        """With every curve and pair that these people could support."""
        curves = []
        for side in ("person", "contact"):
            for column, values in enumerate(getattr(inputs, side).T):
                if len(pd.unique(values)) < FEWEST_VALUES:
                    continue
                if len(knots := np.unique(np.quantile(values, KNOT_QUANTILES).round(2))) > 2:
                    curves.append(Curve(side, column, tuple(knots.tolist())))
        owners = [rule.name for rule in self.contact_encoding.covariates for _ in rule.labels]
        present = np.abs(inputs.contact) > 0.5
        together = present.T.astype(np.float64) @ present
        pairs = [(a, b) for a, b in combinations(range(len(owners)), 2) if owners[a] != owners[b]]
        pairs = sorted((p for p in pairs if together[p] >= FEWEST_IN_PAIR), key=lambda p: -together[p])[:MOST_PAIRS]
        return replace(self, curves=tuple(curves), pairs=tuple(sorted(pairs)))

    def keeping(self, blocks: set[str]) -> Terms:
        """Without the curves and pairs whose blocks are not named."""
        curves = tuple(curve for number, curve in enumerate(self.curves) if f"curve {number}" in blocks)
        return replace(self, curves=curves, pairs=self.pairs if "pairs" in blocks else ())

    def rule_of(self, curve: Curve) -> Number:
        encoding = self.encoding if curve.side == "person" else self.contact_encoding
        rule = [rule for rule in encoding.covariates for _ in rule.labels][curve.column]
        if not isinstance(rule, Number):
            raise ValueError(f'"{rule.name}" is no number, and cannot have a curve')
        return rule
