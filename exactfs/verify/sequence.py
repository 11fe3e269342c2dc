"""A check of the user's own sequence against a conjectured limit."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.inputs import as_list, read_count, read_positive, refusal
from exactfs.arithmetic.large_n import expand_in_n
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.rounding import Rounded, round_places
from exactfs.arithmetic.values import Value
from exactfs.errors import ExactFSError
from exactfs.polynomials.arguments import is_function
from exactfs.progress import track
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Sizes
from exactfs.verify.claims import NOT_A_NUMBER, printable, read_constant
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.errors import Judgement, judge
from exactfs.verify.judging.periodic import limits_by_residue
from exactfs.verify.judging.rounded import is_float, read_rough
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import read_sizes
from exactfs.verify.time_limit import attempt

_FORMULA_SIZES = tuple(4**power for power in range(2, 16))
_FUNCTION_SIZES, _FURTHER_SIZES = tuple(2**power for power in range(3, 11)), (2048, 4096)
_BITS, _DIGITS = 400, 50
# exp(n) and exp(−n) would soon have too many digits to be held.
_VAST = 10**300
_TO = Math(" → ", r"\to")
_TITLE = "The limit of a sequence"
_CAPTION = "Each error is the value less the limit in the claim."


def sequence_limit(
    sequence: VectorLike | Callable[..., Parameter] | Mapping[int, Parameter],
    claim: Parameter | None = None,
    sizes: Sizes | None = None,
    *,
    resolution: Parameter | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check that your own sequence tends to `claim`, or find the limit that it seems to have.

    The limit of a formula is sought by series, which can prove or refute the claim. Otherwise the
    values are extrapolated, by the methods of Richardson and of Wynn, and a statement that is
    supported says how sharply. A function is also called at two runs of consecutive sizes, which
    show an oscillation with a period of up to 12.

    Args:
        sequence: A formula in `fs.n`, a function of n, a mapping {n: value}, or a list of values
            that goes with `sizes`.
        claim: The conjectured limit: a number, a constant formula or an `Enclosure`. Without one,
            the report gives the limit and the order that it sees.
        sizes: By default 16, 64, ..., 4^15 for a formula, and 8, 16, ..., 1024 for a function,
            with 2048 and 4096 if the claim is still in doubt and they are quick.
        resolution: "supported" needs the data to rule out a limit this far from the claim. By
            default it is the resolution that the data reach.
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
    >>> evidence = fs.verify.sequence_limit(nobody).evidence
    >>> round(evidence["extrapolated limit"], 8), round(evidence["observed order"])
    (0.13533528, 1)
    """
    limit = None if claim is None else read_constant(claim)
    sharpness = None
    if resolution is not None:
        sharpness = float(read_constant(read_positive(resolution, "resolution"), "resolution"))
    terms = _read_sequence(sequence, sizes)
    return terms.claim(limit).settle(lambda: _check(terms, limit, sharpness), seconds)


@dataclass(frozen=True)
class _Terms:
    """A sequence, and the sizes at which to look at it."""

    at: Callable[[int], Enclosure]
    sizes: tuple[int, ...]
    further: tuple[int, ...] = ()
    formula: sympy.Expr | None = None

    def claim(self, limit: object) -> Claim:
        name = Math("a(n)", "a(n)") if self.formula is None else self.formula
        return Claim(
            _TITLE,
            Phrase(name, " has a limit") if limit is None else Phrase(name, _TO, printable(limit)),
        )

    def unasked(self, size: int) -> Enclosure:
        """The term at a size that the user did not name, where a function is free to fail."""
        try:
            return self.at(size)
        except (ExactFSError, AssertionError, KeyError):
            raise refusal("n", size, "the sequence has no term there") from None


def _check(terms: _Terms, claimed: Value | None, resolution: float | None) -> Report:
    formula = terms.formula
    exact = {} if formula is None else attempt(lambda: limits_by_residue(formula)) or {}
    if claimed is None and (first := next(iter(exact.values()), None)) is not None:
        claimed = None if first.has(*NOT_FINITE) else first
    values = {size: terms.at(size) for size in track(terms.sizes, "Sizes")}
    limit, judgement = _judged(terms, values, claimed, resolution)
    for size in terms.further:
        if judgement.verdict != "undecided" or judgement.neighbours:
            break
        if (value := attempt(functools.partial(terms.unasked, size))) is None:
            break
        values[size] = value
        limit, judgement = _judged(terms, values, claimed, resolution)
    seen = _guess(values) if claimed is None and judgement.verdict == "supported" else None
    subject = terms.claim(claimed if seen is None else seen.text())
    table = judgement.table(_CAPTION if limit is not None else "", {"value": [*values.values()]})
    evidence: dict[str, object] = {}
    if "" in exact:
        evidence["limit"] = exact[""]
        if series := attempt(lambda: expand_in_n(formula, 1)):
            evidence["coefficient of 1/n"] = series[1]
    if judgement.limit is not None:
        evidence["extrapolated limit"] = float(judgement.limit.value + enclose(limit or 0, _DIGITS))
    answers = {when: compare(x, claimed or 0).is_equal for when, x in exact.items()}
    if exact and all(answers.values()):
        judgement = replace(judgement, verdict="proved")
        shown = "The limit, found by series, is the claim."
        return terms.claim(claimed).report("proved", shown, table, evidence | judgement.evidence)
    for when in (when for when, is_equal in answers.items() if is_equal is False):
        witness = ({"sizes": when} if when else {}) | {"limit": exact[when]}
        if claimed is not None:
            witness["claimed"] = claimed
            if not exact[when].has(*NOT_FINITE):
                witness["difference"] = enclose(exact[when], _DIGITS) - enclose(claimed, _DIGITS)
        shown = f"The limit{f' for {when}' * bool(when)}, found by series, is not the claim."
        evidence |= replace(judgement, verdict="refuted").evidence
        return terms.claim(claimed).report("refuted", shown, table, evidence, witness)
    if exact:
        judgement = judgement.despite("the series finds no fault with the claim")
    return judgement.report(subject, table, evidence)


def _judged(
    terms: _Terms, values: Mapping[int, Enclosure], claimed: Value | None, resolution: float | None
) -> tuple[Value | None, Judgement]:
    """The limit that the values are held against, and how they stand to it."""
    guess = _guess(values) if claimed is None else None
    limit = claimed if guess is None else guess.value()
    target = enclose(0 if limit is None else limit, _DIGITS)
    errors = {size: value - target for size, value in values.items()}
    judgement = judge(errors, resolution, is_binding=resolution is not None)
    judgement = judgement.unless_oscillating(terms.unasked)
    return limit, judgement.unless_aliased(lambda size: terms.unasked(size) - target)


def _guess(values: Mapping[int, Enclosure]) -> Rounded | None:
    """The extrapolated limit, to one more digit than its uncertainty leaves."""
    if (estimate := judge(values).limit) is None:
        return None
    places = 1 - math.floor(math.log10(max(estimate.uncertainty, 1e-30)))
    return round_places(estimate.value.midpoint, places)


def _read_sequence(sequence: object, sizes: object) -> _Terms:
    if callable(sequence) and is_function(sequence):
        term = functools.cache(functools.partial(_called, sequence))
        if sizes is None:
            return _Terms(term, _FUNCTION_SIZES, _FURTHER_SIZES)
        return _Terms(term, read_sizes(sizes))
    if (listed := as_list(sequence)) is not None:
        if len(as_list(sizes) or ()) != len(listed) or len(read_sizes(sizes)) != len(listed):
            rule = f"give a different n for each of the {len(listed)} values"
            raise refusal("sizes", sizes, rule)
        sequence, sizes = dict(zip(as_list(sizes) or (), listed, strict=True)), None
    if isinstance(sequence, Mapping):
        table = {read_count(size, "n", least=1): value for size, value in sequence.items()}
        steps = read_sizes(list(table) if sizes is None else sizes)
        if not set(steps) <= set(table):
            raise refusal("sizes", sizes, "the sequence has no value at some of them")
        return _Terms(lambda size: _enclosed(table[size], size), steps)
    formula = read_rough(sequence, "sequence")
    if formula.free_symbols - {symbols.n}:
        rule = "its only symbol must be fs.n; use subs for the others, and sympy.pi for pi"
        raise refusal("sequence", sequence, rule)
    compiled = ball_function(formula.rewrite(sympy.Mod, sympy.floor), [symbols.n])

    def function(size: int) -> arb:
        try:
            return compiled(size)
        except SingularError:
            return arb.nan()

    def value(size: int) -> Enclosure:
        with working_precision(_BITS):
            if not (ball := function(size)).is_finite():
                raise refusal(
                    "sequence", sequence, f"it has no real value at n = {size}; set sizes="
                )
            is_tiny = not ball.is_zero() and abs(ball) * _VAST < 1
            return Enclosure(-1, 1) / _VAST if is_tiny else Enclosure.from_ball(ball)

    def is_modest(size: int) -> bool:
        with working_precision(_BITS):
            return size == _FORMULA_SIZES[0] or not abs(function(size)) > _VAST

    usual = itertools.takewhile(is_modest, _FORMULA_SIZES)
    return _Terms(value, tuple(usual) if sizes is None else read_sizes(sizes), (), formula)


def _called(function: Callable[[int], object], size: int) -> Enclosure:
    try:
        return _enclosed(function(size), size)
    except ExactFSError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        rule = f"at n = {size} it said: {error!r}; mend it, or give other sizes="
        raise refusal("sequence", function, rule) from error


def _enclosed(value: object, size: int) -> Enclosure:
    if isinstance(value, Enclosure):
        return value
    number = read_rough(value, f"the value at n = {size}")
    if number.free_symbols:
        raise refusal(f"the value at n = {size}", value, NOT_A_NUMBER)
    enclosure = enclose(number, _DIGITS)
    # A float that happens to be short has been rounded all the same.
    return (
        enclosure + enclosure * Enclosure(-1, 1) * mpq(1, 2**49) if is_float(value) else enclosure
    )
