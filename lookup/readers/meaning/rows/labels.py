"""The columns that `--by`, `--clusters`, `--strata`, `--time` and `--fatal` name, and the parts that they make."""

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats.columns import Codes, combined, first_rows
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.rows.groups import Groups, finding_codes
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError


def named_places(table: DataTable) -> dict[str, int]:
    """Return the columns that these options name, by role."""
    options = table.options
    places = {role: table.place_of(heading) for role, heading in zip(options.key_roles, options.keys, strict=True)}
    for role, heading in options.breakdown_roles.items():
        try:
            places[role] = table.place_of(heading)
        except InputError as error:
            hint = "; from Python, several columns are a list" if "," in heading else ""
            raise InputError(f"{_flag_of(role)}: {error}{hint}") from None
    return places


def _flag_of(role: str) -> str:
    """Return the option that gives a role like "clusters 2"."""
    return f"--{role.split()[0]}"


def refuse_two_roles(table: DataTable) -> None:
    """Refuse a column that has another role too. But every tumour may be fatal."""
    for role, heading in table.options.breakdown_roles.items():
        for other, place in table.places.items():
            if other == role or place != table.places[role] or (role, other) == ("fatal", "response"):
                continue
            if heading in table.options.reserved(other):
                raise InputError(f"{table.name}: {heading} cannot serve both as {other} and for {_flag_of(role)}")


def part_codes(table: DataTable) -> Codes:
    """Return codes that are equal for the rows with one label of a cluster, a stratum or a time."""
    if table.options.cluster_rows:
        return np.arange(len(table.rows))
    return table.codes_at(table.breakdown_places())


def part_label(table: DataTable, row: int) -> str:
    if table.options.cluster_rows:
        return f"row {table.numbers[row]}"
    return " / ".join(table.text_in(row, place) for place in table.breakdown_places())


def in_parts(table: DataTable, groups: Groups) -> Groups:
    """Return the groups with a cell for each of their clusters, strata or times."""
    return groups._replace(cells=combined(groups.cells, part_codes(table)))


def check_labels(table: DataTable, groups: Groups) -> None:
    """A cluster has one treatment, and strata hold different subjects."""
    if table.options.breakdown == "clusters":
        firsts = first_rows(combined(finding_codes(table), part_codes(table)))
        is_split = groups.cells != groups.cells[firsts]
        if is_split.any():
            row = int(is_split.argmax())
            raise _in_two_groups(table, int(firsts[row]), row)
    elif table.options.breakdown == "strata" and not table.has("subject"):
        for heading in map(table.heading_at, table.breakdown_places()):
            if kind_of(heading) in ("time", "key"):
                table.warn(f"took {heading} for strata; the test holds only if no subject is in two of them")


def _in_two_groups(table: DataTable, first: int, row: int) -> Question:
    headings = [table.label(place) for place in table.breakdown_places()]
    one = f"{table.text_at(first, table.group_role)} (row {table.numbers[first]})"
    other = table.text_at(row, table.group_role)
    problem = f"the cluster {part_label(table, row)!r} is in two groups, {one} and {other}"
    columns = [table.label(table.group_place), *headings]
    answer = Answer(f"if each group has its own {headings[-1]} of that name", {"clusters": columns})
    return table.question(f"{problem}; one that does hold several groups is a stratum", headings, [answer], row)
