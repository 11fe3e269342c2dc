"""Gontcharoff polynomials in any number of variables, and expansions in them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, Unpack

import numpy as np
import sympy
from gmpy2 import mpq
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.budget import exact_steps
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import Exact, as_sympy, plain_if_rational
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.inputs import (
    as_list,
    as_tuple,
    read_count,
    read_number,
    read_vector,
    refusal,
)
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import Element, field_for
from exactfs.arithmetic.values import Value
from exactfs.final_size.cost import longest_digits
from exactfs.polynomials.arguments import (
    Vector,
    is_function,
    named,
    read_degrees,
    read_point,
    require_arity,
)
from exactfs.progress import track
from exactfs.render.cells import Caption
from exactfs.render.table import Table
from exactfs.results.captions import described
from exactfs.results.result import Result, SymbolValues, TableOptions, captioned
from exactfs.solvers.weights import Point, below

NodeTable: TypeAlias = Mapping[int, VectorLike] | Mapping[Point, VectorLike]
Nodes: TypeAlias = "Parameter | Sequence[Nodes] | NodeTable | Callable[..., object]"
Array: TypeAlias = NDArray[np.object_]
Index: TypeAlias = int | Point

_MOST_SHOWN_TERMS = 12
_SAMPLES = 12
_DIGITS_PER_TERM = 30


def gontcharoff(
    degree: Count | Sequence[Count], nodes: Nodes, at: VectorLike | None = None
) -> Exact:
    """Find the Gontcharoff polynomial G_k(x | u_0, u_1, ...) (Picard and Lefèvre 1990).

    Its i-th derivative is 0 at u_i for i < k, and its k-th is 1. Equally, in the notation of
    Lefèvre and Picard (1990)::

        Σ_{i ≤ k} u_i^(k − i) / (k − i)! · G_i(x) = x^k / k!

    In J variables, k and i are tuples, each u_i is a point, and powers and factorials multiply.

    Args:
        degree: k, or a tuple with one degree for each variable.
        nodes: u_i, as a list (nested, for J variables), a mapping, a function of i, or a formula
            in `fs.k`. For J variables, give a tuple of J formulas in k1, k2, ...
        at: The point x. By default it is the symbol x, or x1, x2, ...

    Returns:
        The polynomial as a sympy expression, or its value at a point.

    Raises:
        InputError: If a node is missing.
        TooLargeError: If the degree is too high.

    >>> fs.gontcharoff(2, ["a", "b"]).factor()
    (-a + x)*(a - 2*b + x)/2
    >>> print(fs.gontcharoff(3, "k", at=5))  # Abel's x (x − k)^(k − 1) / k!
    10/3
    """
    top = read_degrees(degree, "degree", read_count)
    point = read_point(at, "at", named("x", len(top)))
    require_affordable(top, point)
    node = _read_nodes(nodes, len(top))
    return _combination({i: node(i) for i in below(top) if i != top}, {top: 1}, top, point)


@dataclass(frozen=True, repr=False)
class GontcharoffExpansion(Result):
    """The generating function of the survivors S, as E x^S = Σ_k c_k G_k(x | U).

    The index k is a number, or a tuple if there are groups. See Picard and Lefèvre (1990).

    >>> fs.sir(n=2, pair_rate=1).gontcharoff_expansion()
    G_0(x) + G_1(x)/2 + 2*G_2(x)/3
    """

    coefficients: Mapping[Index, Value]
    """c_k, for each k from 0 to n."""
    nodes: Mapping[Index, Value | tuple[Value, ...]]
    """u_k, for each k from 0 to n."""
    probabilities: Vector
    """Expressions such as 1 − p, in which formulas are written."""
    model: deferred.Epidemic = field(compare=False)
    """The model whose survivors are counted."""
    _is_total: bool = field(compare=False)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters of the model that have no value yet."""
        return self.model.free_symbols

    def _with_values(self, values: SymbolValues) -> GontcharoffExpansion:
        return self.model.subs(values).gontcharoff_expansion(total=self._is_total)

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List the nodes and the coefficients.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption` and `label`.

        Returns:
            A `Table` with a row for each k.

        >>> print(fs.sir(n=1, rate=2).gontcharoff_expansion().table().render("csv"), end="")
        k,node,coefficient
        0,1,1
        1,1/3,1/3
        """
        count = len(self._top)
        columns = [*map(str, named("k", count) + named("node", count)), "coefficient"]
        rows = [(*as_tuple(k), *as_tuple(self.nodes[k]), c) for k, c in self.coefficients.items()]
        about, conventions = described([self.model])
        title = "Expansion of the survivors in Gontcharoff polynomials"
        caption = Caption(title, about, ".", note=conventions)
        return Table(columns, rows, keys=count, **captioned(options, caption))

    @property
    def _top(self) -> Point:
        return as_tuple(max(self.nodes))

    def _sum(self, coefficients: Mapping[Index, Value], top: Point, point: Vector) -> Exact:
        require_affordable(top, point)
        nodes = {as_tuple(k): as_tuple(node) for k, node in self.nodes.items()}
        terms = {as_tuple(k): value for k, value in coefficients.items()}
        return _combination(nodes, terms, top, point, self.probabilities)

    def polynomial(self, k: Count | Sequence[Count], at: VectorLike | None = None) -> Exact:
        """Find one polynomial of the expansion.

        Args:
            k: Its degree, or a tuple with one for each group.
            at: The point x. By default it is the symbol x, or x1, x2, ...

        Returns:
            G_k(x | U).

        >>> fs.sir(n=2, pair_rate=1).gontcharoff_expansion().polynomial(1)
        x - 1
        """
        index = read_vector(k, "k", len(self._top), read_count)
        if any(map(int.__gt__, index, self._top)):
            raise refusal("k", k, f"it runs from 0 to {max(self.nodes)}")
        return self._sum({index: 1}, index, read_point(at, "at", named("x", len(index))))

    def pgf(self, at: VectorLike | None = None) -> Exact:
        """Sum the expansion.

        Args:
            at: The point x. By default it is the symbol x, or x1, x2, ...

        Returns:
            E x^S.

        >>> fs.sir(n=2, pair_rate=1).gontcharoff_expansion().pgf()
        x**2/3 + x/6 + 1/2
        """
        point = read_point(at, "at", named("x", len(self._top)))
        return self._sum(self.coefficients, self._top, point)

    def final_size_pgf(self, at: VectorLike | None = None) -> Exact:
        """Find the generating function of the final size.

        Args:
            at: The point z. By default it is `fs.z`, or z1, z2, ... Where the nodes count the cases
                by type, `at=1` gives their joint generating function.

        Returns:
            E z^T = z^n E (1/z)^S.

        >>> fs.sir(n=2, pair_rate=1).gontcharoff_expansion().final_size_pgf()
        z**2/2 + z/6 + 1/3
        """
        point = read_point(at, "at", named("z", len(self._top)))
        y = [sympy.Dummy() for _ in point]
        scale = sympy.Mul(*map(sympy.Pow, y, self._top))
        terms = sympy.Add.make_args(as_sympy(self.pgf([1 / y_j for y_j in y])))
        reverse = sympy.Add(*(scale * term for term in terms))
        return plain_if_rational(guarded(replaced(reverse, dict(zip(y, point, strict=True)))))

    def expression(self) -> sympy.Expr:
        """Write the expansion with each polynomial left as a name.

        Returns:
            A sympy expression in the functions G_0, G_1, ...

        >>> fs.sir(n=1, rate=2).gontcharoff_expansion().expression()
        G_0(x) + G_1(x)/3
        """
        x = named("x", len(self._top))
        terms = (
            as_sympy(value) * sympy.Function("G_" + "_".join(map(str, as_tuple(k))))(*x)
            for k, value in self.coefficients.items()
        )
        return sympy.Add(*terms)

    def __repr__(self) -> str:
        if len(self.nodes) > _MOST_SHOWN_TERMS:
            return f"<E x^S in the Gontcharoff polynomials of degree up to {max(self.nodes)}>"
        return str(self.expression())

    def _repr_latex_(self) -> str | None:
        return (
            f"${sympy.latex(self.expression())}$" if len(self.nodes) <= _MOST_SHOWN_TERMS else None
        )


def require_affordable(top: Point, point: Vector = (), digits: int = 0) -> None:
    """Refuse a degree whose recursion, on values of so many digits, would run for many minutes."""
    products = math.prod(math.comb(k + 2, 2) for k in top)
    powers = math.prod(k + 1 for k in top) if any(x.free_symbols for x in point) else 1
    steps = exact_steps(products, digits // 8)
    numbers = "numbers in at=" if powers > 1 and steps <= Cap.POLYNOMIAL_STEPS.most else ""
    remedy = "a lower degree, which in a model is n"
    Cap.POLYNOMIAL_STEPS.require(steps * (powers // 3 + 1), numbers, remedy)


def _read_nodes(nodes: object, count: int) -> Callable[[Point], Vector]:
    """Read i ↦ u_i, from any of the ways to give the nodes."""
    k = named("k", count)
    allowed = [*k, symbols.z, *symbols.per_group(symbols.z, count)]
    entries = as_list(nodes)
    is_formula = entries is None or (count > 1 and all(as_list(each) is None for each in entries))

    if is_function(nodes):
        require_arity(nodes, "nodes", count)

    def look_up(index: Point) -> object:
        if is_function(nodes):
            return nodes(*map(sympy.Integer, index))
        try:
            if isinstance(nodes, Mapping):
                return nodes[index if count > 1 else index[0]]
            value = nodes
            for i in () if is_formula else index:
                value = (as_list(value) or [])[i]
        except LookupError:
            raise refusal("nodes", nodes, f"it has no node for the index {list(index)}") from None
        return value

    def node(index: Point) -> Vector:
        def read(value: object, name: str) -> sympy.Expr:
            formula = read_number(value, name, arguments=allowed)
            return substitute(formula, dict(zip(k, index, strict=True)), any_n=True)

        return read_vector(look_up(index), f"nodes{list(index)}", count, read, "variable")

    return node


def _combination(
    nodes: Mapping[Point, Vector],
    terms: Mapping[Point, Value],
    top: Point,
    point: Vector,
    probabilities: Vector = (),
) -> Exact:
    """Find Σ terms[k]·G_k at a point. With symbols in the point, it is set out by its powers."""
    is_symbolic = any(x.free_symbols for x in point)
    known = [*(u for node in nodes.values() for u in node), *terms.values()]
    system = field_for([*known, *(() if is_symbolic else point)], probabilities)
    powers = list(below(top))

    def monomial(k: Point) -> Array:
        if is_symbolic:
            return np.array([mpq(int(power == k)) for power in powers], dtype=object)
        factors = (system.element(x) ** k_j for x, k_j in zip(point, k, strict=True))
        return np.array([math.prod(factors)], dtype=object)

    elements = {i: tuple(map(system.element, node)) for i, node in nodes.items()}
    if rows := list(elements.values()):
        sample = rows[:: len(rows) // _SAMPLES + 1]
        digits = longest_digits(sample, len(rows), sum(top), sum(top))
        if all(
            isinstance(u, (sympy.Symbol, AppliedUndef)) for node in nodes.values() for u in node
        ):
            # General nodes give at most one term for each rising chain of indices.
            digits = min(digits, _DIGITS_PER_TERM * (2 * len(top)) ** sum(top))
        require_affordable(top, point, digits)
    scaled = _scaled_polynomials(elements, top, monomial)
    total = sum(
        scaled[k] * (system.element(value) / math.prod(map(math.factorial, k)))
        for k, value in terms.items()
    )
    values = list(map(system.expression, np.asarray(total)))
    if not is_symbolic:
        return plain_if_rational(values[0])
    monomials = (sympy.Mul(*map(sympy.Pow, point, power)) for power in powers)
    return sympy.Add(*map(sympy.Mul, values, monomials))


def _scaled_polynomials(
    nodes: Mapping[Point, tuple[Element, ...]], top: Point, monomial: Callable[[Point], Array]
) -> dict[Point, Array]:
    """Find k!·G_k for every k ≤ top, by the defining recursion, which then divides by nothing."""
    scaled: dict[Point, Array] = {}
    for k in track(list(below(top)), "Gontcharoff polynomials"):
        value = monomial(k)
        for i in below(k):
            if i != k:
                parts = zip(k, i, nodes[i], strict=True)
                factors = (math.comb(k_j, i_j) * u ** (k_j - i_j) for k_j, i_j, u in parts)
                value = value - scaled[i] * math.prod(factors)
        scaled[k] = value
    return scaled
