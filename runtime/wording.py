"""Small pieces of messages, and the matching of names as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(values: Iterable[object], most: int = 8) -> str:
    """Quoted and shortened: ``"a", "b" and 3 more``."""
    texts = [str(value) for value in values]
    shown = ", ".join(f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."' for text in texts[:most])
    return (shown or "none") + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def people_such_as(ids: Sequence[object]) -> str:
    """How many people, and the first few: ``4 people ("a", "b", "c" and 1 more)``."""
    return f"{counted(len(ids), 'person', 'people')} ({listed(ids, 3)})"


def chance(probability: float) -> str:
    """A model's probability, which is never certainty."""
    return percent(min(max(probability, 1e-9), 1 - 1e-9))


def percent(share: float) -> str:
    """Never 0% or 100% for something that is merely close."""
    if math.isnan(share):
        return "-"
    return "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def name_key(name: object) -> str:
    """A name without its case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name))).casefold()


def describe_bytes(size: float) -> str:
    """A size such as ``1.5 GiB``."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.3g} PiB"
