"""Series in 1/n, against published coefficients, formulas in n, and proven values."""

import pytest
import sympy
from marks import partly_slow
from sympy import Rational

import exactfs as fs
from exactfs import n

r, m = sympy.symbols("r m")
TYPES = fs.ball_clancy(
    n, (1, 1), ["1/3", "2/3"], ["1/2", "1/8"], [fs.Gamma(2), 1], outside="1/(2*n)"
)
SUBCRITICAL = {
    "sir": fs.sir(n, "1/4", m=3, outside="2/n"),
    "full floats": fs.sir(n, "0.2693318726354123", fs.Gamma("1.2128374651928374")),
    "uniform period": fs.sir(n, "1/4 + 1/n", fs.Uniform(0, 2)),
    "reed-frost": fs.reed_frost(20, "1/80"),
    "randomised": fs.randomised_reed_frost(n, fs.Beta(6 * n, "3/2")),
    "with replacement": fs.sampling(n, fs.Geometric("1/4")),
    "without replacement": fs.sampling(n, fs.Poisson("1/4"), replace=False),
    "types": TYPES,
}
OTHERS = {
    "supercritical": (fs.reed_frost(n, r0=3, m=2), 3),
    "log-normal": (fs.sir(n, 2, fs.LogNormal(mu=0, sigma="1/2")), 1),
    "nearly constant": (fs.sir(n, 2, fs.Gamma(10**6)), 1),
    "by type": (TYPES, (2, 1)),
    "groups": (fs.reed_frost((2, 3), r0=[[1, 2], ["1/2", 3]], m=(1, 0), outside="1/n"), (1, 2)),
    "total of groups": (fs.sir((1, 4), [[1, 2], [3, 1]], m=(1, 1)), 2),
}


def assert_remainder_has_its_order(series, truth, order):
    """The remainder, times n^(order + 1), must settle at a value that is not 0."""
    scaled = [
        (sympy.Rational(str(truth(size).midpoint)) - series.subs(n, size)).evalf(20)
        * size ** (order + 1)
        for size in (10**5, 10**6)
    ]
    assert abs(scaled[0] / scaled[1] - 1) < 0.01


def test_the_mean_has_its_known_coefficients():
    assert fs.sir(n, "1/2").expansion(moment=1, order=3) == 1 - 6 / n + 122 / n**2 - 4974 / n**3
    assert fs.reed_frost(n, r0="1/2").expansion(moment=1, order=3) == (
        1 - Rational(7, 2) / n + Rational(1091, 24) / n**2 - Rational(36213, 32) / n**3
    )
    expected = r / (1 - r) - r**2 * (2 - r) / (1 - r) ** 4 / n
    assert sympy.cancel(fs.sir(n, r).expansion(moment=1) - expected) == 0


@pytest.mark.parametrize(
    ("model", "proven"),
    [
        (fs.sir(n, "1/2"), "0.9999940001219950263"),
        (fs.reed_frost(n, r0="1/2"), "0.9999965000454572017"),
    ],
)
def test_the_mean_at_a_million(model, proven):
    assert fs.to_decimal(model.expansion(moment=1, order=4).subs(n, 10**6), 19) == proven


def test_small_sizes_have_their_known_coefficients():
    model = fs.sir(n, r)
    one = r / (1 + r) ** 3 + 2 * r**2 / (1 + r) ** 4 / n
    two = 2 * r**2 / (1 + r) ** 5 + r**2 * (11 * r - 2) / (1 + r) ** 6 / n
    assert sympy.cancel(model.expansion(size=1) - one) == 0
    assert sympy.cancel(model.expansion(size=2) - two) == 0


def test_a_high_order_agrees_with_the_series_of_the_formula():
    model = fs.sir(n, 2)
    remainder = model.final_size(upto=2).pmf(2) - model.expansion(size=2, order=8)
    top, bottom = sympy.fraction(sympy.cancel(remainder))
    assert sympy.degree(bottom, n) - sympy.degree(top, n) == 9


@partly_slow("name", [*SUBCRITICAL, *OTHERS], quick=6)
def test_the_remainder_of_a_probability_falls_at_its_order(name):
    model, size = OTHERS.get(name) or (SUBCRITICAL[name], 2)

    def truth(people):
        options = {"upto": 3, "digits": 40, "total": isinstance(size, int)}
        return model.rescale(people).final_size(**options).pmf(size)

    assert_remainder_has_its_order(model.expansion(size=size, order=3), truth, 3)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in ("sir", "types") else pytest.mark.slow)
        for name in SUBCRITICAL
    ],
)
def test_the_remainder_of_a_moment_falls_at_its_order(name):
    # At R near 1/4, outbreaks of over 120 cases add far less than the remainder.
    model, options = SUBCRITICAL[name], {"upto": 120, "digits": 30, "total": True}
    laws = {size: model.rescale(size).final_size(**options) for size in (10**5, 10**6)}
    for moment, order in ((1, 2), (3, 1)):
        assert_remainder_has_its_order(
            model.expansion(moment=moment, order=order),
            lambda size, power=moment: sum(p * t**power for t, p in laws[size].items()),
            order,
        )


@pytest.mark.parametrize("quantity", [{"size": 2}, {"moment": 2}])
def test_symbols_give_what_their_values_give(quantity):
    general = fs.sir(n, r, fs.Gamma(2), m=m).expansion(order=2, **quantity)
    special = fs.sir(n, "1/3", fs.Gamma(2), m=4).expansion(order=2, **quantity)
    assert sympy.expand(general.subs({r: Rational(1, 3), m: 4})) == special


def test_plain_cases():
    assert fs.sir(n, "1/2").expansion(moment=0, order=2) == 1
    assert fs.sir(n, "1/2").expansion(moment=1, order=0) == 1
    assert fs.sir(n, 2).expansion(size=0, order=0) == Rational(1, 3)
    assert fs.sir(n, 2, m=0).expansion(size=1) == 0
    assert fs.sir((n - 1, 1), 2, m=(1, 0)).expansion(size=(0, 2), order=3) == 0


RARE = fs.sir(n, "1/2", fs.Finite({1: "1 - 1/n^2", "n": "1/n^2"}))


@pytest.mark.parametrize(
    ("model", "keywords", "error", "words"),
    [
        (fs.sir(n, 2), {}, fs.InputError, "exactly one of size and moment"),
        (fs.sir(n, 2), {"size": 1, "order": -1}, fs.InputError, "order = -1"),
        (fs.sir(n, 2), {"size": (1, 1)}, fs.InputError, "no groups or types"),
        (fs.sir(n, 1), {"moment": 1}, fs.NoLimitError, "only if R < 1, but R = 1"),
        (fs.sir((1, 1), "1/2", m=(1, 0)), {"moment": 1}, fs.NoLimitError, "one group"),
        (fs.sir(n, 2, m="n/20"), {"size": 1}, fs.NoLimitError, "m grows"),
        (fs.sir(n, 2, outside="1/10"), {"size": 1}, fs.NoLimitError, "outside"),
        (fs.sir(n, "2 + 1/sqrt(n)"), {"size": 1}, fs.NoLimitError, "whole powers"),
        (fs.collective(1, [1, "1/2"]), {"size": 1}, fs.NoLimitError, "scales with n"),
        (fs.greenwood(n, "1/n"), {"size": 1}, fs.InputError, "escape function"),
        (RARE, {"moment": 1}, fs.NoLimitError, "rare infective"),
        (fs.sir(n, 2), {"size": 10**9}, fs.TooLargeError, "smaller size"),
        (fs.sir(n, "1/2"), {"moment": 10**9}, fs.TooLargeError, "smaller size"),
        (fs.sir(n, 2), {"size": 1, "size_limit": 10}, fs.TooLargeError, "size_limit"),
    ],
)
def test_what_the_series_does_not_serve_is_refused(model, keywords, error, words):
    with pytest.raises(error, match=words):
        model.expansion(**keywords)
