"""Contact matrices, sizes from files, summaries and LaTeX on the command line."""

import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import exactfs as fs
from exactfs.cli import main

CONTACTS = [[6, 4, 1], [2, 5, 1], [1, 2, 3]]
SIZES = [2000, 5000, 3000]
TOWN = "threshold sir --r0 2 --attack-rates --digits 8 --format csv"
LAW = "table sir --n 2,1 --m 1,0 --rate rates.csv --format csv"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("contacts.csv").write_text("\n".join(",".join(map(str, row)) for row in CONTACTS))


def run(line, code=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def attack_rates(line):
    return [float(row.split(",")[2]) for row in run(line).stdout.splitlines()[1:-1]]


def by_iteration():
    means = np.array(CONTACTS) * 2 / max(abs(np.linalg.eigvals(CONTACTS)))
    fractions = np.ones(3)
    for _ in range(200):
        fractions = 1 - np.exp(-(fractions * SIZES) @ means / SIZES)
    return pytest.approx(list(fractions), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("2000\n5000\n3000\n", "1"),
        ("people\n2000\n5000\n3000\n", "1"),
        ("2000,5000,3000\n", "1"),
        ("0.000,2000.000\n1.000,5000.000\n2.000,3000.000\n", "0"),
        ("Census\n\nage;people\n0;2000\n20;5000\n65;3000\n", "0"),
        ("age,people\nyoung,2000\nadult,5e3\nold,3000\n", "young"),
        ("people,age\n2000,young\n5000,adult\n3000,old\n\nSource: none\n", "young"),
        ("age,young,adult,old\npeople,2000,5000,3000\n", "young"),
    ],
)
def test_two_files_give_the_attack_rates(text, first):
    Path("ages.csv").write_text(text)
    line = f"{TOWN} --n ages.csv --contact-matrix contacts.csv"
    assert attack_rates(line) == by_iteration()
    assert run(line).stdout.splitlines()[1].startswith(f"{first},2000,")


def test_labelled_files_are_matched_by_name():
    Path("ages.csv").write_text("young,2000\nadult,5000\nold,3000\n")
    Path("named.csv").write_text(",old,young,adult\nadult,1,2,5\nyoung,1,6,4\nold,3,1,2\n")
    Path("risk.csv").write_text("old,1\nadult,1\nyoung,1/2\n")
    line = f"{TOWN} --n ages.csv --contact-matrix named.csv"
    assert attack_rates(line) == by_iteration()
    weighted = attack_rates(f"{line} --susceptibility risk.csv")
    assert weighted == attack_rates(f"{line} --susceptibility 1/2,1,1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,2000\nb,5000\nc,3000\nTotal,10000\n", "take the total out"),
        ("2000\n5000\n", "n has 2 groups"),
        ("a,1000,1000\nb,2500,2500\nc,1500,1500\n", "keep one column"),
        ("a,2000\nb,many\nc,3000\n", "line 2"),
        ("1000,1000\n2500,2500\n1500,1500\n", "two sets of numbers"),
        ("a;2.000\nb;5.000\nc;3.000\n", "a thousand times"),
        ("age,people\na,\nb,5000\nc,3000\n", "line 2 has no number"),
        ("20,30\n50,60\n", "either way"),
        ("2000\n-5\n3000\n", "n[1]"),
    ],
)
def test_bad_sizes(text, cause):
    Path("ages.csv").write_text(text)
    assert cause in run(f"{TOWN} --n ages.csv --contact-matrix contacts.csv", 2).stderr


def test_a_sheet_can_be_chosen():
    book = openpyxl.Workbook()
    book.active.append([1])
    for title, rows in (("Italy", CONTACTS), ("ages", [[size] for size in SIZES])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    line = f"{TOWN} --n book.xlsx#ages --contact-matrix book.xlsx"
    assert attack_rates(f"{line} --sheet italy") == by_iteration()
    assert attack_rates(f"{line}#Italy") == by_iteration()
    assert "choose one with --sheet" in run(line, 2).stderr
    assert "'Italy'" in run(f"{line} --sheet Spain", 2).stderr
    assert "no workbook" in run("threshold sir --rate 2 --sheet Italy", 2).stderr


@pytest.mark.parametrize(
    ("corner", "is_turned"),
    [
        ("from", False),
        ("", False),
        ("from\\to", False),
        ("age\\age", False),
        ("participant age\\contact age", False),
        ("to\\from", True),
        ("To / From", True),
        ("susceptible\\infective", True),
        ("to", True),
    ],
)
def test_the_corner_tells_the_direction(corner, is_turned):
    Path("rates.csv").write_text(f"{corner},children,adults\nchildren,3.5,0.75\nadults,1.25,2\n")
    rates = np.array([["7/2", "3/4"], ["5/4", "2"]])
    model = fs.sir(n=(2, 1), m=(1, 0), rate=(rates.T if is_turned else rates).tolist())
    result = run(LAW)
    assert result.stdout == model.final_size().table().render("csv")
    assert ("was turned" in result.stderr) == is_turned


def test_a_corner_of_unknown_direction_is_a_question():
    Path("rates.csv").write_text("nach\\von,a,b\na,3.5,0.75\nb,1.25,2\n")
    assert "from\\to or to\\from" in run(LAW, 2).stderr


def test_labels_name_the_headings_but_not_the_columns_of_data():
    line = "table sir --n 1,1 --m 1,0 --rate 2 --labels young,old --no-grid"
    assert "young" in run(f"{line} --caption=").stdout.splitlines()[0]
    assert run(f"{line} --format csv").stdout.startswith("group1,group2,")


def test_a_summary_against_n():
    line = "table sir --rate 1/2 --sweep n=3,10 --quantities mean,variance --limit --format csv"
    sweep = fs.sweep(fs.sir(n=3, rate="1/2"), n=[3, 10])
    assert run(f"{line} --plot s.png").stdout == (
        sweep.summary(["mean", "variance"], limits=True).render("csv")
    )
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "mean,1.34444" in run("table sir --n 3 --rate 3/2 --summary --format csv").stdout
    assert "median" in run("table sir --n 3 --rate 2 --quantities medain", 2).stderr


def test_cumulative_columns_and_places():
    line = "table sir --n 3 --rate 3/2 --cumulative both --format csv"
    assert run(line).stdout.splitlines()[2] == "1,3/20,11/20,9/20"
    rows = run("threshold sir --rate 2 --places 3 --format csv").stdout.splitlines()
    assert {"reproduction number,2.000", "fraction infected,0.797"} <= set(rows)


def test_limits_when_m_grows():
    rows = run("threshold sir --rate 0.9 --m n/99 --format csv").stdout.splitlines()
    assert {"reproduction number,0.9000000000", "fraction infected,0.06723746137"} <= set(rows)


def test_latex_is_the_users_own_only_on_request():
    line = r"table sir --n 2 --rate 1 --caption '$R_0$ of \cite{a}' --format latex"
    assert r"$R_0$ of \cite{a}" not in run(line).stdout
    own = run(f"{line} --latex-text --environment table*").stdout
    assert r"{$R_0$ of \cite{a}}" in own
    assert r"\begin{table*}" in own
    Path("m.toml").write_text('model = "sir"\nn = 2\nrate = 1\nlatex_text = true\n')
    assert "no key" in run("table m.toml", 2).stderr
    assert "--format latex" in run("table sir --n 2 --rate 1 --width 8cm", 2).stderr
    shown = run("table sir --n 2 --rate 1 --caption Mine. --note '' --format json").stdout
    assert json.loads(shown)["caption"] == "Mine."


def test_a_vast_sweep_is_refused():
    line = "table sir --sweep n=1..900 --sweep m=1..900 --sweep rate={}"
    assert "over the limit" in run(line.format("1..900"), 2).stderr
    assert "negative" in run(line.format("-900..-1"), 2).stderr


def test_a_fault_of_our_own_is_one_line(monkeypatch):
    monkeypatch.setattr("exactfs.cli.tabulate.tabulate", lambda *_: {}["lost"])
    [message] = run("table sir --n 2 --rate 1", 70).stderr.splitlines()
    assert "KeyError" in message
