"""The removal chain X(t): those who escape the first t infectives (Picard and Lefèvre 1990)."""

from collections.abc import Sequence
from operator import sub

import sympy

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import is_negative, read_count, read_number, read_vector
from exactfs.arithmetic.systems import Element
from exactfs.arithmetic.values import Value
from exactfs.course.computation import Ways, Work, course_masses
from exactfs.course.generations import count_names
from exactfs.course.restart import Restarted, read_by_kind
from exactfs.errors import InputError
from exactfs.final_size.cost import count_products
from exactfs.models.held import held_escape, held_function
from exactfs.models.model import Model, require_q
from exactfs.models.window import Window, window_for
from exactfs.results import AnyDistribution, Distribution, JointDistribution
from exactfs.results.origin import Origin
from exactfs.solvers.chains import Course
from exactfs.solvers.weights import Point


def _order(model: Model, t: object) -> tuple[Point, Point]:
    """Split t into the initial infectives, who have types of their own, and the later ones."""
    population = model.population
    if population.shares is None:
        return (0,) * population.kinds, read_by_kind(model, t, "t")
    left, initial = read_count(t, "t"), []
    for count in population.infectives:
        initial.append(min(count, left))
        left -= initial[-1]
    return tuple(initial), (left,)


def removal_chain(model: Model, t: object, accuracy: Accuracy) -> AnyDistribution:
    """Compute the law of X(t), by t steps of the chain."""
    population = model.population
    require_q(model)
    remedy = "next_generation(n, t, upto=), the law of n − X(t) with no outside, or removal_moment"
    if population.total.free_symbols:
        raise InputError(f"the law of X(t) needs a number for n; ask for {remedy}")
    initial, turns = _order(model, t)
    window = window_for(Restarted.at(model, population.sizes, initial, outside=True), None, True)
    operations = count_products(window) * (sum(turns) + 4 * len(turns))
    work = Work(operations, remedy, sum(initial) + sum(turns))

    def read(course: Course, ways: Ways) -> list[Element]:
        masses = course.after_removals(turns)
        # Reversing the cases puts the survivors in order.
        return [masses.get(each, 0) * ways[each] for each in reversed(window.outcomes)]

    masses = course_masses(window, read, work, accuracy)
    shown = turns if population.has_groups else sum(initial) + turns[0]
    names = count_names("survivors", len(population.sizes), population.has_groups)
    origin = Origin(f"removal chain X(t) at t = {shown}", model, names=names)
    if not population.has_groups:
        return Distribution.of(masses, origin, window.depth)
    survivors = tuple(tuple(map(sub, window.limits, each)) for each in reversed(window.outcomes))
    return JointDistribution(survivors, masses, origin)


def removal_moment(model: Model, t: object, k: object, accuracy: Accuracy) -> Value:
    """Compute E C(X(t), k) = C(n, k) q(k)^t, from q alone."""
    population = model.population
    require_q(model)
    orders = read_vector(k, "k", len(population.sizes), read_count)
    window = Window(model, 0)
    if population.shares is None:
        initial: Point = ()
        turns: Sequence[int | sympy.Expr] = read_vector(t, "t", population.kinds, _read_turns)
    else:
        initial, turns = _order(model, t)
    accuracy.require_numbers(sympy.Tuple(*turns).free_symbols, of="argument t")
    if any(is_negative(n - order) for n, order in zip(population.sizes, orders, strict=True)):
        return accuracy.value(sympy.S.Zero)
    q = held_escape(model)(orders)
    later = q if population.shares is None else [sympy.Add(*map(sympy.Mul, window.shares, q))]
    powers = [*zip(q, initial, strict=False), *zip(later, turns, strict=True)]
    exponents = {sympy.Dummy(): as_sympy(count) for _, count in powers}
    formula = sympy.Mul(
        *map(_ways, population.sizes, orders),
        held_function(window.outside_escape, population.per_group(symbols.k))(*orders),
        *(base**exponent for (base, _), exponent in zip(powers, exponents, strict=True)),
    )
    return accuracy.value_at(formula, exponents)


def _ways(size: sympy.Expr, order: int) -> sympy.Expr:
    """Give C(size, order), which is left to be worked out in the numbers that were asked for."""
    if size.free_symbols:
        Cap.SYMBOLIC_REMOVAL_ORDER.require(order, "a smaller k", "a number for n, with digits=")
    return sympy.binomial(size, order, evaluate=False)


def _read_turns(value: object, name: str) -> int | sympy.Expr:
    number = read_number(value, name, warn=False)
    return number if number.free_symbols else read_count(value, name)
