"""Arguments with a sample a group: one after the other, or all in one mapping or groupby."""

import functools
import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, ParamSpec, Protocol, TypeVar, cast, overload

from lookup.groups.counts import group_names
from lookup.groups.vectors import match_groups
from precompute.model import checks
from precompute.model.errors import InputError

_MOST_IN_FRACTIONS = 10_000  # values; `statistics` is exact, at a microsecond each
_ROUNDING = 1e-15  # residuals of this share of the values are what rounding leaves of none
_Arguments = ParamSpec("_Arguments")
_Result_co = TypeVar("_Result_co", covariant=True)


class TakesNamedSamples(Protocol[_Arguments, _Result_co]):
    @overload
    def __call__(self, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result_co: ...
    @overload
    def __call__(self, *samples: object, control: str | float | None = None, **options: Any) -> _Result_co: ...


def with_named_samples(
    analysis: Callable[_Arguments, _Result_co], ranked: Callable[[Mapping[str, Any]], bool] = lambda _: False
) -> TakesNamedSamples[_Arguments, _Result_co]:
    """The first parameter, the control's sample, is called `control`. After samples, that keyword is a name.

    `ranked` says, from the options, whether the groups of a mapping or groupby are needed in order of dose.
    """

    @functools.wraps(analysis)
    def run(*samples: Any, **options: Any) -> _Result_co:
        if samples:
            control = options.pop("control", None)
            options["groups"], samples = _named(samples, options.get("groups"), control, ranked(options))
        return analysis(*samples, **options)

    return cast("TakesNamedSamples[_Arguments, _Result_co]", run)


def _named(
    samples: tuple[Any, ...], groups: object, control: object, ranked: bool
) -> tuple[object, tuple[object, ...]]:
    given: object = samples
    if len(samples) == 1 and hasattr(samples[0], "ngroups"):  # a groupby of pandas
        given = _grouped(samples[0])
    elif len(samples) == 1 and (isinstance(samples[0], Mapping) or _holds_samples(samples[0])):
        given = samples[0]
    elif groups is None:
        names = [getattr(sample, "name", None) for sample in samples]
        if all(name and isinstance(name, str) for name in names) and len(set(names)) == len(names):
            groups = names
    if given is samples and control is None:
        return groups, samples
    names_in_order, columns = match_groups({"samples": given}, groups, control, ranked=ranked)
    return names_in_order, tuple(columns["samples"])


def _grouped(groupby: Any) -> object:
    if groupby.head(0).ndim != 1:
        raise InputError('the groupby must be of one column, as in frame.groupby("arm")["weight"]')
    return groupby.agg(list)


def _holds_samples(sample: object) -> bool:
    """A Series of lists, or a table of names and lists, as aggregation by group gives."""
    columns = checks.table_columns(sample) or [sample]
    if len(columns) > 2 or not hasattr(columns[-1], "__len__"):
        return False
    items = checks.as_list(columns[-1])
    return bool(items and hasattr(items[0], "__len__") and not isinstance(items[0], str))


def check_samples(
    samples: Sequence[object], groups: object, least: int, *, finite: bool = True
) -> tuple[tuple[str, ...], list[list[float]]]:
    """Return the groups' names and their values, at least `least` each. Ranks need not be of `finite` values."""
    names = group_names(groups, len(samples))
    checked = []
    for name, sample in zip(names, samples, strict=True):
        values = _checked_values(name, sample, finite)
        if len(values) < least:
            raise InputError(f"{name} has {len(values)} of the {least} values that a group needs")
        checked.append(values)
    return names, checked


def _checked_values(name: str, sample: Any, finite: bool) -> list[float]:
    if getattr(sample, "ndim", 0) == 1 and str(getattr(sample, "dtype", "")) == "float64":
        values: list[float] = sample.tolist()
        if None not in values and all(map(math.isfinite, values)):
            return values
    check = checks.finite if finite else checks.number
    return [check(f"each value of {name}", value) for value in checks.sequence(name, sample)]


class GroupSummary(NamedTuple):
    """Each group's mean, standard deviation and size, control first."""

    means: tuple[float, ...]
    sds: tuple[float, ...]
    trials: tuple[int, ...]


def summarise(control: Iterable[float], *treatments: Iterable[float]) -> GroupSummary:
    """Turn measurements into the means, standard deviations and sizes that the tests of means take.

    Parameters
    ----------
    control : sequence of float
        The control's values.
    *treatments : sequence of float
        The values of each treated group.

    Returns
    -------
    named tuple
        `means`, `sds` and `trials`, which are the first arguments of `dunnett_summary`, `williams` and
        `minimum_effective_dose`.

    Examples
    --------
    >>> exactcrit.summarise([1, 2, 3], [4, 6, 8])
    GroupSummary(means=(2.0, 6.0), sds=(1.0, 2.0), trials=(3, 3))
    """
    _, samples = check_samples([control, *treatments], None, 1)
    means, sds = zip(*map(mean_and_sd, samples), strict=True)
    return GroupSummary(means, sds, tuple(map(len, samples)))


class InBlocks(NamedTuple):
    """Groups with one value in each block, and the residual SD and degrees of freedom of the model group + block."""

    summary: GroupSummary
    residual: tuple[float, int]


def summarise_blocks(*samples: Iterable[float]) -> InBlocks:
    """Every sample has the blocks in the same order."""
    _, checked = check_samples(samples, None, 2)
    summary = summarise(*checked)
    centred = [[value - mean for value in sample] for sample, mean in zip(checked, summary.means, strict=True)]
    residuals = []
    for block in zip(*centred, strict=True):
        block_effect = statistics.fmean(block)
        residuals += [value - block_effect for value in block]
    df = (len(checked) - 1) * (summary.trials[0] - 1)
    sd = math.hypot(*residuals) / math.sqrt(df)
    largest = max(abs(value) for sample in checked for value in sample)
    return InBlocks(summary, (sd if sd > _ROUNDING * largest else 0.0, df))


def mean_and_sd(sample: list[float]) -> tuple[float, float]:
    if len(sample) > _MOST_IN_FRACTIONS:
        with suppress(OverflowError):
            mean = statistics.fmean(sample)
            sd = math.dist(sample, [mean] * len(sample)) / math.sqrt(len(sample) - 1)
            if abs(mean) * 1e-9 < sd < math.inf:  # or the rounding of the mean would show in it
                return mean, sd
    return statistics.mean(sample), statistics.stdev(sample) if len(sample) > 1 else 0.0
