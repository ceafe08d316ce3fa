"""exactcrit: exact critical values and p-values, computed once and looked up instantly.

The names in `__all__` are the public interface. Submodules, and the package `precompute`, are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lookup.printing.plots import draw_result
from precompute.model.summary import Plottable
from precompute.model.versions import RELEASE

if TYPE_CHECKING:
    from lookup.analysis.dunnett import at_least, dunnett, dunnett_constants, min_test
    from lookup.analysis.effects import relative_effects
    from lookup.analysis.endpoints import endpoints, endpoints_region
    from lookup.analysis.endpoints_power import endpoints_power
    from lookup.analysis.many_to_one import many_to_one
    from lookup.analysis.means import dunnett_samples, dunnett_summary, minimum_effective_dose, summarise
    from lookup.analysis.power import logistic_rates, power, size_curve
    from lookup.analysis.sample_size import sample_size
    from lookup.analysis.trend import trend, trend_critical_value
    from lookup.catalog.calls import critical_value, critical_values, p_value, p_values
    from lookup.catalog.catalog import Catalog
    from lookup.printing.tables import Table, table
    from lookup.sweeping import compact_store, store_info, sweep, verify_store
    from precompute.model.analyses import ManyToOne, Trend, TrendCriticalValue
    from precompute.model.effects import RelativeEffects
    from precompute.model.endpoint_results import Endpoints, EndpointsPower, EndpointsRegion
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
    from precompute.model.normal_results import AtLeast, Dunnett, DunnettConstants, EffectiveDose
    from precompute.model.planning import Power, SampleSize, SizeCurve
    from precompute.model.results import CriticalValue, PValue

__version__ = RELEASE
Plottable.draw = draw_result

# Each name loads at its first use, so that a lookup does not pay for the analyses.
_HOMES = {
    "lookup.analysis.dunnett": "at_least dunnett dunnett_constants min_test",
    "lookup.analysis.effects": "relative_effects",
    "lookup.analysis.endpoints": "endpoints endpoints_region",
    "lookup.analysis.endpoints_power": "endpoints_power",
    "lookup.analysis.many_to_one": "many_to_one",
    "lookup.analysis.means": "dunnett_samples dunnett_summary minimum_effective_dose summarise",
    "lookup.analysis.power": "logistic_rates power size_curve",
    "lookup.analysis.sample_size": "sample_size",
    "lookup.analysis.trend": "trend trend_critical_value",
    "lookup.catalog.calls": "critical_value critical_values p_value p_values",
    "lookup.catalog.catalog": "Catalog",
    "lookup.printing.tables": "Table table",
    "lookup.sweeping": "compact_store store_info sweep verify_store",
    "precompute.model.analyses": "ManyToOne Trend TrendCriticalValue",
    "precompute.model.effects": "RelativeEffects",
    "precompute.model.endpoint_results": "Endpoints EndpointsPower EndpointsRegion",
    "precompute.model.errors": "ExactcritError InputError InputWarning MissingExtraError NotStoredError "
    "StoreError StoreWarning SweepError",
    "precompute.model.normal_results": "AtLeast Dunnett DunnettConstants EffectiveDose",
    "precompute.model.planning": "Power SampleSize SizeCurve",
    "precompute.model.results": "CriticalValue PValue",
}

__all__ = [
    "AtLeast",
    "Catalog",
    "CriticalValue",
    "Dunnett",
    "DunnettConstants",
    "EffectiveDose",
    "Endpoints",
    "EndpointsPower",
    "EndpointsRegion",
    "ExactcritError",
    "InputError",
    "InputWarning",
    "ManyToOne",
    "MissingExtraError",
    "NotStoredError",
    "PValue",
    "Power",
    "RelativeEffects",
    "SampleSize",
    "SizeCurve",
    "StoreError",
    "StoreWarning",
    "SweepError",
    "Table",
    "Trend",
    "TrendCriticalValue",
    "at_least",
    "compact_store",
    "critical_value",
    "critical_values",
    "dunnett",
    "dunnett_constants",
    "dunnett_samples",
    "dunnett_summary",
    "endpoints",
    "endpoints_power",
    "endpoints_region",
    "logistic_rates",
    "many_to_one",
    "min_test",
    "minimum_effective_dose",
    "p_value",
    "p_values",
    "power",
    "relative_effects",
    "sample_size",
    "size_curve",
    "store_info",
    "summarise",
    "sweep",
    "table",
    "trend",
    "trend_critical_value",
    "verify_store",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(module), name))
        raise AttributeError(f"module 'lookup' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
