"""Go.Data: cases, contacts and relationships, as the tool exports them or as its R scripts clean them."""

import re
from dataclasses import replace

from afeg.reading import lexicon, notices
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, key_of, subject_of, words_of
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.surveillance import (
    laboratory_column,
    needed,
    propose_leaving_out,
    propose_record,
    propose_samples,
)
from afeg.reading.layouts.tables import describes_people
from afeg.reading.lexicon import any_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS
from afeg.reading.options import ReadOptions
from afeg.reading.records import Given
from afeg.reading.table import Table, among, mapped
from afeg.reading.unclear import Question
from afeg.reading.vocabulary import YES_WORDS, decoded, folded
from runtime.errors import AfegError

DELETED = ("deleted", "supprime", "eliminado", "borrado", "excluido", "apagado", "geloscht")
EVENT_WORDS = any_of("event events evenement evenements evento eventos ereignis ereignisse veranstaltung")
TYPE_WORDS = any_of("type tipo typ")
VISIBLE_IDS = ("caseid", "contactid", "visualid", "idducas", "idducontact", "iddelcaso", "iddelcontacto")
EXPOSURE = re.compile(r"exposure|exposi[ct]|certain|certitude|certeza|context|socialrelationshiptype|transmission")


class GoData(Proposer):
    def recognises(self, given: Given) -> bool:
        classed = any(table.first("classification") for table in given.tables)
        ends = [_ends_of(table) for table in given.tables]
        return len(ends) > 1 and any(own and (classed or not key_of(own[0]).endswith("uuid")) for own in ends)

    def tidied(self, given: Given, notes: list[str]) -> Given:
        return given.each(lambda table: [_translated(table)])

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("Go.Data"))
        links = [sheet for sheet in draft.sheets if _ends_of(sheet.table)]
        samples = [sheet for sheet in draft.sheets if sheet not in links and laboratory_column(sheet.table)]
        records = [sheet for sheet in draft.sheets if sheet not in links + samples]
        if not records:
            raise AfegError("Go.Data's relationships need its cases and contacts. Give those files too.")
        for sheet in draft.sheets:
            propose_leaving_out(
                sheet, sheet.table.first(*DELETED), ("true", "yes"), lambda text: folded(text) in YES_WORDS
            )
        used = {text for sheet in links for end in _ends_of(sheet.table) for text in sheet.table[end]}
        if given.options.id and not any(sheet.table.find(given.options.id) for sheet in records):
            records[0].table.named(given.options.id, "id")
        keys = {text for sheet in records for text in sheet.table[_propose_people(draft, sheet, used, given.options)]}
        if not given.options.status and not any(sheet.plan.using(Use.RESULT) for sheet in records):
            needed(records[0].table, "classification")
        for sheet in samples:
            propose_samples(sheet, keys, "uid")
        for sheet in links:
            _propose_relationships(sheet)


def _propose_people(draft: DraftMapping, sheet: DraftTable, used: set[str], options: ReadOptions) -> str:
    """A case and a contact keep their visible ids in different columns. Someone who is both goes by the first."""
    table = sheet.table
    keys = [name for key in ("id", "uuid", "uid", "identifiant", *VISIBLE_IDS) for name in table.matching([key])]
    key = next((name for name in keys if among(table[name], used).any()), None) or needed(
        table, "id", "uuid", "uid", "identifiant"
    )
    if _lists_events(draft, table):
        sheet.holds(Holds.PLACES, "Go.Data's events")
        sheet.set(key, Use.ID, "the relationships refer to it")
        return key
    sheet.holds(Holds.PEOPLE, "Go.Data's cases or contacts", repeats=True, cases=False)
    shown = (table.find(options.id) or table.first(*VISIBLE_IDS) if options.id else None) or key
    sheet.set(key, Use.UNUSED, "the relationships refer to it", key="uid")
    sheet.set(shown, Use.ID, "as asked" if options.id else "the relationships refer to it")
    propose_leaving_out(sheet, table.first(*TYPE_WORDS), ("Event",), lambda text: has_word(text, EVENT_WORDS))
    classes = sorted((name for name in sheet.open if has_word(name, lexicon.CLASSIFICATION_WORDS)), key=len)
    sheet.set(classes[:1], Use.RESULT, "only a confirmed case is positive")
    propose_record(sheet)
    return key


def _propose_relationships(sheet: DraftTable) -> None:
    """An end that is in no file is still a person if its type says so, as for a contact of a contact."""
    sided = [name for name in sheet.open if subject_of(name).side in (Side.NAMER, Side.NAMED)]
    types = [name for name in sided if has_word(name, TYPE_WORDS) and not EXPOSURE.search(key_of(name))]
    sheet.holds(Holds.CONTACTS, "Go.Data's relationships", strangers="add" if types else "", cases=False)
    for name, end in zip(_ends_of(sheet.table), ENDS, strict=True):
        sheet.set(name, Use.ID, "its name", of=end, via="uid")
    for name in types:
        propose_leaving_out(sheet, name, ("Event",), lambda text: has_word(text, EVENT_WORDS))
    propose_record(sheet, EXPOSURE)


def _ends_of(table: Table) -> list[str]:
    """Both of "Source UID" and "Target UID", in any language, or neither."""
    found = []
    for side, word in ((Side.NAMER, "source"), (Side.NAMED, "target")):
        own = (
            name
            for name in table.columns
            if subject_of(name).side is side and subject_of(name).rest in (("uid",), ("uuid",))
        )
        found.append(table.first(f"{word}uid", f"{word}personid") or next(own, None))
    return [name for name in found if name] if all(found) else []


def _translated(table: Table) -> Table:
    return replace(table, columns={name: mapped(cells, decoded) for name, cells in table.columns.items()})


def _lists_events(draft: DraftMapping, table: Table) -> bool:
    """An event has a name and a date, and none of what is recorded of a person."""
    named = any(has_word(name, lexicon.NAME_WORDS) and len(words_of(name)) > 1 for name in table.columns)
    if table.first("eventname") or describes_people(table) or table.first("classification", *VISIBLE_IDS[:2]):
        return table.first("eventname") is not None
    if has_word(table.title, EVENT_WORDS) or (table.first("name", "nom", "nombre", "nome") and not named):
        return True
    text = f"{table.name} gives nobody's sex, age or classification, so it may list events."
    question = Question.of(f"holds {table.title}", text, places="It lists events.", people="It lists people.")
    return (
        not named
        and not has_word(table.title, lexicon.SIDE_WORDS | lexicon.CASE_TITLES)
        and draft.confirm(question, sure=False)
    )
