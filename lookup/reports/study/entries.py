"""The lines of one finding in a report's table: its incidence and grades, or its means."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lookup.printing import figures
from lookup.printing.sections import MARK
from lookup.studies.findings import Finding, Grading, Measurement
from lookup.studies.result import Study
from lookup.studies.specification import UNADJUSTED
from precompute.model.intervals import confidence
from precompute.model.listing import DASH

FEW = "†"  # at most half of the group was examined
_MOST_WORDS = 6  # distinct results that are not numbers, each with a line


class Line(NamedTuple):
    label: str
    cells: list[str]  # by group
    trend: str = ""


def _marked(cell: str, reject: bool | None) -> str:
    return cell + MARK if reject else cell


class Entries:
    """`sizes` are those of the table's groups."""

    def __init__(self, study: Study, sizes: Sequence[int]) -> None:
        self._study = study
        self._sizes = sizes
        self._digits = figures.percent_digits(max(sizes))

    def lines(self, finding: Finding, label: str) -> list[Line]:
        """Return the finding's own line, and then its details."""
        if isinstance(finding, Measurement):
            return list(self._measurement(finding, label or "Mean ± SD"))
        lines = list(self._incidence(finding, label or "Incidence"))
        if finding.grades:
            lines += self._grades(finding.grades, finding.trials)
        return lines

    def _pvalue(self, pvalue: float | None, reject: bool | None) -> str:
        return "" if pvalue is None else figures.pvalue_text(pvalue, self._study.alpha, reject=bool(reject))

    def _marked_pvalue(self, pvalue: float | None, reject: bool | None) -> str:
        return _marked(self._pvalue(pvalue, reject), reject)

    def _tests(self, finding: Finding, label: str) -> Line:
        direction = ""
        if finding.trend_reject:
            direction = "rising" if (finding.trend_statistic or 0) > 0 else "falling"
        return Line(label, list(map(self._pvalue, finding.adjusted_pvalues, finding.reject)), direction)

    def _incidence(self, finding: Finding, label: str) -> Iterator[Line]:
        counts = map(self._count, finding.successes, finding.trials, self._sizes)
        trend = self._marked_pvalue(finding.trend_pvalue, finding.trend_reject)
        yield Line(label, list(map(_marked, counts, finding.reject)), trend)
        rates = finding._adjusted_rates()
        yield Line("adjusted rate", ["" if rate is None else f"{figures.points(rate, 1)}%" for rate in rates])
        yield self._tests(finding, "p" if self._study.procedure == UNADJUSTED else "adjusted p")
        if self._study.show_intervals:
            yield from self._intervals(finding)

    def _count(self, affected: int, examined: int, group_size: int) -> str:
        if not examined:
            return DASH
        cell = f"{affected}/{examined} ({figures.percent(affected, examined, self._digits)}%)"
        return cell + FEW if 2 * examined <= group_size else cell

    def _intervals(self, finding: Finding) -> Iterator[Line]:
        def cells(values: Sequence[float | None], side: int) -> list[str]:
            return ["" if value is None else figures.points(value, self._digits + 1, side) for value in values]

        level = confidence(self._study.alpha)
        lower = cells(finding.lower, -1)
        upper = cells(finding.upper, 1)
        yield Line("difference", cells(finding.estimates, 0))
        if self._study.alternative == "greater":
            yield Line(f"{level} lower", lower)
        elif self._study.alternative == "less":
            yield Line(f"{level} upper", upper)
        else:
            yield Line(f"{level} CI", [f"{low}, {high}" if low else "" for low, high in zip(lower, upper, strict=True)])

    def _grades(self, grades: Grading, trials: Sequence[int]) -> Iterator[Line]:
        for label, counts in grades.counts.items():
            yield Line(label, [str(count) if n else "" for count, n in zip(counts, trials, strict=True)])
        yield Line("mean grade", list(map(_mean_grade, grades.means, grades.affected_means)))
        pvalues = list(map(self._marked_pvalue, grades.adjusted_pvalues, grades.reject))
        yield Line("grades' p", pvalues, self._marked_pvalue(grades.trend_pvalue, grades.trend_reject))

    def _measurement(self, finding: Measurement, label: str) -> Iterator[Line]:
        if finding.unit and f"({finding.unit})" not in label:
            label = f"{label} ({finding.unit})"
        cells = figures.means_and_sds(finding.means, finding.sds)
        has_numbers = any(cells)
        if has_numbers:
            cells = [_marked(cell or DASH, reject) for cell, reject in zip(cells, finding.reject, strict=True)]
        yield Line(label, cells, self._marked_pvalue(finding.trend_pvalue, finding.trend_reject))
        if has_numbers and list(finding.trials) != list(self._sizes):
            yield Line("n", [str(n) if n else "" for n in finding.trials])
        shares = figures.percents_of_control(finding.means)
        if shares:
            yield Line("% of control", ["", *shares])
        yield from self._tests_of_means(finding)
        yield from _not_numbers(finding)

    def _tests_of_means(self, finding: Measurement) -> Iterator[Line]:
        """A group that was compared alone has a line of its own, so that no p-value bears another test's name."""
        tests = self._tests(finding, f"p, {(finding.test or '').capitalize()}")
        is_apart = [name in finding.apart for name in self._study.groups]
        yield tests._replace(cells=["" if apart else cell for cell, apart in zip(tests.cells, is_apart, strict=True)])
        yield Line("p, alone", [cell if apart else "" for cell, apart in zip(tests.cells, is_apart, strict=True)])


def _mean_grade(of_all: float | None, of_affected: float | None) -> str:
    if of_affected is None:
        return figures.fixed(of_all, 1)
    return f"{figures.fixed(of_all, 1)} ({figures.fixed(of_affected, 1)})"


def _not_numbers(finding: Measurement) -> Iterator[Line]:
    results = sum(map(Counter, finding.not_numbers), Counter[str]())
    if len(results) > _MOST_WORDS:
        yield Line("n not numbers", [str(sum(own.values()) or "") for own in finding.not_numbers])
        return
    for word, _ in results.most_common():
        yield Line(f"n with {word}", [str(own.get(word, "")) for own in finding.not_numbers])
