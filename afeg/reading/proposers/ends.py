"""Columns of a contact list that describe the person at one end, and not the contact: their age, their sex."""

import numpy as np

from afeg.reading import lexicon
from afeg.reading.cells.columns import read_columns
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, is_personal, key_of, subject_of, words_of
from afeg.reading.lexicon import any_of
from afeg.reading.mapping import Holds
from afeg.reading.mapping.decisions import ENDS, SOURCE, TARGET
from afeg.reading.vocabulary import MISSING_WORDS, PLAIN_YES_NO, folded

END_MARKS = any_of("1 2 a b")


def contact_columns(sheet: DraftTable) -> list[str]:
    """The open columns that are not about a row's own person. The first slot's stand for all."""
    own, firsts = set(sheet.own), dict[str, str]()
    for name in (name for name in sheet.open if name not in own):
        firsts.setdefault(key_of(sheet.stem(name)) if sheet[name].slot else f" {name}", name)
    return list(firsts.values())


def end_of(sheet: DraftTable, heading: str) -> str | None:
    """By its side, as in "contact_age", or by its mark, as in "age2" beside "id1" and "id2"."""
    if sheet[heading].of:
        return sheet[heading].of
    name = sheet.stem(heading)
    ends = [sheet.stem(own) if (own := sheet.id_of(end)) else end for end in ENDS]
    side, sides = subject_of(name).side, [subject_of(end).side for end in ends]
    if side is not Side.EITHER and (subject_of(name).rest or side is Side.NAMED):
        return ENDS[sides.index(side) if side in sides else int(side is Side.NAMED)]
    marks = [words_of(end)[-1:] for end in ends]
    if tuple(map(key_of, ends)) in (("source", "target"), ("from", "to")):
        marks = [("1",), ("2",)]
    mark = words_of(name)[-1:]
    return ENDS[marks.index(mark)] if mark in marks and set(mark) <= END_MARKS and marks[0] != marks[1] else None


def trait_of(name: str) -> str:
    """A column's name without whom it is about."""
    words = subject_of(name).rest
    return " ".join(words[:-1] if len(words) > 1 and words[-1] in END_MARKS else words)


def propose_traits(draft: DraftMapping) -> None:
    """A column that the user or a model names goes where it is wanted."""
    known = {
        key_of(column.name or heading): (sheet, heading)
        for sheet in draft.sheets[::-1]
        for heading, column in sheet.plan.columns.items()
        if column.of == SOURCE or (sheet.plan.holds is Holds.PEOPLE and not column.of and not column.slot)
    }
    exact, of_contacts = (set(map(key_of, own)) for own in draft.options.fitted_columns)
    of_people = (exact | set(map(key_of, draft.options.covariates or ()))) - known.keys()
    of_contacts |= set(map(key_of, draft.options.contact_covariates or ()))
    for sheet in (sheet for sheet in draft.sheets if sheet.names_contacts):
        unplaced = [name for name in contact_columns(sheet) if not sheet[name].of]
        unplaced = [name for name in unplaced if key_of(sheet.stem(name)) not in of_contacts]
        wanted = {name: end_of(sheet, name) or TARGET for name in unplaced if key_of(sheet.stem(name)) in of_people}
        ends = {name: end for name in unplaced if (end := _whose(sheet, name, known) or wanted.get(name))}
        traits = [trait_of(sheet.stem(name)) for name in ends]
        for (heading, end), trait in zip(ends.items(), traits, strict=True):
            own, stem = known.get(key_of(trait)), sheet.stem(heading)
            if key_of(stem) in exact - known.keys():
                sheet.set(heading, of=end, name="" if stem == heading else stem)
            elif heading in wanted or _fits(draft, sheet, heading, own):
                name = own[0][own[1]].name or own[1] if own else trait if traits.count(trait) > 1 else stem
                sheet.set(heading, of=end, name="" if name == heading else name)


def _whose(sheet: DraftTable, heading: str, known: dict[str, tuple[DraftTable, str]]) -> str | None:
    name, described = sheet.stem(heading), sheet.plan.rows_are_people
    trait, end = trait_of(name), end_of(sheet, heading)
    identifying = has_word(trait, lexicon.NAME_WORDS | lexicon.PHONE_WORDS)
    if (has_word(trait, lexicon.CONTACT_WORDS) and not (is_personal(trait) or identifying)) or (
        trait in lexicon.ID_WORDS and not described
    ):
        return None
    if end is not None:
        return (
            end if is_personal(trait) or identifying or key_of(trait) in known or end == SOURCE or described else None
        )
    yes_or_no = set(map(folded, sheet.profile(heading).levels)) <= (PLAIN_YES_NO - {"f"}) | MISSING_WORDS
    plainly = trait in lexicon.PERSONAL_WORDS and not yes_or_no
    named = set(words_of(trait)) <= lexicon.NAME_WORDS | lexicon.PHONE_WORDS | any_of("first last full number")
    return (
        TARGET
        if plainly or (identifying and named) or (described and (key_of(name) in known or is_personal(name)))
        else None
    )


def _fits(draft: DraftMapping, sheet: DraftTable, heading: str, own: tuple[DraftTable, str] | None) -> bool:
    """A column that is faulty, or holds words where the people's own holds numbers, stays with the contacts."""
    if not is_personal(heading) and has_word(heading, lexicon.NAME_WORDS | lexicon.PHONE_WORDS):
        return True
    offered = read_columns(sheet.table.only([heading]), draft.settings)[heading]
    if offered.fault or own is None or offered.values.dtype == np.float64:
        return offered.fault is None
    theirs = read_columns(own[0].table.only([own[1]]), draft.settings)[own[1]]
    return bool(theirs.values.dtype != np.float64 or offered.values.isna().all())
