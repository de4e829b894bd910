"""The networks of the experiments: the paper's random instances, stand-ins for its surveys, and simulated trees."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from afeg.problems.constraints import check_arguments
from afeg.simulated.surveys import random_tree
from afeg.survey.survey import UNTESTED, Survey
from inference.backends.junction_tree.oracle import JunctionTree
from inference.mrf import PairwiseMRF
from learning.models.survey.coefficients import theta_mrf
from learning.models.survey.model import Model
from runtime.arrays import Ints, Seed, as_count, as_generator

N_COVARIATES = 5
STAND_IN_CONTACT_ODDS = 6.0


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
    rng, size = as_generator(seed), as_count(size, "size")
    theta1, theta2 = rng.normal(size=2 + 2 * N_COVARIATES), rng.normal(size=4 + 5 * N_COVARIATES)
    covariates = rng.integers(2, size=(size, N_COVARIATES)).astype(np.float64)
    return theta_mrf(theta1, theta2, covariates, random_tree(size, rng, extra_edges))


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
    """The paper's subsample: whole components, in random order, until there are at least ``size`` people.

    >>> pairs = Survey.from_arrays([[0, 1], [2, 3], [4, 5]], [-1] * 6)
    >>> len(subsample(pairs, 3))
    4
    """
    check_arguments(survey)
    size = as_count(size, "The size of a subsample")
    sizes = np.bincount(survey.components)
    order = as_generator(seed).permutation(len(sizes))
    return survey.subset(np.isin(survey.components, order[: sizes[order].cumsum().searchsorted(size) + 1]))
