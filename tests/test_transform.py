"""A transform with branches means what it says."""

import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow
from sympy import Abs, Eq, Max, Ne, Piecewise, Rational, exp

import exactfs as fs

s, a, z = sympy.Symbol("s"), sympy.Symbol("a"), fs.z
THIRDS = (1 - z**3) / (3 * (1 - z))
UNIFORM = fs.Transform(laplace=Piecewise(((1 - exp(-2 * s)) / (2 * s), s > 0), (1, True)))


@partly_slow(
    "pgf",
    [
        Piecewise((THIRDS, z < 1), (1, True)),
        Piecewise((THIRDS, Ne(z, 1)), (1, True)),
        Piecewise((1, z >= 1), (THIRDS, True)),
        Piecewise((THIRDS, z**2 < 1), (1, True)),
        Piecewise((Rational(1, 3), z <= 0), ((1 + z + z**2) / 3, 2 * z < 1), (THIRDS, z < 1)),
    ],
    quick=2,
)
def test_a_generating_function_with_branches(pgf):
    contacts = fs.Transform(pgf=pgf)
    model = fs.sampling(4, contacts, replace=False)
    right = [mpq(1, 3), mpq(5, 36), mpq(175, 972), mpq(515, 2592), mpq(1159, 7776)]
    assert [mass for _, mass in model.final_size().items()] == right
    assert right[2] in model.final_size(digits=20).pmf(2)
    assert model.final_size(tolerance=1e-9).pmf(2) == pytest.approx(175 / 972, abs=1e-9)
    assert contacts.moment(1) == 1


@pytest.mark.parametrize("condition", [z < 1, Ne(z, 1), z**2 < 1])
def test_a_branching_process_has_the_mean_beside_the_branch(condition):
    offspring = fs.Transform(pgf=Piecewise((THIRDS, condition), (1, True)))
    assert fs.BranchingProcess(offspring).reproduction_number() == 1


def test_a_period_with_branches():
    assert fs.to_decimal(fs.sir(3, 2, UNIFORM).severity().mean(), 11) == "2.8858712352"
    for quantity in [
        lambda model: model.severity(digits=15).variance(),
        lambda model: model.branching().extinction_probability(digits=15),
        lambda model: model.major_outbreak().variance(digits=15),
    ]:
        ours, named = (quantity(fs.sir(3, 2, period)) for period in (UNIFORM, fs.Uniform(0, 2)))
        assert str(ours) == str(named)


@pytest.mark.parametrize(
    ("laplace", "mean"),
    [
        (exp(-3 * Abs(s)), 3),
        (1 / (1 + 2 * Max(s, 0)), 2),
        (Piecewise((1 / (1 + s), s >= 0), (5, True)), 1),
        (Piecewise((1 / (1 + s), s > 0)), 1),
        (2 * Piecewise((Rational(1, 2), Eq(s, 0)), (1 / (2 + 8 * s), True)), 4),
        (Piecewise((1, s <= 0), (1 / (2 + s), True)), sympy.oo),
    ],
)
def test_the_mean_is_the_slope_beside_zero(laplace, mean):
    assert fs.Transform(laplace=laplace).moment(1) == mean


def test_a_condition_on_a_parameter_is_kept():
    mean = fs.Transform(laplace=Piecewise((1 / (1 + 3 * s), s < a), (exp(-s), True))).moment(1)
    assert [mean.subs(a, x) for x in (1, 0, -1)] == [3, 1, 1]


def test_a_branch_for_one_inner_point_has_no_say_in_the_derivatives():
    period = fs.Transform(
        laplace=Piecewise((Rational(1, 2), Eq(s, 1)), ((1 - s) / (1 - s**2), True))
    )
    assert period.weighted_moment(1, sympy.S.One) == Rational(1, 4)


def test_a_law_of_ones_own_may_have_branches():
    class Thirds(fs.Poisson):
        def pgf(self, z):
            return Piecewise((1, z >= 1), ((1 - z**3) / (3 * (1 - z)), True))

    assert (Thirds(1).pmf(2), Thirds(1).moment(1)) == (Rational(1, 3), 1)


def test_moments_where_the_formula_gives_zero_over_zero():
    assert [UNIFORM.moment(r) for r in range(5)] == [fs.Uniform(0, 2).moment(r) for r in range(5)]
    triangle = fs.Transform(laplace=((1 - exp(-a * s)) / (a * s)) ** 2)
    assert triangle.moment(2) == 7 * a**2 / 6
    assert fs.Transform(laplace=exp(-sympy.sqrt(s))).moment(1) == sympy.oo


@pytest.mark.parametrize(
    "request_",
    [
        lambda: fs.Gamma(2).moment(10**9),
        lambda: fs.Beta("1/2", "1/2").moment(10**9),
        lambda: fs.Poisson(2).moment(10**9),
        lambda: fs.Poisson(2).pmf(10**9),
        lambda: fs.Binomial(10**9, "1/2").pmf(5 * 10**8),
        lambda: fs.Transform(pgf="1/(2 - z)").pmf(10**9),
    ],
)
def test_a_vast_order_is_refused(request_):
    with pytest.raises(fs.TooLargeError):
        request_()


def test_a_large_count_is_still_exact():
    assert fs.Binomial(4000, "1/2").pmf(2000) == sympy.binomial(4000, 2000) / 2**4000
    assert fs.Finite({10**9: "1/3", 0: "2/3"}).pmf(10**9) == Rational(1, 3)
    assert fs.Exponential().moment(2000) == sympy.factorial(2000)


def test_a_transcendental_condition_that_serves_only_the_origin():
    law = fs.Transform(laplace=Piecewise(((1 - exp(-s)) / s, exp(s) > 1), (1, True)))
    assert [law.moment(k) for k in range(4)] == [Rational(1, k + 1) for k in range(4)]
    assert (law.laplace(0), law.laplace(1)) == (1, 1 - exp(-1))


def test_a_condition_too_flat_to_decide_is_refused():
    with pytest.raises(fs.InputError, match="as a bound on s alone"):
        fs.Transform(laplace=Piecewise((1 / (1 + s), s**7 * exp(s) > 0), (1, True))).moment(2)
