"""The catalogue and `exactfs verify`. The whole catalogue is run apart from these tests."""

import json
import re
from pathlib import Path

import pytest
import sympy
from click.testing import CliRunner
from marks import partly_slow

import exactfs as fs
from exactfs.cli import main
from exactfs.verify import catalogue, entries


def run(*arguments):
    return CliRunner().invoke(main, ["verify", *arguments])


def test_names_are_distinct_and_each_misprint_has_its_correction():
    names = [entry.name for entry in entries()]
    assert len(set(names)) == len(names)
    stems = [[x.name.rpartition("-")[0] for x in entries(end)] for end in ("printed", "corrected")]
    assert stems[0] == stems[1]


def test_the_page_of_theorems_names_real_checks_and_every_misprint():
    page = (Path(__file__).parents[1] / "docs/methods/theorems.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([a-z]+(?:-[a-z]+)+)`", page))
    assert all(entries(name) for name in named)
    assert {entry.name.removesuffix("-printed") for entry in entries("printed")} <= named


@partly_slow(
    ("name", "witness"),
    [
        (
            "psi-equation",
            {"t": (0, 1), "limit of P(T_n = t)": sympy.Rational(8, 75), "right side": 0},
        ),
        ("certain-extinction", {"probability": 0, "claim": 1}),
        ("smallest-root", {"probability": sympy.Rational(1, 2), "claim": 1}),
        ("cross-infection", {"R": 2, "claim": 4}),
        ("offspring-pgf", {"limit": 1, "claim": sympy.exp(-3)}),
    ],
    quick=2,
)
def test_misprints_have_their_witnesses(name, witness):
    printed, corrected = (entry.run() for entry in entries(name))
    assert (printed.verdict, corrected.verdict) == ("refuted", "proved")
    assert {key: printed.witness[key] for key in witness} == witness


def test_json_is_a_list_of_names_and_verdicts():
    result = run("cross-infection", "wald-identity-types", "--format", "json")
    assert result.exit_code == 0
    assert [(each["name"], each["verdict"]) for each in json.loads(result.stdout)] == [
        ("cross-infection-printed", "refuted"),
        ("cross-infection-corrected", "proved"),
        ("wald-identity-types", "proved"),
    ]


def test_text_counts_its_progress_and_gives_details_of_a_few():
    assert "[3/4] wald-identity-markov-groups" in run("WALD_IDENTITY").stdout
    assert "Witness" in run("cross-infection").stdout
    assert "Witness" not in run("cross-infection", "--brief").stdout


def test_a_file_takes_its_format_from_its_name(tmp_path):
    assert run("cross-infection", "-o", str(tmp_path / "out.csv")).exit_code == 0
    assert "cross-infection-printed,refuted,refuted" in (tmp_path / "out.csv").read_text("utf-8")


def test_listing_runs_nothing(monkeypatch):
    monkeypatch.setattr(catalogue, "_ALL", [x._replace(run=None) for x in entries()])
    assert len(run("--list").stdout.splitlines()) == len(entries())
    assert len(json.loads(run("--list", "--format", "json").stdout)) == len(entries())


def test_a_surprise_or_an_error_exits_with_1(monkeypatch):
    def fail():
        raise fs.NoLimitError("no limit")

    printed, corrected = entries("cross-infection")
    changed = [corrected._replace(run=fail), printed._replace(expected="proved")]
    monkeypatch.setattr(catalogue, "_ALL", changed)
    result = run("--format", "json")
    assert result.exit_code == 1
    assert [each["verdict"] for each in json.loads(result.stdout)] == ["undecided", "refuted"]
    assert "2 of 2 did not end as expected" in result.stderr
    assert "BUT EXPECTED proved" in run().stdout


@pytest.mark.parametrize(
    ("name", "advice"), [("gausian-limit", "did you mean gaussian-limit?"), ("zzz", "--list")]
)
def test_an_unknown_name_exits_with_2(name, advice):
    result = run("wald", name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert advice in result.stderr
