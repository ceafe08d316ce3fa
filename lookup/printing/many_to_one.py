"""The listing of many-to-one critical values."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from lookup.catalog.catalog import Catalog
from lookup.catalog.critical import as_asked
from lookup.printing import thresholds
from lookup.printing.layout import Entry, Listing, Record, arrange
from precompute.model.options import Options
from precompute.model.records import CriticalRow, Enclosure, Key, Rule
from precompute.sweep.many_to_one import CriticalValuesSpec


def listing(specs: Sequence[CriticalValuesSpec], catalog: Catalog, digits: int | None) -> Listing:
    keys = sorted(
        dict.fromkeys(
            Key(options, design, alpha)
            for spec in specs
            for design, alpha, options in product(spec.designs(), spec.alpha, spec.options())
        ),
        key=lambda key: (key.design.sizes[0], key.design.arms, key.design.n0, key.design.k),
    )
    stored = [key._replace(options=key.options.unmirrored()) for key in keys]
    columns = {name: [getattr(key.options, name) for key in stored] for name in Options._fields}
    columns |= {"n0": [key.design.n0 for key in keys], "k": [key.design.k for key in keys]}
    columns |= {"n": [key.design.n or key.design.sizes for key in keys], "alpha": [key.level for key in keys]}
    found = catalog.critical_values(columns).select(CriticalRow._fields).to_pylist()
    records: list[Record] = []
    entries: list[Entry] = []
    for (options, design, alpha), key, fields in zip(keys, stored, found, strict=True):
        row = as_asked(
            thresholds.rounded(CriticalRow(**fields), key.options.sign, digits, partial(_size, key)), options
        )
        n = design.arms or design.n
        sizes = {"n0": design.n0, "n": n, "k": design.k}
        described = {**sizes, "alpha": alpha, **options._asdict(), "beta": options.beta or None}
        records += thresholds.records(described, row)
        stubs = (("n0", str(design.n0)), ("n", str(n)))
        entries += thresholds.entries(described, row, stubs, (f"k = {design.k}", options.statistic), digits)
    notes = [
        "n0: the control's size; n: each arm's; k: the number of arms.",
        *thresholds.notes([key.options for key in keys], "an arm"),
    ]
    return Listing("Exact critical values: k treatments against a control", records, arrange(entries), notes)


def _size(key: Key, rule: Rule) -> Enclosure:
    from precompute.exact.many_to_one import rule_size  # loads numba

    return rule_size(key, rule)
