"""The listing of many-to-one critical values."""

from collections.abc import Iterable
from functools import partial

from precompute.datasets import prefaces, thresholds
from precompute.model.listing import Entry, Fetch, Listing, Record
from precompute.model.records import Enclosure, Key, Rule, as_asked


def listing(asked: Iterable[Key], fetch: Fetch, digits: int | None) -> Listing:
    keys = sorted(asked, key=lambda key: (key.design.sizes[0], key.design.arms, key.design.n0, key.design.k))
    stored = [key._replace(options=key.options.unmirrored()) for key in keys]
    records: list[Record] = []
    entries: list[Entry] = []
    printed: list[prefaces.Printed] = []
    for (options, design, alpha), key, found in zip(keys, stored, fetch(stored), strict=True):
        row = as_asked(thresholds.rounded(found, key.options.sign, digits, partial(_size, key)), options)
        n = design.arms or design.n
        sizes = {"n0": design.n0, "n": n, "k": design.k}
        described = {**sizes, "alpha": alpha, **options._asdict(), "beta": options.beta or None}
        records += thresholds.records(described, row)
        stubs = (("n0", str(design.n0)), ("n", str(n)))
        entries += thresholds.entries(described, row, stubs, (f"k = {design.k}", options.statistic), digits)
        trials = design.n0, *design.sizes
        place = f"n0 = {design.n0}, n = {n}, k = {design.k} and {options.statistic} ({thresholds.section(described)})"
        printed.append(
            prefaces.Printed(options, trials, row, place, partial(prefaces.last_arm_statistic, options, trials))
        )
    preface = [
        *prefaces.arm_formulas(key.options.statistic for key in keys),
        "Rule: compare each arm's statistic with the threshold of the design. If no arm differs from the control, "
        "the chance of rejecting any is at most the size.",
        *prefaces.worked_example(printed, "the last arm's statistic", "that arm differs from the control", digits),
    ]
    notes = [
        "n0: the control's size; n: each arm's; k: the number of arms.",
        *thresholds.notes([key.options for key in keys], "an arm"),
    ]
    return Listing("Exact critical values: k treatments against a control", records, entries, notes, preface)


def _size(key: Key, rule: Rule) -> Enclosure:
    from precompute.exact.many_to_one import rule_size  # loads NumPy

    return rule_size(key.options, key.design, rule)
