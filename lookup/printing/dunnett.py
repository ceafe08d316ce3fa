"""The listing of Dunnett's constants."""

from collections.abc import Sequence
from itertools import product

from lookup.catalog.catalog import Catalog, rows_of
from lookup.printing.layout import Entry, Listing, Record, arrange, plain_decimal
from lookup.printing.thresholds import VERSION_NOTE, printed_size
from precompute.model.normal_results import NOT_PROVEN
from precompute.model.rounding import decimal_above
from precompute.normal.constants import error_rates
from precompute.store.dunnett import DUNNETT_CONSTANTS
from precompute.sweep.dunnett import DunnettSpec

_ALL_DIGITS = 6
_NOTES = (
    "Constant m is for the m-th least extreme t statistic (absolute, if two-sided); single-step has one for all m.",
    "Step-down rejects from the most extreme statistic while each exceeds its constant. Step-up goes from the least "
    "extreme to the first that does, and rejects from there on. Step-up-down starts at the r-th.",
    "Size: the error rate of the printed constants when m hypotheses are true. Constants are rounded to the safe side.",
)


def listing(specs: Sequence[DunnettSpec], catalog: Catalog, digits: int | None) -> Listing:
    digits = _ALL_DIGITS if digits is None else digits
    wanted = (
        shape._replace(df=df, alpha=alpha)
        for spec in specs
        for shape, alpha, df in product(spec.shapes(), spec.alpha, spec.df)
    )
    keys = list(dict.fromkeys(wanted))
    records: list[Record] = []
    entries: list[Entry] = []
    for key in keys:
        row, _ = rows_of(catalog).get(DUNNETT_CONSTANTS, key.unmirrored())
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
    caveat = [] if all(key.level_guaranteed for key in keys) else [NOT_PROVEN]
    return Listing(
        "Normal-theory constants: k treatments against a control",
        records,
        arrange(entries),
        [*_NOTES, *caveat, VERSION_NOTE],
    )
