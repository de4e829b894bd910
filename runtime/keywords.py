"""How a message names a keyword argument, so that each front end can name it in its own way.

Messages write `` `design="traced"` ``, with a JSON value, or `` `design=` `` for the keyword alone. That reads rightly
in Python. The command line shows ``--design traced``, and the app leaves the advice out or offers a control.
"""

import json
import re
import shlex
from dataclasses import dataclass
from typing import Any

TEXT = r'"(?:[^"\\]|\\["\\bfnrt]|\\u[0-9a-f]{4})*"'
MENTION = re.compile(rf"`([a-z][a-z_]+)=({TEXT}|\[(?:{TEXT}(?:, {TEXT})*)?\]|(?:0|[1-9]\d{{0,9}})(?:\.\d+)?|)`")
SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`])")


@dataclass(frozen=True)
class Keyword:
    """A keyword argument that a message names, with the value that it suggests, if any.

    >>> print(Keyword("test_date", "swab day"), Keyword("test_date", "swab day").flags, Keyword("missing", []).flags)
    `test_date="swab day"` --test-date 'swab day' --missing none
    """

    name: str
    value: Any = None

    def __str__(self) -> str:
        return f"`{self.name}={'' if self.value is None else json.dumps(self.value, ensure_ascii=False)}`"

    @property
    def flags(self) -> str:
        flag = f"--{self.name.replace('_', '-')}"
        if self.value is None:
            return flag
        values = map(str, (self.value or ["none"]) if isinstance(self.value, list) else [self.value])
        return " ".join(flag + ("=" if value.startswith("-") else " ") + shlex.quote(value) for value in values)


def keywords_in(text: str) -> tuple[Keyword, ...]:
    return tuple(map(_keyword, MENTION.finditer(text)))


def with_flags(text: str) -> str:
    """A message for the command line.

    >>> with_flags('Pass `design="traced"`, or see `index_case=`.')
    'Pass --design traced, or see --index-case.'
    """
    return MENTION.sub(lambda match: _keyword(match).flags, text) if "=" in text and " " in text else text


def without_keywords(text: str) -> str:
    """An error's message for people who can pass none. The first sentence gives the cause, so it always stays.

    >>> without_keywords('`retest_after=` needs dates. Add them. Or pass `test_date="day"`.')
    '"Retest after" needs dates. Add them.'
    """
    cause, *remedies = SENTENCE_END.split(text)
    cause = MENTION.sub(lambda match: f'"{match[1].replace("_", " ").capitalize()}"', cause)
    return " ".join([cause, *(remedy for remedy in remedies if not keywords_in(remedy))])


def _keyword(match: re.Match[str]) -> Keyword:
    return Keyword(match[1], json.loads(match[2], strict=False) if match[2] else None)
