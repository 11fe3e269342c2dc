"""What every limit shares, and a limit laid beside the law that it approximates."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeAlias, TypeVar, Unpack

from exactfs import deferred
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.caps import too_large
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_count, read_flag, refusal
from exactfs.errors import InputError, TooLargeError
from exactfs.models.model import require_numbers
from exactfs.render.cells import Caption, sentences
from exactfs.render.table import Table
from exactfs.results import Distribution, JointDistribution, captions
from exactfs.results.origin import FINAL_SIZE, Origin
from exactfs.results.result import Result, SummarisedResult, TableOptions, captioned
from exactfs.results.tables import beside_limit

FinalSize: TypeAlias = Distribution | JointDistribution
SameLaw = TypeVar("SameLaw", bound=FinalSize)

# The law of the cases is joint for groups and types, and that of the survivors for groups alone.
# Through these two, a type checker knows whether a limit gives numbers or tuples.
if TYPE_CHECKING:
    import typing_extensions

    Cases = typing_extensions.TypeVar("Cases", bound=FinalSize, covariant=True, default=FinalSize)
    Survivors = typing_extensions.TypeVar(
        "Survivors", bound=FinalSize, covariant=True, default=FinalSize
    )
else:
    Cases, Survivors = TypeVar("Cases"), TypeVar("Survivors")

COMPARED_DIGITS = 15
_TOLERANCE, _LARGEST_CERTIFIED = "1e-7", 500


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """The law of a model at its own n, a limit of that law, and the distances between them.

    `Epidemic.compare` makes one.

    >>> model = fs.sir(n=50, rate="1/2")
    >>> print(f"{model.compare(model.branching()).kolmogorov:.4f}")
    0.0059
    """

    exact: Distribution
    """The model's law: exact, certified, or within a tolerance."""
    limit: Distribution
    """The limit's law, on the same outcomes."""
    description: str
    """What the two laws are laws of."""
    scaling: str
    """How the model was rescaled to get the limit."""

    @cached_property
    def total_variation(self) -> Enclosure:
        """½ Σ abs(P(t) − P'(t)). The enclosure allows for the errors of both laws."""
        return enclose(self.exact.total_variation(self.limit))

    @cached_property
    def kolmogorov(self) -> Enclosure:
        """The largest gap between the two distribution functions."""
        return enclose(self.exact.kolmogorov(self.limit))

    def table(self, *, include_initial: bool = False, **options: Unpack[TableOptions]) -> Table:
        """Lay out the two laws and their difference.

        Args:
            include_initial: Count the initial infectives in the size.
            **options: The keywords of `Distribution.table`.

        Returns:
            A `Table` with the columns "size", "exact", "limit" and "error".

        >>> model = fs.sir(n=50, rate="1/2")
        >>> model.compare(model.branching()).table().columns
        ('size', 'exact', 'limit', 'error')
        """
        include_initial = read_flag(include_initial, "include_initial")
        exact, counting = self.exact, ""
        if exact.origin.quantity.startswith(FINAL_SIZE):  # It may be capped.
            exact = replace(exact, origin=replace(exact.origin, quantity=FINAL_SIZE))
            counting = (
                f"Initial infectives are {'not ' * (not include_initial)}counted in the size."
            )
        caption = self._caption(sentences(counting, "The error is exact less limit."))
        options = {"note": caption.note, **captioned(options, caption)}
        return beside_limit(exact, self.limit, include_initial=include_initial, **options)

    def _preview(self) -> Table:
        rows = [("total variation", self.total_variation), ("Kolmogorov", self.kolmogorov)]
        return Table(["distance", "value"], rows, self._caption(), digits=4)

    def _caption(self, counting: object = "") -> Caption:
        # The description names the model as a call, where a caption wants notation.
        model = self.exact.model
        about, conventions = captions.described([model])
        first, _, rest = self.description.replace(f" of {model!r}", "").partition(". ")
        note = sentences(rest, counting, f"Scaling: {self.scaling}.", conventions)
        return Caption(first.removesuffix("."), about, ".", note=note)

    def __repr__(self) -> str:
        distances = (replace(x, digits=4) for x in (self.total_variation, self.kolmogorov))
        return "{}\nScaling: {}.\nTotal variation {}, Kolmogorov distance {}.".format(
            self.description, self.scaling, *distances
        )


class Limit(SummarisedResult):
    """What a model tends to as its population grows. Each limit says how to compare the two."""

    model: deferred.Epidemic
    _cut_keyword: ClassVar[str | None] = None
    """The keyword of `Epidemic.compare` that says where this limit cuts the law, if any does."""

    @property
    def scaling(self) -> str:
        """How the model changes as the population grows, in words."""
        return self.model.scaling

    def _captioned(self, subject: str) -> Caption:
        about, conventions = captions.described([self.model])
        return Caption(
            subject, about, ".", note=sentences(f"Scaling: {self.scaling}.", conventions)
        )

    @abstractmethod
    def _beside(
        self, model: deferred.Epidemic, law: FinalSize | None, cut: int | None
    ) -> Comparison:
        """Compare this limit with a model, which may have another size than its own."""


def compare(
    model: deferred.Epidemic, limit: Limit, law: FinalSize | None, upto: object, threshold: object
) -> Comparison:
    """Read the arguments of `Epidemic.compare`, and let the limit do the rest."""
    if not isinstance(limit, Limit):
        rule = "give the result of branching(), major_outbreak() or severe_outbreak()"
        raise refusal("limit", limit, rule)
    cut = None
    for keyword, value, name in (("upto", upto, "branching"), ("threshold", threshold, "normal")):
        if value is not None:
            if keyword != limit._cut_keyword:
                raise refusal(keyword, value, f"it serves the {name} limit only")
            cut = read_count(value, keyword)
    require_numbers(model, "a comparison")
    if law is not None and not (
        isinstance(law, FinalSize)
        and (law.origin.quantity, law.model) == (FINAL_SIZE, model)
        and all(step == ("total",) for step in law.origin.steps)
    ):
        raise InputError(f"law must be a result of {model!r}.final_size(), or its total()")
    return limit._beside(model, law, cut)


def whole_law(model: deferred.Epidemic, law: FinalSize | None) -> FinalSize:
    """Return the user's law if it is whole, or compute one that suits the size of the model."""
    if law is not None:
        if law.upto is not None:
            raise InputError("this limit is compared with the whole law; leave out its upto=")
        return law
    population = model.population
    try:
        if len(population.sizes) == 1 and population.total > _LARGEST_CERTIFIED:
            return model.final_size(tolerance=_TOLERANCE)
        return model.final_size(digits=COMPARED_DIGITS, total=not population.has_groups)
    except TooLargeError as error:
        # The advice of `final_size`, such as upto=, does not serve a comparison.
        raise too_large(
            "this limit is compared with the model's whole law, which is too large to compute",
            "a smaller population, made with rescale()",
            "simulate() for an estimate",
        ) from error


def accuracy_like(law: Distribution) -> Accuracy:
    """Choose the accuracy of a limit law that is to be compared with `law`."""
    if law.error_bound is not None:
        return Accuracy.read(tolerance="1e-14")
    return Accuracy(Accuracy(law.digits).proven_digits)


def for_model(model: deferred.Model | None, accuracy: Accuracy) -> Accuracy:
    """Give digits in place of a formula, if the model's own rates had to be rounded."""
    if model and model.calibration and model.calibration.digits and not model.free_symbols:
        return Accuracy(accuracy.proven_digits)
    return accuracy


def survivors_of(law: SameLaw) -> SameLaw:
    """Turn a whole law of T, whose outcomes fill a box, into the law of n − T."""
    masses = replace(law.masses, entries=law.masses.entries[::-1])
    return replace(law, masses=masses, origin=Origin("number of survivors", law.model))


def capped(law: Distribution, last: int) -> Distribution:
    """Return the law of min(T, last + 1), for a law that is known as far as `last`."""
    masses, held = law.masses, len(law.outcomes)
    head = [[size] if size < held else [] for size in range(last + 1)]
    if law.upto is None:
        masses = masses.regroup([*head, range(last + 1, held)])
    else:
        masses = masses.regroup(head)
        masses = replace(masses, entries=(*masses.entries, 1 - masses.total(range(last + 1))))
    origin = Origin(f"{law.origin.quantity}, capped at {last + 1}", law.model)
    return Distribution.of(masses, origin, last + 1)
