"""R, its eigenvectors, criticality and extinction."""

import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from sympy import Rational, sqrt

import exactfs as fs
from exactfs import BranchingProcess, Finite, Geometric, Poisson

TINY = Rational(1, 10**30)
r = sympy.Symbol("r")


def process_of(means, law=Poisson):
    first = (1,) + (0,) * (len(means) - 1)
    return BranchingProcess([list(map(law, row)) for row in means], m=first)


def random_means(seed):
    generator = random.Random(seed)
    types = range(generator.randint(2, 4))
    return [[mpq(generator.choice([0, 0, 1, 2, 3, 7]), 5) for _ in types] for _ in types]


def test_published_extinction_probabilities():
    """From the tests of the R package superspreading, and OEIS A256500."""
    process = BranchingProcess(fs.NegativeBinomial(mean=1.5, dispersion=0.5))
    assert str(process.extinction_probability(digits=7)) == "0.7675919"
    assert process.extinction_probability() in process.extinction_probability(digits=50)
    survival = process_of([[0.45, 0.05], [0, 1.5]]).survival_probability(digits=7)
    assert str(survival) == "0.05057598"
    survival = fs.reed_frost(n=10, r0=2).branching().survival_probability(digits=55)
    published = mpq("1.5936242600400400923230418758751602417890024248188593649995")
    assert abs(2 * survival - published) < mpq(1, 10**55)


@pytest.mark.parametrize("seed", range(25))
def test_random_matrices_against_numpy_and_iteration(seed):
    means = random_means(seed)
    process, matrix = process_of(means, (Poisson, Geometric)[seed % 2]), np.array(means, float)
    assert process.mean_matrix() == tuple(map(tuple, means))
    radius = process.reproduction_number(digits=40)
    assert float(radius) == pytest.approx(max(abs(np.linalg.eigvals(matrix))), abs=1e-4)
    exact = Rational(str(sympy.N(sympy.sympify(process.reproduction_number()), 60)))
    assert abs(radius - exact) < mpq(1, 10**40)
    assert (process.criticality() == "supercritical") == (exact > 1)

    f = sympy.lambdify([process.z], process.offspring_pgf, "math")
    point = [0.0] * len(means)
    for _ in range(3000):
        point = f(point)
    certified = process.extinction_vector(digits=40)
    assert list(map(float, certified)) == pytest.approx(point, abs=1e-3 if exact == 1 else 1e-9)
    for plain, enclosure in zip(process.extinction_vector(), certified, strict=True):
        assert abs(enclosure - plain) < mpq(1, 10**30)

    if len(process.classes()) == 1:
        for digits in (None, 20):
            left = np.array(process.left_eigenvector(digits=digits), float)
            right = np.array(process.right_eigenvector(digits=digits), float)
            assert left @ matrix == pytest.approx(float(radius) * left)
            assert matrix @ right == pytest.approx(float(radius) * right)
            assert (left.sum(), right.sum()) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("means", "radius"),
    [
        ([[0, 4], [1, 0]], 2),
        ([[0, 2, 0], [0, 0, 1], [1, 0, 0]], sympy.cbrt(2)),
        ([[1, 5], [0, "sqrt(2)"]], sqrt(2)),
        ([[2, 5], [0, 2]], 2),
        ([[0, 1], [0, 0]], 0),
        ([[0, r], [4 * r, 0]], 2 * r),
        ([[1, 1], [1, "sqrt(2)"]], (1 + sqrt(2) + sqrt(7 - 2 * sqrt(2))) / 2),
    ],
)
def test_exact_radii(means, radius):
    found = sympy.sympify(process_of(means).reproduction_number())
    assert abs((found - radius).subs(r, 3).evalf(50)) < 1e-40


@pytest.mark.parametrize(
    "means",
    [
        [[1]],
        [["1/3", 2], ["1/6", "1/2"]],
        [[0, "sqrt(2)"], ["1/sqrt(2)", 0]],
        [[0, "1 + sqrt(2)", 0], [0, 0, "sqrt(3 - 2*sqrt(2))"], [1, 0, 0]],
        [[1, 3], [0, 1]],
    ],
    ids=str,
)
def test_at_and_within_1e_minus_30_of_criticality(means):
    def scaled(factor):
        return process_of([[f"({entry})*({factor})" for entry in row] for row in means])

    verdicts = [scaled(1 + sign * TINY).criticality() for sign in (-1, 0, 1)]
    assert verdicts == ["subcritical", "critical", "supercritical"]
    for factor in (1 - TINY, 1):
        assert scaled(factor).extinction_probability() == 1
        assert scaled(factor).survival_probability(digits=10) == 0
    survival = scaled(1 + TINY).survival_probability(digits=20)
    assert survival.is_tight(20)
    assert 1e-31 < survival < 1e-14


def test_barely_supercritical_values():
    survival = process_of([[0, 1 + TINY], [1, 0]], Geometric).survival_probability(digits=30)
    # A geometric law with the mean R gives 1/s = 1 + 1/(R·s') from one generation to the next.
    assert TINY / (2 + TINY) in survival


def test_exactly_one_offspring_never_dies_out():
    process = fs.sampling(n=10, contacts=1).branching()
    assert (process.reproduction_number(), process.criticality()) == (1, "critical")
    assert process.extinction_probability() == process.extinction_probability(digits=5) == 0
    assert process.progeny_mean() == sympy.oo
    assert process.total_progeny(5).cdf(5) == 0

    swap = Finite({(1, 0, 0): "1/3", (0, 1, 2): "2/3"})
    assert BranchingProcess([swap, swap, [0, 0, 0]], m=(1, 0, 0)).extinction_vector() == (0, 0, 1)
    feeding = BranchingProcess([[0, fs.Binomial(1, "1/3")], [0, 1]], m=(2, 0))
    assert feeding.extinction_probability() == mpq(4, 9)
    formula = BranchingProcess(fs.Binomial(1, r)).extinction_probability()
    assert [formula.subs(r, x) for x in (Rational(1, 2), 1)] == [1, 0]


def test_a_supercritical_class_matters_only_if_it_is_reached():
    process = process_of([["1/2", 0], [1, 3]], Geometric)
    assert (process.reproduction_number(), process.extinction_probability()) == (3, 1)
    assert process.progeny_mean() == (1, 0)
    assert process.right_eigenvector() == (0, 1)
    assert process.left_eigenvector() == (mpq(2, 7), mpq(5, 7))
    assert process_of([[2, 1], [0, 2]]).right_eigenvector() == (1, 0)
    with pytest.raises(fs.InputError, match="not unique"):
        process_of([[2, 0], [0, 2]]).left_eigenvector()


def test_a_rational_root_of_a_coupled_system_is_found():
    rows = [Finite({(0, 0): "2/5", (1, 1): "3/5"}), Finite({(0, 0): "5/17", (1, 2): "12/17"})]
    assert BranchingProcess(rows, m=(1, 0)).extinction_vector() == (mpq(1, 2), mpq(1, 3))


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(10, r, m=2),
        fs.sir(10, r, fs.Gamma(shape=2)),
        fs.sir(10, r, fs.Gamma(shape="1/2")),
        fs.reed_frost(10, r0=r),
        fs.downton(10, (1, 1), "2/3", rate=r),
        fs.ball_clancy(10, (1, 1), ["1/3", "2/3"], [r, "1/2"]),
        fs.sir((5, 5), [[0, r], [3, 0]], m=(0, 1)),
        fs.sir((5, 5), [[1, 1], [0, r]], m=(1, 0)),
        fs.reed_frost((5, 5), r0=[[3, 1], [0, r]], m=(1, 0)),
    ],
    ids=str,
)
def test_formulas_hold_on_both_sides_of_the_threshold(model):
    process = model.branching()
    for value in (Rational(1, 2), Rational(1), Rational(5)):
        known = process.subs(r=value)
        for method in ("extinction_probability", "reproduction_number"):
            formula = sympy.sympify(getattr(process, method)()).subs(r, value)
            assert abs(getattr(known, method)(digits=30) - formula) < mpq(1, 10**29)


def test_a_period_with_no_closed_transform():
    process = fs.sir(10, 2, fs.LogNormal(mu=0, sigma="1/2")).branching()
    root = float(process.extinction_probability(digits=12))

    def weighted(x):
        return mpmath.exp(-2 * (1 - root) * mpmath.exp(x / 2)) * mpmath.npdf(x)

    assert root < 0.9
    assert float(mpmath.quad(weighted, [-12, 0, 12])) == pytest.approx(root, rel=1e-11)
    assert process.reproduction_number() == 2 * sympy.exp(Rational(1, 8))


def test_a_removable_singularity_and_an_infinite_mean():
    own = fs.sir(10, 2, fs.Transform(laplace="(1 - exp(-2*s))/(2*s)")).branching()
    named = fs.sir(10, 2, fs.Uniform(0, 2)).branching()
    assert own.reproduction_number() == named.reproduction_number() == 2
    assert own.extinction_probability().overlaps(named.extinction_probability())
    heavy = BranchingProcess(fs.Transform(pgf="1 - sqrt(1 - z)/2"))
    assert heavy.reproduction_number() == heavy.reproduction_number(digits=5) == sympy.oo
    assert "3/4" in heavy.extinction_probability(digits=20)


def test_the_scaling_of_groups_and_types():
    process = fs.sir((10, 10), [[0, 2], [8, 0]], m=(1, 0)).branching()
    # This is half of the √(R_12 R_21) that Eseghir et al. (2013), §5, print.
    assert process.reproduction_number() == 2
    typed = fs.ball_clancy(3, (1, 0), ["1/3", "2/3"], ["3/2", "1/2"]).branching()
    assert typed.reproduction_number() == mpq(5, 6)
    sampled = fs.sampling((1, 9), [[1, 2], [3, 0]], m=(1, 0)).branching()
    assert sampled.mean_matrix() == ((1, 2), (3, 0))
    for each in (process, typed, sampled):
        product = sympy.Matrix(each.contact_matrix()) * sympy.Matrix(each.share_matrix())
        assert product == sympy.Matrix(each.mean_matrix())
    assert "N·pair_rate = 5/2" in fs.sir(10, pair_rate="1/4").branching().scaling


def test_processes_are_immutable_values():
    for process in (process_of([[r, 1], [1, 0]]), fs.sir(10, r).branching()):
        assert pickle.loads(pickle.dumps(process)) == process
        assert process.subs(r=2) != process
        with pytest.raises(AttributeError):
            process.m = 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: BranchingProcess(fs.Exponential()), "whole numbers"),
        (lambda: BranchingProcess([Poisson(1), Poisson(2)], m=(1, 0)), "each row"),
        (lambda: BranchingProcess([[1, 2, 3], [1, 2, 3]], m=(1, 0)), "each row"),
        (lambda: BranchingProcess([[1, 1], [1, 1]]), r"m=\(1, 0\)"),
        (lambda: BranchingProcess([]), "square"),
        (lambda: BranchingProcess(Poisson("n")), "fs.n"),
        (lambda: BranchingProcess(fs.Transform(pgf="2*z - z**2")), "probability -1"),
        (lambda: BranchingProcess(2).total_progeny(-1), "upto"),
        (lambda: BranchingProcess(2).total_progeny(10**9), "a smaller upto="),
        (lambda: BranchingProcess(2).offspring_law(3, parent=1), "parent"),
        (lambda: BranchingProcess(2).extinction_probability(digits=0), "digits"),
        (lambda: BranchingProcess(Poisson(r)).extinction_probability(digits=5), "subs"),
        (lambda: BranchingProcess(Poisson(r)).criticality(), "subs"),
        (lambda: BranchingProcess(fs.NegativeBinomial(2, r)).extinction_probability(), "subs"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(fs.ExactFSError, match=words):
        call()


@pytest.mark.parametrize("gap", ["1e-30", "1e-15", "1e-6", "1e-3", "1e-2"])
def test_floats_of_answers_keep_their_digits_near_the_threshold(gap):
    process = BranchingProcess(Poisson(f"1 + {gap}"))
    proven = float(process.survival_probability(digits=20))
    assert float(process.survival_probability()) == pytest.approx(proven, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("pgf", "words"),
    [
        ("sqrt(z)", "no power series"),
        ("(1 + z^(3/2))/2", "no power series"),
        ("(1 + z^2)/2 + z^40*(1 - z)/10", "41 offspring the probability -0.1"),
    ],
)
def test_a_formula_that_generates_no_law_is_refused(pgf, words):
    with pytest.raises(fs.InputError, match=words):
        BranchingProcess(fs.Transform(pgf=pgf))


def test_vast_powers_are_never_written_out():
    process, limit = BranchingProcess(fs.Binomial(10**9, "2e-9")), BranchingProcess(Poisson(2))
    for ask in (
        lambda each: each.extinction_probability(),
        lambda each: each.total_progeny(upto=3).pmf(3),
        lambda each: each.generation(2, upto=3).pmf(3),
    ):
        assert float(ask(process)) == pytest.approx(float(ask(limit)), rel=1e-7)
    with pytest.raises(fs.TooLargeError):
        BranchingProcess(Geometric(2), m=10**10).extinction_probability()


def test_a_vast_power_of_an_irrational_number_is_never_multiplied_out():
    vast, limit = (
        BranchingProcess([[Geometric(2), law], [0, Poisson(2)]], m=(1, 0)).extinction_probability()
        for law in (fs.Binomial(10**9, "1e-9"), Poisson(1))
    )
    assert float(vast) == pytest.approx(float(limit), rel=1e-7)


def test_a_formula_has_a_case_for_exactly_one_child_only_if_that_can_be():
    assert len(BranchingProcess(fs.Binomial(2, "p")).extinction_probability().args) == 2


def test_limits_show_their_chief_numbers_in_a_notebook():
    model = fs.sir(n=100, rate=2)
    assert "0.5" in model.branching()._repr_html_()
    assert "0.796812" in model.major_outbreak()._repr_html_()
    assert "variance" in model.severe_outbreak(mean=3)._repr_html_()
    assert "reproduction number" in fs.sir(n=fs.n, rate="r").branching()._repr_html_()


def test_a_rate_that_grows_with_n_has_no_branching_limit():
    for model in (fs.sir(n=100, rate=fs.n), fs.reed_frost(n=100, r0="n/2")):
        with pytest.raises(fs.NoLimitError):
            model.branching().reproduction_number()


def test_the_radius_of_three_types_with_square_roots_against_numpy():
    means = [[1, sqrt(2), 0], [0, 1, 1], [1, 1, sqrt(2)]]
    radius = max(np.linalg.eigvals(np.array(means, dtype=float)).real)
    assert float(process_of(means).reproduction_number()) == pytest.approx(radius, rel=1e-12)


def test_an_eigenvector_with_symbols_needs_one_class_that_can_make_r():
    assert process_of([[r, 1], [0, 0]]).right_eigenvector() == (1, 0)
    with pytest.raises(fs.UnknownValueError, match="depends on the symbols"):
        process_of([[r, 1], [0, 1]]).right_eigenvector()


def test_mixed_poisson_moments_against_the_derivatives_of_the_generating_function():
    offspring = fs.sir((10, 20), [[1, 2], [3, 5]], m=(1, 0)).branching().offspring
    for parent, children in [(0, [1]), (0, [0, 1]), (1, [1, 1])]:
        slope = offspring.pgfs[parent].diff(*(offspring.variables[i] for i in children))
        at_one = slope.subs(dict.fromkeys(offspring.variables, 1))
        assert offspring.factorial_moment(parent, children) == at_one
