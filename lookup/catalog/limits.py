"""The confidence limits of one table: read from its design's stored row, or computed."""

from lookup.catalog.rows import COMPUTED, STORED, Rows, warn_unsaved
from precompute.datasets.intervals import INTERVALS
from precompute.model.errors import LimitError
from precompute.model.intervals import check_storable, whole_range
from precompute.model.records import IntervalKey, IntervalRow


def limits(rows: Rows, key: IntervalKey, x0: int, x: int, alternative: str) -> tuple[float, float, str]:
    """Lower, upper and their source. `greater` and `less` leave one end open."""
    least, most = whole_range(key.measure)
    row = rows.find(INTERVALS, key.columns())
    source = STORED
    if row is None:
        row = _missed(rows, key)
        source = COMPUTED
    if row is not None:
        lower, upper = (column[x0 * (key.n + 1) + x] for column in row)
        return least if alternative == "less" else lower, most if alternative == "greater" else upper, source
    from precompute.exact import intervals  # loads NumPy

    lower = least if alternative == "less" else intervals.lower(key, x0, x)
    upper = most if alternative == "greater" else intervals.upper(key, x0, x)
    return lower, upper, source


def _missed(rows: Rows, key: IntervalKey) -> IntervalRow | None:
    """The store keeps whole designs, so only a catalog that saves computes all of this one's tables."""
    rows.allow_miss(INTERVALS, [key])
    if rows.on_miss != "save":
        return None
    try:
        check_storable(key)
    except LimitError as error:
        warn_unsaved(error)
        return None
    row: IntervalRow = rows.missed(INTERVALS, [key])[0]
    return row
