"""Limits in which m grows with n, and the warning where a fixed m is too large."""

import warnings

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs

pytestmark = pytest.mark.filterwarnings("error::exactfs.errors.LimitWarning")


def floats(values):
    return np.array(values, dtype=object).astype(float)


def extrapolated(sizes, values):
    """The value at 1/N = 0 of the polynomial in 1/N through the points."""
    weights = [np.prod([a / (a - b) for b in sizes if b != a]) for a in sizes]
    return np.tensordot(weights, values, 1)


@pytest.mark.parametrize(
    ("rate", "fraction", "variance"),
    [(1.2, "0.35390064329", "8.86392177269"), (0.9, "0.0672374613745", "4.54963960632")],
)
def test_reference_values(rate, fraction, variance):
    outbreak = fs.sir(n=99000, m="n/99", rate=rate).major_outbreak()
    assert abs(outbreak.fraction(digits=15) - fraction) < "1e-11"
    assert str(outbreak.variance(digits=12)) == variance
    assert outbreak.variance() in outbreak.variance(digits=12)
    assert outbreak.probability() == 1
    assert outbreak.reproduction_number() == mpq(str(rate))
    assert "m = n/99" in outbreak.scaling


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=2000, m="n/4", rate=1),
        fs.reed_frost(n=2000, m="n/2", r0="1/2", outside="1/10"),
        fs.sampling(n=2000, m="n/10", contacts=fs.Geometric(2)),
        fs.ball_clancy(2000, ("n/5", "n/2"), ["1/4", "3/4"], [3, "1/4"], [1, fs.Gamma("1/2")]),
        fs.weiss(n=2000, m="n/4", rate=2),
    ],
    ids=lambda model: model.constructor.__name__,
)
def test_large_laws_approach_the_limit(model):
    outbreak, sizes = model.major_outbreak(), (1000, 2000)
    laws = [model.rescale(size).final_size(tolerance=1e-10, total=True) for size in sizes]
    moments = [floats([law.mean(), law.variance()]) / law.model.n for law in laws]
    expected = floats([outbreak.fraction(digits=9), outbreak.variance(digits=9)])
    assert extrapolated(sizes, moments) == pytest.approx(expected, rel=1e-3)
    assert model.compare(outbreak, laws[1]).kolmogorov < 0.03


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=(2, 4), m=("n/3", "n"), rate=[[2, 1], ["1/2", 1]], period=[fs.Gamma(2), 1]),
        pytest.param(
            fs.ball_clancy(n=6, m=("n/2", "n/3"), shares=["1/3", "2/3"], rate=[2, "1/2"]),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            fs.sir(n=(6, 3, 0), m=(0, 1, "n"), rate=[[1, 1, 0], [0, 1, 0], [1, "1/2", 0]]),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            fs.sampling(
                n=(4, 2),
                m=("n/3", "n/3"),
                contacts=[fs.Finite({(0, 0): "1/2", (2, 1): "1/2"}), [fs.Poisson(1), 1]],
            ),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["groups", "types", "visitors", "dependent contacts"],
)
def test_the_covariance_is_the_limit_of_certified_laws(model):
    sizes = (18, 24, 30, 36, 42)
    laws = {size: model.rescale(size).final_size(digits=15) for size in sizes}
    outbreak = model.major_outbreak()
    covariance = extrapolated(sizes, [floats(law.covariance()) / N for N, law in laws.items()])
    fraction = extrapolated(sizes, [floats(law.mean()).sum() / N for N, law in laws.items()])
    assert floats(outbreak.variance(total=False)) == pytest.approx(covariance, rel=3e-3)
    assert float(outbreak.fraction(total=True)) == pytest.approx(fraction, rel=1e-4)


def test_an_m_that_grows_slowly_only_makes_the_outbreak_certain():
    plain = fs.sir(n=10**4, rate=2).major_outbreak()
    logarithm, root = (fs.sir(n=10**4, rate=2, m=m).major_outbreak() for m in ("log(n)", "sqrt(n)"))
    assert logarithm.probability() == root.probability() == 1
    assert root.fraction() == plain.fraction()
    assert logarithm.variance() == plain.variance()
    with pytest.raises(fs.NoLimitError, match=r"m/n = o\(1/√n\)"):
        root.variance()
    with pytest.raises(fs.NoLimitError, match="subcritical"):
        fs.sir(n=100, rate="1/2", m="sqrt(n)").major_outbreak()
    with pytest.raises(fs.NoLimitError, match="no faster than n"):
        fs.sir(n=10, rate=2, m="n^2").major_outbreak()


def test_symbols_in_m():
    general = fs.sir(n=fs.n, rate="r", m="mu*n").major_outbreak()
    special = fs.sir(n=fs.n, rate="1/2", m="n/4").major_outbreak()
    assert general.variance().subs({"r": mpq(1, 2), "mu": mpq(1, 4)}) in special.variance(digits=20)
    m = sympy.Symbol("m")
    assert fs.sir(n=9, rate=2, m=m).branching().extinction_probability() == mpq(1, 2) ** m
    assert fs.sir(n=9, rate="1/2", m=m).branching().progeny_mean() == m


def test_the_other_limits():
    with pytest.raises(fs.NoLimitError, match=r"finitely many first cases.*plain number"):
        fs.sir(n=100, rate=2, m="n/20").branching()
    model = fs.reed_frost(n=2000, m="n", p="log(n/3)/(2*n)")
    assert model.severe_outbreak().mean() == 3
    assert model.compare(model.severe_outbreak()).total_variation < 0.02


def test_a_fixed_m_warns_from_half_a_standard_deviation():
    with pytest.warns(fs.LimitWarning, match='"n/99"') as caught:
        fs.sir(n=99000, m=1000, rate=1.2).major_outbreak()
    assert [each.filename for each in caught] == [__file__]
    for m in (8, 30):
        model = fs.reed_frost(n=1000, m=m, r0=2)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            limit = model.major_outbreak().law(tolerance=1e-9)
        gap = model.final_size(tolerance=1e-9).mean() - limit.mean()
        assert bool(caught) == (gap / limit.variance().sqrt() > 0.5) == (m == 30)


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: fs.sir(n=(5000, 5000), m=(m, 0), rate=[[3, 1], [1, 2]]).major_outbreak(),
        lambda m: fs.ball_clancy(10**4, (m, 0), ["1/2", "1/2"], [3, 1]).major_outbreak(),
        lambda m: fs.sir(n=10**4, m=m, rate=0.9).branching().progeny_mean(),
        lambda m: fs.sir(n=10**4, m=m, rate=0.9).branching().total_progeny(3),
        lambda m: fs.reed_frost(n=1000, m=m, p="log(n/2)/n").severe_outbreak(),
    ],
)
def test_each_limit_warns_of_a_large_m_alone(ask):
    ask(3)
    with pytest.warns(fs.LimitWarning, match="keeps m fixed"):
        ask(400)
