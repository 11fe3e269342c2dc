"""The transforms of the laws, against integration, summation and their own samplers."""

import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy

import exactfs as fs

DENSITIES = [
    (fs.Exponential(mean=2), lambda x: mpmath.exp(-x / 2) / 2, [0, mpmath.inf]),
    (fs.Gamma(shape=3, mean="3/2"), lambda x: 4 * x**2 * mpmath.exp(-2 * x), [0, mpmath.inf]),
    (fs.Uniform(1, 3), lambda x: 0.5, [1, 3]),
    (fs.Uniform(0, "1/2"), lambda x: 2, [0, 0.5]),
    (fs.Beta(2, 3), lambda x: 12 * x * (1 - x) ** 2, [0, 1]),
    (fs.Beta(1, "3/2"), lambda x: 1.5 * mpmath.sqrt(1 - x), [0, 1]),
]
COUNTS = [
    fs.Constant(2),
    fs.Poisson("3/2"),
    fs.Binomial(4, "1/3"),
    fs.Binomial(1, "1/3"),
    fs.Binomial(2, 1),
    fs.Geometric(mean="2/3"),
    fs.NegativeBinomial(mean=1, dispersion="3/2"),
    fs.Finite({0: "1/4", 3: "3/4"}),
    fs.Mixture({fs.Poisson(1): "1/3", 2: "2/3"}),
]


@pytest.mark.parametrize(("law", "density", "ends"), DENSITIES)
def test_continuous_laws_by_integration(law, density, ends):
    transform = mpmath.quad(lambda x: mpmath.exp(-2 * x) * density(x), ends)
    assert float(law.laplace(sympy.Integer(2))) == pytest.approx(transform)
    assert float(law.moment(3)) == pytest.approx(mpmath.quad(lambda x: x**3 * density(x), ends))
    assert -law.laplace(fs.k).diff(fs.k).subs(fs.k, 0) == law.moment(1)


@pytest.mark.parametrize("law", COUNTS, ids=repr)
def test_counts_by_summation(law):
    masses = [float(law.pmf(sympy.Integer(r))) for r in range(60)]
    assert float(law.pgf(sympy.S.Half)) == pytest.approx(
        sum(p / 2**r for r, p in enumerate(masses))
    )
    assert float(law.moment(2)) == pytest.approx(sum(p * r**2 for r, p in enumerate(masses)))
    assert float(law.laplace(sympy.log(2))) == pytest.approx(float(law.pgf(sympy.S.Half)))


@pytest.mark.parametrize("law", [law for law, _, _ in DENSITIES] + COUNTS, ids=repr)
def test_samplers_have_the_first_two_moments(law):
    draws = law.sample(np.random.default_rng(1), 40_000)
    for order in (1, 2):
        powers = draws**order
        assert abs(powers.mean() - float(law.moment(order))) <= 4 * powers.std() / 200
    assert pickle.loads(pickle.dumps(law)) == law


def test_a_law_given_by_its_transform_is_that_law():
    for constructor, own, named in [
        (
            lambda law: fs.sir(3, 2, law),
            fs.Transform(laplace=lambda s: 4 / (2 + s) ** 2),
            fs.Gamma(2),
        ),
        (
            lambda law: fs.randomised_reed_frost(3, law),
            fs.Transform(moments="3/(3+k)"),
            fs.Beta(3, 1),
        ),
        (lambda law: fs.sampling(3, law), fs.Transform(pgf="1/(3 - 2*z)"), fs.Geometric(2)),
        (lambda law: fs.sampling(3, law, False), fs.Transform(pgf="1/(3 - 2*z)"), fs.Geometric(2)),
        (
            lambda law: fs.sir((1, 1), [[1, 0], [2, 1]], law, m=(1, 1)),
            fs.Transform(laplace="(1 - exp(-s))/s"),
            fs.Uniform(0, 1),
        ),
    ]:
        assert constructor(own).final_size() == constructor(named).final_size()
        assert own.moment(2) == named.moment(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.Gamma(0, 1), "shape = 0"),
        (lambda: fs.Exponential(-1), "mean = -1"),
        (lambda: fs.Uniform(2, 1), "high = 1"),
        (lambda: fs.Binomial(2.5, 0.5), "trials = 2.5"),
        (lambda: fs.Finite({1: "1/2"}), "sum to 1/2"),
        (lambda: fs.Finite({}), "probability"),
        (lambda: fs.Finite({1: "1/2", (1, 2): "1/2"}), "all numbers or all vectors"),
        (lambda: fs.Shared([1, 2]), "single number"),
        (lambda: fs.Transform(), "exactly one"),
        (lambda: fs.Transform(pgf="z/2"), "equals 1 at z = 1"),
        (lambda: fs.sir(2, 1, fs.Transform(moments="1/(1 + k)")), r"Transform\(laplace"),
    ],
)
def test_bad_laws(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()


def test_subs_leaves_the_argument_of_a_transform_alone():
    law = fs.sir(n=2, rate="s", period=fs.Transform(laplace="1/(1 + a*s)")).final_size()
    assert law.subs(s=2, a=1) == fs.sir(n=2, rate=2).final_size()
    with pytest.raises(fs.InputError, match="another name"):
        law.subs(a="s")


def test_formulas_that_give_zero_over_zero():
    narrow = fs.randomised_reed_frost(n=4, escape=fs.Uniform("1/n", "1/4"))
    assert narrow.final_size() == fs.reed_frost(n=4, p="3/4").final_size()
    first_passage = fs.Transform(pgf="(1 - sqrt(1 - z^2))/z")  # P(1) = 1/2, P(2) = 0, P(3) = 1/8
    assert fs.sampling(n=3, contacts=first_passage).final_size().pmf(0) == 0
    capped = fs.sampling(n=3, contacts=fs.Finite({1: "1/2", 3: "1/2"}), replace=False)
    assert fs.sampling(3, first_passage, replace=False).final_size() == capped.final_size()
    with pytest.raises(fs.InputError, match=r"q = .* is not finite at k = 2"):
        fs.collective(n=3, q="2/(2 - k)")


def test_the_methods_of_a_law_read_their_arguments():
    assert fs.Gamma("a").subs(a=0.5) == fs.Gamma("a").subs({"a": "1/2"}) == fs.Gamma("1/2")
    assert [fs.Geometric(1).pmf(r) for r in (-1, 0.5, "1/2", 1.0)] == [
        0,
        0,
        0,
        sympy.Rational(1, 4),
    ]
    assert fs.Poisson(2).moment(np.int64(2)) == 6


@pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")
@pytest.mark.parametrize("seed", range(3))
def test_full_floats_serve_as_any_parameter(seed):
    rng = random.Random(seed)
    shape, mean, rate = (rng.uniform(0.2, 3) for _ in range(3))
    gamma, counts = fs.Gamma(shape, mean), fs.NegativeBinomial(mean, shape)
    spared = fs.sir(10, rate, gamma).final_size(digits=15).pmf(0)
    assert float(spared) == pytest.approx((1 + rate * mean / shape) ** -shape, rel=1e-13)
    assert float(gamma.laplace(2)) == pytest.approx((1 + 2 * mean / shape) ** -shape, rel=1e-13)
    nobody = (1 + mean / shape) ** -shape
    for replace in (True, False):
        model = fs.sampling(6, counts, replace=replace)
        assert float(model.final_size(digits=15).pmf(0)) == pytest.approx(nobody, rel=1e-13)
        assert model.final_size(tolerance=1e-9).pmf(0) == pytest.approx(nobody, abs=1e-9)
    third = mean + (1 + 1 / shape) * (3 * mean**2 + (1 + 2 / shape) * mean**3)
    assert float(counts.moment(3)) == pytest.approx(third, rel=1e-13)


def test_a_gamma_period_with_a_fitted_or_a_vast_shape():
    law = fs.sir(n=10, rate=1.6933, period=fs.Gamma(1.2128)).final_size(digits=10)
    assert str(law.pmf(0)) == "0.3465105702"
    assert str(fs.sir(20, 2, fs.Gamma(10**6)).final_size(digits=6).pmf(0)) == "0.135336"
