"""The laws and moments of generations and of the total progeny."""

import math
import random
from collections import Counter, defaultdict
from itertools import product

import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow
from sympy import Rational, exp, factorial, rf

import exactfs as fs
from exactfs import BranchingProcess, Finite, Geometric, Mixture, Poisson
from exactfs.arithmetic.large_n import limit_in_n

r, d = sympy.symbols("r d")


def same(left, right):
    gap = sympy.sympify(left) - right
    return abs(gap.evalf(40, subs={r: Rational(4, 7), d: Rational(2, 3)})) < 1e-32


def plus(left, right):
    return tuple(map(sum, zip(left, right, strict=True)))


def family_trees(laws, m, upto):
    """The law of the progeny, from giving one waiting individual at a time its children."""
    states, finished = {(m, (0,) * len(m)): mpq(1)}, Counter()
    while states:
        following = defaultdict(mpq)
        for (waiting, born), mass in states.items():
            if not any(waiting):
                finished[born] += mass
                continue
            j = next(j for j, count in enumerate(waiting) if count)
            rest = tuple(count - (i == j) for i, count in enumerate(waiting))
            for children, chance in laws[j].items():
                if sum(born) + sum(children) <= upto:
                    following[plus(rest, children), plus(born, children)] += mass * chance
        states = following
    return finished


def generation_by_hand(laws, m, t):
    sizes = {m: mpq(1)}
    for _ in range(t):
        following = Counter()
        for size, mass in sizes.items():
            parents = [laws[j].items() for j, count in enumerate(size) for _ in range(count)]
            for choice in product(*parents):
                total = tuple(sum(children[i] for children, _ in choice) for i in range(len(m)))
                following[total] += mass * math.prod(chance for _, chance in choice)
        sizes = following
    return sizes


def random_laws(seed):
    generator = random.Random(seed)
    types = 1 + seed % 3
    vectors = [v for v in product(range(3), repeat=types) if 0 < sum(v) <= 2]
    laws = []
    for _ in range(types):
        support = generator.sample(vectors, 2) + [(0,) * types] * (generator.random() < 0.85)
        weights = [generator.randint(1, 5) for _ in support]
        laws.append({v: mpq(w, sum(weights)) for v, w in zip(support, weights, strict=True)})
    return laws, (1, *(generator.randint(0, 1) for _ in range(types - 1)))


@partly_slow("seed", range(24), quick=10)
def test_random_processes_against_enumeration(seed):
    laws, m = random_laws(seed)
    process, upto = BranchingProcess(list(map(Finite, laws)), m=m), 6
    cases = [
        (lambda **how: process.total_progeny(upto, **how), family_trees(laws, m, upto)),
        (lambda **how: process.generation(2, upto, **how), generation_by_hand(laws, m, 2)),
    ]
    for compute, expected in cases:
        exact, certified = compute(), compute(digits=15)
        for outcome, mass in exact.items():
            assert mass == expected[outcome]
            assert mass in certified.pmf(outcome)
            assert certified.pmf(outcome).is_tight(15)
        certified = compute(total=True, digits=15)
        for size, mass in compute(total=True).items():
            assert mass in certified.pmf(size)
            assert mass == sum(x for outcome, x in expected.items() if sum(outcome) == size)
    second = cases[1][1].items()
    means = tuple(sum(size[i] * mass for size, mass in second) for i in range(len(m)))
    assert process.generation_mean(2) == means
    assert process.generation(0, 3).pmf(m) == 1


@partly_slow("m", [1, 3])
@pytest.mark.parametrize("mean", [Rational(3, 2), r])
def test_borel_tanner_and_negative_binomial(m, mean):
    def borel_tanner(t):
        return Rational(m, t + m) * exp(-mean * (t + m)) * (mean * (t + m)) ** t / factorial(t)

    def negative_binomial(t, k):
        ways = rf(k * (t + m), t) / factorial(t)
        return Rational(m, t + m) * ways * (mean / k) ** t / (1 + mean / k) ** (k * (t + m) + t)

    cases = [(Poisson(mean), borel_tanner)] + [
        (fs.NegativeBinomial(mean, k), lambda t, k=k: negative_binomial(t, k))
        for k in (Rational(1, 5), Rational(2), d)
    ]
    for law, closed_form in cases:
        direct = BranchingProcess(law, m=m).total_progeny(7)
        # As one of two types, the same process takes the road of Lagrange-Good inversion.
        joint = BranchingProcess([[law, 0], [0, 0]], m=(m, 0)).total_progeny(7)
        for t in range(8):
            assert same(direct.pmf(t), closed_form(t))
            assert same(joint.pmf((t, 0)), closed_form(t))


def test_published_negative_binomial_progeny():
    """From the tests of the R package epichains."""
    process = BranchingProcess(fs.NegativeBinomial(mean=0.5, dispersion=0.2))
    for law in (process.total_progeny(6), process.total_progeny(6, digits=10)):
        logs = [float(law.logpmf(t)) for t in (0, 3, 6)]
        assert logs == pytest.approx([-0.25055, -3.79542, -4.83785], abs=5e-6)


def test_far_terms_are_catalan_numbers():
    process = BranchingProcess(Finite({0: "1/2", 2: "1/2"}))
    exact, certified = process.total_progeny(301), process.total_progeny(301, digits=20)
    assert exact.pmf(300) == mpq(math.comb(300, 150), 151 * 2**301)
    assert exact.pmf(300) in certified.pmf(300)
    assert exact.pmf(301) == certified.pmf(301) == 0


def test_the_witness_against_the_printed_equation_for_types():
    model = fs.ball_clancy(3, (1, 0), ["1/3", "2/3"], ["3/2", "1/2"])
    assert model.branching().total_progeny(2).pmf((0, 1)) == mpq(8, 75)


@partly_slow(
    "model",
    [
        fs.sir(fs.n, r, fs.Gamma(shape=2), m=2),
        fs.sir(fs.n, 2, fs.Uniform(0, 2)),
        fs.reed_frost(fs.n, r0=r, outside="2/n"),
        fs.randomised_reed_frost(fs.n, fs.Uniform("1 - 2/n", 1)),
        fs.sampling(fs.n, Finite({0: "1/3", 2: "2/3"}), replace=False),
        fs.sir((fs.n / 3, 2 * fs.n / 3), [[2, 1], [r, 3]], m=(1, 1)),
        fs.sampling((fs.n / 3, 2 * fs.n / 3), [[Poisson(1), 0], [1, Geometric(1)]], m=(0, 1)),
        fs.ball_clancy(fs.n, (1, 2), ["1/3", "2/3"], [r, "1/2"], outside="1/n"),
    ],
    quick=2,
    ids=lambda model: str(model)[:60],
)
def test_progeny_is_the_limit_of_the_exact_final_size(model):
    for total in {False, model.population.is_joint}:
        progeny = model.branching().total_progeny(2, total=total)
        for outcome, formula in model.final_size(upto=2, total=total).items():
            assert same(progeny.pmf(outcome), limit_in_n(sympy.sympify(formula)))


@partly_slow(
    "process",
    [
        fs.sir(10, 2, fs.Uniform(0, 2)).branching(),
        fs.sir(10, 2, fs.LogNormal(mean=1, sd=1)).branching(),
        fs.sir((4, 6), [["sqrt(2)", 0], [1, 2]], fs.Uniform(1, 2), m=(1, 0)).branching(),
        fs.weiss(10, 2, rate=3).branching(),
        BranchingProcess(Mixture({Poisson(1): "1/3", Poisson(3): "2/3"})),
        BranchingProcess(fs.Transform(pgf="-log(1 - z/2)/(z*log(2))")),
    ],
    quick=3,
    ids=lambda process: str(process)[:60],
)
def test_enclosures_hold_the_formulas(process):
    for upto in (0, 1, 4):
        certified = process.total_progeny(upto, digits=12)
        for outcome, mass in process.total_progeny(upto).items():
            assert mass in certified.pmf(outcome)
    assert process.generation(2, 1, total=True).pmf(1) in process.generation(
        2, 1, total=True, digits=12
    ).pmf(1)


def test_late_generations():
    law = BranchingProcess(Geometric(1)).generation(200, upto=3)
    assert [law.pmf(0), law.pmf(3)] == [mpq(200, 201), mpq(200**2, 201**4)]
    for offspring in (Poisson(2), Finite({0: "1/4", 2: "3/4"})):
        process = BranchingProcess(offspring)
        gap = process.generation(120, upto=2).pmf(0) - process.extinction_probability()
        assert abs(gap) < 1e-29
    with pytest.raises(fs.TooLargeError, match="subs"):
        BranchingProcess(Poisson(r)).generation(120, upto=2)


@pytest.mark.slow
def test_moments_against_the_law():
    rows = [Finite({(0, 0): "9/10", (1, 1): "1/10"}), [Poisson("1/10"), Geometric("1/20")]]
    process = BranchingProcess(rows, m=(1, 2))
    masses = {t: float(mass) for t, mass in process.total_progeny(40, digits=15).items()}

    def moment(a, b):
        return sum(x**a * y**b * mass for (x, y), mass in masses.items())

    assert list(map(float, process.progeny_mean())) == pytest.approx([moment(1, 0), moment(0, 1)])
    assert float(process.progeny_moment((2, 1))) == pytest.approx(moment(2, 1))
    assert float(process.progeny_moment((0, 3))) == pytest.approx(moment(0, 3))
    (a, b), (c, e) = process.progeny_covariance()
    assert float(b) == pytest.approx(moment(1, 1) - moment(1, 0) * moment(0, 1))
    assert process.progeny_variance() == (a, e)
    assert process.progeny_variance(total=True) == a + b + c + e


def test_symbolic_and_infinite_moments():
    process = BranchingProcess(fs.NegativeBinomial(r, d), m=2)
    assert same(process.progeny_mean(), 2 * r / (1 - r))
    assert same(process.progeny_variance(), 2 * (r + r**2 / d) / (1 - r) ** 3)
    assert process.progeny_mean().subs(r, 1) == sympy.oo
    chain = BranchingProcess([[Poisson("1/2"), 1], [0, Poisson(1)]], m=(1, 0))
    assert chain.progeny_mean() == (1, sympy.oo)
    with pytest.raises(fs.UnknownValueError):
        chain.progeny_covariance()
    heavy = BranchingProcess(fs.Transform(pgf="1 - (1 - z)/2 + (1 - z)**(3/2)/4"))
    assert (heavy.progeny_mean(), heavy.progeny_variance()) == (1, sympy.oo)


def test_a_chance_of_no_offspring_that_is_lost_at_first_precision():
    process = BranchingProcess(Finite({0: "1 - exp(-1e-70)", 2: "exp(-1e-70)"}))
    assert str(process.total_progeny(10, digits=5).pmf(4)) == "2.0000e-210"


@pytest.mark.parametrize("law", [Poisson, Geometric])
def test_the_sum_over_types_agrees_with_the_joint_law(law):
    means = [[0, 1, "1/2"], ["1/3", 0, 0], [1, "1/4", "2/3"]]
    process = BranchingProcess([list(map(law, row)) for row in means], m=(1, 0, 1))
    exact, certified = (process.total_progeny(7, total=True, digits=x) for x in (None, 25))
    for size, mass in process.total_progeny(7).total().items():
        assert same(exact.pmf(size), mass)
        assert mass in certified.pmf(size)


@pytest.mark.parametrize("law", [Poisson(2), fs.Binomial(3, "1/3"), fs.NegativeBinomial(2, "1/3")])
def test_certified_closed_forms(law):
    process = BranchingProcess(law, m=2)
    certified = process.total_progeny(60, digits=25)
    assert all(mass in certified.pmf(t) for t, mass in process.total_progeny(60).items())
