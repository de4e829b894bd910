"""Questions that a reading ends in, in a form from which a program can offer a menu."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from runtime.errors import AfegError
from runtime.keywords import Keyword

MEANINGS = ("positive", "negative", "untested", "declined")
MOST_OFFERED = 8  # in the error's message. A menu lists them all


@dataclass(frozen=True)
class Choice:
    """One answer to a question.

    Attributes:
        name: a short name for it.
        label: what it says, in plain words that name no flag or keyword.
        keywords: the arguments of ``read_survey`` that give it.
        columns: the headings of the columns that it is about, if any.
        values: a few of their values.
    """

    name: str
    label: str
    keywords: Mapping[str, Any] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join(str(Keyword(name, value)) for name, value in self.keywords.items())


def question_name(words: str) -> str:
    return re.sub(r"[\W_]+", "-", words.lower()).strip("-")


@dataclass(frozen=True)
class Question:
    """Something that the files leave open.

    >>> Question.of("series", "Is 1 one person?", same="It is.", separate="It is two.").choices[1].keywords
    {'answer': ['series=separate']}
    """

    name: str
    text: str
    choices: tuple[Choice, ...]

    @classmethod
    def of(cls, name: str, text: str, /, *flagged: Choice, **labels: str) -> "Question":
        """Each of the ``labels`` is an answer that has no flag of its own."""
        name = question_name(name)
        named = {key.replace("_", "-"): label for key, label in labels.items()}
        own = [Choice(key, label, {"answer": [f"{name}={key}"]}) for key, label in named.items()]
        return cls(name, text, (*own, *flagged))

    def showing(self, columns: tuple[str, ...], values: tuple[str, ...]) -> "Question":
        """With every answer about those columns."""
        return replace(self, choices=tuple(replace(own, columns=columns, values=values) for own in self.choices))

    def chosen(self, answers: Mapping[str, str]) -> Choice | None:
        if self.name not in answers:
            return None
        for choice in self.choices:
            if choice.name.casefold() == answers[self.name].casefold():
                return choice
        known = ", ".join(f'"{choice.name}"' for choice in self.choices)
        raise AfegError(f'"{answers[self.name]}" is no answer to the question "{self.name}". Choose from {known}.')

    def __str__(self) -> str:
        offered = "; ".join(f"{choice} ({choice.label})" for choice in self.choices[:MOST_OFFERED])
        more = f"; or one of {len(self.choices) - MOST_OFFERED} more" * (len(self.choices) > MOST_OFFERED)
        return f"{self.text} Answer with: {offered}{more}." if offered else self.text


class UnclearError(AfegError):
    """The files could be read in several ways.

    Args:
        message: what is unclear.

    Attributes:
        questions: all that are open. Add the ``keywords`` of one of each one's ``choices``, and read again.
        mapping: what was decided so far, or None.
        option: the keyword of ``read_survey`` that settles the first, such as "id", "status" or "answer".
        choices: the values that it could take.
        value: a result that is no known word, or None. If there is one, ``option`` is "status", and each of the
            ``choices`` is a keyword (positive, negative, untested or declined) to which the word can be given.

    >>> error = UnclearError("Either could be the id.", "id", ["pid", "code"])
    >>> error.option, error.choices, error.questions[0].choices[0].keywords
    ('id', ('pid', 'code'), {'id': 'pid'})
    """

    def __init__(self, message: str, option: str, choices: Iterable[str], value: str | None = None) -> None:
        super().__init__(message)
        self.option, self.choices, self.value = option, tuple(dict.fromkeys(choices)), value
        offered = [Choice(name, name, {option: name} if value is None else {name: [value]}) for name in self.choices]
        self.questions: tuple[Question, ...] = (Question.of(option, message, *offered),)
        self.mapping: Any = None

    @classmethod
    def asking(cls, *questions: Question, mapping: Any = None) -> "UnclearError":
        """The error for some open questions.

        Args:
            questions: at least one.
            mapping: what was decided so far.

        Returns:
            An error whose message gives each question with its answers.
        """
        pairs = [next(iter(choice.keywords.items())) for choice in questions[0].choices]
        values = [value[0] if isinstance(value, list) else value for _, value in pairs]
        message, option = " ".join(map(str, questions)), pairs[0][0] if pairs else questions[0].name
        if option in MEANINGS:
            error = cls(message, "status", MEANINGS, values[0])
        else:
            error = cls(
                message, option, [value for (key, _), value in zip(pairs, values, strict=True) if key == option]
            )
        error.questions, error.mapping = questions, mapping
        return error

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices, self.value), self.__dict__


def unclear(name: str, text: str, *choices: Choice) -> UnclearError:
    """The error for one question."""
    return UnclearError.asking(Question.of(name, text, *choices))


def unknown_name(text: str, option: str, names: Iterable[str]) -> UnclearError:
    """The error for a column, a sheet or a disease that the files do not have. It offers those that they do."""
    return unclear(option, text, *(Choice(name, f'"{name}"', {option: name}) for name in dict.fromkeys(names)))


def answered(keywords: Mapping[str, Any], choices: Sequence[Choice]) -> dict[str, Any]:
    """The keywords of ``read_survey`` with these answers added.

    >>> answered({"positive": "2"}, [Choice("positive", "", {"positive": ["weak"]})])
    {'positive': ['2', 'weak']}
    """
    merged, statuses = dict(keywords), []
    for option, value in (pair for choice in choices for pair in choice.keywords.items()):
        if isinstance(value, list):
            before = merged.get(option)
            before = [] if before is None else [before] if isinstance(before, str | int) else list(before)
            merged[option] = list(dict.fromkeys([*before, *value]))
        else:
            merged[option] = value
            statuses += [value] * (option == "status" and value != "none")
    return merged | ({"status": ",".join(statuses)} if len(statuses) > 1 else {})
