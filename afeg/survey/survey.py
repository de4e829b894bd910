"""People, their results, and who is in contact with whom."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afeg.survey.arguments import checked_labels, checked_mask, checked_results, table_of
from afeg.survey.days import on_day
from afeg.survey.design import looks_traced, with_design
from afeg.survey.listings import Listings
from afeg.survey.recorded import TWO_LABELS as TWO_LABELS
from afeg.survey.recorded import Account as Account
from afeg.survey.recorded import ColumnReading as ColumnReading
from afeg.survey.recorded import Recorded
from afeg.survey.repeat_tests import Tally, repeat_tests
from afeg.survey.status import NEGATIVE as NEGATIVE
from afeg.survey.status import POSITIVE as POSITIVE
from afeg.survey.status import UNTESTED as UNTESTED
from afeg.survey.timeline import Day
from inference.graph import Graph, induced_edges
from inference.mrf import checked_edges
from learning.design.frames import category_order_notes
from runtime.arrays import Bools, Ints, as_ints
from runtime.errors import AfegError
from runtime.wording import listed, name_key

if TYPE_CHECKING:
    from learning.models.base import NetworkModel

Listed = str | int | Iterable[str | int] | None  # one value, or several


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Recorded):
    """Person i is row i of every array, and node i of the model.

    Attributes:
        ids: (n,) as in the file.
        results: (n,) 1 for positive, 0 for negative, and -1 for no result. With more ``labels``, a label's number.
        declined: (n,) who refused a test.
        contacts: (m, 2) each pair once, lower number first.
        attributes: every other column, as float64 with NaN or as text with None where blank.
        covariate_names: the attributes that a fit uses.
        readings: how each column of the files was understood.
        notes: whatever was dropped, merged or assumed, with counts.
        simulated: whether the people are made up.
        design: "survey" if contacts are known whatever the results, or "traced" if only positives were asked.
        listings: the contacts as they were recorded, with their direction and their own columns.
        pending: (n,) who awaits a result, if anyone does. They count as untested, and are not listed again.
        covariates_chosen: whether the user named the covariates, so that none is to be left out for them.
        labels: the results' spellings, in the order of their numbers.
        shown: (n, s) columns to show beside each id, such as a name, as text. They are never attributes.
        interviewed: (n,) who has been asked for their contacts, if that was recorded.
        timeline: the dates of onsets, exposures and tests, if there are any.
        doubts: the notes that put every chance in doubt, and so belong beside any result.
        entered: (n,) how many of each person's tests came from a campaign or a table of results, and so count toward
            a quota. None outside a campaign.
        index_cases: (n,) through whom each group was enrolled, if it was. The rest of the group are their list.
        entered_twice: pairs of ids that seem to be one person. They were not merged.
        accounts: what each file held, and what became of its rows.
        mapping: every decision by which the files were read, if there were files.

    >>> survey = Survey.from_arrays([[0, 1], [1, 2]], [1, 0, -1])
    >>> survey.known, survey.counts["components"]
    ({0: 1, 1: 0}, 1)
    """

    _graph_reader: ClassVar[Callable[..., Survey]]  # the readers are built on this class, so ``afeg.api`` supplies it

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        status: str | None = None,
        *,
        covariates: Listed = None,
        contact_covariates: Listed = None,
        ignore: Listed = None,
        categorical: Listed = None,
        missing: Listed = None,
        model: NetworkModel | None = None,
        design: str | None = None,
        group: Listed = None,
        recruiter: str | None = None,
        positive: Listed = None,
        negative: Listed = None,
        untested: Listed = None,
        declined: Listed = None,
        disease: str | None = None,
        decimal: str | None = None,
        id: str | None = None,
        source: str | None = None,
        target: str | None = None,
        people_sheet: str | None = None,
        contacts_sheet: str | None = None,
        encoding: str | None = None,
    ) -> Survey:
        """From a graph whose node and edge attributes are the columns.

        People follow ``graph.nodes``, which are also their ids. A list of numbers becomes several columns. In a
        directed graph, an edge goes from the one who named to the one who was named.

        Args:
            graph: any networkx graph.
            status: the node attribute that holds the results. By default it is found.
            covariates, contact_covariates, ignore, categorical, missing: as in ``read_survey``.
            model, design, group, recruiter: as in ``read_survey``.
            positive, negative, untested, declined, disease, decimal: as in ``read_survey``.
            id, source, target, people_sheet, contacts_sheet, encoding: a graph needs none of these. They are accepted
                so that one set of options serves files and graphs.

        Returns:
            The survey, with a note on whatever was dropped, merged or assumed.

        Raises:
            AfegError: if it is no graph, or its attributes can be read in several ways.

        >>> import afeg
        >>> import networkx as nx
        >>> graph = nx.DiGraph([("a", "b", {"exposure": "high"}), ("a", "c", {"exposure": "low"})])
        >>> nx.set_node_attributes(graph, {"a": "positive", "b": "negative"}, "result")
        >>> survey = afeg.Survey.from_networkx(graph)
        >>> survey, survey.contact_covariate_names
        (Survey(3 people, 2 contacts, 1 positive, 1 negative, 1 untested), ('exposure',))
        """
        return Survey._graph_reader(
            graph,
            status=status,
            covariates=covariates,
            contact_covariates=contact_covariates,
            ignore=ignore,
            categorical=categorical,
            missing=missing,
            model=model,
            design=design,
            group=group,
            recruiter=recruiter,
            positive=positive,
            negative=negative,
            untested=untested,
            declined=declined,
            disease=disease,
            decimal=decimal,
            id=id,
            source=source,
            target=target,
            people_sheet=people_sheet,
            contacts_sheet=contacts_sheet,
            encoding=encoding,
        )

    @classmethod
    def from_arrays(
        cls,
        contacts: Annotated[ArrayLike, "m 2"],
        results: Annotated[ArrayLike, "n"],
        covariates: Any = None,
        *,
        contact_covariates: Any = None,
        design: str = "auto",
        labels: Listed = None,
    ) -> Survey:
        """From arrays, in which person i is row i.

        Args:
            contacts: pairs of row numbers. In traced data, each is the namer and then the named.
            results: 1 for positive, 0 for negative, and -1 for none.
            covariates: an (n, d) array, a DataFrame, or a dictionary of columns.
            contact_covariates: the same, with a row for each pair.
            design: "survey", "traced", or "auto" to tell from the results.
            labels: names for the results 0, 1, 2... where there are more than two.

        Returns:
            The survey, whose ids are the row numbers as text.

        Raises:
            AfegError: if there is nobody, or the arrays do not fit together.

        >>> Survey.from_arrays([[0, 1], [1, 0], [1, 2]], [1, -1, -1])
        Survey(3 people, 2 contacts, 1 positive, 0 negative, 2 untested)
        """
        count = len(np.atleast_1d(as_ints(results, "results")))
        if count == 0:
            raise AfegError("A survey needs at least one person. Give a result for each, with -1 for none.")
        attributes = table_of(covariates, count, "results")
        pairs = checked_edges(as_ints(contacts, "contacts"), count)
        details = table_of(contact_covariates, len(pairs), "contacts")
        spellings = TWO_LABELS if labels is None else checked_labels(labels)
        survey = cls(
            np.array([str(number) for number in range(count)], object),
            checked_results(results, count, len(spellings)),
            np.zeros(count, np.bool_),
            distinct_pairs(pairs, count),
            attributes,
            tuple(attributes),
            notes=(*category_order_notes(covariates), *category_order_notes(contact_covariates)),
            listings=Listings(pairs, details, tuple(details)),
            labels=spellings,
        )
        return with_design(survey, design)

    def __repr__(self) -> str:
        shown = [f"{self.counts[name]} {name}" for name in ("people", "contacts", "positive", "negative", "untested")]
        if self.n_labels > 2:
            shown[2:4] = [f"{(self.results == number).sum()} {label}" for number, label in enumerate(self.labels)]
        return f"Survey({', '.join(shown)})"

    @cached_property
    def looks_traced(self) -> bool:
        """Whether only positives were asked for contacts, by ``design`` or by the pattern of the results."""
        return looks_traced(self)

    @property
    def awaited(self) -> Annotated[Bools, "n"]:
        """Who has been tested, and has no result yet."""
        return np.zeros(len(self), np.bool_) if self.pending is None else self.pending & (self.results == UNTESTED)

    @property
    def repeat_tests(self) -> Tally | None:
        """How many retests there were of each kind, and how many were positive."""
        return repeat_tests(self)

    @property
    def known(self) -> dict[int, int]:
        """The results as evidence: each tested person's number, with their result's."""
        tested = np.flatnonzero(self.results != UNTESTED)
        return dict(zip(tested.tolist(), self.results[tested].tolist(), strict=True))

    @cached_property
    def components(self) -> Annotated[Ints, "n"]:
        """The number of each person's connected component."""
        return Graph(len(self), self.contacts).components

    @cached_property
    def counts(self) -> dict[str, int]:
        """The size and shape. Those who declined are among the untested. Any label but the first is positive."""
        sizes, degrees = np.bincount(self.components), np.bincount(self.contacts.ravel(), minlength=len(self))
        counts = {
            "people": len(self),
            "contacts": len(self.contacts),
            "positive": (self.results >= POSITIVE).sum(),
            "negative": (self.results == NEGATIVE).sum(),
            "untested": (self.results == UNTESTED).sum(),
            "declined": (self.declined & (self.results == UNTESTED)).sum(),
            "components": len(sizes),
            "largest_component": sizes.max(initial=0),
            "isolated": (degrees == 0).sum(),
            "most_contacts": degrees.max(initial=0),
            "cycles": len(self.contacts) - len(self) + len(sizes),
        }
        return {name: int(count) for name, count in counts.items()}

    def column(self, name: str) -> pd.Series:
        """An attribute or a shown column.

        Args:
            name: its heading, whose case and punctuation do not matter.

        Returns:
            A value for each person.

        Raises:
            AfegError: if there is no such column.

        >>> Survey.from_arrays([[0, 1]], [1, -1], {"Age": [30, 41]}).column("age").tolist()
        [30.0, 41.0]
        """
        names = [*self.attributes, *(() if self.shown is None else self.shown)]
        matches = [other for other in names if name_key(other) == name_key(name)]
        if not matches:
            raise AfegError(f'There is no column "{name}". Choose from {listed(names, 30)}.')
        found = name if name in matches else matches[0]
        if self.shown is None or found in self.attributes:
            return self.attributes[found]
        return pd.Series([text or None for text in self.shown[found]], dtype=object, name=found)

    def with_results(self, results: Annotated[ArrayLike, "n"]) -> Survey:
        """A copy with other results. They replace the survey's own, where ``apply_results`` adds to them.

        Args:
            results: one for each person, with -1 for none.

        Returns:
            The copy.

        >>> Survey.from_arrays([[0, 1]], [1, -1]).with_results([1, 0]).known
        {0: 1, 1: 0}
        """
        checked = checked_results(results, len(self), self.n_labels)
        return replace(self, results=checked, declined=self.declined & (checked == UNTESTED))

    def on(self, day: Day) -> Survey:
        """The survey as it stood on a day.

        Args:
            day: a date, or text such as "2025-03-31".

        Returns:
            A copy whose dated columns and results use nothing that came later.
        """
        return on_day(self, day)

    def subset(self, people: Annotated[ArrayLike, "k"]) -> Survey:
        """Some people, with the contacts among them.

        Args:
            people: a mask, or their numbers. Someone who is chosen twice is kept once.

        Returns:
            A survey of them in their present order, which is empty if nobody was chosen.

        >>> Survey.from_arrays([[0, 1], [1, 2]], [1, 0, -1]).subset([1, 2])
        Survey(2 people, 1 contacts, 0 positive, 1 negative, 1 untested)
        """
        kept = checked_mask(people, len(self))
        return replace(
            self,
            ids=self.ids[kept],
            results=self.results[kept],
            declined=self.declined[kept],
            contacts=induced_edges(self.contacts, kept),
            attributes=self.attributes[kept].reset_index(drop=True),
            listings=None if self.listings is None else self.listings.among(kept),
            pending=None if self.pending is None else self.pending[kept],
            shown=None if self.shown is None else self.shown[kept].reset_index(drop=True),
            interviewed=None if self.interviewed is None else self.interviewed[kept],
            timeline=None if self.timeline is None else self.timeline.among(kept),
            entered=None if self.entered is None else self.entered[kept],
            index_cases=None if self.index_cases is None else self.index_cases[kept],
        )


def distinct_pairs(pairs: Ints, n_people: int) -> Ints:
    """Each unordered pair once, sorted."""
    keys = np.sort(pairs.min(axis=1) * n_people + pairs.max(axis=1))
    return np.stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], max(n_people, 1)), axis=1)
