"""The limit of a major outbreak, against published values and certified laws."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs

k, n = fs.k, fs.n
# OEIS A256500.
TWICE_TAU = "1.5936242600400400923230418758751602417890024248188593649995"
TYPES = {"m": (1, 0), "shares": ["1/3", "2/3"], "rate": [4, 1]}


def floats(values):
    return np.array(values, dtype=object).astype(float)


def extrapolated(sizes, values):
    """The value at 1/N = 0 of the polynomial in 1/N through the points."""
    weights = [np.prod([a / (a - b) for b in sizes if b != a]) for a in sizes]
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


def test_the_fraction_at_r_2():
    outbreak = fs.sir(n=1000, rate=2).major_outbreak()
    assert abs(2 * outbreak.fraction(digits=70) - TWICE_TAU) < "1e-58"
    assert abs(2 * outbreak.fraction().evalf(60) - sympy.Float(TWICE_TAU, 60)) < 1e-57
    assert fs.sir(n=10, rate="2*log(2)").major_outbreak().fraction() == mpq(1, 2)


@pytest.mark.parametrize(("period", "expected"), [(fs.Exponential(), "3.3660"), (1, "1.7363")])
def test_the_variance_at_r_three_halves(period, expected):
    outbreak = fs.sir(n=n, rate="3/2", period=period).major_outbreak()
    assert str(outbreak.variance(digits=5)) == expected
    assert outbreak.variance() in outbreak.variance(digits=5)


@pytest.mark.parametrize("period", [fs.LogNormal(mean=1, sd=1), fs.Weibull(shape=1, mean=1)])
def test_the_variance_depends_on_two_moments_of_the_period(period):
    markov = fs.sir(n=n, rate=2).major_outbreak().variance()
    assert markov in fs.sir(n=n, rate="2 + 1/n", period=period).major_outbreak().variance(digits=9)
    assert fs.sir(n=n, rate="log(n/3)", period=period).severe_outbreak().mean() == 3


def test_formulas_hold_at_each_value():
    general = fs.sir(n=n, rate="r", period=fs.Gamma("a"), outside="w").major_outbreak()
    special = fs.sir(n=n, rate=3, period=fs.Gamma(2), outside="1/4").major_outbreak()
    values = {"r": 3, "a": 2, "w": sympy.Rational(1, 4)}
    assert general.fraction().subs(values) in special.fraction(digits=20)
    assert general.variance().subs(values) in special.variance(digits=20)


def test_extreme_r_keeps_its_digits():
    # With R = 1 + h, τ ~ 2h, and the variance ~ 2ĝ''(1)/h.
    one = fs.sir(n=100, rate="1 + 1e-30").major_outbreak()
    assert abs(one.fraction() / "2e-30" - 1) < "1e-29"
    assert abs(one.variance() / "4e30" - 1) < "1e-29"
    assert one.variance().is_tight(30)
    two = fs.sir(n=(5, 5), m=(1, 0), rate=[[0, "2 + 4e-30"], [2, 0]]).major_outbreak()
    assert all(abs(each / "2e-30" - 1) < "1e-28" for each in two.fraction())
    far = fs.sir(n=100, rate=1000).major_outbreak().variance(digits=20)
    assert abs(far / sympy.exp(-1000) - 1) < "1e-20"


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(
            n=(1, 2),
            m=(1, 0),
            rate=[[2, 1], ["1/2", 1]],
            period=[fs.Gamma("1/2"), 1],
            outside=("1/2", "2/3"),
        ),
        fs.sampling(
            n=(2, 1),
            m=(0, 1),
            contacts=[
                fs.Finite({(0, 0): "1/2", (2, 1): "1/2"}),
                fs.Finite({(1, 0): "1/2", (0, 2): "1/2"}),
            ],
            outside=("1/2", "1/2"),
        ),
        fs.sir(n=(1, 2), m=(1, 0), rate=[[1, 3], [0, 1]], outside=("2/3", 0)),
    ],
    ids=["periods", "dependent contacts", "reducible"],
)
@pytest.mark.slow
def test_the_covariance_of_groups_is_the_limit_of_certified_laws(model):
    sizes = (36, 45, 54, 63, 72)
    laws = [model.rescale(size).final_size(digits=15) for size in sizes]
    outbreak = model.major_outbreak()
    covariance = extrapolated(
        sizes, [floats(law.covariance()) / N for law, N in zip(laws, sizes, strict=True)]
    )
    fraction = extrapolated(sizes, [floats(law.mean()) / law.model.n for law in laws])
    assert floats(outbreak.variance()) == pytest.approx(covariance, rel=2e-3)
    assert floats(outbreak.fraction()) == pytest.approx(fraction, rel=1e-4)
    assert float(outbreak.variance(total=True)) == pytest.approx(covariance.sum(), rel=2e-3)
    assert outbreak.probability() == 1


@pytest.mark.slow
def test_the_covariance_of_groups_given_a_major_outbreak():
    model = fs.reed_frost(n=(20, 40), m=(1, 0), r0=[[6, 3], [2, 4]])
    outbreak, sizes, covariances = model.major_outbreak(), (45, 57, 69, 81), []
    for size in sizes:
        law, least = model.rescale(size).final_size(digits=10), outbreak.threshold(size)
        major = law.given([cases for cases in law.outcomes if sum(cases) >= least])
        covariances.append(floats(major.covariance()) / size)
    assert floats(outbreak.variance()) == pytest.approx(extrapolated(sizes, covariances), rel=2e-3)


@pytest.mark.slow
def test_the_covariance_of_types_is_the_limit_of_certified_laws():
    model, sizes = fs.ball_clancy(n=1, **TYPES, outside="1/2"), (24, 30, 36, 42, 48)
    laws = [model.rescale(size).final_size(digits=15) for size in sizes]
    covariance = extrapolated(sizes, [floats(law.covariance()) / law.model.n for law in laws])
    outbreak = model.major_outbreak()
    assert floats(outbreak.variance(total=False)) == pytest.approx(covariance, rel=2e-3)
    assert float(outbreak.variance()) == pytest.approx(covariance.sum(), rel=2e-3)
    assert floats(outbreak.fraction(total=False)) == pytest.approx(
        float(outbreak.fraction()) * np.array([1, 2]) / 3
    )


def test_groups_that_mix_evenly_are_one_group():
    split = fs.sir(n=(10, 30, 0), m=(0, 0, 1), rate=2).major_outbreak()
    whole = fs.sir(n=40, rate=2).major_outbreak()
    assert split.fraction() == (whole.fraction(), whole.fraction(), 0)
    assert split.variance(total=True) in whole.variance(digits=30)
    assert split.probability() == mpq(1, 2)


@partly_slow(
    "model",
    [
        fs.sir(n=2000, rate=2, m=2, period=fs.Uniform(0, 2)),
        fs.reed_frost(n=2000, p="1/1000", m=0, outside="1/n"),
        fs.sampling(n=2000, contacts=fs.Geometric(3)),
        fs.randomised_reed_frost(n=2000, escape=fs.Beta(n / 3, 1)),
        fs.downton(n=2000, m=1, carrier_share="1/2", rate=6),
        fs.collective(n=2000, q="1/(1 + k/n)^3"),
    ],
    quick=2,
    ids=lambda model: model.constructor.__name__,
)
def test_large_laws_approach_the_limit(model):
    outbreak, law = model.major_outbreak(), model.final_size(tolerance=1e-9)
    comparison = model.compare(outbreak, law)
    major = comparison.exact
    assert abs(law.ccdf(outbreak.threshold() - 1) - outbreak.probability()) < 0.003
    assert abs(major.mean() / 2000 - outbreak.fraction()) < 0.003
    assert abs(major.variance() / 2000 / outbreak.variance() - 1) < 0.03
    assert comparison.kolmogorov < comparison.total_variation < 0.05


def test_the_distance_falls_like_one_over_root_n():
    model = fs.sir(n=400, rate=3)
    outbreak = model.major_outbreak()
    near, far = (model.rescale(size).compare(outbreak).total_variation for size in (400, 1600))
    assert 1.9 < near / far < 2.1


def test_the_rounded_normal_law():
    outbreak = fs.sir(n=60, rate=2).major_outbreak()
    law = outbreak.law(digits=25)
    with mpmath.workdps(90):
        mean, variance = (
            60 * fs.to_mpmath(x(digits=80)) for x in (outbreak.fraction, outbreak.variance)
        )
        edges = [0, *(mpmath.ncdf(t + 0.5, mean, variance**0.5) for t in range(60)), 1]
        for t in range(61):
            assert abs(fs.to_mpmath(law.pmf(t)) / (edges[t + 1] - edges[t]) - 1) < 1e-25
    large = outbreak.law(900, tolerance=1e-13)
    assert large.total_variation(outbreak.law(900, digits=20)).lower == 0
    assert large.error_bound <= 1e-13
    groups = fs.sir(n=(300, 600), m=(1, 0), rate=[[3, 1], [2, 2]]).major_outbreak()
    second = groups.law(group=1, digits=12)
    assert second.outcomes[-1] == 600
    assert abs(second.variance() - 900 * groups.variance()[1][1] - "1/12") < 1e-5


def test_the_branching_limit_beside_each_kind_of_law():
    model = fs.sir(n=10, rate=2)
    # P(0) agrees, and P(1) is 25/294 against 2/27.
    for law in (
        None,
        model.final_size(),
        model.final_size(upto=3),
        model.final_size(tolerance=1e-9),
    ):
        comparison = model.compare(model.branching(), law, upto=1)
        assert mpq(29, 2646) in comparison.total_variation
        assert comparison.total_variation.width < 1e-8
    assert "rate = 2" in repr(comparison)
    assert len(comparison.table().rows) == 3


def test_a_reducible_matrix_with_one_kind_of_outbreak():
    outbreak = fs.sir(n=(9, 9), m=(0, 1), rate=[[4, 0], [1, 1]]).major_outbreak()
    alone = fs.sir(n=9, rate=2).major_outbreak()
    assert outbreak.fraction() == (alone.fraction(), 0)
    (first, cross), (_, second) = outbreak.variance(digits=20)
    assert alone.variance() / 2 in first
    assert cross == second == 0


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (fs.sir(n=9, rate="1 - 1e-30"), "no major outbreak.*subcritical"),
        (fs.sir(n=9, rate=1), "is critical"),
        (fs.sampling(n=9, contacts=1), "is critical"),
        (fs.sir(n=(9, 9), m=(1, 0), rate=[[0, 4], [1, 0]]), "is critical"),
        (fs.weiss(n=9, rate=5), "subcritical"),
        (fs.sir(n=9, rate=2, m=0), "no initial infective"),
        (fs.downton(n=9, m=(0, 1), carrier_share="1/2", rate=6), "no initial infective"),
        (fs.sir(n=(9, 9), m=(1, 0), rate=[[4, 1], [0, 4]]), "several kinds"),
        (fs.sir(n=(9, 9), m=(0, 1), rate=[[1, 0], [0, 4]], outside=("1/2", 0)), "several kinds"),
        (fs.sir(n=(9, 9), m=(1, 0), rate=[[4, 0], [0, 2]]), r"R = 1 in the groups \{2\}"),
        (
            fs.collective(
                n=9, q=sympy.Piecewise(((1 - 1 / n) * sympy.exp(-2 * k / n), k >= 1), (1, True))
            ),
            r"n\(1 − q\(1\)\) − R",
        ),
        (fs.sir(n=9, rate=2, period=fs.Transform(laplace="exp(-sqrt(s))")), "finite mean"),
        (fs.collective(n=2, q=[1, "1/2", "1/4"]), "scales with n"),
    ],
)
def test_no_limit(model, words):
    with pytest.raises(fs.NoLimitError, match=words):
        model.major_outbreak()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"rate": "2 + 1/sqrt(n)"}, r"R = o\(1/√n\)"),
        ({"rate": 2, "outside": "1/sqrt(n)"}, r"outside = o\(1/√n\)"),
        ({"rate": 2, "period": fs.Finite({1: "1 - 1/n^2", "n": "1/n^2"})}, "tend to those of ĝ"),
        ({"rate": 2, "period": fs.Transform(laplace="1 - s/(1 + sqrt(s))^2")}, "finite offspring"),
    ],
)
def test_a_fraction_without_a_normal_limit(keywords, words):
    outbreak = fs.sir(n=9, **keywords).major_outbreak()
    assert outbreak.fraction() == fs.sir(n=9, rate=2).major_outbreak().fraction()
    for method in (outbreak.variance, outbreak.law):
        with pytest.raises(fs.NoLimitError, match=words):
            method()


def test_results_say_how_they_scale_and_can_be_pickled():
    outbreak = fs.reed_frost(n=10, p="1/5").major_outbreak()
    assert "N·p = 2" in str(outbreak)
    assert pickle.loads(pickle.dumps(outbreak)).variance() == outbreak.variance()


def test_bad_requests_are_named():
    model = fs.sir(n=9, rate=2)
    outbreak = model.major_outbreak()
    for call, words in [
        (lambda: model.compare("normal"), "major_outbreak"),
        (lambda: model.compare(outbreak, model.resize(8).final_size()), "law must be"),
        (lambda: model.compare(outbreak, model.final_size(upto=2)), "whole law"),
        (lambda: model.compare(outbreak, upto=2), "branching limit only"),
        (lambda: outbreak.law(10**6), "tolerance="),
        (lambda: outbreak.law(tolerance=1e-30), "digits="),
        (lambda: outbreak.law(group=1), "0 to 0"),
        (lambda: outbreak.fraction(digits=0), "1 or more"),
        (lambda: fs.sir(n=9, rate="r").major_outbreak().fraction(digits=5), "subs"),
        (lambda: fs.sir(n=9, rate=2, outside=1).major_outbreak().law(), "variance 0"),
    ]:
        with pytest.raises(fs.ExactFSError, match=words):
            call()


def test_a_comparison_says_whether_the_initial_infectives_count():
    model = fs.sir(n=30, m=2, rate=2)
    for limit in (model.major_outbreak(), model.branching()):
        comparison = model.compare(limit)
        plain, shifted = comparison.table(), comparison.table(include_initial=True)
        assert "are not counted" in plain.note
        assert "are counted" in shifted.note
        assert shifted.rows[0][0] == plain.rows[0][0] + 2
