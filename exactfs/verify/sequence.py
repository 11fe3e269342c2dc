"""A check of the user's own sequence against a conjectured limit."""

from collections.abc import Callable, Mapping

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.inputs import as_list, read_count, read_number, read_positive, refusal
from exactfs.arithmetic.large_n import expand_in_n, known_limit
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import ExactFSError
from exactfs.polynomials.arguments import is_function
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Sizes
from exactfs.verify.claims import NOT_A_NUMBER, read_constant
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.errors import DEFAULT_RESOLUTION, Judgement, judge
from exactfs.verify.judging.rounded import is_float
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import read_sizes
from exactfs.verify.time_limit import attempt

_FORMULA_SIZES = tuple(4**power for power in range(2, 16))
_FUNCTION_SIZES = tuple(2**power for power in range(3, 11))
_BITS, _DIGITS = 400, 50
_STRAY = 10
# A double is taken to be right to all but its last three bits.
_FLOAT_ERROR = Enclosure(-1, 1) / 2**49
_ON_FLOATS = " Floats were taken to be right to about 15 digits."
_TO = Math(" → ", r"\to")


def sequence_limit(
    sequence: VectorLike | Callable[..., Parameter] | Mapping[int, Parameter],
    claim: Parameter,
    sizes: Sizes | None = None,
    *,
    resolution: Parameter = DEFAULT_RESOLUTION,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check that your own sequence tends to `claim`, by its observed order and extrapolated limit.

    Args:
        sequence: A formula in `fs.n`, a function of n, a mapping {n: value}, or a list of values
            that goes with `sizes`. The limit of a formula is also sought by series, which can
            prove or refute the claim.
        claim: The conjectured limit: a number, a constant formula or an `Enclosure`.
        sizes: By default 16, 64, ..., 4^15 for a formula, and 8, 16, ..., 1024 for a function.
        resolution: "supported" needs the data to rule out a limit this far from the claim.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The sequence or the claim cannot be read.

    >>> nobody = lambda n: fs.reed_frost(n=n, r0=2).final_size(upto=0).pmf(0)
    >>> fs.verify.sequence_limit(nobody, "exp(-2)").verdict
    'supported'
    >>> fs.verify.sequence_limit(nobody, "exp(-2) + 1e-6").verdict
    'unsupported'
    """
    limit = read_constant(claim)
    sharpness = float(read_constant(read_positive(resolution, "resolution"), "resolution"))
    formula, steps, term = _read_sequence(sequence, sizes)
    name = Math("a(n)", "a(n)") if formula is None else formula
    subject = Claim("The limit of a sequence", Phrase(name, _TO, limit))

    def work() -> Report:
        raw = [term(size) for size in steps]
        values = [_enclosed(value, size) for value, size in zip(raw, steps, strict=True)]
        target = enclose(limit, _DIGITS)
        judgement = judge({n: x - target for n, x in zip(steps, values, strict=True)}, sharpness)
        if formula is not None or (is_function(sequence) and sizes is None):
            judgement = _between_sizes(judgement, term, target, sharpness)
        exact = None if formula is None else attempt(lambda: known_limit(formula))
        finding = None if exact is None else attempt(lambda: compare(exact, limit).is_equal)
        table = judgement.table("Each error is the value less the claim.", {"value": values})
        evidence = judgement.evidence
        if judgement.limit is not None:
            evidence = {"extrapolated limit": float(target + judgement.limit.value)} | evidence
        if exact is not None:
            judgement = judgement.despite("the series finds no fault with the claim")
            terms = attempt(lambda: expand_in_n(formula, 1))
            evidence = (
                {"limit": exact} | ({"coefficient of 1/n": terms[1]} if terms else {}) | evidence
            )
        if finding:
            shown = "The limit, found by series, is the claim."
            return subject.report("proved", shown, table, evidence)
        if finding is False:
            witness = {
                "limit": exact,
                "claimed": limit,
                "difference": enclose(exact, _DIGITS) - target,
            }
            shown = "The limit, found by series, is not the claim."
            return subject.report("refuted", shown, table, evidence, witness)
        shown = judgement.reason + _ON_FLOATS * any(map(is_float, raw))
        return subject.report(judgement.verdict, shown, table, evidence)

    return subject.settle(work, seconds)


def _between_sizes(
    judgement: Judgement, term: Callable[[int], object], claim: Enclosure, resolution: float
) -> Judgement:
    """Sizes that are all even would hide the swing of (−1)^n, so one more is tried."""
    if judgement.verdict != "supported":
        return judgement
    size = judgement.sizes[-2] + 1
    try:
        stray = abs(_enclosed(term(size), size) - claim)
    except (ExactFSError, LookupError):
        return judgement  # The sequence has no term there.
    usual = max(abs(error).upper for error in judgement.errors[-3:])
    if stray.lower <= _STRAY * usual + resolution:
        return judgement
    return judgement.withheld(f"at n = {size:,}, between the sizes, the error is {stray:.3g}")


def _read_sequence(
    sequence: object, sizes: object
) -> tuple[sympy.Expr | None, tuple[int, ...], Callable[[int], object]]:
    """Its formula if it has one, its sizes, and its value at each."""
    if callable(sequence) and is_function(sequence):
        return None, _FUNCTION_SIZES if sizes is None else read_sizes(sizes), sequence
    if (listed := as_list(sequence)) is not None:
        if len(as_list(sizes) or ()) != len(listed) or len(read_sizes(sizes)) != len(listed):
            raise refusal(
                "sizes", sizes, f"give a different n for each of the {len(listed)} values"
            )
        sequence, sizes = dict(zip(as_list(sizes) or (), listed, strict=True)), None
    if isinstance(sequence, Mapping):
        table = {read_count(size, "n", least=1): value for size, value in sequence.items()}
        steps = read_sizes(list(table) if sizes is None else sizes)
        if not set(steps) <= set(table):
            raise refusal("sizes", sizes, "the sequence has no value at some of them")
        return None, steps, table.__getitem__
    formula = read_number(sequence, "sequence")
    if formula.free_symbols - {symbols.n}:
        raise refusal("sequence", sequence, "its only symbol must be fs.n; use subs for the others")
    function = ball_function(formula, [symbols.n])

    def term(size: int) -> Enclosure:
        with working_precision(_BITS):
            return Enclosure.from_ball(function(size))

    return formula, _FORMULA_SIZES if sizes is None else read_sizes(sizes), term


def _enclosed(value: object, size: int) -> Enclosure:
    if isinstance(value, Enclosure):
        return value
    number = read_number(value, f"the value at n = {size}", warn=False)
    if number.free_symbols:
        raise refusal(f"the value at n = {size}", value, NOT_A_NUMBER)
    enclosure = enclose(number, _DIGITS)
    return enclosure + enclosure * _FLOAT_ERROR if is_float(value) else enclosure
