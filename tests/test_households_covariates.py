"""Fits with covariates and uncertain results, by brute force, closed forms and simulation."""

import itertools
import json
import math
import pickle
from collections import defaultdict

import numpy as np
import pytest
import sympy
from flint import arb
from matplotlib.figure import Figure
from scipy import optimize, stats

import exactfs as fs
from exactfs.arithmetic.precision import working_precision
from exactfs.households import ascent, example, fit, read
from exactfs.households.covariates import read_design
from exactfs.households.equations import Equations, System
from exactfs.households.likelihood import Likelihood
from exactfs.households.model import Model, pool
from exactfs.households.periods import Period

DROP = stats.chi2.ppf(0.95, 1) / 2
NAMES = ("house", "group", "age", "primary", "infected")


def people(rows):
    return read(dict(zip(NAMES, zip(*rows, strict=True), strict=True)))


def numbers(estimate):
    return estimate.value, estimate.lower, estimate.upper


def subsets(members):
    return [set(x) for n in range(len(members) + 1) for x in itertools.combinations(members, n)]


def brute_force(rates, hazards, index_cases, laplace):
    """The law of the set of cases, by following each infective's set of contacts in turn."""
    everyone = set(range(len(rates)))
    states, law = defaultdict(float), defaultdict(float)
    for hit in subsets(everyone - index_cases):
        chances = (
            -math.expm1(-hazards[i]) if i in hit else math.exp(-hazards[i])
            for i in everyone - index_cases
        )
        states[frozenset(hit | index_cases), frozenset()] += math.prod(chances)
    while states:
        (cases, removed), chance = states.popitem()
        if cases == removed:
            law[cases] += chance
            continue
        j = min(cases - removed)
        for hit in subsets(everyone - cases):
            spared = everyone - cases - hit
            terms = (
                (-1) ** len(x) * laplace(sum(rates[j][i] for i in spared | x)) for x in subsets(hit)
            )
            states[cases | hit, removed | {j}] += chance * sum(terms)
    return law


def random_rows(generator, households, largest):
    rows = []
    for house in range(households):
        for person in range(generator.integers(2, largest + 1)):
            is_index = int(person == 0 and house % 3 > 0)
            outcome = 1 if is_index or person == 1 else generator.choice(["0", "1", ""])
            traits = generator.choice(["adult", "child"]), int(generator.integers(3)) * 20
            rows.append((house, *traits, is_index, outcome))
    return rows


def model_of(data, period, **settings):
    roles = {"susceptibility": "group", "infectivity": "age", "exposure": "group"}
    design = read_design(data, roles, [("group", "child", "adult")], None, ())
    pooled = pool(data, design)
    return Model(
        Period.read(period), design, pooled.kinds, True, size_power=None, **settings
    ), pooled


PERIODS = {
    "constant": (None, lambda s: math.exp(-s)),
    "gamma": (fs.Gamma(2, mean=5), lambda s: (1 + s / 2) ** -2),
    "uniform": (fs.Uniform(0, 4), lambda s: -math.expm1(-2 * s) / (2 * s) if s else 1),
    "bounded": (
        fs.Uniform(1, 3),
        lambda s: (math.exp(-s / 2) - math.exp(-3 * s / 2)) / s if s else 1,
    ),
    "two values": (fs.Finite({0: "1/2", 6: "1/2"}), lambda s: (1 + math.exp(-2 * s)) / 2),
}


@pytest.mark.parametrize("conditioned", [False, True])
@pytest.mark.parametrize("test", [(1.0, 1.0), (0.9, 0.95), (1.0, 0.9)])
@pytest.mark.parametrize("period", PERIODS)
def test_the_likelihood_against_brute_force(period, test, conditioned):
    (law, laplace), (sensitivity, specificity) = PERIODS[period], test
    rows = random_rows(np.random.default_rng(3), 6, 4)
    settings = {"sensitivity": sensitivity, "specificity": specificity, "conditioned": conditioned}
    likelihood = Likelihood(*model_of(people(rows), law, **settings))
    x = a, b, child, age, exposed, pair, power = np.array([-1, -2, 0.4, -0.7, 0.3, 0.5, 0.6])

    def chance(cases, results):
        positive = (sensitivity if i in cases else 1 - specificity for i in results)
        return math.prod(p if y else 1 - p for p, y in zip(positive, results.values(), strict=True))

    expected = 0
    for _, home in itertools.groupby(rows, lambda row: row[0]):
        _, groups, ages, primary, outcomes = zip(*home, strict=True)
        young = np.array(groups) == "child"
        logs = (
            a
            + np.add.outer(age * np.array(ages) / 40, child * young)
            + pair * np.outer(young, ~young)
        )
        rates, hazards = np.exp(logs) * (len(ages) / 2) ** -power, np.exp(b + exposed * young)
        sets = brute_force(rates, hazards, set(np.flatnonzero(primary)), laplace)
        results = {i: int(y) for i, y in enumerate(outcomes) if y != "" and not primary[i]}
        seen, unseen = (
            sum(p * chance(cases, y) for cases, p in sets.items())
            for y in (results, dict.fromkeys(results, 0))
        )
        expected += math.log(seen / (1 - unseen * conditioned))
    height, slope = likelihood(x, True)
    assert height == pytest.approx(expected, rel=1e-11)
    assert slope == pytest.approx(
        optimize.approx_fprime(x, lambda x: likelihood(x, False)[0]), abs=1e-5
    )


def test_the_gradient_by_an_open_shape():
    data = people(random_rows(np.random.default_rng(4), 8, 5))
    likelihood = Likelihood(*model_of(data, fs.Gamma("shape")))
    x = np.array([-1, -2, 0.4, -0.7, 0.3, 0.5, 0.6, 0.2])
    differences = optimize.approx_fprime(x, lambda x: likelihood(x, False)[0])
    assert likelihood(x, True)[1] == pytest.approx(differences, abs=1e-5)


@pytest.mark.parametrize("period", PERIODS)
def test_the_bound_in_doubles_holds_the_value_in_balls(period):
    generator = np.random.default_rng(5)
    model, pooled = model_of(people(random_rows(generator, 8, 6)), PERIODS[period][0])
    systems = [
        System.of(home, limits := [x.susceptibles for _, x in home], sum(limits))
        for home in pooled.counts
    ]
    equations, errors = Equations(model, systems), []
    factors = np.full(len(equations.batch.owners), -np.inf)
    factors[equations.batch.origins - 1] = 0  # Everybody is a case, where the most cancels.
    for centre in (-12, -8, -5, -2, 0, 3):
        rates = model.at(generator.normal([centre, centre, 0, 0, 0, 0, 0]))
        with np.errstate(all="ignore"):
            sums = equations.batch.sums(*equations.at(rates)[:2], factors)
        for system, value, bound in zip(systems, sums.logs, sums.errors, strict=True):
            with working_precision(300):
                truth = system.balls(model, rates)[system.region.limits].log()
                assert abs(truth - arb(float(value))) < float(bound) or bound == np.inf
        errors += list(sums.errors)
    assert min(errors) < 1e-13
    assert max(errors) == np.inf


def test_households_that_defeat_doubles_are_solved_in_balls():
    rows = [(0, "adult", 0, 1, 1), *((0, "child", 20 * (i % 2), 0, 1) for i in range(6))]
    model, pooled = model_of(people([*rows, (1, "adult", 0, 0, 0), (1, "adult", 0, 0, 0)]), None)
    height, slope = Likelihood(model, pooled)(np.array([-30.0, -99, 0, 0, 0, 0, 0]), True)
    # As the rate vanishes, the probability tends to its sixth power times the number of trees.
    assert height == pytest.approx(6 * -30 + 5 * math.log(7))
    assert slope[0] == pytest.approx(6)


def pairs_of(counts):
    """Households of an index case and one contact, in whom the fit is that of a binomial."""
    contacts = [(group, y) for group, (ill, well) in counts.items() for y in [1] * ill + [0] * well]
    return people(
        row
        for house, (group, y) in enumerate(contacts)
        for row in ((house, "adult", 30, 1, 1), (house, group, 5 if group == "child" else 45, 0, y))
    )


def test_relative_rates_and_their_profile_against_two_binomials():
    data = pairs_of({"adult": (10, 40), "child": (20, 20)})
    result, plain = fit(data, susceptibility=["Group"]), fit(data)
    value, *ends = numbers(result.estimates["susceptibility: group = child"])
    assert result.estimates["p"].value == pytest.approx(0.2)
    assert value == pytest.approx(math.log(0.5) / math.log(0.8))
    assert result.probability(susceptible={"group": "child"}) == pytest.approx(0.5)

    def loss(p, ratio):
        escape = (1 - p) ** ratio
        return -(10 * math.log(p) + 40 * math.log(1 - p) + 20 * math.log(escape * (1 - escape)))

    for end in ends:
        best = optimize.minimize_scalar(loss, bounds=(0.01, 0.9), args=(end,)).fun
        assert result.log_likelihood + best == pytest.approx(DROP, abs=1e-6)
    test = plain.compare(result)
    oracle = stats.chi2_contingency([[10, 40], [20, 20]], correction=False, lambda_=0)
    assert (test.statistic, test.p_value) == pytest.approx((oracle.statistic, oracle.pvalue))
    assert test.aic_difference == pytest.approx(2 - oracle.statistic)
    assert test == result.compare(plain)

    by_age = fit(data, susceptibility="age", reference={"age": 45})
    assert by_age.estimates["p"].value == pytest.approx(0.2)
    assert by_age.estimates["susceptibility: age"].value == pytest.approx(value ** (-1 / 40))
    assert by_age.compare(result).p_value is None
    by_pair = fit(data, pairs=[("group", "adult", "child")])
    assert numbers(by_pair.estimates["pair: group = adult to child"]) == pytest.approx(
        (value, *ends)
    )
    assert pickle.loads(pickle.dumps(result)) == result


def test_an_imperfect_test_against_the_binomial():
    result = fit(pairs_of({"adult": (30, 70)}), sensitivity=0.9, specificity=0.95)
    assert result.estimates["p"].value == pytest.approx((0.3 - 0.05) / 0.85)
    assert [row[-1] for row in result.counts_table().rows] == pytest.approx([70, 30])


def ideal(models, tested=None):
    """Counts in proportion to the exact laws, from which a fit must recover the parameters."""
    rows = defaultdict(float)
    for n, model in models.items():
        for t, mass in model.final_size(digits=15).items():
            for seen in range(t + 1):
                share = stats.hypergeom.pmf(seen, n, t, min(tested or n, n))
                rows[n, min(tested or n, n), seen] += float(mass) * share * 10**8
    rows = [(*key, round(count)) for key, count in rows.items() if count]
    columns = zip(
        ("susceptibles", "tested", "further cases", "households"),
        zip(*rows, strict=True),
        strict=True,
    )
    return read(dict(columns), index=1, tested="tested", tested_include_index=False)


def test_the_shape_and_the_power_of_the_size_are_recovered():
    def model(n):
        return fs.sir(n, pair_rate=f"1/sqrt({n + 1}/2)", period=fs.Gamma(3))

    result = fit(ideal({n: model(n) for n in (1, 3, 5)}), period=fs.Gamma("shape"), size_power=True)
    truth = {"p": 1 - (3 / 4) ** 3, "size power": 0.5, "shape": 3}
    assert result.to_dict()["estimates"] == pytest.approx(truth, rel=1e-5)
    assert result.goodness_of_fit.statistic < 1e-3
    masses = (float(x.final_size(digits=9).pmf(2)) for x in (result.epidemic(4), model(4)))
    assert next(masses) == pytest.approx(next(masses), rel=1e-4)


@pytest.mark.parametrize(
    "period", [fs.LogNormal(mean=4, sd=3), fs.Uniform(1, 7), fs.Poisson(4)], ids=str
)
def test_any_period_with_untested_members(period):
    data = ideal({n: fs.sir(n, pair_rate="1/10", period=period) for n in (2, 4)}, tested=3)
    result = fit(data, period=period)
    p = 1 - float(period.laplace(sympy.Rational(1, 10)))
    assert result.estimates["p"].value == pytest.approx(p, rel=1e-6)
    assert result.goodness_of_fit.statistic < 1e-3
    assert result.counts_table().columns[:3] == ("index cases", "susceptibles", "tested")


def test_a_constant_period_is_the_boundary_of_the_shape():
    data = read(
        {"susceptibles": [2] * 3, "further cases": [0, 1, 2], "count": [20, 50, 20]}, index=1
    )
    result = fit(data, period=fs.Gamma("shape"))
    assert result.estimates["shape"].value == math.inf
    assert result.estimates["p"].value == pytest.approx(fit(data).estimates["p"].value)
    assert "conservative" in result.compare(fit(data)).verdict


def trials(*sizes):
    return read({"s0": [5] * len(sizes), "i0": [5] * len(sizes), "further cases": sizes})


def test_exact_intervals_in_the_chicken_trials():
    # The final sizes are those of van der Goot et al. (2005).
    options = {"period": fs.Exponential(), "population": 10}
    profile = fit(trials(5, 4), **options)
    assert profile.estimates["R"].lower > 1
    assert 'interval="exact"' in str(profile)
    expected = {
        (5, 4): (2.9230, 0.9387, 9.4930),
        (5, 5): (math.inf, 1.2979, math.inf),
        (0, 0): (0, 0, 0.8923),
    }
    for sizes, values in expected.items():
        exact = fit(trials(*sizes), interval="exact", **options)
        assert numbers(exact.estimates["R"]) == pytest.approx(values, abs=5e-5)
        assert "exact intervals" in exact.table().caption


def test_the_exact_interval_for_pairs_is_that_of_clopper_and_pearson():
    found = fit(pairs_of({"adult": (7, 30)}), interval="exact", level=0.9).estimates["p"]
    assert numbers(found)[1:] == pytest.approx(stats.binomtest(7, 37).proportion_ci(0.9))


def test_a_level_without_cases():
    data = pairs_of({"adult": (10, 40), "child": (0, 20)})
    result = fit(data, susceptibility="group")
    assert result.estimates["p"].value == pytest.approx(0.2)
    assert result.to_dict()["on_boundary"] == ["susceptibility: group = child"]
    assert "No susceptible with group = child is a case." in result.notes
    turned = fit(data, susceptibility="group", reference={"group": "CHILD"})
    assert [each.value for each in turned.estimates.values()] == [0, math.inf]
    assert "choose another" in turned.notes[0]
    assert json.loads(turned.render("json"))["estimates"]["susceptibility: group = adult"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"susceptibility": ["group", "age"]}, "'susceptibility: age' is collinear with .*child"),
        ({"infectivity": "group"}, "changes no rate"),
        ({"size_power": True}, "'size power' changes no rate"),
        ({"pairs": [("group", "child", "child")]}, "changes no rate"),
        ({"pairs": [("group", "child")]}, "a column and two of its levels"),
        ({"pairs": [("group", "child", "baby")]}, "no level 'baby'"),
        ({"susceptibility": "gruop"}, "did you mean group"),
        ({"exposure": "group"}, "outside=True"),
        ({"reference": {"group": "child"}}, "not in the model"),
    ],
)
def test_models_that_cannot_be_fitted(options, message):
    with pytest.raises(fs.InputError, match=message):
        fit(pairs_of({"adult": (3, 4), "child": (2, 2)}), **options)


def test_missing_and_mixed_covariates_are_named():
    rows = [(0, "", "", 1, 1), (0, "a", 4, 0, 1), (1, "b", 9, 1, 1), (1, "b", "5+", 0, 0)]
    assert fit(people(rows), susceptibility="group").log_likelihood == 0
    with pytest.raises(fs.InputError, match="entry 0: the covariate 'group' is missing"):
        fit(people(rows), infectivity="group")
    with pytest.raises(fs.InputError, match=r"entry 3: the covariate 'age' is '5\+'"):
        fit(people(rows), susceptibility="age")
    assert (
        "susceptibility: age = 5+"
        in fit(people(rows), susceptibility="age", categorical="age").estimates
    )


def test_a_household_too_large_for_its_covariates_is_named():
    rows = [("Manor", "adult", age, int(age == 0), int(age < 14)) for age in range(16)]
    with pytest.raises(fs.TooLargeError, match="household 'Manor': this household is too large"):
        fit(people(rows), susceptibility="age")
    few = [(*row[:4], int(row[2] % 6 == 0)) for row in rows]
    counts = fit(people(few), susceptibility="age").counts_table()
    assert sum(row[-1] for row in counts.rows) == pytest.approx(1)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(ascent, "MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        result = fit(example("tecumseh"), outside=True)
    assert not result.to_dict()["converged"]
    assert "did not converge" in str(result)


def test_fits_of_different_data_are_not_compared():
    summed = read({"contacts": [2, 2], "further cases": [1, 0]}, index=1)
    rows = [(h, "a", 1, int(i == 0), int(i + h < 2)) for h in (0, 1) for i in range(3)]
    assert people(rows).counts == summed.counts
    for other in (people(rows), example("colds")):
        with pytest.raises(fs.InputError, match="different data"):
            fit(summed).compare(fit(other))


def test_the_plot_of_the_estimates():
    data = pairs_of({"adult": (10, 40), "child": (20, 20), "old": (0, 9)})
    result = fit(data, susceptibility="group")
    ax = result.plot_estimates(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == list(result.estimates)
    points = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "o"]
    assert points == [each.value for each in result.estimates.values()][:2]
    assert "<" in [line.get_marker() for line in ax.lines]


def simulated_study(generator, households):
    """Follow the graph of contacts, with an exponential period and a test that misses a tenth."""
    rows = []
    for house in range(households):
        size = generator.integers(2, 6)
        young, ages = generator.random(size) < 0.4, generator.integers(0, 4, size)
        rates = 0.3 * np.outer(generator.exponential(size=size) * 1.2**ages, 2.0**young)
        meets = generator.exponential(size=(size, size)) < rates
        cases = generator.random(size) < 0.15
        for _ in range(size):
            cases |= cases @ meets
        seen = cases & (generator.random(size) < 0.9)
        outcomes = np.where(generator.random(size) < 0.1, "", seen)
        groups = np.where(young, "child", "adult")
        rows += [(house, *each, 0, y) for *each, y in zip(groups, ages, outcomes, strict=True)]
    return people(rows)


@pytest.mark.slow
def test_intervals_with_covariates_cover_at_their_nominal_rate():
    # At the level of 0.8, a few fits show intervals that are too wide as well as too narrow.
    generator, covered = np.random.default_rng(6), []
    options = {"susceptibility": "group", "infectivity": "age", "sensitivity": 0.9, "level": 0.8}
    for _ in range(40):
        result = fit(
            simulated_study(generator, 200), period=fs.Exponential(), outside=True, **options
        )
        pairs = zip(result.estimates.values(), (0.3 / 1.3, 0.15, 2, 1.2), strict=True)
        covered += [estimate.lower <= value <= estimate.upper for estimate, value in pairs]
    assert 0.72 <= np.mean(covered) <= 0.88


def test_the_summary_gives_the_probability_at_each_level():
    result = fit(pairs_of({"adult": (10, 40), "child": (20, 20)}), susceptibility="group")
    assert "group = child, p becomes 0.5000." in " ".join(str(result).split())
