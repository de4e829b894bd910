"""The expressions in a formula. They are interpreted here and never handed to Python, so no file can run code."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from runtime.errors import AfegError
from runtime.wording import listed

MOST_COLUMNS = 50  # of a spline or a polynomial

OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
    **{ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or},
}
ARITHMETIC: dict[str, Callable[..., Any]] = {"I": np.positive} | {
    prefix + name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
    for prefix in ("", "np.")
}
LEARNT = {  # formulaic's transforms that remember something of the data, and their options in order
    "bs": ("df", "knots", "degree", "lower_bound", "upper_bound"),
    "cr": ("df", "knots", "lower_bound", "upper_bound", "constraints"),
    "poly": ("degree", "raw"),
    "scale": (),
    "center": (),
}
REFERENCES = ("contr.treatment", "Treatment")
ENDS = ("same", "difference", "namer")
FUNCTIONS = (*ARITHMETIC, *LEARNT, "C", *REFERENCES, *ENDS)

Value: TypeAlias = pd.Series | pd.DataFrame
"""Numbers with NaN where blank, text with None, or the columns of a spline."""


class Scope(Protocol):
    """The columns that a formula may name, with a row for each person or each contact."""

    def column(self, name: str) -> pd.Series: ...
    def of_ends(self, function: str, name: str) -> pd.Series: ...


class Expression:
    """One factor of a formula, such as ``log(age + 1)``. It is checked when it is made."""

    def __init__(self, text: str, is_name: bool) -> None:
        self.text, self.is_name = text, is_name
        self._quoted: dict[str, str] = {}
        try:
            self._tree = (
                ast.Name(text) if is_name else ast.parse(re.sub("`([^`]*)`", self._alias, text), mode="eval").body
            )
            self._check(self._tree)
        except (SyntaxError, RecursionError, MemoryError):
            raise self._refusal("it is no expression") from None

    def _alias(self, match: re.Match[str]) -> str:
        alias = f"quoted_column_{len(self._quoted)}"
        self._quoted[alias] = match[1]
        return alias

    def _refusal(self, cause: str) -> AfegError:
        functions = ", ".join(name for name in FUNCTIONS if not name.startswith("np."))
        return AfegError(
            f'A formula cannot hold "{self.text}": {cause}. It may use column names, numbers, arithmetic, '
            f"comparisons, and the functions {functions}."
        )

    def _check(self, node: ast.expr) -> None:
        if isinstance(node, ast.Call):
            if ast.unparse(node.func) not in FUNCTIONS:
                raise self._refusal(f"there is no function {ast.unparse(node.func)}")
            parts = [*node.args, *(keyword.value for keyword in node.keywords)]
        elif operation := _operation(node):
            parts = operation[1]
        elif isinstance(node, ast.List | ast.Tuple):
            parts = node.elts
        elif isinstance(node, ast.Name) or (
            isinstance(node, ast.Constant) and isinstance(node.value, int | float | str)
        ):
            parts = []
        else:
            raise self._refusal(f"{ast.unparse(node)} is not allowed")
        for part in parts:
            self._check(part)

    def names(self, of_ends: bool) -> list[str]:
        """The names that it looks up: within ``same`` and its like, or else outside them."""
        calls = [node for node in ast.walk(self._tree) if isinstance(node, ast.Call)]
        functions = [part for call in calls for part in ast.walk(call.func)]
        within = [part for call in calls if ast.unparse(call.func) in ENDS for part in call.args]
        found = [node for node in ast.walk(self._tree) if isinstance(node, ast.Name) and node not in functions]
        return [self._quoted.get(node.id, node.id) for node in found if (node in within) == of_ends]

    @property
    def level_order(self) -> tuple[Any, Any]:
        """Of ``C(...)``: the reference level and the list of levels, where they are stated."""
        node = self._tree
        if not (isinstance(node, ast.Call) and ast.unparse(node.func) == "C"):
            return None, None
        options = dict(zip(("contrasts", "levels"), node.args[1:], strict=False)) | {
            k.arg: k.value for k in node.keywords
        }
        contrasts, levels = options.pop("contrasts", None), options.pop("levels", None)
        if options or not (contrasts is None or isinstance(contrasts, ast.Call)):
            raise self._refusal("C takes a column, and then contr.treatment(level) or levels=[...]")
        given = [] if contrasts is None else [*contrasts.args, *(keyword.value for keyword in contrasts.keywords)]
        return self._literal(given[0]) if given else None, None if levels is None else self._literal(levels)

    def value(self, scope: Scope, states: dict[str, dict[str, Any]]) -> Value:
        """``states`` holds what the transforms have learnt, and gains what they learn now."""
        try:
            found = self._value(self._tree, scope, states)
        except AfegError:
            raise
        except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError) as error:
            raise self._refusal(str(error).rstrip(".")) from None
        if not isinstance(found, pd.Series | pd.DataFrame):
            raise self._refusal("it names no column")
        return found

    def _value(self, node: ast.expr, scope: Scope, states: dict[str, dict[str, Any]]) -> Any:
        if isinstance(node, ast.Name):
            return scope.column(self._quoted.get(node.id, node.id))
        if operation := _operation(node):
            return self._applied(operation[0], [self._value(part, scope, states) for part in operation[1]])
        if not isinstance(node, ast.Call):
            return self._literal(node)
        function, first = ast.unparse(node.func), node.args[0]
        if function in ENDS:
            if not isinstance(first, ast.Name) or len(node.args) + len(node.keywords) > 1:
                raise self._refusal(f"{function} takes one column of the people")
            return scope.of_ends(function, self._quoted.get(first.id, first.id))
        if function in ARITHMETIC and not node.keywords:
            return self._applied(ARITHMETIC[function], [self._value(part, scope, states) for part in node.args])
        values = self._value(first, scope, states)
        if function == "C":
            return values.map(as_level, na_action="ignore").astype(object)
        return self._transformed(function, node, self._numbers(values), states.setdefault(ast.unparse(node), {}))

    def _literal(self, node: ast.expr) -> Any:
        try:
            return ast.literal_eval(node)
        except ValueError:
            raise self._refusal(f"{ast.unparse(node)} must be a plain number or text") from None

    def _numbers(self, values: Any) -> Any:
        if isinstance(values, str) or (isinstance(values, pd.Series) and not pd.api.types.is_numeric_dtype(values)):
            shown = [values] if isinstance(values, str) else values.dropna().unique()
            raise AfegError(
                f'"{self.text}" needs numbers, and meets {listed(shown, 3)}. Correct those, or the formula.'
            )
        return values if isinstance(values, pd.Series) else np.float64(values)

    def _applied(self, function: Any, arguments: list[Any]) -> Any:
        """A blank gives a blank, and anything else must give a number."""
        if len(arguments) != function.nin:
            raise self._refusal(f"{function.__name__} takes {function.nin} argument(s)")
        if function not in (np.equal, np.not_equal):
            arguments = [self._numbers(argument) for argument in arguments]
        blank = np.any(np.broadcast_arrays(*map(pd.isna, arguments)), axis=0)
        with np.errstate(all="ignore"):
            found = np.where(blank, np.nan, np.asarray(function(*arguments), np.float64))
        if not (np.isfinite(found) | blank).all():
            raise AfegError(f'"{self.text}" is no finite number for some rows. For the log of a count, use log(x + 1).')
        return pd.Series(found) if found.ndim else found

    def _transformed(self, function: str, call: ast.Call, values: pd.Series, state: dict[str, Any]) -> Value:
        from formulaic.transforms import TRANSFORMS

        given = dict(zip(LEARNT[function], call.args[1:], strict=False)) | {k.arg: k.value for k in call.keywords}
        if len(call.args) > len(LEARNT[function]) + 1 or given.keys() - set(LEARNT[function]):
            raise self._refusal(f"{function} takes a column and then {', '.join(LEARNT[function]) or 'nothing'}")
        options = {str(name): self._literal(node) for name, node in given.items()}
        if max(options.get("df", 0), options.get("degree", 0)) > MOST_COLUMNS:
            raise self._refusal(f"it may have at most {MOST_COLUMNS} columns")
        present = values.dropna()
        beyond = {"extrapolation": "clip"} if function == "bs" else {}
        found = TRANSFORMS[function](
            present.to_numpy() if len(present) else np.zeros(1), **options, **beyond, _state=state
        )
        found = getattr(found, "__wrapped__", found)
        table = pd.DataFrame(found).iloc[: len(present)].set_axis(present.index).reindex(values.index)
        return table[0] if function in ("scale", "center") else table.set_axis(range(1, table.shape[1] + 1), axis=1)


def _operation(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]] | None:
    operator: ast.AST
    if isinstance(node, ast.BinOp):
        operator, parts = node.op, [node.left, node.right]
    elif isinstance(node, ast.UnaryOp):
        operator, parts = node.op, [node.operand]
    elif isinstance(node, ast.Compare) and len(node.ops) == 1:
        operator, parts = node.ops[0], [node.left, *node.comparators]
    else:
        return None
    return (OPERATORS[type(operator)], parts) if type(operator) in OPERATORS else None


def as_level(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
