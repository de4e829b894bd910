"""What the reference would leave unsaid. ``python -m manual.gaps [PATH...]`` lists it, for the files under the paths.

A public function, class or method needs a docstring in Google's style. That names every argument under ``Args:``, has
``Returns:`` if something comes back, and has ``Raises:`` if the body raises. A field of a dataclass may be named under
``Attributes:`` instead, or have a docstring of its own. An override inherits whatever it does not say itself.
"""

import ast
import inspect
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

from manual.definitions import PACKAGES, SECTION, Member, definition_of, members_of, public_names, versions_of

ROOT = Path(__file__).parents[1]
ENTRY = re.compile(r"^ {4}(\**\w+(?:, \**\w+)*)(?: \(.*?\))?:\s+\S", re.MULTILINE)


@dataclass(frozen=True, order=True)
class DocumentationGap:
    """Something that is wrong with the name defined at this line."""

    path: Path
    line: int
    name: str
    fault: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.name}: {self.fault}"


def docstring_gaps() -> list[DocumentationGap]:
    """Of the names that ``afeg`` exports, and of their methods and properties."""
    gaps: set[DocumentationGap] = set()
    for value in public_names().values():
        node = definition_of(value)
        if inspect.isclass(value):
            gaps.update(_constructor_gaps(value), _method_gaps(value))
        else:
            gaps.update(_gaps(value, node, node.name, faults_of(node, [ast.get_docstring(node) or ""])))
    return sorted(gaps)


def repeated_classes() -> list[DocumentationGap]:
    """Every definition of a class whose name another class of the project has too."""
    places = defaultdict(list)
    for folder in (*PACKAGES, "benchmarks", "manual"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    places[node.name].append((path.relative_to(ROOT), node.lineno))
    return [
        DocumentationGap(*place, name, f"also defined in {', '.join(str(at[0]) for at in found if at != place)}")
        for name, found in places.items()
        for place in found
        if len(found) > 1
    ]


def faults_of(function: ast.FunctionDef, docstrings: Sequence[str]) -> Iterator[str]:
    """What is missing from a function's docstring, which comes first, and from those that it inherits."""
    if not any(docstrings):
        yield "no docstring"
        return
    yield from _argument_faults(_arguments_of(function), docstrings)
    sections = {title for docstring in docstrings for title, _ in SECTION.findall(docstring)}
    returns = ast.unparse(function.returns) if function.returns else "None"
    if returns not in ("None", "NoReturn") and not sections & {"Returns", "Yields"}:
        yield "no Returns"
    if _raises(function) and "Raises" not in sections:
        yield "no Raises"


def _argument_faults(arguments: Sequence[str], docstrings: Sequence[str]) -> Iterator[str]:
    described = {name for docstring in docstrings for name in _entries(docstring, "Args", "Attributes")}
    if missing := [name for name in arguments if name not in described]:
        yield f"Args lacks {', '.join(missing)}"
    if unknown := [name for name in _entries(docstrings[0], "Args") if name not in arguments]:
        yield f"Args has {', '.join(unknown)}, which it does not take"


def _constructor_gaps(cls: type) -> Iterator[DocumentationGap]:
    node, members = definition_of(cls), members_of(cls)
    docstrings = [ast.get_docstring(node) or ""]
    constructor = members["__init__"].node if "__init__" in members else None
    if isinstance(constructor, ast.FunctionDef):
        arguments = _arguments_of(constructor)
        docstrings += [ast.get_docstring(definition_of(members["__init__"].owner)) or ""]
    else:
        arguments = list(inspect.signature(cls).parameters) if is_dataclass(cls) or issubclass(cls, tuple) else []
        fields = [members[name] for name in arguments if name in members]
        docstrings += [f"Attributes:\n    {field.name}: {field.doc}" for field in fields if field.doc]
        docstrings += [ast.get_docstring(definition_of(field.owner)) or "" for field in fields]
    faults = list(_argument_faults([name for name in arguments if not name.startswith("_")], docstrings))
    checks = [part for part in node.body if getattr(part, "name", "") in ("__init__", "__post_init__")]
    if any(map(_raises, checks)) and "Raises" not in dict(SECTION.findall(docstrings[0])):
        faults.append("no Raises")
    return _gaps(cls, node, cls.__name__, faults)


def _method_gaps(cls: type) -> Iterator[DocumentationGap]:
    for member in members_of(cls).values():
        if member.name != "__init__" and isinstance(member.node, ast.FunctionDef):
            docstrings = [version.doc for version in versions_of(member)]
            faults = _property_faults(docstrings) if _is_property(member) else faults_of(member.node, docstrings)
            yield from _gaps(member.owner, member.node, f"{member.owner.__name__}.{member.name}", list(faults))


def _is_property(member: Member) -> bool:
    return any(decorator.endswith("property") for decorator in member.decorators)


def _property_faults(docstrings: Sequence[str]) -> list[str]:
    return [] if any(docstrings) else ["no docstring"]


def _gaps(home: Any, node: Any, name: str, faults: Sequence[str] | Iterator[str]) -> Iterator[DocumentationGap]:
    if said := "; ".join(faults):
        path = Path(inspect.getfile(sys.modules[home.__module__])).relative_to(ROOT)
        yield DocumentationGap(path, node.lineno, name, said)


def _entries(docstring: str, *titles: str) -> list[str]:
    bodies = [body for title, body in SECTION.findall(docstring) if title in titles]
    return [name.lstrip("*") for body in bodies for entry in ENTRY.findall(body) for name in entry.split(", ")]


def _arguments_of(function: ast.FunctionDef) -> list[str]:
    given = function.args
    arguments = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
    return [argument.arg for argument in arguments if argument and argument.arg not in ("self", "cls")]


def _raises(function: ast.AST) -> bool:
    raised = (ast.unparse(node.exc) for node in ast.walk(function) if isinstance(node, ast.Raise) and node.exc)
    return any(not error.startswith(("NotImplementedError", "AssertionError")) for error in raised)


if __name__ == "__main__":
    wanted = [Path(path).resolve() for path in sys.argv[1:]] or [ROOT]
    found = [gap for gap in docstring_gaps() + repeated_classes() if any(map((ROOT / gap.path).is_relative_to, wanted))]
    print(*found, f"{len(found)} to mend", sep="\n")
    sys.exit(bool(found))
