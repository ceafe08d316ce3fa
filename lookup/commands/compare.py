"""The command `compare`: the tests of counts that are typed, with no file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import lookup
from lookup.analysis.rates.comparison import ComparisonWithTrend
from lookup.labels import REPORT, STUDY
from lookup.options import Title, forwards, numbers, options_of, text
from precompute.model import checks
from precompute.model.errors import InputError

_FRACTION_BAR = re.compile(r"\s*/\s*|\s+(?:out\s+)?of\s+", re.IGNORECASE)
_BETWEEN_GROUPS = re.compile(r"\s+(?:vs\.?|against|and)\s+|[\s,;]+", re.IGNORECASE)
_FRACTION = re.compile(r"(\d{1,18})/(\d{1,18})")


def _parse_counts(name: str, texts: Sequence[str]) -> list[tuple[int, int]]:
    """Return each group's affected and examined, from "4/40 8/20", "4/40,8/20" or "4 of 40 against 8 of 20"."""
    typed = _FRACTION_BAR.sub("/", " ".join(" ".join(texts).split()))
    counts = []
    for item in filter(None, _BETWEEN_GROUPS.split(typed)):
        fraction = _FRACTION.fullmatch(item)
        if fraction is None:
            raise InputError(f"{name} must be affected/examined for each group, such as 4/40; got {checks.shown(item)}")
        affected = int(fraction[1])
        examined = int(fraction[2])
        if affected > examined:
            raise InputError(f"{name} has {item}, with more affected than examined; the affected come first")
        counts.append((affected, examined))
    return counts


def _parse_names(_: str, typed: str) -> list[str]:
    return [name.strip() for name in typed.split(";" if ";" in typed else ",")]


_COUNTS = (
    text("Affected/examined for each group, the control first.", "X/N", parse=_parse_counts, repeatable=True)
    ._replace(positional=True)
    .labelled("Affected / examined in each group", STUDY, "The control first: 4/40, 1/20, 8/20.")
)
_DOSES = numbers("The groups' doses; the trend is then shown too.", "X,X,...").labelled(
    "Doses", STUDY, "Optional, for a test of the trend: 0, 10, 50."
)
_NAMES = text("The groups' names.", "A,B,...", parse=_parse_names).labelled(
    "Names of the groups", REPORT, "With commas between: Vehicle, Low, High."
)


@forwards(lookup.many_to_one)
def compare(
    counts: Annotated[Sequence[tuple[int, int]] | None, _COUNTS] = None,
    doses: Annotated[Sequence[float] | None, _DOSES] = None,
    groups: Annotated[Sequence[str] | None, _NAMES] = None,
    title: Title = None,
    **options: Any,
) -> lookup.ManyToOne:
    """Compare typed counts with those of the control, which come first."""
    if counts is None or len(counts) < 2:
        raise InputError("counts must have the control and at least one more group, such as 4/40 8/20")
    for name, given in (("doses", doses), ("groups", groups)):
        if given is not None and len(given) != len(counts):
            raise InputError(f"{name} must have one item for each of the {len(counts)} groups, got {len(given)}")
    if options.get("test", "barnard") != "barnard":  # the closed test is for Barnard's alone
        options.setdefault("procedure", "holm")
    successes, trials = zip(*counts, strict=True)
    result = replace(lookup.many_to_one(successes, trials, groups=groups, **options), title=title)
    if doses is None:
        return result
    shared = {name: value for name, value in options.items() if name in options_of(lookup.trend)}
    trend = lookup.trend(successes, trials, doses, groups=result.groups, **shared)
    return ComparisonWithTrend.from_results(result, trend)
