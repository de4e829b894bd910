"""The networks of the experiments: the paper's random instances, stand-ins for its surveys, and simulated trees."""

from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afeg.experiments.players import ModelledSurvey
from afeg.problems.constraints import check_arguments
from afeg.simulated.damage import shrink_survey
from afeg.simulated.surveys import random_tree
from afeg.survey.survey import UNTESTED, Survey
from inference.backends.junction_tree.oracle import JunctionTree
from inference.mrf import PairwiseMRF
from learning.models.autologistic.model import Model
from learning.models.autologistic.terms import theta_mrf
from runtime.arrays import Floats, Ints, Seed, as_count, as_generator

N_COVARIATES = 5
STAND_IN_CONTACT_ODDS = 6.0
OVERSHOOT, SMALL_COMPONENT = 1 / 3, 10  # how far a subsample may pass its size: as a share, or in people


class Shape(NamedTuple):
    """The published size of a network. ``cycles`` and ``largest`` are ours, chosen to give its width."""

    people: int
    contacts: int
    positive: int
    width: int
    cycles: int = 0
    largest: int = 0


SHAPES = {
    "Gonorrhea": Shape(2079, 1326, 66, 1),
    "Chlamydia": Shape(2079, 1326, 963, 1),
    "Syphilis": Shape(542, 519, 44, 16, cycles=44, largest=200),
    "HIV": Shape(778, 793, 88, 16, cycles=44, largest=200),
    "Hepatitis": Shape(1732, 1260, 117, 6, cycles=13, largest=120),
}


def random_instance(size: int, seed: Seed = 0, extra_edges: int = 0) -> PairwiseMRF:
    """The paper's synthetic model: a random tree, five fair bits of covariates, and standard normal theta.

    For one seed, more ``extra_edges`` add to the same tree and the same earlier extra edges.

    Args:
        size: the number of nodes.
        seed: of the tree, the covariates and theta.
        extra_edges: how many random edges to add to the tree.

    Returns:
        A Markov random field with two labels.

    >>> random_instance(10, seed=0, extra_edges=2)
    PairwiseMRF(10 nodes, 11 edges, 2 labels)
    """
    return theta_mrf(*_random_parts(size, seed, extra_edges))


def random_survey(size: int, seed: Seed = 0, extra_edges: int = 0) -> ModelledSurvey:
    """The people and the model behind ``random_instance``, with nobody tested."""
    theta1, theta2, covariates, edges = _random_parts(size, seed, extra_edges)
    survey = Survey.from_arrays(edges, np.full(size, UNTESTED), covariates, design="survey")
    return ModelledSurvey(survey, Model.from_theta(theta1, theta2))


def _random_parts(size: int, seed: Seed, extra_edges: int) -> tuple[Floats, Floats, Floats, Ints]:
    rng, size = as_generator(seed), as_count(size, "size")
    theta1, theta2 = rng.normal(size=2 + 2 * N_COVARIATES), rng.normal(size=4 + 5 * N_COVARIATES)
    covariates = rng.integers(2, size=(size, N_COVARIATES)).astype(np.float64)
    return theta1, theta2, covariates, random_tree(size, rng, extra_edges)


def stand_in(shape: Shape, seed: Seed = 0) -> Survey:
    """A simulated survey with these numbers of people and contacts, this width, and about as many positives."""
    rng = as_generator(seed)
    covariates = rng.integers(2, size=(shape.people, N_COVARIATES))
    while True:
        survey = Survey.from_arrays(_network(shape, rng), np.full(shape.people, UNTESTED), covariates)
        if JunctionTree(Model.from_theta([0, 0], [0] * 4).mrf(survey)).width == shape.width:
            break
    mrf = Model.from_prevalence(shape.positive / shape.people, STAND_IN_CONTACT_ODDS).mrf(survey)
    risk = (covariates - 0.5) @ rng.normal(0, 0.6, N_COVARIATES)
    for _ in range(8):  # moves everyone's log-odds until the expected number of positives is right
        oracle = JunctionTree(mrf.with_potentials(mrf.unary + np.outer(risk, (0, 1)), mrf.pairwise))
        risk += 0.5 * np.log(shape.positive / oracle.marginals()[:, 1].sum())
    worlds = oracle.sample(400, rng)
    return replace(survey, results=worlds[np.abs(worlds.sum(axis=1) - shape.positive).argmin()], simulated=True)


def _network(shape: Shape, rng: np.random.Generator) -> Ints:
    """Small trees, and one component of trees hanging off a core whose junctions each have three paths."""
    import networkx as nx

    edges: list[tuple[int, int]] = []
    size = 2 * (shape.cycles - 1)
    if shape.cycles:
        for first, second in nx.random_regular_graph(3, size, int(rng.integers(2**32))).edges:
            through = rng.random() < 0.5
            edges += [(first, size), (size, second)] if through else [(first, second)]
            size += through
        edges += [(int(rng.integers(node)), node) for node in range(size, shape.largest)]
    n_trees = shape.people - shape.contacts + shape.cycles - bool(shape.cycles)
    spare = shape.people - shape.largest - 2 * n_trees
    sizes = 2 + rng.multinomial(spare, rng.dirichlet(np.full(n_trees, 0.3)))
    starts = shape.largest + sizes.cumsum() - sizes
    trees = [start + random_tree(size, rng) for start, size in zip(starts, sizes, strict=True)]
    return np.concatenate([np.array(edges, np.int64).reshape(-1, 2), *trees])


def simulated_trees(people: int, seed: Seed = 0) -> Survey:
    """A simulated survey of trees of 5 to 20 people, all tested. About one in six is positive.

    Three covariates raise the odds 2.7, 1.8 and 1.3 times, and a positive contact 6 times over a negative one.
    """
    rng = as_generator(seed)
    starts = np.append(0, rng.integers(5, 21, people).cumsum())
    starts = np.append(starts[starts < people], people)
    edges = np.concatenate([start + random_tree(end - start, rng) for start, end in pairwise(starts.tolist())])
    covariates = np.column_stack((rng.random(people) < 0.2, rng.random(people) < 0.5, rng.normal(size=people)))
    survey = Survey.from_arrays(edges, np.full(people, UNTESTED), covariates.astype(np.float64), design="survey")
    mrf = Model.from_prevalence(0.12, STAND_IN_CONTACT_ODDS).mrf(survey)
    risk = (covariates - covariates.mean(axis=0)) @ np.log([2.7, 1.8, 1.3])
    world = JunctionTree(mrf.with_potentials(mrf.unary + np.outer(risk, (0, 1)), mrf.pairwise))
    return replace(survey, results=world.sample(1, rng)[0], simulated=True)


def subsample(survey: Survey, size: int, seed: Seed = 0) -> Survey:
    """About ``size`` people: whole components in random order until there are enough, as in the paper.

    One component often holds most of a network. So if the last would overshoot by more than a third of ``size``, and
    by more than ten people, only a connected part of it is taken, which grows outward from one person.

    Args:
        survey: the survey to draw from.
        size: the fewest people to take.
        seed: chooses the order of the components.

    Returns:
        Those people and the contacts among them, or everyone if there are no more than ``size``.

    >>> pairs = Survey.from_arrays([[0, 1], [2, 3], [4, 5]], [-1] * 6)
    >>> giant = Survey.from_arrays(random_tree(2000), [-1] * 2000)
    >>> len(subsample(pairs, 3)), len(subsample(giant, 150))
    (4, 150)
    """
    check_arguments(survey)
    size, rng = as_count(size, "The size of a subsample"), as_generator(seed)
    sizes = np.bincount(survey.components)
    order = deepcopy(rng).permutation(len(sizes))  # shrink_survey draws the same order, and so keeps the same ones
    taken = int(sizes[order[: sizes[order].cumsum().searchsorted(size) + 1]].sum())
    overshoots = taken - size > max(OVERSHOOT * size, SMALL_COMPONENT)
    return shrink_survey(survey, size if overshoots else max(taken, 1), rng)
