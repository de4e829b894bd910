"""Small pieces of messages, and the matching of names as people type them."""

import re
from collections.abc import Iterable


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(values: Iterable[object], most: int = 8) -> str:
    """Quoted and shortened: ``"a", "b" and 3 more``."""
    texts = [str(value) for value in values]
    shown = ", ".join(f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."' for text in texts[:most])
    return (shown or "none") + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def name_key(name: object) -> str:
    """A name without its case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name)).casefold()


def describe_bytes(size: float) -> str:
    """A size such as ``1.5 GiB``."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.3g} PiB"
