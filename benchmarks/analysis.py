"""What follows a fit: its time beside the fit's own, and how often the predictive check flags a model."""

import itertools
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import afeg
from benchmarks.measuring import DATA, has_data, row, seconds
from benchmarks.peers import MODELS


def processor_time(work: Callable[[], object]) -> float:
    """The better of two runs, since the first may compile."""
    times = []
    for _ in range(2):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def beside_the_fit(name: str) -> None:
    survey = afeg.read_survey(DATA / name / "people.csv", DATA / name / "contacts.csv")
    model, fitting = afeg.fit(survey), processor_time(partial(afeg.fit, survey))
    for what, work, most in (
        ("log_likelihood", partial(model.log_likelihood, survey), 10),
        ("predict", partial(model.predict, survey), 10),
        ("compare", partial(afeg.compare, survey, {"one": model, "two": model}), 10),
        ("marginal_effects", partial(afeg.marginal_effects, survey, model), 10),
        ("predictive_check", partial(afeg.predictive_check, survey, model), 20),
    ):
        taken = processor_time(work)
        row(f"{name}: {what}", seconds(taken), f"fit {seconds(fitting)}", taken / fitting, f"under {most}x")


def likeliest_labelling(name: str) -> None:
    mrf = afeg.read_uai(DATA / "uai" / f"{name}.uai")
    for backend in ("junction-tree", "loopy-bp"):
        make = partial(afeg.oracle_for, mrf, backend)
        summed, maximised = (
            processor_time(lambda q=query, make=make: getattr(make(), q)()) for query in ("marginals", "most_likely")
        )
        row(
            f"{name}: most_likely, {backend}",
            seconds(maximised),
            f"marginals {seconds(summed)}",
            maximised / summed,
            "at most 3x",
        )


def covariance() -> None:
    contacts, rng = afeg.read_survey(DATA / "vo/people.csv", DATA / "vo/contacts.csv"), np.random.default_rng(0)
    shapes = (len(contacts), 2), (len(contacts.contacts), 2, 2)
    mrf = afeg.PairwiseMRF(rng.normal(size=shapes[0]), contacts.contacts, rng.normal(size=shapes[1]))
    features = [rng.normal(size=(*shape, 48)) for shape in shapes]
    row(
        "vo: marginals and the covariance of 48 features",
        seconds(processor_time(lambda: afeg.oracle_for(mrf).covariance(*features))),
    )


def drawn_from(survey: afeg.Survey, model: afeg.NetworkModel, seed: int) -> afeg.Survey:
    """With the same people untested. In tracing, the index cases keep their results."""
    labels = afeg.oracle_for(model.mrf(survey)).sample(1, seed)[0, : len(survey)]
    kept = (survey.results < 0) | (survey.lists.given if model.is_traced else False)
    return replace(survey, results=np.where(kept, survey.results, labels))


def false_alarms(title: str, survey: afeg.Survey) -> None:
    truth, p_values = afeg.fit(survey), []
    for seed in range(40):
        drawn = drawn_from(survey, truth, seed)
        p_values.append(afeg.predictive_check(drawn, afeg.fit(drawn), seed=seed).p_value)
    flagged = (pd.DataFrame(p_values) < 0.05).sum()
    row(f"{title}, a true model: most flags of a statistic", f"{flagged.max()} of 40", target="at most 4")


def hidden_cause(high: float, low: float) -> None:
    pairs = 8 * np.arange(2000)[:, None, None] + np.array(list(itertools.combinations(range(8), 2)))
    flagged = 0
    for rng in np.random.default_rng(0).spawn(10):
        chances = np.where(rng.random(2000) < 0.25, high, low).repeat(8)
        survey = afeg.Survey.from_arrays(pairs.reshape(-1, 2), rng.random(len(chances)) < chances)
        flagged += afeg.predictive_check(survey, afeg.fit(survey)).p_value.min() < 0.05
    row(
        f"2,000 households of 8, chances {high} and {low}: flagged",
        f"{flagged} of 10",
        target="at least 8" * (high == 0.5),
    )


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    for name in filter(has_data, ("vo", "india-ap")):
        beside_the_fit(name)
    for name in MODELS * has_data("uai"):
        likeliest_labelling(name)
    if has_data("vo"):
        covariance()
    false_alarms("Simulated survey", afeg.demo_survey())
    false_alarms("Simulated tracing", afeg.demo_tracing())
    hidden_cause(0.5, 0.02)
    hidden_cause(0.15, 0.08)
