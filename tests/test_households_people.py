"""Files of people, covariates of every layout, and tables that could be misread."""

import json
import warnings

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import exactfs as fs
from exactfs.cli import main
from exactfs.households import fit, read

HEADER = ("house", "group", "primary", "infected")
CONTACTS = ["a0 c1", "a1 c1 c0", "a0 a0 c0", "c1 c1 a?", "a0 c0", "a1", "c0 a0 c?", "c1 a0"]
ROWS = [
    row
    for house, contacts in enumerate(CONTACTS, 1)
    for row in [
        (house, "adult", 1, 1),
        *(
            (house, {"a": "adult", "c": "child"}[x[0]], 0, x[1].strip("?"))
            for x in contacts.split()
        ),
    ]
]
COUNTS = {(1, 1, 1): 1, (1, 2, 0): 1, (1, 2, 1): 2, (1, 3, 0): 2, (1, 3, 2): 2}


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        text = content.replace(" / ", "\n") if isinstance(content, str) else text_of(content)
        (tmp_path / "data.csv").write_bytes(text.encode(encoding))
        return tmp_path / "data.csv"

    return save


def summary(data):
    result = fit(data, susceptibility="group")
    return result.log_likelihood, *((e.value, e.lower, e.upper) for e in result.estimates.values())


@pytest.fixture(scope="module")
def expected():
    return summary(read(pd.DataFrame(ROWS, columns=HEADER)))


def test_a_row_for_each_person(saved):
    data = read(saved([HEADER, *ROWS]))
    assert (data.counts, data.covariates) == (COUNTS, ("group",))
    assert "7 cases among 19 susceptibles, of whom 2 went untested" in str(data)
    assert read(saved(data.table().render("csv"))) == data
    names = {"household": "Haus", "infected": "krank", "index": "erster"}
    assert read(saved([("Haus", "Gruppe", "erster", "krank"), *ROWS]), **names) == data


@pytest.mark.parametrize(
    ("words", "separator", "encoding", "case"),
    [
        (("no", "yes", ""), ";", "utf-16", str.upper),
        (("False", "True", "NA"), "\t", "utf-8-sig", str.title),
        (("0.0", "1.0", "nan"), ",", "cp1252", str.lower),
    ],
)
def test_the_same_people_as_others_save_them(saved, expected, words, separator, encoding, case):
    spelt = dict(zip(("0", "1", ""), words, strict=True))
    rows = [(f"é{house}", group, spelt[str(a)], spelt[str(b)]) for house, group, a, b in ROWS]
    rows.sort(key=lambda row: row[1:])
    rows[0] = (rows[0][0], " Adult. ", *rows[0][2:])
    dressed = [["A study of 2021"], [], HEADER, *rows[:5], [""] * 4, *rows[5:]]
    assert summary(read(saved(case(text_of(dressed, separator)), encoding))) == expected


def test_members_without_a_row(saved):
    contacts = [(house, group, y) for house, group, first, y in ROWS if not first]
    path = saved([("house", "group", "infected"), *contacts])
    with pytest.raises(fs.InputError, match="do the index cases have rows of their own"):
        read(path, index=1)
    data = read(path, index=1, cases_include_index=False)
    assert data.counts == COUNTS
    with pytest.raises(fs.InputError, match=r"no row of their own.*'group' is missing"):
        fit(data, infectivity="group")
    path = saved([("house", "infected"), *((row[0], row[3]) for row in ROWS)])
    assert read(path, index=1, cases_include_index=True) == data

    sizes = {house: 1 + len(each.split()) for house, each in enumerate(CONTACTS, 1)}
    path = saved([(*HEADER, "size"), *((*row, sizes[row[0]]) for row in ROWS if row[3] != "")])
    with pytest.raises(fs.InputError, match="to count the others as untested"):
        read(path, household="house")
    assert read(path, household="house", size="size") == data


@pytest.mark.filterwarnings("ignore:the rows are read")
@pytest.mark.parametrize("name", ["houseID", "ménage", "x"])
def test_the_shape_shows_people(saved, name):
    homes = [(1, 1, 1), (0, 0, 0), (1, 1), (0, 0), (1, 0)]
    rows = [(house, len(home), y) for house, home in enumerate(homes, 1) for y in home]
    result = fit(saved([(name, "size", "infected"), *rows]), outside=True)
    assert result.to_dict()["estimates"] == pytest.approx({"p": 0.6283, "outside": 0.31}, abs=5e-5)
    with pytest.raises(fs.InputError, match="comes a second time"):
        read(saved([(name, "size", "infected"), *rows[1:]]))
    assert read(saved([(name, "size", "infected"), *rows]), layout="households").total == 12


def test_the_untested_do_not_count_as_negative(saved):
    rows = "4,2,2 / 4,2,0 / 3,2,2 / 5,3,0 / 2,2,1 / 3,3,0 / 4,2,0"
    found = fit(saved(f"household size,tested,positive / {rows}"), outside=True).to_dict()
    assert found["estimates"] == pytest.approx({"p": 0.5763, "outside": 0.1414}, abs=5e-5)
    with pytest.warns(UserWarning, match="'getestet' lies between the cases and the size"):
        read(saved(f"household size,getestet,positive / {rows}"))


def test_several_columns_are_added_or_are_types(saved):
    path = saved("household,j1,j2,a1,a2,n1,n2 / 1,1,0,1,0,2,2 / 2,0,2,0,1,1,3 / 3,0,0,1,0,2,1")
    options = {"sizes_include_index": False, "cases_include_index": False, "layout": "households"}
    data = read(path, size=["n1", "n2"], cases=["j1", "j2"], index=["a1", "a2"], **options)
    assert data.counts == {(1, 3, 0): 1, (1, 4, 1): 1, (1, 4, 2): 1}
    assert "susceptibility: type = n2" in fit(data, susceptibility="type").estimates
    assert read(path, size=["n1", "n2"], cases=["j1", "j2"], index=1, **options) == data
    assert read(path, size=["n1", "n2"], cases="j2", index=0, **options).counts[0, 4, 2] == 1
    path = saved("adults,children,adults ill,children ill / 2,1,1,2")
    with pytest.raises(fs.InputError, match="for the type 'children'"):
        read(path, size=["adults", "children"], cases=["adults ill", "children ill"])


def test_covariates_of_patterns_and_of_a_wide_table(saved):
    counts = {"a": [50, 9, 60, 12, 4], "b": [30, 20, 25, 15, 12]}
    patterns = [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)]
    rows = [(s, *x, n) for s, row in counts.items() for x, n in zip(patterns, row, strict=True)]
    long = read(saved([("season", "size", "cases", "count"), *rows]))
    rows = [(s, t, n[t] if t < 2 else "", n[t + 2]) for s, n in counts.items() for t in range(3)]
    wide = read(saved([("season", "cases", 1, 2), *rows]))
    first, second = (fit(data, outside=True, exposure="season") for data in (long, wide))
    assert first.estimates == second.estimates
    assert first.estimates["exposure: season = b"].lower > 1


SEASONS = "season,size,cases,count / A,2,0,5 / A,2,1,3 / B,2,0,4 / B,2,1,1"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (f"{SEASONS} / Overall,2,0,9 / Overall,2,1,5", {}, "'Overall' seem to sum the others"),
        (f"{SEASONS} / Gesamt,2,0,9 / Gesamt,2,1,4", {}, "'Gesamt' seem to sum the others"),
        ("cases,1,2,1,2 / 0,66,87,44,62 / 1,13,14,10,13", {}, "side by side"),
        (",1977,,1978, / cases,1,2,1,2 / 0,66,87,44,62", {}, "side by side"),
        ("wave,size,cases,count / A,2,0,5 / Overall,2,0,5", {}, "seem to sum the others"),
        ("a,b,c,d,e,f,g,h,2019,2020 / 1,2,3,4,5,6,7,8,9,9", {}, "cannot find the columns"),
        ("household,j1,j2,a1,a2,n1,n2 / 1,1,0,1,0,2,2", {}, "cannot find the columns"),
        ("v,1,1,w,x,y,z / 1,2,3,4,5,6,7", {}, "cannot find the columns"),
        ("cases,2,3,4+ / 0,5,5,5 / 1,5,5,5", {}, "open-ended"),
        ("size,cases / 3,1 / 4+,1", {}, "line 3: .* open-ended"),
        ("size,cases, / ,primary,secondary / 3,1,1", {}, "line 2: the heading goes on"),
        ("size,untested,cases / 3,1,1 / 4,0,1", {}, "some were not tested"),
        ("size,tested,cases / 3,2,1 / 4,2,3", {}, "line 3: 2 tested, with 3 cases"),
        ("size,tested,secondary / 3,2,1 / 4,2,0", {"index": 1}, "tested_include_index"),
        ("size,ill / 2,1 / 2,0 / 1,1 / 2,0 / 2,0 / 3,1 / 3,0 / 3,1", {}, "n times running"),
        ("x,size,cases / a,2,2 / a,2,2 / b,1,0 / c,2,1 / c,2,1", {}, "'a' comes a second time"),
        ("house,infected / 1,1 / 1,2", {}, "line 3: 'infected' is '2'"),
        ("house,infected / 1,1 / ,0 / 1,0", {}, "line 3: the household is missing"),
        ("house,infected / 1,1 / 2,0", {}, "no two rows"),
        ("a,b,infected / 1,1,0 / 1,2,1", {"infected": "infected"}, 'household="NAME"'),
        ("house,primary,infected / 1,1,1 / 1,1,0 / 1,0,0", {}, "line 3: this index case is not"),
        ("house,is_index,infected / 1,1,1 / 1,0,0", {}, "may hold index cases"),
        ("house,size,infected / 1,1,1 / 1,1,0", {"household": "house"}, "the rows show 2"),
    ],
)
def test_the_true_cause_is_named(saved, content, options, message):
    with pytest.raises(fs.InputError, match=message):
        read(saved(content), **options)


def test_what_is_inferred_brings_a_warning(saved):
    path = saved("household size,cases / 3,1 / 3,1 / 3,2 / 4,1 / 4,3 / 5,1 / 5,2 / 4,0 / 4,1")
    with pytest.warns(UserWarning, match="inferred .* line 9"):
        read(path, index=1)
    path = saved("cases,5 / 1,112 / 2,35 / 3,17 / 4,11 / 5,6")
    assert "--conditioned" in run(path, "--outside").stderr
    with pytest.warns(UserWarning, match="'index' suggests index cases"):
        read(saved("house,role,infected / 1,index,1 / 1,contact,0"))
    with warnings.catch_warnings(action="error"):
        assert fit(
            saved("cases,5 / 1,112 / 2,35 / 3,17 / 4,11 / 5,6"), outside=True, conditioned=True
        ).estimates["p"].value == pytest.approx(0.1278, abs=5e-5)
        assert read(saved("size,immune deficiency,cases / 4,1,0 / 4,1,0 / 3,0,1")).total == 3


def test_a_workbook_with_a_merged_heading_and_a_hidden_row(tmp_path):
    book = openpyxl.Workbook()
    for row in [("cases", "household size"), (None, 1, 2), (0, 6, 8), (1, 1, 3), (2, None, 2)]:
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("B1:C1")
    book.active.row_dimensions[4].hidden = True
    book.save(tmp_path / "study.xlsx")
    data = read(tmp_path / "study.xlsx")
    assert data.counts == {(0, 1, 0): 6, (0, 1, 1): 1, (0, 2, 0): 8, (0, 2, 1): 3, (0, 2, 2): 2}
    assert "hidden" in str(data)


def run(*arguments):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)])


def test_the_command_with_covariates(saved, tmp_path):
    path, picture = saved([HEADER, *ROWS]), tmp_path / "estimates.svg"
    model = ["--susceptibility", "group", "--reference", "group=child", "--sensitivity", 0.9]
    done = run(path, *model, "--compare", "", "--format", "json", "--plot-estimates", picture)
    report, options = json.loads(done.stdout), {"sensitivity": 0.9}
    result = fit(path, susceptibility="group", reference={"group": "child"}, **options)
    assert report["estimates"] == result.to_dict()["estimates"]
    assert report["comparison"]["p_value"] == result.compare(fit(path, **options)).p_value
    assert "<svg" in picture.read_text()
    done = run(
        path,
        "--pair",
        "group",
        "child",
        "child",
        "--size-power",
        1,
        "--places",
        2,
        "--format",
        "csv",
    )
    p = fit(path, pairs=[("group", "child", "child")], size_power=1).estimates["p"]
    assert done.stdout.splitlines()[1] == f"p,{p.value:.2f},{p.lower:.2f},{p.upper:.2f}"
    table = run(path, "--format", "latex", "--environment", "table", "--caption", "Our fit").stdout
    assert table.count("begin{table}") == 1
    assert "Our fit" in table
    assert "prefer --interval exact" in run(path).stdout
    assert "95% exact intervals" in run(path, "--interval", "exact", "--population", 10).stdout
    assert "it takes --period" in run(path, "--compare", "--level 0.9").stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("house,primary,infected,count / 1,1,1,1 / 1,0,1,1", "households that are alike"),
        ("house,primary,infected,tested / 1,1,1,1 / 1,0,1,0", "a case, but was not tested"),
        ("house,primary,infected,size / 1,1,1,2 / 1,0,1,3", "its rows differ"),
        ("house,primary,infected,not tested / 1,1,1,0 / 1,0,0,1", "line 3: does 'not tested'"),
    ],
)
def test_rows_of_people_that_contradict_themselves(saved, text, cause):
    with pytest.raises(fs.InputError, match=cause):
        read(saved(text), household="house")


@pytest.mark.parametrize(
    ("labels", "doubt"), [("aaAAbb", "read as two households"), ("aabbaa", "several places")]
)
def test_doubtful_labels_of_households_get_a_warning(saved, labels, doubt):
    rows = [(label, 1 - i % 2, 1) for i, label in enumerate(labels)]
    with pytest.warns(UserWarning, match=doubt):
        read(saved([("house", "primary", "infected"), *rows]))


@pytest.mark.parametrize(
    ("values", "reference", "cause"),
    [("aaaa", None, "nothing to compare"), ((10, 21, 32, 43), {"g": "c"}, "holds numbers")],
)
def test_a_covariate_that_cannot_serve(saved, values, reference, cause):
    rows = zip((1, 1, 2, 2), values, (1, 0, 1, 0), (1, 1, 1, 0), strict=True)
    data = read(saved([("house", "g", "primary", "infected"), *rows]))
    with pytest.raises(fs.InputError, match=cause):
        fit(data, susceptibility="g", reference=reference)


@pytest.mark.parametrize("name", ["swabbed", "is_tested", "Was tested"])
def test_the_untested_are_not_taken_to_have_escaped(saved, name):
    marked = read(saved(f"house,primary,infected,{name} / 1,1,1,1 / 1,0,0,0 / 1,0,0,1"))
    blank = read(saved("house,primary,infected,untested / 1,1,1,0 / 1,0,,1 / 1,0,0,0"))
    for data in (marked, blank):
        assert "2 susceptibles, of whom 1 went untested" in str(data)
