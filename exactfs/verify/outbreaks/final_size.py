"""The final size tends in law to the total progeny of the branching limit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

from exactfs import symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.large_n import expand_in_n, known_limit
from exactfs.arithmetic.series import monomials
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError, NoLimitError, PrecisionError, TooLargeError
from exactfs.limits.branching import BranchingProcess
from exactfs.render.cells import Math, Phrase
from exactfs.render.table import Table
from exactfs.results.values import largest
from exactfs.verify.annotations import LawLike, Outcome, Sizes
from exactfs.verify.claims import cases_text, parameters_of, read_values, require_model
from exactfs.verify.judging.equality import Equation, Finding, compare, witness_of
from exactfs.verify.judging.errors import judge, weakest
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import read_sizes, whole_sizes
from exactfs.verify.time_limit import read_seconds, within

_DIGITS = 40
_NO_ERRORS = "Errors need values for the symbols, and sizes that are within reach."
_TITLE = "T tends to the total progeny (Eseghir et al. 2013, 2022)"

# For each outcome, the error of its probability at each size.
Errors = dict[Outcome, dict[int, Enclosure]]


class Series(NamedTuple):
    """A probability with n a symbol, and its first terms in 1/n. None stands for one not found."""

    formula: sympy.Expr
    limit: Value | None
    slope: Value | None


def final_size_limit(
    model: Epidemic,
    upto: Count = 3,
    claim: LawLike | BranchingProcess | None = None,
    *,
    total: bool = False,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """P(T_n = t) tends to the probability that the branching limit has t descendants in all.

    For each t with at most `upto` cases, P(T_n = t) is found with n a symbol and expanded in 1/n.
    The evidence holds the formula, its limit and its 1/n term. The table has the largest certified
    error at each size, and these errors decide where algebra cannot. This is Proposition 1 of
    Eseghir et al. (2013), and Proposition 3.1 of Eseghir et al. (2022).

    Args:
        model: The epidemic.
        upto: The most cases that are checked.
        claim: Your own limit: a `BranchingProcess`, a distribution, a law, a list or mapping of
            probabilities, a function of the size, or a formula in the size `fs.k` (k1, k2, ...).
        total: Check the total over the groups or types.
        sizes: The values of N in the table, by default 100, 1000, ..., 10^9.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.

    >>> report = fs.verify.final_size_limit(fs.sir(n=1000, rate=2), upto=1)
    >>> print(report.verdict, report.evidence["limit at 1"], report.evidence["1/n term at 1"])
    proved 2/27 8/81
    """
    require_model(model)
    last, patience = read_count(upto, "upto"), read_seconds(seconds)
    usual = [whole_sizes(model, [100])[0] * 10**power for power in range(8)]
    shown_sizes = read_sizes(usual if sizes is None else sizes)
    source = model.branching() if claim is None else claim
    limit = Math("P(T = t)", "P(T = t)") if claim is None else "the claimed probability"
    left = Math("lim P(T_n = t) = ", r"\lim_{n \to \infty} P(T_n = t) =")
    subject = Claim(_TITLE, Phrase(left, limit, f" for t with {cases_text(last)}"), model)

    def work() -> Report:
        limits = _claimed_limits(model, source, last, total)
        try:
            series = within(patience / 2, lambda: series_in_n(model, last, total))
        except (TooLargeError, PrecisionError, InputError):
            series = {}  # A q that is a function takes no symbol for n, but may take any number.
        errors = _errors(model, limits, shown_sizes, last, total, sizes is not None)
        return _report(subject, last, limits, series, *errors)

    return subject.settle(work, seconds)


def _claimed_limits(model: Epidemic, claim: object, last: int, total: bool) -> dict[Outcome, Value]:
    if isinstance(claim, BranchingProcess):
        claim = claim.total_progeny(last, total=total)
    is_joint = model.population.is_joint and not total
    outcomes = list(monomials(model.population.kinds, last)) if is_joint else range(last + 1)
    limits = read_values(claim, outcomes, model.free_symbols)
    if any(symbols.n in getattr(value, "free_symbols", ()) for value in limits.values()):
        raise refusal("claim", claim, "a limit cannot depend on n; write the size as fs.k")
    return limits


def series_in_n(model: Epidemic, last: int, total: bool) -> dict[Outcome, Series]:
    """P(T_n = t) for each t with at most `last` cases, with n a symbol."""
    law = model.rescale(symbols.n).final_size(upto=last, total=total)

    def series(mass: sympy.Expr) -> Series:
        try:
            terms = expand_in_n(mass, 1)
        except NoLimitError:
            terms = [known_limit(mass), None]
        return Series(mass, *(x if x is None else plain_if_rational(tidy(x)) for x in terms))

    return {size: series(as_sympy(mass)) for size, mass in law.items()}


def _errors(
    model: Epidemic,
    limits: Mapping[Outcome, Value],
    sizes: Sequence[int],
    last: int,
    total: bool,
    were_asked_for: bool,
) -> tuple[list[int], Errors]:
    """The sizes at which the model exists and the errors there, unless there are symbols."""
    has_symbols = any(getattr(value, "free_symbols", None) for value in limits.values())
    if has_symbols or parameters_of(model):
        return [], {}
    laws = {}
    for size in sizes:
        try:
            laws[size] = model.rescale(size).final_size(upto=last, total=total, digits=_DIGITS)
        except InputError:
            # A parameter such as 500/n makes a model only from some size on.
            if were_asked_for or laws or size == sizes[-1]:
                raise
        except (TooLargeError, PrecisionError):
            break  # What algebra and the smaller sizes have shown still stands.
    errors = {
        t: {
            size: enclose(law.probability([t])) - enclose(limit, _DIGITS)
            for size, law in laws.items()
        }
        for t, limit in limits.items()
    }
    return list(laws), errors


def _table(sizes: Sequence[int], errors: Errors) -> Table | None:
    if not sizes:
        return None
    worst = {size: largest([abs(each[size]) for each in errors.values()]) for size in sizes}
    return judge(worst).table("The largest error of the probabilities that were checked.")


def _report(
    subject: Claim,
    last: int,
    limits: Mapping[Outcome, Value],
    series: Mapping[Outcome, Series],
    sizes: Sequence[int],
    errors: Errors,
) -> Report:
    found = {t: terms.limit for t, terms in series.items() if terms.limit is not None}
    findings = {t: compare(found[t], x) if t in found else Finding(None) for t, x in limits.items()}
    table, evidence = _table(sizes, errors), subject.scaling
    for t, terms in series.items():
        named = zip(("formula", "limit", "1/n term"), terms, strict=True)
        evidence |= {f"{name} at {t}": value for name, value in named if value is not None}
    for t, finding in findings.items():
        if finding.is_equal is False:
            equation = Equation((t,), found[t], limits[t])
            witness = witness_of(equation, finding, ["t", "limit", "claim"])
            shown = f"With n a symbol, the limit of P(T_n = {t}) is not the one claimed."
            return subject.report("refuted", shown, table, evidence, witness)
    unsettled = [t for t, finding in findings.items() if not finding.is_equal]
    if not unsettled:
        shown = (
            f"For each t with {cases_text(last)}, P(T_n = t) was found with n a symbol, and its "
            "limit equals the claimed probability exactly. This is no proof for larger t."
        )
        return subject.report("proved", shown, table, evidence)
    shown = f"Algebra left {len(unsettled)} of the {len(limits)} limits open. "
    if not sizes:
        return subject.report("undecided", shown + _NO_ERRORS, table, evidence)
    judgements = {t: judge(errors[t]) for t in unsettled}
    for t in judgements.keys() & found.keys():
        judgements[t] = judgements[t].despite("the series finds no fault with the claim")
    t, judgement = weakest(judgements)
    shown += f"Of those, t = {t} is the least well borne out. {judgement.reason}"
    return subject.report(judgement.verdict, shown, table, {**evidence, **judgement.evidence})
