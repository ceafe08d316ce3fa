"""The results for several binary endpoints."""

from dataclasses import dataclass

from precompute.model.analyses import yes_or_no
from precompute.model.endpoints import JOINT_METHODS
from precompute.model.summary import Plottable, Result, Summary, figure, listed


@dataclass(frozen=True)
class EndpointsRegion(Result, Plottable):
    """The rejection region of the global test. A point holds, for each endpoint, the treated subjects' successes.

    `points` are all attainable ones; their probabilities, `level` and `power` are conditional on the margins.
    `assumed_probabilities` and `power` need assumed rates. `thresholds` is given
    for the tests that reject when any one statistic reaches its own. Where such a test's joint distribution
    is too large, `region` and `points` are None and `level` is Bonferroni's bound. `optimal` is False if an
    optimisation stopped at its time limit, and None for methods without one. `search_space` counts the points
    before and after each pre-processing step.
    """

    names: tuple[str, ...]
    method: str
    alpha: float
    consonant: bool
    region: tuple[tuple[int, ...], ...] | None
    points: tuple[tuple[int, ...], ...] | None
    null_probabilities: tuple[float, ...] | None
    assumed_probabilities: tuple[float, ...] | None
    thresholds: tuple[int, ...] | None
    level: float
    power: float | None
    optimal: bool | None
    search_space: tuple[int, int, int] | None

    def _title(self) -> str:
        return f"{'consonant ' if self.consonant else ''}{self.method}, one-sided alpha = {self.alpha}"

    def _region_notes(self) -> list[str]:
        power = "" if self.power is None else f", power {self.power:.6g} at the assumed rates"
        if self.region is None or self.points is None:
            notes = [f"The region's level is at most {self.level:.6g}."]
        else:
            notes = [f"Region: {len(self.region):,} of {len(self.points):,} points, level {self.level:.6g}{power}."]
        if self.thresholds is not None:
            notes.append(f"It rejects when any endpoint's successes under treatment reach {listed(self.thresholds)}.")
        if self.optimal is False:
            notes.append("The time limit was reached: the region is valid, but not proven optimal.")
        if self.method in JOINT_METHODS:
            notes.append("The level assumes that unaffected endpoints have one joint distribution in both groups.")
        return notes

    def _summary(self) -> Summary:
        return Summary(f"Rejection region for {', '.join(self.names)}: {self._title()}", notes=self._region_notes())


@dataclass(frozen=True)
class Endpoints(EndpointsRegion):
    """The closed test. `pvalue` and `reject_global` are for "the treatment improves no endpoint"."""

    trials: tuple[int, int]  # control, treatment
    control_successes: tuple[int, ...]
    statistics: tuple[int, ...]
    pvalue: float
    reject_global: bool
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    groups: tuple[str, ...]

    def _summary(self) -> Summary:
        columns = (
            self.names,
            self.control_successes,
            self.statistics,
            self.raw_pvalues,
            self.adjusted_pvalues,
            self.reject,
        )
        table = [["endpoint", *self.groups, "raw p", "adjusted p", "reject"]]
        for name, x0, x, raw, adjusted, reject in zip(*columns, strict=True):
            table.append(
                [
                    name,
                    f"{x0}/{self.trials[0]}",
                    f"{x}/{self.trials[1]}",
                    figure(raw),
                    figure(adjusted),
                    yes_or_no(reject),
                ]
            )
        notes = [
            f"Control: {self.groups[0]}. Alternative: more successes under {self.groups[1]}.",
            f"Global p-value: {figure(self.pvalue)}; rejected: {yes_or_no(self.reject_global)}.",
        ]
        return Summary(
            f"Exact test of {len(self.names)} endpoints: {self._title()}", table, notes + self._region_notes()
        )


@dataclass(frozen=True)
class EndpointsPower(Result):
    """The chances of rejecting the global hypothesis (`power`), `any` endpoint, `all` of them and `each`.

    `error` bounds what an exact sum left out; after `simulations` it is the largest standard error.
    """

    trials: tuple[int, int]
    method: str
    alpha: float
    consonant: bool
    power: float
    any: float
    all: float
    each: tuple[float, ...]
    simulations: int | None
    error: float
    optimal: bool

    def _summary(self) -> Summary:
        header = ["global", "any", "all", *(f"endpoint {i}" for i in range(1, len(self.each) + 1))]
        values = [figure(value, 4) for value in (self.power, self.any, self.all, *self.each)]
        how = f"{self.simulations:,} simulated margins; standard error" if self.simulations else "Exact to within"
        title = f"Power of {self.method} at alpha = {self.alpha} for groups of {listed(self.trials)}"
        return Summary(title, [header, values], [f"{how} {self.error:.1g}."])
