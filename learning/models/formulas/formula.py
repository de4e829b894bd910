"""A formula as its user writes it. formulaic parses it, and loads on first use."""

import re
from dataclasses import dataclass

from learning.models.formulas.expressions import Expression
from runtime.errors import AfegError

LONGEST = 5000
HIGH_POWER = re.compile(r"(\*\*|\^)\s*\(*\s*\d\d")  # formulaic would try every combination of that many terms


@dataclass(frozen=True)
class Formula:
    """A built-in model with exactly these terms, written as in R and formulaic.

    Attributes:
        people: the terms of a person's own log-odds. It may use ``degree``.
        contacts: in a survey, those of a positive contact's effect, by default ``"1"``. In tracing, further terms of
            the named person's log-odds, by default none. It may use the contacts' own columns, ``same(column)`` and
            ``difference(column)``, and in tracing ``namer(column)`` and ``list_size``.

    >>> import afeg
    >>> model = afeg.fit(afeg.demo_survey(people=240), Formula("age + sex", "same(sex)"))  # simulated
    >>> model.table().term.tolist()
    ['Intercept', 'age', 'sex[T.M]', 'Intercept', 'same(sex)']
    """

    people: str
    contacts: str | None = None

    def __post_init__(self) -> None:
        parsed(self.people)
        parsed("1" if self.contacts is None else self.contacts)

    @property
    def columns(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """What it names of the people, and of the contacts. Terms such as ``degree`` are among them."""
        own, linked = ([f for term in parsed(text) for f in term] for text in (self.people, self.contacts or "1"))
        people = [name for f in own for name in f.names(False)] + [name for f in linked for name in f.names(True)]
        return tuple(dict.fromkeys(people)), tuple(dict.fromkeys(name for f in linked for name in f.names(False)))


def parsed(text: str) -> list[tuple[Expression, ...]]:
    """Each term's factors. The intercept has none."""
    import formulaic

    if not isinstance(text, str):
        raise AfegError(f'A formula is text, such as "age + sex", not {type(text).__name__}.')
    if len(text) > LONGEST or HIGH_POWER.search(text):
        raise AfegError(f"A formula may have {LONGEST:,} characters, and powers up to 9. Shorten it.")
    try:
        terms = formulaic.Formula(text.strip() or "1")
    except (formulaic.errors.FormulaicError, SyntaxError, ValueError, RecursionError) as error:
        cause = re.split(r"[\n⧛]", str(error))[0].rstrip(". ")
        raise AfegError(
            f'The formula "{text}" cannot be read ({cause}). Write it like "age + sex + age:sex", with `backticks` '
            "around a name that holds spaces or signs."
        ) from None
    if not isinstance(terms, formulaic.SimpleFormula):
        raise AfegError(f'Give the right-hand side alone, such as "age + sex", not "{text}". It needs no ~ and no |.')
    found = []
    for term in terms:
        factors = [(factor.expr, factor.eval_method.value) for factor in term.factors if factor.expr != "1"]
        if any(kind == "literal" for _, kind in factors):
            raise AfegError(f'"{term}" in the formula holds a bare number or text. Write a product as I(2 * age).')
        found.append(tuple(Expression(expression, kind == "lookup") for expression, kind in factors))
    return found
