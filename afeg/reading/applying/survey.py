"""The ``Survey`` itself: first with every column as an attribute, then with the mapping's covariates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from afeg.reading import notices
from afeg.reading.applying.columns import Columns, implied_pairs, of_contacts, of_people
from afeg.reading.applying.parts import having
from afeg.reading.applying.people import People, gather
from afeg.reading.applying.results import ResultsRead
from afeg.reading.cells.columns import Typed, read_columns
from afeg.reading.cells.results import TICKED
from afeg.reading.limits import MAX_CONTACTS, check_limit
from afeg.reading.mapping import Mapping, Use
from afeg.reading.options import Names, Needs
from afeg.reading.table import Table, Texts, blanks, mapped
from afeg.reading.unclear import unclear
from afeg.reading.vocabulary import MISSING_WORDS, NO_WORDS, folded
from afeg.survey.listings import Listings
from afeg.survey.status import DECLINED, PENDING
from afeg.survey.survey import TWO_LABELS, UNTESTED, Survey, distinct_pairs
from runtime.arrays import Ints
from runtime.wording import listed


@dataclass(frozen=True, eq=False)
class Found:
    """The people, their columns and their contacts', and every pair as it was recorded, those of lists first."""

    people: People
    own: Columns
    of_contacts: Columns
    implied: dict[str, Ints]
    pairs: Ints

    @classmethod
    def of(cls, tables: list[Table], mapping: Mapping) -> "Found":
        people = gather(tables, mapping)
        own = of_people(people)
        implied = implied_pairs(people, own, mapping)
        blocks = [*(listing.pairs for listing in people.lists), *people.shared_places, *implied.values()]
        pairs = np.concatenate([np.empty((0, 2), np.int64), *blocks])
        check_limit(len(pairs), MAX_CONTACTS, "contacts", "The survey")
        return cls(people, own, of_contacts(people), implied, pairs)

    def cells(self, name: str) -> Texts:
        """One of the people's columns, with a cell for everyone."""
        cells, further = self.own.table[name], len(self.people) - len(self.own.table)
        return np.append(cells, blanks(further)) if further else cells


def typed(columns: Columns, mapping: Mapping, needs: Needs | None) -> dict[str, Typed]:
    """Each column as numbers or as levels. A model reads its columns as it was fitted on them."""
    needs = needs or Needs((), ())
    asked = {columns.find(name) or name for name in (*mapping.categorical, *needs.categories)}
    numbers = {columns.find(name) or name for name in needs.columns} - asked
    categories = asked | (set(columns.using(mapping, Use.CATEGORY)) - numbers)
    return read_columns(columns.table, mapping, categories, numbers, set(columns.using(mapping, Use.NUMBER)))


def bare_survey(
    found: Found,
    results: ResultsRead,
    own: dict[str, Typed],
    linked: dict[str, Typed],
    mapping: Mapping,
    notes: list[str],
) -> Survey:
    """With no design and no covariates yet."""
    count, pairs, status = len(found.people), found.pairs, results.status
    loops = pairs[:, 0] == pairs[:, 1]
    contacts = distinct_pairs(pairs[~loops], count)
    if loops.any():
        notes.append(notices.self_contacts(int(loops.sum())))
    if repeats := int((~loops).sum()) - len(contacts):
        notes.append(notices.duplicate_contacts(repeats))
    listings = Listings(pairs, _frame(linked, len(pairs)))
    asked = [found.cells(name) for name in found.own.using(mapping, Use.INTERVIEWED)]
    return Survey(
        ids=found.people.directory.as_array(),
        results=np.maximum(status, UNTESTED),
        declined=results.marks == DECLINED,
        contacts=contacts,
        attributes=_frame(own, count),
        listings=listings.take(~loops) if loops.any() else listings,
        pending=results.marks == PENDING if (results.marks == PENDING).any() else None,
        labels=mapping.labels or TWO_LABELS,
        interviewed=mapped(asked[0], _says_yes, np.bool_) if asked else None,
    )


def _says_yes(text: str) -> bool:
    """A date, or a word such as "done", says so too."""
    word = folded(text)
    return word not in NO_WORDS | MISSING_WORDS | {"pending", "unchecked"} and not word.startswith(("not ", "no "))


def _frame(columns: dict[str, Typed], rows: int) -> pd.DataFrame:
    """Rows past the end of a column are blank."""

    def padded(values: pd.Series) -> pd.Series:
        blank = np.nan if values.dtype == np.float64 else None
        return pd.Series(np.append(values.to_numpy(), np.full(rows - len(values), blank)), dtype=values.dtype)

    return pd.DataFrame({name: padded(column.values) for name, column in columns.items()}, index=range(rows))


def with_index_cases(survey: Survey, found: Found, mapping: Mapping) -> Survey:
    for name in found.own.using(mapping, Use.INDEX_CASE)[:1]:
        marks = [mark for column in found.own.plans(mapping, name) for mark in column.marks]
        return replace(survey, index_cases=having(found.cells(name), tuple(marks or TICKED)))
    return survey


def shown_columns(found: Found, mapping: Mapping) -> dict[str, str]:
    """For each column to show, its name among the people's and its heading."""
    shown = {}
    for wanted in mapping.show:
        name = found.own.find(wanted)
        if name is None:
            raise unclear(
                "show", f'There is no column "{wanted}" to show. The columns are {listed(found.own.origins, 30)}.'
            )
        headings = Table(
            "", dict.fromkeys((own for _, own in found.own.origins[name]), blanks(0)), np.empty(0, np.int64)
        )
        shown[name] = headings.find(wanted) or name
    return shown


def with_covariates(survey: Survey, found: Found, mapping: Mapping, fitted: Names) -> Survey:
    """A shown column is no attribute, unless it is among those ``fitted`` on by a given model or formula."""
    assert survey.listings is not None
    shown = shown_columns(found, mapping)
    hidden = shown.keys() - set(map(found.own.find, fitted))
    cells = {heading: found.cells(name) for name, heading in shown.items()}
    return replace(
        survey,
        attributes=survey.attributes.drop(columns=list(hidden)) if hidden else survey.attributes,
        shown=pd.DataFrame(cells, dtype=object) if shown else None,
        covariate_names=tuple(name for name in found.own.covariates(mapping) if name not in hidden),
        covariates_chosen=mapping.chosen,
        listings=replace(survey.listings, covariate_names=found.of_contacts.covariates(mapping)),
    )
