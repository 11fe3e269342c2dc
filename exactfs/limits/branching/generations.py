"""Laws that are the coefficients of a power series, and the sizes of the generations."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import USE_DIGITS, ball_steps
from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.convert import as_mpq, bit_size
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.large_n import expand_in_n
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.series import Monomial, Series, SeriesRing, monomials
from exactfs.arithmetic.series.cube import Variables, put_in, vast_powers
from exactfs.arithmetic.series.taylor import Balls, Coefficients, Elements, Expressions, expand
from exactfs.arithmetic.systems import Element, field_for
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError
from exactfs.limits.branching.matrices import Number
from exactfs.limits.branching.offspring import Offspring, Vector
from exactfs.progress import track
from exactfs.results.masses import CertifiedMasses, Masses, masses_in

# Exact coefficients are often far shorter than their estimate, and the type of the answer hangs on
# it, so they give way to enclosures only at so many times the usual price.
_EXACT_LEEWAY = 20
# Past these sizes a formula is of no use to a reader, and numbers get enclosures instead.
_MOST_FORMULA_WORK, _LARGEST_FORMULA, _LONGEST_RATIONAL = 10**6, 200, 2**15
_DEEPEST_NESTING = 5
_MOST_CHECKED = 1000


@dataclass(frozen=True)
class SeriesLaw(ABC):
    """A law on `counts` counts, of which the outcomes with totals up to `upto` are wanted."""

    counts: int
    upto: int
    offspring: Offspring
    first: sympy.Expr
    """The generating function of the generation from which all the others descend."""

    @cached_property
    def outcomes(self) -> list[Monomial]:
        return list(monomials(self.counts, self.upto))

    @abstractmethod
    def rehearse(self, coefficients: Expressions) -> None:
        """Meet every value that `values` will need."""

    @abstractmethod
    def values(self, coefficients: Coefficients) -> list[Element]:
        """For each outcome t, find P(t) divided by scales[0]·Π scales[j + 1]^t_j."""

    @property
    def scales(self) -> Vector:
        return (sympy.S.One,) * (self.counts + 1)

    @property
    def work(self) -> int:
        """About how many products of coefficients `values` takes."""
        return self.upto * math.comb(self.upto + 2 * self.counts, self.upto)

    @abstractmethod
    def steps(self, bits: int) -> int:
        """Price `values` in the steps of `Budget`, for coefficients of so many bits."""

    def _product_steps(self, variables: int, bits: int) -> int:
        """Price one product of two series in so many variables."""
        if (ring := SeriesRing(variables, self.upto, mpq(1))).in_flint:
            return ring.length * (20 + bits // 50)
        return math.comb(self.upto + 2 * variables, self.upto) * ball_steps(1, bits) // 4

    @property
    def _exact_bits(self) -> int:
        """Estimate the length of an exact coefficient, to which each case adds its parameters."""
        numbers = (pgf.atoms(sympy.Rational) | {sympy.S.One} for pgf in self.offspring.pgfs)
        longest = (max(bit_size(as_mpq(x)) for x in each) for each in numbers)
        return self.upto * (sum(longest) + self.upto.bit_length())

    @property
    def _remedies(self) -> tuple[str, ...]:
        return "total=True for the sum over the types" * (self.counts > 1), "a smaller upto="

    def hidden_zeros(self) -> Collection[int]:
        """Find the places of impossible outcomes that balls would not show as exactly 0."""
        return ()

    def masses(self, accuracy: Accuracy, has_symbols: bool) -> Masses:
        """Find the probabilities. Numbers that would be unwieldy as formulas are enclosed."""
        outcomes = math.comb(self.upto + self.counts, self.counts)
        Cap.SERIES_OUTCOMES.require(outcomes, *self._remedies)
        fewer = "fewer digits" * (accuracy.proven_digits > 100)
        Cap.LIMIT_STEPS.require(self.steps(accuracy.precision()), *self._remedies, fewer)

        def certified() -> Masses:
            entries = accuracy.enclosures(self._balls, self._exactly, zeros=self.hidden_zeros())
            return CertifiedMasses(tuple(entries), accuracy.proven_digits)

        return accuracy.choose(
            lambda: self._exact(has_symbols), certified, fall_back=not has_symbols
        )

    def _exactly(self, places: list[int]) -> list[Value]:
        part = replace(self, upto=max(sum(self.outcomes[i]) for i in places))
        masses = part._exact(has_symbols=False)
        return [masses.value(part.outcomes.index(self.outcomes[i])) for i in places]

    def _balls(self) -> list[arb]:
        balls = Balls(self.upto)
        return self._scaled(self.values(balls), list(map(balls.number, self.scales)))

    def _exact(self, has_symbols: bool) -> Masses:
        if not has_symbols and vast_powers(sympy.Tuple(self.first, *self.offspring.pgfs)):
            raise too_large("the exact values have too many digits", USE_DIGITS)
        if not has_symbols:
            Cap.LIMIT_STEPS.require(self.steps(self._exact_bits) // _EXACT_LEEWAY, USE_DIGITS)
        rehearsal = Expressions(self.upto)
        self.rehearse(rehearsal)
        elements = Elements(rehearsal)
        if isinstance(elements.field, FormulaField):
            terms = math.comb(self.upto + len(elements.field.variables), self.upto)
            if not has_symbols and self.work * terms > _MOST_FORMULA_WORK:
                raise too_large("the formulas are too long", USE_DIGITS)
            elements = Elements(rehearsal, self.scales)
            field = elements.field
        else:
            # The series are rational, and only the scales need formulas.
            field = field_for(self.scales)
        scales = list(map(field.element, self.scales))
        return masses_in(field, self._scaled(self.values(elements), scales))

    def _scaled(self, values: Sequence[Element], scales: Sequence[Number]) -> list[Number]:
        first, *rest = scales
        return [
            math.prod((x**t_j for x, t_j in zip(rest, t, strict=True) if t_j), start=first) * value
            for t, value in zip(self.outcomes, values, strict=True)
        ]


def regular_at_zero(pgf: sympy.Expr, z: Variables, degree: int) -> sympy.Expr:
    """Return a generating function, or its first terms if its formula gives 0/0 at z = 0."""
    if not put_in(pgf, dict.fromkeys(z, 0)).has(sympy.nan, sympy.zoo):
        return pgf
    present = [z_i for z_i in z if pgf.has(z_i)]
    if len(present) > 1:
        raise InputError(f"{quote(pgf)} has no value at z = 0; write it so that it has")
    terms = expand_in_n(pgf.xreplace({present[0]: 1 / symbols.n}), degree)
    return sympy.Add(*(value * present[0] ** power for power, value in enumerate(terms)))


@dataclass(frozen=True)
class GenerationLaw(SeriesLaw):
    """The coefficients of first(f(f(... f(z)))), with f taken `depth` times.

    With one count and several types, it is the law of their sum.
    """

    depth: int

    @cached_property
    def _stages(self) -> list[Sequence[sympy.Expr]]:
        inner, *rest = [*[self.offspring.pgfs] * self.depth, [self.first]]
        return [[regular_at_zero(f, self.offspring.variables, self.upto) for f in inner], *rest]

    @property
    def work(self) -> int:
        return super().work * (self.depth + 1)

    def steps(self, bits: int) -> int:
        # Each f_j takes a function of a series, and a term for each type.
        types, product = len(self.offspring.variables), self._product_steps(self.counts, bits)
        function = (10 if self.counts == 1 else self.upto // 2 + 1) * product
        stage = function + types * (product // 10 + 100)
        # The first stage is a function of the variables themselves, whose series are short.
        return self.depth * types * stage + stage // 10

    @property
    def _remedies(self) -> tuple[str, ...]:
        return *super()._remedies, "an earlier generation" * (self.depth > 0)

    def _composed(self, ring: SeriesRing, coefficients: Coefficients) -> Series:
        z = self.offspring.variables
        series = ring.generators() * (len(z) // self.counts)
        for stage, formulas in enumerate(track(self._stages, "Generations")):
            if isinstance(coefficients, Expressions) and any(
                _is_unwieldy(ring.split(each)[0]) for each in series
            ):
                raise too_large(
                    "the formulas are too long",
                    "numbers, put in with subs",
                    "an earlier generation",
                )
            series = expand(formulas, dict(zip(z, series, strict=True)), ring, coefficients, stage)
        return series[0]

    def rehearse(self, coefficients: Expressions) -> None:
        self._composed(SeriesRing(self.counts, 0, coefficients.one), coefficients)

    def values(self, coefficients: Coefficients) -> list[Element]:
        ring = coefficients.ring(self.counts)
        with ring.active():
            terms = ring.terms(self._composed(ring, coefficients))
        return [terms.get(ring.index(t), 0 * ring.one) for t in self.outcomes]


def _is_unwieldy(value: sympy.Expr) -> bool:
    nodes = list(itertools.islice(sympy.preorder_traversal(value), _LARGEST_FORMULA + 1))
    numbers = (as_mpq(node) for node in nodes if node.is_Rational)
    is_long = len(nodes) > _LARGEST_FORMULA or sum(map(bit_size, numbers)) > _LONGEST_RATIONAL
    return is_long or _nesting(value) > _DEEPEST_NESTING


def _nesting(node: sympy.Expr) -> int:
    """Count how deep functions and roots lie in one another. Each level doubles sympy's time."""
    is_level = node.is_Function or (node.is_Pow and not node.exp.is_Integer)
    return int(is_level) + max(map(_nesting, node.args), default=0)


def first_masses(pgf: sympy.Expr, offspring: Offspring, upto: int) -> dict[Monomial, arb]:
    """Roughly enclose the coefficients of a generating function, up to a total degree."""
    law = GenerationLaw(len(offspring.pgfs), upto, offspring, pgf, depth=0)
    with working_precision(128):
        return dict(zip(law.outcomes, law._balls(), strict=True))


def why_no_law(offspring: Offspring) -> str | None:
    """Say what shows that a generating function is of no law, if its first terms show it."""
    if offspring.parameters:
        return None
    for pgf in offspring.pgfs:
        upto = _checked_total(pgf, offspring.variables)
        for outcome, mass in first_masses(pgf, offspring, upto).items():
            if not mass.is_finite():
                return f"{quote(pgf)} has no power series at 0"
            if mass < 0:
                count = outcome if len(outcome) > 1 else outcome[0]
                return f"{quote(pgf)} gives {count} offspring the probability {float(mass):.3g}"
    return None


def _checked_total(pgf: sympy.Expr, z: Variables) -> int:
    """A polynomial is checked as far as is quick, and so mostly in full."""
    total, most = max(12 // len(z), 2), _MOST_CHECKED if pgf.is_polynomial(*z) else 0
    while math.comb(total + 1 + len(z), len(z)) <= most:
        total += 1
    return total
