"""Where the results are: in one column, in checkboxes, in a screening test and its confirmation, or in retests."""

import re
from dataclasses import replace

from afeg.reading import names
from afeg.reading.cells.repeats import occasion_column
from afeg.reading.cells.results import MEANT, TICKED, UNREADABLE, UNTICKED, Meanings, statuses_of, word_of
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.mapping import Holds, Use
from afeg.reading.mapping.decisions import RESULTS, SOURCE, TARGET
from afeg.reading.names import any_of, has_word, key_of, words_of
from afeg.reading.options import ALL_POSITIVE, ReadOptions
from afeg.reading.proposers.ends import contact_columns, end_of, trait_of
from afeg.reading.proposers.result_names import (
    AGAIN_WORDS,
    CONFIRMING_WORDS,
    LATER_WORDS,
    PRIOR_WORDS,
    RESULT_LIKE,
    is_a_further_test,
    is_about_a_test,
    is_one_series,
    looks_like_status,
    pooled,
    status_candidates,
    tells_of_a_test,
    which_result,
)
from afeg.reading.sides import Side, subject_of
from afeg.reading.table import Table
from afeg.reading.unclear import Choice, Question
from afeg.reading.vocabulary import PLAIN_YES_NO, infection_of
from runtime.wording import listed

BOX = re.compile(  # as in "result___positive", "result/pos", "pcrPos" or only "Positive"
    r"(?P<stem>.*?)(?:___| ?\(choice=|/|[ _.:-]+|^(?!(?-i:.*[a-z][A-Z]))|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(?P<option>(?:no[nt][ _-]?)?[^\W_]+)\)?",
    re.IGNORECASE,
)
DISEASE_FILLERS = names.LINKING | {"name", "type", "tested", "nom", "nombre", "nome", "tipo"}


def propose_results(draft: DraftMapping) -> None:
    if draft.options.no_results:
        return
    listed_people = draft.holding(Holds.PEOPLE)
    for sheet in draft.holding(Holds.TESTS) + listed_people:
        if not sheet.plan.cases and not _named_elsewhere(draft, sheet):
            _propose_own(draft, sheet, sheet.own, "")
    for sheet in (sheet for sheet in draft.sheets if sheet.names_contacts):
        if not listed_people and not sheet.plan.cases:
            _propose_own(draft, sheet, [name for name in sheet.open if sheet[name].of == SOURCE], SOURCE)
        for end in (SOURCE, TARGET) if listed_people else (TARGET,):
            _propose_for_end(draft, sheet, end)
    for sheet in draft.holding(Holds.PEOPLE, Holds.TESTS, Holds.CONTACTS):
        if sheet.plan.using(RESULTS):
            _propose_disease(draft, sheet)
            if draft.settings.several_tests not in (None, "any") and not sheet.plan.order:
                dated = sheet.table.find(draft.settings.test_date or "")
                sheet.state(order=dated or occasion_column(sheet.table, list(sheet.table.columns)) or "")


def _named_elsewhere(draft: DraftMapping, sheet: DraftTable) -> bool:
    """``status`` speaks for all the people's tables, and for a laboratory's unless it is of the same infection."""
    named = [name for own in draft.holding(Holds.PEOPLE, Holds.TESTS) for name in own.plan.using(RESULTS, "")]
    if not draft.options.status or not named or draft.options.status == ALL_POSITIVE:
        return False
    likely = status_candidates(sheet.table, sheet.own, draft.options)[0]
    alike = set(map(infection_of, likely)) <= set(map(infection_of, named))
    return bool(sheet.plan.using(RESULTS, "")) or sheet.plan.holds is Holds.PEOPLE or not alike


def options_of(draft: DraftMapping) -> ReadOptions:
    """The flags, with the spellings that the mapping adds."""
    settings = draft.settings
    return replace(
        draft.options,
        positive=settings.positive,
        negative=settings.negative,
        untested=settings.untested,
        declined=settings.declined,
        labels=settings.labels,
        disease=settings.disease,
    )


def bare_view(sheet: DraftTable, headings: list[str]) -> tuple[Table, dict[str, str]]:
    """Those columns under their names in the survey, and the heading of each."""
    named = {sheet[heading].name or heading: heading for heading in headings}
    return replace(sheet.table, columns={name: sheet.table[heading] for name, heading in named.items()}), named


def _propose_own(draft: DraftMapping, sheet: DraftTable, columns: list[str], end: str) -> None:
    """A column that merely could be results, such as one of yes and no, waits for ``propose_cases``."""
    if sheet.plan.using(RESULTS, end) or not columns or _propose_boxes(draft, sheet, columns, end):
        return
    view, headings = bare_view(sheet, columns)
    likely = [headings[name] for name in status_candidates(view, list(view.columns), options_of(draft))[0]]
    if not likely:
        return
    if sheet.plan.holds is Holds.PEOPLE and _differs_from_the_laboratorys(draft, sheet, likely):
        return
    base = _without_companions(likely)
    if (len(base) > 1 and not is_one_series(base)) or sheet.table.repeated & set(base):
        draft.ask(which_result(sheet.table, likely, *pooled(likely)))
        return
    by_name = looks_like_status(base[0]) or tells_of_a_test(trait_of(base[0]))
    sheet.set(base, Use.RESULT, "its name and its values" if by_name else "it alone holds words for results")
    if not by_name:
        draft.note(f"{sheet.table.name}: the column {listed(base)} was read as the test results. See `status=`.")
    _propose_companions(draft, sheet, base, columns, end)


def _differs_from_the_laboratorys(draft: DraftMapping, sheet: DraftTable, likely: list[str]) -> bool:
    """A status for one infection is not pooled with a laboratory's results, which may be for another."""
    theirs = [name for own in draft.holding(Holds.TESTS) for name in own.plan.using(RESULTS)]
    mine = set(map(infection_of, likely))
    if not theirs or None in mine or mine & {*map(infection_of, theirs), infection_of(draft.settings.disease or "")}:
        return False
    text = f"{sheet.table.name} has {listed(likely)}, and the table of tests has {listed(theirs)}. Which is the result?"
    choices = [Choice(name, f'only "{name}"', {"status": name}) for name in (*theirs, *likely)]
    both = Choice("both", "all are tests for one infection", {"status": ",".join((*likely, *theirs))})
    draft.ask(Question.of("status", text, *choices, both))
    return True


def _without_companions(columns: list[str]) -> list[str]:
    return [name for name in columns if not has_word(name, AGAIN_WORDS | CONFIRMING_WORDS)] or columns


def _propose_companions(draft: DraftMapping, sheet: DraftTable, base: list[str], columns: list[str], end: str) -> bool:
    """Retests and confirmations that their names show. The audit asks about any other column of results."""
    meanings, found = Meanings.of(draft.settings), False
    for name in (name for name in columns if name not in base):
        values, stem = sheet.table.values(name), sheet.stem(name)
        numbered = is_one_series([trait_of(stem), trait_of(sheet.stem(base[0]))])
        if not (is_a_further_test(stem) or numbered) or infection_of(stem) not in (None, infection_of(base[0])):
            continue
        timed = has_word(stem, LATER_WORDS) and not meanings.are_explicit(sheet.table.values(base[0]))
        stated = numbered or timed or has_word(stem, names.RESULT_WORDS)
        blank = all(meanings.of_test(value) == MEANT["untested"] for value in values)
        blank = blank and (stated or has_word(stem, names.TEST_WORDS | {"retest"}))
        if meanings.are_explicit(values) or blank or (stated and meanings.are_readable(values)):
            confirms = has_word(stem, CONFIRMING_WORDS)
            what = "a confirmation, which overrules" if confirms else "a further test, beside"
            sheet.set(name, Use.CONFIRMATION if confirms else Use.RESULT, f'{what} "{base[0]}"', of=end)
            draft.note(f'{sheet.table.name}: "{name}" was read as {what} "{base[0]}". If it is not, pass `status=`.')
            found = True
    return found


def _propose_boxes(draft: DraftMapping, sheet: DraftTable, columns: list[str], end: str) -> bool:
    """A column of ticks for each answer, as REDCap and KoboToolbox export a question with several."""
    meanings, groups = Meanings.of(draft.settings), dict[str, dict[str, str]]()
    for name in columns:
        box = BOX.fullmatch(sheet.stem(name))
        if box and set(map(word_of, sheet.table.values(name))) <= TICKED | UNTICKED:
            groups.setdefault(box["stem"], {})[name] = box["option"]
    words = {meaning: word for word, meaning in MEANT.items()}
    for stem, boxes in sorted(groups.items(), key=lambda group: not has_word(group[0], names.RESULT_WORDS)):
        if len(boxes) < 2 or not is_about_a_test(stem) or has_word(stem, PRIOR_WORDS):
            continue
        if infection_of(stem) and not has_word(stem, names.RESULT_WORDS | names.TEST_WORDS):
            others = [name for name in columns if name not in boxes]
            if status_candidates(sheet.table, others, options_of(draft))[0]:
                continue
        meant = {name: meanings.of_test(option) for name, option in boxes.items()}
        if all(option.isdigit() for option in boxes.values()) and stem and all("___" in name for name in boxes):
            meant = _asked_boxes(draft, sheet, stem, boxes)
            if not meant:
                return True
        elif any(option.isdigit() or (word_of(option) in PLAIN_YES_NO and not stem) for option in boxes.values()):
            continue
        if {0, 1} <= set(meant.values()):
            for name, meaning in meant.items():
                sheet.set(
                    name, Use.RESULT, "one of the result's checkboxes", of=end, means=words.get(meaning, "untested")
                )
            draft.note(f"{sheet.table.name}: {listed(boxes)} were read as checkboxes. With no tick, nobody is tested.")
            return True
    return False


def _asked_boxes(draft: DraftMapping, sheet: DraftTable, stem: str, boxes: dict[str, str]) -> dict[str, int]:
    pairs = [(one, other) for one in boxes for other in boxes if one != other]
    labels = {f"{boxes[one]}_{boxes[other]}": f'"{one}" is positive and "{other}" negative' for one, other in pairs}
    text = f"{sheet.table.name}: {listed(boxes)} are the result's checkboxes, and do not say which is which."
    answer = draft.ask(Question.of(f"boxes {stem}", text, **labels))
    chosen = [] if answer is None else answer.split("-")[::-1]
    return {name: chosen.index(code) if code in chosen else UNREADABLE for name, code in boxes.items() if chosen}


def _propose_for_end(draft: DraftMapping, sheet: DraftTable, end: str) -> None:
    """A column of a contact list with results for the same infection as the people's own."""
    columns = [name for name in contact_columns(sheet) if (end_of(sheet, name) or TARGET) == end]
    if sheet.plan.using(RESULTS, end) or not columns or _propose_boxes(draft, sheet, columns, end):
        return
    theirs = [
        own[name].name or name
        for own in draft.sheets
        for name in own.plan.using(RESULTS, "" if draft.holding(Holds.PEOPLE) else SOURCE)
    ]
    found = [name for name in columns if _holds_results(draft, sheet, name, bool(theirs))]
    wanted = {infection_of(name) for name in (*theirs, draft.settings.disease or "")} - {None}
    found = [name for name in found if not wanted or infection_of(name) in {None, *wanted}]
    found = _without_companions(found)
    for preferred in (
        lambda name: not has_word(name, PRIOR_WORDS | {"baseline"}),
        lambda name: subject_of(sheet.stem(name)).key in map(key_of, theirs),
        lambda name: has_word(name, names.RESULT_WORDS),
    ):
        found = list(filter(preferred, found)) or found
    if len(found) > 1 and not is_one_series(found) and not theirs:
        draft.ask(which_result(sheet.table, found, *pooled(found)))
    elif found:
        sheet.set(found, Use.RESULT, "its name and its values", of=end)
        alone = not _propose_companions(draft, sheet, found, columns, end)
        cells = sheet.table.values(found[0])
        coded = any(text.isdigit() for text in cells[statuses_of(cells, draft.settings) == UNREADABLE])
        if theirs and alone and not coded and not has_word(found[0], AGAIN_WORDS):
            sheet.set(found, Use.REPORTED, "its name and its values; a result on someone's own row comes first")


def _holds_results(draft: DraftMapping, sheet: DraftTable, heading: str, others_exist: bool) -> bool:
    meanings, name, values = Meanings.of(draft.settings), sheet.stem(heading), sheet.table.values(heading)
    rest = trait_of(name)
    stated = tells_of_a_test(rest) or rest in ("infected", "positive", "infecte", "infectado", "infiziert")
    stated = stated or (rest == "pcr" and not others_exist)
    classed = has_word(rest, names.CLASSIFICATION_WORDS) and not has_word(name, any_of("contact"))
    classed = classed and any(meanings.of_class(value) >= 0 for value in values)
    coded = stated and (meanings.are_readable(values) or not values.any() or has_word(rest, names.RESULT_WORDS))
    about = stated or has_word(rest, RESULT_LIKE | AGAIN_WORDS) or subject_of(name).side is not Side.EITHER
    explicit = meanings.are_explicit(values) and (about or not others_exist)  # a tie may be "positive"
    return bool(explicit or coded or classed) and not has_word(rest, any_of("rh rhesus blood"))


def _propose_disease(draft: DraftMapping, sheet: DraftTable) -> None:
    """A column that says which infection each row's result is for, if it shows several or one was asked for."""
    for name in sheet.plan.using((Use.OPEN, Use.UNUSED), "") if sheet.plan.holds is not Holds.CONTACTS else ():
        if "".join(word for word in words_of(name) if word not in DISEASE_FILLERS) in names.DISEASE_NAMES:
            found = set(map(infection_of, sheet.table.values(name))) - {None}
            if (len(found) > 1 or draft.settings.disease) and not sheet.plan.using((Use.TESTED_FOR, Use.DISEASE)):
                sheet.set(name, Use.TESTED_FOR, "it names infections")
                sheet.state(repeats=True)
