"""Both parts of a formula, as they were fitted to data of either design, and the prior on their coefficients."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from learning.design.encoding import Encoding
from learning.design.factors import Evaluated
from learning.design.formula import Formula, parsed
from learning.design.frames import Cohort, Frame, outlier
from learning.design.matrix import Design
from learning.priors import ParameterPrior, Penalty
from learning.spec import Name
from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.notes import note

PARTS = ("people", "contacts")
# Of the prior at strength 1, on standardised columns: for each part's intercept, and for its other terms.
DEVIATIONS = {"people": (10.0, 0.5), "contacts": (1.6, 0.7)}
NOT_IN_FORMAT_3 = re.compile(r"(\w\(|\{).*([\^&|`]|!(?!=)|TRUE|FALSE|\bc\()|\\`")


@note("single-level", "warning")
def single_level(term: str, level: str) -> str:
    """A category in a formula has only one level, so it has no effect to estimate."""
    return f'"{term}" is "{level}" in every row that the fit uses, so it has no effect. Leave it out of the formula.'


@dataclass(frozen=True, eq=False)
class FormulaTerms:
    """A design for each part. In tracing both describe the named person, and in a survey the second is by contact.

    Attributes:
        encoding, contact_encoding: the columns that it reads.
        needs_format_4: whether it says something that format 3 of the model file cannot.
    """

    _stored_through: ClassVar = "contact_encoding", "contact_encoding"

    formula: Formula
    terms: dict[str, Design]
    encoding: Encoding
    contact_encoding: Encoding
    needs_format_4: bool = False

    @classmethod
    def learn(cls, formula: Formula, own: Frame, linked: Frame | None = None) -> FormulaTerms:
        """From a survey's people and contacts, or from one frame of named people."""
        terms, beside = parsed(formula.people), []
        if linked is None:  # one predictor has both parts, so the second leaves out what the first has
            linked = replace(own, part="contacts")
            shared = (
                t for t in terms if not any(linked.source.offers(v) for f in t for end, v in f.variables if not end)
            )
            beside = [(), *filter(None, shared)]
        people, contacts = Design.learn(terms, own), Design.learn(parsed(formula.contacts or "1"), linked, beside)
        if not people.columns:
            raise AfegError('The people\'s formula has no terms. Give it at least an intercept, "1".')
        read = (Encoding(tuple(source.used.values())) for source in (own.people, own.contacts))
        is_novel = own.novelties or any(NOT_IN_FORMAT_3.search(text or "") for text in vars(formula).values())
        return cls(formula, {"people": people, "contacts": contacts}, *read, bool(is_novel))  # type: ignore[call-arg, arg-type]

    def rebound(self, survey: Cohort, is_traced: bool = True) -> FormulaTerms:
        """The same terms, for data that may lack some of their columns."""
        contacts = survey.naming_attributes if is_traced else survey.contact_attributes
        own, linked = self.encoding.rebound(survey.attributes), self.contact_encoding.rebound(contacts)
        return replace(self, encoding=own, contact_encoding=linked)

    @cached_property
    def design(self) -> Design:
        return self.terms["people"] + self.terms["contacts"]

    @property
    def names(self) -> list[Name]:
        return [(part, name) for part in PARTS for name in self.terms[part].names]

    def rows(self, frame: Frame) -> tuple[Annotated[Floats, "r p"], Annotated[Floats, "r"]]:
        """The design matrix of some named people, and their offsets."""
        parts = [(self.terms[part], replace(frame, part=part)) for part in PARTS]
        offsets = np.add(*(design.offset(own) for design, own in parts))
        return np.hstack([design.matrix(own) for design, own in parts]), offsets

    def prior(self, penalty: Penalty | None, own: Frame, linked: Frame | None = None) -> ParameterPrior:
        """Independent normals on the standardised coefficients. The frames are as for ``learn``."""
        people, contacts = (self.terms[part] for part in PARTS)
        if linked is None:
            basis = self.design.measured_basis(
                people.blocks(own) + contacts.blocks(replace(own, part="contacts")), own.size
            )
        else:
            basis, first = np.eye(self.design.size), people.size
            basis[:first, :first] = people.measured_basis(people.blocks(own), own.size)
            basis[first:, first:] = contacts.measured_basis(contacts.blocks(linked), linked.size)
        standard, groups, strengths = [], [], vars(penalty or Penalty())
        for part, group in zip(PARTS, ("covariates", "contacts"), strict=True):
            columns = self.terms[part].columns
            for column in columns:
                strength = strengths[group if column else "contacts"]
                strength = min(strength, 1.0) if part == "people" and not column else strength
                standard.append(strength / DEVIATIONS[part][bool(column) and () in columns] ** 2)
                groups.append(group if column and not penalty else "")
        return ParameterPrior(np.array(standard), np.array(groups), basis)

    def fit_notes(self, frame: Frame) -> list[str]:
        """What a fit should say of the columns that it has read."""
        factors = [factor for factor in self.design.factors if isinstance(factor, Evaluated)]
        lone = [single_level(factor.text, *factor.levels) for factor in factors if len(factor.levels or ()) == 1]  # type: ignore[misc]
        return [*outlier.among(frame.notes), *lone]

    def contrasts(self, frame: Frame) -> dict[str, Floats]:
        """Of a traced model: each term but the intercept."""
        rows = zip(self.names, np.eye(self.design.size), strict=True)
        return {"contact's " * (part == "contacts") + term: row for (part, term), row in rows if term != "Intercept"}
