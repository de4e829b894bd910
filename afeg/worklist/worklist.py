"""A worklist: the people to test now."""

from __future__ import annotations

import datetime
from dataclasses import asdict, dataclass, field
from typing import Annotated, Any

import pandas as pd

from afeg.problems.constraints import Constraints
from afeg.survey.survey import Survey
from learning.models.base import NetworkModel
from runtime.arrays import Bools, Floats, Ints
from runtime.notes import note_details
from runtime.wording import chance


@dataclass(frozen=True)
class Entry:
    """One person to test.

    Attributes:
        probability: that they are positive, given every result so far.
        index: the policy's score, or None if it has none. Only its order matters.
        onward: the share of the index that comes from the people whom the test opens up, or tells about.
        exact: False if their probability comes from approximate inference.
        low, high: a 90% interval for the probability, from the fit's uncertainty. None if the model was not fitted.
        error: the standard error that inference adds to the probability: 0 if exact, and None if unknown.
        retest: whether they are listed again after a negative. Their probability is then what remains after it.
        days_since_exposure, days_left: since their last exposure, and of their follow-up. None where unknown.
        shown: their cells of the survey's ``shown`` columns, by heading.
    """

    rank: int
    id: str
    probability: float
    index: float | None
    onward: float
    exact: bool
    reason: str
    low: float | None = None
    high: float | None = None
    error: float | None = 0.0
    retest: bool = False
    days_since_exposure: int | None = None
    days_left: int | None = None
    shown: dict[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, eq=False, repr=False)
class Worklist:
    """The people to test now, best first.

    Attributes:
        entries: one for each person to test.
        approximate: whose chance comes from approximate inference.
        policy, survey, model, constraints: what the list was made with. The survey is as it stood on ``today``.
        people: each entry's number in the survey.
        probabilities: everyone's chance of being positive, given the results.
        frontier: how many people could be tested now.
        groups: with ``by``, each group's share of the people, of these tests and of the positives expected.
        notes: whatever a reader should know, beginning with the ``doubts``.
        doubts: reasons not to take the chances at their word.
        unmodelled: in traced data, the numbers of those with no result whom nobody named. The model has no opinion
            of them, and their entry in ``probabilities`` is one half.
        today, follow_up, retest_after: as the list was made. ``today`` is None if the survey has no dates.

    >>> import afeg
    >>> worklist = afeg.recommend(afeg.demo_survey(), afeg.Model.from_prevalence(0.1, 5), top=3)
    >>> worklist.to_frame()["rank"].tolist(), worklist.exact
    ([1, 2, 3], True)
    """

    entries: tuple[Entry, ...]
    people: Annotated[Ints, "listed"]
    probabilities: Annotated[Floats, "n"]
    approximate: Annotated[Bools, "n"]
    frontier: int
    policy: str
    survey: Survey
    model: NetworkModel
    constraints: Constraints
    groups: list[dict[str, Any]] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    unmodelled: frozenset[int] = frozenset()
    today: datetime.date | None = None
    follow_up: int | None = None
    retest_after: int | None = None

    def __len__(self) -> int:
        return len(self.entries)

    def __repr__(self) -> str:
        return f"Worklist({len(self)} of {self.frontier} people who can be tested now)"

    @property
    def exact(self) -> bool:
        """Whether every chance comes from exact inference."""
        return not self.approximate.any()

    @property
    def expected_positives(self) -> float:
        """The sum of the listed people's chances."""
        return float(self.probabilities[self.people].sum())

    @property
    def finding(self) -> str:
        """The result in plain words. Show the ``doubts`` before it."""
        if not self.entries:
            why = (
                "awaits one or has declined" if self.follow_up is None else "awaits one, declined or has left follow-up"
            )
            return f"There is nobody to test now: everyone who can be reached has a result, {why}."
        first = self.entries[0]
        verb = "Retest" if first.retest else "Test"
        opening = f"{verb} {first.id} first: their chance of being positive is {chance(first.probability)}."
        if self.frontier == 1:
            return f"{opening} Nobody else can be reached now."
        expected = f"Expect about {self.expected_positives:.1f} positives among the {len(self):,} listed"
        listed = expected if len(self) > 1 else "They alone are listed"
        return f"{opening} {listed}, out of {self.frontier:,} people who can be reached now."

    @property
    def shown_columns(self) -> list[str]:
        """The headings of the columns that are shown beside each id."""
        return [] if self.survey.shown is None else list(self.survey.shown.columns)

    @property
    def dated_fields(self) -> list[str]:
        """Those of an entry's fields that the dates, and the choices made, give a meaning to."""
        timeline = self.survey.timeline
        meant = {
            "retest": self.retest_after is not None,
            "days_since_exposure": timeline is not None and timeline.exposures is not None,
            "days_left": self.follow_up is not None,
        }
        return [name for name in meant if meant[name]]

    def is_discreet(self, disclose: bool) -> bool:
        """Whether a sheet of it must keep quiet about other people: it shows names, and so may leave the office.

        Args:
            disclose: whether the user has asked for the reasons beside the names.

        Returns:
            True if the reasons must be left off.
        """
        return bool(self.shown_columns) and not disclose

    def to_frame(self, disclose: bool = True) -> pd.DataFrame:
        """The list as a table.

        Args:
            disclose: whether to keep the reasons, which tell of other people's results, beside any shown columns.

        Returns:
            A row for each entry, with any shown columns after the id.
        """
        names = list(Entry.__annotations__)
        names = [*names[: names.index("retest")], *self.dated_fields]
        frame = pd.DataFrame([[getattr(entry, name) for name in names] for entry in self.entries], columns=names)
        frame = frame.astype({name: "Int64" for name in self.dated_fields if name != "retest"})
        for place, heading in enumerate(self.shown_columns, start=2):
            own = f"{heading} (shown)" if heading in names else heading
            frame.insert(place, own, [entry.shown[heading] for entry in self.entries])
        return frame.drop(columns="reason") if self.is_discreet(disclose) else frame

    def to_dict(self) -> dict[str, Any]:
        """The list for programs.

        Returns:
            What ``afeg next --json`` prints.
        """
        notes = list(dict.fromkeys([*self.doubts, *self.survey.notes, *self.notes]))
        return {
            "doubts": list(self.doubts),
            "next": [asdict(entry) for entry in self.entries],
            "frontier": self.frontier,
            "expected_positives": self.expected_positives,
            "today": self.today and self.today.isoformat(),
            "design": self.model.design,
            "policy": self.policy,
            "discount": self.constraints.discount_used,
            "exact": self.exact,
            "approximate_people": int(self.approximate.sum()),
            "method": self.model.summary and self.model.summary.method,
            "groups": self.groups,
            "notes": notes,
            "note_details": note_details(notes),
        }
