"""The default terms of a named person's log-odds: their columns, their prior and their effects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from learning.design.encoding import Category, Covariate, Encoding, Number
from learning.design.factors import Bends, Encoded, LogCount
from learning.design.frames import Cohort, Frame, outlier
from learning.design.matrix import Design, main_effects
from learning.priors import ParameterPrior, Penalty
from learning.spec import Name
from runtime.arrays import Floats

KNOT_QUANTILES = (0.05, 0.35, 0.65, 0.95)
FEWEST_VALUES = 6  # a number with fewer different values stays straight
FEWEST_IN_PAIR = 20
MOST_PAIRS = 40
DEVIATIONS = {"intercept": 10.0, "covariates": 0.5, "contacts": 1.0, "interactions": 1.0}  # of the prior at strength 1
PREFIXES = {"person": "", "source": "namer's ", "contact": "contact's "}


@dataclass(frozen=True)
class Curve:
    """An encoded column of the person or of the contact, whose effect is a natural cubic spline with these knots."""

    side: Literal["person", "contact"]
    column: int
    knots: tuple[float, ...]


@dataclass(frozen=True)
class Terms:
    """The person's columns, the namer's and the contact's, the length of the list, and the number of namers.

    Attributes:
        curves: the numbers whose effect may bend.
        pairs: encoded columns of the contacts that have an effect together, beyond their own.
    """

    encoding: Encoding
    contact_encoding: Encoding
    curves: tuple[Curve, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()

    def _rules(self, side: str) -> list[Covariate]:
        """The rule of each encoded column."""
        encoding = self.contact_encoding if side == "contact" else self.encoding
        return [rule for rule in encoding.covariates for _ in rule.labels]

    @cached_property
    def design(self) -> Design:
        """Raises ``ValueError`` or ``LookupError`` if a curve or a pair makes no sense."""
        factors = main_effects(self.encoding, "person") + main_effects(self.encoding, "source", "namer({})")
        factors += [*main_effects(self.contact_encoding, "contact"), LogCount("list_size"), LogCount("degree")]
        for curve in self.curves:
            rule = dict(enumerate(self._rules(curve.side)))[curve.column]
            if not (isinstance(rule, Number) and len(curve.knots) > 2 and (np.diff(curve.knots) > 0).all()):
                raise ValueError("a curve needs a number, and three or more rising knots")
            factors.append(Bends(rule, curve.side, curve.knots))
        design, first = Design.of(factors), 1 + 2 * len(self.encoding.labels)
        of_contacts = dict(enumerate(design.columns[first : first + len(self.contact_encoding.labels)]))
        return replace(design, columns=(*design.columns, *(of_contacts[a] + of_contacts[b] for a, b in self.pairs)))

    @property
    def blocks(self) -> list[str]:
        """For each column, the group whose prior it shares. Each curve is one, and so are all the pairs."""
        own, contact = len(self.encoding.labels), len(self.contact_encoding.labels)
        curves = [f"curve {number}" for number, curve in enumerate(self.curves) for _ in curve.knots[2:]]
        return [
            "intercept",
            *["covariates"] * 2 * own,
            *["contacts"] * (contact + 2),
            *curves,
            *["pairs"] * len(self.pairs),
        ]

    @property
    def names(self) -> list[Name]:
        factors = [self.design.factors[column[0][0]] if column else None for column in self.design.columns]
        own = [factor in (None, LogCount("degree")) or getattr(factor, "role", "") == "person" for factor in factors]
        return [("people" if mine else "contacts", name) for mine, name in zip(own, self.design.names, strict=True)]

    def rebound(self, survey: Cohort) -> Terms:
        """The same terms, for data that may lack some of their columns, and with those data's other covariates."""
        return replace(
            self,
            encoding=self.encoding.rebound(survey.attributes, survey.covariate_names),
            contact_encoding=self.contact_encoding.rebound(survey.naming_attributes, survey.contact_covariate_names),
        )

    def rows(self, frame: Frame) -> tuple[Annotated[Floats, "r p"], Annotated[Floats, "r"]]:
        """The design matrix of some named people, and their offsets."""
        return self.design.matrix(frame), np.zeros(frame.size)

    def prior(self, penalty: Penalty | None, matrix: Floats) -> ParameterPrior:
        """A column that is zero for everyone, as when nobody is named twice, keeps a prior whatever the penalty."""
        blocks, strengths = np.array(self.blocks), vars(penalty or Penalty())
        strengths = strengths | {"intercept": min(strengths["contacts"], 1.0)}
        parts = [block if block in DEVIATIONS else "interactions" for block in self.blocks]
        multiples = np.array([strengths[part] for part in parts])
        basis = np.where(multiples[:, None] > 0, self.design.encoded_basis, np.eye(len(parts)))
        is_lone = np.count_nonzero(basis, axis=1) == 1  # a category's levels must share one precision
        multiples[is_lone & ~matrix.any(axis=0)] = 1.0
        groups = np.where((blocks != "intercept") & (penalty is None), blocks, "")
        standard = multiples / np.array([DEVIATIONS[part] for part in parts]) ** 2
        return ParameterPrior(standard, groups, basis, optional=frozenset(self.blocks) - DEVIATIONS.keys())

    def fit_notes(self, frame: Frame) -> list[str]:
        return list(outlier.among(frame.notes))

    def with_candidates(self, frame: Frame) -> Terms:
        """With every curve and pair that these people could support."""
        curves = []
        for side in ("person", "contact"):
            for column, rule in enumerate(self._rules(side)):
                if isinstance(rule, Category) or len(pd.unique(values := frame.encoded(side, rule)[0])) < FEWEST_VALUES:
                    continue
                if len(knots := np.unique(np.quantile(values, KNOT_QUANTILES).round(2))) > 2:
                    curves.append(Curve(side, column, tuple(knots.tolist())))
        owners = self._rules("contact")
        present = np.abs(Design.of(main_effects(self.contact_encoding, "contact")).matrix(frame)[:, 1:]) > 0.5
        together = present.T.astype(np.float64) @ present
        pairs = [(a, b) for a, b in combinations(range(len(owners)), 2) if owners[a] != owners[b]]
        pairs = sorted((p for p in pairs if together[p] >= FEWEST_IN_PAIR), key=lambda p: -together[p])[:MOST_PAIRS]
        return replace(self, curves=tuple(curves), pairs=tuple(sorted(pairs)))

    def keeping(self, blocks: set[str]) -> Terms:
        """Without the curves and pairs whose blocks are not named."""
        curves = tuple(curve for number, curve in enumerate(self.curves) if f"curve {number}" in blocks)
        return replace(self, curves=curves, pairs=self.pairs if "pairs" in blocks else ())

    def contrasts(self, frame: Frame) -> dict[str, Floats]:
        """Each compares two people who differ in one thing, under equally infectious namers."""
        factors, found = self.design.factors, {}
        bends = {Encoded(own.rule, own.role): own for own in factors if isinstance(own, Bends)}
        for number, factor in enumerate(factors):
            if isinstance(factor, Encoded) and (curve := bends.get(factor)):
                rule, prefix = curve.rule, PREFIXES[factor.role]
                for knot in curve.knots:
                    name = f"{prefix}{rule.name}: {rule.centre + knot * rule.scale:.3g} vs {rule.centre:.3g}"
                    found[name] = self._contrast({(number, 0): knot})
            elif isinstance(factor, Encoded):
                for own, label in enumerate(factor.rule.labels):
                    found[PREFIXES[factor.role] + label] = self._contrast({(number, own): 1.0})
        labels = self.contact_encoding.labels
        for (first, second), column in zip(self.pairs, self.design.columns[-len(self.pairs) :], strict=False):
            name = f"{PREFIXES['contact']}{labels[first]}, with {labels[second]}"
            found[name] = self._contrast({part[:2]: 1.0 for part in column})
        found["a list twice as long"] = self._contrast({(factors.index(LogCount("list_size")), 0): np.log(2)})
        if (frame.counts["degree"] > 1).any():
            found["named by a second person"] = self._contrast({(factors.index(LogCount("degree")), 0): np.log(2)})
        return found

    def _contrast(self, values: dict[tuple[int, int], float]) -> Floats:
        """Someone with these values of some factors' columns, against someone for whom all are zero."""
        factors = self.design.factors
        blocks = [np.zeros((len(factor.means), 2)) for factor in factors]
        for (number, own), value in values.items():
            blocks[number][own, 1] = value
        for number, factor in enumerate(factors):
            if isinstance(factor, Bends):
                blocks[number] = factor.at(blocks[factors.index(Encoded(factor.rule, factor.role))][0])
        return np.asarray(np.diff(self.design.products(blocks, 2), axis=0)[0])
