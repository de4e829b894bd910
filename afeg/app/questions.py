"""The reader's questions, as a form."""

from typing import Any, NamedTuple

from afeg.app.fields import Fields
from afeg.app.wording import plain
from afeg.campaign.store import digest_of
from afeg.reading.unclear import Choice, Question, UnclearError, answered
from runtime.errors import AfegError

BARE_ANSWERS = {  # for those that have no label but their own name
    ("disease", "all"): "All of them together",
    ("decimal", "."): "A point, as in 1,234.5",
    ("decimal", ","): "A comma, as in 1.234,5",
    ("date-order", "day-first"): "The day comes first, as in 31/03/2024",
    ("date-order", "month-first"): "The month comes first, as in 03/31/2024",
}


class Asked(NamedTuple):
    """``field`` changes with the question, so that a page which is behind cannot answer another one."""

    field: str
    question: Question

    @property
    def text(self) -> str:
        return plain(self.question.text)

    @property
    def labels(self) -> list[str]:
        return [self._label(choice) for choice in self.question.choices]

    def _label(self, choice: Choice) -> str:
        if choice.label == choice.name:
            return BARE_ANSWERS.get((self.question.name, choice.name), choice.name)
        return choice.label[:1].upper() + choice.label[1:]


def questions_of(problem: AfegError | None) -> list[Asked]:
    """None unless every one has an answer to offer, since otherwise the files must be corrected first."""
    if not isinstance(problem, UnclearError) or not all(question.choices for question in problem.questions):
        return []
    return [Asked("q" + digest_of(ascii(question).encode())[:16], question) for question in problem.questions]


def answered_options(problem: AfegError | None, options: dict[str, Any], fields: Fields) -> dict[str, Any]:
    """Each field holds the place of its answer."""
    chosen = [
        question.choices[fields.count(field, "The answer", 0, len(question.choices) - 1)]
        for field, question in questions_of(problem)
        if field in fields
    ]
    if not chosen:
        raise AfegError("That question has been settled somewhere else. Check the answer under Files.")
    return answered(options, chosen)
