"""Log-normal and Weibull periods, judged by closed forms and by other quadratures."""

import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy
from flint import acb, arb, fmpq

import exactfs as fs
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.precision import working_precision
from exactfs.laws.quadrature import GammaLog, NormalLog

LAWS = [
    fs.LogNormal(mean=2, sd="3/2"),
    fs.LogNormal(mu="-1/2", sigma="1/4"),
    fs.Weibull(shape="3/2", mean=2),
    fs.Weibull(shape="2/3", scale=3),
]


def lognormal_by_arb(theta, sigma):
    def integrand(x, analytic):
        return (-theta * (sigma * x).exp() - x * x / 2).exp()

    pieces = (acb.integral(integrand, x, x + 5).real for x in range(-20, 20, 5))
    return sum(pieces) / (2 * arb.pi()).sqrt() + arb(0, 1e-80)  # P(|Z| > 20) < 1e-80


def rayleigh(theta):
    return 1 - theta * arb.pi().sqrt() / 2 * (theta**2 / 4).exp() * (theta / 2).erfc()


def weibull_of_shape_half(theta):
    root = 1 / (2 * theta.sqrt())
    return arb.pi().sqrt() * root * (root**2).exp() * root.erfc()


@pytest.mark.parametrize("seed", range(12))
def test_transforms_hold_the_truth_at_any_precision(seed):
    rng = random.Random(seed)
    theta = fmpq(rng.randint(1, 999), 10 ** rng.randint(0, 5))
    sigma, shape = fmpq(rng.randint(1, 25), 10), fmpq(rng.randint(2, 90), 4)
    with working_precision(280):
        x = arb(theta)
        truths = [lognormal_by_arb(x, arb(sigma)), rayleigh(x), weibull_of_shape_half(x)]
        truths.append((1 + x) ** -arb(shape))
    for bits in (4, 9, 20, 53, 160):
        with working_precision(bits):
            laws = [NormalLog(arb(sigma)), GammaLog(arb(0.5), arb(1)), GammaLog(arb(2), arb(1))]
            laws.append(GammaLog(arb(1), arb(shape)))
            values = [law.laplace(arb(theta)) for law in laws]
        with working_precision(400):
            assert all(map(arb.overlaps, values, truths))
        assert bits < 20 or all(value.rad() < 2.0 ** (10 - bits) for value in values)


@pytest.mark.parametrize(("theta", "sigma"), [(10**9, 1), (300, 0.125), (10**40, 3)])
def test_a_minute_lognormal_transform_keeps_its_relative_accuracy(theta, sigma):
    with working_precision(64):
        quick = NormalLog(arb(sigma)).laplace(arb(theta))
    with working_precision(1500):
        slow = NormalLog(arb(sigma)).laplace(arb(theta))  # enough bits to need no tilting
        assert 2.0**-750 < slow < 2.0**-32
        assert quick.contains(slow)
    assert quick.rel_accuracy_bits() > 45


def test_there_is_no_value_at_a_negative_argument():
    with working_precision(53):
        assert not NormalLog(arb(1)).laplace(arb(-1)).is_finite()
        assert NormalLog(arb(1)).laplace(arb(0, 1e-12)).contains(1)


@pytest.mark.parametrize("law", LAWS)
def test_derivatives_at_zero_are_the_moments(law):
    s = sympy.Symbol("s")
    for order in (1, 2, 3):
        derivative = (-1) ** order * law.laplace(s).diff(s, order).subs(s, 0)
        with working_precision(100):
            assert ball(derivative).overlaps(ball(law.moment(order)))
    assert law.laplace(s).diff(s).subs(s, 0) == -law.mean


def test_a_derivative_inside_matches_the_density():
    s, law = sympy.Symbol("s"), fs.Weibull(shape=3, scale=2)
    with mpmath.workdps(30):
        tilted = mpmath.quad(
            lambda x: x**2 * 3 * x**2 / 8 * mpmath.exp(-x - (x / 2) ** 3), [0, 1, 2, 4, 12]
        )
        assert abs(law.laplace(s).diff(s, 2).subs(s, 1).evalf(28) - tilted) < 1e-24


@pytest.mark.parametrize("law", LAWS)
def test_samples_agree_with_the_transform(law):
    draws = np.exp(-law.sample(np.random.default_rng(1), 40_000))
    assert abs(draws.mean() - float(law.laplace(1))) < 4 * draws.std() / 200


@pytest.mark.parametrize("law", LAWS)
def test_laws_and_their_transforms_pickle(law):
    copy, transform = pickle.loads(pickle.dumps((law, law.laplace(fs.k))))
    assert (copy, transform, copy.scale) == (law, law.laplace(fs.k), law.scale)


def test_the_two_ways_to_give_a_law_agree():
    first = fs.LogNormal(mean=3, sd=2)
    second = fs.LogNormal(mu=first.mu, sigma=first.sigma)
    assert (second.mean, second.sd, first.moment(2)) == (3, 2, 13)
    assert fs.Weibull(shape="1/2", mean=6).scale == 3
    assert fs.Weibull(shape="1/2", scale="a").subs({sympy.Symbol("a"): 3}).mean == 6
    assert fs.Weibull(shape=1, mean=2).laplace(fs.k) == fs.Exponential(mean=2).laplace(fs.k)


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (fs.LogNormal, {}, "mean= and sd="),
        (fs.LogNormal, {"mean": 1, "sigma": 1}, "mean= and sd="),
        (fs.LogNormal, {"mean": 1, "sd": 0}, "sd = 0"),
        (fs.LogNormal, {"mu": 0, "sigma": -1}, "sigma = -1"),
        (fs.Weibull, {"shape": 2}, "exactly one"),
        (fs.Weibull, {"shape": 2, "mean": 1, "scale": 1}, "exactly one"),
        (fs.Weibull, {"shape": 0, "mean": 1}, "shape = 0"),
    ],
)
def test_unclear_parameters_are_refused(law, arguments, message):
    with pytest.raises(fs.InputError, match=message):
        law(**arguments)


def test_a_formula_with_a_transform_prints_and_evaluates():
    rate = sympy.Symbol("r")
    formula = fs.sir(n=2, rate=rate, period=LAWS[0]).final_size().pmf(2)
    number = fs.sir(n=2, rate=2, period=LAWS[0]).final_size(tolerance=1e-13).pmf(2)
    assert sympy.lambdify(rate, formula, "math")(2) == pytest.approx(number, abs=1e-12)
    assert r"\mathcal{L}_{\mathrm{LN}}" in sympy.latex(formula)


@pytest.mark.parametrize(
    "period",
    [
        fs.LogNormal(mu=0, sigma="1e-330"),
        fs.LogNormal(mean=1, sd="1e-330"),
        fs.Weibull(shape="1e330", scale=1),
    ],
)
def test_a_spread_too_small_for_doubles_gives_the_constant_period(period):
    model, constant = fs.sir(3, 2, period), fs.sir(3, 2, 1).final_size(digits=12)
    assert str(model.final_size(digits=12).pmf(2)) == str(constant.pmf(2))
    assert model.final_size(tolerance=1e-9).pmf(2) == pytest.approx(float(constant.pmf(2)))


@pytest.mark.parametrize(
    ("period", "digits"),
    [
        (fs.LogNormal(mean=1, sd=1), 10_000),
        (fs.LogNormal(mean=1, sd="1/100"), 10_000),
        (fs.Weibull(mean=1, shape=2), 3000),
        (fs.LogNormal(mu=0, sigma="1e330"), 10),
        (fs.Weibull(shape="1e-330", scale=1), 10),
    ],
)
def test_a_vast_integral_is_refused_before_it_is_begun(period, digits):
    with pytest.raises(fs.TooLargeError, match="in the integral over a period"):
        fs.sir(3, 2, period).final_size(digits=digits)
