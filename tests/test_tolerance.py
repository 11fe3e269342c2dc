"""`final_size(tolerance=e)`: the true error never exceeds the bound, nor the bound e."""

import pickle
import random
import re
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from marks import partly_slow

import exactfs as fs


def greatest_error(law, truth, n):
    """The summed error, at the worst ends of the enclosures."""
    pairs = ((mpq(law.pmf(size)), truth.pmf(size)) for size in range(n + 1))
    return sum(max(value - true.lower, true.upper - value) for value, true in pairs)


def assert_within_bound(model, *tolerances):
    truth = model.final_size(digits=25, total=True)
    for tolerance in tolerances:
        law = model.final_size(tolerance=tolerance)
        assert law.error_bound <= tolerance
        # The enclosures' own widths come to less than 1e-24.
        assert greatest_error(law, truth, model.n) <= mpq(law.error_bound) + mpq(1, 10**24)


def random_model(rng):
    n, r = rng.choice([1, 2, 7, 30, 90, 140]), mpq(rng.choice([1, 6, 10, 15, 30, 80, 200]), 10)
    common = {"n": n, "m": rng.choice([0, 1, 1, 2, 9, 300]), "outside": rng.choice([0, 0, "1/20"])}
    period = rng.choice(
        [
            1,
            fs.Exponential(mean=1),
            fs.Gamma(shape="1/5", mean=1),
            fs.Uniform(0, 2),
            fs.Mixture({0: "9/10", fs.Gamma(shape=3, mean=10): "1/10"}),
        ]
    )
    contacts = rng.choice(
        [int(r) + 1, fs.Geometric(mean=r), fs.Finite({0: "1/2", 1: "1/4", 50: "1/4"})]
    )
    builders = [
        lambda: fs.sir(rate=r, period=period, **common),
        lambda: fs.sir(rate=r, period=period, **common),
        lambda: fs.reed_frost(p=min(r / n, 1), **common),
        lambda: fs.sampling(contacts=contacts, replace=True, **common),
        lambda: fs.sampling(contacts=contacts, replace=False, **common),
        lambda: fs.randomised_reed_frost(escape=fs.Beta(fs.n / r, 1), **common),
        lambda: fs.collective(q=lambda k: (1 - mpq(k > 0, n + 1)) / (1 + r * k / n), **common),
        lambda: fs.ball_clancy(
            **common | {"m": (common["m"], 1)}, shares=["1/3", "2/3"], rate=[r, 1], period=period
        ),
    ]
    return rng.choice(builders)()


@partly_slow("seed", range(60), quick=20)
def test_random_models_keep_within_their_bounds(seed):
    assert_within_bound(random_model(random.Random(seed)), 0.1, 1e-6, 1e-10)


@pytest.mark.parametrize("rate", ["1/10", 1, "3/2", 20])
def test_a_population_of_many_tiles(rate):
    assert_within_bound(fs.sir(n=600, rate=rate), 1e-4, 1e-10)


@partly_slow(
    ("rate", "period"),
    [
        ("1/10", fs.LogNormal(mu=-2, sigma=2)),
        (1, fs.LogNormal(mean=1, sd=1)),
        (20, fs.LogNormal(mean=1, sd="1/3")),
        ("3/2", fs.Weibull(shape="1/2", mean=1)),
        (8, fs.Mixture({fs.Weibull(shape=3, scale=1): "1/2", 0: "1/2"})),
    ],
)
def test_integrated_periods(rate, period):
    # digits= integrates the transform and tolerance= the row, so each checks the other.
    assert_within_bound(fs.sir(n=100, rate=rate, period=period), 1e-3, 1e-10)


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=0, rate=2),
        fs.sir(n=20, rate=0),
        fs.sir(n=20, rate=2, m=0),
        fs.sir(n=20, rate=2, outside=1),
        fs.sir(n=20, rate=0, period=fs.LogNormal(mean=1, sd=1)),
        fs.sir(n=40, rate="1/10", m=1500),
        fs.sir(n=40, rate="1e-20", m=10**21 + 7),
        fs.sir(n=40, rate=0, m=10**21),
        fs.sir(n=5, rate=2, m=10**4),
        fs.reed_frost(n=20, p=0),
        fs.reed_frost(n=20, p=1),
        fs.reed_frost(n=200, p="1/2"),
        fs.sampling(n=20, contacts=1),
        fs.sampling(n=6, contacts=fs.Transform(pgf="1/(3 - 2*z)"), replace=False),
        fs.sampling(n=20, contacts=fs.Poisson(2), replace=False),
        fs.randomised_reed_frost(n=150, escape=fs.Finite({0: "1/3", 1: "2/3"})),
        fs.sir(n=20, rate=2, period=fs.Transform(laplace="exp(-sqrt(s))")),
        fs.ball_clancy(n=20, m=(1, 0), shares=[0, 1], rate=[9, "1/2"]),
    ],
    ids=repr,
)
def test_edge_cases(model):
    assert_within_bound(model, 1e-9)


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (fs.reed_frost(n=50_000, p=0), 0),
        (fs.reed_frost(n=50_000, p=1), 50_000),
        (fs.reed_frost(n=50_000, p="1/4"), 50_000),
        (fs.sir(n=50_000, rate=2, m=10**30), 50_000),
    ],
)
def test_large_populations_whose_fate_is_all_but_certain(model, size):
    assert model.final_size(tolerance=1e-8).pmf(size) > 1 - 1e-8


def test_ten_thousand_agree_with_the_jump_chain():
    n, rate = 10_000, 1.5
    # Along each diagonal, cases + removals is fixed; `mass` is indexed by the cases.
    mass, truth, infection = np.ones(1), np.zeros(n + 1), rate * np.arange(n, -1, -1) / n
    infection /= 1 + infection
    for step in range(2 * n + 1):
        moved = mass * infection[: len(mass)]
        mass = np.append(mass - moved, 0.0)
        mass[1:] += moved
        mass = mass[: n + 1]
        mass[mass < 1e-30] = 0
        if step % 2 == 0:
            truth[step // 2], mass[step // 2] = mass[step // 2], 0
    law = fs.sir(n=n, rate="3/2").final_size(tolerance=1e-9)
    error = sum(abs(law.pmf(size) - truth[size]) for size in range(n + 1))
    assert error <= law.error_bound + 1e-11  # the judge rounds too


def test_a_lognormal_period_at_ten_thousand():
    model = fs.sir(n=10_000, rate="3/2", period=fs.LogNormal(mean=1, sd=1))
    law, start = model.final_size(tolerance=1e-8), model.final_size(upto=20, digits=20)
    assert greatest_error(law, start, 20) <= law.error_bound <= 1e-8


@pytest.mark.parametrize(
    "model", [fs.sir(n=10**12, rate=2), fs.randomised_reed_frost(n=10**6, escape=fs.Beta(1, 1))]
)
def test_a_model_out_of_reach_is_refused(model, monkeypatch):
    monkeypatch.setattr("exactfs.solvers.banded.rows.MAX_DIFFERENCED_BITS", 10**6)
    with pytest.raises(fs.TooLargeError, match="upto="):
        model.final_size(tolerance=1e-6)


@pytest.mark.parametrize("n", [30, 1500])
def test_an_impossible_tolerance_names_one_that_can_be_met(n):
    model = fs.sir(n=n, rate=2)
    with pytest.raises(fs.PrecisionError) as refusal:
        model.final_size(tolerance="1e-400")
    named = re.search(r"tolerance=(\S+) can be met", str(refusal.value))[1]
    assert model.final_size(tolerance=named).error_bound <= float(named) < 1e-10


def test_a_q_that_fails_only_deep_in_its_row_is_refused():
    n = 200
    model = fs.collective(n=n, q=lambda k: 1 / (1 + mpq(k, n)) + mpq(k == 90, 10**30))
    with pytest.raises(fs.InputError, match="not a model"):
        model.final_size(tolerance=1e-6)


def test_numpy_is_neither_tripped_nor_changed():
    with np.errstate(all="raise"):
        law = fs.reed_frost(n=400, r0=20).final_size(tolerance=1e-9)
        assert set(np.geterr().values()) == {"raise"}
    assert pickle.loads(pickle.dumps(law)).error_bound == law.error_bound


def test_threads_and_interruptions_leave_the_settings_alone():
    def interrupted(k):
        if k == 100:  # beyond what the constructor looks at
            raise KeyboardInterrupt
        return 1 / (1 + mpq(k, 200))

    def solve(model):
        law = model.final_size(tolerance=1e-8)
        return law.error_bound, law.pmf(100)

    before = flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec
    models = [fs.sir(n=300, rate=2, period=p) for p in (None, fs.LogNormal(mean=1, sd=1))]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(solve, models)) == list(map(solve, models))
    model = fs.collective(n=200, q=interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(model)
    assert (flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec) == before


@pytest.mark.parametrize(
    "contacts", [fs.Binomial(0, 1), fs.Binomial(2, 1), fs.Binomial(2, 0), fs.Binomial(2, "3/n")]
)
def test_a_binomial_count_that_is_certain(contacts):
    model = fs.sampling(3, contacts, replace=False)
    exact, floats = model.final_size(), model.final_size(tolerance=1e-7)
    assert floats.to_numpy() == pytest.approx(exact.to_numpy(), abs=1e-7)
