"""Three questions that a fit on a graph asks of itself. A wrong answer gives a warning, and changes nothing."""

import warnings
from collections.abc import Callable

import numpy as np

from inference.evidence import Findings
from inference.graph import induced_edges
from learning.likelihoods.base import Arrays
from learning.likelihoods.marginal import Field, blank_mrf
from learning.summary import Checks
from runtime.arrays import Bools, Floats, Ints
from runtime.errors import ConvergenceWarning

N_FOLDS = 5
MOST_NODES = 30_000  # a larger survey is checked on a random part of its components
FEWEST_RARE = 300  # which holds about this many of the rarer result, if there are so many
PREVALENCE_TOLERANCE = 0.15  # as a share of the rarer result's count
LOSS_TOLERANCE = 0.01
SAID_TOLERANCE = 0.2
SMALLEST_CHANCE = 1e-6


def check(field: Field, potentials: Arrays, labels: Ints, confusion: Floats | None) -> Checks:
    """Does it expect the prevalence that was seen, predict results that are hidden, and find what it says?"""
    rng, edges = np.random.default_rng(0), field.mrf.edges
    part = _part_to_check(field.mrf.graph.components, labels, rng)
    if not part.all():
        field = Field(blank_mrf(int(part.sum()), induced_edges(edges, part)), field.backend, repeated=True)
        potentials, labels = (potentials[0][part], potentials[1][part[edges[:, 0]]]), labels[part]
    oracle, tested = field.oracle(potentials), labels >= 0
    positive_result = np.array([0.0, 1.0]) if confusion is None else confusion[:, 1]

    def chances(known: Ints) -> Floats:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return oracle.marginals(Findings.from_labels(known, 2, confusion)) @ positive_result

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


def _part_to_check(components: Ints, labels: Ints, rng: np.random.Generator) -> Bools:
    rarer = np.bincount(labels[labels >= 0], minlength=2).min()
    wanted = max(MOST_NODES, len(labels) * FEWEST_RARE / max(rarer, 1))
    sizes = np.bincount(components)
    order = rng.permutation(len(sizes))
    chosen = sizes >= wanted / 100  # a large component is where a model would tip
    small = order[~chosen[order]]
    chosen[small[np.cumsum(sizes[small]) <= wanted]] = True
    return np.asarray(chosen[components])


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
