"""The flags that name columns, as edits to the mapping."""

from dataclasses import fields, replace

from afeg.reading.draft import ASKED, DraftMapping, DraftTable
from afeg.reading.headings import key_of
from afeg.reading.mapping import Holds, Mapping, Use
from afeg.reading.mapping.decisions import RESULTS, SOURCE, TARGET
from afeg.reading.options import ALL_POSITIVE, NONE, ReadOptions, Settings
from afeg.reading.proposers.ends import end_of, trait_of
from afeg.reading.unclear import MEANINGS, unknown_name
from runtime.errors import AfegError


def with_settings(mapping: Mapping, options: ReadOptions) -> Mapping:
    """Spellings add to the mapping's, and take a word from its other meanings. Other settings replace its own."""
    changes = {own.name: value for own in fields(Settings) if (value := getattr(options, own.name)) != own.default}
    told = {word for meaning in MEANINGS for word in getattr(options, meaning)}
    for meaning in MEANINGS:
        changes[meaning] = (
            *(word for word in getattr(mapping, meaning) if word not in told),
            *changes.get(meaning, ()),
        )
    changes["categorical"] = tuple(dict.fromkeys((*mapping.categorical, *options.categorical)))
    if design := options.design or options.model_design:
        changes |= {"design": design, "reasons": {"design": ASKED if options.design else "the model's"}}
    return replace(mapping, **{name: value for name, value in changes.items() if value is not None})


def columns_named(draft: DraftMapping, name: str, option: str) -> list[tuple[DraftTable, str]]:
    """In every table that has such a heading. "A,B" is two columns, unless one is called so."""
    sheets = [sheet for sheet in draft.sheets if sheet.plan.holds is not Holds.NOTHING]

    def found(part: str) -> list[tuple[DraftTable, str]]:
        headed = [(sheet, own) for sheet in sheets if (own := sheet.table.find(part))]
        return headed or [
            (sheet, own)
            for sheet in sheets
            for own, column in sheet.plan.columns.items()
            if key_of(part) in (key_of(column.name), key_of(sheet.stem(own)))
        ]

    parts = [found(name)] if found(name) else list(map(found, name.split(",")))
    if not all(parts):
        headings = dict.fromkeys(own for sheet in sheets for own in sheet.table.columns)
        files = " and ".join(sheet.table.name for sheet in sheets[:3])
        raise unknown_name(f'There is no column "{name}" in {files}.', option, headings)
    return [pair for part in parts for pair in part]


def edit_ids(draft: DraftMapping) -> None:
    """On a saved mapping. Without one, the layouts take these flags as their starting point."""
    options = draft.options
    for option, title, holds in (
        ("people_sheet", options.people_sheet, Holds.PEOPLE),
        ("contacts_sheet", options.contacts_sheet, Holds.CONTACTS),
    ):
        titles = {
            key_of(own)
            for sheet in draft.holding(holds, Holds.TESTS)
            for own in (sheet.table.sheet or "", sheet.table.title)
        }
        if title and key_of(title) not in titles and not titles.issuperset(map(key_of, title.split(","))):
            raise AfegError(
                f'`{option}=` "{title}" goes against the mapping. Change what that table holds there instead.'
            )
    for option, name, end in (
        ("id", options.id, ""),
        ("source", options.source, SOURCE),
        ("target", options.target, TARGET),
    ):
        if not name or (name.lower() == NONE and not end):
            continue
        named = columns_named(draft, name, option)
        if any(sheet[heading].use is Use.ID and end in ("", sheet[heading].of) for sheet, heading in named):
            continue
        for sheet in draft.holding(Holds.CONTACTS if end else Holds.PEOPLE):
            if own := [heading for other, heading in named if other is sheet]:
                sheet.set(sheet.plan.using(Use.ID, end), Use.UNUSED, "another column was named as the id", of="")
                sheet.set(own[-1], Use.ID, ASKED, of=end, within=tuple(own[:-1]))


def edit_columns(draft: DraftMapping) -> None:
    options = draft.options
    if options.status:
        _edit_results(draft, options.status)
    for name in options.group:
        _edit(draft, name, "group", Use.GROUP)
    for given, option, use in (
        (options.recruiter, "recruiter", Use.RECRUITER),
        (options.interviewed, "interviewed", Use.INTERVIEWED),
    ):
        if given:
            _clear(draft, use)
            _edit(draft, given, option, use)
    if options.index_case:
        _clear(draft, Use.INDEX_CASE)
        name, _, value = options.index_case.partition("=")
        if name.lower() != NONE:
            _edit(draft, name.strip(), "index_case", Use.INDEX_CASE, marks=tuple(filter(None, value.split(","))))
    for name in draft.settings.show:
        if not any(sheet.table.find(name) for sheet in draft.holding(Holds.PEOPLE)):
            _edit(draft, name, "show", None, may_be_absent=True)


def _clear(draft: DraftMapping, use: Use) -> None:
    for sheet in draft.sheets:
        sheet.set(sheet.plan.using(use), Use.OPEN, "", marks=())


def _edit(
    draft: DraftMapping, name: str, option: str, use: Use | None, may_be_absent: bool = False, **more: object
) -> None:
    """These are all about a person, so in a contact list they are about one end."""
    if may_be_absent and not any(sheet.table.find(name) for sheet in draft.sheets):
        return
    named = columns_named(draft, name, option)
    for sheet, heading in [pair for pair in named if pair[0].plan.holds is Holds.PEOPLE] or named:
        if sheet[heading].use is Use.ID and use is not None:
            raise AfegError(f'{sheet.table.name}: "{heading}" is the id, so it cannot be given to `{option}=` too.')
        if _about_a_contact(sheet, heading):
            sheet.set(heading, of=end_of(sheet, heading) or TARGET, name=trait_of(sheet.stem(heading)))
        if use is not None:
            sheet.set(heading, use, ASKED, **more)


def _about_a_contact(sheet: DraftTable, heading: str) -> bool:
    return not sheet[heading].of and (sheet.plan.holds is Holds.CONTACTS or bool(sheet[heading].slot))


def _edit_results(draft: DraftMapping, status: str) -> None:
    """A column that is named takes the place of the others about the same people."""
    special = status.lower() in (NONE, ALL_POSITIVE) and not any(sheet.table.find(status) for sheet in draft.sheets)
    if special:
        heads = draft.holding(Holds.PEOPLE)[:1] or draft.holding(Holds.CONTACTS)
        for sheet in draft.sheets if status.lower() == NONE else heads:
            whose = None if status.lower() == NONE else "" if sheet.plan.holds is Holds.PEOPLE else SOURCE
            sheet.set(sheet.plan.using(RESULTS, whose), Use.UNUSED, "it was not named as the result")
            sheet.set(sheet.plan.using(Use.ID), means="")
            sheet.state(cases=status.lower() == ALL_POSITIVE)
        return
    named = columns_named(draft, status, "status")
    for sheet, heading in named:
        if _about_a_contact(sheet, heading):
            sheet.set(heading, of=end_of(sheet, heading) or TARGET)
    ends = {sheet[heading].of for sheet, heading in named}
    for sheet in draft.sheets:
        kept = [heading for own, heading in named if own is sheet]
        others = [name for end in ends for name in sheet.plan.using(RESULTS, end) if name not in kept]
        if kept or sheet.plan.holds is not Holds.TESTS:
            sheet.set(others, Use.UNUSED, "it was not named as the result")
        for heading in (heading for heading in kept if sheet[heading].use not in RESULTS):
            reported = sheet[heading].of and "" in ends
            sheet.set(heading, Use.REPORTED if reported else Use.RESULT, ASKED)
