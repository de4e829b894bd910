"""Most of the ids that a list uses are people's, unless there is a reason why not."""

import string

import numpy as np
import pandas as pd

from afeg.reading.applying.people import ContactList
from afeg.reading.applying.survey import Found
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import ENDS, RESULTS
from afeg.reading.names import END_NAMES, key_of
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Texts, among, mapped, sample, whole
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import NOBODY_WORDS, folded
from runtime.arrays import Ints
from runtime.errors import AfegError
from runtime.wording import counted, listed

ADVICE = "Check that the files belong together, and that ids kept any leading zeros."


def check_strangers(draft: DraftMapping, found: Found) -> None:
    people, directory = found.people, found.people.directory
    for own in people.lists:
        _check_further_columns(draft, found, own)
    if len(people) == directory.n_listed or not draft.holding(Holds.PEOPLE):
        return
    n_known = directory.n_listed
    for own in people.lists:
        sheet, ends = draft.sheets[own.part.place], (own.source, own.target)
        first, second = (subject_of(end.heading) for end in ends)
        sided = first.is_id and second.is_id and first.side != second.side
        sided = (
            sided
            or tuple(key_of(end.heading) for end in ends) in END_NAMES
            or bool(draft.options.source and draft.options.target)
        )
        chained = sided and ((own.source.person < n_known) | np.isin(own.source.person, own.target.person)).all()
        expected = sheet.plan.strangers == "add" or bool(sheet.plan.using(RESULTS)) or bool(chained)
        _check(draft, found, sheet, {end.heading: (end.cells, end.person) for end in ends}, n_known, sided, expected)
        n_known = max(n_known, int(own.target.person.max(initial=0)) + 1)  # a later list may be of ties among these
    for name in found.own.using(draft.mapping, Use.RECRUITER):
        person, (place, heading) = found.implied[name][:, 0], found.own.origins[name][0]
        _check(
            draft, found, draft.sheets[place], {heading: (directory.as_array()[person], person)}, n_known, False, False
        )
    named = np.zeros(len(people), np.bool_)
    named[found.pairs.ravel()] = named[: directory.n_listed] = True
    for tests in (own for own in people.rows if own.part.plan.holds is Holds.TESTS):
        sheet, unknown = draft.sheets[tests.part.place], ~named[tests.person]
        if unknown.any() and not sheet.plan.strangers:
            draft.note(
                f"{sheet.table.name}: {counted(int(unknown.sum()), 'test')} of people who are in no other file, such "
                f"as {listed(pd.unique(tests.cells[unknown]), 3)}. They were added, with no contacts."
            )
    strangers = np.flatnonzero(named)[directory.n_listed :]
    if len(strangers) and not (people.lists and all(own.part.plan.rows_are_people for own in people.lists)):
        described = any(own.source.columns or own.target.columns for own in people.lists)
        draft.note(
            f"{counted(len(strangers), 'person', 'people')} named as a contact but absent from {directory.source} "
            f"({listed([directory.ids[number] for number in strangers], 3)}): "
            + (
                "added, with what the contact list says of them."
                if described
                else "added as untested, with unknown covariates."
            )
        )


def _check(
    draft: DraftMapping,
    found: Found,
    sheet: DraftTable,
    ends: dict[str, tuple[Texts, Ints]],
    n_listed: int,
    sided: bool,
    expected: bool,
) -> None:
    """Where most fail, it looks for the column that would match."""
    table = sheet.table
    cells, numbers = (np.concatenate(own) for own in zip(*ends.values(), strict=True))
    strangers, matched = int((numbers >= n_listed).sum()), int(((numbers >= 0) & (numbers < n_listed)).sum())
    wrong = [
        end for end, (_, own) in ends.items() if not ((own >= 0) & (own < n_listed)).any() and strangers >= matched
    ]
    settled = sheet.plan.rows_are_people or any(
        sheet[name].series or sheet[name].via for name in sheet.plan.using(Use.ID)
    )
    if strangers == 0 or (strangers <= matched and not wrong) or (matched and settled):
        return
    people, plain = draft.holding(Holds.PEOPLE)[0].table, mapped(cells, whole)
    hits = {
        name: int(among(plain, map(whole, pd.unique(own[own != ""]))).sum()) for name, own in people.columns.items()
    }
    hits = {name: count for name, count in hits.items() if people is not table or name not in ends}
    best = max(hits, key=hits.__getitem__)
    known = set(found.people.directory.ids[:n_listed])
    spare = [name for name in sheet.open if people is not table and 2 * among(table[name], known).sum() > len(table)]
    if sided and subject_of(list(ends)[-1]).side is Side.NAMED:  # ages may be ids by chance, where ids are numbers
        spare = [name for name in spare if subject_of(name).is_id or not whole(table[name].max()).isdigit()]
    text = (
        f"{table.name}: {strangers:,} of {strangers + matched:,} ids in {listed(ends)} are not in {people.name}, "
        f"such as {listed(pd.unique(cells[numbers >= n_listed])[:3])}."
    )
    option = ENDS[next(iter(ends)) not in wrong]
    if hits[best] > max(matched, strangers // 2):
        text, choices = (
            f'{text} The column "{best}" of {people.name} would match.',
            [Choice(best, "that is the id", {"id": best})],
        )
    elif spare and not (matched and sheet.plan.strangers == "add" and not draft.guessing):
        text = f"{text} Its column {listed(spare)} would match."
        choices = [Choice(name, f'"{name}" is that end', {option: name}) for name in spare]
    elif matched and (expected or (sided and strangers <= matched)):
        return
    elif not matched:
        raise AfegError(f"{text} No other column would match. {ADVICE}")
    else:
        text, choices = f"{text} No other column would match. {ADVICE}", []
    added = Question.of("strangers", text, add="They are further people.")
    question = Question(added.name, text, (*choices, *added.choices[: bool(matched)]))
    if draft.ask(question) == "add":
        sheet.state(strangers="add")


def _check_further_columns(draft: DraftMapping, found: Found, own: ContactList) -> None:
    """Further columns that name people are never passed over in silence."""
    sheet, ends = draft.sheets[own.part.place], (own.source.heading, own.target.heading)
    stems, table = {key_of(end).rstrip(string.digits) for end in ends}, sheet.table
    for name in (name for name in sheet.open if not sheet[name].of and not sheet[name].slot and name not in sheet.own):
        named = [text for text in sample(table[name], 200) if folded(text) not in NOBODY_WORDS]
        known = sum(map(found.people.directory.has_as_spelt, named))
        continues = name[-1].isdigit() and key_of(name).rstrip(string.digits) in stems and named and not table.numbered
        if continues and not (draft.options.source and draft.options.target):
            raise AfegError(
                f'{table.name}: the column "{name}" seems to hold further contacts, beside {listed(ends)}. Give each '
                "contact a row of its own, or name the only two columns to read with `source=` and `target=`."
            )
        if continues or (2 * known > len(named) and not all(whole(text).isdigit() for text in named)):
            draft.note(f'{table.name}: the column "{name}" names people, but only {listed(ends)} were read.')
            sheet.set(name, Use.UNUSED, "it names people")
