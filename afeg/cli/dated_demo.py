"""A simulated tracing campaign with dates, to practise the guide's week on. It describes no real people."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from afeg.survey.timeline import as_days
from runtime.arrays import Bools, Floats, Seed, as_generator

LAST_DAY = np.datetime64("2025-03-30")  # the Sunday before the guide's week
WEEKS = 5
RETEST_AFTER = 4


class DatedTables(NamedTuple):
    """A person's row has their first swab's date, and is positive if any was. ``swabs`` has every one."""

    people: pd.DataFrame
    contacts: pd.DataFrame
    swabs: pd.DataFrame


def dated_tracing(seed: Seed = 0, cases: int = 200) -> DatedTables:
    """Cases turn up over five weeks, and whoever is found positive names their contacts of the last few days.

    Two in three of the infected fall ill, and one in eight of the others. An early swab often misses an infection.

    >>> dated_tracing(cases=20).swabs.columns.tolist()
    ['id', 'date', 'result']
    """
    rng, end = as_generator(seed), float(LAST_DAY.astype(np.int64))
    found = end - rng.integers(7 * WEEKS, size=cases)
    onsets = np.where(rng.random(cases) < 0.8, found - rng.integers(4, size=cases), np.nan)
    generations = [pd.DataFrame({"onset": onsets, "first": found, "second": np.nan, "found": found})]
    while (latest := generations[-1].found.dropna()).size:
        named = _named_by(latest, end, rng)
        generations.append(named.set_axis(named.index + sum(map(len, generations))))
    return _as_tables(pd.concat(generations), cases, rng)


def _named_by(found: pd.Series, end: float, rng: np.random.Generator) -> pd.DataFrame:
    sizes = 1 + rng.negative_binomial(1.5, 0.3, len(found))
    count, named_on = int(sizes.sum()), found.to_numpy().repeat(sizes)
    high, exposed = rng.random(count) < 0.4, named_on - rng.integers(6, size=count)
    infected = rng.logistic(size=count) < -2.3 + 1.1 * high + rng.normal(size=len(found)).repeat(sizes)
    ill = rng.random(count) < np.where(infected, 2 / 3, 1 / 8)
    onsets = np.where(ill, exposed + rng.integers(1, np.where(infected, 7, 12)), np.nan)
    first = np.where(rng.random(count) < 0.8, named_on + rng.integers(1, 7, count), np.nan)

    def finds(days: Floats) -> Bools:
        return np.asarray(infected & (days <= end) & (rng.random(count) < np.minimum(0.15 * (days - exposed), 0.95)))

    at_once = finds(first)
    second = np.where(~at_once & (rng.random(count) < 0.4), first + RETEST_AFTER, np.nan)
    days = {"onset": onsets, "first": first, "second": second}
    days["found"] = np.select([at_once, finds(second)], [first, second], np.nan)
    known = {name: np.where(own <= end, own, np.nan) for name, own in days.items()}
    return pd.DataFrame(known | {"namer": found.index.repeat(sizes), "high": high, "exposed": exposed})


def _as_tables(everyone: pd.DataFrame, cases: int, rng: np.random.Generator) -> DatedTables:
    count = len(everyone)
    ids = np.array([f"C{n + 1:03}" if n < cases else f"P{n + 1 - cases:04}" for n in range(count)])
    text = {
        name: np.where(everyone[name].isna(), "", as_days(everyone[name].to_numpy(np.float64)).astype(str))
        for name in ("onset", "first", "second", "exposed")
    }
    people = {
        "id": ids,
        "status": np.select([everyone.found.notna(), everyone["first"].notna()], ["positive", "negative"], ""),
        "sex": rng.choice(["F", "M"], count),
        "age": np.minimum(np.round(rng.gamma(4, 9, count)), 95).astype(np.int64),
        "district": rng.choice(["Centre", "Harbour", "Hills"], count, p=[0.5, 0.3, 0.2]),
        "address": [f"House {number}" for number in rng.integers(1, 900, count)],
        "onset_date": text["onset"],
        "test_date": text["first"],
    }
    contacts = {
        "source": ids[everyone.namer.to_numpy()[cases:].astype(np.int64)],
        "target": ids[cases:],
        "exposure": np.where(everyone.high.to_numpy()[cases:], "high", "low"),
        "last_contact_date": text["exposed"][cases:],
    }
    swabs = pd.concat(
        pd.DataFrame(
            {
                "id": ids,
                "date": text[swab],
                "result": np.where(everyone[swab] == everyone.found, "positive", "negative"),
            }
        )
        for swab in ("first", "second")
    )
    swabs = swabs[swabs.date != ""].sort_values("date", kind="stable", ignore_index=True)
    return DatedTables(pd.DataFrame(people), pd.DataFrame(contacts), swabs)
