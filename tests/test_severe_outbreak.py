"""The Poisson and mixed Poisson limits of the survivors."""

import mpmath
import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs

PLAIN = "(2/n)^(k/(n + 1))"
MIXED = "(4/n)^(k/(n + 1)) * (1 - 1/n + 2^(-k)/n)"
RARE = fs.Finite({"1 - log(n)/n": "1 - 1/n", "1/2": "1/n"})


@pytest.mark.parametrize(
    ("n", "distance"), [(100, "0.08193"), (1000, "0.01156"), (10**4, "0.001521")]
)
def test_the_poisson_distances(n, distance):
    model = fs.collective(n=n, q=PLAIN)
    limit = model.severe_outbreak()
    assert limit.mixing == fs.Constant(2)
    assert f"{model.compare(limit).total_variation:.4g}" == distance


@partly_slow(
    ("n", "mixed", "plain"), [(100, 0.1096, 0.237), (400, 0.03167, 0.172), (1600, 0.009250, 0.153)]
)
def test_the_mixed_poisson_distances(n, mixed, plain):
    model = fs.collective(n=n, q=MIXED)
    limit, law = model.severe_outbreak(), model.final_size(tolerance=1e-8)
    assert not limit.is_poisson
    assert float(f"{model.compare(limit, law).total_variation:.4g}") == mixed
    same_mean = model.severe_outbreak(limit.mean())
    assert float(f"{model.compare(same_mean, law).total_variation:.3g}") == plain


def test_the_mixed_law_is_the_average_over_its_mean():
    limit = fs.collective(n=40, q=MIXED).severe_outbreak()
    law = limit.law(digits=30)
    with mpmath.workdps(60):
        for s in (0, 1, 7, 40):
            means = {c: mpmath.mpf(4) / 2**c for c in range(70)}
            terms = (
                mpmath.exp(-1 - x) * x**s / mpmath.fac(s) / mpmath.fac(c) for c, x in means.items()
            )
            assert abs(fs.to_mpmath(law.pmf(s)) / sum(terms) - 1) < 1e-30
    mean = sum(s * mass for s, mass in law.items())
    assert abs(mean - limit.mean()) < 1e-20
    assert abs(sum(s * s * mass for s, mass in law.items()) - mean**2 - limit.variance()) < 1e-20


@partly_slow(
    ("model", "mean"),
    [
        (fs.reed_frost(n=2000, p="(log(n) - 1)/n"), sympy.E),
        (fs.sir(n=2000, rate="log(n/2)", m=4), 2),
        (fs.sir(n=2000, rate="log(n)", period=fs.Uniform(0, 2), m=4), 1),
        (fs.sampling(n=2000, contacts=fs.Poisson("log(n)"), outside="1/2"), sympy.S.Half),
        (
            fs.ball_clancy(
                n=2000, m=(0, 4), shares=["1/2", "1/2"], rate=["log(n)/2", "3*log(n)/2"]
            ),
            1,
        ),
        (fs.sir(n=2000, rate=1, outside="1 - 3/n"), 3 / sympy.E),
        (fs.reed_frost(n=2000, p="2*log(n)/n"), 0),
        (fs.randomised_reed_frost(n=2000, escape=RARE), sympy.exp(-sympy.S.Half)),
        (
            fs.randomised_reed_frost(
                n=2000, escape=fs.Finite({"1 - log(n)/n": "1 - 1/n", 0: "1/n"})
            ),
            1 / sympy.E,
        ),
    ],
    quick=3,
)
def test_derived_limits_are_near_large_laws(model, mean):
    limit = model.severe_outbreak()
    assert limit.mean() == mean
    assert model.compare(limit).total_variation < 0.02


def test_groups():
    model = fs.randomised_reed_frost(n=(10, 30), m=(1, 0), escape=fs.Shared(RARE))
    whole = fs.randomised_reed_frost(n=40, escape=RARE).severe_outbreak()
    assert model.severe_outbreak().law(5).pmf(3).overlaps(whole.law(5).pmf(3))
    first = model.severe_outbreak(group=0)
    assert first.mean() == whole.mean() / 4
    assert model.compare(first).exact.outcomes == range(11)
    assert model.compare(first).total_variation < 0.05


def test_a_given_mean_or_law():
    model = fs.reed_frost(n=6, p="1/2")
    assert model.severe_outbreak("n/2^n").mean() == mpq(3, 32)
    assert model.severe_outbreak("b").law(2).pmf(2) == fs.Poisson("b").pmf(2)
    expected = fs.NegativeBinomial(mean="1/2", dispersion=2).pmf(3)
    assert model.severe_outbreak(fs.Gamma(2, "1/2")).law().pmf(3) == expected
    by_moments = model.severe_outbreak(fs.Transform(moments=sympy.gamma(fs.k + 2) / 4**fs.k))
    assert expected in by_moments.law().pmf(3)
    assert "mean was given" in str(by_moments)


def test_the_distance_counts_the_limit_beyond_n():
    model = fs.reed_frost(n=1, p="1/2")
    # Poisson(3) has less mass than 1/2 at both 0 and 1.
    expected = 1 - 4 * sympy.exp(-3)
    for law in (model.final_size(), model.final_size(tolerance=1e-9)):
        assert expected in model.compare(model.severe_outbreak(3), law).total_variation


def test_survivors():
    model = fs.sir(n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]])
    survivors = model.survivors()
    assert all(survivors.pmf((2 - i, 3 - j)) == p for (i, j), p in model.final_size().items())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fs.sir(n=9, rate=3).severe_outbreak(), "needs a severe outbreak"),
        (lambda: fs.reed_frost(n=9, p="log(n)/(2*n)").severe_outbreak(), "without bound"),
        (lambda: fs.reed_frost(n=9, p="log(n)/n", m=0).severe_outbreak(), "early extinction"),
        (
            lambda: fs.sir(
                n=9, rate="2*log(n)", period=fs.Finite({0: "1/2", 1: "1/2"})
            ).severe_outbreak(),
            "early extinction.*is 1/2",
        ),
        (
            # Many first cases, but the later ones are subcritical until a rare one infects half.
            lambda: fs.randomised_reed_frost(
                n=99,
                escape=fs.Finite({"1 - 1/(2*n)": "1 - 2*log(n)/n", "1/2": "2*log(n)/n"}),
                outside="log(n)/n",
            ).severe_outbreak(),
            "early extinction.*later cases",
        ),
        (
            lambda: fs.sir(
                n=(9, 9), m=(1, 0), rate=[["2*log(n)", 0], [0, "2*log(n)"]]
            ).severe_outbreak(),
            "early extinction.*later cases",
        ),
        (lambda: fs.collective(n=1, q=[1, "1/2"]).severe_outbreak(), "mean="),
        (
            lambda: fs.sir(n=9, rate=3).severe_outbreak(fs.Transform(moments="exp(k^2)")),
            "determined by its moments",
        ),
    ],
)
def test_each_broken_hypothesis_is_named(call, words):
    with pytest.raises(fs.NoLimitError, match=words):
        call()


@pytest.mark.parametrize("mean", [-1, [1, 2], fs.Transform(moments="1/(1 + k^3)")])
def test_a_mean_that_is_no_law_is_refused(mean):
    with pytest.raises(fs.InputError):
        fs.sir(n=9, rate=3).severe_outbreak(mean)
