"""What the grids and the listings of Dunnett's and of Williams's constants share."""

from collections.abc import Sequence
from typing import Annotated

from precompute.datasets.dunnett_constants.key import check_df, check_level
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.listing import Record, plain_decimal, printed_size
from precompute.model.rounding import decimal_above
from precompute.model.wording import listed, plural
from precompute.sweep import fields

DEFAULT_DIGITS = 6
EXAMPLE_EXCESS = 0.2  # by which the statistic of a worked example passes its constant

Treatments = Annotated[list[int] | None, fields.counts(MAX_TREATMENTS)]
DegreesOfFreedom = Annotated[Sequence[float], fields.numbers_or_ranges(check_df)]
Levels = Annotated[Sequence[float], fields.numbers(check_level)]


def implied_df_cautions(spec: fields.GridSpec, trials: Sequence[Sequence[int]] | None) -> list[str]:
    """Return a warning for each list of group sizes, if the grid leaves df at its default of infinity."""
    if "df" in spec.model_fields_set:
        return []
    cautions = []
    for sizes in trials or []:
        df = sum(sizes) - len(sizes)
        if df > 0:
            cautions.append(
                f"groups of {listed(sizes)} imply {plural(df, 'degree')} of freedom, but the constants are for "
                f"df = inf, which is right only if the variance is known; give df = {df}, or inf to keep these"
            )
    return cautions


def joined(sizes: Sequence[int] | None) -> str:
    """Return the group sizes like "8;2;12", or nothing if none were given."""
    return ";".join(map(str, sizes or ()))


def rounded_up(constants: Sequence[float], error: float, digits: int) -> list[float]:
    """Return the constants rounded up, clear of the quadrature's error."""
    return [decimal_above(constant + error, digits) for constant in constants]


def leading_columns(trials: str, k: int, alpha: float) -> Record:
    """Return the columns with which every dataset's records start. `trials` is like "8;2;12", or empty."""
    n0, _, n = trials.partition(";")
    return {"n0": n0 or None, "n": n or None, "k": k, "alpha": alpha, "statistic": "t"}


def cells(constant: float, size: float, alpha: float, digits: int) -> dict[str, str]:
    """Return what is printed for one constant."""
    return {"constant": plain_decimal(constant, digits), "size": printed_size(size, alpha)}
