"""The kinds of data that an analysis can declare. Each docstring ends the help of the commands that read it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.options import Option, RankTestName, forwards, numbers
from lookup.readers.meaning.counts import read_counts
from lookup.readers.meaning.measurements import read_samples, read_summaries
from lookup.readers.meaning.patterns import read_patterns
from lookup.readers.options import GROUP_OPTIONS, RESPONSE_OPTIONS, ReadOptions
from precompute.model.rank_design import DOSE_RANK_TESTS, RANK_TESTS

_Scores = Annotated[
    Vector[float] | None, numbers("In the order of the rows (default: the doses, else 0,1,2,...).", "X,X,...")
]
_Endpoints = Annotated[
    str | Sequence[str] | None, Option("The endpoints' columns (default: all but group, id and count).", "A,B,...")
]


class Input(NamedTuple):
    """For a call that also takes `groups`, which are the reading's order."""

    arguments: Sequence[object]
    keywords: Mapping[str, object]
    reading: Reading


@forwards(RESPONSE_OPTIONS)
def counts(data: object, **how: Any) -> Input:
    """Columns: group, successes, trials; or group, response."""
    (_, *found), reading = read_counts(data, ReadOptions(**how))
    return Input(found, {}, reading)


@forwards(RESPONSE_OPTIONS)
def scored_counts(data: object, scores: _Scores = None, **how: Any) -> Input:
    """Columns: those of many-to-one; dose gives the scores, and may replace group."""
    (_, *found), reading = read_counts(data, ReadOptions(**how), "scores" if scores is None else "given")
    return Input(found, {"scores": reading.scores if scores is None else scores}, reading)


@forwards(GROUP_OPTIONS)
def summaries(data: object, **how: Any) -> Input:
    """Columns: group, value; or group, mean, sd, n."""
    found, reading = read_summaries(data, ReadOptions(**how))
    return Input(found, {}, reading)


@forwards(GROUP_OPTIONS)
def ordered_summaries(data: object, **how: Any) -> Input:
    """Columns: group, value; or group, mean, sd, n. A dose orders the groups."""
    found, reading = read_summaries(data, ReadOptions(**how), "order")
    return Input(found, {}, reading)


@forwards(GROUP_OPTIONS)
def samples(data: object, **how: Any) -> Input:
    """Columns: group, value."""
    found, reading = read_samples(data, ReadOptions(**how))
    return Input(found, {}, reading)


@forwards(GROUP_OPTIONS)
def ranked_samples(data: object, test: RankTestName = RANK_TESTS[0], **how: Any) -> Input:
    """Columns: group, value. A dose orders the groups."""
    found, reading = read_samples(data, ReadOptions(**how), "order" if test in DOSE_RANK_TESTS else "control")
    return Input(found, {"test": test}, reading)


@forwards(RESPONSE_OPTIONS)
def patterns(data: object, endpoints: _Endpoints = None, **how: Any) -> Input:
    """Columns: group, pattern, count; or group and a column an endpoint."""
    wanted = endpoints.split(",") if endpoints and isinstance(endpoints, str) else endpoints
    found, names, reading = read_patterns(data, wanted, ReadOptions(**how))
    return Input(found, {"names": names}, reading)
