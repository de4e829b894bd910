"""Cells that are no values to fit on, by their shape: dates, telephone numbers and addresses."""

import re

MOSTLY = 0.8
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
SHAPES = {
    "dates": re.compile(
        rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?\d{{2,4}}|\d\d?\.?[- ]?{MONTH}([- ,]*\d{{2,4}})?"
        rf"|{MONTH}( \d\d?,? \d{{4}}|[- ]\d{{1,4}}))([ T,].*)?",
        re.IGNORECASE,
    ),
    "phone numbers or long codes": re.compile(r"\+?\d{8,}|0\d{5,}|(?=(\D*\d){9})[+(]*\d+([-() ]+\d+)+|\d{3}-\d{4}"),
    "email addresses": re.compile(r"[^@ ]+@[^@ ]+"),
}


def suspect_shape(texts: list[str]) -> str | None:
    sample = [text[:100] for text in texts[:200]]
    if not sample:
        return "it is empty"
    for kind, shape in SHAPES.items():
        if sum(bool(shape.fullmatch(text)) for text in sample) >= MOSTLY * len(sample):
            return kind
    return None
