"""What a result says of the clusters, strata or times of death that its test allows for."""

from dataclasses import dataclass

from lookup.analysis.results import Columns
from lookup.results import Result


@dataclass(frozen=True)
class AdjustedFor(Result):
    """`kind` is the option, clusters, strata or time, that named the `columns`. Fields of other methods are empty.

    An item a group: `parts`, the name, successes and trials of each of its clusters or strata; `design_effects`;
    and poly-k's adjusted numbers `at_risk` and `rates`.
    An item a test or interval: `uninformative`, the strata that had no bearing on it; `exact`, false where its
    p-value is asymptotic or rests on up to `resamples` splits that were drawn from `seed`.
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
