"""The functions of a formula that remember something of the data: splines, polynomials and scalings.

formulaic computes them. What each has learnt is its state, which is plain data, so that a model file can hold it.
"""

from typing import Annotated, Any

import numpy as np

from runtime.arrays import Floats
from runtime.notes import note
from runtime.wording import counted

MOST_COLUMNS = 50
OPTIONS = {  # in the order in which they may be given without their names
    "bs": ("df", "knots", "degree", "lower_bound", "upper_bound"),
    "cr": ("df", "knots", "lower_bound", "upper_bound", "constraints"),
    "poly": ("degree", "raw"),
    "scale": (),
    "center": (),
}
SPLINES = ("bs", "cr")
CURVES = (*SPLINES, "poly")
BOUNDS = ("lower_bound", "upper_bound")

State = dict[str, Any]


@note("spline-extrapolated", "warning")
def spline_extrapolated(term: str, low: float, high: float, count: int, unit: tuple[str, str]) -> str:
    """A spline meets values beyond the range that it was fitted on."""
    return (
        f'"{term}" was fitted from {low:.6g} to {high:.6g}, and is extrapolated for {counted(count, *unit)}. '
        "The data say nothing of the curve out there, so take those chances as rough."
    )


def learnt(function: str, options: dict[str, Any], values: Floats) -> State:
    """Raises ``ValueError`` or ``TypeError`` if the options make no sense, or these values cannot support them."""
    distinct = np.unique(values)
    needed = options.get("degree", 1) + 1 if function == "poly" else 1 + (function != "center")
    if len(distinct) < needed:
        raise ValueError(f"it needs at least {needed} different values, and the data have {len(distinct)}")
    low, high = (options.get(name, end) for name, end in zip(BOUNDS, distinct[[0, -1]].tolist(), strict=True))
    if "knots" in options:
        options = options | {"knots": (knots := np.sort(np.array(options["knots"], np.float64).ravel())).tolist()}
        if not ((low <= knots) & (knots <= high)).all():
            raise ValueError(f"its knots must lie within the range of the data, {low:.6g} to {high:.6g}")
    state: State = dict(zip(BOUNDS, (low, high), strict=True)) if function in CURVES else {}
    _applied(function, options, state, values)
    return dict(_plain(state))


def transformed(function: str, options: dict[str, Any], state: State, values: Floats) -> Annotated[Floats, "rows k"]:
    """A blank gives blanks. Beyond its bounds, ``bs`` stays level and ``cr`` goes on straight."""
    present = ~np.isnan(values)
    found = _applied(function, options, _restored(state), np.append(values[present], 0.0))  # formulaic needs a row
    columns = np.full((len(values), found.shape[1]), np.nan)
    columns[present] = found[:-1]
    return columns


def checked_width(function: str, options: dict[str, Any], state: State) -> int:
    """The number of columns. Raises ``ValueError`` or ``LookupError`` if the state is incomplete."""
    completed = _restored(state)
    probe = _applied(function, options, completed, np.zeros(1))
    if completed.keys() != state.keys() or not np.isfinite(probe).all():
        raise ValueError(f"what {function}() learnt of the data is incomplete")
    return int(probe.shape[1])


def span(state: State, means: tuple[float, ...]) -> tuple[float, float]:
    """Where to draw a curve. The polynomials of older files kept only moments, so those span four deviations."""
    if BOUNDS[0] in state:
        return state[BOUNDS[0]], state[BOUNDS[1]]
    if "alpha" in state:
        mean, variance = state["alpha"]["0"], state["norms2"]["1"] / state["norms2"]["0"]
    else:
        mean, variance = means[0], means[1] - means[0] ** 2
    return mean - 2 * variance**0.5, mean + 2 * variance**0.5


def _applied(function: str, options: dict[str, Any], state: State, values: Floats) -> Floats:
    from formulaic.transforms import TRANSFORMS

    if max(options.get("df", 0), options.get("degree", 0), np.size(options.get("knots", ()))) > MOST_COLUMNS:
        raise ValueError(f"it may have at most {MOST_COLUMNS} columns")
    beyond = {"extrapolation": "clip"} if function == "bs" else {}
    with np.errstate(all="ignore"):
        found = TRANSFORMS[function](values, **options, **beyond, _state=state)
    found = getattr(found, "__wrapped__", found)
    return np.column_stack(list(found.values()) if isinstance(found, dict) else [found])


def _plain(state: Any) -> Any:
    if isinstance(state, dict):
        return {str(key): _plain(value) for key, value in state.items()}
    return np.asarray(state).tolist()


def _restored(state: Any) -> Any:
    if isinstance(state, dict):
        return {int(key) if key.isdecimal() else key: _restored(value) for key, value in state.items()}
    return np.array(state) if np.ndim(state) > 1 else state
