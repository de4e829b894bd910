"""Every row is used, or left out for a reason, and one person's rows agree."""

import numpy as np

from afeg.reading import names
from afeg.reading.applying.people import NO_ID, Mention
from afeg.reading.applying.results import Results
from afeg.reading.applying.survey import Found
from afeg.reading.cells.repeats import OTHER_DATE_WORDS, TESTING_WORDS, occasion_column
from afeg.reading.draft import DraftMapping
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS
from afeg.reading.names import has_word, is_personal, key_of
from afeg.reading.unclear import Choice, Question
from afeg.survey.survey import UNTESTED, Account
from runtime.errors import AfegError
from runtime.wording import counted, listed


def check_blank_ids(draft: DraftMapping) -> None:
    for sheet in draft.holding(Holds.PEOPLE):
        ids, keyed = sheet.plan.using(Use.ID, ""), any(column.key for column in sheet.plan.columns.values())
        if len(ids) != 1 or keyed or "" in sheet[ids[0]].leave_out or sheet[ids[0]].fill_down:
            continue
        if (sheet.plan.rows_are_people and not sheet.names_contacts) or not (blank := sheet.table[ids[0]] == "").any():
            continue
        text = (
            f"the id is blank, as in {counted(int(blank.sum()), 'row')} in all. Fill it in, or say what such rows are."
        )
        labels = {"leave_out": "Leave them out."}
        if sheet.names_contacts:
            labels["above"] = "They go on with the person above."
        else:
            labels["people"] = "Each is another person."
        answer = draft.ask(
            Question.of(f"blank {ids[0]}", str(sheet.table.error(int(blank.argmax()), ids[0], text)), **labels)
        )
        if answer == "leave-out":
            sheet.set(ids[0], leave_out=(*sheet[ids[0]].leave_out, ""))
        elif answer == "above":
            sheet.set(ids[0], fill_down=True)
        elif answer == "people":
            sheet.state(rows_are_people=True)


def mend_blank_sources(draft: DraftMapping, found: Found) -> bool:
    """A list that loses most of its rows was not understood."""
    for own in found.people.lists:
        sheet, heading = draft.sheets[own.part.place], own.source.heading
        if len(own.linked) and not own.linked.any() and NO_ID in found.people.ledgers[own.part.place].balance()[1]:
            raise AfegError(
                f"{sheet.table.name}: no row has an id in both {listed((heading, own.target.heading))}. Check "
                "`source=` and `target=`."
            )
        orphans = int(((own.source.cells == "") & (own.target.person >= 0)).sum())
        if orphans > max(2, own.linked.sum() / 2) and not sheet[heading].fill_down and not sheet[heading].via:
            text = f'{sheet.table.name}: "{heading}" is blank in {counted(orphans, "row")} that name someone.'
            question = Question.of(
                f"blank {heading}",
                text,
                above="A blank stands for the one above.",
                unknown="Nobody knows who named them.",
            )
            if draft.ask(question) == "above":
                sheet.set(heading, fill_down=True)
                return True
    return False


def accounts_of(draft: DraftMapping, found: Found) -> tuple[Account, ...]:
    accounts = []
    for sheet, ledger in zip(draft.sheets, found.people.ledgers, strict=True):
        used, left_out = ledger.balance()
        if lost := len(sheet.table) - used - sum(left_out.values()):
            raise AfegError(f"{sheet.table.name}: {counted(lost, 'row')} went unaccounted for. Please report this.")
        if sheet.plan.holds is not Holds.NOTHING:
            for why, count in left_out.items():
                draft.note(f"{sheet.table.name}: {counted(count, 'row')} {why} left out.")
        reason = sheet.plan.why or "as the mapping says"
        accounts.append(Account(sheet.table.name, str(sheet.plan.holds), reason, len(sheet.table), used, left_out))
    if unread := [
        sheet.table.sheet or sheet.table.name for sheet in draft.holding(Holds.NOTHING) if not sheet.table.of_graph
    ]:
        draft.note(f"Sheets that were not read: {listed(dict.fromkeys(unread))}.")
    return tuple(accounts)


def mend_repeats(draft: DraftMapping, found: Found, results: Results) -> bool:
    """A person's rows may differ only where something shows that they are several tests."""
    for mention, conflicts in found.own.differing.items():
        table, plan = mention.part.table, mention.part.plan
        if mention.end or plan.holds is not Holds.PEOPLE:
            continue
        if personal := [name for name in conflicts if is_personal(name)]:
            draft.note(f"{table.name}: a person's rows differ in {listed(personal)}, and the first was kept.")
        if plan.repeats:
            continue
        for name in filter(_cannot_change, conflicts):
            text = _listed_twice(mention, conflicts[name], f'column "{name}"') + " Keep one row for each person."
            ids = [own for own in plan.using(Use.ID, "") if not plan.columns[own].apart]
            if not (ids and is_personal(name)):
                raise AfegError(text)
            question = Question.of("listed twice", text, apart="They are two people, and other tables mean the first.")
            if apart := draft.ask(question):
                draft.sheets[mention.part.place].set(ids, apart=True)
            return bool(apart)
        occasion = occasion_column(table, [name for name in mention.columns if plan.columns[name].use not in RESULTS])
        tested = occasion in conflicts or any(has_word(name, TESTING_WORDS) for name in (occasion or "", *conflicts))
        if tested or draft.settings.several_tests:
            continue
        differing = [
            (rows, "the result") for status in results.tests[mention].values() for rows in _disagreeing(mention, status)
        ]
        differing += [(rows, f'column "{name}"') for name, rows in conflicts.items()]
        if differing:
            tests = Choice("tests", "each row is a test, and any positive counts", {"several_tests": "any"})
            draft.ask(
                Question.of("repeats", _listed_twice(mention, *differing[0]) + " Keep one row for each person.", tests)
            )
        else:
            draft.note(
                f"{table.name}: {counted(len(table) - mention.count, 'repeated row')} for the same person merged."
            )
    return False


def _disagreeing(mention: Mention, status: np.ndarray) -> list[tuple[int, int]]:
    known = np.flatnonzero(status != UNTESTED)
    _, firsts, inverse = np.unique(mention.person[known], return_index=True, return_inverse=True)
    earlier = known[firsts[inverse]]
    return [(earlier[place], known[place]) for place in np.flatnonzero(status[known] != status[earlier])[:1]]


def _cannot_change(column: str) -> bool:
    """Rows that differ in such a column are two people with one id, not one person tested twice."""
    return key_of(column) in names.SEX_WORDS | names.GROUP_NAMES or has_word(column, OTHER_DATE_WORDS)


def _listed_twice(mention: Mention, rows: tuple[int, int], where: str) -> str:
    table, (first, second) = mention.part.table, rows
    return (
        f'{table.name}, rows {table.rows[first]} and {table.rows[second]}: "{mention.cells[first]}" is listed twice, '
        f"and the rows differ in {where}."
    )
