"""The parts of a survey that are independent of each other, or nearly: for holding out, and for resampling."""

from typing import TYPE_CHECKING

import numpy as np

from afeg.evaluation.stages import in_play
from afeg.survey.survey import Survey
from runtime.arrays import Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FEWEST_UNITS = 20  # a component with more than this share of the people is resampled in blocks


def split_survey(survey: Survey, n_folds: int, rng: np.random.Generator) -> Ints:
    """Each person's fold. Whole components stay together, or whole trees of tracing. See ``afeg.evaluation.folds``."""
    from afeg.evaluation.folds import assign_folds

    counted = in_play(survey, simulated=False)
    return assign_folds(*_network(survey, -(-int(counted.sum()) // n_folds)), counted, n_folds, rng)


def resampling_units(survey: Survey) -> Ints:
    """Each person's component or tree, or their block of a large one."""
    from afeg.evaluation.folds import blocks_of

    counted = in_play(survey, simulated=False)
    largest = max(int(counted.sum()) // FEWEST_UNITS, 100)
    return blocks_of(*_network(survey, largest), counted, largest, largest // 2)


def _network(survey: Survey, largest: int) -> tuple["csr_array", Ints]:
    """Who is next to whom, and each person's component.

    A tree of tracing with more than ``largest`` people in play falls into its lists. A list is never cut: its
    people are next to nobody, and so stay in one block.
    """
    from scipy.sparse import csr_array

    shape = (len(survey),) * 2
    if survey.design == "survey":
        ends = (survey.contacts.ravel(), survey.contacts[:, ::-1].ravel())
        return csr_array((np.ones(survey.contacts.size), ends), shape=shape), survey.components
    lists = survey.lists
    trees = np.arange(len(survey))
    for generation in range(1, int(lists.generations.max(initial=0)) + 1):
        members = lists.generations == generation
        trees[members] = trees[lists.namer_of[members]]
    too_large = (np.bincount(trees, in_play(survey, simulated=False)) > largest)[trees] & ~lists.given
    trees[too_large] = len(survey) + lists.namer_of[too_large]
    return csr_array(shape), np.unique(trees, return_inverse=True)[1]
