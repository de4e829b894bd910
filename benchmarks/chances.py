"""How well the default fit predicts hidden results on the real surveys, beside scikit-learn."""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import afeg
from benchmarks.measuring import DATA, has_data, row

SURVEYS = ("vo", "hk-flu", "delhi-hiv", "karnataka")
SHARES = (0.1, 0.3, 0.9)
DRAWS = 5


def partly_hidden(survey: afeg.Survey, share: float, seed: int) -> afeg.Survey:
    kept = np.random.default_rng(seed).random(len(survey)) < share
    return survey.with_results(np.where(kept, survey.results, -1))


def peer_features(survey: afeg.Survey) -> np.ndarray:
    """The covariates, and the counts of positive and of negative contacts."""
    ends, others = survey.contacts.ravel(), survey.results[survey.contacts[:, ::-1].ravel()]
    table = survey.covariates.assign(
        positive_contacts=np.bincount(ends, others == 1, len(survey)),
        negative_contacts=np.bincount(ends, others == 0, len(survey)),
    )
    numbers = pd.get_dummies(table, dtype=float)
    return numbers.fillna(numbers.mean()).to_numpy()


def peer_chances(survey: afeg.Survey) -> dict[str, list[np.ndarray]]:
    """Each peer in two usual forms, of which the better counts."""
    features, tested = peer_features(survey), survey.results >= 0
    peers = {
        "logistic": [LogisticRegression(max_iter=2000), make_pipeline(StandardScaler(), LogisticRegression())],
        "boosting": [GradientBoostingClassifier(random_state=0), HistGradientBoostingClassifier(random_state=0)],
    }
    return {
        name: [form.fit(features[tested], survey.results[tested]).predict_proba(features)[:, 1] for form in forms]
        for name, forms in peers.items()
    }


def losses(survey: afeg.Survey, share: float, seed: int) -> dict[str, list[float]]:
    """Each method's log loss on the hidden results."""
    partial = partly_hidden(survey, share, seed)
    hidden = (partial.results < 0) & (survey.results >= 0)
    ours = afeg.oracle_for(afeg.fit(partial).mrf(partial)).marginals(partial.known)[:, 1]
    return {
        name: [log_loss(survey.results[hidden], chances[hidden], labels=[0, 1]) for chances in forms]
        for name, forms in ({"afeg": [ours]} | peer_chances(partial)).items()
    }


def compare(name: str, survey: afeg.Survey, share: float) -> None:
    draws = [losses(survey, share, seed) for seed in range(DRAWS)]
    ours, logistic, boosting = (np.mean([draw[method] for draw in draws], axis=0).min() for method in draws[0])
    peers = f"{logistic:.3f} and {boosting:.3f}"
    row(f"{name}, {share:.0%} tested: log loss", f"{ours:.3f}", peers, ours / min(logistic, boosting), "1.03x")


def first_hundred(survey: afeg.Survey, seed: int) -> None:
    """Said against found on the default worklist, with 70% hidden."""
    partial = partly_hidden(survey, 0.3, seed)
    started = time.process_time()
    model = afeg.fit(partial)
    took = time.process_time() - started
    listed = afeg.recommend(partial, model, top=100).entries
    results = dict(zip(survey.ids, survey.results, strict=True))
    said, found = sum(entry.probability for entry in listed), sum(results[entry.id] == 1 for entry in listed)
    row(f"  first 100, draw {seed}: said, found", f"{said:.0f}, {found}", f"fit {took:.1f} s of CPU", None, "within 15")


def unseen_groups(survey: afeg.Survey, seed: int) -> None:
    """Said against found among the likeliest 20, in the half of the components that has no results."""
    seen = (np.random.default_rng(seed).random(survey.components.max() + 1) < 0.5)[survey.components]
    rest = survey.subset(~seen)
    chances = afeg.oracle_for(afeg.fit(survey.subset(seen)).mrf(rest)).marginals()[:, 1]
    first = np.argsort(-np.where(rest.results >= 0, chances, 0))[:20]
    row(
        f"  first 20 with no results, draw {seed}: said, found",
        f"{chances[first].sum():.0f}, {rest.results[first].sum()}",
    )


def main() -> None:
    warnings.simplefilter("ignore", afeg.AfegWarning)
    row(f"Means of {DRAWS} draws", "afeg", "logistic and boosting")
    for name in filter(has_data, SURVEYS):
        survey = afeg.read_survey(DATA / name / "people.csv", DATA / name / "contacts.csv", design="survey")
        for share in SHARES:
            compare(name, survey, share)
        if name == "karnataka":
            for seed in range(DRAWS):
                first_hundred(survey, seed)
                unseen_groups(survey, seed)
