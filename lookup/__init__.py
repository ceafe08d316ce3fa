"""exactcrit: exact critical values and p-values, computed once and looked up instantly.

The names in `__all__` are the public interface. Submodules, and the package `precompute`, are internal.
"""

from lookup.analysis.many_to_one import many_to_one
from lookup.analysis.power import logistic_rates, power, size_curve
from lookup.analysis.sample_size import sample_size
from lookup.analysis.trend import trend, trend_critical_value
from lookup.catalog.calls import critical_value, critical_values, p_value, p_values
from lookup.catalog.catalog import Catalog
from lookup.printing.tables import Table, table
from lookup.sweeping import compact_store, store_info, sweep, verify_store
from precompute.model.analyses import ManyToOne, Trend, TrendCriticalValue
from precompute.model.errors import (
    ExactcritError,
    InputError,
    InputWarning,
    MissingExtraError,
    NotStoredError,
    StoreError,
    StoreWarning,
    SweepError,
)
from precompute.model.planning import Power, SampleSize, SizeCurve
from precompute.model.results import CriticalValue, PValue
from precompute.model.versions import RELEASE

__version__ = RELEASE

__all__ = [
    "Catalog",
    "CriticalValue",
    "ExactcritError",
    "InputError",
    "InputWarning",
    "ManyToOne",
    "MissingExtraError",
    "NotStoredError",
    "PValue",
    "Power",
    "SampleSize",
    "SizeCurve",
    "StoreError",
    "StoreWarning",
    "SweepError",
    "Table",
    "Trend",
    "TrendCriticalValue",
    "compact_store",
    "critical_value",
    "critical_values",
    "logistic_rates",
    "many_to_one",
    "p_value",
    "p_values",
    "power",
    "sample_size",
    "size_curve",
    "store_info",
    "sweep",
    "table",
    "trend",
    "trend_critical_value",
    "verify_store",
]
