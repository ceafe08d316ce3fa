"""Continuous data: a row a subject, or a row a group with its mean, standard deviation and size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.reading import Reading
from lookup.groups.samples import GroupSummary
from lookup.readers.formats.columns import Codes, Floats, repeats, rows_by_code
from lookup.readers.meaning.headings import DOSE, FREQUENCY, SUBJECT, Roles, by_group_or_dose, words
from lookup.readers.meaning.outcomes import blocks, shapes
from lookup.readers.meaning.outcomes.controls import with_control_data
from lookup.readers.meaning.outcomes.grades import GRADE, grades_in
from lookup.readers.meaning.pipeline import grouped, read_table, understood
from lookup.readers.meaning.rows import totals
from lookup.readers.meaning.rows.groups import Groups, Key, key_of
from lookup.readers.meaning.rows.labels import in_parts
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.series.order import Need
from lookup.readers.meaning.structure.scatter import Outcome
from lookup.readers.meaning.structure.subjects import without_false_ids
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.limits import MAX_FILE_BYTES
from precompute.model.wording import plural

Moments = tuple[float, float, int]  # mean, standard deviation and size

_VALUE: Roles = {"value": words("value response outcome measurement result y aval")}
_MOMENTS: Roles = {
    "mean": words("mean average"),
    "sd": words("sd std stdev standard_deviation std_dev stddev s_d"),
    "trials": words("trials n size examined subjects animals sample_size group_size count"),
}
# Among a subject's measurements, a score is one more of them.
_DOSE: Roles = {"score": tuple(name for name in DOSE["score"] if not name.startswith("score"))}
_VALUES = by_group_or_dose("subjects", _VALUE, FREQUENCY | SUBJECT, _DOSE)
_GRADES = by_group_or_dose("subjects", GRADE, FREQUENCY | SUBJECT, _DOSE)
LAYOUTS = [*by_group_or_dose("summaries", _MOMENTS, {}), *_VALUES]
MISSING_CODES = (99, 999, 9999, 99999)
_MOST_VALUES = MAX_FILE_BYTES // 4  # as many as a file could list one by one


def read_samples(
    source: object, options: ReadOptions, need: Need = "control", *, finite: bool = True
) -> tuple[list[Floats], Reading]:
    """Return the values of the reading's `order`, and then of its `other_controls`. Ranks need no `finite` ones."""
    table, groups = grouped_measurements(read_table(source, [*_VALUES, *_GRADES], options), need)
    return _samples(table, groups, need, finite=finite)


def read_summaries(
    source: object, options: ReadOptions, need: Need = "control"
) -> tuple[GroupSummary | list[Floats], Reading]:
    """Return the groups' summaries if the table holds just those, and else their values as `read_samples` does."""
    table, groups = grouped_measurements(read_table(source, LAYOUTS, options), need)
    if table.shape == "subjects" or options.breakdown:
        return _samples(table, groups, need)
    found, reading, _ = moments_by_group(table, groups, need)
    moments = [found[()][name] for name in (*reading.order, *reading.other_controls)]
    return GroupSummary(*zip(*moments, strict=True)), reading


def grouped_measurements(table: DataTable, need: Need) -> tuple[DataTable, Groups]:
    table = shapes.confirm_measurements(without_false_ids(table))
    return grouped(table, need, ["value", "grade", "count", *_MOMENTS])


def moments_by_group(
    table: DataTable, groups: Groups, need: Need, scores: object = None
) -> tuple[dict[Key, dict[str, Moments]], Reading, Doses | None]:
    """Return them for each finding, from a table of summaries."""
    outcome = _summary_outcome(table)
    rows: dict[Key, dict[str, list[Moments]]] = {}
    for record in table.records(*table.options.key_roles, table.group_role, *_MOMENTS):
        sd = table.real("sd", record.cells["sd"])
        moments = float(outcome.values[record.row]), sd, int(outcome.sizes[record.row])
        by_group = rows.setdefault(key_of(table, record), {})
        by_group.setdefault(groups.of(record), []).extend([moments] * record.repeats)
    found = {key: {name: _together(parts) for name, parts in each.items()} for key, each in rows.items()}

    def is_sum(name: str, parts: Sequence[str]) -> bool:
        if not all({name, *parts} <= by_group.keys() for by_group in found.values()):
            return False
        return all(_is_sum(by_group[name], [by_group[part] for part in parts]) for by_group in found.values())

    totals.refuse_summed_groups(table, groups, is_sum)
    is_pooled = bool(repeats(groups.cells).any())
    if is_pooled:
        totals.refuse_pooled_totals(table, groups.cells)
    reading, doses = understood(table, groups, outcome, need, scores)
    if not table.options.keys:
        reading = with_control_data(reading, groups, outcome)
    return found, replace(reading, pooled=is_pooled), doses


def _summary_outcome(table: DataTable) -> Outcome:
    means = table.reals("mean")
    sds = table.reals("sd")
    if (sds < 0).any():
        raise table.error(int(sds.argmin()), f"sd cannot be negative, got {sds.min()}")
    with np.errstate(over="ignore"):
        return Outcome(means, table.counts("trials", 1, 2**53).astype(float), variances=sds**2)


def outcome_of(table: DataTable, *, finite: bool = True) -> Outcome:
    """Return what each row says, of a table of values, grades, frequencies or summaries."""
    if table.shape == "summaries":
        return _summary_outcome(table)
    values = table.reals("value", finite=finite) if table.has("value") else grades_in(table)
    if not table.has("count"):
        return Outcome(values, np.ones(len(values)))
    counts = table.counts("count", 0, _MOST_VALUES)
    checks.count("the sum of the counts", int(counts.sum()), 0, _MOST_VALUES)
    return Outcome(values, counts.astype(float), is_frequency=True)


def cluster_means(table: DataTable, groups: Groups, outcome: Outcome) -> tuple[Codes, Floats]:
    """Return each cluster's first row, and the mean of its values. Rows without a number are passed over."""
    sizes = np.where(np.isnan(outcome.values), 0, outcome.sizes)
    firsts = []
    means = []
    for rows in rows_by_code(in_parts(table, groups).cells):
        counted = rows[sizes[rows] > 0]
        if len(counted):
            firsts.append(rows[0])
            # An exact sum, so that equal means stay tied in whatever order their rows come.
            means.append(math.fsum(outcome.values[counted] * sizes[counted]) / sizes[counted].sum())
    return np.array(firsts, int), np.array(means)


def of_cluster_means(reading: Reading, table: DataTable, count: int) -> Reading:
    """Return the reading with a note that the means of so many clusters were analysed."""
    name = table.headings[table.breakdown_places()[-1]]
    if table.strata_places():
        name += " in each block"
    note = f"Analysed the mean of each {name} ({plural(count, 'cluster')}), so n counts those and not their rows."
    return replace(reading, notes=(*reading.notes, note))


def _is_sum(own: Moments, parts: list[Moments]) -> bool:
    """As far as rounded means can tell."""
    mean, sd, size = _together(parts)
    return size == own[2] and abs(mean - own[0]) <= 0.05 * sd and abs(sd - own[1]) <= 0.1 * sd


def _together(parts: list[Moments]) -> Moments:
    """The mean, standard deviation and size that all the subjects of these rows have."""
    if len(parts) == 1:
        return parts[0]
    size = sum(n for _, _, n in parts)
    centre = math.fsum(mean * n for mean, _, n in parts) / size
    squares = math.fsum((n - 1) * sd * sd + n * (mean - centre) * (mean - centre) for mean, sd, n in parts)
    return centre, math.sqrt(squares / (size - 1)), size


def warn_of_missing_codes(table: DataTable, values: Floats) -> None:
    """Such as −999, far from every other value of its parameter."""
    is_code = np.isin(np.abs(values), MISSING_CODES)
    if not is_code.any() or is_code.all():
        return
    code = values[is_code.argmax()]
    others = values[~is_code]
    if code < 0 < others.min() or abs(code) / 3 > np.abs(others).max():
        place = table.places["value" if table.has("value") else "mean"]
        answer = table.leaving_out("to leave it out", place, f"{code:g}")
        table.warn(f"took {code:g} for a value, though it may stand for a missing one; {answer}")


def _samples(table: DataTable, groups: Groups, need: Need, *, finite: bool = True) -> tuple[list[Floats], Reading]:
    outcome = outcome_of(table, finite=finite or bool(table.options.breakdown))
    warn_of_missing_codes(table, outcome.values)
    if table.shape == "subjects":
        shapes.confirm_subjects(table, groups, None)
    if outcome.is_frequency:
        table = replace(table, shape="frequencies")
    reading, _ = understood(table, groups, outcome, need)
    values = outcome.values
    rows: Codes = np.arange(len(values))
    if table.options.breakdown == "clusters":
        rows, values = cluster_means(table, groups, outcome)
        reading = of_cluster_means(reading, table, len(values))
    elif outcome.is_frequency:
        rows = rows.repeat(outcome.sizes.astype(int))
        values = values[rows]
    reading = with_control_data(reading, groups, Outcome(values, np.ones(len(values))), rows)
    names = (*reading.order, *reading.other_controls)
    if table.strata_places():
        samples = blocks.by_block(table, groups, names, rows, values)
        return samples, blocks.in_blocks(reading, table, len(samples[0]))
    members = groups.members[rows]
    return [values[members == groups.names.index(name)] for name in names], reading
