"""The vector transcendentals keep their bound, on a sample of what the benchmark measures."""

import accuracy
import pytest


@pytest.mark.parametrize("formula", accuracy.FORMULAS)
def test_within_two_ulp(formula):
    assert accuracy.worst_error(formula, 4000) <= 2


@pytest.mark.parametrize("formula", accuracy.FAST_FORMULAS)
def test_with_the_fast_flag(formula):
    assert accuracy.worst_error(formula, 4000, fast=True) <= 3


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("formula", accuracy.SINGLE_FORMULAS)
def test_single_precision_is_within_two_ulp(formula, fast):
    assert accuracy.worst_single_error(formula, 20_000, fast) <= 2
