"""What is decided about one table, and about each of its columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

from afeg.reading.options import Names

SOURCE, TARGET = ENDS = ("source", "target")


class Holds(StrEnum):
    OPEN = "open"
    PEOPLE = "people"
    CONTACTS = "contacts"
    TESTS = "tests"  # any number of rows for a person
    GROUPS = "groups"  # a row for each household, whose columns hold for its members
    VISITS = "visits"  # who was where. Those who share a place are in contact
    PLACES = "places"  # events and venues, whose ids are nobody
    KEYS = "keys"  # only which key stands for which id
    NOTHING = "nothing"


class Use(StrEnum):
    OPEN = "open"
    UNUSED = "unused"
    ID = "id"
    RESULT = "result"
    CONFIRMATION = "confirmation"  # where it has a result, it overrules the others on its row
    REPORTED = "reported result"  # it counts only for someone who has no other
    TESTED_FOR = "tested for"  # the disease of the row's result
    DISEASE = "disease"  # the disease of the whole row
    NUMBER = "number"
    CATEGORY = "category"
    DATE = "date"
    GROUP = "group"
    RECRUITER = "recruiter"
    COUPON_BROUGHT = "coupon brought"
    COUPON_GIVEN = "coupon given"
    INDEX_CASE = "index case"
    INTERVIEWED = "interviewed"


RESULTS = (Use.RESULT, Use.CONFIRMATION, Use.REPORTED)
COVARIATES = (Use.NUMBER, Use.CATEGORY)
GIVING_CONTACTS = (Use.GROUP, Use.RECRUITER, Use.COUPON_BROUGHT, Use.COUPON_GIVEN)


@dataclass(frozen=True)
class Column:
    """How one column is read.

    Attributes:
        of: "source" or "target", for a column about one end of a contact. Otherwise it is about its table's row.
        slot: which of several contacts side by side it belongs to.
        name: its name in the survey, if not its heading. Columns of one name fill each other's blanks.
        within: columns to put before its ids, where these start again in each village or list.
        series: a word to put before its ids, where other people have the same ones.
        key: a name under which other columns can refer to this row's person by these cells.
        via: the ``key`` that its cells are.
        fill_down: whether a blank stands for the cell above.
        apart: whether rows with one id and another sex or age are different people.
        nobody, places: values that are no person and no group.
        leave_out: values whose rows are not read.
        no_contact: values whose rows name someone, but are no contact.
        means: for a checkbox, the result that a tick stands for. For an id, "positive" if all who have one are.
        covariate: whether a column with another use, such as a group, is fitted on too.
        marks: the values that mark an index case, if not yes.
    """

    use: Use = Use.OPEN
    of: str = ""
    slot: int = 0
    name: str = ""
    within: Names = ()
    series: str = ""
    key: str = ""
    via: str = ""
    fill_down: bool = False
    apart: bool = False
    nobody: Names = ()
    places: Names = ()
    leave_out: Names = ()
    no_contact: Names = ()
    means: str = ""
    covariate: bool = False
    marks: Names = ()
    why: str = field(default="", compare=False)

    @property
    def is_plain(self) -> bool:
        """Whether its cells are ids just as they stand."""
        return not (self.within or self.series or self.via)

    @property
    def is_needed(self) -> bool:
        return self.use not in (Use.OPEN, Use.UNUSED) or bool(self.key or self.via or self.leave_out or self.no_contact)


@dataclass(frozen=True)
class TableMapping:
    """How one file or sheet is read.

    Attributes:
        name: only a reminder, and a way to tell apart tables with the same columns.
        cases: whether all its people are positive, or in a contact list all who named. None leaves that open.
        header: False if its first row is data, though it looks like headings.
        repeats: whether a person may have several rows that differ.
        rows_are_people: whether each row describes someone, who is numbered if it gives no id.
        strangers: "add" or "leave out" the ids that no table of people has. Otherwise a few are added.
        order: the column that orders a person's tests, for the latest or the first.
    """

    name: str = field(default="", compare=False)
    holds: Holds = Holds.OPEN
    columns: dict[str, Column] = field(default_factory=dict)
    cases: bool | None = None
    header: bool = True
    repeats: bool = False
    rows_are_people: bool = False
    strangers: str = ""
    order: str = ""
    why: str = field(default="", compare=False)

    def using(self, uses: Use | Iterable[Use], of: str | None = None) -> list[str]:
        wanted = {uses} if isinstance(uses, Use) else set(uses)
        return [name for name, column in self.columns.items() if column.use in wanted and of in (None, column.of)]

    @property
    def needed(self) -> list[str]:
        """The columns without which it cannot be read."""
        scopes = {name for column in self.columns.values() for name in column.within} | {self.order}
        read = self.holds is not Holds.NOTHING
        return [name for name, column in self.columns.items() if read and (column.is_needed or name in scopes)]
