"""Rows and columns of a contact list that are not what they seem: distances, places, and pairs who never met."""

import re

import numpy as np
import pandas as pd

from afeg.reading import lexicon
from afeg.reading.applying.parts import saying_something
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, has_word, is_of_the_named, is_personal, key_of, subject_of, words_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, SOURCE, TARGET
from afeg.reading.numbers import parse_numbers
from afeg.reading.profile import Kind, Profile, profile
from afeg.reading.roles import MOST
from afeg.reading.table import UNNAMED, Table, among, whole
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import (
    MISSING_WORDS,
    NO_WORDS,
    PERSON_KINDS,
    PLACE_KINDS,
    SETTINGS,
    YES_WORDS,
    folded,
)
from runtime.wording import listed

SMALL_DISTANCE = 0.25  # substitutions at each site are well below this, and metres or kilometres are not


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
    traced = any(map(is_of_the_named, ends))
    for name in sheet.open if not traced else ():
        genetic = has_word(name, lexicon.GENETIC_WORDS)
        measured = has_word(name, lexicon.DISTANCE_WORDS) and not has_word(name, lexicon.LENGTH_WORDS)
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
    values = [value for column in columns for value in profile(table, column).levels if value]
    people = [value for value in values if set(words_of(value)) <= PERSON_KINDS | lexicon.LINKING]
    kinds = PLACE_KINDS | SETTINGS if any(has_word(value, lexicon.PERSON_WORDS) for value in people) else PLACE_KINDS
    return [value for value in values if people and has_word(value, kinds) and not has_word(value, PERSON_KINDS)]


def _propose_typed_people(sheet: DraftTable) -> None:
    """A column that says which rows are places. Its heading shows that, or else that those rows have no sex or age."""
    table, personal = sheet.table, list(filter(is_personal, sheet.table.columns))
    for name in (name for name in sheet.own if personal or set(words_of(name)) <= lexicon.KIND_WORDS):
        places = _places(table, [name])
        if places and not any(saying_something(table[own][among(table[name], places)]).any() for own in personal):
            sheet.set(name, Use.UNUSED, "it tells people from places", leave_out=tuple(places))


def _propose_typed_ends(draft: DraftMapping, sheet: DraftTable, *ends: str) -> None:
    """By a column such as "source_type" beside "source", or by a link's type such as "person-venue"."""
    table, kinds = sheet.table, [name for name in sheet.open if has_word(name, lexicon.KIND_WORDS)]
    typed = {
        name: end
        for end in ends
        for name in kinds
        if set(words_of(name)) - lexicon.KIND_WORDS == set(words_of(end)) - lexicon.ID_WORDS - lexicon.KIND_WORDS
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
            text
            for text in profile(table, name).levels
            if has_word(text, PLACE_KINDS) and has_word(text, lexicon.PERSON_WORDS)
        ]
        if mixed:
            listed_ids = {text for own in draft.people_ids() for text in own.cells}
            for end in ends:
                sheet.set(end, places=tuple(sorted(set(table[end][among(table[name], mixed)]) - listed_ids - {""})))


def _propose_denials(draft: DraftMapping, sheet: DraftTable) -> None:
    """Where everyone was asked about everyone, a pair that was answered "no" is no contact."""
    table, answers = sheet.table, {}
    for name in (name for name in sheet.open if not sheet[name].of):
        values = {whole(folded(text)) for text in profile(table, name).levels} - MISSING_WORDS
        weights = key_of(name) in ("weight", "strength") and all(re.fullmatch(r"[\d.,]+", text) for text in values)
        if values and (values <= YES_WORDS | NO_WORDS or weights):
            answers[name] = values & NO_WORDS
    for name, denials in answers.items():
        words = set(words_of(name)) - lexicon.ASKING_WORDS - lexicon.LINKING
        plainly = (words and words <= lexicon.MEETING_WORDS) or key_of(name) in ("weight", "strength")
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
            doubtful = has_word(name, lexicon.ANSWER_WORDS) or (len(answers) == 1 and _is_a_roster(sheet))
            denied = bool(denials) and doubtful and draft.confirm(question, sure=False)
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
        after = list(table.columns)[list(table.columns).index(first) + 1 :] if first and not table.numbered else []
        suspects = blank = [name for name in after if name.startswith(UNNAMED) and name in sheet.open]
        sided = [name for name in after if subject_of(name).side is Side.NAMED]
        if not sheet.names_contacts:  # a heading over the first of them speaks for the rest
            grouped = table.matching(lexicon.GROUP_NAMES | lexicon.RECRUITER_NAMES)
            headed = sided + after[: after.index(blank[0])][-1:] if blank else [] if grouped else sided
            suspects = blank + [name for name in headed if name in sheet.own]
        ids = [own.profile(name) for own in draft.sheets for name in own.plan.using(Use.ID)]
        columns = [name for name in after if name in suspects and _holds_people(name, sheet.profile(name), ids)]
        if not columns or (blank and not set(columns) & {*blank, *sided}):
            continue
        examples = listed(sheet.profile(columns[0]).values[:3])
        question = Question.of(
            "unheaded",
            f"{table.name}: {listed(columns)} hold people's ids, such as {examples}.",
            contacts="They are further contacts of each row's person.",
            unused="They are not contacts.",
        )
        if draft.confirm(question, sure=any(own.patterns for own in ids)):
            earlier = [name for name in sheet.plan.using(Use.ID, TARGET) if not sheet[name].slot]
            start = max(column.slot for column in sheet.plan.columns.values()) + 1
            for slot, name in enumerate([*earlier, *columns], start):
                sheet.set(name, Use.ID, sheet[name].why or "it holds people's ids", of=TARGET, slot=slot)


def _holds_people(name: str, cells: Profile, ids: list[Profile]) -> bool:
    counts = cells.kind is Kind.NUMBER and not name.startswith(UNNAMED)
    return not counts and (cells.share_in(ids) > MOST or (cells.is_like(ids) and not cells.is_categorical))
