"""The removal chain X(t): those who escape the first t infectives (Picard and Lefèvre 1990)."""

from collections.abc import Sequence
from operator import sub
from typing import Any

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import is_negative, read_count, read_number, read_vector, refusal
from exactfs.arithmetic.substitute import substitute
from exactfs.course.computation import Work, course_masses, evaluated, read_digits
from exactfs.course.generations import Law, Ways, count_names
from exactfs.course.restart import Restarted, read_by_kind
from exactfs.errors import InputError
from exactfs.final_size.cost import count_products
from exactfs.models.model import Model
from exactfs.models.window import Window, window_for
from exactfs.results import Distribution, JointDistribution
from exactfs.results.masses import Value
from exactfs.results.origin import Origin
from exactfs.solvers.chains import Course
from exactfs.solvers.weights import Point


def _order(model: Model, t: Any) -> tuple[Point, Point]:
    """The initial infectives who act with a type of their own, and the turns of the others."""
    population = model.population
    if population.shares is None:
        return (0,) * population.kinds, read_by_kind(model, t, "t")
    left, initial = read_count(t, "t"), []
    for count in population.infectives:
        initial.append(min(count, left))
        left -= initial[-1]
    return tuple(initial), (left,)


def removal_chain(model: Model, t: Any, digits: Any, size_limit: Any) -> Law:
    """The law of X(t), by t steps of the chain."""
    population, digits = model.population, read_digits(model, digits)
    remedy = "next_generation(n, t, upto=), the law of n − X(t) with no outside, or removal_moment"
    if population.total.free_symbols:
        raise InputError(f"the law of X(t) needs a number for n; ask for {remedy}")
    initial, turns = _order(model, t)
    window = window_for(Restarted.at(model, population.sizes, initial, outside=True), None, True)
    operations = count_products(window) * (sum(turns) + 4 * len(turns))
    work = Work(operations, sum(initial) + sum(turns), remedy)

    def read(course: Course, ways: Ways) -> list[Any]:
        masses = course.after_removals(turns)
        # Reversing the cases puts the survivors in order.
        return [masses.get(each, 0) * ways[each] for each in reversed(window.outcomes)]

    masses = course_masses(window, read, work, digits, size_limit)
    shown = turns if population.has_groups else sum(initial) + turns[0]
    names = count_names("survivors", len(population.sizes), population.has_groups)
    origin = Origin(f"removal chain X(t) at t = {shown}", model, names=names)
    if not population.has_groups:
        return Distribution.of(masses, origin, window.depth)
    survivors = tuple(tuple(map(sub, window.limits, each)) for each in reversed(window.outcomes))
    return JointDistribution(survivors, masses, origin)


def removal_moment(model: Model, t: Any, k: Any, digits: Any) -> Value:
    """E C(X(t), k) = C(n, k) q(k)^t, from q alone."""
    population, digits = model.population, read_digits(model, digits)
    orders = read_vector(k, "k", len(population.sizes), read_count)
    window = Window(model, 0)
    if population.shares is None:
        initial: Point = ()
        turns: Sequence[Any] = read_vector(t, "t", population.kinds, _read_turns)
    else:
        initial, turns = _order(model, t)
    if digits and any(as_sympy(count).free_symbols for count in turns):
        raise refusal("t", t, "digits= needs a whole number")
    if any(is_negative(n - order) for n, order in zip(population.sizes, orders, strict=True)):
        return evaluated(sympy.S.Zero, {}, digits)
    q = list(map(as_sympy, model.evaluator.exact()(orders)))
    later = q if population.shares is None else [sympy.Add(*map(sympy.Mul, window.shares, q))]
    powers = [*zip(q, initial, strict=False), *zip(later, turns, strict=True)]
    exponents = {sympy.Dummy(): as_sympy(count) for _, count in powers}
    at_k = dict(zip(population.per_group(symbols.k), orders, strict=True))
    formula = sympy.Mul(
        *(
            sympy.ff(n, x) / sympy.factorial(x)
            for n, x in zip(population.sizes, orders, strict=True)
        ),
        substitute(window.outside_escape, at_k),
        *(base**exponent for (base, _), exponent in zip(powers, exponents, strict=True)),
    )
    return evaluated(formula, exponents, digits)


def _read_turns(value: Any, name: str) -> Any:
    number = read_number(value, name, warn=False)
    return number if number.free_symbols else read_count(value, name)
