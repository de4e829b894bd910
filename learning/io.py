"""The model file: JSON with a format version, written and read by walking the fields of dataclasses.

A field's annotation says how it is stored and checked, and a class checks the rest in ``__post_init__``. Beyond that:

- A class with one field is stored as that field.
- A class may set ``_stored_through`` to the names of two fields. Those after the first may be missing from a file, and
  those after the second are written only where they differ from their defaults. So a new field goes at the end.
- A field whose metadata is ``INLINE`` has its keys among its owner's, and one with ``DERIVED`` is not stored.
- With ``NOTES``, a field's sentences are stored as text, and their codes beside them as ``note_details``.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import Field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from runtime.arrays import Floats
from runtime.errors import AfegError
from runtime.notes import UNCODED, as_note, note_details
from runtime.storage import PathLike, check_format, decode_marked, read_bytes

FORMAT, VERSION = "afeg-model", 4
PLAIN_VERSION = 3  # is written wherever it can express the model, so that earlier releases can read the file
MAX_FILE_BYTES = 2**28
INLINE, DERIVED, NOTES = {"stored": "inline"}, {"stored": "derived"}, {"stored": "notes"}


def read_document(path: PathLike) -> dict[str, Any]:
    """The file's keys, as the present format has them."""
    content = read_bytes(path, MAX_FILE_BYTES)
    try:
        document = json.loads(decode_marked(content, "strict"))
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid UTF-8 JSON: {error}") from None
    version = check_format(document, FORMAT, VERSION, path)
    if version < 2:
        document |= {"design": "survey", "sensitivity": 1.0, "specificity": 1.0}
    if version < 3:
        document |= {"kind": "default", "mapping": None, "repeat_tests": None}
    return dict(document)


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Turns what goes wrong in building a model into an error that calls its file damaged."""
    try:
        yield
    except KeyError as error:
        raise _damaged(path, f"{error} is missing") from None
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
        raise _damaged(path, str(error).rstrip(".")) from None


def _damaged(path: PathLike, cause: str) -> AfegError:
    return AfegError(f"{path} is damaged, or is no model file ({cause}). Restore a copy, or run `afeg fit` again.")


def encode(value: Any) -> Any:
    """As plain lists, dictionaries, numbers and text."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    stored: dict[str, Any] = {}
    kind: Any = type(value)
    for field, _, _, is_always_written in _layout(kind):
        item, how = getattr(value, field.name), field.metadata
        if is_always_written or encode(item) != encode(field.default):
            stored |= encode(item) if how == INLINE else {field.name: encode(item)}
        if how == NOTES and any(as_note(sentence).code != UNCODED for sentence in item):
            stored["note_details"] = note_details(item)
    return stored[fields(value)[0].name] if len(fields(value)) == 1 else stored


def decode(kind: Any, stored: Any, **given: Any) -> Any:
    """A value of the annotated ``kind``. A dataclass takes the fields that are ``given`` as they are."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind == Floats:
        return np.array([decode(Floats if type(item) is list else float, item) for item in _typed(stored, list)])
    if origin is Annotated:
        return decode(parts[0], stored)
    if origin in (Union, UnionType):
        if stored is None and NoneType in parts:
            return None
        return decode(next((part for part in parts if _resembles(stored, part)), parts[0]), stored)
    if origin is tuple:
        items = _typed(stored, list)
        return tuple(
            decode(*pair) for pair in zip(parts[:1] * len(items) if ... in parts else parts, items, strict=True)
        )
    if origin is dict:
        return {key: decode(parts[1], item) for key, item in _typed(stored, dict).items()}
    if origin is Literal and stored not in parts:
        raise ValueError(f"{str(stored)[:40]!r} should be one of {parts}")
    if kind is float and not math.isfinite(stored := float(_typed(stored, float, int))):
        raise ValueError("a number is NaN or infinite")
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return stored if kind is Any or origin is Literal else _typed(stored, kind)
    stored = {fields(kind)[0].name: stored} if len(fields(kind)) == 1 else _typed(stored, dict)
    for field, hint, is_required, _ in _layout(kind):
        if field.metadata == INLINE or is_required or field.name in stored:
            value = decode(hint, stored if field.metadata == INLINE else stored[field.name])
            if field.metadata == NOTES:
                details = {item["message"]: item for item in stored.get("note_details", ())}
                value = tuple(as_note(details.get(sentence, sentence), "warning") for sentence in value)
            given |= {field.name: value} if field.init else {}
    return kind(**given)


@cache
def _layout(kind: Any) -> list[tuple[Field[Any], Any, bool, bool]]:
    """Each stored field, with its annotation, whether a file must hold it, and whether it is always written."""
    hints, names = get_type_hints(kind), [field.name for field in fields(kind)]
    required, written = map(names.index, getattr(kind, "_stored_through", names[-1:] * 2))
    return [
        (field, hints[field.name], place <= required, place <= written)
        for place, field in enumerate(fields(kind))
        if field.metadata != DERIVED
    ]


def _resembles(stored: Any, kind: Any) -> bool:
    """Tells the dataclasses of a union apart, by whether the first field is there, and has the value that it must."""
    if not (is_dataclass(kind) and isinstance(stored, dict)):
        return False
    first = fields(kind)[0]
    return first.name in stored and (first.init or stored[first.name] == first.default)


def _typed(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{str(value)[:40]!r} should be of type {kinds[0].__name__}")
    return value
