"""Checks what was typed about people. What cannot be right is refused, and what is only unlikely is asked about."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import count

import pandas as pd
from rapidfuzz import process
from rapidfuzz.distance import OSA

from afeg.app.day import Day
from afeg.app.directory import looks_the_same, name_in, personal_columns, same_name
from afeg.app.entries import in_a_sentence
from afeg.app.fields import Fields, number_in
from afeg.app.forms import MOST_CHOICES, person_columns
from afeg.app.search import words_of
from afeg.app.wording import STATUS_WORDS, heading
from afeg.campaign.editing import cell_text
from afeg.campaign.events import Arrival, Cells, Naming, since_practice
from afeg.reading.vocabulary import NOBODY_WORDS
from afeg.reports.spreadsheets import FORMULA_STARTS
from runtime.errors import AfegError
from runtime.wording import name_key

AGES, OLDEST = ("age", "ageyears", "ageinyears", "edad", "idade", "alter"), 120
FEWEST_TO_JUDGE = 10  # values of a column, before one can be far from them
MISSPELT = 0.75


@dataclass(frozen=True)
class Doubt:
    """Something to confirm, by its ``key``, before it is saved.

    Attributes:
        row: which of the form's people it is about.
        keep: the words beside the box that confirms it.
        others: each is a button's words, and the field and the value that it fills in.
    """

    key: str
    row: int
    text: str
    keep: str
    others: list[tuple[str, str, str]] = field(default_factory=list)


class DoubtfulError(AfegError):
    def __init__(self, doubts: list[Doubt]) -> None:
        super().__init__("Not saved yet. " + " ".join(doubt.text for doubt in doubts))
        self.doubts = doubts


class Checker:
    """For one form. It matches typed ids as a CONTACTS file's are, and invents ids that no entry has ever used."""

    def __init__(self, day: Day, fields: Fields) -> None:
        self._day, self._confirmed = day, fields.texts("confirmed")
        self._spellings = {person.casefold(): person for person in day.numbers}
        joined = (event.fact for event in since_practice(day.history) if isinstance(event.fact, Naming | Arrival))
        self._retired = {fact.person.casefold() for fact in joined}
        self._newcomers: list[tuple[int, Cells]] = []
        self._doubts: list[Doubt] = []
        self._unsaved: dict[str, str] = {}

    def known(self, text: str) -> str | None:
        person = text if text in self._day.numbers else self._spellings.get(text.casefold())
        return self._day.id_of(person) if person in self._day.numbers else None

    def new_id(self, row: int, text: str) -> str:
        """A typed id that is nobody's may be a slip, so it must be confirmed. A blank gets a new one."""
        if not text:
            return self._invented()
        if text.casefold() in NOBODY_WORDS or text.startswith(FORMULA_STARTS):
            raise AfegError(f'"{text}" would be misread in a spreadsheet. Use another id, or leave it blank.')
        people = self._day.people
        others = [(f"I meant {people.called(person)}", "id", person) for person in people.ids_like(text)]
        self._doubt(row, f"id {text}", f'Nobody has the id "{text[:60]}".', "This is a new person", others)
        return self._spellings.setdefault(text.casefold(), text)

    def newcomer(self, row: int, fields: Fields) -> Cells:
        """Their columns. They may be someone who is known, or who is on the form twice."""
        cells = {name: text for name, text in self.person_cells(row, fields).items() if text}
        day, who = self._day, name_in(cells) or f"Person {row + 1}"
        for earlier, theirs in self._newcomers:
            if looks_the_same(cells, theirs) or (cells and cells == theirs):
                text = f"{who} looks like the same person as number {earlier + 1} on this form."
                self._doubt(row, f"twice {earlier} {cells}", text, "They are two people")
        if alike := day.people.look_alikes(cells)[:3]:
            ids = [str(day.survey.ids[number]) for number in alike]
            known = [
                ", ".join([day.people.called(person), *day.people.details(number), STATUS_WORDS[day.statuses[number]]])
                for person, number in zip(ids, alike, strict=True)
            ]
            others = [(f"It is {day.people.called(person)}", "id", person) for person in ids]
            self._doubt(
                row, f"known {ids}", f"{who} may be known already: {'; '.join(known)}.", "This is someone else", others
            )
        self._newcomers.append((row, cells))
        return cells

    def of_known(self, row: int, person: str, fields: Fields) -> Cells:
        """What was typed beside a known id. Another name may mean that the id is a slip."""
        cells = {name: text for name, text in self.person_cells(row, fields).items() if text}
        typed, own = name_in(cells), name_in(self._day.people.personal(self._day.numbers[person]))
        if typed and own and not same_name(typed, own) and not set(words_of(typed)) <= set(words_of(own)):
            text, others = f"The id {person} is that of {own}, not {typed}.", [("Give them a new id", "id", "")]
            self._doubt(row, f"name {person} {typed}", text, "They are the same person", others)
        return cells

    def person_cells(self, row: int, fields: Fields) -> Cells:
        """Those of the form's columns that were sent, blank or not."""
        attributes, columns = self._day.survey.attributes, person_columns(self._day)
        self._note_unsaved(fields, columns)
        return {
            name: self._cell(row, f"person.{name}", fields.text(name), attributes.get(name))
            for name in columns
            if name in fields
        }

    def contact_cells(self, row: int, fields: Fields) -> Cells:
        table = self._day.survey.naming_attributes
        self._note_unsaved(fields, table.columns)
        typed = {name: text for name in table if (text := fields.text(name))}
        return {name: self._cell(row, f"contact.{name}", text, table[name]) for name, text in typed.items()}

    def finish(self) -> str:
        """Raises any doubts. Otherwise it gives a sentence on what cannot be saved, or ""."""
        if self._doubts:
            raise DoubtfulError(self._doubts)
        if not self._unsaved:
            return ""
        return f" Not saved, since the files have no such column: {in_a_sentence(self._unsaved)}."

    def _note_unsaved(self, fields: Fields, columns: Collection[str]) -> None:
        """The files may have been replaced while the form was open."""
        self._unsaved |= {name: text for name in fields.values if name not in columns and (text := fields.text(name))}

    def _cell(self, row: int, place: str, text: str, values: pd.Series | None) -> str:
        name = place.partition(".")[2]
        if values is None or not text:
            return text
        if name_key(name) in AGES and not 0 <= number_in(text) <= OLDEST and not math.isnan(number_in(text)):
            raise AfegError(f"{heading(name)} must be from 0 to {OLDEST}, not {text}. Correct it, or leave it blank.")
        if pd.api.types.is_numeric_dtype(values):
            return self._number(row, name, text, values)
        levels = values.dropna().unique().tolist()
        if same := next((level for level in levels if level.casefold() == text.casefold()), None):
            return str(same)
        if len(levels) <= MOST_CHOICES and not personal_columns([name]):
            near = [
                level
                for level, _, _ in process.extract(
                    text,
                    levels,
                    scorer=OSA.normalized_similarity,
                    processor=str.casefold,
                    score_cutoff=MISSPELT,
                    limit=2,
                )
            ]
            near += [level for level in levels if len(level) == 1 and level.casefold() == text[0].casefold()]
            if near:
                others = [(f'Use "{level}"', place, level) for level in near]
                self._doubt(
                    row, f"{place} {text}", f'{heading(name)} "{text}" has not been seen before.', "It is new", others
                )
        return text

    def _number(self, row: int, name: str, text: str, values: pd.Series) -> str:
        if math.isnan(number := number_in(text)):
            raise AfegError(f'{heading(name)} must be a number or blank, not "{text}".')
        low, high = values.min(), values.max()
        judged = name_key(name) not in AGES and values.count() >= FEWEST_TO_JUDGE
        if judged and not 2 * low - high - 1 <= number <= 2 * high - low + 1:
            usual = f"Others are from {cell_text(float(low))} to {cell_text(float(high))}."
            self._doubt(row, f"{name} {text}", f"{heading(name)} is {text}. {usual}", "It is right")
        return cell_text(number)

    def _invented(self) -> str:
        ids = (f"NEW{number:03}" for number in count(1))
        person = next(i for i in ids if i.casefold() not in self._spellings and i.casefold() not in self._retired)
        return self._spellings.setdefault(person.casefold(), person)

    def _doubt(
        self, row: int, key: str, text: str, keep: str, others: list[tuple[str, str, str]] | None = None
    ) -> None:
        if (key := Fields({"key": f"{row} {key}"[:500]}).text("key")) not in self._confirmed:
            self._doubts.append(Doubt(key, row, text, keep, others or []))
