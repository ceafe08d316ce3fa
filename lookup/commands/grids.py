"""The commands that take a job or a grid."""

from collections.abc import Mapping
from inspect import Parameter
from typing import Annotated, Any

import lookup
from lookup.options import Option, choice, forwards, place, text
from precompute.datasets.registry import SPECS
from precompute.model.limits import MAX_PDF_CELLS
from precompute.sweep.fields import Flag
from precompute.sweep.job import grids_of, job_or_grid, read_job

_Job = Annotated[str | None, place("A TOML job file; or give its keys as options.", "[JOB]", positional=True)]


def _option(key: Flag) -> Option:
    """Return a job's key as an option. The job's own checks read its text."""
    option = text(key.summary, key.metavar, repeatable=key.repeatable)
    if key.metavar == "NAME":
        return option
    return option._replace(numeric="ranges" if key.metavar in ("RANGES", "N,...") else "list")


_KEYS = {"dataset": choice(tuple(SPECS))} | {key.name: _option(key) for spec in SPECS.values() for key in spec.flags}
_GRID = {
    name: Parameter(
        name, Parameter.KEYWORD_ONLY, default=next(iter(option.choices), None), annotation=Annotated[str, option]
    )
    for name, option in _KEYS.items()
}


@forwards(lookup.sweep, _GRID)
def sweep(job: _Job = None, **options: Any) -> object:
    """Compute and store what the store lacks of a grid. Options take lists with commas."""
    return lookup.sweep(job, **options)


@forwards(lookup.table, _GRID)
def table(job: _Job = None, **options: Any) -> lookup.Table:
    """Print a table of constants. Options take lists with commas."""
    return lookup.table(job, **options)


def check_table_format(format: str, options: Mapping[str, Any]) -> None:
    """Refuse a table that is sure to be too large for a PDF, before it is computed. A constant takes a cell or more."""
    if format == "pdf":
        grid = {name: value for name, value in options.items() if name in _GRID}
        specs = read_job(job_or_grid(options.get("job"), grid), SPECS)
        grids_of(specs, MAX_PDF_CELLS, "PDF")


@forwards(table, without=["digits", "counts"])
def constants(**options: Any) -> lookup.Table:
    return table(**options)
