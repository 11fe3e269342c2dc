"""Values that sympy, mpmath or FLINT would get wrong, or never finish, if left to themselves."""

import math
import random
import warnings
from decimal import Decimal, localcontext
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.arithmetic import proven
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.powers import power, replaced
from exactfs.arithmetic.substitute import substitute

x = sympy.Symbol("x")
SLIVER = sympy.log(1 - sympy.exp(-100))
"""About −3.7e-44. sympy's own value of it is 0."""


def test_a_logarithm_near_one():
    value = fs.sir(3, 50, 1).final_size().logpmf(3)
    assert float(value) == pytest.approx(-7.7149997e-22, rel=1e-7, abs=0)


def test_the_distribution_function_at_a_formula_just_below_a_whole_number():
    law = fs.sir(5, 20, 1, m=20).final_size()
    assert fs.to_decimal(law.cdf(law.mean()), 8) == "1.0155463e-41"


def test_a_power_of_a_sum_that_cancels():
    law = fs.reed_frost(2, 0, m=0, outside="1-exp(-1e-140)").final_size()
    assert float(law.pmf(2)) == pytest.approx(1e-280, rel=1e-15, abs=0)


def test_an_mpf_is_read_with_all_its_bits():
    value = fs.to_mpmath("2/7", 40)
    assert fs.to_decimal(value, 30) == "0.285714285714285714285714285714"
    chance = fs.reed_frost(n=1, p=value).final_size().pmf(1)
    assert 0 < abs(chance - mpq(2, 7)) < mpq(1, 10**40)
    with mpmath.workdps(50):
        assert fs.reed_frost(n=1, p=mpmath.mpf("0.3")).final_size().pmf(1) == mpq(3, 10)


def test_an_enclosure_meets_an_mpfr():
    assert fs.Enclosure(1, 2) + gmpy2.mpfr(0) == fs.Enclosure(1, 2)
    assert fs.Enclosure(1, 2) * gmpy2.mpfr("0.5") == fs.Enclosure("1/2", 1)


def test_order_and_whole_parts_are_proven():
    assert proven.compare(5 + SLIVER, 5) == -1
    assert (proven.floor(5 + SLIVER), proven.ceiling(5 - SLIVER)) == (4, 6)
    assert proven.floor((sympy.sqrt(2) + 1) * (sympy.sqrt(2) - 1)) == 1
    assert proven.to_float(SLIVER) == -math.exp(-100)
    assert proven.to_float(-(mpq(10) ** 400)) == -math.inf


@pytest.mark.parametrize("put_in", [replaced, substitute])
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (sympy.floor(x), -1),
        (sympy.ceiling(-x), 1),
        (sympy.sign(x), -1),
        (sympy.Abs(x), -SLIVER - sympy.exp(-200)),
        (sympy.Max(x, 0, -x), -SLIVER - sympy.exp(-200)),
        (sympy.Piecewise((1, x < 0), (2, True)), 1),
    ],
)
def test_a_choice_in_a_formula_is_proven(put_in, formula, expected):
    assert put_in(formula, {x: SLIVER + sympy.exp(-200)}) == expected


def test_a_choice_in_text_is_proven():
    gap = "log(1 - exp(-100)) + exp(-200)"
    assert fs.to_decimal(f"abs({gap})") == "3.72008e-44"
    assert fs.to_decimal(f"max(0, {gap})") == "0"


@pytest.mark.parametrize("p", ["exp(1e-2000)", "log(1 - exp(-100))"])
def test_a_probability_that_is_barely_out_of_range_is_refused(p):
    with pytest.raises(fs.InputError, match="between 0 and 1"):
        fs.reed_frost(n=2, p=p)


def test_a_hidden_zero_is_not_positive():
    with pytest.raises(fs.InputError, match="positive"):
        fs.Gamma("(sqrt(2) + 1) * (sqrt(2) - 1) - 1")


def test_powers_of_long_rationals_are_quick_and_right():
    rng = random.Random(1)
    for _ in range(40):
        base = sympy.Rational(rng.getrandbits(rng.choice([8, 60, 200])) + 1, rng.randrange(1, 999))
        exponent = rng.choice([sympy.S.Half, sympy.Rational(repr(rng.uniform(-3, 3)))])
        with mpmath.workdps(50):
            truth = fs.to_mpmath(base) ** fs.to_mpmath(exponent)
            assert mpmath.almosteq(fs.to_mpmath(power(base, exponent)), truth, 1e-45, 0)
        assert float(power(base, exponent)) == pytest.approx(float(truth), rel=1e-14, abs=0)
    assert power(sympy.Rational(3**100, 2**200), sympy.Rational(1, 100)) == sympy.Rational(3, 4)


def test_square_roots_of_long_numbers_cancel():
    number = sympy.Integer(10**40 + 121)
    root = power(number, sympy.S.Half)
    assert power(root, 2) == number
    assert proven.compare((root + 1) ** 3, root * (number + 3) + 3 * number + 1) == 0
    assert Accuracy().value(sympy.expand((root + 1) * (root - 1))) == number - 1
    assert "unexpanded" not in f"{root} {sympy.pretty(root)} {sympy.latex(root)}"


def test_a_fitted_shape():
    law = fs.sir(n=10, rate=1.6933, period=fs.Gamma(1.2128)).final_size(digits=10)
    assert str(law.pmf(0)) == "0.3465105702"


def test_a_vast_shape_is_all_but_a_constant_period():
    law = fs.sir(20, 2, fs.Gamma(10**6)).final_size(digits=6)
    assert 0 < law.total_variation(fs.sir(20, 2, 1).final_size(digits=6)) < 1e-5


def test_a_quotient_of_polynomials_of_vast_degree():
    law = fs.reed_frost(n=10**12, p="p").final_size(upto=2).given([0, 1])
    ratio = fs.to_mpmath(replaced(law.pmf(1), {sympy.Symbol("p"): sympy.Rational(1, 10**12)}))
    assert ratio == pytest.approx(1 / (1 + math.e))


def test_minute_numbers_are_rounded_as_the_decimal_module_does():
    rng = random.Random(2)
    numbers = [Fraction(rng.getrandbits(70) - 2**69, 3 ** rng.randrange(30_000)) for _ in range(30)]
    numbers += [Fraction(tie, 10**9000) for tie in (1, 125, 135, 995, 10**50 - 1)]
    with localcontext(prec=2):
        for number in [*numbers, *(1 / each for each in numbers)]:
            expected = Decimal(number.numerator) / Decimal(number.denominator)
            assert Decimal(fs.to_decimal(number, 2)) == expected


def test_a_matrix_of_floats_gives_one_warning():
    rates = np.random.default_rng(1).random((85, 85))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fs.sir(n=[10] * 85, m=[1] * 85, rate=rates)
        assert [each.filename for each in caught] == [__file__]
        fs.Gamma(1 / 3, 1 / 7)
        assert len(caught) == 2


@pytest.mark.parametrize(
    "text",
    [
        "min(sin(log(0)), 0)",
        "2^binomial(log(0), 0)",
        "2^factorial(-1)",
        "binomial(0.5, factorial(-2))",
        "factorial(min(log(log(sin(1e-3000))), 0))",
        "max(log(min(binomial(min(n, 1), 0), 0)), 0)",
        "min(n^log(0), 0)",
    ],
)
def test_a_formula_with_a_part_that_is_not_real(text):
    with pytest.raises(fs.InputError, match=r"real|finite"):
        fs.sir(n=2, rate=text)
