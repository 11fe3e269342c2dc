"""Roots, inequalities, monotonicity and stochastic order, over ranges of the symbols."""

import json
import math
import random

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs
from exactfs.analysis.ranges import Range
from exactfs.analysis.spans import span
from exactfs.arithmetic.precision import working_precision
from exactfs.verify import increasing, inequality, stochastic_order

r, x, a, b = sympy.symbols("r x a b")
RATES, CHANCES = {"r": (0, math.inf)}, {"p": (0, 1)}
LINE, POSITIVE = {"x": (-math.inf, math.inf)}, {"x": (0, math.inf)}
QUADRANT = {"a": (0, math.inf), "b": (0, math.inf)}
VARIABLE, STEADIER = fs.sir(n=5, rate=r), fs.sir(n=5, rate=r, period=fs.Gamma(2))
CONSTANT = fs.sir(n=5, rate=r, period=1)


def mean(model):
    return model.final_size().mean()


def texts(equation, over, digits=12):
    return [str(root) for root in fs.roots(equation, over, digits=digits)]


def test_reference_roots():
    assert texts(mean(VARIABLE) - sympy.Rational(5, 2), RATES) == ["2.07185115696"]
    law = fs.sir(n=10, rate=r).final_size()
    assert texts(sympy.Eq(law.pmf(0), law.pmf(10)), RATES) == ["2.57609165862"]
    ties = {t: fs.roots(law.pmf(t + 1) - law.pmf(t), RATES, digits=12) for t in range(10)}
    first, t = min((roots[0], t) for t, roots in ties.items() if roots)
    assert (str(first), t) == ("1.16603963381", 6)


def test_roots_are_exact_where_they_can_be():
    assert fs.roots("(x - 1/3)^2 * (x^2 - 2)/(x - 1)", LINE) == [
        -sympy.sqrt(2),
        mpq(1, 3),
        sympy.sqrt(2),
    ]
    assert fs.roots("x^3 - 3*x + 1", POSITIVE) == sympy.real_roots(x**3 - 3 * x + 1)[1:]
    assert fs.roots("exp(-x/2) = 1/3", LINE) == [2 * sympy.log(3)]
    assert fs.roots("x*(1 - x)", {"x": (0, 1)}) == []
    assert fs.roots("exp(x) = 1 + x", LINE) == [0]


def test_transcendental_roots_agree_with_mpmath():
    with mpmath.workdps(60):
        wanted = [mpmath.findroot(lambda t: mpmath.exp(t) - t**10, t) for t in (-0.9, 1.1, 35.8)]
        found = fs.roots("exp(x) = x^10", LINE, digits=40)
        assert [str(root) for root in found] == [
            mpmath.nstr(root, 40, strip_zeros=False) for root in wanted
        ]
    # Twice this is OEIS A256500.
    assert texts("1 - x/2 = exp(-x)", POSITIVE, 30) == ["1.59362426004004009232304187588"]
    assert len(fs.roots("sin(x)", {"x": (0, 20)})) == 6


@partly_slow("seed", range(3))
def test_random_sums_of_exponentials_cross_zero_where_a_fine_grid_says(seed):
    rng, grid, crossings = random.Random(seed), np.geomspace(1e-3, 1e5, 40_000), 0
    for _ in range(8):
        rate = sympy.Rational(1, rng.choice([1, 7, 100]))
        formula = rng.choice([-1, 1]) + sum(
            rng.randint(-9, 9) * x ** rng.randint(1, 12) * sympy.exp(-rng.randint(1, 6) * rate * x)
            for _ in range(4)
        )
        signs = np.sign(sympy.lambdify(x, formula)(grid))
        wanted = grid[:-1][signs[:-1] != signs[1:]]
        found = fs.roots(formula, {"x": ("1/1000", math.inf)}, digits=6)
        assert list(map(float, found)) == pytest.approx(list(wanted), rel=1e-3)
        crossings += len(found)
    assert crossings > 4


def test_roots_that_cannot_be_listed_are_refused():
    with pytest.raises(fs.PrecisionError, match="could not be told"):
        fs.roots("sin(1/x)", {"x": (0, 1)})
    with pytest.raises(fs.InputError, match="every value"):
        fs.roots("(x + 1)^2 = x^2 + 2*x + 1", LINE)
    with pytest.raises(fs.InputError, match="a and b"):
        fs.roots("a - b", QUADRANT)
    with pytest.raises(fs.TooLargeError, match="fewer digits"):
        fs.roots("exp(x) = 2*x + 3", POSITIVE, digits=10**6)
    with pytest.raises(fs.TooLargeError, match="degree"):
        fs.roots("x^9000 - x - 1", LINE)


def random_polynomial(rng):
    factors = [
        sum(rng.randint(-6, 6) * x**k for k in range(rng.randint(1, 3))) + x**3 * rng.randint(0, 2)
        for _ in range(rng.randint(1, 3))
    ]
    return sympy.Poly(math.prod(f ** rng.choice([1, 1, 2]) for f in factors), x)


@partly_slow("seed", range(4))
def test_random_polynomial_claims_agree_with_sympy(seed):
    rng, verdicts = random.Random(seed), set()
    for _ in range(30):
        if (polynomial := random_polynomial(rng)).degree() < 1:
            continue
        low, high = (sympy.Rational(end, 2) for end in sorted(rng.sample(range(-8, 9), 2)))
        over = {"x": (low, high)}

        def count(each, ends=(low, high)):
            return each.count_roots(*ends) - sum(each.eval(end) == 0 for end in ends)

        zeros = count(polynomial.sqf_part())
        changes = sum(count(f) for f, power in polynomial.sqf_list()[1] if power % 2)
        sample = polynomial.eval(low + (high - low) * sympy.Rational(500, 1009))
        assert len(fs.roots(polynomial.as_expr(), over, digits=5)) == zeros
        for relation, truth in ((sympy.Gt, not zeros), (sympy.Ge, not changes)):
            report = inequality(relation(polynomial.as_expr(), 0, evaluate=False), over)
            assert report.verdict == ("proved" if truth and sample > 0 else "refuted")
            verdicts.add(report.verdict)
    assert verdicts == {"proved", "refuted"}


def test_random_claims_in_two_symbols_agree_with_a_grid():
    rng, verdicts = random.Random(1), set()
    grid = [(mpq(i, 12), mpq(j, 12)) for i in range(1, 24) for j in range(1, 24)]
    for _ in range(15):
        terms = {(i, j): rng.randint(-2, 3) for i in range(3) for j in range(3)}
        formula = sum(c * a**i * b**j for (i, j), c in terms.items()) + sympy.Rational(1, 7)
        report = inequality(formula > 0, {"a": (0, 2), "b": (0, 2)})
        least = min(sum(c * u**i * v**j for (i, j), c in terms.items()) for u, v in grid)
        if report.verdict == "proved":
            assert least + mpq(1, 7) > 0
        else:
            assert formula.subs({a: report.witness["a"], b: report.witness["b"]}) <= 0
        verdicts.add(report.verdict)
    assert verdicts == {"proved", "refuted"}


@pytest.mark.parametrize(
    ("claim", "over", "verdict"),
    [
        ("(x^2 - 2)^2 >= 0", LINE, "proved"),
        ("(x^2 - 2)^2 > 0", LINE, "refuted"),
        ("(x^2 - 2)^2 >= 1e-300", LINE, "refuted"),
        ("x*(1 - x) > 0", {"x": (0, 1)}, "proved"),
        ("0 < x*(1 - x) <= 1/4", {"x": (0, 1)}, "proved"),
        ("0 < x*(1 - x) < 1/4", {"x": (0, 1)}, "refuted"),
        ("x < 1e100", POSITIVE, "refuted"),
        ("1/(x^2 - 2) > 0", POSITIVE, "refuted"),
        ("1/(x - 1)^2 > 0", POSITIVE, "refuted"),
        ("(x^2 - 1)/(x - 1) > 1", POSITIVE, "proved"),
        ("(x^2 - 1)/(x - 1) < 1", POSITIVE, "refuted"),
        ("x >= x", LINE, "proved"),
        ("x > x", LINE, "refuted"),
        ("exp(x) >= 1 + x", LINE, "proved"),
        ("exp(x) > 1 + x", LINE, "refuted"),
        ("exp(x) > x^100", {"x": (2, math.inf)}, "refuted"),
        ("exp(x/100) < 1 + x^5 + x", POSITIVE, "refuted"),
        ("exp(-x) >= 1 - x + x^2/2 - x^3/6", POSITIVE, "proved"),
        ("exp(-x) >= 1 - x + x^2/2 - x^3/6 + 1e-40", POSITIVE, "refuted"),
        ("x/(1 + x) < 1 - exp(-x) < x", POSITIVE, "proved"),
        ("log(x) <= x - 1 <= x*log(x)", POSITIVE, "proved"),
        ("log(x) < 10*x^(1/100)", POSITIVE, "refuted"),
        ("sqrt(x) > x", {"x": (0, 1)}, "proved"),
        ("z^2 < z", {"z": (0, 1)}, "proved"),
        ("n^2 >= n", {"n": (0, math.inf)}, "proved"),
        ("n^2 > 7*n", {"n": (6, math.inf)}, "refuted"),
        ("exp(1) > 27/10", None, "proved"),
        ("a^2 + b^2 >= 2*a*b", QUADRANT, "proved"),
        ("a^2 + b^2 > 2*a*b", QUADRANT, "refuted"),
        ("(a - 1)^2 + (b - 1)^2 >= 0", QUADRANT, "proved"),
        ("(a - 1)^2 + (b - 1)^2 > 0", QUADRANT, "refuted"),
        ("(a - 7/5)^2 + (b - 31/7)^2 > 1/10000", QUADRANT, "refuted"),
        ("-(a - 1)^2 * (b - 1)^2 >= 0", QUADRANT, "refuted"),
        ("exp(-a*b) < 1", QUADRANT, "proved"),
        pytest.param("abs(x) >= x", LINE, "undecided", marks=pytest.mark.slow),
    ],
)
def test_inequalities(claim, over, verdict):
    report = inequality(claim, over)
    assert report.verdict == verdict
    assert json.loads(json.dumps(report.to_dict()))["verdict"] == report.verdict


def test_a_narrow_dip_has_ends_that_print_apart():
    report = inequality("(x^2 - 2)^2 >= 1e-60", POSITIVE)
    low, high = report.shown.split("(")[1].split(")")[0].split(", ")
    assert mpq(low) < report.witness["x"] < mpq(high)


def test_reference_statements():
    assert inequality(mean(STEADIER) >= mean(VARIABLE), RATES).verdict == "proved"
    assert inequality(mean(VARIABLE) <= r / (1 - r), {"r": (0, 1)}).verdict == "proved"
    report = stochastic_order(VARIABLE, STEADIER, RATES)
    assert "P(T ≥ 2) fails for r in (0, 0.318446958518), and holds" in report.shown
    at = {"r": report.witness["r"]}
    tails = [model.subs(at).final_size().ccdf(1) for model in (VARIABLE, STEADIER)]
    assert tails == [report.witness["smaller"], report.witness["larger"]]
    assert tails[0] > tails[1]


def test_a_constant_period():
    assert inequality(mean(CONSTANT) > mean(VARIABLE), RATES).verdict == "proved"
    assert inequality(mean(CONSTANT) < r / (1 - r), {"r": (0, 1)}).verdict == "proved"
    assert increasing(CONSTANT, "r", RATES).verdict == "proved"


def test_orders_without_symbols():
    assert stochastic_order(fs.sir(n=60, rate=1.5), fs.sir(n=60, rate=1.6)).verdict == "proved"
    assert stochastic_order(fs.sir(n=60, rate=1.6), fs.sir(n=60, rate=1.5)).verdict == "refuted"
    near = fs.sir(n=4, rate="2 + 1e-60"), fs.sir(n=4, rate=2)
    assert [stochastic_order(*pair).verdict for pair in (near, near[::-1], near[:1] * 2)] == [
        "refuted",
        "proved",
        "proved",
    ]
    larger, smaller = fs.reed_frost(n=4, p="1/2"), fs.reed_frost(n=3, p="1/2")
    assert stochastic_order(smaller, larger).verdict == "proved"
    assert stochastic_order(larger, smaller).verdict == "refuted"


def test_models_that_increase():
    assert increasing(fs.reed_frost(n=12, p="p"), "p", CHANCES, strict=True).verdict == "proved"
    groups = fs.sir(n=(2, 2), m=(1, 0), rate=[["a", "b"], ["b", "a"]])
    assert increasing(groups, "b", QUADRANT).verdict == "proved"
    report = increasing(fs.reed_frost(n=3, p="4*p*(1 - p)"), "p", CHANCES)
    (first, second), (before, after) = report.witness["p"], report.witness["values"]
    assert mpq(1, 2) <= first < second < 1
    assert before == 1 - (1 - 4 * first * (1 - first)) ** 3 > after


@pytest.mark.parametrize(
    ("formula", "strict", "verdict"),
    [
        ("x^3", True, "proved"),
        ("x^3 - 1e-50*x", False, "refuted"),
        ("-1/x", False, "refuted"),
        ("5", False, "proved"),
        ("5", True, "refuted"),
        ("x + exp(x)", True, "proved"),
        ("x*exp(-x)", False, "refuted"),
        # Each of these has the derivative 1 wherever it has one, and falls by a jump.
        (sympy.Piecewise((x, x < 1), (x - 5, True)), False, "undecided"),
        (x - 5 * sympy.floor(x), False, "undecided"),
        ("x - sqrt(x^2)/x", False, "undecided"),
    ],
)
def test_formulas_that_increase(formula, strict, verdict):
    assert increasing(formula, "x", LINE, strict=strict).verdict == verdict


def test_a_count_rises_by_whole_steps():
    assert increasing("(n - 6/5)^2", "n", {"n": (0, math.inf)}).verdict == "proved"
    assert increasing("(n - 8/5)^2", "n", {"n": (0, math.inf)}).witness["n"] == (1, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: inequality("x > 0", {"x": (1, 1)}), "empty"),
        (lambda: inequality("x > 0", {"x": (2, 1)}), "reversed"),
        (lambda: inequality("x > a", POSITIVE), "a has no range"),
        (lambda: inequality("x > 0", {"x": (0, 1), x: (1, 2)}), "twice"),
        (lambda: inequality("x > 0"), "x has no range"),
        (lambda: inequality("x > 0", (0, 1)), "map each symbol"),
        (lambda: inequality("x > 0", {"x": 1}), "pair of ends"),
        (lambda: inequality("x > 0", {"x": (0, math.nan)}), "finite"),
        (lambda: inequality("x > 0", {"x": (0, "a")}), "rational or infinite"),
        (lambda: inequality("x = 1", LINE), "no inequality"),
        (lambda: inequality(sympy.Ne(x, 1), LINE), "no inequality"),
        (lambda: inequality(x + 1, LINE), "no inequality"),
        (lambda: inequality(mpq(1, 2) < 1), "truth value"),
        (lambda: inequality("sqrt(x) >= sqrt(x)", LINE), "not real at x = -1"),
        (lambda: inequality(sympy.Symbol("x", positive=True) > 1, LINE), "assumptions"),
        (lambda: increasing("x", "x", 2.5), "map each symbol"),
        (lambda: increasing("x", "y", LINE), "the symbols here are: x"),
        (lambda: increasing(fs.reed_frost(n=3, p="p"), "p", {"p": (0, 2)}), "leaves the model"),
        (lambda: stochastic_order(VARIABLE, 3, RATES), "give a model"),
        (lambda: stochastic_order(VARIABLE, STEADIER), "r has no range"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(fs.InputError, match=cause):
        call()


def test_the_simplest_number_in_a_range_by_brute_force():
    rng = random.Random(0)
    for _ in range(200):
        low = mpq(rng.randint(-60, 60), rng.randint(1, 20))
        high = low + mpq(rng.randint(1, 9), rng.randint(1, 40))
        inside = (
            mpq(p, q)
            for q in range(1, 100)
            for p in sorted(range(int(low * q) - 1, int(high * q) + 2), key=abs)
            if low < mpq(p, q) < high
        )
        assert Range(low, high).simplest() == next(inside)
        assert low < Range(low, high).middle() < high


@pytest.mark.parametrize("exponent", [-3, -2, -1, 2, 3])
@pytest.mark.parametrize("ends", [(-2, 3), (0, 2), (-2, 0), (1, math.inf), (-math.inf, -1)])
def test_the_span_of_a_whole_power_holds_its_values(ends, exponent):
    low, high = (end if math.isinf(end) else mpq(end) for end in ends)
    with working_precision(64):
        found = span(x**exponent, {x: Range(low, high)})
    points = [mpq(i, 8) for i in range(-80, 81) if low < mpq(i, 8) < high and (i or exponent > 0)]
    assert all(found.low < point**exponent < found.high for point in points)
    if not low < 0 < high:
        assert not found.low < 0 < found.high


def test_a_formula_with_a_pole_inside_the_range_is_not_proved_to_increase():
    assert increasing("1/(2 - exp(x))", "x", {"x": (0, 1)}).verdict != "proved"
    assert increasing("1/(2 - exp(x))", "x", {"x": (0, "1/2")}).verdict == "proved"


def test_each_half_of_a_conjunction_is_judged():
    for high, verdict in ((4, "proved"), (3, "refuted")):
        assert inequality((x**2 > 1) & (x**2 < high), {"x": (1, 2)}).verdict == verdict


def test_the_slope_of_a_formula_that_flint_cannot_differentiate():
    assert increasing("exp(x^2)", "x", {"x": (0, 2)}).verdict == "proved"
    assert increasing("exp(x^2)", "x", {"x": (-1, 2)}).verdict == "refuted"


@pytest.mark.parametrize(
    "model_at",
    [
        lambda shift: fs.reed_frost(n=3, p=1 - mpq(1, 10**40) * (1 - shift / 2)),
        lambda shift: fs.sir(n=3, rate=2 + shift / 10**60),
    ],
    ids=["near 1", "near 2/3"],
)
def test_the_order_of_tails_that_share_thirty_digits(model_at):
    milder, harsher = model_at(mpq(0)), model_at(mpq(1))
    assert stochastic_order(milder, harsher).verdict == "proved"
    assert stochastic_order(harsher, milder).verdict == "refuted"


def test_tails_that_digits_cannot_part_are_left_to_exact_values():
    model = fs.sir(n=3, rate=2, period=1)
    assert stochastic_order(model, fs.sir(n=3, rate=1, period=2)).verdict == "proved"
    harsher = fs.sir(n=3, rate=2 + mpq(1, 10**200), period=1)
    assert stochastic_order(harsher, model).verdict in ("undecided", "refuted")


def test_an_empty_population_is_below_any_other():
    assert stochastic_order(fs.sir(n=0, rate=2), fs.sir(n=3, rate=1)).verdict == "proved"


def test_a_fall_over_a_tiny_range_is_found():
    report = increasing("x^3 - x/10^30", "x", {"x": (-1, 2)})
    first, second = report.witness["x"]
    assert first < second
    assert first**3 - first / 10**30 > second**3 - second / 10**30


def test_a_root_at_zero_and_a_root_of_high_degree():
    assert fs.roots("(exp(x) - 1)*(exp(x) - 2)", {"x": (-1, 2)}) == [0, sympy.log(2)]
    [root] = fs.roots("x^40 - x - 1", {"x": (0, 2)}, digits=15)
    assert float(root) ** 40 == pytest.approx(float(root) + 1, rel=1e-12)
