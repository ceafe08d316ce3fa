"""Every dataset, by name."""

from precompute.store.dunnett import DUNNETT_CONSTANTS
from precompute.store.many_to_one import CRITICAL_VALUES, P_VALUES
from precompute.store.trend import TREND_CRITICAL_VALUES

DATASETS = {dataset.name: dataset for dataset in (CRITICAL_VALUES, P_VALUES, TREND_CRITICAL_VALUES, DUNNETT_CONSTANTS)}
