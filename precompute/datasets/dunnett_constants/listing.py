"""The listing of Dunnett's constants."""

from collections.abc import Sequence
from typing import NamedTuple

from precompute.datasets import normal_theory
from precompute.datasets.dunnett_constants.key import NOT_PROVEN, DunnettKey
from precompute.model import headings
from precompute.model.listing import VERSION_NOTE, Entry, Fetch, Listing, Record, Stubs

_TITLE = "Dunnett's constants: k treatments against a control"
_LEAD = "Compare each treatment's t with Dunnett's constant in the row of your degrees of freedom (df)."
_FORMULA = (
    "A treatment's statistic is t = (its mean - the control's) / (s sqrt(1/n + 1/n0)), where s is the pooled standard "
    "deviation on df degrees of freedom. With equal treatments, rho = n / (n + n0)."
)
_NOTES = (
    "Constant m is for the m-th least extreme t statistic (absolute, if two-sided); single-step has one for all m.",
    "With k treatments, the step-down constant under m = k is Dunnett's classical, single-step one.",
    "Step-down rejects from the most extreme statistic while each exceeds its constant. Step-up goes from the least "
    "extreme to the first that does, and rejects from there on. Step-up-down starts at the r-th.",
    "Size: the error rate of the printed constants when m hypotheses are true. Constants are rounded to the safe side.",
)


class DunnettTest(NamedTuple):
    """One set of constants that a table is to show."""

    key: DunnettKey
    trials: str  # the group sizes, if they were given. The key has them only if the treatments' sizes differ


def listing(asked: Sequence[DunnettTest], fetch: Fetch, digits: int | None) -> Listing:
    from precompute.datasets.dunnett_constants.compute import error_rates  # loads scipy

    if digits is None:
        digits = normal_theory.DEFAULT_DIGITS
    records: list[Record] = []
    entries: list[Entry] = []
    rows = fetch([test.key.unmirrored() for test in asked])
    for (key, trials), row in zip(asked, rows, strict=True):
        constants = normal_theory.rounded_up(row.constants, row.error, digits)
        section = f"alpha = {key.alpha}, {headings.direction(key.alternative)}, {key.procedure}"
        columns = {**normal_theory.leading_columns(trials, key.k, key.alpha), **key._asdict(), "trials": trials}
        for m, size in enumerate(error_rates(key, constants), start=key.first_step):
            threshold = constants[m - 1]
            if key.alternative == "less":
                threshold = 0.0 - threshold  # never -0.0
            records.append({**columns, "m": m, "threshold": threshold, "size": size})
            cells = normal_theory.cells(threshold, size, key.alpha, digits)
            entries.append(Entry(section, _stubs(key, trials), (f"m = {m}",), cells))

    notes = list(_NOTES)
    if not all(test.key.level_guaranteed for test in asked):
        notes.append(NOT_PROVEN)
    notes.append(VERSION_NOTE)
    preface = [_FORMULA, _example(asked[-1].key, entries[-1])]
    return Listing(_TITLE, records, entries, notes, preface, lead=_LEAD)


def _stubs(key: DunnettKey, trials: str) -> Stubs:
    stubs = []
    if key.r:
        stubs.append(("r", str(key.r)))
    if key.trials:
        stubs.append(("groups", f"{key.trials} ({key.ordering})"))
    else:
        if trials:
            stubs.append(("groups", trials))
        stubs.append(("rho", f"{key.rho:.6g}"))
    stubs.append(("df", f"{key.df:g}"))
    return tuple(stubs)


def _example(key: DunnettKey, last: Entry) -> str:
    """Return an example with the last constant: every procedure rejects the most extreme statistic beyond it."""
    constant = last.cells["constant"]
    sign = -1 if key.alternative == "less" else 1
    statistic = float(constant) + sign * normal_theory.EXAMPLE_EXCESS
    return (
        f"Example: for {last.place}, the constant is {constant}. If the most extreme of {key.k} statistics is "
        f"{statistic:.1f}, it is beyond that, and its treatment differs from the control."
    )
