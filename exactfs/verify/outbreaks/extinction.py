"""The probability that the branching limit dies out, everywhere or in one group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import sympy
from flint import arb, arb_mat

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import read_index
from exactfs.arithmetic.perron import reachable
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import UnknownValueError
from exactfs.limits.branching.matrices import transposed
from exactfs.limits.branching.offspring import Lineage, Matrix, Offspring
from exactfs.limits.branching.survival import Survival
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Formula
from exactfs.verify.claims import printable, read_value, require_model
from exactfs.verify.judging.cells import Cell
from exactfs.verify.judging.equality import counterexample
from exactfs.verify.judging.errors import judge
from exactfs.verify.judging.region import Region
from exactfs.verify.judging.rounded import as_formula, is_rough
from exactfs.verify.mechanism import require_sound_limit
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.scope import claim_about, setting

SOURCE = "(Eseghir et al. 2013, 2022)"
NO_PROOF_WITH_SYMBOLS = (
    "The claim is right at each value of the symbols that was tried, but algebra could not show it "
    "for all. Give the symbols values with subs."
)

_BITS, _DIGITS = 200, 30
_GENERATIONS = tuple(2**power for power in range(3, 14))
_SETTLED = 1e-15


def extinction(
    model: Epidemic,
    claim: Formula | None = None,
    *,
    group: Count | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """The branching limit dies out with probability Π ρ_j^m_j, for the smallest root of z = f(z).

    A closed form is proved by putting it in the equation, and showing that no root lies below it.
    Otherwise the evidence is the probability of extinction by generation t, as t grows. This is
    (20) of Eseghir et al. (2013), and (13) of Eseghir et al. (2022).

    Args:
        model: The epidemic. It may have symbols.
        claim: Your own probability, which may be a formula in those symbols.
        group: Check the probability that this group or type, numbered from 0, has only finitely
            many cases. That is extinction among the groups from which infection can reach it.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.
        UnknownValueError: There are symbols and no claim, and no formula is known.

    >>> fs.verify.extinction(fs.sir(n=100, rate=2, m=3), claim="1/8").verdict
    'proved'
    >>> fs.verify.extinction(fs.sir(n=100, rate="r"), claim="min(1, 1/r)").verdict
    'proved'
    """
    require_model(model)
    index = None if group is None else read_index(group, "group", model.population.kinds)
    lines = Lines(model, index)
    value = lines.derived() if claim is None else read_value(model, claim)
    where = "" if index is None else Phrase(" in ", model.population.name_of(index))
    left = Phrase(Math("P(extinction", r"P(\text{extinction}"), where, Math(") = ", ") ="))
    statement = Phrase(left, printable(value))
    title = f"The extinction probability {SOURCE}"
    subject = claim_about(model, title, statement, setting("m", model.m))
    return subject.settle(lambda: lines.report(subject, value), seconds)


@dataclass(frozen=True)
class Lines:
    """The lines of descent of a model's limit, as far as they can lead to one group or type."""

    model: Epidemic
    group: int | None = None
    is_one_of_each: bool = False
    """Whether they start from one ancestor of each type, in place of the model's own start."""

    @cached_property
    def lineage(self) -> Lineage:
        process = self.model.branching()
        offspring, z = process.offspring, process.offspring.variables
        if self.group is not None:
            sources = reachable(transposed(offspring.means), [self.group])
            others = {z_i: 1 for i, z_i in enumerate(z) if i not in sources}
            pgfs = zip(z, offspring.pgfs, strict=True)
            kept = (sympy.S.One if z_i in others else value_at(f, others) for z_i, f in pgfs)
            offspring = Offspring(tuple(kept), z)
        if self.is_one_of_each:
            return Lineage(offspring, (1,) * len(z), (sympy.S.Zero,) * len(z))
        return Lineage(offspring, process.ancestors, process.imports)

    @cached_property
    def _start(self) -> sympy.Expr:
        """The probability that all the lines end, in terms of those of single ones."""
        z = self.lineage.offspring.variables
        return self.lineage.first_generation(z, z)

    def derived(self) -> Value:
        """The package's own probability."""
        if self.group is None:
            return self.model.branching().extinction_probability()
        return Survival(self.lineage).chance(Accuracy(), of_survival=False)

    def roots(self, digits: int | None = None) -> tuple[Value, ...]:
        if self.group is None:
            return self.model.branching().extinction_vector(digits=digits)
        return Survival(self.lineage).extinction_vector(Accuracy.read(digits))

    def report(self, subject: Claim, value: Value) -> Report:
        """Whether the lines end with the claimed probability."""
        require_sound_limit(self.model)
        region, process = Region(self.model), self.model.branching()
        try:
            roots = self.roots()
            evidence = {
                "R": process.reproduction_number(),
                "ρ": roots[0] if len(roots) == 1 else roots,
            }
        except UnknownValueError:
            roots, evidence = (), {}
        known = self._by_formula(roots)
        gap = as_formula(value) if known is None else known - as_formula(value)
        is_exact = known is not None and not is_rough(value)
        if is_exact and region.holds(
            lambda cell: cell.is_zero(gap) and self.are_least(roots, cell)
        ):
            shown = "ρ solves z = f(z) exactly, and since f is convex no root lies below it."
            return subject.report("proved", shown, None, evidence)
        if witness := counterexample(region, gap, self._number, value, ["probability", "claim"]):
            shown = "The smallest root of z = f(z) gives another probability."
            return subject.report("refuted", shown, None, evidence, witness)
        if self.lineage.parameters or as_formula(value).free_symbols:
            return subject.report("undecided", NO_PROOF_WITH_SYMBOLS, None, evidence)
        errors = {t: chance - enclose(value) for t, chance in self._ended_by().items()}
        judgement = judge(errors).despite("the certified root agrees with the claim")
        table = judgement.table("The error of the probability of extinction by generation t = n.")
        shown = f"Extinction was followed generation by generation. {judgement.reason}"
        return replace(judgement, reason=shown).report(subject, table, evidence, "t")

    def _by_formula(self, roots: Sequence[Value]) -> sympy.Expr | None:
        if not roots or any(isinstance(root, Enclosure) for root in roots):
            return None
        z = self.lineage.offspring.variables
        return replaced(self._start, dict(zip(z, map(as_sympy, roots), strict=True)))

    def _number(self, model: Epidemic) -> Value:
        """The probability in a model without symbols: exact if that is proven, else certified."""
        lines = replace(self, model=model)
        known = lines._by_formula(roots := lines.roots())
        if known is not None and Region().holds(partial(lines.are_least, roots)):
            return plain_if_rational(known)
        with working_precision(_BITS):
            balls = (enclose(root).to_ball() for root in lines.roots(_DIGITS))
            z = lines.lineage.offspring.variables
            return Enclosure.from_ball(ball_function(lines._start, z)(*balls))

    def are_least(self, roots: Sequence[Value], cell: Cell) -> bool:
        """Tell whether some roots are proven to be the smallest of z = f(z), throughout a cell."""
        offspring = self.lineage.offspring
        pgfs, z = offspring.pgfs, offspring.variables
        point = {z_j: cell.branches(as_sympy(root)) for z_j, root in zip(z, roots, strict=True)}
        for pgf, root in zip(pgfs, point.values(), strict=True):
            if _sign(cell, root) < 0 or not cell.is_zero(value_at(pgf, point) - root):
                return False
        free = [
            j for j, z_j in enumerate(z) if not cell.is_zero(point[z_j])
        ]  # Nothing lies below 0.
        slopes = tuple(tuple(value_at(pgfs[j].diff(z[i]), point) for i in free) for j in free)
        if not free or sympy.Tuple(*sympy.flatten(slopes)).has(*NOT_FINITE):
            return not free
        can_end = all(cell.sign(value_at(f, dict.fromkeys(z, 0))) == 1 for f in pgfs)
        if len(z) == 1:
            # A convex f that starts above the diagonal meets it at most once before 1.
            side = _sign(cell, 1 - point[z[0]])
            return can_end and (side == 1 or (side == 0 and cell.sign(1 - slopes[0][0]) >= 0))
        if not self.lineage.parameters:
            # f' rises with z, so if f'(ρ) contracts, no fixed point lies below ρ.
            return is_radius_below(slopes, sympy.S.One)
        # With symbols the critical case cannot be left to numbers, so it rests on Harris (1963).
        is_certain = can_end and all(cell.is_zero(root - 1) for root in point.values())
        return min(radius_signs(slopes, sympy.S.One, cell)) >= (0 if is_certain else 1)

    def _ended_by(self) -> dict[int, Enclosure]:
        """The chance of no case in each of `_GENERATIONS`. As f rises, each end goes alone."""
        offspring, z = self.lineage.offspring, self.lineage.offspring.variables
        pgfs, outer = [ball_function(f, z) for f in offspring.pgfs], ball_function(self._start, z)
        # A formula may give 0/0 at 1, and lose half its digits near there.
        with working_precision(2 * _BITS):
            nearly_one = (1 - arb(2) ** -(_BITS // 2)).mid()
            lower = upper = [arb(0)] * len(z)
            chances = {}
            for t in range(1, _GENERATIONS[-1] + 1):
                lower = [min(max(f(*lower).lower(), arb(0)), nearly_one) for f in pgfs]
                upper = [x if x < nearly_one else arb(1) for x in (f(*upper).upper() for f in pgfs)]
                if t in _GENERATIONS:
                    chances[t] = Enclosure.from_ball(outer(*lower).union(outer(*upper)))
                    if abs(chances[t] - chances.get(t // 4, -1)).upper < _SETTLED:
                        break
        return chances


def radius_signs(matrix: Matrix, value: sympy.Expr, cell: Cell) -> list[int]:
    """Give the signs of the characteristic polynomial and its derivatives at a value.

    None is negative just when the value is at least the largest eigenvalue.
    """
    x = sympy.Dummy()
    polynomial = (x * sympy.eye(len(matrix)) - sympy.Matrix(matrix)).det(method="berkowitz")
    derivatives = (polynomial.diff(x, order) for order in range(len(matrix)))
    at_value = (tidy(replaced(each, {x: cell.branches(value)})) for each in derivatives)
    return [0 if cell.is_zero(each) else cell.sign(each) for each in at_value]


def _sign(cell: Cell, formula: sympy.Expr) -> int:
    """The sign of a formula, given that Lambert's W of a negative number lies in [−1, 0)."""
    values = [w for w in formula.atoms(sympy.LambertW) if w.free_symbols]
    if len(values) != 1 or cell.sign(values[0].args[0]) != -1:
        return cell.sign(formula)
    ends = (-1 / (1 + sympy.Dummy(positive=True)), sympy.S.NegativeOne)
    return min(cell.sign(formula.xreplace({values[0]: end})) for end in ends)


def is_radius_below(matrix: Matrix, bound: sympy.Expr) -> bool:
    """Tell whether the largest eigenvalue is proven below a bound: (bound − A)⁻¹·1 is positive."""
    with working_precision(_BITS):
        rows = enumerate(matrix)
        gap = [[(i == j) * ball(bound) - ball(x) for i, x in enumerate(row)] for j, row in rows]
        vector = arb_mat(gap).solve(arb_mat([[1]] * len(matrix)), nonstop=True)
        return all(entry > 0 for entry in vector.entries())
