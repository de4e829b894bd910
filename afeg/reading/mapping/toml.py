"""A mapping as TOML, with its reasons and its open questions as comments."""

import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from afeg.reading.mapping.decisions import TableMapping
from afeg.reading.unclear import Question
from runtime.errors import AfegError
from runtime.keywords import with_flags

GUIDE = """\
# How afeg reads these files. Edit it, and pass it back with --mapping. What is "open" is left to afeg.
#
# A table holds:  people, contacts, tests, groups (a row for each household), visits, places, keys or nothing.
#                 cases = true makes all its people positive, or in a contact list all who named.
# A column is:    id, result, confirmation, reported result, number, category (both are covariates), date, group,
#                 recruiter, index case, interviewed or unused.
# It can add:     of = "source" or "target"     it is about the one who named, or the one who was named
#                 leave_out = ["yes"]           rows with these values are not read
#                 nobody = ["0"]                these values are no person and no group
#                 within = ["village"]          its ids start again in each village
#                 series = "contact"            its ids are other people than the same ids elsewhere
# More spellings of a result go just below, as in positive = ["2"]. The manual's page on layouts has the rest.
"""


def text_of(
    document: dict[str, Any], tables: Sequence[TableMapping], reasons: Mapping[str, str], questions: Sequence[Question]
) -> str:
    settings = {key: value for key, value in document.items() if key not in ("table", "answers")}
    lines = [GUIDE, *_lines(settings, reasons)]
    if questions or "answers" in document:
        asked = {question.name for question in questions}
        answers = {name: answer for name, answer in document.get("answers", {}).items() if name not in asked}
        lines += ["", "[answers]", *_lines(answers, {})]
    for question in questions:
        lines += ["", *(f"# {line}" for line in textwrap.wrap(_one_line(question.text), 116))]
        lines += [f'#   "{_one_line(choice.name)}": {_one_line(choice.label)}' for choice in question.choices]
        lines += _lines({question.name: ""}, {})
    for table, own in zip(tables, document["table"], strict=True):
        lines += ["", "[[table]]", *_lines({key: own[key] for key in own if key != "columns"}, {"holds": table.why})]
        lines += ["[table.columns]", *_lines(own["columns"], {name: c.why for name, c in table.columns.items()})]
    return "\n".join(lines) + "\n"


def _lines(values: Mapping[str, Any], comments: Mapping[str, str]) -> Iterator[str]:
    import tomlkit

    for key, value in values.items():
        item = tomlkit.inline_table() if isinstance(value, dict) else tomlkit.item(value)
        if isinstance(item, dict):
            item.update(value)
        line = f"{tomlkit.key(key).as_string()} = {item.as_string()}".replace("\x1b", "\\u001b")
        line = re.sub(r"\\.", lambda escape: "\\u001b" if escape[0] == "\\e" else escape[0], line)  # \e is TOML 1.1
        yield f"{line:<40}  # {_one_line(comments[key])}" if comments.get(key) else line


def _one_line(text: str) -> str:
    """Users' text must not end a comment."""
    return "".join(letter if letter.isprintable() else " " for letter in with_flags(text))


def parsed(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        curly = ' Use straight quotation marks (").' if re.search("[\u201c\u201d]", text) else ""
        raise AfegError(f"{name} is not valid TOML: {error}.{curly}") from None
