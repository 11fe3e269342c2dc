"""Exact, symbolic and certified final-size laws of stochastic epidemics.

>>> import exactfs as fs
>>> print(fs.reed_frost(n=3, p="1/4").final_size().pmf(2))
405/2048

- Models: `reed_frost`, `sir`, `randomised_reed_frost`, `sampling`, `collective`, `ball_clancy`,
  `pettigrew_weiss`, `downton`, `weiss`, `greenwood` and `enko`. Each returns an `Epidemic`, whose
  methods do the work.
- Laws of periods and contacts: `Exponential`, `Gamma`, `Poisson`, `Finite` and their kin.
- Results: `Distribution`, `JointDistribution`, `Enclosure`, `Table`; `to_decimal`, `save`, `sweep`.
- `verify` checks theorems, `households` fits data, and `plots` draws.
"""

import lazy_loader

from exactfs.version import __version__ as __version__

# The public names are listed in __init__.pyi. They load on first use, so that
# `exactfs --help` does not wait for sympy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
