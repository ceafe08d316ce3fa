"""What the results of analyses share: how their data were read, and records with a row a group."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeVar

from lookup.groups.reading import Reading
from lookup.results import Result
from precompute.model.errors import InputWarning

Columns = Mapping[str, Sequence[object] | None]


class DataResult(Result):
    """`reading` is None unless the data came from a table. Each result declares the field, in its own place."""

    reading: Reading | None

    def _input_paths(self) -> Sequence[str]:
        return self.reading.paths if self.reading else ()


class GroupResult(DataResult):
    groups: tuple[str, ...]

    def _columns(self) -> Columns:
        """Return the fields by the names of their columns, each with an item a group or an arm. None is left out."""
        raise NotImplementedError

    def to_arrow(self) -> Any:
        """Return an Arrow table with a row a group, control first; null where a value does not apply to the control."""
        import pyarrow as pa

        return pa.Table.from_pylist(self._records())

    def _records(self) -> list[dict[str, object]]:
        records: list[dict[str, object]] = [{"group": name} for name in self.groups]
        for name, items in self._columns().items():
            if items is None:
                continue
            for_control = [None] * (len(records) - len(items))
            for record, item in zip(records, [*for_control, *items], strict=True):
                record[name] = item
        return records


def columns_of_tests(
    statistics: Sequence[float],
    raw_pvalues: Sequence[float] | None,
    adjusted_pvalues: Sequence[float],
    reject: Sequence[bool],
) -> Columns:
    return {"statistic": statistics, "raw_pvalue": raw_pvalues, "adjusted_pvalue": adjusted_pvalues, "reject": reject}


class _WithCaution(Protocol):
    @property
    def caution(self) -> str | None: ...


_Cautioned = TypeVar("_Cautioned", bound=_WithCaution)


def warned(result: _Cautioned) -> _Cautioned:
    """Return the result of a public call, after giving its caution as a warning. A core never warns."""
    if result.caution:
        warnings.warn(result.caution, InputWarning, stacklevel=4)
    return result
