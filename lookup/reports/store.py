"""The descriptions of what was done to a store or an installation."""

import math
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from lookup.reports.description import Column, Description, notes
from precompute.model.wording import file_size, plural
from precompute.store.layout import QUARANTINE

if TYPE_CHECKING:
    from lookup.sweeping import Compaction, StoreInfo, SweepSummary, Verification

_FAILURES_SHOWN = 20
_LONGEST_ESTIMATE = 10**13  # seconds, which a `timedelta` still holds


def info(result: "StoreInfo") -> Description:
    partitions = result.partitions
    columns = [
        Column("Partition", "name", [f"{each.dataset}/{each.partition}" for each in partitions]),
        Column("Rows", "count", [f"{each.rows:,}" for each in partitions]),
        Column("Files", "count", [f"{each.files:,}" for each in partitions]),
        Column("Size", "count", [file_size(each.bytes) for each in partitions]),
    ]
    found = notes("data", f"Format version {result.format_version}, numerics version {result.numerics_version}.")
    if result.damaged_files:
        found += notes(
            "caution", f"{plural(result.damaged_files, 'damaged file')} not counted; run `exactcrit store verify`."
        )
    if result.retired_files:
        found += notes("caution", f"{plural(result.retired_files, 'file')} of other numerics not counted; sweep again.")
    title = f"{result.store}: {plural(result.rows, 'row')} in {plural(result.files, 'file')}, {file_size(result.bytes)}"
    return Description(title, columns if partitions else [], notes=found)


def verification(result: "Verification") -> Description:
    found = notes("caution", *map(str, result.problems))
    if result.set_aside:
        moved = plural(result.set_aside, "file")
        found += notes("data", f"Moved {moved} to {result.store}/{QUARANTINE}; a sweep computes their rows again.")
    elif result.problems:
        found += notes("advice", "With --repair these files are set aside.")
    if result.litter:
        found += notes(
            "data", f"Ignored {plural(len(result.litter), 'file')} left by copying, such as {result.litter[0]}."
        )
    sampled = f", {plural(result.sampled, 'row')} computed again" if result.sampled else ""
    title = (
        f"Checked {plural(result.files, 'file')} of {result.store}{sampled}: {plural(len(result.problems), 'problem')}."
    )
    return Description(title, notes=found)


def compaction(result: "Compaction") -> Description:
    return Description(
        f"Compacted {result.store}: {plural(result.files_before, 'file')} before, {result.files_after:,} now."
    )


def sweep(result: "SweepSummary") -> Description:
    asked = f"{plural(result.requested, 'row')} requested, {result.skipped:,} already stored"
    if result.dry_run:
        duration = timedelta(seconds=min(math.ceil(result.estimated_seconds), _LONGEST_ESTIMATE))
        estimate = f"Estimate: {duration} on one core, {file_size(result.estimated_bytes)} on disk."
        return Description(f"Dry run for {result.store}: {asked}, {result.missing:,} missing.", conclusion=estimate)
    found = notes("caution", *(f"Failed: {failure}" for failure in result.failures[:_FAILURES_SHOWN]))
    if len(result.failures) > _FAILURES_SHOWN:
        found += notes("caution", f"And {plural(len(result.failures) - _FAILURES_SHOWN, 'more shard')}.")
    failed = f", {result.failed:,} failed" if result.failed else ""
    title = f"Swept {result.store} in {result.seconds:.1f} s: {asked}, {result.computed:,} computed{failed}."
    return Description(title, notes=found)


def done(result: Any) -> Description:
    return Description(f"{result.message} {result.folder}")
