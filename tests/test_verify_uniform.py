"""Assumption (ii), the Bernstein lemma and the limit of one generation."""

import itertools
import math
import random

import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow
from sympy import Rational, exp

import exactfs as fs
from exactfs.verify import bernstein_limit, escape_limit, generation_limit, sampling_limit
from exactfs.verify.approximation.escape_bounds import Bound
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import Surface

n, k, z = fs.n, fs.k, fs.z
x, y, z1, z2 = sympy.symbols("x y z1 z2")
OFF = Rational(1, 10**6)
HALF, THIRD = Rational(1, 2), Rational(1, 3)
SIZES = (8, 16, 32, 64)


def column(report, name):
    return [row[report.table.columns.index(name)] for row in report.table.rows]


def groups():
    return fs.sir(n=(5, 15), m=(1, 2), rate=[["2 + 1/n", 1], [0, 3]])


def types():
    return fs.ball_clancy(n=9, m=(1, 1), shares=("1/3", "2/3"), rate=("3/2", "1/2"))


FAMILIES = {
    "sir": lambda: fs.sir(n=9, rate="2 + 3/n", period=fs.Gamma(shape="1/2", mean=2)),
    "lognormal": lambda: fs.sir(n=9, rate="2 - 1/n", period=fs.LogNormal(mean=1, sd=1)),
    "reed_frost": lambda: fs.reed_frost(n=10, p="1/5"),
    "beta": lambda: fs.randomised_reed_frost(n=9, escape=fs.Beta(n / 2 + 1, "3/2")),
    "power": lambda: fs.randomised_reed_frost(n=9, escape=fs.Beta(n / 2 + 1, 1)),
    "uniform": lambda: fs.randomised_reed_frost(n=9, escape=fs.Uniform(1 - 3 / n, 1 - 1 / n)),
    "shared": lambda: fs.randomised_reed_frost(
        n=(5, 5), m=(1, 0), escape=fs.Shared(fs.Finite({1 - 2 / n: "1/2", 1: "1/2"}))
    ),
    "with": lambda: fs.sampling(n=9, contacts=fs.Geometric(2), replace=True),
    "without": lambda: fs.sampling(n=9, contacts=fs.Poisson(2), replace=False),
    "without_groups": lambda: fs.sampling(
        n=(4, 4), m=(1, 0), contacts=[[1, 2], [3, 0]], replace=False
    ),
    "groups": groups,
    "types": types,
    "weiss": lambda: fs.weiss(n=10, m=(2, 0), pair_rate="1/5"),
}


@partly_slow("family", FAMILIES, quick=5)
def test_assumption_ii_holds_within_the_bound_and_fails_for_a_nearby_limit(family):
    model = FAMILIES[family]()
    report = escape_limit(model, model.g_hat, sizes=SIZES)
    assert report.verdict == "proved"
    for error, bound in zip(column(report, "error"), column(report, "bound"), strict=True):
        assert error.lower <= bound.upper
    last = model.z[-1] if isinstance(model.z, tuple) else z
    *others, g_hat = model.evaluator.limits
    wrong = escape_limit(model, [*others, g_hat + OFF * last * (1 - last)], sizes=(8,))
    assert wrong.verdict == "refuted"
    place = wrong.witness[last.name]
    assert -OFF * place * (1 - place) in wrong.witness["difference"]


def test_the_escape_error_is_the_largest_over_every_k():
    report = escape_limit(fs.reed_frost(n=9, r0=2), sizes=(20,))
    largest = max(abs(0.9**i - math.exp(-i / 10)) for i in range(21))
    assert float(column(report, "error")[0]) == pytest.approx(largest)
    assert float(column(report, "bound")[0]) == pytest.approx(-20 * math.log(0.9) - 2)


def test_a_bound_that_is_broken_is_noticed(monkeypatch):
    monkeypatch.setattr(
        "exactfs.verify.approximation.escape.escape_bound", lambda *_: Bound("§4.2", (n**-2,))
    )
    assert escape_limit(fs.reed_frost(n=9, r0=2)).verdict == "undecided"


def test_a_claim_may_be_written_in_another_form():
    model = fs.sir(n=9, rate=1, period=fs.Uniform(0, 2))
    assert escape_limit(model, "(1 - exp(2*z - 2))/(2 - 2*z)").verdict == "proved"


def test_a_claim_that_is_wrong_on_a_narrow_bump_is_refuted():
    report = escape_limit(fs.sir(n=9, rate=2), "1/(3 - 2*z) + max(0, 1e-4 - abs(z - 0.71))")
    assert report.verdict == "refuted"
    assert abs(report.witness["z"] - 0.71) < 1e-4


def test_a_users_q_is_judged_by_its_errors():
    assert escape_limit(fs.collective(n=9, q="(1 - 2/n)^k")).verdict == "supported"


def test_a_limit_with_a_jump_breaks_the_assumption():
    report = escape_limit(fs.collective(n=9, q="1/2 + (3/4)^k/2"))
    assert (report.verdict, report.witness["its value as z → 1"]) == ("refuted", HALF)


def test_a_model_with_no_scaling_breaks_the_assumption():
    model = fs.randomised_reed_frost(n=9, escape=fs.Beta(3, 1))
    assert escape_limit(model, 0).verdict == escape_limit(model).verdict == "refuted"
    with pytest.raises(fs.NoLimitError):
        escape_limit(fs.collective(n=1, q=[1, "1/2"]), z)


def test_parameters_may_be_symbols():
    model = fs.reed_frost(n=n, r0="a")
    assert escape_limit(model, "exp(a*(z - 1))").verdict == "proved"
    assert escape_limit(model, "1/(1 + a*(1 - z))").verdict == "refuted"
    assert generation_limit(model).verdict == "proved"


def test_the_two_kinds_of_sampling_share_a_limit():
    model = fs.sampling(n=9, contacts=2, replace=False)
    report = sampling_limit(model, z**2)
    assert (report.verdict, report.evidence["bound of §4.4"]) == ("proved", 4 / n)
    # (1 − k/n)² − (n − k)(n − k − 1)/(n(n − 1)) is largest at k = n/2.
    for size, error in zip(column(report, "n"), column(report, "error"), strict=True):
        assert mpq(1, 4 * (size - 1)) in error
    assert sampling_limit(model, z**2 + OFF * (1 - z)).verdict == "refuted"
    assert sampling_limit(fs.sampling(n=9, contacts=n, replace=True)).verdict == "unsupported"


@pytest.mark.parametrize(
    "f",
    [
        sympy.sin(7 * x),
        sympy.sqrt(x),
        abs(x - THIRD) - abs(x**2 - HALF),
        sympy.Piecewise((x**2, x < THIRD), ((1 - x) / 6, True)),
        sympy.Max(x, y, HALF),
        exp(x * y) / (1 + y),
    ],
    ids=str,
)
def test_the_supremum_is_attained_and_never_exceeded(f):
    names, rng = sorted(f.free_symbols, key=str), random.Random(str(f))
    degrees = [rng.randrange(1, 14) for _ in names]
    surface = Surface(f, names)
    found = supremum(Polynomial.of(degrees, lambda i: surface.at([*map(mpq, i, degrees)])), surface)
    gap = sympy.lambdify(names, fs.bernstein(f, degrees, variables=names) - f, "math")
    side = [i / 400 for i in range(401)] if len(names) == 1 else [i / 30 for i in range(31)]
    seen = max(abs(gap(*point)) for point in itertools.product(side, repeat=len(names)))
    assert seen <= float(found.value.upper) + 1e-13
    assert abs(gap(*map(float, found.place))) >= float(found.value.lower) - 1e-13
    assert found.value.is_tight(3)


def test_the_square_has_the_error_one_over_4n():
    report = bernstein_limit("x^2")
    assert (report.verdict, report.evidence["supremum of the error"]) == ("proved", 1 / (4 * n))
    assert report.evidence["coefficient of 1/n"] == x * (1 - x)
    assert column(report, "error") == [mpq(1, 4 * size) for size in column(report, "n")]
    assert bernstein_limit("x^2", "x^2 + 1e-6").verdict == "refuted"


def test_a_kink_has_order_one_half():
    report = bernstein_limit("abs(x - 1/2)")
    assert report.verdict == "supported"
    assert report.evidence["observed order"] == pytest.approx(0.5, abs=0.01)
    for size, error, _, bound in report.table.rows:
        assert mpq(math.comb(size, size // 2), 2 ** (size + 1)) in error
        # With the modulus δ and sup|f| = 1/2, the best δ gives this.
        best = 1.5 * (2 * size) ** (-1 / 3)
        assert best <= float(bound) + 1e-12 or size < 16
        assert float(bound) <= best + 0.01


def test_moving_nodes_in_two_variables():
    f, shifts = 1 / (1 + x + y**2), {"d": (1 / n, THIRD), "c": (HALF, HALF - 1 / n)}
    report = bernstein_limit(f, degrees=(n, 2 * n), sizes=(4, 8, 16, 32), **shifts)
    assert report.verdict == "supported"
    point = {x: THIRD, y: HALF}
    limit = report.evidence["limit"].subs(point)
    scaled = [
        float(
            size * (fs.bernstein(f, (size, 2 * size), (THIRD, HALF), digits=12, **shifts) - limit)
        )
        for size in (20, 40)
    ]
    term = report.evidence["coefficient of 1/n"].subs(point)
    assert 2 * scaled[1] - scaled[0] == pytest.approx(float(term), rel=0.005)
    assert bernstein_limit(f, f, sizes=(4,), **shifts).verdict == "refuted"


def test_the_printed_weights_are_refuted():
    report = bernstein_limit("x", as_printed=True)
    assert report.verdict == "refuted"
    assert report.witness["limit"] == 1 - report.witness["x"]
    assert all(1 in error for error in column(report, "error"))
    assert bernstein_limit("x").verdict == "proved"
    assert bernstein_limit("x", "1 - x", as_printed=True).verdict == "proved"


def test_the_lemma_needs_a_continuous_f():
    assert bernstein_limit(sympy.Piecewise((0, x < THIRD), (1, True))).verdict == "refuted"
    assert bernstein_limit("1/(x - 1/3)").verdict == "undecided"


@partly_slow("family", ["sir", "reed_frost", "beta", "without", "groups", "types"], quick=2)
def test_one_generation_converges_and_not_to_a_nearby_limit(family):
    model = FAMILIES[family]()
    report = generation_limit(model, cases=1, sizes=SIZES if family == "groups" else None)
    assert report.verdict == ("proved" if family == "reed_frost" else "supported")
    for _, error, _, first, second, _, bound in report.table.rows:
        assert error.lower <= (first + second).upper <= bound.upper
    wrong = generation_limit(model, report.evidence["limit"] + OFF, sizes=(8,))
    assert wrong.verdict == "refuted"


@partly_slow(
    ("model", "susceptibles", "point"),
    [
        (fs.reed_frost(n=9, m=2, r0=2), lambda size: size - 2, {z: THIRD}),
        (groups(), lambda size: (size // 4 - 2, 3 * size // 4 - 2), {z1: THIRD, z2: HALF}),
        (types(), lambda size: size - 2, {z1: THIRD, z2: HALF}),
    ],
    ids=["one", "groups", "types"],
)
def test_the_generation_terms_against_the_exact_polynomial(model, susceptibles, point):
    sizes = (32, 64)
    report = generation_limit(model, cases=2, sizes=sizes)
    at, limit = list(point.values()), report.evidence["limit"].subs(point)
    scaled = []
    for size, error in zip(sizes, column(report, "error"), strict=True):
        value = model.rescale(size).next_generation_pgf(susceptibles(size), model.m, at, digits=12)
        assert abs(value - limit) <= error
        scaled.append(size * float(value - limit))
    term = report.evidence["coefficient of 1/n"].subs(point)
    assert 2 * scaled[1] - scaled[0] == pytest.approx(float(term), rel=0.02)


def test_the_terms_of_the_proof_against_closed_forms():
    report = generation_limit(fs.reed_frost(n=9, r0=2), cases=3, sizes=(20,))
    exact, middle, plain = (
        (z + (1 - z) * q) ** 17
        for q in (Rational(9, 10), exp(-Rational(1, 10)), exp(-Rational(2, 17)))
    )
    limit = exp(2 * z - 2)
    gaps = {"error": exact - limit, "E1": exact - middle, "E2": middle - limit, "E3": plain - limit}
    for name, gap in gaps.items():
        function = sympy.lambdify(z, gap, "math")
        largest = max(abs(function(i / 2000)) for i in range(2001))
        assert float(column(report, name)[0]) == pytest.approx(largest, rel=1e-5)
    assert column(generation_limit(types(), sizes=(8,)), "E1") == [0]


def test_an_infinite_mean_slows_a_generation_to_order_one_half():
    report = generation_limit(fs.collective(n=9, q=exp(-sympy.sqrt(k / n))))
    assert report.verdict == "supported"
    assert report.evidence["observed order"] == pytest.approx(0.5, abs=0.02)


def test_a_root_at_the_corner_of_a_generating_function_is_not_taken_as_smooth():
    patch = Surface(exp(-sympy.sqrt(1 - z)), [z], is_pgf=True).patch(((mpq(0), mpq(1)),))
    assert abs(patch.coefficients.sum() - 1) <= patch.distance


def test_groups_whose_shares_divide_no_small_size():
    model = fs.sir(n=(101, 203), m=(1, 0), rate=[[2, 1], [0, 3]])
    report = generation_limit(model)
    assert report.verdict == "supported"
    assert "rounded" in report.table.caption


@pytest.mark.parametrize(
    "call",
    [
        lambda: escape_limit("sir"),
        lambda: escape_limit(types(), "exp(x)"),
        lambda: escape_limit(types(), "1 - z/n"),
        lambda: escape_limit(types(), [z, z, z]),
        lambda: escape_limit(types(), sizes=100),
        lambda: escape_limit(types(), seconds=0),
        lambda: sampling_limit(types()),
        lambda: bernstein_limit("x/n"),
        lambda: bernstein_limit("x", d="n"),
        lambda: bernstein_limit("x", degrees=10),
        lambda: bernstein_limit(math.sqrt),
        lambda: generation_limit(types(), cases=20, sizes=SIZES),
        lambda: generation_limit(types(), infectives=(1, 2, 3)),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(fs.InputError):
        call()


def test_sizes_that_are_too_large_are_undecided_at_once():
    assert generation_limit(groups(), sizes=(10**6,)).verdict == "undecided"
    assert bernstein_limit("x^2", sizes=(10**5,)).verdict == "undecided"


def test_the_variables_of_the_lemma_keep_the_order_given():
    report = bernstein_limit("x*y^2", variables=["y", "x"], d=[HALF, 0], c=[HALF, 1], sizes=(2, 4))
    assert report.verdict == "proved"
    assert sympy.expand(report.evidence["limit"] - x * (1 + y) ** 2 / 4) == 0


@pytest.mark.parametrize("f", ["x^4", "x^2 + y^2"])
def test_the_lemma_is_proved_without_an_exact_supremum(f):
    report = bernstein_limit(f, sizes=(2, 4, 8))
    assert report.verdict == "proved"
    assert "supremum of the error" not in report.evidence


def test_the_lemma_is_not_granted_to_a_function_with_a_pole():
    assert bernstein_limit("1/x", sizes=SIZES).verdict == "undecided"


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (fs.sampling(n=9, contacts=fs.Poisson(2 + 1 / n), replace=False), exp(2 * z - 2)),
        (fs.sir(n=9, rate=2, period=fs.Exponential(1 + 1 / n)), 1 / (3 - 2 * z)),
    ],
    ids=["contacts", "period"],
)
def test_a_law_that_moves_with_n_is_settled_by_series(model, limit):
    report = escape_limit(model, limit, sizes=SIZES)
    assert report.verdict == "proved"
    assert "by series" in report.shown


def test_a_false_generation_limit_with_a_symbol_is_refuted_at_a_point():
    witness = generation_limit(fs.reed_frost(n=9, r0="r"), "exp(2*r*(z - 1))", sizes=SIZES).witness
    expected = math.exp(witness["r"] * (witness["z"] - 1))
    assert float(witness["limit"]) == pytest.approx(expected)
