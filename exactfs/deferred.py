"""The one place where a part of the package reaches a part that is built on it.

A law can plot itself and a constructor returns an `Epidemic`, though plots and epidemics are made
from laws and models. Such code says `deferred.plots`, which is imported when it is first used.
The names are listed in deferred.pyi.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("exactfs", __file__)
