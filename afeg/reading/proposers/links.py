"""Rows and columns of a contact list that are not what they seem: distances, places, and pairs who never met."""

import re

import numpy as np
import pandas as pd

from afeg.reading import names
from afeg.reading.applying.parts import saying_something
from afeg.reading.cells.id_cells import shape_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE, TARGET
from afeg.reading.names import any_of, has_word, is_personal, key_of, words_of
from afeg.reading.numbers import parse_numbers
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import UNNAMED, Table, among, sample, whole
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import (
    MISSING_WORDS,
    NO_WORDS,
    NOBODY_WORDS,
    PERSON_KINDS,
    PLACE_KINDS,
    SETTINGS,
    YES_WORDS,
    folded,
)
from runtime.wording import listed

GENETIC_WORDS = any_of(
    "genetic genetique genetica genetische snp snps snv snvs tn93 hamming patristic cgmlst substitutions mutations"
)
DISTANCE_WORDS = any_of("distance distances dist distancia distanz abstand divergence similarity")
LENGTHS = any_of("km m cm metres meters metre meter kilometres kilometers miles mi ft feet minutes home walking travel")
KIND_WORDS = any_of("type kind class category mode entity node tipo typ art")
SMALL_DISTANCE = 0.25  # substitutions at each site are well below this, and metres or kilometres are not
MEETING_WORDS = any_of(
    "contact contacto contato kontakt met meet tie tied knows know link linked edge connected interacted interaction"
)
ASKING_WORDS = any_of(
    "had has have any in is was were did do a an with them they you each other yn occurred happened present exists "
    "reported true real actual made flag eu tuvo hubo teve hatte case index"
)
ANSWER_WORDS = any_of("answer answered response reply exposed reponse respuesta resposta antwort")


def propose_links(draft: DraftMapping) -> None:
    for sheet in draft.holding(Holds.PEOPLE):
        _propose_typed_people(sheet)
    for sheet in draft.holding(Holds.CONTACTS):
        ends = [sheet.id_of(end) for end in ENDS]
        if ends[0] and ends[1] and len(sheet.table):
            _ask_about_distances(draft, sheet, ends[0], ends[1])
            _propose_typed_ends(draft, sheet, ends[0], ends[1])
        _propose_denials(draft, sheet)
    _propose_unheaded(draft)


def _ask_about_distances(draft: DraftMapping, sheet: DraftTable, *ends: str) -> None:
    """A list whose rows are pairs of sequences and their distance says nothing of who met whom."""
    table = sheet.table
    ignored = [table.find(name) for name in draft.options.ignore]
    traced = any(subject_of(end).side is Side.NAMED and key_of(end) not in ("target", "dst") for end in ends)
    for name in sheet.open if not traced else ():
        genetic = has_word(name, GENETIC_WORDS)
        measured = has_word(name, DISTANCE_WORDS) and not has_word(name, LENGTHS)
        if name in ignored or not (genetic or measured or table.numbered):
            continue
        numbers = parse_numbers([text.replace(",", ".") for text in pd.unique(table[name])], ".")
        people = len(pd.unique(np.concatenate([table[end] for end in ends])))
        every_pair, small = people > 3 and len(table) >= people * (people - 1) / 2, numbers.max() < SMALL_DISTANCE
        if np.isfinite(numbers).all() and (every_pair and small if table.numbered else genetic or every_pair or small):
            text = (
                f'{table.name}: the column "{name}" shows that its rows are distances between pairs, such as genetic '
                "distances, and not contacts. Give a list of contacts."
            )
            draft.ask(Question.of("distances", text, Choice("contacts", "each row is a contact", {"ignore": [name]})))


def _places(table: Table, columns: list[str]) -> list[str]:
    """The values in those columns that say place. Nothing unless they also say person.

    Beside "case" or "contact", a word such as "school" is a kind of contact. Only beside "person" is it a place.
    """
    values = [value for column in columns for value in table.values(column) if value]
    people = [value for value in values if set(words_of(value)) <= PERSON_KINDS | names.LINKING]
    kinds = PLACE_KINDS | SETTINGS if any(has_word(value, names.PERSON_WORDS) for value in people) else PLACE_KINDS
    return [value for value in values if people and has_word(value, kinds) and not has_word(value, PERSON_KINDS)]


def _propose_typed_people(sheet: DraftTable) -> None:
    table = sheet.table
    for name in (name for name in sheet.own if words_of(name) and set(words_of(name)) <= KIND_WORDS):
        if places := _places(table, [name]):
            rows = among(table[name], places)
            if not any(saying_something(table[own][rows]).any() for own in filter(is_personal, table.columns)):
                sheet.set(name, Use.UNUSED, "it tells people from places", leave_out=tuple(places))


def _propose_typed_ends(draft: DraftMapping, sheet: DraftTable, *ends: str) -> None:
    """By a column such as "source_type" beside "source", or by a link's type such as "person-venue"."""
    table, kinds = sheet.table, [name for name in sheet.open if has_word(name, KIND_WORDS)]
    typed = {
        name: end
        for end in ends
        for name in kinds
        if set(words_of(name)) - KIND_WORDS == set(words_of(end)) - names.ID_WORDS - KIND_WORDS
    }
    places = _places(table, list(typed))
    marked = {name: among(table[name], places) for name in typed if places}
    if marked and np.any(list(marked.values()), axis=0).all():
        for name, end in typed.items():
            sheet.set(end, places=tuple(pd.unique(table[end][marked[name]])))
    for name in marked:
        everywhere = any(sheet[end].places for end in ends)
        sheet.set(
            name,
            Use.UNUSED,
            "it tells people from places",
            leave_out=() if everywhere else tuple(dict.fromkeys(places)),
        )
    for name in (name for name in kinds if name not in marked):
        mixed = [
            text for text in table.values(name) if has_word(text, PLACE_KINDS) and has_word(text, names.PERSON_WORDS)
        ]
        if mixed:
            listed_ids = {
                text for own in draft.holding(Holds.PEOPLE) if (key := own.id_of()) for text in own.table[key]
            }
            for end in ends:
                sheet.set(end, places=tuple(sorted(set(table[end][among(table[name], mixed)]) - listed_ids - {""})))


def _propose_denials(draft: DraftMapping, sheet: DraftTable) -> None:
    """Where everyone was asked about everyone, a pair that was answered "no" is no contact."""
    table, answers = sheet.table, {}
    for name in (name for name in sheet.open if not sheet[name].of):
        values = {whole(folded(text)) for text in table.values(name)} - MISSING_WORDS
        weights = key_of(name) in ("weight", "strength") and all(re.fullmatch(r"[\d.,]+", text) for text in values)
        if values and (values <= YES_WORDS | NO_WORDS or weights):
            answers[name] = values & NO_WORDS
    for name, denials in answers.items():
        words = set(words_of(name)) - ASKING_WORDS - names.LINKING
        plainly = (words and words <= MEETING_WORDS) or key_of(name) in ("weight", "strength")
        text = f'{table.name}: "{name}" seems to say whether each pair was in contact at all.'
        question = Question.of(
            f"pairs {name}",
            text,
            no_contact=f"Pairs with {listed(sorted(denials or ['no']))} are no contacts.",
            contacts="Every row is a contact, and the column only describes it.",
        )
        if plainly:
            denied = draft.confirm(question) if denials else key_of(name) not in ("weight", "strength")
        else:
            doubtful = has_word(name, ANSWER_WORDS) or (len(answers) == 1 and _is_a_roster(sheet))
            denied = bool(denials) and doubtful and draft.ask(question) == "no-contact"
        if denied:
            use = Use.OPEN if key_of(name) in ("weight", "strength") else Use.UNUSED
            sheet.set(name, use, "it says which pairs met", no_contact=tuple(sorted(denials | {"no", "0", "false"})))


def _is_a_roster(sheet: DraftTable) -> bool:
    """Whether everyone who names anyone has a row for the same people, or for everyone else."""
    source, target = (sheet.id_of(end) for end in ENDS)
    if not source or not target or len(sheet.table) < 6:
        return False
    namers, everyone = set(sheet.table[source]), {*sheet.table[source], *sheet.table[target]}
    pairs = min(len(namers) * (len(everyone) - len(namers)) or np.inf, len(everyone) * (len(everyone) - 1) / 2)
    return len(namers) > 1 and len(everyone) > 4 and len(sheet.table) >= pairs > len(everyone)


def _propose_unheaded(draft: DraftMapping) -> None:
    """Tracers often go on writing contacts to the right of the last heading."""
    for sheet in draft.holding(Holds.CONTACTS) or draft.holding(Holds.PEOPLE):
        table, first = sheet.table, sheet.id_of(SOURCE) or sheet.id_of()
        if first is None or table.numbered:
            continue
        after = list(table.columns)[list(table.columns).index(first) + 1 :]
        blank = [name for name in after if name.startswith(UNNAMED) and name in sheet.open]
        sided = [
            name
            for name in after
            if name in sheet.own and subject_of(name).side is Side.NAMED and not sheet.names_contacts
        ]
        if blank and not sheet.names_contacts:  # a heading over the first of them speaks for the rest
            sided += [name for name in after[: after.index(blank[0])][-1:] if name in sheet.own]
        if not blank and not (sided and not table.matching(names.GROUP_NAMES | names.RECRUITER_NAMES)):
            continue
        ids = {whole(text) for own in draft.sheets for name in own.plan.using(Use.ID) for text in own.table[name]}
        shapes = {shape_of(text) for text in ids if not text.isdigit() and any(map(str.isdigit, text))}
        columns = [name for name in after if name in blank + sided and _holds_people(table, name, ids, shapes)]
        if not columns:
            continue
        question = Question.of(
            "unheaded",
            f"{table.name}: {listed(columns)} hold people's ids, such as {listed(sample(table[columns[0]], 3))}.",
            contacts="They are further contacts of each row's person.",
            unused="They are not contacts.",
        )
        if draft.confirm(question) if shapes else draft.ask(question) == "contacts":
            earlier = [name for name in sheet.plan.using(Use.ID, TARGET) if not sheet[name].slot]
            start = max(column.slot for column in sheet.plan.columns.values()) + 1
            for slot, name in enumerate([*earlier, *columns], start):
                sheet.set(name, Use.ID, sheet[name].why or "it holds people's ids", of=TARGET, slot=slot)


def _holds_people(table: Table, name: str, ids: set[str], shapes: set[str]) -> bool:
    cells = [whole(text) for text in sample(table[name], 200) if folded(text) not in NOBODY_WORDS]
    if not name.startswith(UNNAMED) and all(text.isdigit() for text in cells):  # a count of contacts
        return False
    parts = [re.split("[;,]", text)[0] for text in cells]
    return 2 * sum(text in ids or shape_of(text) in shapes for text in parts) > len(cells)
