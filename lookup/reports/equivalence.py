"""The description of a test of equivalence."""

from contextlib import suppress

from lookup.analysis.rates.equivalence import Equivalence
from lookup.analysis.rates.intervals import Intervals, intervals
from lookup.reports import rates, words
from lookup.reports.columns import pvalue_column, pvalue_columns
from lookup.reports.description import Description, cautions, notes
from precompute.model.errors import InputError


def equivalence(result: Equivalence) -> Description:
    several = len(result.reject) > 1
    columns = rates.count_columns(result)
    method = []
    with suppress(InputError):  # the test stands without the interval, which not every level has
        found = intervals_of(result)
        columns += rates.effect_columns(found)
        method.append(rates.effect_legend(found) + (" The intervals are not adjusted." if several else ""))
    for title, pvalues in (("p low", result.lower_pvalues), ("p high", result.upper_pvalues)):
        column = pvalue_column(title, pvalues, [pvalue <= result.alpha for pvalue in pvalues], result.alpha)
        columns.append(column._replace(kind="statistic") if several else column)
    columns += pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    adjustment = f"; adjusted for the groups by {words.procedure('holm')}" if several else ""
    method += [
        f"p: the larger of two one-sided p-values, at the low and at the high margin, each by "
        f"{words.margin_test('pooled')}{adjustment}.",
        words.significant(result.alpha),
    ]
    own = cautions(result.caution)
    own += notes("guarantee", words.guarantee_of_equivalence(result.guarantee, result.alpha))
    if not all(result.reject):
        own += notes("method", "Equivalence that is not shown is no proof of a difference.")
    return Description(f"Equivalence with {result.control}", columns, method, _conclusion(result), own)


def _conclusion(result: Equivalence) -> str:
    within = words.within_margins(result.measure, result.margins)
    arms = list(zip(result.groups[1:], result.reject, strict=True))
    shown = [name for name, rejected in arms if rejected]
    others = [name for name, rejected in arms if not rejected]
    claim = f"shown to be equivalent to {result.control}, {within}"
    if not shown:
        return f"{_subject(others)} not {claim}."
    if not others:
        return f"{_subject(shown)} {claim}."
    return f"{_subject(shown)} {claim}; {_subject(others)} not."


def _subject(names: list[str]) -> str:
    return f"{words.joined_by('and', names)} {'is' if len(names) == 1 else 'are'}"


def intervals_of(result: Equivalence) -> Intervals:
    """Return each arm's two-sided interval, each end of which has the level of a one-sided test."""
    if result.alpha >= 0.5:
        raise InputError(f"a one-sided alpha of {result.alpha} has no two-sided interval")
    return intervals(
        result.successes,
        result.trials,
        groups=result.groups,
        measure=result.measure,
        alpha=2 * result.alpha,
        simultaneous=False,
    )
