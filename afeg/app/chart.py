"""The positives found against those expected: a sentence, and a chart."""

from dataclasses import dataclass

import numpy as np

from afeg.campaign.outcomes import Outcomes
from runtime.arrays import Floats
from runtime.wording import counted

FEW_RESULTS = 10
WIDTH, HEIGHT = 600, 240  # of the chart's plotting area, in its own units


@dataclass(frozen=True)
class Chart:
    """SVG points, and the place and label of each tick."""

    found: str
    expected: str
    band: str
    across: list[tuple[float, int]]
    up: list[tuple[float, int]]


def against_expected(outcomes: Outcomes) -> tuple[str, Chart]:
    ranges = outcomes.likely_ranges()
    found, expected = int(outcomes.positive.sum()), float(outcomes.chances.sum())
    return _verdict(len(outcomes), found, expected, *ranges[-1]), _chart(outcomes, ranges.astype(np.float64))


def _verdict(tests: int, found: int, expected: float, low: int, high: int) -> str:
    text = f"You found {counted(found, 'positive')} in {counted(tests, 'test')}, where afeg expected {expected:.1f}. "
    if tests < FEW_RESULTS:
        return text + "That is too few tests to judge its chances by."
    usual = f"{low:,} to {high:,}" if low < high else f"{low:,}"
    if not low <= found <= high:
        side, chances = ("more", "low") if found > high else ("fewer", "high")
        return (
            text + f"That is {side} than the {usual} that luck would usually give, so its chances may be too {chances}."
        )
    return text + f"That is within the {usual} that luck would usually give."


def _chart(outcomes: Outcomes, ranges: Floats) -> Chart:
    found, expected, low, high = (
        np.append(0, values) for values in (outcomes.positive.cumsum(), outcomes.chances.cumsum(), *ranges.T)
    )
    across, up = _ticks(len(outcomes)), _ticks(max(found[-1], high[-1], expected[-1]))
    xs = np.arange(len(found)) * WIDTH / across[-1]

    def points(values: Floats) -> list[str]:
        return [f"{x:.1f},{HEIGHT * (1 - y / up[-1]):.1f}" for x, y in zip(xs, values, strict=True)]

    return Chart(
        " ".join(points(found)),
        " ".join(points(expected)),
        " ".join(points(high) + points(low)[::-1]),
        [(round(WIDTH * tick / across[-1], 1), tick) for tick in across],
        [(round(HEIGHT * (1 - tick / up[-1]), 1), tick) for tick in up],
    )


def _ticks(most: float) -> list[int]:
    """Round numbers from 0 to at least ``most``."""
    step = next(step for power in range(9) for digit in (1, 2, 5) if most <= 6 * (step := digit * 10**power))
    return list(range(0, int(np.ceil(max(most, 1) / step)) * step + 1, step))
