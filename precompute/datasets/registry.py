"""Every dataset, by way of its grid. The first is a job's default."""

from precompute.datasets.critical_values.grid import CriticalValuesSpec
from precompute.datasets.csm_orders.grid import CsmOrdersSpec
from precompute.datasets.dunnett_constants.grid import DunnettSpec
from precompute.datasets.intervals.grid import IntervalsSpec
from precompute.datasets.jonckheere_critical_values.grid import JonckheereSpec
from precompute.datasets.margin_critical_values.grid import MarginSpec
from precompute.datasets.p_values.grid import PValuesSpec
from precompute.datasets.paired_critical_values.grid import PairedSpec
from precompute.datasets.trend_critical_values.grid import TrendSpec
from precompute.datasets.williams_constants.grid import WilliamsSpec
from precompute.sweep.fields import GridSpec

_REGISTERED: tuple[type[GridSpec], ...] = (
    CriticalValuesSpec,
    PValuesSpec,
    CsmOrdersSpec,
    TrendSpec,
    DunnettSpec,
    MarginSpec,
    PairedSpec,
    IntervalsSpec,
    WilliamsSpec,
    JonckheereSpec,
)

SPECS = {spec.stored.name: spec for spec in _REGISTERED}
DATASETS = {name: spec.stored for name, spec in SPECS.items()}
