"""Tables of constants, from a job to text in some format."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.labels import REPORT
from lookup.options import (
    Title,
    flag,
    number,
)
from lookup.results import Plottable, Result
from lookup.tables.decisions import decision_listing
from precompute.datasets.registry import SPECS
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_DIGITS, MAX_TABLE
from precompute.model.listing import Listing, Record
from precompute.store.dataset import Dataset
from precompute.sweep.job import grids_of, job_or_grid, read_job

_DIGITS = number("Round thresholds, to the safe side (default: keep the test).", "D").labelled(
    "Decimals", REPORT, "Constants are rounded to the safe side. Empty: as many as keep the exact test."
)
_COUNTS = flag("Decisions in counts, in place of thresholds.").labelled("Decisions in counts", REPORT)


@dataclass(frozen=True)
class Table(Result, Plottable):
    """The result of `table`: constants laid out for a protocol or a handbook.

    Attributes
    ----------
    title : str or None
        The heading.

    Examples
    --------
    >>> exactcrit.table(n=10, k=2, title="Critical values").render("markdown").splitlines()[0]
    '# Critical values'
    """

    title: str | None
    _listings: Sequence[Listing] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "rows": list(map(dict, self._records())),
            "notes": [note for each in self._listings for note in each.notes],
        }

    def _records(self) -> list[Record]:
        return [record for listing in self._listings for record in listing.records]

    def __str__(self) -> str:
        return str(self.render())


def table(
    job: str | os.PathLike[str] | Mapping[str, object] | None = None,
    *,
    digits: Annotated[int | None, _DIGITS] = None,
    title: Title = None,
    store: StoreChoice = None,
    counts: Annotated[bool, _COUNTS] = False,
    **grid: object,
) -> Table:
    """Make a table of critical values, or of decisions in counts, for a protocol or a handbook.

    Parameters
    ----------
    job : path or mapping, optional
        A TOML job file, or a dictionary with the same keys.
    **grid : optional
        The keys of a job, in place of `job`, such as ``n="5:30"`` or ``k=[1, 2, 3]``.
    digits
        The error rate shown is that of the rounded rule.
    counts
        For each count in the control, the table then gives the counts at which a treated group is significant, at each
        step of the step-down test.

    Returns
    -------
    Table
        It prints as text, and `Table.save` writes it in any format.

    Examples
    --------
    >>> table = exactcrit.table(n="18:20", k=2, alternative="greater", digits=2)
    >>> [row["threshold"] for row in table.to_dict()["rows"]]
    [2.02, 1.98, 1.94]
    >>> table.save("constants.html")
    """
    digits = None if digits is None else checks.count("digits", digits, 0, MAX_DIGITS)
    specs = read_job(job_or_grid(job, grid), SPECS)
    grids_of(specs, MAX_TABLE, "table")
    if counts:
        if digits is not None:
            raise InputError("a table in counts has no digits to round")
        # A grid that prints nothing is passed on as None, to be refused.
        keys = [key for spec in specs for key in spec.printed() or [None]]
        return Table(None if title is None else str(title), [decision_listing(keys, rows_of(store))])
    listers = {name: spec.lister for name, spec in SPECS.items() if spec.lister}
    by_dataset: dict[Dataset, dict[object, None]] = {}
    for spec in specs:
        if spec.stored.name not in listers:
            raise InputError(f"{spec.stored.name} has no printed table; choose from {', '.join(listers)}")
        by_dataset.setdefault(spec.stored, {}).update(dict.fromkeys(spec.printed()))
    fetch = rows_of(store).get_all
    listings = [listers[each.name](list(asked), partial(fetch, each), digits) for each, asked in by_dataset.items()]
    return Table(None if title is None else str(title), listings)
