"""Grids of p-value tails in a job file."""

from collections.abc import Sequence
from typing import Annotated, Literal

from precompute.datasets.critical_values.grid import ManyToOneSpec
from precompute.datasets.p_values import P_VALUES
from precompute.model import checks, workload
from precompute.model.options import DEFAULT_CUTOFF
from precompute.sweep import fields
from precompute.sweep.fields import Flag
from precompute.sweep.grid import Grid, axis


def _check_cutoff(name: str, value: object) -> float:
    if checks.number(name, value) == 1:
        return 1.0
    return checks.probability(name, value)


class PValuesSpec(ManyToOneSpec):
    """P-value tails of the many-to-one tests, down to `cutoff`."""

    stored = P_VALUES
    flags = (Flag("cutoff", "p_values: store p-values up to this (default 0.1).", "P"),)

    dataset: Literal["p_values"]
    cutoff: Annotated[Sequence[float], fields.numbers(_check_cutoff)] = (DEFAULT_CUTOFF,)

    def grids(self) -> list[Grid]:
        tests = [options.one_direction() for options in self.options()]
        longest_tail = axis("cutoff", [max(self.cutoff)])  # it holds the shorter ones
        return self._grids(P_VALUES, tests, longest_tail, workload.check_tail)
