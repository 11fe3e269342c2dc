"""Labels, an m that grows or is a symbol, and r0 for the SIR model."""

import pickle

import numpy as np
import pytest
import sympy

import exactfs as fs

LABELS = ("children", fs.Latex(r"$\alpha$"))
TWO_KINDS = [
    (fs.reed_frost, {"n": (1, 2), "p": "a"}),
    (fs.sir, {"n": (1, 2), "rate": "a"}),
    (fs.randomised_reed_frost, {"n": (1, 2), "escape": "a"}),
    (fs.sampling, {"n": (1, 2), "contacts": fs.Binomial(1, "a")}),
    (fs.collective, {"n": 3, "q": "a^k", "shares": ("1/2", "1/2")}),
    (fs.ball_clancy, {"n": 3, "rate": "a", "shares": ("1/2", "1/2")}),
    (fs.pettigrew_weiss, {"n": 3, "rate": "a", "carrier_share": "1/2"}),
    (fs.downton, {"n": 3, "rate": "a", "carrier_share": "1/2"}),
    (fs.weiss, {"n": 3, "rate": "a"}),
]


@pytest.mark.parametrize(("constructor", "arguments"), TWO_KINDS)
def test_labels_and_a_growing_m_survive_every_change(constructor, arguments, tmp_path):
    model = constructor(m=("n/3", 0), labels=LABELS, **arguments)
    changed = pickle.loads(pickle.dumps(model.subs(a="1/2").resize(6)))
    assert (changed.labels, changed.m) == (LABELS, (2, 0))
    fs.save(changed.final_size(), tmp_path / "law.json")
    saved = fs.load(tmp_path / "law.json").model
    assert (saved.labels, saved.resize(9).m) == (("children", "α"), (3, 0))
    swept = fs.sweep(model.subs(a="1/2"), n=[3, 6])[6]
    assert swept.model == changed
    plain = constructor(m=(2, 0), **arguments).subs(a="1/2").resize(6)
    assert list(swept.items()) == list(plain.final_size().items())


@pytest.mark.parametrize(
    ("n", "m", "count"),
    [
        (29, "n/20", 1),
        (30, "n/20", 2),
        (50, "n/20", 3),
        (9, "n/20", 0),
        (10**40 + 10**20, "sqrt(n)", 10**20),
        (10**40 + 10**20 + 1, "sqrt(n)", 10**20 + 1),
    ],
)
def test_m_is_rounded_to_the_nearest_whole_number(n, m, count):
    model = fs.sir(n, 2, m=m)
    assert model.m == fs.sir(fs.n, 2, m=m).subs(n=n).m == count
    assert "nearest whole number" in model.conventions[-1]


def test_the_scaling_says_what_becomes_of_m():
    assert fs.sir(100, 2, m=5).scaling.endswith("m stays fixed")
    assert fs.sir(100, 2, m="n/20").scaling.endswith("m = n/20 grows with it")
    population = fs.sir((1, 1, 1), 2, m=("n/20 + 1", "sqrt(n)", 3)).population
    assert population.infective_shares == (sympy.Rational(1, 20), 0, 0)
    assert population.infectives_grow == (True, True, False)


def test_a_symbol_for_m_takes_a_value_later():
    model = fs.sir(3, 2, m=sympy.Symbol("m"))
    assert pickle.loads(pickle.dumps(model)).resize(4).subs(m=2) == fs.sir(4, 2, m=2)
    with pytest.raises(fs.InputError, match="whole number"):
        model.subs(m="3/2")
    with pytest.raises(fs.UnknownValueError, match="give m a value"):
        model.chains()


@pytest.mark.parametrize(
    "period", [None, 3, fs.Gamma(2, mean="5/2"), fs.Uniform(1, 2), fs.LogNormal(mu=1, sigma=1)]
)
def test_r0_is_the_reproduction_number_whatever_the_period(period):
    assert fs.sir(10, period=period, r0="3/2").branching().reproduction_number() * 2 == 3


def test_a_matrix_r0_is_divided_by_the_mean_period_of_its_row():
    start = {"n": (1, 2), "m": (1, 0), "period": [fs.Exponential(2), fs.Gamma(2, mean=3)]}
    assert fs.sir(r0=[[2, 4], [3, 9]], **start).q == fs.sir(rate=[[1, 2], [1, 3]], **start).q


def test_labels_may_be_an_array_of_ages():
    assert fs.sir((1, 1), 2, m=0, labels=np.array([0, 5])).labels == ("0", "5")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"labels": ["a"]}, "neither"),
        ({"n": (1, 1), "m": 0, "labels": "ab"}, "a name for each group, 2 in all"),
        ({"n": (1, 1), "m": 0, "labels": ["a", "a"]}, "a name of its own"),
        ({"n": (1, 1), "m": 0, "labels": ["a", None]}, r"labels\[1\]"),
        ({"m": "10/n"}, "grows with n"),
        ({"m": "20 - n"}, "grows with n"),
        ({"m": "n - 20"}, "0 or more, at n = 10"),
        ({"r0": 2}, "exactly one of"),
        ({"rate": None, "r0": 2, "period": 0}, "its mean is 0"),
    ],
)
def test_errors_name_their_cause(keywords, words):
    with pytest.raises(fs.InputError, match=words):
        fs.sir(**{"n": 10, "rate": 2} | keywords)


def test_labels_name_the_counts_of_a_generation_for_the_eye_alone():
    table = fs.sir((1, 1), 2, m=(1, 0), labels=["young", "old"]).generation(1).table()
    assert "infectives (old)" in table.render("text")
    assert table.render("csv").startswith("susceptibles1,susceptibles2,infectives1,infectives2,")


def test_a_group_that_infects_nobody_may_have_no_period():
    assert fs.sir((1, 1), r0=[[1, 2], [0, 0]], period=[2, 0], m=(1, 0)).q[1] == 1


def test_named_groups_in_a_dict_are_pointed_to_labels():
    with pytest.raises(fs.InputError, match="labels="):
        fs.sir(n={"young": 3, "old": 7}, rate=2)
