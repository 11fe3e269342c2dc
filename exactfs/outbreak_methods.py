"""The methods of an `Epidemic` that describe its large outbreaks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from exactfs import symbols
from exactfs.arithmetic.inputs import refusal
from exactfs.laws.base import with_values
from exactfs.laws.joint import as_law
from exactfs.limits.branching.offspring import Offspring
from exactfs.limits.comparing import compare, survivors_of
from exactfs.limits.comparison import Comparison
from exactfs.limits.normal import hypotheses
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.limits.poisson.mixing import mixing_law
from exactfs.limits.poisson.outbreak import SevereOutbreak
from exactfs.models.model import Model
from exactfs.polynomials.arguments import read_group
from exactfs.polynomials.gontcharoff import GontcharoffExpansion
from exactfs.polynomials.survivors import gontcharoff_expansion


class OutbreakMethods(Model):
    """The normal and Poisson limits, and the Gontcharoff expansion."""

    if TYPE_CHECKING:
        # What the other parts of an `Epidemic` provide.
        @property
        def offspring_limit(self) -> Offspring: ...
        @property
        def scaling(self) -> str: ...
        def final_size(self, *, digits: Any, tolerance: Any, total: bool) -> Any: ...

    def major_outbreak(self) -> MajorOutbreak:
        """The limit of a major outbreak: its `fraction`, `probability`, `variance` and `law`.

        It raises `NoLimitError` if there is none (R ≤ 1, and no infection from outside), if there
        can be several kinds, or if the model breaks a hypothesis. The result's `scaling` says how
        the model grows.

        >>> outbreak = fs.sir(n=1000, rate=2).major_outbreak()
        >>> outbreak.fraction()
        LambertW(-2*exp(-2))/2 + 1
        >>> print(outbreak.probability(), outbreak.variance(digits=6))
        1/2 0.832854
        """
        spread = hypotheses.spread_of(self.population, self.offspring_limit)
        imports = hypotheses.imports_of(self.population, spread)
        checks = hypotheses.Hypotheses(self, spread)
        checks.require_means()
        outbreak = MajorOutbreak(self, self.scaling, spread, imports, None)
        outbreak.require_possible()
        return replace(outbreak, _obstacle=checks.obstacle())

    def severe_outbreak(self, mean: Any = None, *, group: Any = None) -> SevereOutbreak:
        """The Poisson or mixed Poisson limit of the survivors, when nearly everyone is infected.

        If early extinction becomes negligible and n^k q(k)^(n + m) tends to E L^k, the number of
        survivors tends to a Poisson law with the random mean L (Lefèvre and Utev 1995).

        Args:
            mean: Your own L, as a number or a law, in place of the derived one. No hypothesis is
                then checked, and `fs.n` in it stands for this model's size.
            group: Count the survivors of this group alone.

        >>> fs.sir(n=100, rate="log(n/3)").severe_outbreak().mixing
        Constant(value=3)
        """
        population = self.population
        index = read_group(group, len(population.sizes))
        if mean is None:
            return SevereOutbreak(self, self.scaling, mixing_law(self, index), index)
        mixing = as_law(mean, "mean")
        if mixing.is_vector:
            raise refusal("mean", mean, "give one number or one law; group= picks a group")
        mixing = with_values(mixing, {symbols.n: population.total})
        return SevereOutbreak(self, "none, as the mean was given", mixing, index)

    def survivors(self, *, digits: Any = None, tolerance: Any = None) -> Any:
        """The law of S = n − T, the number who escape: by group if there are groups.

        The keywords are those of `final_size`.

        >>> print(fs.sir(n=3, rate="3/2").survivors().pmf(0))
        53/180
        """
        pooled = not self.population.has_groups
        law = self.final_size(digits=digits, tolerance=tolerance, total=pooled)
        return survivors_of(law)

    def compare(
        self, limit: Any, law: Any = None, *, upto: Any = None, threshold: Any = None
    ) -> Comparison:
        """A limit beside this model's law of the total size, with the distances between them.

        Args:
            limit: What `branching`, `major_outbreak` or `severe_outbreak` gave, for this model or
                for another size of it.
            law: This model's `final_size`, of any kind. By default it has 15 proven digits, or is
                within 1e-7 for one group of over 500.
            upto: For the branching limit, all sizes above this, 20 by default, count as one.
            threshold: For the normal limit, the least size that is major, nτ/2 by default.

        >>> model = fs.sir(n=200, rate=2)
        >>> print(f"{model.compare(model.major_outbreak()).total_variation:.4f}")
        0.0962
        """
        return compare(self, limit, law, upto, threshold)

    def gontcharoff_expansion(self, *, total: bool = False) -> GontcharoffExpansion:
        """The generating function of the survivors, in Gontcharoff polynomials.

            E x^S = Σ_k n!/(n − k)! · q(k)^(n + m − k) · G_k(x | q(0), q(1), ...)

        See Picard and Lefèvre (1990). For groups, k and x are vectors. For types, the nodes are
        Σ share_j z_j q_j(k) and the sum is E[x^S Π z_j^T_j]; `total=True` sets each z_j to 1.

        >>> expansion = fs.sir(n=2, pair_rate=1).gontcharoff_expansion()
        >>> expansion
        G_0(x) + G_1(x)/2 + 2*G_2(x)/3
        >>> expansion.pgf()
        x**2/3 + x/6 + 1/2
        """
        return gontcharoff_expansion(self, total)
