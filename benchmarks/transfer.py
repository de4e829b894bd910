"""One state's model as the prior of the other's: the mean log loss on lists that have no results."""

import warnings

import numpy as np

import afeg
from benchmarks.measuring import DATA, has_data, row
from learning.models.random_intercept.field import positive_chances

STATES = ("india-tn", "india-ap")
SHARED_COLUMNS = {"covariates": ["age", "sex"], "contact_covariates": ["exposure"]}
DRAWS = 20


def losses(saved: afeg.NetworkModel, survey: afeg.Survey, count: int, seed: int) -> list[float]:
    """Of the fixed model, a local fit if there can be one, and a fit with the prior. Lists are tested whole."""
    lists, rng = survey.lists, np.random.default_rng(seed)
    known = np.flatnonzero(survey.results[lists.members] >= 0)
    chosen = known[np.argsort(rng.random(len(lists.owners))[lists.numbers[known]], kind="stable")[:count]]
    held = known[~np.isin(lists.numbers[known], lists.numbers[chosen])]
    is_kept = lists.given | np.isin(np.arange(len(survey)), lists.members[chosen])
    local = survey.with_results(np.where(is_kept, survey.results, -1))

    def loss(model: afeg.NetworkModel) -> float:
        chances = positive_chances(model.log_odds(survey)[held], model.sigma)
        return -np.log(np.where(survey.results[lists.members[held]], chances, 1 - chances)).mean()

    can_fit = 0 < survey.results[lists.members[chosen]].sum() < count
    alone = loss(afeg.fit(local, intervals="wald")) if can_fit else np.nan
    return [loss(saved), alone, loss(afeg.fit(local, prior=saved, intervals="wald"))]


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    if not all(map(has_data, STATES)):
        return
    surveys = {
        n: afeg.read_survey(DATA / n / "people.csv", DATA / n / "contacts.csv", **SHARED_COLUMNS) for n in STATES
    }
    for source, target in (STATES, STATES[::-1]):
        saved = afeg.fit(surveys[source])
        for count in (30, 100, 1000):
            fixed, local, both = np.nanmean(
                [losses(saved, surveys[target], count, seed) for seed in range(DRAWS)], axis=0
            )
            peers = f"fixed {fixed:.3f}, local {local:.3f}"
            row(f"{source} as prior, {count:,} results of {target}", f"{both:.3f}", peers, None, "within 0.015")
