"""The kinds of value in a job file: how each is checked, and how the JSON Schema shows it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo, WithJsonSchema

from precompute.model import checks, ranges
from precompute.model.design import MAX_GROUP
from precompute.sweep.grid import Grid


class GridSpec(BaseModel, ABC):
    """One grid of a job, as the user wrote it."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    @abstractmethod
    def grids(self) -> list[Grid]:
        """Raises InputError if any key is beyond a limit."""


def checked_by(parse: Callable[[str, object], object]) -> PlainValidator:
    def validate(value: object, info: ValidationInfo) -> object:
        return None if value is None else parse(str(info.field_name), value)

    return PlainValidator(validate)


def one_or_many(item: dict[str, Any], text: str) -> WithJsonSchema:
    one = [item, {"type": "string", "description": text}]
    return WithJsonSchema({"anyOf": [*one, {"type": "array", "minItems": 1, "items": {"anyOf": one}}]})


def counts(most: int) -> PlainValidator:
    return checked_by(lambda name, spec: ranges.counts(name, spec, most))


def counts_schema(most: int) -> WithJsonSchema:
    item = {"type": "integer", "minimum": 1, "maximum": most}
    return one_or_many(item, "Numbers and ranges start:stop[:step], both ends included, with commas between.")


def numbers(check: Callable[[str, object], float]) -> PlainValidator:
    return checked_by(lambda name, spec: list(dict.fromkeys(ranges.numbers(name, spec, check))))


def numbers_or_ranges(check: Callable[[str, object], float]) -> PlainValidator:
    """Any numbers, and ranges of whole ones."""

    def parse(name: str, spec: object) -> list[float]:
        values: set[float] = set()
        for item in ranges.items(name, spec):
            is_range = isinstance(item, str) and ":" in item
            values.update(ranges.numbers(name, ranges.counts(name, item, MAX_GROUP) if is_range else item, check))
        return sorted(values)

    return checked_by(parse)


def words(valid: tuple[str, ...]) -> PlainValidator:
    return checked_by(lambda name, spec: ranges.words(name, spec, valid))


def words_schema(valid: tuple[str, ...]) -> WithJsonSchema:
    return one_or_many({"enum": list(valid)}, "Names with commas between.")


def vectors(check: Callable[[str, object], float]) -> PlainValidator:
    """A list of lists, each also as text like "6,9,13"."""

    def parse(name: str, spec: object) -> list[tuple[float, ...]]:
        items = checks.as_list(spec) or [spec]
        if not all(isinstance(item, str) or checks.as_list(item) is not None for item in items):
            items = [spec]
        return list(dict.fromkeys(tuple(ranges.numbers(name, item, check)) for item in items))

    return checked_by(parse)


NUMBERS_SCHEMA = one_or_many({"type": "number"}, "Numbers with commas between.")
VECTORS_SCHEMA = one_or_many(
    {"type": "array", "minItems": 1, "items": {"type": "number"}}, "Numbers with commas between."
)
