"""The descriptions of critical values, p-values and constants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lookup.printing import figures
from lookup.reports import words
from lookup.reports.description import Column, Description, Note, cautions, notes
from precompute.model.options import rejection_rule
from precompute.model.wording import decimal, figure, listed, plural

if TYPE_CHECKING:
    from lookup import CriticalValue, DunnettConstants, PValue, Table, TrendCriticalValue, WilliamsConstants
    from lookup.catalog.critical import CertifiedRule

_USUAL_LEVELS = (0.05, 0.025, 0.01)
_SOURCES = {"store": "It was read from the store.", "computed": "It was computed, as the store lacks it."}


def _test(result: "CriticalValue | PValue") -> str:
    margin = result._margin
    name = (
        words.margin_test(result.statistic) if margin else words.pair_test(result.statistic, result.method, result.beta)
    )
    return f"{name}, {words.sides(result.alternative, margin)}"


def _closing_notes(result: "CriticalValue | PValue") -> list[Note]:
    margin = result._margin
    return notes("advice", margin and margin.hypothesis(result.alternative), _SOURCES.get(result.source))


def critical_value(result: "CriticalValue") -> Description:
    columns, conclusion, found = _rule(result, result.statistic, result.alternative, "Reject when, for any arm,")
    return Description(
        f"Critical value at the level {result.alpha} for {words.design(result.trials)}",
        columns,
        [f"Test: {_test(result)}."],
        conclusion,
        notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=result.k))
        + found
        + _closing_notes(result),
    )


def trend_critical_value(result: "TrendCriticalValue") -> Description:
    columns, conclusion, found = _rule(result, "trend", result.alternative, "Reject when")
    test = words.trend_test(result.method, result.beta)
    return Description(
        f"Critical value of a trend at the level {result.alpha} for {words.design(result.trials)}",
        columns,
        [f"Test: {test} with the scores {listed(result.scores)}, {words.sides(result.alternative)}."],
        conclusion,
        notes("guarantee", words.guarantee(result.guarantee, result.alpha))
        + found
        + notes("advice", _SOURCES.get(result.source)),
    )


def _rule(rule: "CertifiedRule", statistic: str, alternative: str, lead: str) -> tuple[list[Column], str, list[Note]]:
    """Return the table of a rule, the sentence that states it, and the note on its size. No threshold is rounded."""
    if rule.size_upper == 0:
        return [], "No outcome of this design can reject at this level.", []
    size = notes("guarantee", words.size(rule.size_upper, rule.pi))
    if rule.by_total is None:
        threshold = decimal(rule.threshold)
        columns = [
            Column("Threshold", "estimate", [threshold]),
            Column("True error rate (size)", "estimate", [figures.rounded_up(rule.size_upper)]),
            Column(
                "Attainable values around it", "statistic", [f"{figure(rule.below, 5)} and {figure(rule.value, 5)}"]
            ),
        ]
        return columns, f"{lead} {rejection_rule(statistic, alternative, threshold)}.", size
    columns = [Column("Affected in all groups", "name", [str(total) for total in range(len(rule.by_total))])]
    if alternative == "central":  # the lower thresholds are the mirror image of the upper ones
        sign = 1 if statistic == "fisher" else -1
        mirrored = [None if t is None else sign * t for t in reversed(rule.by_total)]
        columns.append(Column("For an increase", "estimate", list(map(decimal, rule.by_total))))
        columns.append(Column("For a decrease", "estimate", list(map(decimal, mirrored))))
        upward = rejection_rule(statistic, "greater", "the total's threshold for an increase")
        condition = f"{upward}, or {rejection_rule(statistic, 'less', 'that for a decrease')}"
    else:
        columns.append(Column("Threshold", "estimate", list(map(decimal, rule.by_total))))
        condition = rejection_rule(statistic, alternative, "the threshold for the number affected in all groups")
    return columns, f"{lead} {condition}.", size + notes("method", "A dash: no outcome with that total rejects.")


def p_value(result: "PValue") -> Description:
    pvalue = figures.rounded_up(result.pvalue)
    columns = [Column("Statistic", "estimate", [decimal(result.t)])]
    if result.total is not None:
        columns.append(Column("Affected in all groups", "count", [str(result.total)]))
    columns.append(Column("p", "pvalue", [pvalue]))
    if result.pvalue == 0:
        conclusion = "No outcome of this design is as extreme as this statistic."
    else:
        kind = "exact" if result.level_guaranteed else "approximate"
        conclusion = f"The {kind} p-value of this statistic is {pvalue}. {_decision(result)}".strip()
    found = cautions(result.caution)
    found += notes("guarantee", words.guarantee(result.guarantee, None, comparisons=result.k))
    if result.pi is not None:
        found += notes("advice", f"The p-value is reached where the control's rate is {figure(result.pi, 4)}.")
    method = f"p: by {_test(result)}; rounded up."
    return Description(
        f"P-value for {words.design(result.trials)}", columns, [method], conclusion, found + _closing_notes(result)
    )


def _decision(result: "PValue") -> str:
    """A p-value is asked for without a level, so it is judged at the usual ones.

    A level between the p-value's two bounds is left out, as the bounds do not decide it.
    """
    reached = words.joined_by("and", [str(level) for level in _USUAL_LEVELS if result.pvalue <= level])
    missed = words.joined_by("or", [str(level) for level in _USUAL_LEVELS if result.lower > level])
    subject = "the most extreme group" if result.k > 1 else "the result"
    lead = f"If the statistic was not rounded, {subject}" if result.caution else subject.capitalize()
    if reached and missed:
        return f"{lead} is significant at a level of {reached}, but not at {missed}."
    if reached:
        return f"{lead} is significant at a level of {reached}."
    return f"{lead} is not significant at a level of {missed}." if missed else ""


def dunnett_constants(result: "DunnettConstants") -> Description:
    steps = [str(step) for step in range(1, len(result.values) + 1)]
    if result.rho is None:
        design = f"groups of {listed(result.trials or ())} in the {result.order} order"
    else:
        design = f"the correlation {result.rho:.6g}"
    test = words.measurement_test("dunnett", result.procedure)
    if result.r:
        test += f", which starts at step {result.r}"
    extreme = {"two-sided": "absolute t is at least", "greater": "t is at least", "less": "t is at most"}[
        result.alternative
    ]
    if result.procedure == "single-step":
        conclusion = f"A treatment is significant if its {extreme} {_constant(result.values[-1])}."
    else:
        conclusion = f"At each step, a treatment is significant if its {extreme} the constant of its rank."
    found = _notes_on_constants(result)
    if result.procedure == "step-down" and result.k > 1:
        found += notes("method", "The last constant is also that of Dunnett's classical, single-step test.")
    return Description(
        f"Dunnett's constants at the level {result.alpha} for {plural(result.k, 'treatment')}",
        [Column("Rank, from the least extreme", "name", steps), _constant_column(result.values)],
        [f"Test: {test}, {words.sides(result.alternative)}, with {words.degrees_of_freedom(result.df)} and {design}."],
        conclusion,
        found,
    )


def williams_constants(result: "WilliamsConstants") -> Description:
    doses = [str(dose) for dose in range(1, result.k + 1)]
    design = f"groups of {listed(result.trials)}" if result.trials else "equal groups"
    return Description(
        f"Williams's constants at the level {result.alpha} for {plural(result.k, 'dose')}",
        [Column("Dose, from the lowest", "name", doses), _constant_column(result.values)],
        [f"Test: Williams's, one-sided, with {words.degrees_of_freedom(result.df)} and {design}."],
        "From the top dose down, a dose is significant if its t is at least its constant, until one is not.",
        _notes_on_constants(result),
    )


def _constant(value: float) -> str:
    """A constant is rounded away from 0, which keeps the level."""
    return figures.fixed(value, 4, 1 if value > 0 else -1)


def _constant_column(values: Sequence[float]) -> Column:
    return Column("Constant, rounded outward", "estimate", list(map(_constant, values)))


def _notes_on_constants(result: "DunnettConstants | WilliamsConstants") -> list[Note]:
    return notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=result.k)) + notes(
        "advice", _SOURCES.get(result.source)
    )


def answers(result: Any) -> Description:
    """The answers to a file of queries keep the names of their columns, and all their digits."""
    rows = result._records()
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [
        Column(name, "estimate", ["" if row.get(name) is None else str(row[name]) for row in rows]) for name in names
    ]
    return Description("Answers to the queries", columns)


def table(result: "Table") -> Description:
    from lookup.printing.listings import part_of

    parts = list(map(part_of, result._listings))
    leads = [listing.lead for listing in result._listings]
    return Description(result.title or "", conclusion=" ".join([*leads, _sole_entry(result)]).strip(), parts=parts)


def _sole_entry(result: "Table") -> str:
    """Return the figures of a table as a sentence, if it has only one entry."""
    entries = [entry for listing in result._listings for entry in listing.entries]
    if len(entries) != 1:
        return ""
    cells = [f"{name} {value}" for name, value in entries[0].cells.items()]
    return f"For this design, the table gives: {', '.join(cells)}."
