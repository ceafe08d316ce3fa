"""The tails of the many-to-one tests."""

from collections.abc import Iterable, Iterator

from precompute.datasets.critical_values import (
    DISTINCT,
    ENTRIES,
    FACTORED,
    KEY_COLUMNS,
    PAIRS,
    SIGN,
    SLOW_BOUND,
    SUBJECTS,
    other_bound,
)
from precompute.model.records import Key, TailRow
from precompute.store.dataset import Column, Dataset

# SQL over a key: about how many attainable statistics a tail holds.
_LEVELS = f"(CASE WHEN method = 'sup' AND statistic <> 'total-pooled' THEN 0.3 * {PAIRS} ELSE 0.1 * {ENTRIES} END)"


def _compute(keys: Iterable[Key]) -> Iterator[TailRow]:
    from precompute.exact.many_to_one import tail_rows  # a hit must not load the mathematics

    return tail_rows(keys)


P_VALUES = Dataset(
    name="p_values",
    description="Tails of the exact many-to-one tests: each attainable statistic with its certified p-value.",
    keys=(
        *KEY_COLUMNS,
        Column("cutoff", "DOUBLE", "The tail holds every p-value up to this, and the first one above it."),
    ),
    results=(
        Column("total", "INTEGER[]", "Not sup: each entry's total number of successes, ascending."),
        Column("t", "DOUBLE[]", "Attainable statistics; within a total, the least extreme first."),
        Column("pvalue", "DOUBLE[]", "Upper end of each enclosure."),
        Column("lower", "DOUBLE[]", "Lower end of each enclosure."),
        Column("pi", "DOUBLE[]", "The common success rate at which each is reached; NULL for conditional."),
    ),
    partition=("statistic", "alternative", "method"),
    key_from_columns=Key.from_columns,
    row_from_columns=TailRow._make,
    compute=_compute,
    seconds=f"""1e-4 + {_LEVELS} * CASE WHEN {FACTORED} THEN 4e-6 + 1e-7 * (n0 + {DISTINCT})
        ELSE (2e-5 + 1e-7 * {SUBJECTS}) * {SLOW_BOUND} END""",
    size=f"100 + 28 * {_LEVELS}",
    invariants={
        "lists of one length": "len(t) > 0 AND len(pvalue) = len(t) AND len(lower) = len(t) AND len(pi) = len(t) "
        "AND CASE method WHEN 'sup' THEN total IS NULL ELSE len(total) = len(t) END",
        "tight enclosures in (0, 1]": "list_bool_and(list_transform(list_zip(lower, pvalue), lambda p: "
        "p[1] <= p[2] AND p[2] > 0 AND p[2] <= 1 AND p[2] - p[1] <= 1e-8 * p[2] + 1e-322))",
        "p-values fall as t grows": f"""list_bool_and(list_transform(
            list_zip(total, t, pvalue, total[2:], t[2:], lower[2:]), lambda p: p[5] IS NULL
            OR p[1] IS DISTINCT FROM p[4] OR ({SIGN} * p[2] <= {SIGN} * p[5] AND p[3] >= p[6])))""",
    },
    second_opinion=other_bound,
    reach="cutoff",
    unstable=frozenset({"pi"}),
)
