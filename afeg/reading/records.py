"""What a layout is given, and what it finds there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

from afeg.reading.options import ReadOptions
from afeg.reading.table import Table

ENDS = ("source", "target")


@dataclass(frozen=True)
class Given:
    """The tables of a user's files, and what the user said about them.

    Attributes:
        first: the tables of PEOPLE, which hold the contacts too if there is no ``second``.
        second: the tables of CONTACTS.

    >>> len(Given([Table.of("people.csv", ["id"], [["a"]], [2])]).tables)
    1
    """

    first: list[Table]
    second: list[Table] | None = None
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def tables(self) -> list[Table]:
        """All of them, each once, even if one workbook was given twice."""
        return list({table.name: table for table in self.first + (self.second or [])}.values())

    def each(self, change: Callable[[Table], list[Table]]) -> "Given":
        """With other tables, or none, in the place of each."""
        first, second = ([new for table in own for new in change(table)] for own in (self.first, self.second or []))
        return replace(self, first=first or second, second=second if first and second else None)


@dataclass(frozen=True)
class Records:
    """A survey's people and contacts as two tables of text, not yet checked.

    Attributes:
        people: a row for each person, or for each of their tests.
        id: its column of ids.
        contacts: a row for each contact. Without it, a household, recruiter or coupon column gives them.
        ends: its two columns of ids: the one who named, then the one who was named.
        status: the people's column of results, unless it is to be found by its name and values.
        unused, unused_of_contacts: columns that are no covariates unless asked for, each with the reason.
        group: people's columns whose equal values are all in contact, besides those that the user gave.
        strangers_expected: whether most of the people named may be absent from ``people``.
        repeats_expected: whether a person may have several rows that differ, even without dates.
        rows_are_people: whether the columns of ``contacts`` describe the person named, unless they are plainly
            about the contact.
        cases: whether ``people`` lists cases, who are positive if it has no column of results.

    >>> Records(Table.of("people.csv", ["id", "household"], [["a"], ["1"]], [2]), "id").ends
    ('source', 'target')
    """

    people: Table
    id: str
    contacts: Table | None = None
    ends: tuple[str, str] = ENDS
    status: str | None = None
    unused: Mapping[str, str] = field(default_factory=dict)
    unused_of_contacts: Mapping[str, str] = field(default_factory=dict)
    group: tuple[str, ...] = ()
    strangers_expected: bool = False
    repeats_expected: bool = False
    rows_are_people: bool = False
    cases: bool = False


@runtime_checkable
class Layout(Protocol):
    """One tool's export, or one shape of table. A package adds its own class to the entry points "afeg.layouts".

    >>> class Nothing:
    ...     def recognises(self, given): return False
    ...     def read(self, given, notes): raise NotImplementedError
    >>> isinstance(Nothing(), Layout)
    True
    """

    def recognises(self, given: Given) -> bool:
        """Whether these tables are in this layout. It never raises, and changes nothing."""

    def read(self, given: Given, notes: list[str]) -> Records:
        """Their people, results and contacts. Whatever it drops or assumes, it adds to ``notes``."""
