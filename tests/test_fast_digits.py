"""The two short methods for proven digits, against the general solver and exact laws."""

import random
from dataclasses import dataclass, replace

import pytest

import exactfs as fs
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import end_points
from exactfs.arithmetic.precision import working_precision
from exactfs.final_size import certified
from exactfs.final_size.certified import methods
from exactfs.final_size.certified.methods import Convolution, General, Stages, fast_method
from exactfs.final_size.certified.zeros import Support
from exactfs.models.rules import BernoulliContacts
from exactfs.models.window import Window
from exactfs.solvers import convolution, stages

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")


def law_by(choose, model, upto, monkeypatch):
    monkeypatch.setattr(certified, "quickest_method", lambda window, _: choose(window))
    monkeypatch.setattr(certified, "_short_rationals", lambda window: ())
    return model.final_size(upto=upto, digits=20)


def assert_agree(model, upto, monkeypatch):
    fast, general = (law_by(x, model, upto, monkeypatch) for x in (fast_method, General))
    for (size, ours), (_, theirs) in zip(fast.items(), general.items(), strict=True):
        assert max(ours.lower, theirs.lower) <= min(ours.upper, theirs.upper), (model, size)
        assert ours.width <= ours.lower / 10**30
        assert (ours.upper == 0) == (theirs.upper == 0)


def random_model(rng):
    n = rng.choice([1, 2, 3, rng.randint(4, 60), 10**9])
    start = {
        "m": rng.choice([0, 1, 1, 2, 37]),
        "outside": rng.choice([0, 0, "1/n", rng.random() / n, "1e-40"] + [1] * (n < 100)),
    }
    rate = rng.choice([0, "1e-30", "3/2", rng.uniform(0, 5), "sqrt(2)", 300])
    mean = rng.choice([1, rng.uniform(0.1, 3)])
    period = rng.choice([mean, fs.Exponential(mean), fs.Gamma(rng.randint(2, 7), mean)])
    p = rng.choice([0, "1/(2*n)", rng.random() / n] + ["1-1e-20"] * (n < 100))
    model = rng.choice(
        [
            lambda: fs.sir(n, rate, period, **start),
            lambda: fs.sir(n, rate, period, **start),
            lambda: fs.reed_frost(n, p, **start),
            lambda: fs.randomised_reed_frost(n, escape="1-1/(3*n)", **start),
        ]
    )()
    return model, rng.randint(0, 25) if n > 100 or rng.random() < 0.3 else None


@pytest.mark.parametrize("seed", range(6))
def test_the_short_methods_agree_with_the_general_one(seed, monkeypatch):
    rng = random.Random(seed)
    for _ in range(15):
        assert_agree(*random_model(rng), monkeypatch)


@pytest.mark.parametrize("pieces", [1, 2000, 7000])
def test_products_by_pieces_miss_no_term(pieces, monkeypatch):
    monkeypatch.setattr(convolution, "_PIECE_BITS", pieces)
    assert_agree(fs.reed_frost(41, "1/20", m=2, outside="1/100"), None, monkeypatch)


@pytest.mark.parametrize(
    ("cases", "width", "fewest"), [(1, 1, 0), (3, 5, 0), (7, 2, 20), (24, 24, 0)]
)
def test_divisions_by_tiles_miss_no_term(cases, width, fewest, monkeypatch):
    for name, value in ("_CASES", cases), ("_STAGES", width), ("_FEWEST_FOR_TILES", fewest):
        monkeypatch.setattr(stages, name, value)
    assert_agree(fs.sir(50, 2, fs.Gamma(3), m=0, outside="1/30"), None, monkeypatch)
    assert_agree(fs.sir(10**6, "1/2", m=31), 49, monkeypatch)


def test_one_group_or_type_in_a_tuple_is_served(monkeypatch):
    assert_agree(fs.sir((12,), 2, fs.Gamma(2), m=(2,)), None, monkeypatch)
    assert_agree(fs.ball_clancy(12, m=(1,), shares=[1], rate=2, period=1), 7, monkeypatch)


@pytest.mark.parametrize("bits", [8, 20, 64])
@pytest.mark.parametrize(
    "model",
    [
        fs.reed_frost(25, "1/11", m=2, outside="1/7"),
        fs.sir(25, "7/3", fs.Gamma(3), m=0, outside="1/7"),
        fs.sir(25, "1/3", m=3),
    ],
)
def test_the_balls_hold_the_exact_law_at_any_precision(model, bits):
    window = Window(model)
    with working_precision(bits):
        balls = fast_method(window).probabilities(Support(window))
    for ball, (_, exact) in zip(balls, model.final_size().items(), strict=True):
        lower, upper = end_points(ball) if ball.is_finite() else (0, 1)
        assert lower <= exact <= upper


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (fs.reed_frost(10_000, r0="3/2"), Convolution),
        (fs.sir(10_000, 2, 1, m=5, outside="1/n"), Convolution),
        (fs.sir(10_000, 2), Stages),
        (fs.sir(10_000, 2, fs.Gamma(4)), Stages),
        (fs.sir(100, 2, fs.Gamma(10**6)), General),
        (fs.sir(100, 2, m=10**9), General),
        (fs.sir(500, 2, fs.Gamma("3/2")), General),
        (fs.sir((20, 20), 2, m=(1, 0)), General),
        (fs.sampling(500, 2), General),
        (fs.reed_frost(500, p=1), General),
    ],
)
def test_the_quickest_method_is_chosen_and_is_within_the_default_limit(model, expected):
    accuracy = Accuracy(30)
    method = methods.quickest_method(Window(model), accuracy)
    assert type(method) is expected
    assert accuracy.budget.allows(method.steps(accuracy.precision(method.lost_bits(4000))))


def test_a_changed_q_gets_no_short_method():
    @dataclass(frozen=True)
    class HalfSilent(BernoulliContacts):
        def escape(self, k, sizes):
            return tuple((1 + q) / 2 for q in super().escape(k, sizes))

    class SometimesZero(fs.Exponential):
        def laplace(self, s):
            return (1 + super().laplace(s)) / 2

    plain = fs.reed_frost(300, "1/100")
    for model in replace(plain, rule=HalfSilent(plain.rule.p)), fs.sir(300, 2, SometimesZero()):
        assert fast_method(Window(model)) is None
        assert model.final_size(upto=3).pmf(3) in model.final_size(digits=20).pmf(3)


@pytest.mark.parametrize("period", [1, fs.Exponential()])
def test_the_tilted_q_of_a_severity_gets_no_short_method(period):
    model = fs.sir(250, 2, period)
    exact = model.severity().by_size(1, upto=1)[1]
    assert fs.to_decimal(model.severity(digits=20).by_size(1)[1], 20) == fs.to_decimal(exact, 20)


@pytest.mark.slow
@pytest.mark.parametrize("period", [1, fs.Gamma(2)])
def test_a_thousand_people(period, monkeypatch):
    assert_agree(fs.sir(1000, 1.6933481726354817, period, m=2), None, monkeypatch)
