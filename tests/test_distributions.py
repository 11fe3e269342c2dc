"""The sums of a distribution, in each kind of number, against sums done by hand."""

import math
import pickle
from dataclasses import replace

import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs
from exactfs.results.origin import Origin

MODEL = fs.sir(n=3, rate="3/2")
MASSES = [mpq(2, 5), mpq(3, 20), mpq(7, 45), mpq(53, 180)]
OTHER = fs.reed_frost(n=2, p="1/2").final_size()  # 1/4, 1/4, 1/2
GROUPS = fs.sir(n=(2, 3), m=(1, 0), rate=[[2, 1], [1, 3]])
KINDS = {"rational": {}, "certified": {"digits": 20}, "tolerance": {"tolerance": 1e-10}}


def matches(value, exact):
    if isinstance(value, fs.Enclosure):
        return exact in value and value.width < 1e-8
    return abs(value - exact) < 1e-10 if isinstance(value, float) else value == exact


@pytest.mark.parametrize("kind", KINDS)
def test_one_count(kind):
    law = MODEL.final_size(**KINDS[kind])
    mean, square = (sum(t**r * p for t, p in enumerate(MASSES)) for r in (1, 2))
    assert law.kind == kind
    for value, exact in [
        (law.pmf(2), MASSES[2]),
        (law.pmf(-1), 0),
        (law.pmf(4), 0),
        (law.cdf(-1), 0),
        (law.cdf(1.5), mpq(11, 20)),
        (law.cdf(3), 1),
        (law.ccdf(-1), 1),
        (law.ccdf(1), mpq(9, 20)),
        (law.ccdf(7), 0),
        (law.mean(), mean),
        (law.moment(2), square),
        (law.moment(0), 1),
        (law.variance(), square - mean**2),
        (law.pgf(0), MASSES[0]),
        (law.pgf("-3/2"), sum(p * mpq(-3, 2) ** t for t, p in enumerate(MASSES))),
        (law.probability({0, 2, 9}), mpq(5, 9)),
        (law.given(lambda t: t > 0).pmf(1), mpq(1, 4)),
        (law.given(range(1, 3)).mean(), mpq(83, 55)),
        (law.given({1, 2}).pmf(3), 0),
        (law.total_variation(OTHER), mpq(4, 9)),
        (OTHER.total_variation(law), mpq(4, 9)),
        (law.kolmogorov(OTHER), mpq(53, 180)),
    ]:
        assert matches(value, exact), (value, exact)
    assert [law.quantile(level) for level in (0, 0.39, 0.41, 0.7, 0.71, 1)] == [0, 0, 1, 2, 3, 3]
    assert float(law.logpmf(0)) == pytest.approx(-0.916290731874155)
    assert law.logpmf(4) == -sympy.oo
    assert pickle.loads(pickle.dumps(law)) == law


def test_a_quantile_on_a_step_is_exact_or_refused():
    assert MODEL.final_size().quantile("11/20") == 1
    rough = MODEL.final_size(tolerance=1e-10)
    assert rough.quantile("11/20") == 1
    assert rough.quantile(mpq(11, 20) + mpq(1, 10**40)) == 2
    with pytest.raises(fs.PrecisionError):
        replace(rough, origin=Origin()).quantile("11/20")  # It has no model to solve exactly.


def test_the_bound_of_a_conditional_law_in_floats():
    model = fs.sir(n=60, rate=2)
    rough = model.final_size(tolerance=1e-4).given(lambda t: t > 55)
    exact = model.final_size().given(lambda t: t > 55)
    assert 0 < sum(abs(mpq(p) - exact.pmf(t)) for t, p in rough.items()) <= rough.error_bound
    assert exact.mean() in rough.mean()


def test_formulas():
    p, z = sympy.Symbol("p"), fs.z
    law = fs.reed_frost(n=2, p=p).final_size()
    masses = [(1 - p) ** 2, 2 * p * (1 - p) ** 2, p**2 * (3 - 2 * p)]
    mean = masses[1] + 2 * masses[2]
    for value, exact in [
        (law.mean(), mean),
        (law.variance(), masses[1] + 4 * masses[2] - mean**2),
        (law.ccdf(0), 1 - masses[0]),
        (law.pgf(), masses[0] + masses[1] * z + masses[2] * z**2),
        (law.pgf(2), masses[0] + 2 * masses[1] + 4 * masses[2]),
        (law.given({1, 2}).pmf(1), masses[1] / (1 - masses[0])),
    ]:
        assert sympy.cancel(value - exact) == 0
    assert law.total_variation(OTHER).subs(p, sympy.Rational(1, 4)) == mpq(11, 32)
    assert law.given({1, 2}).subs(p, 0.5) == OTHER.given({1, 2})
    assert pickle.loads(pickle.dumps(law)) == law
    with pytest.raises(fs.UnknownValueError, match="subs"):
        law.quantile(0.5)


def test_constant_formulas_can_be_ordered():
    law = fs.sir(n=2, rate=2, period=1).final_size()  # 0.135, 0.171, 0.694
    assert [law.quantile(level) for level in (0.13, 0.14, 0.31)] == [0, 1, 2]
    assert sympy.expand(law.total_variation(OTHER) - (law.pmf(2) - sympy.S.Half)) == 0
    assert sympy.expand(law.kolmogorov(OTHER) - law.total_variation(OTHER)) == 0
    assert law.total_variation(law) == 0


def test_a_cut_law_refuses_what_it_cannot_know():
    law = MODEL.final_size(upto=1)
    assert (law.cdf(1), law.ccdf(1), law.cdf(3), law.pmf(4)) == (mpq(11, 20), mpq(9, 20), 1, 0)
    assert law.quantile(0.5) == 1
    assert law.given({0, 1}).mean() == mpq(3, 11)
    for ask in [
        lambda: law.pmf(2),
        lambda: law.cdf(2),
        lambda: law.ccdf(2),
        lambda: law.quantile(0.6),
        lambda: law.moment(2),
        lambda: law.given(lambda t: t > 0),
        lambda: law.given({1, 2}),
        lambda: law.total_variation(law),
        lambda: law.total_variation(OTHER),
        law.mean,
        law.variance,
        law.pgf,
    ]:
        with pytest.raises(fs.UnknownValueError, match="upto=1"):
            ask()
    assert MODEL.final_size(upto=7) == MODEL.final_size()


def test_the_distance_to_a_cut_law_that_covers_the_other():
    cut = MODEL.final_size(upto=2)
    assert cut.total_variation(OTHER) == MODEL.final_size().total_variation(OTHER)
    assert OTHER.kolmogorov(cut) == MODEL.final_size().kolmogorov(OTHER)


@pytest.mark.parametrize("kind", ["rational", "certified"])
def test_several_counts(kind):
    law, exact = GROUPS.final_size(**KINDS[kind]), dict(GROUPS.final_size().items())

    def expect(function):
        return sum(function(*sizes) * p for sizes, p in exact.items())

    x, y = expect(lambda i, j: i), expect(lambda i, j: j)
    for value, wanted in [
        (law.mean()[1], y),
        (law.variance()[0], expect(lambda i, j: (i - x) ** 2)),
        (law.covariance()[0][1], expect(lambda i, j: (i - x) * (j - y))),
        (law.covariance(1, 0), expect(lambda i, j: i * j) - x * y),
        (law.moment((2, 1)), expect(lambda i, j: i * i * j)),
        (law.cdf((1, 2)), expect(lambda i, j: int(i <= 1 and j <= 2))),
        (law.ccdf((1, 2)), expect(lambda i, j: int(i > 1 or j > 2))),
        (law.marginal(1).pmf(2), expect(lambda i, j: int(j == 2))),
        (law.total().pmf(2), expect(lambda i, j: int(i + j == 2))),
        (law.pgf((2, "1/3")), expect(lambda i, j: 2**i * mpq(1, 3) ** j)),
        (
            law.given(lambda t: t[0] == 0).pmf((0, 0)),
            exact[0, 0] / expect(lambda i, j: int(i == 0)),
        ),
        (law.pmf([3, 0]), 0),
    ]:
        assert matches(value, wanted), (value, wanted)
    assert law.quantile(1) == (2, 3)
    assert pickle.loads(pickle.dumps(law)) == law


def test_a_cut_joint_law():
    law, whole = GROUPS.final_size(upto=3), GROUPS.final_size()
    assert law.cdf((9, 1)) == whole.cdf((2, 1))
    assert law.cdf((-1, 9)) == law.pmf((3, 1)) == 0
    for ask in [lambda: law.marginal(0), lambda: law.cdf((2, 2)), law.covariance, law.total().mean]:
        with pytest.raises(fs.UnknownValueError):
            ask()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: OTHER.pmf(1.5), "size = 1.5"),
        (lambda: OTHER.quantile(2), "level = 2"),
        (lambda: OTHER.given(lambda t: t > 5), "probability 0"),
        (lambda: OTHER.given(1), "event = 1"),
        (lambda: OTHER.total_variation(GROUPS.final_size()), "as many counts"),
        (lambda: GROUPS.final_size().pmf(1), "tuple of 2"),
        (lambda: GROUPS.final_size().marginal(2), "from 0 to 1"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(fs.InputError, match=message):
        ask()


def test_a_distribution_is_immutable():
    with pytest.raises(AttributeError):
        OTHER.upto = 1


def test_a_cut_law_by_type_knows_that_the_types_share_one_pool():
    law = fs.downton(n=3, m=1, carrier_share="1/2", rate=2).final_size(upto=1)
    assert (law.pmf((3, 3)), law.total().pmf(4), law.total().cdf(3)) == (0, 0, 1)
    with pytest.raises(fs.UnknownValueError):
        law.cdf((3, 3))


def test_unbounded_arguments():
    assert (OTHER.cdf(float("inf")), OTHER.cdf(-sympy.oo), OTHER.ccdf(sympy.oo)) == (1, 0, 0)
    assert OTHER.probability(range(1, 10**12)) == mpq(3, 4)
    assert fs.to_decimal(OTHER.logpmf(5)) == "-inf"


def test_laws_are_equal_however_their_formulas_are_written():
    p = sympy.Symbol("p")
    law = fs.reed_frost(n=3, p=p).final_size()
    assert law == fs.collective(n=3, q=[(1 - p) ** k for k in range(4)]).final_size()
    assert law != fs.reed_frost(n=3, p=p / 2).final_size()


@partly_slow(
    ("model", "size"),
    [
        (fs.sir(n=10**30, rate=2, period=fs.Uniform(0, 2)), 5),
        (fs.sir(n=10**20, rate=2, period=fs.Gamma("1/2")), 7),
        (fs.sir(n=20, rate="1e-9", period=fs.Uniform(1, 2)), 20),
    ],
    quick=2,
)
def test_the_float_of_a_formula_that_cancels_deeply(model, size):
    formula = model.final_size(upto=size).pmf(size)
    proven = model.final_size(upto=size, digits=20).pmf(size)
    assert float(formula) == pytest.approx(float(proven), rel=1e-14, abs=0)
    assert formula in proven
    assert float(pickle.loads(pickle.dumps(formula))) == float(formula)


def test_a_law_that_cannot_be_solved_afresh_refuses_n():
    for law, values in [
        (fs.sir(n=fs.n, rate=2).cases_within(1, upto=3), {"n": 2}),
        (fs.sampling(n=fs.n, contacts=3, replace=False).cases_within(1, upto=2), {"n": 2}),
        (fs.reed_frost(n=10, p="p").branching().total_progeny(1), {"p": "2/n"}),
        (fs.sir(n=3, rate="b", period=fs.Uniform(0, 1)).cases_within(1), {"b": 0}),
    ]:
        with pytest.raises(fs.InputError, match="call subs on the model"):
            law.subs(values)
    within = fs.reed_frost(n=3, p="p").cases_within(2)
    assert within.subs(p=0.23) == fs.reed_frost(n=3, p=0.23).cases_within(2)


def test_logarithms_and_generating_functions_of_long_rationals():
    law = fs.reed_frost(n=100, p="99/100").final_size()
    assert float(law.logpmf(100)) == pytest.approx(-float(law.cdf(99)), rel=1e-14, abs=0)
    assert str(law.logpmf(100)) == f"log({law.pmf(100)})"
    assert sympy.exp(law.logpmf(100)) == sympy.Rational(law.pmf(100))
    assert str(law.pmf(100).numerator) in str(law.pgf())


def test_the_logarithm_of_a_joint_mass():
    law = fs.reed_frost(n=(1, 1), m=(1, 0), p="1/4").final_size()
    assert float(law.logpmf((0, 0))) == pytest.approx(math.log(9 / 16), rel=1e-14)


def test_the_tail_of_a_cut_joint_law_is_that_of_the_whole():
    model = fs.sir(n=(3, 3), m=(1, 0), rate=2)
    beyond = sum(p for outcome, p in model.final_size().items() if max(outcome) > 1)
    assert model.final_size(upto=2).ccdf((1, 1)) == beyond
