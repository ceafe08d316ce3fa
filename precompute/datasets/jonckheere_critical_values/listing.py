"""The listing of Jonckheere's critical values."""

from collections.abc import Sequence

from precompute.datasets.jonckheere_critical_values import JonckheereKey
from precompute.datasets.thresholds import VERSION_NOTE, printed_size
from precompute.model.listing import DASH, Entry, Fetch, Listing, Record, plain_decimal

_FORMULA = (
    "Put the groups in order of dose. Among the pairs of subjects from different groups, count those in which the "
    "higher dose has the larger value. For two groups (k = 1) that is the Mann-Whitney count of Wilcoxon's test."
)
_NOTES = (
    "n0: the first group's size; n: that of each of the k others. The order of the sizes does not matter.",
    "Reject if the count is at least, or at most, the one shown. A dash: no count rejects.",
    "Size: the exact chance of that without any effect. The table holds only without ties; exactcrit analyze ranks "
    "is exact with them.",
    VERSION_NOTE,
)


def listing(wanted: Sequence[tuple[str, tuple[int, ...], float]], fetch: Fetch, digits: int | None) -> Listing:
    """Counts are whole, so `digits` changes nothing."""
    records: list[Record] = []
    entries: list[Entry] = []
    rows = fetch([JonckheereKey.of(*each) for each in wanted])
    for (alternative, (n0, *rest), alpha), (pairs, value, size) in zip(wanted, rows, strict=True):
        n, mirrored = rest[0] if len(set(rest)) == 1 else ";".join(map(str, rest)), value and pairs - value
        threshold = mirrored if alternative == "less" else value
        design = {"n0": n0, "n": n, "k": len(rest), "alpha": alpha, "statistic": "count", "alternative": alternative}
        records.append({**design, "threshold": threshold, "size": size, "pairs": pairs})
        ends = (("at most", mirrored, "greater"), ("at least", value, "less"))
        cells = {end: plain_decimal(count) for end, count, other in ends if alternative != other}
        cells["size"] = DASH if value is None else printed_size(size, alpha)
        stubs = ("n0", str(n0)), ("n", str(n))
        entries.append(Entry(f"alpha = {alpha}, {alternative}", stubs, (f"k = {len(rest)}",), cells))
    examples = [_example(entry) for entry in entries if entry.cells["size"] != DASH][-1:]
    title = "Exact critical values without ties: Jonckheere's and Wilcoxon's tests"
    return Listing(title, records, entries, _NOTES, [_FORMULA, *examples])


def _example(entry: Entry) -> str:
    place = ", ".join(f"{name} = {value}" for name, value in entry.row)
    counts = " or ".join(f"{end} {count}" for end, count in entry.cells.items() if end != "size")
    return f"Example: for {place} and {entry.groups[0]} ({entry.section}), a count of {counts} is significant."
