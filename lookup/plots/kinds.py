"""Each result's kinds of plot, the default first."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

import lookup
from lookup.plots import constants, curves, incidence, intervals, measurements, pairs, pvalues, regions

KINDS: dict[type, dict[str, Callable[[Any, Axes], None]]] = {
    lookup.CriticalValue: {"size": curves.size_of_rule, "region": regions.pairs},
    lookup.TrendCriticalValue: {"size": curves.size_of_trend_rule},
    lookup.SizeCurve: {"size": curves.size},
    lookup.Power: {"power": curves.power},
    lookup.SampleSize: {"power": curves.power_by_n},
    lookup.ManyToOne: {"pvalues": pvalues.many_to_one, "incidence": incidence.of_groups, "margin": intervals.margin},
    lookup.Equivalence: {"margins": intervals.equivalence},
    lookup.Paired: {"interval": intervals.paired},
    lookup.PairedPower: {"power": pairs.power},
    lookup.PairedSampleSize: {"power": pairs.power_by_n},
    lookup.Trend: {"pvalues": pvalues.trend, "incidence": incidence.of_groups},
    lookup.NoEffectDose: {"incidence": incidence.of_groups},
    lookup.Study: {"incidence": incidence.of_study},
    lookup.EndpointsRegion: {"region": regions.endpoints},
    lookup.Endpoints: {"region": regions.endpoints},
    lookup.Table: {"constants": constants.table},
    lookup.DunnettConstants: {"constants": constants.steps},
    lookup.Dunnett: {"intervals": intervals.differences, "means": measurements.means},
    lookup.WilliamsConstants: {"constants": constants.doses},
    lookup.Williams: {"means": measurements.means},
    lookup.RankTest: {"values": measurements.values},
    lookup.Intervals: {"intervals": intervals.rates},
    lookup.RelativeEffects: {"intervals": intervals.effects},
}
