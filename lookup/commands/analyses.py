"""The analyses of a table, each declared once: its name, its call, and the data that it reads."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import lookup
from lookup.analysis.means.dunnett import DunnettSpecification
from lookup.analysis.means.layout import check_layout
from lookup.analysis.means.one_way import compare_means
from lookup.analysis.rates.adjusted.choice import choose_method, with_design_methods, without_design_methods
from lookup.analysis.rates.intervals import estimate_effects
from lookup.analysis.rates.many_to_one import compare_with_control
from lookup.analysis.rates.no_effect import find_no_effect_dose
from lookup.analysis.rates.trend import find_trend
from lookup.groups import doubts
from lookup.groups.arrangement import Wording, confirm_comparator
from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts, check_scored_counts
from lookup.groups.provenance import naming_the_command, with_provenance
from lookup.groups.reading import Reading
from lookup.groups.samples import GroupSummary, InBlocks
from lookup.options import (
    Checker,
    File,
    Function,
    Parameters,
    Title,
    check_required,
    defaults_of,
    forwards,
    options_of,
    take,
)
from lookup.readers import inputs
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import names_a_margin
from precompute.model.options import DEFAULT_ALPHA

_Pair = Counts | GroupSummary | InBlocks | Breakdown  # the data of two groups


def _report_options(title: Title = None) -> None:
    """The options that every analysis has for its report."""


class Analysis(NamedTuple):
    """Its options are those that its call and its reader declare. A call without a reader reads for itself.

    An analysis of rates names its `core`, which runs in place of the call if the data have clusters, strata or times.
    """

    load: Callable[[], Function]  # its call, which is imported when it is needed
    reader: Callable[..., inputs.Input] | None
    summary: str
    example: str
    plot: str | None = None
    plot_name: str | None = None
    core: Function | None = None

    @property
    @cache  # noqa: B019 - the analyses last as long as the process
    def options(self) -> Parameters:
        own = options_of(self.load())
        if self.reader is None:
            return own
        if self.core and "method" in own:
            own = with_design_methods(own)
        return {**own, **options_of(self.reader), **options_of(_report_options)}

    @property
    def name(self) -> str:
        return next(name for name, analysis in ANALYSES.items() if analysis is self)

    def run(self, data: object, **options: Any) -> Any:
        for name in options:
            checks.choice("option", name, tuple(self.options))
        check_required(self.options, options)
        if self.reader is None:
            return self.load()(data, **options)
        as_called = dict(options)
        title = options.pop("title", None)
        how = take(options, options_of(self.reader))
        with doubts.noting() as noted, naming_the_command(f"analyze {self.name}", self.options, data, as_called):
            read = self.reader(data, check=lambda found: self._check(found, options), **how)
        reading = read.reading
        result = self._analyse(read, options)
        with doubts.noting() as noted_later:
            reading = _with_controls_compared(reading, _pairs_of_controls(read), options)
        reading = replace(reading, warnings=(*noted, *noted_later))
        reading = reading.as_used(result.groups, getattr(result, "scores", None))
        reading = with_provenance(reading, self.name, self.options, data, as_called)
        return _with_reading(result, reading, title)

    def _check(self, read: inputs.Input, options: Mapping[str, Any]) -> None:
        """Refuse a reading that does not suit the options. The reader tries each answer to its questions by this."""
        reading = read.reading
        has_margin = "margins" in options or names_a_margin(options.get("margin"), options.get("measure"))
        if has_margin and reading.control_by != "option":
            confirm_comparator(reading.order, Wording("--control", "", reading.heading("group")))
        if read.breakdown is not None:
            choose_method(read.breakdown.columns_by_option, self._with_defaults(self._checked(options)))

    def _with_defaults(self, checked: dict[str, Any]) -> dict[str, Any]:
        """Add the call's own level and direction, which the methods for a breakdown share."""
        defaults = defaults_of(self.load())
        return {name: defaults[name] for name in ("alpha", "alternative")} | checked

    def _checked(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return Checker(self.options).checked({name: value for name, value in options.items() if value is not None})

    def _analyse(self, read: inputs.Input, options: Mapping[str, Any]) -> Any:
        call = self.load()
        if read.breakdown is None:
            if self.core:
                options = without_design_methods(options, options_of(call))
            return call(*read.arguments, groups=read.reading.order, **read.keywords, **options)
        assert self.core is not None
        checked = self._checked(options)
        breakdown = read.breakdown.with_groups(read.reading.order)
        choice = choose_method(breakdown.columns_by_option, self._with_defaults(checked))
        Checker(self.options).warn_of_idle(checked)
        names, successes, trials = breakdown.counts
        counts, scores = check_scored_counts(
            successes, trials, read.keywords.get("scores"), names, most=MAX_WINDOWED_GROUP
        )
        tests = choice.tests_of(breakdown)
        return self.core(tests, counts, scores) if "scores" in read.keywords else self.core(tests, counts)

    def command(self) -> Function:
        @forwards(self.options)
        def run(file: File, **options: Any) -> Any:
            return self.run(file, **options)

        run.__doc__ = f"{self.summary} {self.reader.__doc__ if self.reader else ''}"
        return run


def _with_reading(result: Any, reading: Reading, title: object) -> Any:
    """Return the result with how its data were read, and with the doses and the unit that they give to a verdict."""
    result = replace(result, reading=reading)
    if getattr(result, "verdict", None):
        result = replace(result, verdict=result.verdict.with_doses(reading.doses, reading.dose_unit))
    return result if title is None else replace(result, title=str(title))


def _pairs_of_controls(read: inputs.Input) -> Sequence[_Pair]:
    if read.breakdown is None:
        return read.controls
    return [read.breakdown.with_groups((read.reading.order[0], name)) for name in read.reading.other_controls]


def _compared(pair: _Pair, options: Mapping[str, Any]) -> Any:
    """Return the two-sided test of two controls: Barnard's, Student's, or the one that allows for the breakdown."""
    if isinstance(pair, Counts):
        return lookup.many_to_one(pair.successes, pair.trials)
    if isinstance(pair, GroupSummary | InBlocks):
        summary, residual = pair if isinstance(pair, InBlocks) else (pair, None)
        layout = check_layout(*summary, None, None, residual=residual)
        return compare_means(DunnettSpecification(DEFAULT_ALPHA, "two-sided"), layout)
    own = {name: value for name, value in options.items() if name not in ("margin", "measure")}
    choice = choose_method(pair.columns_by_option, own | {"alternative": "two-sided", "alpha": DEFAULT_ALPHA})
    return compare_with_control(choice.tests_of(pair), pair.counts)


def _with_controls_compared(reading: Reading, pairs: Sequence[_Pair], options: Mapping[str, Any]) -> Reading:
    pvalues: dict[str, float | None] = {}
    for name, pair in zip(reading.other_controls, pairs, strict=True):
        pvalues[name] = None
        with suppress(InputError):  # two controls without variance, or beyond a limit, are shown without a test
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
        core=compare_with_control,
    ),
    "intervals": Analysis(
        lambda: lookup.intervals,
        inputs.stratified_counts,
        "An exact interval for each group against the control.",
        "mice.csv --measure ratio",
        "Exact intervals against the control.",
        core=estimate_effects,
    ),
    "equivalence": Analysis(
        lambda: lookup.equivalence,
        inputs.plain_counts,
        "Test whether each group's rate lies within two margins of the control's.",
        "cure.csv --margins -0.15,0.15",
        "Exact intervals between the margins of equivalence.",
    ),
    "paired": Analysis(
        lambda: lookup.paired,
        inputs.pairs,
        "Compare two rates in the same subjects, or in matched pairs.",
        "relief.csv",
        "The difference of paired rates, with its interval.",
    ),
    "trend": Analysis(
        lambda: lookup.trend,
        inputs.scored_counts,
        "Test for a trend.",
        "adenoma.csv --alternative greater --method e+m",
        "P-value curves of a trend, by method; with clusters, strata or times, the rates.",
        core=find_trend,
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
        core=find_no_effect_dose,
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
    """Read a data file or a data frame and analyse it, as the command ``exactcrit analyze NAME FILE`` does.

    Parameters
    ----------
    name : str
        The analysis as the command names it, such as "many-to-one", "trend", "noec", "dunnett" or "ranks".
    data : path, dict of columns, or pandas, polars or Arrow table
        The data, with a row a group or a row a subject.
    **options : optional
        The options of the analysis's own function, `title`, and the reader's options as `study` lists them.

    Returns
    -------
    result
        That of the analysis's own function, with a `Reading` that says how the table was understood.

    Raises
    ------
    Question
        If the table can be read in more than one way.

    Examples
    --------
    >>> exactcrit.analyze("many-to-one", "mice.csv", alternative="greater").reject
    (False, False, True)
    >>> exactcrit.analyze("noec", "litters.csv", clusters="litter").noec
    '30'
    """
    return ANALYSES[checks.choice("analysis", name, tuple(ANALYSES))].run(data, **options)
