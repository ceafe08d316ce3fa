"""The tests of a study's findings. Each distinct table is computed once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from lookup.analysis.rates import caution
from lookup.analysis.rates.intervals import intervals
from lookup.analysis.rates.many_to_one import many_to_one
from lookup.analysis.rates.trend import SharedDesign
from lookup.catalog.catalog import Catalog
from precompute.model.errors import InputError
from precompute.model.options import DEFAULT_BETA, Options
from precompute.model.progress import counted
from precompute.model.summary import Result, Summary

Values = tuple[float | None, ...]
_BY_ARM = ("estimates", "lower", "upper", "raw_pvalues", "adjusted_pvalues", "reject")


@dataclass(frozen=True)
class Finding(Result):
    """`key` holds its cells in the `by` columns. The sequences have an item for each group of the study.

    A group that was not examined has 0 of 0, and None stands where a value does not apply. `estimates`, `lower` and
    `upper` are of the difference from the control's rate. `remark` says why a test is missing.
    """

    key: tuple[str, ...]
    doses: Values
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    estimates: Values
    lower: Values
    upper: Values
    raw_pvalues: Values
    adjusted_pvalues: Values
    reject: tuple[bool | None, ...]
    trend_statistic: float | None = None
    trend_pvalue: float | None = None
    trend_reject: bool | None = None
    error_control: str | None = None
    remark: str | None = None
    cautions: tuple[str, ...] = ()

    def _summary(self) -> Summary:
        counts = ", ".join(f"{x}/{n}" for x, n in zip(self.successes, self.trials, strict=True))
        return Summary(f"{', '.join(self.key) or 'Finding'}: {counts}", notes=[self.remark] if self.remark else [])


class Tally(NamedTuple):
    """Of one finding, with an item for each group of the study. Tallies of one design sort together."""

    trials: tuple[int, ...]
    doses: Values
    successes: tuple[int, ...]


class Plan(NamedTuple):
    options: Options
    alpha: float
    procedure: str
    catalog: Catalog


def tested(tallies: Iterable[Tally], plan: Plan) -> dict[Tally, Finding]:
    """Without their keys. One design's tables are taken together, so that only one trend law is held at a time."""
    by_design: dict[tuple[object, ...], dict[Tally, None]] = {}
    for tally in tallies:
        by_design.setdefault(tally[:2], {})[tally] = None
    tester = _Tester(plan)
    with counted([tally for alike in by_design.values() for tally in alike], "findings") as distinct:
        return {tally: tester.finding(tally) for tally in distinct}


class _Tester:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._trend: SharedDesign | None = None

    def finding(self, tally: Tally) -> Finding:
        examined = [group for group, n in enumerate(tally.trials) if n]
        blank = (None,) * len(tally.trials)
        fields: dict[str, Any] = dict.fromkeys(_BY_ARM, blank)
        if reason := _untestable(examined):
            return Finding((), tally.doses, tally.successes, tally.trials, **fields, remark=f"Not tested: {reason}.")
        own = Tally._make(tuple(column[group] for group in examined) for column in tally)
        remarks, cautions = [], []
        for missing, test in (
            ("Not tested", self._arms),
            ("No intervals", self._intervals),
            ("No trend test", self._doses),
        ):
            try:
                found = test(own)
            except InputError as error:  # this table is beyond a limit; the options were checked before
                remarks.append(f"{missing}: {error}.")
                continue
            cautions.append(found.pop("caution", None))
            for name, value in found.items():
                by_group = dict(zip(examined[1:], value, strict=True)) if name in _BY_ARM else None
                fields[name] = value if by_group is None else tuple(map(by_group.get, range(len(blank))))
        fields |= {"remark": " ".join(remarks) or None, "cautions": tuple(filter(None, cautions))}
        return Finding((), tally.doses, tally.successes, tally.trials, **fields)

    def _arms(self, tally: Tally) -> dict[str, Any]:
        options, alpha, procedure, catalog = self._plan
        chosen: dict[str, Any] = options._asdict() | {"beta": options.beta or DEFAULT_BETA}
        result = many_to_one(tally.successes, tally.trials, alpha=alpha, procedure=procedure, store=catalog, **chosen)
        names = "raw_pvalues", "adjusted_pvalues", "reject", "error_control", "caution"
        return {name: getattr(result, name) for name in names}

    def _intervals(self, tally: Tally) -> dict[str, Any]:
        options, alpha, _, catalog = self._plan
        sides = "central" if options.alternative == "two-sided" else options.alternative
        result = intervals(tally.successes, tally.trials, alpha=alpha, alternative=sides, store=catalog)
        return {"estimates": result.estimates, "lower": result.lower, "upper": result.upper}

    def _doses(self, tally: Tally) -> dict[str, Any]:
        scores = tuple(dose for dose in tally.doses if dose is not None)
        if not scores:
            return {}
        if len(set(scores)) == 1:
            raise InputError(f"the examined groups all have the dose {scores[0]:g}")
        options = self._plan.options._replace(statistic="trend")
        if self._trend is None or (self._trend.trials, self._trend.scores) != (tally.trials, scores):
            self._trend = SharedDesign(options, tally.trials, scores, self._plan.alpha)
        z, pvalue, reject = self._trend.test(tally.successes)
        warning = caution.of_trend(tally.trials, scores, options.method)
        return {"trend_statistic": z, "trend_pvalue": pvalue.upper, "trend_reject": reject, "caution": warning}


def _untestable(examined: list[int]) -> str | None:
    if not examined:
        return "no group was examined"
    if examined[0]:
        return "the control was not examined"
    return "only the control was examined" if len(examined) == 1 else None
