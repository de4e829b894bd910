"""Both parts of a formula on a survey of either design, and the prior on their coefficients."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np

from learning.models.encoding import CONTACTS, PEOPLE, Cohort, Encoding
from learning.models.formulas.design import Design
from learning.models.formulas.formula import Formula
from learning.models.formulas.scopes import Columns, Rows
from learning.models.model_file import encoding_from, stored_encoding
from learning.models.traced.lists import Lists
from learning.priors import ParameterPrior, Penalty
from learning.spec import Name
from runtime.arrays import Floats
from runtime.errors import AfegError

# Of the prior at strength 1, on standardised columns: for each part's intercept, and for its other terms.
DEVIATIONS = {"people": (10.0, 0.5), "contacts": (1.6, 0.7)}


@dataclass(frozen=True, eq=False)
class FormulaTerms:
    """``encoding`` and ``contact_encoding`` list the columns that it reads."""

    formula: Formula
    people: Design
    contacts: Design
    encoding: Encoding
    contact_encoding: Encoding

    @classmethod
    def learn(cls, formula: Formula, survey: Cohort, lists: Lists | None = None) -> FormulaTerms:
        """With ``lists``, the data are traced, and it learns from the named people who have a result."""
        tested = slice(None) if lists is None else survey.results[lists.members] >= 0
        own, on_contacts = _scopes(survey, lists, tested, None, None)
        people = Design.learn(formula.people, own)
        contacts = Design.learn(formula.contacts or "1", on_contacts, beside_an_intercept=lists is not None)
        if not people.columns:
            raise AfegError('The people\'s formula has no terms. Give it at least an intercept, "1".')
        return cls(formula, people, contacts, own.columns.learnt, on_contacts.columns.learnt)

    def matrices(self, survey: Cohort, lists: Lists | None = None) -> tuple[tuple[Floats, Floats], list[str]]:
        """A row for each person and each contact or, with ``lists``, for each named person. With notes."""
        own, on_contacts = _scopes(survey, lists, slice(None), self.encoding, self.contact_encoding)
        found = self.people.matrix(own), self.contacts.matrix(on_contacts)
        return found, list(dict.fromkeys(own.columns.notes + on_contacts.columns.notes))

    def rows(self, survey: Cohort, lists: Lists) -> tuple[Annotated[Floats, "r p"], list[str]]:
        parts, notes = self.matrices(survey, lists)
        return np.hstack(parts), notes

    @property
    def names(self) -> list[Name]:
        return [("people", name) for name in self.people.names] + [("contacts", name) for name in self.contacts.names]

    @property
    def size(self) -> int:
        return len(self.people.columns) + len(self.contacts.columns)

    @property
    def rescaling(self) -> Annotated[Floats, "p p"]:
        return np.eye(self.size)

    def prior(self, parts: tuple[Floats, Floats], penalty: Penalty | None) -> ParameterPrior:
        """On each column less its mean, over its standard deviation unless it lies between 0 and 1."""
        columns, strengths = [column for part in parts for column in part.T], vars(penalty or Penalty())
        intercepts = {part: place for place, (part, term) in enumerate(self.names) if term == "Intercept"}
        basis, standard, groups = np.eye(self.size), [], []
        for place, (column, (part, _)) in enumerate(zip(columns, self.names, strict=True)):
            strength, intercept = "covariates" if part == "people" else "contacts", intercepts.get(part)
            if place == intercept:
                standard.append(
                    min(strengths["contacts"], 1.0 if part == "people" else np.inf) / DEVIATIONS[part][0] ** 2
                )
                groups.append("")
                continue
            if len(column) and np.ptp(column) and not np.isin(column, (0, 1)).all():
                basis[place, place] = column.std()
            if intercept is not None and len(column):
                basis[intercept, place] = column.mean()
            standard.append(strengths[strength] / DEVIATIONS[part][intercept is not None] ** 2)
            groups.append("" if penalty else strength)
        return ParameterPrior(np.array(standard), np.array(groups), basis)

    def stored(self) -> dict[str, Any]:
        return {
            "formula": asdict(self.formula),
            "terms": {"people": self.people.stored(), "contacts": self.contacts.stored()},
            "encoding": stored_encoding(self.encoding),
            "contact_encoding": stored_encoding(self.contact_encoding),
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> FormulaTerms:
        people, contacts = (Design.from_stored(stored["terms"][part]) for part in ("people", "contacts"))
        own, on_contacts = (encoding_from(stored[key]) or Encoding(()) for key in ("encoding", "contact_encoding"))
        return cls(Formula(**stored["formula"]), people, contacts, own, on_contacts)


def _scopes(
    survey: Cohort, lists: Lists | None, chosen: Any, encoding: Encoding | None, contact_encoding: Encoding | None
) -> tuple[Rows, Rows]:
    people = Columns(survey.attributes, PEOPLE, encoding)
    if lists is None:
        edges, contacts = survey.contacts, Columns(survey.contact_attributes, CONTACTS, contact_encoding)
        degrees = np.bincount(edges.ravel(), minlength=len(survey.results))
        return Rows(people, np.arange(len(degrees)), {"degree": degrees}), Rows(
            contacts, np.arange(len(edges)), {}, people, edges
        )
    # Whom a person named follows from their result, so only those who named them count toward their degree.
    members, namers = lists.members[chosen], lists.namers[chosen]
    contacts, ends = Columns(survey.naming_attributes, CONTACTS, contact_encoding), np.stack((namers, members), axis=1)
    return (
        Rows(people, members, {"degree": 1 + lists.other_namers[chosen]}),
        Rows(contacts, lists.rows[chosen], {"list_size": lists.named[namers]}, people, ends, directed=True),
    )
