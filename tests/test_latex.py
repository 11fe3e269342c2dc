"""LaTeX tables say what their cells say, and compile without overfull boxes."""

import html
import random
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.render.formulas import formula_in
from exactfs.render.layout import slices
from exactfs.render.media import ASCII, HTML, TEXT
from exactfs.render.tex import formula_latex
from exactfs.results.tables import beside_limit, side_by_side

a, b = sympy.symbols("a b")
LABELS = [
    r"a_b & 50% #1 $x$ {y} ~ ^ \input{absent} \end{table}",
    '[1cm] *star <b> | "q" -- ?` é ő ą λ ≤ ∞ 漢字 \x00\n\n',
    "W" * 120,
]
TOKEN = re.compile(r"\\[a-zA-Z]+|\d+|\S")
RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


def value_of(written, point):
    """Read a formula back as a reader would, with a slash dividing by the next factor."""
    text = re.sub(r"\\allowbreak |\\[*,]|\{\}|\$|</?i>", "", written)
    text = html.unescape(text.replace("<sup>", "^{").replace("</sup>", "}"))
    text = re.sub("[⁰¹²³⁴-⁹]+", lambda run: f"^{{{run[0].translate(RAISED)}}}", text)
    text = re.sub(r"(\\operatorname\{exp\}|exp)", "e^", text.replace("−", "-"))
    text = re.sub(r"[·*]", r"\\cdot ", text.replace(r"\text{\textasciicircum}", "^"))
    tokens = [*TOKEN.findall(text), "end"]

    def total():
        result = 0
        while tokens[0] not in (")", "}", "end"):
            sign = -1 if tokens[0] in "+-" and tokens.pop(0) == "-" else 1
            result += sign * product()
        tokens.pop(0)
        return result

    def product():
        result = power()
        while tokens[0] not in ("+", "-", ")", "}", "end"):
            mark = tokens.pop(0) if tokens[0] in ("/", r"\times", r"\cdot") else ""
            result *= power() ** (-1 if mark == "/" else 1)
        return result

    def power():
        base = primary()
        return base ** primary() if tokens[0] == "^" and tokens.pop(0) else base

    def primary():
        token = tokens.pop(0)
        if token in "({":
            return total()
        if token == r"\frac":
            return primary() / primary()
        return sympy.Integer(token) if token.isdigit() else {**point, "e": sympy.E}[token]

    return total()


def random_formula(generator, depth):
    if depth == 0:
        number = sympy.Rational(generator.randint(-(10**30), 10**30), generator.choice([1, 7]))
        return generator.choice([a, b, 1 - a, sympy.exp(-b / 3), sympy.Integer(-2), number])
    parts = [random_formula(generator, depth - 1) for _ in range(generator.randint(2, 3))]
    kind = generator.random()
    if kind < 0.45:
        return sympy.Add(*parts)
    return sympy.Mul(*parts) if kind < 0.8 else (parts[0] + 5) ** generator.choice([-2, -1, 3])


def formulas():
    generator = random.Random(4)
    yield from (random_formula(generator, depth) for depth in (1, 2, 3) * 20)
    yield from (-a * (b - 2 * (1 - a)), a**2 * b + 3 * a**3 / (1 - a), -(a - b) / (b + 2))
    for law in (
        fs.reed_frost(n=6, p=a).final_size(),
        fs.reed_frost(n=(2, 1), m=(1, 0), p=[[a, b], [b, a]]).final_size(),
        fs.sir(n=fs.n, rate=a).final_size(upto=3),
        fs.sir(n=4, rate=2, period=1).final_size(),
    ):
        yield from (value for _, value in law.items())


Q = {1 - a: sympy.Symbol("q")}
WRITERS = {
    "narrow": lambda formula: formula_latex(formula, Q, room=8),
    "sliced": lambda formula: "".join(slices(formula_latex(formula, room=28), 20)),
    "wide": formula_latex,
    "text": lambda formula: formula_in(TEXT, formula, Q),
    "ascii": lambda formula: formula_in(ASCII, formula),
    "html": lambda formula: formula_in(HTML, formula),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_written_formula_has_the_same_value(writer):
    point = {"a": sympy.Rational(2, 7), "b": sympy.Rational(3, 11), "n": sympy.Integer(13)}
    point["q"] = 1 - point["a"]
    for formula in formulas():
        written = WRITERS[writer](formula)
        truth = formula.xreplace({x: point[x.name] for x in formula.free_symbols}).n(30)
        assert abs(value_of(written, point).n(30) - truth) <= abs(truth) / 10**25, written


def test_a_fraction_too_wide_to_set_is_a_marked_decimal():
    latex = fs.Table(["n", "x"], [(1, mpq(1, 3)), (2, mpq(2**400, 3**253))], "Mine").render("latex")
    assert rf"$\approx {2**400 / 3**253:.6f}$" in latex
    assert "too wide to set" in latex
    assert "1/3" in latex


def slightly_wide():
    row = ("gamma, shape 2", "0.143 (0.087 to 0.209)", "0.145 (0.117 to 0.175)", 453.4)
    return fs.Table(["Period", "At home", "From outside", "AIC"], [row], places=1)


def tables():
    joint = fs.reed_frost(n=(3, 4), m=(1, 0), p="1/4").final_size()
    sweep = {n: fs.sir(n=n, rate=2).final_size() for n in range(2, 14)}
    odd = [(label, label, sympy.Symbol(label) + 1) for label in LABELS]
    return [
        fs.sir(n=5, rate="3/2").final_size().table(label="tab:sir"),
        fs.sir(n=20, rate="3/2").final_size().table(caption=""),
        fs.reed_frost(n=12, p="p").final_size().table(),
        fs.sir(n=fs.n, rate="lambda").final_size(upto=4).table(),
        joint.table(),
        slightly_wide(),
        joint.table(places=4, include_initial=True),
        side_by_side(sweep, over="n"),
        side_by_side(sweep, over="n", digits=3, notation="scientific"),
        beside_limit(sweep[5], sweep[13], digits=4),
        fs.sir(n=299, rate=2).final_size(digits=30).table(),
        fs.reed_frost(n=70, p="1/100").final_size().table(),
        fs.reed_frost(n=3, p="1/700").final_size(digits=150).table(),
        fs.sir(n=30, rate="1/5").final_size(tolerance=1e-7).table(),
        fs.Table(LABELS, [*odd, (1, None, sympy.Integer(3) ** 10_000 * a)], " ".join(LABELS)),
        fs.Table(["i", "formula"], enumerate(formulas())),
    ]


def over_r(count):
    return fs.sweep(fs.sir(n=10, r0=1), r0=range(1, count + 1)).table(places=4)


def environments(latex):
    return re.findall(r"\\begin\{(tabular|table\*?|longtable)\}", latex)


def test_a_table_is_split_only_if_it_must_be_and_is_long_only_if_it_is():
    assert environments(over_r(9).to_latex()) == ["tabular"]
    assert environments(over_r(11).to_latex()) == ["tabular"] * 2
    assert environments(over_r(11).to_latex("table*")) == ["table*", "tabular"]
    assert environments(over_r(8).to_latex("table", "8cm")) == ["table", "tabular", "tabular"]
    assert over_r(8).to_latex("tabular").count("R_0") == 1
    assert "caption" not in over_r(8).to_latex("tabular")
    assert over_r(8).to_latex() == over_r(8).render("latex")
    long = fs.Table(["i"], [[i] for i in range(60)], "Long")
    assert environments(long.to_latex()) == ["longtable"]
    assert environments(long.to_latex(width=230)) == ["tabular"] * 2
    assert environments(long.to_latex("table")) == ["table", "tabular"] * 2
    for latex in (long.to_latex(width=230), long.to_latex("table")):
        assert re.findall(r"\$(\d+)\$", latex) == list(map(str, range(60)))


def test_a_heading_is_broken_only_between_words():
    words = "Characteristically disproportionate Reed-Frost"
    latex = fs.Table([words] * 3, [(1, 2, 3)]).to_latex()
    assert latex.count(words) == 3
    assert environments(latex) == ["tabular"]


@pytest.mark.parametrize(
    "options",
    [{"environment": "figure"}, {"environment": ["table"]}]
    + [{"width": x} for x in (8, -300, "wide", r"1cm}\input{x", float("nan"), True, "", 10**400)],
)
def test_a_bad_environment_or_width_is_named(options):
    with pytest.raises(fs.InputError, match=next(iter(options))):
        slightly_wide().to_latex(**options)


needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def typeset(path):
    """Run pdflatex twice, for references and the widths of longtables, and return its log."""
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
        run = subprocess.run(command, cwd=path.parent, capture_output=True, timeout=300)
        log = run.stdout.decode(errors="replace")
        assert run.returncode == 0, log[-2000:]
        assert not re.findall(r"Overfull.*|.*Float too large.*", log)
    return log


def document(folder, options, body):
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{amsmath,booktabs,longtable}}"
    path = folder / "tables.tex"
    path.write_text(f"{preamble}\n\\begin{{document}}\n{body}\\end{{document}}\n", "utf-8")
    return path


@needs_latex
def test_eight_columns_of_four_places_fit_an_article(tmp_path):
    table = over_r(8)
    body = [table.to_latex(x) for x in (None, "table", "longtable")]
    body.append(rf"\begin{{table}}{table.to_latex()}\end{{table}}")
    body.append(rf"\noindent{table.to_latex('tabular', 345)}")
    typeset(document(tmp_path, "10pt", r"\clearpage".join(body)))


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize(("options", "width"), [("11pt", None), ("twocolumn", r"\columnwidth")])
def test_tables_compile_without_overfull_boxes(tmp_path, options, width):
    typeset(document(tmp_path, options, "\n".join(x.to_latex(width=width) for x in tables())))


@needs_latex
@pytest.mark.slow
def test_the_example_paper_compiles_in_one_column_and_in_two(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parents[1] / "docs/examples/paper", tmp_path / "paper")
    monkeypatch.chdir(folder)
    runpy.run_path("make.py", run_name="__main__")
    for name in ("paper.tex", "two-columns.tex"):
        assert "undefined" not in typeset(folder / name)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (r"$\frac{a + b}{2}$", "(a + b)/2"),
        (r"$\frac{1}{2} x$", "(1/2) x"),
        (r"$\sqrt{n + 1}$", "√(n + 1)"),
        (r"$\binom{n}{k}$", "C(n, k)"),
        (r"\textcolor{red}{rate}\label{x}", "rate"),
        (r"$\mathrm{Var}$", "Var"),
    ],
)
def test_own_latex_keeps_its_meaning_as_text(source, text):
    assert str(fs.Latex(source)) == text
