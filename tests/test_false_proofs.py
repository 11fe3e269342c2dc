"""False statements that look true to a careless method, and must never be proved."""

import math

import pytest
import sympy

import exactfs as fs
from exactfs.verify import increasing, inequality

X = sympy.Symbol("x")


def test_a_power_does_not_outweigh_an_exponential_however_slow():
    # The right side is the larger from about x = 1.2e52 on.
    report = inequality("x > (1 + 10^-50)^x", over={"x": (3, math.inf)}, seconds=1)
    assert report.verdict != "proved"


@pytest.mark.parametrize("function", [sympy.tanh, sympy.erf])
def test_a_root_must_be_real_inside_any_function(function):
    claim = function(sympy.sqrt(X)) < 2
    assert inequality(claim, over={"x": (0, 1)}).verdict == "proved"
    with pytest.raises(fs.InputError, match="not real"):
        inequality(claim, over={"x": (-1, 1)})


def test_a_root_must_be_real_though_it_cancels_from_each_step():
    with pytest.raises(fs.InputError, match="not real"):
        increasing("n + sqrt(x)", "n", over={"n": (0, 9), "x": (-1, 1)})


def test_a_step_in_n_is_not_taken_as_if_n_were_large():
    report = increasing("min(5, (n - 3)^2)", "n", over={"n": (0, 20)})
    assert report.verdict == "refuted"
    assert report.witness["n"] in [(1, 2), (2, 3)]


def test_a_hidden_constant_does_not_rise_strictly():
    zero = (sympy.sqrt(2) + 1) ** 2 - 3 - 2 * sympy.sqrt(2)
    assert increasing(X**2 * zero, X, over={"x": (0, 1)}, strict=True).verdict != "proved"


def test_a_slope_that_touches_zero_still_rises_strictly():
    assert increasing("x^3*exp(x)", "x", over={"x": (-1, 1)}, strict=True).verdict == "proved"
