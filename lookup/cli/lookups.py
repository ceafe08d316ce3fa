"""The commands `critical` and `pvalue`."""

from typing import Annotated, Any

import lookup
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
    given,
    given_numbers,
    show,
    text_option,
)
from precompute.model import ranges
from precompute.model.design import check_group
from precompute.model.errors import InputError

N0 = Annotated[Text, text_option("The control's size (default: n).", "N")]
N = Annotated[Text, text_option("Each arm's size, or one size an arm: 20,20,15.", "N")]
K = Annotated[Text, text_option("The number of arms (default 1).", "K")]


def design_arguments(n0: Text, n: Text, k: Text) -> dict[str, Any]:
    if n is None:
        raise InputError("--n is missing: give each arm's size, such as --n 20")
    sizes = ranges.numbers("n", n.replace(";", ","), check_group)
    if n0 is None and len(set(sizes)) > 1:
        raise InputError(f"--n0 is missing: the arms {n} differ, so the control's size has no default")
    return {"n0": sizes[0], "n": sizes if len(sizes) > 1 else sizes[0], **given_numbers(n0=n0, k=k)}


def critical(
    n0: N0 = None,
    n: N = None,
    k: K = None,
    alpha: Alpha = None,
    statistic: Statistic = None,
    alternative: Alternative = None,
    method: Method = None,
    beta: Beta = None,
    bound: Bound = None,
    store: Store = None,
    as_json: AsJson = False,
) -> None:
    """Look up a critical value, or compute it if the store lacks it."""
    options = given(statistic=statistic, alternative=alternative, method=method, bound=bound)
    options |= given_numbers(alpha=alpha, beta=beta)
    show(lookup.critical_value(**design_arguments(n0, n, k), **options, store=store), as_json)


def pvalue(
    t: Annotated[Text, text_option("The most extreme arm's statistic, with all its digits.", "T")] = None,
    n0: N0 = None,
    n: N = None,
    k: K = None,
    statistic: Statistic = None,
    alternative: Alternative = None,
    method: Method = None,
    total: Annotated[Text, text_option("Successes in all groups; needed unless the method is sup.", "S")] = None,
    beta: Beta = None,
    bound: Bound = None,
    store: Store = None,
    as_json: AsJson = False,
) -> None:
    """Look up a p-value, or compute it if the store lacks it."""
    options = given(statistic=statistic, alternative=alternative, method=method, bound=bound)
    options |= given_numbers(t=t, total=total, beta=beta)
    if t is None:
        raise InputError("--t is missing: give the observed statistic, such as --t 2.5")
    show(lookup.p_value(**design_arguments(n0, n, k), **options, store=store), as_json)
