"""A formula as its user writes it, in Wilkinson and Rogers' notation, and the terms that it expands to."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from learning.design.encoding import MAX_COLUMNS
from learning.design.expressions import BACKTICKED, QUOTED, Expression, unquoted
from runtime.errors import AfegError, TooLargeError

LONGEST = 5000
MOST_PRODUCTS = 20_000  # of two terms, in one step of an expansion
TOKEN = re.compile(
    rf"\s*(?:(?P<name>{BACKTICKED}|[\w.]+(?![\w.]*\s*\())|(?P<call>[\w.]+\s*\(|\{{)|(?P<sign>\*\*|%in%|\S))"
)

Product = tuple[Expression, ...]
"""A term: the factors that it multiplies. The intercept has none."""


@dataclass(frozen=True)
class Formula:
    """A built-in model with exactly these terms, written as in R.

    Attributes:
        people: the terms of a person's own log-odds. It may use ``degree`` and ``offset(column)``.
        contacts: in a survey, those of a positive contact's effect, by default ``"1"``. It may use the contacts' own
            columns, ``same(column)``, ``difference(column)`` and ``sum(column)``. In tracing, further terms of the
            named person's log-odds, by default none. Those may also use the person's own columns, ``namer(column)``
            and ``list_size``.

    Raises:
        AfegError: if either text cannot be read, or holds anything that a formula may not.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_survey(people=240), Formula("age + sex", "same(sex)"))  # simulated
    >>> model.table().term.tolist()
    ['Intercept', 'age', 'sex[T.M]', 'Intercept', 'same(sex)']
    """

    people: str
    contacts: str | None = None

    def __post_init__(self) -> None:
        for text in (self.people, "1" if self.contacts is None else self.contacts):
            if not isinstance(text, str):
                raise AfegError(f'A formula is text, such as "age + sex", not {type(text).__name__}.')
            parsed(text)

    @property
    def columns(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """What it names of the people, and of the contacts. Terms such as ``degree`` are among them."""
        own, linked = (
            [variable for factor in chain(*parsed(text)) for variable in factor.variables]
            for text in (self.people, self.contacts or "1")
        )
        people = [name for _, name in own] + [name for end, name in linked if end]
        return tuple(dict.fromkeys(people)), tuple(dict.fromkeys(name for end, name in linked if not end))


@lru_cache(maxsize=64)
def parsed(text: str) -> tuple[Product, ...]:
    """The terms, with those of fewer factors first.

    >>> [":".join(factor.text for factor in term) for term in parsed("((a + b)^9)^9 - 1")]
    ['a', 'b', 'a:b']
    """
    if len(text) > LONGEST:
        raise AfegError(f"A formula may have {LONGEST:,} characters. Shorten it.")
    try:
        return tuple(sorted(_Parser(text).terms(), key=len))
    except RecursionError:
        raise _unreadable(text, "it has too many brackets") from None


class _Parser:
    """Recursive descent, with a method for each level of precedence. It counts terms as it goes."""

    def __init__(self, text: str) -> None:
        self.text, self.has_intercept = text, True
        self.factors: dict[tuple[str, bool], Expression] = {}
        self.tokens: list[str | Expression] = ["", *list(self._scanned(text.strip().removeprefix("~").strip()))[::-1]]

    def _scanned(self, text: str) -> Iterator[str | Expression]:
        place = 0
        while match := TOKEN.match(text, place):
            token, place = match[str(match.lastgroup)], match.end()
            if token in ("~", "|"):
                raise AfegError(
                    f'Give the right-hand side alone, such as "age + sex", not "{self.text}". It needs no ~ and no |.'
                )
            if match["call"]:
                place = self._closing(text, place)
                code = text[match.end() : place - 1] if token == "{" else text[match.start("call") : place]
                yield self._factor(Expression(code).tidy, is_name=False)
            elif match["name"] and not re.fullmatch(r"[\d.]+", token):
                yield self._factor(unquoted(token), is_name=True)
            else:
                yield token

    def _closing(self, text: str, start: int) -> int:
        depth = 1
        for match in re.compile(QUOTED + r"|[(){}]").finditer(text, start):
            depth += (match[0] in ("(", "{")) - (match[0] in (")", "}"))
            if depth == 0:
                return match.end()
        raise _unreadable(self.text, "a bracket is not closed")

    def _factor(self, text: str, is_name: bool) -> Expression:
        return self.factors.setdefault((text, is_name), Expression(text, is_name))

    def _taken(self, *signs: str) -> str | None:
        return str(self.tokens.pop()) if self.tokens and self.tokens[-1] in signs else None

    def _unexpected(self) -> AfegError:
        token = self.tokens[-1]
        if isinstance(token, str) and re.match("[\\d'\"]", token):
            return AfegError(f'"{self.text}" holds a bare number or text. Write a product as I(2 * age).')
        return _unreadable(
            self.text, f'"{getattr(token, "text", token)}" is out of place' if token else "it ends early"
        )

    def terms(self) -> list[Product]:
        terms = self._sum() if self.tokens != [""] else []
        if self.tokens != [""]:
            raise self._unexpected()
        if any(len(term) > 1 and factor.function == "offset" for term in terms for factor in term):
            raise _unreadable(self.text, "an offset cannot be part of an interaction")
        return [()] * self.has_intercept + terms

    def _sum(self) -> list[Product]:
        terms: list[Product] = []
        sign = self._taken("+", "-") or "+"
        while sign:
            while further := self._taken("+", "-"):
                sign = "+" if further == sign else "-"
            if number := self._taken("0", "1"):
                self.has_intercept = (number == "1") == (sign == "+")
            elif sign == "+":
                terms = _distinct(terms + self._crossing())
            else:
                removed = set(map(frozenset, self._crossing()))
                terms = [term for term in terms if frozenset(term) not in removed]
            sign = self._taken("+", "-") or ""
        return terms

    def _crossing(self) -> list[Product]:
        terms = self._nesting()
        while sign := self._taken("*", "/"):
            others = self._nesting()
            added = others + _interactions(terms, others) if sign == "*" else _interactions([_whole(terms)], others)
            terms = _distinct(terms + added)
        return terms

    def _nesting(self) -> list[Product]:
        terms = self._interaction()
        while self._taken("%in%"):
            terms = _interactions(terms, [_whole(self._interaction())])
        return terms

    def _interaction(self) -> list[Product]:
        terms = self._power()
        while self._taken(":"):
            terms = _interactions(terms, self._power())
        return terms

    def _power(self) -> list[Product]:
        terms = self._atom()
        while self._taken("**", "^"):
            if not (isinstance(power := self.tokens[-1], str) and power.isdecimal() and int(power[:9]) > 0):
                raise _unreadable(self.text, "a power must be a whole number of at least 1")
            self.tokens.pop()
            base = terms
            for _ in range(int(power[:9]) - 1):
                terms, before = _interactions(terms, base), terms
                if len(terms) == len(before):
                    break
        return terms

    def _atom(self) -> list[Product]:
        if isinstance(factor := self.tokens[-1], Expression):
            self.tokens.pop()
            return [(factor,)]
        if self._taken("("):
            terms = self._sum()
            if self._taken(")"):
                return terms
        raise self._unexpected()


def _whole(terms: Iterable[Product]) -> Product:
    return tuple(dict.fromkeys(chain(*terms)))


def _interactions(firsts: list[Product], seconds: list[Product]) -> list[Product]:
    if len(firsts) * len(seconds) > MOST_PRODUCTS:
        raise too_many_columns()
    return _distinct(_whole((first, second)) for first in firsts for second in seconds)


def _distinct(terms: Iterable[Product]) -> list[Product]:
    found: dict[frozenset[Expression], Product] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    if len(found) > MAX_COLUMNS:
        raise too_many_columns()
    return list(found.values())


def too_many_columns() -> TooLargeError:
    return TooLargeError(f"The formula makes more than {MAX_COLUMNS} columns. Give it fewer terms or levels.")


def _unreadable(text: str, cause: str) -> AfegError:
    return AfegError(
        f'The formula "{text}" cannot be read ({cause}). Write it like "age + sex + age:sex", with `backticks` '
        "around a name that holds spaces or signs."
    )
