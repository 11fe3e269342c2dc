"""Properties of the exact final size, on seeded random models of every family."""

import itertools
import random

import pytest
import sympy
from families import FAMILIES, chance, contacts, escape, period, random_models, rate
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs
from exactfs.arithmetic.formulas import tidy

each_family = pytest.mark.parametrize("family", FAMILIES)


@each_family
def test_all_methods_agree_on_a_law_that_sums_to_one(family):
    for model in random_models(family, 12):
        law = model.final_size()
        values = [value for _, value in law.items()]
        assert all(type(value) is mpq and value >= 0 for value in values), model
        assert sum(values) == 1, model
        assert model.final_size(method="plain") == law, model
        assert model.final_size(method="generations") == law, model
        assert model.final_size(total=True) == law.total(), model
        if not isinstance(model.n, tuple):
            assert model.final_size(method="removals") == law.total(), model


@each_family
def test_upto_gives_the_head_of_the_law(family):
    for model in random_models(family, 4):
        law = model.final_size()
        for method in ("triangular", "generations"):
            head = model.final_size(upto=2, method=method)
            assert all(value == law.pmf(size) for size, value in head.items()), model
            assert head.total().cdf(2) == law.total().cdf(2), model


def test_the_tuned_kernel_agrees_where_its_denominator_grows_in_stages():
    periods = [fs.Gamma(2, 1), fs.Exponential("2/3")]
    for model in [
        fs.sir(n=45, m=3, rate="7/4", period=periods[0], outside="1/30"),
        fs.reed_frost(n=40, p="3/70"),
        fs.sampling(n=30, contacts=fs.Geometric(2), replace=False),
        fs.sir(n=(9, 6), m=(0, 2), rate=[[2, "1/3"], ["5/7", 3]], period=periods),
        fs.ball_clancy(n=12, m=(1, 1), shares=["1/3", "2/3"], rate=[3, "1/2"], period=periods),
    ]:
        assert model.final_size() == model.final_size(method="plain")


@pytest.mark.parametrize(
    ("constructor", "name", "draw", "nothing"),
    [
        (fs.reed_frost, "p", chance, 0),
        (fs.sir, "pair_rate", rate, 0),
        (fs.randomised_reed_frost, "escape", escape, 1),
        (fs.sampling, "contacts", contacts, 0),
        (lambda **given: fs.sampling(replace=False, **given), "contacts", contacts, 0),
    ],
)
def test_uncoupled_groups_are_independent(constructor, name, draw, nothing):
    rng = random.Random(1)
    for _ in range(5):
        first, second = draw(rng), draw(rng)
        matrix = [[first, nothing], [nothing, second]]
        both = constructor(n=(3, 2), m=(1, 2), outside=(0, "1/5"), **{name: matrix}).final_size()
        left = constructor(n=3, m=1, **{name: first}).final_size()
        right = constructor(n=2, m=2, outside="1/5", **{name: second}).final_size()
        assert all(value == left.pmf(i) * right.pmf(j) for (i, j), value in both.items())


def test_uncoupled_groups_with_their_own_q_are_independent():
    both = fs.collective(n=(3, 2), m=(1, 1), q=["1/(1 + k1)", "(2/3)^k_2"]).final_size()
    left, right = fs.sir(n=3, pair_rate=1).final_size(), fs.reed_frost(n=2, p="1/3").final_size()
    assert all(value == left.pmf(i) * right.pmf(j) for (i, j), value in both.items())


def test_identical_groups_add_up_to_one_group():
    rng = random.Random(2)
    for sizes, infectives in [((2, 3), (1, 1)), ((1, 2, 2), (0, 0, 1)), ((0, 4), (2, 0))] * 2:
        for constructor, given in [
            (fs.reed_frost, {"p": chance(rng)}),
            (fs.sir, {"rate": rate(rng), "period": period(rng), "outside": chance(rng)}),
        ]:
            split = constructor(n=sizes, m=infectives, **given).final_size()
            whole = constructor(n=sum(sizes), m=sum(infectives), **given).final_size()
            assert split.total() == whole


def test_identical_types_are_a_binomial_split():
    law = fs.ball_clancy(n=4, m=(1, 1), shares=["1/4", "3/4"], rate=2).final_size()
    whole = fs.sir(n=4, m=2, rate=2).final_size()
    assert law.pmf((1, 2)) == whole.pmf(3) * 3 * mpq(1, 4) * mpq(3, 4) ** 2


def certain(law):
    [size] = [size for size, value in law.items() if value != 0]
    assert law.pmf(size) == 1
    return size


@pytest.mark.parametrize("method", ["triangular", "plain", "generations", "removals"])
def test_degenerate_models(method):
    for model, size in [
        (fs.reed_frost(n=0, p="1/2"), 0),
        (fs.reed_frost(n=0, r0=2), 0),
        (fs.sir(n=0, rate=2, m=3, outside="1/n"), 0),
        (fs.sampling(n=0, contacts=2, replace=False), 0),
        (fs.collective(n=0, q=[1]), 0),
        (fs.reed_frost(n=4, p="1/2", m=0), 0),
        (fs.reed_frost(n=4, p=1, m=0), 0),
        (fs.reed_frost(n=4, p=0), 0),
        (fs.reed_frost(n=4, p=1), 4),
        (fs.reed_frost(n=4, p=0, m=0, outside=1), 4),
        (fs.sir(n=4, rate=0), 0),
        (fs.sir(n=4, rate=0, period=fs.Uniform(1, 2)), 0),
        (fs.sir(n=4, rate=2, period=0), 0),
        (fs.sampling(n=4, contacts=7, replace=False), 4),
        (fs.collective(n=3, q=[1, 0, 0, 0]), 3),
        (fs.randomised_reed_frost(n=3, escape=0), 3),
    ]:
        assert certain(model.final_size(method=method)) == size, model


def test_an_empty_group_may_still_hold_the_first_infective():
    for model in [
        fs.sampling(n=(0, 3), m=(1, 0), contacts=2, replace=False),
        fs.sir(n=(0, 3), m=(1, 0), rate=2),
    ]:
        alone = model.constructor(**(model.arguments | {"n": 3, "m": 1}))
        assert model.final_size().marginal(1) == alone.final_size()
    assert certain(fs.sir(n=(0, 0), m=(1, 0), rate=2).final_size()) == (0, 0)


def test_a_huge_population():
    n = 10**9
    law = fs.sir(n=n, rate=2).final_size(upto=2)
    assert law.pmf(1) == mpq(2 * n**2, 3 * (3 * n - 2) ** 2)
    beta = fs.randomised_reed_frost(n=n, escape=fs.Beta(fs.n / 2, 1)).final_size(upto=2)
    assert list(beta.items()) == list(law.items())


@pytest.mark.parametrize(
    ("model", "upto"),
    [
        (fs.sir(n=100_000, rate=2), None),
        (fs.reed_frost(n=10**9, r0=2), 1),
        (fs.sir(n=(50,) * 10, m=(1,) * 10, rate=2), None),
        (fs.sir(n=10, m=10**12, rate=2), None),
        (fs.sir(n=10, rate=2, period=fs.Gamma(10**12)), None),
        (fs.sampling(n=10**9, contacts=fs.Geometric(2), replace=False), None),
        (fs.sir(n=40, rate=2, period=fs.Gamma("1/2")), None),
        (fs.sir(n=40, rate=2, period=fs.LogNormal(mean=1, sd=1)), None),
        (fs.reed_frost(n=1000, p="p"), None),
        (fs.sir(n=(8, 8), m=(1, 0), rate=[["a", "b"], ["c", "d"]]), None),
        (fs.sir(n=fs.n, rate="r"), 200),
    ],
)
def test_vast_answers_are_refused(model, upto):
    with pytest.raises(fs.TooLargeError, match=r"about .* digits.*Ask instead for.*size_limit"):
        model.final_size(upto=upto)


def test_the_size_limit_can_be_moved_and_its_estimate_is_fair():
    model = fs.sir(n=60, rate="3/2")
    digits = sum(len(str(value)) for _, value in model.final_size().items())
    with pytest.raises(fs.TooLargeError):
        model.final_size(size_limit=digits // 4)
    assert model.final_size(size_limit=digits * 4) == model.final_size(size_limit=float("inf"))


a, b = sympy.symbols("a b")
SYMBOLIC = [
    lambda a, b: fs.reed_frost(n=4, p=a, m=2, outside=b),
    lambda a, b: fs.reed_frost(n=4, r0=a),
    lambda a, b: fs.reed_frost(n=(2, 2), m=(1, 0), p=[[a, b], [a / 2, "1/3"]]),
    lambda a, b: fs.sir(n=4, rate=a, period=fs.Gamma(2, b)),
    lambda a, b: fs.sir(n=(1, 2), m=(1, 0), pair_rate=[[a, b], [b, 2]]),
    lambda a, b: fs.randomised_reed_frost(n=3, escape=fs.Beta(a, b)),
    lambda a, b: fs.randomised_reed_frost(n=3, escape=fs.Finite({a: b, 1: 1 - b})),
    lambda a, b: fs.randomised_reed_frost(
        n=(1, 2), m=(1, 0), escape=fs.Shared(fs.Uniform(a * b, a))
    ),
    lambda a, b: fs.sampling(n=3, contacts=fs.Binomial(2, a), outside=b),
    lambda a, b: fs.sampling(n=3, contacts=fs.Geometric(a), replace=False),
    lambda a, b: fs.sampling(n=(2, 1), m=(1, 0), contacts=fs.Binomial(2, a), replace=False),
    lambda a, b: fs.collective(n=3, q=a**fs.k / (1 + b * fs.k)),
    lambda a, b: fs.collective(n=3, q=lambda k: a**k),
    lambda a, b: fs.collective(n=2, m=(1, 0), q=[a**fs.k, [1, b, b**2]], shares=[b, 1 - b]),
    lambda a, b: fs.ball_clancy(n=3, m=(1, 0), shares=[a, 1 - a], rate=[b, 2]),
    lambda a, b: fs.pettigrew_weiss(n=3, m=(1, 1), carrier_share=a, rate=2, removal_rate=(1, b)),
    lambda a, b: fs.downton(n=3, m=1, carrier_share=a, rate=b),
    lambda a, b: fs.weiss(n=3, m=2, rate=a, removal_rate=b),
]


@partly_slow("build", SYMBOLIC, quick=8)
def test_a_formula_with_numbers_put_in_is_the_rational_answer(build):
    model = build(a, b)
    law = model.final_size()
    assert law.kind == "formula"
    assert law.probability(lambda size: True) == 1
    for method in ("plain", "generations"):
        assert model.final_size(method=method) == law
    rng = random.Random(3)
    for _ in range(2):
        values = {symbol: sympy.Rational(rng.randrange(1, 11), 11) for symbol in (a, b)}
        expected = build(*values.values()).final_size()
        for size, formula in law.items():
            assert formula.subs(values) == sympy.Rational(expected.pmf(size))
        assert law.subs({symbol: values[symbol] for symbol in model.free_symbols}) == expected


@pytest.mark.parametrize(
    "build",
    [
        lambda n: fs.reed_frost(n=n, p="1/4", m=2),
        lambda n: fs.reed_frost(n=n, r0=2, outside="1/n"),
        lambda n: fs.reed_frost(n=n, p=1),
        lambda n: fs.sir(n=n, rate=2, period=fs.Gamma(2)),
        lambda n: fs.randomised_reed_frost(n=n, escape=fs.Beta(fs.n, "1/2")),
        lambda n: fs.sampling(n=n, contacts=fs.Finite({0: "1/2", 2: "1/2"}), replace=False),
        lambda n: fs.sampling(n=n, contacts=fs.Geometric(2), replace=False),
        lambda n: fs.sampling(n=n, contacts=fs.Binomial(fs.n, "2/n")),
        lambda n: fs.sir(n=(n / 3, 2 * n / 3), m=(1, 0), rate=[[2, 1], [1, 3]]),
        lambda n: fs.sampling(n=(n - 1, 1), m=(1, 0), contacts=fs.Geometric(1)),
        lambda n: fs.downton(n=n, m=1, carrier_share="1/3", rate=2),
    ],
)
def test_a_formula_in_n_with_a_number_put_in(build):
    law = build(fs.n).final_size(upto=3)
    assert build(fs.n).final_size(upto=3, method="generations") == law
    for n in (6, 9):
        expected = build(sympy.Integer(n)).final_size()
        for size, formula in law.items():
            assert formula.subs(fs.n, n) == sympy.Rational(expected.pmf(size))


def test_subs_is_right_where_the_general_formula_is_not():
    sample = lambda n: fs.sampling(n=n, contacts=3, replace=False)  # noqa: E731
    assert sample(fs.n).final_size(upto=3).subs(n=2) == sample(2).final_size()
    law = fs.sir(n=2, rate=a, period=fs.Uniform(1, 2)).final_size()
    assert law.subs(a, 0).pmf(0) == 1


@pytest.mark.parametrize(
    "law",
    [
        1,
        fs.Uniform("1/2", 2),
        fs.Beta(2, 3),
        fs.Beta("1/2", 1),
        fs.Gamma("1/2"),
        fs.Poisson(1),
        fs.Finite({1: "1/3", "1.2345678": "2/3"}),
    ],
)
def test_transcendental_formulas_match_substitution_in_mpmath(law):
    model = fs.sir(n=4, rate="3/2", period=law)
    q = [model.q.subs({fs.k: k, fs.n: 4}).evalf(40) for k in range(4, -1, -1)]
    expected = []
    for u, q_u in enumerate(q):
        known = sum(sympy.binomial(4 - t, u - t) * q_u ** (u - t) * expected[t] for t in range(u))
        expected.append(sympy.binomial(4, u) * q_u ** (u + 1) - known)
    result = model.final_size()
    assert all(abs(result.pmf(t).evalf(40) - expected[t]) < 1e-30 for t in range(5))
    assert model.final_size(method="removals") == result


def test_a_constant_period_is_reed_frost():
    by_period = fs.sir(n=4, pair_rate=a, period=1).final_size()
    by_chance = fs.reed_frost(n=4, p=b).final_size()
    for size, formula in by_period.items():
        assert sympy.expand(formula - by_chance.pmf(size).subs(b, 1 - sympy.exp(-a))) == 0


@partly_slow(
    ("model", "size"),
    [
        (fs.reed_frost(n=30, p=a), 30),
        (fs.reed_frost(n=12, p=a, outside=b), 12),
        (fs.reed_frost(n=(3, 3), m=(1, 0), p=[[a, b], [b, a]]), (3, 3)),
        (fs.sir(n=12, rate=a), 12),
        (fs.sir(n=15, pair_rate=a, period=1), 15),
    ],
    quick=2,
)
def test_formulas_evaluate_well_in_floats(model, size):
    formula = model.final_size().pmf(size)
    function = sympy.lambdify((a, b), formula, "math")
    for x, y in itertools.product([0.001, 0.3, 0.9], repeat=2):
        exact = formula.subs({a: sympy.Rational(str(x)), b: sympy.Rational(str(y))})
        assert function(x, y) == pytest.approx(float(exact.evalf(30)), rel=1e-10, abs=0)


def test_formulas_keep_the_users_symbols_and_a_tidy_form():
    p = sympy.Symbol("p", positive=True)
    law = fs.reed_frost(n=3, p=p).final_size()
    assert law.pmf(3).free_symbols == {p}
    assert str(law.pmf(3)) == "p**3*(6*(1 - p)**3 + 6*(1 - p)**2 + 3*(1 - p) + 1)"
    markov = fs.sir(n=3, rate="beta").final_size()
    assert str(markov.pmf(1)) == "9*beta/((beta + 1)*(2*beta + 3)**2)"


def test_decimal_rates_do_not_make_formulas_dense():
    model = fs.sir(n=(2, 2), m=(1, 0), rate=[[1.23, 0.456], [0.789, 1.011]], period=1)
    law = model.final_size()
    assert len(str(law.pmf((2, 2)))) < 3000
    assert law.total().mean() in model.final_size(digits=20).total().mean()


def test_formulas_in_n_and_from_tables_evaluate_well_in_floats():
    formula = fs.sir(n=fs.n, rate=2).final_size(upto=15).pmf(15)
    for n in (15, 30, 50):
        exact = fs.sir(n=n, rate=2).final_size(upto=15).pmf(15)
        assert sympy.lambdify(fs.n, formula)(float(n)) == pytest.approx(float(exact), rel=1e-10)
    formula = fs.collective(n=20, q=lambda k: (1 - a) ** k).final_size().pmf(20)
    assert formula == fs.reed_frost(n=20, p=a).final_size().pmf(20)


def test_a_slower_method_has_a_lower_limit():
    with pytest.raises(fs.TooLargeError, match="the default method"):
        fs.sir(n=500, rate=2).final_size(method="generations")


def test_tidy_keeps_the_value_of_products_with_long_coefficients():
    rng = random.Random(4)

    def product():
        lines = (rng.randint(-(10**20), 10**20) * rng.choice([a, b]) + 7 for _ in range(3))
        return sympy.expand(sympy.Mul(*lines) ** 2 * rng.choice([-6, 10]))

    for _ in range(10):
        quotient = product() / product()
        point = {a: sympy.Rational(2, 3), b: 5}
        assert tidy(quotient).subs(point) == quotient.subs(point)
        assert not tidy(quotient).has(a**2, b**2)
