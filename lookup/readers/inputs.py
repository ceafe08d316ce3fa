"""The kinds of data that an analysis can declare. Each docstring ends the help of the commands that read it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, wraps
from typing import Annotated, Any, NamedTuple, cast

from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts
from lookup.groups.reading import Reading
from lookup.groups.samples import GroupSummary, InBlocks, summarise, summarise_blocks
from lookup.groups.vectors import Vector
from lookup.labels import STUDY
from lookup.options import RankTestName, forwards, numbers, text
from lookup.readers.asking import in_one_round
from lookup.readers.formats import sources
from lookup.readers.formats.columns import Floats
from lookup.readers.meaning.outcomes.counts import read_counts
from lookup.readers.meaning.outcomes.measurements import read_samples, read_summaries
from lookup.readers.meaning.outcomes.patterns import read_patterns
from lookup.readers.meaning.pairs.reading import read_pairs
from lookup.readers.meaning.series.order import Need
from lookup.readers.meaning.series.scores import RANKS
from lookup.readers.options import (
    BLOCK_OPTIONS,
    BREAKDOWN_OPTIONS,
    BREAKDOWNS,
    CLUSTER_OPTIONS,
    COUNT_OPTIONS,
    GROUP_OPTIONS,
    PAIR_OPTIONS,
    RESPONSE_OPTIONS,
    STRATA_OPTIONS,
    ReadOptions,
)
from lookup.readers.send.folder import refuse_a_send_study
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_TREATMENTS
from precompute.model.rank_design import DOSE_RANK_TESTS, RANK_TESTS

_NUMBERS = numbers("In the order of the rows, or ranks (default: the doses, else 0,1,2,...).", "X,X,...")
_SCORES = _NUMBERS._replace(parse=lambda name, typed: RANKS if typed.lower() == RANKS else _NUMBERS.parse(name, typed))
_Scores = Annotated[Vector[float] | str | None, _SCORES]
_ENDPOINTS = text("The endpoints' columns (default: all but group, id and count).", "A,B,...").labelled(
    "Columns of the endpoints", STUDY, "Empty: all but the group, the subject and the count."
)
_Endpoints = Annotated[str | Sequence[str] | None, _ENDPOINTS]


class Input(NamedTuple):
    """For a call that also takes `groups`, which are the reading's order."""

    arguments: Sequence[object]
    keywords: Mapping[str, object]
    reading: Reading
    controls: Sequence[Counts | GroupSummary | InBlocks] = ()  # the control with each of `other_controls`
    breakdown: Breakdown | None = None  # of all the table's groups


def _usable_counts(found: Input) -> None:
    if "scores" not in found.keywords:  # a trend has no such limit
        _refuse_many_groups(found, MAX_ARMS)


def _usable_samples(found: Input) -> None:
    _refuse_many_groups(found, MAX_TREATMENTS)


def _usable_summaries(found: Input) -> None:
    _refuse_many_groups(found, MAX_TREATMENTS)
    summary = GroupSummary(*cast("Any", found.arguments))
    if found.reading.filtered and sum(summary.trials) < 2 * len(summary.trials):
        raise InputError("the rows that are left give most groups a single value")
    if not any(summary.sds):
        raise InputError("no group's values vary, so there is no variance to test against")


def _refuse_many_groups(found: Input, most_treated: int) -> None:
    count = len(found.reading.order)
    if count > most_treated + 1:
        raise InputError(f"there are {count} groups, beyond the limit of {most_treated + 1}")


def _reader(
    usable: Callable[[Input], None], offered: tuple[str, ...] = ()
) -> Callable[[Callable[..., Input]], Callable[..., Input]]:
    """Make a reader ask all its questions at once. `offered` is what its analyses take, as in `ReadOptions`.

    `usable` refuses data that none of them takes, so that no answer which leads there is offered.
    The reader also gains `check`, by which an analysis refuses what does not suit its own options.
    """

    def decorate(read: Callable[..., Input]) -> Callable[..., Input]:
        @wraps(read)
        def run(data: object, check: Callable[[Input], None] | None = None, **options: Any) -> Input:
            def checked(held: object, how: Mapping[str, Any]) -> Input:
                found = read(held, offered=offered, **how)
                if check:
                    check(found)
                return found

            if isinstance(options.get("scores"), Iterator):
                options["scores"] = list(options["scores"])
            try:
                with sources.held(data) as held:
                    return in_one_round(partial(checked, held), options, usable)
            except InputError:
                refuse_a_send_study(data)
                raise

        return run

    return decorate


def _by_column(found: Counts | GroupSummary, reading: Reading, **keywords: object) -> Input:
    count = len(reading.order)
    others = range(count, len(found.trials))
    pairs = [type(found)(*(cast("Any", (column[0], column[other])) for column in found)) for other in others]
    columns = (found.successes, found.trials) if isinstance(found, Counts) else found
    return Input([column[:count] for column in columns], keywords, reading, pairs)


def _counted(found: Counts, reading: Reading, breakdown: Breakdown | None, **keywords: object) -> Input:
    return _by_column(found, reading, **keywords)._replace(breakdown=breakdown)


def _by_sample(found: Sequence[Floats], reading: Reading, **keywords: object) -> Input:
    count = len(reading.order)
    return Input(found[:count], keywords, reading, [summarise(found[0], other) for other in found[count:]])


def _summarised(data: object, need: Need, how: Mapping[str, Any]) -> Input:
    options = ReadOptions(**how)
    found, reading = read_summaries(data, options, need)
    if isinstance(found, GroupSummary):
        return _by_column(found, reading)
    if not options.strata_roles:
        return _by_column(summarise(*found), reading)
    count = len(reading.order)
    summary, residual = summarise_blocks(*found[:count])
    pairs = [summarise_blocks(found[0], other) for other in found[count:]]
    return Input(summary, {"residual": residual}, reading, pairs)


def _scored(data: object, need: Need, scores: object, how: Mapping[str, Any]) -> Input:
    if isinstance(scores, str):
        scores = _SCORES.parse("scores", scores)
    found, reading, breakdown = read_counts(data, ReadOptions(**how), need, scores)
    return _counted(found, reading, breakdown, scores=scores if reading.scores is None else reading.scores)


@_reader(_usable_counts, BREAKDOWNS)
@forwards(BREAKDOWN_OPTIONS)
def counts(data: object, **how: Any) -> Input:
    """Columns: group, successes, trials; or group, response."""
    return _counted(*read_counts(data, ReadOptions(**how)))


@_reader(_usable_counts)
@forwards(COUNT_OPTIONS)
def plain_counts(data: object, **how: Any) -> Input:
    """Columns: group, successes, trials; or group, response."""
    return _counted(*read_counts(data, ReadOptions(**how)))


@_reader(_usable_counts)
@forwards(PAIR_OPTIONS)
def pairs(data: object, **how: Any) -> Input:
    """Columns: control, treatment, and perhaps count; or subject, group, response, with two rows a subject."""
    found, both, reading = read_pairs(data, ReadOptions(**how))
    return Input(found, {"both": both}, reading)


@_reader(_usable_counts, ("strata",))
@forwards(STRATA_OPTIONS)
def stratified_counts(data: object, **how: Any) -> Input:
    """Columns: group, successes, trials; or group, response."""
    return _counted(*read_counts(data, ReadOptions(**how)))


@_reader(_usable_counts, (*BREAKDOWNS, "doses"))
@forwards(BREAKDOWN_OPTIONS)
def scored_counts(data: object, scores: _Scores = None, **how: Any) -> Input:
    """Columns: those of many-to-one; dose gives the scores, and may replace group."""
    return _scored(data, "scores", scores, how)


@_reader(_usable_counts, (*BREAKDOWNS, "doses"))
@forwards(BREAKDOWN_OPTIONS)
def rising_counts(data: object, scores: _Scores = None, **how: Any) -> Input:
    """Columns: those of many-to-one; dose gives the scores, and may replace group."""
    return _scored(data, "steps", scores, how)


@_reader(_usable_summaries, ("clusters", "blocks"))
@forwards(BLOCK_OPTIONS)
def summaries(data: object, **how: Any) -> Input:
    """Columns: group, value; or group, mean, sd, n."""
    return _summarised(data, "control", how)


@_reader(_usable_summaries, ("clusters", "blocks", "doses"))
@forwards(BLOCK_OPTIONS)
def ordered_summaries(data: object, **how: Any) -> Input:
    """Columns: group, value; or group, mean, sd, n. A dose orders the groups."""
    return _summarised(data, "order", how)


@_reader(_usable_samples)
@forwards(GROUP_OPTIONS)
def samples(data: object, **how: Any) -> Input:
    """Columns: group, value."""
    return _by_sample(*read_samples(data, ReadOptions(**how)))


@_reader(_usable_samples, ("clusters",))
@forwards(CLUSTER_OPTIONS)
def ranked_samples(data: object, test: RankTestName = RANK_TESTS[0], **how: Any) -> Input:
    """Columns: group, value. A dose orders the groups."""
    need: Need = "order" if test in DOSE_RANK_TESTS else "control"
    return _by_sample(*read_samples(data, ReadOptions(**how), need, finite=False), test=test)


@_reader(_usable_counts)
@forwards(RESPONSE_OPTIONS)
def patterns(data: object, endpoints: _Endpoints = None, **how: Any) -> Input:
    """Columns: group, pattern, count; or group and a column an endpoint."""
    wanted = endpoints.split(",") if endpoints and isinstance(endpoints, str) else endpoints
    found, names, reading = read_patterns(data, wanted, ReadOptions(**how))
    return Input(found, {"names": names}, reading)
