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


def _test(result: "Power | SampleSize | SizeCurve") -> str:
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
    found = notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=comparisons))
    if margin := result._margin:
        found += notes("advice", margin.hypothesis(result.alternative))
    if procedure is None or comparisons == 1:
        return found
    found += notes("method", f"The groups are judged by the {procedure} procedure.")
    if procedure != "step-down" and result.threshold is None:
        found += notes("advice", "many_to_one steps down by default, so plan with procedure step-down to match it.")
    return found


def _power(value: float) -> str:
    """Power is rounded down, so that it never seems to reach a target that it misses."""
    return figures.fixed(value, 4, -1)


def _for_the_protocol(result: "Power | SampleSize", aim: str) -> list[Note]:
    """Return the paragraph that justifies the size of a study."""
    control, *treated = (f"{100 * rate:.10g}%" for rate in result.rates)
    test = _test(result)
    if result.scores is not None:
        test += f", with the scores {listed(result.scores)}"
    elif len(treated) > 1:
        test += f", adjusted for the groups by {words.procedure(result.procedure or 'single-step')}"
    else:
        aim = "an effect"
    if margin := result._margin:
        aim = aim.replace("an effect", margin.kind(result.alternative))
    paragraph = (
        f"The study will have {words.design(result.trials)}: {sum(result.trials):,} subjects in all. "
        f"It will be analysed by {test}. If the true rate is {control} in the control and "
        f"{words.joined_by('and', treated)} under treatment, the power to show {aim} is "
        f"{figures.fixed(100 * result.power, 1, -1)}%. The power was computed exactly, by exactcrit {RELEASE}. "
        "It makes no allowance for subjects that are lost."
    )
    return notes("protocol", paragraph)


def power(result: "Power") -> Description:
    columns = _design_columns(result)
    found = _notes(result, result.procedure)
    if result.size_upper <= result.size * (1 + 1e-6):
        size = figures.rounded_up(result.size_upper)
    else:
        size = f"between {figure(result.size, 4)} and {figures.rounded_up(result.size_upper)}"
    found += notes("guarantee", f"The test's true error rate (size) is {size}.")
    conclusion = f"The power to show {'a trend' if result.scores else 'an effect'} is {_power(result.power)}."
    if result.each is not None and len(result.each) > 1:
        columns.append(probability_column("Chance of being significant", result.each))
        conclusion += f" Some group is significant with probability {_power(result.any or 0)},"
        conclusion += f" and all with {_power(result.all or 0)}."
    found += _for_the_protocol(result, "a trend" if result.scores else "an effect in some group")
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
    goal = "every group" if result.goal == "all" else "some group"
    aim = "a trend" if result.scores else f"an effect in {goal}"
    if len(result.trials) == 2 and not result.scores:
        aim = "an effect"
    conclusion = (
        f"The smallest design has {words.design(result.trials)}: {sum(result.trials):,} subjects in all. "
        f"Its power to show {aim} is {_power(result.power)}."
    )
    held = f"the target held from n = {result.stable_n} on" if result.stable_n else "the target did not hold at the end"
    found = _notes(result, result.procedure)
    found += notes(
        "method", f"Exact power can fall as n grows. Up to n = {result.searched_to}, the last searched, {held}."
    )
    if result.tried:
        in_steps = f"{len(result.tried)} sizes were tried, in steps that shrink to one subject near the target"
        found += notes("method", f"{in_steps}; nothing is proven of those between.")
    found += _for_the_protocol(result, aim)
    title = f"Sample size for a power of {result.target}"
    return Description(title, _design_columns(result), [f"Test: {_test(result)}."], conclusion, found)
