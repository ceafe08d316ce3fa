"""The listing of Dunnett's constants."""

from collections.abc import Sequence

from precompute.datasets.dunnett_constants.key import NOT_PROVEN, DunnettKey
from precompute.datasets.thresholds import VERSION_NOTE, printed_size
from precompute.model.listing import Entry, Fetch, Listing, Record, plain_decimal
from precompute.model.rounding import decimal_above

_ALL_DIGITS = 6
_FORMULA = (
    "A treatment's statistic is t = (its mean - the control's) / (s sqrt(1/n + 1/n0)), where s is the pooled standard "
    "deviation on df degrees of freedom. With equal treatments, rho = n / (n + n0)."
)
_NOTES = (
    "Constant m is for the m-th least extreme t statistic (absolute, if two-sided); single-step has one for all m.",
    "Step-down rejects from the most extreme statistic while each exceeds its constant. Step-up goes from the least "
    "extreme to the first that does, and rejects from there on. Step-up-down starts at the r-th.",
    "Size: the error rate of the printed constants when m hypotheses are true. Constants are rounded to the safe side.",
)


def listing(keys: Sequence[DunnettKey], fetch: Fetch, digits: int | None) -> Listing:
    from precompute.datasets.dunnett_constants.compute import error_rates  # loads scipy

    digits = _ALL_DIGITS if digits is None else digits
    records: list[Record] = []
    entries: list[Entry] = []
    for key, row in zip(keys, fetch([key.unmirrored() for key in keys]), strict=True):
        printed = [decimal_above(c + row.error, digits) for c in row.constants]
        section = f"alpha = {key.alpha}, {key.alternative}, {key.procedure}"
        design = ("groups", f"{key.trials} ({key.ordering})") if key.trials else ("rho", f"{key.rho:.6g}")
        stubs = (*([("r", str(key.r))] if key.r else []), design, ("df", f"{key.df:g}"))
        for m, size in enumerate(error_rates(key, printed), key.first_step):
            threshold = 0.0 - printed[m - 1] if key.alternative == "less" else printed[m - 1]
            sizes = key.trials.partition(";")
            columns = {"n0": sizes[0] or None, "n": sizes[2] or None, "k": key.k, "alpha": key.alpha, "statistic": "t"}
            records.append(columns | key._asdict() | {"m": m, "threshold": threshold, "size": size})
            cells = {"constant": plain_decimal(threshold, digits), "size": printed_size(size, key.alpha)}
            entries.append(Entry(section, stubs, (f"m = {m}",), cells))
    preface = [_FORMULA, _example(keys[-1], entries[-1])]
    caveat = [] if all(key.level_guaranteed for key in keys) else [NOT_PROVEN]
    notes = [*_NOTES, *caveat, VERSION_NOTE]
    return Listing("Normal-theory constants: k treatments against a control", records, entries, notes, preface)


def _example(key: DunnettKey, last: Entry) -> str:
    """Every procedure rejects the most extreme statistic if it exceeds the last constant."""
    constant, sign = last.cells["constant"], -1 if key.alternative == "less" else 1
    place = ", ".join(f"{name} = {value}" for name, value in last.row)
    return (
        f"Example: for {place} and {last.groups[0]} ({last.section}), the constant is {constant}. "
        f"If the most extreme of {key.k} statistics is {float(constant) + sign * 0.2:.1f}, it is beyond that, and its "
        "treatment differs from the control."
    )
