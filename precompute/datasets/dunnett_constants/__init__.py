"""The dataset of the normal-theory constants."""

from collections.abc import Iterable, Iterator

from precompute.datasets.columns import ALPHA_COLUMN, same_key
from precompute.datasets.dunnett_constants.key import DunnettKey, DunnettRow
from precompute.store.dataset import Column, Dataset, Ordered


def _compute(keys: Iterable[DunnettKey]) -> Iterator[DunnettRow]:
    from precompute.datasets.dunnett_constants.compute import constant_rows  # a hit must not load the mathematics

    return constant_rows(keys)


DUNNETT_CONSTANTS = Dataset(
    name="dunnett_constants",
    description="Constants of Dunnett's single-step test and of Tamhane and Dunnett's stepwise procedures.",
    keys=(
        Column("alternative", "VARCHAR", "two-sided or greater; less has the constants of greater, negated."),
        Column("procedure", "VARCHAR", "single-step, step-down, step-up or step-up-down."),
        Column("r", "INTEGER", "Where step-up-down starts; 0 for the other procedures."),
        Column("k", "INTEGER", "Number of treatments."),
        Column("df", "DOUBLE", "Degrees of freedom of the variance; may be infinite."),
        Column("rho", "DOUBLE", "The common correlation; 0 when trials is given."),
        Column("trials", "VARCHAR", "Unequal arms: the sizes, control first, like 8;2;12. Else empty."),
        Column("ordering", "VARCHAR", "Unequal arms: observed or least-favourable. Else empty."),
        ALPHA_COLUMN,
    ),
    results=(
        Column("constants", "DOUBLE[]", "c_1 … c_k; c_m is for the m-th least extreme statistic."),
        Column("error", "DOUBLE", "Estimate of the largest quadrature error."),
    ),
    partition=("alternative", "procedure"),
    key_from_columns=DunnettKey._make,
    row_from_columns=DunnettRow._make,
    compute=_compute,
    seconds="""(1 + CASE procedure WHEN 'single-step' THEN 1 ELSE k END) * (4e-4 + CASE WHEN isinf(df) THEN 0 ELSE
        1e-3 + 1e-2 / df END) * CASE trials WHEN '' THEN 1 ELSE k END""",
    size="20 + 8 * k",
    invariants={
        "k constants that never fall": "len(constants) = k AND constants = list_sort(constants)",
        "a small error": "error BETWEEN 0 AND 1e-7 + 1e-10 * greatest(abs(constants[1]), abs(constants[k]))",
    },
    second_opinion=same_key,
    orders=(
        Ordered("k", "constants[k] + 1e-6 * k", "trials = ''"),
        Ordered("alpha", "-constants[1]", "true"),
    ),
    dense=("k",),
    unstable=frozenset({"error"}),
    tolerance=1e-7,
)
