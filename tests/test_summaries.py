"""Spreads, medians, modes and summaries, against sums written out and against known limits."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.results.masses import CertifiedMasses, RationalMasses, ToleranceMasses
from exactfs.results.origin import Origin

MODEL = fs.sir(n=30, m=2, rate=2)
ACCURACIES = [{}, {"digits": 12}, {"tolerance": 1e-10}]
TAU = 0.796812130020020  # The root of 1 − τ = exp(−2τ).


def law_of(weights):
    masses = RationalMasses(tuple(mpq(weight, sum(weights)) for weight in weights))
    return fs.Distribution.of(masses, Origin(), 0)


def moments(pairs):
    """The mass, the mean and the variance of some sizes with their probabilities."""
    pairs = [(size, Fraction(int(p.numerator), int(p.denominator))) for size, p in pairs]
    mass = sum(p for _, p in pairs)
    mean = sum(size * p for size, p in pairs) / mass
    return mass, mean, sum((size - mean) ** 2 * p for size, p in pairs) / mass


def column(table, name="value"):
    return table.to_pandas(exact=True)[name].to_dict()


def flat_tops(weights):
    runs = [list(run) for _, run in itertools.groupby(range(len(weights)), weights.__getitem__)]
    heights = [0, *(weights[run[0]] for run in runs), 0]
    tops = (run for i, run in enumerate(runs) if heights[i] < heights[i + 1] > heights[i + 2])
    return [size for run in tops for size in run]


def test_modes_are_the_flat_tops():
    rng = random.Random(1)
    for _ in range(300):
        weights = [rng.randrange(4) for _ in range(rng.randrange(9))]
        weights.insert(rng.randrange(len(weights) + 1), 1)
        assert law_of(weights).modes() == flat_tops(weights)


def test_modes_of_floats_hold_for_any_law_within_the_bound():
    rng, answered = random.Random(2), 0
    for _ in range(300):
        truth = [rng.choice([0, 1, 50, 51, 100, 200]) for _ in range(6)] + [25]
        noise = [rng.choice([-1, 0, 1]) if weight else 0 for weight in truth]
        doubles = tuple((x + y) / 2048 for x, y in zip(truth, noise, strict=True))
        law = fs.Distribution.of(ToleranceMasses(doubles, 7 / 2048), Origin(), 0)
        try:
            found = law.modes()
        except fs.PrecisionError:
            continue
        answered += 1
        padded = [0, *truth, 0]
        clear = {i for i, x in enumerate(truth) if x > max(padded[i], padded[i + 2]) + 14}
        assert clear <= set(found) <= set(flat_tops(truth))
    assert answered > 100


@pytest.mark.parametrize("accuracy", ACCURACIES, ids=str)
def test_each_kind_of_law_has_the_same_shape(accuracy):
    exact, law = MODEL.final_size(), MODEL.final_size(**accuracy)
    masses = [p for _, p in exact.items()]
    assert law.modes() == flat_tops(masses)
    assert law.median() == next(i for i, x in enumerate(itertools.accumulate(masses)) if 2 * x >= 1)
    assert float(law.std()) == pytest.approx(math.sqrt(moments(exact.items())[2]), rel=1e-8)


@pytest.mark.parametrize("accuracy", ACCURACIES, ids=str)
def test_ties_are_settled_exactly(accuracy):
    # With rate 1, P(T = 0) is exactly 1/2.
    assert fs.sir(n=1, rate=1).final_size(**accuracy).modes() == [0, 1]
    assert fs.sir(n=200, rate=1).final_size(**accuracy).median() == 0
    assert fs.sir(n=1, rate="1 + 1e-60").final_size(**accuracy).modes() == [1]


def test_what_cannot_be_decided_is_refused():
    third = fs.Enclosure("0.33333", "0.33334")
    close = fs.Distribution.of(CertifiedMasses((third,) * 3, 4), Origin(), 0)
    with pytest.raises(fs.PrecisionError, match="0 and 1 are too close"):
        close.modes()
    level = fs.Distribution.of(ToleranceMasses((0.1, 0.45, 0.45), 1e-9), Origin(), 0)
    with pytest.raises(fs.PrecisionError, match="between 1 and 2"):
        level.modes()
    with pytest.raises(fs.UnknownValueError, match="upto"):
        MODEL.final_size(upto=5).modes()
    with pytest.raises(fs.UnknownValueError, match="subs"):
        fs.reed_frost(n=2, p="p").final_size().modes()
    assert fs.sir(n=10**9, rate="1/2").final_size(upto=1).median() == 0


def test_formulas_are_ordered_and_rooted_by_proof():
    assert fs.sir(n=1, rate="log(2)", period=1).final_size().modes() == [0, 1]
    nearly_certain = fs.sir(5, 20, 1, m=20).final_size()
    assert float(nearly_certain.std()) == pytest.approx(math.sqrt(1.0155463e-41), rel=1e-7)
    assert fs.reed_frost(n=1, p="1/2").final_size().std() == mpq(1, 2)
    assert fs.reed_frost(n=3, p=1).final_size(tolerance=1e-9).std().lower == 0
    spread = fs.reed_frost(n=1, p="p").final_size().std()
    assert spread.subs("p", sympy.Rational(1, 10)) == sympy.Rational(3, 10)


def test_the_variance_of_long_formulas_is_not_multiplied_out():
    model = fs.sir(n=7, rate="1.6933123123123", period=fs.Gamma("1.2128123123123"))
    assert model.final_size().std() in model.final_size(digits=20).std()


def test_a_joint_law_has_modes_among_its_neighbours():
    law = fs.sir(n=(4, 5), m=(1, 0), rate=[[3, 1], [1, 4]]).final_size()
    steps = [step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]
    tops = [
        (x, y) for (x, y), p in law.items() if all(p > law.pmf((x + i, y + j)) for i, j in steps)
    ]
    assert law.modes() == tops
    assert len(tops) > 1
    assert law.median() == (law.marginal(0).median(), law.marginal(1).median())
    assert law.std() == (law.marginal(0).std(), law.marginal(1).std())


@pytest.mark.parametrize("accuracy", ACCURACIES, ids=str)
@pytest.mark.parametrize("shift", [0, 2])
def test_a_summary_is_its_sums(accuracy, shift):
    items = [(size + shift, p) for size, p in MODEL.final_size().items()]
    least = math.ceil(30 * TAU / 2) + shift
    _, mean, variance = moments(items)
    chance, major_mean, major_variance = moments(x for x in items if x[0] >= least)
    table = MODEL.final_size(**accuracy).summary(include_initial=bool(shift))
    found = {name: float(value) for name, value in column(table).items()}
    assert found.pop("median") == MODEL.final_size().median() + shift
    truth = {"mean": mean, "variance": variance, "std": variance**0.5, "threshold": least}
    truth |= {"major_probability": chance, "major_mean": major_mean}
    truth |= {"major_std": major_variance**0.5}
    assert found == pytest.approx({name: float(x) for name, x in truth.items()}, rel=1e-7)
    assert f"at least {least} cases" in table.note


def test_the_limits_are_the_known_ones():
    laws = fs.sweep(fs.sir(n=40, m=2, rate=1), rate=["1/2", 1, 2], digits=10)
    frame = laws.summary(["mean", "variance", "major_probability"], limits=True).to_pandas()
    # The progeny of m ancestors has mean mR/(1 − R), and variance mR(1 + R)/(1 − R)³.
    assert frame.loc[0.5, ["mean_limit", "variance_limit"]].tolist() == [2, 12]
    assert frame.loc[1].isna().tolist() == [False, True, True] * 2 + [True] * 3
    escape = 1 - TAU
    normal = (TAU * escape + TAU * escape**2 * 4) / (1 - 2 * escape) ** 2
    assert frame.loc[2, "major_probability_limit"] == 0.75
    assert frame.loc[2, "mean_limit"] == pytest.approx(0.75 * 40 * TAU)
    mixture = 0.75 * 40 * normal + 0.75 * 0.25 * (40 * TAU) ** 2
    assert frame.loc[2, "variance_limit"] == pytest.approx(mixture)
    assert frame.loc[2, "mean_error"] == pytest.approx(float(laws[2].mean()) - 0.75 * 40 * TAU)


@pytest.mark.parametrize(
    "model",
    [
        fs.sir(n=1, rate="1/2", period=fs.Gamma(2)),
        fs.reed_frost(n=1, r0="1/2", outside="1/10"),
        fs.sir(n=1, m="n/20", rate="3/2"),
        fs.ball_clancy(n=1, m=(1, 0), shares=["1/3", "2/3"], rate=[4, 2]),
    ],
    ids=repr,
)
def test_relative_errors_shrink_with_n(model):
    laws = fs.sweep(model, n=[500, 5000], tolerance=1e-9)
    frame = laws.summary(["mean", "variance"], limits=True).to_pandas()
    for name in ("mean", "variance"):
        coarse, fine = abs(frame[f"{name}_error"] / frame[name])
        assert fine < min(coarse / 4, 0.02)


def test_the_groups_of_a_joint_law_share_one_major_outbreak():
    law = fs.sir(n=(6, 9), m=(1, 0), rate=[[3, 1], [2, 4]]).final_size()
    table = law.summary(threshold=5, limits=True)
    _, mean, _ = moments((sizes[1], p) for sizes, p in law.items() if sum(sizes) >= 5)
    assert column(table, "group2")["major_mean"] == mpq(mean)
    parts = [column(table, f"{x}_limit")["major_mean"] for x in ("group1", "group2", "total")]
    assert (parts[0] + parts[1]).overlaps(parts[2])


def test_a_threshold_may_grow_with_n():
    laws = fs.sweep(fs.greenwood(n=1, p="1/5"), n=[4, 9])
    assert laws.summary().columns == ("n", "mean", "std")
    table = laws.summary(["threshold", "major_probability"], threshold="n/2")
    assert table.rows == ((4, 2, laws[4].ccdf(1)), (9, 5, laws[9].ccdf(4)))
    assert pickle.loads(pickle.dumps(table)).rows == table.rows


def test_a_failed_cell_is_a_blank_row():
    with pytest.warns(UserWarning, match="failed"):
        laws = fs.sweep(fs.reed_frost(n=1, p="1/2"), p=["1/4", 2])
    assert laws.summary("mean", places=2).render("csv") == "p,mean\n1/4,0.25\n2,\n"


@pytest.mark.parametrize(
    ("error", "call", "message"),
    [
        (fs.InputError, lambda law: law.summary("varience"), "variance"),
        (fs.InputError, lambda law: law.summary(limit=True), "limits"),
        (fs.InputError, lambda law: law.summary(threshold=0.1), "n/10"),
        (fs.InputError, lambda law: law.summary(digits=0), "digits"),
        (fs.NoLimitError, lambda law: law.given([1, 2]).summary(limits=True), "unconditional"),
        (
            fs.NoLimitError,
            lambda _: fs.sir(5, 0.5).final_size().summary("major_mean"),
            "threshold=",
        ),
        (fs.UnknownValueError, lambda _: MODEL.final_size(upto=2).summary(), "upto"),
    ],
)
def test_mistakes_are_named(error, call, message):
    with pytest.raises(error, match=message):
        call(MODEL.final_size())
