"""The final size tends in law to the total progeny of the branching limit."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy

from exactfs import symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import as_tuple, read_count, read_flag, refusal
from exactfs.arithmetic.large_n import expand_in_n, known_limit
from exactfs.arithmetic.series import monomials
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError, NoLimitError, PrecisionError, TooLargeError
from exactfs.limits.branching import BranchingProcess
from exactfs.render.cells import Math, Phrase
from exactfs.results.values import largest
from exactfs.verify.annotations import LawLike, Outcome, Sizes
from exactfs.verify.claims import listed_outcomes, parameters_of, read_values, require_model
from exactfs.verify.judging.equality import Equation, Finding, compare, witness_of
from exactfs.verify.judging.errors import Judgement, judge, weakest
from exactfs.verify.judging.region import Region
from exactfs.verify.judging.rounded import as_formula
from exactfs.verify.mechanism import require_sound_limit, require_sound_q
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.scope import cases_text, claim_about, setting
from exactfs.verify.sizes import at_size, read_sizes, whole_sizes
from exactfs.verify.time_limit import read_seconds, within

_DIGITS, _USUAL_CASES = 40, 3
_NO_ERRORS = "Errors need values for the symbols, and sizes that are within reach."
_TITLE = "T tends to the total progeny (Eseghir et al. 2013, 2022)"
_CAPTION = "The largest error of the probabilities that were checked."
_COLUMNS = ("t", "limit", "claim")

# For each size, the error of the probability of each outcome.
Errors = dict[int, dict[Outcome, Enclosure]]


class Series(NamedTuple):
    """A probability with n a symbol, and its first terms in 1/n. None stands for one not found."""

    formula: sympy.Expr
    limit: Value | None
    slope: Value | None


def final_size_limit(
    model: Epidemic,
    upto: Count | None = None,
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
        upto: The most cases that are checked: by default 3, or all that a claimed list has.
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
    is_joint = not read_flag(total, "total") and model.population.is_joint
    listed = listed_outcomes(claim, (0,) * model.population.kinds if is_joint else 0)
    reach = max((sum(as_tuple(t)) for t in listed), default=_USUAL_CASES)
    last = reach if upto is None else read_count(upto, "upto")
    kinds = model.population.kinds if is_joint else 1
    count = math.comb(last + kinds, kinds)
    is_partial = upto is None and 0 < len(listed) < count
    patience = read_seconds(seconds)
    usual = [whole_sizes(model, [100])[0] * 10**power for power in range(8)]
    shown_sizes = read_sizes(usual if sizes is None else sizes)
    source = model.branching() if claim is None else claim
    limit = Math("P(T = t)", "P(T = t)") if claim is None else "the claimed probability"
    left = Math("lim P(T_n = t) = ", r"\lim_{n \to \infty} P(T_n = t) =")
    cut = f"t in {', '.join(map(str, listed))}" if is_partial else f"t with {cases_text(last)}"
    scope = cut, setting("m", model.arguments["m"])
    subject = claim_about(model, _TITLE, Phrase(left, limit), *scope)

    def work() -> Report:
        if claim is None:
            require_sound_limit(model)
        Cap.CHECKED_OUTCOMES.require(count, "a smaller upto=")
        outcomes = (
            listed if is_partial else [t if is_joint else t[0] for t in monomials(kinds, last)]
        )
        limits = _claimed_limits(model, source, outcomes, last, total)
        try:
            require_sound_q(model)
            series = within(patience / 2, lambda: series_in_n(model, last, total))
        except (TooLargeError, InputError):
            series = {}  # A q that is a function takes no symbol for n, but may take any number.
        comparison = _Comparison(model, last, total, limits)
        report = comparison.report(subject, series, shown_sizes, sizes is not None)
        if set(listed) - set(outcomes):
            note = "The claim's values beyond upto were not checked."
            return replace(report, shown=f"{report.shown} {note}")
        return report

    return subject.settle(work, seconds)


def _claimed_limits(
    model: Epidemic, claim: object, outcomes: Sequence[Outcome], last: int, total: bool
) -> dict[Outcome, Value]:
    if isinstance(claim, BranchingProcess):
        claim = claim.total_progeny(last, total=total)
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


@dataclass(frozen=True)
class _Comparison:
    """The probabilities of at most `last` cases, beside their claimed limits."""

    model: Epidemic
    last: int
    total: bool
    limits: Mapping[Outcome, Value]

    def errors_at(self, size: int) -> dict[Outcome, Enclosure]:
        law = at_size(self.model, size).final_size(upto=self.last, total=self.total, digits=_DIGITS)
        limits = {t: enclose(limit, _DIGITS) for t, limit in self.limits.items()}
        return {t: enclose(law.probability([t])) - limit for t, limit in limits.items()}

    def errors(self, sizes: Sequence[int], were_asked_for: bool) -> Errors:
        """The errors at the sizes where the model exists. With symbols there are none."""
        errors: Errors = {}
        formulas = sympy.Tuple(*map(as_formula, self.limits.values()))
        has_numbers = not (formulas.free_symbols or parameters_of(self.model))
        for size in sizes if has_numbers and not formulas.has(*NOT_FINITE) else ():
            try:
                errors[size] = self.errors_at(size)
            except InputError:
                # A parameter such as 500/n makes a model only from some size on.
                if were_asked_for or errors or size == sizes[-1]:
                    raise
            except (TooLargeError, PrecisionError):
                break  # What algebra and the smaller sizes have shown still stands.
        return errors

    def equations(self, model: Epidemic) -> list[Equation]:
        found = series_in_n(model, self.last, self.total).items()
        known = {t: x.limit for t, x in found if x.limit is not None and t in self.limits}
        return [Equation((t,), limit, self.limits[t]) for t, limit in known.items()]

    def report(
        self,
        subject: Claim,
        series: Mapping[Outcome, Series],
        sizes: Sequence[int],
        were_asked_for: bool,
    ) -> Report:
        errors, region = self.errors(sizes, were_asked_for), Region(self.model)
        worst = {size: largest(list(map(abs, each.values()))) for size, each in errors.items()}
        table, evidence = judge(worst).table(_CAPTION) if errors else None, subject.scaling
        for t, terms in series.items():
            named = zip(("formula", "limit", "1/n term"), terms, strict=True)
            evidence |= {f"{name} at {t}": value for name, value in named if value is not None}
        found = {t: terms.limit for t, terms in series.items() if terms.limit is not None}
        unsettled = []
        for t, limit in self.limits.items():
            is_equal, point = compare(found[t], limit, region) if t in found else Finding(None)
            if is_equal is False:
                again = self.model, self.equations
                witness = witness_of(Equation((t,), found[t], limit), point, _COLUMNS, again)
                shown = f"With n a symbol, the limit of P(T_n = {t}) is not the one claimed."
                return subject.report("refuted", shown, table, evidence, witness)
            unsettled += [] if is_equal else [t]
        if not unsettled:
            shown = (
                "Each P(T_n = t) was found with n a symbol, and its limit equals the claimed "
                "probability exactly. This is no proof for larger t."
            )
            if any(judge(_column(errors, t)).verdict == "unsupported" for t in self.limits):
                shown = "Algebra gives the claimed limits, but the certified errors do not vanish."
                return subject.report("undecided", shown, table, evidence)
            return subject.report("proved", shown, table, evidence)
        shown = f"Algebra left {len(unsettled)} of the {len(self.limits)} limits open. "
        if not errors:
            return subject.report("undecided", shown + _NO_ERRORS, table, evidence)
        errors_at = functools.cache(self.errors_at)

        def judged(t: Outcome) -> Judgement:
            if t in found:
                return judge(_column(errors, t)).despite("the series finds no fault with the claim")
            return judge(_column(errors, t)).unless_oscillating(lambda size: errors_at(size)[t])

        t, judgement = weakest({t: judged(t) for t in unsettled})
        shown += f"Of those, t = {t} is the least well borne out. {judgement.reason}"
        return replace(judgement, reason=shown).report(subject, table, evidence)


def _column(errors: Errors, outcome: Outcome) -> dict[int, Enclosure]:
    return {size: each[outcome] for size, each in errors.items()}
