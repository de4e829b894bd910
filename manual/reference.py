"""The Python reference, from the signatures, docstrings and examples of the public names."""

import ast
import copy
import inspect
import re
import sys
import textwrap
from dataclasses import is_dataclass
from typing import Any

from sphinx.ext.napoleon import Config
from sphinx.ext.napoleon.docstring import GoogleDocstring

from manual.definitions import SECTION, Member, definition_of, members_of, public_names, returned_classes, versions_of

TOPICS = {  # a name goes to the first topic with a package that holds it, and else to the last
    "Surveys": ("afeg.survey", "afeg.reading", "afeg.simulated.surveys"),
    "Models": ("learning",),
    "Worklists and reports": ("afeg.worklist", "afeg.problems.constraints", "afeg.reports"),
    "Evaluation and experiments": ("afeg.evaluation", "afeg.experiments", "runtime.execution"),
    "Policies": ("policies", "afeg.conformance.policies"),
    "Inference": ("inference", "afeg.conformance.backends"),
    "Errors and warnings": ("runtime.errors", "runtime.notes"),
    "Other names": (),
}
NAPOLEON: Any = Config(napoleon_custom_sections=[("Attributes", "params_style")])
SHAPES = "``Floats['n K']`` is an array of shape (n, K). Throughout, there are n nodes, m edges and K labels."
RETURNED = "These come from the names above. They cannot be imported from ``afeg``."


def reference_pages() -> dict[str, str]:
    """reStructuredText for each topic that has a name, by the name of its page."""
    pages = {}
    for topic in TOPICS:
        public, returned = (
            "\n".join(_entry(value) for value in names.values() if _topic_of(value) == topic)
            for names in (public_names(), returned_classes())
        )
        if not (public or returned):
            continue
        parts = [_heading(topic, "="), SHAPES if re.search(r"(Floats|Ints|Bools)\[", public + returned) else ""]
        parts += [".. py:currentmodule:: afeg", public]
        if returned:
            parts += [_heading("What they return", "-"), RETURNED, ".. py:currentmodule:: None", returned]
        pages[topic.split()[0].lower()] = "\n\n".join(parts)
    return pages


def _topic_of(value: Any) -> str:
    return next(topic for topic, homes in TOPICS.items() if not homes or value.__module__.startswith(homes))


def _heading(title: str, rule: str) -> str:
    return f"{title}\n{rule * len(title)}"


def _entry(value: Any) -> str:
    node = definition_of(value)
    doc = _prose(ast.get_docstring(node) or "")
    if not inspect.isclass(value):
        return _directive("function", node.name + _signature(node, value), [], doc)
    public, members = public_names().values(), members_of(value)
    bases = [base for base in value.__mro__[1:] if base in public]
    if bases:
        doc += f"\n\nA kind of :class:`~afeg.{bases[0].__name__}`."
    heading = node.name + (_constructor(value, members) if value in public else "")
    for member in members.values():
        told_elsewhere = any(member.name in members_of(base) for base in bases)
        internal = value not in public and isinstance(member.node, ast.FunctionDef) and not member.doc
        if member.name == "__init__" or internal:
            continue
        if not told_elsewhere or (member.doc and member.owner not in bases):
            doc += "\n\n" + _member(member)
    return _directive("exception" if issubclass(value, Exception) else "class", heading, [], doc)


def _constructor(cls: type, members: dict[str, Member]) -> str:
    if "__init__" in members:
        return _signature(members["__init__"].node, members["__init__"].owner).removesuffix(" -> None")
    if is_dataclass(cls) or issubclass(cls, tuple):  # the fields' types and defaults are listed below it
        fields = inspect.signature(cls).parameters.values()
        return f"({', '.join(field.name + ('' if field.default is field.empty else '=...') for field in fields)})"
    return ""


def _member(member: Member) -> str:
    node, doc = member.node, _prose(_with_inherited_sections(member))
    if not isinstance(node, ast.FunctionDef):
        options = [f":type: {_shown(node.annotation)}"] if isinstance(node, ast.AnnAssign) else []
        if node.value and not isinstance(node.value, ast.Call):
            options.append(f":value: {ast.unparse(_plain_default(node.value, member.owner))}")
        return _directive("attribute", member.name, [*options, ":no-contents-entry:"], doc)
    if any(decorator.endswith("property") for decorator in member.decorators):
        return _directive("property", member.name, [f":type: {_shown(node.returns)}", ":no-contents-entry:"], doc)
    options = [f":{kind}:" for kind in ("abstractmethod", "classmethod", "staticmethod") if kind in member.decorators]
    return _directive("method", member.name + _signature(node, member.owner), options, doc)


def _with_inherited_sections(member: Member) -> str:
    """An override's own words, with the arguments, return value and errors that only its base class states."""
    docstring = ""
    for version in versions_of(member):
        stated = dict(SECTION.findall(docstring))
        inherited = [found[0] for found in SECTION.finditer(version.doc) if found[1] not in stated]
        docstring = "\n\n".join([docstring, *inherited]) if docstring else version.doc
    return docstring


def _directive(kind: str, heading: str, options: list[str], body: str) -> str:
    return f".. py:{kind}:: {heading}\n" + textwrap.indent("\n".join([*options, "", body, ""]), "   ")


def _prose(docstring: str) -> str:
    return str(GoogleDocstring(docstring, NAPOLEON))


def _signature(function: Any, home: Any) -> str:
    arguments = copy.deepcopy(function.args)
    for group in (arguments.posonlyargs, arguments.args):
        group[:] = [argument for argument in group if argument.arg not in ("self", "cls")]
    for defaults in (arguments.defaults, arguments.kw_defaults):
        defaults[:] = [default and _plain_default(default, home) for default in defaults]
    return f"({_shown(arguments)}) -> {_shown(function.returns)}"


def _plain_default(default: ast.expr, home: Any) -> ast.expr:
    """A constant's value in place of its name, which a reader could not look up."""
    if not isinstance(default, ast.Name | ast.Attribute):
        return default
    value: Any = sys.modules[home.__module__]
    for name in ast.unparse(default).split("."):
        value = getattr(value, name, ...)
    return ast.Constant(value) if isinstance(value, int | float | str | tuple | None) else default  # type: ignore[arg-type]


def _shown(node: Any) -> str:
    """The source, with ``Annotated[Floats, "n K"]`` as ``Floats['n K']``."""
    return re.sub(r"Annotated\[((?:[^][]|\[[^][]*\])+?), ('[^']*')\]", r"\1[\2]", ast.unparse(node))
