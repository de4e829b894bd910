"""Contacts that the people's own columns give: a household, a recruiter or infector, or coupons."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from afeg.reading import names, vocabulary
from afeg.reading.cells.groups import keys_of
from afeg.reading.cells.id_cells import joined, restarts
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import GIVING_CONTACTS
from afeg.reading.names import any_of, has_word, key_of, words_of
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Table, Texts, mapped, sample, whole
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import NOBODY_WORDS, SEED_WORDS, folded
from runtime.keywords import Keyword
from runtime.wording import counted, listed

OFTEN = 0.3  # of households found in several areas: too many to be slips of typing
ANSWERS = vocabulary.PLAIN_YES_NO | any_of("same other different household non member inside outside shared separate")
TESTING_PLACES = any_of(
    "clinic home mobile outreach community facility hospital lab laboratory pharmacy van drive through walk in door to "
    "health centre center post testing site based visit field vct opd anc self other clinique domicile communaute "
    "clinica domicilio comunidad"
)


def propose_groups(draft: DraftMapping) -> None:
    people = draft.holding(Holds.PEOPLE)
    given = any(sheet.names_contacts or sheet.plan.using(GIVING_CONTACTS) for sheet in draft.sheets)
    if people and not given and not draft.holding(Holds.VISITS):
        _propose_one_way(draft, people)
    for sheet in people:
        for name in sheet.plan.using(Use.GROUP):
            if sheet[name].why and not (sheet[name].within or sheet[name].via):
                sheet.set(name, within=areas_of(draft, sheet.table, name))
        for name in sheet.plan.using(Use.RECRUITER):
            if sheet[name].why and not sheet[name].within:
                _scope_recruiter(sheet, name)


def _propose_one_way(draft: DraftMapping, people: list[DraftTable]) -> None:
    """Every table of people is read in the same way, by the headings that any of them has."""
    ids = cache(lambda: {whole(text) for sheet in people if (key := sheet.id_of()) for text in sheet.table[key]})
    found: dict[str, Use] = {}
    namers, passed = [], []
    for sheet in people:
        table = sheet.table.only(sheet.plan.using((Use.OPEN, Use.UNUSED), ""))
        for name in table.matching(names.GROUP_NAMES):
            found |= {name: Use.GROUP} if _holds_groups(table, name) else {}
            passed += [name] * (name not in found)
        found |= dict.fromkeys(table.matching(names.RECRUITER_NAMES)[:1], Use.RECRUITER)
        brought = table.first(*sorted(names.OWN_COUPON_NAMES), "coupon", "cupon", "cupom")
        if brought and _coupons(table) and Use.RECRUITER not in found.values():
            found[brought] = Use.COUPON_BROUGHT
        namers += namer_columns(table, ids, sheet.table[key] if (key := sheet.id_of()) else None)
    found = {people[0].table.find(name) or name: use for name, use in found.items()}
    if namers and not found:
        found = {namers[0]: Use.RECRUITER}
    elif namers and Use.GROUP in found.values():
        draft.note(f"{people[0].table.name}: {listed(namers)} names people, but was not read. See `recruiter=`.")
    if len(found) != 1:
        draft.ask(_which_contacts(people[0].table, found, passed, people[0].open))
        return
    [(name, use)] = found.items()
    for sheet in people:
        if heading := sheet.table.find(name):
            sheet.set(heading, use, "its name, and no table lists contacts")
            sheet.set(_coupons(sheet.table) if use is Use.COUPON_BROUGHT else [], Use.COUPON_GIVEN, "its name")


def _which_contacts(table: Table, found: dict[str, Use], passed: list[str], others: list[str]) -> Question:
    cause = f"any of {listed(found)} could give the contacts" if found else "no contacts were found"
    text = f"{table.name}: {cause}. Give a file of contacts too, or say which column gives them."

    def unlikeliness(name: str) -> tuple[bool, bool, float]:  # households are small, but not of one
        size = len(table) / max(len(pd.unique(table[name])), 1)
        scattered = size == 1 or names.is_personal(name) or not in_runs(table[name])
        return not has_word(name, names.GROUP_NAMES), scattered, abs(size - 4)

    guesses = dict.fromkeys([*passed, *sorted(others, key=unlikeliness)], Use.GROUP)
    choices = [
        Choice(name, f"those alike in {table.described(name)}, are all in contact", {"group": [name]})
        if use is Use.GROUP
        else Choice(name, f'"{name}" says who named each person', {"recruiter": name})
        for name, use in (found or guesses).items()
        if use is not Use.COUPON_BROUGHT and name in table.columns
    ]
    return Question.of("group", text, *choices)


def _coupons(table: Table) -> list[str]:
    return [name for name in table.columns if re.fullmatch(r"(coupon|cupon|cupom)\d+", key_of(name))]


def _holds_groups(table: Table, name: str) -> bool:
    """Not if it only says whether someone shares a home, or where they were tested."""
    values = {whole(folded(text)) for text in table.values(name)} - NOBODY_WORDS
    words = {word for text in values for word in words_of(text)}
    if len(values) < 2:
        return True
    if values == {"1", "2"}:
        return len(table) <= 12 or has_word(name, names.ID_WORDS | names.NUMBERING)
    return not (words <= ANSWERS or words <= TESTING_PLACES)


def namer_columns(table: Table, ids: Callable[[], set[str]], own: Texts | None) -> list[str]:
    """Columns such as "infector" or "index_case_id" that do hold people's ids, and not just yes or no."""
    found = []
    for name in table.columns:
        subject = subject_of(name)
        if subject.side <= Side.CASE and subject.is_id:
            values = [whole(text) for text in sample(table[name]) if folded(text) not in NOBODY_WORDS]
            known = any(part in ids() for text in values for part in (text, *re.split("[;,| ]+", text)))
            if known and not (own is not None and (table[name] == own).all()) and not set(values) <= {"0", "1"}:
                found.append(name)
    return found


def _scope_recruiter(sheet: DraftTable, name: str) -> None:
    """A recruiter's number is within the row's own village or household, as the id is."""
    if (key := sheet.id_of()) and (scope := sheet[key].within):
        scopes = [sheet.table[own] for own in scope]
        cells = np.where(
            mapped(sheet.table[name], lambda text: folded(text) in SEED_WORDS, bool), "", sheet.table[name]
        )
        if set(joined(*scopes, cells)) & set(joined(*scopes, sheet.table[key])):
            sheet.set(name, within=scope)


def areas_of(draft: DraftMapping, people: Table, column: str) -> tuple[str, ...]:
    """The clusters or villages in each of which the households' numbers start again, the widest first."""
    if key_of(column) not in names.HOUSEHOLD_NAMES:
        return ()
    scope = next((own.within for own in draft.sheet(people).plan.columns.values() if column in own.within), ())
    if scope and scope.index(column):
        return scope[: scope.index(column)]
    ignored = {people.find(name) for name in draft.options.ignore}
    areas = [name for name in people.columns if has_word(name, names.AREA_WORDS | names.AREA_NAMES)]
    homes = pd.factorize(people[column])[0]
    areas = [
        name for name in areas if len(pd.unique(homes * len(homes) + pd.factorize(people[name])[0])) > homes.max() + 1
    ]
    if not areas:  # each household lies in one of every area
        return ()
    cells, used = np.where(pd.isna(keys_of(people.sole(column))), "", people[column]), []
    for area in sorted(set(areas) - ignored, key=lambda area: (-len(pd.unique(people[area])), areas.index(area))):
        scopes = keys_of(people[area])
        known = (cells != "") & ~pd.isna(scopes)
        spread = pd.Series(scopes[known], dtype=object).groupby(pd.factorize(cells[known])[0]).nunique() > 1
        scopes = np.where(known, scopes, "")
        of_homes, often = key_of(area) in names.HOME_AREA_NAMES, spread.sum() > 1 and spread.mean() >= OFTEN
        nested = of_homes or (in_runs(scopes[known]) and not in_runs(cells[known]))
        if spread.any() and nested and (often or restarts(cells, scopes)):
            cells = joined(scopes, cells)
            used.append(area)
        elif spread.any() and of_homes:
            draft.note(f'{people.name}: the members of {counted(int(spread.sum()), "household")} differ in "{area}".')
    if used:
        draft.note(
            f'{people.name}: the numbers in "{column}" start again in each {listed(used)}, so a household is both '
            f"together. If not, pass {Keyword('ignore', used[0])}."
        )
    return tuple(used[::-1])


def in_runs(cells: Texts) -> bool:
    """Whether equal values stand together."""
    return bool((cells[1:] != cells[:-1]).sum() < len(set(cells)))
