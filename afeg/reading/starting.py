"""The first draft: from a saved mapping, from a model's, or from the layout that recognises the files."""

from dataclasses import dataclass, field, replace
from typing import Any

from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.registry import layout_for, layout_named
from afeg.reading.mapping import Column, Holds, Mapping, Use
from afeg.reading.mapping.binding import bind
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.options import ReadOptions
from afeg.reading.proposers.flags import edit_ids, with_settings
from afeg.reading.records import Given
from afeg.reading.unclear import MEANINGS, UnclearError, question_name
from runtime.errors import AfegError
from runtime.wording import listed


@dataclass(frozen=True)
class Start:
    """The opened files, and what is already known about how to read them.

    Attributes:
        saved: the user's mapping, which must fit.
        remembered: a model's, which is used if it fits. A model is often applied to files of another shape.
    """

    given: Given
    notes: list[str] = field(default_factory=list)
    saved: Mapping | None = None
    remembered: Mapping | None = None
    layout: Proposer | None = None

    def draft(self, options: ReadOptions) -> DraftMapping:
        given = replace(self.given, options=replace(options, headings=self.given.options.headings))
        if self.saved and all(table.holds is not Holds.OPEN for table in self.saved.tables):
            return _from_saved(self._blank(self.saved, options), given, self.saved, self.layout)
        placed = options.id or options.source or options.target or options.people_sheet or options.contacts_sheet
        own = None if placed or options.group or options.recruiter else self.remembered
        if own and not own.withheld and (draft := _from_model(self._blank(own, options), given, own)):
            return draft
        known = self.saved or _spellings_of(self.remembered or Mapping())
        draft = self._blank(known, options)
        if self.remembered and self.remembered.withheld:
            draft.note(
                f"The model was fitted without some rows, by {listed(self.remembered.withheld)}, and keeps no such "
                "values. To leave them out here too, pass `mapping=`."
            )
        try:
            _propose(draft, given, self.layout)
        except UnclearError as error:
            error.mapping = _undecided(draft)
            raise
        return draft

    def _blank(self, mapping: Mapping, options: ReadOptions) -> DraftMapping:
        return DraftMapping(
            [], with_settings(mapping, options), options, mapping.answers | options.answers, list(self.notes)
        )


def _spellings_of(mapping: Mapping) -> Mapping:
    """Only words, since what 1 and 2 mean is a matter of each file."""
    words: dict[str, Any] = {own: tuple(w for w in getattr(mapping, own) if not w.isdigit()) for own in MEANINGS}
    return Mapping(labels=mapping.labels, **words)


def _propose(draft: DraftMapping, given: Given, layout: Proposer | None) -> None:
    """What a half-written mapping states of the ids guides the layout, and all that it states is kept."""
    stated = draft.settings.tables
    hints: dict[str, Any] = {
        option: ",".join((*table.columns[name].within, name))
        for option, end in (("id", ""), ("source", SOURCE), ("target", TARGET))
        for table in stated
        for name in table.using(Use.ID, end)[:1]
        if not getattr(given.options, option)
    }
    spellings = {name: getattr(draft.settings, name) for name in (*MEANINGS, "labels")}
    given = replace(given, options=replace(given.options, **hints, **spellings))
    name, layout = ("", layout) if layout else layout_for(given)
    given = layout.tidied(given, draft.notes)
    draft.sheets = list(map(DraftTable.of, given.tables))
    draft.state(layout=name if layout.tidies else "")
    bound = bind(stated, given.tables)[0] if stated else []
    for table, plan in bound:
        if plan.holds is not Holds.OPEN:
            draft.answers.setdefault(question_name(f"holds {table.title}"), str(plan.holds))
    layout.propose(draft, given)
    draft.stop_if_unclear()
    for table, plan in bound:
        sheet = draft.sheet(table)
        own = {
            name: column for name, column in plan.columns.items() if column != Column() and name in sheet.plan.columns
        }
        sheet.state(columns=sheet.plan.columns | own, **({} if plan.cases is None else {"cases": plan.cases}))
    for sheet in draft.holding(Holds.OPEN):
        sheet.holds(Holds.NOTHING, "nothing in it joins the people")


def _undecided(draft: DraftMapping) -> Mapping:
    """With every table open again, but for the ids that the user named."""
    draft.sheets = [DraftTable.of(sheet.table) for sheet in draft.sheets]
    options = draft.options
    for name, end in ((options.id, ""), (options.source, SOURCE), (options.target, TARGET)):
        for sheet in draft.sheets:
            if heading := sheet.table.find(name or ""):
                sheet.set(heading, Use.ID, "as asked", of=end)
    return draft.mapping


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


def _from_saved(draft: DraftMapping, given: Given, mapping: Mapping, layout: Proposer | None) -> DraftMapping:
    others = _bound(draft, given, mapping, layout)
    for sheet in others:
        if sheet.table.is_whole_file:
            raise AfegError(f"The mapping says nothing of {sheet.table.name}. Leave it out, or add a [[table]] for it.")
        sheet.holds(Holds.NOTHING, "the mapping does not have it")
    draft.sheets += others
    draft.guessing = any(name not in _new_columns(sheet) for sheet in draft.sheets for name in sheet.open)
    for sheet in draft.sheets:
        if new := _new_columns(sheet):
            draft.note(f"{sheet.table.name}: the mapping does not have the column {listed(new)}, which was not used.")
            sheet.set(new, Use.UNUSED, "the mapping does not have it")
    edit_ids(draft)
    return draft


def _from_model(draft: DraftMapping, given: Given, mapping: Mapping) -> DraftMapping | None:
    """None unless the files are of the same shape. A new column is open, and so is what it could change."""
    try:
        if _bound(draft, given, mapping):
            return None
    except AfegError:
        return None
    for sheet in draft.sheets:
        if _new_columns(sheet) or not any(own.plan.cases for own in draft.sheets):
            sheet.state(cases=(sheet.plan.cases and not _new_columns(sheet)) or None)
    if any(map(_new_columns, draft.sheets)):
        draft.state(**{name: getattr(draft.options, name) for name in ("onset", "test_date", "exposure_date")})
    draft.state(date_order=draft.options.date_order or mapping.date_order)
    return draft
