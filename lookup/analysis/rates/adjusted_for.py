"""What a result says of the clusters, strata or times of death that its test allows for."""

from dataclasses import dataclass

from lookup.analysis.results import Columns
from lookup.results import Result


@dataclass(frozen=True)
class AdjustedFor(Result):
    """The clusters, strata or times of death that a test allows for. The fields of other methods are empty.

    Attributes
    ----------
    kind, columns, method
        The option ("clusters", "strata" or "time"), the columns that it named, and the method.
    exact : tuple of bool
        For each test or interval, it is false if the p-value is asymptotic or rests on drawn splits.
    resamples, seed : int or None
        The most splits to draw, and their seed.
    parts : tuple
        For each group, the name, successes and trials of each of its clusters or strata.
    design_effects : tuple of float
        Rao and Scott's design effect of each group.
    uninformative : tuple
        For each test or interval, the strata that had no bearing on it.
    poly, at_risk, rates
        The power of the poly-k test, and each group's adjusted number at risk and adjusted rate.
    cuts, terminal
        The ends of the intervals of Peto's test, and the start of the terminal kill.

    Examples
    --------
    >>> adjusted = exactcrit.analyze("many-to-one", "centres.csv", strata="centre").adjusted_for
    >>> adjusted.method, adjusted.uninformative
    ('conditional', (('West',),))
    """

    kind: str
    columns: tuple[str, ...]
    method: str
    exact: tuple[bool, ...] = ()
    resamples: int | None = None
    parts: tuple[tuple[tuple[str, int, int], ...], ...] = ()
    design_effects: tuple[float, ...] = ()
    uninformative: tuple[tuple[str, ...], ...] = ()
    poly: float | None = None
    at_risk: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()
    cuts: tuple[float, ...] = ()
    terminal: float | None = None
    seed: int | None = None

    @property
    def _cluster_counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.parts)) if self.kind == "clusters" else ()

    @property
    def _was_drawn(self) -> bool:
        return self.resamples is not None and not all(self.exact)


def adjusted_columns(adjusted: AdjustedFor | None) -> Columns:
    """Return the columns that the method adds to a result's records."""
    if adjusted is None:
        return {}
    columns = {
        "clusters": adjusted._cluster_counts,
        "design_effect": adjusted.design_effects,
        "at_risk": adjusted.at_risk,
        "adjusted_rate": adjusted.rates,
    }
    return {name: values for name, values in columns.items() if values}
