"""A mapping as dictionaries and lists, and back. People edit these, so every key and value is checked."""

import difflib
from collections.abc import Iterable
from dataclasses import MISSING, Field, fields, replace
from enum import StrEnum
from typing import Any

from afeg.reading.mapping.decisions import ENDS, Column, Holds, TableMapping, Use
from afeg.reading.options import LISTS, TEST_RULES
from afeg.reading.unclear import MEANINGS
from afeg.survey.design import DESIGNS
from runtime.errors import AfegError
from runtime.wording import listed

FORMAT, FORMAT_VERSION = "afeg-mapping", 1
CHOICES: dict[str, Iterable[str]] = {
    "use": Use,
    "holds": Holds,
    "of": ("", *ENDS),
    "means": ("", *MEANINGS),
    "strangers": ("", "add", "leave out"),
    "design": DESIGNS,
    "decimal": (".", ","),
    "several_tests": TEST_RULES,
}
COMMENTS = ("why", "reasons")


def document_of(mapping: Any) -> dict[str, Any]:
    document = {"format": FORMAT, "format_version": FORMAT_VERSION} | _stated(mapping)
    document.pop("tables", None)
    return document | {"table": list(map(_table_document, mapping.tables))}


def _table_document(table: TableMapping) -> dict[str, Any]:
    columns = {name: {"use": str(column.use)} | _stated(column) for name, column in table.columns.items()}
    short = {name: own if len(own) > 1 else own["use"] for name, own in columns.items()}
    return {"name": table.name, "holds": str(table.holds)} | _stated(table) | {"columns": short}


def _stated(instance: Any) -> dict[str, Any]:
    values = {own.name: getattr(instance, own.name) for own in fields(instance) if own.name not in COMMENTS}
    defaults = {own.name: _default(own) for own in fields(instance)}
    return {
        name: list(value) if isinstance(value, tuple) else str(value) if isinstance(value, StrEnum) else value
        for name, value in values.items()
        if value != defaults[name]
    }


def _default(own: Field[Any]) -> Any:
    return own.default if own.default_factory is MISSING else own.default_factory()


def fields_of(kind: type, document: Any, name: str) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise AfegError(f"{name} is not a mapping of afeg's. Save the mapping of a reading, and edit that.")
    version = document.get("format_version")
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise AfegError(f"{name} has format version {version!r}, and this afeg reads {FORMAT_VERSION}. Upgrade afeg.")
    tables = document.get("table")
    if not tables or not isinstance(tables, list):
        raise AfegError(f"{name} has no [[table]]. It needs one for each file or sheet.")
    rest = {key: value for key, value in document.items() if key not in ("format", "format_version", "table")}
    own = [_table(table, f"{name}, table {number}") for number, table in enumerate(tables, 1)]
    return _checked(kind, rest, name) | {"tables": tuple(own)}


def _table(document: Any, where: str) -> TableMapping:
    given = _checked(TableMapping, document, where)
    columns = {
        name: Column(**_checked(Column, {"use": own} if isinstance(own, str) else own, f'{where}, column "{name}"'))
        for name, own in given.get("columns", {}).items()
    }
    table = replace(TableMapping(**given), columns=columns)
    for name in (table.order, *(name for column in columns.values() for name in column.within)):
        if name and name not in columns:
            raise AfegError(f'{where}: "{name}" is none of its columns. {_nearest(name, columns)}')
    return table


def _checked(kind: type, document: Any, where: str) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise AfegError(f'{where}: {document!r} should be keys with values, as in {{ use = "unused" }}.')
    defaults = {own.name: _default(own) for own in fields(kind) if own.name not in (*COMMENTS, "tables")}
    for key in document.keys() - defaults.keys():
        raise AfegError(f'{where}: there is no key "{key}". {_nearest(key, defaults)}')
    return {key: _value(key, value, defaults[key], where) for key, value in document.items()}


def _value(key: str, value: Any, default: Any, where: str) -> Any:
    if key in LISTS or isinstance(default, tuple):
        values = value if isinstance(value, list) else [value]
        if any(isinstance(own, list | dict) for own in values):
            raise AfegError(f'{where}: "{key}" must be a list of texts, as in ["a", "b"].')
        return tuple(str(own).lower() if isinstance(own, bool) else str(own) for own in values)
    kind: type = bool if key == "cases" else str if default is None or isinstance(default, str) else type(default)
    if not _is_a(value, kind):
        wanted = {bool: "true or false", str: "a text in quotation marks", int: "a whole number", dict: "a section"}
        raise AfegError(f'{where}: "{key}" must be {wanted[kind]}, not {value!r}.')
    if key in CHOICES and value not in list(CHOICES[key]):
        raise AfegError(f'{where}: "{key}" cannot be "{value}". {_nearest(value, CHOICES[key])}')
    if key == "answers":
        return {name: str(answer) for name, answer in value.items() if answer != ""}
    return type(default)(value) if isinstance(default, StrEnum) else value


def _is_a(value: Any, kind: type) -> bool:
    """Unlike for ``isinstance``, true is no whole number."""
    return type(value) is kind


def _nearest(text: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(text, list(map(str, known)), 1)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from {listed(filter(None, known), 30)}."
