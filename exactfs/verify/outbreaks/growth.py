"""The mean generation of the branching limit grows like R^r, along the left eigenvector."""

import functools
import itertools
import math
from collections.abc import Sequence

import sympy

from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import as_tuple, read_vector, refusal
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.limits.branching import BranchingLimit
from exactfs.limits.branching.offspring import Matrix
from exactfs.models.model import require_numbers
from exactfs.render.cells import Math, Phrase
from exactfs.results.values import largest
from exactfs.verify.claims import printable, read_constant, require_model
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.errors import judge
from exactfs.verify.judging.rounded import as_formula, is_rough
from exactfs.verify.mechanism import require_sound_limit
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.scope import claim_about, setting

_GENERATIONS = tuple(2**power for power in range(2, 10))
_DIGITS = 40
_CAPTION = "The largest error, in generation n, of a share or of the ratio to the next generation."
_PERRON = (
    "v is positive and vA = Rv exactly, and the mean matrix A is irreducible and aperiodic, so "
    "every other eigenvalue is smaller in size (Perron and Frobenius)."
)


def growth_limit(
    model: Epidemic, claim: VectorLike | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """The mean E I_r of generation r grows by the factor R, and its shares tend to a vector v.

    v is the left eigenvector of the mean matrix. This is the mean of the almost sure limit that
    ends the proof of Proposition 1 of Eseghir et al. (2013). It can fail if the matrix is periodic.

    Args:
        model: The epidemic.
        claim: Your own v, with an entry for each group or type. It is scaled to have the sum 1.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has symbols, or the claim cannot be read.
        NoLimitError: The model has no branching limit, or its generations do not last.

    >>> model = fs.sir(n=(50, 50), m=(1, 0), rate=[[2, 4], [2, 0]])
    >>> fs.verify.growth_limit(model, claim=(1, 1)).verdict
    'proved'
    >>> fs.verify.growth_limit(fs.sir(n=(50, 50), m=(1, 0), rate=[[0, 4], [4, 0]])).verdict
    'refuted'
    """
    require_model(model)
    process = model.branching()
    if process.free_symbols:
        require_numbers(model, "the check of growth")
    kinds, radius = model.population.kinds, process.reproduction_number()
    last = as_tuple(process.generation_mean(kinds + 1))
    if sympy.oo in (*last, radius) or all(mean == 0 for mean in last):
        raise NoLimitError("the mean generation must stay positive and finite, to have a direction")
    shares = process.left_eigenvector() if claim is None else _read_shares(claim, model)
    statement = Phrase(
        Math("E I_r / |E I_r| → ", r"E I_r / |E I_r| \to"),
        Phrase("(", Phrase.joined(", ", map(printable, shares)), ") and "),
        Math("|E I_(r+1)| / |E I_r| → ", r"|E I_{r+1}| / |E I_r| \to"),
        printable(radius),
    )
    title = "The growth of the mean generation (Eseghir et al. 2013)"
    subject = claim_about(model, title, statement, setting("m", model.m))
    return subject.settle(lambda: _check(subject, process, radius, shares), seconds)


def _read_shares(claim: object, model: Epidemic) -> list[Value]:
    population = model.population
    entries = read_vector(claim, "claim", population.kinds, read_constant, population.counted_by)
    total = sympy.Add(*map(as_formula, entries))
    if not enclose(total).lower > 0:
        raise refusal("claim", claim, "the shares must have a positive sum")
    shares = [as_formula(entry) / total for entry in entries]
    return [enclose(share) if is_rough(share) else share for share in shares]


def _check(subject: Claim, process: BranchingLimit, radius: Value, v: Sequence[Value]) -> Report:
    require_sound_limit(process.model)
    means = process.offspring.means

    @functools.cache
    def generation(r: int) -> list[Enclosure]:
        return list(map(enclose, as_tuple(process.generation_mean(r, digits=_DIGITS))))

    def error(r: int) -> Enclosure:
        total = sum(generation(r)[1:], generation(r)[0])
        gaps = [x / total - enclose(y, _DIGITS) for x, y in zip(generation(r), v, strict=True)]
        gaps.append(enclose(sum(generation(r + 1))) / total - enclose(radius, _DIGITS))
        return enclose(largest(list(map(abs, gaps))))

    judgement = judge({r: error(r) for r in _GENERATIONS})
    table, evidence = judgement.table(_CAPTION), {"R": radius}
    if len(process.classes()) > 1:
        return judgement.unless_oscillating(error).report(subject, table, evidence, "r")
    # An irreducible matrix has one positive eigenvector, so the shares can have no other limit.
    for i, share in enumerate(v):
        image = sympy.Add(*(as_formula(x) * row[i] for x, row in zip(v, means, strict=True)))
        scaled = as_formula(radius) * as_formula(share)
        if compare(image, scaled).is_equal is False:
            witness = {"index": i, "entry of vA": enclose(image), "entry of Rv": enclose(scaled)}
            return subject.report("refuted", "v is no eigenvector for R.", table, evidence, witness)
    cycle = _cyclic_classes(means)
    worth = list(map(enclose, process.right_eigenvector(digits=_DIGITS)))
    weights = [enclose(sum(generation(1)[j] * worth[j] for j in members)) for members in cycle]
    for r, (one, other) in enumerate(itertools.pairwise(weights)):
        if not one.overlaps(other):
            shown = (
                f"The mean matrix has the period {len(cycle)}, and generation 1 gives its cyclic "
                "classes unequal reproductive values. These go round for ever, and the shares too."
            )
            witness = {"period": len(cycle), f"value of class {r}": one, f"of class {r + 1}": other}
            witness |= {f"E I_{t}": process.generation_mean(t) for t in range(1, len(cycle) + 1)}
            return subject.report("refuted", shown, table, evidence, witness)
    is_exact = not any(map(is_rough, (radius, *v))) and all(enclose(x).lower > 0 for x in v)
    if len(cycle) == 1 and is_exact and _is_eigenvector(means, radius, v):
        judgement = judgement.beside_proof(_PERRON)
    else:
        judgement = judgement.despite("v agrees with the eigenvector")
    return judgement.report(subject, table, evidence, "r")


def _is_eigenvector(means: Matrix, radius: Value, v: Sequence[Value]) -> bool:
    row = sympy.Matrix([list(map(as_formula, v))])
    gaps = row * sympy.Matrix(means) - as_formula(radius) * row
    return all(compare(gap, 0).is_equal for gap in gaps)


def _cyclic_classes(means: Matrix) -> list[list[int]]:
    """Split the types of an irreducible matrix into the classes that its generations go round."""
    depth, queue, period = {0: 0}, [0], 0
    for j in queue:
        for i in (i for i, mean in enumerate(means[j]) if mean != 0):
            if i not in depth:
                depth[i] = depth[j] + 1
                queue.append(i)
            period = math.gcd(period, depth[j] + 1 - depth[i])
    return [[j for j in depth if depth[j] % period == r] for r in range(period)]
