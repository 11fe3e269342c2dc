"""Checks of theorems, on a model of your choice. Each returns a `Report`.

- Identities: `generation_identity`, `chain_identity`, `removal_moments`, `removal_martingale`,
  `wald_identity`, `gontcharoff_identity`.
- The branching approximation: `escape_limit`, `sampling_limit`, `bernstein_limit`,
  `generation_limit`, `final_size_limit`, `threshold`, `extinction`, `progeny_equation`,
  `growth_limit`.
- Large outbreaks: `major_outbreak_probability`, `major_outbreak_fraction`, `gaussian_limit`,
  `poisson_limit`.
- Statements about every value of a parameter: `inequality`, `increasing`, `stochastic_order`.
- Your own sequence: `sequence_limit`.

`entries` gives the catalogue that `exactfs verify` runs.
"""

from exactfs.verify.approximation.bernstein import bernstein_limit
from exactfs.verify.approximation.escape import escape_limit, sampling_limit
from exactfs.verify.approximation.generation import generation_limit
from exactfs.verify.catalogue import entries
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.identities.chains import chain_identity
from exactfs.verify.identities.generations import generation_identity
from exactfs.verify.identities.gontcharoff import gontcharoff_identity
from exactfs.verify.identities.removals import removal_martingale, removal_moments
from exactfs.verify.identities.wald import wald_identity
from exactfs.verify.outbreaks.extinction import extinction
from exactfs.verify.outbreaks.final_size import final_size_limit
from exactfs.verify.outbreaks.gaussian import gaussian_limit
from exactfs.verify.outbreaks.growth import growth_limit
from exactfs.verify.outbreaks.major import major_outbreak_fraction, major_outbreak_probability
from exactfs.verify.outbreaks.poisson import poisson_limit
from exactfs.verify.outbreaks.progeny import progeny_equation
from exactfs.verify.outbreaks.threshold import threshold
from exactfs.verify.report import Report
from exactfs.verify.sequence import sequence_limit
from exactfs.verify.statements.increasing import increasing
from exactfs.verify.statements.inequality import inequality
from exactfs.verify.statements.order import stochastic_order

__all__ = [
    "Entry",
    "Report",
    "bernstein_limit",
    "chain_identity",
    "entries",
    "escape_limit",
    "extinction",
    "final_size_limit",
    "gaussian_limit",
    "generation_identity",
    "generation_limit",
    "gontcharoff_identity",
    "growth_limit",
    "increasing",
    "inequality",
    "major_outbreak_fraction",
    "major_outbreak_probability",
    "poisson_limit",
    "progeny_equation",
    "removal_martingale",
    "removal_moments",
    "sampling_limit",
    "sequence_limit",
    "stochastic_order",
    "threshold",
    "wald_identity",
]
