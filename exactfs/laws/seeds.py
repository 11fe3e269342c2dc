"""What fixes a random result: a whole number, or a source of random numbers to draw one from."""

from typing import TypeAlias

import numpy as np

from exactfs.annotations import Count
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.errors import InputError

Seed: TypeAlias = Count | np.random.Generator | np.random.SeedSequence | None
"""A whole number, a numpy `Generator` or `SeedSequence`, or None for a fresh seed."""


def read_seed(seed: object) -> int:
    """Read a seed as a whole number, which a result can record and which repeats that result.

    A generator gives one draw, so two calls that share it get independent results.
    """
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**63, dtype=np.uint64))
    sources = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)
    if seed is None or isinstance(seed, sources):
        return int(np.random.default_rng(seed).integers(2**63))
    try:
        return read_count(seed, "seed")
    except InputError:
        rule = "it must be a whole number, 0 or more, or a numpy Generator"
        raise refusal("seed", seed, rule) from None
