"""Each result described once, for the terminal, the page and print.

`describe(result)` gives a `Description`: a title, typed columns, the method, the conclusion and tagged notes.
"""

from dataclasses import replace
from importlib import import_module
from typing import Any

from lookup.reports.data import notes_on_data
from lookup.reports.description import Description

# The function that describes each kind of result, by the class's name. Its module loads when it is first needed.
DESCRIPTIONS = {
    "ComparisonWithTrend": "rates.comparison_with_trend",
    "ManyToOne": "rates.many_to_one",
    "Trend": "rates.trend",
    "NoEffectDose": "rates.no_effect_dose",
    "Intervals": "rates.intervals",
    "Equivalence": "equivalence.equivalence",
    "Paired": "pairs.paired",
    "PairedPower": "pairs.power",
    "PairedSampleSize": "pairs.sample_size",
    "AdjustedFor": "rates.adjusted_for",
    "Dunnett": "measurements.dunnett",
    "Williams": "measurements.williams",
    "EffectiveDose": "measurements.effective_dose",
    "RankTest": "measurements.rank_test",
    "RelativeEffects": "measurements.relative_effects",
    "AtLeast": "measurements.at_least",
    "Endpoints": "endpoints.closed_test",
    "EndpointsRegion": "endpoints.region",
    "EndpointsPower": "endpoints.power",
    "CriticalValue": "lookups.critical_value",
    "TrendCriticalValue": "lookups.trend_critical_value",
    "PValue": "lookups.p_value",
    "DunnettConstants": "lookups.dunnett_constants",
    "WilliamsConstants": "lookups.williams_constants",
    "Answers": "lookups.answers",
    "Table": "lookups.table",
    "Power": "planning.power",
    "SizeCurve": "planning.size_curve",
    "SampleSize": "planning.sample_size",
    "Study": "study.study",
    "Finding": "study.finding",
    "Measurement": "study.measurement",
    "Grading": "study.grading",
    "Reading": "data.reading",
    "StoreInfo": "store.info",
    "Verification": "store.verification",
    "Compaction": "store.compaction",
    "SweepSummary": "store.sweep",
    "Done": "store.done",
}


def describe(result: Any) -> Description:
    """Return the result's own description, under the user's title, with the notes on its data and its origin."""
    kind = next(base.__name__ for base in type(result).__mro__ if base.__name__ in DESCRIPTIONS)
    module, _, function = DESCRIPTIONS[kind].partition(".")
    own: Description = getattr(import_module(f"{__name__}.{module}"), function)(result)
    if own.parts:  # a table of constants has its notes in each part
        return own
    title = getattr(result, "title", None) or own.title
    return replace(own, title=title, notes=[*own.notes, *notes_on_data(getattr(result, "reading", None), own.seed)])
