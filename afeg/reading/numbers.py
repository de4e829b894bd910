"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Sequence

import numpy as np

from runtime.arrays import Floats

LARGEST = 1e100
DECORATION = re.compile(r"^[$€£¥] ?|(?<=\d) ?[%$€£¥]$|(?<=\d)[ '\u2019](?=\d{3}(\D|$))|^'")
UNIT = re.compile(r"[-+]?[\d.,]*\d( [^\W\d]{1,6}| ?°[CF]|kg|cm|yrs?|y)")
BAND = re.compile(r"(\d[\d.,]*) ?(?:-|\u2013|to) ?(\d[\d.,]*)(?: ?y\w*)?", re.IGNORECASE)
BOUND = re.compile(
    r"(?:(?P<below><=?|\u2264|under|less than)|(?P<other>>=?|\u2265|~|over|about|approx\.?|ca?\.))? ?"
    r"(?P<number>\d[\d.,]*)(?P<after> ?\+| (?:and|or) (?:over|older|more|above))?(?: ?y\w*)?",
    re.IGNORECASE,
)
SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}}|(?=\{mark}\d))(\{mark}\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def parse_numbers(texts: Sequence[str], mark: str) -> Floats:
    """Each text as a number whose decimal mark is ``mark``, or NaN if it is no such number."""
    joined = "".join(texts)
    if not re.search(r"[^-+\deE.]" if mark == "." else r"[^-+\deE]", joined, re.ASCII):
        try:
            return _bounded(np.array(texts, np.float64))
        except ValueError:
            pass
    return _bounded(np.array([_parse(text, mark) for text in texts], np.float64))


def roughly(text: str, mark: str) -> float:
    """A band's middle, or a bound, where other cells are exact. NaN for anything else.

    >>> [roughly(text, ".") for text in ("50s", "20-29", "90+", "<1", "~40", "many")]
    [55.0, 24.5, 90.0, 0.5, 40.0, nan]
    """
    if decade := re.fullmatch(r"([1-9]0)['\u2019]?s", text, re.IGNORECASE):
        return float(decade[1]) + 5
    if band := BAND.fullmatch(text):
        low, high = _parse(band[1], mark), _parse(band[2], mark)
        return (low + high) / 2 if low < high else np.nan
    bound = BOUND.fullmatch(text)
    if not bound or not (bound["below"] or bound["other"] or bound["after"]):
        return np.nan
    number = _parse(bound["number"], mark)
    return number / 2 if bound["below"] else number


def without_unit(texts: list[str]) -> list[str]:
    """Drops a unit, as in ``61.5 kg``, if every text that ends in letters ends in the same one."""
    units = {match[1] for text in texts[:200] if (match := UNIT.fullmatch(text))}
    unit = units.pop() if len(units) == 1 else ""
    return [text.removesuffix(unit) for text in texts] if unit else texts


def _parse(text: str, mark: str) -> float:
    text = DECORATION.sub("", text.replace("\u2212", "-"))
    if not SPELLINGS[mark].fullmatch(text):
        return np.nan
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def _bounded(numbers: Floats) -> Floats:
    return np.where(np.abs(numbers) <= LARGEST, numbers, np.nan)


def decisive_mark(texts: Sequence[str]) -> str | None:
    """The decimal mark with which more of the texts are numbers, if either."""
    marked = [text for text in texts if "." in text or "," in text]
    point, comma = (~np.isnan(parse_numbers(marked, mark)) for mark in ".,")
    votes = int((point & ~comma).sum()), int((comma & ~point).sum())
    return None if votes[0] == votes[1] else ".,"[votes[1] > votes[0]]
