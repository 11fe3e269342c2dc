"""Programs written against a release keep working: names, arguments, flags and JSON keys."""

import functools
import inspect
import json
from dataclasses import dataclass
from pathlib import Path

import interface
import pytest
import sympy

import exactfs as fs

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
