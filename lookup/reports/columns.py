"""The columns that many descriptions share."""

from collections.abc import Sequence

from lookup.groups.reading import Reading
from lookup.printing import figures
from lookup.printing.sections import MARK
from lookup.reports.description import Column
from precompute.model.listing import plain_decimal
from precompute.model.wording import figure


def heading(reading: Reading | None, role: str, default: str) -> str:
    """Return the user's heading of the column with this role, unless that is just our name for the role."""
    if reading is None or reading.wide or reading.columns.get(role, role) == role:
        return default
    return figures.capitalised(reading.columns[role])


def group_columns(groups: Sequence[str], reading: Reading | None, scores: Sequence[float] = ()) -> list[Column]:
    """Return the groups' names, and their scores or doses where the names do not show them."""
    if reading is not None and "group" not in reading.columns:
        names = Column(heading(reading, "score", "Dose"), "name", groups)
    else:
        names = Column(heading(reading, "group", "Group"), "name", groups)
    are_doses = reading is not None and reading.scores_by == "dose"
    if reading is not None and not scores and set(groups) <= set(reading.doses):
        scores = [reading.doses[group] for group in groups]
        are_doses = True
    cells = list(map(plain_decimal, scores))
    title = heading(reading, "score", "Dose") if are_doses else "Score"
    if not scores or cells == list(groups) or title == names.heading:
        return [names]
    return [names, Column(title, "name", cells)]


def size_column(trials: Sequence[int], title: str = "n") -> Column:
    return Column(title, "count", [f"{n}" for n in trials])


def incidence_cells(successes: Sequence[int], trials: Sequence[int]) -> list[str]:
    digits = figures.percent_digits(max(trials))
    return [f"{x}/{n} ({figures.percent(x, n, digits)}%)" for x, n in zip(successes, trials, strict=True)]


def statistic_column(title: str, values: Sequence[float]) -> Column:
    return Column(title, "statistic", [figures.fixed(value, 3) for value in values])


def pvalue_column(title: str, pvalues: Sequence[float], reject: Sequence[bool], alpha: float, mark: str = "") -> Column:
    printed = []
    on_screen = []
    for pvalue, rejected in zip(pvalues, reject, strict=True):
        suffix = mark if rejected else ""
        printed.append(figures.pvalue_text(pvalue, alpha, reject=rejected) + suffix)
        on_screen.append(figures.pvalue_text(pvalue, alpha, reject=rejected, decimals=4) + suffix)
    return Column(title, "pvalue", printed, on_screen)


def pvalue_columns(
    raw: Sequence[float], adjusted: Sequence[float], reject: Sequence[bool], alpha: float
) -> list[Column]:
    """Return the p-values, with a mark on each that rejects. One arm has nothing to be adjusted for."""
    if len(adjusted) == 1:
        return [pvalue_column("p", adjusted, reject, alpha, MARK)]
    marked = pvalue_column("Adjusted p", adjusted, reject, alpha, MARK)
    if not raw:
        return [marked]
    return [pvalue_column("p", raw, [pvalue <= alpha for pvalue in raw], alpha), marked]


def verdict_column(roles: Sequence[str | None]) -> Column:
    return Column("", "verdict", [role or "" for role in roles])


def probability_column(title: str, values: Sequence[float]) -> Column:
    return Column(
        title, "estimate", [figures.fixed(value, 3) for value in values], [figures.fixed(value, 4) for value in values]
    )


def rate_column(title: str, rates: Sequence[float]) -> Column:
    return Column(title, "estimate", [figure(rate, 4) for rate in rates])
