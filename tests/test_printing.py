"""Formulas, captions and headings as a reader sees them, and text that must stay text."""

import csv
import io
import json
import pickle
import re
import sys

import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.render.table import FORMATS

p, q, a = sympy.symbols("p q a")
HOUSEHOLD = fs.reed_frost(n=3, p="p").final_size()
FOR_THE_EYE = ("text", "markdown", "html", "latex")


def cell(formula, **options):
    return fs.Table(["x"], [[formula]], keys=0, **options).render().splitlines()[2]


def read_csv(table, **dialect):
    return list(csv.reader(io.StringIO(table.render("csv")), **dialect))


def test_the_classic_household_formula():
    table = HOUSEHOLD.table()
    assert "3p²q³(1 + 2q)" in table.render()
    assert "$3 p^{2} q^{3} (1 + 2 q)$" in table.render("latex")
    assert "$3 p^{2} q^{3} (1 + 2 q)$" in table.render("markdown")
    assert "3<i>p</i><sup>2</sup><i>q</i><sup>3</sup>(1 + 2<i>q</i>)" in table.render("html")
    assert table.caption.endswith("Here q = 1 - p.")
    assert table.rows[2][1] == HOUSEHOLD.pmf(2)
    assert read_csv(table)[3] == ["2", "3*p**2*(1 - p)**3*(2*(1 - p) + 1)"]


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (a**3 + 2 * a + 1, "1 + 2a + a³"),
        (6 * p**2 * a + 4 * p**3, "2p²(3a + 2p)"),
        (fs.n**2 - 3 * fs.n + 2, "n² - 3n + 2"),
        (a - 2, "a - 2"),
        (-p * (a - 2), "p(2 - a)"),
        ((1 + a) ** fs.n * (2 + a) ** p, "(1 + a)^n (2 + a)^p"),
        (sympy.Symbol("R0") * sympy.Symbol("lambda") / (1 + a) ** 2, "λR₀/(1 + a)²"),
        (1 / (2 * a), "1/(2a)"),
        ((1 - a) * (1 - p), "q(1 - a)"),
        ((1 - p) * q, "q(1 - p)"),
        ((1 - sympy.Symbol("p2")) * p, "pq₂"),
        (sympy.Symbol("e") * sympy.exp(a), "e exp(a)"),
        (a * sympy.Sum(a**fs.k, (fs.k, 0, 2)), "a(Sum(a**k, (k, 0, 2)))"),
    ],
)
def test_formulas_are_written_as_by_hand(formula, text):
    assert cell(formula) == text


def test_the_letter_for_the_complement_can_be_chosen():
    assert "3p²θ³(1 + 2θ)" in HOUSEHOLD.table(complement="theta").render()
    for none in ("", None, False):
        assert "3p²(1 - p)³(1 + 2(1 - p))" in HOUSEHOLD.table(complement=none).render()
        assert "Here" not in HOUSEHOLD.table(complement=none).render()
    assert cell((1 - a) * (1 - p), complement={"a": "b"}) == "b(1 - p)"
    for taken in ("p", "n"):
        with pytest.raises(fs.InputError, match="something else"):
            HOUSEHOLD.table(complement=taken).render()
    with pytest.raises(fs.InputError, match="give a letter"):
        HOUSEHOLD.table(complement=r"\input{x}")


def test_an_own_caption_is_left_alone_and_keeps_the_note():
    table = HOUSEHOLD.table(caption="Mine")
    assert table.caption == json.loads(table.render("json"))["caption"] == "Mine"
    assert table.note.startswith("Here q = 1 - p. Initial infectives are not counted.")
    assert HOUSEHOLD.table().replace(caption="Mine").note == table.note
    assert HOUSEHOLD.table(caption="").note == HOUSEHOLD.table().replace(caption="").note
    assert HOUSEHOLD.table(caption="").note == "Here q = 1 - p."
    assert HOUSEHOLD.table(note="Ours.").note == "Ours."
    assert "not counted" in json.loads(HOUSEHOLD.table().render("json"))["caption"]


def test_formulas_over_n_are_stacked_for_the_eye_alone():
    table = fs.sweep(fs.reed_frost(n=1, p="p"), n=[1, 2]).table()
    assert table.columns == ("size", "n=1", "n=2")
    assert "| 2 | 0 | $q^{2}$ |\n|  | 1 | $2 p q^{2}$ |" in table.render("markdown")
    assert "n=2" in table.replace(stacked=None).render()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (fs.sir(n=2, rate="lambda"), "with n = 2, m = 1, D ∼ Exp(1)."),
        (fs.sir(n=2, rate="2*lambda", period=1), "rate = 2λ, D = 1."),
        (fs.sir(n=2, r0=2, period=fs.Gamma(2)), "R₀ = 2, D ∼ Gamma(shape 2, mean 1)."),
        (fs.sir(n=2, m="n/2", rate=1), "m is rounded to the nearest whole number"),
        (fs.sir(n=(1, 1), m=(1, 0), r0=2, contact_matrix=[[3, 1], [2, 1]]), "R₀, to 40 digits"),
        (fs.reed_frost(n=(1, 1), m=(1, 0), p=[[0.3, 0.25], [0, 1]]), "p = (0.3, 0.25; 0, 1)."),
        (fs.reed_frost(n=1, p=f"1/{3**99}"), "p ≈ 5.82098e-48."),
    ],
)
def test_captions_are_short_and_mathematical(model, words):
    table = model.final_size(upto=1).table()
    assert words in f"{table.caption} {table.note}"
    assert len(table.caption) < 150


def test_labels_name_the_groups_for_the_eye_alone():
    labels = ("children", fs.Latex(r"over $2^4$"))
    law = fs.reed_frost(n=(1, 1), m=(1, 0), p="1/2", labels=labels).final_size()
    assert law.table().columns[:2] == ("group1", "group2=0")
    assert all("children" in law.table(caption="").render(format) for format in FOR_THE_EYE)
    assert "over $2^4$" in law.table(caption="").render("latex")
    assert "over 2⁴ alone" in law.marginal(1).table().caption


@pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")
def test_a_heading_is_fit_to_print_and_still_tells_values_apart():
    table = fs.sweep(fs.sir(n=1, rate=1), rate=[1.1, 1.2000000000000002, 7 / 6]).table(places=2)
    assert table.columns[2] == "rate=1.2000000000000002"
    assert table.render().splitlines()[2].split() == ["size", "λ=1.1", "λ=1.2", "λ=1.16667"]
    close = fs.Table(["x", "y"], [(1.2, 0), (1.2000000000000002, 0)])
    assert "1.2000000000000002" in close.render()


def test_decimal_points_line_up():
    table = fs.Table(["x"], [[123.0], [-0.5], [0.001]], keys=0, digits=4)
    assert {line.index(".") for line in table.render().splitlines()[2:]} == {3}
    assert r"$\phantom{12}$$0.001000$" in table.render("latex")


@pytest.mark.parametrize("accuracy", [{}, {"digits": 12}, {"tolerance": 1e-9}, {"upto": 3}])
@pytest.mark.parametrize("period", [1, fs.Exponential()])
def test_cumulative_columns_are_the_two_tails(period, accuracy):
    model = fs.sir(n=6, rate=2, period=period)
    exact = model.final_size()
    header, *rows = read_csv(model.final_size(**accuracy).table(places=6, cumulative="both"))
    assert header == ["size", "probability", "cdf", "ccdf"]
    for size, row in enumerate(rows):
        truths = exact.pmf(size), exact.cdf(size), exact.ccdf(size)
        assert row[1:] == [fs.to_decimal(truth, places=6) for truth in truths]


def test_a_sweep_can_be_cumulative_and_a_joint_law_cannot():
    laws = fs.sweep(fs.sir(n=2, rate=1), m=[1, 2])
    assert laws.table(cumulative="ccdf").rows[1] == (1, laws[1].pmf(2), laws[2].pmf(2))
    with pytest.raises(fs.InputError, match="marginal"):
        fs.reed_frost(n=(1, 1), m=(1, 0), p="1/2").final_size().table(cumulative=True)


def test_decimals_of_a_formula_law_build_no_formula(monkeypatch):
    model = fs.sir(n=50, rate=2, period=1)
    law = model.final_size()
    monkeypatch.setattr(type(law.masses), "as_value", None)
    assert read_csv(law.table(digits=4)) == read_csv(model.final_size(digits=4).table())


def test_a_vast_table_of_formulas_is_refused_but_can_be_glimpsed():
    table = fs.reed_frost(n=50, p="p").final_size().table()
    for format in set(FORMATS) - {"csv", "json"}:
        with pytest.raises(fs.TooLargeError, match=r"upto.*csv or json"):
            table.render(format)
    assert "[a long formula]" in repr(table)


def test_printing_falls_back_on_ascii(monkeypatch):
    table = fs.sir(n=2, rate="lambda").final_size().table()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert str(table).isascii()
    assert "4 lambda/((1 + lambda)(2 + lambda)^2)" in str(table)


def test_own_latex_has_a_form_in_every_format():
    words = fs.Latex(r"\emph{Martin-L\"of}: $R_0 \le 2$ \cite[p.~3]{key}")
    table = fs.Table([words], [[words]], words, note=words)
    forms = {
        "latex": words.source,
        "text": "Martin-Löf: R₀ ≤ 2 [key, p. 3]",
        "markdown": r"*Martin-Löf*: $R_0 \le 2$ \[key, p. 3\]",
        "html": "<i>Martin-L&#246;f</i>: R<sub>0</sub> &#8804; 2 [key, p. 3]",
    }
    assert {name: table.render(name).count(x) for name, x in forms.items()} == dict.fromkeys(
        forms, 4
    )
    assert pickle.loads(pickle.dumps(words)) == words
    assert words.source not in fs.Table([words.source], [], words.source).render("latex")


@pytest.mark.parametrize(
    "source", ["$R_0", "{", "}{", "5%", "a\\", "$\beta$", "{" * 99 + "}" * 99, 3]
)
def test_latex_that_cannot_compile_is_refused_at_once(source):
    with pytest.raises(fs.InputError, match="source"):
        fs.Latex(source)


def test_own_latex_makes_no_tag_and_breaks_no_row():
    table = fs.Table(["x"], [[fs.Latex("<script> $a<b|c$ | \\textbf{<i>}\n\nmore")]])
    assert "<script" not in table.render("html") + table.render("markdown")
    assert table.render("markdown").splitlines()[2:] == [
        r"| &lt;script&gt; $a\lt b\vert c$ \| **&lt;i&gt;** more |"
    ]


@pytest.mark.parametrize("name", [r"\textbf{x}", "a\n\n| b", "<script>$", r"\input", "[x](y)"])
def test_the_names_of_functions_and_symbols_stay_text(name):
    f, x = sympy.Function(name), sympy.Symbol(name)
    inside = sympy.Sum(f(fs.k) * x, (fs.k, 0, fs.n))
    formulas = [
        f(a),
        f(a) ** 2,
        x,
        inside,
        f(a).diff(a),
        sympy.log(f(x)) ** a,
        sympy.IndexedBase(x)[a],
    ]
    table = fs.Table(["x"], [[formula] for formula in formulas], f(x), keys=0)
    assert not re.search(r"\\textbf|\\input|\n\n", table.render("latex"))
    assert "<script" not in table.render("html")
    markdown = table.render("markdown")
    assert not re.search(r"<script|(?<!\\)(\\textbf|\\input|\]\()", markdown)
    assert len(markdown.splitlines()) == len(table.render("text").splitlines()) == 4 + len(formulas)


def test_a_name_from_a_saved_file_stays_text(tmp_path):
    law = fs.reed_frost(n=1, p=sympy.Function(r"\textbf{x}")(a)).final_size()
    fs.save(law, tmp_path / "law.json")
    latex = fs.load(tmp_path / "law.json").table().render("latex")
    assert r"\textbackslash{}textbf" in latex
    assert r"\textbf" not in latex


@pytest.mark.parametrize("separator", ",;\t| \n")
@pytest.mark.parametrize("formula", ["=1+1", "@SUM(A1)", "+A1", "-A1", '"=1"', "-2+A1"])
def test_no_separator_makes_a_formula_cell(separator, formula):
    label = f"a{separator}{formula}"
    table = fs.Table(["x", label], [(0, label), (1, sympy.Symbol(f"{label};=1"))])
    cells = re.split(f"[{re.escape(separator)}\n]", table.render("csv"))
    assert not [x for x in cells if x.lstrip(' "').startswith(("=", "+", "-", "@"))]


def test_ordinary_labels_gain_no_apostrophe():
    labels = ["Gamma(shape = 2, mean = 1)", "n=1 m=2", "(1, -2)", "a - b", "(1,0)-(0,1)", "a; b"]
    rows = read_csv(fs.Table(labels, [[mpq(-1, 2), 1 - p, a - 2, None, 0, 0]]))
    assert rows == [labels, ["-1/2", "1 - p", "a - 2", "", "0", "0"]]
