"""The values of the symbols that a claim is about: proofs for all of them, and points inside."""

import itertools
import math
import random
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import sympy
from sympy.core.function import AppliedUndef

from exactfs import symbols
from exactfs.analysis.chart import gaps, marks
from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Range
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.unknowns import UnknownFunction, has_unknown_function
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError
from exactfs.render.cells import Math, Phrase
from exactfs.verify.conditions import conditions, demands_for_large_n, model_at
from exactfs.verify.cube.surface import KINKS
from exactfs.verify.judging.cells import Cell, by_cases, is_quotient, vanishes

Point = Mapping[sympy.Symbol, sympy.Expr]

_PLAIN_VALUES = tuple(map(sympy.Rational, ("1", "2", "1/3", "5", "1/50", "50")))
_SIZES = (60, 840, 2520)
_TRIALS = 12
# Beyond this size, the conditions of a user's own q are left to the model at each point.
_FEW_PEOPLE = 3
_BELOW, _ABOVE = Math(" < ", "<"), Math(" > ", ">")


@dataclass(frozen=True)
class Region:
    """The inside of the range of a model's symbols, and [0, 1] for the `unit` ones and for z."""

    model: Epidemic | None = None
    unit: Collection[sympy.Symbol] = ()

    @cached_property
    def parameters(self) -> list[sympy.Symbol]:
        """The model's symbols, in the order of their names."""
        found = self.model.free_symbols if self.model else set()
        return sorted(found.difference(self.functions), key=str)

    @cached_property
    def functions(self) -> list[sympy.Symbol]:
        """The names of the model's unknown functions."""
        found = self.model.free_symbols if self.model else ()
        return sorted((x for x in found if isinstance(x, UnknownFunction)), key=str)

    @cached_property
    def _counts(self) -> set[sympy.Symbol]:
        initial = self.model.population.initial if self.model else ()
        return {symbols.n, *sympy.Tuple(*initial).free_symbols}

    @cached_property
    def _demands(self) -> list[sympy.Expr]:
        """What is positive inside, both at the model's own n and for large n."""
        if not self.model or not self.parameters:
            return []
        total = self.model.population.total
        found = conditions(self.model, of_own_q=total.is_Integer and total <= _FEW_PEOPLE)
        own = [x.formula for x in found if not x.formula.has(symbols.n, AppliedUndef)]
        both = [*own, *demands_for_large_n(self.model)]
        # Parameters that serve only at a small n have no limits, but they have identities.
        return both if both == own or self._inside(both) else own

    def _inside(self, demands: list[sympy.Expr]) -> list[Cell]:
        cells = [Cell.whole(self.parameters, self._counts)]
        for demand in demands:
            found = by_cases(cells, partial(_is_positive, demand))
            cells = [cell for cell, is_inside in found if is_inside is not False]
        return cells

    @cached_property
    def _cells(self) -> list[Cell]:
        return self._inside(self._demands)

    def _cells_with(self, others: Collection[sympy.Symbol]) -> list[Cell]:
        """The cells, with the further symbols of a formula."""
        new = sorted(set(others) - set(self.parameters), key=str)
        choices = []
        for x, anywhere in Cell.whole(new, self._counts).values.items():
            is_unit = x in self.unit or symbols.is_argument(x)
            t = sympy.Dummy(positive=True)
            choices.append((t / (1 + t), sympy.S.One, sympy.S.Zero) if is_unit else (anywhere,))
        return [
            Cell({**cell.values, **dict(zip(new, values, strict=True))})
            for values in itertools.product(*choices)
            for cell in self._cells
        ]

    def holds(self, test: Callable[[Cell], bool], others: Collection[sympy.Symbol] = ()) -> bool:
        """Tell whether a test is passed in every case."""
        cells = self._cells_with(others)
        return bool(cells) and all(answer for _, answer in by_cases(cells, test))

    def is_zero(self, formula: sympy.Expr) -> bool:
        """Tell whether a formula is proven to be 0 throughout."""
        if self.model and self.functions and self.model.rule.has_formula:
            nobody = dict.fromkeys(self.model.population.per_group(symbols.k), sympy.S.Zero)
            at_zero = (q.xreplace(nobody) for q in self.model.evaluator.formulas if q.is_Function)
            formula = formula.xreplace({q: sympy.S.One for q in at_zero if has_unknown_function(q)})
        if vanishes(formula):
            return True
        if not formula.free_symbols or is_quotient(formula):
            return False
        # Without branches, what holds inside the unit cube holds on its faces too.
        is_smooth = not formula.has(*KINKS)

        def is_zero_in(cell: Cell) -> bool:
            is_face = any(cell.values[x].is_Integer for x in cell.values.keys() - self.parameters)
            return (is_smooth and is_face) or cell.is_zero(formula)

        return self.holds(is_zero_in, formula.free_symbols)

    def points(self, formula: sympy.Expr = sympy.S.Zero, trials: int = _TRIALS) -> Iterator[Point]:
        """Yield points that make a model, the plainest first, on every branch of a formula."""
        cells = self._cells_with(formula.free_symbols)
        if formula.has(*KINKS):
            cells = [cell for cell, _ in by_cases(cells, lambda cell: cell.of(formula))]
        seen = []
        for point in self._candidates(cells, trials):
            if point not in seen and self._contains(point):
                seen.append(point)
                yield point

    def _candidates(self, cells: list[Cell], trials: int) -> Iterator[Point]:
        generator = random.Random(0)

        def value(t: sympy.Dummy, place: int) -> sympy.Expr:
            if place < len(_PLAIN_VALUES):
                return _PLAIN_VALUES[place]
            ratio = sympy.Rational(generator.randrange(1, 1000), generator.randrange(1, 1000))
            return ratio if t.is_positive else generator.choice((1, -1)) * ratio

        inner = max((len(cell.coordinates) for cell in cells), default=0)
        for trial, cell in itertools.product(range(trials), cells):
            # The faces of a cell come second, since a model is often degenerate there.
            if trial or len(cell.coordinates) == inner:
                place = {t: value(t, trial + i) for i, t in enumerate(cell.coordinates)}
                point = {x: replaced(each, place) for x, each in cell.values.items()}
                point |= {x: sympy.Integer(trial + 1) for x in self._counts & point.keys()}
                if symbols.n in point:
                    point[symbols.n] = sympy.Integer(_SIZES[trial % 3] * (1 + trial // 3))
                point |= self._examples(trial)
                yield point
                if trial == 0:
                    yield from ({**point, **each} for each in self._between_roots())

    def _examples(self, trial: int) -> Point:
        """A formula for each unknown function. Those that make no model are passed over later."""
        if not self.model or not self.functions:
            return {}
        k, total = symbols.k, sympy.Add(*self.model.population.per_group(symbols.k))
        forms = (1 / (1 + k), 1 / (2 - k), (1 + total) ** -2, sympy.exp(-k), (1 + 2 * k**2) / 3)
        return {f: forms[(trial + i * (trial // 5)) % 5] for i, f in enumerate(self.functions)}

    def _between_roots(self) -> Iterator[Point]:
        """For one symbol, a point between any two roots of the conditions that cut no cell."""
        hard = [each for each in self._demands if not self.holds(partial(_is_positive, each))]
        if hard and len(self.parameters) == 1:
            [x], line = self.parameters, Range(-math.inf, math.inf)
            with suppress(ExactFSError):
                parts = (part for each in hard for part in each.as_numer_denom())
                found = marks(Quotient.of(sympy.Mul(*parts)), x, line)
                yield from ({x: as_sympy(gap.middle())} for gap in gaps(found, line))

    def _contains(self, point: Point) -> bool:
        numbers = ((x, value) for x, value in point.items() if x not in self.functions)
        if any(sympy.failing_assumptions(value, **x.assumptions0) for x, value in numbers):
            return False
        return (
            not (self.model and self.model.free_symbols) or model_at(self.model, point) is not None
        )

    @property
    def words(self) -> Phrase:
        """The range of the parameters, for a statement. It is empty if there are none."""
        names = [x for x in self.parameters if x not in self._counts]
        if not names or not self.model:
            return Phrase()
        is_whole_story = self.model.rule.is_trusted or not self.model.rule.has_q
        if is_whole_story and len(self._cells) == 1:
            [cell] = self._cells
            ranges = [_range(x, cell.values[x]) for x in names]
            is_exact = all(self.holds(partial(_is_positive, each)) for each in self._demands)
            if is_exact and all(ranges):
                return Phrase("all ", Phrase.joined(", ", ranges))
        return Phrase("all ", Phrase.joined(", ", names), " inside the model's range")


def _is_positive(formula: sympy.Expr, cell: Cell) -> bool:
    return not cell.of(formula).has(*NOT_FINITE) and cell.sign(formula) == 1


def _range(symbol: sympy.Symbol, value: sympy.Expr) -> Phrase:
    """The interval that a symbol runs over, if it does not depend on another symbol."""
    if len(value.free_symbols) != 1:
        return Phrase()
    [t] = value.free_symbols
    if not t.is_positive:
        return Phrase(symbol)
    near, far = (sympy.cancel(value.subs(t, end)).subs(t, 0) for end in (t, 1 / t))
    if far.has(*NOT_FINITE):
        return Phrase(symbol, _ABOVE if value.diff(t).subs(t, 1) > 0 else _BELOW, near)
    low, high = sorted((near, far))
    return Phrase(low, _BELOW, symbol, _BELOW, high)
