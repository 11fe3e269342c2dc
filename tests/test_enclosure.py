"""Enclosures keep the truth inside, and print only digits that they prove."""

import decimal
import math
import operator
import pickle
import random

import gmpy2
import mpmath
import pytest
import sympy
from flint import arb
from gmpy2 import mpq

import exactfs as fs
from exactfs.arithmetic.convert import end_points
from exactfs.arithmetic.decisions import applied
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.arithmetic.proven import compare, to_float
from exactfs.arithmetic.refine import as_probabilities, refine
from exactfs.arithmetic.rounding import decimal_exponent, holds_tie, round_significant
from exactfs.errors import InputError, PrecisionError


def random_rational(rng):
    size = mpq(10) ** rng.choice([0, 0, 1, -3, 40, -600])
    bottom = rng.choice([1, 8, 2000, 3**50, rng.getrandbits(300) + 1])
    return mpq(rng.randint(-5 * bottom, 5 * bottom), bottom) * size


def around(rng, value):
    """An enclosure that has the value at an end, in the middle, or alone."""
    below, above = (abs(value) * rng.choice([0, mpq(1, 7**60), mpq(1, 999), 3]) for _ in "ab")
    return Enclosure(value - below, value + above, rng.randint(1, 40))


def by_decimal_module(value, digits):
    context = decimal.Context(prec=digits, rounding=decimal.ROUND_HALF_EVEN)
    return context.divide(int(value.numerator), int(value.denominator))


def test_arithmetic_keeps_the_value_inside():
    rng = random.Random(1)
    for _ in range(1500):
        x, y = random_rational(rng), random_rational(rng)
        left, right = around(rng, x), around(rng, y)
        operations = [operator.add, operator.sub, operator.mul]
        for operation in operations + [operator.truediv] * (0 not in right and y != 0):
            for result in (operation(left, right), operation(x, right), operation(left, y)):
                assert result.lower <= operation(x, y) <= result.upper
        power = rng.choice([0, 1, 2, 3, 9, 20, 37]) * (1 if 0 in left else rng.choice([1, -1]))
        assert x**power in left**power
        assert -x in -left
        assert abs(x) in abs(left)


def test_functions_keep_the_value_inside():
    rng = random.Random(2)
    for _ in range(150):
        x = abs(mpq(rng.randint(1, 10**9), rng.randint(10**7, 10**9)))
        enclosure = Enclosure(x, x * (1 + rng.choice([0, mpq(1, 10**25)])), 20)
        with mpmath.workdps(150):
            point = mpmath.mpf(int(x.numerator)) / int(x.denominator)
            for result, value in (
                (enclosure.log(), mpmath.log(point)),
                (enclosure.exp(), mpmath.exp(point)),
                (enclosure.sqrt(), mpmath.sqrt(point)),
                (enclosure ** mpq(1, 3), mpmath.cbrt(point)),
                (2**enclosure, 2**point),
            ):
                assert str(value) in result
                assert result.is_tight(20)


def test_long_chains_stay_short_and_tight():
    third = enclose(sympy.exp(-1), 20)
    for result in (third**10**5, sum(third / count for count in range(1, 500))):
        assert result.is_tight(20)
        assert result.upper.numerator.bit_length() < 400


def test_powers_of_an_enclosure_that_reaches_zero():
    assert Enclosure(0, 0) ** mpq(1, 2) == 0
    root = Enclosure(0, 4) ** mpq(1, 2)
    assert root.lower == 0
    assert 2 <= root.upper < 2.001


def test_comparisons_answer_only_what_is_proved():
    x = Enclosure(1, 2)
    assert (x < 3, x <= 2, x >= 1, x > 2, x < 1) == (True, True, True, False, False)
    for unclear in (lambda: x < 2, lambda: x > 1, lambda: bool(x - 1), lambda: 1 / (x - 1)):
        with pytest.raises(PrecisionError):
            unclear()
    with pytest.raises(InputError):
        Enclosure(2, 1)


def test_rounding_agrees_with_the_decimal_module():
    rng = random.Random(3)
    for _ in range(2000):
        x, digits = random_rational(rng), rng.choice([1, 2, 3, 4, 30])
        expected = by_decimal_module(x, digits)
        assert round_significant(x, digits).value() == mpq(*expected.as_integer_ratio())
        assert decimal.Decimal(fs.to_decimal(x, digits)) == expected


@pytest.mark.parametrize("power", [-100_000, -500, -1, 0, 1, 22, 5000])
def test_the_exponent_at_a_power_of_ten(power):
    x = mpq(10) ** power
    assert (decimal_exponent(x), decimal_exponent(x * (1 - mpq(1, 10**50)))) == (power, power - 1)


def test_every_printed_digit_is_right_for_every_point_inside():
    rng = random.Random(4)
    for _ in range(2000):
        x = random_rational(rng)
        enclosure = around(rng, x)
        text = str(enclosure)
        if text.startswith("["):
            lower, upper = text[1:-1].split(", ")
            assert enclosure in Enclosure(lower, upper)
            continue
        shown = decimal.Decimal(text)
        for point in (x, enclosure.lower, enclosure.upper):
            assert by_decimal_module(point, len(shown.as_tuple().digits)) == shown


def test_ties():
    tiny, tie = mpq(1, 10**30), mpq(3, 20)
    assert [fs.to_decimal(x, 1) for x in (tie, mpq(1, 4), mpq(95, 100))] == ["0.2", "0.2", "1"]
    assert fs.to_decimal(Enclosure(tie - tiny, tie + tiny), 1) == "0.15"
    assert holds_tie(tie - tiny, tie + tiny, 1)
    assert holds_tie(tie - tiny, tie, 12)
    assert not holds_tie(tie + tiny, tie + 2 * tiny, 12)
    assert not holds_tie(mpq(1, 8) - tiny, mpq(1, 8) + tiny, 1)
    assert not holds_tie(mpq(2, 5) - tiny, mpq(2, 5) + tiny, 5)


def test_formats_and_conversions():
    x = enclose(sympy.pi / 100, 20)
    assert f"{x:.4f}|{x:.2e}|{x:8.3g}|" == "0.0314|3.14e-02|  0.0314|"
    assert (round(x), str(round(x, 3)), float(x)) == (0, "0.031", 0.031415926535897934)
    assert pickle.loads(pickle.dumps(x)) == x
    with mpmath.workdps(25):
        assert abs(fs.to_mpmath(x) - mpmath.pi / 100) < 1e-24
    with pytest.raises(PrecisionError):
        round(Enclosure("0.4", "0.6"))
    with pytest.raises(InputError, match="at most"):
        fs.to_decimal(x, places=10**9)


THIRD = sympy.Rational(1, 3)


@pytest.mark.parametrize(
    "formula",
    [
        sympy.exp(-THIRD) ** sympy.sqrt(2) - sympy.log(7) / sympy.pi,
        sympy.binomial(sympy.pi, 3, evaluate=False) + sympy.binomial(sympy.E, THIRD),
        sympy.rf(THIRD, sympy.sqrt(2)) * sympy.ff(sympy.pi, sympy.sqrt(3)),
        sympy.beta(THIRD, sympy.pi) + sympy.loggamma(THIRD) + sympy.factorial(THIRD),
        sympy.besselk(THIRD, 2) + sympy.besseli(2, THIRD) + sympy.expint(THIRD, 2),
        sympy.LambertW(-THIRD) + 3 * sympy.LambertW(-THIRD, -1),
        sympy.CRootOf(sympy.Poly([1, 0, 0, 0, -1, -1], fs.z), 0) / 3,
        sympy.erfc(THIRD) + sympy.atan(THIRD) + sympy.EulerGamma * sympy.GoldenRatio,
    ],
)
@pytest.mark.parametrize("bits", [10, 30, 200])
def test_balls_of_formulas_hold_the_value_that_mpmath_finds(formula, bits):
    with working_precision(bits):
        value = ball(formula)
    assert str(formula.evalf(90)) in Enclosure(*end_points(value))
    assert value.rel_accuracy_bits() > bits - 20


def test_refine_raises_the_precision_only_as_far_as_it_must():
    tried = []

    def compute():
        tried.append(current_precision())
        return [(arb(10) ** -300).exp() - 1, arb(3).sqrt() ** 2 - 3]

    small, zero = refine(compute, 20, zeros=[1])
    assert mpq(1, 10**300) in small
    assert small.is_tight(30)
    assert zero == 0
    assert 1100 < tried[-1] < 2400
    with pytest.raises(PrecisionError, match="may be 0"):
        refine(compute, 20)


def test_a_probability_near_one_is_bounded_by_the_others():
    rest, near = Enclosure("1e-90", "2e-90"), Enclosure("0.999", "1.001")
    assert as_probabilities([rest, near], True) == [rest, 1 - rest]
    assert as_probabilities([rest, near], False)[1] == Enclosure("0.999", 1 - rest.lower)


def test_whole_parts_are_proven():
    almost = fs.Enclosure("0.99999999999999999998", "0.99999999999999999999")
    assert (math.floor(almost), math.ceil(almost), int(almost), int(-almost)) == (0, 1, 0, 0)
    assert (math.floor(-almost), int(almost - 3), int(fs.Enclosure(-0.5, 0.5))) == (-1, -2, 0)
    with pytest.raises(fs.PrecisionError):
        math.floor(fs.Enclosure(0.9, 1.1))


def test_operands_of_other_libraries_keep_the_guarantee():
    third = fs.Enclosure("0.333331", "0.333334")
    for two in (mpmath.mpf(2), sympy.Float(2), sympy.Float(2, 40), gmpy2.mpfr(2)):
        assert third * two == third * 2
    assert mpmath.mpf("0.333332") in third
    assert -math.inf < third < sympy.oo
    with pytest.raises(fs.PrecisionError):
        assert third < mpmath.mpf("0.3333325")
    with pytest.raises(fs.PrecisionError):
        fs.to_mpmath(sympy.log(6) - sympy.log(2) - sympy.log(3))


def test_a_formula_is_placed_in_an_enclosure_however_tight_that_is():
    model = fs.sir(n=2, rate=200, period=1)
    formula, proven = model.final_size().pmf(2), model.final_size(digits=5).pmf(2)
    assert formula in proven
    assert formula - sympy.Rational(1, 10**60) not in proven
    assert proven > formula - sympy.Rational(1, 10**60)


def test_the_float_of_a_hidden_zero_is_zero():
    assert to_float((1 + sympy.sqrt(2)) ** 2 - 3 - 2 * sympy.sqrt(2)) == 0


@pytest.mark.parametrize(("low", "high", "value"), [(3, 4, 1), (1, 2, 2), (4, 5, 2)])
def test_a_branch_with_two_conditions(low, high, value):
    x = sympy.Symbol("x")
    inside = sympy.Piecewise((1, (x > low) & (x < high)), (2, True))
    outside = sympy.Piecewise((2, (x < low) | (x > high)), (1, True))
    for formula in (inside, outside):
        law = fs.reed_frost(n=1, p=formula / 4).final_size().subs(x=sympy.pi)
        assert law.pmf(1) == sympy.Rational(value, 4)


def test_a_binomial_coefficient_of_fractions():
    value = sympy.binomial(sympy.Rational(7, 3), sympy.Rational(1, 5), evaluate=False)
    expected = math.gamma(10 / 3) / math.gamma(6 / 5) / math.gamma(7 / 3 - 1 / 5 + 1)
    assert to_float(value) == pytest.approx(expected, rel=1e-13)


def test_an_enclosure_compares_from_either_side():
    near_pi = enclose(sympy.pi, 20)
    assert [compare(x, near_pi) for x in (3, 4)] == [-1, 1]
    assert [compare(near_pi, x) for x in (3, 4)] == [1, -1]


def test_a_choice_between_equal_constants_stays_open_and_right():
    root, same = 1 + sympy.sqrt(2), sympy.sqrt(3 + 2 * sympy.sqrt(2))
    assert to_float(applied(sympy.Max, [root, same])) == pytest.approx(1 + math.sqrt(2))
    assert applied(sympy.Min, [root, sympy.oo]) == root


def test_an_enclosure_of_zero_is_no_divisor():
    with pytest.raises(ZeroDivisionError):
        1 / Enclosure(0, 0)
