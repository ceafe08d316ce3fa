"""The stored rules of the tests of pairs."""

from lookup.catalog.rows import COMPUTED, STORED, Rows
from precompute.datasets.paired_critical_values import PAIRED_CRITICAL_VALUES
from precompute.model.pairs import PairedKey, PairedTest
from precompute.model.records import CriticalRow


def rule(rows: Rows, test: PairedTest, pairs: int, alpha: float) -> tuple[CriticalRow, str]:
    """Return the rule, which for `less` is that of the two conditions exchanged, and its source."""
    test.check_rule(pairs)
    return rows.get(PAIRED_CRITICAL_VALUES, PairedKey(test.unmirrored(), pairs, alpha))


def rule_if_stored(rows: Rows, test: PairedTest, pairs: int, alpha: float) -> tuple[CriticalRow | None, str]:
    """Return the same for work that can do without the rule. Only a catalog that saves its misses computes it."""
    if not test.has_rule(pairs):
        return None, COMPUTED
    if rows.on_miss != "compute":
        return rule(rows, test, pairs, alpha)
    row = rows.find(PAIRED_CRITICAL_VALUES, PairedKey(test.unmirrored(), pairs, alpha).columns())
    return row, COMPUTED if row is None else STORED
