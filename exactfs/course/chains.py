"""Chains such as 1-2-1-0: the size of each generation in turn (Bailey 1975)."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, Unpack

import sympy

from exactfs.annotations import Count
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import as_list, refusal
from exactfs.arithmetic.systems import Element
from exactfs.arithmetic.values import Value
from exactfs.course.computation import Ways, Work, course_masses
from exactfs.course.restart import read_by_kind
from exactfs.errors import UnknownValueError
from exactfs.final_size.cost import count_products
from exactfs.models.model import Model
from exactfs.models.window import Window, window_for
from exactfs.render.cells import Caption, sentences
from exactfs.render.table import Table
from exactfs.results import captions
from exactfs.results.masses import Masses
from exactfs.results.result import Result, SymbolValues, TableOptions, captioned
from exactfs.solvers.chains import Course
from exactfs.solvers.weights import Point, below

Generations = tuple[Point, ...]
ChainLike: TypeAlias = str | Sequence[Count | Sequence[Count]]

_GENERATION = r"(\d{1,18}|\(\d{1,18}(,\d{1,18})*,?\))"
_CHAIN = re.compile(rf"{_GENERATION}(-{_GENERATION})*")
# Counting the chains of a window is itself slow beyond this, and they are far too many.
_DEEPEST_COUNT = 24
_OPERATIONS_PER_CHAIN = 20


@dataclass(frozen=True, repr=False, eq=False)
class Chains(Result, Mapping[tuple[Any, ...], Value]):
    """Each possible chain with its probability, by rising number of cases.

    A chain is a tuple that begins with `m` and ends with an empty generation. With groups or types
    each entry is itself a tuple. Text serves too: "1-2-1-0", or "(1,0)-(0,1)-(0,0)".

    >>> chains = fs.reed_frost(n=2, p="1/4").chains()
    >>> print(chains["1-1-0"], chains[1, 1, 1, 0], len(chains))
    9/32 3/32 4
    """

    model: Model
    upto: int | None
    """None if all chains are held. Otherwise just those with at most this many cases are."""
    _chains: tuple[Generations, ...]
    _masses: Masses

    @cached_property
    def _positions(self) -> dict[Generations, int]:
        return {chain: index for index, chain in enumerate(self._chains)}

    def __len__(self) -> int:
        return len(self._chains)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        if self.model.population.is_joint:
            return iter(self._chains)
        return (tuple(size for (size,) in chain) for chain in self._chains)

    def __getitem__(self, chain: ChainLike) -> Value:
        index = self._positions.get(read_chain(self.model, chain))
        if index is None:
            raise KeyError(chain)
        return self._masses.value(index)

    def pmf(self, chain: ChainLike) -> Value:
        """Look up the probability of a chain.

        Args:
            chain: The size of each generation.

        Returns:
            The probability. Unlike `chains[chain]`, it is 0 for an impossible chain.

        Raises:
            UnknownValueError: If the chain has more cases than `upto`.

        >>> print(fs.reed_frost(n=2, p=1).chains().pmf("1-1-0"))
        0
        """
        generations = read_chain(self.model, chain)
        if self.upto is not None and _cases(generations) > self.upto:
            raise UnknownValueError(
                f"this chain has more cases than upto={self.upto}; use chain_probability"
            )
        return self._masses.value(self._positions.get(generations))

    def probability(self, event: Callable[[tuple[Any, ...]], bool]) -> Value:
        """Add up the probabilities of some of the chains that are held.

        Args:
            event: Says whether a chain counts.

        Returns:
            The probability of the event.

        >>> print(fs.reed_frost(n=2, p="1/4").chains().probability(lambda chain: len(chain) > 3))
        3/32
        """
        if not callable(event):
            raise refusal(
                "event", event, "it must be a function of a chain; for one chain, use pmf"
            )
        chosen = (index for index, chain in enumerate(self) if event(chain))
        return self._masses.as_value(self._masses.total(chosen))

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List each chain with its size and probability.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption` and `label` of
                `Table`.

        Returns:
            A `Table` with the columns "chain", "size" and "probability".

        >>> print(fs.reed_frost(n=1, p="1/4").chains().table(caption=""))
        chain  size  probability
        -----  ----  -----------
        1-0       0  3/4
        1-1-0     1  1/4
        """
        cut = "" if self.upto is None else f" with at most {self.upto} case{'s' * (self.upto != 1)}"
        model, conventions = captions.described([self.model])
        note = sentences("Initial infectives are not counted in the size.", conventions)
        caption = Caption(f"Chains{cut}", model, ".", note=note)
        rows = (
            (_text(chain), _cases(chain), self._masses.value(index))
            for index, chain in enumerate(self._chains)
        )
        return Table(["chain", "size", "probability"], rows, **captioned(options, caption))

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols of the model."""
        return self.model.free_symbols

    def _with_values(self, values: SymbolValues) -> "Chains":
        return all_chains(self.model.subs(values), self.upto, Accuracy())


def _cases(chain: Generations) -> int:
    return sum(map(sum, chain[1:]))


def _text(chain: Generations) -> str:
    sizes = (",".join(map(str, generation)) for generation in chain)
    return "-".join(sizes if len(chain[0]) == 1 else (f"({size})" for size in sizes))


def read_chain(model: Model, chain: object) -> Generations:
    """Read a chain from the initial infectives on. One with an empty generation must end there."""
    entries: Sequence[object] | None = as_list(chain)
    if isinstance(chain, str) and _CHAIN.fullmatch(text := chain.replace(" ", "")):
        entries = [list(map(int, re.findall(r"\d+", part))) for part in text.split("-")]
    if entries is None or len(entries) < 2:
        raise refusal("chain", chain, 'give the size of each generation, as in "1-2-1-0"')
    generations = tuple(read_by_kind(model, entry, "chain") for entry in entries)
    if generations[0] != model.population.infectives:
        raise refusal("chain", chain, f"it must begin with the initial infectives, m = {model.m}")
    if any(generations[-1]) or not all(map(any, generations[1:-1])):
        raise refusal("chain", chain, "it must end at its first generation with no cases")
    return generations


def all_chains(model: Model, upto: object, accuracy: Accuracy) -> Chains:
    """List every possible chain of a window."""
    window = window_for(model, upto, False)
    remedy = "a smaller upto=, or chain_probability for one chain"
    work = Work(_count_chains(window) * _OPERATIONS_PER_CHAIN, remedy)
    start = model.population.infectives
    held: list[Generations] = []

    def read(course: Course, ways: Ways) -> list[Element]:
        found = sorted(course.chains(), key=lambda entry: (sum(entry[1]), entry[1], entry[0]))
        chances = {(start, *chain): mass * ways[cases] for chain, cases, mass in found}
        held[:] = held or chances
        return [chances.get(chain, 0) for chain in held]

    masses = course_masses(window, read, work, accuracy)
    # A type whose share is 0 gives chains that the sets of people alone do not rule out.
    kept = [index for index, mass in enumerate(masses.entries) if mass != 0]
    chains = tuple(held[index] for index in kept)
    masses = masses.regroup([index] for index in kept)
    return Chains(model, None if window.is_whole else window.depth, chains, masses)


def _count_chains(window: Window) -> int:
    """Count the chains, the impossible ones included, or give a lower bound if they are many."""
    if window.depth > _DEEPEST_COUNT or count_products(window) > 2**20:
        return max(1 << min(window.depth, 1000), count_products(window) * window.depth)
    counts: dict[Point, int] = defaultdict(int)
    for cases in window.points:
        counts[cases] = sum(counts[earlier] for earlier in below(cases)) or 1
    return sum(counts.values())


def chain_probability(model: Model, chain: object, accuracy: Accuracy) -> Value:
    """Compute the probability of one chain."""
    generations = read_chain(model, chain)[1:]
    cases = tuple(map(sum, zip(*generations, strict=True)))
    window = Window(model, sum(cases))
    if sum(cases) > window.depth or any(map(int.__gt__, cases, window.limits)):
        return accuracy.value(sympy.S.Zero)
    operations = count_products(window) + 5 * math.prod(count + 1 for count in cases) * window.depth
    work = Work(operations, "a chain with fewer cases")

    def read(course: Course, ways: Ways) -> list[Element]:
        return [course.chain(generations) * ways[cases]]

    return course_masses(window, read, work, accuracy).value(0)
