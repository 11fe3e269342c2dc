"""Populations of households, against reference values, formulas and a simulated town."""

import pickle

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.households import population

MIXED = {"sizes": {1: 0.3, 2: 0.35, 3: 0.15, 4: 0.2}, "pair_rate": "1/2", "global_rate": "6/5"}


def quantities(town, digits):
    outbreak = town.major_outbreak()
    methods = (outbreak.probability, outbreak.fraction, outbreak.variance, town.critical_coverage)
    return [method(digits=digits) for method in (town.reproduction_number, *methods)]


@pytest.mark.parametrize(
    ("town", "expected"),
    [
        (
            population({3: 1}, 1, 1),
            "2.1666666666667 0.52623335670689 0.77230936007991 1.3883737174145 0.39832086811685",
        ),
        (
            population(**MIXED, period=fs.Gamma(2)),
            "2.1903870722902 0.57533350117061 0.73247572719823 1.0737024991862 0.41872977746971",
        ),
    ],
)
def test_reference_values(town, expected):
    assert " ".join(map(str, quantities(town, 14))) == expected
    for exact, enclosed in zip(quantities(town, None), quantities(town, 14), strict=True):
        assert enclosed.overlaps(fs.Enclosure(0, 0) + exact)


def test_the_limits_follow_from_the_household_laws_as_formulas():
    period, rate = fs.Gamma("3/2", mean=2), sympy.Rational(2, 3)
    town = population({1: "1/2", 3: "1/2"}, "1/4", rate, period)
    theta, outside = sympy.symbols("theta outside")
    forward = backward = 0
    for size, share in {1: mpq(1, 4), 3: mpq(3, 4)}.items():
        started = fs.sir(size - 1, pair_rate="1/4", period=period)
        exposed = fs.sir(size, pair_rate="1/4", period=period, m=0, outside=outside)
        forward += share * started.severity().transform(theta).subs(theta, rate * (1 - fs.z))
        escaping = 1 - exposed.final_size().mean() / size
        backward += share * escaping.subs(outside, 1 - sympy.exp(-2 * rate * (1 - fs.z)))
    forward, backward = (fs.BranchingProcess(fs.Transform(pgf=f)) for f in (forward, backward))
    outbreak = town.major_outbreak()
    assert outbreak.probability().overlaps(forward.survival_probability(digits=30))
    assert outbreak.fraction().overlaps(backward.survival_probability(digits=30))
    assert town.reproduction_number() in backward.reproduction_number(digits=30)


def simulated_totals(counts, pair_rate, global_rate, shape, runs, generator):
    """Run a town person by person and generation by generation, from one case at random."""
    sizes = np.repeat(list(counts), list(counts.values()))
    home = np.repeat(np.arange(len(sizes)), sizes)
    people, totals = len(home), []
    for _ in range(runs):
        infected = np.zeros(people, bool)
        new = generator.integers(people, size=1)
        while len(new):
            infected[new] = True
            periods = generator.gamma(shape, 1 / shape, len(new))
            at_home = np.bincount(home[new], periods, len(sizes))
            pressure = pair_rate * at_home[home] + global_rate * periods.sum() / people
            new = np.flatnonzero((generator.exponential(size=people) < pressure) & ~infected)
        totals.append(infected.sum())
    return np.array(totals), people


@pytest.mark.parametrize("runs", [500, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_simulated_town(runs):
    counts = {1: 480, 2: 560, 3: 240, 4: 320}
    totals, people = simulated_totals(counts, 0.5, 1.2, 2, runs, np.random.default_rng(runs))
    outbreak = population(**MIXED, period=fs.Gamma(2)).major_outbreak()
    chance, tau, variance = (float(value) for _, value in outbreak.table().rows)
    major = totals[totals > people * tau / 2]
    assert abs(len(major) / runs - chance) < 3.5 * (chance * (1 - chance) / runs) ** 0.5
    assert abs(major.mean() - people * tau) < 3.5 * (people * variance / len(major)) ** 0.5 + 2
    assert abs(major.var() / people / variance - 1) < 3.5 * (2 / len(major)) ** 0.5


def test_the_critical_coverage_brings_r_star_down_to_one():
    # Vaccinating people thins each household, and takes their share of the global contacts away.
    v = population({2: 1}, 1, 3).critical_coverage(digits=30).midpoint
    left = {1: 2 * v / (1 + v), 2: (1 - v) / (1 + v)}
    assert abs(population(left, 1, 3 * (1 - v)).reproduction_number() - 1) < 1e-30
    formula = population({2: 1}, "b", "g").critical_coverage()
    assert abs(formula.subs({"b": 1, "g": 3}) - v).evalf(40) < 1e-30
    assert formula.subs({"b": 1, "g": mpq(1, 2)}) == 0
    assert population({3: 1}, 1, 1).critical_coverage(whole_households=True) == mpq(7, 13)


def test_households_that_make_no_difference():
    plain = fs.sir(n=fs.n, rate=2, period=fs.Gamma(3)).major_outbreak()
    single = population({1: 1}, 5, 2, fs.Gamma(3)).major_outbreak()
    faint = population({1: "1/2", 4: "1/2"}, "1e-40", 2, fs.Gamma(3)).major_outbreak()
    for name in ("probability", "fraction", "variance"):
        assert getattr(single, name)() == getattr(plain, name)()
        assert str(getattr(faint, name)(digits=25)) == str(getattr(plain, name)(digits=25))


def test_the_threshold():
    critical = population({3: 1}, 1, "6/13")
    assert critical.critical_coverage() == 0
    assert [name for name, _ in critical.table().rows][1] == "critical coverage of people"
    with pytest.raises(fs.NoLimitError, match=r"needs R\* > 1"):
        critical.major_outbreak()
    near, nearer = (population({3: 1}, 1, f"6/13 + {h}") for h in ("1e-20", "1e-30"))
    assert (
        abs(near.major_outbreak().fraction() / nearer.major_outbreak().fraction() - 10**10) < 1e-8
    )


@pytest.mark.filterwarnings("ignore::exactfs.errors.InexactFloatWarning")
def test_full_floats_and_large_households():
    shares = np.arange(1, 11) / 55
    town = population(dict(enumerate(shares, 1)), 0.2345678912345678, 1.1234567890123457, 1)
    # With a constant period, the forward and backward processes are the same.
    assert town.major_outbreak().probability().overlaps(town.major_outbreak().fraction())
    gamma = population(town.sizes, 0.2345678912345678, 1, fs.Gamma(1.2128371231234567))
    assert gamma.reproduction_number().is_tight(30)


def test_absurd_digits_are_refused():
    with pytest.raises(fs.TooLargeError, match="fewer digits"):
        population({3: 1}, 1, 2, period=1).critical_coverage(digits=10**6)


def test_a_town_is_a_result():
    town = population({1: "s", 2: "1 - s"}, "b", 2)
    assert town.subs(s="1/2", b=1) == population({1: "1/2", 2: "1/2"}, 1, 2)
    outbreak = town.major_outbreak().subs(s=0, b=1)
    assert pickle.loads(pickle.dumps(outbreak)).variance() == outbreak.variance()
    assert "shares of households" in repr(outbreak).replace("\n", " ")
    assert "<table" in outbreak.town._repr_html_()
    with pytest.raises(fs.UnknownValueError, match="give values to b, s"):
        town.major_outbreak().fraction()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sizes": {1: 0.3, 2: 0.6}}, "must sum to 1, but sum to 9/10"),
        ({"sizes": {1: 30, 2: 70}}, "must sum to 1"),
        ({"sizes": {1: -1, 2: 2}}, r"sizes\[1\].*negative"),
        ({"sizes": {0: 1}}, "household size.*1 or more"),
        ({"sizes": {2: 0.5, "2": 0.5}}, "twice"),
        ({"sizes": [0.5, 0.5]}, "share of households of each size"),
        ({"sizes": {}}, "share of households of each size"),
        ({"sizes": {10**6: 1}}, "smaller households"),
        ({"pair_rate": -1}, "pair_rate.*negative"),
        ({"global_rate": "2/n"}, "fs.n means nothing"),
        ({"period": [1, 2]}, "one law"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(fs.ExactFSError, match=words):
        population(**MIXED | change)
