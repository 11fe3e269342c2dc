"""Household fits, judged by published values, closed forms, exact rationals and simulation."""

import itertools
import json
import math
import pickle

import gmpy2
import numpy as np
import pytest
import sympy
from marks import partly_slow
from matplotlib.figure import Figure
from scipy import optimize, stats

import exactfs as fs
from exactfs.households import example, fit, outbreak, read
from exactfs.households.covariates import Design
from exactfs.households.data import Tally
from exactfs.households.expected import positives
from exactfs.households.likelihood import Likelihood, log_arrangements
from exactfs.households.model import Group, Model, pool
from exactfs.households.periods import Period
from exactfs.households.profile import Surface

DROP = stats.chi2.ppf(0.95, 1) / 2


def tally(*rows):
    names = ("index cases", "susceptibles", "further cases", "households")
    return read(dict(zip(names, zip(*rows, strict=True), strict=True)), count="households")


def numbers(estimate):
    return estimate.value, estimate.lower, estimate.upper


def test_reference_fits():
    colds = fit(example("colds")).estimates["p"]
    assert numbers(colds) == pytest.approx((0.1113308, 0.1020089, 0.1211332), abs=5e-8)
    assert fit(example("measles")).estimates["p"].value == pytest.approx(0.7279344, abs=5e-8)
    flu = fit(example("tecumseh"), outside=True).estimates
    assert (flu["p"].value, flu["outside"].value) == pytest.approx((0.14288, 0.14424), abs=5e-6)


def test_measles_report_against_the_closed_form():
    result = fit(example("measles"))
    p, seen = result.estimates["p"].value, np.array([34, 25, 275])
    law = np.array([(1 - p) ** 2, 2 * p * (1 - p) ** 2, p**2 * (3 - 2 * p)])
    assert result.log_likelihood == pytest.approx(seen @ np.log(law), rel=1e-13)
    assert result.aic == 2 - 2 * result.log_likelihood
    assert [row[-1] for row in result.counts_table().rows] == pytest.approx(334 * law)
    test = stats.chisquare(seen, 334 * law, ddof=1)
    assert result.goodness_of_fit == pytest.approx((test.statistic, 1, test.pvalue))


def test_two_parameter_profile_against_the_closed_form():
    def height(p, c):
        none, one = (1 - c) ** 2, 2 * c * (1 - c) * (1 - p)
        return np.log([1 - c, c, none, one, 1 - none - one]) @ [60, 15, 80, 20, 12]

    def best(curve):
        return -optimize.minimize_scalar(lambda x: -curve(x), bounds=(0, 1)).fun

    data = tally((0, 1, 0, 60), (0, 1, 1, 15), (0, 2, 0, 80), (0, 2, 1, 20), (0, 2, 2, 12))
    result = fit(data, outside=True)
    floor = pytest.approx(result.log_likelihood - DROP, abs=1e-6)
    for end in numbers(result.estimates["p"])[1:]:
        assert best(lambda c, p=end: height(p, c)) == floor
    for end in numbers(result.estimates["outside"])[1:]:
        assert best(lambda p, c=end: height(p, c)) == floor


@pytest.mark.parametrize("conditioned", [False, True])
@pytest.mark.parametrize("shape", [None, 1, 2])
def test_laws_match_the_exact_models_up_to_the_boundary(shape, conditioned):
    period = Period.read(shape and fs.Gamma(shape))
    fitted = Model(period, Design((), ()), ((),), outside=True, conditioned=conditioned)
    chances = [sympy.Rational(x) for x in ("0", "3/4", "1")]
    for m, p, outside in itertools.product((0, 2), chances, chances):
        if shape is None or p == 1:
            model, rate = fs.reed_frost(3, p, m=m, outside=outside), math.log(4)
        else:
            rate = shape * ((1 - p) ** sympy.Rational(-1, shape) - 1)
            model = fs.sir(3, pair_rate=rate, period=fs.Gamma(shape), m=m, outside=outside)
        exact = masses(model)
        if conditioned and exact[0] == 1:
            continue
        if conditioned:
            exact = [0, *(mass / (1 - exact[0]) for mass in exact[1:])]
        ends = {0: -45.0, 1: 45.0}
        point = [ends.get(p) or math.log(rate), ends.get(outside) or math.log(math.log(4))]
        (law,) = positives(fitted, fitted.at(np.array(point)), {(Group(0, Tally(m, 3, 0)),): 3})
        assert law == pytest.approx([*exact, 0], abs=1e-13)


@pytest.mark.parametrize("cases", [0, 100, 199])
def test_likelihood_in_a_group_of_200(cases):
    mass = fs.sir(n=199, pair_rate="1/127").final_size(upto=cases).pmf(cases)
    data, design = outbreak(cases + 1, 200), Design((), ())
    likelihood = Likelihood(Model(Period(fs.Exponential()), design, ((),)), pool(data, design))
    height = likelihood(np.log([1 / 127]), False)[0] + log_arrangements(data)
    assert height == pytest.approx(float(gmpy2.log(mass)), rel=1e-12)


def markov_mass(r, n, cases):
    """P(T = cases) by the jump chain, in which nothing cancels."""
    reach = np.zeros((cases + 2, cases + 2))  # by infections so far, and removals so far
    reach[0, 0] = 1
    for infections in range(cases + 1):
        pressure = r * (n - infections) / n
        for removals in range(infections + 1):
            share = reach[infections, removals] / (1 + pressure)
            reach[infections + 1, removals] += share * pressure
            reach[infections, removals + 1] += share
    return reach[cases, cases + 1]


@partly_slow(("cases", "population"), [(30, 120), (150, 200), (400, 500)])
def test_r_from_one_outbreak_against_the_jump_chain(cases, population):
    result = fit(outbreak(cases, population), period=fs.Exponential(mean=7))
    value, lower, upper = numbers(result.estimates["R"])

    def drop(r):
        return result.log_likelihood - math.log(markov_mass(r, population - 1, cases - 1))

    assert [drop(lower), drop(value), drop(upper)] == pytest.approx([DROP, 0, DROP], abs=1e-6)
    assert min(drop(value * 0.9999), drop(value * 1.0001)) > 0


def test_r_follows_the_convention_of_each_model():
    assert example("abakaliki") == outbreak(30, 120)
    chain, timed = (fit(outbreak(30, 120), period=law).estimates for law in (None, fs.Constant(1)))
    assert chain["p"] == timed["p"]
    assert chain["R"].value == pytest.approx(119 * chain["p"].value)
    assert timed["R"].value == pytest.approx(-119 * math.log(1 - chain["p"].value))


def test_estimates_on_the_boundary():
    none = fit(tally((1, 3, 0, 10)))
    assert numbers(none.estimates["p"]) == (0, 0, pytest.approx(1 - math.exp(-DROP / 30)))
    everyone = fit(tally((1, 1, 1, 10)))
    assert numbers(everyone.estimates["p"]) == (1, pytest.approx(math.exp(-DROP / 10)), 1)
    for result in (none, everyone):
        assert "on the boundary" in str(result)
        assert "one-sided" in repr(result.estimates["p"])
        assert result.goodness_of_fit is None
        assert result.log_likelihood == 0
    spread_out = fit(tally((0, 2, 0, 10), (0, 2, 1, 30), (0, 2, 2, 2)), outside=True)
    assert spread_out.to_dict()["estimates"] == {"p": 0, "outside": pytest.approx(34 / 84)}
    assert spread_out.to_dict()["on_boundary"] == ["p"]


def test_an_infinite_r_is_valid_json():
    report = json.loads(fit(outbreak(9, 9), period=fs.Exponential()).render("json"))
    assert report["estimates"] == {"p": 1, "R": None}


@pytest.mark.filterwarnings("ignore:Every household")
@partly_slow(
    ("rows", "conditioned", "unknown"),
    [
        ([(0, 1, 0, 60), (0, 1, 1, 15)], False, ["p"]),
        ([(0, 3, 0, 60)], False, ["p"]),
        ([(0, 3, 3, 60)], False, ["p"]),
        ([(1, 3, 3, 60)], False, ["p", "outside"]),
        ([(1, 1, 0, 60), (1, 1, 1, 15)], False, ["p", "outside"]),
        ([(1, 1, 0, 6 * 10**6), (1, 1, 1, 10**5)], False, ["p", "outside"]),
        ([(0, 2, 1, 60), (0, 2, 2, 15)], True, ["p", "outside"]),
        ([(0, 1, 1, 60)], True, ["p", "outside"]),
        ([(0, 3, 1, 60)], True, []),
        ([(1, 1, 0, 60), (1, 1, 1, 20), (2, 1, 0, 50), (2, 1, 1, 30)], False, []),
    ],
    quick=4,
)
def test_what_the_data_cannot_identify(rows, conditioned, unknown):
    result = fit(tally(*rows), outside=True, conditioned=conditioned)
    assert result.to_dict()["not_identified"] == unknown
    for name in unknown:
        assert f"cannot identify {name}" in str(result)
        with pytest.raises(fs.UnknownValueError):
            float(result.estimates[name])


def test_conditioning_recovers_the_truth_from_truncated_data():
    rows = []
    for n in (2, 3, 4):
        law = fs.reed_frost(n, "1/5", m=0, outside="1/10").final_size()
        rows += [(0, n, t, round(float(law.pmf(t)) * 10**7)) for t in range(1, n + 1)]
    result = fit(tally(*rows), outside=True, conditioned=True)
    assert result.to_dict()["estimates"] == pytest.approx({"p": 0.2, "outside": 0.1}, abs=1e-5)
    assert result.goodness_of_fit.statistic < 1e-4


def test_a_profile_that_finds_a_higher_peak_moves_to_it():
    def hills(x, _):
        peaks = [(-1, 0.0), (0, 2.0)]
        height, centre = max((top - (x[0] - centre) ** 2, centre) for top, centre in peaks)
        return height, -2 * (x - centre)

    (found,) = Surface(hills, [np.zeros(1)], np.full(1, 45.0)).ranges(0.95)
    assert found == pytest.approx((2, -math.sqrt(DROP - 1), 2 + math.sqrt(DROP)), abs=1e-6)


@pytest.mark.parametrize(("lesser", "best"), [(-1, 9), (0, None)])
def test_an_interval_spans_peaks_with_a_valley_between(lesser, best):
    def hills(x, _):
        height, centre = max((top - (x[0] - at) ** 2, at) for top, at in [(lesser, 0), (0, 9)])
        return height, -2 * (x - centre)

    (found,) = Surface(hills, [np.zeros(1), np.full(1, 8.0)], np.full(1, 45.0)).ranges(0.95)
    assert found == pytest.approx((best, -math.sqrt(DROP + lesser), 9 + math.sqrt(DROP)))


def simulated(generator, laws, m, households):
    draws = {n: generator.multinomial(households, law) for n, law in laws.items()}
    return tally(*((m, n, t, count) for n in draws for t, count in enumerate(draws[n])))


def masses(model):
    return [float(mass) for _, mass in model.final_size().items()]


@pytest.mark.slow
def test_intervals_cover_at_their_nominal_rate():
    generator = np.random.default_rng(1)
    laws = {n: masses(fs.sir(n, pair_rate="1/4")) for n in (2, 4)}
    fits = [fit(simulated(generator, laws, 1, 60), period=fs.Exponential()) for _ in range(400)]
    covered = np.mean([f.estimates["p"].lower <= 0.2 <= f.estimates["p"].upper for f in fits])
    assert 0.925 <= covered <= 0.975
    assert 0.025 <= np.mean([f.goodness_of_fit.p_value < 0.05 for f in fits]) <= 0.075


@pytest.mark.slow
def test_two_parameter_intervals_cover_at_their_nominal_rate():
    # At the level of one half, a few fits show intervals that are too wide as well as too narrow.
    generator = np.random.default_rng(2)
    laws, truth = {2: masses(fs.reed_frost(2, "3/10", m=0, outside="1/5"))}, (0.3, 0.2)
    covered = []
    for _ in range(40):
        result = fit(simulated(generator, laws, 0, 400), outside=True, level=0.5)
        pairs = zip(result.estimates.values(), truth, strict=True)
        covered += [estimate.lower <= value <= estimate.upper for estimate, value in pairs]
    assert 0.36 <= np.mean(covered) <= 0.64


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": fs.Uniform(0, "b")}, "positive numbers"),
        ({"period": [1, 2]}, "one law for everybody"),
        ({"sensitivity": 95}, "at most 1"),
        ({"sensitivity": 0.5, "specificity": 0.5}, "shows nothing"),
        ({"interval": "exact", "outside": True}, "for one parameter"),
        ({"susceptibility": "age"}, "not among the covariates"),
        ({"period": 0}, "positive numbers"),
        ({"outside": 0.1}, "True or False"),
        ({"level": 95}, "below 1"),
        ({"conditioned": True}, "no susceptible was infected"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fs.InputError, match=message):
        fit(example("colds"), **options)


def test_bad_outbreaks():
    with pytest.raises(fs.InputError, match="between 1 and 120"):
        outbreak(121, 120)
    with pytest.raises(fs.TooLargeError, match=r"the outbreak: .* too large"):
        fit(outbreak(6000, 10**9))
    with pytest.raises(fs.InputError, match="the examples are"):
        example("plague")


def test_a_huge_group_ends_in_one_cell():
    counts = fit(outbreak(5, 10**6)).counts_table()
    assert counts.rows[-1][2] == "251-999999"
    assert sum(row[-1] for row in counts.rows) == pytest.approx(1)


def test_reports_and_plots():
    result = fit(example("colds"))
    assert pickle.loads(pickle.dumps(result)) == result
    for format in ("text", "markdown", "latex", "html"):
        assert all(part in result.render(format) for part in ("estimates", "AIC", "414.12"))
    ax = result.plot(Figure().subplots())
    assert [bar.get_height() for bar in ax.patches] == list(result.data.counts.values())
    assert list(ax.lines[0].get_ydata()) == [row[-1] for row in result.counts_table().rows]
    ax = fit(example("abakaliki")).plot(Figure().subplots())
    assert ax.lines[1].get_xdata()[0] == 29
    ax = fit(tally((1, 30, 2, 5), (1, 40, 2, 6))).plot(Figure().subplots())
    assert ax.patches[2].get_height() == 11


@pytest.mark.parametrize("period", [None, 3, fs.Exponential(mean=7), fs.Gamma(2, mean=4)], ids=str)
def test_the_fitted_epidemic_has_the_fitted_likelihood(period):
    data = tally((0, 2, 0, 80), (0, 2, 1, 20), (0, 2, 2, 12), (1, 3, 0, 9), (1, 3, 2, 5))
    result = fit(data, outside=True, period=period)
    height = sum(
        count * math.log(result.epidemic(n, m=m).final_size(digits=15).pmf(t))
        for (m, n, t), count in data.counts.items()
    )
    assert height == pytest.approx(result.log_likelihood, abs=1e-7)


def test_the_fitted_epidemic_at_the_edges():
    everyone = fit(tally((1, 1, 1, 10)), period=fs.Exponential())
    assert everyone.epidemic(3).final_size().pmf(3) == 1
    nearly = fit(tally((1, 1, 1, 10**8), (1, 1, 0, 1)))
    assert float(nearly.epidemic(1).final_size().pmf(0)) == pytest.approx(1e-8, rel=1e-3)
    with pytest.raises(fs.UnknownValueError, match="cannot identify p"):
        fit(tally((0, 1, 0, 60), (0, 1, 1, 15)), outside=True).epidemic(3)


def test_the_table_of_estimates_lines_up():
    latex = fit(example("tecumseh"), outside=True).table().render("latex")
    assert "{@{}lrrr@{}}" in latex
    assert "0.1442" in latex
    assert r"\caption{Reed-Frost model, with infection from outside" in latex


def test_the_expected_counts_of_a_large_outbreak_against_the_jump_chain():
    result = fit(outbreak(260, 300), period=fs.Exponential(mean=7))
    [expected] = [row[-1] for row in result.counts_table().rows if row[-2] == 1]
    assert expected == pytest.approx(markov_mass(result.estimates["R"].value, 299, 259), rel=1e-5)


def test_a_period_given_by_its_transform_fits_as_the_named_law():
    data = tally((1, 2, 0, 9), (1, 2, 1, 4), (1, 2, 2, 5))
    own, named = (
        fit(data, period=x) for x in (fs.Transform(laplace="1/(1 + s)"), fs.Exponential())
    )
    assert own.log_likelihood == pytest.approx(named.log_likelihood, rel=1e-9)
    assert "by AIC alone" in named.compare(fit(data)).verdict
    with pytest.raises(fs.InputError, match="another result of fit"):
        named.compare(3)
