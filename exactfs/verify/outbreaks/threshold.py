"""The reproduction number, and the threshold at which it is 1."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.limits.branching import BranchingLimit
from exactfs.limits.branching.offspring import Matrix
from exactfs.render.cells import Math, Phrase
from exactfs.render.table import Table
from exactfs.verify.annotations import Formula
from exactfs.verify.claims import printable, read_value, require_model
from exactfs.verify.judging.cells import Cell
from exactfs.verify.judging.equality import compare, counterexample
from exactfs.verify.judging.region import Region
from exactfs.verify.judging.rounded import as_formula, is_rough
from exactfs.verify.mechanism import require_sound_limit
from exactfs.verify.outbreaks.extinction import (
    NO_PROOF_WITH_SYMBOLS,
    SOURCE,
    Lines,
    is_radius_below,
    radius_signs,
)
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.scope import claim_about
from exactfs.verify.time_limit import attempt

# Just above the threshold, it takes many digits to tell a root from 1.
_ROOT_DIGITS = (15, 100, 600)
_MARGIN = sympy.Rational(1, 10**12)
# For more types than this, the characteristic polynomial takes too long in exact numbers.
_MOST_TYPES = 12
_ENDING = Phrase(
    ", and every line ends just when ",
    Math("R ≤ 1", r"R \le 1"),
    " and no class has exactly one child each",
)


def threshold(
    model: Epidemic, claim: Formula | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """R is the largest eigenvalue of ΛΠ, and every line of descent ends just when R ≤ 1.

    The exception is a class of types whose members each have exactly one child within it. R is put
    in the characteristic polynomial, and the ending is checked as in `extinction`. With symbols,
    the statement is about R alone. See Eseghir et al. (2013), Proposition 1.

    Args:
        model: The epidemic. It may have symbols.
        claim: Your own R, which may be a formula in those symbols.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.
        UnknownValueError: There are symbols and no claim, and no formula for R is known.

    >>> model = fs.sir(n=(50, 50), m=(1, 0), rate=[[0, 2], [8, 0]])
    >>> fs.verify.threshold(model, claim=2).verdict, fs.verify.threshold(model, claim=4).verdict
    ('proved', 'refuted')
    >>> print(fs.verify.threshold(fs.sir(n=100, rate="b", period="1/g"), "b/g").statement)
    R = b/g, for all b > 0, g > 0
    """
    require_model(model)
    process, region = model.branching(), Region(model)
    value = process.reproduction_number() if claim is None else read_value(model, claim)
    formula, means = as_formula(value), process.offspring.means
    has_symbols = bool(process.free_symbols or formula.free_symbols)
    statement = Phrase(Math("R = ", "R ="), printable(value), "" if has_symbols else _ENDING)
    subject = claim_about(model, f"The threshold {SOURCE}", statement)

    def is_radius(cell: Cell) -> bool:
        signs = radius_signs(means, formula, cell)
        return signs[0] == min(signs) == 0

    def work() -> Report:
        require_sound_limit(model)
        is_finite = not sympy.Tuple(*sympy.flatten(means)).has(sympy.oo)
        is_exact = is_finite and not is_rough(value) and len(means) <= _MOST_TYPES
        is_proved = is_exact and attempt(lambda: region.holds(is_radius))
        if not is_proved and (
            witness := counterexample(region, formula, _radius, value, ["R", "claim"])
        ):
            shown = "The largest eigenvalue of the mean matrix is not the claimed R."
            return subject.report("refuted", shown, witness=witness)
        if has_symbols and not is_proved:
            return subject.report("undecided", NO_PROOF_WITH_SYMBOLS)
        if has_symbols:
            shown = "R is the largest root of the characteristic polynomial of the mean matrix."
            return subject.report("proved", shown)
        if is_finite and not is_proved and not _brackets(means, enclose(value)):
            shown = "A second test, by solving a linear system, does not confirm this eigenvalue."
            return subject.report("undecided", shown)
        ending = _ending(subject, model, process)
        if not ending or is_proved:
            return ending
        shown = f"The claimed R agrees with the eigenvalue in all its digits. {ending.shown}"
        return replace(ending, verdict="supported", shown=shown)

    return subject.settle(work, seconds)


def _brackets(means: Matrix, value: Enclosure) -> bool:
    """Whether the largest eigenvalue is just below one end of a number, and not below the other."""
    low, high = as_sympy(value.lower) - _MARGIN, as_sympy(value.upper) + _MARGIN
    return is_radius_below(means, high) and not is_radius_below(means, low)


def _radius(model: Epidemic) -> Value:
    radius, scaled = model.branching().reproduction_number(), model.calibration
    if scaled is None or scaled.digits is None:
        return radius
    # The factor that scales a contact matrix to r0 is rounded, which must not refute R = r0.
    return enclose(radius) * (1 + Enclosure(-1, 1) / 10 ** (scaled.digits - 2))


def _ending(subject: Claim, model: Epidemic, process: BranchingLimit) -> Report:
    """Whether the lines of one ancestor of each type all end, beside what the threshold says."""
    side, is_singular = process.criticality(), _has_singular_class(process)
    case = f"The process is {side}" + ", and a class has exactly one child each" * is_singular
    if side != "supercritical" and not is_singular:
        report = Lines(model, is_one_of_each=True).report(subject, 1)
        return replace(report, shown=f"{case}, so that every line should end. {report.shown}")
    for digits in _ROOT_DIGITS:
        roots = tuple(map(enclose, process.extinction_vector(digits=digits)))
        if any(root.upper < 1 for root in roots):
            break
    table = Table(["type", "ρ"], enumerate(roots, 1))
    evidence = {"R": process.reproduction_number()}
    if any(root.upper < 1 for root in roots):
        shown = f"{case}, and z = f(z) has a certified root below 1, so a line may last for ever."
        return subject.report("proved", shown, table, evidence)
    if any(root.lower < 1 for root in roots):
        return subject.report("undecided", f"{case}, but ρ is too near 1 to tell.", table, evidence)
    return subject.report("refuted", f"{case}, but every line ends.", table, evidence, {"ρ": roots})


def _has_singular_class(process: BranchingLimit) -> bool:
    offspring = process.offspring

    def has_one_child(j: int, members: Sequence[int]) -> bool:
        none_within = {z: int(i not in members) for i, z in enumerate(offspring.variables)}
        mean = sympy.Add(*(offspring.means[j][i] for i in members))
        return mean == 1 and bool(compare(value_at(offspring.pgfs[j], none_within), 0).is_equal)

    return any(all(has_one_child(j, members) for j in members) for members in process.classes())
