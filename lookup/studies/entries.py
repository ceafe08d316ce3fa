"""The lines of one finding in a report's table: its incidence and grades, or its means."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from lookup.printing import figures
from lookup.printing.sections import MARK
from lookup.studies.findings import Finding, Measurement
from lookup.studies.grades import Grading
from precompute.model.intervals import confidence
from precompute.model.listing import DASH

if TYPE_CHECKING:
    from lookup.studies.result import Study

FEW = "†"  # at most half of the group was examined
_MOST_WORDS = 6  # distinct results that are not numbers, each with a line


class Line(NamedTuple):
    label: str
    cells: list[str]  # by group
    trend: str = ""


class Entries:
    """`sizes` are those of the table's groups."""

    def __init__(self, study: "Study", sizes: Sequence[int]) -> None:
        self._study, self._sizes, self._digits = study, sizes, figures.percent_digits(max(sizes))

    def of(self, finding: Finding, label: str) -> list[Line]:
        """Its own line, and then the details."""
        if isinstance(finding, Measurement):
            return list(self._measurement(finding, label or "Mean ± SD"))
        grades = self._grades(finding.grades, finding.trials) if finding.grades else ()
        return [*self._incidence(finding, label or "Incidence"), *grades]

    def _pvalue(self, pvalue: float | None, reject: bool | None) -> str:
        return "" if pvalue is None else figures.pvalue_text(pvalue, self._study.alpha, reject=bool(reject))

    def _starred(self, pvalue: float | None, reject: bool | None) -> str:
        return self._pvalue(pvalue, reject) + MARK * bool(reject)

    def _tests(self, finding: Finding, label: str) -> Line:
        direction = "" if not finding.trend_reject else "rising" if (finding.trend_statistic or 0) > 0 else "falling"
        return Line(label, list(map(self._pvalue, finding.adjusted_pvalues, finding.reject)), direction)

    def _incidence(self, finding: Finding, label: str) -> Iterator[Line]:
        counts = [
            f"{x}/{n} ({figures.percent(x, n, self._digits)}%){FEW * (2 * n <= size)}{MARK * bool(reject)}"
            if n
            else DASH
            for x, n, size, reject in zip(finding.successes, finding.trials, self._sizes, finding.reject, strict=True)
        ]
        yield Line(label, counts, self._starred(finding.trend_pvalue, finding.trend_reject))
        rates = finding._adjusted_rates()
        yield Line("adjusted rate", ["" if rate is None else f"{figures.points(rate, 1)}%" for rate in rates])
        yield self._tests(finding, "p" if self._study.procedure == "none" else "adjusted p")
        if self._study.show_intervals:
            yield from self._intervals(finding)

    def _intervals(self, finding: Finding) -> Iterator[Line]:
        def shown(values: Sequence[float | None], side: int) -> list[str]:
            return ["" if value is None else figures.points(value, self._digits + 1, side) for value in values]

        level, lower, upper = confidence(self._study.alpha), shown(finding.lower, -1), shown(finding.upper, 1)
        yield Line("difference", shown(finding.estimates, 0))
        if self._study.alternative == "greater":
            yield Line(f"{level} lower", lower)
        elif self._study.alternative == "less":
            yield Line(f"{level} upper", upper)
        else:
            yield Line(f"{level} CI", [low and f"{low}, {high}" for low, high in zip(lower, upper, strict=True)])

    def _grades(self, grades: Grading, trials: Sequence[int]) -> Iterator[Line]:
        for label, counts in grades.counts.items():
            yield Line(label, [str(count) if n else "" for count, n in zip(counts, trials, strict=True)])
        means = ([figures.fixed(mean, 1) for mean in each] for each in (grades.means, grades.affected_means))
        yield Line("mean grade", [f"{mean} ({own})" if own else mean for mean, own in zip(*means, strict=True)])
        pvalues = list(map(self._starred, grades.adjusted_pvalues, grades.reject))
        yield Line("grades' p", pvalues, self._starred(grades.trend_pvalue, grades.trend_reject))

    def _measurement(self, finding: Measurement, label: str) -> Iterator[Line]:
        cells = figures.means_and_sds(finding.means, finding.sds)
        marked = [(cell or DASH) + MARK * bool(reject) for cell, reject in zip(cells, finding.reject, strict=True)]
        label = f"{label} ({finding.unit})" if finding.unit and f"({finding.unit})" not in label else label
        yield Line(label, marked if any(cells) else cells, self._starred(finding.trend_pvalue, finding.trend_reject))
        if list(finding.trials) != list(self._sizes) and any(cells):
            yield Line("n", [str(n) if n else "" for n in finding.trials])
        if shares := figures.percents_of_control(finding.means):
            yield Line("% of control", ["", *shares])
        yield self._tests(finding, f"p, {(finding.test or '').capitalize()}")
        words = sum(map(Counter, finding.not_numbers), Counter[str]())
        for word, _ in words.most_common() if len(words) <= _MOST_WORDS else []:
            yield Line(f"n with {word}", [str(each.get(word, "")) for each in finding.not_numbers])
        if len(words) > _MOST_WORDS:
            yield Line("n not numbers", [str(sum(each.values()) or "") for each in finding.not_numbers])
