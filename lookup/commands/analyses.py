"""The analyses of a table, each declared once: its name, its call, and the data that it reads."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, cast

import lookup
from lookup.analysis.rates.adjusted.methods import refuse_unadjusted, with_methods
from lookup.groups import doubts
from lookup.groups.arrangement import Wording, confirm_comparator
from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts
from lookup.groups.reading import Reading
from lookup.groups.samples import GroupSummary
from lookup.options import File, Function, Parameters, forwards, options_of, take
from lookup.readers import inputs
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.margins import names_a_margin
from precompute.model.options import DEFAULT_ALPHA


class Analysis(NamedTuple):
    """Its options are those that its call and its reader declare. A call without a reader reads for itself."""

    load: Callable[[], Function]  # its call, which is imported when it is needed
    reader: Callable[..., inputs.Input] | None
    summary: str
    example: str
    plot: str | None = None
    plot_name: str | None = None

    @property
    @cache  # noqa: B019 - the analyses last as long as the process
    def options(self) -> Parameters:
        own, reading = options_of(self.load()), options_of(self.reader) if self.reader else {}
        return {**(with_methods(own) if "time" in reading else own), **reading}

    def run(self, data: object, **options: Any) -> Any:
        known = tuple(self.options)
        for name in options:
            checks.choice("option", name, known)
        if self.reader is None:
            return self.load()(data, **options)
        with doubts.noting() as noted:
            arguments, keywords, reading, controls, breakdown = self.reader(
                data, **take(options, options_of(self.reader))
            )
        if names_a_margin(options.get("margin"), options.get("measure")) and reading.control_by != "option":
            confirm_comparator(reading.order, Wording("--control", "", reading.heading("group")))
        if breakdown:
            result = _adjusted(self.load().__name__)(breakdown.of(reading.order), **keywords, **options)
            controls = [breakdown.of((reading.order[0], name)) for name in reading.other_controls]
        else:
            options = refuse_unadjusted(options, options_of(self.load())) if "time" in known else options
            result = self.load()(*arguments, groups=reading.order, **keywords, **options)
        with doubts.noting() as later:
            reading = _with_controls_compared(reading, controls, options)
        reading = replace(reading, warnings=(*noted, *later))
        return replace(result, reading=reading.as_used(result.groups, getattr(result, "scores", None)))

    def command(self) -> Function:
        @forwards(self.options)
        def run(file: File, **options: Any) -> Any:
            return self.run(file, **options)

        run.__doc__ = f"{self.summary} {self.reader.__doc__ if self.reader else ''}"
        return run


def _adjusted(name: str) -> Function:
    """The call of this name that takes a breakdown."""
    from lookup.analysis.rates.adjusted import analyses

    return cast(Function, getattr(analyses, name))


def _compared(pair: Counts | GroupSummary | Breakdown, options: Mapping[str, Any]) -> Any:
    """By Barnard's test, Student's t test, or the method that allows for the breakdown."""
    if isinstance(pair, Breakdown):
        return _adjusted("many_to_one")(pair, **{**options, "alternative": "two-sided", "alpha": DEFAULT_ALPHA})
    return lookup.many_to_one(*pair[1:]) if isinstance(pair, Counts) else lookup.dunnett_summary(*pair)


def _with_controls_compared(
    reading: Reading, pairs: Sequence[Counts | GroupSummary | Breakdown], options: Mapping[str, Any]
) -> Reading:
    pvalues: dict[str, float | None] = {}
    for name, pair in zip(reading.other_controls, pairs, strict=True):
        pvalues[name] = None
        with suppress(InputError):  # no variance, or beyond a limit
            test = _compared(pair, options)
            pvalues[name] = test.adjusted_pvalues[0]
            if test.reject[0]:
                message = f"the controls {reading.control!r} and {name!r} differ (p = {test.adjusted_pvalues[0]:.3g})"
                doubts.warn(f"{message}, so the choice between them matters")
    return replace(reading, other_controls=pvalues)


ANALYSES = {
    "many-to-one": Analysis(
        lambda: lookup.many_to_one,
        inputs.counts,
        "Compare each group with the control.",
        "mice.csv --alternative greater",
        "P-value curves by method; with clusters, strata or times, the rates.",
    ),
    "intervals": Analysis(
        lambda: lookup.intervals,
        inputs.stratified_counts,
        "An exact interval for each group against the control.",
        "mice.csv --measure ratio",
        "Exact intervals against the control.",
    ),
    "trend": Analysis(
        lambda: lookup.trend,
        inputs.scored_counts,
        "Test for a trend.",
        "adenoma.csv --alternative greater --method e+m",
        "P-value curves of a trend, by method; with clusters, strata or times, the rates.",
    ),
    "study": Analysis(
        lambda: lookup.study,
        None,
        "Test every finding of a study, and print the report's table. Columns: those of many-to-one or dunnett; --by.",
        "findings.csv --by sex,organ,finding",
        "Incidence by dose, with exact intervals.",
        "incidence",
    ),
    "noec": Analysis(
        lambda: lookup.no_effect_dose,
        inputs.rising_counts,
        "Find the NOEC and LOEC by the step-down trend test.",
        "daphnia.csv",
        "Incidence by dose, with the NOEC and LOEC.",
    ),
    "dunnett": Analysis(
        lambda: lookup.dunnett_summary,
        inputs.summaries,
        "Compare each group's mean with the control's.",
        "weights.csv --procedure single-step",
        "Dunnett's intervals.",
    ),
    "dose": Analysis(
        lambda: lookup.minimum_effective_dose,
        inputs.ordered_summaries,
        "Find the minimum effective dose.",
        "weights.csv --alternative less",
    ),
    "williams": Analysis(
        lambda: lookup.williams,
        inputs.ordered_summaries,
        "Find the NOEC and LOEC of a mean by Williams's test.",
        "weights.csv --alternative less",
        "Means by dose, with Williams's fit, the NOEC and the LOEC.",
    ),
    "ranks": Analysis(
        lambda: lookup.rank_test,
        inputs.ranked_samples,
        "Rank tests against the control, exact with ties.",
        "grades.csv --test shirley --alternative greater",
        "The values by dose, with their medians.",
    ),
    "endpoints": Analysis(
        lambda: lookup.endpoints,
        inputs.patterns,
        "Test two to four binary endpoints.",
        "ductus.csv --method optimal-area",
        "The rejection region of two endpoints.",
    ),
    "effects": Analysis(
        lambda: lookup.relative_effects,
        inputs.samples,
        "Relative effects against the control, with simultaneous intervals.",
        "watson.csv --control A --resamples 100000",
        "Simultaneous intervals of relative effects.",
    ),
}


def analyze(name: str, data: object, **options: Any) -> Any:
    """What `exactcrit analyze NAME FILE` does, for a path or a pandas, polars or Arrow table.

    The options are those of the analysis's own call, and the reader's, as `study` takes them:
    `analyze("trend", frame, alternative="greater", where={"sex": "F"})`.
    """
    return ANALYSES[checks.choice("analysis", name, tuple(ANALYSES))].run(data, **options)
