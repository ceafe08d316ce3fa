"""The commands `critical` and `pvalue`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import lookup
from lookup.labels import STUDY
from lookup.options import forwards, input_file, number, numbers, take, warn_of_no_effect
from lookup.readers.options import FILE_OPTIONS, ReadOptions
from lookup.results import Result
from precompute.model.design import check_design, check_group
from precompute.model.errors import InputError
from precompute.model.limits import MAX_GROUP, MAX_WINDOWED_GROUP

_Queries = Annotated[
    str | None, input_file("A file of queries, a column an option; - for standard input.", "[FILE]", positional=True)
]
_STATISTIC = number("The most extreme arm's statistic, with all its digits.", "T").labelled(
    "Observed statistic", STUDY, "That of the most extreme group, with all its digits: rounding can change the p-value."
)
_T = Annotated[float | None, _STATISTIC]


def design(
    most: int = MAX_WINDOWED_GROUP,
    n0: Annotated[int | None, number("The control's size (default: n).", "N")] = None,
    n: Annotated[list[int] | None, numbers("Each arm's size, or one size an arm: 20,20,15.", "N")] = None,
    k: Annotated[int | None, number("The number of arms (default 1).", "K")] = None,
    **others: Any,
) -> dict[str, Any]:
    """The arguments of a lookup, as far as they are given."""
    sizes = n and [check_group("n", size, most) for size in n]
    given = {"n0": n0, "n": sizes[0] if sizes and len(sizes) == 1 else sizes, "k": k, **others}
    return {name: value for name, value in given.items() if value is not None}


def _complete(arguments: dict[str, Any]) -> dict[str, Any]:
    if "n" not in arguments:
        raise InputError("--n is missing: give each arm's size, such as --n 20")
    if "n0" not in arguments and isinstance(arguments["n"], list):
        raise InputError("--n0 is missing: with a size for each arm, the control's size has no default")
    return {"n0": arguments["n"], **arguments}


def group_sizes(trials: list[int] | None, given: dict[str, Any]) -> list[int]:
    """From --trials, or from the options of a `design`."""
    if trials is not None:
        if given:
            raise InputError(f"give either --trials or --{', --'.join(given)}")
        return [check_group("trials", size, MAX_WINDOWED_GROUP) for size in trials]
    arguments = {"k": 1, **_complete(design(**given))}
    checked = check_design(**arguments, most=MAX_WINDOWED_GROUP)
    return [checked.n0, *(arguments["n"] if checked.arms else checked.sizes)]


@dataclass(frozen=True)
class Answers(Result):
    """The answers to a file of queries. They print as CSV, or as a JSON list."""

    rows: list[dict[str, object]]

    def to_dict(self) -> Any:
        return self.rows

    def _records(self) -> list[dict[str, object]]:
        return self.rows

    def render(self, format: str = "terminal") -> str | bytes:
        return super().render("csv" if format == "terminal" else format)


def _answers(file: str, own: tuple[str, ...], batch: Callable[..., Any], options: dict[str, Any]) -> Answers:
    """`own` are the columns that this kind of query has beside the design and the test."""
    from lookup.readers.meaning.queries import answer_queries  # loads pyarrow

    how = ReadOptions(**take(options, FILE_OPTIONS))
    store = options.pop("store", None)
    return Answers(answer_queries(file, own, options, lambda keys: batch(keys, store=store), how))


def _single(options: dict[str, Any]) -> dict[str, Any]:
    for name, value in take(options, FILE_OPTIONS).items():
        warn_of_no_effect(name, value, "it goes with a file of queries")
    return _complete(options)


@forwards(design, lookup.critical_value, FILE_OPTIONS)
def critical(file: _Queries = None, **options: Any) -> lookup.CriticalValue | Answers:
    """Look up a critical value, or compute it if the store lacks it."""
    options = design(MAX_GROUP, **options)
    if file is None:
        return lookup.critical_value(**_single(options))
    return _answers(file, ("alpha",), lookup.critical_values, options)


@forwards(design, lookup.p_value, FILE_OPTIONS)
def pvalue(file: _Queries = None, t: _T = None, **options: Any) -> lookup.PValue | Answers:
    """Look up a p-value, or compute it if the store lacks it."""
    options = design(t=t, **options)
    if file is not None:
        return _answers(file, ("t", "total"), lookup.p_values, options)
    if t is None:
        raise InputError("--t is missing: give the observed statistic, such as --t 2.5")
    return lookup.p_value(**_single(options))
