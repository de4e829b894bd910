"""The changes to a survey's columns whose effects are asked for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.listings import Listings
from afeg.survey.survey import Survey
from learning.design.encoding import MAX_LEVELS, Category, Covariate, Number, as_level, column_named
from learning.models.base import NetworkModel
from learning.prediction import levels_of
from runtime.arrays import Bools

SHIFT = 1e-3  # of a number, in standard deviations, for a central difference


@dataclass(frozen=True)
class Counterfactual:
    """One column of the people's or of the contacts', set to a level or moved by a shift."""

    column: str
    of_contacts: bool
    level: Any = None
    shift: float = 0.0
    typical: float = np.nan  # what a blank number counts as

    def applied_to(self, survey: Survey, people: Bools | None = None) -> Survey:
        """For these people or their contacts, or else for everyone."""
        people = np.ones(len(survey), np.bool_) if people is None else people
        if not self.of_contacts:
            return replace(survey, attributes=self._changed(survey.attributes, people))
        assert survey.listings is not None
        table = self._changed(survey.listings.attributes, np.asarray(people[survey.listings.pairs].any(axis=1)))
        return replace(survey, listings=replace(survey.listings, attributes=table))

    def _changed(self, table: pd.DataFrame, rows: Bools) -> pd.DataFrame:
        old = table[self.column].to_numpy()
        new = np.where(np.isnan(old), self.typical, old) + self.shift if self.level is None else self.level
        return table.assign(**{self.column: pd.Series(np.where(rows, new, old), table.index, old.dtype)})


class Contrast(NamedTuple):
    """A term's effect is the prevalence after one change less that after another, over ``width``."""

    term: str
    after: Counterfactual
    before: Counterfactual
    width: float


def contrasts_of(survey: Survey, model: NetworkModel) -> list[Contrast]:
    """For each column that the model uses and the survey has. A model of one's own may use any covariate."""
    found: list[Contrast] = []
    for of_contacts, table, encoding, names in (
        (False, survey.attributes, model.encoding, survey.covariate_names),
        (True, survey.naming_attributes, model.contact_encoding, survey.contact_covariate_names),
    ):
        if encoding is None and of_contacts and model.kind == "default":
            continue
        rules = encoding.covariates if encoding else [_rule_for(name, table[name]) for name in names]
        for rule in rules:
            if (column := column_named(rule.name, table)) is not None:
                is_taken = of_contacts and any(own.after.column == column for own in found)
                title = f"contact({rule.name})" if is_taken else rule.name
                found += _contrasts(
                    title, Counterfactual(column, of_contacts), rule, levels_of(model, rule), table[column]
                )
    return found


def _rule_for(name: str, column: pd.Series) -> Covariate:
    return Number(name, typical=np.nan) if pd.api.types.is_numeric_dtype(column) else Category(name, (), ())


def _contrasts(
    title: str, change: Counterfactual, rule: Covariate, levels: tuple[str, ...], column: pd.Series
) -> Iterator[Contrast]:
    is_numeric = pd.api.types.is_numeric_dtype(column)
    if isinstance(rule, Number) and not levels:
        values = pd.to_numeric(column).dropna()
        spread = float(values.std(ddof=0)) if values.nunique() > 1 else rule.scale
        shift = SHIFT * (min(spread, max(values.min(), SHIFT * spread)) if values.min() > 0 else spread)  # for a log
        after, before = (replace(change, shift=own, typical=rule.typical) for own in (shift, -shift))
        yield Contrast(title, after, before, 2 * shift)
        return
    levels = levels or tuple(sorted(map(as_level, column.dropna().unique())))[:MAX_LEVELS]
    cells = pd.to_numeric(pd.Series(levels), errors="coerce").astype(float).tolist() if is_numeric else levels
    for level, cell in zip(levels[1:], cells[1:], strict=True):
        yield Contrast(f"{title}[T.{level}]", replace(change, level=cell), replace(change, level=cells[0]), 1.0)


def double_cover(survey: Survey, changed: Survey) -> Survey:
    """Everyone twice: person 2i as changed, and 2i + 1 as they were, with each contact joining one of each kind.

    Everybody keeps their number of contacts, and each changed person has only unchanged ones. So one reading of the
    model gives what changing each person alone would do. Contact 2e has its first end changed, and 2e + 1 its second.
    """
    size, twice = len(survey), np.arange(len(survey)).repeat(2)
    contacts = (2 * survey.contacts[:, None] + np.array([[0, 1], [1, 0]])).reshape(-1, 2)
    people = pd.concat((changed.attributes, survey.attributes)).iloc[twice + size * (np.arange(2 * size) % 2)]
    of_contacts = changed.contact_attributes.iloc[np.arange(len(survey.contacts)).repeat(2)]
    return Survey(
        survey.ids[twice],
        survey.results[twice],
        survey.declined[twice],
        contacts,
        people.reset_index(drop=True),
        survey.covariate_names,
        listings=Listings(contacts, of_contacts.reset_index(drop=True), survey.contact_covariate_names),
        labels=survey.labels,
    )
