"""Formulas that are short to type, but vast once they are multiplied out or evaluated."""

import pytest
import sympy

import exactfs as fs
from exactfs.arithmetic.special import hyp1f1

a, b, c, d = sympy.symbols("a b c d")


@pytest.mark.parametrize("rate", [(a + 1) ** 9999, (a + b + c + d) ** 60])
def test_extinction_keeps_a_bulky_rate_as_it_is(rate):
    chance = fs.sir(n=6, rate=rate).branching().extinction_probability()
    assert chance == sympy.Piecewise((1, rate <= 1), (1 / rate, True))


def test_bulky_powers_that_depend_on_each_other_keep_the_subcritical_case():
    none = (1 - a) ** 101
    process = fs.BranchingProcess(fs.Finite({0: none, 2: 1 - none}))
    chance = process.extinction_probability()
    for value in (sympy.Rational(1, 1000), sympy.Rational(1, 10)):
        odds = (none / (1 - none)).subs(a, value)
        assert chance.subs(a, value) == min(odds, 1)


def test_a_computed_law_gives_its_own_moments_as_offspring():
    law = fs.sir(n=30, rate=2).final_size()
    process = fs.BranchingProcess(law)
    assert process.reproduction_number() == law.mean()


@pytest.mark.parametrize("function", [sympy.besselj, lambda x, y, **_: hyp1f1(x, 3, -y)])
def test_a_constant_that_mpmath_cannot_evaluate_is_still_written(function):
    constant = function(10**12, 10**12, evaluate=False)
    assert set(fs.to_text(a + constant).split(" + ")) == {"a", str(constant)}


def test_a_million_sizes_are_left_to_the_time_limit():
    report = fs.verify.final_size_limit(fs.sir(n=6, rate=2), sizes=range(1, 10**6), seconds="1/10")
    assert report.verdict == "undecided"


def test_tolerance_is_not_advised_where_the_period_cannot_be_integrated():
    for sigma, is_advised in [("1e330", False), (1, True)]:
        model = fs.sir(n=60, rate=2, period=fs.LogNormal(mu=0, sigma=sigma))
        with pytest.raises(fs.TooLargeError) as refusal:
            model.final_size()
        assert ("tolerance=" in str(refusal.value)) == is_advised
