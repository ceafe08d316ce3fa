"""The commands that take a job or a grid."""

import sys
from typing import Annotated, Any

import typer

import lookup
from lookup.cli.common import (
    Alternative,
    AsJson,
    Beta,
    Bound,
    Statistic,
    Store,
    Text,
    TrendMethod,
    given,
    given_numbers,
    show,
    text_option,
    to_json,
)
from lookup.cli.endings import Function, with_keywords
from lookup.printing.files import check_output, write_output
from lookup.printing.tables import FORMATS, format_of
from precompute.model import checks
from precompute.model.errors import InputError

Job = Annotated[Text, typer.Argument(help="A TOML job file; or give its keys as options.", show_default=False)]

_GRID_OPTIONS = {
    "dataset": Annotated[
        Text, text_option("critical_values (default), p_values, trend_critical_values or dunnett_constants.", "NAME")
    ],
    "n0": Annotated[Text, text_option("Control sizes, such as 10:20,30:50:10,100 (default: n0 = n).", "RANGES")],
    "n": Annotated[Text, text_option("Arm sizes.", "RANGES")],
    "k": Annotated[Text, text_option("Numbers of arms (default 1).", "RANGES")],
    "arms": Annotated[list[str] | None, text_option("Unequal arms in place of n and k; repeatable.", "N,N,...")],
    "alpha": Annotated[Text, text_option("Levels, such as 0.01,0.05 (default 0.05).", "P,...")],
    "statistic": Statistic,
    "alternative": Alternative,
    "method": TrendMethod,
    "beta": Beta,
    "bound": Bound,
    "trials": Annotated[list[str] | None, text_option("Trend, Dunnett: all group sizes; repeatable.", "N,N,...")],
    "scores": Annotated[list[str] | None, text_option("Trend: the groups' scores; repeatable.", "X,X,...")],
    "df": Annotated[Text, text_option("Dunnett: degrees of freedom, such as 5:30,inf (default inf).", "RANGES")],
    "rho": Annotated[Text, text_option("Dunnett: common correlations (default 0.5).", "R,...")],
    "procedure": Annotated[
        Text, text_option("Dunnett: step-down (default), single-step, step-up, step-up-down.", "NAME")
    ],
    "r": Annotated[Text, text_option("Dunnett: where step-up-down starts.", "RANGES")],
    "order": Annotated[Text, text_option("Dunnett: observed (default), least-favourable.", "NAME")],
    "cutoff": Annotated[Text, text_option("p_values: store p-values up to this (default 0.1).", "P")],
}


def _with_grid_options(command: Function) -> Function:
    """In place of `**grid`."""
    return with_keywords(command, _GRID_OPTIONS)


@_with_grid_options
def sweep(
    job: Job = None,
    store: Store = None,
    workers: Annotated[Text, text_option("Local worker processes (default: one a core).", "N")] = None,
    scheduler: Annotated[Text, text_option("A running Dask scheduler.", "ADDRESS")] = None,
    scheduler_file: Annotated[Text, text_option("A running Dask scheduler's file.", "FILE")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count and estimate; compute nothing.")] = False,
    as_json: AsJson = False,
    **grid: Any,
) -> int:
    """Compute and store what the store lacks of a grid. Options take lists with commas."""
    cluster = given(scheduler=scheduler, scheduler_file=scheduler_file) | given_numbers(workers=workers)
    summary = lookup.sweep(job, store=store, dry_run=dry_run, **cluster, **given(**grid))
    show(summary, as_json)
    if summary.failed:
        print(f"exactcrit: error: {summary.failed:,} rows failed, first {summary.failures[0]}", file=sys.stderr)
    return 1 if summary.failed else 0


@_with_grid_options
def table(
    job: Job = None,
    digits: Annotated[Text, text_option("Round thresholds, to the safe side (default: keep the test).", "D")] = None,
    title: Annotated[Text, text_option("A title above the table.", "TEXT")] = None,
    form: Annotated[
        Text, text_option(f"{', '.join(FORMATS)} (default: by the output's suffix).", "NAME", "--format")
    ] = None,
    output: Annotated[Text, text_option("Write this file, not standard output.", "FILE")] = None,
    store: Store = None,
    as_json: AsJson = False,
    **grid: Any,
) -> int:
    """Print a table of constants. Options take lists with commas."""
    form = checks.choice("format", form or format_of(output or ""), FORMATS)
    if output is not None:
        check_output(output)
    elif form == "pdf" and not as_json and sys.stdout.isatty():
        raise InputError("a PDF needs --output FILE")
    constants = lookup.table(job, title=title, store=store, **given_numbers(digits=digits), **given(**grid))
    content = to_json(constants.to_dict()) + "\n" if as_json else constants.render(form)
    if output is not None:
        write_output(output, content)
    elif isinstance(content, bytes):
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content)
    return 0


@_with_grid_options
def constants(
    job: Job = None,
    title: Annotated[Text, text_option("The plot's title.", "TEXT")] = None,
    store: Store = None,
    **grid: Any,
) -> lookup.Table:
    return lookup.table(job, title=title, store=store, **given(**grid))
