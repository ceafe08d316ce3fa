"""A subject counts once."""

import warnings

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, first_rows, repeats
from lookup.readers.meaning.groups import Groups
from lookup.readers.meaning.reader import key_roles
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError, InputWarning


def without_false_ids(table: DataTable) -> DataTable:
    """An empty column identifies nobody, and one value throughout under the heading id is a study's."""
    if "subject" not in table.places:
        return table
    vague = cells.heading_of(table.heading("subject")) == "id" and "subject" not in table.options.headings
    ids = table.column("subject").codes[table.rows]
    constant = ids.min() == ids.max()
    return table.without("subject") if constant and (vague or cells.is_missing(table.text_at(0, "subject"))) else table


def check_subjects(table: DataTable, groups: Groups) -> None:
    """No id may come twice in a finding."""
    if "subject" not in table.places:
        return
    known = ~table.holds("subject", cells.is_missing)
    named, heading = table.only(known), cells.heading_of(table.heading("subject"))
    ids = named.identities(table.places["subject"])
    in_finding = combined(ids, *(named.identities(table.places[key]) for key in key_roles(table.options)))
    if not (again := repeats(in_finding)).any():
        return
    in_group = combined(ids, groups.cells[known])
    if repeats(in_group).any():
        raise _repeated(named, in_group, "")
    largest_group = int(np.bincount(groups.members[known]).max())
    numbered = all(cells.text_of(record.cells["subject"]).isdigit() for record in named.records("subject"))
    if heading == "usubjid" or not numbered or 2 * again.sum() <= len(ids) - largest_group:
        raise _repeated(named, in_finding, ", in another group")
    if heading != "id":
        message = (
            f"the numbers in {table.heading('subject')} start anew in each group; took them for different subjects"
        )
        warnings.warn(f"{table.name}: {message}, as the test needs", InputWarning, stacklevel=2)


def _repeated(table: DataTable, codes: Codes, place: str) -> InputError:
    row = int(repeats(codes).argmax())
    return table.error(
        row,
        f"the subject {table.text_at(row, 'subject')!r} is also in row {table.numbers[first_rows(codes)[row]]}{place}, "
        f"and would count twice; keep one row each, as with --where (if {table.heading('subject')} does not "
        "identify subjects, give --column subject=HEADING, or --column subject= for none)",
    )
