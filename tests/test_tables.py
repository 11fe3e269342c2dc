"""The table type, its formats other than LaTeX, and atomic writes."""

import csv
import decimal
import html
import io
import json
import math
import os
import random
from fractions import Fraction
from html.parser import HTMLParser

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.files.atomic import write_atomically
from exactfs.render.cells import Approximate
from exactfs.render.table import FORMATS

p = sympy.Symbol("p")
HUGE = mpq(3**10_000, 2**16_000)
LABELS = [
    "<script>alert(1)</script>",
    "a | b",
    "*bold* _it_ `code` [link](http://example.org) ![x](y) $x$ &amp; \\",
    'he said "so", twice; é 漢',
]


def read_csv(table):
    return list(csv.reader(io.StringIO(table.render("csv"))))


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_decimals_are_correctly_rounded():
    generator = random.Random(1)
    numbers = [
        Fraction(generator.randint(1, 10**4), 2 ** generator.randint(0, 30)) for _ in range(300)
    ]
    table = fs.Table(["x"], [[x] for x in numbers], keys=0)
    with decimal.localcontext(prec=100):
        truths = [decimal.Decimal(x.numerator) / x.denominator for x in numbers]
        by_places = [f"{truth.quantize(decimal.Decimal('0.001')):f}" for truth in truths]
    assert [row[0] for row in read_csv(table.replace(places=3))[1:]] == by_places
    shown = read_csv(table.replace(digits=4, notation="scientific"))[1:]
    assert [decimal.Decimal(row[0]) for row in shown] == list(map(decimal.Context(4).plus, truths))


def test_keys_and_counts_are_never_rounded():
    table = fs.Table(["rate", "runs", "x", "y"], [(mpq(3, 2), 1234, sympy.exp(-1), p)], digits=2)
    assert read_csv(table)[1] == ["3/2", "1234", "0.37", "p"]


def test_an_enclosure_shows_only_proven_digits():
    table = fs.Table(["x"], [[fs.Enclosure("0.12341", "0.12344")]], keys=0, digits=10)
    assert read_csv(table)[1] == ["0.1234"]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.0, "< 1e-7"), (5e-8, "< 1e-7"), (9.9e-8, "1e-07"), (0.123456, "0.123456")],
)
def test_a_double_claims_only_what_its_bound_proves(value, shown):
    table = fs.Table(["x"], [[Approximate(value, 2e-9, 1e-7)]], keys=0)
    assert str(table).splitlines()[-1].strip() == shown


def test_a_bound_near_the_floor_is_not_understated():
    table = fs.Table(["x"], [[Approximate(6e-8, 9.5e-8, 1e-7)]], keys=0)
    assert read_csv(table)[1] == ["< 1.6e-7"]


@pytest.mark.parametrize("format", FORMATS)
def test_numbers_of_over_4300_digits_print(format):
    formula = sympy.Rational(3**10_000, 7) * p + 2**16_000
    table = fs.Table(["n", "x"], [(3**10_000, HUGE), (1, formula), ((HUGE, 1), None)], HUGE)
    assert str(HUGE.numerator)[:5] in table.render(format)
    assert len(repr(table)) < 2000


def test_csv_and_json_are_never_cut_but_screens_are():
    table = fs.Table(["size", "x"], [(0, HUGE)])
    assert mpq(read_csv(table)[1][1]) == HUGE
    [[size, value]] = json.loads(table.render("json"))["rows"]
    assert (size, mpq(value)) == (0, HUGE)
    for format in ("text", "markdown", "html"):
        assert len(table.render(format)) < 500
        assert fs.to_decimal(HUGE) in table.render(format)


def test_labels_stay_text_in_html():
    rows = [(label, sympy.Symbol("<b>")) for label in LABELS]
    page = Page(fs.Table(LABELS[:2], rows, LABELS[2]).render("html"))
    assert page.tags == {"figure", "figcaption", "table", "thead", "tbody", "tr", "th", "td"}
    assert {*LABELS, "<b>"} <= set(page.texts)


def test_labels_stay_text_in_markdown():
    mistune = pytest.importorskip("mistune")
    rows = [(label, sympy.Symbol("$<b>")) for label in LABELS]
    convert = mistune.create_markdown(escape=False, plugins=["table", "math", "url"])
    page = Page(convert(fs.Table(LABELS[:2], rows).render("markdown")))
    assert page.tags == {"table", "thead", "tbody", "tr", "th", "td"}
    assert {*LABELS, "$<b>"} <= set(page.texts)


@pytest.mark.parametrize("label", ["=1+1", "+1", "-A1", "@SUM(A1)", "\tA1", " = 1"])
def test_labels_stay_text_in_spreadsheets(label):
    rows = read_csv(fs.Table([label, "x"], [(label, mpq(-1, 2)), ("a;=1", -p)]))
    assert rows == [[f"'{label}", "x"], [f"'{label}", "-1/2"], ["a;'=1", "(-p)"]]


def test_labels_survive_csv_and_json_and_cannot_steer_a_terminal():
    labels = [*LABELS, "two\nlines \x1b[2J"]
    table = fs.Table(["label"], [[label] for label in labels])
    assert read_csv(table)[1:] == json.loads(table.render("json"))["rows"] == [[x] for x in labels]
    assert "\x1b" not in str(table)


def test_a_wide_table_is_split_and_loses_nothing():
    table = fs.Table(["key", *map(str, range(40))], [("row", *range(1000, 1040))])
    lines = str(table).splitlines()
    assert max(map(len, lines)) <= 100
    cells = [cell for line in lines if line.startswith("row") for cell in line.split()[1:]]
    assert cells == list(map(str, range(1000, 1040)))


def test_a_long_table_has_a_short_repr():
    table = fs.Table(range(50), [[row] * 50 for row in range(500)])
    assert "500 rows and 50 columns" in repr(table)
    assert len(repr(table).splitlines()) < 40
    assert table._repr_html_().count("<td") < 500


def test_arrays_and_frames():
    table = fs.Table(["n", "x", "y"], [(1, mpq(1, 4), None), (2, sympy.exp(-1), 3)], "Mine")
    np.testing.assert_array_equal(table.to_numpy(), [[0.25, np.nan], [math.exp(-1), 3]])
    assert table.to_numpy(exact=True)[1, 0] == sympy.exp(-1)
    frame = table.to_pandas()
    assert (frame.loc[1, "x"], frame.attrs["caption"]) == (0.25, "Mine")
    assert type(table.to_pandas(exact=True).loc[1, "x"]) is mpq
    symbolic = fs.Table(["n", "x"], [(1, p)])
    assert symbolic.to_pandas().loc[1, "x"] == p
    with pytest.raises(fs.UnknownValueError, match="subs"):
        symbolic.to_numpy()


@pytest.mark.parametrize("format", FORMATS)
def test_a_table_may_have_no_rows(format):
    assert "alone" in fs.Table(["alone"], []).render(format)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: fs.Table(["a"], [(1, 2)]), "one cell for each column"),
        (lambda: fs.Table(["a"], [1, 2]), "a row = 1"),
        (lambda: fs.Table("ab", []), "list"),
        (lambda: fs.Table([], []), "columns"),
        (lambda: fs.Table(["a"], [], digits=0), "digits"),
        (lambda: fs.Table(["a"], [], places=10**9), "at most"),
        (lambda: fs.Table(["a"], [], digits=2, places=2), "not both"),
        (lambda: fs.Table(["a"], [], notation="sci"), "scientific"),
        (lambda: fs.Table(["a"], [], label="}\\x"), "letters"),
        (lambda: fs.Table(["a"], []).render("tex"), "latex"),
        (lambda: fs.Table(["a"], []).save("table.doc"), r"\.tex"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(fs.InputError, match=message):
        mistake()


def test_saving_follows_the_suffix(tmp_path):
    table = fs.Table(["é"], [[1]])
    for name, format in [("a.TEX", "latex"), ("a.md", "markdown"), ("a.csv", "csv")]:
        table.save(tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8") == table.render(format)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "table.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(fs.InputError, match=r"table\.csv: No space"):
        write_atomically(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
    with pytest.raises(fs.InputError, match="folder does not exist"):
        write_atomically(tmp_path / "none" / "table.csv", "new")


@pytest.mark.skipif(os.name != "posix", reason="links and modes are those of POSIX")
def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "real", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_each_column_can_have_its_own_rounding():
    row = ("fit", mpq(5, 12), 0.11133, 1606.84, mpq(1, 4 * 10**7))
    columns = ["name", "exact", "p", "AIC", "error"]
    table = fs.Table(columns, [row], places={"p": 3, "AIC": 1}, digits={"error": 2})
    assert table.render("csv").splitlines()[1] == "fit,5/12,0.111,1606.8,2.5e-08"
    assert repr(table.noted("More.")).split()[-4:] == ["5/12", "0.111", "1606.8", "2.5e-08"]
    mixed = table.replace(places=2, digits={"error": 1}, notation={"AIC": "scientific"})
    assert mixed.render("csv").splitlines()[1] == "fit,0.42,0.11,1.60684e+03,2e-08"
    with pytest.raises(fs.InputError, match="did you mean AIC"):
        table.replace(places={"aic": 1})
    with pytest.raises(fs.InputError, match="not both"):
        table.replace(places={"p": 1}, digits={"p": 1})
    wide = fs.Table(list("abcdefghijklmnopqrst"), [[0.25] * 20], places={"m": 1, "t": 3})
    assert "0.250" in repr(wide)


def test_infinity_is_a_sign_in_html():
    rows = [("oo inf", sympy.oo, -sympy.oo, math.inf, sympy.Symbol("oo"))]
    page = fs.Table(list("abcde"), rows).render("html")
    assert html.unescape(page).count("∞") == 3
    assert ">oo inf<" in page
