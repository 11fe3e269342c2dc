"""Assumption (ii): the escape function q tends to ĝ, uniformly in k."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_vector, refusal
from exactfs.arithmetic.large_n import known_limit, limit_in_n
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.precision import working_precision
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError, PrecisionError
from exactfs.models.rules import Vector
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Formulas, Sizes
from exactfs.verify.approximation.escape_bounds import Bound, escape_bound, replacement_bound
from exactfs.verify.approximation.scaled_escape import (
    Escape,
    is_own_limit,
    limit_at_k,
    why_no_limit,
)
from exactfs.verify.approximation.uniform import Suprema, UniformLimit
from exactfs.verify.claims import has_numerical_q, read_pgf, require_model, varied
from exactfs.verify.conditions import model_at
from exactfs.verify.judging.errors import Judgement
from exactfs.verify.judging.region import Region
from exactfs.verify.mechanism import limit_by_mechanism, require_sound_q, scales_of
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about
from exactfs.verify.sizes import at_size, at_sizes, reference, require_few_points, rounding_note
from exactfs.verify.time_limit import attempt

_BITS = 128
_FEW_SIZES = (12, 24)
_TITLE = "Assumption (ii) of Eseghir et al. (2013)"
_G_HAT = Math("ĝ", r"\hat g")
_CAPTION = "The largest error over every k, certified."
_BROKEN = "An error exceeds the bound of the paper."
_BY_SERIES = (
    "At each z, the limit of q in n is ĝ(z), by series. Since q decreases in k and ĝ is "
    "continuous, the limit is uniform (Pólya's theorem)."
)
_UNIFORM = Math(
    "max over k of |q(k) − ĝ(1 − k/M)| → 0", r"\max_k \left| q(k) - \hat g(1 - k/M) \right| \to 0"
)
_SAME = Math(
    "max over k of |q_with(k) − q_without(k)| → 0",
    r"\max_k \left| q_{\text{with}}(k) - q_{\text{without}}(k) \right| \to 0",
)


def escape_limit(
    model: Epidemic,
    claim: Formulas | None = None,
    *,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check assumption (ii) of Eseghir et al. (2013): max_k |q(k) − ĝ(1 − k/M)| tends to 0.

    M is the size of the group for the randomised and sampling models, and N for the others. The
    table gives the largest error over every k and every infective, beside the bound of their §4.

    Args:
        model: The epidemic.
        claim: Your own ĝ in `model.z`, or the law that it generates, or a list with one for each
            group or type.
        sizes: The total sizes N of the table.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: No limit of q is found, none is claimed, and none is ruled out.

    >>> model = fs.reed_frost(n=100, r0=2)
    >>> fs.verify.escape_limit(model).verdict, fs.verify.escape_limit(model, "1/(3 - 2*z)").verdict
    ('proved', 'refuted')
    """
    require_model(model)
    claimed = None if claim is None else _read_claims(claim, model)
    try:
        derived = model.evaluator.limits
    except NoLimitError:
        if model.rule.has_formula and (fault := attempt(lambda: why_no_limit(model))):
            which = Phrase(Math(" = ", "="), _one_or_all(model, claimed)) if claimed else ""
            statement = Phrase(_UNIFORM, " with a continuous ", _G_HAT, which)
            return claim_about(model, _TITLE, statement).report(
                "refuted", fault[0], witness=fault[1]
            )
        if claimed is None or not model.rule.has_formula:
            raise
        derived = claimed
    stated = claimed or derived
    statement = Phrase(_UNIFORM, " with ", _G_HAT, Math(" = ", "="), _one_or_all(model, stated))
    subject = claim_about(model, _TITLE, statement)
    return subject.settle(lambda: _Escape(model, sizes).check(subject, stated), seconds)


def sampling_limit(
    model: Epidemic,
    claim: Formulas | None = None,
    *,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Check that sampling with and without replacement share one limit (Eseghir et al. 2013, §4.4).

    Their escape functions differ by at most Σ_i E R_i²/n_i, where R_i is the number of contacts in
    group i.

    Args:
        model: A model of `fs.sampling`, with or without replacement.
        claim: Your own ĝ for both.
        sizes: The total sizes N of the table.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model does not sample, or the claim cannot be read.

    >>> report = fs.verify.sampling_limit(fs.sampling(n=50, contacts=3, replace=False))
    >>> report.verdict, report.evidence["bound of §4.4"]
    ('proved', 9/n)
    """
    require_model(model)
    if model.rule.picks is None:
        raise refusal("model", model, "it must come from fs.sampling")
    twins = [varied(model, replace=each) for each in (True, False)]
    title = "One limit for both kinds of sampling (Eseghir et al. 2013)"
    subject = claim_about(model, title, Phrase(_SAME))
    if claim is not None:
        first = escape_limit(twins[0], claim, sizes=sizes, seconds=seconds)
        subject = replace(subject, statement=Phrase(_SAME, ", and ", first.statement))
        if not first:
            return replace(first, title=subject.title, statement=subject.statement, model=model)

    gap = _Replacement(twins, sizes, claim is None or first.verdict == "proved")
    return subject.settle(lambda: gap.check(subject, (sympy.S.Zero,)), seconds)


class _Escape(UniformLimit):
    """q at k = M(1 − z). Its limit is derived here, and owes nothing to `model.g_hat`."""

    model: Epidemic

    def __init__(self, model: Epidemic, sizes: Sizes | None) -> None:
        self.model, self.sizes = model, sizes
        self.variables = model.population.per_group(symbols.z)
        self.has_numbers = has_numerical_q(model)
        self.limits = attempt(lambda: limit_by_mechanism(model))

    @property
    def lowest(self) -> tuple[mpq, ...]:
        """Where M is N, a group's own k reaches only its share of that."""
        pairs = zip(self.model.population.sizes_in_n, scales_of(self.model), strict=True)
        return tuple(1 - enclose(limit_in_n(size / scale)).lower for size, scale in pairs)

    def at(self, model: Epidemic) -> "_Escape":
        return _Escape(model, _FEW_SIZES)

    def between_sizes(self, judgement: Judgement, claimed: Vector) -> Judgement:
        def error_at(size: int) -> Enclosure:
            sized = at_size(self.model, size)
            return _largest_gap(sized, limit_at_k(sized, claimed))

        return judgement.unless_oscillating(error_at)

    @cached_property
    def bound(self) -> Bound | None:
        return escape_bound(self.model, self.model.population.sizes_in_n)

    def evidence(self) -> dict[str, object]:
        known = {"limit of q": self.limits}
        if self.bound:
            known[f"bound of {self.bound.section}"] = self.bound.formulas
        return {name: _one_or_all(self.model, each) for name, each in known.items() if each}

    def proof(self) -> str | None:
        require_sound_q(self.model)
        self._require_bound_at_a_point()
        if self.limits and is_own_limit(self.model, self.limits):
            return "q(k) equals ĝ(1 − k/M) identically, for every n and k."
        if not self.model.rule.is_trusted:
            return None
        if self.bound and _vanishes(self.bound):
            section = self.bound.section
            return f"ĝ is the limit of {section}, whose bound holds for every k, and tends to 0."
        picks = self.model.rule.picks
        if not picks or picks.with_replacement:
            return _BY_SERIES
        # Its ĝ is derived from the model with replacement, so that link needs its own proof.
        if _vanishes(replacement_bound(self.model, self.model.population.sizes_in_n)):
            return f"The bound of §4.4 tends to 0, so we may sample with replacement. {_BY_SERIES}"
        return None

    def _require_bound_at_a_point(self) -> None:
        """With symbols there is no table, so q is held against the bound at one of their values."""
        point = None if self.has_numbers else next(Region(self.model).points(), None)
        if point and (numeric := model_at(self.model, point)):
            found = attempt(lambda: self.at(numeric).suprema(None))
            if found and found.fault:
                raise PrecisionError(f"an error of {numeric!r} exceeds the bound of the paper")

    def suprema(self, claimed: Vector | None) -> Suprema:
        models, errors, bounds = at_sizes(self.model, self.sizes), {}, []
        is_exact = not claimed and self.limits and is_own_limit(self.model, self.limits)
        for size, sized in models.items():
            base = reference(self.model, sized)
            limits = claimed or limit_by_mechanism(base) or base.evaluator.limits
            error = _largest_gap(sized, limit_at_k(sized, limits))
            errors[size] = Enclosure(0, 0) if is_exact and 0 in error else error
            bounds.append(None if claimed else escape_bound(base, sized.population.sizes))
        note = "" if claimed else rounding_note(self.model, models.values())
        return _beside_bounds(errors, bounds, note)


class _Replacement(_Escape):
    """The difference of the q's of sampling with and without replacement."""

    def __init__(self, twins: Sequence[Epidemic], sizes: Sizes | None, can_prove: bool) -> None:
        super().__init__(twins[1], sizes)
        self._other, self._can_prove = twins[0], can_prove
        self.bound = replacement_bound(self.model, self.model.population.sizes_in_n)
        self.limits = (sympy.S.Zero,) if _vanishes(self.bound) else None

    def evidence(self) -> dict[str, object]:
        return {"bound of §4.4": _one_or_all(self.model, self.bound.formulas)} if self.bound else {}

    def proof(self) -> str | None:
        self._require_bound_at_a_point()
        return "The bound of §4.4 holds for every k, and tends to 0." if self._can_prove else None

    def at(self, model: Epidemic) -> "_Replacement":
        return _Replacement([varied(model, replace=True), model], _FEW_SIZES, self._can_prove)

    def between_sizes(self, judgement: Judgement, claimed: Vector) -> Judgement:
        return judgement.unless_oscillating(lambda size: self._gap(at_size(self.model, size)))

    def _gap(self, sized: Epidemic) -> Enclosure:
        return _largest_gap(sized, self._other.resize(sized.n).evaluator.balls())

    def suprema(self, claimed: Vector | None) -> Suprema:
        errors, bounds = {}, []
        for size, sized in at_sizes(self.model, self.sizes).items():
            errors[size] = self._gap(sized)
            bounds.append(replacement_bound(self.model, sized.population.sizes))
        return _beside_bounds(errors, bounds)


def _largest_gap(sized: Epidemic, other: Escape) -> Enclosure:
    sizes, q = sized.population.counts, sized.evaluator.balls()
    require_few_points(sizes)
    with working_precision(_BITS):
        points = itertools.product(*(range(size + 1) for size in sizes))
        gaps = (abs(a - b) for k in points for a, b in zip(q(k), other(k), strict=True))
        return abs(Enclosure.from_ball(reduce(arb.max, gaps)))


def _beside_bounds(
    errors: Mapping[int, Enclosure], bounds: Sequence[Bound | None], note: str = ""
) -> Suprema:
    values = list(map(_bound_at, bounds, errors))
    pairs = zip(errors.values(), values, strict=True)
    is_broken = any(value is not None and error.lower > value.upper for error, value in pairs)
    beside = {"bound": values} if any(bounds) else {}
    return Suprema(errors, f"{_CAPTION} {note}".strip(), beside, _BROKEN * is_broken)


def _bound_at(bound: Bound | None, size: int) -> Enclosure | None:
    values = [replaced(formula, {symbols.n: size}) for formula in bound.formulas] if bound else []
    if not values or not all(value.is_finite for value in values):
        return None
    return max(map(enclose, values), key=lambda value: value.upper)


def _vanishes(bound: Bound | None) -> bool:
    return bound is not None and all(known_limit(formula) == 0 for formula in bound.formulas)


def _one_or_all(model: Epidemic, formulas: Vector) -> sympy.Basic:
    return sympy.Tuple(*formulas) if model.population.is_joint else formulas[0]


def _read_claims(claim: object, model: Epidemic) -> Vector:
    population = model.population
    read = partial(read_pgf, model, population.per_group(symbols.z))
    return read_vector(claim, "claim", population.kinds, read, population.counted_by)
