"""What was understood of some files, as data for a screen, and the same again after someone has corrected it."""

from __future__ import annotations

from collections import Counter, abc
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from afeg.reading.cells.results import MEANT, statuses_of
from afeg.reading.draft import ASKED, DraftMapping, DraftTable
from afeg.reading.formats.opening import Source
from afeg.reading.headings import key_of
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.decisions import COVARIATES, RESULTS
from afeg.reading.questions import attempt
from afeg.reading.read import start_of
from afeg.reading.roles import HOLDINGS, ID, NAMED, NAMER, ROLES, Role, shown
from afeg.reading.starting import Start
from afeg.reading.unclear import MEANINGS, Choice, Question, UnclearError, answered, question_name
from afeg.survey.status import PENDING
from afeg.survey.survey import Survey
from runtime.errors import AfegError
from runtime.wording import listed

FIRST_ROWS, MOST_SPELLINGS = 5, 40
DATES = [role for role in ROLES.values() if role.use is Use.DATE]


@dataclass(frozen=True)
class ColumnPreview:
    """One column.

    Attributes:
        heading: as the mapping names it.
        role: the name of its role, a key of ``ROLES``.
        roles: those that it may take in a table of its kind.
        values: a few of its values.
        why: the reason for its role.
    """

    heading: str
    role: str
    roles: tuple[str, ...]
    values: tuple[str, ...]
    why: str


@dataclass(frozen=True)
class TablePreview:
    """One file or sheet.

    Attributes:
        name: its file's, with its sheet's title.
        holds, may_hold: what it holds, and what any table can. They are keys of ``HOLDINGS``.
        header: whether its first row is read as headings.
        n_rows, rows: how many rows it has, and the first few.
        columns: in the order of the cells of ``rows``.
    """

    name: str
    holds: str
    may_hold: tuple[str, ...]
    header: bool
    n_rows: int
    rows: tuple[tuple[str, ...], ...]
    columns: tuple[ColumnPreview, ...]


@dataclass(frozen=True)
class Spelling:
    """One value of the columns of results.

    Attributes:
        text, count: the value, and how many cells have it.
        meaning: "positive", "negative", "untested" or "declined", or None if it is not known.
    """

    text: str
    count: int
    meaning: str | None


@dataclass(frozen=True, eq=False)
class Review:
    """A reading of some files, whether it ended in a survey, in questions or in an error.

    Attributes:
        tables, spellings: what to show.
        mapping: all that was decided, which is partly open if there is no ``survey``.
        survey: what was read, or None.
        problem: why there is no survey, or None.
        keywords: those with which ``review`` gives this again, and ``read_survey`` gives the ``survey``.
    """

    tables: tuple[TablePreview, ...]
    spellings: tuple[Spelling, ...]
    mapping: Mapping
    survey: Survey | None
    problem: AfegError | None
    keywords: dict[str, Any]
    _start: Start = field(repr=False)
    _draft: DraftMapping = field(repr=False)

    @property
    def questions(self) -> tuple[Question, ...]:
        """Those that are open."""
        return self.problem.questions if isinstance(self.problem, UnclearError) else ()

    @property
    def counts(self) -> dict[str, int] | None:
        """The survey's, if there is one."""
        return None if self.survey is None else self.survey.counts

    def corrected(
        self,
        roles: abc.Mapping[tuple[int, str], str] | None = None,
        holds: abc.Mapping[int, str] | None = None,
        header: abc.Mapping[int, bool] | None = None,
        spellings: abc.Mapping[str, str] | None = None,
        answers: abc.Sequence[Choice] = (),
    ) -> Review:
        """The files read again with some corrections. Whatever equals what is shown already is no correction.

        Args:
            roles: a role's name, by a table's place in ``tables`` and a heading.
            holds: what a table holds, by its place. Its columns are then decided afresh, but for their ``roles``.
            header: whether a table's first row is headings, by its place. That table is then decided afresh.
            spellings: a meaning, by a value of the results.
            answers: to the open questions.

        Returns:
            A new review. This one stays as it is.

        Raises:
            AfegError: if there is no such table, column, role or meaning.
        """
        draft = replace(self._draft, sheets=[replace(sheet) for sheet in self._draft.sheets])
        draft.state(answers=draft.settings.answers | draft.options.answers)
        before, overruled = draft.mapping, {"answer", *MEANINGS}
        for place, what in (holds or {}).items():
            if _one_of(what, HOLDINGS, "kind of table") != _sheet(draft, place).plan.holds:
                overruled |= _reopen(draft, _sheet(draft, place), Holds(what))
        for (place, heading), name in (roles or {}).items():
            sheet, was = _sheet(draft, place), {own.heading: own.role for own in self.tables[place].columns}
            if _one_of(name, ROLES, "role") != was[_one_of(heading, was, "column")]:
                overruled |= _give_role(draft, sheet, heading, ROLES[name], ROLES[was[heading]])
        for place, headed in (header or {}).items():
            sheet = _sheet(draft, place)
            if headed != self.tables[place].header:
                sheet.table = sheet.table.headed() if headed else sheet.table.headless()
                overruled |= _reopen(draft, sheet, Holds.OPEN)
        for text, meaning in (spellings or {}).items():
            if (text, meaning) not in {(own.text, own.meaning) for own in self.spellings}:
                _give_meaning(draft, text, _one_of(meaning, MEANINGS, "meaning"))
        if draft.mapping == before:
            return _review(self._start, answered(self.keywords, answers))
        keywords = {name: value for name, value in self.keywords.items() if name not in overruled}
        return _review(replace(self._start, saved=draft.mapping, remembered=None), answered(keywords, answers))


def review(people: Source | abc.Sequence[Source], contacts: Source | None = None, **keywords: Any) -> Review:
    """Reads files as ``read_survey`` does, and says what was understood, even where that ends in no survey.

    Args:
        people, contacts, keywords: as for ``read_survey``.

    Returns:
        The reading, to show and to correct.

    Raises:
        AfegError: if a file cannot be opened at all.

    >>> import pandas as pd
    >>> first = review(pd.DataFrame({"id": ["a", "b"], "home": [1, 1], "result": ["pos", "neg"]}))
    >>> [column.role for column in first.tables[0].columns], first.questions[0].name
    (['id', 'open', 'result'], 'group')
    >>> first.corrected(roles={(0, "home"): "group"}).survey
    Survey(2 people, 1 contacts, 1 positive, 1 negative, 0 untested)
    """
    mapping = keywords.pop("mapping", None)
    return _review(replace(start_of(people, contacts, mapping, keywords), in_review=True), keywords)


def _review(start: Start, keywords: dict[str, Any]) -> Review:
    keywords = {name: value for name, value in keywords.items() if name != "mapping"}
    found = attempt(start, keywords)
    draft, outcome = found.draft, found.outcome
    survey, problem = (outcome, None) if isinstance(outcome, Survey) else (None, outcome)
    if start.saved:
        keywords["mapping"] = start.saved if survey is None else draft.mapping
    tables = tuple(_preview(draft, sheet) for sheet in draft.sheets)
    return Review(tables, _spellings(draft), draft.mapping, survey, problem, keywords, start, draft)


def _preview(draft: DraftMapping, sheet: DraftTable) -> TablePreview:
    table, holds, columns = sheet.table, sheet.plan.holds, []
    for heading in table.columns:
        role = _role_of(draft, sheet, heading)
        roles = tuple(name for name, own in ROLES.items() if holds in (Holds.OPEN, *own.holds) or name == role)
        columns.append(ColumnPreview(heading, role, roles, shown(table, heading)[1], sheet[heading].why))
    rows = tuple(zip(*(cells[:FIRST_ROWS].tolist() for cells in table.columns.values()), strict=True))
    return TablePreview(
        table.name, str(holds), tuple(map(str, HOLDINGS)), not table.numbered, len(table), rows, tuple(columns)
    )


def _role_of(draft: DraftMapping, sheet: DraftTable, heading: str) -> str:
    column = sheet[heading]
    use = Use.RESULT if column.use is Use.REPORTED else column.use
    found = [
        role for role in DATES if use not in RESULTS and key_of(sheet.stem(heading)) in map(key_of, _dates(draft, role))
    ]
    if use in (Use.UNUSED, Use.DATE, Use.OPEN):
        scoping = any(heading in own.within for own in sheet.plan.columns.values() if own.use is Use.ID)
        return found[0].name if found else "id part" if scoping else "open" if use is Use.OPEN else "unused"
    return min((role for role in ROLES.values() if role.use is use), key=lambda role: role.of != column.of).name


def _dates(draft: DraftMapping, role: Role) -> list[str]:
    return [name for name in (getattr(draft.settings, role.keyword) or "").split(",") if name not in ("", "none")]


def _spellings(draft: DraftMapping) -> tuple[Spelling, ...]:
    meanings = {status: name for name, status in MEANT.items()} | {PENDING: "untested"}
    counts = Counter[tuple[str, str | None]]()
    for sheet in draft.holding(*(set(Holds) - {Holds.NOTHING})):
        for name in (name for name in sheet.plan.using(RESULTS) if not sheet[name].means):
            own = Counter(sheet.table[name])
            for text, status in zip(own, statuses_of(np.array(list(own), object), draft.settings), strict=True):
                counts[text, meanings.get(status)] += own[text]
    return tuple(Spelling(text, count, meaning) for (text, meaning), count in counts.most_common(MOST_SPELLINGS))


def _one_of(value: str, known: abc.Collection[str], what: str) -> str:
    if value not in known:
        raise AfegError(f'There is no {what} "{value}". Choose from {listed(known, 30)}.')
    return value


def _sheet(draft: DraftMapping, place: int) -> DraftTable:
    if not 0 <= place < len(draft.sheets):
        raise AfegError(f"There is no table {place}. They are numbered from 0 to {len(draft.sheets) - 1}.")
    return draft.sheets[place]


def _reopen(draft: DraftMapping, sheet: DraftTable, holds: Holds) -> set[str]:
    """Leaves a table's columns to afeg again, but for an id that it can keep. Returns the keywords it overrules."""
    keeps_id = holds in ID.holds
    kept = {name: sheet[name] for name in sheet.plan.using(Use.ID, "") if keeps_id}
    plan = DraftTable.of(sheet.table).plan
    sheet.plan = replace(plan, holds=holds, header=not sheet.table.numbered, columns=plan.columns | kept, why=ASKED)
    draft.state(design=draft.options.design, dated={}, **{role.keyword: None for role in DATES})
    return {role.keyword for role in ROLES.values()} | {"people_sheet", "contacts_sheet", "covariates", "ignore"}


def _give_role(draft: DraftMapping, sheet: DraftTable, heading: str, role: Role, old: Role) -> set[str]:
    """Returns the keywords that this overrules. What followed from the old role is left to afeg again."""
    _place(sheet, heading, role)
    stem = sheet.stem(heading)
    for name in sheet.plan.using(Use.ID) if "id part" in (role.name, old.name) else ():
        parts = {*sheet[name].within, heading} - {name} if role.name == "id part" else {*sheet[name].within} - {heading}
        sheet.set(name, within=tuple(own for own in sheet.table.columns if own in parts))
    for dated in (own for own in DATES if own in (role, old)):
        names = [name for name in _dates(draft, dated) if key_of(name) != key_of(stem)] + [stem] * (dated is role)
        draft.state(**{dated.keyword: ",".join(names) or "none"})
    question = question_name(f"column {stem}")  # the audit's, on whether it holds results
    answers = {name: own for name, own in draft.settings.answers.items() if name != question}
    draft.state(
        answers=answers if role.use in (*RESULTS, Use.OPEN) else answers | {question: "other"},
        categorical=tuple(name for name in draft.settings.categorical if key_of(name) != key_of(heading)),
    )
    if {role.use, old.use} - {Use.UNUSED, Use.DATE, *COVARIATES}:
        draft.state(design=draft.options.design)
    return {role.keyword, old.keyword, "covariates", "contact_covariates", "ignore", "categorical"}


def _place(sheet: DraftTable, heading: str, role: Role) -> None:
    """An id or a recruiter displaces the one before it, but a person's row may name any number of contacts."""
    was, columns = sheet[heading], dict(sheet.plan.columns)
    use = Use.UNUSED if role.use is Use.DATE else role.use  # the mapping's settings name the dates
    new = Column(use, role.of, was.slot, key=was.key, why="" if use is Use.OPEN else ASKED)
    holders = [name for name in sheet.plan.using(role.use, role.of) if name != heading]
    if role is NAMED and holders and (sheet.plan.holds is Holds.PEOPLE or any(sheet[name].slot for name in holders)):
        new = replace(new, slot=was.slot or max(sheet[name].slot for name in holders) + 1)
    elif use in (Use.ID, Use.RECRUITER, Use.INDEX_CASE):
        for name in holders:
            columns[name] = Column(Use.UNUSED, key=sheet[name].key, why="another column took its place")
            new = replace(new, within=tuple(own for own in sheet[name].within if own != heading))
    sheet.state(columns=columns | {heading: replace(new, name=was.name if was.of == role.of else "")})
    if use in RESULTS or was.use in RESULTS:
        sheet.state(cases=None if use in RESULTS else False)
    if sheet.plan.holds is Holds.OPEN and role in (ID, NAMER):
        sheet.holds(Holds.PEOPLE if role is ID else Holds.CONTACTS, ASKED)


def _give_meaning(draft: DraftMapping, text: str, meaning: str) -> None:
    others = {own: tuple(word for word in getattr(draft.settings, own) if word != text) for own in MEANINGS}
    draft.state(design=draft.options.design, **others | {meaning: (*others[meaning], text)})
