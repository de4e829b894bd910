"""SORMAS: a case export and a contact export, joined through their people."""

import re

import numpy as np

from afeg.reading import notices
from afeg.reading.cells.diseases import of_other_diseases
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import key_of
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.surveillance import (
    laboratory_column,
    needed,
    propose_leaving_out,
    propose_record,
    propose_samples,
)
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import SOURCE, TARGET
from afeg.reading.records import Given
from runtime.errors import AfegError

SOURCE_CASE = ("sourcecaseuuid", "cazeuuid")
EXPOSURE = re.compile(r"^(contactproximit(y|ies)|contactcategory|relationtocase|multidaycontact)$")
NO_CONTACT = re.compile(
    r"no(ta)?contact|pasuncontact|aucuncontact|noncontact|keinekontaktperson|keinkontakt|"
    r"(no(es)?(un)?|sin|ningun)contacto|(nao(e)?(um)?|sem|nenhum)contac?to"
)


class Sormas(Proposer):
    def recognises(self, given: Given) -> bool:
        return any(table.first("personuuid") and table.first("uuid") for table in given.tables)

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("SORMAS"))
        contacts = [sheet for sheet in draft.sheets if sheet.table.first(*SOURCE_CASE)]
        samples = [sheet for sheet in draft.sheets if sheet not in contacts and laboratory_column(sheet.table)]
        cases = [sheet for sheet in draft.sheets if sheet not in contacts + samples]
        if not cases or not contacts:
            raise AfegError("A SORMAS survey needs both exports. Give the cases file and the contacts file.")
        diseases = [(sheet, name) for sheet in cases + contacts for name in sheet.table.matching(["disease"])]
        for sheet, name in diseases:
            sheet.set(name, Use.DISEASE, "its name")
        if diseases:
            of_other_diseases(
                np.concatenate([sheet.table[name] for sheet, name in diseases]), cases[0].table.name, draft.settings
            )
        for sheet in cases + contacts:
            end = TARGET if sheet in contacts else ""
            sheet.set(needed(sheet.table, "personuuid"), Use.ID, "a person may have several records", of=end)
            sheet.set(
                needed(sheet.table, "uuid"), Use.UNUSED, "other tables refer to the record by it", of=end, key="record"
            )
        for sheet in cases:
            sheet.holds(Holds.PEOPLE, "SORMAS's cases", repeats=True, cases=False)
            status = (
                sheet.table.first("caseclassification")
                if given.options.status
                else needed(sheet.table, "caseclassification")
            )
            sheet.set(status or [], Use.RESULT, "only a confirmed case is positive")
            propose_record(sheet)
        for sheet in contacts:  # in a contact's row, the case classification is the source case's
            sheet.holds(Holds.CONTACTS, "SORMAS's contacts", cases=False)
            sheet.set(needed(sheet.table, *SOURCE_CASE), Use.ID, "its name", of=SOURCE, via="record")
            usual, column = ("Not a contact", "NO_CONTACT"), sheet.table.first("contactclassification")
            propose_leaving_out(sheet, column, usual, lambda text: NO_CONTACT.fullmatch(key_of(text)))
            propose_record(sheet, EXPOSURE, TARGET)
        for sheet in samples:
            propose_samples(
                sheet, {text for own in cases + contacts for text in own.table[needed(own.table, "uuid")]}, "record"
            )
