"""The severity, against the jump chain of the Markov epidemic and against closed forms."""

import math
from functools import cache

import pytest
import sympy
from families import random_models
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs

theta = sympy.Symbol("theta")


def by_jump_chain(sizes, infectives, rates, thetas):
    """E[exp(−θ·W); T = t] for removal rates of 1. Each wait multiplies in its own transform."""
    groups = range(len(sizes))

    def moved(counts, group, step):
        return tuple(count + step * (i == group) for i, count in enumerate(counts))

    @cache
    def ends(s, i):
        if not any(i):
            return {tuple(n - left for n, left in zip(sizes, s, strict=True)): 1}
        jumps = [(i[g], s, moved(i, g, -1)) for g in groups]
        force = [sum(i[j] * rates[j][g] for j in groups) for g in groups]
        jumps += [(s[g] * force[g], moved(s, g, -1), moved(i, g, 1)) for g in groups]
        total = sum(rate for rate, *_ in jumps) + sum(i[g] * thetas[g] for g in groups)
        law = {}
        for rate, *state in jumps:
            for size, mass in ends(*state).items() if rate else ():
                law[size] = law.get(size, 0) + mass * rate / total
        return law

    return ends(sizes, infectives)


def test_the_mean_for_three_susceptibles():
    severity = fs.sir(n=3, rate="3/2").severity()
    assert severity.mean() == severity.moment(1) == mpq(211, 90)
    assert "211/90" in fs.sir(n=3, rate="3/2").severity(digits=40).mean()


def test_the_transform_for_groups_matches_the_jump_chain():
    rates, thetas = [[mpq(1, 2), 0], [1, mpq(1, 3)]], (mpq(1, 7), 2)
    model = fs.sir(n=(2, 3), m=(0, 1), pair_rate=rates)
    expected = by_jump_chain((2, 3), (0, 1), rates, thetas)
    assert model.severity().by_size(thetas) == expected
    certified = model.severity(digits=25).by_size(thetas)
    assert all(mass in certified[size] for size, mass in expected.items())
    joint = sum(mass * 2**a * mpq(1, 3) ** b for (a, b), mass in expected.items())
    assert model.severity().transform(thetas, (2, "1/3")) == joint


def test_moments_are_the_derivatives_of_the_jump_chain():
    field, x = sympy.field([theta], sympy.QQ)
    law = by_jump_chain((3,), (2,), [[field(1) / 2]], [x])
    severity = fs.sir(n=3, m=2, pair_rate="1/2").severity()

    def expect(order, weight=lambda size: 1):
        transform = sum(mass * weight(size) for (size,), mass in law.items())
        for _ in range(order):
            transform = -transform.diff(x)
        return transform.as_expr().subs(theta, 0)

    assert severity.moment(3) == expect(3)
    assert severity.variance() == expect(2) - expect(1) ** 2
    assert severity.covariance() == expect(1, int) - expect(1) * expect(0, int)
    chance, *partial = (expect(order, lambda size: int(size == 2)) for order in range(3))
    assert severity.variance(given=2) == partial[1] / chance - (partial[0] / chance) ** 2
    assert sympy.cancel(severity.by_size(theta)[2] - law[2,].as_expr()) == 0


@partly_slow("family", ["sir", "sir_groups", "ball_clancy", "downton", "weiss"], quick=2)
def test_the_roads_agree_and_digits_enclose_them(family):
    for model in random_models(family, 4):
        exact, certified = model.severity(), model.severity(digits=15)
        assert exact.by_size(0) == dict(model.final_size().items())
        assert exact.mean() == exact.moment(1)
        assert exact.mean(kind=0) == exact.moment(1, kind=0)
        for ask in ("mean", "variance", "covariance"):
            assert getattr(exact, ask)() in getattr(certified, ask)()
        assert exact.transform("1/2", 3) in certified.transform("1/2", 3)
        sizes = [(size, mass) for size, mass in model.final_size().items() if mass]
        assert sum(mass * exact.mean(given=size) for size, mass in sizes) == exact.mean()


def test_a_constant_period_makes_the_severity_a_multiple_of_the_cases():
    model = fs.sir(n=12, rate=1, period=2)
    severity, law = model.severity(digits=20), model.final_size(digits=20)
    assert severity.variance().overlaps(4 * law.variance())
    assert severity.variance(given=1) == 0
    assert severity.transform("log(3)/2").overlaps(law.pgf("1/3") / 3)


@pytest.mark.parametrize(
    "period",
    [
        fs.Uniform(0, 2),
        fs.Gamma("1/2"),
        fs.LogNormal(mean=1, sd=1),
        fs.Weibull(shape=2, mean=1),
        fs.Poisson(1),
        fs.Transform(laplace="(1 - exp(-2*s))/(2*s)"),
    ],
)
def test_other_periods_obey_walds_identity(period):
    severity = fs.sir(n=3, rate=2, period=period).severity(digits=12)
    assert severity.moment(1).overlaps(severity.mean())
    # The transform falls from 1 with the mean for its slope.
    slope = (1 - severity.transform("1e-9")) * 10**9
    assert float(slope) == pytest.approx(float(severity.mean()), 1e-7)


def test_formulas_and_large_populations():
    rate = sympy.Symbol("b")
    assert sympy.cancel(fs.sir(n=1, rate=rate).severity().mean() - (2 * rate + 1) / (rate + 1)) == 0
    # Two periods, which are gamma laws tilted by the pressure that they failed to exert.
    assert fs.sir(n=fs.n, rate=2).severity().mean(given=0) == sympy.Rational(1, 3)
    mean = fs.sir(n=10**9, rate=2).severity(digits=20).mean(given=1)
    assert float(mean) == pytest.approx(1, 1e-8)
    assert fs.sir(n=300, rate=2).severity(digits=20).transform("1/100").is_tight(20)
    assert math.isclose(fs.sir(n=0, rate=2, m=3).severity().variance(), 3)


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: fs.reed_frost(n=3, p="1/2").severity(), fs.InputError, "period=1"),
        (
            lambda: fs.sir(n=(1, 1), m=(1, 0), rate=1, period=[[1, 2], [1, 2]]).severity(),
            fs.InputError,
            "one period",
        ),
        (lambda: fs.sir(n=3, rate=1).severity().transform(-1), fs.InputError, "theta"),
        (lambda: fs.sir(n=fs.n, rate=1).severity().mean(), fs.InputError, "given="),
        (lambda: fs.sir(n=3, rate=1).severity().mean(kind=1), fs.InputError, "indices"),
        (lambda: fs.sir(n=3, rate=0).severity().mean(given=1), fs.InputError, "probability 0"),
        (lambda: fs.sir(n=3, rate=0).severity(digits=5).mean(given=1), fs.InputError, "ility 0"),
        (lambda: fs.sir(n=3, rate=1).severity(digits=5).transform(theta), fs.InputError, "numbers"),
        (
            lambda: fs.sir(2, 1, fs.Transform(laplace="exp(-sqrt(s))")).severity().mean(),
            fs.InputError,
            "no finite moment",
        ),
        (lambda: fs.sir(n=2000, rate=1).severity(digits=9).variance(), fs.TooLargeError, "mean"),
    ],
)
def test_refusals_name_the_remedy(ask, error, words):
    with pytest.raises(error, match=words):
        ask()
