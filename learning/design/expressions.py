"""The expressions in a formula. They are interpreted here and never handed to Python, so no file can run code.

Operators mean what they do in R, and bind as tightly: ``^`` is a power, and ``&`` and ``|`` come after comparisons.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from learning.design import transforms
from learning.design.encoding import as_level
from learning.design.frames import Frame
from learning.design.transforms import BOUNDS, OPTIONS, SPLINES, State
from runtime.errors import AfegError
from runtime.wording import listed

OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.In: np.isin},
    **{ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or, ast.Not: np.logical_not, ast.Invert: np.logical_not},
}
ARITHMETIC: dict[str, Callable[..., Any]] = {"I": np.positive, "offset": np.positive} | {
    prefix + name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
    for prefix in ("", "np.")
}
REFERENCES = ("contr.treatment", "Treatment")
ENDS = ("same", "difference", "sum", "namer")
FUNCTIONS = (*ARITHMETIC, *OPTIONS, "C", "factor", *REFERENCES, *ENDS)
NOT_IN_FORMAT_3 = {"offset", "sum", "factor", "In", "Not", "Invert"}
TRUTHS = {"true": 1.0, "false": 0.0}

BACKTICKED = r"`(?:\\`|[^`])*`"
QUOTED = BACKTICKED + r"""|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
TOKENS = re.compile(QUOTED + r"|%in%|&&?|\|\|?|!=?|\^|\.?\d[\w.]*(?:(?<=[eE])[-+]\d+)?|[\w.]+(?:\s*(?:\(|=(?!=)))?")
AS_PYTHON = {"^": "**", "!": " not ", "%in%": " in ", "TRUE": "True", "FALSE": "False"}
AS_PYTHON |= {"&": " and ", "&&": " and ", "|": " or ", "||": " or "}
WORDS = ("and", "or", "not", "in", "True", "False")

Value: TypeAlias = pd.Series | pd.DataFrame
"""Numbers with NaN where blank, text with None, the columns of a spline, or the text at both ends of a contact."""


class _AsWritten(ast.NodeTransformer):
    """Gives ``&`` and ``|`` back their signs, once ``and`` and ``or`` have lent them R's precedence."""

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        joined, *others = map(self.visit, node.values)
        for other in others:
            joined = ast.BinOp(joined, ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr(), other)
        return joined  # type: ignore[no-any-return]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return ast.List(node.args, ast.Load()) if ast.unparse(node.func) == "c" else node


class Expression:
    """One factor of a formula, such as ``log(age + 1)``. It is checked when it is made.

    >>> Expression("I(age^2>50 & `at home`)").tidy
    'I((age ** 2 > 50) & `at home`)'
    """

    def __init__(self, text: str, is_name: bool = False) -> None:
        self.text, self.is_name = text, is_name
        self._aliases: dict[str, str] = {}
        self._tree: ast.expr = ast.Name(text)
        try:
            if not is_name:
                self._tree = _AsWritten().visit(ast.parse(TOKENS.sub(self._translated, text).strip(), mode="eval").body)
            self._check(self._tree)
        except (SyntaxError, RecursionError, MemoryError):
            raise self._refusal("it is no expression") from None

    def _translated(self, match: re.Match[str]) -> str:
        """A column's name stands aside for an alias wherever Python could misread it."""
        token = match[0]
        is_awkward = keyword.iskeyword(token) or "." in token or not token.isascii()
        if token[0] != "`" and (token in WORDS or not (is_awkward and re.fullmatch(r"(?!\.?\d)[\w.]+", token))):
            return AS_PYTHON.get(token, token)
        kind = "quoted" if token[0] == "`" else "named"
        alias = f"{kind}_column_{sum(other.startswith(kind) for other in self._aliases)}"
        self._aliases[alias] = token
        return f" {alias} "

    def _written(self, node: ast.expr) -> str:
        return re.sub(QUOTED + r"|\w+", lambda match: self._aliases.get(match[0], match[0]), ast.unparse(node))

    def _name(self, node: ast.Name) -> str:
        return unquoted(self._aliases[node.id]) if node.id in self._aliases else node.id

    @property
    def tidy(self) -> str:
        """The text with regular spacing, which names its terms. It stays as typed if that would change its meaning."""
        if self.is_name:
            return self.text
        text = self._written(self._tree)
        return text if ast.dump(Expression(text)._tree) == ast.dump(self._tree) else self.text.strip()

    def _refusal(self, cause: str) -> AfegError:
        functions = ", ".join(name for name in FUNCTIONS if not name.startswith("np."))
        return AfegError(
            f'A formula cannot hold "{self.text}": {cause}. It may use column names, numbers, arithmetic, '
            f"comparisons, and the functions {functions}."
        )

    def _check(self, node: ast.expr) -> None:
        if isinstance(node, ast.Call) and _function(node) not in FUNCTIONS:
            raise self._refusal(f"there is no function {_function(node)}")
        if _function(node) == "offset" and node is not self._tree:
            raise self._refusal("an offset is a term of its own")
        is_constant = isinstance(node, ast.Constant) and isinstance(node.value, int | float | str)
        if not (is_constant or _operation(node) or isinstance(node, ast.Call | ast.List | ast.Tuple | ast.Name)):
            raise self._refusal(f"{self._written(node)} is not allowed")
        for part in _parts(node):
            if _function(part) in transforms.CURVES and _function(node) not in ("namer", "sum", "difference"):
                raise self._refusal(f"{_function(part)} gives several columns, and so must be a term of its own")
            self._check(part)

    @property
    def function(self) -> str:
        """The outermost function, if there is one."""
        return _function(self._tree)

    @property
    def variables(self) -> list[tuple[str, str]]:
        """Each name that it looks up, after the function such as ``namer`` that it stands within, or ""."""
        return [(end, self._name(node)) for node, end in _walk(self._tree) if isinstance(node, ast.Name)]

    @property
    def level_order(self) -> tuple[Any, Any]:
        """Of ``C(...)``: the reference level and the list of levels, where they are stated."""
        node = self._tree
        while isinstance(node, ast.Call) and _function(node) in ("namer", "sum"):
            node = node.args[0]
        if not (isinstance(node, ast.Call) and _function(node) in ("C", "factor")):
            return None, None
        options = self._options(node, ("contrasts", "levels") if _function(node) == "C" else ("levels",))
        contrasts, levels = options.get("contrasts"), options.get("levels")
        if contrasts is not None and _function(contrasts) not in REFERENCES:
            raise self._refusal("C takes a column, and then contr.treatment(level) or levels=[...]")
        given = [] if contrasts is None else _parts(contrasts)
        return self._literal(given[0]) if given else None, None if levels is None else self._literal(levels)

    def transforms(self) -> Iterator[tuple[str, dict[str, Any], str, str]]:
        """Each transform's function, its options, the key of its state, and its argument as written."""
        for node, _ in _walk(self._tree):
            if isinstance(node, ast.Call) and _function(node) in OPTIONS:
                yield _function(node), self._settings(node), ast.unparse(node), self._written(node.args[0])

    def value(self, frame: Frame, states: dict[str, State]) -> Value:
        """``states`` holds what the transforms have learnt, and gains what they learn now."""
        try:
            found = self._value(self._tree, frame, states)
        except AfegError:
            raise
        except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
            raise AfegError(f'"{self.text}" cannot be computed: {str(error).rstrip(".")}. Change that term.') from None
        if not isinstance(found, pd.Series | pd.DataFrame):
            raise self._refusal("it names no column")
        used = {_function(node) for node, _ in _walk(self._tree)} | {type(n).__name__ for n in ast.walk(self._tree)}
        frame.novelties.update(used & NOT_IN_FORMAT_3, (alias for alias in self._aliases if alias.startswith("named")))
        return found

    def _value(self, node: ast.expr, frame: Frame, states: dict[str, State]) -> Any:
        if isinstance(node, ast.Name):
            return frame.column(self._name(node))
        function = _function(node)
        if operation := _operation(node) or ARITHMETIC.get(function):
            return self._applied(operation, [self._value(part, frame, states) for part in _parts(node)], frame)
        if not isinstance(node, ast.Call):
            return self._literal(node)
        if function in ENDS:
            self._options(node, ())
            frame.novelties.update([function] * (not isinstance(node.args[0], ast.Name)))
            return self._of_ends(function, self._value(node.args[0], frame.ends(function), states), frame)
        values = self._value(node.args[0], frame, states)
        if function in ("C", "factor"):
            return values.map({value: as_level(value) for value in values.dropna().unique()}).astype(object)
        numbers = self._numbers(values, frame).to_numpy()
        options, key = self._settings(node), ast.unparse(node)
        if key not in states:
            states[key] = transforms.learnt(function, options, numbers[~np.isnan(numbers)])
        low, high = (states[key][name] for name in BOUNDS) if function in SPLINES else (-np.inf, np.inf)
        if beyond := int(((numbers < low) | (numbers > high)).sum()):
            frame.source.notes.append(transforms.spline_extrapolated(self.text, low, high, beyond, frame.source.unit))
        table = pd.DataFrame(transforms.transformed(function, options, states[key], numbers))
        return table if function in transforms.CURVES else table[0]

    def _of_ends(self, function: str, values: Value, frame: Frame) -> Value:
        if function == "namer":
            return values
        first, second = values.iloc[: frame.size], values.iloc[frame.size :].reset_index(drop=True)
        if function == "same":
            return (first == second).astype(np.float64).where(first.notna() & second.notna())
        if function == "sum" and is_text(values):
            return pd.concat((first, second), axis=1, ignore_index=True)
        return first + second if function == "sum" else abs(self._numbers(first, frame) - self._numbers(second, frame))

    def _options(self, call: ast.Call, names: tuple[str, ...]) -> dict[str, ast.expr]:
        """The arguments after the first, by name."""
        given = dict(zip(names, call.args[1:], strict=False)) | {str(k.arg): k.value for k in call.keywords}
        if not 0 < len(call.args) <= len(names) + 1 or given.keys() - set(names):
            raise self._refusal(f"{_function(call)} takes a column and then {', '.join(names) or 'nothing'}")
        return given

    def _settings(self, call: ast.Call) -> dict[str, Any]:
        return {name: self._literal(node) for name, node in self._options(call, OPTIONS[_function(call)]).items()}

    def _literal(self, node: ast.expr) -> Any:
        try:
            return ast.literal_eval(node)
        except ValueError:
            raise self._refusal(f"{self._written(node)} must be a plain number or text") from None

    def _numbers(self, values: Any, frame: Frame, strict: bool = True) -> Any:
        """Text that spells true or false is 1 or 0. Unless ``strict``, other text is the number it spells, or inf."""
        if not is_text(values):
            return values if isinstance(values, pd.Series | pd.DataFrame) else np.float64(values)
        texts = [values] if isinstance(values, str) else values.dropna().unique()
        numbers = {text: TRUTHS.get(as_level(text).casefold(), np.inf if strict else _spelt(text)) for text in texts}
        if strict and np.inf in numbers.values():
            raise AfegError(
                f'"{self.text}" needs numbers, and meets {listed(texts, 3)}. Correct those, or the formula.'
            )
        frame.novelties.add("text as numbers")
        return numbers[values] if isinstance(values, str) else values.map(numbers).astype(np.float64)

    def _applied(self, function: Any, arguments: list[Any], frame: Frame) -> Any:
        """A blank gives a blank, and anything else must give a number."""
        if function is np.isin:
            matches = [
                self._applied(np.equal, [arguments[0], choice], frame) for choice in np.ravel(arguments[1]).tolist()
            ]
            return pd.concat(matches, axis=1).max(axis=1)
        if len(arguments) != function.nin:
            raise self._refusal(f"{function.__name__} takes {function.nin} argument(s)")
        is_equality = function in (np.equal, np.not_equal)
        if not (is_equality and all(map(is_text, arguments))):
            arguments = [self._numbers(argument, frame, strict=not is_equality) for argument in arguments]
        blank = np.any(np.broadcast_arrays(*map(pd.isna, arguments)), axis=0)
        with np.errstate(all="ignore"):
            found = np.where(blank, np.nan, np.asarray(function(*map(np.asarray, arguments)), np.float64))
        if not (np.isfinite(found) | blank).all():
            raise AfegError(f'"{self.text}" is no finite number for some rows. For the log of a count, use log(x + 1).')
        return pd.Series(found) if found.ndim else found


def unquoted(name: str) -> str:
    """As in R, a backslash lets a name in backticks hold a backtick."""
    return name[1:-1].replace("\\`", "`") if name.startswith("`") else name


def is_text(value: Any) -> bool:
    if isinstance(value, pd.DataFrame):
        return is_text(value.iloc[:, 0])
    return isinstance(value, str) or (isinstance(value, pd.Series) and not pd.api.types.is_numeric_dtype(value))


def _spelt(text: Any) -> float:
    return float(np.nan_to_num(pd.to_numeric(text, errors="coerce"), nan=np.inf))


def _function(node: ast.expr) -> str:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def _operation(node: ast.expr) -> Callable[..., Any] | None:
    operators = node.ops if isinstance(node, ast.Compare) else [getattr(node, "op", None)]
    return OPERATORS.get(type(operators[0])) if len(operators) == 1 else None


def _parts(node: ast.expr) -> list[ast.expr]:
    """A call's arguments, an operator's operands, or a list's items."""
    if isinstance(node, ast.Call):
        return [*node.args, *(keyword.value for keyword in node.keywords)]
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def _walk(node: ast.expr, end: str = "") -> Iterator[tuple[ast.expr, str]]:
    yield node, end
    for part in _parts(node):
        yield from _walk(part, _function(node) if _function(node) in ENDS else end)
