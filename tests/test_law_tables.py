"""Tables, arrays and displays of distributions, models and laws."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from gmpy2 import mpq

import exactfs as fs
from exactfs.models.display import model_html
from exactfs.render.parameters import law_html
from exactfs.results.masses import ToleranceMasses
from exactfs.results.origin import Origin
from exactfs.results.tables import beside_limit, side_by_side

SIR = fs.sir(n=3, rate="3/2")
GROUPS = fs.reed_frost(n=(2, 3), m=(1, 2), p=[["1/4", "1/5"], ["1/3", "1/7"]])
TYPES = fs.ball_clancy(n=2, m=(1, 2), shares=["1/3", "2/3"], rate=[2, 1])


def read_csv(table):
    return list(csv.reader(io.StringIO(table.render("csv"))))


def test_the_csv_of_one_group():
    text = "size,probability\n0,2/5\n1,3/20\n2,7/45\n3,53/180\n"
    assert SIR.final_size().table().render("csv") == text


@pytest.mark.parametrize("model", [GROUPS, TYPES])
def test_a_grid_holds_the_law_and_its_margins(model):
    law = model.final_size()
    _, *body, last = read_csv(law.table())
    for i, (key, *cells, total) in enumerate(body):
        assert list(map(mpq, cells)) == [law.pmf((i, j)) for j in range(len(cells))]
        assert (int(key), mpq(total)) == (i, law.marginal(0).pmf(i))
    assert list(map(mpq, last[1:])) == [*(value for _, value in law.marginal(1).items()), 1]


def test_three_counts_make_a_list_or_on_request_a_grid():
    law = fs.reed_frost(n=(1, 1, 2), m=(1, 0, 0), p="1/3").final_size()
    assert law.table().columns == ("group1", "group2", "group3", "probability")
    assert law.table(grid=True).rows[2][:5] == (1, 0, *(law.pmf((1, 0, t)) for t in range(3)))


def test_a_cut_grid_is_blank_where_unknown_and_has_no_margins():
    law = GROUPS.final_size(upto=1)
    assert read_csv(law.table())[-1] == ["1", str(law.pmf((1, 0))), ""]
    assert np.isnan(law.to_numpy()).tolist() == [[False, False], [False, True]]


@pytest.mark.parametrize(
    ("law", "first"),
    [
        (fs.sir(n=3, m=2, rate=1).final_size(), (2,)),
        (GROUPS.final_size(), (1, 2)),
        (GROUPS.final_size().marginal(1), (2,)),
        (GROUPS.final_size().total(), (3,)),
        (TYPES.final_size(total=True), (3,)),
    ],
)
def test_initial_infectives_are_counted_on_request(law, first):
    table = law.table(include_initial=True, grid=False)
    assert table.rows[0] == (*first, next(law.items())[1])
    assert "Initial infectives are counted" in table.note


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (SIR.final_size(), "SIR model with n = 3, m = 1, λ = 3/2, D ∼ Exp(1)."),
        (SIR.final_size(), "Initial infectives are not counted"),
        (SIR.final_size(), "meets at rate λ/n"),
        (fs.sir(n=2, pair_rate=1).final_size(), "meets at rate β;"),
        (
            fs.reed_frost(n=(1, 1), m=(1, 0), r0=1).final_size(),
            "probability R₀/N; N is the sum of n",
        ),
        (SIR.final_size(upto=1), "cut at 1 new case."),
        (SIR.final_size().given([0, 2, 3]), "conditional on the count being 0 or 2 to 3"),
        (GROUPS.final_size().marginal(1), "Marginal law of the final size in group 2"),
        (GROUPS.final_size().given([(0, 1)]).total(), "counts by group being (0, 1)"),
        (TYPES.final_size(), "Joint law of the final size by type"),
    ],
)
def test_captions_state_the_model_and_the_conventions(law, words):
    assert words in f"{law.table().caption} {law.table().note}"


def test_certified_tables_agree_with_exact_ones():
    model = fs.sir(n=40, rate="3/2")
    certified = model.final_size(digits=12).table()
    assert read_csv(certified) == read_csv(model.final_size().table(digits=12))


def test_every_claim_of_a_tolerance_table_is_true():
    model = fs.sir(n=60, rate="1/3")
    exact, table = model.final_size(), model.final_size(tolerance=1e-7).table(digits=9)
    cells = [value for _, value in json.loads(table.render("json"))["rows"]]
    assert cells[-1] == "< 1e-7"
    for size, cell in enumerate(cells):
        if cell.startswith("<"):
            assert exact.pmf(size) < mpq(cell[2:])
        else:
            digits = len(cell.partition("e")[0].replace(".", "").lstrip("0"))
            assert cell == fs.to_decimal(exact.pmf(size), digits)


def test_laws_side_by_side():
    laws = {
        "small": fs.sir(n=1, rate=1).final_size(),
        "bad": "failed",
        "cut": SIR.final_size(upto=2),
    }
    table = side_by_side(laws)
    assert read_csv(table) == [
        ["size", "small", "bad", "cut"],
        ["0", "1/2", "failed", "2/5"],
        ["1", "1/2", "", "3/20"],
        ["2", "", "", "7/45"],
    ]
    assert "with m = 1, D" in table.caption
    assert "Column cut: The law is cut at 2 new cases" in table.note
    with pytest.raises(fs.InputError, match="same number of counts"):
        side_by_side({1: SIR.final_size(), 2: GROUPS.final_size()})


@pytest.mark.parametrize("accuracy", [{}, {"digits": 10}, {"tolerance": 1e-6}])
def test_the_error_beside_a_limit_is_the_true_difference(accuracy):
    limit = fs.sir(n=1000, rate="3/2").final_size(upto=2)
    rows = beside_limit(SIR.final_size(**accuracy), limit).rows
    assert len(rows) == 3
    for size, _, _, error in rows:
        truth = SIR.final_size().pmf(size) - limit.pmf(size)
        assert truth in error if accuracy else truth == error


def test_arrays_are_indexed_by_outcome():
    law = TYPES.final_size()
    array = law.to_numpy()
    assert (array[0, 1], array[2, 2]) == (float(law.pmf((0, 1))), 0)
    assert law.to_numpy(exact=True).sum() == 1
    assert law.to_pandas(exact=True).loc[(1, 0), "probability"] == law.pmf((1, 0))


def test_a_law_of_100000_sizes_shows_its_ends_and_its_peak_briefly():
    masses = np.zeros(100_001)
    masses[[0, 79_681]] = 0.5
    law = fs.Distribution.of(ToleranceMasses(tuple(masses), 1e-9), Origin(), 100_000)
    for text in (repr(law), law._repr_html_()):
        assert len(text) < 4000
        assert "79681" in text
        assert "100000" in text


@pytest.mark.parametrize(
    "law",
    [
        fs.reed_frost(n=14, p="p").final_size(),
        fs.reed_frost(n=70, p="1/100").final_size(),
        fs.reed_frost(n=(12, 12), m=(1, 0), p="1/9").final_size(digits=5),
        fs.sir(n=0, rate=1).final_size(tolerance=1e-3),
    ],
)
def test_other_laws_show_briefly(law):
    assert len(repr(law)) < 3000
    assert len(law._repr_html_()) < 8000


def test_models_and_laws_show_briefly_in_a_notebook():
    assert "q(<i>k</i>)" in model_html(fs.sir(n=100_000, rate=2))
    assert "of group 2" in model_html(GROUPS)
    assert len(model_html(fs.collective(n=300, q=[1] * 301))) < 1500
    assert "mean 3 and variance 9/2" in law_html(fs.Gamma(shape=2, mean=3))
    assert len(law_html(fs.Finite(dict.fromkeys(range(200), "1/200")))) < 500


def test_counts_that_are_not_groups_keep_their_own_names():
    law = GROUPS.final_size()
    law = replace(law, origin=Origin("state", GROUPS, names=("susceptibles", "infectives")))
    assert law.table().columns[:2] == ("susceptibles", "infectives=0")
    assert "by group" not in law.table().caption
    assert law.marginal(1).table().columns == ("infectives", "probability")
    with pytest.raises(fs.InputError, match="law of the state"):
        law.table(include_initial=True)


def test_a_caption_says_that_m_is_by_type():
    model = fs.ball_clancy(n=2, m=(1, 0), shares=["1/2", "1/2"], rate=[1, 2])
    assert "m infectives at first, by type" in model.final_size().table().note


@pytest.mark.parametrize("p", ["0.142876", "0.00316299", "1/4", "1/10000", "101/1024", "1000/3001"])
def test_a_caption_gives_a_long_fraction_as_its_exact_decimal(p):
    assert fs.reed_frost(n=1, p=p).final_size().table().caption.endswith(f"p = {p}.")


def test_the_initial_infectives_are_set_as_mathematics():
    assert "$m = 2$" in fs.sir(n=3, m=2, rate=1).final_size().table().to_latex()
    assert "$m = ( 1 , 0 )$" in fs.sir(n=(1, 1), m=(1, 0), rate=1).final_size().table().to_latex()
