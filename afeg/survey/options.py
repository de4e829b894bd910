"""What a user can say about their files."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from inference.support.errors import AfegError

Names = tuple[str, ...]
LISTS = ("covariates", "ignore", "categorical", "group", "positive", "negative", "untested", "declined")


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of ``read_survey``, which documents them."""

    id: str | None = None
    status: str | None = None
    source: str | None = None
    target: str | None = None
    covariates: Names | None = None
    ignore: Names = ()
    categorical: Names = ()
    group: Names = ()
    recruiter: str | None = None
    positive: Names = ()
    negative: Names = ()
    untested: Names = ()
    declined: Names = ()
    people_sheet: str | None = None
    contacts_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        known = [field.name for field in fields(cls)]
        if unknown := given.keys() - set(known):
            raise AfegError(f"There is no option {min(unknown)!r}. The options are: {', '.join(known)}.")
        if given.get("decimal") not in (None, ".", ","):
            raise AfegError(f'--decimal must be "." or ",", not {given["decimal"]!r}.')
        given = {name: value for name, value in given.items() if value is not None}
        return cls(**{name: _names(value) if name in LISTS else str(value) for name, value in given.items()})  # type: ignore[arg-type]

    @property
    def named_columns(self) -> list[str]:
        return [name for name in (self.id, self.status, self.source, self.target, self.recruiter, *self.group) if name]


def _names(value: Any) -> Names:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value)) if several else (str(value),)
