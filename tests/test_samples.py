"""Laws among arrays: many sizes at once, samples, tests of fit, and requests that are too large."""

import itertools
import math
from collections import Counter

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq

import exactfs as fs

MODEL = fs.sir(n=12, m=2, rate=2)
GROUPS = fs.sir(n=(3, 4), m=(1, 0), rate=2)
LAWS = {
    "rational": MODEL.final_size,
    "formula": fs.sir(n=6, rate=2, period=1).final_size,
    "certified": lambda: MODEL.final_size(digits=20),
    "tolerance": lambda: MODEL.final_size(tolerance=1e-10),
    "conditional": lambda: MODEL.final_size(tolerance=1e-10).given([2, 5, 6]),
}


@pytest.mark.parametrize("name", LAWS)
def test_an_array_holds_the_single_values(name):
    law, sizes = LAWS[name](), np.array([[5, -1, 0], [40, 5, 6]])
    for method, points in (("pmf", sizes), ("cdf", sizes + 0.5), ("ccdf", sizes), ("cdf", sizes)):
        found = getattr(law, method)(points)
        single = [float(getattr(law, method)(point)) for point in points.flat]
        assert (found.shape, found.dtype) == (sizes.shape, float)
        assert found.ravel() == pytest.approx(single, rel=1e-14, abs=law.error_bound or 0)
    assert law.logpmf([5, 40]).tolist() == [pytest.approx(math.log(law.pmf(5))), -math.inf]
    assert law.cdf([-math.inf, "1/2", math.inf]).tolist() == [0, law.pmf([0])[0], 1]
    assert law.cdf([]).shape == (0,)


def test_arrays_keep_the_digits_of_extreme_values():
    # To first order, either none is infected or one of three escapes, each with chance e^(−200).
    law = fs.sir(3, 200, 1).final_size()
    assert law.logpmf([0, 3]) == pytest.approx([-200, -4 * math.exp(-200)], rel=1e-12, abs=0)
    assert fs.sir(3, 5000, 1).final_size().logpmf([0]).tolist() == [-5000]
    assert float(fs.sir(3, 50, 1).final_size().logpmf(3)) == pytest.approx(
        -7.7149997e-22, abs=1e-29
    )
    cut = fs.sir(10, "1e-60", 1).final_size(upto=1)
    assert cut.ccdf([0]) == pytest.approx([1e-60], rel=1e-14, abs=0)


def test_single_values_are_certified():
    law = fs.sir(5, 20, 1, m=20).final_size()
    assert float(law.cdf(law.mean())) == pytest.approx(1.0155463e-41, rel=1e-7, abs=0)
    tiny = fs.reed_frost(2, 0, m=0, outside="1-exp(-1e-140)").final_size()
    assert float(tiny.pmf(2)) == tiny.pmf([2])[0] == tiny.to_numpy()[2] == 1e-280


def test_what_an_array_cannot_know_is_refused():
    cut = MODEL.final_size(upto=3)
    assert cut.cdf([3, 12]).tolist() == [float(MODEL.final_size().cdf(3)), 1]
    for method in (cut.pmf, cut.cdf, cut.ccdf, cut.logpmf):
        with pytest.raises(fs.UnknownValueError, match="upto"):
            method([1, 4, 12])
    with pytest.raises(fs.UnknownValueError, match="subs"):
        fs.reed_frost(n=2, p="p").final_size().pmf([0])
    with pytest.raises(fs.PrecisionError, match="digits="):
        fs.sir(n=400, rate=3).final_size(tolerance=1e-6).logpmf([150])
    for sizes in ([0.5], [[1], [1, 2]], [math.nan], [None], [True]):
        with pytest.raises(fs.InputError):
            cut.pmf(sizes)


def test_scipy_takes_a_law():
    stats, law = pytest.importorskip("scipy.stats"), MODEL.final_size()
    sizes = MODEL.simulate(20_000, seed=1).sizes
    theirs = stats.chisquare(np.bincount(sizes), law.pmf(range(13)) * len(sizes))
    ours = law.goodness_of_fit(sizes)
    assert (ours.statistic, ours.p_value) == pytest.approx(tuple(theirs))
    assert 0 < stats.kstest(sizes, law.cdf).statistic < 1


@pytest.mark.parametrize("name", LAWS)
def test_a_sample_has_the_law(name):
    law = LAWS[name]()
    sizes = law.sample(20_000, seed=1)
    shares = np.bincount(sizes, minlength=len(law.outcomes)) / len(sizes)
    assert abs(shares - law.to_numpy()).max() < 0.012
    assert law.goodness_of_fit(sizes).p_value > 0.001


def test_a_seed_or_a_generator_fixes_a_sample():
    law, state = GROUPS.final_size(), np.random.get_state()[1].copy()
    assert law.sample((2, 5), seed=3).shape == (2, 5, 2)
    assert law.sample(0).shape == (0, 2)
    first, again = np.random.default_rng(1), np.random.default_rng(1)
    drawn = law.sample(50, first).tolist()
    assert drawn == law.sample(50, again).tolist() != law.sample(50, first).tolist()
    assert (np.random.get_state()[1] == state).all()


def test_a_test_of_fit_tells_models_apart():
    sizes = GROUPS.simulate(5000, seed=1).sizes
    law = GROUPS.final_size()
    assert law.goodness_of_fit(sizes).p_value > 0.001
    assert fs.sir(n=(3, 4), m=(1, 0), rate=2.3).final_size().goodness_of_fit(sizes).p_value < 1e-4
    counted = Counter(map(tuple, sizes.tolist()))
    for same in (counted, sizes.tolist(), sizes.astype(float), counted.elements()):
        assert law.goodness_of_fit(same) == law.goodness_of_fit(sizes)
    shifted = sizes + np.array([1, 0])
    assert law.goodness_of_fit(shifted, include_initial=True) == law.goodness_of_fit(sizes)
    assert law.goodness_of_fit(shifted).p_value == 0


def test_p_values_are_uniform_for_a_cut_law():
    whole, cut = MODEL.final_size(), MODEL.final_size(upto=4)
    tests = [cut.goodness_of_fit(whole.sample(500, seed)) for seed in range(200)]
    assert {test.degrees_of_freedom for test in tests} == {5}
    assert abs(np.sort([test.p_value for test in tests]) - np.arange(200) / 200).max() < 0.12


@pytest.mark.parametrize("sizes", [[], 3, "123", [1.5], {1: -2}, [[1, 2]]], ids=repr)
def test_a_sample_that_is_none_is_refused(sizes):
    with pytest.raises(fs.InputError):
        MODEL.final_size().goodness_of_fit(sizes)


@pytest.mark.parametrize("z", ["-3/2", 0, "0.5453922600493526", 1, 7])
def test_an_inexact_pgf_holds_the_exact_one(z):
    truth = MODEL.final_size().pgf(z)
    assert truth in MODEL.final_size(tolerance=1e-9).pgf(z)
    close = MODEL.final_size(digits=80).pgf(z)
    assert truth in close
    assert close.is_tight(80)


def test_the_pgf_of_formulas_at_an_enclosure():
    law = LAWS["formula"]()
    truth = sum(fs.to_mpmath(p) / mpmath.mpf(2) ** size for size, p in law.items())
    assert float(law.pgf(fs.Enclosure("1/2", "1/2"))) == pytest.approx(float(truth), rel=1e-14)


def test_a_vast_range_is_an_event():
    law, cut = MODEL.final_size(), MODEL.final_size(upto=3)
    for event in (range(-(10**12), 3), range(3, -(10**12), -2), range(13, 10**30), range(0)):
        truth = sum((p for size, p in law.items() if size in event), mpq(0))
        assert law.probability(event) == cut.probability(event) == truth
    assert law.probability(range(1, 10**30, 5)) == law.probability({1, 6, 11})
    with pytest.raises(fs.UnknownValueError):
        cut.probability(range(10**12))


@pytest.mark.parametrize(
    "call",
    [
        lambda law: law.moment(10**12),
        lambda law: GROUPS.final_size().moment((10**12, 1)),
        lambda law: fs.sir(n=200, rate=2).final_size(digits=5).pgf("10^9999"),
        lambda law: law.pmf(range(10**30)),
        lambda law: law.sample(10**12),
        lambda law: law.goodness_of_fit(range(10**12)),
        lambda law: fs.sweep(law.model, n=range(10**9)),
        lambda law: fs.sweep(law.model, n=itertools.count()),
        lambda law: fs.sweep(law.model, n=range(900), m=range(900), rate=range(900)),
    ],
)
def test_absurd_requests_are_refused(call):
    with pytest.raises(fs.TooLargeError, match="Ask instead"):
        call(MODEL.final_size())


def test_an_exact_law_shows_the_way_to_decimals():
    assert "to_decimal" in repr(MODEL.final_size())
    assert "to_decimal" not in repr(MODEL.final_size(digits=5)) + str(MODEL.final_size().table())
