"""Tables of constants, from a job to text in some format."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from lookup.catalog.catalog import Catalog, catalog_for
from lookup.printing.layout import Listing, Renderer
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.summary import Plottable, in_notebook
from precompute.store.layout import StorePath

MAX_TABLE = 200_000
MAX_DIGITS = 12

# Named, not imported: they load libraries that a plain lookup must not pay for.
_RENDERERS = {
    "terminal": "plain:terminal",
    "markdown": "plain:markdown",
    "csv": "plain:listings_csv",
    "latex": "latex:latex",
    "html": "html:page",
    "pdf": "pdf:pdf",
}
_LISTINGS = {
    "critical_values": "many_to_one:listing",
    "trend_critical_values": "trend:listing",
    "dunnett_constants": "dunnett:listing",
}
_SUFFIXES = {
    ".txt": "terminal",
    ".md": "markdown",
    ".csv": "csv",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".pdf": "pdf",
}
FORMATS = tuple(_RENDERERS)


@dataclass(frozen=True)
class Table(Plottable):
    """Constants laid out for a protocol or a handbook. Prints as text; see `render` and `save`."""

    title: str | None
    _listings: Sequence[Listing] = field(repr=False)

    def render(self, format: str = "terminal") -> str | bytes:
        """The table as terminal, markdown, csv, latex or html (text), or as pdf (bytes)."""
        renderer: Renderer = resolve_name(f"lookup.printing.{_RENDERERS[checks.choice('format', format, FORMATS)]}")
        return renderer(self._listings, self.title)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all. Without `format`, its suffix decides."""
        from lookup.printing.files import write_output

        write_output(path, self.render(format or format_of(path)))

    def to_dict(self) -> dict[str, Any]:
        rows = [dict(record) for listing in self._listings for record in listing.records]
        return {
            "title": self.title,
            "rows": rows,
            "notes": [note for each in self._listings for note in each.notes],
        }

    def __str__(self) -> str:
        return str(self.render())

    def _repr_html_(self) -> str:
        from lookup.printing.html import fragment

        return in_notebook(fragment(self._listings, self.title))


def format_of(path: str | os.PathLike[str]) -> str:
    return _SUFFIXES.get(Path(path).suffix.lower(), "terminal")


def table(
    job: str | os.PathLike[str] | Mapping[str, object] | None = None,
    *,
    digits: int | None = None,
    title: str | None = None,
    store: StorePath | Catalog = None,
    **grid: object,
) -> Table:
    """A table of the constants of a job, or of a grid given as in `sweep`: `table(n="10:20", k="2:5")`.

    Without `digits`, each threshold has the digits that keep the exact test. With them it is rounded to the
    safe side, and its size is that of the rounded rule.
    """
    from precompute.sweep.job import grids_of, job_or_grid, read_job

    digits = None if digits is None else checks.count("digits", digits, 0, MAX_DIGITS)
    by_dataset: dict[str, list[Any]] = {}
    specs: list[Any] = read_job(job_or_grid(job, grid))
    grids_of(specs, MAX_TABLE, "table")
    for spec in specs:
        by_dataset.setdefault(spec.dataset, []).append(spec)
    if unprintable := by_dataset.keys() - _LISTINGS.keys():
        raise InputError(f"{unprintable.pop()} has no printed table; choose from {', '.join(_LISTINGS)}")
    catalog, listings = catalog_for(store), []
    for dataset, members in by_dataset.items():
        build: Callable[..., Listing] = resolve_name(f"lookup.printing.{_LISTINGS[dataset]}")
        listings.append(build(members, catalog, digits))
    return Table(None if title is None else str(title), listings)
