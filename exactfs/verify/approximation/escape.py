"""Assumption (ii): the escape function q tends to ĝ, uniformly in k."""

import functools
import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy
from flint import arb

from exactfs import symbols
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_vector, refusal
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.precision import working_precision
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError, PrecisionError, TooLargeError
from exactfs.models.own_q import CollectiveRule, Tabulated
from exactfs.models.rules import Sampling, Vector
from exactfs.render.cells import Math, Phrase
from exactfs.verify.approximation.escape_bounds import Bound, escape_bound, replacement_bound
from exactfs.verify.approximation.scaled_escape import Escape, find_jump, is_own_limit, limit_at_k
from exactfs.verify.claims import parameters_of, read_pgf, require_model
from exactfs.verify.judging.agreement import (
    are_equal,
    beside_formulas,
    find_difference,
    is_continuous,
)
from exactfs.verify.judging.errors import DEFAULT_RESOLUTION, Judgement, judge
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import (
    ladder,
    reference,
    require_few_points,
    rounding_note,
)
from exactfs.verify.time_limit import attempt

_BITS = 128
_TITLE = "Assumption (ii) of Eseghir et al. (2013)"
_G_HAT = Math("ĝ", r"\hat g")
_JUMP = (
    "The limit of q in n, found by series, jumps at z = 1, so no continuous ĝ can serve. To mend "
    "that, let the parameters scale with n, as in (1 - 2/fs.n)**fs.k."
)
_CAPTION = "The largest error over every k, certified."
_BY_SERIES = (
    "At each z, the limit of q in n is ĝ(z), by series. Since q decreases in k and ĝ is "
    "continuous, the limit is uniform (Pólya's theorem)."
)
_UNIFORM = Math(
    "max over k of |q(k) − ĝ(1 − k/M)| → 0",
    r"\max_k \left| q(k) - \hat g(1 - k/M) \right| \to 0",
)
_SAME = Math(
    "max over k of |q_with(k) − q_without(k)| → 0",
    r"\max_k \left| q_{\text{with}}(k) - q_{\text{without}}(k) \right| \to 0",
)


def escape_limit(
    model: Epidemic, claim: Any = None, *, sizes: Any = None, seconds: Any = DEFAULT_SECONDS
) -> Report:
    """Check assumption (ii) of Eseghir et al. (2013): max_k |q(k) − ĝ(1 − k/M)| tends to 0.

    M is the size of the group for the randomised and sampling models, and N for the others. The
    table gives the largest error over every k and every kind, beside the bound of their §4.

    Args:
        claim: Your own ĝ in `model.z`, or the law that it generates, or a list with one for each
            group or type.
        sizes: The total sizes N of the table.
        seconds: The processor time after which the verdict is "undecided".

    >>> model = fs.reed_frost(n=100, r0=2)
    >>> fs.verify.escape_limit(model).verdict, fs.verify.escape_limit(model, "1/(3 - 2*z)").verdict
    ('proved', 'refuted')
    """
    require_model(model)
    claimed = None if claim is None else _read_claims(claim, model)
    try:
        derived: Vector | None = model.evaluator.limits
    except NoLimitError:
        if _has_formulas(model) and (jump := attempt(lambda: find_jump(model))):
            subject = Claim(_TITLE, Phrase(_UNIFORM, " for some continuous ", _G_HAT), model)
            return subject.report("refuted", _JUMP, witness=jump)
        if claimed is None or (isinstance(model.rule, CollectiveRule) and not _has_formulas(model)):
            raise
        derived = None
    claimed = claimed or model.evaluator.limits
    statement = Phrase(_UNIFORM, " for ", _G_HAT, Math(" = ", "="), _one_or_all(model, claimed))
    check = _EscapeCheck(Claim(_TITLE, statement, model), model, claimed, derived, sizes)
    return check.claim.settle(check.report, seconds)


def sampling_limit(
    model: Epidemic, claim: Any = None, *, sizes: Any = None, seconds: Any = DEFAULT_SECONDS
) -> Report:
    """Check that sampling with and without replacement share one limit (Eseghir et al. 2013, §4.4).

    Their escape functions differ by at most Σ_i E R_i²/n_i, where R_i is the number of contacts in
    group i. `model` is either of the two, and `claim` is your own ĝ for both. The other keywords
    are those of `escape_limit`.

    >>> report = fs.verify.sampling_limit(fs.sampling(n=50, contacts=3, replace=False))
    >>> report.verdict, report.evidence["bound of §4.4"]
    ('proved', 9/n)
    """
    require_model(model)
    if not isinstance(rule := model.rule, Sampling):
        raise refusal("model", model, "it must come from fs.sampling")
    twins = [model.constructor(**{**model.arguments, "replace": each}) for each in (True, False)]
    subject = Claim(
        "One limit for both kinds of sampling (Eseghir et al. 2013)", Phrase(_SAME), model
    )
    if claim is not None:
        first = escape_limit(twins[0], claim, sizes=sizes, seconds=seconds)
        subject = replace(subject, statement=Phrase(_SAME, ", and ", first.statement))
        if not first:
            return replace(first, title=subject.title, statement=subject.statement, model=model)

    def work() -> Report:
        bound = replacement_bound(rule, model.population.sizes_in_n)
        proof = None
        if _vanishes(bound) and (claim is None or first.verdict == "proved"):
            proof = "The bound of §4.4 holds for every k, and tends to 0."
        if parameters_of(model):
            return _without_numbers(subject, proof, bound)
        models = ladder(twins[1], sizes)
        errors = [
            _largest_gap(each, each.evaluator.balls(), twins[0].resize(each.n).evaluator.balls())
            for each in models.values()
        ]
        bounds = [replacement_bound(rule, each.population.sizes) for each in models.values()]
        return _concluded(subject, judge(list(models), errors), proof, bound, bounds)

    return subject.settle(work, seconds)


@dataclass(frozen=True)
class _EscapeCheck:
    claim: Claim
    model: Epidemic
    claimed: Vector
    derived: Vector | None
    sizes: Any

    @cached_property
    def _z(self) -> Vector:
        return self.model.population.per_group(symbols.z)

    def report(self) -> Report:
        model, derived = self.model, self.derived
        if derived is None or not all(map(are_equal, derived, self.claimed)):
            refutation = self._refutation()
            return self._by_numbers_alone() if refutation is None else refutation
        bound = escape_bound(model, model.population.sizes_in_n)
        is_exact = is_own_limit(model)
        proof = self._proof(is_exact, bound)
        if parameters_of(model):
            return _without_numbers(self.claim, proof, bound)
        models = ladder(model, self.sizes)
        pairs = [(reference(model, each), each) for each in models.values()]
        errors = [self._error(each, base.evaluator.limits) for base, each in pairs]
        errors = [Enclosure(0, 0) if is_exact and 0 in error else error for error in errors]
        bounds = [escape_bound(base, each.population.sizes) for base, each in pairs]
        # The limit at each point is known, so the errors need only show that they vanish.
        judgement = judge(list(models), errors, None)
        if proof is None:
            judgement = beside_formulas(judgement, *derived)
        report = _concluded(self.claim, judgement, proof, bound, bounds)
        return replace(report, table=report.table.noted(rounding_note(model, models.values())))

    def _proof(self, is_exact: bool, bound: Bound | None) -> str | None:
        rule = self.model.rule
        if is_exact:
            return "q(k) equals ĝ(1 − k/M) identically, for every n and k."
        if not rule.is_trusted:
            return None
        if bound and _vanishes(bound):
            return f"The bound of {bound.section} holds for every k, and tends to 0."
        if not isinstance(rule, Sampling) or rule.with_replacement:
            return _BY_SERIES
        # Its ĝ is derived from the model with replacement, so that link needs its own proof.
        if _vanishes(replacement_bound(rule, self.model.population.sizes_in_n)):
            return f"The bound of §4.4 tends to 0, so we may sample with replacement. {_BY_SERIES}"
        return None

    def _refutation(self) -> Report | None:
        for kind, (limit, claim) in enumerate(zip(self.derived or (), self.claimed, strict=False)):
            if found := find_difference(limit, claim, self._z):
                place = {"index of the infective": kind} if len(self.claimed) > 1 else {}
                shown = (
                    "The limit of q in n, found by series, differs from the claim at the witness: "
                    "their enclosures are disjoint."
                )
                table = None
                if not parameters_of(self.model):
                    with suppress(PrecisionError, TooLargeError):
                        table = self._judgement().table(_CAPTION)
                evidence = {"limit of q": _one_or_all(self.model, self.derived or ())}
                return self.claim.report("refuted", shown, table, evidence, place | found.witness)
        return None

    def _by_numbers_alone(self) -> Report:
        if parameters_of(self.model):
            return _without_numbers(self.claim, None, None)
        judgement = self._judgement()
        if self.derived is not None or not all(map(is_continuous, self.claimed)):
            judgement = beside_formulas(judgement, *self.claimed)
        return _concluded(self.claim, judgement, None, None, [])

    def _judgement(self) -> Judgement:
        models = ladder(self.model, self.sizes)
        errors = [self._error(each, self.claimed) for each in models.values()]
        return judge(list(models), errors, DEFAULT_RESOLUTION)

    def _error(self, sized: Epidemic, limits: Vector) -> Enclosure:
        return _largest_gap(sized, sized.evaluator.balls(), limit_at_k(sized, limits))


def _largest_gap(sized: Epidemic, left: Escape, right: Escape) -> Enclosure:
    sizes = sized.population.counts
    require_few_points(sizes)
    with working_precision(_BITS):
        points = itertools.product(*(range(size + 1) for size in sizes))
        gaps = (abs(a - b) for k in points for a, b in zip(left(k), right(k), strict=True))
        return abs(Enclosure.from_ball(functools.reduce(arb.max, gaps)))


def _concluded(
    claim: Claim,
    judgement: Judgement,
    proof: str | None,
    bound: Bound | None,
    bounds: Sequence[Bound | None],
) -> Report:
    judgement = judgement.beside_proof(proof) if proof else judgement
    verdict, shown, beside = judgement.verdict, judgement.reason, {}
    if bound:
        beside["bound"] = values = list(map(_bound_at, bounds, judgement.sizes))
        pairs = zip(judgement.errors, values, strict=True)
        if any(value is not None and error.lower > value.upper for error, value in pairs):
            verdict, shown = "undecided", f"An error exceeds the bound of {bound.section}."
    evidence = _bound_evidence(claim, bound) | judgement.evidence
    return claim.report(verdict, shown, judgement.table(_CAPTION, beside), evidence)


def _without_numbers(claim: Claim, proof: str | None, bound: Bound | None) -> Report:
    if proof is None:
        reason = "Algebra did not settle it, and numbers need a model without symbols; use subs."
        return claim.report("undecided", reason)
    shown = f"{proof} That holds for general values of the symbols, so there is no table."
    return claim.report("proved", shown, evidence=_bound_evidence(claim, bound))


def _bound_evidence(claim: Claim, bound: Bound | None) -> dict[str, Any]:
    return {f"bound of {bound.section}": _one_or_all(claim.model, bound.formulas)} if bound else {}


def _bound_at(bound: Bound | None, size: int) -> Enclosure | None:
    values = [formula.subs(symbols.n, size) for formula in bound.formulas] if bound else []
    if not values or not all(value.is_finite for value in values):
        return None
    return max(map(enclose, values), key=lambda value: value.upper)


def _vanishes(bound: Bound | None) -> bool:
    return bound is not None and all(known_limit(formula) == 0 for formula in bound.formulas)


def _one_or_all(model: Epidemic, formulas: Vector) -> sympy.Basic:
    return sympy.Tuple(*formulas) if model.population.is_joint else formulas[0]


def _has_formulas(model: Epidemic) -> bool:
    """Whether q is the user's own formula, which says for itself how it scales."""
    rule = model.rule
    return isinstance(rule, CollectiveRule) and not any(isinstance(q, Tabulated) for q in rule.q)


def _read_claims(claim: Any, model: Epidemic) -> Vector:
    population = model.population
    z = population.per_group(symbols.z)
    return read_vector(
        claim,
        "claim",
        population.kinds,
        lambda value, name: read_pgf(value, z, model, name),
        "group" if population.shares is None else "type",
    )
