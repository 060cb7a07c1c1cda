"""The vector transcendentals keep their bound, on a sample of what the benchmark measures."""

import accuracy
import pytest


@pytest.mark.parametrize("formula", accuracy.FORMULAS)
def test_within_two_ulp(formula):
    assert accuracy.worst_error(formula, 4000) <= 2
