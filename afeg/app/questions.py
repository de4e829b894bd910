"""The reader's questions, as a form."""

from typing import Any

from afeg.app.fields import Fields
from afeg.campaign.store import digest_of
from afeg.reading.options import LISTS
from afeg.reading.unclear import UnclearError
from runtime.errors import AfegError

QUESTIONS = {
    "id": "Which column holds each person's id?",
    "status": "Which column holds the test results?",
    "source": "Which column holds the first person of each contact, the one who named the other?",
    "target": "Which column holds the second person of each contact?",
    "group": "Or does a column say who lives or meets together, such as a household?",
    "disease": "Which disease is this campaign about?",
    "recruiter": "Which column says who recruited each person?",
    "people_sheet": "Which sheet lists the people?",
    "contacts_sheet": "Which sheet lists the contacts?",
    "decimal": "Which mark do these numbers use for decimals?",
    "encoding": "Which alphabet is the file written in?",
}
ANSWERS = {
    ("status", "none"): "None: nobody is tested yet",
    ("disease", "all"): "All of them together",
    ("decimal", "."): "A point, as in 1,234.5",
    ("decimal", ","): "A comma, as in 1.234,5",
}
MEANINGS = {
    "positive": "Positive",
    "negative": "Negative",
    "untested": "No result: they can still be tested",
    "declined": "They declined the test",
}


def menu_of(problem: UnclearError) -> tuple[str, dict[str, str]]:
    """The question, and the label of each choice."""
    if problem.value is not None:
        return f'What does the result "{problem.value}" mean?', {c: MEANINGS.get(c, c) for c in problem.choices}
    question = QUESTIONS.get(problem.option, f"Which should afeg take for {problem.option.replace('_', ' ')}?")
    return question, {choice: ANSWERS.get((problem.option, choice), choice) for choice in problem.choices}


def questions_of(problem: AfegError | None) -> list[tuple[str, str, dict[str, str]]]:
    """Each one's field, its text, and the label of each choice."""
    if not isinstance(problem, UnclearError):
        return []
    return [("q" + digest_of(ascii((problem.option, problem.value, problem.choices)).encode())[:16], *menu_of(problem))]


def answered_options(problem: AfegError | None, options: dict[str, Any], fields: Fields) -> dict[str, Any]:
    questions = questions_of(problem)
    if not isinstance(problem, UnclearError) or questions[0][0] not in fields:
        raise AfegError("That question has been settled somewhere else. Check the answer under Files.")
    choice = fields.choice(questions[0][0], problem.choices)
    option, value = (problem.option, choice) if problem.value is None else (choice, problem.value)
    return options | {option: [*options.get(option, ()), value] if option in LISTS else value}
