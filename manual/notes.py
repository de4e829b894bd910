"""``python -m manual.notes`` rewrites the table of codes in docs/notes.md from the notes' declarations."""

import inspect
from importlib import import_module
from pathlib import Path

from runtime.notes import KINDS, NoteKind

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "notes.md"
PACKAGES = ("afeg", "inference", "learning", "policies", "runtime")
HEADER = "| Code | Severity | Fields | Meaning |\n|---|---|---|---|\n"


def declared_kinds() -> list[NoteKind[...]]:
    """Every kind that afeg itself declares, in the order of their codes."""
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if "@note(" in path.read_text("utf-8"):
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    return [kind for _, kind in sorted(KINDS.items()) if kind.wording.__module__.startswith(PACKAGES)]


def page() -> str:
    """The page's own prose, and then a row for each kind."""
    return PAGE.read_text("utf-8").partition(HEADER)[0] + HEADER + "".join(map(_row, declared_kinds()))


def _row(kind: NoteKind[...]) -> str:
    fields = ", ".join(f"`{name}`" for name in inspect.signature(kind.wording).parameters)
    meaning = " ".join((inspect.getdoc(kind.wording) or "").split("\n\n")[0].split()).replace("``", "`")
    return f"| `{kind.code}` | {kind.severity} | {fields} | {meaning} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
