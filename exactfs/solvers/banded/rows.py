"""Rows K(s, ·) of the removal chain, computed in balls: the law of the cases of one infective."""

import math
from collections.abc import Callable, Iterable

from flint import arb, arb_poly

from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import InputError, PrecisionError
from exactfs.solvers.banded.band import Band

Escape = Callable[[int], arb]
"""k ↦ q(k), as a ball at the working precision."""

# For sums of positive terms, where nothing cancels.
ROW_BITS = 192

# A long row is thinned in pieces, or the polynomial product would take quadratic time.
PIECE = 1024

MAX_DIFFERENCED_BITS = Cap.DIFFERENCED_BITS.most


def differenced_row(n: int, q: Escape, cut: float, *, whole: bool = False) -> Band:
    """K(n, j) = C(n,j) Σᵢ (−1)^(j−i) C(j,i) q(n−i), for as many j as hold all but `cut`.

    The row is refused if it shows that q is no model. `whole` computes, and so checks, all of it.
    """
    length = n + 1 if whole else min(n + 1, 32)
    while True:
        row, missing = _differences(n, q, length, cut)
        if length > n or missing <= cut:
            return row.trimmed(cut)
        length = min(n + 1, _longer(row, missing, cut))


def _longer(row: Band, missing: float, cut: float) -> int:
    """A length to try next: enough if the tail goes on falling geometrically, or else twice."""
    length = len(row.masses)
    fall = math.log1p(row.masses[-(length // 4) :].sum() / missing)
    quarters = math.log(missing / cut) / fall if fall > 1e-6 else math.inf
    return int(length * (1.1 + quarters / 4)) if quarters < 8 else 2 * length


def _differences(n: int, q: Escape, length: int, cut: float) -> tuple[Band, float]:
    """The first `length` entries of the row, and a bound on the mass of the others."""
    worst = min(length - 1, 2 * n // 3)  # where the cancellation, C(n,j) 2^j, is greatest
    needed = math.comb(n, worst).bit_length() + worst - int(math.log2(cut)) + 64
    for bits in (needed, 2 * needed, 4 * needed, 8 * needed):
        if bits * length > MAX_DIFFERENCED_BITS:
            raise too_large(
                f"one infective can infect thousands of the n = {n} susceptibles, too many to "
                "follow with tolerance=",
                "a smaller n",
                "upto= with digits= for the small outbreaks",
            )
        with working_precision(bits):
            entries = _alternating_sums(n, q, length)
            missing = 1 - sum(entries, arb(0))
            _refuse_unless_a_law(entries, missing)
            if missing.rad() < cut / 4:
                _refuse_unless_implied(n, q, entries, missing)
                return Band.below(0, entries), float(missing.upper())
    raise PrecisionError("q could not be evaluated accurately enough for tolerance=")


def _alternating_sums(n: int, q: Escape, length: int) -> list[arb]:
    # The j-th difference over j! is a coefficient of exp(−x) Σ q(n−i) xⁱ / i!.
    inverses = _running_products(arb(1), ((1, i) for i in range(1, length)))
    values = arb_poly([q(n - i) * inverse for i, inverse in enumerate(inverses)])
    product = values * arb_poly([-x if i % 2 else x for i, x in enumerate(inverses)])
    falling = _running_products(arb(1), ((n - j, 1) for j in range(length - 1)))
    return [product[j] * factor for j, factor in enumerate(falling)]


def _refuse_unless_a_law(entries: list[arb], missing: arb) -> None:
    negative = [(f"exactly {j}", entry) for j, entry in enumerate(entries) if entry < 0]
    if missing < 0:
        negative.append((f"more than {len(entries) - 1}", missing))
    if negative:
        cases, probability = negative[0]
        raise InputError(
            f"q is not a model: one infective would infect {cases} of the susceptibles "
            f"with the negative probability {probability.str(3, radius=False)}"
        )


def _refuse_unless_implied(n: int, q: Escape, entries: list[arb], missing: arb) -> None:
    """The start of a row comes from q(k) for k near n, yet all but fixes q(k) for small k."""
    if len(entries) > n or not missing < 1e-3:
        return
    for k in {min(4**power, n) for power in range(n.bit_length() // 2 + 1)}:
        ratios = ((max(n - k - j, 0), n - j) for j in range(len(entries) - 1))
        spared = _running_products(arb(1), ratios)  # C(n−j, k) / C(n, k)
        gap = q(k) - sum(entry * chance for entry, chance in zip(entries, spared, strict=True))
        if gap < 0 or gap > missing:
            raise InputError(
                f"q is not a model: q({k}) = {q(k).str(12, radius=False)}, but its values near "
                f"k = n leave only {(q(k) - gap).str(12, radius=False)} for it"
            )


def counted_row(n: int, pmf: Callable[[int], arb], cut: float) -> Band:
    """The law of a count that is capped at n."""
    with working_precision(ROW_BITS):
        entries: list[arb] = []
        missing = arb(1)
        while len(entries) < n and not missing < cut:
            entries.append(pmf(len(entries)))
            missing -= entries[-1]
        _refuse_unless_a_law(entries, missing)
        return Band.below(0, [*entries, missing] if len(entries) == n else entries).trimmed(cut)


def mixed_binomial_row(
    n: int, mixture: Iterable[tuple[arb, arb]], cut: float, *, most: int, error: float = 0.0
) -> Band:
    """Σ w Binomial(n, 1 − Q) over the pairs (w, Q) of `mixture`, on `most` cases or fewer.

    `error` bounds the summed distance of those entries from the true row's.
    """
    with working_precision(ROW_BITS):
        entries = [arb(0)] * (most + 1)
        for weight, escape in mixture:
            for j, term in _binomial_terms(n, weight, escape, cut, most):
                entries[j] += term
        return Band.below(0, entries, error).trimmed(cut)


def _binomial_terms(
    n: int, weight: arb, escape: arb, cut: float, most: int
) -> Iterable[tuple[int, arb]]:
    infection = 1 - escape
    if not n * escape > cut / 2:
        return [(n, weight * (1 - n * escape))] if most == n else []
    spread = deviation(float(n * escape * infection), cut / 1000 / max(float(weight), cut))
    mean = float(n * infection)
    cases = range(max(int(mean - spread), 0), min(int(mean + spread), most) + 1)
    if not cases:
        return []
    term = weight * arb.bin_uiui(n, cases[0]) * escape ** (n - cases[0])
    if cases[0]:
        term *= infection ** cases[0]
    odds = infection / escape
    terms = _running_products(term, ((odds * (n - j), j + 1) for j in cases[:-1]))
    return zip(cases, terms, strict=True)


def thinned(row: Band, n: int, s: int, cut: float) -> Band:
    """K(s, j) = Σₗ K(n, j+l) C(s,j) C(n−s,l) / C(n, j+l): the cases that fall among s of the n."""
    cases = _likely_share(row, n, s, cut)
    with working_precision(ROW_BITS):
        entries = [arb(0)] * len(cases)
        for at in range(0, len(row.masses), PIECE):
            piece = Band(row.start + at, row.masses[at : at + PIECE]).trimmed(0.0)
            if len(piece.masses):
                for j, term in _thinned_terms(piece, n, s, cut):
                    if j in cases:
                        entries[j - cases.start] += term
        return Band.below(cases.start, entries, row.excess).trimmed(cut)


def _thinned_terms(row: Band, n: int, s: int, cut: float) -> Iterable[tuple[int, arb]]:
    inside, outside = _likely_share(row, n, s, cut), _likely_share(row, n, n - s, cut)
    subsets = _binomials(n, range(row.start, row.stop))
    each = [mass / count for mass, count in zip(row.masses.tolist(), subsets, strict=True)]
    sums = arb_poly(each) * arb_poly(_binomials(n - s, outside)[::-1])
    shift = outside[-1] - row.start
    ways = zip(inside, _binomials(s, inside), strict=True)
    return ((j, sums[j + shift] * count) for j, count in ways if j + shift >= 0)


def _likely_share(row: Band, n: int, s: int, cut: float) -> range:
    """The numbers of the row's cases that may well fall among s of the n susceptibles."""
    share = s / n
    spread = deviation(row.stop * share * (1 - share), cut)
    fewest = max(int(row.start * share - spread), 0)
    return range(fewest, min(int(row.stop * share + spread), s, row.stop - 1) + 1)


def deviation(variance: float, cut: float) -> float:
    """A sum of indicators is further than this from its mean with probability about `cut`."""
    exponent = max(-math.log(cut), 1.0)  # Bernstein's inequality
    return 1 + exponent / 3 + math.sqrt(exponent**2 / 9 + 2 * exponent * max(variance, 0.0))


def _binomials(n: int, sizes: range) -> list[arb]:
    return _running_products(arb.bin_uiui(n, sizes[0]), ((n - j, j + 1) for j in sizes[:-1]))


def _running_products(first: arb, ratios: Iterable[tuple[arb | int, int]]) -> list[arb]:
    products = [first]
    for numerator, denominator in ratios:
        products.append(products[-1] * numerator / denominator)
    return products
