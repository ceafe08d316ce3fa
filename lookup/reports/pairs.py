"""The descriptions of a test of pairs, and of its plans."""

from lookup.analysis.planning.pairs import PairedPlan, PairedPower, PairedSampleSize
from lookup.analysis.rates.paired import Paired
from lookup.methods import PAIRED_METHODS
from lookup.printing import figures
from lookup.reports import planning, words
from lookup.reports.columns import incidence_cells, pvalue_columns, rate_column, size_column, statistic_column
from lookup.reports.description import Column, Description, Note, cautions, notes
from precompute.model.intervals import confidence
from precompute.model.wording import figure, plural


def _test(result: Paired | PairedPlan) -> str:
    name = PAIRED_METHODS[result.method].words.format(beta=result.beta)
    if result.margin is not None:
        name = "the exact unconditional test of Tango's score"
    return f"{name}, {words.sides(result.alternative, result._margin)}"


def _claims(result: Paired | PairedPlan, treatment: str) -> list[Note]:
    found = notes("guarantee", words.guarantee(result.guarantee, result.alpha))
    if margin := result._margin:
        found += notes("advice", margin.hypothesis(result.alternative, treatment))
    return found


def paired(result: Paired) -> Description:
    control, treatment = result.groups
    margin = result._margin
    columns = _count_columns(result) + _effect_columns(result)
    if margin:
        title = f"{margin.kind(result.alternative).capitalize()} against {control}, in pairs"
        conclusion = margin.conclusion(result.alternative, treatment, control, reject=result.reject)
        columns.append(Column("Margin", "estimate", [f"{100 * margin.value:.10g}"]))
    else:
        title = f"Paired comparison with {control}"
        conclusion = words.comparison("rate", result.groups, [result.reject], [result.statistic], result.alternative)
    columns.append(statistic_column("z", [result.statistic]))
    columns += pvalue_columns([result.pvalue], [result.pvalue], [result.reject], result.alpha)
    method = [
        f"Alone: the pairs that respond under this condition and not under the other. {_concordant(result)}",
        f"Difference: the rate less that of {control}, in percentage points. {kind_of_limits(result)}, rounded "
        "outward; the exact p-value decides.",
        f"p: by {_test(result)}.",
        words.significant(result.alpha),
    ]
    return Description(title, columns, method, conclusion, cautions(result.caution) + _claims(result, "the treatment"))


def _count_columns(result: Paired) -> list[Column]:
    alone = [result.control_only, result.treatment_only]
    columns = [Column("Condition", "name", result.groups)]
    if result.both is not None:
        responding = [count + result.both for count in alone]
        columns.append(Column("Incidence", "count", incidence_cells(responding, [result.pairs] * 2)))
    return [*columns, size_column(alone, "Alone")]


def _concordant(result: Paired) -> str:
    concordant = result.pairs - result.control_only - result.treatment_only
    of_all = f"Of {plural(result.pairs, 'pair')}"
    if result.both is None:
        return f"{of_all}, {concordant:,} had the same response under both."
    return f"{of_all}, {result.both:,} responded under both and {concordant - result.both:,} under neither."


def _effect_columns(result: Paired) -> list[Column]:
    digits = figures.percent_digits(result.pairs) + 1
    lower = figures.points(result.lower, digits, -1)
    upper = figures.points(result.upper, digits, 1)
    name, cell = {"greater": ("lower bound", lower), "less": ("upper bound", upper)}.get(
        result.alternative, ("CI", f"{lower}, {upper}")
    )
    estimate = Column("Difference", "estimate", [figures.points(result.estimate, digits)])
    return [estimate, Column(f"{confidence(result.alpha)} {name}", "estimate", [cell])]


def kind_of_limits(result: Paired) -> str:
    """Return, for instance, "Asymptotic 95% interval (Tango)"."""
    kind = {"greater": "lower bound", "less": "upper bound"}.get(result.alternative, "interval")
    return f"Asymptotic {confidence(result.alpha)} {kind} (Tango)"


def _planned(
    result: PairedPower | PairedSampleSize, pairs: int, title: str, conclusion: str, own: list[Note]
) -> Description:
    rates = [result.control_only_rate, result.treatment_only_rate]
    columns = [
        Column("Pairs that respond", "name", ["under the control only", "under the treatment only"]),
        rate_column("True rate", rates),
    ]
    method = [
        f"The treatment's rate less the control's is {figure(round(rates[1] - rates[0], 14), 4)}.",
        f"Test: {_test(result)}, at the level {result.alpha}.",
    ]
    truth = (
        f"{100 * rates[0]:.10g}% of pairs respond under the control only, "
        f"and {100 * rates[1]:.10g}% under the treatment only"
    )
    test = f"{_test(result)}, at the level {result.alpha}"
    protocol = planning.protocol(plural(pairs, "pair"), test, truth, _aim(result), result.power)
    return Description(title, columns, method, conclusion, _claims(result, "the treatment") + own + protocol)


def _aim(result: PairedPlan) -> str:
    margin = result._margin
    return margin.kind(result.alternative) if margin else "an effect"


def power(result: PairedPower) -> Description:
    conclusion = (
        f"With {plural(result.pairs, 'pair')}, the power to show {_aim(result)} is {planning.power_text(result.power)}."
    )
    return _planned(
        result, result.pairs, "Exact power for pairs", conclusion, planning.size_note(result.size, result.size_upper)
    )


def sample_size(result: PairedSampleSize) -> Description:
    conclusion = (
        f"The smallest design has {plural(result.n, 'pair')}. "
        f"Its power to show {_aim(result)} is {planning.power_text(result.power)}."
    )
    own = planning.search_notes(result.stable_n, result.searched_to, result.tried, "pair")
    return _planned(result, result.n, f"Number of pairs for a power of {result.target}", conclusion, own)
