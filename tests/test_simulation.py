"""Simulations against the exact laws. Each test of fit must also reject a slightly wrong model."""

import math
import pickle

import numpy as np
import pytest
import sympy
from marks import partly_slow

import exactfs as fs
from exactfs.simulation import draws

RUNS = 60_000
TYPES = {"n": 4, "m": (1, 1), "shares": ["1/3", "2/3"]}
GROUPS = {"n": (3, 2), "m": (1, 1)}


def x(value, wrong):
    """A parameter, made 7% larger in the wrong model."""
    return f"({value})*{107 if wrong else 100}/100"


def paired(w):
    return fs.Finite({(0, 1): x("1/2", w), (2, 2): f"1 - {x('1/2', w)}"})


PRESSURE = {
    "reed_frost": lambda w: fs.reed_frost(n=6, p=x("1/5", w)),
    "outside": lambda w: fs.reed_frost(n=5, p="1/5", m=0, outside=x("1/5", w)),
    "certain": lambda w: fs.reed_frost(**GROUPS, p=[[0, 1], [x("1/5", w), 0]]),
    "markov": lambda w: fs.sir(n=8, rate=x(2, w), m=2),
    "uniform": lambda w: fs.sir(n=5, rate=x(2, w), period=fs.Uniform(0, 2)),
    "lognormal": lambda w: fs.sir(n=4, rate=x(2, w), period=fs.LogNormal(mean=1, sd=1)),
    "mixture": lambda w: fs.sir(
        n=5, rate=x(2, w), period=fs.Mixture({fs.Gamma(3, 1): "2/3", "1/2": "1/3"})
    ),
    "sir groups": lambda w: fs.sir(
        **GROUPS, rate=[[x(2, w), 1], ["1/2", x(3, w)]], period=[fs.Gamma(2), 1], outside=[0, "0.1"]
    ),
    "randomised": lambda w: fs.randomised_reed_frost(n=6, escape=fs.Beta(x(4, w), 1)),
    "shared escape": lambda w: fs.randomised_reed_frost(
        **GROUPS, escape=fs.Shared(fs.Beta(x(3, w), 1))
    ),
    "ball_clancy": lambda w: fs.ball_clancy(**TYPES, rate=[x(2, w), x("1/2", w)], outside="1/10"),
    "pettigrew_weiss": lambda w: fs.pettigrew_weiss(5, 1, x("1/3", w), 2, (1, 3)),
    "downton": lambda w: fs.downton(5, 2, x("1/3", w), 2),
    "weiss": lambda w: fs.weiss(6, 2, x(1, w)),
}
OTHERS = {
    "with replacement": lambda w: fs.sampling(n=6, contacts=fs.Poisson(x(2, w)), m=2),
    "without": lambda w: fs.sampling(n=6, contacts=fs.Geometric(x("3/2", w)), replace=False, m=2),
    "paired with": lambda w: fs.sampling(**GROUPS, contacts=paired(w)),
    "paired without": lambda w: fs.sampling(**GROUPS, contacts=paired(w), replace=False),
    "own q": lambda w: fs.collective(n=30, q=f"1/(1 + {x(2, w)}*k/n)"),
    "own groups": lambda w: fs.collective(
        **GROUPS, q=[f"1/(1 + {x(1, w)}*(k1 + k2)/2)", "(3/4)^k1"]
    ),
    "own types": lambda w: fs.collective(**TYPES, q=[f"1/(1 + {x(1, w)}*k/2)", "(9/10)^k"]),
    "transform": lambda w: fs.sir(n=5, rate=x(2, w), period=fs.Transform(laplace="1/(1 + s)^2")),
}
BRANCHING = {
    "reed_frost": lambda w: fs.reed_frost(n=10, p=x("1/8", w)),
    "sir groups": lambda w: fs.sir(n=(10, 30), m=(1, 0), rate=[[x(1, w), x(2, w)], [3, 0]]),
    "sampling": lambda w: fs.sampling(n=9, contacts=fs.NegativeBinomial(x(1, w), 2), m=2),
    "outside": lambda w: fs.sir(n=10, rate=1, m=0, outside=x("1/n", w)),
    "types": lambda w: fs.ball_clancy(**TYPES, rate=[x(2, w), x("1/2", w)]),
    "randomised": lambda w: fs.randomised_reed_frost(n=9, escape=fs.Beta(x("n", w), 1), m=2),
    "own types": lambda w: fs.collective(**TYPES, q=[f"1/(1 + {x(1, w)}*k/n)", "exp(-k/n)"]),
}


def assert_tells_apart(runs, right, wrong):
    assert runs.goodness_of_fit(right).p_value > 1e-3
    assert runs.goodness_of_fit(wrong).p_value < 1e-5


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "contacts") for name in PRESSURE | OTHERS] + [(name, "sellke") for name in PRESSURE],
)
def test_every_family_fits_its_exact_law_and_no_nearby_one(name, method):
    family = (PRESSURE | OTHERS)[name]
    laws = (family(wrong).final_size(digits=6) for wrong in (False, True))
    assert_tells_apart(family(False).simulate(RUNS, seed=1, method=method), *laws)


@partly_slow("name", BRANCHING, quick=3)
def test_branching_runs_fit_the_total_progeny(name):
    family = BRANCHING[name]
    laws = (family(wrong).branching().total_progeny(4, digits=6) for wrong in (False, True))
    assert_tells_apart(family(False).simulate(RUNS, 1, method="branching", generations=5), *laws)


def test_sampling_with_and_without_replacement_are_told_apart():
    with_, without = (fs.sampling(n=12, contacts=fs.Poisson(2), replace=r) for r in (True, False))
    laws = (model.final_size(digits=6) for model in (with_, without))
    assert_tells_apart(with_.simulate(RUNS, 2), *laws)


def test_small_batches_change_no_law(monkeypatch):
    monkeypatch.setattr("exactfs.laws.sums.BATCH", 997)
    monkeypatch.setattr("exactfs.simulation.run._THRESHOLDS_AT_ONCE", 5000)
    cases = [(OTHERS["with replacement"], "contacts"), (OTHERS["without"], "contacts")]
    for family, method in [*cases, (PRESSURE["uniform"], "sellke")]:
        runs = family(False).simulate(10_000, 3, method=method)
        assert runs.goodness_of_fit(family(False).final_size(digits=6)).p_value > 1e-3
        assert (runs.infectives[:, 1:].sum(axis=1) == runs.sizes).all()


def test_an_urn_beyond_numpy_has_the_hypergeometric_law(monkeypatch):
    monkeypatch.setattr(draws, "_NUMPY_URN", 0)
    good, bad, sample = (np.full(RUNS, count) for count in (3, 4, 4))
    found = draws.hypergeometric(np.random.default_rng(1), good, bad, sample)
    assert np.bincount(found) / RUNS == pytest.approx(np.array([1, 12, 18, 4]) / 35, abs=0.008)


def test_picks_with_replacement_meet_the_classical_number_of_people():
    generator = np.random.default_rng(1)
    met = draws.distinct_picks(generator, np.full(RUNS, 5), np.full(RUNS, 4))
    # 4!/(4 − d)! times the Stirling numbers 1, 15, 25, 10.
    assert np.bincount(met) / RUNS == pytest.approx(
        np.array([0, 4, 180, 600, 240]) / 4**5, abs=0.007
    )
    many = np.full(2000, 10**9)
    unmet = many - draws.distinct_picks(generator, 2 * many, many)
    variance = 10**9 * math.exp(-2) * (1 - 3 * math.exp(-2))
    assert unmet.mean() == pytest.approx(10**9 * math.exp(-2), abs=4 * (variance / 2000) ** 0.5)
    assert unmet.var() == pytest.approx(variance, rel=0.12)


def test_huge_populations_and_huge_numbers_of_contacts():
    model = fs.sampling(n=10**10, contacts=2, replace=False)
    assert (model.simulate(5, 1, generations=4).infectives == [1, 2, 4, 8, 16]).all()
    assert fs.sampling(n=50, contacts=10**12).simulate(9, 1).counts() == {50: 9}


@pytest.mark.parametrize("method", ["contacts", "sellke"])
def test_severities_have_the_exact_mean(method):
    severities = fs.sir(n=3, rate="3/2").simulate(RUNS, 4, method=method).severities
    assert severities.mean() == pytest.approx(211 / 90, abs=4 * severities.std() / RUNS**0.5)


def test_paths_alternate_between_groups_that_infect_only_each_other():
    model = fs.sir(n=(500, 500), m=(1, 0), rate=[[0, 5], [5, 0]])
    runs = model.simulate(200, 5, generations=6)
    assert runs.infectives.shape == (200, 7, 2)
    assert not runs.infectives[:, ::2, 1].any()
    assert not runs.infectives[:, 1::2, 0].any()
    assert (runs.finished == ~runs.infectives[:, 6].any(axis=1)).all()
    assert 0 < runs.finished.sum() < 200
    with pytest.raises(fs.UnknownValueError, match="had not ended"):
        _ = runs.severities


def test_a_seed_fixes_the_runs_and_global_state_is_untouched():
    model, before = fs.sir(n=30, rate=2), pickle.dumps(np.random.get_state())
    first = model.simulate(50)
    assert (model.simulate(50, first.seed).infectives == first.infectives).all()
    assert (model.simulate(50, first.seed + 1).sizes != first.sizes).any()
    assert pickle.dumps(np.random.get_state()) == before
    with pytest.raises(ValueError, match="read-only"):
        first.sizes[0] = 1


def test_results_say_that_they_are_estimates():
    runs = fs.sir(n=3, rate="3/2").simulate(10_000, 6)
    assert "Estimates from 10,000 runs" in repr(runs)
    assert "estimate" in repr(runs.mean())
    assert runs.pmf(0).standard_error == pytest.approx((0.4 * 0.6 / 10_000) ** 0.5, rel=0.02)
    assert runs.probability(lambda size: size > 0).value == pytest.approx(1 - runs.pmf(0).value)
    assert runs.pmf(9).standard_error > 0


def test_the_test_of_fit_matches_a_closed_form_and_rejects_an_impossible_run():
    model = fs.sir(n=3, rate="3/2")
    runs, law = model.simulate(1000, 7), model.final_size()
    expected = 1000 * law.to_numpy()
    statistic = ((np.bincount(runs.sizes) - expected) ** 2 / expected).sum()
    root = math.sqrt(statistic / 2)
    tail = math.erfc(root) + 2 * root * math.exp(-(root**2)) / math.sqrt(math.pi)
    assert runs.goodness_of_fit(law) == pytest.approx((statistic, 3, tail))
    assert runs.goodness_of_fit(fs.sampling(n=3, contacts=1).final_size()).p_value == 0


def test_stopped_branching_runs_refuse_what_they_cannot_know():
    runs = fs.sir(n=100, rate=2).simulate(4000, 8, method="branching")
    assert runs.finished.mean() == pytest.approx(1 / 2, abs=0.03)
    assert runs.pmf(0).value == pytest.approx(1 / 3, abs=0.03)
    for question in (runs.mean, lambda: runs.pmf(1001), lambda: runs.infectives):
        with pytest.raises(fs.UnknownValueError, match="generations="):
            question()


@pytest.mark.parametrize("method", ["contacts", "sellke"])
def test_nobody_to_infect_or_nobody_infectious(method):
    assert fs.sir(n=0, rate=2).simulate(3, 1, method=method).counts() == {0: 3}
    assert fs.sir(n=4, rate=2, m=0).simulate(3, 1, method=method).counts() == {0: 3}
    assert fs.sir(n=4, rate=2, outside=1).simulate(3, 1, method=method).counts() == {4: 3}


@pytest.mark.parametrize(
    ("model", "keywords", "error", "words"),
    [
        (fs.sir(n=3, rate=2), {"runs": 0}, fs.InputError, "runs = 0"),
        (fs.sir(n=3, rate=2), {"seed": -1}, fs.InputError, "seed = -1"),
        (fs.sir(n=3, rate=2), {"method": "jump"}, fs.InputError, "the methods are"),
        (fs.sir(n=3, rate="b"), {}, fs.InputError, "use subs"),
        (fs.sampling(n=3, contacts=1), {"method": "sellke"}, fs.InputError, "pressure"),
        (fs.sir(n=3, rate=2, outside="0.1"), {"method": "branching"}, fs.NoLimitError, "outside"),
        (fs.sir(n=3, rate=2), {"runs": 10**9}, fs.TooLargeError, "at most"),
        (fs.sir(n=10**9, rate=2), {"method": "sellke"}, fs.TooLargeError, "thresholds"),
        (fs.sir(n=9, rate=9), {"method": "branching", "generations": 99}, fs.TooLargeError, "few"),
    ],
)
def test_refusals_name_the_remedy(model, keywords, error, words):
    with pytest.raises(error, match=words):
        model.simulate(**{"runs": 10, "seed": 1} | keywords)


@partly_slow(
    "build",
    [
        lambda w: fs.sampling(n=6, m=2, contacts=fs.Poisson(x(2, w)), replace=False),
        lambda w: fs.sampling(n=5, contacts=fs.Binomial(fs.n, x("1/4", w)), replace=False),
        lambda w: fs.sampling(**GROUPS, contacts=fs.Shared(fs.Geometric(x(1, w))), replace=False),
        lambda w: fs.sampling(
            n=(4, 3), m=(1, 0), contacts=[[fs.Poisson(x(1, w)), 2], [1, 0]], replace=False
        ),
        lambda w: fs.collective(6, 1 / (1 + fs.k * sympy.Rational(3 + w, 10)), m=2),
        lambda w: fs.collective((3, 2), f"1/(1 + (k1 + 2*k2)*{3 + w}/10)", m=(1, 1)),
    ],
)
def test_distinct_picks_by_tally_follow_the_exact_law(build, monkeypatch):
    monkeypatch.setattr("exactfs.simulation.mechanisms._MANY", 0)
    monkeypatch.setattr("exactfs.simulation.mechanisms._VAST_SIMULATION", 0)
    runs = build(False).simulate(RUNS // 2, seed=1)
    assert runs.goodness_of_fit(build(False).final_size()).p_value > 1e-3
    assert runs.goodness_of_fit(build(True).final_size()).p_value < 1e-3


@pytest.mark.parametrize(
    "source",
    [np.random.default_rng, np.random.SeedSequence, np.random.PCG64, np.random.RandomState],
)
def test_a_source_of_random_numbers_serves_as_a_seed(source):
    model = fs.sir(n=20, rate=2)
    runs = model.simulate(50, seed=source(7))
    assert (runs.sizes == model.simulate(50, seed=source(7)).sizes).all()
    assert (runs.sizes == model.simulate(50, seed=runs.seed).sizes).all()
    assert (runs.sizes != model.simulate(50, seed=source(8)).sizes).any()


def test_calls_that_share_a_generator_differ():
    model, generator = fs.sir(n=20, rate=2), np.random.default_rng(1)
    first, second = (model.simulate(50, seed=generator).sizes for _ in range(2))
    assert (first != second).any()
    with pytest.raises(fs.InputError, match="or a numpy Generator"):
        model.simulate(50, seed=1.5)


def test_a_million_people_under_a_q_of_ones_own():
    runs = fs.collective(n=10**6, q="1/(1+2*k/n)").simulate(200, seed=1)
    major = runs.sizes[runs.sizes > 1000]
    assert 70 < len(major) < 130
    assert abs(major.mean() - 796_812) < 500


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(5, 2, fs.Gamma("1e400")),
        fs.sampling(5, fs.Poisson("1e30")),
        fs.sampling(5, fs.Binomial(10**30, "1e-30")),
        fs.randomised_reed_frost(5, fs.Beta("1e-400", 1)),
    ],
)
def test_a_parameter_beyond_doubles_is_refused(model):
    with pytest.raises(fs.InputError, match="works in doubles"):
        model.simulate(10, seed=1)
