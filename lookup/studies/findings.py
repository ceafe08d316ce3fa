"""The tests of a study's findings. Each distinct table is computed once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import compress
from typing import Any, NamedTuple

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.many_to_one import SharedArms
from lookup.analysis.rates.trend import SharedDesign, width_note
from lookup.catalog.catalog import Catalog, rows_of
from lookup.catalog.limits import limits
from lookup.groups.counts import check_trials
from lookup.printing.summary import Result, Summary
from lookup.studies.deferred import defer
from lookup.studies.grades import Grading
from precompute.model.errors import InputError
from precompute.model.intervals import check_level, stored_level
from precompute.model.margins import estimate
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import IntervalKey

Values = tuple[float | None, ...]
UNADJUSTED = "none"  # as a procedure
_BY_ARM = ("estimates", "lower", "upper", "raw_pvalues", "adjusted_pvalues", "reject")


@dataclass(frozen=True)
class Finding(Result):
    """`key` holds its cells in the `by` columns. The sequences have an item for each group of the study.

    A group that was not examined has 0 of 0, and None stands where a value does not apply. `estimates`, `lower` and
    `upper` are of the difference from the control's rate; the limits are computed when they are first read.
    `remark` says why a test is missing, or how wide a p-value's enclosure is.
    `absent` is true where the data have no row. `adjusted_for` is that of `many_to_one` on the examined groups.
    `sizes` are those of the groups, if a table of subjects gives them.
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
    absent: tuple[bool, ...] = ()
    adjusted_for: AdjustedFor | None = None
    sizes: tuple[int, ...] = ()
    grades: Grading | None = None

    def _summary(self) -> Summary:
        counts = ", ".join(f"{x}/{n}" for x, n in zip(self.successes, self.trials, strict=True))
        return Summary(f"{', '.join(self.key) or 'Finding'}: {counts}", notes=[self.remark] if self.remark else [])

    def _adjusted_rates(self) -> Values:
        """Poly-k's, for each group of the study."""
        rates = iter(self.adjusted_for.rates if self.adjusted_for else ())
        return tuple(next(rates, None) if n else None for n in self.trials)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}


defer(Finding, "lower", "upper")


@dataclass(frozen=True)
class Measurement(Finding):
    """One parameter. `trials` counts its numbers, and `not_numbers` the other results, such as <0.1, by their text.

    `test` is the one that it got, and `estimates` are differences from the control's mean. The trend is Jonckheere's,
    and `trend_statistic` its sign. `drawn` says that a p-value rests on drawn splits. It has no successes or limits.
    """

    means: Values = ()
    sds: Values = ()
    unit: str = ""
    test: str | None = None
    not_numbers: tuple[dict[str, int], ...] = ()
    drawn: bool = False

    def _summary(self) -> Summary:
        means = ", ".join("-" if mean is None else f"{mean:.6g}" for mean in self.means)
        return Summary(f"{', '.join(self.key) or 'Mean'}: {means}", notes=[self.remark] if self.remark else [])


class Tally(NamedTuple):
    """Of one finding, with an item for each group of the study. Tallies of one design sort together."""

    trials: tuple[int, ...]
    scores: Values  # None for a group that is not in the trend
    successes: tuple[int, ...]
    doses: Values
    absent: tuple[bool, ...]

    def only(self, kept: Sequence[object]) -> "Tally":
        """Of the groups whose item in `kept` is true."""
        return self if all(kept) else Tally._make(tuple(compress(column, kept)) for column in self)


class Plan(NamedTuple):
    options: Options
    alpha: float
    procedure: str
    catalog: Catalog
    show_intervals: bool


def tested(tallies: Mapping[tuple[str, ...], Tally], plan: Plan) -> dict[tuple[str, ...], dict[str, Any]]:
    """Each finding's fields. One design's tables are taken together, so that one trend law is held at a time."""
    by_design: dict[tuple[object, ...], dict[Tally, None]] = {}
    for tally in tallies.values():
        by_design.setdefault(tally[:2], {})[tally] = None
    tester = _Crude(plan)
    with counted([tally for alike in by_design.values() for tally in alike], "findings") as distinct:
        found = {tally: tester.fields(tally) for tally in distinct}
    return {key: found[tally] for key, tally in tallies.items()}


class Tester(ABC):
    """Each test takes the tally of the examined groups, and gives fields of a `Finding`, a remark and a caution."""

    refusal: InputError | None = None  # the first

    @abstractmethod
    def _arms(self, tally: Tally) -> dict[str, Any]: ...

    @abstractmethod
    def _intervals(self, tally: Tally) -> dict[str, Any]: ...

    @abstractmethod
    def _trend(self, tally: Tally, scores: tuple[float, ...], dosed: list[bool]) -> dict[str, Any]: ...

    def fields(self, tally: Tally) -> dict[str, Any]:
        """Of its `Finding`, but for the key."""
        examined = [group for group, n in enumerate(tally.trials) if n]
        blank = (None,) * len(tally.trials)
        fields: dict[str, Any] = tally._asdict() | dict.fromkeys(_BY_ARM, blank)
        del fields["scores"]
        if reason := _untestable(examined, tally.absent):
            return fields | {"remark": f"Not tested: {reason}."}
        own = tally.only(tally.trials)
        remarks: list[str | None] = []
        cautions = []
        for missing, test in (
            ("Not tested", self._arms),
            ("No intervals", self._intervals),
            ("No trend test", self._doses),
        ):
            try:
                found = test(own)
            except InputError as error:  # this table is beyond a limit; the options were checked before
                remarks.append(f"{missing}: {error}.")
                self.refusal = self.refusal or error
                continue
            cautions.append(found.pop("caution", None))
            remarks.append(found.pop("remark", None))
            for name, value in found.items():
                fields[name] = _by_group(value, examined[1:], len(blank)) if name in _BY_ARM else value
        return fields | {"remark": " ".join(filter(None, remarks)) or None, "cautions": tuple(filter(None, cautions))}

    def _doses(self, tally: Tally) -> dict[str, Any]:
        if not (scores := tuple(score for score in tally.scores if score is not None)):
            return {}
        if len(set(scores)) == 1:
            raise InputError(f"the examined groups all have the dose {scores[0]:g}")
        return self._trend(tally, scores, [score is not None for score in tally.scores])


class _Crude(Tester):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._design: SharedDesign | None = None
        self._arms_of = lru_cache(maxsize=64)(self._shared_arms)
        self._limits = cache(partial(limits, rows_of(plan.catalog)))

    def _arms(self, tally: Tally) -> dict[str, Any]:
        names = "raw_pvalues", "adjusted_pvalues", "reject"
        if self._plan.procedure == UNADJUSTED and len(tally.trials) > 2:
            pairs = [
                self._arms(Tally._make((each[0], each[arm]) for each in tally)) for arm in range(1, len(tally.trials))
            ]
            return pairs[0] | {name: [pair[name][0] for pair in pairs] for name in names}
        shared = self._arms_of(tally.trials)
        raw, adjusted, _, reject, _ = shared.test(tally.successes)
        found = dict(zip(names, (raw, adjusted, reject), strict=True))
        return found | {"error_control": shared.error_control, "caution": shared.caution}

    def _shared_arms(self, trials: tuple[int, ...]) -> SharedArms:
        options, alpha, procedure, catalog, _ = self._plan
        return SharedArms(options, trials, alpha, procedure.replace(UNADJUSTED, "step-down"), rows_of(catalog))

    def _intervals(self, tally: Tally) -> dict[str, Any]:
        """The limits wait until they are read, unless they will be shown, or the catalog must save or refuse."""
        options, alpha, procedure, catalog, show_intervals = self._plan
        sides = "central" if options.alternative == "two-sided" else options.alternative
        (x0, n0), *arms = zip(tally.successes, tally.trials, strict=True)
        kind, level = _interval_level(tally.trials, sides, alpha, 1 if procedure == UNADJUSTED else len(arms))
        keys = [(IntervalKey("pooled", kind, "difference", n0, n, level), x0, x, sides) for x, n in arms]
        found: dict[str, Any] = {"estimates": [estimate("difference", x0, n0, *arm) for arm in arms]}
        for end, name in enumerate(("lower", "upper")):
            ends = partial(_ends, self._limits, keys, end)
            found[name] = ends() if show_intervals or catalog.on_miss != "compute" else ends
        return found

    def _trend(self, tally: Tally, scores: tuple[float, ...], dosed: list[bool]) -> dict[str, Any]:
        tally = tally.only(dosed)
        if self._design is None or (self._design.trials, self._design.scores) != (tally.trials, scores):
            options = self._plan.options._replace(statistic="trend")
            self._design = SharedDesign(options, tally.trials, scores, self._plan.alpha)
        z, pvalue, reject = self._design.test(tally.successes)
        warning = self._design.caution(tally.successes, z, pvalue)
        found = {"trend_statistic": z, "trend_pvalue": pvalue.upper, "trend_reject": reject}
        return found | {"caution": warning, "remark": width_note(pvalue, self._plan.alpha, "The trend's p-value")}


@lru_cache(maxsize=64)
def _interval_level(trials: tuple[int, ...], sides: str, alpha: float, arms: int) -> tuple[str, float]:
    """With the checks that `intervals` makes."""
    check_trials(trials)
    return stored_level(sides, check_level("alpha", alpha), arms)


def _ends(limits_of: Callable[..., tuple[float, float, str]], keys: list[Any], end: int) -> list[object]:
    return [limits_of(*key)[end] for key in keys]


def _by_group(by_arm: Any, arms: list[int], groups: int) -> Any:
    """With None for the control and the groups that were not examined. What is deferred stays so."""
    if callable(by_arm):
        return lambda: _by_group(by_arm(), arms, groups)
    return tuple(map(dict(zip(arms, by_arm, strict=True)).get, range(groups)))


def _untestable(examined: list[int], absent: tuple[bool, ...]) -> str | None:
    if not examined:
        return "no group was examined"
    if examined[0]:
        return "the control has no row" if absent[0] else "the control was not examined"
    if len(examined) == 1:
        return "each other group has no row" if all(absent[1:]) else "only the control was examined"
    return None
