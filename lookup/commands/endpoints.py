"""The commands that plan a test of several binary endpoints."""

from dataclasses import replace
from typing import Any

import lookup
from lookup.options import File, forwards, take
from lookup.readers.meaning.outcomes.patterns import read_pooled_patterns
from lookup.readers.options import FILE_OPTIONS, ReadOptions


@forwards(lookup.endpoints_region, FILE_OPTIONS)
def region(file: File, **options: Any) -> lookup.EndpointsRegion:
    """Fix the region for several endpoints before unblinding. Columns: pattern, count, for both groups together."""
    pooled, reading = read_pooled_patterns(file, ReadOptions(**take(options, FILE_OPTIONS)))
    return replace(lookup.endpoints_region(pooled, **options), reading=reading)


@forwards(lookup.endpoints_power)
def power(**options: Any) -> lookup.EndpointsPower:
    """Unconditional power of the test for several endpoints."""
    return lookup.endpoints_power(progress=True, **options)
