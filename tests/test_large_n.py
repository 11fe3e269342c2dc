"""Limits and series in n, and the ĝ that rests on them."""

import mpmath
import pytest
import sympy
from sympy import Piecewise, Rational, binomial, exp, gamma, log, rf, sqrt

import exactfs as fs
from exactfs import k, n, z
from exactfs.arithmetic.large_n import expand_in_n, extended_limit, grows_without_bound, limit_in_n
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.special import hyp1f1

r = sympy.Symbol("r")
POISSON, GEOMETRIC = exp(2 * z - 2), 1 / (3 - 2 * z)


def agree(left, right):
    points = [{z: Rational(1, 3), r: Rational(7, 5)}, {z: Rational(4, 5), r: Rational(1, 2)}]
    return all(abs((left - right).subs(point).evalf(40)) < 1e-30 for point in points)


@pytest.mark.parametrize(
    "formula",
    [
        (1 - 2 / n) ** n,
        n * (1 - exp(-3 / n)),
        n * (sqrt(n**2 + 1) - n),
        (n + 1) ** 7 / (2 * n - 3) ** 7,
        hyp1f1(2, 5, -2 * (n - 1) / n),
        binomial(2 * n, n) * sqrt(n) / 4**n,
        gamma(n + Rational(1, 3)) / gamma(n) / n ** Rational(1, 3),
        n**5 * (exp(1 / n) - 1) ** 5 + 2**-n,
        n**3 * (log(1 + 1 / n) - 1 / n + 1 / (2 * n**2)),
        gamma(1 / n) / n,
    ],
    ids=str,
)
def test_the_remainder_of_a_series_has_the_next_order(formula):
    *series, following = expand_in_n(formula, 3)
    with mpmath.workdps(120):
        size = mpmath.mpf(10) ** 12
        value = sympy.lambdify(n, formula, "mpmath")(size)
        head = sum(c.evalf(120) / size**power for power, c in enumerate(series))
        assert abs((value - head) * size**3 - following.evalf(30)) < 1e-8


def test_the_first_correction_to_a_final_size():
    law = fs.sir(n=n, rate=r).final_size(upto=2)
    expected = {
        1: [r / (1 + r) ** 3, 2 * r**2 / (1 + r) ** 4],
        2: [2 * r**2 / (1 + r) ** 5, r**2 * (11 * r - 2) / (1 + r) ** 6],
    }
    for size, series in expected.items():
        assert all(map(agree, expand_in_n(law.pmf(size), 1), series))


@pytest.mark.parametrize(
    "formula",
    [
        sympy.sin(n),
        (-1) ** n,
        r**n,
        exp(r * n),
        log(n),
        n * (sympy.floor(n / 2) / n - Rational(1, 2)),
        1 / (sympy.sin(r + 1 / n) ** 2 + sympy.cos(r + 1 / n) ** 2 - 1),
        Piecewise((1, r * n > 1), (0, True)),
    ],
    ids=str,
)
def test_no_limit_is_invented(formula):
    with pytest.raises(fs.NoLimitError):
        limit_in_n(formula)


@pytest.mark.parametrize("formula", [1 / sqrt(n), log(n) / n], ids=str)
def test_a_limit_need_not_have_a_series(formula):
    assert limit_in_n(formula) == 0
    assert grows_without_bound(n * formula)
    with pytest.raises(fs.NoLimitError):
        expand_in_n(formula, 1)


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        (n * (1 - log(n) / n) ** n, 1),
        (n**2 * (1 - 2 / (1 + 2 / n) + 1 / (1 + 4 / n)), 8),
        (sqrt(n) * (sqrt(n + 3) - sqrt(n)), Rational(3, 2)),
        (n * ((1 + 1 / n) ** n - sympy.E), -sympy.E / 2),
        (log(n) - log(log(n)) ** 3, sympy.oo),
        (n * exp(-n), 0),
        (exp(n) * 3**-n, 0),
        ((1 + 1 / log(n)) ** log(n), sympy.E),
        (n * (1 - sqrt(2) * log(n) / n) ** n, 0),
        (-n * exp(-sqrt(log(n))), -sympy.oo),
        (log(2**-n) / n, -log(2)),
        (exp(sqrt(log(n))), sympy.oo),
        ((n**2 + 1) ** (log(1 + log(n) ** -2)), 1),
        (r * log(n), None),
        (exp(r * sqrt(log(n))), None),
        (sympy.sin(n), None),
        (sympy.sin(log(n)), None),
        ((-1) ** n, None),
    ],
    ids=str,
)
def test_limits_with_roots_and_logarithms(formula, limit):
    assert extended_limit(formula) == limit


def test_only_the_last_coefficient_may_still_move_with_log_n():
    formula = 1 + (2 + 1 / log(n)) / n
    assert expand_in_n(formula, 1) == [1, 2]
    with pytest.raises(fs.NoLimitError):
        expand_in_n(formula, 2)


def test_signs():
    assert proven_sign(sqrt(3 + 2 * sqrt(2)) - 1 - sqrt(2)) == 0
    assert proven_sign(log(4) - 2 * log(2)) == 0
    assert proven_sign(exp(Rational(1, 10**200)) - 1) == 1
    assert proven_sign((1 - z) * log(z)) == -1
    assert proven_sign(r) is proven_sign(2 * z - 1) is None


def escape(law):
    return fs.randomised_reed_frost(10, law)


LIMITS = [
    (fs.reed_frost(10, p="1/5"), POISSON),
    (fs.reed_frost(10, p="1 - exp(-2/n)"), POISSON),
    (fs.reed_frost(10, r0="2 + 1/log(n)"), POISSON),
    (fs.sir(10, pair_rate="1/5"), GEOMETRIC),
    (fs.sir(100, rate="2 + 1/log(n)"), GEOMETRIC),
    (fs.sir(10, pair_rate="1/5", period=fs.Gamma(shape=n)), POISSON),
    (fs.sir(10, pair_rate=2, period=fs.Exponential(mean="1/n")), GEOMETRIC),
    (fs.sir(10, pair_rate=2, period=fs.Beta(1, n)), GEOMETRIC),
    (fs.sir(10, rate=2, period=fs.Weibull(mean=1, shape=n)), POISSON),
    (escape(fs.Uniform("1 - 2/n", 1)), (1 - POISSON) / (2 - 2 * z)),
    (escape(fs.Beta(n / 2, 1)), GEOMETRIC),
    (escape(fs.Beta(n / 2, "1/2")), sqrt(GEOMETRIC)),
    (escape(fs.Beta(n**2, 2 * n)), POISSON),
    (escape(fs.Finite({0: "1/n", "1 - 2/n": "1 - 1/n"})), POISSON),
    (escape(fs.Finite({1: "1/2", "exp(-2/n)": "1/2"})), (1 + POISSON) / 2),
    (fs.sampling(10, fs.Binomial(n, "2/n"), replace=False), POISSON),
    (fs.sampling(10, fs.Geometric(2)), GEOMETRIC),
    (fs.collective(10, (1 - r / n) ** k), exp(r * z - r)),
    (fs.collective(10, Piecewise(((1 - 1 / n) * exp(-2 * k / n), k >= 1), (1, True))), POISSON),
    (fs.collective(10, binomial(n - k, 3) / binomial(n, 3)), z**3),
    (fs.collective(10, rf(n / 2, k) / rf(n / 2 + r, k)), GEOMETRIC**r),
    (fs.collective(10, (1 - 2 / n - log(n) / n**2) ** k), POISSON),
    (fs.collective(10, n * (1 - exp(-2 * k / n)) / (2 * k)), (1 - POISSON) / (2 - 2 * z)),
]


@pytest.mark.parametrize(("model", "expected"), LIMITS, ids=lambda x: str(x)[:70])
def test_g_hat(model, expected):
    assert agree(model.g_hat, expected)
    assert value_at(model.g_hat, {z: 1}) == 1


@pytest.mark.parametrize(
    "model",
    [
        escape(fs.Beta(3, 1)),
        escape(fs.Finite({0: "1/2", "1 - 2/n": "1/2"})),
        fs.reed_frost(10, p="1/sqrt(n)"),
        fs.sampling(10, n / 2),
        fs.collective(10, Rational(3, 4) ** k),
        fs.collective(10, (2 / n) ** (k / (n + 1))),
        fs.collective(10, Piecewise((exp(-2 * k / n) * 9 / 10, k >= 1), (1, True))),
    ],
    ids=lambda model: str(model)[:70],
)
def test_a_model_with_no_continuous_limit_is_told_the_hypothesis(model):
    with pytest.raises(fs.NoLimitError, match=r"assumption \(ii\)"):
        model.branching()


def test_other_hypotheses():
    with pytest.raises(fs.NoLimitError, match=r"assumption \(i\)"):
        fs.sampling((n - 3, 3), 2, m=(1, 0)).branching()
    with pytest.raises(fs.NoLimitError, match="outside"):
        fs.sir(10, 2, outside="1/10").branching()
    with pytest.raises(fs.NoLimitError, match="formula"):
        fs.collective(1, [1, "1/2"]).branching()
    with pytest.raises(fs.NoLimitError, match="probability -1"):
        fs.collective(1, 1 - 2 * k / (n + 1)).branching()


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        (sympy.Max(2 + 9 / fs.n, 3 - 9 / fs.n), 3),
        (sympy.Min(2 + 9 / fs.n, 3 - 9 / fs.n), 2),
        (sympy.Piecewise((1, (fs.n > 5) & (fs.n < 9)), (2 + 1 / fs.n, True)), 2),
        (sympy.Piecewise((1, (fs.n < 5) | (fs.n > 9)), (2 + 1 / fs.n, True)), 1),
    ],
)
def test_a_choice_is_made_as_it_is_for_all_large_n(formula, limit):
    assert limit_in_n(formula) == limit


def test_the_series_of_a_gamma_function_with_a_bounded_argument():
    assert expand_in_n(gamma(1 + 1 / n), 1)[:2] == [1, -sympy.EulerGamma]
