"""The vector transcendentals keep their bound, on a sample of what the benchmark measures."""

import accuracy
import pytest


@pytest.mark.parametrize("formula", accuracy.FORMULAS)
def test_within_two_ulp(formula):
    assert accuracy.worst_error(formula, 4000) <= 2


@pytest.mark.parametrize("formula", accuracy.FAST_FORMULAS)
def test_with_the_fast_flag(formula):
    assert accuracy.worst_error(formula, 4000, fast=True) <= 3
