from . import plots as plots
from . import storage as storage
from .epidemic import Epidemic as Epidemic
from .render.parameters import law_html as law_html
from .render.table import Table as Table
from .results.base import BaseDistribution as BaseDistribution
from .results.joint import JointDistribution as JointDistribution
from .results.univariate import Distribution as Distribution
