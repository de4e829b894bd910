"""The mapping of a set of files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from afeg.reading import lexicon, vocabulary
from afeg.reading.headings import words_of
from afeg.reading.lexicon import any_of
from afeg.reading.mapping import plain, toml
from afeg.reading.mapping.decisions import Column, TableMapping, Use
from afeg.reading.options import Names, Settings
from afeg.reading.unclear import Question
from runtime.errors import AfegError
from runtime.storage import PathLike, decode_marked, read_bytes, write_atomically

MAX_BYTES = 2**24
COMMON_WORDS = frozenset().union(
    *(vocabulary.PLAIN_YES_NO, vocabulary.PLACE_KINDS, vocabulary.SETTINGS, vocabulary.PERSON_KINDS, lexicon.LINKING),
    any_of("index primary proband not a rejected approved validation status genetic distance"),
)


@dataclass(frozen=True)
class Mapping(Settings):
    """Every decision about a set of files. ``Survey.mapping`` is the one that a read used.

    Given to ``read_survey``, it reads next week's files in the same way, and names a column that is new or gone.

    Attributes:
        design, several_tests, disease, labels: as the keywords of ``read_survey``, like the next four lines.
        positive, negative, untested, declined: more spellings of each status.
        categorical, missing, show: columns whose numbers are codes, codes for an unknown value, columns to show.
        onset, test_date, exposure_date, date_order: the columns of dates, and whether the day comes first.
        encoding, decimal: for text that is not UTF-8, and for numbers such as ``1,234``.
        tables: what each file or sheet holds, and what each of its columns is.
        layout: the tool whose export is first put into plain tables, if one is.
        chosen: whether the user named the covariates.
        dated: "asked" or "never", for each covariate made from dates that the user named or left out.
        answers: what the user said to each question of the audit.
        withheld: columns whose values ``for_model`` took out, so that their rules no longer apply.
        reasons: why the design or the layout was chosen.

    >>> import afeg, pandas as pd
    >>> people = pd.DataFrame({"id": ["a", "b"], "household": [1, 1], "swab": ["2", "1"]})
    >>> mapping = afeg.read_survey(people, status="swab", positive=2, negative=1).mapping
    >>> afeg.read_survey(people, mapping=Mapping.from_toml(mapping.to_toml())).results
    array([1, 0])
    """

    tables: tuple[TableMapping, ...] = ()
    layout: str = ""
    chosen: bool = False
    dated: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)
    withheld: Names = ()
    reasons: dict[str, str] = field(default_factory=dict, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The mapping as plain data.

        Returns:
            Dictionaries, lists and texts, without what is at its default.
        """
        return plain.document_of(self)

    @classmethod
    def from_dict(cls, document: Any, name: str = "The mapping") -> Mapping:
        """The inverse of ``to_dict``.

        Args:
            document: what ``to_dict`` gave, perhaps edited.
            name: what to call it in an error.

        Returns:
            The mapping.

        Raises:
            AfegError: if a key or a value is not known. The nearest that is known is named.
        """
        return cls(**plain.fields_of(cls, document, name))

    def to_toml(self, questions: Sequence[Question] = ()) -> str:
        """The mapping as a file to edit.

        Args:
            questions: those that are open, each of which gets a line to fill in.

        Returns:
            TOML, with each decision's reason as a comment.
        """
        return toml.text_of(self.to_dict(), self.tables, self.reasons, questions)

    @classmethod
    def from_toml(cls, text: str, name: str = "The mapping") -> Mapping:
        """The inverse of ``to_toml``.

        Args:
            text: what ``to_toml`` gave, perhaps edited.
            name: what to call it in an error.

        Returns:
            The mapping.

        Raises:
            AfegError: if it is not valid TOML, or is no mapping.
        """
        return cls.from_dict(toml.parsed(text, name), name)

    def save(self, path: PathLike) -> None:
        """Writes it as TOML.

        Args:
            path: the file, which is replaced whole or not at all.
        """
        write_atomically(path, self.to_toml())

    @classmethod
    def load(cls, path: PathLike) -> Mapping:
        """Opens what ``save`` wrote.

        Args:
            path: the file.

        Returns:
            The mapping.

        Raises:
            AfegError: if the file cannot be read, or is no mapping.
        """
        content = read_bytes(path, MAX_BYTES)
        try:
            return cls.from_toml(decode_marked(content, "strict"), str(path))
        except UnicodeDecodeError:
            raise AfegError(f"{path} is not UTF-8 text, as a mapping must be. Save it so.") from None

    def for_model(self) -> dict[str, Any]:
        """The mapping as a model file keeps it, since such a file is passed on.

        Returns:
            What ``to_dict`` gives, with no file's name and no value from a person's row.
        """
        tables = [
            replace(table, name="", columns={name: _impersonal(column) for name, column in table.columns.items()})
            for table in self.tables
        ]
        withheld = [
            name
            for old, new in zip(self.tables, tables, strict=True)
            for name, own in old.columns.items()
            if (own.leave_out, own.no_contact) != (new.columns[name].leave_out, new.columns[name].no_contact)
        ]
        return replace(self, tables=tuple(tables), show=(), withheld=(*self.withheld, *withheld)).to_dict()


def _impersonal(column: Column) -> Column:
    """Placeholders and places are found again from the data. Of other values, only common words are kept."""

    def common(values: Names) -> Names:
        allowed = set() if column.use in (Use.ID, Use.GROUP, Use.RECRUITER) or column.key else COMMON_WORDS
        return tuple(value for value in values if set(words_of(value)) <= allowed)

    marks = common(column.marks)
    return replace(
        column,
        use=Use.OPEN if marks != column.marks else column.use,
        nobody=("0",) * (column.use is Use.GROUP and "0" in column.nobody),
        places=(),
        leave_out=common(column.leave_out),
        no_contact=common(column.no_contact),
        marks=marks,
    )
