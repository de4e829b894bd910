"""What a user can say about their files."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from afeg.survey.arguments import checked_labels
from learning.design.encoding import Category, Encoding
from learning.design.formula import Formula
from learning.models.base import NetworkModel
from runtime.errors import AfegError

Names = tuple[str, ...]
LISTS = (
    *("covariates", "contact_covariates", "ignore", "categorical", "group", "missing"),
    *("positive", "negative", "untested", "declined", "labels", "show", "answer"),
)
TEST_RULES = {
    "any": "positive if any test was",
    "latest": "the latest result counts",
    "first": "the first result counts",
}
NONE, ALL_POSITIVE = "none", "all-positive"


@dataclass(frozen=True)
class Needs:
    """The columns that a fitted model uses, and those of them that it takes as categories."""

    columns: Names
    categories: Names

    @classmethod
    def of(cls, encoding: Encoding | None) -> "Needs":
        rules = [rule for rule in (encoding.covariates if encoding else ()) if not rule.optional]
        return cls(tuple(rule.name for rule in rules), tuple(r.name for r in rules if isinstance(r, Category)))


@dataclass(frozen=True)
class Settings:
    """The keywords that hold for all the tables. A mapping keeps them as they are."""

    design: str | None = None
    positive: Names = ()
    negative: Names = ()
    untested: Names = ()
    declined: Names = ()
    labels: Names = ()
    several_tests: str | None = None
    disease: str | None = None
    categorical: Names = ()
    missing: Names | None = None
    show: Names = ()
    onset: str | None = None
    test_date: str | None = None
    exposure_date: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class ReadOptions(Settings):
    """The keywords of ``read_survey``, which documents them.

    >>> ReadOptions.of(positive=2, ignore="ward", id=None).positive
    ('2',)
    """

    id: str | None = None
    status: str | None = None
    source: str | None = None
    target: str | None = None
    covariates: Names | None = None
    contact_covariates: Names | None = None
    ignore: Names = ()
    group: Names = ()
    recruiter: str | None = None
    index_case: str | None = None
    interviewed: str | None = None
    people_sheet: str | None = None
    contacts_sheet: str | None = None
    today: str | None = None
    answer: Names = ()
    headings: Names = ()  # those that a mapping needs
    model_people: Needs | None = None  # these three are filled in from the keyword `model`
    model_contacts: Needs | None = None
    model_design: str | None = None
    model_terms: tuple[Names, Names] = ((), ())  # or else what a formula names, of the people and of the contacts

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        """From keywords as a user passes them, where None is the default and a list may be one value."""
        known = [*(field.name for field in fields(cls) if not field.name.startswith(("model", "headings"))), "model"]
        if unknown := given.keys() - set(known):
            raise AfegError(f"There is no option {min(unknown)!r}. The options are: {', '.join(known)}.")
        if given.get("decimal") not in (None, ".", ","):
            raise AfegError(f'`decimal=` must be "." or ",", not {given["decimal"]!r}.')
        if given.get("several_tests") not in (None, *TEST_RULES):
            raise AfegError(f"`several_tests=` must be any, latest or first, not {given['several_tests']!r}.")
        given = {name: value for name, value in given.items() if value is not None}
        if "labels" in given:
            given["labels"] = checked_labels(given["labels"])
        needs = _needs_of(given.pop("model", None))
        typed: dict[str, Any] = {name: _names(value) if name in LISTS else str(value) for name, value in given.items()}
        for text in (text for text in typed.get("answer", ()) if "=" not in text):
            raise AfegError(f'`answer=` takes QUESTION=ANSWER, as the question shows it, not "{text}".')
        return cls(**(needs | typed))

    @property
    def named_columns(self) -> list[str]:
        given = (self.id, self.status, self.source, self.target, self.recruiter, *self.group, *self.headings)
        return [name for name in given if name]

    @property
    def fitted_columns(self) -> tuple[Names, Names]:
        """The people's columns, and the contacts', that a formula or a model finds by exactly these names."""
        people, contacts = (needs.columns if needs else () for needs in (self.model_people, self.model_contacts))
        return people + self.model_terms[0], contacts + self.model_terms[1]

    @property
    def described_columns(self) -> Names:
        """Those that the user, or a model, treats as covariates or leaves out, and which are therefore no results."""
        listed = (
            self.covariates,
            self.contact_covariates,
            self.ignore,
            self.categorical,
            self.show,
            *self.fitted_columns,
        )
        return tuple(name for names in listed for name in names or ())

    @property
    def no_results(self) -> bool:
        return (self.status or "").lower() == NONE

    @property
    def answers(self) -> dict[str, str]:
        return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in self.answer)}


def _needs_of(model: Any) -> dict[str, Any]:
    if model is None:
        return {}
    if isinstance(model, Formula):
        return {"model_terms": model.columns}
    if not isinstance(model, NetworkModel):
        raise AfegError(
            f"model must be a Model or a Formula, not {type(model).__name__}. Open a file with afeg.Model.load."
        )
    return {
        "model_design": model.design,
        "model_people": None if model.encoding is None else Needs.of(model.encoding),
        "model_contacts": Needs.of(model.contact_encoding),
    }


def _names(value: Any) -> Names:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value)) if several else (str(value),)
