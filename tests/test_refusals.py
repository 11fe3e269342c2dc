"""Absurd requests are refused at once, the advice works, and the manual lists every limit."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import exactfs as fs
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.caps import Cap
from exactfs.final_size.cost import require_affordable
from exactfs.models.window import Window

pytestmark = pytest.mark.filterwarnings("ignore::exactfs.InexactFloatWarning")

MANUAL = Path(__file__).parents[1] / "docs/methods/sizes.md"


def test_the_manual_lists_every_cap():
    table = MANUAL.read_text("utf-8").partition("## Fixed limits")[2]
    rows = re.findall(r"^\|[^|]*\| ([\d,]+) \| (.+) \|$", table, re.MULTILINE)
    listed = {(int(most.replace(",", "")), what.replace("`", "")) for most, what in rows}
    assert listed == {(cap.most, cap.quantity) for cap in Cap}


def follow(remedy, model, keywords):
    """Do as one remedy says."""
    if remedy.startswith("simulate()"):
        return model.simulate(5, seed=1)
    changed = dict(keywords)
    if "numbers in place of symbols" in remedy:
        return model.subs(dict.fromkeys(model.free_symbols, "1/7")).final_size(**changed)
    if "the default method" in remedy:
        del changed["method"]
    for name, text in re.findall(r"(\w+)=([\w.-]+)", remedy):
        changed[name] = {"total": bool, "tolerance": float}.get(name, int)(text)
        changed.pop({"digits": "tolerance", "tolerance": "digits"}.get(name), None)
    assert changed != keywords, f"nothing to do in {remedy!r}"
    return model.final_size(**changed)


def remedies_for(model, keywords):
    with pytest.raises(fs.TooLargeError) as refusal:
        model.final_size(**keywords)
    advice = str(refusal.value).partition("Ask instead for ")[2]
    return advice.removesuffix("; or raise size_limit=").split(", or ")


TYPES = {"m": (1, 0, 0), "shares": ["1/3"] * 3, "rate": (1, 2, 3)}
# A small budget brings the same refusals within reach of a quick test.
SMALL = {"size_limit": 10**5}
REFUSED = [
    (lambda: fs.sir(n=100, rate=2), SMALL),
    (lambda: fs.sir(n=2000, rate=2), SMALL),
    (lambda: fs.sir(n=2000, rate=2), {"digits": 6, **SMALL}),
    (lambda: fs.sir(n=40, rate=2, period=fs.Gamma("1/2")), {}),
    (lambda: fs.sir(n=40, rate=2), {"method": "generations", **SMALL}),
    (lambda: fs.sir(n=30, rate=2, period=1), {"digits": 10**5, **SMALL}),
    (lambda: fs.sir(n=30, rate="r"), SMALL),
    (lambda: fs.sir(n=(10,) * 5, m=(1, 0, 0, 0, 0), rate=2), {"size_limit": 10**6}),
    (lambda: fs.ball_clancy(n=30, **TYPES), {"size_limit": 10**6}),
    (lambda: fs.reed_frost(n=170, p=1.5 / 170), {}),
    (lambda: fs.reed_frost(n=10**9, r0=2), {"upto": 1}),
    (lambda: fs.sir(n=3, m=10**9, rate=2), {}),
    pytest.param(lambda: fs.sir(n=10**5, rate=2), {}, marks=pytest.mark.slow),
    pytest.param(lambda: fs.sir(n=(10,) * 5, m=(1,) * 5, rate=2), {}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("build", "keywords"), REFUSED)
def test_each_remedy_for_a_final_size_works(build, keywords):
    model = build()
    for remedy in remedies_for(model, keywords):
        follow(remedy, model, keywords)


def test_the_remedies_for_a_mean_severity_work():
    model = fs.sir(n=10_000, rate=2, period=fs.Gamma("3/2"))
    with pytest.raises(fs.TooLargeError, match=r"final_size\(tolerance=1e-7\).*simulate.*given="):
        model.severity(digits=6).mean()
    runs = model.simulate(400, seed=1).severities
    assert runs.mean() == pytest.approx(float(1 + model.final_size(tolerance=1e-7).mean()), rel=0.2)
    assert 0 < model.severity(digits=6).mean(given=1) < 2


def test_nothing_is_promised_where_nothing_would_work():
    assert remedies_for(fs.reed_frost(n=10**13, p="1/2"), {"upto": 2}) == ["a smaller model"]


def test_an_exact_law_in_a_rounded_float_names_digits_and_can_be_insisted_on():
    assert "digits=30 for proven digits" in remedies_for(fs.reed_frost(n=170, p=1.5 / 170), {})
    require_affordable(Window(fs.reed_frost(n=170, p=1.5 / 170)), Budget.read(2 * 10**8))


ABSURD = """
fs.sir(n=3, rate="(a+b+c+d)^10000").final_size()
fs.sir(n=3, rate=sum(sympy.symbols("a:d")) ** 10000).branching().extinction_probability()
fs.sir(n=3, rate="(exp(1)+sqrt(2)+log(2)+log(3))^5000").final_size()
fs.sir(n=3, rate="*".join(f"(a{i}+b{i})" for i in range(60))).final_size()
fs.sir(n=3, rate="r", period=fs.Gamma(10**12)).final_size()
fs.sir(n=3, rate="9^9^9")
fs.sir(n=6, rate=2, period=fs.Gamma(10**6)).next_generation(4, 2)
fs.sir(n=400, m=sympy.Symbol("m"), rate=2).final_size()
fs.sir(n=3, rate=range(10**9))
fs.sir(n=[1] * 10000, m=[1] * 10000, rate=2)
fs.sir(n=10**400, rate=2).final_size(digits=4)
fs.sir(n=4, rate=2, period=fs.LogNormal(mean=1, sd=1)).final_size(digits=10000)
model.final_size(digits=10**9)
model.final_size().moment(10**12)
model.final_size().sample(10**12)
model.final_size().table(digits=10**9).render("text")
model.severity().moment(10**9)
model.simulate(10**12)
model.branching().extinction_probability(digits=10**9)
model.branching().total_progeny(10**9)
fs.sir(n=5, rate="1/2").branching().progeny_moment(10**6)
fs.sir(n=fs.n, rate=2).expansion(size=1, order=10**9)
fs.sweep(model, n=range(10**9))
fs.sweep(model, n=range(1, 901), m=range(1, 901), rate=range(1, 901))
fs.to_decimal(sympy.gamma(sympy.Rational(1, 7)), 10**6)
fs.to_decimal(sympy.Sum(1 / x**2, (x, 1, 10**12)))
fs.Enclosure(3, 3) ** 10**12
fs.Enclosure(1, 2) ** 10**9
fs.Enclosure(1, 2, digits=10**12).log()
round(fs.Enclosure(1, 2), 10**12)
fs.bernstein("x^10000", fs.n)
fs.bernstein("x^2", 10**9)
fs.gontcharoff(10**9, "k")
fs.gontcharoff(40, [f"a{i}" for i in range(40)])
"""
CAPPED = """
import resource, sympy, exactfs as fs
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
model, x = fs.sir(n=5, rate=2), sympy.Symbol("x")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_absurd_requests_are_refused_under_a_cap_on_memory():
    requests = ABSURD.strip().splitlines()
    attempts = (f"try: {x}\nexcept fs.ExactFSError: print({x!r}, flush=True)\n" for x in requests)
    command = [sys.executable, "-c", CAPPED + "".join(attempts)]
    run = subprocess.run(command, capture_output=True, text=True, cwd=MANUAL.parents[1])
    assert run.stdout.splitlines() == requests, run.stderr
