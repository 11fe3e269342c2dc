"""The laws of the generation chain (Eseghir et al. 2013, equation (3))."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from operator import sub
from typing import Any

from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.course.computation import (
    Work,
    course_masses,
    first_round,
    full_degree,
    read_digits,
)
from exactfs.course.restart import in_state
from exactfs.errors import InputError
from exactfs.final_size.cost import count_triples
from exactfs.models.model import Model
from exactfs.models.window import Window, window_for
from exactfs.progress import track
from exactfs.results import Distribution, JointDistribution
from exactfs.results.origin import Origin
from exactfs.solvers.chains import Course, State
from exactfs.solvers.weights import Point, region

Law = Distribution | JointDistribution
Ways = Mapping[Point, Any]

_SMALL_OUTBREAKS = "a small upto=, or simulate()"


def next_generation(
    model: Model, state: tuple[Any, Any], upto: Any, total: bool, digits: Any, size_limit: Any
) -> Law:
    """The law of the new cases from a state (S, I)."""
    restarted, digits = in_state(model, *state), read_digits(model, digits)
    window = window_for(restarted, upto, total)
    work = Work(first_round(window), sum(restarted.population.infectives), _SMALL_OUTBREAKS)

    def read(course: Course, ways: Ways) -> list[Any]:
        return [course.first.get(new, 0) * ways[new] for new in window.outcomes]

    quantity = f"new cases from (S, I) = ({restarted.n}, {restarted.m})"
    if any(chance != 0 for chance in model.population.outside):
        quantity += ", leaving out those from outside"
    law = window.distribution(course_masses(window, read, work, digits, size_limit), quantity)
    law = replace(law, origin=replace(law.origin, model=model))
    return law.total() if total else law


def _work_until(window: Window, t: int, remedy: str) -> Work:
    if t <= 1:
        return Work(first_round(window), sum(window.model.population.infectives), remedy)
    # Finding and holding the weights costs as much as many rounds. Late rounds have few states.
    rounds = 20 + min(t - 2, window.depth // 4)
    return Work(count_triples(window) * rounds, full_degree(window), remedy)


def _states_at(course: Course, t: int, ways: Ways) -> dict[State, Any]:
    """The law of (cases so far, infectives) at a generation t ≥ 1."""
    law: dict[State, Any] = defaultdict(int)
    for step, states in track(zip(range(1, t + 1), course.generations(), strict=False), "Steps"):
        for (cases, infectives), mass in states.items():
            if step == t or not any(infectives):
                law[cases, infectives] += mass * ways[cases]
    return law


def cases_within(model: Model, t: Any, upto: Any, total: bool, digits: Any, size_limit: Any) -> Law:
    """The law of the cases in generations 1 to t."""
    t, digits = read_count(t, "t"), read_digits(model, digits)
    window = window_for(model, upto, total)
    work = _work_until(window, t, _SMALL_OUTBREAKS)

    def read(course: Course, ways: Ways) -> list[Any]:
        law: dict[Point, Any] = defaultdict(int, {} if t else {window.points[0]: 1})
        for (cases, _), mass in _states_at(course, t, ways).items():
            law[cases] += mass
        return [law[cases] for cases in window.outcomes]

    quantity = f"cases within {t} generation{'s' * (t != 1)}"
    law = window.distribution(course_masses(window, read, work, digits, size_limit), quantity)
    return law.total() if total else law


def generation(
    model: Model, t: Any, by: str, upto: Any, digits: Any, size_limit: Any
) -> JointDistribution:
    """The joint law of (S_t, I_t), or of (cases before generation t, I_t)."""
    t, digits, population = read_count(t, "t"), read_digits(model, digits), model.population
    if by not in ("susceptibles", "cases"):
        raise refusal("by", by, 'it must be "susceptibles" or "cases"')
    if by == "susceptibles" and (upto is not None or population.total.free_symbols):
        raise InputError(
            'where n is huge or a symbol, count the earlier cases: give by="cases" and upto='
        )
    window = Window(model, upto if t else 0)
    work = _work_until(window, t, 'by="cases" with a small upto=, or simulate()')

    def by_group(cases: Point) -> Point:
        return (sum(cases),) if window.by_type else cases

    def outcome(cases: Point, infectives: Point) -> Point:
        if by == "cases":
            return (*by_group(tuple(map(sub, cases, infectives)) if t else cases), *infectives)
        return (*map(sub, population.counts, by_group(cases)), *infectives)

    groups = len(population.sizes)
    is_cut = t > 0 and not window.is_whole
    outcomes: list[Point] = []

    def read(course: Course, ways: Ways) -> list[Any]:
        law: dict[Point, Any] = defaultdict(int)
        start = {(window.points[0], population.infectives): 1}
        for state, mass in (_states_at(course, t, ways) if t else start).items():
            law[outcome(*state)] += mass
        # A cut law must hold its impossible outcomes too, to tell them from unknown ones.
        limits = (*window.limits[:groups], *window.limits)
        outcomes[:] = outcomes or sorted(region(limits, window.depth) if is_cut else law)
        return [law[each] for each in outcomes]

    masses = course_masses(window, read, work, digits, size_limit)
    first = "earlier" if by == "cases" else by
    names = (
        *count_names(first, groups, population.has_groups),
        *count_names("infectives", population.kinds, population.is_joint),
    )
    origin = Origin(f"state at generation {t}", model, window.upto if t else None, names=names)
    if not is_cut:
        return JointDistribution(tuple(outcomes), masses, origin)
    ceilings = (*window.ceilings[:groups], *window.ceilings)
    return JointDistribution(tuple(outcomes), masses, origin, window.depth, ceilings)


def count_names(name: str, count: int, is_joint: bool) -> tuple[str, ...]:
    return tuple(f"{name}{j + 1}" for j in range(count)) if is_joint else (name,)


def number_of_generations(model: Model, upto: Any, digits: Any, size_limit: Any) -> Distribution:
    """The law of the last generation that has a case."""
    digits = read_digits(model, digits)
    upto = None if upto is None else read_count(upto, "upto")
    if model.population.total.free_symbols:
        raise InputError(
            "the number of generations depends on outbreaks of every size, so n must be a number; "
            "for small outbreaks use chains(upto=)"
        )
    window = window_for(model, None, total=True)
    last = window.depth if upto is None else min(upto, window.depth)
    work = _work_until(window, last + 1, "a smaller n or upto=, or simulate()")

    def read(course: Course, ways: Ways) -> list[Any]:
        ends = [
            sum(mass * ways[cases] for (cases, new), mass in states.items() if not any(new))
            for states in track(itertools.islice(course.generations(), last + 1), "Steps", last + 1)
        ]
        return ends + [0] * (last + 1 - len(ends))

    origin = Origin("number of generations", model, upto, names=("generations",))
    return Distribution.of(
        course_masses(window, read, work, digits, size_limit), origin, window.depth
    )
