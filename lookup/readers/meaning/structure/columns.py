"""The columns without a role, each as a `Factor` of the rows that are compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.readers.formats.columns import Codes, combined, dense, distinct
from lookup.readers.meaning.headings import SUBJECT, places_of
from lookup.readers.meaning.rows.groups import Groups, finding_codes, undosed
from lookup.readers.meaning.rows.labels import part_codes
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.scatter import CLEARLY, Outcome, Rows
from lookup.readers.meaning.table import DataTable

_RUNS = 40  # of a longer table of subjects, so many runs of rows are looked at
_RUN_LENGTH = 500
_FEW_ROWS = 200  # among more, a column whose cells nearly all differ is not looked into
FEW_LEVELS = 12


class OtherColumns:
    """`names` are the groups that are compared; `as_doses` says that they are a series."""

    def __init__(
        self, table: DataTable, groups: Groups, outcome: Outcome | None, names: Sequence[str], *, as_doses: bool
    ) -> None:
        self.table = table
        self.as_doses = as_doses
        self.has_subjects = table.shape not in ("counts", "summaries")
        self.rows = _rows(table, groups, outcome, names, sampled=self.has_subjects)
        self.clusters: Codes | None = None
        self.by_cluster: Rows | None = None
        if table.options.breakdown == "clusters":
            self.clusters = part_codes(self.rows.table)
            self.by_cluster = self.rows.merged(combined(self.rows.groups, self.clusters))
        self.factors = [factor for factor in map(self._factor, other_places(table)) if factor]

    def _factor(self, place: int) -> Factor | None:
        """Return None for a constant or an id. A column that is constant in each cluster is judged by the clusters."""
        factor = Factor(self.rows, place)
        count = factor.count_by_finding
        is_nearly_unique = _FEW_ROWS < len(factor.levels) < 1.1 * count
        if is_nearly_unique or count == self.rows.finding_count:
            return None
        if self.by_cluster is None or self.clusters is None:
            return factor
        if distinct(factor.parts, self.clusters) == len(self.by_cluster.groups):
            return Factor(self.by_cluster, place)
        return factor

    @property
    def repeats_are_unexplained(self) -> bool:
        """Whether the rows are counts, and no option says what a group's several rows are. replicates.py asks that."""
        return not (self.has_subjects or self.table.options.pool or self.table.options.breakdown)

    def running_through(self, outer: Factor) -> list[Factor]:
        return [factor for factor in self.factors if factor.runs_through(outer)]

    def lies_within_clusters(self, factor: Factor) -> bool:
        """Whether a part belongs to one cluster, as the bees of a colony do. The cluster counts once anyway."""
        if self.clusters is None or factor.rows.are_clusters:
            return False
        return distinct(factor.parts, self.clusters) < 1.3 * len(factor.sizes)

    def divides_the_control(self, factor: Factor) -> bool:
        """Whether it divides the control alone, with a label that no treated group has."""
        rows = factor.rows
        if not factor.divides_groups or factor.divided[~rows.is_control].any() or rows.is_control.all():
            return False
        if set(factor.control_levels) <= set(factor.treated_levels):
            return False
        is_label = len(factor.texts) == 2 or (factor.numbers is None and not factor.is_serial)
        is_outcome = self.has_subjects and factor.restates_outcome and len(rows.groups) > 2 * len(factor.texts)
        if not is_label or is_outcome or (factor.numbers is not None and not _makes_whole_controls(factor)):
            return False
        shares = factor.sizes[factor.parts] / np.bincount(rows.groups)[rows.groups]
        are_large = bool(shares.min() >= 0.2)
        if not self.has_subjects or rows.are_clusters:
            return are_large or not factor.is_missing.any()
        return factor.repeats_in_parts and ((are_large and factor.sizes.min() > 1) or factor.differs)


def _makes_whole_controls(factor: Factor) -> bool:
    """Whether a flag's parts could each be a control. Another outcome may well divide the control alone, by chance."""
    rows = factor.rows
    sizes = factor.sizes[factor.parts[factor.divided]]
    usual = np.median(np.bincount(rows.groups)[rows.groups[~rows.is_control]])
    are_whole = sizes.min() >= 0.6 * usual or sizes.min() == sizes.max()
    return bool(are_whole) or (factor.stands_in_runs and factor.parts_pvalue < CLEARLY)


def other_places(table: DataTable) -> list[int]:
    """Return the columns without a role, with those of the subjects and of the doses, which may divide a group too."""
    places = list(table.unused(unnamed=True))
    if table.options.headings.get("subject") == "":
        places = [place for place in places if place not in places_of("subject", SUBJECT["subject"], table.headings)]
    roles = [role for role in table.present("subject", "score") if role != table.group_role]
    return [*(table.places[role] for role in roles), *places]


def _rows(table: DataTable, groups: Groups, outcome: Outcome | None, names: Sequence[str], *, sampled: bool) -> Rows:
    """Return those of the groups that are compared, in which someone was observed."""
    is_control = undosed(table, groups)
    is_compared = np.array([name in names for name in groups.names])
    indices = np.arange(len(table.rows))
    if sampled and len(indices) > _RUNS * _RUN_LENGTH:
        starts = np.linspace(0, len(indices) - _RUN_LENGTH, _RUNS, dtype=int)
        indices = (starts[:, None] + np.arange(_RUN_LENGTH)).ravel()
        table = table.part(indices)
    members = groups.members[indices]
    cells = dense(groups.cells[indices], table.codes_at(table.strata_places()))
    rows = Rows(table, dense(finding_codes(table)), cells, is_control[members], outcome and outcome.only(indices))
    kept = is_compared[members]
    if rows.outcome is not None:
        kept &= (rows.outcome.sizes > 0) & ~np.isnan(rows.outcome.values)
    return rows.only(kept) if kept.any() else replace(rows, outcome=None)
