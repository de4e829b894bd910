"""Every person is a person. A blank, a sentinel such as 999, a heading or a place is no id, and no household."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from afeg.reading import lexicon
from afeg.reading.applying.columns import Origin
from afeg.reading.applying.people import NO_ID, NO_PERSON, Mention
from afeg.reading.applying.survey import Found
from afeg.reading.cells.groups import keys_of
from afeg.reading.cells.likeness import sexes_and_ages
from afeg.reading.cells.results import statuses_of
from afeg.reading.draft import DraftMapping
from afeg.reading.headings import has_word, key_of, words_of
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS
from afeg.reading.profile import Kind, Profile
from afeg.reading.proposers.groups import LARGEST_HOME
from afeg.reading.table import Texts, among, factorized, whole
from afeg.reading.unclear import Question
from afeg.reading.vocabulary import NOBODY_WORDS, PERSON_KINDS, PLACE_KINDS, SETTINGS, folded
from runtime.arrays import Bools
from runtime.errors import AfegError
from runtime.wording import counted, listed

HEADING_WORDS = frozenset().union(
    *(lexicon.SIDE_WORDS, PERSON_KINDS, lexicon.ID_WORDS, lexicon.RESULT_WORDS, lexicon.STATE_WORDS, lexicon.LINKING),
    lexicon.any_of(
        "cases negative negatives positives total subtotal list direct indirect close household new name code and"
    ),
)
SENTINEL = re.compile(r"0+|-\d+|9{2,}|8{3,}")
NO_ONE = {"nobody": "It is nobody.", "person": "It is a person."}


def check_blank_ids(draft: DraftMapping) -> None:
    """A word such as "NA" on one row may be an id. On several it is a blank."""
    for sheet in draft.holding(Holds.PEOPLE):
        ids, keyed = sheet.plan.using(Use.ID, ""), any(column.key for column in sheet.plan.columns.values())
        if len(ids) != 1 or keyed or sheet.profile(ids[0]).is_unique:
            continue
        heading, column, cells = ids[0], sheet[ids[0]], sheet.table[ids[0]]
        repeated = set(cells[pd.Index(cells).duplicated()]) if draft.guessing else set()
        words = sorted(text for text in repeated - {"", *column.nobody} if folded(text) in NOBODY_WORDS)
        numbered = column.fill_down or (sheet.plan.rows_are_people and not sheet.names_contacts)
        blank = among(cells, {*words, *[""] * (not numbered)} - set(column.leave_out))
        if not blank.any():
            continue
        rows = f"as in {counted(int(blank.sum()), 'row')} in all. Fill it in, or say what such rows are."
        error = sheet.table.error(
            int(blank.argmax()), heading, f"the id is {listed(words) if words else 'blank'}, {rows}"
        )
        labels = {"leave_out": "Leave them out.", "people": "Each is another person."}
        labels = (
            {"leave_out": labels["leave_out"], "above": "They go on with the person above."}
            if sheet.names_contacts
            else labels
        )
        labels |= {"id": "That is one person's id."} if words else {}
        answer = draft.ask(Question.of(f"blank {heading}", str(error), **labels))
        if answer == "leave-out":
            sheet.set(heading, leave_out=(*column.leave_out, *words, ""))
        elif answer in ("above", "people"):
            sheet.set(heading, nobody=(*column.nobody, *words), fill_down=answer == "above")
            sheet.state(rows_are_people=sheet.plan.rows_are_people or answer == "people")


def mend_blank_ends(draft: DraftMapping, found: Found) -> bool:
    """A list that loses most of its rows was not understood, nor was one that loses someone whom it describes."""
    for own in found.people.lists:
        sheet, source, target = draft.sheets[own.part.place], own.source.heading, own.target
        if len(own.linked) and not own.linked.any() and NO_ID in found.people.ledgers[own.part.place].balance()[1]:
            ends = listed((source, target.heading))
            raise AfegError(f"{sheet.table.name}: no row has an id in both {ends}. Check `source=` and `target=`.")
        orphans = int(((own.source.cells == "") & (target.person >= 0)).sum())
        if orphans > max(2, own.linked.sum() / 2) and not sheet[source].fill_down and not sheet[source].via:
            text = f'{sheet.table.name}: "{source}" is blank in {counted(orphans, "row")} that name someone.'
            labels = {"above": "A blank stands for the one above.", "unknown": "Nobody knows who named them."}
            if draft.ask(Question.of(f"blank {source}", text, **labels)) == "above":
                sheet.set(source, fill_down=True)
                return True
        lost = (target.person < 0) & (own.source.person >= 0) & (draft.guessing and target.is_plain)
        if lost.any() and (lost := lost & _described(draft, target)).any():
            text = (
                f'{sheet.table.name}: "{target.heading}" has no id in {counted(int(lost.sum()), "row")} about someone.'
            )
            labels = {"people": "Each is another person.", "leave_out": "Leave them out."}
            if draft.confirm(Question.of(f"blank {target.heading}", text, **labels)):
                sheet.set(target.part.headings(target.heading), nobody=tuple(sorted(set(target.cells[lost]) - {""})))
                sheet.state(rows_are_people=True)
                return True
    return False


def _described(draft: DraftMapping, mention: Mention) -> Bools:
    """The rows that give this person a sex, an age or a result."""
    table, results = mention.part.table, mention.part.plan.using(RESULTS, mention.end)
    tested = (statuses_of(table[name], draft.settings) >= 0 for name in results if not mention.columns[name].means)
    return np.asarray(np.any([*np.isfinite(sexes_and_ages(table, list(mention.columns))), *tested], axis=0))


def _exclude(
    draft: DraftMapping, origins: list[Origin], rule: str, values: Iterable[str], question: Question, sure: bool = True
) -> bool:
    """Adds values to a ``rule`` of those columns, if they are new to it and the question's first answer holds."""
    columns = [(draft.sheets[place], name) for place, name in origins if name in draft.sheets[place].plan.columns]
    new = [text for text in values if columns and text not in getattr(columns[0][0][columns[0][1]], rule)]
    if not new or not draft.confirm(question, sure):
        return False
    for sheet, name in columns:
        sheet.set(name, slot=sheet[name].slot, **{rule: (*getattr(sheet[name], rule), *new)})
    return True


def _exclude_ids(
    draft: DraftMapping, mention: Mention, rule: str, values: Iterable[str], name: str, fault: str
) -> bool:
    values, heading = sorted(values), mention.heading
    text = f'{mention.part.table.name}, column "{heading}": {listed(values)} {fault}.'
    origins = [(mention.part.place, own) for own in mention.part.headings(heading)]
    return _exclude(draft, origins, rule, values, Question.of(f"{name} {heading}", text, **NO_ONE))


def mend_headings(draft: DraftMapping, found: Found) -> bool:
    """Words such as "POSITIVE CASE" in a column of coded ids are a heading that was typed again further down."""
    ids = found.people.directory.ids
    if Profile(np.array(ids[:: len(ids) // 200 + 1], object)).kind not in (Kind.CODE, Kind.NUMBER):
        return False
    worded = re.findall(r"\n([^\d\n]+)(?=\n)", "\n" + "\n".join(ids) + "\n")
    for mention in (own for own in found.people.mentions if worded and own.heading in own.part.plan.columns):
        keys = set(map(key_of, draft.sheets[mention.part.place].table.columns))
        headings = [
            own for own in worded if key_of(own) in keys or (len(own) > 3 and set(words_of(own)) <= HEADING_WORDS)
        ]
        values = set(mention.part.table[mention.heading][among(mention.cells, headings)])
        rule = "nobody" if mention.heading in mention.part.origins else "leave_out"
        if _exclude_ids(draft, mention, rule, values, "heading", "looks like a heading, and not an id"):
            return True
    return False


def mend_unlisted(draft: DraftMapping, found: Found) -> bool:
    """An unlisted id such as 999, or a market among coded ids, would join people who share nobody."""
    directory = found.people.directory
    n_known = directory.n_listed if found.people.rows else 0
    for own in found.people.lists if len(directory.ids) > n_known else ():
        for end, other in ((own.source, own.target), (own.target, own.source)):
            unlisted = set(end.cells[end.person >= n_known])
            codes = {text for text in unlisted if text[:1] in "0-9" and re.fullmatch(r"0|-\d+|9{3,}", text)}
            if codes != unlisted:  # among other unlisted ids, 999 is as good as theirs
                codes = {text for text in codes if text[0] in "0-" and not any(map(str.isdigit, unlisted - codes))}
            codes = {text for text in codes if (end.cells == text).sum() > 1 and not (other.cells == text).any()}
            if _exclude_ids(draft, end, "nobody", codes, "nobody", "seems to stand for nobody") or _exclude_ids(
                draft, end, "places", _places(draft, found, end, unlisted), "places", "seems to be a place or an event"
            ):
                return True
    for name in found.own.using(draft.mapping, Use.RECRUITER):
        named = [directory.ids[own] for own in np.unique(found.implied[name][:, 0]) if own >= directory.n_listed]
        coded = all(re.search(r"\d", text) for text in directory.ids[: min(200, directory.n_listed)])
        marks = [text for text in named if SENTINEL.fullmatch(text) or (coded and not re.search(r"\d", text))]
        if len(named) == 1 and len(found.implied[name]) >= directory.n_listed:  # every chain must start somewhere
            marks = named
        place, heading = found.own.origins[name][0]
        text = f'{draft.sheets[place].table.name}, column "{heading}": {listed(marks)} seems to mark a seed.'
        if _exclude(draft, found.own.origins[name], "nobody", marks, Question.of(f"nobody {heading}", text, **NO_ONE)):
            return True
    return False


def _is_a_place(text: str) -> bool:
    return has_word(text, PLACE_KINDS | SETTINGS) and not has_word(text, PERSON_KINDS | {"member"})


def _places(draft: DraftMapping, found: Found, mention: Mention, unlisted: set[str]) -> set[str]:
    """Not where contacts go by their names, of which Church may be one, nor where the row has a sex or a result."""
    worded = {text for text in unlisted if not text[-1].isdigit() or " " in text}
    places, directory = set(filter(_is_a_place, worded)), found.people.directory
    known = [text for text in directory.ids[: min(50, directory.n_listed)] if text not in places]
    if not (places and known and all(re.search(r"\d", text) and not _is_a_place(text) for text in known)):
        return set()
    if worded - places:
        places = {text for text in places if has_word(text, PLACE_KINDS - {"place"}) or text.islower()}
    return places - set(mention.cells[_described(draft, mention)])


def mend_listed_places(draft: DraftMapping, found: Found) -> bool:
    """Among people who have a sex or an age, a row with neither, whose id or name is that of a place or an event."""
    for own in (own for own in found.people.rows if own.part.plan.holds is Holds.PEOPLE and own.is_plain):
        table = own.part.table
        names = [name for name in own.columns if has_word(name, lexicon.NAME_WORDS | {"label", "description"})]
        names += [own.heading] * any(map(_is_a_place, own.cells[:: len(own.cells) // 1000 + 1]))
        described = _described(draft, own) if names and draft.guessing else np.zeros(len(table), np.bool_)
        for name in names if 2 * described.sum() > len(table) else ():
            places = sorted(filter(_is_a_place, set(table[name][~described]) - set(table[name][described])))
            text = f'{table.name}, column "{name}": {listed(places)} seems to be a place or an event.'
            question = Question.of(f"places {name}", text, **NO_ONE)
            if _exclude(draft, [(own.part.place, name)], "leave_out", places, question, sure=False):
                return True
    return False


def mend_visits(draft: DraftMapping, found: Found) -> bool:
    """If places are all that joins people, then their visitors are in contact."""
    for own in found.people.lists:
        sheet = draft.sheets[own.part.place]
        left_out = found.people.ledgers[own.part.place].balance()[1] if len(own.linked) == 0 else {}
        if NO_PERSON in left_out and any(sheet[name].via for name in sheet.plan.using(Use.ID)):
            raise AfegError(f"{sheet.table.name}: no row joins two of the people's ids. Give all the files of people.")
        if NO_PERSON in left_out and not own.part.origins:
            text = f"{sheet.table.name} joins people only to places."
            question = Question.of(
                "visits", text, visits="Those who share a place are in contact.", nothing="It gives no contacts."
            )
            if draft.confirm(question):
                sheet.holds(Holds.VISITS, "each row has a place at one end")
                return True
    return False


def mend_groups(draft: DraftMapping, found: Found) -> bool:
    """A household of 0, 999 or "homeless" is often everyone who has none, and one of hundreds is no household."""
    for name in found.own.using(draft.mapping, Use.GROUP):
        place, heading = found.own.origins[name][0]
        sheet = draft.sheets[place]
        codes, values = factorized(sheet.table[heading])
        counts, texts = dict(zip(values, np.bincount(codes).tolist(), strict=True)), "\n".join(values)
        coded = re.findall(rf"^(?:{SENTINEL.pattern})(?:\.0)?$", texts, re.MULTILINE)
        marks = sorted(whole(text) for text in coded if _is_a_sentinel(sheet.table[heading], text, counts))
        worded = re.findall(r"^[^\d\n]+$", texts, re.MULTILINE)
        if len(worded) < len(counts) / 2 and sum(counts[text] > 1 for text in worded) <= len(counts) / 3:
            marks += [text for text in worded if counts[text] > 1 and folded(text) not in NOBODY_WORDS]
        marks = [text for text in marks if text not in sheet[heading].nobody and len(counts) > 1]
        people, fault = sum(counts[text] for text in counts if whole(text) in marks) if marks else 0, ""
        if not marks and max(counts.values(), default=0) > LARGEST_HOME and key_of(name) in lexicon.HOUSEHOLD_NAMES:
            sizes = pd.Series(keys_of(found.own.table[name]), dtype=object).value_counts()
            if len(sizes) and sizes.iloc[0] > max(LARGEST_HOME, 8 * sizes.median() * (len(sizes) > 3)):
                marks, people, fault = [sizes.index[0]], sizes.iloc[0], ", too many for a home"
        text = f'{sheet.table.name}: {people:,} people have {listed(marks)} as their "{heading}"{fault}.'
        labels = {"none": "That means that they have none.", "group": "They are one group like any other."}
        question = Question.of(f"nobody {heading}", text, **labels)
        if _exclude(draft, found.own.origins[name], "nobody", marks, question, sure=False):
            return True
    return False


def _is_a_sentinel(cells: Texts, text: str, counts: dict[str, int]) -> bool:
    """Unless it is just the first or the next of the numbers, and its members stand together like the others'."""
    code, size, spelt = whole(text), counts[text], text.removeprefix(whole(text))
    largest = max((count for own, count in counts.items() if own != text), default=size)
    if int(code) == 0:
        return size > 1 and not (set(cells[:size]) == {text} and size <= largest and f"{code[:-1]}1{spelt}" in counts)
    return size > 1 and (size > 2 * largest or not any(f"{int(code) - step}{spelt}" in counts for step in range(1, 20)))
