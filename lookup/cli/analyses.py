"""The `analyze` commands."""

from typing import Annotated

import lookup
from lookup.cli import reading
from lookup.cli.common import (
    Alpha,
    Alternative,
    AsJson,
    Beta,
    Bound,
    Method,
    Statistic,
    Store,
    Text,
    choice_option,
    given,
    given_numbers,
    show,
)
from lookup.readers.counts import read_counts
from precompute.model.options import PAIR_TESTS, PROCEDURES


def many_to_one(
    file: reading.File,
    control: reading.Control = None,
    alpha: Alpha = None,
    statistic: Statistic = None,
    alternative: Alternative = None,
    method: Method = None,
    procedure: Annotated[Text, choice_option(PROCEDURES)] = None,
    test: Annotated[Text, choice_option(PAIR_TESTS)] = None,
    beta: Beta = None,
    bound: Bound = None,
    success: reading.Success = None,
    column: reading.ColumnNames = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    store: Store = None,
    as_json: AsJson = False,
) -> None:
    """Compare each group with the control. Columns: group, successes, trials; or group, response."""
    options = given(
        statistic=statistic, alternative=alternative, method=method, procedure=procedure, test=test, bound=bound
    )
    options |= given_numbers(alpha=alpha, beta=beta)
    groups, successes, trials = read_counts(
        file, control, success, reading.read_options(column, encoding, sheet, decimal)
    )
    show(lookup.many_to_one(successes, trials, groups=groups, store=store, **options), as_json)
