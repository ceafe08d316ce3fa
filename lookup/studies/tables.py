"""Which findings share a table: those under the same outer keys, and with the same doses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.studies.findings import Finding

if TYPE_CHECKING:
    from lookup.studies.result import Study

_Doses = dict[int, float]  # by group


def split(study: "Study") -> tuple[int, list[list[Finding]]]:
    """How many keys name a table, and the findings of each."""
    least = study._depth
    columns = study.reading.columns if study.reading else {}
    are_doses = columns.get("group") in (None, columns.get("score"))

    def tables(depth: int) -> list[list[Finding]]:
        return [table for each in grouped(study.findings, depth) for table in _by_doses(each, are_doses)]

    enough = (
        depth for depth in range(least, len(study.by)) if len(tables(depth)) == len(grouped(study.findings, depth))
    )
    depth = next(enough, least)
    depth = depth if len(tables(depth)) <= 2 * len(tables(least)) else least  # one odd finding does not split all
    return depth, tables(depth)


def grouped(findings: Sequence[Finding], depth: int) -> list[list[Finding]]:
    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.key[:depth], []).append(finding)
    return list(groups.values())


def _by_doses(findings: list[Finding], are_doses: bool) -> list[list[Finding]]:
    """Where the doses name the groups, a finding joins a table that has all of its own."""
    kinds: list[_Doses] = []
    homes: dict[tuple[float | None, ...], int] = {}
    for doses in sorted({finding.doses: None for finding in findings}, key=lambda doses: doses.count(None)):
        own = {group: dose for group, dose in enumerate(doses) if dose is not None}
        fitting = (
            at
            for at, kind in enumerate(kinds)
            if all(kind.get(group, None if are_doses else dose) == dose for group, dose in own.items())
        )
        if (home := homes.setdefault(doses, next(fitting, len(kinds)))) == len(kinds):
            kinds.append({})
        kinds[home] |= own
    tables: dict[int, list[Finding]] = {}
    for finding in findings:
        tables.setdefault(homes[finding.doses], []).append(finding)
    return list(tables.values())
