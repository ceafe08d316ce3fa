"""The listing of critical values with margins."""

from collections.abc import Iterable
from functools import partial

from precompute.datasets import thresholds
from precompute.model.listing import Entry, Fetch, Listing, Record
from precompute.model.records import Enclosure, MarginKey, Rule, as_asked

_OPENING = (
    "For an arm with x successes of n, against x0 of n0 in the control, the statistic difference is x/n - x0/n0. "
    "The statistic pooled is the score of Farrington and Manning: (x/n - r x0/n0 - d) / "
    "sqrt(p (1 - p) / n + r^2 p0 (1 - p0) / n0). For a difference, d is the margin and r is 1; for a ratio, r is the "
    "margin and d is 0. p and p0 are the most likely rates with p = r p0 + d.",
    "Reject an arm when its statistic is at least the threshold for greater, or at most it for less. "
    "A table in counts gives the same decisions without this arithmetic.",
)


def listing(asked: Iterable[MarginKey], fetch: Fetch, digits: int | None) -> Listing:
    keys = sorted(asked, key=lambda key: (key.design.sizes[0], key.design.arms, key.design.n0, key.design.k))
    records: list[Record] = []
    entries: list[Entry] = []
    for key, found in zip(keys, fetch(keys), strict=True):
        options, margin, design, alpha = key
        in_scores = as_asked(found.as_critical, options)  # mirroring twice restores the row
        # Scores carry an absolute error too, which a rounded threshold must clear.
        clear = in_scores._replace(below=(in_scores.below or 0.0) + 1e-9)
        rounded = thresholds.rounded(clear, 1, digits, partial(_size, key))._replace(below=in_scores.below)
        row = as_asked(rounded, options)
        n = design.arms or design.n
        described = {"n0": design.n0, "n": n, "k": design.k, "alpha": alpha, **options._asdict(), "beta": None}
        records += thresholds.records(described | {"measure": margin.measure, "margin": margin.value}, row)
        stubs, groups = (("n0", str(design.n0)), ("n", str(n))), (f"k = {design.k}", options.statistic)
        own = thresholds.entries(described, row, stubs, groups, digits)
        entries += (entry._replace(section=f"{margin}, {entry.section}") for entry in own)
    hypotheses = dict.fromkeys(
        f"With the {key.margin}, {key.options.alternative}: {key.margin.hypothesis(key.options.alternative)}"
        for key in keys
    )
    notes = [
        "n0: the control's size; n: each arm's; k: the number of arms.",
        *hypotheses,
        *thresholds.notes([key.options for key in keys], "an arm", "the whole null hypothesis"),
    ]
    return Listing(
        "Exact critical values with a margin: k treatments against a control", records, entries, notes, _OPENING
    )


def _size(key: MarginKey, rule: Rule) -> Enclosure:
    from precompute.exact.margins import MarginTest  # loads NumPy

    assert isinstance(rule, float)
    return MarginTest(key.options, key.margin, key.design).pvalue(rule)
