"""Notes as data: whatever afeg tells its users beside an answer has a code, a severity and fields.

A kind of note is declared once, by putting ``@note`` on the function that words it. The function's arguments are the
note's fields, and its docstring is the manual's entry. Programs read ``code`` and ``fields``, never the sentence.

>>> from runtime.notes import NoteKind
>>> def skipped(rows):
...     return f"{rows} rows were skipped.", "See `status=`."
>>> found = NoteKind("rows-skipped", "info", skipped)(3)
>>> found, found.code, found.fields, found.plain
('3 rows were skipped. See `status=`.', 'rows-skipped', {'rows': 3}, '3 rows were skipped.')
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, ParamSpec, Self

Severity = Literal["info", "warning"]
"""``info`` says what was done or assumed. A ``warning`` is a reason to doubt the answer, and belongs beside it."""

Sentences = str | tuple[str, str]
"""What a note says. A pair is the statement, then advice that names keyword arguments, which the app leaves out."""

UNCODED = "uncoded"
Fields = ParamSpec("Fields")


class Note(str):
    """A note's sentence, which also carries the record that it was worded from.

    It is a string in every other way, and keeps its record when it is copied or pickled.

    Attributes:
        code: the kind of note, as the manual lists it.
        severity: ``"info"`` or ``"warning"``.
        fields: the counts, names and ids that the sentence gives.
        plain: the sentence without its advice on keyword arguments.

    >>> import afeg
    >>> afeg.Note("2 rows were skipped.", "rows-skipped", fields={"rows": 2}).fields["rows"]
    2
    """

    code: str
    severity: Severity
    fields: Mapping[str, Any]
    plain: str

    def __new__(
        cls,
        message: str,
        code: str = UNCODED,
        severity: Severity = "info",
        fields: Mapping[str, Any] | None = None,
        plain: str | None = None,
    ) -> Self:
        self = super().__new__(cls, message)
        self.code, self.severity, self.fields, self.plain = code, severity, dict(fields or {}), str(plain or message)
        return self


@dataclass(frozen=True)
class NoteKind(Generic[Fields]):
    """One kind of note. Calling it with the fields makes a ``Note``."""

    code: str
    severity: Severity
    wording: Callable[Fields, Sentences]

    def __call__(self, *args: Fields.args, **kwargs: Fields.kwargs) -> Note:
        bound = inspect.signature(self.wording).bind(*args, **kwargs)
        bound.apply_defaults()
        plain, advice = self.worded(*args, **kwargs)
        return Note(f"{plain} {advice}" if advice else plain, self.code, self.severity, bound.arguments, plain)

    def worded(self, *args: Fields.args, **kwargs: Fields.kwargs) -> tuple[str, str]:
        """The statement, and the advice, which may be empty."""
        sentences = self.wording(*args, **kwargs)
        return (sentences, "") if isinstance(sentences, str) else sentences

    def among(self, notes: Iterable[str]) -> list[Note]:
        """Those of ``notes`` that are of this kind."""
        return [found for found in notes if isinstance(found, Note) and found.code == self.code]


KINDS: dict[str, NoteKind[...]] = {}
"""Every kind that the modules imported so far declare, by code."""


def note(code: str, severity: Severity = "info") -> Callable[[Callable[Fields, Sentences]], NoteKind[Fields]]:
    """Declares a kind of note. Its code is lower case with hyphens, and never changes once it is released."""

    def declare(wording: Callable[Fields, Sentences]) -> NoteKind[Fields]:
        kind = NoteKind(code, severity, wording)
        first = KINDS.setdefault(code, kind).wording
        if (first.__module__, first.__name__) != (wording.__module__, wording.__name__):
            raise ValueError(f'The note code "{code}" is already declared in {first.__module__}.')
        return kind

    return declare


def as_note(stored: str | Mapping[str, Any], severity: Severity = "info") -> Note:
    """A note from an item of ``note_details``, or from a bare sentence, such as an older file or a plug-in gives."""
    if isinstance(stored, Mapping):
        return Note(stored["message"], stored["code"], stored["severity"])
    return stored if isinstance(stored, Note) else Note(stored, severity=severity)


def codes(notes: Iterable[str]) -> list[str]:
    """Each note's code, in order."""
    return [as_note(found).code for found in notes]


def note_details(notes: Iterable[str]) -> list[dict[str, str]]:
    """What JSON output gives under the key of that name: each distinct note's code, severity and message."""
    distinct = map(as_note, dict.fromkeys(notes))
    return [{"code": found.code, "severity": found.severity, "message": str(found)} for found in distinct]
