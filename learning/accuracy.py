"""An imperfect test."""

from typing import Annotated

import numpy as np

from runtime.arrays import Floats, as_number
from runtime.errors import AfegError


def confusion_of(sensitivity: float = 1.0, specificity: float = 1.0) -> Annotated[Floats | None, "2 2"]:
    """The chance of each result (column) for each true status (row), or None for a perfect test.

    Args:
        sensitivity: the share of positives that the test finds.
        specificity: the share of negatives that it clears.

    Returns:
        The confusion matrix, with negative before positive.

    Raises:
        AfegError: if either is not above 0 and at most 1, or they sum to no more than 1.

    >>> confusion_of(0.75, 1.0)
    array([[1.  , 0.  ],
           [0.25, 0.75]])
    """
    for name, value in (("sensitivity", sensitivity), ("specificity", specificity)):
        if not 0 < as_number(value, f"The {name}") <= 1:
            raise AfegError(f"The {name} must be above 0 and at most 1, not {value}. For 95%, give 0.95.")
    if sensitivity + specificity <= 1:
        raise AfegError("Sensitivity and specificity must sum to more than 1, or the test is no better than a coin.")
    if sensitivity == specificity == 1:
        return None
    return np.array([[specificity, 1 - specificity], [1 - sensitivity, sensitivity]])
