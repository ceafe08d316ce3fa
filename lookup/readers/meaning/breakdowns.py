"""The columns that `--clusters`, `--strata`, `--time` and `--fatal` name."""

import numpy as np

from lookup.groups.breakdown import Breakdown, Deaths, Labels
from lookup.groups.names import folded
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats, Mask, combined, first_rows, repeats
from lookup.readers.meaning.groups import Groups, Key, finding_codes
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_FATAL = {**ANSWERS, "fatal": 1, "lethal": 1, "incidental": 0}


def named_places(table: DataTable) -> dict[str, int]:
    """Return the columns that the options name, by role."""
    places = {}
    for role, heading in table.options.breakdown_roles.items():
        try:
            places[role] = table.place_of(heading)
        except InputError as error:
            hint = "; from Python, several columns are a list" if "," in heading else ""
            raise InputError(f"--{role.split()[0]}: {error}{hint}") from None
    return places


def refuse_two_roles(table: DataTable) -> None:
    """Refuse a column that has another role too. But every tumour may be fatal."""
    for role, heading in table.options.breakdown_roles.items():
        for other in (other for other, place in table.places.items() if place == table.places[role] and other != role):
            if heading in table.options.reserved(other) and (role, other) != ("fatal", "response"):
                raise InputError(f"{table.name}: {heading} cannot serve both as {other} and for --{role.split()[0]}")


def finer(table: DataTable, groups: Groups) -> Groups:
    """With a cell for each cluster, stratum or time of a group."""
    return groups._replace(cells=combined(groups.cells, _part_codes(table)))


def _part_codes(table: DataTable) -> Codes:
    if table.options.cluster_rows:
        return np.arange(len(table.rows))
    return combined(np.zeros(len(table.rows), int), *map(table.identities, table.breakdown_places()))


def check_labels(table: DataTable, groups: Groups) -> None:
    """A cluster has one treatment, and strata hold different subjects."""
    places = table.breakdown_places()
    if table.options.breakdown == "clusters":
        clusters = combined(finding_codes(table), _part_codes(table))
        if (split := groups.cells != groups.cells[first_rows(clusters)]).any():
            raise _in_two_groups(table, int(first_rows(clusters)[split.argmax()]), int(split.argmax()))
    elif table.options.breakdown == "strata" and "subject" not in table.places:
        for heading in (table.headings[place] for place in places):
            if kind_of(heading) in ("time", "key"):
                table.warn(f"took {heading} for strata; the test holds only if no subject is in two of them")


def _in_two_groups(table: DataTable, first: int, row: int) -> InputError:
    headings, group = [table.headings[place] for place in table.breakdown_places()], table.heading(table.group_role)
    one, other = (table.text_at(each, table.group_role) for each in (first, row))
    problem = f"the cluster {_label(table, row)!r} is in two groups, {one} (row {table.numbers[first]}) and {other}"
    answers = [Answer(f"if each group has its own {headings[-1]} of that name", {"clusters": [group, *headings]})]
    return table.question(f"{problem}; one that does hold several groups is a stratum", headings, answers, row)


def _label(table: DataTable, row: int) -> str:
    if table.options.cluster_rows:
        return f"row {table.numbers[row]}"
    return " / ".join(table.text_in(row, place) for place in table.breakdown_places())


def read_breakdowns(table: DataTable, groups: Groups, successes: Codes, trials: Codes) -> dict[Key, Breakdown]:
    """By finding, from the counts of each row."""
    columns = tuple(map(table.heading, table.options.breakdown_roles)) or ("row",)
    whole = Breakdown(tuple(groups.names), groups.members, successes, trials)
    if table.options.breakdown == "time":
        deaths = Deaths(columns, _times(table), successes * _fatal_flags(table, successes > 0))
        whole = whole._replace(deaths=deaths)
    else:
        labels = Labels(columns, *_labels(table))
        firsts = first_rows(combined(finer(table, groups).cells))
        successes, trials = (np.bincount(firsts, each, len(firsts)).astype(np.int64) for each in (successes, trials))
        whole = whole._replace(successes=successes, trials=trials)
        if table.options.breakdown == "clusters":
            whole = whole._replace(clusters=labels)
        else:
            whole = whole._replace(strata=labels)
    kept = whole.trials > 0
    findings = first_rows(finding_codes(table))
    order = findings.argsort(kind="stable")
    return {
        tuple(table.text_at(rows[0], role) for role in table.options.key_roles): whole.only(rows[kept[rows]])
        for rows in np.split(order, np.flatnonzero(np.diff(findings[order])) + 1)
    }


def _labels(table: DataTable) -> tuple[list[str], Codes]:
    codes = _part_codes(table)
    firsts = np.flatnonzero(~repeats(codes))
    names, seen = [_label(table, row) for row in firsts.tolist()], dict[str, str]()
    for name in names:
        if (other := seen.setdefault(folded(name), name)) != name:
            table.warn(f"{other!r} and {name!r} differ in case or punctuation alone; took them for two")
    return names, firsts.searchsorted(first_rows(codes))


def _times(table: DataTable) -> Floats:
    times = table.reals("time")
    if (times < 0).any():
        row = int((times < 0).argmax())
        raise table.error(row, f"{table.heading('time')} is {table.text_at(row, 'time')}; a time cannot be negative")
    return times


def _fatal_flags(table: DataTable, has_tumour: Mask) -> Codes:
    """Without a tumour the cell may be empty."""
    flags = np.zeros(len(has_tumour), int)
    if "fatal" not in table.places:
        return flags
    heading, missing = table.heading("fatal"), table.holds("fatal", cells.is_missing)
    for record in (record for record in table.records("fatal") if not missing[record.row]):
        with table.at(record):
            word = cells.text_of(cells.number_of(heading, record.cells["fatal"], table.mark)).casefold()
            if word not in _FATAL:
                expected = "1 or 0, yes or no, fatal or incidental"
                raise InputError(f"{heading} is {table.text_at(record.row, 'fatal')!r}; expected {expected}")
        flags[record.row] = _FATAL[word]
    flags = flags[table.alike("fatal")]
    if (wrong := (flags > 0) & ~has_tumour).any():
        raise table.error(int(wrong.argmax()), f"{heading} marks a fatal tumour, but the animal has no tumour")
    if table.options.blank_as_no:
        missing &= ~table.holds("fatal", cells.is_blank)
    if (unknown := missing & has_tumour).any():
        answers = [Answer("if a blank means that it was not", {"blank_as_no": True})] * (not table.options.blank_as_no)
        problem = f"{heading} does not say whether the tumour was fatal"
        raise table.question(problem, [heading], answers, int(unknown.argmax()))
    return flags
