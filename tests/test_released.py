"""Programs written against a release keep working: names, arguments, flags, keys and values."""

import functools
import inspect
import json
from dataclasses import dataclass
from pathlib import Path

import interface
import pytest
import sympy
from gmpy2 import mpq

import exactfs as fs
from exactfs.arithmetic.caps import Cap

RELEASED = json.loads((Path(__file__).parent / "released/0.1.0.json").read_text("utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_every_released_name_is_still_there():
    assert not set(RELEASED["names"]) - set(interface.names())


def _breaks(old, new):
    """The ways in which a call that fitted the old arguments could fail with the new."""
    by_name = {name: (kind, default) for name, kind, default in new}
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each for _, each, _ in new]:
                yield f"*{name} has gone"
        elif name not in by_name:
            yield f"{name} has gone"
        elif kind in POSITIONAL and new[position : position + 1] != [
            [name, kind, by_name[name][1]]
        ]:
            yield f"{name} has moved"
        # A default of None may stand for the old one, so that leaving it out can be told apart.
        elif default is not None and by_name[name][1] not in (default, "None"):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def test_every_released_call_still_fits():
    broken = {}
    for path, old in RELEASED["names"].items():
        if old is not None:
            now = interface.arguments(functools.reduce(getattr, path.split(".")[1:], fs))
            broken[path] = list(_breaks(old, now))
    assert {path: faults for path, faults in broken.items() if faults} == {}


def test_the_comparison_of_arguments_sees_a_break():
    old = interface.arguments(lambda a, b=1, *, c=2: None)
    assert not list(_breaks(old, interface.arguments(lambda a, b=1, d=3, *, c=2: None)))
    for new in (
        lambda b=1, a=0, *, c=2: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1: None,
        lambda a, b=5, *, c=2: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert list(_breaks(old, interface.arguments(new))), inspect.signature(new)


def test_every_released_flag_is_still_there():
    now = interface.flags()
    for command, flags in RELEASED["flags"].items():
        assert flags.items() <= now[command].items(), command


@pytest.mark.parametrize("command", RELEASED["json"])
def test_every_released_json_key_is_still_there(command):
    assert not set(RELEASED["json"][command]) - set(interface.json_keys(command))


def test_the_released_example_of_a_new_model_still_runs():
    from exactfs.arithmetic.inputs import read_probability
    from exactfs.models.arguments import build
    from exactfs.models.population import read_population
    from exactfs.models.rules import ContactRule

    @dataclass(frozen=True)
    class HalfSilent(ContactRule):
        p: sympy.Expr

        def escape(self, k, sizes):
            return ((1 + (1 - self.p) ** sum(k)) / 2,) * len(k)

    def half_silent(n, p, *, m=None, outside=0):
        population = read_population(n, m, outside)
        p = population.checking(read_probability)(p, "p")
        return build(half_silent, population, HalfSilent(p), p=p)

    model = half_silent(n=4, p="3/n")
    same = fs.randomised_reed_frost(n=4, escape=fs.Finite({1: "1/2", "1/4": "1/2"}))
    assert model.final_size() == same.final_size()
    assert str(model.branching().reproduction_number()) == "3/2"


def test_the_initial_infectives_are_ints_among_the_arguments():
    assert json.dumps(fs.sir(n=3, rate=2, m=2).arguments["m"]) == "2"
    assert json.dumps(fs.sir(n=(3, 2), rate=2, m=(1, 0)).arguments["m"]) == "[1, 0]"


@pytest.mark.parametrize(
    ("model", "first"),
    [
        (fs.collective(1000, "1/(1+2*k/n)"), [788, 741, 1, 0, 0, 1, 757]),
        (fs.sampling(2000, fs.Geometric(2), replace=False), [1579, 0, 0, 6, 1615, 5, 1641]),
        (
            fs.sampling(2000, fs.Geometric(8), replace=False),
            [2000, 2000, 0, 2000, 1999, 1999, 1998],
        ),
    ],
)
def test_a_seed_gives_the_released_runs(model, first):
    assert model.simulate(30, seed=5).sizes[:7].tolist() == first


@pytest.mark.parametrize("sizes", [(2, 2, 2, 2), (1,) * 6])
def test_a_comparison_with_the_branching_limit_goes_to_20(sizes):
    model = fs.sir(n=sizes, m=sizes, rate=2)
    assert len(model.compare(model.branching()).table().rows) == 22


def test_long_rational_laws_of_a_branching_process_stay_rational():
    assert fs.BranchingProcess(fs.Geometric(2)).offspring_law(9000).pmf(1) == mpq(2, 9)
    assert fs.BranchingProcess(fs.Geometric(2)).offspring_law(9000).kind == "rational"
    assert fs.BranchingProcess(fs.Binomial(2, "2/3")).generation(8, 4000).kind == "rational"


def test_formulas_too_long_to_read_can_be_written_as_data(monkeypatch):
    table = fs.reed_frost(n=4, p="p").final_size().table()
    written = {format: table.render(format) for format in ("csv", "json")}
    monkeypatch.setattr(Cap.TABLE_TERMS, "most", 5)
    assert {format: table.render(format) for format in written} == written
    with pytest.raises(fs.TooLargeError, match="csv or json"):
        table.render("text")
    monkeypatch.setattr(Cap.DATA_TERMS, "most", 5)
    with pytest.raises(fs.TooLargeError, match="as CSV or JSON"):
        table.render("csv")


def test_a_gontcharoff_polynomial_in_ten_general_nodes():
    nodes = sympy.symbols("a:10")
    abel = fs.gontcharoff(10, nodes, at=1).xreplace({a: sympy.S(i) for i, a in enumerate(nodes)})
    assert abel == (1 - 10) ** 9 / sympy.factorial(10)


@pytest.mark.slow
def test_a_removal_moment_of_high_order_for_a_symbolic_n():
    formula = fs.sir(n=fs.n, rate=2).removal_moment(2, 501)
    assert formula.xreplace({fs.n: sympy.Integer(501)}) == sympy.Rational(1, 9)


def test_a_witness_holds_rationals():
    model = fs.sir(n=3, rate=2)
    assert type(fs.verify.generation_identity(model, claim="1/7").witness["formula"]) is mpq
    assert fs.verify.wald_identity(model, claim="1/7").to_dict()["witness"]["claim"] == "1"


def test_a_refuted_sequence_keeps_its_evidence():
    report = fs.verify.sequence_limit("(1+1/n)^n", 3)
    assert (report.verdict, report.evidence["extrapolated error"]) == ("refuted", -0.282)


def test_the_observed_order_of_a_normal_limit_is_that_of_its_table():
    report = fs.verify.gaussian_limit(fs.sir(n=10, rate=2), sizes=(200, 400, 800, 1600))
    assert report.evidence["observed order"] == round(report.table.rows[-1][2], 3)


@pytest.mark.slow
def test_the_joint_progeny_of_five_groups_reaches_nine_cases():
    process = fs.sir(n=(5,) * 5, m=(1, 0, 0, 0, 0), rate=2).branching()
    assert process.total_progeny(9).total().pmf(9) == process.total_progeny(9, total=True).pmf(9)
