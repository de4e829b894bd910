"""The public names as their source defines them. Types keep the names that they were written with."""

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from afeg import api

PACKAGES = ("afeg", "inference", "learning", "policies", "runtime")
SECTION = re.compile(r"^(\w+):\n((?:(?: {4}.*)?(?:\n|\Z))+)", re.MULTILINE)  # its title and its body


@dataclass(frozen=True)
class Member:
    """A method, property or field, in the class that defines it."""

    name: str
    owner: type
    node: ast.FunctionDef | ast.AnnAssign | ast.Assign
    doc: str

    @property
    def decorators(self) -> set[str]:
        return {ast.unparse(decorator) for decorator in getattr(self.node, "decorator_list", ())}


def public_names() -> dict[str, Any]:
    return {name: getattr(api, name) for name in sorted(api.__all__, key=str.casefold)}


def is_ours(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).partition(".")[0] in PACKAGES


def definition_of(value: Any) -> Any:
    """The syntax tree of a function or class. Of overloads, the last is the real one."""
    nodes = _module_tree(value.__module__).body
    return [node for node in nodes if getattr(node, "name", None) == value.__name__][-1]


def members_of(cls: type) -> dict[str, Member]:
    """``__init__`` and all that is public, inherited or not."""
    found: dict[str, Member] = {}
    for owner in filter(is_ours, cls.__mro__):
        found |= {member.name: member for member in _own_members(owner) if member.name not in found}
    return {name: member for name, member in found.items() if name == "__init__" or not name.startswith("_")}


def versions_of(member: Member) -> list[Member]:
    """The member, and then those that it overrides, nearest first."""
    owners = filter(is_ours, member.owner.__mro__)
    return [version for owner in owners for version in _own_members(owner) if version.name == member.name]


def returned_classes() -> dict[str, type]:
    """Classes with no public name, which public functions return or public objects hold."""
    public = public_names()
    found: dict[str, type] = {}
    waiting = list(public.values())
    while waiting:
        for cls in _classes_given_by(waiting.pop()):
            if cls.__name__ not in public | found and not cls.__name__.startswith("_"):
                found[cls.__name__] = cls
                waiting.append(cls)
    return dict(sorted(found.items()))


def _classes_given_by(value: Any) -> Iterator[type]:
    if inspect.isclass(value):
        sources = [(member.owner, member.node) for member in members_of(value).values()]
    else:
        sources = [(value, definition_of(value))]
    for home, node in sources:
        annotation = getattr(node, "returns", None) or getattr(node, "annotation", None)
        for part in ast.walk(annotation) if annotation else ():
            named = getattr(sys.modules[home.__module__], part.id, None) if isinstance(part, ast.Name) else None
            if inspect.isclass(named) and is_ours(named):
                yield named


def _own_members(owner: type) -> Iterator[Member]:
    body = definition_of(owner).body
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef):
            if not any(ast.unparse(decorator).endswith(".setter") for decorator in node.decorator_list):
                yield Member(node.name, owner, node, ast.get_docstring(node) or "")
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            text = getattr(following.value, "value", "") if isinstance(following, ast.Expr) else ""
            yield Member(ast.unparse(target), owner, node, inspect.cleandoc(str(text)))


@cache
def _module_tree(name: str) -> ast.Module:
    return ast.parse(inspect.getsource(sys.modules[name]))
