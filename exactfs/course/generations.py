"""The laws of the generation chain (Eseghir et al. 2013, equation (3))."""

import itertools
from collections import defaultdict
from dataclasses import replace
from operator import sub
from typing import cast

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import read_count, read_flag, refusal
from exactfs.arithmetic.systems import Element
from exactfs.course.chain_binomial import BinomialCourse, BinomialRounds
from exactfs.course.computation import Ways, Work, count_initial, course_masses, first_round
from exactfs.course.restart import in_state
from exactfs.errors import InputError
from exactfs.final_size.cost import count_products, count_triples
from exactfs.models.model import Model
from exactfs.models.window import Window, window_for
from exactfs.progress import track
from exactfs.results import AnyDistribution, Distribution, JointDistribution
from exactfs.results.origin import Origin
from exactfs.solvers.chains import Course, State
from exactfs.solvers.weights import Point, region


def _or_simulate(window: Window, remedy: str = "") -> str:
    """Give a remedy, which is a cut by default, and offer a simulation where there can be one."""
    remedy = remedy or ("a small upto=" if window.upto is None else "a smaller upto=")
    return remedy if window.model.free_symbols else f"{remedy}, or simulate()"


def final_size_without_q(
    model: Model,
    upto: object,
    digits: object,
    tolerance: object,
    method: str | None,
    total: bool,
    size_limit: object,
) -> AnyDistribution:
    """Compute the final size of a chain-binomial model, from the arguments of `final_size`."""
    reason = f"the {model.title} has no q, as its infectives do not act independently"
    if method not in (None, "generations"):
        raise refusal("method", method, f'{reason}; only "generations" serves it')
    if tolerance is not None:
        raise refusal("tolerance", tolerance, f"it needs a q, and {reason}; use digits=")
    total = read_flag(total, "total")
    accuracy = Accuracy.read(digits, None, size_limit, symbols=model.free_symbols)
    window = window_for(model, upto, False)
    operations = count_products(window) * (BinomialRounds(window).count_escapes() // 3 + 1)
    # With no gcds, long numbers cost about what three fifths of their length would.
    work = Work(operations, _or_simulate(window), 3 * window.depth // 5 + 1)

    def read(course: Course, ways: Ways) -> list[Element]:
        h = cast(BinomialCourse, course).solve()
        return [h[cases] * ways[cases] for cases in window.outcomes]

    return window.distribution(course_masses(window, read, work, accuracy))


def next_generation(
    model: Model, state: tuple[object, object], upto: object, total: bool, accuracy: Accuracy
) -> AnyDistribution:
    """Compute the law of the new cases from a state (S, I)."""
    restarted = in_state(model, *state)
    window = window_for(restarted, upto, total)
    work = Work(first_round(window), _or_simulate(window), count_initial(window))

    def read(course: Course, ways: Ways) -> list[Element]:
        return [course.first.get(new, 0) * ways[new] for new in window.outcomes]

    quantity = f"new cases from (S, I) = ({restarted.n}, {restarted.m})"
    if any(chance != 0 for chance in model.population.outside):
        quantity += ", leaving out those from outside"
    law = window.distribution(course_masses(window, read, work, accuracy), quantity)
    law = replace(law, origin=replace(law.origin, model=model))
    return law.total() if total else law


def _work_until(window: Window, t: int, remedy: str) -> Work:
    if t <= 1:
        return Work(first_round(window), remedy, count_initial(window))
    # Finding and holding the weights costs as much as many rounds. Late rounds have few states.
    rounds = 20 + min(t - 2, window.depth // 4)
    return Work(count_triples(window) * rounds, remedy)


def _states_at(course: Course, t: int, ways: Ways) -> dict[State, Element]:
    """Compute the law of (cases so far, infectives) at a generation t ≥ 1."""
    law: dict[State, Element] = defaultdict(int)
    for step, states in track(zip(range(1, t + 1), course.generations(), strict=False), "Steps"):
        for (cases, infectives), mass in states.items():
            if step == t or not any(infectives):
                law[cases, infectives] += mass * ways[cases]
    return law


def cases_within(
    model: Model, t: object, upto: object, total: bool, accuracy: Accuracy
) -> AnyDistribution:
    """Compute the law of the cases in generations 1 to t."""
    t = read_count(t, "t")
    window = window_for(model, upto, total)
    work = _work_until(window, t, _or_simulate(window))

    def read(course: Course, ways: Ways) -> list[Element]:
        law: dict[Point, Element] = defaultdict(int, {} if t else {window.points[0]: 1})
        for (cases, _), mass in _states_at(course, t, ways).items():
            law[cases] += mass
        return [law[cases] for cases in window.outcomes]

    quantity = f"cases within {t} generation{'s' * (t != 1)}"
    law = window.distribution(course_masses(window, read, work, accuracy), quantity)
    return law.total() if total else law


def generation(
    model: Model, t: object, by: str, upto: object, accuracy: Accuracy
) -> JointDistribution:
    """Compute the joint law of (S_t, I_t), or of (cases before generation t, I_t)."""
    t, population = read_count(t, "t"), model.population
    if not isinstance(by, str) or by not in ("susceptibles", "cases"):
        raise refusal("by", by, 'it must be "susceptibles" or "cases"')
    if by == "susceptibles" and (upto is not None or population.total.free_symbols):
        raise InputError(
            'where n is huge or a symbol, count the earlier cases: give by="cases" and upto='
        )
    window = window_for(model, upto if t else 0, False)
    work = _work_until(window, t, _or_simulate(window, 'by="cases" with a small upto='))

    def by_group(cases: Point) -> Point:
        return (sum(cases),) if window.by_type else cases

    def outcome(cases: Point, infectives: Point) -> Point:
        if by == "cases":
            return (*by_group(tuple(map(sub, cases, infectives)) if t else cases), *infectives)
        return (*map(sub, population.counts, by_group(cases)), *infectives)

    groups = len(population.sizes)
    is_cut = t > 0 and not window.is_whole
    outcomes: list[Point] = []

    def read(course: Course, ways: Ways) -> list[Element]:
        law: dict[Point, Element] = defaultdict(int)
        states = (
            _states_at(course, t, ways) if t else {(window.points[0], population.infectives): 1}
        )
        for state, mass in states.items():
            law[outcome(*state)] += mass
        # A cut law must hold its impossible outcomes too, to tell them from unknown ones.
        limits = (*window.limits[:groups], *window.limits)
        outcomes[:] = outcomes or sorted(region(limits, window.depth) if is_cut else law)
        return [law[each] for each in outcomes]

    masses = course_masses(window, read, work, accuracy)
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


def number_of_generations(model: Model, upto: object, accuracy: Accuracy) -> Distribution:
    """Compute the law of the last generation that has a case."""
    upto = None if upto is None else read_count(upto, "upto")
    if model.population.total.free_symbols:
        raise InputError(
            "the number of generations depends on outbreaks of every size, so n must be a number; "
            "for small outbreaks use chains(upto=)"
        )
    window = window_for(model, None, total=True)
    last = window.depth if upto is None else min(upto, window.depth)
    work = _work_until(window, last + 1, _or_simulate(window, "a smaller n"))

    def read(course: Course, ways: Ways) -> list[Element]:
        ends = [
            sum(mass * ways[cases] for (cases, new), mass in states.items() if not any(new))
            for states in track(itertools.islice(course.generations(), last + 1), "Steps", last + 1)
        ]
        return ends + [0] * (last + 1 - len(ends))

    origin = Origin("number of generations", model, upto, names=("generations",))
    return Distribution.of(course_masses(window, read, work, accuracy), origin, window.depth)
