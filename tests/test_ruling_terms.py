"""Signs far out, for powers such as (2/3)^m and for roots and logarithms of polynomials."""

import math

import mpmath
import pytest

import exactfs as fs
from exactfs.verify import increasing, inequality, stochastic_order

POSITIVE, INFECTIVES = {"x": (0, math.inf)}, {"m": (0, math.inf)}


@pytest.mark.parametrize(
    ("claim", "over", "verdict"),
    [
        ("2^n > n^2", {"n": (4, math.inf)}, "proved"),
        ("2^n > n^2", {"n": (3, math.inf)}, "refuted"),
        ("(1/2)^x > x^2", {"x": (-math.inf, -4)}, "proved"),
        ("3^x > exp(x) + x/20", POSITIVE, "proved"),
        ("(27/10)^x + 1000 > exp(x)", POSITIVE, "refuted"),
        ("(101/100)^x < 1 + x^3", {"x": (1, math.inf)}, "refuted"),
        ("log(1 + x) < x/sqrt(1 + x)", POSITIVE, "proved"),
        ("log(1 - x) < sqrt(1 + x^2)", {"x": (-math.inf, 0)}, "proved"),
        ("log(1 + x^2) < 3*log(x)", {"x": (2, math.inf)}, "proved"),
        ("log(1 + x) > (1 + x)^(1/10)", {"x": (10, math.inf)}, "refuted"),
        ("sqrt(x^2 + 1000000*x) > 2*x", POSITIVE, "refuted"),
    ],
)
def test_an_inequality_is_settled_on_a_half_line(claim, over, verdict):
    assert inequality(claim, over).verdict == verdict


@pytest.mark.parametrize(
    ("equation", "function", "guesses"),
    [
        ("(101/100)^x = x^3", lambda x: x * mpmath.log("1.01") - 3 * mpmath.log(x), (1, 2300)),
        ("log(1 + x) = (1 + x)^(1/4)", lambda x: mpmath.log1p(x) - (1 + x) ** 0.25, (3, 5500)),
    ],
)
def test_no_distant_root_is_lost(equation, function, guesses):
    expected = [float(mpmath.findroot(function, guess)) for guess in guesses]
    assert list(map(float, fs.roots(equation, POSITIVE, digits=12))) == pytest.approx(expected)


def test_more_initial_infectives_make_a_larger_outbreak():
    for model in (fs.reed_frost(n=2, p="1/3", m="m"), fs.sir(n=3, rate=2, m="m")):
        assert increasing(model, "m", INFECTIVES).verdict == "proved"


def test_an_order_is_settled_for_every_number_of_initial_infectives():
    low, high = (fs.reed_frost(n=3, p=p, m="m") for p in ("1/4", "1/3"))
    assert stochastic_order(low, high, INFECTIVES).verdict == "proved"
    assert stochastic_order(high, low, INFECTIVES).verdict == "refuted"


def test_a_whole_power_of_a_negative_number_is_not_called_unreal():
    report = increasing("n*(-1)^n", "n", {"n": (0, math.inf)})
    assert report.verdict == "undecided"
    assert "negative base" in report.shown
    with pytest.raises(fs.InputError, match="not real"):
        inequality("(-1)^x < 2", POSITIVE)
