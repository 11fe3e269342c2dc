"""Laws built from other laws: mixtures, and vectors with one value for each group."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import sympy

from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import as_list, read_probability, refusal, require_sum_of_one
from exactfs.errors import InputError
from exactfs.laws.base import BlockExpectation, Constant, Law, as_float, spell
from exactfs.laws.sums import Counts, Samples


def as_law(value: object, name: str) -> Law:
    """Read a law. A bare number is a `Constant`, and a list is of `Independent` draws."""
    if isinstance(value, Law):
        return value
    if isinstance(value, type) and issubclass(value, Law):
        raise InputError(f"{name} = {value.__name__}: call it with its parameters to get a law")
    # "binomial(n, 2)" is a formula.
    if isinstance(value, str) and "binomial(" not in value and (named := _law_named(value)):
        rule = f"pass the law itself, as in fs.{named}(...), or a sympy Symbol for a constant"
        raise refusal(name, value, rule)
    if (entries := as_list(value)) is not None:
        return Independent([as_law(entry, f"{name}[{i}]") for i, entry in enumerate(entries)])
    try:
        return Constant(cast(Parameter, value))
    except InputError as error:
        raise InputError(name + str(error).removeprefix("value")) from None


def _bare(law: Law) -> Law | sympy.Expr:
    return law if law.constant is None else law.constant


def _law_named(text: str, family: type[Law] = Law) -> str | None:
    """Find the law whose name some text gives, as in "exponential" or "Gamma(2)"."""
    for law in family.__subclasses__():
        if law.__name__.lower() == text.partition("(")[0].strip().lower():
            return law.__name__
        if named := _law_named(text, law):
            return named
    return None


class _Composite(Law):
    """A law that inherits its traits from the laws that it is made of."""

    _members: tuple[Law, ...]

    def __init__(self, members: Iterable[Law], **arguments: object) -> None:
        super().__init__(**arguments)
        vars(self).update(_members=tuple(members))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return self._average(lambda law: law.laplace(s))

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        return self._average(lambda law: law.moment(k))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self._average(lambda law: law.pgf(z))

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        return self._average(lambda law: law.pmf(r))

    def expect(self, function: Callable[[sympy.Expr], sympy.Expr], last: sympy.Expr) -> sympy.Expr:
        return self._average(lambda law: law.expect(function, last))

    def _average(self, quantity: Callable[[Law], sympy.Expr]) -> sympy.Expr:
        """Return a quantity that is linear in the law of one number."""
        raise self._not_a_number()

    def _not_a_number(self) -> InputError:
        return InputError(f"{self} is the law of a vector, but that of one number is needed")

    def over_groups(self, block: BlockExpectation, groups: int) -> sympy.Expr:
        return self._over_groups(block, groups)

    def _over_groups(self, block: BlockExpectation, groups: int) -> sympy.Expr:
        return self._average(lambda law: law.over_groups(block, groups))

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        if self.is_vector:
            raise self._not_a_number()
        return self.sample_groups(generator, size, 1)[:, 0]

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return tuple(end for law in self._members for end in law.largest)

    @property
    def is_count(self) -> bool:
        return all(law.is_count for law in self._members)

    @property
    def is_trusted(self) -> bool:  # type: ignore[override]
        return all(law.is_trusted for law in self._members)

    @property
    def has_sampler(self) -> bool:
        return all(law.has_sampler for law in self._members)


class _Vector(_Composite):
    """A law with one value for each group, which has no transform of a single argument."""

    def __init__(self, members: Iterable[Law], **arguments: object) -> None:
        super().__init__(members, **arguments)
        if not self._members or any(law.is_vector for law in self._members):
            raise InputError(f"{self}: each part must be the law of a single number")

    @property
    def is_vector(self) -> bool:
        return True


class Shared(_Vector):
    """One draw from `law`, which an infective uses for every group.

    Args:
        law: The law of one number.

    >>> model = fs.randomised_reed_frost(n=(1, 1), m=(1, 0), escape=fs.Shared(fs.Uniform(0, 1)))
    >>> model.q[0]
    1/(k1 + k2 + 1)
    """

    law: Law

    def __init__(self, law: Law | Parameter) -> None:
        law = as_law(law, "law")
        super().__init__([law], law=law)

    def fits(self, groups: int) -> bool:
        return True

    def blocks(self, groups: Sequence[int]) -> list[tuple[Law, Sequence[int]]]:
        return [(self.law, groups)]

    def _over_groups(self, block: BlockExpectation, groups: int) -> sympy.Expr:
        return self.law.over_groups(block, groups)

    def sample_groups(self, generator: np.random.Generator, size: int, groups: int) -> Samples:
        return self.law.sample_groups(generator, size, groups)

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        return np.repeat(self.law.sample_sums(generator, counts, 1), groups, axis=1)


class Independent(_Vector):
    """An independent draw for each group. A row of a matrix of laws means this."""

    laws: tuple[Law, ...]

    def __init__(self, laws: Iterable[object]) -> None:
        read = tuple(as_law(law, f"laws[{i}]") for i, law in enumerate(laws))
        super().__init__(read, laws=read)

    def fits(self, groups: int) -> bool:
        return len(self.laws) == groups

    def blocks(self, groups: Sequence[int]) -> list[tuple[Law, Sequence[int]]]:
        return [(law, [group]) for law, group in zip(self.laws, groups, strict=True)]

    def _over_groups(self, block: BlockExpectation, groups: int) -> sympy.Expr:
        return sympy.Mul(*(block(law, [group]) for group, law in enumerate(self.laws)))

    @property
    def shorthand(self) -> tuple[Law, ...]:
        return self.laws

    def sample_groups(self, generator: np.random.Generator, size: int, groups: int) -> Samples:
        return np.column_stack([law.sample(generator, size) for law in self.laws])

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        return np.hstack([law.sample_sums(generator, counts, 1) for law in self.laws])

    def __repr__(self) -> str:
        return spell(tuple(map(_bare, self.laws)))


class Mixture(_Composite):
    """A law chosen at random: `{law: probability}`, or a list of such pairs.

    The parts may all be laws of vectors, which makes an infective's draws depend on each other.

    Args:
        components: Each law or number, with its probability.

    Raises:
        InputError: If the probabilities do not add up to 1.

    >>> fs.Mixture({fs.Exponential(mean=1): "1/2", 0: "1/2"}).laplace(fs.k)
    1/2 + 1/(2*(k + 1))
    """

    components: tuple[tuple[Law, sympy.Expr], ...]

    def __init__(self, components: Mapping[Any, Parameter] | Iterable[Sequence[object]]) -> None:
        pairs = list(components.items()) if isinstance(components, Mapping) else as_list(components)
        if not pairs or any(len(as_list(pair) or ()) != 2 for pair in pairs):
            raise refusal("components", components, "give {value or law: probability, ...}")
        read = tuple(
            (as_law(law, "value"), read_probability(weight, "probability")) for law, weight in pairs
        )
        require_sum_of_one([weight for _, weight in read], "probabilities")
        if len({law.is_vector for law, _ in read}) > 1:
            raise refusal("components", read, "they must be all numbers or all vectors")
        read = tuple((law, weight) for law, weight in read if weight != 0)
        super().__init__((law for law, _ in read), components=read)

    @property
    def parts(self) -> tuple[tuple[Law, sympy.Expr], ...]:
        return self.components

    @property
    def shorthand(self) -> dict[Law, sympy.Expr]:
        return {law: sum(w for x, w in self.components if x == law) for law in self._members}

    @property
    def is_vector(self) -> bool:
        return self._members[0].is_vector

    def fits(self, groups: int) -> bool:
        return all(law.fits(groups) for law in self._members)

    def _average(self, quantity: Callable[[Law], sympy.Expr]) -> sympy.Expr:
        return sympy.Add(*(weight * quantity(law) for law, weight in self.components))

    def sample_groups(self, generator: np.random.Generator, size: int, groups: int) -> Samples:
        weights = [as_float(weight) for _, weight in self.components]
        choices = generator.choice(len(weights), size, p=weights)
        draws = np.empty((size, groups))
        for index, law in enumerate(self._members):
            chosen = choices == index
            draws[chosen] = law.sample_groups(generator, int(chosen.sum()), groups)
        return draws

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        split = generator.multinomial(counts, [as_float(weight) for _, weight in self.components])
        pairs = zip(self._members, split.T, strict=True)
        return np.asarray(sum(law.sample_sums(generator, count, groups) for law, count in pairs))

    def __repr__(self) -> str:
        pairs = (f"{spell(_bare(law))}: {spell(weight)}" for law, weight in self.components)
        return f"{type(self).__name__}({{{', '.join(pairs)}}})"


class Finite(Mixture):
    """A law on finitely many values: `{value: probability}`.

    The values may be vectors with one entry for each group, for dependence across groups.

    Args:
        components: Each value, with its probability.

    Raises:
        InputError: If the probabilities do not add up to 1.

    >>> fs.Finite({0: "1/4", 2: "3/4"}).pgf(fs.z)
    3*z**2/4 + 1/4
    """
