"""Household data in the layouts and conditions that people keep them in."""

import json
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import exactfs as fs
from exactfs.cli import main
from exactfs.households import example, fit, read

FLU, COLDS = example("tecumseh"), example("colds")


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def long_rows(data=FLU, header=("index cases", "susceptibles", "further cases", "households")):
    return [header, *((*pattern, count) for pattern, count in data.counts.items())]


def wide_rows(impossible=""):
    body = [
        (t, *(FLU.counts.get((0, n, t), 0) if t <= n else impossible for n in range(1, 6)))
        for t in range(6)
    ]
    return [("infected", 1, 2, 3, 4, 5), *body]


def each_household(data):
    return [pattern for pattern, count in data.counts.items() for _ in range(count)]


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(
            (content if isinstance(content, str) else text_of(content)).encode(encoding)
        )
        return path

    return save


@pytest.mark.parametrize("impossible", ["", "NA", 0, "-"])
def test_wide_and_long_agree(saved, impossible):
    rows = wide_rows(impossible)
    assert read(saved(rows)) == read(saved(long_rows())) == FLU
    assert read(saved(list(zip(*rows, strict=True)))) == FLU
    assert read(saved([row[::-1] for row in rows])) == FLU


def test_wide_table_without_a_row_of_zero_cases(saved):
    rows = [row for row in wide_rows() if row[0] != 0]
    seen = {pattern: count for pattern, count in FLU.counts.items() if pattern.cases}
    assert read(saved(rows)).counts == read(saved(list(zip(*rows, strict=True)))).counts == seen


def test_one_row_per_household_with_index_cases_included(saved):
    rows = [(f"H{i}", m + n, m, m + t) for i, (m, n, t) in enumerate(each_household(COLDS))]
    data = read(saved([("household", "HouseholdSize", "n_primary", "Total cases"), *rows]))
    assert data == COLDS
    assert "'Total cases', including the index cases" in str(data)
    assert "Covariates: 'household'" in str(data)


def test_options_name_the_columns_and_what_they_count(saved):
    rows = [(m, m + n, m + t, count) for (m, n, t), count in COLDS.counts.items()]
    path = saved([("Erste", "Größe", "Fälle", "Anzahl"), *rows], "cp1252")
    names = {"size": "größe", "cases": "Fälle", "index": "Erste"}
    with pytest.raises(fs.InputError, match="does column 'Anzahl' count households"):
        read(path, **names)
    with pytest.raises(fs.InputError, match="sizes_include_index"):
        read(path, **names, count="Anzahl")
    includes = {"sizes_include_index": True, "cases_include_index": True}
    assert read(path, **names, count="Anzahl", **includes) == COLDS


def test_cases_that_cannot_include_the_index_need_no_option(saved):
    assert read(saved(long_rows(COLDS, ("i0", "contacts", "infected", "n")))) == COLDS


@pytest.mark.parametrize("rows", [long_rows(), wide_rows()], ids=["long", "wide"])
@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_titles_blank_rows_totals_and_footnotes(saved, rows, separator, encoding):
    header = [f" {name} ".upper() for name in rows[0]]
    totals = ["Total", *[287] * (len(header) - 1)]
    dressed = [["Influenza, 1977"], [], header, *rows[1:3], ["", ""], *rows[3:], totals]
    data = read(saved(text_of([*dressed, ["Source: the study"]], separator), encoding))
    assert data == FLU
    assert all(part in str(data) for part in ("line 1 (above the header)", "(totals)", "(text)"))


def test_code_fence_and_labels_as_other_programs_write_them(saved):
    header = ("", "1.0", "2E+00", "X3", "size 4", "n=5")
    assert read(saved([["```csv"], header, *wide_rows()[1:], ["```"]])) == FLU


def test_a_note_that_says_all_is_no_totals_row(saved):
    assert read(saved("size,cases,note\n3,1,all\n3,1.0,all\n4,0,total\n")).total == 3
    assert read(saved("cases,1,2,note\n0,1,1,\n1,1,1,all\n")).total == 4


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "study.xlsx"
    book.active.append(["Notes on the study"])
    for title, data in (("Flu", FLU), ("Colds", COLDS)):
        sheet = book.create_sheet(title)
        for row in long_rows(data):
            sheet.append([None, *row])
        book.save(path)
        assert read(path, sheet=None if data is FLU else "colds") == data
    with pytest.raises(fs.InputError, match="sheet="):
        read(path)


def test_frames(saved):
    frame = pd.DataFrame(each_household(FLU), columns=["primary", "contacts", "infected"])
    assert read(frame) == read(frame.astype(float)) == FLU
    assert read(frame.value_counts().to_frame()) == FLU
    assert read(pd.crosstab(frame.infected, frame.contacts, margins=True)) == FLU
    path = saved(wide_rows())
    assert read(pd.read_csv(path)) == read(pd.read_csv(path, index_col=0)) == FLU
    holed = frame.astype("Int64").iloc[5:]
    holed.loc[7, "infected"] = pd.NA
    with pytest.raises(fs.InputError, match="row 7: 'infected' is empty"):
        read(holed)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("size,cases\n3,1\n\n3,4\n", {}, "line 4: more cases than members"),
        ("size,cases,count\n3,1,-2\n", {}, "line 2: 'count' is '-2'; it must not be negative"),
        ("size,cases\n3,1\n3,NA\n", {}, "line 3: 'cases' is 'NA'"),
        ("size,cases\n3,1\n3\n", {}, "line 3: 'cases' is empty"),
        ("id,size,cases\nA,3,1\nB,,\n", {}, "line 3: 'size' is empty"),
        ("size,cases\n3,1.5\n", {}, "line 2: .* whole number"),
        ("size;cases;count\n3;1;1.000\n", {}, "line 2: .* thousands or decimals"),
        ("size,cases,count\n3,1,1,200\n", {}, "line 2: it has cells beyond the header"),
        ("size,cases\n3,1\n3,0\n4,2\n2,2\n12,5\n", {}, "line 6: it seems to sum"),
        ("size,cases\n3,1\n3,2\n", {"index": 1}, "cases_include_index"),
        ("n,secondary\n3,1\n", {"index": 1}, "sizes_include_index"),
        ("size,total cases\n3,0\n", {"index": 1}, "line 2: 0 cases cannot include 1 index"),
        ("size,secondary\n1,0\n", {"index": 2}, "line 2: a household of 1 cannot hold"),
        ("size,secondary,primary\n3,0,1\n", {"index": 1}, "drop `index=1`"),
        ("size,contacts,cases\n3,2,1\n", {}, "choose with `size="),
        ("size,cases\n3,1\n", {"count": "weight"}, "no column 'weight'"),
        ("size,cases\n3,1\n", {"layout": "patterns"}, "no column of counts"),
        ("index,size,cases\n0,5,1\n1,5,1\n2,5,1\n3,5,1\n", {}, "seems to number the rows"),
        ("name,a,b\nH1,3,1\nH2,4,2\n", {}, "among 'name', 'a', 'b'"),
        ("hh_id,susceptible,infected\n1,1,0\n1,1,1\n", {}, "line 3: household '1' comes a second"),
        ("3,1\n4,2\n", {}, "no header"),
        ("size,cases\n", {}, "no rows of data"),
        ("size,cases,count\n3,1,0\n", {}, "nothing to fit"),
        ("cases,1,2\n0,5,5\n1,5,5\n2,3,5\n", {}, "line 4, column '1': more cases than members"),
        ("cases,1,2\n0,5,5\n1,5,\n", {}, "line 3, column '2': the cell is blank"),
        ("cases,1,2,3+\n0,5,5,5\n1,5,5,5\n", {}, r"'3\+'"),
        (",1,2\n1,5,0\n2,0,5\n", {}, "which way the sizes run"),
        ("size,cases\n3,0\n3,1\n", {}, "line 3: 1 case with no possible source"),
    ],
)
def test_faults_name_the_row_or_the_option(saved, content, options, message):
    with pytest.raises(fs.InputError, match=message):
        fit(read(saved(content), **options))


def run(*arguments):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)])


def test_command_gives_one_fit_for_both_layouts(saved):
    reports = []
    for rows in (wide_rows(), [row[1:] for row in long_rows()]):
        done = run(saved(rows), "--outside", "--format", "json")
        assert "Index cases: none." in done.stderr
        reports.append({**json.loads(done.stdout), "reading": None})
    assert reports[0] == reports[1]
    assert reports[0]["estimates"] == pytest.approx({"p": 0.14288, "outside": 0.14424}, abs=5e-6)


def test_command_writes_files(tmp_path):
    plot, output = tmp_path / "fit.svg", tmp_path / "fit.csv"
    done = run("--outbreak", 30, 120, "--period", "Gamma(1)", "--plot", plot, "-o", output)
    assert (done.exit_code, done.stdout) == (0, "")
    assert "<svg" in plot.read_text()
    assert output.read_text().splitlines()[2].startswith("R,1.12657")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "with --outside, or give the index cases, as in --index 1"),
        (["--index", 1], "Give --cases-include-index or --cases-exclude-index"),
        (["--period", "weibull"], "Gamma(shape=2)"),
        (["--example", "colds"], "one source of data"),
        (["--plot", "fit.doc"], ".png"),
    ],
)
def test_command_errors_name_flags(saved, arguments, message):
    done = run(saved("size,cases\n3,1\n"), *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_command_keeps_the_data_file(saved):
    path = saved(long_rows(COLDS))
    assert run(path, "--output", path).exit_code == 2
    assert read(path) == COLDS


def test_the_command_loads_no_heavy_library_until_it_runs():
    code = "import sys, exactfs.cli.fit; sys.exit(bool({'sympy', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def by_season(name, seasons=("A", "B")):
    rows = [(0, 2, 0, 50), (0, 2, 1, 30), (1, 2, 0, 70), (1, 2, 1, 10), (1, 2, 2, 10)]
    return [("period", "size", "cases", name), *((seasons[s], *rest) for s, *rest in rows)]


@pytest.mark.parametrize("seasons", [("A", "B"), (1977, 1978)])
@pytest.mark.parametrize("name", ["n_hh", "weight", "Total", "number of outbreaks", "#", "Anzahl"])
def test_counts_under_any_name_are_not_ignored_when_patterns_repeat(saved, name, seasons):
    path = saved(by_season(name, seasons))
    with pytest.raises(fs.InputError, match=f"does column '{name}' count households"):
        read(path)
    assert read(path, count=name).total == 170


def test_chains_of_one_size_are_added(saved):
    rows = [("1", 2, 0, 34), ("1-1", 2, 1, 25), ("1-1-1", 2, 2, 36), ("1-2", 2, 2, 239)]
    path = saved([("chain", "susceptibles", "secondary cases", "no. of chains"), *rows])
    with pytest.raises(fs.InputError, match="of chains' count households"):
        read(path, index=1)
    assert read(path, index=1, count="no. of chains") == example("measles")


def test_what_describes_a_household_is_no_count(saved):
    rows = [
        (f"H{i}", "AB"[i % 2], i % 3, 20 + i % 47, n, t)
        for i, (_, n, t) in enumerate(each_household(FLU))
    ]
    assert read(saved([("name", "site", "n_children", "age", "size", "cases"), *rows])) == FLU


def test_m_is_the_index_cases_only_beside_n(saved):
    path = saved("hh,M,F,size,cases\na,1,2,3,0\nb,2,2,4,0\nc,1,1,2,1\nd,1,3,4,3\ne,1,2,3,0\n")
    with pytest.raises(fs.InputError, match="'M' may hold index cases"):
        read(path, layout="households")
    assert (
        sum(
            n * count
            for (_, n, _), count in read(path, index=0, layout="households").counts.items()
        )
        == 16
    )
    ours = saved(long_rows(COLDS, ("m", "n", "cases", "count")))
    assert read(ours, sizes_include_index=False) == COLDS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("size,n_seeds,total cases\n3,1,1\n3,1,1\n", "'n_seeds' may hold index"),
        ("size,primary,co-primary,secondary\n4,1,1,0\n4,1,0,0\n", 'confirm with `index="primary"`'),
        ("size,immune,cases\n4,2,0\n4,0,0\n", 'confirm with `size="size"`'),
        ("families,size,cases\n101,3,1\n102,4,0\n105,2,2\n107,2,2\n", "seems to number the rows"),
        (
            "place,size,cases\nA,3,1\nTotal Oil camp,2,0\nB,3,1\n",
            "line 3: it is labelled as a total",
        ),
    ],
)
def test_what_may_mean_something_else_is_asked_about(saved, content, message):
    with pytest.raises(fs.InputError, match=message):
        read(saved(content))


def test_wide_tables_whose_labels_have_words(saved):
    _, *body = wide_rows()
    people = ("cases", "1 person", *(f"{n} persons" for n in range(2, 6)))
    assert read(saved([people, *body])) == FLU
    rows = [("household size", 1, 2, 3, 4, 5), *((f"{t} cases", *rest) for t, *rest in body)]
    assert read(saved(list(zip(*rows, strict=True)))) == FLU
    totals = saved("total cases,2,3\n1,10,8\n2,3,4\n3,,2\n")
    expected = {(1, 1, 0): 10, (1, 1, 1): 3, (1, 2, 0): 8, (1, 2, 1): 4, (1, 2, 2): 2}
    assert read(totals, index=1, sizes_include_index=True).counts == expected


def test_a_cross_tabulation_with_two_header_rows(saved):
    _, *body = wide_rows(0)
    assert read(saved([("size", 1, 2, 3, 4, 5), ("cases", "", "", "", "", ""), *body])) == FLU


@pytest.mark.parametrize("data", [FLU, COLDS])
def test_the_table_of_counts_reads_back(tmp_path, data):
    data.table().save(tmp_path / "counts.csv")
    assert read(tmp_path / "counts.csv") == data


@pytest.mark.parametrize(
    "content",
    [
        "household size,secondary cases\n3,1\n3,1\n",
        "secondary cases,1,2\n0,5,5\n1,5,5\n2,,1\n",
        "size,0 secondary cases,1 secondary case\n2,5,5\n3,5,5\n",
        "size,cases,index_age\n3,1,40\n3,1,12\n3,0,5\n3,0,7\n3,0,7\n",
    ],
)
def test_signs_of_index_cases_that_were_not_given_bring_a_warning(saved, content):
    path = saved(content)
    with pytest.warns(UserWarning, match="suggests index cases"):
        assert read(path) == read(path, index=0)
    done = run(path, "--outside")
    assert done.exit_code == 0
    assert "as in --index 1" in done.stderr


def test_a_wide_table_that_pandas_saved_with_its_row_numbers(tmp_path):
    header, *body = wide_rows()
    pd.DataFrame(body, columns=header).to_csv(tmp_path / "wide.csv")
    assert read(tmp_path / "wide.csv") == FLU


def test_a_count_may_have_spaces_between_its_thousands():
    columns = {
        "susceptibles": [2],
        "further cases": [1],
        "index cases": [1],
        "households": ["1 200"],
    }
    assert read(columns, count="households").counts == {(1, 2, 1): 1200}


def test_a_named_wide_layout_is_followed_and_its_rows_must_differ(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text(text_of(wide_rows()))
    assert read(path, index=0, layout="sizes-across").counts == FLU.counts
    path.write_text("cases,1,2\n0,5,6\n1,3,2\n1,,1\n")
    with pytest.raises(fs.InputError, match="a second row is labelled 1"):
        read(path, index=0)
