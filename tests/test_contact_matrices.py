"""Contact matrices scaled to r0, against numpy's eigenvalues and a plain iteration."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy

import exactfs as fs

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")
NAMES = ["young", "old"]
CONTACTS = [[6, 4], [1, 5]]


def town(constructor=fs.sir, **changes):
    return constructor(
        **{"n": (200, 800), "m": (1, 0), "contact_matrix": CONTACTS, "r0": 2} | changes
    )


@pytest.mark.parametrize("constructor", [fs.sir, fs.reed_frost])
@pytest.mark.parametrize("seed", range(3))
def test_the_mean_matrix_and_the_fractions_follow_from_the_contacts(constructor, seed):
    rng = np.random.default_rng(seed)
    contacts, weights, sizes = rng.random((4, 4)), rng.random(4), rng.integers(10**5, 10**6, 4)
    periods = [fs.Gamma(2, mean=3), 2, fs.Exponential(0.5), fs.Uniform(1, 4)]
    extra = {"period": periods} if constructor is fs.sir else {}
    model = constructor(
        sizes, m=(1, 0, 0, 0), contact_matrix=contacts, susceptibility=weights, r0=1.8, **extra
    )
    means = 1.8 * contacts * weights / max(abs(np.linalg.eigvals(contacts * weights)))
    assert np.array(model.branching().mean_matrix(digits=15), float) == pytest.approx(means)
    fractions = np.ones(4)
    for _ in range(500):
        fractions = 1 - np.exp(-(sizes * fractions) @ means / sizes)
    assert np.array(model.major_outbreak().fraction(digits=10), float) == pytest.approx(fractions)


def test_a_rational_radius_is_used_exactly():
    model = town(n=(2, 3), contact_matrix=[[6, 4], [1, 6]])
    assert (model.calibration.radius, model.calibration.digits) == (8, None)
    assert model.branching().reproduction_number() == 2
    same = fs.sir((2, 3), m=(1, 0), pair_rate=[["3/4", "1/3"], ["1/8", "1/2"]])
    assert list(model.final_size().items()) == list(same.final_size().items())
    assert "digits" not in " ".join(model.conventions)


def test_a_radius_beside_a_rational_eigenvalue_is_not_taken_for_it():
    tiny = sympy.Rational(1, 10**200)
    assert town(contact_matrix=[[1, tiny], [2 * tiny, 1]]).calibration.digits == 40


def test_an_irrational_radius_is_rounded_up_and_says_so():
    model = town()
    excess = (model.calibration.radius - (11 + sympy.sqrt(17)) / 2).evalf(20, maxn=200)
    assert 0 < excess < 1e-39
    assert "40 digits" in " ".join(model.conventions)
    assert str(model.branching().reproduction_number(digits=30)) == "2." + "0" * 29
    assert town(r0=1).branching().extinction_probability(digits=10) == 1


def test_the_model_survives_every_way_of_building_it_again(tmp_path):
    model = town(n=(1, 2), susceptibility=("1/2", 1), labels=NAMES, r0="R").subs(R=2)
    assert model == town(n=(1, 2), susceptibility=(0.5, 1), labels=NAMES)
    assert pickle.loads(pickle.dumps(model)).calibration == model.calibration
    assert model.resize(300).q == model.q
    fs.save(model.final_size(), tmp_path / "law.json")
    assert fs.load(tmp_path / "law.json").model == model


def test_a_frame_names_the_groups():
    frame = pd.DataFrame(CONTACTS, index=NAMES, columns=NAMES)
    assert town(contact_matrix=frame) == town(labels=NAMES)
    assert town(contact_matrix=frame, labels=["a", "b"]).labels == ("a", "b")
    assert town(contact_matrix=pd.DataFrame(CONTACTS)) == town()


def test_many_groups_of_floats_give_one_warning_and_a_short_description():
    contacts = np.random.default_rng(1).random((30, 30))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = town(n=np.arange(1000.0, 1030.0), m=[1] + [0] * 29, contact_matrix=contacts)
    assert len(caught) == 1
    assert len(repr(model)) + len(model.scaling) < 500


FRAME = pd.DataFrame(CONTACTS, index=NAMES, columns=NAMES)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"contact_matrix": [[1, 2, 3], [4, 5, 6]]}, "square, but has 2 rows and 3 columns"),
        ({"contact_matrix": [[1, 2], [4]]}, "1 entries in row 1"),
        ({"contact_matrix": FRAME.reset_index()}, "make it the index"),
        ({"contact_matrix": [1, 2]}, "square matrix"),
        ({"contact_matrix": "contacts.csv"}, "square matrix"),
        ({"contact_matrix": [[1, -2], [3, 4]]}, r"contact_matrix\[0\]\[1\] = -2: .* negative"),
        ({"contact_matrix": [[1, 2], [np.nan, 4]]}, r"contact_matrix\[1\]\[0\]"),
        ({"contact_matrix": [[1, 2], [3, "a"]]}, "decimal or a fraction"),
        ({"contact_matrix": np.eye(3)}, "3 by 3, so n must list 3 sizes.* has 2"),
        ({"n": 1000, "m": 1}, "single number"),
        ({"n": ("n/2", "n/3")}, "shares sum to 5/6"),
        ({"n": (0.2, 0.8)}, "shares of fs.n"),
        ({"n": (0, 800)}, r"n\[0\] = 0"),
        ({"contact_matrix": [[0, 1], [0, 0]]}, "radius 0"),
        ({"susceptibility": 0}, "times susceptibility has the spectral radius 0"),
        ({"susceptibility": (1, 1, 1)}, "2 in all"),
        ({"susceptibility": (1, -1)}, r"susceptibility\[1\]"),
        ({"contact_matrix": None, "susceptibility": (1, 1)}, "give that too"),
        ({"r0": None}, "give r0="),
        ({"rate": 2}, "no rate or pair_rate"),
        ({"r0": [[1, 2], [3, 4]]}, "one number"),
        ({"period": 0}, "its mean is 0"),
        ({"contact_matrix": FRAME[NAMES[::-1]]}, "another order than the rows"),
        ({"contact_matrix": FRAME, "n": pd.Series([8, 2], NAMES[::-1])}, "another order than n"),
        ({"constructor": fs.reed_frost, "n": (1, 1)}, "more of group 1 than the 1"),
    ],
)
def test_errors_name_their_cause(changes, words):
    with pytest.raises(fs.InputError, match=words):
        town(**changes)


def test_ten_thousand_groups_are_refused():
    with pytest.raises(fs.TooLargeError, match="10,000 groups"):
        fs.sir([5] * 10_000, 2, m=0)
