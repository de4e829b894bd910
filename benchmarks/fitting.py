"""The fit's time and memory on simulated surveys."""

import warnings

import numpy as np

import afeg
from benchmarks.measuring import best_time, in_fresh_process, memory_mib, row, seconds

COUPLING = 1.5


def simulated(people: int, covariates: int, seed: int, group: int = 8) -> tuple[afeg.Survey, afeg.Model]:
    """Equal components, each a random tree and one more contact, with results drawn from a known model."""
    rng = np.random.default_rng(seed)
    later = np.flatnonzero(np.arange(people) % group)
    edges = np.stack((later - 1 - rng.integers(later % group), later), axis=1)
    firsts = np.arange(0, people - group + 1, group)
    edges = np.concatenate((edges, np.stack((firsts + 1, firsts + group - 1), axis=1)))
    survey = afeg.Survey.from_arrays(edges, np.full(people, -1), rng.integers(2, size=(people, covariates)))
    theta1, theta2 = np.zeros(2 + 2 * covariates), np.zeros(4 + 5 * covariates)
    theta1[1], theta1[3:7:2], theta2[1:3] = -1.8, (0.7, -0.7), (COUPLING - 0.6, -0.3)
    model = afeg.Model.from_theta(theta1, theta2)
    return survey.with_results(afeg.JunctionTree(model.mrf(survey)).sample(1, rng)[0]), model


def partly_tested(survey: afeg.Survey, model: afeg.Model, share: float) -> afeg.Survey:
    order = afeg.replay(afeg.Gittins(afeg.Problem(afeg.JunctionTree(model.mrf(survey)))), survey.results).order
    return survey.with_results(
        np.where(np.isin(np.arange(len(survey)), order[: round(share * len(survey))]), survey.results, -1)
    )


def measure(people: int, covariates: int, penalty: float | str) -> tuple[float, float]:
    """JAX is imported and compiles within the time."""
    survey, _ = simulated(people, covariates, 0)
    return best_time(lambda: afeg.fit(survey, method="pseudo-likelihood", penalty=penalty), 1), memory_mib()


def main() -> None:
    warnings.simplefilter("ignore", afeg.FitWarning)
    for penalty, target in ((1.0, "3 s"), (0.0, "3 s"), ("auto", "15 s")):
        row(
            f"778 people, 72 covariates, penalty {penalty}",
            seconds(in_fresh_process(measure, 778, 72, penalty)[0]),
            "",
            None,
            target,
        )
    previous = None
    for people in (50_000, 500_000):
        time, memory = in_fresh_process(measure, people, 10, "auto")
        row(
            f"{people:,} people, 10 covariates",
            f"{seconds(time)}, {memory:.0f} MiB",
            "",
            previous and time / previous,
            "linear",
        )
        previous = time
