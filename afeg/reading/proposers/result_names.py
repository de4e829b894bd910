"""Which columns could hold results, by their names and their values."""

import re

from afeg.reading import names
from afeg.reading.cells.results import UNREADABLE, Meanings
from afeg.reading.names import any_of, has_word, key_of, words_of
from afeg.reading.options import NONE, ReadOptions
from afeg.reading.sides import ALL_SIDE_WORDS
from afeg.reading.table import Table, Texts
from afeg.reading.unclear import Choice, Question, UnclearError, question_name
from afeg.reading.vocabulary import infection_of, without_infection
from runtime.wording import listed

NAMED_TESTS = r"(hiv|covid|covid19|sarscov2|pcr|tb|hcv|hbv|syphilis|chlamydia|gonorrhea|flu|influenza|mpox|test)"
CLASS_WORDS = names.STATE_WORDS | any_of("definition def class classe type")
RESULT_LIKE = names.RESULT_WORDS | names.STATE_WORDS | names.TEST_WORDS | {"outcome"}
PRIOR_WORDS = any_of("known previous prior past reported perceived believed history ever self")
AGAIN_WORDS = any_of(
    "retest retested retesting re repeat repeated second 2nd third 3rd later subsequent again followup follow fu exit "
    "release endline controle control seguimiento repeticion segunda segundo reteste deuxieme nachtest zweiter zweite "
    "wiederholung"
)
LATER_WORDS = any_of("day week month visit round d w")
FIRST_WORDS = LATER_WORDS | any_of("first 1st initial baseline up at sample specimen")
CONFIRMING_WORDS = any_of(
    "confirmatory confirmation confirm confirming conf confirmatoire confirmatorio confirmatoria confirmacion "
    "confirmacao bestatigung bestatigungstest supplemental western blot wb geenius"
)


def looks_like_status(name: str) -> bool:
    key = key_of(name)
    return key in names.STATUS_NAMES or bool(re.fullmatch(NAMED_TESTS + "(status|result|positive|pos)?", key))


def tells_of_a_test(name: str) -> bool:
    """Looser than ``looks_like_status``: any mixture of the words for a test, a result and an infection."""
    rest = set(without_infection(" ".join(words_of(name))).split()) - names.LINKING
    rest = {word for word in rest if not word.isdigit()}
    if not rest <= names.RESULT_WORDS | names.STATE_WORDS | names.TEST_WORDS:
        return False
    return bool(rest & names.RESULT_WORDS or infection_of(name) or (rest & names.TEST_WORDS and len(rest) > 1))


def status_candidates(table: Table, others: list[str], options: ReadOptions) -> tuple[list[str], list[str]]:
    """The columns that are likely to hold the results, and those whose values merely could be results."""
    meanings, values = Meanings.of(options), {column: table.values(column) for column in others}
    readable = [column for column in others if meanings.are_readable(values[column])]
    readable = [column for column in readable if key_of(column) not in names.GROUP_NAMES | names.AREA_NAMES]
    explicit = [column for column in others if meanings.are_explicit(values[column])]
    standard = [column for column in others if key_of(column) in names.STATUS_NAMES]
    named = [column for column in others if looks_like_status(column)]
    convincing = [column for column in standard if column in readable + explicit or not values[column].any()]
    if convincing and not set(convincing) & set(explicit):  # a blank or 1/0 "status" may be about something else
        convincing += [column for column in explicit if looks_like_status(column) or tells_of_a_test(column)]
    likely = convincing or list(dict.fromkeys(named + explicit))
    likely = likely or [
        column
        for column in others
        if tells_of_a_test(column) and (column in readable or has_word(column, names.RESULT_WORDS))
    ]
    likely = likely or [column for column in others if _holds_classes(column, values[column], meanings)]
    likely += [column for column in readable if column not in likely and _is_a_rival(column, likely)]
    if options.disease and (wanted := infection_of(options.disease)):
        likely = [column for column in likely if infection_of(column) == wanted] or likely
    return likely, readable + [
        name for name in others if name not in readable and _hints_at_results(name, values[name])
    ]


def _hints_at_results(column: str, values: Texts) -> bool:
    """Words that are not known, such as a type of virus, or "positive" and "negative" in another language."""
    spelt = all(any(re.match(stem, key_of(value)) for value in values) for stem in ("po[sz][iy]t", "negat"))
    return spelt or (names_a_test(column) and 1 < len(values) <= 6 and len("".join(values)) < 40)


def _holds_classes(column: str, values: Texts, meanings: Meanings) -> bool:
    words = set(words_of(column)) - names.LINKING - names.any_of("case cas caso fall final finale epi")
    named = words <= CLASS_WORDS or (has_word(column, names.CLASSIFICATION_WORDS) and "contact" not in words)
    return named and any(meanings.of_test(value) == UNREADABLE and meanings.of_class(value) >= 0 for value in values)


def _is_a_rival(column: str, likely: list[str]) -> bool:
    """A test of 1s and 0s, beside a status in words for another infection, as in a register of TB contacts."""
    infections = set(map(infection_of, likely))
    if not likely or None in infections or infection_of(column) in infections or has_word(column, PRIOR_WORDS):
        return False
    tests = names.RESULT_WORDS | names.TEST_WORDS
    if has_word(column, tests) and (is_about_a_test(column) or infection_of(column)):
        return True
    stated = infection_of(column) and (is_about_a_test(column) or has_word(column, any_of("active diagnosed disease")))
    return bool(stated) and not any(has_word(name, tests) for name in likely)


def is_about_a_test(name: str) -> bool:
    """Looser than ``tells_of_a_test``: it may also say which of a person's tests, and whose."""
    rest = {word for word in without_infection(" ".join(words_of(name))).split() if not word.isdigit()}
    return rest <= RESULT_LIKE | AGAIN_WORDS | FIRST_WORDS | CONFIRMING_WORDS | ALL_SIDE_WORDS | names.LINKING


def names_a_test(name: str) -> bool:
    """Whether it could be a test's result, or else only say that the test was done, as "swab" could."""
    return is_about_a_test(name) and has_word(name, names.TEST_WORDS | names.RESULT_WORDS | {"retest", "confirmation"})


def is_a_further_test(name: str) -> bool:
    timed = has_word(name, LATER_WORDS) and names_a_test(name) and any(map(str.isdigit, name))
    return timed or (has_word(name, AGAIN_WORDS | CONFIRMING_WORDS) and is_about_a_test(name))


def is_one_series(columns: list[str]) -> bool:
    """As "result 1" and "result 2" are."""
    return len({tuple(word for word in words_of(column) if not word.isdigit()) for column in columns}) == 1


def which_result(table: Table, columns: list[str], *further: Choice) -> Question:
    for column in columns:
        table.sole(column)
    text = f"{table.name}: it is not clear which column holds the test results. It could be {listed(columns)}."
    choices = [Choice(column, table.described(column), {"status": column}) for column in columns]
    nobody = Choice(NONE, "nobody is tested", {"status": NONE})
    return Question.of("status", text, *choices[:4], *further, nobody, *choices[4:])


def pooled(columns: list[str]) -> list[Choice]:
    """The ways to read several columns as tests for one infection."""
    if len(columns) < 2 or len(set(map(infection_of, columns)) - {None}) > 1:
        return []
    first, last = columns[0], columns[-1]
    overruling = {"status": first, "answer": [f"{question_name(f'column {last}')}=confirmation"]}
    return [
        Choice("both", "each is a test, and any positive counts", {"status": ",".join(columns)}),
        Choice("confirmed", f'"{last}" overrules "{first}" where it has a result', overruling),
    ]


def status_column(table: Table, others: list[str], options: ReadOptions) -> str | None:
    """The one column of results among ``others``, or None if nobody is tested."""
    if options.status:
        return None if options.no_results else table.named(options.status, "status")
    likely, readable = status_candidates(table, others, options)
    if len(likely) != 1 and (likely or readable):
        raise UnclearError.asking(which_result(table, likely or readable))
    return likely[0] if likely else None


def has_results(table: Table, options: ReadOptions) -> bool:
    if options.status and not options.no_results and table.find(options.status):
        return True
    return bool(status_candidates(table, list(table.columns), options)[0])
