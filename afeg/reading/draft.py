"""A mapping while it is being written, beside the tables that it is about."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from afeg.reading import notices
from afeg.reading.cells.id_cells import joined
from afeg.reading.headings import is_a_trait, key_of, stem_and_number
from afeg.reading.mapping import Column, Holds, Mapping, TableMapping, Use
from afeg.reading.mapping.decisions import TARGET
from afeg.reading.options import ReadOptions
from afeg.reading.profile import Profile, profile
from afeg.reading.table import Table
from afeg.reading.unclear import Question, UnclearError

ASKED = "as asked"


@dataclass(eq=False)
class DraftTable:
    """A table, and what has been decided about it."""

    table: Table
    plan: TableMapping

    @classmethod
    def of(cls, table: Table) -> "DraftTable":
        return cls(table, TableMapping(table.name, columns=dict.fromkeys(table.columns, Column())))

    def __getitem__(self, heading: str) -> Column:
        return self.plan.columns[heading]

    def state(self, **decisions: Any) -> None:
        self.plan = replace(self.plan, **decisions)

    def holds(self, what: Holds, why: str, **decisions: Any) -> None:
        self.state(holds=what, why=why, **decisions)

    def set(
        self, headings: str | Iterable[str], use: Use | None = None, why: str | None = None, /, **more: Any
    ) -> None:
        """What is decided for a column in one slot holds for its like in the others."""
        chosen = {headings} if isinstance(headings, str) else set(headings)
        stems = {key_of(self.stem(name)) for name in chosen if self[name].slot and "slot" not in more}
        chosen |= {name for name in self.plan.columns if stems and self[name].slot and key_of(self.stem(name)) in stems}
        changes: dict[str, Any] = more | ({} if use is None else {"use": use}) | ({} if why is None else {"why": why})
        self.state(columns=self.plan.columns | {name: replace(self[name], **changes) for name in chosen})

    def set_key(self, parts: list[str], why: str, end: str = "") -> None:
        """An id that is several columns together, the widest first."""
        self.set(parts[:-1], Use.UNUSED, "part of an id")
        self.set(parts[-1], Use.ID, why, of=end, within=tuple(parts[:-1]))

    def profile(self, heading: str) -> Profile:
        return profile(self.table, heading)

    def stem(self, heading: str) -> str:
        """A heading without the number of its slot."""
        return stem_and_number(heading)[0] if self[heading].slot else heading

    def id_of(self, end: str = "") -> str | None:
        return next(iter(self.plan.using(Use.ID, end)), None)

    @property
    def open(self) -> list[str]:
        return self.plan.using(Use.OPEN)

    @property
    def own(self) -> list[str]:
        """The open columns about a row's own person, in a table of people or of tests."""
        lists_people = self.plan.holds in (Holds.PEOPLE, Holds.TESTS)
        return [name for name in self.open if lists_people and not self[name].of and not self[name].slot]

    @property
    def names_contacts(self) -> bool:
        named = any(column.slot or column.of == TARGET for column in self.plan.columns.values())
        return self.plan.holds is Holds.CONTACTS or (self.plan.holds is Holds.PEOPLE and named)


@dataclass(eq=False)
class DraftMapping:
    """Everything that a proposer or the audit needs, and may change.

    Attributes:
        settings: the mapping, but for its tables.
        answers: from the flags and the saved mapping.
        guessing: False when the user gave a mapping, whose statements afeg then changes only by asking.
    """

    sheets: list[DraftTable]
    settings: Mapping
    options: ReadOptions
    answers: dict[str, str]
    notes: list[str]
    guessing: bool = True
    questions: list[Question] = field(default_factory=list)

    @property
    def mapping(self) -> Mapping:
        return replace(self.settings, tables=tuple(sheet.plan for sheet in self.sheets))

    @property
    def tables(self) -> list[Table]:
        return [sheet.table for sheet in self.sheets]

    def holding(self, *what: Holds) -> list[DraftTable]:
        return [sheet for sheet in self.sheets if sheet.plan.holds in what]

    def sheet(self, table: Table) -> DraftTable:
        return next(sheet for sheet in self.sheets if sheet.table.name == table.name)

    def state(self, why: str = "", /, **settings: Any) -> None:
        reasons = self.settings.reasons | dict.fromkeys(settings if why else (), why)
        self.settings = replace(self.settings, reasons=reasons, **settings)

    def people_ids(self) -> list[Profile]:
        """The ids of each table of people, with their village or household where they start again in each."""
        keys = [(sheet, key) for sheet in self.holding(Holds.PEOPLE) if (key := sheet.id_of())]
        return [
            Profile(joined(*(sheet.table[name] for name in (*sheet[key].within, key))))
            if sheet[key].within
            else sheet.profile(key)
            for sheet, key in keys
        ]

    def is_explained(self, heading: str) -> bool:
        """Whether the lexicon or the user says that a column is about something other than a test."""
        return is_a_trait(heading) or key_of(heading) in map(key_of, self.options.described_columns)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def ask(self, question: Question) -> str | None:
        """The user's answer, which the mapping then keeps. Without one, the question stays open."""
        choice = question.chosen(self.answers)
        if choice is None or choice.keywords.keys() != {"answer"}:
            self.questions += [question] * all(question.name != other.name for other in self.questions)
            return None
        self.state(answers=self.settings.answers | {question.name: choice.name})
        return choice.name

    def confirm(self, question: Question, sure: bool = True) -> bool:
        """Whether a question's first answer holds. If afeg is ``sure`` of it, a note takes the place of asking."""
        first, second = question.choices[:2]
        if not (sure and self.guessing) or question.name in self.answers:
            return self.ask(question) == first.name
        self.note(notices.answer_assumed(question.name, question.text, first.label, second.name))
        return True

    def stop_if_unclear(self) -> None:
        if self.questions:
            raise UnclearError.asking(*self.questions)
