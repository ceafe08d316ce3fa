"""The listing of trend critical values."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from lookup.catalog.catalog import Catalog, rows_of
from lookup.catalog.critical import as_asked
from lookup.printing import thresholds
from lookup.printing.layout import Entry, Listing, Record, arrange
from precompute.model.records import Enclosure, Rule
from precompute.model.summary import listed
from precompute.model.trend import TrendDesign, TrendKey
from precompute.store.trend import TREND_CRITICAL_VALUES
from precompute.sweep.trend import TrendSpec


def listing(specs: Sequence[TrendSpec], catalog: Catalog, digits: int | None) -> Listing:
    records: list[Record] = []
    entries: list[Entry] = []
    wanted = dict.fromkeys(each for spec in specs for each in product(spec.designs(), spec.alpha, spec.options()))
    for (trials, scores), alpha, options in wanted:
        key = TrendKey(options.unmirrored(), TrendDesign.of(trials, scores), alpha)
        row, _ = rows_of(catalog).get(TREND_CRITICAL_VALUES, key)
        row = as_asked(thresholds.rounded(row, 1, digits, partial(_size, key)), options)
        n0, *rest = trials
        n = rest[0] if len(set(rest)) == 1 else ";".join(map(str, rest))
        design = {"n0": n0, "n": n, "k": len(rest), "scores": scores, "alpha": alpha}
        described = {**design, **options._asdict(), "beta": options.beta or None}
        records += thresholds.records(described, row)
        groups = f"k = {len(rest)}", f"scores {listed(scores)}"
        entries += thresholds.entries(described, row, (("n0", str(n0)), ("n", str(n))), groups, digits)
    notes = [
        "n0: the first group's size; n: that of each of the k others.",
        *thresholds.notes([options for _, _, options in wanted], "equal rates"),
    ]
    return Listing("Exact critical values: Cochran-Armitage trend test", records, arrange(entries), notes)


def _size(key: TrendKey, rule: Rule) -> Enclosure:
    from precompute.exact.trend import rule_size  # loads numba

    return rule_size(key, rule)
