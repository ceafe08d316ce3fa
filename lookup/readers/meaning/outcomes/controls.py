"""The data of controls that a result's own table does not show: other controls, positive ones, and pooled ones."""

from dataclasses import replace

import numpy as np

from lookup.groups.reading import Reading
from lookup.readers.formats.columns import Codes, Mask
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.structure.scatter import Outcome


def with_control_data(reading: Reading, groups: Groups, outcome: Outcome, rows: Codes | None = None) -> Reading:
    """Return the reading of one finding with its `control_data`. `rows` are those of the outcomes, if not all."""
    chosen = slice(None) if rows is None else rows
    members = groups.members[chosen]
    own_rows: dict[str, Mask] = {}
    for name in reading.outside:
        if name not in reading.order:
            own_rows[name] = members == groups.names.index(name)
    if groups.pooled_name:
        cells = groups.cells[chosen]
        pooled = np.unique(cells[members == groups.names.index(groups.pooled_name)])
        own_rows |= {name: cells == cell for name, cell in zip(groups.pooled_controls, pooled, strict=True)}
    return replace(reading, control_data={name: _summary(outcome.only(own)) for name, own in own_rows.items()})


def _summary(outcome: Outcome) -> dict[str, float]:
    trials = int(outcome.sizes.sum())
    if outcome.is_rate:
        return {"successes": round(float(outcome.values @ outcome.sizes)), "trials": trials}
    with np.errstate(all="ignore"):  # ranks allow infinite values
        mean = outcome.values @ outcome.sizes / trials
        squares = (outcome.values - mean) ** 2 @ outcome.sizes
        if outcome.variances is not None:
            squares += outcome.variances @ (outcome.sizes - 1)
        sd = np.sqrt(squares / (trials - 1))
    known = {name: float(value) for name, value in (("mean", mean), ("sd", sd)) if np.isfinite(value)}
    return known | {"trials": trials}
