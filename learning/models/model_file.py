"""The model file: JSON with a format version."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields, replace
from typing import Any, get_type_hints

import numpy as np

from learning.models.encoding import Category, Covariate, Encoding, Number
from learning.priors import Penalty
from learning.summary import Checks, Effect, FitSummary
from runtime.arrays import Floats, as_floats
from runtime.errors import AfegError
from runtime.storage import PathLike, check_format, decode_marked, read_bytes

FORMAT, VERSION = "afeg-model", 3
MAX_FILE_BYTES = 2**28


def read_document(path: PathLike) -> dict[str, Any]:
    """The file's keys, as the present format has them."""
    content = read_bytes(path, MAX_FILE_BYTES)
    try:
        document = json.loads(decode_marked(content, "strict"))
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid UTF-8 JSON: {error}") from None
    version = check_format(document, FORMAT, VERSION, path)
    if version < 2:
        document |= {"design": "survey", "sensitivity": 1.0, "specificity": 1.0}
    if version < 3:
        document |= {"kind": "default", "mapping": None, "repeat_tests": None}
    return dict(document)


def built(path: PathLike, document: dict[str, Any], builders: Mapping[tuple[str, str], Callable[..., Any]]) -> Any:
    """``builders`` has, for each design and kind, a function from the stored keys to a model."""
    try:
        if (document["design"], document["kind"]) not in builders:
            raise ValueError("afeg has no model of its design and kind")
        sensitivity, specificity = numbers_from([document["sensitivity"], document["specificity"]])
        repeats = document["repeat_tests"]
        return replace(
            builders[document["design"], document["kind"]](document),
            sensitivity=sensitivity,
            specificity=specificity,
            mapping=typed(document["mapping"], dict, type(None)),
            repeat_tests=None if repeats is None else tuple((typed(a, int), typed(b, int)) for a, b in repeats),
        )
    except KeyError as error:
        raise _damaged(path, f"{error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise _damaged(path, str(error).rstrip(".")) from None


def stored_encoding(encoding: Encoding | None) -> list[dict[str, Any]] | None:
    if encoding is None:
        return None
    return [{"kind": type(rule).__name__.lower(), **asdict(rule)} for rule in encoding.covariates]


def encoding_from(rules: Any) -> Encoding | None:
    return None if rules is None else Encoding(tuple(_covariate(rule) for rule in typed(rules, list)))


def _damaged(path: PathLike, cause: str) -> AfegError:
    return AfegError(f"{path} is damaged, or is no model file ({cause}). Restore a copy, or run `afeg fit` again.")


def typed(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{str(value)[:40]!r} should be of type {kinds[0].__name__}")
    return value


def numbers_from(values: Any) -> list[float]:
    numbers = [float(typed(value, float, int)) for value in typed(values, list)]
    if not np.isfinite(numbers).all():
        raise ValueError("a number is NaN or infinite")
    return numbers


def _covariate(rule: Any) -> Covariate:
    name = typed(rule["name"], str)
    if rule["kind"] == "number":
        centre, scale, typical = numbers_from([rule["centre"], rule["scale"], rule["typical"]])
        if scale <= 0:
            raise ValueError(f'the scale of "{name}" is not positive')
        return Number(name, centre, scale, typical, *(_optional_number(rule.get(end)) for end in ("low", "high")))
    levels, shares = [typed(level, str) for level in typed(rule["levels"], list)], numbers_from(rule["shares"])
    if rule["kind"] != "category" or len(set(levels)) != len(shares) or (shares and abs(sum(shares) - 1) > 1e-6):
        raise ValueError(f'the encoding of "{name}" is inconsistent')
    return Category(name, tuple(levels), tuple(shares))


def covariance_from(rows: Any, size: int) -> Floats | None:
    if rows is None:
        return None
    covariance = as_floats([numbers_from(row) for row in rows], "the covariance")
    if covariance.shape != (size, size):
        raise ValueError(f"the covariance should be {size} by {size}")
    return covariance


def summary_from(stored: Any) -> FitSummary | None:
    """Format 1 has none of the fields that have defaults."""
    if stored is None:
        return None
    plain = {"method": str, "converged": bool, "iterations": int, "exact": bool, "intervals": str}
    plain |= dict.fromkeys(("tested", "positive", "untested"), int)
    return FitSummary(
        **{name: typed(stored[name], kind) for name, kind in plain.items()},
        penalty=Penalty(*numbers_from([stored["penalty"][field.name] for field in fields(Penalty)])),
        effects=tuple(
            Effect(typed(row["name"], str), *numbers_from([row["odds_ratio"], row["low"], row["high"]]))
            for row in stored["effects"]
        ),
        warnings=tuple(typed(warning, str) for warning in stored["warnings"]),
        checks=_checks(stored.get("checks")),
        attempts=typed(stored.get("attempts", 1), int),
        damping=_number(stored.get("damping", 0.0)),
        contact_covariates=tuple(typed(name, str) for name in typed(stored.get("contact_covariates", []), list)),
        mean_contacts=_optional_number(stored.get("mean_contacts")),
        most_contacts=typed(stored.get("most_contacts"), int, type(None)),
    )


def _checks(stored: Any) -> Checks | None:
    if stored is None:
        return None
    values: dict[str, Any] = {
        name: _number(stored[name]) if kind is float else typed(stored[name], kind)
        for name, kind in get_type_hints(Checks).items()
    }
    return Checks(**values)


def _number(value: Any) -> float:
    return numbers_from([value])[0]


def _optional_number(value: Any) -> float | None:
    return None if value is None else _number(value)
