"""The dataset of the critical values of Jonckheere's count without ties. For two groups that is Wilcoxon's."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from precompute.datasets.columns import ALPHA_COLUMN, same_key
from precompute.model.checks import typed_decimal
from precompute.store.dataset import Column, Dataset, Ordered


class JonckheereKey(NamedTuple):
    alternative: str
    trials: str
    alpha: float

    @classmethod
    def from_sizes(cls, alternative: str, sizes: Sequence[int], alpha: float) -> "JonckheereKey":
        """Return the stored key. The law is symmetric, and the same in any order of the groups."""
        stored = "greater" if alternative in ("greater", "less") else "two-sided"
        return cls(stored, ";".join(map(str, sorted(sizes))), alpha)

    def columns(self) -> tuple[object, ...]:
        return self


class JonckheereRow(NamedTuple):
    pairs: int
    value: int | None
    size: float


def _compute(keys: Iterable[JonckheereKey]) -> Iterator[JonckheereRow]:
    from precompute.permutation.untied import untied_law  # a hit must not load the mathematics

    for alternative, trials, alpha in keys:
        law = untied_law(tuple(map(int, trials.split(";"))))
        tails = 1 if alternative == "greater" else 2
        least = law.least_rejected(typed_decimal(alpha) / tails)
        can_occur = least <= law.pairs
        yield JonckheereRow(pairs=law.pairs, value=least if can_occur else None, size=float(tails * law.tail(least)))


_SIZES = "string_split(trials, ';')::DOUBLE[]"

JONCKHEERE_CRITICAL_VALUES = Dataset(
    name="jonckheere_critical_values",
    description="Critical values of Jonckheere's count without ties; for two groups, of the Mann-Whitney count.",
    keys=(
        Column("alternative", "VARCHAR", "greater or two-sided; less is the mirror image of greater."),
        Column("trials", "VARCHAR", "The groups' sizes from the smallest, like 5;5;8. Their order does not matter."),
        ALPHA_COLUMN,
    ),
    results=(
        Column("pairs", "INTEGER", "Pairs of subjects from different groups: the largest count."),
        Column("value", "INTEGER", "Least count that rejects, or NULL; two-sided also rejects up to pairs − value."),
        Column("size", "DOUBLE", "The exact chance of rejecting."),
    ),
    partition=("alternative",),
    key_from_columns=JonckheereKey._make,
    row_from_columns=JonckheereRow._make,
    compute=_compute,
    seconds=f"5e-5 + 1e-8 * (list_sum({_SIZES}) - list_max({_SIZES})) * pow(list_sum({_SIZES}), 2)",
    size="20",
    invariants={
        "size <= alpha": "size BETWEEN 0 AND alpha",
        "a count that can occur": "CASE WHEN value IS NULL THEN size = 0 ELSE value BETWEEN 1 AND pairs END",
    },
    second_opinion=same_key,
    orders=(Ordered("alpha", "-coalesce(value, pairs + 1)::DOUBLE", "true"),),
)
