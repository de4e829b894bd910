"""Three questions that a fit on a graph asks of itself. A wrong answer gives a warning, and changes nothing."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from inference.evidence import Findings
from inference.oracle import Oracle
from learning.summary import Checks
from runtime.arrays import Floats, Ints
from runtime.errors import ConvergenceWarning

N_FOLDS = 5
PREVALENCE_TOLERANCE = 0.15  # as a share of the rarer result's count
LOSS_TOLERANCE = 0.01
SAID_TOLERANCE = 0.2
SMALLEST_CHANCE = 1e-6


def check(oracles: Sequence[Oracle], labels: Ints, confusion: Floats | None) -> Checks:
    """Does it expect the prevalence that was seen, predict results that are hidden, and find what it says?

    ``labels`` are those of each oracle's nodes in turn.
    """
    rng, tested = np.random.default_rng(0), labels >= 0
    ends = np.cumsum([oracle.mrf.n_nodes for oracle in oracles])[:-1]
    positive_result = np.array([0.0, 1.0]) if confusion is None else confusion[:, 1]

    def chances(known: Ints) -> Floats:
        each = zip(oracles, np.split(known, ends), strict=True)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            marginals = [oracle.marginals(Findings.from_labels(own, 2, confusion)) for oracle, own in each]
        return np.asarray(np.concatenate(marginals) @ positive_result)

    results, before = labels[tested], chances(np.full(len(labels), -1))
    hidden = _hidden_chances(chances, labels, rng)[tested]
    losses = _losses(hidden, results)
    plain_losses = min((_losses(plain, results) for plain in (before[tested], results.mean())), key=np.sum)
    excess = losses - plain_losses
    no_worse = excess.sum() <= 1 + max(2 * excess.std() * len(excess) ** 0.5, LOSS_TOLERANCE * plain_losses.sum())
    likeliest = np.lexsort((rng.random(len(hidden)), -hidden))[: _first_people(len(hidden))]
    said, found = float(hidden[likeliest].sum()), int(results[likeliest].sum())
    deviation = float(np.sqrt(hidden[likeliest] @ (1 - hidden[likeliest])))
    return Checks(
        results=len(results),
        prevalence_seen=float(results.mean()),
        prevalence_expected=float(before[tested].mean()),
        prevalence_holds=_prevalence_holds(before, chances(labels), labels),
        log_loss=float(losses.mean()),
        log_loss_without_contacts=float(plain_losses.mean()),
        prediction_holds=bool(no_worse),
        likeliest=len(likeliest),
        said=said,
        found=found,
        calibration_holds=bool(said - found <= 1 + max(3 * deviation, SAID_TOLERANCE * said)),
    )


def _first_people(count: int) -> int:
    """As many as a team would test first: a tenth of a small survey, and a fiftieth of a large one."""
    return min(-(-count // 10), max(50, count // 50))


def _prevalence_holds(before: Floats, after: Floats, labels: Ints) -> bool:
    """Testing that follows positives finds more than a true model expects of those people.

    It then leaves fewer among the rest, so a gap counts only as far as it remains over everyone.
    """
    results = labels[labels >= 0]
    among_tested, overall = before[labels >= 0].sum() - results.sum(), before.sum() - after.sum()
    gap = min(abs(among_tested), abs(overall)) if among_tested * overall > 0 else 0.0
    rarer = min(results.sum(), len(results) - results.sum())
    return bool(gap <= max(PREVALENCE_TOLERANCE * rarer, 1.5 * np.sqrt(rarer), 1))


def _hidden_chances(chances: Callable[[Ints], Floats], labels: Ints, rng: np.random.Generator) -> Floats:
    """Each node's chance of a positive result when a fifth of the results, with its own, are hidden."""
    folds = rng.permutation(len(labels)) % N_FOLDS
    return np.choose(folds, [chances(np.where(folds == fold, -1, labels)) for fold in range(N_FOLDS)])


def _losses(chances: Floats, results: Ints) -> Floats:
    return np.asarray(-np.log(np.maximum(np.where(results == 1, chances, 1 - chances), SMALLEST_CHANCE)))
