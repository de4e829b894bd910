"""Everything that is printed. Users' text is never markup, and never a control sequence."""

from __future__ import annotations

import io
import json
import math
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from runtime.keywords import with_flags

if TYPE_CHECKING:
    from afeg.reports.tables import TextTable

CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
PIPED_WIDTH = 120


def set_up_streams() -> None:
    """A pipe or a file gets UTF-8, since the code page that Windows would choose lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")


def safe(text: object) -> str:
    return CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), with_flags(str(text)))


def tell(text: object) -> None:
    """A line on stderr."""
    print(safe(text), file=sys.stderr)


def tell_notes(notes: Iterable[str]) -> None:
    for note in notes:
        tell(f"Note: {note}")


def _console() -> Any:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else PIPED_WIDTH)


def say(text: str = "", style: str | None = None) -> None:
    _console().print(safe(text), style=style, soft_wrap=not sys.stdout.isatty())


def say_table(table: TextTable) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for place, header in enumerate(table.headers):
        shown.add_column(Text(safe(header)), justify="left" if place in table.left else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(safe(cell)) for cell in row))
    say()
    _console().print(shown)
    say()


def say_json(document: dict[str, Any]) -> None:
    print(json.dumps(_printable(document), allow_nan=False))


def _printable(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null. Notes name flags, as they do on the screen."""
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    if isinstance(value, str):
        return with_flags(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_doubts(doubts: tuple[str, ...]) -> None:
    for doubt in doubts:
        say(f"Caution: {doubt}", "bold yellow")
        say()
