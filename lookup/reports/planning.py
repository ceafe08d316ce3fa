"""The descriptions of power, size curves and sample sizes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.printing import figures
from lookup.reports import words
from lookup.reports.columns import probability_column, rate_column, size_column
from lookup.reports.description import Column, Description, Note, notes
from precompute.model.versions import RELEASE
from precompute.model.wording import figure, listed

if TYPE_CHECKING:
    from lookup import Power, SampleSize, SizeCurve

_ROWS_OF_A_CURVE = 20


def _equivalence(result: "Power | SampleSize | SizeCurve") -> str | None:
    """Return the margins in words, if the plan is for a test of equivalence."""
    margins = getattr(result, "equivalence", None)
    return words.within_margins(result.measure, margins) if margins else None


def _test(result: "Power | SampleSize | SizeCurve") -> str:
    if within := _equivalence(result):
        return f"equivalence {within}, by two one-sided exact score tests, each at the level {result.alpha}"
    margin = result._margin
    sides = words.sides(result.alternative, margin)
    if result.threshold is not None:
        statistic = "the Cochran-Armitage z" if result.scores else words.STATISTICS[result.statistic]
        return f"the threshold {result.threshold} for {statistic}, {sides}"
    if result.scores is not None:
        name = words.trend_test(result.method, result.beta)
    elif margin:
        name = words.margin_test(result.statistic)
    else:
        name = words.pair_test(result.statistic, result.method, result.beta)
    return f"{name}, {sides}, at the level {result.alpha}"


def _design_columns(result: "Power | SampleSize") -> list[Column]:
    columns = [Column("Group", "name", words.default_groups(len(result.trials)))]
    if result.scores is not None:
        columns.append(Column("Score", "name", [figure(score, 10) for score in result.scores]))
    return [*columns, size_column(result.trials, "Subjects"), rate_column("True rate", result.rates)]


def _notes(result: "Power | SampleSize | SizeCurve", procedure: str | None) -> list[Note]:
    comparisons = 1 if result.scores else len(result.trials) - 1
    if _equivalence(result):
        by_holm = f"The groups are judged by {words.procedure('holm')}." if comparisons > 1 else None
        claim = words.guarantee_of_equivalence(result.guarantee, result.alpha)
        return notes("guarantee", claim) + notes("method", by_holm)
    found = notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=comparisons))
    if margin := result._margin:
        found += notes("advice", margin.hypothesis(result.alternative))
    if procedure is None or comparisons == 1:
        return found
    found += notes("method", f"The groups are judged by the {procedure} procedure.")
    if procedure != "step-down" and result.threshold is None:
        found += notes("advice", "many_to_one steps down by default, so plan with procedure step-down to match it.")
    return found


def power_text(value: float) -> str:
    """Power is rounded down, so that it never seems to reach a target that it misses."""
    return figures.fixed(value, 4, -1)


def _for_the_protocol(result: "Power | SampleSize", which: str) -> list[Note]:
    """Return the paragraph that justifies the size of a study. Of several groups, the power is about `which`."""
    control, *treated = (f"{100 * rate:.10g}%" for rate in result.rates)
    test = f"a test of {_test(result)}" if result.equivalence else _test(result)
    aim = result._margin.kind(result.alternative) if result._margin else _aim(result)
    if result.scores is not None:
        test += f", with the scores {listed(result.scores)}"
    elif len(treated) > 1:
        procedure = "holm" if result.equivalence else result.procedure or "single-step"
        test += f", adjusted for the groups by {words.procedure(procedure)}"
        aim += f" in {which}"
    design = f"{words.design(result.trials)}: {sum(result.trials):,} subjects in all"
    truth = f"the true rate is {control} in the control and {words.joined_by('and', treated)} under treatment"
    return protocol(design, test, truth, aim, result.power)


def protocol(design: str, test: str, truth: str, aim: str, power: float) -> list[Note]:
    paragraph = (
        f"The study will have {design}. It will be analysed by {test}. If {truth}, the power to show {aim} is "
        f"{figures.fixed(100 * power, 1, -1)}%. The power was computed exactly, by exactcrit {RELEASE}. "
        "It makes no allowance for subjects that are lost."
    )
    return notes("protocol", paragraph)


def size_note(lower: float, upper: float) -> list[Note]:
    if upper <= lower * (1 + 1e-6):
        size = figures.rounded_up(upper)
    else:
        size = f"between {figure(lower, 4)} and {figures.rounded_up(upper)}"
    return notes("guarantee", f"The test's true error rate (size) is {size}.")


def _aim(result: "Power | SampleSize") -> str:
    if result.equivalence:
        return "equivalence"
    return "a trend" if result.scores else "an effect"


def power(result: "Power") -> Description:
    columns = _design_columns(result)
    found = _notes(result, result.procedure) + size_note(result.size, result.size_upper)
    conclusion = f"The power to show {_aim(result)} is {power_text(result.power)}."
    if result.each is not None and len(result.each) > 1:
        columns.append(probability_column("Chance of being significant", result.each))
        conclusion += f" Some group is significant with probability {power_text(result.any or 0)},"
        conclusion += f" and all with {power_text(result.all or 0)}."
    found += _for_the_protocol(result, "some group")
    return Description("Exact power", columns, [f"Test: {_test(result)}."], conclusion, found)


def size_curve(result: "SizeCurve") -> Description:
    step = max(len(result.rates) // _ROWS_OF_A_CURVE, 1)
    columns = [
        rate_column("Control's rate" if result._margin else "Common rate", result.rates[::step]),
        Column("Chance of a false finding", "estimate", _error_rates(result.sizes[::step])),
    ]
    conclusion = words.size(result.size_upper, result.pi)
    if result.size > result.alpha:
        conclusion += f" This exceeds the level {result.alpha}."
    title = f"True error rate (size) for {words.design(result.trials)}"
    scores = f" The scores are {listed(result.scores)}." if result.scores else ""
    return Description(title, columns, [f"Test: {_test(result)}.{scores}"], conclusion, _notes(result, None))


def _error_rates(sizes: Sequence[float]) -> list[str]:
    return [figures.fixed(size, 4, 1) for size in sizes]


def sample_size(result: "SampleSize") -> Description:
    aim = _aim(result)
    if len(result.trials) > 2 and not result.scores:
        aim += " in every group" if result.goal == "all" else " in some group"
    conclusion = (
        f"The smallest design has {words.design(result.trials)}: {sum(result.trials):,} subjects in all. "
        f"Its power to show {aim} is {power_text(result.power)}."
    )
    found = _notes(result, result.procedure) + search_notes(
        result.stable_n, result.searched_to, result.tried, "subject"
    )
    found += _for_the_protocol(result, "every group" if result.goal == "all" else "some group")
    title = f"Sample size for a power of {result.target}"
    return Description(title, _design_columns(result), [f"Test: {_test(result)}."], conclusion, found)


def search_notes(stable_n: int | None, searched_to: int, tried: Sequence[int] | None, unit: str) -> list[Note]:
    """Return how far a search for a sample size went, and what it leaves open."""
    held = f"the target held from n = {stable_n} on" if stable_n else "the target did not hold at the end"
    found = notes("method", f"Exact power can fall as n grows. Up to n = {searched_to}, the last searched, {held}.")
    if tried:
        in_steps = f"{len(tried)} sizes were tried, in steps that shrink to one {unit} near the target"
        found += notes("method", f"{in_steps}; nothing is proven of those between.")
    return found
