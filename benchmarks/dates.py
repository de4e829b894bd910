"""Symptoms and retests on the UK household study, with what was said beside what was found.

A model is fitted on alternate households, and applied to the others as they stood on the morning of each swab. The
halves are then swapped. Nothing of the held-out households is known but their index cases, their onsets up to that
day and, for a retest, their earlier swabs.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import afeg
from benchmarks.measuring import DATA, has_data, row

DRAWS = 5

Study = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


def halves(folder: Path) -> list[tuple[Study, Study]]:
    names = ("people", "contacts", "swabs")
    people, contacts, swabs = (pd.read_csv(folder / f"{name}.csv", dtype=str, na_filter=False) for name in names)
    odd = people.household.isin(people.household.unique()[::2])
    one, other = (
        (own, contacts[contacts.source.isin(own.id)], swabs[swabs.id.isin(own.id)])
        for own in (people[odd], people[~odd])
    )
    return [(one, other), (other, one)]


def before_any_swab(study: Study, model: afeg.NetworkModel) -> afeg.Survey:
    people = study[0].copy()
    people.loc[people.role == "contact", ["status", "test_date"]] = ""
    return afeg.read_survey(people, study[1], model=model, index_case="role=index")


def first_swabs(training: Study, held: Study, ignore: Sequence[str] = ()) -> pd.DataFrame:
    """The chance of each held-out contact on the day of their first swab, and whether any swab was positive."""
    model = afeg.fit(afeg.read_survey(*training[:2], ignore=ignore))
    people, survey = held[0].reset_index(drop=True), before_any_swab(held, model)
    swabbed = people[(people.role == "contact") & (people.test_date != "") & (people.status != "")]
    said = pd.Series(np.nan, swabbed.index)
    for day, rows in swabbed.groupby("test_date").groups.items():
        said[rows] = afeg.recommend(survey, model, today=str(day), top=1).probabilities[rows]
    return pd.DataFrame({"said": said, "found": swabbed.status == "positive"})


def retests(training: Study, held: Study) -> pd.DataFrame:
    """The chance on each row of a retest that was in fact made that day, and its result."""
    model = afeg.fit(afeg.apply_results(afeg.read_survey(*training[:2]), training[2]))
    survey, swabs = before_any_swab(held, model), held[2][held[2].date != ""].sort_values("date")
    swabs = swabs[swabs.id.isin(held[0].id[held[0].role == "contact"])].assign(found=lambda s: s.result == "positive")
    earlier = swabs.groupby("id").found
    repeated = swabs[(earlier.cumcount() > 0) & (earlier.cumsum() == swabs.found)]
    rows = []
    for day, made in repeated.groupby("date"):
        known = afeg.apply_results(survey, swabs.loc[swabs.date < day, ["id", "date", "result"]])
        listed = afeg.recommend(known, model, today=str(day), retest_after=1, top=len(known)).entries
        entries = {entry.id: entry for entry in listed if entry.retest}
        rows += [
            (entries[person].probability, found, "New symptoms" in entries[person].reason)
            for person, found in zip(made.id, made.found, strict=True)
            if person in entries
        ]
    return pd.DataFrame(rows, columns=["said", "found", "new_symptoms"])


def onsets_of_cases_alone(seed: int) -> afeg.Survey:
    """Simulated tracing in which nothing predicts a result, and only positives get an onset, before their test."""
    rng, cases, named = np.random.default_rng(seed), 300, 1800
    positive = np.append(np.ones(cases, bool), rng.random(named) < 0.2)
    days = np.datetime64("2025-02-01") + rng.integers(30, size=cases + named)
    people = pd.DataFrame({"id": np.arange(cases + named), "status": np.where(positive, "positive", "negative")})
    people = people.assign(test_date=days.astype(str), onset=np.where(positive, (days - 2).astype(str), ""))
    return afeg.read_survey(
        people, pd.DataFrame({"source": rng.integers(cases, size=named), "target": people.id[cases:]})
    )


def log_loss(scored: pd.DataFrame) -> float:
    return float(-np.log(np.where(scored.found, scored.said, 1 - scored.said)).mean())


def said_and_found(scored: pd.DataFrame) -> str:
    return f"{scored.said.sum():.1f}, {scored.found.sum()} of {len(scored)}"


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    evaluations = [afeg.evaluate(onsets_of_cases_alone(seed), ["random", "replan"]) for seed in range(DRAWS)]
    ours, random = (
        np.mean([one.policies[name].found[one.people // 4] / one.positives for one in evaluations])
        for name in ("replan", "random")
    )
    row("onsets of cases alone: found in a quarter of the tests", f"{ours:.1%}", f"random {random:.1%}")
    row("  leads claimed", f"{sum(one.differences[0].low > 0 for one in evaluations)} of {DRAWS}", target="0")
    if not has_data("uk-households"):
        return
    pairs = halves(DATA / "uk-households")
    dated, plain = ([first_swabs(*pair, ignore) for pair in pairs] for ignore in ([], ["onset_date"]))
    losses = " and ".join(f"{log_loss(half):.3f}" for half in dated)
    row("first swabs: log loss", losses, f"no onsets {log_loss(pd.concat(plain)):.3f}", target="0.48")
    row("  said, found", said_and_found(pd.concat(dated)))
    again = pd.concat([retests(*pair) for pair in pairs])
    one_rate = again.assign(said=again.found.mean())
    row("retests: log loss", f"{log_loss(again):.3f}", f"one rate {log_loss(one_rate):.3f}")
    row("  said, found", said_and_found(again))
    row("  with new symptoms", said_and_found(again[again.new_symptoms]))
    row("  the likeliest fifth", said_and_found(again.nlargest(len(again) // 5, "said")))
