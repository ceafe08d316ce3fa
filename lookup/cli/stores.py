"""The `store` commands."""

from typing import Annotated

import typer

import lookup
from lookup.cli.common import AsJson, Store, Text, given_numbers, show, text_option


def info(store: Store = None, as_json: AsJson = False) -> None:
    """Show the rows, files and bytes of each partition."""
    show(lookup.store_info(store), as_json)


def verify(
    repair: Annotated[bool, typer.Option("--repair", help="Set bad files aside.")] = False,
    sample: Annotated[Text, text_option("Also compute this many random rows by the second proof.", "N")] = None,
    store: Store = None,
    as_json: AsJson = False,
) -> int:
    """Check hashes and invariants. Exits with 1 if damage is found and not repaired."""
    report = lookup.verify_store(store, repair=repair, **given_numbers(sample=sample))
    show(report, as_json)
    return 0 if report.ok or repair else 1


def compact(store: Store = None, as_json: AsJson = False) -> None:
    """Merge small files."""
    show(lookup.compact_store(store), as_json)
