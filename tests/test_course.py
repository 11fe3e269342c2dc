"""Generations, chains and removals, against brute force, published values and each other."""

import itertools
import math
import pickle
from collections import Counter

import pytest
import sympy
from families import FAMILIES, random_models
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs

p = sympy.Symbol("p")
q = 1 - p


def as_tuple(value):
    return value if isinstance(value, tuple) else (value,)


def possible(law):
    return {outcome: mass for outcome, mass in law.items() if mass != 0}


def summed(pairs):
    totals = Counter()
    for key, mass in pairs:
        totals[key] += mass
    return dict(totals)


def assert_encloses(certified, exact):
    certified, exact = dict(certified.items()), dict(exact.items())
    assert certified.keys() == exact.keys()
    for outcome, mass in exact.items():
        assert mass in certified[outcome]
        assert certified[outcome].is_tight(12)


def brute_force_chains(n, m, chance_of_set):
    """Give everyone a set of contacts in every way, and follow the contacts."""
    sets = [set(c) for size in range(n + 1) for c in itertools.combinations(range(n), size)]
    for contacts in itertools.product(sets, repeat=n + m):
        chain, current, cases = [m], range(n, n + m), set()
        while current:
            current = set().union(*(contacts[person] for person in current)) - cases
            cases |= current
            chain.append(len(current))
        yield tuple(chain), math.prod(chance_of_set(len(each)) for each in contacts)


@pytest.mark.parametrize(
    ("model", "chance_of_set"),
    [
        (fs.reed_frost(n=3, p="1/3"), lambda d: mpq(2 ** (3 - d), 27)),
        (fs.sampling(n=3, contacts=2, replace=False), lambda d: mpq(d == 2, 3)),
        (
            fs.randomised_reed_frost(n=2, m=2, escape=fs.Uniform(0, 1)),
            lambda d: mpq(1, 3 * math.comb(2, d)),
        ),
    ],
)
def test_chains_match_brute_force(model, chance_of_set):
    expected = summed(brute_force_chains(model.n, model.m, chance_of_set))
    assert dict(model.chains()) == possible(expected)


def test_cases_within_two_generations_match_chainbinomial():
    law = fs.reed_frost(n=3, p=0.23).cases_within(2)
    published = [0.45653300, 0.24255598, 0.21735536, 0.08355566]
    assert [float(mass) for _, mass in law.items()] == pytest.approx(published, abs=5e-9)


@pytest.mark.parametrize(
    ("n", "formulas"),
    [
        (1, {"1-0": q, "1-1-0": p}),
        (2, {"1-0": q**2, "1-1-0": 2 * p * q * q, "1-2-0": p**2, "1-1-1-0": 2 * p * q * p}),
        (
            3,
            {
                "1-0": q**3,
                "1-1-0": 3 * p * q**2 * q**2,
                "1-2-0": 3 * p**2 * q * q**2,
                "1-1-1-0": 3 * p * q**2 * 2 * p * q * q,
                "1-3-0": p**3,
                "1-2-1-0": 3 * p**2 * q * (1 - q**2),
                "1-1-2-0": 3 * p * q**2 * p**2,
                "1-1-1-1-0": 3 * p * q**2 * 2 * p * q * p,
            },
        ),
    ],
)
def test_the_chains_of_vasanthi_and_martin_are_formulas(n, formulas):
    chains = fs.reed_frost(n=n, p=p).chains()
    assert len(chains) == len(formulas)
    for chain, formula in formulas.items():
        assert sympy.expand(chains[chain] - formula) == 0


@partly_slow("family", FAMILIES, quick=7)
def test_every_law_of_the_generations_follows_from_the_chains(family):
    for model in random_models(family, 2):
        chains = model.chains()
        paths = {tuple(map(as_tuple, chain)): mass for chain, mass in chains.items()}
        is_typed = model.population.shares is not None

        def cases(path, t):
            return tuple(map(sum, zip((0,) * len(path[0]), *path[1 : t + 1], strict=True)))

        def state(path, t, model=model, is_typed=is_typed):
            taken = (sum(cases(path, t)),) if is_typed else cases(path, t)
            left = (n - count for n, count in zip(as_tuple(model.n), taken, strict=True))
            return (*left, *path[min(t, len(path) - 1)])

        def law_of(function, paths=paths):
            return summed((function(path), mass) for path, mass in paths.items())

        def by_tuple(law):
            return {as_tuple(outcome): mass for outcome, mass in possible(law).items()}

        assert by_tuple(model.final_size()) == law_of(lambda path: cases(path, 99))
        assert possible(model.number_of_generations()) == law_of(lambda path: len(path) - 2)
        for t in (0, 1, 2, 10**9):
            assert by_tuple(model.cases_within(t)) == law_of(lambda path, t=t: cases(path, t))
            assert possible(model.generation(t)) == law_of(lambda path, t=t: state(path, t))
        assert model.cases_within(2, total=True) == model.cases_within(2).total()
        last = list(chains)[-1]
        assert model.chain_probability(last) == chains[last]


@partly_slow("family", FAMILIES, quick=7)
def test_digits_enclose_the_exact_laws_and_find_their_zeros(family):
    for model in random_models(family, 3):
        fewer = tuple(max(n - 1, 0) for n in as_tuple(model.n))
        turns = tuple(range(1, len(fewer) + 1))[::-1] if model.population.has_groups else 3
        for method, *arguments in [
            (model.chains,),
            (model.generation, 2),
            (model.number_of_generations,),
            (model.next_generation, fewer, model.m),
            (model.removal_chain, turns),
        ]:
            assert_encloses(method(*arguments, digits=12), method(*arguments))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bernstein_form_is_the_generating_function_of_the_differences(family):
    for model in random_models(family, 2):
        state = tuple(max(n - 1, 0) for n in as_tuple(model.n)), model.m
        z = ["1/3", 2, "1/5"][: len(model.m)] if model.population.is_joint else "1/3"
        expected = model.next_generation(*state).pgf(z)
        assert model.next_generation_pgf(*state, z) == expected
        assert expected in model.next_generation_pgf(*state, z, digits=20)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_removal_chain_has_its_binomial_moments(family):
    for model in random_models(family, 2):
        sizes = as_tuple(model.n)
        for t in [(2, 1, 3)[: len(sizes)]] if model.population.has_groups else (0, 1, 5):
            law = model.removal_chain(t)
            for k in itertools.product(*(range(n + 2) for n in sizes)):
                terms = (
                    mass * math.prod(map(math.comb, as_tuple(x), k)) for x, mass in law.items()
                )
                assert sum(terms) == model.removal_moment(t, k)


def test_formulas_in_n_agree_with_each_size():
    def model(n):
        return fs.ball_clancy(n=n, m=(1, 0), shares=["1/n", "1 - 1/n"], rate=[2, "1/2"])

    def at_six(formula):
        return sympy.sympify(formula).subs(fs.n, 6).doit()

    general, special = model(fs.n), model(6)
    for ask in [
        lambda model, n: model.next_generation(n - 2, (1, 2), upto=2).pmf((1, 1)),
        lambda model, n: model.next_generation(3, (1, 2)).pmf((1, 1)),
        lambda model, n: model.next_generation_pgf(n - 2, (1, 2), ("1/2", "1/3")),
        lambda model, n: model.cases_within(2, upto=3).pmf((1, 2)),
        lambda model, n: model.generation(2, by="cases", upto=3).pmf((1, 1, 1)),
        lambda model, n: model.chain_probability("(1,0)-(0,2)-(1,0)-(0,0)"),
        lambda model, n: model.chains(upto=2)["(1,0)-(0,2)-(0,0)"],
        lambda model, n: model.removal_moment(3, 2),
    ]:
        assert at_six(ask(general, fs.n)) == ask(special, 6) != 0
    by_cases = special.generation(2, by="cases")
    assert by_cases.pmf((1, 1, 1)) == special.generation(2).pmf((3, 1, 1))


def test_a_billion_susceptibles_to_proven_digits():
    n, r = 10**9, mpq(2, 10**9)
    markov = fs.sir(n=n, rate=2)
    # Each event is a removal or an infection, in proportion to their rates.
    first = 2 / mpq(3) / (1 + r * (n - 1))
    assert first in markov.next_generation(n, 1, upto=1, digits=30).pmf(1)
    assert first / (1 + r * (n - 1)) in markov.chain_probability([1, 1, 0], digits=30)
    # Voronovskaya's term for (1 + 2x)^−2 at x = 1/2.
    excess = markov.next_generation_pgf(n, 2, "1/2", digits=20) - mpq(1, 4)
    assert float(excess * n) == pytest.approx(3 / 16, 1e-7)
    closed = fs.reed_frost(n=n, r0=2).next_generation_pgf(n, 3, "1/2", digits=25)
    series = fs.collective(n=n, q="(1 - 2/n)^k").next_generation_pgf(n, 3, "1/2", digits=25)
    assert closed.overlaps(series)
    assert series.is_tight(25)
    moment = markov.removal_moment(n, 1, digits=20)
    assert float(moment) == pytest.approx(n * math.exp(-2), 1e-8)


def test_a_billion_infectives_to_proven_digits():
    model, state = fs.sir(n=(2, 1), m=(1, 0), pair_rate="1e-9"), ((2, 1), (10**9, 0))
    law = model.next_generation(*state, digits=20)
    assert model.next_generation_pgf(*state, "1/3", digits=20).overlaps(law.total().pgf("1/3"))


def test_a_sum_in_n_has_no_term_that_is_zero_over_zero():
    general, special = (fs.collective(n=n, q="(1 - exp(-k))/k") for n in (fs.n, 2))
    total = general.next_generation_pgf(fs.n, 1, "1/3").subs(fs.n, 2).doit()
    assert sympy.expand(total - special.next_generation(2, 1).pgf("1/3")) == 0


def test_tables_name_their_counts():
    model = fs.reed_frost(n=2, p="1/2")
    assert (
        model.generation(1).table(grid=False).render("csv").startswith("susceptibles,infectives,")
    )
    assert model.number_of_generations().table().render("csv").startswith("generations,")
    assert model.removal_chain(1).table().render("csv").startswith("survivors,")


def test_chains_are_a_mapping_that_knows_its_limits():
    chains = fs.sampling(n=4, contacts=1, replace=False).chains(upto=2)
    assert list(chains) == [(1, 1, 0), (1, 1, 1, 0)]
    assert "1-2-0" not in chains
    assert chains.pmf("1-2-0") == 0
    assert chains.probability(lambda chain: len(chain) > 3) == mpq(3, 8)
    assert pickle.loads(pickle.dumps(chains)) == chains
    assert chains.table().render("csv").splitlines()[1] == "1-1-0,1,1/4"
    with pytest.raises(fs.UnknownValueError, match="upto=2"):
        chains.pmf("1-1-1-1-0")
    assert fs.sir(n=2, rate=1).chain_probability("1-2-1-0") == 0


SMALL, LARGE = fs.sir(n=3, rate=2), fs.sir(n=10**6, rate=2)
GROUPS = fs.sir(n=(2, 2), m=(1, 0), rate=2)


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: SMALL.next_generation(4, 1), fs.InputError, "n = 3 at most"),
        (lambda: SMALL.next_generation(fs.n, 1), fs.InputError, "n = 3 at most"),
        (lambda: GROUPS.next_generation((2, 2), 1), fs.InputError, "each group"),
        (lambda: SMALL.next_generation_pgf(3, 1, digits=5), fs.InputError, "needs numbers"),
        (lambda: SMALL.generation(-1), fs.InputError, "t = -1"),
        (lambda: SMALL.generation(1, upto=1), fs.InputError, 'by="cases"'),
        (lambda: SMALL.chain_probability("2-1-0"), fs.InputError, "must begin"),
        (lambda: SMALL.chain_probability("1-0-1-0"), fs.InputError, "must end"),
        (lambda: SMALL.chain_probability("1-1"), fs.InputError, "must end"),
        (lambda: SMALL.chain_probability("one"), fs.InputError, "1-2-1-0"),
        (lambda: SMALL.resize(fs.n).number_of_generations(), fs.InputError, "chains"),
        (lambda: SMALL.resize(40).chains(), fs.TooLargeError, "chain_probability"),
        (lambda: SMALL.resize(150).cases_within(3), fs.TooLargeError, "digits=30"),
        (lambda: SMALL.removal_chain(10**9), fs.TooLargeError, "next_generation"),
        (lambda: LARGE.generation(2, digits=10), fs.TooLargeError, "simulate"),
        (lambda: LARGE.next_generation(10**6, 1), fs.TooLargeError, "upto="),
        (lambda: LARGE.next_generation_pgf(10**6, 1), fs.TooLargeError, "digits="),
        (lambda: LARGE.removal_moment(10**9, 1), fs.TooLargeError, "digits=30"),
    ],
)
def test_refusals_name_the_remedy(ask, error, words):
    with pytest.raises(error, match=words):
        ask()


@pytest.mark.parametrize("q", ["1 + k/n", "1 - (k/n)^2"])
def test_a_q_that_is_no_model_for_large_n_is_refused_with_n_a_symbol(q):
    with pytest.raises(fs.InputError, match="no model"):
        fs.collective(n=fs.n, q=q).final_size(upto=2)


def test_a_step_says_that_it_leaves_out_the_outside():
    assert "leaving out" in fs.sir(n=3, rate=2, outside="1/2").next_generation(3, 1).table().caption


def test_a_generating_function_keeps_its_factors():
    assert "9*z**2*(1 - z)/5" in str(fs.sir(n=3, rate=2).next_generation_pgf(3, 1))


def test_digits_settle_ties_in_rounding():
    model = fs.sir(n=3, rate="17/3")  # The first infective makes no case with probability 0.15.
    values = [
        model.next_generation(3, 1, digits=1).pmf(0),
        model.cases_within(2, digits=1).pmf(0),
        model.generation(1, digits=1).pmf((3, 0)),
        model.number_of_generations(digits=1).pmf(0),
        model.chains(digits=1)["1-0"],
        model.chain_probability("1-0", digits=1),
        model.removal_chain(1, digits=1).pmf(3),
        model.removal_moment(1, 3, digits=1),
        model.severity(digits=1).mean(given=0),
        model.branching().total_progeny(upto=200, digits=1).pmf(0),
        model.branching().generation(1, upto=3, digits=1).pmf(0),
    ]
    assert [(x.lower, x.upper, str(x)) for x in values] == [(mpq(3, 20), mpq(3, 20), "0.2")] * 11


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (fs.ball_clancy(n=2, m=(1, 0), shares=("1/3", "2/3"), rate=(1, 2)), (2, (1, 0))),
        (fs.sir(n=(1, 2), m=(1, 0), rate=2), ((0, 2), (1, 0))),
    ],
)
def test_a_generating_function_may_have_more_variables_than_degrees(model, state):
    point = {"z1": sympy.Rational(1, 2), "z2": sympy.Rational(1, 3)}
    pgf = model.next_generation_pgf(*state)
    value = pgf.subs({x: point[x.name] for x in pgf.free_symbols})
    assert value == model.next_generation(*state).pgf(("1/2", "1/3"))


@pytest.mark.parametrize(
    "model",
    [
        fs.collective(n=3, m=(1, 0), shares=["1/3", "2/3"], q=[1 - fs.k / fs.n, 1]),
        fs.ball_clancy(n=3, m=(1, 0), shares=["1/3", "2/3"], rate=[2, 0]),
        fs.sampling(n=3, contacts=1, replace=False, outside=1),
        fs.reed_frost(n=(2, 2), m=(1, 0), p="1/3", outside=(1, "1/3")),
    ],
    ids=["one contact", "a harmless type", "all infected", "one group infected"],
)
def test_impossible_moves_get_exactly_zero_in_balls(model):
    assert_encloses(model.generation(1, digits=12), model.generation(1))
    assert_encloses(
        model.next_generation(model.n, model.m, digits=12), model.next_generation(model.n, model.m)
    )
    assert_encloses(model.number_of_generations(digits=12), model.number_of_generations())
