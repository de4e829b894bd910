"""How often 95% intervals hold the truth, over simulated lists and surveys."""

import warnings

import numpy as np

import afeg
from benchmarks.fitting import COUPLING, partly_tested, simulated
from benchmarks.measuring import row

RUNS = 200
LISTS, LENGTH = 300, 30
SURVEYS = {  # the share tested, and the size of a component; then each fit's method and penalty
    "all tested": ((1, 8), (("auto", "auto"), ("auto", 0), ("masked", 0), ("pseudo", 0))),
    "all tested, one component": ((1, 1000), (("masked", 0), ("pseudo", 0))),
    "30% tested by Gittins": ((0.3, 8), (("auto", "auto"), ("auto", 0))),
}


def simulated_lists(sigma: float, seed: int, lists: int = LISTS, length: int = LENGTH) -> afeg.Survey:
    """The column x matters in the named person, and not at all in the namer."""
    rng = np.random.default_rng(seed)
    namers, x = np.arange(lists).repeat(length), rng.normal(size=lists * (1 + length))
    log_odds = -2 - sigma / 2 + 0.5 * x[lists:] + sigma * rng.normal(size=lists)[namers]
    results = np.append(np.ones(lists), rng.logistic(size=len(namers)) < log_odds)
    pairs = np.stack((namers, lists + np.arange(len(namers))), axis=1)
    return afeg.Survey.from_arrays(pairs, results, {"x": x}, design="traced")


def report(what: str, penalty: float | str, covered: list[bool]) -> None:
    row(f"{what}, penalty {penalty}", f"{np.mean(covered):.1%}", target="92-98%" if penalty == 0 else "at least 92%")


def traced(sigma: float, penalty: float | str) -> None:
    covers_sigma, covers_null = [], []
    for seed in range(RUNS):
        model = afeg.fit(simulated_lists(sigma, seed), penalty=penalty)
        namer = next(effect for effect in model.effects if effect.name.startswith("namer's x"))
        covers_sigma.append(model.sigma_interval[0] < sigma < model.sigma_interval[1])
        covers_null.append(namer.low < 1 < namer.high)
    report(f"sigma of {sigma}", penalty, covers_sigma)
    report("  a namer's null effect", penalty, covers_null)


def small_sigma(lists: int, length: int, sigma: float, penalty: float | str) -> None:
    """Near zero and with few lists, where a Wald interval fails."""
    covered, warned = [], []
    for seed in range(RUNS):
        model = afeg.fit(simulated_lists(sigma, seed, lists, length), afeg.Formula("x"), penalty=penalty)
        covered.append(model.sigma_interval[0] <= sigma <= model.sigma_interval[1])
        warned.append("few-lists" in [doubt.code for doubt in model.summary.warnings])
    what = f"sigma of {sigma} in {lists} lists of {length}, penalty {penalty}"
    row(what, f"{np.mean(covered):.1%}", f"{np.mean(warned):.0%} warn", target="90%, or a warning")


def surveyed(label: str, share: float, group: int, fits: tuple[tuple[str, float | str], ...]) -> None:
    covered: dict[tuple[str, float | str], list[bool]] = {options: [] for options in fits}
    for seed in range(RUNS):
        survey, truth = simulated(1000, 2, seed, group)
        survey = partly_tested(survey, truth, share) if share < 1 else survey
        for method, penalty in fits:
            contact = afeg.fit(survey, method=method, penalty=penalty).effects[0]
            covered[method, penalty].append(contact.low < np.exp(COUPLING) < contact.high)
    for (method, penalty), found in covered.items():
        report(f"contact effect, {label}, {method}", penalty, found)


def main() -> None:
    warnings.simplefilter("ignore", afeg.FitWarning)
    for sigma in (1.3, 3.8):
        for penalty in ("auto", 0):
            traced(sigma, penalty)
    for case in ((300, 5, 0.3), (60, 5, 0.3), (5, 60, 1.3)):
        for penalty in ("auto", 0):
            small_sigma(*case, penalty)
    for label, (design, fits) in SURVEYS.items():
        surveyed(label, *design, fits)
