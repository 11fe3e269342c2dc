"""Random draws for many runs at once. Row r of every array belongs to run r."""

import math

import numpy as np

from exactfs.laws.sums import Counts

_NUMPY_URN = 10**9
# How often one person may be picked in a round. More has a chance below 1e-25. The rarest come
# first, which keeps numpy's conditional probabilities accurate.
_TIMES = np.arange(24, -1, -1)
_FACTORIALS = np.array([math.factorial(times) for times in _TIMES], dtype=float)


def hypergeometric(
    generator: np.random.Generator, good: Counts, bad: Counts, sample: Counts
) -> Counts:
    """The number of good ones in a sample without replacement, from an urn of any size."""
    if np.all(good + bad < _NUMPY_URN):
        return generator.hypergeometric(good, bad, sample)
    # Taking each ball independently gives nearly the right number. Then the surplus is sampled
    # from those taken, or the shortfall from the others.
    found, sign = np.zeros_like(good), np.ones_like(good)
    while sample.any():
        chance = sample / np.maximum(good + bad, 1)
        took_good, took_bad = generator.binomial(good, chance), generator.binomial(bad, chance)
        found += sign * took_good
        surplus = took_good + took_bad - sample
        good = np.where(surplus > 0, took_good, good - took_good)
        bad = np.where(surplus > 0, took_bad, bad - took_bad)
        sign, sample = np.where(surplus > 0, -sign, sign), np.abs(surplus)
    return found


def union_sizes(
    generator: np.random.Generator, sizes: Counts, counts: Counts, people: int
) -> Counts:
    """For each run, the size of the union of `counts` random subsets of so many `people`.

    `sizes` lists the subsets run by run. The union of two is again a random subset, so they are
    merged in pairs, round after round.
    """
    # Empty subsets are common, as between groups that do not meet.
    kept = np.concatenate([[0], np.cumsum(sizes > 0)])
    sizes, counts = sizes[sizes > 0], np.diff(kept[np.cumsum(counts)], prepend=0)
    while counts.max() > 1:
        place = np.arange(len(sizes)) - np.repeat(np.cumsum(counts) - counts, counts)
        is_second = place & 1 == 1
        second = np.flatnonzero(is_second)
        left, right = sizes[second - 1], sizes[second]
        sizes[second - 1] += hypergeometric(generator, people - left, left, right)
        sizes, counts = sizes[~is_second], (counts + 1) // 2
    unions = np.zeros_like(counts)
    unions[counts > 0] = sizes
    return unions


def unmet_after(
    generator: np.random.Generator, tally: Counts, unmet: Counts, people: int
) -> Counts:
    """For each run, how many of the `unmet` lie in none of tally[run, r] random subsets of size r.

    Let each subset pick its first member, then each its second, and so on. Those whom it may not
    pick again are met already, so after j picks it finds each unmet person with the chance
    1/(people − j), whatever the others do. That is a pick with replacement.
    """
    unmet, hits = unmet.copy(), np.zeros_like(unmet)
    larger = np.cumsum(tally[:, :0:-1], axis=1)[:, ::-1]
    for j, picks in enumerate(larger.T[:people]):
        # Hits are saved up, unless the count of the unmet is too stale to give a probability.
        due = (picks > 0) & (unmet > people - j)
        unmet[due] -= distinct_picks(generator, hits[due], unmet[due])
        hits[due] = 0
        hits += generator.binomial(picks, np.minimum(unmet / (people - j), 1))
    return unmet - distinct_picks(generator, hits, unmet)


def distinct_picks(generator: np.random.Generator, picks: Counts, people: Counts) -> Counts:
    """For each run, how many of its `people` are met in so many picks with replacement.

    When the number of picks is Poisson, each person's is an independent Poisson count, so one
    multinomial draw makes them all. Rounds of a little fewer picks than are left use them up.
    """
    picks, unmet = picks.copy(), people.copy()
    while len(runs := np.flatnonzero(picks)):
        left, pool = picks[runs], unmet[runs]
        rate = np.minimum((left + 0.5 - np.sqrt(left)) / pool, 1)[:, np.newaxis]
        tally = generator.multinomial(pool, np.exp(-rate) * rate**_TIMES / _FACTORIALS)
        used = tally @ _TIMES
        # Whatever their number, the picks are uniform, so a round with too many can be dropped.
        fits = used <= left
        unmet[runs] = np.where(fits, tally[:, -1], pool)
        # Of the picks still to come, only those that fall on someone unmet can matter.
        picks[runs] = generator.binomial(left - used * fits, unmet[runs] / pool)
    return people - unmet
