from fractions import Fraction

import numpy as np
import pytest

from runtime.arrays import as_number, require_kind
from runtime.errors import AfegError
from runtime.execution import run_all


@pytest.mark.parametrize("half", [0.5, np.float32(0.5), np.array(0.5), Fraction(1, 2)])
def test_a_number_of_any_type_is_taken(half):
    assert repr(as_number(half, "x")) == "0.5"


@pytest.mark.parametrize("value", [None, "0.5", np.str_("0.5"), [], np.ones(2)])
def test_anything_else_is_no_number(value):
    with pytest.raises(AfegError, match="damping must be a number"):
        as_number(value, "damping")


def test_a_value_of_the_wrong_kind_is_named_by_its_type_alone():
    require_kind({}, dict | list, "rows", "a table")
    with pytest.raises(AfegError, match=r"^rows must be a table, not of type str\.$"):
        require_kind("P1 is positive", dict | list, "rows", "a table")


def test_a_number_of_workers_is_no_executor():
    with pytest.raises(AfegError, match="executor_for"):
        run_all(abs, [1], 2, "")
