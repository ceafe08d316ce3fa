"""The listing of trend critical values."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from precompute.datasets import prefaces, thresholds
from precompute.datasets.trend_critical_values import TrendKey
from precompute.model.listing import Entry, Fetch, Listing, Record
from precompute.model.options import Options
from precompute.model.records import Enclosure, Rule, as_asked
from precompute.model.trend import TrendDesign
from precompute.model.wording import listed


def listing(wanted: Sequence[tuple[Any, float, Options]], fetch: Fetch, digits: int | None) -> Listing:
    records: list[Record] = []
    entries: list[Entry] = []
    printed: list[prefaces.Printed] = []
    keys = [TrendKey(options.unmirrored(), TrendDesign.of(*written), alpha) for written, alpha, options in wanted]
    for ((trials, scores), alpha, options), key, row in zip(wanted, keys, fetch(keys), strict=True):
        row = as_asked(thresholds.rounded(row, 1, digits, partial(_size, key)), options)
        n0, *rest = trials
        n = rest[0] if len(set(rest)) == 1 else ";".join(map(str, rest))
        design = {"n0": n0, "n": n, "k": len(rest), "scores": scores, "alpha": alpha}
        described = {**design, **options._asdict(), "beta": options.beta or None}
        records += thresholds.records(described, row)
        groups = f"k = {len(rest)}", f"scores {listed(scores)}"
        entries += thresholds.entries(described, row, (("n0", str(n0)), ("n", str(n))), groups, digits)
        place = f"n0 = {n0}, n = {n} and {groups[1]} ({thresholds.section(described)})"
        printed.append(prefaces.Printed(options, trials, row, place, TrendDesign.of(trials, scores).statistic))
    preface = [
        prefaces.TREND_FORMULA,
        "Rule: compare z with the design's threshold. At equal rates, the chance of rejecting is at most the size.",
        *prefaces.worked_example(printed, "z", "the trend is significant", digits),
    ]
    notes = [
        "n0: the first group's size; n: that of each of the k others.",
        *thresholds.notes([options for _, _, options in wanted], "equal rates"),
    ]
    return Listing("Exact critical values: Cochran-Armitage trend test", records, entries, notes, preface)


def _size(key: TrendKey, rule: Rule) -> Enclosure:
    from precompute.exact.trend import rule_size  # loads NumPy

    return rule_size(key.options, key.design, rule)
