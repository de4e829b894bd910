"""The first draft: from a saved mapping, from a model's, or from the layout that recognises the files."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from afeg.reading import notices
from afeg.reading.draft import ASKED, DraftMapping, DraftTable
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.registry import layout_for, layout_named
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.binding import bind
from afeg.reading.mapping.decisions import SOURCE, TARGET, TableMapping
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.flags import edit_ids, with_settings
from afeg.reading.records import Given
from afeg.reading.table import Table
from afeg.reading.unclear import MEANINGS, question_name
from runtime.errors import AfegError
from runtime.wording import listed

ID_KEYWORDS = {"id": "", "source": SOURCE, "target": TARGET}


@dataclass(frozen=True)
class Start:
    """The opened files, and what is already known about how to read them.

    Attributes:
        saved: the user's mapping, which must fit.
        remembered: a model's, which is used if it fits. A model is often applied to files of another shape.
        layout: the one to read by, in place of the first that recognises the files.
        in_review: whether ``saved`` is still being corrected, so that it is audited as a proposal is.
    """

    given: Given
    notes: list[str] = field(default_factory=list)
    saved: Mapping | None = None
    remembered: Mapping | None = None
    layout: Proposer | None = None
    in_review: bool = False

    def blank(self, options: ReadOptions) -> DraftMapping:
        """A draft in which everything is open."""
        return DraftMapping(list(map(DraftTable.of, self.given.tables)), Mapping(), options, {}, [])

    def begin(self, draft: DraftMapping) -> DraftMapping:
        """Says in a blank draft what each table holds, and where its ids are."""
        options, model = draft.options, self.remembered or Mapping()
        given = replace(self.given, options=replace(options, headings=self.given.options.headings))
        if self.saved and all(table.holds is not Holds.OPEN for table in self.saved.tables):
            _from_saved(self._reset(draft, self.saved), given, self.saved, self.layout)
            draft.guessing |= self.in_review
            return draft
        placed = options.id or options.source or options.target or options.people_sheet or options.contacts_sheet
        usable = model.tables and not (placed or options.group or options.recruiter or model.withheld)
        if usable and _from_model(self._reset(draft, model), given, model):
            return draft
        # Of a model's spellings only the words hold here, since what 1 and 2 mean is a matter of each file.
        words: dict[str, Any] = {own: tuple(w for w in getattr(model, own) if not w.isdigit()) for own in MEANINGS}
        self._reset(draft, self.saved or Mapping(labels=model.labels, **words))
        if model.withheld:
            draft.note(notices.model_withheld_values(list(model.withheld)))
        try:
            _propose(draft, given, self.layout)
        except AfegError:
            _reopen(draft)
            raise
        return draft

    def _reset(self, draft: DraftMapping, mapping: Mapping) -> DraftMapping:
        draft.settings, draft.answers = with_settings(mapping, draft.options), mapping.answers | draft.options.answers
        draft.notes = list(self.notes)
        return draft


def _propose(draft: DraftMapping, given: Given, layout: Proposer | None) -> None:
    """What a half-written mapping states of the ids guides the layout, and all that it states is kept."""
    hints: dict[str, Any] = {
        option: ",".join((*table.columns[name].within, name))
        for option, end in ID_KEYWORDS.items()
        for table in draft.settings.tables
        for name in table.using(Use.ID, end)[:1]
        if not getattr(given.options, option)
    }
    spellings = {name: getattr(draft.settings, name) for name in (*MEANINGS, "labels")}
    given = replace(given, options=replace(given.options, **hints, **spellings))
    name, layout = ("", layout) if layout else layout_for(given)
    given = layout.tidied(given, draft.notes)
    bound = {table.name: (table, plan) for table, plan in bind(draft.settings.tables, given.tables)[0]}
    given = given.each(lambda table: [bound[table.name][0] if table.name in bound else table])
    draft.sheets = list(map(DraftTable.of, given.tables))
    draft.state(layout=name if layout.tidies else "")
    unread = {name for name, (_, plan) in bound.items() if plan.holds is Holds.NOTHING}
    for table, plan in bound.values():
        draft.sheet(table).state(header=plan.header)
        if plan.holds in (Holds.PEOPLE, Holds.PLACES, Holds.NOTHING):
            draft.answers.setdefault(question_name(f"holds {table.title}"), str(plan.holds))
    layout.propose(draft, given.each(lambda table: [table] * (table.name not in unread)))
    draft.stop_if_unclear()
    _keep_stated(draft, bound.values())
    for sheet in draft.holding(Holds.OPEN):
        sheet.holds(Holds.NOTHING, "nothing in it joins the people")


def _keep_stated(draft: DraftMapping, bound: Iterable[tuple[Table, TableMapping]]) -> None:
    for table, plan in bound:
        sheet = draft.sheet(table)
        own = {name: own for name, own in plan.columns.items() if own != Column() and name in sheet.plan.columns}
        sheet.state(columns=sheet.plan.columns | own, cases=sheet.plan.cases if plan.cases is None else plan.cases)
        if plan.holds is not Holds.OPEN:
            sheet.state(holds=plan.holds)


def _reopen(draft: DraftMapping) -> None:
    """Every table is open again, but for what the user has said: in a mapping, or by naming the ids."""
    draft.sheets = [
        DraftTable(own.table, replace(DraftTable.of(own.table).plan, header=own.plan.header)) for own in draft.sheets
    ]
    with suppress(AfegError):
        _keep_stated(draft, bind(draft.settings.tables, draft.tables)[0])
    for option, end in ID_KEYWORDS.items():
        for sheet in draft.sheets if getattr(draft.options, option) else ():
            sheet.set(sheet.table.find(getattr(draft.options, option)) or [], Use.ID, ASKED, of=end)


def _bound(draft: DraftMapping, given: Given, mapping: Mapping, layout: Proposer | None = None) -> list[DraftTable]:
    """Gives the draft the mapping's tables, and returns the others."""
    if layout := layout or (layout_named(mapping.layout) if mapping.layout else None):
        if not layout.recognises(given):
            needed = [name for plan in mapping.tables for name in plan.needed]
            gone = [name for name in needed if not any(table.find(name) for table in given.tables)]
            lack = f" They have no column {listed(dict.fromkeys(gone))}, which it reads." if gone else ""
            raise AfegError(f'The mapping is for files in the layout "{mapping.layout}", and these are not.{lack}')
        given = layout.tidied(given, draft.notes)
    bound, others = bind(mapping.tables, given.tables)
    draft.sheets = [DraftTable(table, plan) for table, plan in bound]
    return list(map(DraftTable.of, others))


def _new_columns(sheet: DraftTable) -> list[str]:
    return [name for name in sheet.open if sheet[name].why and sheet.plan.holds is not Holds.NOTHING]


def _from_saved(draft: DraftMapping, given: Given, mapping: Mapping, layout: Proposer | None) -> None:
    others = _bound(draft, given, mapping, layout)
    for sheet in others:
        if sheet.table.is_whole_file:
            raise AfegError(
                f"The mapping says nothing of {sheet.table.name}. Leave it out. "
                "Or add a [[table]] for it to the file given as `mapping=`."
            )
        sheet.holds(Holds.NOTHING, "the mapping does not have it")
    draft.sheets += others
    draft.guessing = any(name not in _new_columns(sheet) for sheet in draft.sheets for name in sheet.open)
    for sheet in draft.sheets:
        if new := _new_columns(sheet):
            draft.note(notices.columns_not_in_mapping(sheet.table.name, new))
            sheet.set(new, Use.UNUSED, "the mapping does not have it")
    edit_ids(draft)


def _from_model(draft: DraftMapping, given: Given, mapping: Mapping) -> bool:
    """False unless the files are of the same shape. A new column is open, and so is what it could change."""
    try:
        if _bound(draft, given, mapping):
            return False
    except AfegError:
        return False
    for sheet in draft.sheets:
        if _new_columns(sheet) or not any(own.plan.cases for own in draft.sheets):
            sheet.state(cases=(sheet.plan.cases and not _new_columns(sheet)) or None)
    if any(map(_new_columns, draft.sheets)):
        draft.state(**{name: getattr(draft.options, name) for name in ("onset", "test_date", "exposure_date")})
    draft.state(date_order=draft.options.date_order or mapping.date_order)
    return True
