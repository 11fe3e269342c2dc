"""Assumption (ii): the escape function q tends to ĝ, uniformly in k."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

import sympy
from flint import arb

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_vector, refusal
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.precision import working_precision
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.models.rules import Vector
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Formulas, Sizes
from exactfs.verify.approximation.escape_bounds import Bound, escape_bound, replacement_bound
from exactfs.verify.approximation.scaled_escape import Escape, find_jump, is_own_limit, limit_at_k
from exactfs.verify.approximation.uniform import Suprema, UniformLimit
from exactfs.verify.claims import parameters_of, read_pgf, require_model, varied
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.sizes import at_sizes, reference, require_few_points, rounding_note
from exactfs.verify.time_limit import attempt

_BITS = 128
_TITLE = "Assumption (ii) of Eseghir et al. (2013)"
_G_HAT = Math("ĝ", r"\hat g")
_JUMP = (
    "The limit of q in n, found by series, jumps at z = 1, so no continuous ĝ can serve. To mend "
    "that, let the parameters scale with n, as in (1 - 2/fs.n)**fs.k."
)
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
        NoLimitError: No limit of q is found, and none is claimed.

    >>> model = fs.reed_frost(n=100, r0=2)
    >>> fs.verify.escape_limit(model).verdict, fs.verify.escape_limit(model, "1/(3 - 2*z)").verdict
    ('proved', 'refuted')
    """
    require_model(model)
    claimed = None if claim is None else _read_claims(claim, model)
    try:
        derived: Vector | None = model.evaluator.limits
    except NoLimitError:
        if (
            model.rule.has_formula
            and not model.rule.is_trusted
            and (jump := attempt(lambda: find_jump(model)))
        ):
            subject = Claim(_TITLE, Phrase(_UNIFORM, " for some continuous ", _G_HAT), model)
            return subject.report("refuted", _JUMP, witness=jump)
        if claimed is None or not model.rule.has_formula:
            raise
        derived = None
    claimed = claimed or model.evaluator.limits
    statement = Phrase(_UNIFORM, " for ", _G_HAT, Math(" = ", "="), _one_or_all(model, claimed))
    subject = Claim(_TITLE, statement, model)
    return subject.settle(lambda: _Escape(model, derived, sizes).check(subject, claimed), seconds)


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
    subject = Claim(
        "One limit for both kinds of sampling (Eseghir et al. 2013)", Phrase(_SAME), model
    )
    if claim is not None:
        first = escape_limit(twins[0], claim, sizes=sizes, seconds=seconds)
        subject = replace(subject, statement=Phrase(_SAME, ", and ", first.statement))
        if not first:
            return replace(first, title=subject.title, statement=subject.statement, model=model)

    gap = _Replacement(twins, sizes, claim is None or first.verdict == "proved")
    return subject.settle(lambda: gap.check(subject, (sympy.S.Zero,)), seconds)


class _Escape(UniformLimit):
    """q at k = M(1 − z)."""

    def __init__(self, model: Epidemic, limits: Vector | None, sizes: Sizes | None) -> None:
        self.model, self.limits, self.sizes = model, limits, sizes
        self.variables = model.population.per_group(symbols.z)
        self.has_numbers = not parameters_of(model)

    @cached_property
    def bound(self) -> Bound | None:
        return escape_bound(self.model, self.model.population.sizes_in_n)

    def evidence(self) -> dict[str, object]:
        known = {"limit of q": self.limits}
        if self.bound:
            known[f"bound of {self.bound.section}"] = self.bound.formulas
        return {name: _one_or_all(self.model, each) for name, each in known.items() if each}

    def proof(self) -> str | None:
        rule = self.model.rule
        if is_own_limit(self.model):
            return "q(k) equals ĝ(1 − k/M) identically, for every n and k."
        if not rule.is_trusted:
            return None
        if self.bound and _vanishes(self.bound):
            return f"The bound of {self.bound.section} holds for every k, and tends to 0."
        if rule.for_large_n == rule:
            return _BY_SERIES
        # Its ĝ is derived from the model with replacement, so that link needs its own proof.
        if _vanishes(replacement_bound(self.model, self.model.population.sizes_in_n)):
            return f"The bound of §4.4 tends to 0, so we may sample with replacement. {_BY_SERIES}"
        return None

    def suprema(self, claimed: Vector | None) -> Suprema:
        models, errors, bounds = at_sizes(self.model, self.sizes), {}, []
        is_exact = claimed is None and is_own_limit(self.model)
        for size, sized in models.items():
            base = reference(self.model, sized)
            error = _largest_gap(sized, limit_at_k(sized, claimed or base.evaluator.limits))
            errors[size] = Enclosure(0, 0) if is_exact and 0 in error else error
            bounds.append(None if claimed else escape_bound(base, sized.population.sizes))
        note = "" if claimed else rounding_note(self.model, models.values())
        return _beside_bounds(errors, bounds, note)


class _Replacement(_Escape):
    """The difference of the q's of sampling with and without replacement."""

    def __init__(self, twins: Sequence[Epidemic], sizes: Sizes | None, can_prove: bool) -> None:
        super().__init__(twins[1], None, sizes)
        self._other, self._can_prove = twins[0], can_prove
        self.bound = replacement_bound(self.model, self.model.population.sizes_in_n)
        self.limits = (sympy.S.Zero,) if _vanishes(self.bound) else None

    def evidence(self) -> dict[str, object]:
        return {"bound of §4.4": _one_or_all(self.model, self.bound.formulas)} if self.bound else {}

    def proof(self) -> str | None:
        return "The bound of §4.4 holds for every k, and tends to 0." if self._can_prove else None

    def suprema(self, claimed: Vector | None) -> Suprema:
        errors, bounds = {}, []
        for size, sized in at_sizes(self.model, self.sizes).items():
            errors[size] = _largest_gap(sized, self._other.resize(sized.n).evaluator.balls())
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
    values = [formula.subs(symbols.n, size) for formula in bound.formulas] if bound else []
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
