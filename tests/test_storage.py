"""Saved laws come back whole, and damaged files are refused."""

import functools
import hashlib
import json
import math
import operator
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest
import sympy
from gmpy2 import mpq
from marks import partly_slow
from sympy.core.function import AppliedUndef

import exactfs as fs
from exactfs.arithmetic import guarded
from exactfs.arithmetic.series.cube import vast_power
from exactfs.laws import LAWS
from exactfs.models.named import MODELS
from exactfs.results.masses import exact_masses
from exactfs.results.origin import Origin
from exactfs.storage import checksum
from exactfs.storage.expressions import FUNCTIONS, read_expression, write_expression
from exactfs.storage.models import read_model, write_model

SAVED = Path(__file__).parent / "saved"
RATE = sympy.Symbol("lambda", positive=True)
R = sympy.Dummy("r", integer=True)
HALVES = sympy.Sum(sympy.Rational(1, 2) * (R / 2) ** fs.k, (R, 1, 2))
PHI = sympy.Function("phi")(sympy.Symbol("s"))
STEPS = sympy.Piecewise((1, sympy.Eq(fs.k, 0)), (sympy.Rational(1, 3), True))


def groups(**options):
    return fs.sir(n=(2, 1), m=(1, 0), rate=[[2, 1], ["1/2", 3]]).final_size(**options)


DISTRIBUTIONS = {
    "rational": lambda: fs.sir(n=4, rate="3/2", outside="1/10").final_size(),
    "nobody": lambda: fs.sir(n=0, rate=1).final_size(),
    "long numbers": lambda: fs.reed_frost(n=2, p=mpq(1, 10**5000 + 1)).final_size(),
    "polynomial": lambda: fs.reed_frost(n=2, p="p", outside="c").final_size(),
    "assumptions": lambda: fs.sir(n=3, rate=RATE).final_size(),
    "dummy": lambda: fs.reed_frost(n=2, p=sympy.Dummy("p", positive=True)).final_size(),
    "exponentials": lambda: fs.sir(n=3, rate=2, period=1).final_size(),
    "roots": lambda: fs.sir(n=2, rate=2, period=fs.Gamma("1/3", 1)).final_size(),
    "symbolic shape": lambda: fs.sir(n=2, rate=2, period=fs.Gamma("a", 1)).final_size(),
    "kummer": lambda: fs.sir(n=2, rate=2, period=fs.Beta("1/2", "1/3")).final_size(),
    "lognormal": lambda: fs.sir(n=2, rate=2, period=fs.LogNormal(mean=1, sd=1)).final_size(),
    "weibull": lambda: fs.sir(n=2, rate=2, period=fs.Weibull(shape=2, mean=1)).final_size(),
    "sum": lambda: fs.collective(n=3, q=HALVES).final_size(),
    "piecewise": lambda: fs.collective(n=3, q=STEPS).final_size(),
    "list": lambda: fs.collective(n=2, q=[1, "1/2", "1/3"]).final_size(),
    "symbolic n": lambda: fs.reed_frost(n=fs.n, r0=2).final_size(upto=2),
    "cut": lambda: fs.sir(n=10**30, rate=2).final_size(upto=2),
    "certified": lambda: fs.sir(n=6, rate=2, period=1).final_size(digits=25),
    "certified zero": lambda: fs.reed_frost(n=2, p=1).final_size(digits=5),
    "tolerance": lambda: fs.sir(n=60, rate=2).final_size(tolerance=1e-8),
    "tolerance given": lambda: fs.sir(n=9, rate=2).final_size(tolerance=1e-8).given([1, 2]),
    "joint": groups,
    "joint cut": lambda: groups(upto=1),
    "joint certified": lambda: groups(digits=8),
    "steps": lambda: groups().given(lambda t: sum(t) > 0).marginal(1).given([1]),
    "formula given": lambda: fs.reed_frost(n=3, p="p").final_size().given([1, 3]),
    "types": lambda: fs.downton(n=2, m=1, carrier_share="c", rate=2).final_size(),
    "pooled": lambda: fs.weiss(n=3, rate=2).final_size(total=True),
    "generation": lambda: fs.sir(n=3, rate=RATE).generation(1),
    "generation cut": lambda: fs.sir(n=9, rate=2).generation(1, by="cases", upto=2),
    "survivors": lambda: fs.sir(n=3, rate=2).survivors(),
    "progeny": lambda: fs.reed_frost(n=9, r0="r").branching().total_progeny(3),
    "joint progeny": lambda: fs.BranchingProcess([[0, 1], [1, 0]], m=(1, 0)).total_progeny(2),
    "normal limit": lambda: fs.sir(n=9, rate=2).major_outbreak().law(tolerance=1e-9),
    "labels": lambda: fs.sir(n=(1, 2), m=(1, 0), rate=2, labels=("1/2", "é")).final_size(),
    "growing m": lambda: fs.sir(n=10, m="n/5", r0=2).final_size(),
    "symbolic m": lambda: fs.sir(n=2, m=sympy.Symbol("m"), r0=2).final_size(),
    "any q": lambda: fs.collective(n=2, q=sympy.Function("q")(fs.k)).final_size(),
    "any period": lambda: fs.sir(n=2, rate="r", period=fs.Transform(laplace=PHI)).final_size(),
    "contacts": lambda: fs.sir(
        n=(1, 2), m=(1, 0), contact_matrix=[[3, 1], [1, 2]], r0=2, susceptibility=(1, 0.5)
    ).final_size(),
    "full floats": lambda: fs.sir(n=3, rate=1.6933, period=fs.Gamma(1.2128)).final_size(),
    "ancestors": lambda: fs.BranchingProcess(fs.Poisson("1/2"), m=2).total_progeny(2),
    "cut given": lambda: fs.reed_frost(n=10**12, p="p").final_size(upto=2).given([0, 1]),
    "cut marginal": lambda: groups(upto=2).given([(0, 0), (0, 1)]).marginal(1),
    "removals": lambda: fs.sir(n=(1, 2), m=(1, 0), rate=2).removal_chain((1, 0)),
    "no model": lambda: fs.Distribution.of(exact_masses([RATE, 1 - RATE]), Origin(), 1),
}


def round_trip(law, folder):
    fs.save(law, folder / "law.json")
    return fs.load(folder / "law.json")


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_nothing_is_lost(name, tmp_path):
    law = DISTRIBUTIONS[name]()
    loaded = round_trip(law, tmp_path)
    assert loaded == law
    for part in ("kind", "outcomes", "origin", "limits", "digits", "error_bound"):
        assert getattr(loaded, part) == getattr(law, part)
    assert loaded.table().render("json") == law.table().render("json")
    if law.upto is None:
        assert loaded.mean() == law.mean()


@pytest.mark.parametrize("name", ["polynomial", "formula given", "no model"])
def test_a_loaded_law_takes_values(name, tmp_path):
    law = DISTRIBUTIONS[name]()
    values = dict.fromkeys(law.masses.free_symbols, "1/3")
    assert round_trip(law, tmp_path).subs(values) == law.subs(values)


def test_a_function_is_tabulated(tmp_path):
    law = fs.collective(n=2, q=lambda k: mpq(1, k + 1)).final_size()
    loaded = round_trip(law, tmp_path)
    assert loaded.model == fs.collective(n=2, q=[1, "1/2", "1/3"])
    assert loaded == law == loaded.model.final_size()


def test_functions_for_groups_are_tabulated(tmp_path):
    law = fs.collective(n=(1, 2), m=(1, 0), q=lambda a, b: mpq(1, a + 2 * b + 1)).final_size()
    assert round_trip(law, tmp_path).model.final_size() == law


VECTORS = fs.Finite({(0, 1): "1/2", (2, 1): "1/2"})
MIXED = fs.Mixture({fs.Uniform(0, 2): "w", fs.Exponential(2): "1 - w"})


@pytest.mark.parametrize(
    "model",
    [
        fs.sampling(n=(2, 2), m=(1, 0), contacts=[VECTORS, fs.Shared(fs.Poisson(1))]),
        fs.sampling(n=(2, 2), m=(1, 0), contacts=[[1, fs.Geometric(1)], [0, 2]], replace=False),
        fs.sampling(n=3, contacts=fs.Binomial(fs.n, "1/n")),
        fs.sampling(n=3, contacts=fs.NegativeBinomial(2, "1/2")),
        fs.sampling(n=3, contacts=fs.Transform(pgf="exp(z - 1)")),
        fs.sir(n=3, pair_rate=sympy.pi / 7, period=MIXED),
        fs.randomised_reed_frost(n=3, escape=fs.Beta(3, 1)),
        fs.ball_clancy(n=3, m=(1, 0), shares=["1/3", "2/3"], rate=[1, 2]),
        fs.pettigrew_weiss(n=3, m=(1, 0), carrier_share="1/4", rate=2, removal_rate=(1, 4)),
        fs.collective(n=3, m=(1, 0), shares=["1/2", "1/2"], q=["1/(1 + k)", [1, 1, 1, 1]]),
    ],
    ids=repr,
)
def test_models_come_back(model):
    assert read_model(json.loads(json.dumps(write_model(model)))) == model


@pytest.mark.parametrize(
    "expression",
    [
        fs.sampling(n=3, contacts=fs.Transform(pgf="exp(z - 1)"), replace=False).q,
        fs.sampling(n=(2, 2), m=(1, 0), contacts=fs.Shared(fs.Poisson(1)), replace=False).q[0],
        fs.collective(n=(1, 1), m=(1, 0), q=lambda a, b: mpq(1, 1 + a + b)).q[0],
        sympy.CRootOf(fs.z**5 - fs.z - 1, 0),
        sympy.Mul(2, 1 - RATE, evaluate=False),
        sympy.hyper([1, 2], [3], -fs.k) * sympy.besselk(1, fs.k),
        sympy.Integral(sympy.exp(-fs.k * R), (R, 0, sympy.oo)),
        sympy.Function("f")(fs.k).diff(fs.k) + sympy.Max(fs.k, 2) ** sympy.E,
    ],
    ids=range(8),
)
def test_expressions_keep_their_form(expression):
    copy = read_expression(json.loads(json.dumps(write_expression(expression))), "q")
    assert copy == expression
    assert sympy.srepr(copy) == sympy.srepr(expression)


def test_the_whitelists_cover_the_package():
    public = [getattr(fs, name) for name in fs.__all__]
    laws = {x for x in public if isinstance(x, type) and issubclass(x, fs.Law)} - {fs.Law}
    assert laws <= set(LAWS.values())
    assert all(getattr(fs, name) is constructor for name, constructor in MODELS.items())
    for package in map(import_module, ("exactfs.arithmetic", "exactfs.laws")):
        for module in pkgutil.iter_modules(package.__path__, package.__name__ + "."):
            for name, item in vars(import_module(module.name)).items():
                if isinstance(item, sympy.FunctionClass) and not name.startswith("_"):
                    # The next tests cover the two that need no name in a file.
                    assert item in FUNCTIONS.values() or item in (
                        vast_power,
                        guarded.log,
                        AppliedUndef,
                    )


def test_a_guarded_number_is_saved_as_the_plain_one():
    plain = sympy.log(sympy.Integer(3) ** 10_000 + 1)
    for number in (plain, plain + 1, 2 * plain):
        assert type(guarded.guarded(number)) is not type(number)
        assert write_expression(guarded.guarded(number)) == write_expression(number)


def test_a_law_computed_through_vast_powers_can_be_saved(tmp_path):
    model = fs.sampling(n=10, contacts=fs.Binomial(10**9, "2e-9"))
    law = model.branching().total_progeny(2)
    fs.save(law, tmp_path / "law.json")
    assert fs.load(tmp_path / "law.json") == law


def test_what_a_file_cannot_name_is_refused_and_the_old_file_stays(tmp_path):
    class Mine(fs.Exponential):
        pass

    path = tmp_path / "law.json"
    path.write_text("old")
    with pytest.raises(fs.InputError, match="Mine cannot be saved"):
        fs.save(fs.sir(n=2, rate=1, period=Mine()).final_size(), path)
    with pytest.raises(fs.InputError, match="must be a distribution"):
        fs.save(fs.sir(n=2, rate=1), path)
    assert path.read_text() == "old"


# The files in saved/ were written by version 1 of the format. They must never be written again.
@pytest.mark.parametrize("name", ["rational", "polynomial", "roots", "sum", "steps", "joint cut"])
def test_exact_files_of_version_1(name):
    loaded, law = fs.load(SAVED / f"{name.replace(' ', '-')}.json"), DISTRIBUTIONS[name]()
    assert loaded.origin.steps == law.origin.steps
    assert (loaded.upto, loaded.limits) == (law.upto, law.limits)
    assert loaded == law
    assert loaded.origin.recompute(loaded.model) == law


def test_inexact_files_of_version_1():
    certified, floats = fs.load(SAVED / "certified.json"), fs.load(SAVED / "tolerance.json")
    assert (certified.model, certified.digits) == (fs.sir(n=3, rate="3/2", period=1), 10)
    assert certified.pmf(0).is_tight(10)
    assert float(certified.pmf(0)) == pytest.approx(math.exp(-1.5), rel=1e-10)
    assert floats.model == fs.sir(n=3, rate="3/2")
    assert abs(floats.pmf(3) - 53 / 180) <= floats.error_bound <= 1e-8


def test_the_checksum_is_as_documented():
    data = json.loads((SAVED / "rational.json").read_text())
    stated = data.pop("sha256")
    canonical = json.dumps(data, sort_keys=True, separators=(",", ":"))
    assert hashlib.sha256(canonical.encode()).hexdigest() == stated


def refusal_of(text, folder):
    (folder / "bad.json").write_text(text)
    with pytest.raises(fs.InputError, match=r"bad\.json") as caught:
        fs.load(folder / "bad.json")
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_damage_is_named(tmp_path):
    text = (SAVED / "rational.json").read_text()
    assert "cut short" in refusal_of(text[: len(text) // 2], tmp_path)
    assert "checksum" in refusal_of(text.replace('"3/2"', '"5/2"'), tmp_path)
    assert "upgrade" in refusal_of(text.replace('"version": 1', '"version": 2'), tmp_path)
    assert "not a saved" in refusal_of('{"rows": []}', tmp_path)
    assert "not JSON" in refusal_of("size,probability", tmp_path)
    assert "nested" in refusal_of("[" * 100_000, tmp_path)


def unsigned(name):
    data = json.loads((SAVED / f"{name}.json").read_text())
    del data["sha256"]
    return data


def power(base, exponent):
    return {"function": "^", "of": [base, exponent]}


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("print('ran')", "whole number or a fraction"),
        ({"function": "sympify", "of": []}, "does not know that name"),
        ({"function": "exp", "of": ["1", "2"]}, "not arguments of exp"),
        (power("9", power("9", power("9", "9"))), "too large"),
        ("-1", "must not be negative"),
    ],
)
def test_a_file_builds_only_what_is_listed(rate, cause, tmp_path):
    data = unsigned("rational")
    data["model"]["arguments"]["rate"] = rate
    assert cause in refusal_of(json.dumps(data), tmp_path)


def test_a_file_with_no_checksum_is_still_checked(tmp_path):
    data = unsigned("rational")
    assert "sum to 1" in refusal_of(json.dumps({**data, "rows": data["rows"][:-1]}), tmp_path)
    assert "steps are" in refusal_of(json.dumps({**data, "steps": [["table"]]}), tmp_path)


def with_one_part_replaced(data, wrong):
    yield wrong
    if isinstance(data, dict):
        for key, part in data.items():
            yield from ({**data, key: each} for each in with_one_part_replaced(part, wrong))
    elif isinstance(data, list) and data:
        yield from ([*data[:-1], each] for each in with_one_part_replaced(data[-1], wrong))


@partly_slow("path", sorted(SAVED.glob("*.json")), quick=3, ids=lambda path: path.stem)
def test_a_wrong_part_anywhere_is_an_input_error(path, tmp_path):
    for wrong in (0.5, {"x": 1}, [[None]]):
        for data in with_one_part_replaced(unsigned(path.stem), wrong):
            refusal_of(json.dumps(data), tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_have_saved_the_file(encoding, tmp_path):
    text = json.dumps(json.loads((SAVED / "rational.json").read_text()), indent=4)
    (tmp_path / "law.json").write_text(text, encoding, newline="\r\n")
    assert fs.load(tmp_path / "law.json") == DISTRIBUTIONS["rational"]()


def call(name, *arguments):
    return {"function": name, "of": list(arguments)}


X, VAST = {"symbol": "x"}, str(10**12)


@pytest.mark.parametrize(
    ("name", "place", "value", "cause"),
    [
        ("certified", ("rows", 0, 1, 2), 10**9, "digits"),
        ("certified", ("numbers", "digits"), 10**9, "digits"),
        ("rational", ("model", "arguments", "n"), VAST, "the model has 1000000000000"),
        ("rational", ("model", "arguments", "n"), "1", "the model has 1"),
        ("rational", ("model", "arguments", "n"), {"symbol": "n"}, "the model has"),
        ("rational", ("cut",), {"after": 10**9, "largest": [None]}, "cut"),
        ("rational", ("steps",), [["marginal", 5]], "number of counts"),
        ("rational", ("names",), ["a", "b"], "number of counts"),
        ("joint-cut", ("rows", 1, 0), [0, 10**12], "cannot reach"),
        ("rational", ("model", "arguments", "rate"), call("legendre", VAST, X), "limit"),
        ("rational", ("model", "arguments", "rate"), {"text": "2"}, "unknown key"),
        *[
            ("polynomial", ("numbers", "variables", 0, "value"), value, cause)
            for value, cause in [
                (call("product", X, call("tuple", X, "1", VAST)), "limit"),
                (call("polynomial_root", call("+", power(X, VAST), "-2"), "0"), "limit"),
                (call("exp", call("exp", call("exp", "100"))), "finite"),
                (call("+", X, {"constant": "true"}), "not arguments"),
                (call("unexpanded", X), "not arguments"),
                (call("tuple"), "finite number"),
            ]
        ],
    ],
)
def test_a_file_of_absurd_size_is_refused_with_any_checksum(name, place, value, cause, tmp_path):
    data = unsigned(name)
    functools.reduce(operator.getitem, place[:-1], data)[place[-1]] = value
    for content in (data, {**data, "sha256": checksum(data)}):
        assert re.search(cause, refusal_of(json.dumps(content), tmp_path))


def test_a_file_never_holds_commands(tmp_path):
    labels = (r"\input{a}", fs.Latex(r"$R_0$ \cite{b}"))
    loaded = round_trip(fs.sir(n=(1, 1), m=(1, 0), rate=2, labels=labels).final_size(), tmp_path)
    assert loaded.model.labels == (r"\input{a}", "R₀ [b]")
    assert not re.search(r"\\(input|cite)", loaded.table().render("latex"))
