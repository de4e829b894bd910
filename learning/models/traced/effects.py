"""A traced fit as odds ratios: each compares two people who differ in one thing, under equally infectious namers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from learning.models.formulas.terms import FormulaTerms
from learning.models.traced.terms import Inputs, Terms
from learning.summary import NORMAL_975, Effect, effects_of
from runtime.arrays import Floats

NAMERS_DIFFER = "a more infectious namer (1 standard deviation)"
PREFIXES = {"person": "", "namer": "namer's ", "contact": "contact's "}


def sigma_interval(sigma: float, variance: float) -> tuple[float, float]:
    margin = NORMAL_975 * variance**0.5
    return max(sigma - margin, 0.0), sigma + margin


def traced_effects(
    terms: Terms | FormulaTerms, vector: Floats, covariance: Floats, named_twice: bool
) -> tuple[Effect, ...]:
    """How much namers differ comes first."""
    units = np.eye(len(vector))
    contrasts = {NAMERS_DIFFER: units[-1]}
    if isinstance(terms, FormulaTerms):
        rows = zip(terms.names, units, strict=False)
        contrasts |= {
            "contact's " * (part == "contacts") + term: row for (part, term), row in rows if term != "Intercept"
        }
    else:
        for name, changed, compared in _comparisons(terms, named_twice):
            contrasts[name] = np.append(terms.design(changed) - terms.design(compared), 0.0)
    sigma, *others = effects_of(list(contrasts), np.array(list(contrasts.values())), vector, covariance)
    return replace(sigma, low=max(sigma.low, 1.0)), *others


def _comparisons(terms: Terms, named_twice: bool) -> Iterator[tuple[str, Inputs, Inputs]]:
    base = terms.baseline()
    curves = {(curve.side, curve.column): curve for curve in terms.curves}
    for side, prefix in PREFIXES.items():
        for column, label in enumerate((terms.contact_encoding if side == "contact" else terms.encoding).labels):
            if (curve := curves.get((side, column))) is None:  # type: ignore[arg-type]
                yield prefix + label, _with(base, side, {column: 1.0}), base
                continue
            rule = terms.rule_of(curve)
            for knot in curve.knots:
                name = f"{prefix}{rule.name}: {rule.centre + knot * rule.scale:.3g} vs {rule.centre:.3g}"
                yield name, _with(base, side, {column: knot}), base
    labels = terms.contact_encoding.labels
    for first, second in terms.pairs:
        name = f"{PREFIXES['contact']}{labels[first]}, with {labels[second]}"
        yield name, _with(base, "contact", {first: 1.0, second: 1.0}), base
    yield "a list twice as long", base._replace(named=2 * base.named), base
    if named_twice:
        yield "named by a second person", base._replace(other_namers=base.other_namers + 1), base


def _with(inputs: Inputs, side: str, values: dict[int, float]) -> Inputs:
    row = getattr(inputs, side).copy()
    row[0, list(values)] = list(values.values())
    return inputs._replace(**{side: row})
