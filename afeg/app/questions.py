"""The reader's questions, as a form."""

from typing import Any, NamedTuple

from afeg.app.fields import Fields
from afeg.app.wording import plain
from afeg.campaign.store import digest_of
from afeg.reading.unclear import Question, UnclearError, answered
from runtime.errors import AfegError


class Asked(NamedTuple):
    """``field`` changes with the question, so that a page which is behind cannot answer another one."""

    field: str
    question: Question

    @property
    def text(self) -> str:
        return plain(self.question.text)

    @property
    def labels(self) -> list[str]:
        """A label that is only a column's heading keeps its case."""
        return [
            own.label if own.label == own.name else own.label[:1].upper() + own.label[1:]
            for own in self.question.choices
        ]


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
