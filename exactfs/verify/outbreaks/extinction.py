"""The threshold, and the probability that the branching limit dies out."""

import math
from collections.abc import Sequence

import sympy
from flint import arb, arb_mat

from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.limits.branching import BranchingLimit
from exactfs.limits.branching.offspring import Lineage
from exactfs.models.model import require_numbers
from exactfs.render.cells import Math, Phrase
from exactfs.render.table import Table
from exactfs.verify.claims import read_constant, require_model, short_text
from exactfs.verify.judging.equality import Equation, compare, witness_of
from exactfs.verify.judging.errors import judge
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report

_BITS = 200
_GENERATIONS = tuple(2**power for power in range(4, 14))
# Just above the threshold, it takes many digits to tell a root from 1.
_ROOT_DIGITS = (15, 100, 600)
_SOURCE = "(Eseghir et al. 2013, 2022)"


def _process(model: Epidemic, purpose: str) -> BranchingLimit:
    require_model(model)
    process: BranchingLimit = model.branching()
    if process.free_symbols:
        require_numbers(model, purpose)
    return process


def _printable(value: object) -> object:
    return short_text(value) if isinstance(value, Enclosure) else value


def extinction(
    model: Epidemic, claim: Parameter | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """The branching limit dies out with probability Π ρ_j^m_j, for the smallest root of z = f(z).

    A closed form is proved by putting it in the equation, and showing that f contracts below it.
    Otherwise the evidence is the probability of extinction by generation t, as t grows.

    Args:
        model: The epidemic.
        claim: Your own probability.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.

    >>> fs.verify.extinction(fs.sir(n=100, rate=2, m=3), claim="1/8").verdict
    'proved'
    """
    process = _process(model, "the check of extinction")
    value = process.extinction_probability() if claim is None else read_constant(claim)
    statement = Phrase(Math("P(extinction) = ", r"P(\text{extinction}) ="), _printable(value))
    subject = Claim(f"The extinction probability {_SOURCE}", statement, model)
    lineage = Lineage(process.offspring, process.ancestors, process.imports)
    z = process.offspring.variables
    return subject.settle(
        lambda: _chance_of_ending(subject, process, lineage.first_generation(z, z), value), seconds
    )


def _chance_of_ending(
    subject: Claim, process: BranchingLimit, start: sympy.Expr, value: Value
) -> Report:
    """Whether `start`, a monotone function of z, has the claimed value at the extinction vector."""
    roots, z = process.extinction_vector(), process.offspring.variables
    evidence = {"R": process.reproduction_number(), "ρ": roots if process.is_joint else roots[0]}
    is_proved = _is_smallest_root(process, roots)
    if is_proved:
        known = plain_if_rational(start.xreplace(dict(zip(z, map(as_sympy, roots), strict=True))))
    else:
        with working_precision(_BITS):
            balls = (enclose(root).to_ball() for root in process.extinction_vector(digits=30))
            known = Enclosure.from_ball(ball_function(start, z)(*balls))
    finding = compare(known, value)
    if finding.is_equal is False:
        witness = witness_of(Equation((), known, value), finding, ["probability", "claim"])
        shown = "The smallest root of z = f(z) gives another probability."
        return subject.report("refuted", shown, None, evidence, witness)
    if is_proved and finding.is_equal:
        shown = "ρ solves z = f(z) exactly and f contracts below it, so it is the smallest root."
        return subject.report("proved", shown, None, evidence)
    errors = {t: chance - enclose(value) for t, chance in _ended_by(process, start).items()}
    judgement = judge(errors).despite("the certified root agrees with the claim")
    table = judgement.table("The error of the probability of extinction by generation n.")
    shown = f"Extinction was followed generation by generation. {judgement.reason}"
    return subject.report(judgement.verdict, shown, table, {**evidence, **judgement.evidence})


def _is_smallest_root(process: BranchingLimit, roots: Sequence[Value]) -> bool:
    """f' rises with z, so if f'(ρ) shrinks a positive vector, no fixed point lies below ρ."""
    if any(isinstance(root, Enclosure) for root in roots):
        return False
    pgfs, z = process.offspring.pgfs, process.offspring.variables
    point = dict(zip(z, map(as_sympy, roots), strict=True))
    for pgf, root in zip(pgfs, point.values(), strict=True):
        if proven_sign(root) not in (0, 1) or not compare(value_at(pgf, point), root).is_equal:
            return False
    free = [j for j, root in enumerate(roots) if root != 0]  # Nothing lies below 0.
    slopes = [[value_at(pgfs[j].diff(z[i]), point) for i in free] for j in free]
    if not free or sympy.Matrix(slopes).has(sympy.oo):
        return not free
    with working_precision(_BITS):
        gap = [[(i == j) - ball(x) for i, x in enumerate(row)] for j, row in enumerate(slopes)]
        vector = arb_mat(gap).solve(arb_mat([[1]] * len(free)), nonstop=True)
        return all(entry > 0 for entry in vector.entries())


def _ended_by(process: BranchingLimit, start: sympy.Expr) -> dict[int, Enclosure]:
    """start(f(f(... f(0)))) after each of `_GENERATIONS`. As f rises, each end goes alone."""
    z = process.offspring.variables
    pgfs, outer = [ball_function(f, z) for f in process.offspring.pgfs], ball_function(start, z)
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
    return chances


def threshold(
    model: Epidemic, claim: Parameter | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """R is the largest eigenvalue of ΛΠ, and every line of descent ends just when R ≤ 1.

    The exception is a class of types whose members each have exactly one child within it. R is put
    in the characteristic polynomial, and the ending is checked as in `extinction`.

    Args:
        model: The epidemic.
        claim: Your own R.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.

    >>> model = fs.sir(n=(50, 50), m=(1, 0), rate=[[0, 2], [8, 0]])
    >>> fs.verify.threshold(model, claim=2).verdict, fs.verify.threshold(model, claim=4).verdict
    ('proved', 'refuted')
    """
    process = _process(model, "the check of the threshold")
    radius = process.reproduction_number()
    value = radius if claim is None else read_constant(claim)
    statement = Phrase(
        Math("R = ", "R ="),
        _printable(value),
        ", and every line ends just when ",
        Math("R ≤ 1", r"R \le 1"),
        " and no class has exactly one child each",
    )
    subject = Claim(f"The threshold {_SOURCE}", statement, model)

    def work() -> Report:
        is_radius = _is_largest_eigenvalue(process, value)
        if not is_radius and compare(radius, value).is_equal is False:
            shown = "The largest eigenvalue of the mean matrix is not the claimed R."
            return subject.report("refuted", shown, witness={"R": radius, "claim": value})
        ending = _ending(subject, process)
        if not ending or is_radius:
            return ending
        shown = f"The claimed R agrees with the eigenvalue in all its digits. {ending.shown}"
        return subject.report("supported", shown, ending.table, ending.evidence)

    return subject.settle(work, seconds)


def _is_largest_eigenvalue(process: BranchingLimit, value: Value) -> bool:
    """It is if the characteristic polynomial is 0 there, and no derivative of it is negative."""
    matrix = sympy.Matrix(process.offspring.means)
    if isinstance(value, Enclosure) or matrix.has(sympy.oo):
        return False
    x = sympy.Dummy()
    polynomial = (x * sympy.eye(matrix.rows) - matrix).det(method="berkowitz")
    at, *slopes = (polynomial.diff(x, r).subs(x, as_sympy(value)) for r in range(matrix.rows + 1))
    return bool(compare(at, 0).is_equal) and all(proven_sign(each) in (0, 1) for each in slopes)


def _ending(subject: Claim, process: BranchingLimit) -> Report:
    """Whether the lines of one ancestor of each type all end, beside what the threshold says."""
    side, is_singular = process.criticality(), _has_singular_class(process)
    case = f"The process is {side}" + ", and a class has exactly one child each" * is_singular
    if side != "supercritical" and not is_singular:
        report = _chance_of_ending(subject, process, math.prod(process.offspring.variables), 1)
        shown = f"{case}, so that every line should end. {report.shown}"
        return subject.report(report.verdict, shown, report.table, report.evidence, report.witness)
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
