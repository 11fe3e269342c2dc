"""Proven digits, judged against exact rationals and closed forms."""

import math
import random
from functools import cache

import pytest
import sympy
from flint import arb
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs
from exactfs.arithmetic.convert import end_points
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import InputError, PrecisionError, TooLargeError
from exactfs.final_size.certified.methods import General
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.exact import METHODS, exact_final_size, exact_weights
from exactfs.models.differences import difference_signs
from exactfs.models.window import Window
from exactfs.solvers import residual, triangular

CHANCES = [0, 0, 1, "1/2", "1/7", "9/10", "1/1000"]
RATES = [0, 0, "1/10", 1, "3/2", 20]
PERIODS = [fs.Exponential(1), fs.Gamma(2, 1), fs.Mixture({0: "1/3", fs.Exponential(2): "2/3"}), 0]
ESCAPES = [0, 1, "2/3", fs.Beta(3, 1), fs.Finite({0: "1/4", 1: "3/4"}), fs.Binomial(1, "1/3")]
COUNTS = [0, 1, 1, 2, 3, 9, fs.Finite({0: "1/2", 3: "1/2"}), fs.Finite({2: "1/3", 4: "2/3"})]
COUNTS += [fs.Binomial(2, "1/3"), fs.Binomial(2, 1), fs.Binomial(3, 0), fs.Geometric(1)]


# Either nobody is contacted, or two people and then each other one with a transcendental chance.
NEVER_ONE_CASE = "1/2 + exp(-k/n)*(n - k)*(n - k - 1)/(2*n*(n - 1))"


def random_model(rng):
    """A model with rational probabilities, and degenerate more often than not."""
    pick, groups = rng.choice, rng.choice([1, 1, 2, 2, 2, 3])

    def each(values, count=groups):
        return tuple(pick(values) for _ in range(count))

    def row(laws, numbers):
        vectors = fs.Finite([(each(numbers), "1/3"), (each(numbers), "2/3")])
        return pick([each(laws), fs.Shared(pick(laws)), vectors, vectors])

    def matrix(values, numbers=None):
        if groups == 1:
            return pick(values)
        return [row(values, numbers) if numbers else each(values) for _ in range(groups)]

    def vector(values):
        return pick(values) if groups == 1 else each(values)

    common = {
        "n": vector(range({1: 14, 2: 6, 3: 4}[groups])),
        "m": vector([0, 1, 1, 1, 3]),
        "outside": vector([0] * 8 + [1, "1/5"]),
    }
    family = pick(["frost", "sir", "random", "sampling", "sampling", "types"])
    if family == "frost":
        return fs.reed_frost(p=matrix(CHANCES), **common)
    if family == "sir":
        return fs.sir(pair_rate=matrix(RATES), period=vector(PERIODS), **common)
    if family == "random":
        return fs.randomised_reed_frost(escape=matrix(ESCAPES, [0, 1, 1, "1/2"]), **common)
    if family == "sampling":
        contacts = matrix(COUNTS, [0, 0, 1, 2])
        return fs.sampling(contacts=contacts, replace=pick([True, False]), **common)
    n = rng.randint(1, 6)
    q = [fs.sampling(n, count, replace=pick([True, False])).q for count in each(COUNTS, 3)]
    shares = pick([("1/2", "1/3", "1/6"), (0, "1/2", "1/2"), (0, 0, 1)])
    outside = pick([0, 0, 0, 1, "1/5"])
    return fs.collective(n, q=q, m=each([0, 0, 1, 2], 3), shares=shares, outside=outside)


@cache
def case(seed):
    rng = random.Random(seed)
    model = random_model(rng)
    pooled = model.population.shares is not None and rng.random() < 0.5
    window = Window(model, rng.choice([None, None, None, 3]), pooled)
    return window, exact_final_size(window).entries


def holds(ball, value):
    lower, upper = end_points(ball) if ball.is_finite() else (-math.inf, math.inf)
    return lower <= value <= upper


def assert_encloses(law, exact, digits):
    for outcome, value in exact.items():
        enclosure = law.pmf(outcome)
        assert value in enclosure
        assert enclosure.is_tight(digits)
        assert 0 <= enclosure.lower <= enclosure.upper <= 1


@partly_slow("block", range(4))
def test_structure_finds_just_the_exact_zeros(block):
    for seed in range(block, 400, 4):
        window, exact = case(seed)
        support = Support(window)
        assert [t in support for t in window.outcomes] == [x != 0 for x in exact], window


def test_the_values_of_q_show_the_same_zeros_as_the_rule():
    for seed in range(60):
        window, exact = case(seed)
        model = window.model
        if model.population.shares is None and model.population.total:
            own = fs.collective(
                model.n, model.q, m=model.m, outside=model.arguments.get("outside", 0)
            )
            support = Support(Window(own, window.upto))
            assert [t in support for t in window.outcomes] == [x != 0 for x in exact], window


@partly_slow("bits", [2, 7, 16, 30, 53, 120], quick=2)
def test_balls_hold_the_exact_answer_at_low_precision(bits):
    informative = 0
    for seed in range(120):
        window, exact = case(seed)
        with working_precision(bits):
            balls = General(window).probabilities(Support(window))
        assert all(map(holds, balls, exact)), window
        informative += sum(ball > 0 for ball in balls)
    assert informative > (100 if bits > 7 else 0)


@pytest.mark.parametrize("bits", [40, 80, 110, 150, 250])
@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=60, rate="3/2"),
        fs.reed_frost(n=45, p="1/3", m=2, outside="1/9"),
        fs.sampling(n=50, contacts=1),
        fs.sir(n=(7, 12), m=(1, 0), rate=[[3, "1/5"], [1, 2]]),
    ],
)
def test_larger_systems_hold_it_around_the_precision_at_which_they_break(model, bits):
    window = Window(model)
    with working_precision(bits):
        balls = General(window).probabilities(Support(window))
    assert all(map(holds, balls, exact_final_size(window).entries))


def test_the_residual_bound_is_true_and_can_be_nearly_met():
    """Disturb the right sides with the worst signs, and solve exactly."""
    sharpest = 0
    for seed in range(80):
        weights = exact_weights(case(seed)[0])[1]
        start = {u: b * (1 + mpq((-1) ** sum(u), 1000)) for u, b in weights.start.items()}
        true, moved = (
            triangular.solve(weights),
            triangular.solve(type(weights)(weights.escape, start)),
        )
        counts = [
            sum(sum(u) == total for u in start) for total in range(sum(weights.points[-1]) + 1)
        ]
        with working_precision(64):
            spreads = residual._spreads([arb(count) / 1000 for count in counts])
        for t in weights.points:
            right = math.prod(map(pow, weights.escape[t], t), start=weights.start[t])
            bound = right * end_points(spreads[sum(t)])[1]
            assert abs(moved[t] - true[t]) <= bound
            if sum(t) >= 4 and bound:
                sharpest = max(sharpest, abs(moved[t] - true[t]) / bound)
    assert sharpest > 0.05


@pytest.mark.parametrize("digits", [1, 12, 60])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (fs.sir(n=70, rate="1/10", m=3), {}),
        (fs.reed_frost(n=60, p="9/10"), {}),
        (fs.sir(n=60, rate=2, m=0, outside="1/1000"), {}),
        (fs.sampling(n=120, contacts=3, replace=False), {}),
        (fs.sir(n=(9, 8), m=(1, 0), rate=[[2, 0], [1, 2]]), {}),
        (fs.reed_frost(n=(4, 6, 4), m=(0, 1, 0), p="1/9", outside=(0, 0, 1)), {}),
        (fs.ball_clancy(n=16, m=(1, 0), shares=["1/3", "2/3"], rate=[3, "1/2"]), {}),
        (fs.downton(n=50, m=1, carrier_share="1/4", rate=5), {"total": True}),
        (fs.sir(n=10**9, rate=2), {"upto": 25}),
        (fs.sir(n=(10**6, 3), m=(1, 1), rate=2), {"upto": 9}),
    ],
)
def test_enclosures_hold_the_exact_answer_and_are_tight(model, options, digits):
    law = model.final_size(digits=digits, **options)
    assert any(value.width for _, value in law.items())
    assert_encloses(law, model.final_size(**options), digits)


@pytest.mark.parametrize("method", ["plain", "generations", "removals"])
@pytest.mark.parametrize(
    "model", [fs.sir(n=9, rate=2), fs.sampling(7, 2, replace=False), fs.reed_frost(5, p="1e-40")]
)
def test_other_methods_run_on_balls(model, method):
    assert_encloses(model.final_size(digits=15, method=method), model.final_size(), 15)


@pytest.mark.parametrize("method", ["plain", "generations", "removals"])
@pytest.mark.parametrize("bits", [6, 10, 14, 20, 30])
def test_other_methods_hold_the_answer_at_low_precision(method, bits):
    for model in (fs.sir(n=7, rate=2), fs.reed_frost(n=6, p="1/50")):
        window = Window(model)
        with working_precision(bits):
            balls = General(window, METHODS[method]).probabilities(Support(window))
        assert all(map(holds, balls, exact_final_size(window).entries))


def test_transcendental_values():
    model = fs.sir(n=6, rate=2, period=fs.Uniform(0, 2))
    assert_encloses(model.final_size(digits=40), model.final_size(), 40)


def test_minute_probabilities():
    model = fs.reed_frost(n=8, p="1e-500")
    assert_encloses(model.final_size(digits=20), model.final_size(), 20)
    half = mpq(1, 2)
    law = fs.reed_frost(n=300, p=half).final_size(digits=20)
    assert 300 * half ** (2 * 299 + 1) in law.pmf(1)
    assert all(value.is_tight(20) for _, value in law.items())
    crowd = fs.sir(n=10, pair_rate=1, m=10**5).final_size(digits=20)
    assert mpq(1, 11) ** 10**5 in crowd.pmf(0)


def test_what_is_derived_stays_tight_when_one_outcome_is_nearly_certain():
    model = fs.reed_frost(n=70, p="9/10")
    law, exact = model.final_size(digits=25), model.final_size()
    other = fs.reed_frost(n=70, p="4/5").final_size()
    for ask in (
        lambda law: law.mean(),
        lambda law: law.variance(),
        lambda law: law.cdf(40),
        lambda law: law.ccdf(3),
        lambda law: law.given(lambda size: size < 70).mean(),
        lambda law: law.total_variation(other),
    ):
        assert ask(exact) in ask(law)
        assert ask(law).is_tight(25)
    assert law.logpmf(70).is_tight(25)


@partly_slow(
    ("model", "possible"),
    [
        (fs.reed_frost(n=1000, p=1), [1000]),
        (fs.reed_frost(n=1000, p=0), [0]),
        (fs.sir(n=1000, rate=2, m=0), [0]),
        (fs.sir(n=300, rate=2, period=1, outside=1), [300]),
        (fs.sampling(n=300, contacts=5, replace=False), range(5, 301)),
        (fs.collective(n=300, q="exp(-k/n)*(1 - k/n)"), range(1, 301)),
        (fs.collective(n=300, q=NEVER_ONE_CASE), [0, *range(2, 301)]),
        (fs.collective(n=300, q=lambda k: 1 if k == 0 else sympy.exp(-1)), [0, 300]),
    ],
    quick=4,
)
def test_exact_zeros_in_large_populations(model, possible):
    law = model.final_size(digits=10)
    assert [size for size, value in law.items() if value != 0] == list(possible)
    assert all(value.is_tight(10) for _, value in law.items())
    assert 1 in law.probability(possible)


def test_a_zero_that_its_formula_hides_is_an_error_and_no_guess():
    hidden = sympy.log(6) - sympy.log(2) - sympy.log(3)
    model = fs.collective(n=2, q=1 - fs.k / 2 + hidden * fs.k * (fs.k - 1))
    with pytest.raises(PrecisionError, match="cannot be proved"):
        model.final_size(digits=5)


def test_ties_become_points():
    assert fs.sir(n=3, rate="3/2").final_size(digits=1).cdf(1) == mpq(11, 20)
    # Each outcome of this carrier model has the probability 1/(n + 1).
    law = fs.weiss(n=79, pair_rate=1).final_size(digits=2, total=True)
    assert {value for _, value in law.items()} == {mpq(1, 80)}
    assert fs.to_decimal(law.pmf(7), 2) == "0.012"
    large = fs.sir(n=400, rate="17/3").final_size(digits=20)
    assert large.pmf(0) == mpq(3, 20)
    mixed = fs.collective(n=2, q=[1, sympy.exp(-1), "3/20"]).final_size(digits=1)
    assert mixed.pmf(0) == mpq(3, 20)


@pytest.mark.parametrize("escape", ["1/2", sympy.exp(-1)])
def test_values_next_to_a_tie_round_the_right_way(escape):
    model = fs.randomised_reed_frost(n=250, escape=fs.Finite({1: "1/4", escape: "3/4"}))
    law = model.final_size(digits=1)
    assert (fs.to_decimal(law.pmf(0), 1), fs.to_decimal(law.pmf(250), 1)) == ("0.3", "0.7")


def test_a_q_that_fails_only_far_out_is_refused():
    # The first difference with the wrong sign is of order 200, and is minute.
    flaw = sympy.exp(-1000) * sympy.binomial(fs.n - fs.k, 200) * fs.k
    for q in (sympy.exp(-fs.k / fs.n) - flaw, 1 / (1 + fs.k) - flaw * sympy.exp(1000) / 10**90):
        model = fs.collective(n=400, q=q)
        with pytest.raises(InputError, match=r"no model.* exactly 20[01] "):
            model.final_size(digits=5)


def test_a_q_that_is_too_large_is_refused_though_its_differences_alternate():
    with pytest.raises(InputError, match="above 1"):
        fs.collective(n=1000, q=lambda k: 1 if k == 0 else mpq(1100 - k, 1099))


def test_signs_of_differences_are_all_proved_for_a_minute_rate():
    [signs] = difference_signs(Window(fs.collective(n=70, q="exp(-k/10**30)")))
    assert set(signs.values()) == {1}


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (fs.sir(n=10**6, rate=2), "tolerance="),
        (fs.sir(n=10**400, rate=2), "upto="),
        (fs.collective(n=10**6, q="exp(-k/n)"), "tolerance="),
        (fs.sir(n=(50,) * 10, m=(1,) * 10, rate=2), "upto="),
        (fs.downton(n=2000, m=1, carrier_share="1/2", rate=2), "total=True"),
        (fs.sir(n=100, rate=2, m=10**12), "as small as"),
    ],
)
def test_requests_far_too_big_are_refused(model, advice):
    with pytest.raises(TooLargeError, match=advice):
        model.final_size(digits=30)


def test_the_limit_can_be_moved():
    model = fs.sir(n=100, rate=2)
    with pytest.raises(TooLargeError, match="size_limit="):
        model.final_size(digits=10, size_limit=1000)
    assert model.final_size(digits=10, size_limit=math.inf) == model.final_size(digits=10)


@pytest.mark.parametrize(
    "model",
    [
        fs.sampling(n=5000, contacts=fs.Poisson(2), replace=False),
        fs.sir(n=5000, rate=2, period=fs.LogNormal(mean=1, sd=1)),
    ],
)
def test_the_cost_of_q_itself_counts_towards_the_limit(model):
    with pytest.raises(fs.TooLargeError, match="tolerance"):
        model.final_size(digits=20)
