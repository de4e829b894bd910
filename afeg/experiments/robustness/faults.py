"""The five faults. Each has a level, which is a share, and 0 is no damage."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from afeg.simulated.damage import (
    drop_contacts,
    misread_results,
    mistake_contacts,
    redraw_results,
    shift_prevalence,
    shrink_survey,
)
from afeg.survey.survey import Survey
from learning.models.base import NetworkModel
from runtime.errors import AfegError

MISSES_PER_FALSE_POSITIVE = 5


class Accuracy(NamedTuple):
    sensitivity: float = 1.0
    specificity: float = 1.0

    @classmethod
    def at(cls, level: float) -> "Accuracy":
        return cls(1 - level, 1 - level / MISSES_PER_FALSE_POSITIVE)


class Fault(NamedTuple):
    """What goes wrong.

    Attributes:
        damage: makes the data to fit on, from the survey, its true model, a level and a seed.
        levels: the usual ones, and ``quick_levels`` those of a quick run.
        above, below: the bounds of a level. 0 is always allowed.
        in_contacts: the team also follows the damaged contacts in its campaign.
        in_test: the team also uses the worse test in its campaign.
    """

    damage: Callable[[Survey, NetworkModel, float, int], Survey]
    levels: tuple[float, ...]
    quick_levels: tuple[float, ...]
    above: float = 0.0
    below: float = 1.0
    in_contacts: bool = False
    in_test: bool = False


def _missing(survey: Survey, truth: NetworkModel, level: float, seed: int) -> Survey:
    return drop_contacts(survey, level, seed)


def _mistaken(survey: Survey, truth: NetworkModel, level: float, seed: int) -> Survey:
    return mistake_contacts(survey, level, seed)


def _misread(survey: Survey, truth: NetworkModel, level: float, seed: int) -> Survey:
    return misread_results(survey, *Accuracy.at(level), seed)


def _shrunk(survey: Survey, truth: NetworkModel, level: float, seed: int) -> Survey:
    return shrink_survey(survey, max(round((1 - level) * len(survey)), 1), seed)


def _elsewhere(survey: Survey, truth: NetworkModel, level: float, seed: int) -> Survey:
    return redraw_results(survey, shift_prevalence(truth, survey, 1 - level), seed)


FAULTS = {
    "missing-contacts": Fault(_missing, (0.1, 0.2, 0.4, 0.6), (0.2, 0.5), in_contacts=True),
    "false-contacts": Fault(_mistaken, (0.1, 0.25, 0.5, 0.9), (0.25, 0.9), in_contacts=True),
    "test-accuracy": Fault(_misread, (0.1, 0.2, 0.4, 0.6), (0.2, 0.6), below=0.8, in_test=True),
    "small-survey": Fault(_shrunk, (0.5, 0.9, 0.95, 0.99), (0.9, 0.99)),
    "shifted-prevalence": Fault(_elsewhere, (-1.0, 0.5, 0.75, 0.9), (0.5, 0.9), above=-100.0),
}


def check_levels(faults: Sequence[str], levels: Sequence[float]) -> None:
    for name in faults:
        if name not in FAULTS:
            raise AfegError(f"There is no fault {name!r}. Choose from: {', '.join(FAULTS)}.")
        fault = FAULTS[name]
        for level in levels:
            if level != 0 and not fault.above < level < fault.below:
                raise AfegError(
                    f"A level of {name} is a share between {fault.above:g} and {fault.below:g}, not {level:g}. "
                    "Change `levels=`, or leave this fault out with `faults=`."
                )
