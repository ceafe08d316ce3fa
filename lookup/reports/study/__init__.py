"""A study as a toxicology report's tables: findings down, groups across, and footnotes on what was run."""

from lookup.reports.description import Description, notes
from lookup.reports.study import footnotes
from lookup.reports.study.table import tables_of
from lookup.studies.findings import Finding, Grading, Measurement
from lookup.studies.result import Study
from precompute.model.wording import figure, plural


def study(result: Study) -> Description:
    count = len(result.findings)
    title = (
        f"Means of {plural(count, 'parameter')}" if result._is_measured else f"Incidence of {plural(count, 'finding')}"
    )
    return Description(
        title,
        tables=tables_of(result),
        conclusion=_conclusion(result),
        notes=footnotes.closing(result),
        seed=result.seed,
    )


def _conclusion(result: Study) -> str:
    differing = sum(any(finding.reject) for finding in result.findings)
    if differing:
        sentence = f"Some group is shown to differ from {result.control}{_share(result, differing)}."
    else:
        sentence = f"No group is shown to differ from {result.control}."
    if all(finding.trend_pvalue is None for finding in result.findings):
        return sentence
    trends = sum(bool(finding.trend_reject) for finding in result.findings)
    if trends:
        return f"{sentence} A trend is shown{_share(result, trends)}."
    return f"{sentence} No trend is shown."


def _share(result: Study, count: int) -> str:
    if len(result.findings) == 1:
        return ""
    return f" in {count:,} of {plural(len(result.findings), 'parameter' if result._is_measured else 'finding')}"


def finding(result: Finding) -> Description:
    counts = ", ".join(f"{x}/{n}" for x, n in zip(result.successes, result.trials, strict=True))
    title = f"{', '.join(result.key) or 'Finding'}: {counts}"
    return Description(title, notes=notes("caution", result.remark, *result._further_cautions()))


def measurement(result: Measurement) -> Description:
    title = f"{', '.join(result.key) or 'Mean'}: {', '.join(map(figure, result.means))}"
    return Description(title, notes=notes("caution", result.remark))


def grading(result: Grading) -> Description:
    title = "; ".join(f"{label}: {', '.join(map(str, counts))}" for label, counts in result.counts.items())
    return Description(title, notes=notes("caution", result.remark))
